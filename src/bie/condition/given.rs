//! The data on a boundary.

use super::law::Law;
use super::scheme::Kind;
use crate::bie::ambient::Far;
use crate::bie::equation::Family;
use crate::bie::quantities::{Padded, padded, unpadded};
use nalgebra::{Complex, Point, SMatrix, SVector, Vector3};
use std::fmt;
use std::sync::Arc;

/// A force and a torque, or a velocity and a spin. In the plane the first has no `z`, and the second nothing else. A charge
/// or a floating value is its first number.
pub(crate) type Screw = [Vector3<f64>; 2];

/// A [`Condition`] in any dimension.
#[derive(Clone)]
pub(crate) struct Given {
    pub(crate) kind: Kind,
    /// A free body may have none.
    data: Option<Arc<dyn Fn(Padded, Padded) -> Padded + Send + Sync>>,
    /// What is applied to a free body, about its centroid.
    pub(crate) load: Screw,
    /// Once it is known, a free body's centroid and its motion about that. It is added to the data.
    pub(crate) motion: Option<(Vector3<f64>, Screw)>,
    /// It is taken off the data, and added to the field.
    pub(crate) ambient: Option<Far>,
    /// What the solver takes off the data, and adds to the field.
    pub(crate) level: Padded,
    /// Likewise for the pressure.
    pub(crate) pressure: f64,
    /// Where the frame is. The same data means something else in another.
    pub(crate) origin: Vector3<f64>,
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
        let address = |given: &Self| given.data.as_ref().map(|data| Arc::as_ptr(data).addr());
        (address(self), self.kind, self.load, self.motion, &self.ambient, self.level, self.origin)
            == (
                address(other),
                other.kind,
                other.load,
                other.motion,
                &other.ambient,
                other.level,
                other.origin,
            )
            && (self.pressure, &self.parts) == (other.pressure, &other.parts)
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
        if coefficient == 0.0 {
            return Self { given: Given::zero(Kind { is_direct: true, ..Kind::FLUX }) };
        }
        let kind = Kind { law: Law([coefficient.recip(); 2]), is_direct: true, ..Kind::VALUE };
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
        // No law has a negative length, so any other condition is refused when it is used.
        let can_slip = self.given.kind.family == Family::Flow && !self.given.kind.has_flux_data();
        let law = Law([if can_slip { 0.0 } else { -1.0 }, length]);
        Self { given: Given { kind: Kind { law, is_direct: true, ..self.given.kind }, ..self.given } }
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
        let (force, torque) = (padded(force.into().as_slice()).into(), torque.into());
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

    /// A condition on a free body, once the body has gone where `turn` and `shift` take it. The load keeps its direction.
    pub(crate) fn carried(&self, turn: SMatrix<f64, D, D>, shift: SVector<f64, D>) -> Self {
        let Some(stroke) = self.given.data.clone() else { return self.clone() };
        let back = move |vector: SVector<f64, D>| padded(turn.tr_mul(&vector).as_slice());
        let carried = Self::velocity(move |point, normal| {
            turn * unpadded::<D>(stroke(back(point.coords - shift), back(*normal)))
        });
        Self { given: self.given.with_data(&carried.given) }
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
