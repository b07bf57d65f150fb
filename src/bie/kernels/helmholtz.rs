//! The Helmholtz equation with outgoing waves, in the plane and in space.
//!
//! The Green's function `g` is `i H₀(k |r|) / 4` or `exp(i k |r|) / (4 π |r|)`. With `e = -g' / |r|`, the
//! equation gives `e' = (k² g - D e) / |r|`, so a charge `q` and a dipole `d` make
//!
//! ```text
//! u = q g + (r · d) e,        ∇u = e d - q e r + (r · d) (k² g - D e) r / |r|².
//! ```
//!
//! By Maue's identity the dipole's flux is `k² g d` and a tangential derivative, whose integral over a closed
//! boundary is zero.

use super::green::{Green, Jet, Moments, Source};
use super::laplace::corner_exponent;
use super::pde::{Pde, Unknown};
use super::separation::{Separation, contract, each, plus, scaled};
use crate::bie::quantities::{Field, Load};
use crate::simd::sin_cos;
use nalgebra::Complex;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Helmholtz {
    pub(crate) wavenumber: f64,
}

/// The functions of the distance between two points. Complex numbers are a real and an imaginary part.
pub(crate) struct Radial<const D: usize> {
    r: Separation<D>,
    g: [f64; 2],
    e: [f64; 2],
    wavenumber_squared: f64,
}

#[inline(always)]
fn product([a, b]: [f64; 2], [c, d]: [f64; 2]) -> [f64; 2] {
    [a * c - b * d, a * d + b * c]
}

impl Helmholtz {
    /// `g` and then `e`, in the plane.
    #[inline(never)]
    fn hankel(self, distance: f64) -> ([f64; 2], [f64; 2]) {
        let (phase, slope) = (self.wavenumber * distance, 0.25 * self.wavenumber / distance);
        let g = [-0.25 * libm::y0(phase), 0.25 * libm::j0(phase)];
        (g, [-slope * libm::y1(phase), slope * libm::j1(phase)])
    }
}

impl<const D: usize> Green<D, 2> for Helmholtz {
    type Radial = Radial<D>;
    type Field = Jet<D, 2>;

    const IS_COMPLEX: bool = true;

    fn pde(&self) -> Pde {
        Pde {
            unknown: Unknown::Wave,
            wants: "a wave for the Helmholtz equation",
            reals: 2,
            modes: 0,
            free_entry: 0,
            coupling: Complex::I,
            wavenumber: self.wavenumber,
            flux_unit: 1.0,
            corner_exponent,
        }
    }

    #[inline(always)]
    fn green(&self, r: Separation<D>) -> Radial<D> {
        let (g, e) = if D == 2 {
            self.hankel(r.square.sqrt())
        } else {
            let phase = r.square.sqrt() * self.wavenumber;
            let (sine, cosine) = sin_cos(phase);
            (
                scaled([cosine, sine], r.spread * r.square),
                scaled([cosine + sine * phase, sine - cosine * phase], r.spread),
            )
        };
        Radial { r, g, e, wavenumber_squared: self.wavenumber * self.wavenumber }
    }

    #[inline(always)]
    fn single(radial: &Radial<D>, charge: [f64; 2]) -> [f64; 2] {
        product(radial.g, charge)
    }

    #[inline(always)]
    fn even(radial: &Radial<D>, amount: [f64; 2]) -> [f64; 2] {
        product(radial.e, amount)
    }

    #[inline(always)]
    fn double_flux(radial: &Radial<D>, dipole: &[[f64; 2]; D]) -> [[f64; 2]; D] {
        let Radial { r, g, e, wavenumber_squared } = *radial;
        let slope = plus(scaled(g, wavenumber_squared), scaled(e, -(D as f64)));
        let outward = scaled(product(slope, contract(&r.offset, dipole)), r.inverse_square);
        each!(|axis| plus(product(e, dipole[axis]), scaled(outward, r.offset[axis])))
    }

    #[inline(always)]
    fn net_flux(&self, r: Separation<D>, source: &Source<D, 2>) -> Jet<D, 2> {
        let Radial { g, e, wavenumber_squared, .. } = self.green(r);
        let radial = product([r.spread - e[0], -e[1]], source.single);
        let flux = each!(|axis| plus(
            scaled(radial, r.offset[axis]),
            product(scaled(g, wavenumber_squared), source.double[axis])
        ));
        Jet { value: [0.0; 2], flux }
    }

    #[inline(always)]
    fn field(jet: Jet<D, 2>) -> Jet<D, 2> {
        jet
    }

    fn named(jet: Jet<D, 2>) -> Field<D> {
        let number = |[real, imaginary]: [f64; 2]| Complex::new(real, imaginary);
        Field::Wave { value: number(jet.value), gradient: jet.flux.map(number).into() }
    }

    fn load(moments: Moments) -> Load<D> {
        Load::WaveFlux(Complex::new(moments[0], moments[1]))
    }
}
