//! Vectors of reals in double precision, as scalars of any kind and back.

use crate::Scalar;

const fn reals_per_scalar<T: Scalar>() -> usize {
    if T::IS_COMPLEX { 2 } else { 1 }
}

/// `reals` times `scale`, as scalars.
pub(super) fn scalars<T: Scalar>(reals: &[f64], scale: f64) -> impl Iterator<Item = T> {
    let parts = reals.chunks_exact(reals_per_scalar::<T>());
    parts.map(move |parts| T::from_parts(parts[0] * scale, parts[parts.len() - 1] * scale))
}

pub(super) fn write_reals<T: Scalar>(scalars: &[T], scale: f64, reals: &mut [f64]) {
    for (parts, scalar) in reals.chunks_exact_mut(reals_per_scalar::<T>()).zip(scalars) {
        let number = scalar.to_complex() * scale;
        parts.copy_from_slice(&[number.re, number.im][..parts.len()]);
    }
}

pub(super) fn to_reals<T: Scalar>(scalars: &[T]) -> Vec<f64> {
    let mut reals = vec![0.0; scalars.len() * reals_per_scalar::<T>()];
    write_reals(scalars, 1.0, &mut reals);
    reals
}
