//! What a kernel that controls its registers needs of an instruction set.

use crate::scalar::Scalar;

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
