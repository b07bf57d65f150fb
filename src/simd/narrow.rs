//! Vectors of 128 bits: NEON with fused multiply-add, or WebAssembly's simd128.
//!
//! Either is known when the crate is compiled. One register holds any of the four scalars, and complex numbers stay
//! interleaved: with `a'` for `a` with its parts exchanged, `a b + c = a Re(b) + a' (-Im(b), Im(b)) + c`.

use super::Simd;
use crate::scalar::Scalar;
use std::marker::PhantomData;
use std::mem::transmute_copy;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Narrow<T>(PhantomData<T>);

impl<T> Narrow<T> {
    pub(crate) const NEW: Self = Self(PhantomData);
}

// SAFETY: 16 bytes are 1, 2 or 4 scalars.
unsafe impl<T: Scalar> Simd for Narrow<T> {
    type Scalar = T;
    type Vector = set::Register;
    const REGISTERS: usize = set::REGISTERS;

    #[inline]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    #[inline(always)]
    fn splat(self, value: T) -> Self::Vector {
        register(&[value; 4])
    }

    #[inline(always)]
    fn load(self, entries: &[T]) -> Self::Vector {
        if entries.len() >= Self::WIDTH {
            // SAFETY: a whole vector fits, and any bits make a register.
            return unsafe { entries.as_ptr().cast::<Self::Vector>().read_unaligned() };
        }
        register(&std::array::from_fn::<T, 4, _>(|lane| entries.get(lane).copied().unwrap_or(T::zero())))
    }

    #[inline(always)]
    fn store(self, entries: &mut [T], vector: Self::Vector) {
        // SAFETY: a vector has the layout of `WIDTH` scalars.
        let lanes = unsafe { std::slice::from_raw_parts((&raw const vector).cast::<T>(), Self::WIDTH) };
        match entries.get_mut(..Self::WIDTH) {
            Some(whole) => whole.copy_from_slice(lanes),
            None => entries.iter_mut().zip(lanes).for_each(|(entry, lane)| *entry = *lane),
        }
    }

    #[inline(always)]
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        set::add(T::IS_DOUBLE, a, b)
    }

    #[inline(always)]
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector {
        if !T::IS_COMPLEX {
            return set::mul_add(T::IS_DOUBLE, a, b, c);
        }
        let ([real, imaginary], signs) = (set::parts(T::IS_DOUBLE, b), self.splat(T::from_parts(-0.0, 0.0)));
        let c = set::mul_add(T::IS_DOUBLE, a, real, c);
        set::mul_add(T::IS_DOUBLE, set::exchange(T::IS_DOUBLE, a), set::xor(imaginary, signs), c)
    }

    #[inline(always)]
    fn interleave(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2] {
        if Self::WIDTH == 1 { [a, b] } else { set::interleave(Self::WIDTH == 2, a, b) }
    }
}

/// The first 16 bytes of `lanes`.
#[inline(always)]
fn register<T: Scalar>(lanes: &[T; 4]) -> set::Register {
    // SAFETY: four scalars have at least 16 bytes, and any bits make a register.
    unsafe { transmute_copy(lanes) }
}

/// The operations on registers. `is_wide` says that their lanes have 64 bits, and not 32.
#[cfg(target_arch = "aarch64")]
mod set {
    use std::arch::aarch64::*;

    pub type Register = float32x4_t;
    pub const REGISTERS: usize = 32;

    /// Defines an operation, by its form on singles and its form on the same registers as doubles.
    macro_rules! operation {
        ($(#[$doc:meta])* $name:ident($($operand:ident),*) $singles:expr, $doubles:expr) => {
            $(#[$doc])*
            #[inline(always)]
            pub fn $name(is_wide: bool, $($operand: Register),*) -> Register {
                // SAFETY: this module is compiled only where the target has NEON.
                unsafe {
                    if !is_wide {
                        return $singles;
                    }
                    $(let $operand = vreinterpretq_f64_f32($operand);)*
                    vreinterpretq_f32_f64($doubles)
                }
            }
        };
    }

    operation!(add(a, b) vaddq_f32(a, b), vaddq_f64(a, b));
    operation!(mul_add(a, b, c) vfmaq_f32(c, a, b), vfmaq_f64(c, a, b));
    operation!(
        /// Exchanges the lanes of each pair.
        exchange(a) vrev64q_f32(a), vextq_f64::<1>(a, a)
    );
    operation!(firsts(a) vtrn1q_f32(a, a), vtrn1q_f64(a, a));
    operation!(seconds(a) vtrn2q_f32(a, a), vtrn2q_f64(a, a));
    operation!(zip_low(a, b) vzip1q_f32(a, b), vzip1q_f64(a, b));
    operation!(zip_high(a, b) vzip2q_f32(a, b), vzip2q_f64(a, b));

    /// The first lane of each pair in both, and likewise the second.
    #[inline(always)]
    pub fn parts(is_wide: bool, a: Register) -> [Register; 2] {
        [firsts(is_wide, a), seconds(is_wide, a)]
    }

    #[inline(always)]
    pub fn interleave(is_wide: bool, a: Register, b: Register) -> [Register; 2] {
        [zip_low(is_wide, a, b), zip_high(is_wide, a, b)]
    }

    #[inline(always)]
    pub fn xor(a: Register, b: Register) -> Register {
        // SAFETY: as for the other operations.
        unsafe { vreinterpretq_f32_u32(veorq_u32(vreinterpretq_u32_f32(a), vreinterpretq_u32_f32(b))) }
    }
}

#[cfg(target_arch = "wasm32")]
mod set {
    use std::arch::wasm32::*;

    pub type Register = v128;
    /// The engine maps them to the processor's, which may have no more.
    pub const REGISTERS: usize = 16;

    pub use std::arch::wasm32::v128_xor as xor;

    #[inline(always)]
    pub fn add(is_wide: bool, a: v128, b: v128) -> v128 {
        if is_wide { f64x2_add(a, b) } else { f32x4_add(a, b) }
    }

    #[inline(always)]
    pub fn mul_add(is_wide: bool, a: v128, b: v128, c: v128) -> v128 {
        add(is_wide, if is_wide { f64x2_mul(a, b) } else { f32x4_mul(a, b) }, c)
    }

    #[inline(always)]
    pub fn exchange(is_wide: bool, a: v128) -> v128 {
        if is_wide { i64x2_shuffle::<1, 0>(a, a) } else { i32x4_shuffle::<1, 0, 3, 2>(a, a) }
    }

    #[inline(always)]
    pub fn parts(is_wide: bool, a: v128) -> [v128; 2] {
        match is_wide {
            true => [i64x2_shuffle::<0, 0>(a, a), i64x2_shuffle::<1, 1>(a, a)],
            false => [i32x4_shuffle::<0, 0, 2, 2>(a, a), i32x4_shuffle::<1, 1, 3, 3>(a, a)],
        }
    }

    #[inline(always)]
    pub fn interleave(is_wide: bool, a: v128, b: v128) -> [v128; 2] {
        match is_wide {
            true => [i64x2_shuffle::<0, 2>(a, b), i64x2_shuffle::<1, 3>(a, b)],
            false => [i32x4_shuffle::<0, 4, 1, 5>(a, b), i32x4_shuffle::<2, 6, 3, 7>(a, b)],
        }
    }
}
