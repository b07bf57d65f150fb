//! The sources that flat panels stand for, as kernels of sums.

use crate::bie::equation::separation::Separation;
use crate::bie::equation::{Jet, Pde, Stokes};
use crate::simd::Lanes;
use crate::summation::{Entry, PointKernel};

/// An entry of a density. The real equations leave the imaginary part zero.
pub(super) type Value = nalgebra::Complex<f64>;

pub(super) const STOKES: Stokes = Stokes { viscosity: 1.0 };

#[inline(always)]
fn single_jet<E: Pde<3, W>, const W: usize>(
    pde: E,
    offset: [Lanes; 3],
    strength: [Lanes; W],
) -> Jet<Lanes, 3, W> {
    let green = pde.green(Separation::new(offset));
    Jet { value: E::single(&green, strength), flux: E::single_flux(&green, &offset, strength) }
}

/// The value and gradient, or the velocity and pressure, of a single layer. Its sources have far fewer components than
/// those that also hold a double layer, which makes sums cheaper.
pub(super) struct SingleLocals<E, const W: usize>(pub(super) E);

impl<E: Pde<3, W>, const W: usize> PointKernel<3> for SingleLocals<E, W> {
    type Source<R: Entry> = [R; W];
    type Field<R: Entry> = E::Local<R>;

    #[inline(always)]
    fn field(&self, offset: [Lanes; 3], strength: &[Lanes; W]) -> E::Local<Lanes> {
        E::local(single_jet(self.0, offset, *strength))
    }
}

/// The velocity and the stress of point forces.
pub(super) struct ForceJets;

impl PointKernel<3> for ForceJets {
    type Source<R: Entry> = [R; 3];
    type Field<R: Entry> = Jet<R, 3, 3>;

    #[inline(always)]
    fn field(&self, offset: [Lanes; 3], force: &[Lanes; 3]) -> Jet<Lanes, 3, 3> {
        single_jet(STOKES, offset, *force)
    }
}
