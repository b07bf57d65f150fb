//! The data on a boundary.

use super::kind::{Class, Kind};
use super::local::RobinLength;
use crate::bie::ambient::AmbientField;
use crate::bie::kernels::Unknown;
use crate::bie::quantities::{Padded, before_motion, padded, spatial, unpadded};
use crate::geometry::Affine;
use nalgebra::{Complex, Point, SVector, Vector3};
use std::fmt;
use std::sync::Arc;

/// A force and a torque, or a velocity and a spin. In the plane the first has no `z`, and the second nothing else. A charge
/// or a floating value is its first number.
pub(crate) type Screw = [Vector3<f64>; 2];

/// A function of the point and the normal.
type DataFunction = dyn Fn(Padded, Padded) -> Padded + Send + Sync;

/// A [`Condition`] in any dimension.
#[derive(Clone)]
pub(crate) struct Given {
    pub(crate) kind: Kind,
    /// A free body may have none.
    data: Option<Arc<DataFunction>>,
    /// What is applied to a free body, about its centroid.
    pub(crate) load: Screw,
    /// Once it is known, a free body's centroid and its motion about that. It is added to the data.
    pub(crate) motion: Option<(Vector3<f64>, Screw)>,
    /// It is taken off the data, and added to the field.
    pub(crate) ambient: Option<AmbientField>,
    /// What the solver takes off the data, and adds to the field.
    pub(crate) level: Padded,
    /// Likewise for the pressure.
    pub(crate) pressure: f64,
    /// Where the frame is. The same data means something else in another.
    pub(crate) origin: Vector3<f64>,
    /// What takes the data to the frame, where the length and the viscosity are 1.
    pub(crate) unit: f64,
    /// For each part of the boundary, its own condition if it has one.
    pub(crate) parts: Vec<Option<Given>>,
}

impl Given {
    /// With no data.
    pub(crate) fn zero(kind: Kind) -> Self {
        let (load, origin) = ([Vector3::zeros(); 2], Vector3::zeros());
        Self {
            kind,
            data: None,
            load,
            motion: None,
            ambient: None,
            level: [0.0; 3],
            pressure: 0.0,
            origin,
            unit: 1.0,
            parts: Vec::new(),
        }
    }

    /// The condition on a `part`, counted from 1, or with 0 on the rest of the boundary.
    pub(crate) fn on(&self, part: usize) -> &Self {
        part.checked_sub(1).and_then(|index| self.parts[index].as_ref()).unwrap_or(self)
    }

    /// Its own condition and those of its parts, each with its number.
    pub(crate) fn each(&self) -> impl Iterator<Item = (usize, &Self)> {
        [(0, self)]
            .into_iter()
            .chain((1..).zip(&self.parts).filter_map(|(part, own)| Some((part, own.as_ref()?))))
    }

    /// Calls `change` on [each](Self::each) of those.
    pub(crate) fn change_each(&mut self, mut change: impl FnMut(usize, &mut Self)) {
        change(0, self);
        (1..).zip(&mut self.parts).for_each(|(part, own)| own.iter_mut().for_each(|own| change(part, own)));
    }

    /// The same kind of condition with no data and no load. Its parts stay.
    pub(crate) fn emptied(&self) -> Self {
        Self { parts: self.parts.clone(), ..Self::zero(self.kind) }
    }

    /// The same with the data of `other`.
    pub(crate) fn with_data(&self, other: &Self) -> Self {
        Self { data: other.data.clone(), ..self.clone() }
    }

    /// The data in the user's units, with any motion and less any ambient field.
    pub(crate) fn at<const D: usize>(&self, point: &Point<f64, D>, normal: &SVector<f64, D>) -> Padded {
        let (point, normal) = (padded(point.coords.as_slice()), padded(normal.as_slice()));
        let mut data = Vector3::from(self.data.as_ref().map_or([0.0; 3], |data| data(point, normal)));
        if let Some((centroid, [velocity, spin])) = self.motion {
            data += velocity + spin.cross(&(Vector3::from(point) - centroid));
        }
        if self.pressure != 0.0 {
            data += Vector3::from(normal) * self.pressure;
        }
        match &self.ambient {
            Some(far) if self.kind.has_flux_data() => data -= far.slope(point.into(), normal.into()),
            Some(far) => data -= far.at(point.into()),
            None => {}
        }
        data.into()
    }
}

impl PartialEq for Given {
    /// Whether the two are clones of one condition, at the same level.
    fn eq(&self, other: &Self) -> bool {
        let Self { kind, data, load, motion, ambient, level, pressure, origin, unit, parts } = self;
        let address = |data: &Arc<DataFunction>| Arc::as_ptr(data).addr();
        data.as_ref().map(address) == other.data.as_ref().map(address)
            && (kind, load, motion, ambient) == (&other.kind, &other.load, &other.motion, &other.ambient)
            && (level, pressure, origin, unit, parts)
                == (&other.level, &other.pressure, &other.origin, &other.unit, &other.parts)
    }
}

/// The data on one boundary, as a function of the point and the unit normal there.
///
/// The normal points out of the domain, and so into a hole. The function must always give the same answer to
/// the same question: an update does not evaluate a clone of an earlier condition again.
#[derive(Clone)]
pub struct Condition<const D: usize> {
    pub(crate) given: Given,
}

