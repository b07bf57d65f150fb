//! Exact solutions in space: a flow along the x axis or a slope, and sources outside the domain.

use crate::solver::exact::Kind;
use reskel::nalgebra::{Point3, Vector3};
use reskel::{Condition, Equation, Field};
use std::f64::consts::PI;

#[derive(Clone, Debug)]
pub struct Exact {
    pub kind: Kind,
    /// Point forces. For Laplace's equation the first component of each is a charge.
    pub sources: Vec<(Point3<f64>, Vector3<f64>)>,
    /// The velocity along x is `a - b y² - c z²`, or the potential is `a x`.
    pub stream: [f64; 3],
}

impl Exact {
    pub fn equation(&self) -> Equation {
        self.kind.equation()
    }

    /// The value and the gradient, or the pressure and the velocity.
    pub fn at(&self, point: &Point3<f64>) -> (f64, Vector3<f64>) {
        let [a, b, c] = self.stream;
        let (mut scalar, mut vector) = match self.kind {
            Kind::Flow => {
                (-2.0 * (b + c) * point.x, Vector3::x() * (a - b * point.y.powi(2) - c * point.z.powi(2)))
            }
            _ => (a * point.x, Vector3::x() * a),
        };
        for (source, force) in &self.sources {
            let r = point - source;
            let potential = 1.0 / (4.0 * PI * r.norm());
            let spread = r * (potential / r.norm_squared());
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
    pub fn condition(&self, index: usize) -> Condition<3> {
        let exact = self.clone();
        self.kind.condition(index, move |point| exact.at(point))
    }

    /// The error and the size of the value or the velocity, and then of the gradient or the pressure. A free constant
    /// is zero at `reference`.
    pub fn errors(
        &self,
        point: &Point3<f64>,
        field: Field<3>,
        reference: Option<Point3<f64>>,
    ) -> [[f64; 2]; 2] {
        let (scalar, vector) = self.at(point);
        let scalar = scalar - reference.map_or(0.0, |reference| self.at(&reference).0);
        match field {
            Field::Potential { value, gradient, .. } => {
                [[(value - scalar).abs(), scalar.abs()], [(gradient - vector).norm(), vector.norm()]]
            }
            Field::Flow { velocity, pressure, .. } => {
                [[(velocity - vector).norm(), vector.norm()], [(pressure - scalar).abs(), scalar.abs()]]
            }
            other => panic!("{other:?} at {point}"),
        }
    }
}
