//! The fields of the closest panels at the samples where the error is estimated, kept from one solve to the next.
//!
//! They take an exact integral over every facet, which is most of the estimate's work.

use super::means::{Close, CloseMeans, mean_field};
use super::panel::Panel;
use super::surfaces::FlatSystem;
use crate::memory::Exhausted;
use crate::summation::Cloud;
use nalgebra::{Matrix3, Matrix4};

impl FlatSystem {
    /// For each sample of the `examined` panels of `body`, counted within it. Right-hand sides and moves share them.
    pub(super) fn close_means(&self, body: usize, examined: Vec<usize>) -> Result<Vec<Close<'_>>, Exhausted> {
        let (setting, placed, component) =
            (&self.layout.setting, &self.layout.bodies[body], self.layout.component(body));
        let home = self.homes.get(component.boundary).and_then(Option::as_ref);
        let skin = home.map_or(&placed.skin, |home| &home.surfaces.layout.bodies[component.body].skin);
        if skin.close_means.get().is_none() {
            let means = self.integrate_close(&skin.panels, examined.clone())?;
            skin.close_means.get_or_init(|| means);
        }
        let turn = home.and(setting.movers.of_body(body)).map(|(mover, _)| {
            let (turn, is_flow, mut left) = (mover.pose.linear, setting.pde.is_vector(), Matrix4::identity());
            left.fixed_view_mut::<3, 3>(usize::from(!is_flow), usize::from(!is_flow)).copy_from(&turn);
            (left, if is_flow { turn.transpose() } else { Matrix3::identity() })
        });
        // Among another number of bodies, other panels were examined. The caller then integrates afresh, to the same bits.
        let known = skin.close_means.get().filter(|known| known.examined == examined);
        let samples = known.into_iter().flat_map(|known| &known.samples);
        Ok(samples.map(|means| Close { means, panels: placed.panels.clone(), turn }).collect())
    }

    fn integrate_close(&self, panels: &[Panel], examined: Vec<usize>) -> Result<CloseMeans, Exhausted> {
        let (positions, ranges): (Vec<_>, Vec<_>) =
            panels.iter().map(|panel| (panel.patch.centroid, panel.close_range())).unzip();
        let (cloud, setting) =
            (Cloud::reaching(&positions, &ranges, self.parallelism()), &self.layout.setting);
        let samples =
            self.parallelism().map(examined.iter().flat_map(|&panel| &panels[panel].samples), |sample| {
                let mean =
                    |panel: usize| (panel, mean_field(&*setting.kernels, &panels[panel], &sample.point));
                Vec::from_iter(cloud.within_reach(&sample.point).into_iter().map(mean))
            });
        let _charge =
            setting.resources.ledger.charge(samples.iter().map(|means| size_of_val(&**means)).sum())?;
        Ok(CloseMeans { examined, samples, _charge })
    }
}
