//! What can go wrong in a factorization.

use crate::memory::Exhausted;
use std::ops::Range;

/// Why a factorization, an update or a solve was refused. Whatever existed before it is unchanged.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FactorError {
    /// The tolerance is not between 0 and 1.
    #[error("the tolerance must lie between 0 and 1, but it is {0}")]
    Tolerance(f64),
    /// A node's [`Site`](crate::kernel::Site) is not usable.
    #[error("node {node} needs finite coordinates below 1e60 and a reach that is not negative")]
    #[non_exhaustive]
    Site {
        /// Its position in the list.
        node: usize,
    },
    /// An edit names nodes that do not exist, or names some twice.
    #[error("the edit of nodes {range:?} overlaps another or lies outside the {nodes} nodes")]
    #[non_exhaustive]
    Edit {
        /// The nodes that it names.
        range: Range<usize>,
        /// How many nodes there are.
        nodes: usize,
    },
    /// The kernel gave a NaN or an infinity, or elimination overflowed. In a debug build, it may have skipped an entry.
    #[error(
        "the matrix has an entry that is not finite, in the box of node {node} or between it and a proxy{}",
        if cfg!(debug_assertions) { "; or else `Kernel::fill` has left one unwritten" } else { "" }
    )]
    #[non_exhaustive]
    Entry {
        /// A node of the box.
        node: usize,
    },
    /// The matrix has no inverse. One that is only within the tolerance of having none may be factored all the
    /// same, and then the [residual](super::Factorization::residual) shows it.
    #[error("the matrix is singular to working precision, at node {node}")]
    #[non_exhaustive]
    Singular {
        /// The node whose pivot vanished.
        node: usize,
    },
    /// A vector does not have one row for each node.
    #[error("expected {expected} rows, one for each node, but found {found}")]
    #[non_exhaustive]
    Rows {
        /// How many nodes there are.
        expected: usize,
        /// How many rows were given.
        found: usize,
    },
    /// A vector holds a NaN or an infinity, or its result overflowed.
    #[error("row {row} of a vector is not finite")]
    #[non_exhaustive]
    NotFinite {
        /// The first such row.
        row: usize,
    },
    /// An iteration stopped short of its tolerance.
    #[error("the residual is still {residual:.1e} after {iterations} iterations")]
    #[non_exhaustive]
    NoConvergence {
        /// The relative residual reached.
        residual: f64,
        /// How many iterations it took.
        iterations: usize,
    },
    /// The system refused memory for the factors.
    #[error("the system refused {bytes} more bytes of memory for the factors")]
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the request.
        bytes: usize,
    },
    /// The observer asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<Exhausted> for FactorError {
    /// The request is the part that lay beyond the limit.
    fn from(Exhausted { needed, limit }: Exhausted) -> Self {
        Self::OutOfMemory { bytes: usize::try_from(needed - limit).unwrap_or(usize::MAX) }
    }
}
