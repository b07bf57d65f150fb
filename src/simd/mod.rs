//! Vector instructions, chosen at run time.
//!
//! [`dispatch`] compiles ordinary code, such as arithmetic on [`Lanes`], for each instruction set. Code
//! that must control its registers is written once against [`Simd`] instead.
//!
//! Building with `--cfg reskel_simd="avx2"` or `--cfg reskel_simd="portable"` rules out the wider paths.

mod elementary;
mod instructions;
mod lanes;
#[cfg(any(all(target_arch = "aarch64", target_feature = "neon"), target_feature = "simd128"))]
mod narrow;
mod portable;
#[cfg(test)]
mod tests;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use elementary::{ln, logarithms, rough_logarithms, sin_cos};
pub(crate) use instructions::{MAX_WIDTH, Simd};
pub(crate) use lanes::Lanes;
#[cfg(any(all(target_arch = "aarch64", target_feature = "neon"), target_feature = "simd128"))]
pub(crate) use narrow::Narrow;
pub(crate) use portable::Portable;
pub(crate) use vectors::Vectors;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Path {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(any(all(target_arch = "aarch64", target_feature = "neon"), target_feature = "simd128"))]
    Narrow,
    Portable,
}

impl Path {
    /// All that can run here, the widest first.
    #[inline]
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let wide = [x86::Avx512::detect().map(Self::Avx512), x86::Avx2::detect().map(Self::Avx2)];
        #[cfg(any(all(target_arch = "aarch64", target_feature = "neon"), target_feature = "simd128"))]
        let wide = [cfg!(not(reskel_simd = "portable")).then_some(Self::Narrow)];
        #[cfg(not(any(
            target_arch = "x86_64",
            all(target_arch = "aarch64", target_feature = "neon"),
            target_feature = "simd128"
        )))]
        let wide = [None];
        wide.into_iter().flatten().chain([Self::Portable])
    }

    #[inline]
    pub(crate) fn widest() -> Self {
        Self::available().next().unwrap_or(Self::Portable)
    }

    /// Runs `body` compiled for this instruction set, as [`dispatch`] does.
    #[inline(always)]
    pub(crate) fn run<R>(self, body: impl FnOnce() -> R) -> R {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => simd.run(body),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => simd.run(body),
            #[cfg(any(all(target_arch = "aarch64", target_feature = "neon"), target_feature = "simd128"))]
            Self::Narrow => outlined(body),
            Self::Portable => outlined(body),
        }
    }
}

/// Runs `body` compiled for the widest vectors that this processor has.
///
/// Only code that is inlined gains: mark the closure, and all that it calls, `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<R>(body: impl FnOnce() -> R) -> R {
    if IS_BUILT_FOR_WIDEST { outlined(body) } else { Path::widest().run(body) }
}

/// Keeps a kernel from being copied into each caller of its caller.
#[inline(never)]
fn outlined<R>(body: impl FnOnce() -> R) -> R {
    body()
}

/// Whether all code has the widest vectors already. One copy of each kernel then serves, which builds much faster.
const IS_BUILT_FOR_WIDEST: bool = cfg!(any(
    not(target_arch = "x86_64"),
    all(target_feature = "avx512f", target_feature = "avx512dq", target_feature = "avx512vl"),
    all(target_feature = "avx2", reskel_simd = "avx2"),
    reskel_simd = "portable"
));

/// Stops the compiler from vectorising the enclosing loop across its iterations, which takes [`Lanes`] apart
/// with gathers and scatters.
#[inline(always)]
pub(crate) fn keep_lanes_whole() {
    std::hint::black_box(());
}

/// Hints that `memory` will soon be read.
#[inline(always)]
pub(crate) fn prefetch<T: ?Sized>(memory: &T) {
    let start = std::ptr::from_ref(memory).cast::<i8>();
    let skew = start.addr() % CACHE_LINE;
    for _line in (0..skew + size_of_val(memory))
        .step_by(CACHE_LINE)
        .map(|at| start.wrapping_add(at).wrapping_sub(skew))
    {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has the instruction, and it cannot fault.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_line);
        }
    }
}

/// The bytes that memory is fetched in.
pub(crate) const CACHE_LINE: usize = 64;
