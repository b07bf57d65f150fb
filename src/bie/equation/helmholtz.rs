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

use super::laplace::corner_exponent;
use super::pde::{Character, Family, Jet, Moments, Pde};
use super::separation::{Real, Separation, contract, plus, scaled};
use crate::bie::error::Error;
use crate::bie::quantities::{Field, Load};
use crate::summation::Entry;
use nalgebra::Complex;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Helmholtz {
    pub(crate) wavenumber: f64,
}

/// The functions of the distance between two points. Complex numbers are a real and an imaginary part.
pub(crate) struct Radial<R, const D: usize> {
    r: Separation<R, D>,
    g: [R; 2],
    e: [R; 2],
    wavenumber_squared: f64,
}

#[inline(always)]
fn product<R: Real>([a, b]: [R; 2], [c, d]: [R; 2]) -> [R; 2] {
    [a * c - b * d, a * d + b * c]
}

impl Helmholtz {
    /// `g` and then `e`, in the plane.
    fn hankel(self, distance: f64) -> [f64; 4] {
        let (phase, slope) = (self.wavenumber * distance, 0.25 * self.wavenumber / distance);
        [-0.25 * libm::y0(phase), 0.25 * libm::j0(phase), -slope * libm::y1(phase), slope * libm::j1(phase)]
    }
}

impl<const D: usize> Pde<D, 2> for Helmholtz {
    type Double = Complex<f64>;
    type Single = Complex<f32>;
    type Green<R: Real> = Radial<R, D>;
    type Local<R: Entry> = Jet<R, D, 2>;

    const IS_COMPLEX: bool = true;
    const MODES: usize = 0;
    const FREE: usize = 0;
    const COUPLING: Complex<f64> = Complex::I;

    fn character(&self) -> Character {
        let (wants, wavenumber) = ("a wave for the Helmholtz equation", self.wavenumber);
        Character { family: Family::Wave, wants, wavenumber, flux_unit: 1.0, corner_exponent }
    }

    fn check(&self, is_exterior: bool) -> Result<(), Error> {
        Error::unless_positive("wavenumber", self.wavenumber)?;
        if !is_exterior {
            return Err(Error::Unsupported(
                "the Helmholtz equation is solved only outside bodies: make the domain exterior".into(),
            ));
        }
        Ok(())
    }

    #[inline(always)]
    fn green<R: Real>(&self, r: Separation<R, D>) -> Radial<R, D> {
        let (g, e) = if D == 2 {
            let parts = r.square.root().map(|distance| self.hankel(distance));
            ([parts[0], parts[1]], [parts[2], parts[3]])
        } else {
            let phase = r.square.root() * self.wavenumber;
            let (sine, cosine) = phase.sine_and_cosine();
            (
                scaled([cosine, sine], r.potential()),
                scaled([cosine + sine * phase, sine - cosine * phase], r.spread),
            )
        };
        Radial { r, g, e, wavenumber_squared: self.wavenumber.powi(2) }
    }

    #[inline(always)]
    fn single<R: Real>(radial: &Radial<R, D>, charge: [R; 2]) -> [R; 2] {
        product(radial.g, charge)
    }

    #[inline(always)]
    fn even<R: Real>(radial: &Radial<R, D>, amount: [R; 2]) -> [R; 2] {
        product(radial.e, amount)
    }

    #[inline(always)]
    fn double_flux<R: Real>(radial: &Radial<R, D>, dipole: &[[R; 2]; D]) -> [[R; 2]; D] {
        let Radial { r, g, e, wavenumber_squared } = *radial;
        let slope = plus(scaled(g, R::from(wavenumber_squared)), scaled(e, R::from(-(D as f64))));
        let outward = scaled(product(slope, contract(&r.offset, dipole)), r.inverse_square);
        let mut gradient = *dipole;
        for (entry, &offset) in gradient.iter_mut().zip(&r.offset) {
            *entry = plus(product(e, *entry), scaled(outward, offset));
        }
        gradient
    }

    #[inline(always)]
    fn net_double_flux<R: Real>(radial: &Radial<R, D>, dipole: &[[R; 2]; D]) -> [[R; 2]; D] {
        dipole.map(|entry| product(scaled(radial.g, R::from(radial.wavenumber_squared)), entry))
    }

    #[inline(always)]
    fn local<R: Real>(jet: Jet<R, D, 2>) -> Jet<R, D, 2> {
        jet
    }

    fn field(jet: Jet<f64, D, 2>) -> Field<D> {
        let number = |[real, imaginary]: [f64; 2]| Complex::new(real, imaginary);
        Field::Wave { value: number(jet.value), gradient: jet.flux.map(number).into() }
    }

    fn load(moments: Moments) -> Load<D> {
        Load::WaveFlux(Complex::new(moments[0], moments[1]))
    }
}
