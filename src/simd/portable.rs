//! Vectors as short arrays, which the compiler maps to whatever the target has.

use super::{MAX_WIDTH, Simd};
use crate::scalar::Scalar;
use std::array::from_fn;
use std::marker::PhantomData;

/// Vectors of `WIDTH` scalars, on any processor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable<T, const WIDTH: usize>(PhantomData<T>);

impl<T, const WIDTH: usize> Portable<T, WIDTH> {
    pub(crate) const NEW: Self = {
        assert!(MAX_WIDTH.is_multiple_of(WIDTH));
        Self(PhantomData)
    };
}

// SAFETY: the vector is an array of scalars, and `NEW` checks its length.
unsafe impl<T: Scalar, const WIDTH: usize> Simd for Portable<T, WIDTH> {
    type Scalar = T;
    type Vector = [T; WIDTH];
    const REGISTERS: usize = 16;

    #[inline]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    #[inline(always)]
    fn splat(self, value: T) -> [T; WIDTH] {
        [value; WIDTH]
    }

    #[inline(always)]
    fn load(self, entries: &[T]) -> [T; WIDTH] {
        match entries.first_chunk() {
            Some(whole) => *whole,
            None => from_fn(|lane| entries.get(lane).copied().unwrap_or(T::zero())),
        }
    }

    #[inline(always)]
    fn store(self, entries: &mut [T], vector: [T; WIDTH]) {
        match entries.first_chunk_mut() {
            Some(whole) => *whole = vector,
            None => entries.iter_mut().zip(vector).for_each(|(entry, lane)| *entry = lane),
        }
    }

    #[inline(always)]
    fn add(self, a: [T; WIDTH], b: [T; WIDTH]) -> [T; WIDTH] {
        from_fn(|lane| a[lane] + b[lane])
    }

    #[inline(always)]
    fn mul_add(self, a: [T; WIDTH], b: [T; WIDTH], c: [T; WIDTH]) -> [T; WIDTH] {
        from_fn(|lane| a[lane] * b[lane] + c[lane])
    }

    #[inline(always)]
    fn interleave(self, a: [T; WIDTH], b: [T; WIDTH]) -> [[T; WIDTH]; 2] {
        let entry = |place: usize| [a, b][place % 2][place / 2];
        [from_fn(entry), from_fn(|lane| entry(WIDTH + lane))]
    }
}
