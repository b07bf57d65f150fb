//! The innermost routines, on blocks that fit in cache. Each is written once, against [`Simd`].

mod eliminate;
mod panel;
mod product;
mod substitute;
mod tile;

use super::{MatMut, MatRef};
use crate::scalar::Scalar;
use crate::simd::{Path, Portable, Simd};
use nalgebra::Complex;
use std::any::Any;

pub(super) use panel::DEPTH;
pub(super) use product::{Part, SHORT};
pub(super) use substitute::{Action, Triangle};

/// The routines of one instruction set. Behind this trait, the blocked algorithms are compiled only once.
pub(super) trait Kernels<T>: Sync {
    /// Overwrites `target`, whose columns are contiguous, with `source`.
    fn copy(&self, target: MatMut<T>, source: MatRef<T>);

    /// `c += alpha a b` on a `part` of `c`, whose columns are contiguous.
    fn multiply_add(&self, c: MatMut<T>, part: Part, alpha: T, a: MatRef<T>, b: MatRef<T>);

    /// Solves with a `triangle` of at most [`DEPTH`] rows, or multiplies by it, in place.
    fn substitute(&self, action: Action, triangle: Triangle<T>, b: MatMut<T>);

    /// The pivoted LU factors of `a`, which is no wider than tall and has contiguous columns.
    fn eliminate(&self, a: MatMut<T>, pivots: &mut [u32]);
}

impl<T: Scalar, S: Simd<Scalar = T>> Kernels<T> for S {
    fn copy(&self, target: MatMut<T>, source: MatRef<T>) {
        panel::copy(*self, target, source);
    }

    fn multiply_add(&self, c: MatMut<T>, part: Part, alpha: T, a: MatRef<T>, b: MatRef<T>) {
        product::multiply_add(*self, c, part, alpha, a, b);
    }

    fn substitute(&self, action: Action, triangle: Triangle<T>, b: MatMut<T>) {
        substitute::substitute(*self, action, triangle, b);
    }

    fn eliminate(&self, a: MatMut<T>, pivots: &mut [u32]) {
        eliminate::eliminate(*self, a, pivots);
    }
}

type Selector<T> = fn(Path) -> &'static dyn Kernels<T>;

/// The kernels for `T` on `path`.
#[inline]
pub(super) fn select<T: Scalar>(path: Path) -> &'static dyn Kernels<T> {
    // The selectors are not generic, so the kernels are compiled here and in no crate that uses this one.
    // The downcasts that pick one are resolved at compile time.
    macro_rules! selector {
        ($T:ty) => {{
            #[inline(never)]
            fn selector(path: Path) -> &'static dyn Kernels<$T> {
                // A `Simd` value has no size, so boxing it allocates nothing.
                match path {
                    #[cfg(target_arch = "x86_64")]
                    Path::Avx512(simd) => Box::leak(Box::new(simd.of::<$T>())),
                    #[cfg(target_arch = "x86_64")]
                    Path::Avx2(simd) => Box::leak(Box::new(simd.of::<$T>())),
                    #[cfg(any(
                        all(target_arch = "aarch64", target_feature = "neon"),
                        target_feature = "simd128"
                    ))]
                    Path::Narrow => &crate::simd::Narrow::<$T>::NEW,
                    Path::Portable => &Portable::<$T, { 16 / size_of::<$T>() }>::NEW,
                }
            }
            (&(selector as Selector<$T>) as &dyn Any).downcast_ref::<Selector<T>>().copied()
        }};
    }
    let found = selector!(f64).or(selector!(f32)).or(selector!(Complex<f64>)).or(selector!(Complex<f32>));
    found.expect("`Scalar` is sealed")(path)
}
