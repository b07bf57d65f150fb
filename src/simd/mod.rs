//! Vector instructions, chosen at run time.
//!
//! [`dispatch`] compiles ordinary code, such as arithmetic on [`Lanes`], for each instruction set. Code
//! that must control its registers is written once against [`Simd`] instead.
//!
//! Building with `--cfg reskel_simd="avx2"` or `--cfg reskel_simd="portable"` rules out the wider paths.

mod lanes;
#[cfg(any(all(target_arch = "aarch64", target_feature = "neon"), target_feature = "simd128"))]
mod narrow;
mod portable;
#[cfg(test)]
mod tests;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use lanes::Lanes;
#[cfg(any(all(target_arch = "aarch64", target_feature = "neon"), target_feature = "simd128"))]
pub(crate) use narrow::Narrow;
pub(crate) use portable::Portable;
pub(crate) use vectors::Vectors;

use crate::scalar::Scalar;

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

/// Vectors of one scalar on one instruction set. Holding a value proves that the processor has the set.
///
/// # Safety
///
/// A `Vector` must have the layout of `WIDTH` scalars, and `WIDTH` must divide [`MAX_WIDTH`].
pub(crate) unsafe trait Simd: Copy + Send + Sync + 'static {
    type Scalar: Scalar;
    type Vector: Copy;
    /// How many vectors the processor can hold.
    const REGISTERS: usize;
    const WIDTH: usize = size_of::<Self::Vector>() / size_of::<Self::Scalar>();

    /// Runs `body` compiled for this instruction set. The other methods are slow outside it.
    fn run<R>(self, body: impl FnOnce() -> R) -> R;

    fn splat(self, value: Self::Scalar) -> Self::Vector;

    /// As many of `entries` as fit, and then zeros.
    fn load(self, entries: &[Self::Scalar]) -> Self::Vector;

    /// Writes as many lanes of `vector` as `entries` has room for.
    fn store(self, entries: &mut [Self::Scalar], vector: Self::Vector);

    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// `a b + c`.
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;

    /// The lanes `a[0], b[0], a[1], b[1], ...`, which fill two vectors.
    fn interleave(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2];

    /// Hints that `address`, which need not be valid, will soon be read.
    #[inline(always)]
    fn prefetch(self, _address: *const Self::Scalar) {}

    #[inline(always)]
    fn zero(self) -> Self::Vector {
        self.splat(num_traits::zero())
    }

    /// The sum of the lanes.
    #[inline(always)]
    fn sum(self, mut vector: Self::Vector) -> Self::Scalar {
        for _ in 0..Self::WIDTH.ilog2() {
            let [low, high] = self.interleave(vector, vector);
            vector = self.add(low, high);
        }
        // SAFETY: a vector begins with a scalar.
        unsafe { std::mem::transmute_copy(&vector) }
    }

    /// Transposes the square made of the first `WIDTH` vectors.
    #[inline(always)]
    fn transpose(self, square: &mut [Self::Vector; MAX_WIDTH]) {
        // Each round rotates the bits of an entry's row and column number by one place.
        for _ in 0..Self::WIDTH.ilog2() {
            let before = *square;
            for i in 0..Self::WIDTH / 2 {
                [square[2 * i], square[2 * i + 1]] = self.interleave(before[i], before[i + Self::WIDTH / 2]);
            }
        }
    }
}

/// The most lanes that any vector has.
pub(crate) const MAX_WIDTH: usize = 16;

/// The bytes that memory is fetched in.
pub(crate) const CACHE_LINE: usize = 64;
