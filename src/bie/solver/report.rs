//! How good a solution is, and what it cost.

/// The wall time of each phase, in seconds. They are zero on `wasm32-unknown-unknown`, which has no clock.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Seconds {
    /// Checking and discretizing the boundaries, and evaluating their data.
    pub setup: f64,
    /// Building the tree and factoring, or all that updating them costs.
    pub factor: f64,
    /// Solving, with any iteration.
    pub solve: f64,
    /// Measuring the residual and estimating the error.
    pub check: f64,
}

/// How good a [`Solution`](crate::Solution) is, and what it cost.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The order of the matrix, with its border.
    pub unknowns: usize,
    /// The relative residual against the uncompressed matrix, measured on sampled rows.
    pub residual: f64,
    /// The estimated relative error, discretization included: the largest of those of the field and of the loads.
    /// A load's is relative to the tractions or fluxes on its own boundary.
    pub error_estimate: f64,
    /// Where the solution falls short of the tolerance, in sentences.
    pub warnings: Vec<String>,
    /// What was left out of the geometry, in sentences: pockets that joined boundaries seal off, and boundaries that they hide.
    pub notes: Vec<String>,
    /// The boxes of the factorization's tree.
    pub boxes: usize,
    /// Those that had to be factored for this solution, in all rounds of refinement, but at most `boxes`.
    pub recomputed_boxes: usize,
    /// The memory that the factors hold.
    pub factor_bytes: usize,
    /// The time taken.
    pub seconds: Seconds,
}
