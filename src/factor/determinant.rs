//! Determinants, as logarithms so that they cannot overflow.

use crate::Scalar;
use nalgebra::Complex;

/// A determinant, which equals `phase * exp(ln_magnitude)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LogDeterminant<T> {
    /// The natural logarithm of its absolute value.
    pub ln_magnitude: f64,
    /// Its sign if it is real, and otherwise a complex number of absolute value 1.
    pub phase: T,
}

impl<T: Scalar> LogDeterminant<T> {
    /// The product of `factors`, none of which is zero, divided by that of the positive `divisors`.
    pub(super) fn of(factors: impl Iterator<Item = T>, divisors: impl Iterator<Item = f64>) -> Self {
        let mut phase = T::one();
        let magnitudes = factors.map(|factor| {
            phase *= factor / T::from_real(factor.magnitude());
            factor.magnitude()
        });
        Self { ln_magnitude: ln_of_product(magnitudes) - ln_of_product(divisors), phase }
    }

    /// The same number in the widest scalar, which [`narrowed`](Self::narrowed) turns back exactly.
    pub(super) fn widened(self) -> LogDeterminant<Complex<f64>> {
        LogDeterminant { ln_magnitude: self.ln_magnitude, phase: self.phase.to_complex() }
    }

    pub(super) fn narrowed(wide: LogDeterminant<Complex<f64>>) -> Self {
        Self { ln_magnitude: wide.ln_magnitude, phase: T::from_parts(wide.phase.re, wide.phase.im) }
    }

    pub(super) fn times(self, other: Self) -> Self {
        let phase = self.phase * other.phase;
        Self {
            ln_magnitude: self.ln_magnitude + other.ln_magnitude,
            phase: phase / T::from_real(phase.magnitude()),
        }
    }
}

/// Takes a logarithm only when the running product is about to leave the normal range.
fn ln_of_product(factors: impl Iterator<Item = f64>) -> f64 {
    let (logarithm, product) = factors.fold((0.0, 1.0), |(logarithm, product): (f64, f64), factor| {
        if (product * factor).is_normal() {
            (logarithm, product * factor)
        } else {
            (logarithm + product.ln(), factor)
        }
    });
    logarithm + product.ln()
}
