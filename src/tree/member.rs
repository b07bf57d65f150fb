//! What a tree holds: points, each with a reach.

use crate::bounds::Bounds;
use nalgebra::Point;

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

impl<const D: usize> Bounds<D> {
    pub(super) fn of_balls<'a>(balls: impl IntoIterator<Item = &'a Ball<D>>) -> Self {
        let grow =
            |bounds: Self, ball: &Ball<D>| bounds.union(&Self::of_point(ball.center).grown(ball.radius));
        balls.into_iter().fold(Self::empty(), grow)
    }
}

/// A point with its reach, under a key that no edit changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Member<const D: usize> {
    pub ball: Ball<D>,
    pub key: u64,
    /// From the point to where it is filed. That decides its box, and never what is near it.
    pub filing: [f32; D],
}

impl<const D: usize> Member<D> {
    #[inline]
    pub(super) fn filed_at(&self) -> Point<f64, D> {
        std::array::from_fn(|axis| self.ball.center[axis] + f64::from(self.filing[axis])).into()
    }
}
