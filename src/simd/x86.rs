//! AVX-512 and AVX2 with FMA.
//!
//! A register is treated as 32-bit words, of which a scalar takes one, two or four. So one implementation
//! moves all four scalars, and only the arithmetic tells them apart. Complex numbers stay interleaved:
//! with `a'` for `a` with its parts exchanged, and `-+` for subtracting in the real lanes and adding in
//! the imaginary ones, `a b + c = a Re(b) -+ (a' Im(b) -+ c)`.

use super::Simd;
use crate::scalar::Scalar;
use std::arch::x86_64::*;
use std::marker::PhantomData;
use std::mem::{transmute, transmute_copy};

/// Proof that the processor has an instruction set, and the scalar that its vectors hold.
macro_rules! instruction_set {
    ($Name:ident, ruled out by $cap:meta, needs $($feature:tt)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $Name<T = f64>(PhantomData<T>);

        impl $Name {
            #[inline]
            pub(super) fn detect() -> Option<Self> {
                (!cfg!($cap) $(&& is_x86_feature_detected!($feature))*).then_some(Self(PhantomData))
            }

            pub(crate) fn of<T>(self) -> $Name<T> {
                $Name(PhantomData)
            }
        }

        impl<T> $Name<T> {
            #[inline]
            $(#[target_feature(enable = $feature)])*
            fn enabled<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
        }
    };
}

instruction_set!(Avx512, ruled out by any(reskel_simd = "avx2", reskel_simd = "portable"), needs "avx512f" "avx512dq" "avx512vl");
instruction_set!(Avx2, ruled out by reskel_simd = "portable", needs "avx2" "fma");

/// The methods that differ between the instruction sets only in the names of their intrinsics.
macro_rules! shared_methods {
    (
        $as_double:ident $as_single:ident,
        single: $splat_s:ident $add_s:ident $fma_s:ident $alternate_s:ident $permute_s:ident,
        double: $splat_d:ident $add_d:ident $fma_d:ident $alternate_d:ident $permute_d:ident $lanes_d:literal,
        |$pair:ident| $splat_pair:expr
    ) => {
        #[inline(always)]
        fn run<R>(self, body: impl FnOnce() -> R) -> R {
            // SAFETY: `self` proves the features.
            unsafe { Self::enabled(body) }
        }

        #[inline(always)]
        fn splat(self, value: T) -> Self::Vector {
            // SAFETY: `self` proves the features, and each arm reads as many words as `value` has.
            unsafe {
                match words::<T>(1) {
                    1 => $splat_s(transmute_copy(&value)),
                    2 => $as_single($splat_d(transmute_copy(&value))),
                    _ => {
                        let $pair = transmute_copy(&value);
                        $splat_pair
                    }
                }
            }
        }

        #[inline(always)]
        fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
            // SAFETY: `self` proves the features.
            unsafe {
                if T::IS_DOUBLE { $as_single($add_d($as_double(a), $as_double(b))) } else { $add_s(a, b) }
            }
        }

        #[inline(always)]
        fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector {
            // SAFETY: `self` proves the features.
            unsafe {
                let (x, y, z) = ($as_double(a), $as_double(b), $as_double(c));
                match (T::IS_DOUBLE, T::IS_COMPLEX) {
                    (false, false) => $fma_s(a, b, c),
                    (true, false) => $as_single($fma_d(x, y, z)),
                    (false, true) => {
                        let (real, imaginary) =
                            ($permute_s::<0b10_10_00_00>(b), $permute_s::<0b11_11_01_01>(b));
                        $alternate_s(a, real, $alternate_s($permute_s::<0b10_11_00_01>(a), imaginary, c))
                    }
                    (true, true) => {
                        let (real, imaginary) = ($permute_d::<0>(y), $permute_d::<$lanes_d>(y));
                        let exchanged = $permute_d::<{ 0b0101_0101 & $lanes_d }>(x);
                        $as_single($alternate_d(x, real, $alternate_d(exchanged, imaginary, z)))
                    }
                }
            }
        }

        #[inline(always)]
        fn prefetch(self, address: *const T) {
            // SAFETY: a prefetch never faults.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
        }
    };
}

/// The 32-bit words in `count` scalars.
#[inline(always)]
const fn words<T>(count: usize) -> usize {
    count * (size_of::<T>() / 4)
}

/// For each word of one `half` of an interleaving, its place in the two sources laid end to end.
const fn interleaving<T, const WORDS: usize>(half: usize) -> [i32; WORDS] {
    let mut sources = [0; WORDS];
    let mut word = 0;
    while word < WORDS {
        let place = (half * WORDS + word) / words::<T>(1);
        sources[word] = (place % 2 * WORDS + words::<T>(place / 2) + word % words::<T>(1)) as i32;
        word += 1;
    }
    sources
}

