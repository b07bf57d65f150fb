//! Points of a curve with their derivatives.

use nalgebra::{Point2, Vector2};

/// A point of a curve, with its first two derivatives by the parameter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jet {
    pub(crate) position: Point2<f64>,
    pub(crate) velocity: Vector2<f64>,
    pub(crate) acceleration: Vector2<f64>,
}

impl Jet {
    /// The same point, passed `rate` times as fast.
    pub(super) fn at_rate(self, rate: f64) -> Self {
        Self { velocity: self.velocity * rate, acceleration: self.acceleration * (rate * rate), ..self }
    }
}
