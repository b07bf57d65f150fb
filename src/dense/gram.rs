//! Choosing rows through their Gram matrix.
//!
//! If `P A = L Q` with orthonormal rows in `Q`, then `P A A^H P^T = L L^H`. So Cholesky with diagonal
//! pivoting finds the pivots and the `L` of the pivoted QR, for a fraction of the work and nearly all of
//! it in products. The price is half the digits: a residual is known only through its square, to within
//! the rounding error of the largest squared norm. Two measures keep that error small and harmless:
//!
//! - Sums over the columns of `L` run from the last to the first, so that the largest terms come last.
//! - The diagonal is raised by one rounding error. That ridge keeps the interpolation from fitting noise
//!   with large coefficients.

use super::buffer::Buffer;
use super::engine::Engine;
use super::vector::{add_squares, position_of_largest, scale};
use super::{MatMut, MatRef};
use crate::scalar::Scalar;

/// The memory that [`Engine::gram_pivots`] works in.
pub(super) struct GramSpace<'a, T> {
    pub(super) gram: &'a mut Buffer<T>,
    pub(super) conjugates: &'a mut Buffer<T>,
}

impl<T: Scalar> Engine<'_, T> {
    /// Picks rows of `a` until no squared residual is above `floor`, and appends their exchanges to the empty
    /// `swaps`. `norms` has the squared norms of the rows, and is used up.
    ///
    /// Returns the columns of `L`, which have a meaning on and below the diagonal.
    pub(super) fn gram_pivots<'s>(
        self,
        a: MatRef<T>,
        norms: &mut [f64],
        floor: f64,
        swaps: &mut Vec<u32>,
        space: GramSpace<'s, T>,
    ) -> MatMut<'s, T> {
        let (size, most) = (a.rows(), a.rows().min(a.cols()));
        let mut gram = space.gram.matrix(size, size);
        gram.each_column(self.parallelism, &|col, column| column[col..].fill(T::zero()));
        self.multiply_add_lower(gram.reborrow(), T::one(), a, space.conjugates.conjugate(a).transposed());

        scale(norms, 1.0 + T::EPSILON);

        loop {
            let start = swaps.len();
            let end = most.min(start + self.tuning.cholesky_panel);
            for k in start..end {
                let pivot = k + position_of_largest(&norms[k..], |norm| norm);
                if norms[pivot] <= floor {
                    break;
                }
                swaps.push(pivot as u32);
                norms.swap(k, pivot);
                swap_symmetric(gram.corner(start, start), k - start, pivot - start);
                self.cholesky_step(gram.corner(k, start), k - start, &mut norms[k..], space.conjugates);
            }
            if swaps.len() < end || end == most {
                break;
            }
            let (panel, trailing) = gram.corner(end, start).split_cols(end - start);
            let panel = panel.as_ref().reversed_cols();
            self.multiply_add_lower(
                trailing,
                -T::one(),
                panel,
                space.conjugates.conjugate(panel).transposed(),
            );
        }

        // Each panel still lacks the row exchanges of later panels. A column gets them all while it is in cache.
        let (rank, width) = (swaps.len(), self.tuning.cholesky_panel);
        gram.reborrow().split_cols(rank.saturating_sub(1) / width * width).0.each_column(
            self.parallelism,
            &|col, column| {
                (((col / width + 1) * width)..rank).for_each(|k| column.swap(k, swaps[k] as usize));
            },
        );
        gram.split_cols(rank).0
    }

    /// Makes column `k` of `panel` a column of `L`. The first row of `panel` is the pivot's.
    fn cholesky_step(self, panel: MatMut<T>, k: usize, norms: &mut [f64], conjugates: &mut Buffer<T>) {
        let (mut head, below) = panel.split_cols(k + 1).0.split_rows(1);
        let diagonal = norms[0].sqrt();
        head[(0, k)] = T::from_real(diagonal);
        let (earlier, mut column) = below.split_cols(k);
        let adjoint = conjugates.conjugate(head.as_ref().split_cols(k).0.reversed_cols()).transposed();
        self.multiply_add(column.reborrow(), -T::one(), earlier.as_ref().reversed_cols(), adjoint);
        scale(column.column_mut(0), diagonal.recip());
        add_squares(&mut norms[1..], -1.0, column.column(0));
    }
}

/// Exchanges rows and columns `k <= pivot` of a Hermitian matrix, strictly below its diagonal.
fn swap_symmetric<T: Scalar>(mut lower: MatMut<T>, k: usize, pivot: usize) {
    if k == pivot {
        return;
    }
    lower.reborrow().split_cols(k).0.swap_rows(k, pivot);
    let (mut left, mut right) = lower.corner(k + 1, k).split_cols(1);
    let (column, pivot) = (left.column_mut(0), pivot - k - 1);
    let (between, rest) = column.split_at_mut(pivot);
    for (col, entry) in between.iter_mut().enumerate() {
        *entry = std::mem::replace(&mut right[(pivot, col)], entry.conjugate()).conjugate();
    }
    rest[0] = rest[0].conjugate();
    rest[1..].swap_with_slice(&mut right.column_mut(pivot)[pivot + 1..]);
}
