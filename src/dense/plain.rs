//! Unblocked products, LU and interpolation.

use super::{MatMut, MatRef};
use crate::{Parallelism, Scalar};

/// `y += alpha x`.
#[inline(always)]
pub(crate) fn add_scaled<T: Scalar>(y: &mut [T], alpha: f64, x: &[T]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += x.scaled(alpha));
}

/// `c += alpha a b`.
pub(crate) fn multiply_add<T: Scalar>(
    mut c: MatMut<T>,
    alpha: T,
    a: MatRef<T>,
    b: MatRef<T>,
    _: Parallelism,
) {
    assert_eq!((c.rows(), c.cols(), a.cols()), (a.rows(), b.cols(), b.rows()));
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    if std::any::TypeId::of::<T>() == std::any::TypeId::of::<f64>() && n > 1 {
        let signed = |(row, col): (usize, usize)| (row as isize, col as isize);
        let (sa, sb, sc) = (signed(a.strides()), signed(b.strides()), signed(c.as_ref().strides()));
        let (pa, pb, pc) =
            (a.address(0, 0).cast(), b.address(0, 0).cast(), c.as_ref().address(0, 0) as *mut f64);
        // SAFETY: the scalar is f64, and the shapes and strides are those of the views.
        return unsafe {
            matrixmultiply::dgemm(
                m,
                k,
                n,
                alpha.to_complex().re,
                pa,
                sa.0,
                sa.1,
                pb,
                sb.0,
                sb.1,
                1.0,
                pc,
                sc.0,
                sc.1,
            )
        };
    }
    for j in 0..n {
        for p in 0..k {
            let factor = alpha * b[(p, j)];
            (0..m).for_each(|i| c[(i, j)] += a[(i, p)] * factor);
        }
    }
}

/// Factors `a` in place as `P a = L U`.
pub(crate) fn lu_factor<T: Scalar>(mut a: MatMut<T>, pivots: &mut [u32], _: Parallelism) {
    let n = a.rows();
    for k in 0..n {
        let size = |i: usize| a[(i, k)].magnitude();
        let pivot = (k..n).fold(k, |best, i| if size(i) > size(best) { i } else { best });
        pivots[k] = pivot as u32;
        a.swap_rows(k, pivot);
        let diagonal = a[(k, k)];
        if diagonal != T::zero() {
            (k + 1..n).for_each(|i| a[(i, k)] /= diagonal);
            let (left, mut right) = a.reborrow().split_cols(k + 1);
            for j in 0..right.cols() {
                let factor = right[(k, j)];
                (k + 1..n).for_each(|i| right[(i, j)] -= left[(i, k)] * factor);
            }
        }
    }
}

/// The factors that [`lu_factor`] left.
#[derive(Clone, Copy)]
pub(crate) struct Lu<'a, T> {
    factors: MatRef<'a, T>,
    pivots: &'a [u32],
}

fn triangle<T: Scalar>(t: MatRef<T>, lower: bool, unit: bool, solve: bool, b: &mut MatMut<T>) {
    let n = t.rows();
    for j in 0..b.cols() {
        for step in 0..n {
            let k = if lower == solve { step } else { n - 1 - step };
            if solve && !unit {
                b[(k, j)] /= t[(k, k)];
            }
            let factor = if solve { -b[(k, j)] } else { b[(k, j)] };
            (if lower { k + 1..n } else { 0..k }).for_each(|i| b[(i, j)] += t[(i, k)] * factor);
            if !solve && !unit {
                b[(k, j)] *= t[(k, k)];
            }
        }
    }
}

impl<'a, T: Scalar> Lu<'a, T> {
    pub(crate) fn new(factors: MatRef<'a, T>, pivots: &'a [u32]) -> Self {
        Self { factors, pivots }
    }

    pub(crate) fn solve(&self, mut b: MatMut<T>, _: Parallelism) {
        (0..b.rows()).for_each(|k| b.swap_rows(k, self.pivots[k] as usize));
        triangle(self.factors, true, true, true, &mut b);
        triangle(self.factors, false, false, true, &mut b);
    }

