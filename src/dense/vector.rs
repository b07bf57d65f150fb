//! Passes over slices, which the compiler vectorises by itself.

use super::{MatMut, MatRef};
use crate::scalar::Scalar;
use crate::simd;

/// The first position at which `size` is largest, to six digits.
#[inline(always)]
pub(super) fn position_of_largest<T: Copy>(entries: &[T], size: impl Fn(T) -> f64) -> usize {
    // Positive doubles are ordered as their bits. With the position in the low half of the bits, one integer
    // maximum does it all, and there is no branch to mispredict.
    const LOW: i64 = u32::MAX as i64;
    let mut best = i64::MIN;
    for (position, &entry) in entries.iter().enumerate() {
        best = best.max((size(entry).to_bits() as i64 | LOW) ^ position as i64);
    }
    (!best & LOW) as usize
}

/// The largest of `norms`, to six digits: the one that would be the next pivot.
#[inline(always)]
pub(super) fn largest_of(norms: &[f64]) -> f64 {
    norms[position_of_largest(norms, |norm| norm)]
}

/// The square of the norm of `entries`.
pub(super) fn norm_squared<T: Scalar>(entries: &[T]) -> f64 {
    let mut sums = [0.0; 8];
    let (chunks, rest) = entries.as_chunks::<8>();
    chunks.iter().for_each(|chunk| add_squares(&mut sums, 1.0, chunk));
    add_squares(&mut sums, 1.0, rest);
    sums.iter().sum()
}

/// Sets `norms` to the squared norms of the rows of `a`.
pub(super) fn row_norms_squared<T: Scalar>(a: MatRef<T>, norms: &mut Vec<f64>) {
    norms.clear();
    norms.resize(a.rows(), 0.0);
    simd::dispatch(
        #[inline(always)]
        || {
            for col in 0..a.cols() {
                add_squares(norms, 1.0, a.column(col));
            }
        },
    );
}

/// `sums += sign |entries|^2`.
#[inline(always)]
pub(super) fn add_squares<T: Scalar>(sums: &mut [f64], sign: f64, entries: &[T]) {
    for (sum, entry) in sums.iter_mut().zip(entries) {
        *sum += sign * entry.magnitude_squared();
    }
}

/// `entries *= factor`.
#[inline(always)]
pub(super) fn scale<T: Scalar>(entries: &mut [T], factor: f64) {
    entries.iter_mut().for_each(|entry| *entry = entry.scaled(factor));
}

/// Divides `a` twice by the power of two that brings its largest entry near 1, which changes no digit. Returns
/// that power, whose square may be out of range, or `None` if `a` is zero.
pub(super) fn normalize<T: Scalar>(mut a: MatMut<T>) -> Option<f64> {
    let entries = (0..a.cols()).flat_map(|col| a.column(col));
    let largest = entries.fold(0.0, |largest, entry| entry.largest_part().max(largest));
    let root = (largest > 0.0).then(|| 2f64.powi((largest.log2() / 2.0) as i32))?;
    for col in 0..a.cols() {
        (0..2).for_each(|_| scale(a.column_mut(col), root.recip()));
    }
    Some(root)
}
