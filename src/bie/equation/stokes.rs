//! The Stokes equations at unit viscosity, in the plane and in space.
//!
//! Write `r = x - y` and `s = 1 / (ω |r|^D)`. A source at `y` has a force `f`, a stresslet `M`, which is the
//! symmetric part of the double layer's `n ⊗ μ`, or a torque, with `t = torque × r`. With `q = r · M r / |r|^2`:
//!
//! ```text
//!              velocity                     stress
//! Stokeslet    (G f + (r · f) r s) / 2      -D (r · f) r r s / |r|^2
//! stresslet    D q r s                      2 tr M s I + 2 D (r Mr + Mr r - (D + 2) q r r) s / |r|^2
//! rotlet       t s / 2                      -D (r t + t r) s / (2 |r|^2)
//! ```
//!
//! The pressure is minus the mean of the normal stresses.

use super::pde::{Character, Family, Jet, Moments, Pde};
use super::separation::{Real, Separation, contract, dot, each, plus, scaled};
use crate::bie::error::Error;
use crate::bie::quantities::{Field, Load};
use crate::summation::{Entry, Tuple};
use nalgebra::{Complex, SVector, Vector3};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stokes {
    /// Only what the user is told depends on it.
    pub(crate) viscosity: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow<R, const D: usize> {
    pub(crate) velocity: [R; D],
    pub(crate) pressure: R,
}

impl<R: Entry, const D: usize> Tuple<R> for Flow<R, D> {
    const LEN: usize = D + 1;

    #[inline(always)]
    fn zero() -> Self {
        Self { velocity: Tuple::zero(), pressure: R::from(0.0) }
    }
    #[inline(always)]
    fn at(&self, index: usize) -> R {
        if index < D { self.velocity[index] } else { self.pressure }
    }
    #[inline(always)]
    fn at_mut(&mut self, index: usize) -> &mut R {
        if index < D { &mut self.velocity[index] } else { &mut self.pressure }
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

/// The axis about which the mode `index`, a rotation, turns.
pub(crate) const fn axis_of<const D: usize>(index: usize) -> usize {
    if D == 2 { 2 } else { index - D }
}

impl<const D: usize> Pde<D, D> for Stokes {
    type Double = f64;
    type Single = f32;
    type Green<R: Real> = Separation<R, D>;
    type Local<R: Entry> = Flow<R, D>;

    const IS_COMPLEX: bool = false;
    const IS_VECTOR: bool = true;
    const MODES: usize = D * (D + 1) / 2;
    const FREE: usize = D;
    const COUPLING: Complex<f64> = Complex::new(-1.0, 0.0);

    fn character(&self) -> Character {
        let wants = "a velocity, a pressure, a traction or a force for the Stokes equations";
        Character { family: Family::Flow, wants, wavenumber: 0.0, flux_unit: self.viscosity, corner_exponent }
    }

    fn check(&self, _is_exterior: bool) -> Result<(), Error> {
        Error::unless_positive("viscosity", self.viscosity)
    }

    #[inline(always)]
    fn green<R: Real>(&self, r: Separation<R, D>) -> Separation<R, D> {
        r
    }

    #[inline(always)]
    fn single<R: Real>(r: &Separation<R, D>, force: [R; D]) -> [R; D] {
        plus(scaled(force, r.potential() * 0.5), scaled(r.offset, r.along(&force) * r.spread * 0.5))
    }

    #[inline(always)]
    fn even<R: Real>(r: &Separation<R, D>, vector: [R; D]) -> [R; D] {
        scaled(r.offset, r.along(&vector) * (r.spread * r.inverse_square * D as f64))
    }

    #[inline(always)]
    fn double_flux<R: Real>(r: &Separation<R, D>, tensor: &[[R; D]; D]) -> [[R; D]; D] {
        // Twice M r, and tr M.
        let (mut stretch, mut trace) = (contract(&r.offset, tensor), R::from(0.0));
        for axis in 0..D {
            stretch[axis] = stretch[axis] + r.along(&tensor[axis]);
            trace = trace + tensor[axis][axis];
        }
        let radial = r.along(&stretch) * r.inverse_square * (D + 2) as f64;
        let (mut stress, decay) = (*tensor, r.spread * r.inverse_square * D as f64);
        for (i, row) in stress.iter_mut().enumerate() {
            let pull = stretch[i] - radial * r.offset[i];
            *row = scaled(plus(scaled(stretch, r.offset[i]), scaled(r.offset, pull)), decay);
            row[i] = row[i] + trace * r.spread * 2.0;
        }
        stress
    }

    #[inline(always)]
    fn single_entry<R: Real>(r: &Separation<R, D>, a: &[R; D], b: &[R; D]) -> [R; 2] {
        [(dot(a, b) * r.potential() + r.along(a) * r.along(b) * r.spread) * 0.5, R::from(0.0)]
    }

    #[inline(always)]
    fn even_entry<R: Real>(r: &Separation<R, D>, a: &[R; D], b: &[R; D]) -> [R; 2] {
        [(r.along(a) * r.along(b)) * (r.spread * (r.inverse_square * D as f64)), R::from(0.0)]
    }

    /// Twice the tangent times itself.
    fn limit(normal: &[f64; D], row: usize, column: usize) -> f64 {
        2.0 * (f64::from(row == column) - normal[row] * normal[column])
    }

    #[inline(always)]
    fn mode<R: Real>(index: usize, arm: &[R; D]) -> [R; D] {
        let mut velocity = [R::from(0.0); D];
        if index < D {
            velocity[index] = R::from(1.0);
        } else {
            let (first, second) = ((axis_of::<D>(index) + 1) % 3, (axis_of::<D>(index) + 2) % 3);
            (velocity[first], velocity[second]) = (-arm[second], arm[first]);
        }
        velocity
    }

    #[inline(always)]
    fn pole<R: Real>(&self, offset: [R; D], moments: &Moments<R>) -> Jet<R, D, D> {
        let (r, force, mut turn) = (Separation::new(offset), each(|axis| moments[axis]), Tuple::zero());
        for (index, &torque) in moments.iter().enumerate().take(<Self as Pde<D, D>>::MODES).skip(D) {
            turn = plus(turn, scaled(Self::mode(index, &offset), torque * r.spread * 0.5));
        }
        let mut flux = Self::single_flux(&r, &offset, force);
        for (i, row) in flux.iter_mut().enumerate() {
            let shear = plus(scaled(turn, offset[i]), scaled(offset, turn[i]));
            *row = plus(*row, scaled(shear, r.inverse_square * -(D as f64)));
        }
        Jet { value: plus(Self::single(&r, force), turn), flux }
    }

    fn conserved(normal: &[f64; D]) -> [f64; D] {
        *normal
    }

    #[inline(always)]
    fn local<R: Real>(jet: Jet<R, D, D>) -> Flow<R, D> {
        let mut trace = jet.flux[0][0];
        for axis in 1..D {
            trace = trace + jet.flux[axis][axis];
        }
        Flow { velocity: jet.value, pressure: trace * (-1.0 / D as f64) }
    }

    fn field(Flow { velocity, pressure }: Flow<f64, D>) -> Field<D> {
        Field::Flow { velocity: velocity.into(), pressure }
    }

    /// The fluid exerts the opposite of what is exerted on it.
    fn load(moments: Moments) -> Load<D> {
        let mut torque = Vector3::zeros();
        (D..<Self as Pde<D, D>>::MODES).for_each(|index| torque[axis_of::<D>(index)] = -moments[index]);
        Load::Force { force: SVector::from_fn(|axis, _| -moments[axis]), torque }
    }

    fn trace(stress: [f64; D], normal: &[f64; D], datum: f64) -> [f64; D] {
        each(|axis| -stress[axis] - datum * normal[axis])
    }
}
