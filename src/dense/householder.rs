//! Blocked Householder QR with column pivoting, on the transpose: `P A = L Q`.
//!
//! Candidates are rows, so vectors run across them and no norm needs a sum across lanes. Reflection `k` is
//! `H = I - conj(u) u^T` with `|u|^2 = 2`, acting from the right. A panel of them is kept as
//!
//! ```text
//! A H_1 ... H_k = A - F U^T,    F (I + N) = A conj(U),    N = the strict upper triangle of U^T conj(U).
//! ```
//!
//! Each step brings only its own row and column up to date, which is enough to choose the next pivot. The
//! rest of `A` is updated by one product at the end of the panel. A panel's own product is
//! `H_1 ... H_k = I - conj(U) (I + N)^-1 U^T`.

use super::MatMut;
use super::buffer::Buffer;
use super::engine::Engine;
use super::kernels::{Action, Triangle};
use super::vector::{add_squares, largest_of, norm_squared, position_of_largest, scale};
use crate::scalar::Scalar;

/// The memory that reflections work in.
#[derive(Debug)]
pub(super) struct HouseholderSpace<T> {
    vectors: Buffer<T>,
    weights: Buffer<T>,
    overlaps: Buffer<T>,
    conjugates: Buffer<T>,
    rows: Buffer<T>,
}

impl<T> Default for HouseholderSpace<T> {
    fn default() -> Self {
        let [vectors, weights, overlaps, conjugates, rows] = Default::default();
        Self { vectors, weights, overlaps, conjugates, rows }
    }
}

/// A panel of reflections.
struct Panel<'a, T> {
    /// `U`.
    vectors: MatMut<'a, T>,
    /// `F`.
    weights: MatMut<'a, T>,
    /// `N`.
    overlaps: MatMut<'a, T>,
    conjugates: &'a mut Buffer<T>,
}

impl<T: Scalar> HouseholderSpace<T> {
    /// An empty panel for `width` reflections of `a`, and a buffer to spare.
    fn panel(&mut self, a: &MatMut<T>, width: usize) -> (Panel<'_, T>, &mut Buffer<T>) {
        let panel = Panel {
            vectors: self.vectors.matrix(a.cols(), width),
            weights: self.weights.zeros(a.rows(), width),
            overlaps: self.overlaps.zeros(width, width),
            conjugates: &mut self.conjugates,
        };
        (panel, &mut self.rows)
    }
}

