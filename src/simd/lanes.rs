//! Eight doubles at once, for evaluating kernels.
//!
//! Every operation is a branch-free pass over an array, which the compiler turns into whatever vectors
//! [`dispatch`](super::dispatch) offers. None is fused, so every processor gives the same bits.

use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

const WIDTH: usize = 8;

/// Eight independent `f64` values. Arithmetic also takes an `f64` on either side.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Lanes(pub(crate) [f64; WIDTH]);

/// The outcome of a comparison in each lane, as all ones or all zeros. With `bool`s and `if`, the compiler
/// leaves part of whatever is selected in scalar instructions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mask([u64; WIDTH]);

/// `array::from_fn`, but certain to be inlined into code that has wider vectors than the crate's default.
macro_rules! each_lane {
    ($lane:ident => $value:expr) => {
        each_lane!($lane => $value; 0 1 2 3 4 5 6 7)
    };
    ($lane:ident => $value:expr; $($index:literal)*) => {
        [$({
            let $lane = $index;
            $value
        }),*]
    };
}

impl Lanes {
    /// The number of lanes.
    pub(crate) const WIDTH: usize = WIDTH;

    #[inline(always)]
    pub(crate) const fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub(crate) fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        Self(each_lane!(lane => value(lane)))
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        Self(each_lane!(lane => self.0[lane].sqrt()))
    }

    /// The sum of the lanes, in a fixed order.
    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// The sine and the cosine, within a few units of `2^-53` for angles up to a million.
    #[inline(always)]
    pub(crate) fn sin_cos(self) -> (Self, Self) {
        // Adding this rounds to a whole number, and leaves that in the last bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        // A quarter turn in two parts. Whole multiples of the first are exact.
        const QUARTER: [f64; 2] = [1.570_796_326_734_125_6, 6.077_100_506_506_192e-11];

        let shifted = self * std::f64::consts::FRAC_2_PI + ROUNDER;
        let quarters = shifted - ROUNDER;
        let x = self - quarters * QUARTER[0] - quarters * QUARTER[1];
        // Taylor's series by Horner's rule. Within an eighth of a turn, eight terms after the first are enough.
        let (square, mut sine, mut cosine) = (x * x, Self::splat(1.0), Self::splat(1.0));
        for n in [16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
            sine = 1.0 - sine * (square * (1.0 / (n * (n + 1.0))));
            cosine = 1.0 - cosine * (square * (1.0 / (n * (n - 1.0))));
        }
        sine *= x;
        let is_odd = Mask(each_lane!(lane => (shifted.0[lane].to_bits() & 1).wrapping_neg()));
        let is_opposite = Mask(each_lane!(lane => (shifted.0[lane].to_bits() >> 1 & 1).wrapping_neg()));
        let (sine, cosine) = (is_odd.select(cosine, sine), is_odd.select(-sine, cosine));
        (is_opposite.select(-sine, sine), is_opposite.select(-cosine, cosine))
    }

    /// Where `self` exceeds `other`. Lanes that hold NaN do not.
    #[inline(always)]
    pub(crate) fn greater_than(self, other: impl Into<Self>) -> Mask {
        let other = other.into();
        Mask(each_lane!(lane => u64::from(self.0[lane] > other.0[lane]).wrapping_neg()))
    }

    /// The natural logarithm, within two units in the last place for positive normal numbers.
    /// Zero and subnormal numbers give about -709 and infinity gives 710: select such lanes away.
    #[inline(always)]
    pub(crate) fn ln(self) -> Self {
        // Write x = 2^k (1 + f) with 1 + f in [1/sqrt 2, sqrt 2), and s = f / (2 + f). Then
        //     ln(1 + f) = 2 atanh s = 2 s + s r = f - s (f - r),    r = 2 s^2 / 3 + 2 s^4 / 5 + ...,
        // where the last form leaves the exact f as the leading term. As s^2 < 0.03, ten terms are enough.
        const FRACTION_BITS: u64 = (1 << 52) - 1;
        const LOWEST: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        // The last bits of 2^52 + n are those of n, which converts n without a 64-bit integer conversion.
        const INTEGERS: f64 = (1u64 << 52) as f64;

        let shifted = each_lane!(lane => self.0[lane].to_bits().wrapping_add(1f64.to_bits() - LOWEST));
        let biased = Self(each_lane!(lane => f64::from_bits(shifted[lane] >> 52 | INTEGERS.to_bits())));
        let k = biased - (INTEGERS + 1023.0);
        let f = Self(each_lane!(lane => f64::from_bits((shifted[lane] & FRACTION_BITS) + LOWEST))) - 1.0;

        let s = f / (2.0 + f);
        let z = s * s;
        let w = z * z;
        let v = w * w;
        // Estrin's scheme: a kernel waits for the longest chain of operations, and not for their number.
        let low = (2.0 / 3.0 + z * (2.0 / 5.0)) + w * (2.0 / 7.0 + z * (2.0 / 9.0));
        let middle = (2.0 / 11.0 + z * (2.0 / 13.0)) + w * (2.0 / 15.0 + z * (2.0 / 17.0));
        let high = middle + v * (2.0 / 19.0 + z * (2.0 / 21.0));
        k * std::f64::consts::LN_2 + (f - (s * f - (s * z) * (low + v * high)))
    }
}

impl Mask {
    /// `chosen` in the lanes where the comparison held, and `otherwise` in the rest.
    #[inline(always)]
    pub(crate) fn select(self, chosen: impl Into<Lanes>, otherwise: impl Into<Lanes>) -> Lanes {
        let (chosen, otherwise) = (chosen.into(), otherwise.into());
        Lanes(each_lane!(lane => {
            let (chosen, otherwise) = (chosen.0[lane], otherwise.0[lane]);
            f64::from_bits(chosen.to_bits() & self.0[lane] | otherwise.to_bits() & !self.0[lane])
        }))
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::splat(value)
    }
}

impl Neg for Lanes {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(each_lane!(lane => -self.0[lane]))
    }
}

macro_rules! operator {
    ($Operator:ident $method:ident, $Assign:ident $assign:ident) => {
        impl<Other: Into<Lanes>> $Operator<Other> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                let other = other.into();
                Self(each_lane!(lane => self.0[lane].$method(other.0[lane])))
            }
        }

        impl $Operator<Lanes> for f64 {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::splat(self).$method(other)
            }
        }

        impl<Other: Into<Lanes>> $Assign<Other> for Lanes {
            #[inline(always)]
            fn $assign(&mut self, other: Other) {
                *self = self.$method(other);
            }
        }
    };
}

operator!(Add add, AddAssign add_assign);
operator!(Sub sub, SubAssign sub_assign);
operator!(Mul mul, MulAssign mul_assign);
operator!(Div div, DivAssign div_assign);
