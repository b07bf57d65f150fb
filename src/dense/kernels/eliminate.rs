//! Gaussian elimination with row pivoting on a narrow block.

use super::tile::vectorized;
use crate::dense::MatMut;
use crate::dense::vector::position_of_largest;
use crate::scalar::Scalar;
use crate::simd::Simd;

pub(super) fn eliminate<T: Scalar, S: Simd<Scalar = T>>(simd: S, mut a: MatMut<T>, pivots: &mut [u32]) {
    vectorized!(simd, {
        for (k, pivot) in pivots.iter_mut().enumerate() {
            let row = k + position_of_largest(&a.column(k)[k..], T::largest_part);
            *pivot = row as u32;
            if row != k {
                a.swap_rows(k, row);
            }
            let inverse = a[(k, k)].reciprocal();
            if inverse.largest_part().is_finite() {
                eliminate_column(simd, a.corner(k, k), inverse);
            } else if a[(k, k)].magnitude() < 1.0 {
                // Nothing in the column is large enough to divide by. A pivot of NaN stays, to be seen.
                a.column_mut(k)[k..].fill(T::zero());
            }
        }
    });
}

/// Turns the first column into multipliers, and subtracts those multiples of the first row from the others.
#[inline(always)]
fn eliminate_column<T: Scalar, S: Simd<Scalar = T>>(simd: S, a: MatMut<T>, inverse: T) {
    let (top, below) = a.split_rows(1);
    let (mut first, mut rest) = below.split_cols(1);
    for (v, entries) in first.column_mut(0).chunks_mut(S::WIDTH).enumerate() {
        let multipliers = simd.mul_add(simd.load(entries), simd.splat(inverse), simd.zero());
        simd.store(entries, multipliers);
        let mut rest = rest.reborrow().block(v * S::WIDTH, 0, entries.len(), top.cols() - 1);
        for col in 0..rest.cols() {
            let entries = rest.column_mut(col);
            let updated = simd.mul_add(multipliers, simd.splat(-top[(0, col + 1)]), simd.load(entries));
            simd.store(entries, updated);
        }
    }
}
