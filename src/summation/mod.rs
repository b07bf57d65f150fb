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
mod cut;
mod direct;
mod grid;
mod kernel;
#[cfg(test)]
mod tests;
mod traversal;

pub(crate) use cloud::Cloud;
pub(crate) use direct::{pack, sum_directly};
pub(crate) use kernel::{BATCH, Batch, SumKernel, TargetOffset, Tuple, add_pairs, add_staged_pairs};
