//! What a sum needs to know of its kernel.

use crate::simd::Lanes;

/// A number, or eight of them in lanes.
pub(crate) trait Entry: Copy + From<f64> + Send + Sync {}

impl Entry for f64 {}
impl Entry for Lanes {}

/// A fixed number of reals. Their meaning is the kernel's: a sum only scales and adds them.
pub(crate) trait Tuple<R: Entry>: Copy + Send + Sync {
    const LEN: usize;

    fn zero() -> Self;
    fn at(&self, index: usize) -> R;
    fn at_mut(&mut self, index: usize) -> &mut R;

    #[inline(always)]
    fn from_fn(mut entry: impl FnMut(usize) -> R) -> Self {
        let mut tuple = Self::zero();
        for index in 0..Self::LEN {
            *tuple.at_mut(index) = entry(index);
        }
        tuple
    }
}

impl<R: Entry, const N: usize> Tuple<R> for [R; N] {
    const LEN: usize = N;

    #[inline(always)]
    fn zero() -> Self {
        [R::from(0.0); N]
    }
    #[inline(always)]
    fn at(&self, index: usize) -> R {
        self[index]
    }
    #[inline(always)]
    fn at_mut(&mut self, index: usize) -> &mut R {
        &mut self[index]
    }
}

/// The field of a point source.
///
/// It must be linear in the source and analytic away from it. A double layer fits by taking the product of
/// normal and density as its source, and a complex number counts as two reals.
pub(crate) trait PointKernel<const D: usize>: Sync {
    type Source<R: Entry>: Tuple<R>;
    type Field<R: Entry>: Tuple<R>;

    /// The field at `offset`, which is target minus source. It may be NaN where that is zero.
    /// Mark it `#[inline(always)]`.
    fn field(&self, offset: [Lanes; D], source: &Self::Source<Lanes>) -> Self::Field<Lanes>;

    /// How fast the field oscillates, in radians for each unit of length.
    fn wavenumber(&self) -> f64 {
        0.0
    }
}

/// `tuple` in every lane.
#[inline(always)]
pub(crate) fn broadcast<Wide: Tuple<Lanes>>(tuple: &impl Tuple<f64>) -> Wide {
    Wide::from_fn(
        #[inline(always)]
        |index| Lanes::splat(tuple.at(index)),
    )
}

/// Adds each lane of `total` to one of `fields`.
#[inline(always)]
pub(super) fn add_lanes<F: Tuple<f64>>(fields: &mut [F], total: &impl Tuple<Lanes>) {
    for (lane, field) in fields.iter_mut().enumerate() {
        for index in 0..F::LEN {
            *field.at_mut(index) += total.at(index).0[lane];
        }
    }
}
