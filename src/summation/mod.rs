//! Sums of a smooth kernel over many sources at many targets, in linear time.
//!
//! It is a fast multipole method whose expansions are skeletons. Sources and targets are each sorted into a binary tree of
//! clusters. Seen from far enough away, a few points of a cluster stand for all of it, and a parent's are chosen among its
//! children's. Strengths are condensed onto those on the way up, skeletons act on each other through the kernel itself, and
//! fields are interpolated on the way down.
//!
//! A cloud keeps its skeletons for later sums. The kernel must depend on the offset alone, and solve an elliptic equation, so that
//! sources on a sphere can make the field of any beyond it.

mod bounds;
mod cloud;
mod cluster;
mod cut;
mod direct;
mod kernel;
mod plan;
mod posed;
mod skeleton;
mod stacked;
#[cfg(test)]
mod tests;
mod traversal;

pub(crate) use cloud::Cloud;
pub(crate) use direct::{pack, sum_directly};
pub(crate) use kernel::{BATCH, Batch, Family, SumKernel, TargetOffset, Tuple, add_pairs, add_staged_pairs};
pub(crate) use posed::Part;
pub(crate) use stacked::{Stacked, unstack};
