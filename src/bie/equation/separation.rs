//! What all Green's functions share, for one pair of points or for eight at once.

use crate::Scalar;
use crate::simd::Lanes;
use crate::summation::Entry;
use std::f64::consts::PI;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The length `L` in the plane's `ln(L / r)`. The single layer is singular on a curve whose logarithmic
/// capacity is `L`, so `L` exceeds every distance in the unit frame.
const LOGARITHM_SCALE: f64 = 8.0;

/// A double, or several in lanes. Both give the same bits.
pub(crate) trait Real:
    Entry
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
    /// 1 if the two are equal, and otherwise 0.
    fn equals(self, other: Self) -> Self;
    fn sine_and_cosine(self) -> (Self, Self);
    /// Functions that have no form in lanes, one lane at a time.
    fn map<const N: usize>(self, functions: impl Fn(f64) -> [f64; N]) -> [Self; N];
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
    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        ((self - other) * (self - other)).greater_than(0.0).select(0.0, 1.0)
    }
    #[inline(always)]
    fn sine_and_cosine(self) -> (Self, Self) {
        self.sin_cos()
    }
    fn map<const N: usize>(self, functions: impl Fn(f64) -> [f64; N]) -> [Self; N] {
        let values = self.0.map(functions);
        std::array::from_fn(|index| Lanes::from_fn(|lane| values[lane][index]))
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
    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        f64::from(self == other)
    }
    #[inline(always)]
    fn sine_and_cosine(self) -> (Self, Self) {
        let (sine, cosine) = Lanes::splat(self).sin_cos();
        (sine.0[0], cosine.0[0])
    }
    fn map<const N: usize>(self, functions: impl Fn(f64) -> [f64; N]) -> [Self; N] {
        functions(self)
    }
}

#[inline(always)]
pub(crate) fn dot<R: Real, const D: usize>(a: &[R; D], b: &[R; D]) -> R {
    let mut sum = a[0] * b[0];
    for axis in 1..D {
        sum = sum + a[axis] * b[axis];
    }
    sum
}

/// `array::from_fn`, but certain to be inlined into code that has wider vectors than the crate's default.
#[inline(always)]
pub(crate) fn each<T: Copy, const N: usize>(entry: impl Fn(usize) -> T) -> [T; N] {
    let mut array = [entry(0); N];
    for (index, slot) in array.iter_mut().enumerate().skip(1) {
        *slot = entry(index);
    }
    array
}

#[inline(always)]
pub(crate) fn scaled<R: Real, const N: usize>(mut vector: [R; N], factor: R) -> [R; N] {
    for entry in &mut vector {
        *entry = *entry * factor;
    }
    vector
}

#[inline(always)]
pub(crate) fn plus<R: Real, const N: usize>(mut a: [R; N], b: [R; N]) -> [R; N] {
    for index in 0..N {
        a[index] = a[index] + b[index];
    }
    a
}

/// The sum over the axes of `direction[axis]` times `tensor[axis]`.
#[inline(always)]
pub(crate) fn contract<R: Real, const D: usize, const W: usize>(
    direction: &[R; D],
    tensor: &[[R; W]; D],
) -> [R; W] {
    let mut sum = scaled(tensor[0], direction[0]);
    for axis in 1..D {
        sum = plus(sum, scaled(tensor[axis], direction[axis]));
    }
    sum
}

/// The tensor with `direction[axis]` times `vector` along each axis.
#[inline(always)]
pub(crate) fn outer<R: Real, const D: usize, const W: usize>(
    direction: &[R; D],
    vector: [R; W],
) -> [[R; W]; D] {
    let mut tensor = [vector; D];
    for axis in 0..D {
        tensor[axis] = scaled(vector, direction[axis]);
    }
    tensor
}

/// The measure `ω` of the unit circle or sphere.
pub(crate) const fn sphere_measure(dimension: usize) -> f64 {
    if dimension == 2 { 2.0 * PI } else { 4.0 * PI }
}

/// The vector `r` between two points, and its powers. What a formula does not use is optimised away.
#[derive(Clone, Copy)]
pub(crate) struct Separation<R, const D: usize> {
    pub(crate) offset: [R; D],
    /// `|r|^2`.
    pub(crate) square: R,
    /// `1 / |r|^2`.
    pub(crate) inverse_square: R,
    /// `1 / (ω |r|^D)`: the field of a unit charge is `r` times this.
    pub(crate) spread: R,
}

impl<R: Real, const D: usize> Separation<R, D> {
    #[inline(always)]
    pub(crate) fn new(offset: [R; D]) -> Self {
        let square = dot(&offset, &offset);
        let inverse_square = R::from(1.0) / square;
        let power = if D == 2 { inverse_square } else { inverse_square * inverse_square.root() };
        Self { offset, square, inverse_square, spread: power * (1.0 / sphere_measure(D)) }
    }

    /// As accurate as entries of type `T` need. In space the root and the division are what an entry waits for.
    #[inline(always)]
    pub(crate) fn accurate_to<T: Scalar>(offset: [R; D]) -> Self {
        if D == 2 || T::IS_DOUBLE {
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
    pub(crate) fn along(&self, vector: &[R; D]) -> R {
        dot(&self.offset, vector)
    }

    /// The potential `G` of a unit charge: `ln(L / |r|) / ω` in the plane, and `1 / (ω |r|)` in space.
    #[inline(always)]
    pub(crate) fn potential(&self) -> R {
        if D == 2 {
            // From the square, it need not wait for the division.
            (self.square * (1.0 / (LOGARITHM_SCALE * LOGARITHM_SCALE))).logarithm()
                * (-0.5 / sphere_measure(D))
        } else {
            self.spread * self.square
        }
    }
}
