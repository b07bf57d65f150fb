//! What a caller chooses about a solver.

use super::resources::Resources;
use crate::Parallelism;
use crate::factor::{FactorOptions, Progress};
use crate::memory::Ledger;
use crate::tree::Tree;
use std::ops::ControlFlow;

/// The least tolerance that rounding allows, in the plane and in space.
const LEAST_TOLERANCES: [f64; 2] = [1e-13, 1e-12];
/// What is aimed at in place of a lower one. Most shapes reach that soon.
const IN_ITS_PLACE: [f64; 2] = [1e-12, 1e-5];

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

/// A limit on memory, in bytes, and what it covers.
#[derive(Clone, Debug)]
enum Memory {
    /// Each solver, with its forks.
    Each(u64),
    /// All the solvers that are made from the options and their clones.
    Shared(Ledger),
}

/// The settings of a [`Solver`](crate::Solver), which its updates and forks inherit.
#[derive(Clone, Debug)]
pub struct Options<const D: usize> {
    /// The tolerance that is aimed at, and the one that was asked for.
    pub(super) tolerance: f64,
    pub(super) asked: f64,
    pub(super) compression: Option<f64>,
    pub(super) precision: Precision,
    pub(super) parallelism: Parallelism,
    memory: Memory,
    /// All but its tolerance, which the solver sets.
    pub(super) factor: FactorOptions<D>,
}

impl<const D: usize> Default for Options<D> {
    fn default() -> Self {
        let tolerance = if D == 2 { 1e-6 } else { 1e-3 };
        Self {
            tolerance,
            asked: tolerance,
            compression: None,
            precision: Precision::default(),
            parallelism: Parallelism::default(),
            memory: Memory::Each(u64::MAX),
            factor: FactorOptions::new(tolerance),
        }
    }
}

impl<const D: usize> Options<D> {
    pub(super) const LEAST_TOLERANCE: f64 = LEAST_TOLERANCES[(D != 2) as usize];

    /// The relative error that is wanted in the field and in each load, and the relative residual to reach.
    /// The default is `1e-6` in the plane and `1e-3` in space.
    ///
    /// Rounding allows none below `1e-13` in the plane and `1e-12` in space. In place of such a one the solver aims at
    /// `1e-12` and `1e-5`, and warns.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        let is_beyond_rounding = 0.0 < tolerance && tolerance < Self::LEAST_TOLERANCE;
        let aim = if is_beyond_rounding { IN_ITS_PLACE[usize::from(D != 2)] } else { tolerance };
        Self { tolerance: aim, asked: tolerance, ..self }
    }

    /// Fixes the tolerance of the factorization, and turns iteration off: a missed
    /// [`tolerance`](Self::tolerance) then only gives a warning.
    #[must_use]
    pub fn compression(self, compression: f64) -> Self {
        Self { compression: Some(compression), ..self }
    }

    /// The precision of the factors. On curved panels in space they are only a preconditioner, and are mostly single unless
    /// the [`compression`](Self::compression) is fixed.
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

    /// Limits what a solver, its forks and their solutions hold together. By default there is no limit.
    ///
    /// Memory is counted as it is allocated. A call that would pass the limit fails with
    /// [`Error::Memory`](crate::Error::Memory), and leaves earlier solvers whole. The caller's shapes, and the
    /// fields and traces that it asks of a solution, are not counted.
    #[must_use]
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { memory: Memory::Each(bytes), ..self }
    }

    /// As [`max_memory`](Self::max_memory), but one limit for all the solvers that are made from these options
    /// and their clones.
    #[must_use]
    pub fn max_shared_memory(self, bytes: u64) -> Self {
        Self { memory: Memory::Shared(Ledger::new(bytes)), ..self }
    }

    /// Calls `observer` after each box of each factorization, from any thread at work. It cancels by
    /// returning `Break`.
    #[must_use]
    pub fn observer(self, observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { factor: self.factor.observer(observer), ..self }
    }

    pub(crate) fn wanted_tolerance(&self) -> f64 {
        self.tolerance
    }

    /// What a new solver works with.
    pub(super) fn resources(&self) -> Resources {
        let ledger = match &self.memory {
            Memory::Each(limit) => Ledger::new(*limit),
            Memory::Shared(ledger) => ledger.clone(),
        };
        Resources { parallelism: self.parallelism, ledger, rules: Default::default() }
    }

    /// The tolerance of the factorization: the user's, or else `chosen` as far as the precision allows.
    pub(super) fn compression_or(&self, chosen: f64) -> f64 {
        let floor = match self.precision {
            Precision::Single => 1e-6,
            Precision::Double => 1e-14,
        };
        self.compression.unwrap_or(chosen.max(floor))
    }

    /// The same options, where `TO` is `D` but the compiler cannot know it.
    pub(super) fn recast<const TO: usize>(&self) -> Options<TO> {
        let Self { tolerance, asked, compression, precision, parallelism, .. } = *self;
        let (memory, factor) = (self.memory.clone(), self.factor.recast());
        Options { tolerance, asked, compression, precision, parallelism, memory, factor }
    }
}
