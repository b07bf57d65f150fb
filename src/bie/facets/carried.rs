//! The same panels on bodies that an affine map has moved a little.

use super::assembly;
use super::facet::{Corner, Facet};
use super::layout::Layout;
use super::panel::{Panel, Sample};
use super::patch::Patch;
use super::surfaces::FlatSystem;
use crate::bie::error::Error;
use crate::bie::setting::Setting;
use crate::geometry::Affine;
use nalgebra::Vector3;
use std::sync::Arc;

impl FlatSystem {
    /// Whether each shape of `setting` is an affine image of its like here.
    pub(crate) fn can_carry(&self, setting: &Setting<3>) -> bool {
        self.layout
            .setting
            .regions
            .shapes
            .iter()
            .zip(&setting.regions.shapes)
            .all(|(from, to)| from.map_to(to).is_some())
    }

    /// These panels on the shapes of `setting`, which they [can be carried](Self::can_carry) to.
    pub(crate) fn carried(&self, setting: &Arc<Setting<3>>) -> Result<Self, Error> {
        // Tables that were made apart for movers are not those that would be made here.
        let (earlier, is_reusable) =
            (&self.layout, self.homes.is_empty() && self.layout.setting.shares_units(setting));
        let skin = |body: usize| {
            let (skin, boundary) = (&earlier.bodies[body].skin, setting.regions.boundary_of(body));
            let (from, to) = (&earlier.setting.regions.shapes[boundary], &setting.regions.shapes[boundary]);
            let Some(map) = from.map_to(to).filter(|_| from != to) else {
                return Ok((skin.clone(), is_reusable.then_some(body)));
            };
            let panels = setting.resources.parallelism.map(&skin.panels, |panel| panel.mapped(&map));
            Ok((Arc::new(skin.with_panels(panels, setting)?), None))
        };
        let skins = (0..earlier.bodies.len()).map(skin).collect::<Result<_, Error>>()?;
        let layout = Layout::of(setting, skins)?;
        let parts = assembly::parts(&layout, is_reusable.then_some((earlier, &self.parts[..])))?;
        Ok(Self::of(layout, parts))
    }
}

/// The image of a unit `normal`, with the factor by which the area across it grows as its length.
fn turned(map: &Affine<3>, normal: &Vector3<f64>) -> Vector3<f64> {
    let [x, y, z] = [0, 1, 2].map(|axis| map.linear.column(axis));
    y.cross(&z) * normal.x + z.cross(&x) * normal.y + x.cross(&y) * normal.z
}

impl Panel {
    /// Its rule and its ranges go with it, since choosing them again would change its entries by steps.
    fn mapped(&self, map: &Affine<3>) -> Self {
        let facet = |facet: &Facet| {
            let corners =
                facet.corners.iter().map(|&corner| Corner { point: map.point(corner.point), ..corner });
            Facet::new(corners.collect(), turned(map, &facet.normal).normalize())
        };
        let patch = Patch::new(self.patch.facets.iter().filter_map(facet).collect());
        let patch = patch.unwrap_or_else(|| self.patch.clone());
        let share = |sample: &Sample| sample.share * turned(map, &sample.normal).norm();
        let total: f64 = self.samples.iter().map(share).sum();
        let samples = self.samples.iter().map(|sample| Sample {
            point: map.point(sample.point),
            normal: turned(map, &sample.normal).normalize(),
            share: share(sample) / total,
        });
        Self {
            position: patch.centroid + map.vector(self.position - self.patch.centroid),
            axes: self.axes.map(|axis| map.vector(axis)),
            samples: samples.collect(),
            patch,
            ..*self
        }
    }
}
