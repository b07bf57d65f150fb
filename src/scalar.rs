//! The four scalar types that a factorization can hold.

use nalgebra::Complex;
use num_traits::NumAssign;
use std::fmt::Debug;
use std::ops::Neg;

pub(crate) use sealed::RealsMut;

mod sealed {
    /// The memory of some scalars, for code that is compiled once for all four. A complex one is two reals.
    pub enum RealsMut<'a> {
        Single(&'a mut [f32]),
        Double(&'a mut [f64]),
    }

    impl RealsMut<'_> {
        pub(crate) fn split_at(&mut self, middle: usize) -> (RealsMut<'_>, RealsMut<'_>) {
            match self {
                Self::Single(reals) => {
                    let (first, second) = reals.split_at_mut(middle);
                    (RealsMut::Single(first), RealsMut::Single(second))
                }
                Self::Double(reals) => {
                    let (first, second) = reals.split_at_mut(middle);
                    (RealsMut::Double(first), RealsMut::Double(second))
                }
            }
        }

        /// Those from `start` on.
        pub(crate) fn tail(&mut self, start: usize) -> RealsMut<'_> {
            self.split_at(start).1
        }

        #[inline(always)]
        pub(crate) fn at(&self, index: usize) -> f64 {
            match self {
                Self::Single(reals) => reals[index].into(),
                Self::Double(reals) => reals[index],
            }
        }

        #[inline(always)]
        pub(crate) fn update(&mut self, index: usize, change: impl FnOnce(f64) -> f64) {
            match self {
                Self::Single(reals) => reals[index] = change(reals[index].into()) as f32,
                Self::Double(reals) => reals[index] = change(reals[index]),
            }
        }
    }

    /// What the crate needs of a scalar, but does not publish.
    pub trait Sealed: Sized {
        const IS_COMPLEX: bool;
        const IS_DOUBLE: bool;

        /// `1 / self`, without the overflow and underflow of squaring a complex number.
        fn reciprocal(self) -> Self;

        /// The larger absolute value of the real and the imaginary part: a cheap measure of size.
        fn largest_part(self) -> f64;

        fn reals_mut(scalars: &mut [Self]) -> RealsMut<'_>;
    }
}

/// `f32`, `f64`, `Complex<f32>` or `Complex<f64>`. The trait is sealed.
///
/// Its arithmetic is that of num-traits, on which nalgebra's is built too.
pub trait Scalar:
    sealed::Sealed + NumAssign + Neg<Output = Self> + Copy + Debug + Send + Sync + 'static
{
    /// The distance from 1 to the next larger number of this precision.
    const EPSILON: f64;

    /// The nearest scalar to `real + i imaginary`. Real types drop `imaginary`.
    fn from_parts(real: f64, imaginary: f64) -> Self;

    /// The same number in double precision.
    fn to_complex(self) -> Complex<f64>;

    /// The complex conjugate.
    fn conjugate(self) -> Self;

    /// The product with a real `factor`.
    fn scaled(self, factor: f64) -> Self;

    /// The absolute value.
    fn magnitude(self) -> f64;

    /// The square of the absolute value.
    fn magnitude_squared(self) -> f64;

    /// The nearest scalar to `real`.
    #[inline(always)]
    fn from_real(real: f64) -> Self {
        Self::from_parts(real, 0.0)
    }
}

macro_rules! real_and_complex {
    ($real:ty, $Precision:ident) => {
        impl sealed::Sealed for $real {
            const IS_COMPLEX: bool = false;
            const IS_DOUBLE: bool = size_of::<$real>() == 8;

            #[inline(always)]
            fn reciprocal(self) -> Self {
                self.recip()
            }
            #[inline(always)]
            fn largest_part(self) -> f64 {
                self.magnitude()
            }

            #[inline(always)]
            fn reals_mut(scalars: &mut [Self]) -> RealsMut<'_> {
                RealsMut::$Precision(scalars)
            }
        }

        impl Scalar for $real {
            const EPSILON: f64 = <$real>::EPSILON as f64;

            #[inline(always)]
            fn from_parts(real: f64, _imaginary: f64) -> Self {
                real as $real
            }
            #[inline(always)]
            fn to_complex(self) -> Complex<f64> {
                Complex::new(f64::from(self), 0.0)
            }
            #[inline(always)]
            fn conjugate(self) -> Self {
                self
            }
            #[inline(always)]
            fn scaled(self, factor: f64) -> Self {
                self * factor as $real
            }
            #[inline(always)]
            fn magnitude(self) -> f64 {
                f64::from(self.abs())
            }
            #[inline(always)]
            fn magnitude_squared(self) -> f64 {
                f64::from(self) * f64::from(self)
            }
        }

        impl sealed::Sealed for Complex<$real> {
            const IS_COMPLEX: bool = true;
            const IS_DOUBLE: bool = size_of::<$real>() == 8;

            #[inline(always)]
            fn reciprocal(self) -> Self {
                let scale = self.re.abs().max(self.im.abs()).recip();
                (self * scale).inv() * scale
            }
            #[inline(always)]
            fn largest_part(self) -> f64 {
                f64::from(self.re.abs().max(self.im.abs()))
            }

            #[inline(always)]
            fn reals_mut(scalars: &mut [Self]) -> RealsMut<'_> {
                let (start, count) = (scalars.as_mut_ptr().cast(), 2 * scalars.len());
                // SAFETY: a `Complex` has the layout of an array of its two parts.
                RealsMut::$Precision(unsafe { std::slice::from_raw_parts_mut(start, count) })
            }
        }

        impl Scalar for Complex<$real> {
            const EPSILON: f64 = <$real>::EPSILON as f64;

            #[inline(always)]
            fn from_parts(real: f64, imaginary: f64) -> Self {
                Complex::new(real as $real, imaginary as $real)
            }
            #[inline(always)]
            fn to_complex(self) -> Complex<f64> {
                Complex::new(f64::from(self.re), f64::from(self.im))
            }
            #[inline(always)]
            fn conjugate(self) -> Self {
                self.conj()
            }
            #[inline(always)]
            fn scaled(self, factor: f64) -> Self {
                self * factor as $real
            }
            #[inline(always)]
            fn magnitude(self) -> f64 {
                self.to_complex().norm()
            }
            #[inline(always)]
            fn magnitude_squared(self) -> f64 {
                self.to_complex().norm_sqr()
            }
        }
    };
}

real_and_complex!(f32, Single);
real_and_complex!(f64, Double);
