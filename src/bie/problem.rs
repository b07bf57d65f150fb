//! What a user asks: an equation, and boundaries with their data.

use crate::geometry::Shape;
use nalgebra::{Complex, Point, SVector};
use std::fmt;
use std::sync::Arc;

/// The differential equation that holds in the domain.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Equation {
    /// `Δu = 0`, with a [value](Condition::value) or a [flux](Condition::flux) on each boundary.
    Laplace,
    /// `μ Δu = ∇p` and `∇·u = 0`, with a [velocity](Condition::velocity) on each boundary.
    Stokes {
        /// The dynamic viscosity `μ`.
        viscosity: f64,
    },
    /// `Δu + k² u = 0` outside the boundaries, for an outgoing [wave](Condition::wave) with time factor `exp(-iωt)`.
    Helmholtz {
        /// The wavenumber `k`.
        wavenumber: f64,
    },
}

/// The quantity that a [`Condition`] gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Given {
    Value,
    Flux,
    Velocity,
    Wave,
}

/// Scalar data fills the first component.
type Data<const D: usize> =
    dyn Fn(&Point<f64, D>, &SVector<f64, D>) -> SVector<Complex<f64>, D> + Send + Sync;

/// The data on one boundary, as a function of the point and the unit normal there.
///
/// The normal points out of the domain, and so into a hole. The function must always give the same answer to
/// the same question: an update does not evaluate a clone of an earlier condition again.
#[derive(Clone)]
pub struct Condition<const D: usize> {
    pub(crate) given: Given,
    pub(super) data: Arc<Data<D>>,
    /// What the solver takes off given values and velocities, and adds to the field.
    pub(super) level: SVector<f64, D>,
}

impl<const D: usize> Condition<D> {
    /// The value `u`, for [`Equation::Laplace`].
    pub fn value(value: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> f64 + Send + Sync + 'static) -> Self {
        Self::scalar(Given::Value, value)
    }

    /// The normal derivative `∂u/∂n`, for [`Equation::Laplace`].
    pub fn flux(flux: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> f64 + Send + Sync + 'static) -> Self {
        Self::scalar(Given::Flux, flux)
    }

    /// The velocity, as a vector or an array, for [`Equation::Stokes`].
    pub fn velocity<V: Into<SVector<f64, D>>>(
        velocity: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> V + Send + Sync + 'static,
    ) -> Self {
        let data = move |point: &_, normal: &_| velocity(point, normal).into().map(Complex::from);
        Self { given: Given::Velocity, data: Arc::new(data), level: SVector::zeros() }
    }

    /// The scattered wave, for [`Equation::Helmholtz`]. On a sound-soft body it is minus the incident wave.
    pub fn wave(
        wave: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> Complex<f64> + Send + Sync + 'static,
    ) -> Self {
        Self::scalar(Given::Wave, wave)
    }

    fn scalar<V: Into<Complex<f64>>>(
        given: Given,
        scalar: impl Fn(&Point<f64, D>, &SVector<f64, D>) -> V + Send + Sync + 'static,
    ) -> Self {
        let data = move |point: &_, normal: &_| {
            let mut components = SVector::zeros();
            components[0] = scalar(point, normal).into();
            components
        };
        Self { given, data: Arc::new(data), level: SVector::zeros() }
    }

    /// Whether the two are clones of one condition, at the same level.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.data, &other.data) && self.level == other.level
    }
}

impl<const D: usize> fmt::Debug for Condition<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Condition").field("given", &self.given).finish_non_exhaustive()
    }
}

/// A named shape with its data. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Boundary<const D: usize> {
    pub(crate) name: String,
    pub(crate) shape: Shape<D>,
    pub(crate) condition: Condition<D>,
    pub(crate) nodes: Option<usize>,
    pub(crate) refine: bool,
}

impl<const D: usize> Boundary<D> {
    /// A boundary that the solver discretizes to meet its tolerance. Updates match boundaries by `name`.
    pub fn new(name: impl Into<String>, shape: Shape<D>, condition: Condition<D>) -> Self {
        Self { name: name.into(), shape, condition, nodes: None, refine: true }
    }

    /// Fixes the number of nodes, or of triangles on a sphere, rounded as the rule needs.
    ///
    /// A smooth curve then has the trapezoid rule, with no correction for boundaries that come close.
    #[must_use]
    pub fn nodes(self, nodes: usize) -> Self {
        Self { nodes: Some(nodes), ..self }
    }

    /// With `false`, uses a mesh's triangles as they are. It means nothing for a curve.
    #[must_use]
    pub fn refine(self, refine: bool) -> Self {
        Self { refine, ..self }
    }
}

/// A boundary value problem. It is only a description: a [`Solver`](super::Solver) checks it.
#[derive(Clone, Debug)]
pub struct Problem<const D: usize> {
    pub(super) equation: Equation,
    pub(super) is_exterior: bool,
    pub(super) boundaries: Vec<Boundary<D>>,
}

impl<const D: usize> Problem<D> {
    /// A problem inside one boundary and outside the others. The outer one is found, and may come in any place.
    pub fn interior(equation: Equation) -> Self {
        Self { equation, is_exterior: false, boundaries: Vec::new() }
    }

    /// A problem outside all its boundaries.
    ///
    /// The solution decays at infinity. In the plane it only stays bounded if any boundary has a given value.
    pub fn exterior(equation: Equation) -> Self {
        Self { is_exterior: true, ..Self::interior(equation) }
    }

    /// Adds a boundary.
    #[must_use]
    pub fn boundary(mut self, boundary: Boundary<D>) -> Self {
        self.boundaries.push(boundary);
        self
    }
}
