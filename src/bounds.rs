//! Boxes with sides along the axes.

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

    #[inline]
    pub(crate) fn of_point(point: Point<f64, D>) -> Self {
        Self { min: point, max: point }
    }

    pub(crate) fn around(points: impl IntoIterator<Item = Point<f64, D>>) -> Self {
        let mut bounds = Self::empty();
        for point in points {
            bounds = bounds.union(&Self::of_point(point));
        }
        bounds
    }

    #[inline]
    pub(crate) fn union(&self, other: &Self) -> Self {
        let Self { mut min, mut max } = *self;
        // Each of these plain comparisons is one instruction, which `f64::min` is not.
        for axis in 0..D {
            min[axis] = if min[axis] < other.min[axis] { min[axis] } else { other.min[axis] };
            max[axis] = if max[axis] > other.max[axis] { max[axis] } else { other.max[axis] };
        }
        Self { min, max }
    }

    /// The point with this `index` of a Kronecker sequence, which fills the box evenly. `D` is at most 3.
    pub(crate) fn scattered(&self, index: u32) -> Point<f64, D> {
        let steps = SVector::<f64, D>::from_fn(|axis, _| [2f64, 3.0, 5.0][axis].sqrt());
        self.min + self.sides().component_mul(&(steps * f64::from(index + 1)).map(f64::fract))
    }

    #[inline]
    pub(crate) fn grown(&self, margin: f64) -> Self {
        Self { min: self.min.map(|x| x - margin), max: self.max.map(|x| x + margin) }
    }

    /// Whether the boxes overlap, or miss by at most `margin` along each axis.
    #[inline]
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

    /// The longest side.
    pub(crate) fn size(&self) -> f64 {
        self.sides().max()
    }

    pub(crate) fn diagonal(&self) -> f64 {
        self.sides().norm()
    }
}
