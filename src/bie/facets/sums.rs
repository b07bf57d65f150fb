//! Sums over the sources that flat panels stand for.

use crate::bie::kernels::{Reading, Strengths, Summand};
use crate::bie::setting::Setting;
use crate::summation::Cloud;

/// An entry of a density. The real equations leave the imaginary part zero.
pub(super) type Value = nalgebra::Complex<f64>;

/// The value and gradient, or the velocity and pressure, of a single layer.
pub(super) const SINGLE_FIELD: (Strengths, Reading) = (Strengths::Single, Reading::Field);

/// The `N` reals of a reading at each of `targets`, of `sources` with these `strengths`.
pub(super) fn sum<const N: usize>(
    setting: &Setting<3>,
    (carried, reading): (Strengths, Reading),
    (sources, strengths): (&Cloud<3>, &[f64]),
    targets: &Cloud<3>,
    tolerance: f64,
) -> Vec<[f64; N]> {
    debug_assert_eq!(setting.kernels.length(reading), N);
    let summand = Summand(&*setting.kernels, carried, reading);
    sources.sum(&summand, strengths, targets, tolerance, setting.resources.parallelism).as_chunks().0.to_vec()
}
