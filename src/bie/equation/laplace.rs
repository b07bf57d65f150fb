//! Laplace's equation, in the plane and in space.
//!
//! With `r = x - y` and `s = 1 / (ω |r|^D)`, a charge `q` and a dipole `d` at `y` give
//!
//! ```text
//! u = q G + (r · d) s,        ∇u = (d - q r - D (r · d) r / |r|^2) s.
//! ```

use super::pde::{Character, Family, Jet, Moments, Pde};
use super::separation::{Real, Separation, contract};
use crate::bie::error::Error;
use crate::bie::quantities::{Field, Load};
use crate::summation::Entry;
use nalgebra::Complex;
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Laplace;

/// `r^(π / angle)` vanishes on both sides of a wedge.
pub(super) fn corner_exponent(angle: f64) -> f64 {
    PI / angle
}

impl<const D: usize> Pde<D, 1> for Laplace {
    type Double = f64;
    type Single = f32;
    type Green<R: Real> = Separation<R, D>;
    type Local<R: Entry> = Jet<R, D, 1>;

    const IS_COMPLEX: bool = false;
    const MODES: usize = 1;
    const FREE: usize = 0;
    const COUPLING: Complex<f64> = Complex::new(-1.0, 0.0);

    fn character(&self) -> Character {
        let wants = "a value, a flux or a charge for Laplace's equation";
        Character { family: Family::Potential, wants, wavenumber: 0.0, flux_unit: 1.0, corner_exponent }
    }

    fn check(&self, _is_exterior: bool) -> Result<(), Error> {
        Ok(())
    }

    #[inline(always)]
    fn green<R: Real>(&self, r: Separation<R, D>) -> Separation<R, D> {
        r
    }

    #[inline(always)]
    fn single<R: Real>(r: &Separation<R, D>, [charge]: [R; 1]) -> [R; 1] {
        [charge * r.potential()]
    }

    #[inline(always)]
    fn even<R: Real>(r: &Separation<R, D>, [amount]: [R; 1]) -> [R; 1] {
        [amount * r.spread]
    }

    #[inline(always)]
    fn double_flux<R: Real>(r: &Separation<R, D>, dipole: &[[R; 1]; D]) -> [[R; 1]; D] {
        let (mut gradient, radial) = (*dipole, contract(&r.offset, dipole)[0] * r.inverse_square * D as f64);
        for (entry, &offset) in gradient.iter_mut().zip(&r.offset) {
            *entry = [(entry[0] - radial * offset) * r.spread];
        }
        gradient
    }

    #[inline(always)]
    fn local<R: Real>(jet: Jet<R, D, 1>) -> Jet<R, D, 1> {
        jet
    }

    fn field(Jet { value: [value], flux }: Jet<f64, D, 1>) -> Field<D> {
        Field::Potential { value, gradient: flux.map(|[derivative]| derivative).into() }
    }

    fn load(moments: Moments) -> Load<D> {
        Load::Flux(moments[0])
    }
}
