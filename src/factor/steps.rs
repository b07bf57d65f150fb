//! What one box does to a vector in a solve or a product.
//!
//! The factorization is K = U^-1 X_D V^-1, where each box gives U and V two unit triangular factors: one with
//! T, and one with its couplings. A solve is V X_D^-1 U b: the boxes' parts of U on the way up the tree, and
//! of V on the way down. A product undoes the same steps in the opposite order.

use super::blocks::{Blocks, StoredBlocks};
use crate::dense::{MatMut, MatRef, multiply_add};
use crate::{Parallelism, Scalar, simd};
use std::cell::Cell;

/// About as much as a core fetches at once. It drops further hints until some of it has arrived.
const HINT_BYTES: usize = 2560;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    Solve,
    SolveTransposed,
    Apply,
    ApplyTransposed,
}

/// One box's steps on the rows `s` and `r` of some vectors.
pub(super) struct Steps<'a, T> {
    pub blocks: Blocks<&'a [u32], MatRef<'a, T>>,
    /// What the next box will read, and has not been asked for yet.
    upcoming: Cell<&'a [u8]>,
    is_symmetric: bool,
    operation: Operation,
    parallelism: Parallelism,
}

impl<'a, T: Scalar> Steps<'a, T> {
    pub fn new(
        stored: &'a StoredBlocks,
        upcoming: &'a [u8],
        operation: Operation,
        parallelism: Parallelism,
    ) -> Self {
        let is_symmetric = stored.shape.is_symmetric;
        let operation = match operation {
            Operation::SolveTransposed if is_symmetric => Operation::Solve,
            Operation::ApplyTransposed if is_symmetric => Operation::Apply,
            other => other,
        };
        Self { blocks: stored.view(), upcoming: Cell::new(upcoming), is_symmetric, operation, parallelism }
    }

    pub fn up(&self, s: &mut MatMut<T>, r: &mut MatMut<T>) {
        let Blocks { interpolation: t, lower_coupling: x_sr, upper_coupling: e, .. } = self.blocks;
        let lu = self.blocks.pivot_lu();
        match self.operation {
            Operation::Solve if self.is_symmetric => {
                self.subtract(r, t.transposed(), s);
                self.subtract(s, e.transposed(), r);
                lu.solve(r.reborrow(), self.parallelism);
            }
            Operation::Solve => {
                self.subtract(r, t.transposed(), s);
                self.fetch_ahead();
                lu.solve(r.reborrow(), self.parallelism);
                self.subtract(s, x_sr, r);
            }
            Operation::SolveTransposed => {
                self.subtract(r, t.transposed(), s);
                self.subtract(s, e.transposed(), r);
            }
            Operation::Apply => {
                self.add(s, t, r);
                self.add(r, e, s);
            }
            Operation::ApplyTransposed => {
                self.add(s, t, r);
                lu.multiply_transposed(r.reborrow(), self.parallelism);
                self.add(r, x_sr.transposed(), s);
            }
        }
        self.rescale(s);
    }

    pub fn down(&self, s: &mut MatMut<T>, r: &mut MatMut<T>) {
        let Blocks { interpolation: t, lower_coupling: x_sr, upper_coupling: e, .. } = self.blocks;
        let lu = self.blocks.pivot_lu();
        self.rescale(s);
        match self.operation {
            Operation::Solve => {
                self.subtract(r, e, s);
                self.subtract(s, t, r);
            }
            Operation::SolveTransposed => {
                self.subtract(r, x_sr.transposed(), s);
                lu.solve_transposed(r.reborrow(), self.parallelism);
                self.subtract(s, t, r);
            }
            Operation::Apply if self.is_symmetric => {
                lu.multiply(r.reborrow(), self.parallelism);
                self.add(s, e.transposed(), r);
                self.add(r, t.transposed(), s);
            }
            Operation::Apply => {
                self.add(s, x_sr, r);
                lu.multiply(r.reborrow(), self.parallelism);
                self.add(r, t.transposed(), s);
            }
            Operation::ApplyTransposed => {
                self.add(s, e.transposed(), r);
                self.add(r, t.transposed(), s);
            }
        }
    }

    /// Asks for a little more of the next box, so that it arrives while this one is worked on.
    pub fn fetch_ahead(&self) {
        let (now, later) = self.upcoming.get().split_at(HINT_BYTES.min(self.upcoming.get().len()));
        self.upcoming.set(later);
        simd::prefetch(now);
    }

    /// Converts between the box's masses and its parent's.
    fn rescale(&self, s: &mut MatMut<T>) {
        self.fetch_ahead();
        let is_solve = matches!(self.operation, Operation::Solve | Operation::SolveTransposed);
        for column in 0..s.cols() {
            let rows = s.column_mut(column).iter_mut().zip(self.blocks.growth.column(0));
            if is_solve {
                rows.for_each(|(entry, &growth)| *entry *= growth);
            } else {
                rows.for_each(|(entry, &growth)| *entry /= growth);
            }
        }
    }

    fn add(&self, to: &mut MatMut<T>, block: MatRef<T>, vectors: &MatMut<T>) {
        self.fetch_ahead();
        multiply_add(to.reborrow(), T::one(), block, vectors.as_ref(), self.parallelism);
    }

    fn subtract(&self, from: &mut MatMut<T>, block: MatRef<T>, vectors: &MatMut<T>) {
        self.fetch_ahead();
        multiply_add(from.reborrow(), -T::one(), block, vectors.as_ref(), self.parallelism);
    }
}
