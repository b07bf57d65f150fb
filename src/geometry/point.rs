//! Helpers for points in any dimension.

use super::Bounds;
use nalgebra::Point;

/// The same point, where `FROM` and `TO` are equal but the compiler cannot know it.
pub(crate) fn recast<const FROM: usize, const TO: usize>(point: Point<f64, FROM>) -> Point<f64, TO> {
    debug_assert_eq!(FROM, TO);
    let mut same = Point::origin();
    for axis in 0..TO {
        same[axis] = point[axis];
    }
    same
}

impl<const D: usize> Bounds<D> {
    pub(super) fn recast<const TO: usize>(&self) -> Bounds<TO> {
        Bounds { min: recast(self.min), max: recast(self.max) }
    }
}

pub(super) fn is_finite<const D: usize>(point: &Point<f64, D>) -> bool {
    point.iter().all(|x| x.is_finite())
}
