//! The Stokes equations at unit viscosity, in the plane and in space.
//!
//! Write `r = x - y` and `s = 1 / (ω |r|^D)`. A source at `y` has a force `f` and a tensor `M + A`. The
//! symmetric part `M` is a stresslet, which for a double layer is that of `n ⊗ μ`. The antisymmetric part is
//! a rotlet, with `A r = torque × r`. With `q = r · M r / |r|^2`:
//!
//! ```text
//!              velocity                     pressure             stress
//! Stokeslet    (G f + (r · f) r s) / 2      (r · f) s            -D (r · f) r r s / |r|^2
//! stresslet    D q r s                      2 (D q - tr M) s     2 tr M s I + 2 D (r Mr + Mr r - (D + 2) q r r) s / |r|^2
//! rotlet       A r s / 2                    0                    -D (r Ar + Ar r) s / (2 |r|^2)
//! ```

use super::separation::{End, Layers, Real, Separation, dot, vector_at};

/// Point sources of the Stokes equations.
///
/// A strength is a force (`S = D`), or a force and a tensor by rows (`S = D + D²`). A field is the velocity
/// (`O = D`), then the pressure (`O = D + 1`), then the stress (`O = D + 1 + D²`).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stokes;

impl Stokes {
    /// The field at `offset` from a source.
    #[inline(always)]
    pub(crate) fn point_field<R: Real, const D: usize, const S: usize, const O: usize>(
        offset: [R; D],
        strength: &[R; S],
    ) -> [R; O] {
        let r = Separation::new(offset);
        let (zero, dimension) = (R::from(0.0), D as f64);
        let force = vector_at(strength, 0);
        let push = r.along(&force);

        // M r, A r and tr M.
        let (mut stretch, mut turn, mut trace) = ([zero; D], [zero; D], zero);
        for i in 0..if S > D { D } else { 0 } {
            trace = trace + strength[D + i * D + i];
            for j in 0..D {
                let (entry, mirrored) = (strength[D + i * D + j], strength[D + j * D + i]);
                stretch[i] = stretch[i] + (entry + mirrored) * 0.5 * offset[j];
                if i != j {
                    turn[i] = turn[i] + (entry - mirrored) * 0.5 * offset[j];
                }
            }
        }
        let q = if S > D { r.along(&stretch) * r.inverse_square } else { zero };

        let mut field = [zero; O];
        let (half_potential, radial) = (r.potential() * 0.5, (push * 0.5 + q * dimension) * r.spread);
        for i in 0..D {
            field[i] = half_potential * force[i] + radial * offset[i];
            if S > D {
                field[i] = field[i] + turn[i] * 0.5 * r.spread;
            }
        }
        if O > D {
            field[D] = (push + (q * dimension - trace) * 2.0) * r.spread;
        }
        for i in 0..if O > D + 1 { D } else { 0 } {
            for j in 0..D {
                let shear = offset[i] * (stretch[j] * 2.0 - turn[j] * 0.5)
                    + offset[j] * (stretch[i] * 2.0 - turn[i] * 0.5)
                    - (push + q * (2.0 * dimension + 4.0)) * offset[i] * offset[j];
                let isotropic = if i == j { trace * 2.0 } else { zero };
                field[D + 1 + i * D + j] = (isotropic + shear * r.inverse_square * dimension) * r.spread;
            }
        }
        field
    }
}

impl Layers for Stokes {
    #[inline(always)]
    fn single<R: Real, const D: usize>(r: &Separation<R, D>, a: &End<R, D>, b: &End<R, D>) -> R {
        let radial = r.along(&a.direction) * r.along(&b.direction) * r.spread;
        (dot(&a.direction, &b.direction) * r.potential() + radial) * 0.5
    }

    #[inline(always)]
    fn even<R: Real, const D: usize>(r: &Separation<R, D>, a: &End<R, D>, b: &End<R, D>) -> R {
        (r.along(&a.direction) * r.spread) * (r.along(&b.direction) * (r.inverse_square * D as f64))
    }
}
