//! The Stokes equations at unit viscosity, in the plane and in space.
//!
//! Write `D` for the dimension, `G` for the potential of a unit charge, `r = x - y` and
//! `s = 1 / (ω |r|^D)`. A source at `y` has a force `f`, a stresslet `M`, which is the
//! symmetric part of the double layer's `n ⊗ μ`, or a torque, with `t = torque × r`. With `m = r · M r / |r|^2`:
//!
//! ```text
//!              velocity                     stress
//! Stokeslet    (G f + (r · f) r s) / 2      -D (r · f) r r s / |r|^2
//! stresslet    D m r s                      2 tr M s I + 2 D (r Mr + Mr r - (D + 2) m r r) s / |r|^2
//! rotlet       t s / 2                      -D (r t + t r) s / (2 |r|^2)
//! ```
//!
//! The pressure is minus the mean of the normal stresses.

use super::green::{Green, Jet, Moments};
use super::pde::{Pde, Unknown, axis_of, rigid_motion};
use super::separation::{Harmonic, Logarithm, Separation, contract, dot, each, plus, plus_at, scaled, trace};
use crate::bie::quantities::{Field, Load};
use crate::summation::Tuple;
use nalgebra::{Complex, SVector, Vector3};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stokes {
    /// Only what the user is told depends on it.
    pub(crate) viscosity: f64,
    pub(crate) logarithm: Logarithm,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow<const D: usize> {
    pub(crate) velocity: [f64; D],
    pub(crate) pressure: f64,
}

impl<const D: usize> Tuple for Flow<D> {
    const LEN: usize = D + 1;

    #[inline(always)]
    fn from_fn(entry: impl Fn(usize) -> f64) -> Self {
        Self { pressure: entry(D), velocity: Tuple::from_fn(entry) }
    }

    #[inline(always)]
    fn at(&self, index: usize) -> f64 {
        if index < D { self.velocity[index] } else { self.pressure }
    }
}

/// The least root of `sin λα = -λ sin α`, which lies between 1/2 and Laplace's exponent.
fn corner_exponent(angle: f64) -> f64 {
    let halve = |[low, high]: [f64; 2], _| {
        let middle = low.midpoint(high);
        if (middle * angle).sin() + middle * angle.sin() > 0.0 { [middle, high] } else { [low, middle] }
    };
    (0..12).fold([0.5, super::laplace::corner_exponent(angle)], halve)[0]
}

impl<const D: usize> Green<D, D> for Stokes {
    type Radial = Harmonic<D>;
    type Field = Flow<D>;

    const IS_COMPLEX: bool = false;
    const IS_VECTOR: bool = true;

    fn pde(&self) -> Pde {
        Pde {
            unknown: Unknown::Velocity,
            wants: "a velocity, a pressure, a traction or a force for the Stokes equations",
            reals: D,
            modes: D * (D + 1) / 2,
            free_entry: D,
            coupling: Complex::new(-1.0, 0.0),
            wavenumber: 0.0,
            flux_unit: self.viscosity,
            corner_exponent,
        }
    }

    #[inline(always)]
    fn green(&self, r: Separation<D>) -> Harmonic<D> {
        (r, r.potential(self.logarithm))
    }

    #[inline(always)]
    fn single(&(r, potential): &Harmonic<D>, force: [f64; D]) -> [f64; D] {
        plus(scaled(force, potential * 0.5), scaled(r.offset, r.along(&force) * r.spread * 0.5))
    }

    #[inline(always)]
    fn even((r, _): &Harmonic<D>, vector: [f64; D]) -> [f64; D] {
        scaled(r.offset, r.along(&vector) * (r.spread * r.inverse_square * D as f64))
    }

    #[inline(always)]
    fn double_flux((r, _): &Harmonic<D>, tensor: &[[f64; D]; D]) -> [[f64; D]; D] {
        // Twice M r.
        let stretch = plus(contract(&r.offset, tensor), each!(|axis| r.along(&tensor[axis])));
        let radial = r.along(&stretch) * r.inverse_square * (D + 2) as f64;
        let (decay, isotropic) = (r.spread * r.inverse_square * D as f64, trace(tensor) * r.spread * 2.0);
        each!(|i| {
            let pull = stretch[i] - radial * r.offset[i];
            plus_at(scaled(plus(scaled(stretch, r.offset[i]), scaled(r.offset, pull)), decay), i, isotropic)
        })
    }

    #[inline(always)]
    fn single_entry(&(r, potential): &Harmonic<D>, a: &[f64; D], b: &[f64; D]) -> [f64; 2] {
        [(dot(a, b) * potential + r.along(a) * r.along(b) * r.spread) * 0.5, 0.0]
    }

    #[inline(always)]
    fn even_entry((r, _): &Harmonic<D>, a: &[f64; D], b: &[f64; D]) -> [f64; 2] {
        [(r.along(a) * r.along(b)) * (r.spread * (r.inverse_square * D as f64)), 0.0]
    }

    #[inline(always)]
    fn column(&(r, potential): &Harmonic<D>, component: usize, [single, _]: [f64; 2], even: f64) -> [f64; D] {
        let radial = r.spread * (single * 0.5 + r.inverse_square * (even * D as f64));
        plus_at(scaled(r.offset, r.offset[component] * radial), component, potential * (single * 0.5))
    }

    /// Twice the tangent times itself.
    fn limit(normal: &[f64; D], row: usize, column: usize) -> f64 {
        2.0 * (f64::from(row == column) - normal[row] * normal[column])
    }

    #[inline(always)]
    fn pole(&self, r: Separation<D>, moments: &Moments) -> Jet<D, D> {
        let (offset, mut turn) = (r.offset, [0.0; D]);
        for mode in D..D * (D + 1) / 2 {
            turn = plus(turn, scaled(rigid_motion(mode, &offset), moments[mode] * r.spread * 0.5));
        }
        let Jet { value, flux } = self.single_jet(r, each!(|axis| moments[axis]));
        let flux = each!(|i| {
            let shear = plus(scaled(turn, offset[i]), scaled(offset, turn[i]));
            plus(flux[i], scaled(shear, r.inverse_square * -(D as f64)))
        });
        Jet { value: plus(value, turn), flux }
    }

    #[inline(always)]
    fn field(jet: Jet<D, D>) -> Flow<D> {
        Flow { velocity: jet.value, pressure: trace(&jet.flux) * (-1.0 / D as f64) }
    }

    fn named(Flow { velocity, pressure }: Flow<D>) -> Field<D> {
        Field::Flow { velocity: velocity.into(), pressure }
    }

    /// The fluid exerts the opposite of what is exerted on it.
    fn load(moments: Moments) -> Load<D> {
        let mut torque = Vector3::zeros();
        (D..D * (D + 1) / 2).for_each(|index| torque[axis_of::<D>(index)] = -moments[index]);
        Load::Force { force: SVector::from_fn(|axis, _| -moments[axis]), torque }
    }
}
