//! The Helmholtz equation with outgoing waves, in the plane and in space.
//!
//! The Green's function `g` is `i H₀(k |r|) / 4` or `exp(i k |r|) / (4 π |r|)`. With `h = g' / |r|`, the
//! equation gives `h' = -(k² g + D h) / |r|`, so a charge `q` and a dipole `d` make
//!
//! ```text
//! u = q g - (r · d) h,        ∇u = q h r - h d + (r · d) (k² g + D h) r / |r|².
//! ```

use super::separation::{dot, sphere_measure};
use nalgebra::Complex;

/// Point sources of the Helmholtz equation. Every number is a real part followed by an imaginary part.
///
/// A strength is a charge (`S = 2`), or a charge and a dipole (`S = 2 + 2 D`). A field is the value
/// (`O = 2`), or the value and its gradient (`O = 2 + 2 D`).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Helmholtz {
    pub(crate) wavenumber: f64,
}

impl Helmholtz {
    /// The factor `i η` of the single layer in the combined field `D + i η S`, which has no resonances.
    /// At low frequency `η` stays at the inverse size of the unit frame, which keeps the system well conditioned.
    pub(crate) fn coupling(self) -> Complex<f64> {
        Complex::new(0.0, self.wavenumber.max(1.0))
    }

    /// `g` and `h` at `distance`.
    #[inline(always)]
    fn radial<const D: usize>(self, distance: f64) -> (Complex<f64>, Complex<f64>) {
        let phase = self.wavenumber * distance;
        if D == 2 {
            let g = Complex::new(-libm::y0(phase), libm::j0(phase)) * 0.25;
            (g, Complex::new(libm::y1(phase), -libm::j1(phase)) * (0.25 * self.wavenumber / distance))
        } else {
            let (sine, cosine) = libm::sincos(phase);
            let g = Complex::new(cosine, sine) / (sphere_measure(D) * distance);
            (g, g * Complex::new(-1.0, phase) / (distance * distance))
        }
    }

    /// The field at `offset` from a source.
    #[inline(always)]
    pub(crate) fn point_field<const D: usize, const S: usize, const O: usize>(
        self,
        offset: [f64; D],
        strength: &[f64; S],
    ) -> [f64; O] {
        let number = |index: usize| match strength.get(2 * index..2 * index + 2) {
            Some(parts) => Complex::new(parts[0], parts[1]),
            None => Complex::new(0.0, 0.0),
        };
        let square = dot(&offset, &offset);
        let (g, h) = self.radial::<D>(square.sqrt());
        let along: Complex<f64> = (0..D).map(|axis| number(1 + axis) * offset[axis]).sum();
        let radial = number(0) * h + along * (g * self.wavenumber.powi(2) + h * D as f64) / square;
        let mut field = [0.0; O];
        for index in 0..O / 2 {
            let value = match index {
                0 => number(0) * g - along * h,
                _ => radial * offset[index - 1] - number(index) * h,
            };
            (field[2 * index], field[2 * index + 1]) = (value.re, value.im);
        }
        field
    }

    /// The single layer `g` and the double layer's even factor `-h`.
    pub(crate) fn layers<const D: usize>(self, offset: &[f64; D]) -> (Complex<f64>, Complex<f64>) {
        let (g, h) = self.radial::<D>(dot(offset, offset).sqrt());
        (g, -h)
    }
}
