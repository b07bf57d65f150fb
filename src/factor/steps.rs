//! What one box does to a vector in a solve or a product.
//!
//! The factorization is K = U^-1 X_D V^-1, where each box gives U and V two unit triangular factors: one with
//! T, and one with its couplings. A solve is V X_D^-1 U b: the boxes' parts of U on the way up the tree, and
//! of V on the way down. A product undoes the same steps in the opposite order.

use super::arithmetic::Arithmetic;
use super::blocks::{Blocks, StoredBlocks};
use crate::Scalar;
use crate::dense::{Lu, MatMut, MatRef};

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
    is_symmetric: bool,
    operation: Operation,
}

impl<'a, T: Scalar> Steps<'a, T> {
    pub fn new(stored: &'a StoredBlocks, operation: Operation) -> Self {
        let is_symmetric = stored.shape.is_symmetric;
        let operation = match operation {
            Operation::SolveTransposed if is_symmetric => Operation::Solve,
            Operation::ApplyTransposed if is_symmetric => Operation::Apply,
            other => other,
        };
        Self { blocks: stored.view(), is_symmetric, operation }
    }

    pub fn up(&self, rows: &Arithmetic, s: &mut MatMut<T>, r: &mut MatMut<T>) {
        let Blocks { interpolation: t, lower_coupling: x_sr, upper_coupling: e, .. } = self.blocks;
        let lu = self.blocks.pivot_lu();
        match self.operation {
            Operation::Solve if self.is_symmetric => {
                rows.subtract(r, t.transposed(), s);
                rows.subtract(s, e.transposed(), r);
                rows.apply(Lu::solve, &lu, r);
            }
            Operation::Solve => {
                rows.subtract(r, t.transposed(), s);
                rows.apply(Lu::solve, &lu, r);
                rows.subtract(s, x_sr, r);
            }
            Operation::SolveTransposed => {
                rows.subtract(r, t.transposed(), s);
                rows.subtract(s, e.transposed(), r);
            }
            Operation::Apply => {
                rows.add(s, t, r);
                rows.add(r, e, s);
            }
            Operation::ApplyTransposed => {
                rows.add(s, t, r);
                rows.apply(Lu::multiply_transposed, &lu, r);
                rows.add(r, x_sr.transposed(), s);
            }
        }
        self.rescale(rows, s);
    }

    pub fn down(&self, rows: &Arithmetic, s: &mut MatMut<T>, r: &mut MatMut<T>) {
        let Blocks { interpolation: t, lower_coupling: x_sr, upper_coupling: e, .. } = self.blocks;
        let lu = self.blocks.pivot_lu();
        self.rescale(rows, s);
        match self.operation {
            Operation::Solve => {
                rows.subtract(r, e, s);
                rows.subtract(s, t, r);
            }
            Operation::SolveTransposed => {
                rows.subtract(r, x_sr.transposed(), s);
                rows.apply(Lu::solve_transposed, &lu, r);
                rows.subtract(s, t, r);
            }
            Operation::Apply if self.is_symmetric => {
                rows.apply(Lu::multiply, &lu, r);
                rows.add(s, e.transposed(), r);
                rows.add(r, t.transposed(), s);
            }
            Operation::Apply => {
                rows.add(s, x_sr, r);
                rows.apply(Lu::multiply, &lu, r);
                rows.add(r, t.transposed(), s);
            }
            Operation::ApplyTransposed => {
                rows.add(s, e.transposed(), r);
                rows.add(r, t.transposed(), s);
            }
        }
    }

    /// Converts between the box's masses and its parent's.
    fn rescale(&self, rows: &Arithmetic, s: &mut MatMut<T>) {
        let growth = self.blocks.growth.column(0);
        match self.operation {
            Operation::Solve | Operation::SolveTransposed => rows.scale(s, growth, T::mul_assign),
            Operation::Apply | Operation::ApplyTransposed => rows.scale(s, growth, T::div_assign),
        }
    }
}
