//! Sums of a smooth kernel over many sources at many targets, in near-linear time.
//!
//! Sources and targets are each sorted into a binary tree of clusters. Seen from far enough away, a kernel
//! is a polynomial across a cluster, so the cluster's points can be replaced by a Chebyshev grid on its
//! bounding box: sources spread their strengths onto the grid, and targets read the field off it. The boxes
//! are turned to fit their points, and a thin side needs few grid points, so a piece of a curve or a
//! surface costs about what its own dimension would.
//!
//! Nothing is assumed of the kernel but smoothness, and no matrix is stored.

mod bounds;
mod cloud;
mod grid;
mod traversal;

pub(crate) use cloud::Cloud;

use crate::simd::Lanes;

/// The field, with `O` components, of a point source with `S` components of strength.
///
/// It must be linear in the strength and analytic away from the source. A double layer fits by taking the
/// product of normal and density as its strength, and a complex number counts as two components.
pub(crate) trait PointKernel<const D: usize, const S: usize, const O: usize>: Sync {
    /// The field at `offset`, which is target minus source. It may be NaN where that is zero.
    /// Mark it `#[inline(always)]`.
    fn field(&self, offset: [Lanes; D], strength: &[f64; S]) -> [Lanes; O];

    /// How fast the field oscillates, in radians for each unit of length.
    fn wavenumber(&self) -> f64 {
        0.0
    }
}

#[cfg(test)]
mod tests;