    pub(crate) fn solve_transposed(&self, mut b: MatMut<T>, _: Parallelism) {
        triangle(self.factors.transposed(), true, false, true, &mut b);
        triangle(self.factors.transposed(), false, true, true, &mut b);
        (0..b.rows()).rev().for_each(|k| b.swap_rows(k, self.pivots[k] as usize));
    }

    pub(crate) fn multiply(&self, mut b: MatMut<T>, _: Parallelism) {
        triangle(self.factors, false, false, false, &mut b);
        triangle(self.factors, true, true, false, &mut b);
        (0..b.rows()).rev().for_each(|k| b.swap_rows(k, self.pivots[k] as usize));
    }

    pub(crate) fn multiply_transposed(&self, mut b: MatMut<T>, _: Parallelism) {
        (0..b.rows()).for_each(|k| b.swap_rows(k, self.pivots[k] as usize));
        triangle(self.factors.transposed(), false, true, false, &mut b);
        triangle(self.factors.transposed(), true, false, false, &mut b);
    }
}

/// Memory that [`interpolate`] reuses.
pub(crate) struct Scratch<T> {
    order: Vec<u32>,
    columns: Vec<T>,
    matrix: Vec<T>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self { order: Vec::new(), columns: Vec::new(), matrix: Vec::new() }
    }
}

/// Row `order[rank + j]` is close to the sum over `i` of `matrix[(i, j)]` times row `order[i]`.
pub(crate) struct Interpolation<'a, T> {
    pub(crate) order: &'a [u32],
    pub(crate) rank: usize,
    pub(crate) matrix: MatRef<'a, T>,
}

/// Chooses rows of `samples` that span the others to `tolerance`.
pub(crate) fn interpolate<'a, T: Scalar>(
    samples: MatMut<T>,
    tolerance: f64,
    scratch: &'a mut Scratch<T>,
    _: Parallelism,
) -> Interpolation<'a, T> {
    let (n, m) = (samples.rows(), samples.cols());
    let Scratch { order, columns, matrix } = scratch;
    order.clear();
    order.extend(0..n as u32);
    columns.resize(n * m, T::zero());
    let mut a = MatMut::from_columns(columns, m, n);
    a.copy_from(samples.as_ref().transposed());
    let (mut rank, mut limit) = (0, 0.0);
    while rank < n.min(m) {
        let norm = |j| a.column(j)[rank..].iter().map(|x| x.magnitude_squared()).sum::<f64>().sqrt();
        let (pivot, size) = (rank..n)
            .map(|j| (j, norm(j)))
            .fold((rank, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        if rank == 0 {
            limit = tolerance * size;
        }
        if size <= limit || size == 0.0 {
            break;
        }
        order.swap(rank, pivot);
        a.reborrow().transposed().swap_rows(rank, pivot);
        let (mut left, mut right) = a.reborrow().split_cols(rank + 1);
        let v = &mut left.column_mut(rank)[rank..];
        let head = v[0].magnitude();
        let phase = if head > 0.0 { v[0].scaled(1.0 / head) } else { T::one() };
        v.iter_mut().for_each(|x| *x = x.scaled(1.0 / size));
        v[0] += phase;
        for j in 0..right.cols() {
            let y = &mut right.column_mut(j)[rank..];
            let dot = v.iter().zip(&*y).fold(T::zero(), |sum, (v, &y)| sum + v.conjugate() * y);
            let factor = dot.scaled(size / (size + head));
            y.iter_mut().zip(&*v).for_each(|(y, &v)| *y -= v * factor);
        }
        v[0] = -phase.scaled(size);
        rank += 1;
    }
    matrix.resize(rank * (n - rank), T::zero());
    let mut result = MatMut::from_columns(matrix, rank, n - rank);
    result.copy_from(a.as_ref().block(0, rank, rank, n - rank));
    triangle(a.as_ref().block(0, 0, rank, rank), false, false, true, &mut result);
    Interpolation { order, rank, matrix: MatRef::from_columns(matrix, rank, n - rank) }
}
