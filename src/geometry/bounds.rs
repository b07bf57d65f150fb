//! Boxes with sides along the axes.

use super::ShapeError;
use super::shape::recast;
use nalgebra::{Point, SVector};

/// A box with sides along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds<const D: usize> {
    /// The corner with the least coordinates.
    pub min: Point<f64, D>,
    /// The corner with the greatest coordinates.
    pub max: Point<f64, D>,
}

impl<const D: usize> Bounds<D> {
    /// The middle of the box.
    pub fn center(&self) -> Point<f64, D> {
        self.min + self.sides() / 2.0
    }

    /// The length of the box along each axis.
    pub fn sides(&self) -> SVector<f64, D> {
        self.max - self.min
    }

    /// The box that holds nothing, and changes no union.
    pub(crate) fn empty() -> Self {
        Self { min: [f64::INFINITY; D].into(), max: [f64::NEG_INFINITY; D].into() }
    }

    pub(crate) fn around(points: impl IntoIterator<Item = Point<f64, D>>) -> Self {
        points.into_iter().fold(Self::empty(), |bounds, point| bounds.union(&Self { min: point, max: point }))
    }

    pub(crate) fn union(&self, other: &Self) -> Self {
        Self { min: self.min.inf(&other.min), max: self.max.sup(&other.max) }
    }

    pub(crate) fn grown(&self, margin: f64) -> Self {
        Self { min: self.min.map(|x| x - margin), max: self.max.map(|x| x + margin) }
    }

    /// Whether the boxes overlap, or miss by at most `margin` along each axis.
    pub(crate) fn meets(&self, other: &Self, margin: f64) -> bool {
        (0..D).all(|axis| {
            self.min[axis] <= other.max[axis] + margin && other.min[axis] <= self.max[axis] + margin
        })
    }

    pub(crate) fn squared_distance(&self, point: Point<f64, D>) -> f64 {
        (0..D)
            .map(|axis| (self.min[axis] - point[axis]).max(point[axis] - self.max[axis]).max(0.0).powi(2))
            .sum()
    }

    /// The distance below which two points of a shape in this box are not told apart.
    pub(crate) fn resolution(&self) -> f64 {
        1e-12 * self.size() + self.rounding()
    }

    /// A few rounding errors in a coordinate of a point in this box.
    pub(super) fn rounding(&self) -> f64 {
        8.0 * f64::EPSILON * self.min.coords.amax().max(self.max.coords.amax())
    }

    /// Refuses a shape whose volume would overflow or underflow, or that is lost in the rounding of its position.
    pub(super) fn check_size(&self) -> Result<(), ShapeError> {
        match self.size() {
            0.0 if self.min.coords.amax() == 0.0 => Err(ShapeError::Flat),
            size if size <= 100.0 * self.resolution() && size.is_finite() => Err(ShapeError::Remote),
            size if !(1e-60..=1e60).contains(&size) => Err(ShapeError::Size(size)),
            _ => Ok(()),
        }
    }

    pub(super) fn recast<const TO: usize>(&self) -> Bounds<TO> {
        Bounds { min: recast(self.min), max: recast(self.max) }
    }

    /// The longest side.
    pub(crate) fn size(&self) -> f64 {
        self.sides().max()
    }

    /// A round point near the box, from which its points can be subtracted without rounding.
    ///
    /// It is zero unless the box is many sizes from the origin, and a small change to the box rarely moves it.
    pub(super) fn local_origin(&self) -> SVector<f64, D> {
        let step = (self.size().log2().ceil() + 3.0).exp2();
        self.center().coords.map(|x| (x / step).trunc() * step)
    }
}
