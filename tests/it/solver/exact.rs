//! Exact solutions in the plane, from sources outside the domain.

use reskel::nalgebra::{Point, Point2, SVector, Vector2};
use reskel::{Condition, Equation, Field};
use std::f64::consts::TAU;

/// The problems that have such solutions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Values,
    Fluxes,
    /// Values and fluxes on alternate boundaries.
    Mixed,
    Flow,
}

pub const KINDS: [Kind; 4] = [Kind::Values, Kind::Fluxes, Kind::Mixed, Kind::Flow];

impl Kind {
    pub fn equation(self) -> Equation {
        if self == Self::Flow { super::STOKES } else { Equation::Laplace }
    }

    /// The data on the boundary with this `index`, of the solution with a scalar and a vector `at` each point.
    pub fn condition<const D: usize>(
        self,
        index: usize,
        at: impl Fn(&Point<f64, D>) -> (f64, SVector<f64, D>) + Send + Sync + 'static,
    ) -> Condition<D> {
        match (self, index % 2) {
            (Self::Flow, _) => Condition::velocity(move |point, _| at(point).1),
            (Self::Values, _) | (Self::Mixed, 1) => Condition::value(move |point, _| at(point).0),
            _ => Condition::flux(move |point, normal| at(point).1.dot(normal)),
        }
    }
}

/// Point forces. For Laplace's equation the first component of each is a charge.
#[derive(Clone, Debug)]
pub struct Exact {
    pub kind: Kind,
    pub sources: Vec<(Point2<f64>, Vector2<f64>)>,
}

impl Exact {
    pub fn equation(&self) -> Equation {
        self.kind.equation()
    }

    /// The value and the gradient, or the pressure and the velocity.
    pub fn at(&self, point: &Point2<f64>) -> (f64, Vector2<f64>) {
        let (mut scalar, mut vector) = (0.0, Vector2::zeros());
        for (source, force) in &self.sources {
            let r = point - source;
            let (potential, spread) = (-r.norm().ln() / TAU, r / (TAU * r.norm_squared()));
            if self.kind == Kind::Flow {
                scalar += spread.dot(force);
                vector += 0.5 * (force * potential + r * spread.dot(force));
            } else {
                scalar += force.x * potential;
                vector -= force.x * spread;
            }
        }
        (scalar, vector)
    }

    /// The data on the boundary with this `index`.
    pub fn condition(&self, index: usize) -> Condition<2> {
        let exact = self.clone();
        self.kind.condition(index, move |point| exact.at(point))
    }

    /// The error of `field` in the value or the velocity, and in the gradient or the pressure.
    /// A free constant is zero at `reference`.
    pub fn errors(
        &self,
        point: &Point2<f64>,
        field: Option<Field<2>>,
        reference: Option<Point2<f64>>,
    ) -> [f64; 2] {
        let (scalar, vector) = self.at(point);
        let scalar = scalar - reference.map_or(0.0, |reference| self.at(&reference).0);
        match field {
            Some(Field::Potential { value, gradient, .. }) => {
                [(value - scalar).abs(), (gradient - vector).norm()]
            }
            Some(Field::Flow { velocity, pressure, .. }) => {
                [(velocity - vector).norm(), (pressure - scalar).abs()]
            }
            other => panic!("{other:?} at {point}"),
        }
    }
}
