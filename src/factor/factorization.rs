//! The factorization as its users hold it: making one, and changing it.

use super::arena::Arena;
use super::blocks::{BoxFactors, Boxes};
use super::levels::Levels;
use super::nodes::{Edited, NodeList};
use super::tuning::Tuning;
use super::{Edit, FactorError, FactorOptions};
use crate::Scalar;
use crate::kernel::Kernel;
use crate::tree::Builder;
use std::fmt;
use std::sync::Arc;

/// The recursive skeletonization of a [`Kernel`]'s matrix: an approximate inverse that can be updated.
///
/// A clone or a [fork](Self::fork) shares the boxes that it leaves alone, so both are cheap. Results have
/// the same bits on any number of threads, and after any history of updates.
///
/// ```
/// use reskel::factor::{Edit, FactorOptions, Factorization};
/// use reskel::kernel::{Correlation, Covariance};
/// use reskel::nalgebra::{DVector, Point1};
///
/// let kernel = Covariance::new(Correlation::Matern32, 5.0)?.nugget(0.1)?;
/// let options = FactorOptions::new(1e-10);
/// let times = |count| (0..count).map(|i: i32| Point1::new(f64::from(i)));
/// let mut updated = Factorization::<f64, 1, _>::new(kernel, times(999), &options)?;
/// updated.update(Edit::new().insert([Point1::new(999.0)]))?;
///
/// let fresh = Factorization::<f64, 1, _>::new(kernel, times(1000), &options)?;
/// let b = DVector::repeat(1000, 1.0);
/// assert_eq!(updated.solve(b.clone())?, fresh.solve(b)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Factorization<T: Scalar, const D: usize, K: Kernel<T, D>> {
    pub(super) kernel: Arc<K>,
    pub(super) nodes: NodeList<K::Node>,
    pub(super) boxes: Boxes<D>,
    pub(super) arena: Arena,
    pub(super) options: FactorOptions<D>,
    tuning: Tuning,
    /// How many boxes the latest edit factored.
    pub(super) recomputed: usize,
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Factorization<T, D, K> {
    /// Factors the matrix of `kernel` on `nodes`.
    ///
    /// For N nodes on a line or a curve this takes O(N) time and memory. On a surface, or filling a plane, it
    /// takes O(N^1.5) time and O(N log N) memory, and filling a volume O(N^2) and O(N^(4/3)).
    ///
    /// # Errors
    /// A tolerance outside (0, 1), a node or an entry that is not finite, a singular matrix, a lack of memory,
    /// or cancellation.
    pub fn new(
        kernel: K,
        nodes: impl IntoIterator<Item = K::Node>,
        options: &FactorOptions<D>,
    ) -> Result<Self, FactorError> {
        Self::tuned(kernel, nodes, options, Tuning::new(options))
    }

    pub(super) fn tuned(
        kernel: K,
        nodes: impl IntoIterator<Item = K::Node>,
        options: &FactorOptions<D>,
        tuning: Tuning,
    ) -> Result<Self, FactorError> {
        if !(options.tolerance > 0.0 && options.tolerance < 1.0) {
            return Err(FactorError::Tolerance(options.tolerance));
        }
        let (kernel, options) = (Arc::new(kernel), options.clone());
        let empty = Self {
            kernel,
            nodes: NodeList::EMPTY,
            boxes: Boxes::EMPTY,
            arena: Arena::new(options.ledger.clone()),
            options,
            tuning,
            recomputed: 0,
        };
        empty.fork(Edit::new().insert(nodes))
    }

    /// The factorization of the edited nodes, with the bits that [`new`](Self::new) would give for them.
    ///
    /// Only dirty boxes are factored: those that hold or see a change, and their ancestors. The rest are
    /// shared with `self`, so many forks can be made at once, each paying in time and memory for its own
    /// dirty boxes. To commit a fork, assign it.
    ///
    /// Each separate splice of the past also adds a few words that every later edit copies and sorts.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and an edit that names a node twice or one that does not exist.
    pub fn fork(&self, edit: Edit<K::Node>) -> Result<Self, FactorError> {
        self.edited(edit).inspect_err(|error| {
            // Whoever ran out of memory wants back what the attempt took, more than slots for another.
            if matches!(error, FactorError::OutOfMemory { .. }) {
                self.arena.release();
            }
        })
    }

    fn edited(&self, edit: Edit<K::Node>) -> Result<Self, FactorError> {
        let charge = &|bytes| self.arena.charge(bytes);
        let Edited { list: nodes, removed, inserted, charge: changes } =
            self.nodes.edited(edit, &|node| self.kernel.site(node), (charge, self.options.parallelism))?;
        let Self { kernel, arena, options, tuning, .. } = self;
        let (boxes, recomputed) = if removed.is_empty() && inserted.is_empty() {
            (self.boxes.clone(), 0)
        } else {
            let position = &|key| nodes.finder().position(key);
            let builder = Builder {
                rule: &*options.tree,
                leaf_size: tuning.leaf_size,
                position,
                charge,
                parallelism: options.parallelism,
            };
            let mut boxes = builder.edit(&self.boxes, removed, inserted)?;
            drop(changes);
            let recomputed = Levels { kernel: &**kernel, nodes: &nodes, arena, options, tuning }
                .factor(&self.boxes, &mut boxes)?;
            (boxes, recomputed)
        };
        Ok(Self {
            kernel: kernel.clone(),
            nodes,
            boxes,
            arena: arena.clone(),
            options: options.clone(),
            tuning: *tuning,
            recomputed,
        })
    }

    /// Replaces the factorization by its [fork](Self::fork). The next update overwrites the slots of the
    /// boxes that this one retires, so memory stays level.
    ///
    /// # Errors
    /// As for [`fork`](Self::fork). The factorization is then unchanged.
    pub fn update(&mut self, edit: Edit<K::Node>) -> Result<(), FactorError> {
        *self = self.fork(edit)?;
        Ok(())
    }

    /// The nodes, in the order of a vector's rows.
    pub fn nodes(&self) -> impl Iterator<Item = &K::Node> {
        self.nodes.range(0..self.nodes.len()).map(|(_, node)| node)
    }

    pub(super) fn root_factors(&self) -> Option<&BoxFactors<D>> {
        self.boxes.root.as_deref().map(BoxFactors::of)
    }
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Clone for Factorization<T, D, K> {
    fn clone(&self) -> Self {
        let Self { kernel, nodes, boxes, arena, options, .. } = self;
        Self {
            kernel: kernel.clone(),
            nodes: nodes.clone(),
            boxes: boxes.clone(),
            arena: arena.clone(),
            options: options.clone(),
            ..*self
        }
    }
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> fmt::Debug for Factorization<T, D, K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Factorization");
        fields.field("options", &self.options).field("statistics", &self.statistics()).finish_non_exhaustive()
    }
}
