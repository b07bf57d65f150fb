//! The interpolative decomposition: a few rows that span the others.
//!
//! A pivoted factorization `P A = L Q` that stops after `rank` steps has `L = [L_S; L_R]` with a triangular
//! `L_S`. Then `A_R = L_R L_S^-1 A_S` but for the residuals, and the interpolation is `T = (L_R L_S^-1)^T`.
//!
//! `L` is built in stages, each from freshly measured norms. Reflections are accurate at any tolerance. A Gram
//! matrix is much cheaper, but sees only half the digits below the largest row that it is given. So
//! reflections take the residuals down until the goal is within that reach, and a Gram matrix of the
//! residuals finishes. At a loose tolerance there are no reflections at all.

use super::buffer::Buffer;
use super::engine::{Engine, Tuning};
use super::gram::GramSpace;
use super::householder::HouseholderSpace;
use super::kernels::{Action, Triangle};
use super::vector::{largest_of, normalize, row_norms_squared};
use super::{MatMut, MatRef};
use crate::parallel::Parallelism;
use crate::scalar::Scalar;

/// Row `order[rank + j]` is close to the sum over `i` of `matrix[(i, j)]` times row `order[i]`, where
/// `rank` is the number of rows in `matrix`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interpolation<'a, T> {
    /// The skeleton rows, and then the redundant ones.
    pub(crate) order: &'a [u32],
    /// `T`, skeleton by redundant, with no gaps between its columns.
    pub(crate) matrix: MatRef<'a, T>,
}

/// Memory that [`interpolate`] reuses. What it held before has no effect on a result.
#[derive(Debug)]
pub(crate) struct Scratch<T> {
    order: Vec<u32>,
    swaps: Vec<u32>,
    norms: Vec<f64>,
    /// The Gram matrix, and in the end the interpolation.
    square: Buffer<T>,
    conjugates: Buffer<T>,
    householder: HouseholderSpace<T>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        let (order, swaps, norms, square, conjugates, householder) = Default::default();
        Self { order, swaps, norms, square, conjugates, householder }
    }
}

impl<T: Scalar> Scratch<T> {
    /// The most memory that decomposing samples of this shape makes resident.
    pub(crate) fn bytes_for(rows: usize, cols: usize) -> usize {
        let conjugates = if T::IS_COMPLEX { cols } else { 0 };
        let panels = Buffer::<T>::bytes_for(rows + 2 * cols, Tuning::MEASURED.householder_panel.min(rows));
        Buffer::<T>::bytes_for(rows, rows + conjugates) + panels
    }
}

/// Chooses skeleton rows of `samples` until no other row is further from their span than `tolerance` times
/// the largest row's norm. `samples` has contiguous columns, and is overwritten.
///
/// A tolerance below `T::EPSILON` counts as that. Samples that are not finite give rank 1 and a matrix of NaN.
pub(crate) fn interpolate<'a, T: Scalar>(
    samples: MatMut<T>,
    tolerance: f64,
    scratch: &'a mut Scratch<T>,
    parallelism: Parallelism,
) -> Interpolation<'a, T> {
    Engine::fastest(parallelism).interpolate(samples, tolerance, scratch)
}

impl<T: Scalar> Engine<'_, T> {
    pub(super) fn interpolate<'s>(
        self,
        mut a: MatMut<T>,
        tolerance: f64,
        scratch: &'s mut Scratch<T>,
    ) -> Interpolation<'s, T> {
        scratch.order.clear();
        scratch.order.extend(0..a.rows() as u32);
        let rank = if measure_rows(a.reborrow(), &mut scratch.norms) {
            self.triangularize(a.reborrow(), T::EPSILON.max(tolerance).min(1.0), scratch)
        } else {
            a.column_mut(0).fill(T::from_real(f64::NAN));
            1
        };

        let (skeleton, redundant) = a.split_cols(rank).0.split_rows(rank);
        let skeleton = Triangle { entries: skeleton.as_ref(), is_lower: true, is_unit: false };
        let mut solution = redundant.transposed();
        self.triangular(Action::Solve, skeleton.transposed(), solution.reborrow());
        let entries = scratch.square.entries(rank * solution.cols());
        self.copy(MatMut::from_columns(entries, rank, solution.cols()), solution.as_ref());
        Interpolation { order: &scratch.order, matrix: MatRef::from_columns(entries, rank, solution.cols()) }
    }

    /// Leaves `L` in the first columns of `a`, whose rows have been measured, and returns their number.
    fn triangularize(self, mut a: MatMut<T>, tolerance: f64, scratch: &mut Scratch<T>) -> usize {
        let Scratch { order, swaps, norms, square, conjugates, householder } = scratch;
        let (rows, most) = (a.rows(), a.rows().min(a.cols()));
        if most == 0 {
            return 0;
        }
        // All sizes here are squared norms. A Gram matrix resolves residuals down to `reach` times the largest,
        // so it can finish once the largest is down to `handover`.
        let goal = tolerance.powi(2) * largest_of(norms);
        let thin_reach = self.tuning.thin_gram_margin * T::EPSILON;
        let is_thin = !T::IS_DOUBLE && (2.0 * tolerance).powi(2) >= thin_reach;
        let reach = if is_thin { thin_reach } else { (self.tuning.gram_margin * T::EPSILON).min(1.0) };
        let handover = goal / reach;

        let mut rank = 0;
        loop {
            let largest = largest_of(norms);
            if largest <= goal {
                return rank;
            }
            let (finished, mut residuals) = a.corner(rank, 0).split_cols(rank);
            let space = GramSpace { gram: square, conjugates };
            swaps.clear();
            if largest <= handover {
                let columns = self.gram_pivots(residuals.as_ref(), norms, goal, swaps, space);
                self.copy(residuals.split_cols(swaps.len()).0, columns.as_ref());
            } else if rows >= self.tuning.guided_rows && rank >= rows / 32 {
                // Searching for pivots has cost about as much as a Gram matrix, which can find them all.
                let floor = handover.max(reach * largest).min(largest / 2.0);
                self.gram_pivots(residuals.as_ref(), norms, floor, swaps, space);
                self.swap_rows(residuals.reborrow(), swaps);
                self.reflect_leading(residuals, swaps.len(), householder);
            } else {
                self.reflect_largest(residuals, norms, handover, swaps, householder);
            }
            self.swap_rows(finished, swaps);
            swaps.iter().enumerate().for_each(|(k, &pivot)| order[rank..].swap(k, pivot as usize));
            rank += swaps.len();
            if largest <= handover || rank == most {
                return rank;
            }
            row_norms_squared(a.corner(rank, rank).as_ref(), norms);
        }
    }
}

/// Finds the squared norms of the rows of `a`, first scaling it if the squares of residuals could overflow
/// or underflow. Returns whether `a` is finite.
fn measure_rows<T: Scalar>(mut a: MatMut<T>, norms: &mut Vec<f64>) -> bool {
    row_norms_squared(a.as_ref(), norms);
    let safe = T::EPSILON.powi(2)..T::EPSILON.powi(-2);
    if safe.contains(&norms.iter().sum()) {
        return true;
    }
    if normalize(a.reborrow()).is_some() {
        row_norms_squared(a.as_ref(), norms);
    }
    norms.iter().all(|norm| norm.is_finite())
}
