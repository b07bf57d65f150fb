//! Elementary functions with no call and no branch, so that a loop around them can be vectorised.

use super::{Lanes, dispatch};

/// The sine and the cosine, within a few units of `2^-53` for angles up to a million.
#[inline(always)]
pub(crate) fn sin_cos(angle: f64) -> (f64, f64) {
    // Adding this rounds to a whole number, and leaves that in the last bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    // A quarter turn in two parts. Whole multiples of the first are exact.
    const QUARTER: [f64; 2] = [1.570_796_326_734_125_6, 6.077_100_506_506_192e-11];

    let shifted = angle * std::f64::consts::FRAC_2_PI + ROUNDER;
    let quarters = shifted - ROUNDER;
    let x = angle - quarters * QUARTER[0] - quarters * QUARTER[1];

    // Taylor's series. Within an eighth of a turn, eight terms after the first are enough.
    let square = x * x;
    let sine = x + (x * square) * polynomial(square, const { taylor(3) });
    let cosine = 1.0 + square * polynomial(square, const { taylor(2) });

    let (is_odd, sign) = ((shifted.to_bits() & 1).wrapping_neg(), shifted.to_bits() >> 1 << 63);
    let turned =
        |odd: f64, even: f64| f64::from_bits((odd.to_bits() & is_odd | even.to_bits() & !is_odd) ^ sign);
    (turned(cosine, sine), turned(-sine, cosine))
}

/// `-1 / n!`, `1 / (n + 2)!` and so on, from the `first` n.
const fn taylor(first: usize) -> [f64; 8] {
    let (mut terms, mut factorial, mut n) = ([0.0; 8], 1.0, 2);
    while n < first + 2 * terms.len() - 1 {
        factorial *= n as f64;
        if n >= first && (n - first).is_multiple_of(2) {
            let index = (n - first) / 2;
            terms[index] = if index.is_multiple_of(2) { -1.0 } else { 1.0 } / factorial;
        }
        n += 1;
    }
    terms
}

/// By Estrin's scheme: a kernel waits for the longest chain of operations, and not for their number.
#[inline(always)]
fn polynomial(x: f64, c: [f64; 8]) -> f64 {
    let square = x * x;
    let low = (c[0] + x * c[1]) + square * (c[2] + x * c[3]);
    let high = (c[4] + x * c[5]) + square * (c[6] + x * c[7]);
    low + (square * square) * high
}

/// The natural logarithm, within two units in the last place for positive normal numbers.
/// Zero and subnormal numbers give about -709, and infinity gives 710.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    ln_of_reduced(reduced(x))
}

/// Replaces each of `values` by its [`ln`].
///
/// A logarithm is one long chain of operations. In two short loops the processor overlaps many of them.
#[inline(never)]
pub(crate) fn logarithms(values: &mut [Lanes]) {
    const CHUNK: usize = 16;
    dispatch(
        #[inline(always)]
        move || {
            let [mut exponents, mut ratios] = [[0.0; CHUNK * Lanes::WIDTH]; 2];
            for values in values.chunks_mut(CHUNK).map(Lanes::flattened) {
                for ((value, k), s) in values.iter_mut().zip(&mut exponents).zip(&mut ratios) {
                    [*k, *value, *s] = reduced(*value);
                }
                for ((value, &k), &s) in values.iter_mut().zip(&exponents).zip(&ratios) {
                    *value = ln_of_reduced([k, *value, s]);
                }
            }
        },
    );
}

/// The same in single precision, unless a value is beyond the range of that.
#[inline(never)]
pub(crate) fn rough_logarithms(values: &mut [Lanes]) {
    const CHUNK: usize = 32;
    for values in values.chunks_mut(CHUNK) {
        let reals = Lanes::flattened(values);
        let is_done = dispatch(
            #[inline(always)]
            move || {
                let (mut singles, mut are_in_range) = ([0.0; CHUNK * Lanes::WIDTH], true);
                for (single, &real) in singles.iter_mut().zip(&*reals) {
                    *single = real as f32;
                    are_in_range &= ((real > 1e-37) | (real == 0.0)) & (real < 1e37);
                }
                if are_in_range {
                    for single in &mut singles[..reals.len()] {
                        *single = single_ln(*single);
                    }
                    for (real, single) in reals.iter_mut().zip(&singles) {
                        *real = f64::from(*single);
                    }
                }
                are_in_range
            },
        );
        if !is_done {
            logarithms(values);
        }
    }
}

/// As [`ln`] does it, with four terms.
#[inline(always)]
fn single_ln(x: f32) -> f32 {
    let power = x.to_bits().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) & (u32::MAX << 23);
    let reduced = f32::from_bits(x.to_bits().wrapping_sub(power));
    let s = (reduced - 1.0) / (reduced + 1.0);
    let z = s * s;
    (power as i32 >> 23) as f32 * std::f32::consts::LN_2
        + s * ((2.0 + z * (2.0 / 3.0)) + (z * z) * (2.0 / 5.0 + z * (2.0 / 7.0)))
}

/// `k`, `f` and `s = f / (2 + f)`, where `x = 2^k (1 + f)` with `1 + f` in `[1/sqrt 2, sqrt 2)`.
#[inline(always)]
fn reduced(x: f64) -> [f64; 3] {
    const FRACTION_BITS: u64 = (1 << 52) - 1;
    const LOWEST: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    // The last bits of 2^52 + n are those of n, which converts n without a 64-bit integer conversion.
    const INTEGERS: f64 = (1u64 << 52) as f64;

    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    let k = f64::from_bits(shifted >> 52 | INTEGERS.to_bits()) - (INTEGERS + 1023.0);
    let f = f64::from_bits((shifted & FRACTION_BITS).wrapping_add(LOWEST)) - 1.0;
    [k, f, f / (2.0 + f)]
}

#[inline(always)]
fn ln_of_reduced([k, f, s]: [f64; 3]) -> f64 {
    // ln(1 + f) = 2 atanh s = 2 s + s r = f - s (f - r), with r = 2 s^2 / 3 + 2 s^4 / 5 + ...
    // The last form leaves the exact f as the leading term. As s^2 < 0.03, ten terms are enough.
    let z = s * s;
    let w = z * z;
    let v = w * w;
    let low = (2.0 / 3.0 + z * (2.0 / 5.0)) + w * (2.0 / 7.0 + z * (2.0 / 9.0));
    let middle = (2.0 / 11.0 + z * (2.0 / 13.0)) + w * (2.0 / 15.0 + z * (2.0 / 17.0));
    let high = middle + v * (2.0 / 19.0 + z * (2.0 / 21.0));
    k * std::f64::consts::LN_2 + (f - (s * f - (s * z) * (low + v * high)))
}

impl Lanes {
    /// [`sin_cos`] of each lane.
    #[inline(always)]
    pub(crate) fn sin_cos(self) -> (Self, Self) {
        let (mut sine, mut cosine) = (self, self);
        for lane in 0..Self::WIDTH {
            (sine.0[lane], cosine.0[lane]) = sin_cos(self.0[lane]);
        }
        (sine, cosine)
    }
}
