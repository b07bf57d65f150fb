//! The same panels on surfaces that have moved a little.

use super::layout::{InSetting, PatchCache, PatchLayout, shell};
use super::shell::Shell;
use crate::bie::panels::isolated::Isolated;
use crate::bie::panels::proportions::part_conditions;
use crate::bie::setting::Setting;
use crate::geometry::{Atlas, Component};
use std::sync::Arc;

/// A patch is the same one if it has moved by less than this share of its diagonal.
const DRIFT: f64 = 0.25;

impl PatchLayout {
    /// These spans and orders on `body`, which is now `isolated`, if it has the same patches as before.
    pub(in crate::bie::panels) fn carried(
        &self,
        (setting, body): InSetting,
        isolated: Arc<Isolated<3>>,
        cache: &PatchCache,
    ) -> Option<Self> {
        let (Setting { regions, conditions, options, resources, .. }, old) = (setting, &self.shell);
        let (component, on_parts) = (
            &regions.domain.components()[body],
            part_conditions(setting, body, &regions.sides_of_whole(body)),
        );
        let mut carried = self.clone();
        let is_whole = !old.is_cut && !regions.is_cut(body);
        carried.shell = match on_parts[..] {
            [] if is_whole => carry(old, component)?,
            [condition] if is_whole && condition == old.conditions[0] => carry(old, component)?,
            [_] if is_whole => {
                let (shell, classifier) =
                    (carry(old, component)?, conditions.classifier(component.boundary).ok()?);
                Arc::new(shell.cut_into_parts(
                    &classifier,
                    &[on_parts],
                    options.tolerance,
                    resources.parallelism,
                ))
            }
            _ => {
                let (new, _) = shell(setting, body, cache).ok()??;
                let has_same_parts =
                    new.conditions.iter().zip(&old.conditions).all(|(new, old)| new.part == old.part);
                (has_same_parts && are_alike(&new.atlas, &old.atlas)).then_some(new)?
            }
        };
        carried.at_rest.take_if(|_| setting.movers.of_body(body).is_none());
        carried.isolated = isolated;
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
            creases == others
                && first.seams == second.seams
                && here.iter().zip(there).all(|(here, there)| (there - here).norm() < reach)
        })
}
