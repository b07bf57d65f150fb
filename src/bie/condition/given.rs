//! The data on a boundary.

use super::scheme::{Kind, Row};
use crate::bie::ambient::Far;
use crate::bie::quantities::{Padded, padded, unpadded};
use nalgebra::{Complex, Point, SMatrix, SVector, Vector3};
use std::fmt;
use std::sync::Arc;

/// A force and a torque, or a velocity and a spin. In the plane the first has no `z`, and the second nothing else.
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
    /// Where the frame is. The same data means something else in another.
    pub(crate) origin: Vector3<f64>,
}

impl Given {
    /// The data in the user's units, with any motion and less any ambient field.
    pub(crate) fn at<const D: usize>(&self, point: &Point<f64, D>, normal: &SVector<f64, D>) -> Padded {
        let (point, normal) = (padded(point.coords.as_slice()), padded(normal.as_slice()));
        let mut data = Vector3::from(self.data.as_ref().map_or([0.0; 3], |data| data(point, normal)));
        if let Some((centroid, [velocity, spin])) = self.motion {
            data += velocity + spin.cross(&(Vector3::from(point) - centroid));
        }
        match &self.ambient {
            Some(far) if self.kind.row == Row::Flux => data -= far.slope(point.into(), normal.into()),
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
        let given = Given {
            kind: Kind::FREE,
            data: None,
            load,
            motion: None,
            ambient: None,
            level: [0.0; 3],
            origin: Vector3::zeros(),
        };
        Self { given }
    }

    /// A [`free`](Self::free) body whose surface moves at the velocity `stroke`, relative to the body.
    pub fn swimming<V: Into<SVector<f64, D>>>(
        force: impl Into<SVector<f64, D>>,
        torque: impl Into<Vector3<f64>>,
        stroke: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> V + Send + Sync + 'static,
    ) -> Self {
        Self { given: Given { data: Self::velocity(stroke).given.data, ..Self::free(force, torque).given } }
    }

    /// A free body's condition, once the body has gone where `turn` and `shift` take it. The load keeps its direction.
    pub(crate) fn carried(&self, turn: SMatrix<f64, D, D>, shift: SVector<f64, D>) -> Self {
        let Some(stroke) = self.given.data.clone().filter(|_| self.given.kind.is_free) else {
            return self.clone();
        };
        let back = move |vector: SVector<f64, D>| padded(turn.tr_mul(&vector).as_slice());
        let carried = Self::velocity(move |point, normal| {
            turn * unpadded::<D>(stroke(back(point.coords - shift), back(*normal)))
        });
        Self { given: Given { data: carried.given.data, ..self.given.clone() } }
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
        Self { given: Given { kind, data: Some(data), ..Self::free([0.0; D], [0.0; 3]).given } }
    }
}

impl<const D: usize> fmt::Debug for Condition<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Condition").field("kind", &self.given.kind).finish_non_exhaustive()
    }
}
