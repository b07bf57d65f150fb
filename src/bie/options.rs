//! What a caller chooses about a solver.

use crate::Parallelism;
use crate::factor::{FactorOptions, Progress};
use crate::tree::Tree;
use std::ops::ControlFlow;

/// The precision in which the factors are kept. Geometry, residuals and fields are always in double precision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// `f32`: half the memory, and faster. Iteration recovers the digits that it loses.
    Single,
    /// `f64`.
    #[default]
    Double,
}

/// The settings of a [`Solver`](super::Solver), which its updates and forks inherit.
#[derive(Clone, Debug)]
pub struct Options<const D: usize> {
    pub(crate) tolerance: f64,
    pub(crate) compression: Option<f64>,
    pub(crate) precision: Precision,
    pub(crate) parallelism: Parallelism,
    pub(super) max_memory: u64,
    /// All but its tolerance, which the solver sets.
    pub(super) factor: FactorOptions<D>,
}

impl<const D: usize> Default for Options<D> {
    fn default() -> Self {
        let tolerance = if D == 2 { 1e-6 } else { 1e-3 };
        Self {
            tolerance,
            compression: None,
            precision: Precision::default(),
            parallelism: Parallelism::default(),
            max_memory: u64::MAX,
            factor: FactorOptions::new(tolerance),
        }
    }
}

impl<const D: usize> Options<D> {
    /// The relative residual to reach, and the accuracy for which boundaries are refined.
    /// The default is `1e-6` in the plane and `1e-3` in space.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Fixes the tolerance of the factorization, and turns iteration off: a missed
    /// [`tolerance`](Self::tolerance) then only gives a warning.
    #[must_use]
    pub fn compression(self, compression: f64) -> Self {
        Self { compression: Some(compression), ..self }
    }

    /// The precision of the factors.
    #[must_use]
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Splits boxes by another rule than the [default](FactorOptions::new) for the dimension.
    #[must_use]
    pub fn tree(self, tree: impl Tree<D> + 'static) -> Self {
        Self { factor: self.factor.tree(tree), ..self }
    }

    /// Says where the work runs.
    #[must_use]
    pub fn parallelism(self, parallelism: Parallelism) -> Self {
        Self { parallelism, factor: self.factor.parallelism(parallelism), ..self }
    }

    /// Refuses a problem that is expected to need more than `bytes`. By default there is no such limit.
    #[must_use]
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: bytes, ..self }
    }

    /// Calls `observer` after each box of each factorization, from any thread at work. It cancels by
    /// returning `Break`.
    #[must_use]
    pub fn observer(self, observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { factor: self.factor.observer(observer), ..self }
    }

    /// The tolerance of the factorization.
    ///
    /// In the plane, ranks grow slowly with it, so it is set to make iteration rare. In space they grow fast,
    /// and a loose factorization with a few iterations is cheaper.
    pub(crate) fn effective_compression(&self) -> f64 {
        let floor = match self.precision {
            Precision::Single => 1e-6,
            Precision::Double => 1e-14,
        };
        let chosen = if D == 2 { 1e-3 * self.tolerance } else { 1e-3 };
        self.compression.unwrap_or(chosen.max(floor))
    }
}
