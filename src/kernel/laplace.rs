//! Laplace's equation, in the plane and in space.
//!
//! With `r = x - y` and `s = 1 / (ω |r|^D)`, a charge `q` and a dipole `d` at `y` give
//!
//! ```text
//! u = q G + (r · d) s,        ∇u = (d - q r - D (r · d) r / |r|^2) s.
//! ```

use super::separation::{End, Layers, Real, Separation, dot, vector_at};

/// Point sources of Laplace's equation.
///
/// A strength is a charge (`S = 1`), or a charge and a dipole (`S = 1 + D`). A field is the value (`O = 1`),
/// or the value and its gradient (`O = 1 + D`).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Laplace;

impl Laplace {
    /// The field at `offset` from a source.
    #[inline(always)]
    pub(crate) fn point_field<R: Real, const D: usize, const S: usize, const O: usize>(
        offset: [R; D],
        strength: &[R; S],
    ) -> [R; O] {
        let r = Separation::new(offset);
        let mut field = [strength[0] * r.potential(); O];
        let mut radial = strength[0];
        let dipole = if S > 1 { vector_at(strength, 1) } else { [R::from(0.0); D] };
        if S > 1 {
            field[0] = field[0] + r.along(&dipole) * r.spread;
            radial = radial + r.along(&dipole) * r.inverse_square * D as f64;
        }
        for axis in 0..O - 1 {
            field[1 + axis] = (dipole[axis] - radial * offset[axis]) * r.spread;
        }
        field
    }
}

impl Layers for Laplace {
    #[inline(always)]
    fn single<R: Real, const D: usize>(r: &Separation<R, D>, a: &End<R, D>, b: &End<R, D>) -> R {
        a.weight * b.weight * r.potential()
    }

    #[inline(always)]
    fn even<R: Real, const D: usize>(r: &Separation<R, D>, a: &End<R, D>, b: &End<R, D>) -> R {
        a.weight * b.weight * r.spread
    }
}

/// The normal derivative of the double layer, which joins a boundary of given values to one of given fluxes.
#[inline(always)]
pub(super) fn hypersingular<R: Real, const D: usize>(
    r: &Separation<R, D>,
    a: &End<R, D>,
    b: &End<R, D>,
) -> R {
    let radial = r.along(&a.normal) * r.along(&b.normal) * r.inverse_square * D as f64;
    Laplace::even(r, a, b) * (dot(&a.normal, &b.normal) - radial)
}
