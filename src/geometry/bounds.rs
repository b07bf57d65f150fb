//! Boxes with sides along the axes.

use nalgebra::{Point, SVector};

/// A box with sides along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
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
