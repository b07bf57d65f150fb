//! The exact field of a panel at a point.

use super::integrals::{Charge, Stokeslet};
use super::panel::Panel;
use super::waves;
use crate::bie::kernels::{Kernels, Unknown};
use crate::memory;
use nalgebra::{Matrix3, Matrix4, Matrix4x3, Point3, Vector4};
use std::ops::Range;

/// The reading of a panel for a unit of each component. A wave's has its real and its imaginary part instead.
pub(super) type Mean = Matrix4x3<f64>;

pub(super) fn mean_field(kernels: &dyn Kernels<3>, panel: &Panel, x: &Point3<f64>) -> Mean {
    let scalar = |real, imaginary| Mean::from_columns(&[real, imaginary, Vector4::zeros()]);
    match kernels.pde().unknown {
        Unknown::Potential => scalar(panel.mean_at::<Charge, 4, 1>(x), Vector4::zeros()),
        Unknown::Velocity => panel.mean_at::<Stokeslet, 4, 3>(x),
        Unknown::Wave => {
            let mean = waves::mean_at(kernels, panel, x);
            scalar(mean.map(|entry| entry.re), mean.map(|entry| entry.im))
        }
    }
}

/// For each sample of the `examined` panels of one body, the close panels of that body with their fields there.
pub(super) struct CloseMeans {
    pub(super) examined: Vec<usize>,
    pub(super) samples: Vec<Vec<(usize, Mean)>>,
    pub(super) _charge: memory::Charge,
}

/// The close panels' fields at one sample, in the system's numbering and frame.
pub(super) struct Close<'a> {
    pub(super) means: &'a [(usize, Mean)],
    pub(super) panels: Range<usize>,
    /// What takes a mean from the body's own frame to the system's, from the left and from the right.
    pub(super) turn: Option<(Matrix4<f64>, Matrix3<f64>)>,
}

impl Close<'_> {
    pub(super) fn mean(&self, panel: usize) -> Option<Mean> {
        let own = self.panels.contains(&panel).then(|| panel - self.panels.start)?;
        let mean = self.means[self.means.binary_search_by_key(&own, |(panel, _)| *panel).ok()?].1;
        Some(self.turn.map_or(mean, |(left, right)| left * mean * right))
    }
}
