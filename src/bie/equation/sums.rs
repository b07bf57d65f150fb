//! What can be read off an equation's sources, as kernels of sums.

use super::pde::{Jet, Moments, Pde, Source};
use super::separation::{Real, Separation, plus};
use crate::simd::Lanes;
use crate::summation::{Entry, PointKernel, Tuple};

/// Some linear function of the field at a point.
pub(crate) trait Reading<const D: usize, const W: usize>:
    PointKernel<D, Source<f64> = Source<f64, D, W>> + Copy
{
    /// Whether it is the unknown alone.
    const IS_VALUE: bool;

    /// The reading at `offset` from `source`.
    fn of_source(&self, offset: [Lanes; D], source: &Source<Lanes, D, W>) -> Self::Field<Lanes>;

    /// The reading of a field that has no source nearby.
    fn of_jet<R: Real>(jet: Jet<R, D, W>) -> Self::Field<R>;
}

macro_rules! reading {
    ($(#[$doc:meta])* $Name:ident -> $Field:ty, $is_value:literal, |$pde:ident, $offset:ident, $source:ident| $of_source:expr, $of_jet:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub(crate) struct $Name<E, const W: usize>(pub(crate) E);

        impl<E: Pde<D, W>, const D: usize, const W: usize> PointKernel<D> for $Name<E, W> {
            type Source<R: Entry> = Source<R, D, W>;
            type Field<R: Entry> = $Field;

            #[inline(always)]
            fn field(&self, $offset: [Lanes; D], $source: &Source<Lanes, D, W>) -> Self::Field<Lanes> {
                let $pde = self.0;
                $of_source
            }

            fn wavenumber(&self) -> f64 {
                self.0.character().wavenumber
            }
        }

        impl<E: Pde<D, W>, const D: usize, const W: usize> Reading<D, W> for $Name<E, W> {
            const IS_VALUE: bool = $is_value;

            #[inline(always)]
            fn of_source(&self, offset: [Lanes; D], source: &Source<Lanes, D, W>) -> Self::Field<Lanes> {
                self.field(offset, source)
            }

            #[inline(always)]
            fn of_jet<R: Real>(jet: Jet<R, D, W>) -> Self::Field<R> {
                $of_jet(jet)
            }
        }
    };
}

#[inline(always)]
fn value_of<R, const D: usize, const W: usize>(jet: Jet<R, D, W>) -> [R; W] {
    jet.value
}

reading!(
    /// The unknown alone.
    Values -> [R; W],
    true,
    |pde, offset, source| E::value(&pde.green(Separation::new(offset)), &offset, source),
    value_of
);

reading!(
    /// The unknown and its flux.
    Jets -> Jet<R, D, W>,
    false,
    |pde, offset, source| pde.jet(offset, source),
    std::convert::identity
);

reading!(
    /// What a user is told.
    Locals -> E::Local<R>,
    false,
    |pde, offset, source| E::local(pde.jet(offset, source)),
    E::local
);

reading!(
    /// The part of the flux that has an integral over a closed boundary, with no value.
    NetFluxes -> Jet<R, D, W>,
    false,
    |pde, offset, source| {
        let green = pde.green(Separation::new(offset));
        let (mut flux, double) =
            (E::single_flux(&green, &offset, source.single), E::net_double_flux(&green, &source.double));
        for axis in 0..D {
            flux[axis] = plus(flux[axis], double[axis]);
        }
        Jet { value: Tuple::zero(), flux }
    },
    std::convert::identity
);

/// The value of a single layer, with distances in single precision. In space that is three times quicker than [`Values`].
#[derive(Clone, Copy)]
pub(crate) struct RoughSingles<E, const W: usize>(pub(crate) E);

impl<E, const W: usize> RoughSingles<E, W> {
    /// Roundings are unrelated, so a sum has about the error of one term.
    pub(crate) const ACCURACY: f64 = f32::EPSILON as f64;
}

impl<E: Pde<D, W>, const D: usize, const W: usize> PointKernel<D> for RoughSingles<E, W> {
    type Source<R: Entry> = [R; W];
    type Field<R: Entry> = [R; W];

    #[inline(always)]
    fn field(&self, offset: [Lanes; D], density: &[Lanes; W]) -> [Lanes; W] {
        E::single(&self.0.green(Separation::accurate_to::<f32>(offset)), *density)
    }
}

/// The field of points that exert moments.
#[derive(Clone, Copy)]
pub(crate) struct Poles<E, const W: usize>(pub(crate) E);

impl<E: Pde<D, W>, const D: usize, const W: usize> PointKernel<D> for Poles<E, W> {
    type Source<R: Entry> = Moments<R>;
    type Field<R: Entry> = Jet<R, D, W>;

    #[inline(always)]
    fn field(&self, offset: [Lanes; D], moments: &Moments<Lanes>) -> Jet<Lanes, D, W> {
        self.0.pole(offset, moments)
    }
}
