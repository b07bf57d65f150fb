//! Solving with a small triangle, and multiplying by one.
//!
//! Substitution is serial down a column, so vectors run across the right-hand sides instead: a panel holds
//! their transpose, and column `i` of the panel is unknown `i` of every system. An upper triangle is a
//! lower one with the unknowns in reverse.

use super::panel::{self, Panel};
use super::tile::{self, COLS, vectorized, with_vectors};
use crate::dense::{MatMut, MatRef};
use crate::scalar::Scalar;
use crate::simd::{Portable, Simd};

/// One triangle of a square block. The other is never read.
#[derive(Clone, Copy, Debug)]
pub(in crate::dense) struct Triangle<'a, T> {
    pub(in crate::dense) entries: MatRef<'a, T>,
    pub(in crate::dense) is_lower: bool,
    /// Whether the diagonal is ones, whatever `entries` has there.
    pub(in crate::dense) is_unit: bool,
}

impl<T> Triangle<'_, T> {
    pub(in crate::dense) fn transposed(self) -> Self {
        Self { entries: self.entries.transposed(), is_lower: !self.is_lower, ..self }
    }
}

/// Whether a matrix or its inverse is applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::dense) enum Action {
    Solve,
    Multiply,
}

pub(super) fn substitute<T: Scalar, S: Simd<Scalar = T>>(
    simd: S,
    action: Action,
    triangle: Triangle<T>,
    b: MatMut<T>,
) {
    let mut systems = b.transposed();
    if systems.rows() == 1 {
        // The sweep reads out of order, which in a large matrix would wait for memory at every turn.
        if triangle.entries.in_memory_order().strides().1 > systems.cols() as isize {
            panel::prefetch(simd, triangle.entries.in_memory_order());
        }
        return vectorized!(simd, sweep::<_, 1>(Portable::<T, 1>::NEW, action, triangle, systems));
    }
    let mut panel = Panel::new();
    while systems.rows() > 0 {
        let count = tile::next_rows::<S>(systems.rows());
        let (batch, rest) = systems.split_rows(count);
        let mut packed = panel.pack(simd, batch.as_ref());
        with_vectors!(count, sweep_panel::<S>(simd, action, triangle, packed.reborrow()));
        let result = packed.as_ref().split_rows(count).0;
        if batch.as_ref().has_contiguous_columns() {
            panel::copy(simd, batch, result);
        } else {
            panel::copy(simd, batch.transposed(), result.transposed());
        }
        systems = rest;
    }
}

fn sweep_panel<S: Simd, const V: usize>(
    simd: S,
    action: Action,
    triangle: Triangle<S::Scalar>,
    x: MatMut<S::Scalar>,
) {
    vectorized!(simd, sweep::<S, V>(simd, action, triangle, x));
}

#[inline(always)]
fn sweep<S: Simd, const V: usize>(
    simd: S,
    action: Action,
    triangle: Triangle<S::Scalar>,
    x: MatMut<S::Scalar>,
) {
    let size = x.cols();
    let (mut lower, mut x) = (triangle.entries.block(0, 0, size, size), x.block(0, 0, V * S::WIDTH, size));
    if !triangle.is_lower {
        (lower, x) = (lower.reversed_cols().transposed().reversed_cols().transposed(), x.reversed_cols());
    }
    match action {
        Action::Solve => {
            // The odd unknowns go first, where their sums are short.
            for first in 0..size % COLS {
                solve_group::<S, V, 1>(simd, lower, triangle.is_unit, &mut x, first);
            }
            for first in (size % COLS..size).step_by(COLS) {
                solve_group::<S, V, COLS>(simd, lower, triangle.is_unit, &mut x, first);
            }
        }
        Action::Multiply => {
            for i in (0..size).rev() {
                let [mut sum] = earlier_terms::<S, V, 1>(simd, lower, x.as_ref(), i);
                let diagonal = if triangle.is_unit { num_traits::one() } else { lower[(i, i)] };
                tile::add_multiple(simd, &mut sum, diagonal, &tile::load(simd, x.column(i)));
                tile::store(simd, x.column_mut(i), sum);
            }
        }
    }
}

/// What the unknowns before `first` add to the `N` equations from `first` on.
#[inline(always)]
fn earlier_terms<S: Simd, const V: usize, const N: usize>(
    simd: S,
    lower: MatRef<S::Scalar>,
    x: MatRef<S::Scalar>,
    first: usize,
) -> [[S::Vector; V]; N] {
    tile::product(simd, x.split_cols(first).0, lower.block(first, 0, N, first).transposed())
}

/// Finds the `N` unknowns from `first` on, given those before.
#[inline(always)]
fn solve_group<S: Simd, const V: usize, const N: usize>(
    simd: S,
    lower: MatRef<S::Scalar>,
    is_unit: bool,
    x: &mut MatMut<S::Scalar>,
    first: usize,
) {
    #[inline(always)]
    fn inverse<T: Scalar>(diagonal: T, is_unit: bool) -> T {
        if is_unit { T::one() } else { diagonal.reciprocal() }
    }

    let mut sums = earlier_terms::<S, V, N>(simd, lower, x.as_ref(), first);
    let (lower, mut x) = (lower.block(first, first, N, N), x.reborrow().block(0, first, V * S::WIDTH, N));
    for i in 0..N {
        let scale = inverse(lower[(i, i)], is_unit);
        let mut unknown = [simd.zero(); V];
        tile::add_multiple(simd, &mut unknown, scale, &tile::load(simd, x.column(i)));
        tile::add_multiple(simd, &mut unknown, -scale, &sums[i]);
        tile::store(simd, x.column_mut(i), unknown);
        for (later, sum) in sums.iter_mut().enumerate() {
            if later > i {
                tile::add_multiple(simd, sum, lower[(later, i)], &unknown);
            }
        }
    }
}
