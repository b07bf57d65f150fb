//! The field that would fill open space if the bodies were not there.
//!
//! The solver finds the disturbance, which decays. The user gives values alone, so derivatives are central differences
//! of order 8, and a flow's pressure is the integral of `μ Δu` along a line from the origin.

use super::error::Error;
use super::kernels::Unknown;
use super::quantities::{Field, Padded, padded, unpadded};
use crate::geometry::HalfSpace;
use crate::polynomial::Gauss;
use nalgebra::{Matrix3, Point, SVector, Vector3};
use std::fmt;
use std::sync::Arc;

/// The weights of the values one to four steps away, in the first and the second derivative.
const FIRST_DERIVATIVE: [f64; 4] = [4.0 / 5.0, -1.0 / 5.0, 4.0 / 105.0, -1.0 / 280.0];
const SECOND_DERIVATIVE: [f64; 4] = [8.0 / 5.0, -1.0 / 5.0, 8.0 / 315.0, -1.0 / 560.0];

/// How many steps of the differences make the frame's unit of length.
const STEPS: f64 = 256.0;

/// A sum of derivatives counts as zero below this share of its terms, plus what rounding can add.
const CANCELLED: f64 = 1e-6;
/// The relative rounding error that is allowed for in the user's values.
const ROUNDINGS: f64 = 256.0 * f64::EPSILON;

const AXES: [Vector3<f64>; 3] =
    [Vector3::new(1.0, 0.0, 0.0), Vector3::new(0.0, 1.0, 0.0), Vector3::new(0.0, 0.0, 1.0)];

/// The potential or the flow far from the bodies of an exterior [`Problem`](crate::Problem).
///
/// It must solve the equation everywhere, inside the bodies too. Conditions and fields are then those of the whole:
/// the ambient field and what the bodies add to it. An ambient flow has no pressure at the origin.
#[derive(Clone)]
pub struct Ambient<const D: usize> {
    pub(super) far: AmbientField,
}

impl<const D: usize> Ambient<D> {
    /// A potential, such as that of a uniform field, for [`Equation::Laplace`](crate::Equation::Laplace).
    pub fn potential(value: impl Fn(&Point<f64, D>) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Unknown::Potential, move |point| padded(&[value(point)]))
    }

    /// A velocity, such as a stream or a shear, for [`Equation::Stokes`](crate::Equation::Stokes).
    pub fn flow<V: Into<SVector<f64, D>>>(
        velocity: impl Fn(&Point<f64, D>) -> V + Send + Sync + 'static,
    ) -> Self {
        Self::new(Unknown::Velocity, move |point| padded(velocity(point).into().as_slice()))
    }

    fn new(unknown: Unknown, field: impl Fn(&Point<f64, D>) -> Padded + Send + Sync + 'static) -> Self {
        let field = Arc::new(move |point| field(&unpadded::<D>(point).into()));
        Self {
            far: AmbientField { unknown, field, level: 0.0, step: 1.0, pressure_rule: None, substrate: None },
        }
    }
}

impl<const D: usize> fmt::Debug for Ambient<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Ambient").field("unknown", &self.far.unknown).finish_non_exhaustive()
    }
}

/// An [`Ambient`] field in any dimension, in the user's units.
#[derive(Clone)]
pub(crate) struct AmbientField {
    unknown: Unknown,
    field: Arc<dyn Fn(Padded) -> Padded + Send + Sync>,
    /// What is taken off a potential.
    level: f64,
    /// The step of its differences.
    step: f64,
    /// The rule that integrates its pressure, if it has any.
    pressure_rule: Option<Arc<Gauss>>,
    /// What lies above any substrate, and the permittivity of that.
    substrate: Option<(HalfSpace<3>, f64)>,
}

impl PartialEq for AmbientField {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.field, &other.field)
            && (self.level, self.step, self.substrate) == (other.level, other.step, other.substrate)
    }
}

impl AmbientField {
    /// The field for a geometry of this `length`, unless at some of the `samples` it does not solve the equation.
    pub(super) fn checked(
        &self,
        unknown: Unknown,
        length: f64,
        samples: &[Vector3<f64>],
    ) -> Result<Self, Error> {
        let refuse = |reason: &str| Err(Error::ambient(reason));
        if unknown != self.unknown {
            return refuse("must be a potential for Laplace's equation, or a flow for the Stokes equations");
        }
        let mut far = Self { step: length / STEPS, ..self.clone() };
        let size = samples.iter().map(|&point| far.at(point).amax()).fold(0.0, f64::max);
        let cancels = |terms: [f64; 3], order: i32| {
            let noise = ROUNDINGS * size * (4.0 / far.step).powi(order);
            terms.iter().sum::<f64>().abs() <= CANCELLED * Vector3::from(terms).abs().sum() + noise
        };
        let mut has_pressure = false;
        for &point in samples {
            let (second, gradient) = (far.second_derivatives(point), far.gradient(point));
            if !second.iter().all(|entry| entry.is_finite()) {
                return refuse("is not finite in or near the bodies");
            }
            let is_harmonic = second.row_iter().all(|row| cancels(row.transpose().into(), 2));
            if unknown == Unknown::Potential && !is_harmonic {
                return refuse("does not solve Laplace's equation");
            }
            if unknown == Unknown::Velocity && !cancels(gradient.diagonal().into(), 1) {
                return refuse("has a divergence, so it does not solve the Stokes equations");
            }
            let curl = Matrix3::from_columns(
                &AXES.map(|axis| far.differentiate(|at| far.laplacian(at), point, axis)),
            );
            if unknown == Unknown::Velocity
                && !(0..3).all(|i| cancels([curl[(i, (i + 1) % 3)], -curl[((i + 1) % 3, i)], 0.0], 3))
            {
                return refuse(
                    "does not solve the Stokes equations: no pressure balances its viscous forces",
                );
            }
            has_pressure |= !is_harmonic;
        }
        far.pressure_rule = has_pressure.then(|| Arc::new(Gauss::new(12)));
        Ok(far)
    }

