//! What all Green's functions share, for one pair of points or for eight at once.

use crate::Scalar;
use crate::simd::Lanes;
use std::f64::consts::PI;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The length `L` in the plane's `ln(L / r)`. The single layer is singular on a curve whose logarithmic
/// capacity is `L`, so `L` exceeds every distance in the unit frame.
const LOGARITHM_SCALE: f64 = 8.0;

/// A double, or several in lanes. Both give the same bits.
pub(crate) trait Real:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    fn root(self) -> Self;
    /// One over the root, in single precision.
    fn rough_inverse_root(self) -> Self;
    fn logarithm(self) -> Self;
}

impl Real for Lanes {
    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }
    #[inline(always)]
    fn rough_inverse_root(self) -> Self {
        Lanes::from_fn(
            #[inline(always)]
            |lane| self.0[lane].rough_inverse_root(),
        )
    }
    #[inline(always)]
    fn logarithm(self) -> Self {
        self.ln()
    }
}

impl Real for f64 {
    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }
    #[inline(always)]
    fn rough_inverse_root(self) -> Self {
        (self as f32).sqrt().recip().into()
    }
    /// Unlike `f64::ln` this is no call, so a loop around it can be vectorised.
    #[inline(always)]
    fn logarithm(self) -> Self {
        Lanes::splat(self).ln().0[0]
    }
}

#[inline(always)]
pub(super) fn dot<R: Real, const D: usize>(a: &[R; D], b: &[R; D]) -> R {
    let mut sum = a[0] * b[0];
    for axis in 1..D {
        sum = sum + a[axis] * b[axis];
    }
    sum
}

/// The `D` numbers of `values` from `start` on.
#[inline(always)]
pub(super) fn vector_at<R: Real, const D: usize>(values: &[R], start: usize) -> [R; D] {
    let mut vector = [values[start]; D];
    vector.copy_from_slice(&values[start..start + D]);
    vector
}

/// The measure `ω` of the unit circle or sphere.
pub(super) const fn sphere_measure(dimension: usize) -> f64 {
    if dimension == 2 { 2.0 * PI } else { 4.0 * PI }
}

/// The vector `r` between two points, and its powers. What a formula does not use is optimised away.
#[derive(Clone, Copy)]
pub(super) struct Separation<R, const D: usize> {
    pub(super) offset: [R; D],
    /// `|r|^2`.
    pub(super) square: R,
    /// `1 / |r|^2`.
    pub(super) inverse_square: R,
    /// `1 / (ω |r|^D)`: the field of a unit charge is `r` times this.
    pub(super) spread: R,
}

impl<R: Real, const D: usize> Separation<R, D> {
    #[inline(always)]
    pub(super) fn new(offset: [R; D]) -> Self {
        let square = dot(&offset, &offset);
        let inverse_square = R::from(1.0) / square;
        let power = if D == 2 { inverse_square } else { inverse_square * inverse_square.root() };
        Self { offset, square, inverse_square, spread: power * (1.0 / sphere_measure(D)) }
    }

    /// As accurate as entries of type `T` need. In space the root and the division are what an entry waits for.
    #[inline(always)]
    pub(super) fn accurate_to<T: Scalar>(offset: [R; D]) -> Self {
        if D == 2 || T::EPSILON <= f64::EPSILON {
            return Self::new(offset);
        }
        let square = dot(&offset, &offset);
        let inverse = square.rough_inverse_root();
        let inverse_square = inverse * inverse;
        Self {
            offset,
            square,
            inverse_square,
            spread: inverse_square * (inverse * (1.0 / sphere_measure(D))),
        }
    }

    #[inline(always)]
    pub(super) fn along(&self, vector: &[R; D]) -> R {
        dot(&self.offset, vector)
    }

    /// The potential `G` of a unit charge: `ln(L / |r|) / ω` in the plane, and `1 / (ω |r|)` in space.
    #[inline(always)]
    pub(super) fn potential(&self) -> R {
        if D == 2 {
            (self.inverse_square * (LOGARITHM_SCALE * LOGARITHM_SCALE)).logarithm()
                * (0.5 / sphere_measure(D))
        } else {
            self.spread * self.square
        }
    }
}

/// One end of a matrix entry.
#[derive(Clone, Copy)]
pub(super) struct End<R, const D: usize> {
    pub(super) position: [R; D],
    pub(super) normal: [R; D],
    /// The root of the quadrature weight.
    pub(super) weight: R,
    /// The axis of the node's component, times `weight`.
    pub(super) direction: [R; D],
}

/// The entries of a real, symmetric Green's function between two nodes.
///
/// With `r` running from source to target, the double layer is `(r · n_source)` times a factor that is even
/// in `r`, and the single layer's normal derivative is `-(r · n_target)` times the same factor.
pub(super) trait Layers {
    /// The single layer, which is the same in both directions.
    fn single<R: Real, const D: usize>(r: &Separation<R, D>, a: &End<R, D>, b: &End<R, D>) -> R;

    /// The double layer's even factor.
    fn even<R: Real, const D: usize>(r: &Separation<R, D>, a: &End<R, D>, b: &End<R, D>) -> R;
}
