//! What every blocked routine needs: kernels, block sizes, and where to run.

use super::kernels::{self, Kernels};
use super::{MatMut, MatRef};
use crate::parallel::Parallelism;
use crate::scalar::Scalar;
use crate::simd::Path;

/// Where the routines change method. None depends on the number of threads, so neither does any result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// Work is shared out from this many multiplications.
    pub(super) task_work: usize,
    /// The longest side of the result of one task's product.
    pub(super) task_side: usize,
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

    pub(super) fn copy(self, target: MatMut<T>, source: MatRef<T>) {
        if target.as_ref().has_contiguous_columns() {
            self.kernels.copy(target, source);
        } else {
            self.kernels.copy(target.transposed(), source.transposed());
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
        let is_heavy = self.is_heavy(swaps.len() * cols, 1);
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
}