    /// The same potential above a substrate of this `permittivity`, and what goes on from that beneath.
    pub(super) fn refracted(self, above: HalfSpace<3>, permittivity: f64) -> Self {
        Self { substrate: Some((above, permittivity)), ..self }
    }

    pub(super) fn at(&self, point: Vector3<f64>) -> Vector3<f64> {
        self.continued(point, point)
    }

    /// At `point`, the field that holds on the side of any substrate's face on which `origin` lies. Beneath it, the part that is odd in
    /// the height is weaker by the permittivity.
    fn continued(&self, origin: Vector3<f64>, point: Vector3<f64>) -> Vector3<f64> {
        let given =
            |point: Vector3<f64>| Vector3::from((self.field)(point.into())) - Vector3::x() * self.level;
        match self.substrate.filter(|(above, _)| above.height(&origin.into()) < 0.0) {
            Some((above, permittivity)) => {
                given(above.mirrored(&point.into()).coords).lerp(&given(point), 0.5 + 0.5 / permittivity)
            }
            None => given(point),
        }
    }

    /// The derivative along the unit vector `direction`.
    pub(super) fn slope(&self, point: Vector3<f64>, direction: Vector3<f64>) -> Vector3<f64> {
        self.differentiate(|near| self.continued(point, near), point, direction)
    }

    /// The same potential, lower by a constant `level`.
    pub(super) fn lowered(&self, level: f64) -> Self {
        Self { level, ..self.clone() }
    }

    /// Adds a `share` of it at the user's `point` to a `field` at unit viscosity, whose unit of length is `length`.
    pub(super) fn add_to<const D: usize>(
        &self,
        field: &mut Field<D>,
        point: Vector3<f64>,
        share: f64,
        length: f64,
    ) {
        match field {
            Field::Potential { value, gradient } => {
                *value += share * self.at(point).x;
                *gradient += unpadded(self.gradient(point).row(0).transpose().into()) * (share * length);
            }
            Field::Flow { velocity, pressure } => {
                *velocity += unpadded(self.at(point).into()) * share;
                *pressure += self.pressure(point) * (share * length);
            }
            Field::Wave { .. } => {}
        }
    }

    /// Its flux, or its traction, on a wall whose `normal` points out of the domain.
    pub(super) fn trace(&self, point: Vector3<f64>, normal: Vector3<f64>, viscosity: f64) -> Vector3<f64> {
        if self.unknown == Unknown::Potential {
            return self.slope(point, normal);
        }
        let gradient = self.gradient(point);
        (normal * self.pressure(point) - (gradient + gradient.transpose()) * normal) * viscosity
    }

    /// At unit viscosity.
    pub(super) fn pressure(&self, point: Vector3<f64>) -> f64 {
        let terms = self.pressure_rule.iter().flat_map(|gauss| gauss.points.iter().zip(&gauss.weights));
        terms.map(|(&share, weight)| weight * self.laplacian(point * share).dot(&point)).sum()
    }

    /// A column for each axis.
    fn gradient(&self, point: Vector3<f64>) -> Matrix3<f64> {
        Matrix3::from_columns(&AXES.map(|axis| self.slope(point, axis)))
    }

    /// A column for each axis, with the second derivative along it.
    fn second_derivatives(&self, point: Vector3<f64>) -> Matrix3<f64> {
        let middle = self.at(point);
        Matrix3::from_columns(&AXES.map(|axis| {
            let terms = self.steps(axis).zip(SECOND_DERIVATIVE);
            let terms = terms.map(|(step, weight)| {
                (self.at(point + step) + self.at(point - step) - middle * 2.0) * weight
            });
            terms.sum::<Vector3<f64>>() / self.step.powi(2)
        }))
    }

    fn laplacian(&self, point: Vector3<f64>) -> Vector3<f64> {
        self.second_derivatives(point).column_sum()
    }

    fn differentiate(
        &self,
        field: impl Fn(Vector3<f64>) -> Vector3<f64>,
        point: Vector3<f64>,
        direction: Vector3<f64>,
    ) -> Vector3<f64> {
        let terms = self.steps(direction).zip(FIRST_DERIVATIVE);
        terms.map(|(step, weight)| (field(point + step) - field(point - step)) * weight).sum::<Vector3<f64>>()
            / self.step
    }

    fn steps(&self, direction: Vector3<f64>) -> impl Iterator<Item = Vector3<f64>> {
        (1..).map(move |count: i32| direction * (self.step * f64::from(count)))
    }
}
