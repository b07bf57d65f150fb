//! Eight doubles at once.
//!
//! Every operation is a branch-free pass over an array, which the compiler turns into whatever vectors
//! [`dispatch`](super::dispatch) offers. None is fused, so every processor gives the same bits.

use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

const WIDTH: usize = 8;

/// Eight independent `f64` values. Arithmetic also takes an `f64` on either side.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(transparent)]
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

    /// The lanes of each of `packs` in turn.
    #[inline(always)]
    pub(crate) fn flattened(packs: &mut [Self]) -> &mut [f64] {
        // SAFETY: `Lanes` has the layout of its array.
        unsafe { std::slice::from_raw_parts_mut(packs.as_mut_ptr().cast(), packs.len() * WIDTH) }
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

    /// Where `self` exceeds `other`. Lanes that hold NaN do not.
    #[inline(always)]
    pub(crate) fn greater_than(self, other: impl Into<Self>) -> Mask {
        let other = other.into();
        Mask(each_lane!(lane => u64::from(self.0[lane] > other.0[lane]).wrapping_neg()))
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