impl<T: Scalar> Avx512<T> {
    /// Selects the words of the first `count` lanes.
    #[inline(always)]
    fn mask(count: usize) -> __mmask16 {
        ((1u32 << words::<T>(count.min(Self::WIDTH))) - 1) as __mmask16
    }
}

// SAFETY: 64 bytes are 4, 8 or 16 scalars.
unsafe impl<T: Scalar> Simd for Avx512<T> {
    type Scalar = T;
    type Vector = __m512;
    const REGISTERS: usize = 32;

    shared_methods!(
        _mm512_castps_pd _mm512_castpd_ps,
        single: _mm512_set1_ps _mm512_add_ps _mm512_fmadd_ps _mm512_fmaddsub_ps _mm512_permute_ps,
        double: _mm512_set1_pd _mm512_add_pd _mm512_fmadd_pd _mm512_fmaddsub_pd _mm512_permute_pd 0xff,
        |pair| _mm512_broadcast_f32x4(pair)
    );

    #[inline(always)]
    fn load(self, entries: &[T]) -> __m512 {
        // SAFETY: `self` proves the features, and the mask keeps within `entries`.
        unsafe { _mm512_maskz_loadu_ps(Self::mask(entries.len()), entries.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, entries: &mut [T], vector: __m512) {
        // SAFETY: `self` proves the features, and the mask keeps within `entries`.
        unsafe { _mm512_mask_storeu_ps(entries.as_mut_ptr().cast(), Self::mask(entries.len()), vector) }
    }

    #[inline(always)]
    fn interleave(self, a: __m512, b: __m512) -> [__m512; 2] {
        // SAFETY: `self` proves the features, and any words make a register.
        unsafe {
            let [low, high]: [__m512i; 2] =
                transmute(const { [interleaving::<T, 16>(0), interleaving::<T, 16>(1)] });
            [_mm512_permutex2var_ps(a, low, b), _mm512_permutex2var_ps(a, high, b)]
        }
    }
}

impl<T: Scalar> Avx2<T> {
    /// Selects the words of the first `count` lanes, which are fewer than all.
    #[inline(always)]
    fn mask(self, count: usize) -> __m256i {
        // SAFETY: `self` proves the features.
        unsafe {
            _mm256_cmpgt_epi32(
                _mm256_set1_epi32(words::<T>(count) as i32),
                _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
            )
        }
    }

    /// The words that `sources` number in `a` and `b` laid end to end.
    #[inline(always)]
    fn gather(self, a: __m256, b: __m256, sources: [i32; 8]) -> __m256 {
        // SAFETY: `self` proves the features, and any words make a register.
        unsafe {
            let sources: __m256i = transmute(sources);
            let is_from_b = _mm256_castsi256_ps(_mm256_slli_epi32::<28>(sources));
            _mm256_blendv_ps(
                _mm256_permutevar8x32_ps(a, sources),
                _mm256_permutevar8x32_ps(b, sources),
                is_from_b,
            )
        }
    }
}

// SAFETY: 32 bytes are 2, 4 or 8 scalars.
unsafe impl<T: Scalar> Simd for Avx2<T> {
    type Scalar = T;
    type Vector = __m256;
    const REGISTERS: usize = 16;

    shared_methods!(
        _mm256_castps_pd _mm256_castpd_ps,
        single: _mm256_set1_ps _mm256_add_ps _mm256_fmadd_ps _mm256_fmaddsub_ps _mm256_permute_ps,
        double: _mm256_set1_pd _mm256_add_pd _mm256_fmadd_pd _mm256_fmaddsub_pd _mm256_permute_pd 0xf,
        |pair| _mm256_set_m128(pair, pair)
    );

    #[inline(always)]
    fn load(self, entries: &[T]) -> __m256 {
        let (first, count) = (entries.as_ptr().cast(), entries.len());
        // SAFETY: `self` proves the features, and either a whole vector fits or the mask keeps within `entries`.
        unsafe {
            if count >= Self::WIDTH {
                _mm256_loadu_ps(first)
            } else {
                _mm256_maskload_ps(first, self.mask(count))
            }
        }
    }

    #[inline(always)]
    fn store(self, entries: &mut [T], vector: __m256) {
        let (first, count) = (entries.as_mut_ptr().cast(), entries.len());
        // SAFETY: as in `load`.
        unsafe {
            if count >= Self::WIDTH {
                _mm256_storeu_ps(first, vector)
            } else {
                _mm256_maskstore_ps(first, self.mask(count), vector)
            }
        }
    }

    #[inline(always)]
    fn interleave(self, a: __m256, b: __m256) -> [__m256; 2] {
        [
            self.gather(a, b, const { interleaving::<T, 8>(0) }),
            self.gather(a, b, const { interleaving::<T, 8>(1) }),
        ]
    }
}
