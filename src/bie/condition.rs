//! Boundary conditions: what each row of the matrix asks, and which layer serves it.

use super::equation::separation::{Real, contract};
use super::equation::{Family, Jet, Pde};
use nalgebra::{Complex, Point, SVector};
use std::fmt;
use std::sync::Arc;

/// What a row asks of the field. The normal points out of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Row {
    Value,
    Flux,
    /// That the layers cancel just outside the domain, as they do in Green's formula.
    Outside,
}

impl Row {
    /// What it reads of `jet`.
    #[inline(always)]
    pub(crate) fn of<R: Real, const D: usize, const W: usize>(
        self,
        jet: &Jet<R, D, W>,
        normal: &[R; D],
    ) -> [R; W] {
        match self {
            Self::Value | Self::Outside => jet.value,
            Self::Flux => contract(normal, &jet.flux),
        }
    }
}

/// What a column adds to the field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Layer {
    Single,
    /// On a hole it has no net load, so a pole inside must complete it.
    Double,
    /// The double layer, and the single layer times this coupling and the equation's [`Pde::COUPLING`].
    ///
    /// It needs no pole. It is also well conditioned where the double layer is not: that inherits the bending of
    /// any thin solid, such as the one between two passes of a channel.
    Combined(f32),
}

impl Layer {
    /// How much of the double layer it holds.
    #[inline(always)]
    pub(crate) fn double(self) -> f64 {
        f64::from(self != Self::Single)
    }

    /// How much of the single layer, as a real and an imaginary part.
    #[inline(always)]
    pub(crate) fn single<E: Pde<D, W>, const D: usize, const W: usize>(self) -> [f64; 2] {
        match self {
            Self::Single => [1.0, 0.0],
            Self::Double => [0.0, 0.0],
            Self::Combined(coupling) => {
                [E::COUPLING.re, E::COUPLING.im].map(|part| part * f64::from(coupling))
            }
        }
    }
}

/// The row and the column of the unknowns on some part of a boundary.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub(crate) row: Row,
    pub(crate) layer: Layer,
}

impl Scheme {
    pub(crate) const DOUBLE: Self = Self { row: Row::Value, layer: Layer::Double };
    pub(crate) const SINGLE: Self = Self { row: Row::Value, layer: Layer::Single };
    pub(crate) const FLUX: Self = Self { row: Row::Flux, layer: Layer::Single };
    pub(crate) const OUTSIDE: Self = Self { row: Row::Outside, layer: Layer::Double };

    /// The layer that the data makes in Green's formula, `u = S (∂u/∂n) - D u`, and its sign there, if the unknown is
    /// the other one.
    pub(crate) fn known(self) -> Option<(Layer, f64)> {
        match self {
            Self::SINGLE => Some((Layer::Double, -1.0)),
            Self::OUTSIDE => Some((Layer::Single, 1.0)),
            _ => None,
        }
    }

    /// Whether the data is a flux.
    pub(crate) fn is_flux_given(self) -> bool {
        self.row != Row::Value
    }

    /// The multiple of the density by which the row exceeds its principal value.
    pub(crate) fn jump(self) -> f64 {
        match self.row {
            Row::Value => -0.5 * self.layer.double(),
            Row::Outside => 0.5 * self.layer.double(),
            Row::Flux => 0.5,
        }
    }
}

/// One kind of condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kind {
    pub(crate) family: Family,
    pub(crate) row: Row,
    /// Whether the data says how much of the conserved quantity passes through.
    pub(crate) fixes_flow: bool,
}

impl Kind {
    pub(crate) const VALUE: Self = Self { family: Family::Potential, row: Row::Value, fixes_flow: false };
    pub(crate) const FLUX: Self = Self { family: Family::Potential, row: Row::Flux, fixes_flow: true };
    pub(crate) const VELOCITY: Self = Self { family: Family::Flow, row: Row::Value, fixes_flow: true };
    pub(crate) const WAVE: Self = Self { family: Family::Wave, row: Row::Value, fixes_flow: false };

    /// Whether a constant in the data is a constant in the field.
    pub(crate) fn has_level(self) -> bool {
        self.row == Row::Value && self.family != Family::Wave
    }

    /// The scheme for this condition, where values are served `for_values`.
    pub(crate) fn scheme(self, for_values: Layer) -> Scheme {
        match self.row {
            Row::Value => Scheme { row: Row::Value, layer: for_values },
            Row::Flux | Row::Outside => Scheme::FLUX,
        }
    }

    /// The scheme whose unknown is what the condition leaves open: the flux or the value. Waves would resonate with
    /// that, and take the combined layer with this `coupling`.
    pub(crate) fn direct_scheme(self, coupling: f64) -> Scheme {
        match (self.family, self.row) {
            (Family::Wave, _) => self.scheme(Layer::Combined(coupling as f32)),
            (_, Row::Value) => Scheme::SINGLE,
            (_, Row::Flux | Row::Outside) => Scheme::OUTSIDE,
        }
    }
}

/// A point, a normal or the reals of some data, padded with zeros.
pub(crate) type Padded = [f64; 3];

pub(crate) fn padded(entries: &[f64]) -> Padded {
    std::array::from_fn(|index| entries.get(index).copied().unwrap_or(0.0))
}

/// A [`Condition`] in any dimension.
#[derive(Clone)]
pub(crate) struct Given {
    pub(crate) kind: Kind,
    data: Arc<dyn Fn(Padded, Padded) -> Padded + Send + Sync>,
    /// What the solver takes off the data, and adds to the field.
    pub(crate) level: Padded,
}

impl Given {
    /// The data as the user gave it.
    pub(crate) fn at<const D: usize>(&self, point: &Point<f64, D>, normal: &SVector<f64, D>) -> Padded {
        (self.data)(padded(point.coords.as_slice()), padded(normal.as_slice()))
    }
}

impl PartialEq for Given {
    /// Whether the two are clones of one condition, at the same level.
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.data, &other.data) && self.level == other.level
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
        let vector =
            |padded: Padded| SVector::<f64, D>::from_fn(|axis, _| padded.get(axis).copied().unwrap_or(0.0));
        let data = Arc::new(move |point, normal| data(&vector(point).into(), &vector(normal)));
        Self { given: Given { kind, data, level: [0.0; 3] } }
    }
}

impl<const D: usize> fmt::Debug for Condition<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Condition").field("kind", &self.given.kind).finish_non_exhaustive()
    }
}
