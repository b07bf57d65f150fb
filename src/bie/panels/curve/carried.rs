//! The same panels on curves that have moved a little.

use super::layout::{Cache, Layout};
use super::wall::Wall;
use crate::bie::setting::Setting;
use crate::geometry::Curve;
use crate::polynomial::MAX_ORDER;
use std::sync::Arc;

impl Layout {
    /// These spans and orders on the shapes of `setting`, if each has the same pieces and corners as before.
    pub(crate) fn carried(&self, setting: &Arc<Setting<2>>, cache: &Cache) -> Option<Self> {
        let carry = |(wall, curve): (&Arc<Wall>, &Curve)| {
            if wall.curve == *curve {
                return Some(wall.clone());
            }
            let Wall { is_outer, width, slenderness, .. } = **wall;
            let moved = || Wall::new(curve.clone(), is_outer, cache.rules.of(MAX_ORDER));
            joints(curve).eq(joints(&wall.curve)).then(|| Arc::new(Wall { width, slenderness, ..moved() }))
        };
        let walls = self.walls.iter().zip(&setting.shapes).map(carry).collect::<Option<_>>()?;
        let mut carried = self.clone();
        (carried.setting, carried.walls, carried.is_carried) = (setting.clone(), walls, true);
        for (body, home) in carried.homes.iter_mut().enumerate() {
            home.take_if(|_| setting.mover_of(body).is_none());
        }
        Some(carried)
    }
}

/// For each piece, whether it is straight, and whether it starts at a corner.
fn joints(curve: &Curve) -> impl Iterator<Item = (bool, bool)> {
    curve.pieces().map(|piece| (piece.is_straight(), piece.turn_at_start() != 0.0))
}
