//! What every blocked routine needs: kernels, block sizes, and where to run.

use super::kernels::{self, Kernels};
use super::{MatMut, MatRef};
use crate::parallel::Parallelism;
use crate::scalar::Scalar;
use crate::simd::Path;

/// Where the routines change method. That does not depend on the number of threads, so neither does any result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// Work is shared out from this many multiplications.
    pub(super) task_work: usize,
    /// The longest side of the result of one task's product.
    pub(super) task_side: usize,
    /// From so many threads on, tasks are cut further, down to the second number of multiplications. That takes a tenth more work.
    /// The pieces keep the method of the whole, and so its bits.
    pub(super) many_threads: usize,
    pub(super) piece_work: usize,
    /// A product packs both operands if none of its three dimensions is smaller than this.
    pub(super) packed_side: usize,
    /// The largest triangle that is substituted without being split.
    pub(super) triangle: usize,
    /// The most columns that LU eliminates one by one.
    pub(super) lu_panel: usize,
    /// The Cholesky steps between two updates of the trailing block.
    pub(super) cholesky_panel: usize,
    /// The reflections between two updates of the trailing block.
    pub(super) householder_panel: usize,
    /// From this many rows, a Gram matrix may choose the pivots of the reflections.
    pub(super) guided_rows: usize,
    /// A Gram matrix is trusted down to squared residuals of this many `EPSILON` times its largest entry.
    pub(super) gram_margin: f64,
    /// The margin in single precision where it spares nearly all the reflections, which is at tolerances
    /// near 1e-3. That halves the time, and can double the error of the worst row.
    pub(super) thin_gram_margin: f64,
}

impl Tuning {
    pub(super) const MEASURED: Self = Self {
        task_work: 1 << 21,
        task_side: 512,
        many_threads: 4,
        piece_work: 1 << 17,
        packed_side: 128,
        triangle: 64,
        lu_panel: 8,
        cholesky_panel: 64,
        householder_panel: 32,
        guided_rows: 256,
        gram_margin: 1024.0,
        thin_gram_margin: 8.0,
    };
}

/// The blocked routines are methods of this, each in its own file.
#[derive(Clone, Copy)]
pub(super) struct Engine<'a, T: 'static> {
    pub(super) path: Path,
    pub(super) kernels: &'static dyn Kernels<T>,
    pub(super) tuning: &'a Tuning,
    pub(super) parallelism: Parallelism,
}

impl<'a, T: Scalar> Engine<'a, T> {
    #[inline]
    pub(super) fn new(path: Path, tuning: &'a Tuning, parallelism: Parallelism) -> Self {
        Self { path, kernels: kernels::select(path), tuning, parallelism }
    }

    #[inline]
    pub(super) fn fastest(parallelism: Parallelism) -> Self {
        Self::new(Path::widest(), &Tuning::MEASURED, parallelism)
    }

    /// Whether `columns` passes over a matrix of this many `entries` are worth sharing out.
    pub(super) fn is_heavy(self, entries: usize, columns: usize) -> bool {
        // Fetching an entry takes as long as several multiplications.
        entries.saturating_mul(columns.max(16)) >= self.tuning.task_work
    }

    /// Likewise worth cutting into pieces, although one thread would do better to take them whole.
    pub(super) fn is_cut(self, entries: usize, columns: usize) -> bool {
        entries.saturating_mul(columns.max(8)) >= self.tuning.piece_work
            && self.parallelism.threads() >= self.tuning.many_threads
    }

    pub(super) fn copy(self, target: MatMut<T>, source: MatRef<T>) {
        if target.cols() > 1 && self.is_cut(target.rows() * target.cols(), 1) {
            let half = middle(target.cols());
            let ((left, right), (first, second)) = (target.split_cols(half), source.split_cols(half));
            self.parallelism.join(|| self.copy(left, first), || self.copy(right, second));
        } else if target.as_ref().has_contiguous_columns() {
            self.kernels.copy(target, source);
        } else {
            self.kernels.copy(target.transposed(), source.transposed());
        }
    }

    /// Visits each column of `a` after its index, which counts from `first`.
    fn each_column(self, mut a: MatMut<T>, first: usize, visit: &(dyn Fn(usize, &mut [T]) + Sync)) {
        if a.cols() > 1 && (self.is_heavy(a.rows() * a.cols(), 1) || self.is_cut(a.rows() * a.cols(), 1)) {
            let half = middle(a.cols());
            let (left, right) = a.split_cols(half);
            self.parallelism.join(
                || self.each_column(left, first, visit),
                || self.each_column(right, first + half, visit),
            );
        } else {
            (0..a.cols()).for_each(|col| visit(first + col, a.column_mut(col)));
        }
    }

    /// Exchanges rows `k` and `swaps[k]` of `a` for each `k` in turn.
    pub(super) fn swap_rows(self, a: MatMut<T>, swaps: &[u32]) {
        self.permute_rows(a, swaps, false);
    }

    /// Undoes [`swap_rows`](Self::swap_rows).
    pub(super) fn unswap_rows(self, a: MatMut<T>, swaps: &[u32]) {
        self.permute_rows(a, swaps, true);
    }

    fn permute_rows(self, mut a: MatMut<T>, swaps: &[u32], undo: bool) {
        // A few columns at a time stay in cache through all the swaps.
        const GROUP: usize = 8;
        let cols = a.cols();
        let is_heavy = self.is_heavy(swaps.len() * cols, 1) || self.is_cut(swaps.len() * cols, 1);
        if cols > GROUP && (is_heavy || a.rows() > self.tuning.triangle) {
            let (left, right) = a.split_cols(middle(cols));
            self.parallelism
                .when(is_heavy)
                .join(|| self.permute_rows(left, swaps, undo), || self.permute_rows(right, swaps, undo));
            return;
        }
        for step in 0..swaps.len() {
            let k = if undo { swaps.len() - 1 - step } else { step };
            if swaps[k] as usize != k {
                a.swap_rows(k, swaps[k] as usize);
            }
        }
    }
}

/// Where to halve `size`, which is at least 2, so that the first half is whole vectors if it can be.
pub(super) fn middle(size: usize) -> usize {
    let unit = match size {
        ..=8 => 1,
        9..=64 => 8,
        _ => 16,
    };
    (size / 2).next_multiple_of(unit)
}

impl<T: Scalar> MatMut<'_, T> {
    /// Overwrites every entry with that of `source`, which has the same shape.
    pub(crate) fn copy_from(&mut self, source: MatRef<T>) {
        Engine::fastest(Parallelism::Sequential).copy(self.reborrow(), source);
    }

    /// The same in tasks, if it is large.
    pub(crate) fn copy_in_tasks(&mut self, source: MatRef<T>, parallelism: Parallelism) {
        Engine::fastest(parallelism).copy(self.reborrow(), source);
    }

    /// Visits each column after its index, in tasks if there are many.
    pub(crate) fn each_column(&mut self, parallelism: Parallelism, visit: &(dyn Fn(usize, &mut [T]) + Sync)) {
        Engine::fastest(parallelism).each_column(self.reborrow(), 0, visit);
    }
}
