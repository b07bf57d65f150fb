//! Balls and axis-aligned bounds.

use nalgebra::{Point, SVector};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ball<const D: usize> {
    pub center: Point<f64, D>,
    pub radius: f64,
}

impl<const D: usize> Ball<D> {
    /// The squared distance between the centres.
    #[inline]
    pub fn separation_squared(&self, other: &Self) -> f64 {
        (0..D).map(|axis| (self.center[axis] - other.center[axis]).powi(2)).sum()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds<const D: usize> {
    pub min: [f64; D],
    pub max: [f64; D],
}

impl<const D: usize> Bounds<D> {
    pub const EMPTY: Self = Self { min: [f64::INFINITY; D], max: [f64::NEG_INFINITY; D] };

    pub fn of_points<'a>(points: impl IntoIterator<Item = &'a Point<f64, D>>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(&Self::of_point(point)))
    }

    pub fn of_balls<'a>(balls: impl IntoIterator<Item = &'a Ball<D>>) -> Self {
        let grow =
            |bounds: Self, ball: &Ball<D>| bounds.union(&Self::of_point(&ball.center).grown(ball.radius));
        balls.into_iter().fold(Self::EMPTY, grow)
    }

    #[inline]
    fn of_point(point: &Point<f64, D>) -> Self {
        Self { min: (*point).into(), max: (*point).into() }
    }

    /// Coordinates are never NaN, so plain comparisons do, and are quicker than `f64::min`.
    #[inline]
    pub fn union(mut self, other: &Self) -> Self {
        for axis in 0..D {
            self.min[axis] = if other.min[axis] < self.min[axis] { other.min[axis] } else { self.min[axis] };
            self.max[axis] = if other.max[axis] > self.max[axis] { other.max[axis] } else { self.max[axis] };
        }
        self
    }

    #[inline]
    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min.map(|low| low - margin), max: self.max.map(|high| high + margin) }
    }

    pub fn sides(&self) -> [f64; D] {
        std::array::from_fn(|axis| self.max[axis] - self.min[axis])
    }

    pub fn center(&self) -> Point<f64, D> {
        Point::from(std::array::from_fn(|axis| 0.5 * (self.min[axis] + self.max[axis])))
    }

    pub fn diagonal(&self) -> f64 {
        SVector::from(self.sides()).norm()
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        (0..D).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }
}
