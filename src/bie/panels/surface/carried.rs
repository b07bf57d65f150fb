//! The same panels on surfaces that have moved a little.

use super::layout::{Cache, Layout, shell};
use super::linings::linings;
use super::shell::Shell;
use crate::bie::setting::Setting;
use crate::geometry::{Atlas, Component};
use std::sync::Arc;

/// A patch is the same one if it has moved by less than this share of its diagonal.
const DRIFT: f64 = 0.25;

impl Layout {
    /// These spans and orders on the shapes of `setting`, if each has the same patches as before.
    pub(crate) fn carried(&self, setting: &Arc<Setting<3>>, cache: &Cache) -> Option<Self> {
        let carry = |(body, old): (usize, &Arc<Shell>)| {
            let (component, linings) = (&setting.domain.components()[body], linings(setting, body));
            match linings[..] {
                [] => carry(old, component),
                [condition] if condition == old.linings[0] => carry(old, component),
                [_] => carry(old, component)?.lined(setting, body, &linings).ok().map(Arc::new),
                _ => {
                    let (new, _) = shell(setting, body, cache).ok()??;
                    let has_same_parts =
                        new.linings.iter().zip(&old.linings).all(|(new, old)| new.part == old.part);
                    (has_same_parts && are_alike(&new.atlas, &old.atlas)).then_some(new)
                }
            }
        };
        let shells = self.shells.iter().enumerate().map(carry).collect::<Option<_>>()?;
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
    Some(Arc::new(shell.with_atlas(shape.clone(), atlas)))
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
