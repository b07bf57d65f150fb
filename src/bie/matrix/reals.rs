//! Vectors of reals in double precision, as scalars of any kind and back.

use crate::Scalar;

/// `reals` times `scale`, as scalars.
pub(super) fn scalars<T: Scalar>(reals: &[f64], scale: f64) -> impl Iterator<Item = T> {
    let parts = reals.chunks_exact(1 + usize::from(T::IS_COMPLEX));
    parts.map(move |parts| T::from_parts(parts[0] * scale, parts[parts.len() - 1] * scale))
}

pub(super) fn write_reals<T: Scalar>(scalars: &[T], scale: f64, reals: &mut [f64]) {
    for (parts, scalar) in reals.chunks_exact_mut(1 + usize::from(T::IS_COMPLEX)).zip(scalars) {
        let number = scalar.to_complex() * scale;
        parts.copy_from_slice(&[number.re, number.im][..parts.len()]);
    }
}

pub(super) fn to_reals<T: Scalar>(scalars: &[T]) -> Vec<f64> {
    let mut reals = vec![0.0; scalars.len() * (1 + usize::from(T::IS_COMPLEX))];
    write_reals(scalars, 1.0, &mut reals);
    reals
}
