//! The flow that a uniform pressure on a body makes, by the plain rule.

use super::panel::Panel;
use super::sums::{SINGLE_FIELD, sum};
use crate::bie::setting::Setting;
use crate::summation::Cloud;
use nalgebra::Vector3;

/// A body's normal as point forces at its panels.
#[derive(Debug)]
pub(super) struct Normals {
    cloud: Cloud<3>,
    forces: Vec<[f64; 3]>,
    /// The velocity that they make at those panels.
    pub(super) own: Vec<Vector3<f64>>,
}

impl Normals {
    pub(super) fn new(panels: &[Panel], setting: &Setting<3>) -> Self {
        let parallelism = setting.resources.parallelism;
        let cloud = Cloud::new(&Vec::from_iter(panels.iter().map(|panel| panel.position)), parallelism);
        let forces = panels.iter().map(|panel| (panel.patch.normal * panel.patch.area).into()).collect();
        let normals = Self { cloud, forces, own: Vec::new() };
        Self { own: normals.velocities(&normals.cloud, setting), ..normals }
    }

    pub(super) fn velocities(&self, targets: &Cloud<3>, setting: &Setting<3>) -> Vec<Vector3<f64>> {
        let flows = sum(setting, SINGLE_FIELD, (&self.cloud, self.forces.as_flattened()), targets, 1e-5);
        flows.into_iter().map(|[x, y, z, _]| Vector3::new(x, y, z)).collect()
    }
}