impl<const D: usize> Condition<D> {
    /// The value `u`, for [`Equation::Laplace`](crate::Equation::Laplace).
    pub fn value(value: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::VALUE, move |point, normal| padded(&[value(point, normal)]))
    }

    /// The normal derivative `∂u/∂n`, for [`Equation::Laplace`](crate::Equation::Laplace).
    pub fn flux(flux: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::FLUX, move |point, normal| padded(&[flux(point, normal)]))
    }

    /// Robin's condition `∂u/∂n = coefficient (value - u)`, as for a wall that loses heat to surroundings at `value`.
    /// Beside a [`Material`](crate::Material) the left side counts its permittivity in.
    pub fn transfer(
        coefficient: f64,
        value: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        // The inverse of a subnormal coefficient may overflow, and an infinite length would make `value` a flux.
        if (0.0..f64::MIN_POSITIVE).contains(&coefficient) {
            return Self { given: Given::zero(Kind { class: Class::General, ..Kind::FLUX }) };
        }
        // The inverse of minus infinity would pass for zero, and so escape the check of the length.
        let length = coefficient.clamp(f64::MIN, f64::INFINITY).recip();
        let kind = Kind { robin: RobinLength([length; 2]), class: Class::General, ..Kind::VALUE };
        Self { given: Given { kind, ..Self::value(value).given } }
    }

    /// A floating conductor, through which this total flux passes. The solution has its one
    /// [`value`](crate::Solution::value).
    pub fn charge(charge: f64) -> Self {
        Self {
            given: Given { load: [Vector3::x() * charge, Vector3::zeros()], ..Given::zero(Kind::FLOATING) },
        }
    }

    /// An opening, for the Stokes equations: the normal stress is minus `pressure`, and no fluid moves along it.
    pub fn pressure(
        pressure: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::PRESSURE, move |point, normal| padded((normal * -pressure(point, normal)).as_slice()))
    }

    /// What the fluid exerts on the boundary for each unit of its area, for the Stokes equations.
    pub fn traction<V: Into<SVector<f64, D>>>(
        traction: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> V + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::TRACTION, move |point, normal| padded((-traction(point, normal).into()).as_slice()))
    }

    /// The same velocity or free body, with Navier's slip: along the wall, the fluid leads it by `length` times the rate
    /// of shear. An infinite length makes a wall with no friction, or a plane of symmetry.
    #[must_use]
    pub fn slip(self, length: f64) -> Self {
        let kind = self.given.kind;
        let kind = if kind.unknown == Unknown::Velocity && !kind.has_flux_data() {
            Kind { robin: RobinLength([0.0, length]), class: Class::General, ..kind }
        } else {
            Kind { has_stray_slip: true, ..kind }
        };
        Self { given: Given { kind, ..self.given } }
    }

    /// The velocity, as a vector or an array, for [`Equation::Stokes`](crate::Equation::Stokes).
    pub fn velocity<V: Into<SVector<f64, D>>>(
        velocity: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> V + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::VELOCITY, move |point, normal| padded(velocity(point, normal).into().as_slice()))
    }

    /// A rigid body that the fluid carries, for [`Equation::Stokes`](crate::Equation::Stokes). The solution has its
    /// [`motion`](crate::Solution::motion).
    ///
    /// `force` and `torque` are applied to it from outside, as its weight is. The torque is about the centroid, and
    /// in the plane only its `z` counts.
    pub fn free(force: impl Into<SVector<f64, D>>, torque: impl Into<Vector3<f64>>) -> Self {
        let (force, torque) = (spatial(&force.into()), torque.into());
        let load = [force, if D == 2 { Vector3::new(0.0, 0.0, torque.z) } else { torque }];
        Self { given: Given { load, ..Given::zero(Kind::FREE) } }
    }

    /// A [`free`](Self::free) body whose surface moves at the velocity `stroke`, relative to the body.
    pub fn swimming<V: Into<SVector<f64, D>>>(
        force: impl Into<SVector<f64, D>>,
        torque: impl Into<Vector3<f64>>,
        stroke: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> V + Send + Sync + 'static,
    ) -> Self {
        Self { given: Self::free(force, torque).given.with_data(&Self::velocity(stroke).given) }
    }

    /// The scattered wave, for [`Equation::Helmholtz`](crate::Equation::Helmholtz). On a sound-soft body it is
    /// minus the incident wave.
    pub fn wave(
        wave: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> Complex<f64> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::WAVE, move |point, normal| {
            let wave = wave(point, normal);
            padded(&[wave.re, wave.im])
        })
    }

    /// A condition on a free body, once the body has made this rigid `motion`. The load keeps its direction.
    pub(crate) fn carried(&self, motion: Affine<D>) -> Self {
        let mut given = self.given.clone();
        if let Some(stroke) = given.data.take() {
            given.data = Some(Arc::new(move |point, normal| {
                let (point, normal) = before_motion(&motion, point, normal);
                padded(motion.vector(unpadded(stroke(point, normal))).as_slice())
            }));
        }
        Self { given }
    }

    /// The same condition, where `TO` is `D` but the compiler cannot know it.
    pub(crate) fn recast<const TO: usize>(&self) -> Condition<TO> {
        Condition { given: self.given.clone() }
    }

    fn new(
        kind: Kind,
        data: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> Padded + Send + Sync + 'static,
    ) -> Self {
        let data = Arc::new(move |point, normal| data(&unpadded::<D>(point).into(), &unpadded(normal)));
        Self { given: Given { data: Some(data), ..Given::zero(kind) } }
    }
}

impl<const D: usize> fmt::Debug for Condition<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Condition").field("kind", &self.given.kind).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vanishing_transfer_coefficient_lets_nothing_through() {
        for coefficient in [0.0, 1e-310] {
            let given = Condition::<2>::transfer(coefficient, |_, _| 300.0).given;
            assert!(given.kind.has_flux_data());
            assert_eq!(given.at::<2>(&Point::origin(), &[1.0, 0.0].into()), [0.0; 3]);
        }
    }
}
