//! The operations on a box's rows that a solve is made of.
//!
//! Each first asks for a little of the next box, which so arrives while this one is worked on.

use super::lookahead::Lookahead;
use crate::dense::{Lu, MatMut, MatRef, multiply_add};
use crate::{Parallelism, Scalar};

pub(super) struct Arithmetic<'a> {
    pub lookahead: Lookahead<'a>,
    pub parallelism: Parallelism,
}

impl Arithmetic<'_> {
    pub fn add<T: Scalar>(&self, to: &mut MatMut<T>, block: MatRef<T>, vectors: &MatMut<T>) {
        self.lookahead.advance();
        multiply_add(to.reborrow(), T::one(), block, vectors.as_ref(), self.parallelism);
    }

    pub fn subtract<T: Scalar>(&self, from: &mut MatMut<T>, block: MatRef<T>, vectors: &MatMut<T>) {
        self.lookahead.advance();
        multiply_add(from.reborrow(), -T::one(), block, vectors.as_ref(), self.parallelism);
    }

    /// Overwrites `rows` by one of the methods of `lu`.
    pub fn apply<'l, T: Scalar>(
        &self,
        method: impl FnOnce(&Lu<'l, T>, MatMut<T>, Parallelism),
        lu: &Lu<'l, T>,
        rows: &mut MatMut<T>,
    ) {
        self.lookahead.advance();
        method(lu, rows.reborrow(), self.parallelism);
    }

    /// Combines each entry with the one of `factors` for its row.
    pub fn scale<T: Scalar>(&self, rows: &mut MatMut<T>, factors: &[T], combine: impl Fn(&mut T, T)) {
        self.lookahead.advance();
        for column in 0..rows.cols() {
            rows.column_mut(column)
                .iter_mut()
                .zip(factors)
                .for_each(|(entry, &factor)| combine(entry, factor));
        }
    }

    /// Copies the rows of `active`, in `order`, to `s` and then `r`.
    pub fn gather<T: Scalar>(&self, active: &MatMut<T>, order: &[u32], s: &mut MatMut<T>, r: &mut MatMut<T>) {
        self.lookahead.advance();
        let (first, rest) = order.split_at(s.rows());
        for column in 0..active.cols() {
            let active = active.column(column);
            for (entries, places) in [(s.column_mut(column), first), (r.column_mut(column), rest)] {
                entries.iter_mut().zip(places).for_each(|(entry, &place)| *entry = active[place as usize]);
            }
        }
    }

    /// Undoes [`gather`](Self::gather).
    pub fn scatter<T: Scalar>(&self, active: &mut MatMut<T>, order: &[u32], s: &MatMut<T>, r: &MatMut<T>) {
        self.lookahead.advance();
        let (first, rest) = order.split_at(s.rows());
        for column in 0..active.cols() {
            let active = active.column_mut(column);
            for (entries, places) in [(s.column(column), first), (r.column(column), rest)] {
                entries.iter().zip(places).for_each(|(&entry, &place)| active[place as usize] = entry);
            }
        }
    }
}
