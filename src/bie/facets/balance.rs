//! Makes the rows of a body with given flux conserve it.
//!
//! By Gauss's law, a charge on a closed surface sends exactly half of its flux through that surface. Quadrature
//! misses that by a little, which matters wherever the density is far larger than the data: along a thin rod, or
//! on a wall around a small electrode. So each diagonal entry is corrected until its column meets the law.

use super::integrals::{Dipole, Integrand};
use super::layout::Layout;
use super::panel::Panel;
use super::sums::sum;
use crate::bie::kernels::{Reading, Strengths};
use crate::summation::Cloud;

/// The density may be thousands of times the data, and so multiplies the error of this sum.
const SUM_TOLERANCE: f64 = 1e-8;

/// The flux through `body` of a unit charge at each of its panels, by the plain rule.
pub(super) fn plain_fluxes(layout: &Layout, body: usize) -> Vec<f64> {
    let (panels, parallelism) = (&layout.bodies[body].skin.panels, layout.setting.resources.parallelism);
    let cloud = Cloud::new(&Vec::from_iter(panels.iter().map(|panel| panel.position)), parallelism);
    let dipole = |panel: &Panel| <[f64; 4]>::from((panel.patch.normal * panel.patch.area).insert_row(0, 0.0));
    let dipoles = Vec::from_iter(panels.iter().flat_map(dipole));
    sum::<1>(&layout.setting, (Strengths::Layers, Reading::Value), (&cloud, &dipoles), &cloud, SUM_TOLERANCE)
        .into_flattened()
}

/// The change to the kernel's mean over `panel` of `body` and itself, given its `plain_flux`.
pub(super) fn correction(layout: &Layout, body: usize, panel: &Panel, plain_flux: f64) -> f64 {
    let beyond_points = |other: &Panel| {
        let offset = panel.position - other.position;
        let plain = if offset.norm() > 0.0 {
            <Dipole as Integrand<1, 1>>::at(&offset, &other.patch.normal).x
        } else {
            0.0
        };
        (other.mean_on::<Dipole, 1, 1>(panel).x - plain) * other.patch.area
    };
    let near = layout.near(panel).into_iter().filter(|&other| layout.owner(other) == body);
    let flux = plain_flux + near.map(|other| beyond_points(layout.panel(other))).sum::<f64>();
    // The normal points out of an outer wall, and into a hole.
    let exact = if layout.component(body).is_outer { -0.5 } else { 0.5 };
    (exact - flux) / panel.patch.area
}
