//! The same panels on surfaces that have moved a little.

use super::layout::Layout;
use super::shell::Shell;
use crate::bie::setting::Setting;
use crate::geometry::{Atlas, Component};
use std::sync::Arc;

/// A patch is the same one if it has moved by less than this share of its diagonal.
const DRIFT: f64 = 0.25;

impl Layout {
    /// These spans and orders on the shapes of `setting`, if each has the same patches as before.
    pub(crate) fn carried(&self, setting: &Arc<Setting<3>>) -> Option<Self> {
        let shells =
            self.shells.iter().zip(setting.domain.components()).map(|(shell, body)| carry(shell, body));
        let shells = shells.collect::<Option<_>>()?;
        let mut carried = self.clone();
        (carried.setting, carried.shells, carried.is_carried) = (setting.clone(), shells, true);
        for (body, home) in carried.homes.iter_mut().enumerate() {
            home.take_if(|_| setting.mover_of(body).is_none());
        }
        Some(carried)
    }
}

fn carry(shell: &Arc<Shell>, body: &Component<3>) -> Option<Arc<Shell>> {
    let shape = body.shape();
    if shell.shape == *shape {
        return Some(shell.clone());
    }
    // An ellipsoid's own charts follow its axes, which can swap.
    let atlas = match shell.shape.map_to(shape) {
        Some(map) => shell.atlas.mapped(&map),
        None => shape.atlas(body.body).filter(|atlas| are_alike(atlas, &shell.atlas))?,
    };
    let mut moved = Shell::new((shape.clone(), body.body), atlas, shell.is_outer, body.bounds().size());
    (moved.width, moved.slenderness) = (shell.width, shell.slenderness);
    Some(Arc::new(moved))
}

fn are_alike(first: &Atlas, second: &Atlas) -> bool {
    const PLACES: [[f64; 2]; 3] = [[0.0, 0.0], [1.0, 1.0], [1.0, 0.5]];
    (first.patches.len(), first.orientation) == (second.patches.len(), second.orientation)
        && first.patches.iter().zip(&second.patches).all(|(first, second)| {
            let [here, there] = [first, second].map(|patch| PLACES.map(|place| patch.chart.point(place)));
            let [creases, others] =
                [first, second].map(|patch| patch.beyond.map(|ends| ends.map(|end| end.is_some())));
            let reach = DRIFT * (here[1] - here[0]).norm();
            creases == others && here.iter().zip(there).all(|(here, there)| (there - here).norm() < reach)
        })
}
