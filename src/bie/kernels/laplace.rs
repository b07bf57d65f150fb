//! Laplace's equation, in the plane and in space.
//!
//! With `r = x - y` and `s = 1 / (ω |r|^D)`, a charge `q` and a dipole `d` at `y` give
//!
//! ```text
//! u = q G + (r · d) s,        ∇u = (d - q r - D (r · d) r / |r|^2) s.
//! ```

use super::green::{Green, Jet, Moments};
use super::pde::{Pde, Unknown};
use super::separation::{Harmonic, Logarithm, Separation, contract, each};
use crate::bie::quantities::{Field, Load};
use nalgebra::Complex;
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Laplace {
    pub(crate) logarithm: Logarithm,
}

/// `r^(π / angle)` vanishes on both sides of a wedge.
pub(super) fn corner_exponent(angle: f64) -> f64 {
    PI / angle
}

impl<const D: usize> Green<D, 1> for Laplace {
    type Radial = Harmonic<D>;
    type Field = Jet<D, 1>;

    const IS_COMPLEX: bool = false;

    fn pde(&self) -> Pde {
        Pde {
            unknown: Unknown::Potential,
            wants: "a value, a flux or a charge for Laplace's equation",
            reals: 1,
            modes: 1,
            free_entry: 0,
            coupling: Complex::new(-1.0, 0.0),
            wavenumber: 0.0,
            flux_unit: 1.0,
            corner_exponent,
        }
    }

    #[inline(always)]
    fn green(&self, r: Separation<D>) -> Harmonic<D> {
        (r, r.potential(self.logarithm))
    }

    #[inline(always)]
    fn single(&(_, potential): &Harmonic<D>, [charge]: [f64; 1]) -> [f64; 1] {
        [charge * potential]
    }

    #[inline(always)]
    fn even((r, _): &Harmonic<D>, [amount]: [f64; 1]) -> [f64; 1] {
        [amount * r.spread]
    }

    #[inline(always)]
    fn double_flux((r, _): &Harmonic<D>, dipole: &[[f64; 1]; D]) -> [[f64; 1]; D] {
        let radial = contract(&r.offset, dipole)[0] * r.inverse_square * D as f64;
        each!(|axis| [(dipole[axis][0] - radial * r.offset[axis]) * r.spread])
    }

    #[inline(always)]
    fn field(jet: Jet<D, 1>) -> Jet<D, 1> {
        jet
    }

    fn named(Jet { value: [value], flux }: Jet<D, 1>) -> Field<D> {
        Field::Potential { value, gradient: flux.map(|[derivative]| derivative).into() }
    }

    fn load(moments: Moments) -> Load<D> {
        Load::Flux(moments[0])
    }
}
