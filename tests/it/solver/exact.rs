//! Exact solutions in the plane, from sources outside the domain.

use reskel::nalgebra::{Point2, Vector2};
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

/// Point forces. For Laplace's equation the first component of each is a charge.
#[derive(Clone, Debug)]
pub struct Exact {
    pub kind: Kind,
    pub sources: Vec<(Point2<f64>, Vector2<f64>)>,
}

impl Exact {
    pub fn equation(&self) -> Equation {
        if self.kind == Kind::Flow { super::STOKES } else { Equation::Laplace }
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
        match (self.kind, index % 2) {
            (Kind::Flow, _) => Condition::velocity(move |point, _| exact.at(point).1),
            (Kind::Values, _) | (Kind::Mixed, 1) => Condition::value(move |point, _| exact.at(point).0),
            _ => Condition::flux(move |point, normal| exact.at(point).1.dot(normal)),
        }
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
