//! What all Green's functions share, for one pair of points.
//!
//! The formulas are inlined into loops over eight pairs, which the compiler vectorises.

use crate::simd::{Lanes, dispatch, keep_lanes_whole, ln, logarithms, rough_logarithms};
use crate::summation::Batch;
use std::f64::consts::{LN_2, PI};

/// `array::from_fn` for up to three entries. It leaves no call and no loop, either of which would keep the
/// loop around it from being vectorised.
macro_rules! each {
    (|$index:ident| $entry:expr) => {
        $crate::bie::kernels::separation::unrolled(
            #[inline(always)]
            |$index: usize| $entry,
        )
    };
}
pub(super) use each;

/// See [`each`].
#[inline(always)]
pub(super) fn unrolled<T: Copy, const N: usize>(entry: impl Fn(usize) -> T) -> [T; N] {
    const { assert!(N <= 3) };
    let mut array = [entry(0); N];
    if const { N > 1 } {
        array[1] = entry(1);
    }
    if const { N > 2 } {
        array[2] = entry(2);
    }
    array
}

#[inline(always)]
fn sum<const N: usize>(terms: [f64; N]) -> f64 {
    let two = if const { N > 1 } { terms[0] + terms[1] } else { terms[0] };
    if const { N > 2 } { two + terms[2] } else { two }
}

#[inline(always)]
pub(crate) fn dot<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    sum::<D>(each!(|axis| a[axis] * b[axis]))
}

#[inline(always)]
pub(crate) fn trace<const D: usize>(tensor: &[[f64; D]; D]) -> f64 {
    sum::<D>(each!(|axis| tensor[axis][axis]))
}

#[inline(always)]
pub(crate) fn scaled<const N: usize>(vector: [f64; N], factor: f64) -> [f64; N] {
    each!(|index| vector[index] * factor)
}

#[inline(always)]
pub(crate) fn plus<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    each!(|index| a[index] + b[index])
}

/// `vector` with `term` added to its entry at `index`.
#[inline(always)]
pub(crate) fn plus_at<const N: usize>(mut vector: [f64; N], index: usize, term: f64) -> [f64; N] {
    vector[index] += term;
    vector
}

/// The sum over the axes of `direction[axis]` times `tensor[axis]`.
#[inline(always)]
pub(crate) fn contract<const D: usize, const W: usize>(
    direction: &[f64; D],
    tensor: &[[f64; W]; D],
) -> [f64; W] {
    each!(|real| sum::<D>(each!(|axis| tensor[axis][real] * direction[axis])))
}

/// The tensor with `direction[axis]` times `vector` along each axis.
#[inline(always)]
pub(crate) fn outer<const D: usize, const W: usize>(direction: &[f64; D], vector: [f64; W]) -> [[f64; W]; D] {
    each!(|axis| scaled(vector, direction[axis]))
}

/// The measure `ω` of the unit circle or sphere.
#[inline(always)]
pub(crate) const fn sphere_measure(dimension: usize) -> f64 {
    if dimension == 2 { 2.0 * PI } else { 4.0 * PI }
}

/// The vector `r` between two points, and its powers. What a formula does not use is optimised away.
#[derive(Clone, Copy)]
pub(crate) struct Separation<const D: usize> {
    pub(crate) offset: [f64; D],
    /// `|r|^2`.
    pub(crate) square: f64,
    /// `1 / |r|^2`.
    pub(crate) inverse_square: f64,
    /// `1 / (ω |r|^D)`: the field of a unit charge is `r` times this.
    pub(crate) spread: f64,
    /// `ln |r|^2`, in the plane.
    logarithm: f64,
}

impl<const D: usize> Separation<D> {
    #[inline(always)]
    pub(crate) fn new(offset: [f64; D]) -> Self {
        Self::staged(offset, if const { D == 2 } { ln(dot(&offset, &offset)) } else { 0.0 })
    }

    /// Accurate to single precision. In space the root and the division are what a kernel waits for.
    #[inline(always)]
    pub(crate) fn rough(offset: [f64; D]) -> Self {
        if const { D == 2 } {
            return Self::new(offset);
        }
        let square = dot(&offset, &offset);
        let inverse = f64::from((square as f32).sqrt().recip());
        let inverse_square = inverse * inverse;
        let spread = inverse_square * (inverse * (1.0 / sphere_measure(D)));
        Self { offset, square, inverse_square, spread, logarithm: 0.0 }
    }

    /// The same bits as [`new`](Self::new), given the `logarithm` that [`stage_logarithms`] wrote.
    #[inline(always)]
    pub(crate) fn staged(offset: [f64; D], logarithm: f64) -> Self {
        let square = dot(&offset, &offset);
        let inverse_square = 1.0 / square;
        let power = if D == 2 { inverse_square } else { inverse_square * inverse_square.sqrt() };
        Self { offset, square, inverse_square, spread: power * (1.0 / sphere_measure(D)), logarithm }
    }

    /// The same distance along another `offset`.
    #[inline(always)]
    pub(crate) fn turned(self, offset: [f64; D]) -> Self {
        Self { offset, ..self }
    }

    #[inline(always)]
    pub(crate) fn along(&self, vector: &[f64; D]) -> f64 {
        dot(&self.offset, vector)
    }

    /// The potential `G` of a unit charge: `ln(L / |r|) / ω` in the plane, and `1 / (ω |r|)` in space.
    #[inline(always)]
    pub(crate) fn potential(&self, logarithm: Logarithm) -> f64 {
        if D == 2 {
            (self.logarithm - logarithm.of_square) * (-0.5 / sphere_measure(D))
        } else {
            self.spread * self.square
        }
    }
}

/// Writes `ln |r|^2` at each of `points` from each of `packs` in turn, which begin with their positions. If it `is_rough`, that is
/// in single precision.
///
/// Inside a kernel's loop, all else would wait for the logarithm, and every loop would have a copy of it.
#[inline(never)]
pub(super) fn stage_logarithms<'a, const D: usize>(
    points: impl Iterator<Item = [f64; D]>,
    packs: impl Iterator<Item = &'a [Lanes]> + Clone,
    (batch, is_rough): (&mut Batch, bool),
) {
    let count = dispatch(
        #[inline(always)]
        || {
            let mut count = 0;
            for point in points {
                for pack in packs.clone() {
                    let mut square = Lanes::splat(-0.0);
                    for axis in 0..D {
                        let offset = point[axis] - pack[axis];
                        square += offset * offset;
                    }
                    batch[count] = square;
                    count += 1;
                    keep_lanes_whole();
                }
            }
            count
        },
    );
    if is_rough { rough_logarithms(&mut batch[..count]) } else { logarithms(&mut batch[..count]) }
}

/// The length `L` in the plane's `ln(L / r)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Logarithm {
    /// `ln L^2`.
    of_square: f64,
}

impl Logarithm {
    /// `-ln r`.
    pub(crate) const PLAIN: Self = Self { of_square: 0.0 };

    /// The single layer is singular on a curve whose logarithmic capacity is `L`, and 8 exceeds every
    /// distance in the unit frame.
    pub(crate) const OF_UNIT_FRAME: Self = Self { of_square: 6.0 * LN_2 };
}

/// What Laplace's and Stokes' kernels share: a separation, and the potential of a unit charge.
pub(crate) type Harmonic<const D: usize> = (Separation<D>, f64);