impl<T: Scalar> Engine<'_, T> {
    /// Reflects the largest rows of `a`, for one panel at most and until no squared residual is above
    /// `floor`, and appends their exchanges to the empty `swaps`. `norms` has the squared norms of the
    /// rows, and is used up. The first columns of `a` become those of `L`, and the rest the residuals.
    pub(super) fn reflect_largest(
        self,
        mut a: MatMut<T>,
        norms: &mut [f64],
        floor: f64,
        swaps: &mut Vec<u32>,
        space: &mut HouseholderSpace<T>,
    ) {
        let width = self.panel_width(a.rows(), a.cols());
        let (mut panel, _) = space.panel(&a, width);
        // Downdating leaves an error of about EPSILON times the largest squared norm at the start. The panel
        // ends while the pivot still has half its digits, and the caller then measures the norms afresh.
        let floor = floor.max(T::EPSILON.sqrt() * largest_of(norms));
        for k in 0..width {
            let pivot = k + position_of_largest(&norms[k..], |norm| norm);
            if norms[pivot] <= floor {
                break;
            }
            swaps.push(pivot as u32);
            norms.swap(k, pivot);
            a.swap_rows(k, pivot);
            panel.weights.reborrow().split_cols(k).0.swap_rows(k, pivot);
            self.reflect(a.reborrow(), k, &mut panel);
            add_squares(&mut norms[k + 1..], -1.0, &a.column(k)[k + 1..]);
        }
        let done = swaps.len();
        let (weights, vectors) = (panel.weights.corner(done, 0), panel.vectors.corner(done, 0));
        let (weights, vectors) = (weights.as_ref().split_cols(done).0, vectors.as_ref().split_cols(done).0);
        self.multiply_add(a.corner(done, done), -T::one(), weights, vectors.transposed());
    }

    /// The most reflections that [`reflect_largest`](Self::reflect_largest) makes of a matrix of this shape.
    pub(super) fn panel_width(self, rows: usize, cols: usize) -> usize {
        self.tuning.householder_panel.min(rows).min(cols)
    }

    /// Multiplies `c` from the left by the `count` reflections that `space` holds, in a panel of this `width`.
    pub(super) fn apply_panel(
        self,
        space: &mut HouseholderSpace<T>,
        width: usize,
        count: usize,
        c: MatMut<T>,
    ) {
        let vectors = space.vectors.matrix(c.rows(), width).split_cols(count).0;
        let overlaps = space.overlaps.matrix(width, width).block(0, 0, count, count);
        let mut shares = space.rows.zeros(count, c.cols());
        self.multiply_add(shares.reborrow(), T::one(), vectors.as_ref().transposed(), c.as_ref());
        let overlaps = Triangle { entries: overlaps.as_ref(), is_lower: false, is_unit: true };
        self.triangular(Action::Solve, overlaps, shares.reborrow());
        self.multiply_add(c, -T::one(), space.conjugates.conjugate(vectors.as_ref()), shares.as_ref());
    }

    /// Reflects the first `count` rows of `a` in their order. The other rows see nothing but products.
    pub(super) fn reflect_leading(self, mut a: MatMut<T>, count: usize, space: &mut HouseholderSpace<T>) {
        for start in (0..count).step_by(self.tuning.householder_panel) {
            let width = self.tuning.householder_panel.min(count - start);
            let a = a.corner(start, start);
            let (mut panel, spare) = space.panel(&a, width);
            let (leading, mut rest) = a.split_rows(width);

            // Side by side, the few rows that the steps pass over stay in cache.
            let mut rows = spare.matrix(width, leading.cols());
            self.copy(rows.reborrow(), leading.as_ref());
            (0..width).for_each(|k| self.reflect(rows.reborrow(), k, &mut panel));
            self.copy(leading.split_cols(width).0, rows.as_ref().split_cols(width).0);

            let (vectors, mut weights) = (panel.vectors.as_ref(), panel.weights.corner(width, 0));
            self.multiply_add(
                weights.reborrow(),
                T::one(),
                rest.as_ref(),
                panel.conjugates.conjugate(vectors),
            );
            let overlaps = Triangle { entries: panel.overlaps.as_ref(), is_lower: false, is_unit: true };
            self.triangular(Action::Solve, overlaps.transposed(), weights.reborrow().transposed());
            self.multiply_add(rest.reborrow(), -T::one(), weights.as_ref(), vectors.transposed());
        }
    }

    /// Adds to `panel` the reflection that zeroes row `k` beyond the diagonal, and finishes column `k`.
    fn reflect(self, mut a: MatMut<T>, k: usize, panel: &mut Panel<T>) {
        let (one, below, beyond) = (T::one(), a.rows() - k - 1, a.cols() - k);
        panel.vectors.column_mut(k)[..k].fill(T::zero());
        let (earlier, mut vector) = panel.vectors.reborrow().block(k, 0, beyond, k + 1).split_cols(k);
        let earlier = earlier.as_ref();
        (0..beyond).for_each(|col| vector[(col, 0)] = a[(k, k + col)]);
        self.multiply_add(
            vector.reborrow(),
            -one,
            earlier,
            panel.weights.as_ref().block(k, 0, 1, k).transposed(),
        );
        a[(k, k)] = make_reflection(vector.column_mut(0));

        let conjugate = panel.conjugates.conjugate(vector.as_ref());
        let mut overlap = panel.overlaps.reborrow().block(0, k, k, 1);
        self.multiply_add(overlap.reborrow(), one, earlier.transposed(), conjugate);
        let mut weights = panel.weights.reborrow().block(k + 1, 0, below, k + 1);
        let (earlier, mut weight) = weights.reborrow().split_cols(k);
        self.multiply_add(weight.reborrow(), one, a.as_ref().block(k + 1, k, below, beyond), conjugate);
        self.multiply_add(weight, -one, earlier.as_ref(), overlap.as_ref());

        let heads = panel.vectors.as_ref().block(k, 0, 1, k + 1).transposed();
        self.multiply_add(a.block(k + 1, k, below, 1), -one, weights.as_ref(), heads);
    }
}

/// Replaces `row` by the `u` that reflects it onto the first axis, and returns where on that axis it lands.
fn make_reflection<T: Scalar>(row: &mut [T]) -> T {
    let (norm, head) = (norm_squared(row).sqrt(), row[0].magnitude());
    if norm == 0.0 {
        return T::zero();
    }
    // Landing opposite the first entry avoids cancellation. One too small to matter has no useful phase.
    let phase = if head > norm * T::EPSILON.powi(2) { row[0].scaled(head.recip()) } else { T::one() };
    row[0] += phase.scaled(norm);
    scale(row, (norm * (norm + head)).sqrt().recip());
    -phase.scaled(norm)
}
