//! Solving with a triangle of any size, and multiplying by one.

use super::MatMut;
use super::engine::{Engine, middle};
use super::kernels::{Action, Triangle};
use crate::scalar::Scalar;

impl<T: Scalar> Engine<'_, T> {
    /// Overwrites `b` with `triangle^-1 b` or `triangle b`. Halving leaves nearly all the work to products.
    pub(super) fn triangular(self, action: Action, triangle: Triangle<T>, b: MatMut<T>) {
        let (size, cols) = (b.rows(), b.cols());
        assert!(
            triangle.entries.rows() == size && triangle.entries.cols() == size,
            "the shapes do not match"
        );
        if size == 0 || cols == 0 {
            return;
        }
        // Columns are independent, but narrow products are slower. So they are parted once they are many,
        // or once the products are too small to be shared out themselves.
        let most_cols = size.clamp(self.tuning.task_side / 4, self.tuning.task_side);
        let is_cut = || {
            size <= self.tuning.triangle && cols > self.tuning.triangle && self.is_cut(size * size / 2, cols)
        };
        if (cols > most_cols && self.is_heavy(size * size / 2, cols)) || is_cut() {
            let (left, right) = b.split_cols(middle(cols));
            self.parallelism.join(
                || self.triangular(action, triangle, left),
                || self.triangular(action, triangle, right),
            );
            return;
        }
        if size <= self.tuning.triangle {
            return self.kernels.substitute(action, triangle, b);
        }

        let half = middle(size);
        let (top, bottom) = b.split_rows(half);
        // The equations of `early` do not involve the unknowns of `late`.
        let ((early, mut b_early), (late, mut b_late)) =
            if triangle.is_lower { ((0, top), (half, bottom)) } else { ((half, bottom), (0, top)) };
        let diagonal =
            |start, size| Triangle { entries: triangle.entries.block(start, start, size, size), ..triangle };
        let coupling = triangle.entries.block(late, early, b_late.rows(), b_early.rows());
        let (early, late) = (diagonal(early, b_early.rows()), diagonal(late, b_late.rows()));
        match action {
            Action::Solve => {
                self.triangular(action, early, b_early.reborrow());
                self.multiply_add(b_late.reborrow(), -T::one(), coupling, b_early.as_ref());
                self.triangular(action, late, b_late);
            }
            Action::Multiply => {
                self.triangular(action, late, b_late.reborrow());
                self.multiply_add(b_late, T::one(), coupling, b_early.as_ref());
                self.triangular(action, early, b_early);
            }
        }
    }
}
