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

    pub fn up(&self, arithmetic: &Arithmetic, s: &mut MatMut<T>, r: &mut MatMut<T>) {
        let Blocks { interpolation: t, lower_coupling: x_sr, upper_coupling: e, .. } = self.blocks;
        let lu = self.blocks.pivot_lu();
        match self.operation {
            Operation::Solve if self.is_symmetric => {
                arithmetic.subtract(r, t.transposed(), s);
                arithmetic.subtract(s, e.transposed(), r);
                arithmetic.apply(Lu::solve, &lu, r);
            }
            Operation::Solve => {
                arithmetic.subtract(r, t.transposed(), s);
                arithmetic.apply(Lu::solve, &lu, r);
                arithmetic.subtract(s, x_sr, r);
            }
            Operation::SolveTransposed => {
                arithmetic.subtract(r, t.transposed(), s);
                arithmetic.subtract(s, e.transposed(), r);
            }
            Operation::Apply => {
                arithmetic.add(s, t, r);
                arithmetic.add(r, e, s);
            }
            Operation::ApplyTransposed => {
                arithmetic.add(s, t, r);
                arithmetic.apply(Lu::multiply_transposed, &lu, r);
                arithmetic.add(r, x_sr.transposed(), s);
            }
        }
        self.rescale(arithmetic, s);
    }

    pub fn down(&self, arithmetic: &Arithmetic, s: &mut MatMut<T>, r: &mut MatMut<T>) {
        let Blocks { interpolation: t, lower_coupling: x_sr, upper_coupling: e, .. } = self.blocks;
        let lu = self.blocks.pivot_lu();
        self.rescale(arithmetic, s);
        match self.operation {
            Operation::Solve => {
                arithmetic.subtract(r, e, s);
                arithmetic.subtract(s, t, r);
            }
            Operation::SolveTransposed => {
                arithmetic.subtract(r, x_sr.transposed(), s);
                arithmetic.apply(Lu::solve_transposed, &lu, r);
                arithmetic.subtract(s, t, r);
            }
            Operation::Apply if self.is_symmetric => {
                arithmetic.apply(Lu::multiply, &lu, r);
                arithmetic.add(s, e.transposed(), r);
                arithmetic.add(r, t.transposed(), s);
            }
            Operation::Apply => {
                arithmetic.add(s, x_sr, r);
                arithmetic.apply(Lu::multiply, &lu, r);
                arithmetic.add(r, t.transposed(), s);
            }
            Operation::ApplyTransposed => {
                arithmetic.add(s, e.transposed(), r);
                arithmetic.add(r, t.transposed(), s);
            }
        }
    }

    /// Converts between the box's masses and its parent's.
    fn rescale(&self, arithmetic: &Arithmetic, s: &mut MatMut<T>) {
        let growth = self.blocks.growth.column(0);
        match self.operation {
            Operation::Solve | Operation::SolveTransposed => arithmetic.scale(s, growth, T::mul_assign),
            Operation::Apply | Operation::ApplyTransposed => arithmetic.scale(s, growth, T::div_assign),
        }
    }
}
