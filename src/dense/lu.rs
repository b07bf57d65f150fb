//! LU with row pivoting: `P A = L U`.

use super::engine::{Engine, middle};
use super::kernels::{Action, Triangle};
use super::{MatMut, MatRef};
use crate::parallel::Parallelism;
use crate::scalar::Scalar;

/// Overwrites the square `a`, whose columns are contiguous, with `L` below the diagonal and `U` on and
/// above it, in `2 n^3 / 3` operations. Step `k` exchanged rows `k` and `pivots[k]`.
///
/// A column with no pivot leaves a zero on the diagonal of `U`, and the factors stay finite.
pub(crate) fn lu_factor<T: Scalar>(a: MatMut<T>, pivots: &mut [u32], parallelism: Parallelism) {
    assert!(a.rows() == a.cols() && pivots.len() == a.cols(), "the shapes do not match");
    Engine::fastest(parallelism).lu_factor(a, pivots);
}

/// The result of [`lu_factor`]. Its methods overwrite `b`, and their transposes do not conjugate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lu<'a, T> {
    factors: MatRef<'a, T>,
    pivots: &'a [u32],
}

impl<'a, T: Scalar> Lu<'a, T> {
    pub(crate) fn new(factors: MatRef<'a, T>, pivots: &'a [u32]) -> Self {
        assert!(factors.rows() == pivots.len() && factors.cols() == pivots.len(), "the shapes do not match");
        Self { factors, pivots }
    }

    /// `A^-1 b`.
    pub(crate) fn solve(&self, b: MatMut<T>, parallelism: Parallelism) {
        Engine::fastest(parallelism).lu_apply(*self, Action::Solve, false, b);
    }

    /// `A^-T b`.
    pub(crate) fn solve_transposed(&self, b: MatMut<T>, parallelism: Parallelism) {
        Engine::fastest(parallelism).lu_apply(*self, Action::Solve, true, b);
    }

    /// `A b`.
    pub(crate) fn multiply(&self, b: MatMut<T>, parallelism: Parallelism) {
        Engine::fastest(parallelism).lu_apply(*self, Action::Multiply, false, b);
    }

    /// `A^T b`.
    pub(crate) fn multiply_transposed(&self, b: MatMut<T>, parallelism: Parallelism) {
        Engine::fastest(parallelism).lu_apply(*self, Action::Multiply, true, b);
    }
}

impl<T: Scalar> Engine<'_, T> {
    /// Factors the left half of a tall or square `a`, updates the right half, and factors that.
    pub(super) fn lu_factor(self, a: MatMut<T>, pivots: &mut [u32]) {
        if a.cols() <= self.tuning.lu_panel {
            return self.kernels.eliminate(a, pivots);
        }
        let half = middle(a.cols());
        let ((mut left, mut right), (early, late)) = (a.split_cols(half), pivots.split_at_mut(half));
        self.lu_factor(left.reborrow(), early);
        self.swap_rows(right.reborrow(), early);

        let ((l11, l21), (mut u12, mut a22)) = (left.split_rows(half), right.split_rows(half));
        let l11 = Triangle { entries: l11.as_ref(), is_lower: true, is_unit: true };
        self.triangular(Action::Solve, l11, u12.reborrow());
        self.multiply_add(a22.reborrow(), -T::one(), l21.as_ref(), u12.as_ref());

        self.lu_factor(a22, late);
        self.swap_rows(l21, late);
        late.iter_mut().for_each(|pivot| *pivot += half as u32);
    }

    /// Applies `A = P^T L U`, its inverse, or the transpose of either.
    pub(super) fn lu_apply(self, lu: Lu<T>, action: Action, transposed: bool, mut b: MatMut<T>) {
        let factor = |is_lower| {
            let triangle = Triangle { entries: lu.factors, is_lower, is_unit: is_lower };
            if transposed { triangle.transposed() } else { triangle }
        };
        // Inverting and transposing each reverse the order of the three factors.
        let permutes_first = (action == Action::Solve) != transposed;
        if permutes_first {
            self.swap_rows(b.reborrow(), lu.pivots);
        }
        self.triangular(action, factor(permutes_first), b.reborrow());
        self.triangular(action, factor(!permutes_first), b.reborrow());
        if !permutes_first {
            self.unswap_rows(b, lu.pivots);
        }
    }
}
