//! What a caller chooses about a factorization.

use crate::Parallelism;
use crate::memory::Ledger;
use crate::tree::{Bisection, Orthtree, Tree};
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

/// How far a factorization or an update has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Boxes factored so far.
    pub done: usize,
    /// Boxes known to need factoring. In an update it grows as dirty neighbours are found.
    pub total: usize,
    /// The order of the matrix, for the command's notes.
    #[doc(hidden)]
    pub unknowns: usize,
}

type Observer = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// The settings of a [`Factorization`](super::Factorization), which its updates and forks inherit.
#[derive(Clone)]
pub struct FactorOptions<const D: usize> {
    pub(super) tolerance: f64,
    pub(super) tree: Arc<dyn Tree<D>>,
    pub(super) parallelism: Parallelism,
    pub(super) observer: Option<Arc<Observer>>,
    pub(super) ledger: Ledger,
}

impl<const D: usize> FactorOptions<D> {
    /// Compresses each box to the relative `tolerance`, on the caller's rayon pool. The tree is an
    /// [`Orthtree`] in one or two dimensions, and [`Bisection`] in more.
    ///
    /// Products are then about that accurate, and solves that times the matrix's condition number.
    pub fn new(tolerance: f64) -> Self {
        let tree: Arc<dyn Tree<D>> = if D <= 2 { Arc::new(Orthtree) } else { Arc::new(Bisection) };
        Self {
            tolerance,
            tree,
            parallelism: Parallelism::default(),
            observer: None,
            ledger: Ledger::default(),
        }
    }

    /// Compresses to another tolerance.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Splits boxes by another rule.
    #[must_use]
    pub fn tree(self, tree: impl Tree<D> + 'static) -> Self {
        Self { tree: Arc::new(tree), ..self }
    }

    /// Says where factoring and solving run.
    #[must_use]
    pub fn parallelism(self, parallelism: Parallelism) -> Self {
        Self { parallelism, ..self }
    }

    /// Calls `observer` after each box, from any thread at work. It cancels by returning `Break`.
    #[must_use]
    pub fn observer(self, observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Charges the memory of the factors, and of the work on them, to `ledger`. The nodes are the caller's.
    #[must_use]
    pub(crate) fn ledger(self, ledger: Ledger) -> Self {
        Self { ledger, ..self }
    }

    /// The same options, where `TO` is `D` but the compiler cannot know it.
    pub(crate) fn recast<const TO: usize>(&self) -> FactorOptions<TO> {
        let Self { tolerance, tree, parallelism, observer, ledger } = self.clone();
        FactorOptions { tolerance, tree: Arc::new(Recast(tree)), parallelism, observer, ledger }
    }
}

#[derive(Debug)]
struct Recast<const D: usize>(Arc<dyn Tree<D>>);

impl<const D: usize, const TO: usize> Tree<TO> for Recast<D> {
    fn halved_axes(&self, sides: [f64; TO]) -> [bool; TO] {
        let halved = self.0.halved_axes(std::array::from_fn(|axis| sides[axis]));
        std::array::from_fn(|axis| halved[axis])
    }
}

impl<const D: usize> fmt::Debug for FactorOptions<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("FactorOptions");
        fields.field("tolerance", &self.tolerance).field("tree", &self.tree);
        fields.field("parallelism", &self.parallelism).finish_non_exhaustive()
    }
}
