//! What a tree holds: points, each with a reach.

use crate::bounds::Bounds;
use nalgebra::Point;

/// A point, and the ball within which its entries are irregular.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ball<const D: usize> {
    /// The point.
    pub center: Point<f64, D>,
    pub radius: f64,
    /// From the point to the middle of the ball. The nodes of a panel share one ball about the panel's middle:
    /// a ball about each node would have to be far larger to cover as much.
    pub reach_offset: [f32; D],
}

impl<const D: usize> Ball<D> {
    #[inline]
    pub fn middle(&self) -> Point<f64, D> {
        shifted(&self.center, self.reach_offset)
    }
}

#[inline]
fn shifted<const D: usize>(point: &Point<f64, D>, shift: [f32; D]) -> Point<f64, D> {
    std::array::from_fn(|axis| point[axis] + f64::from(shift[axis])).into()
}

impl<const D: usize> Bounds<D> {
    pub(crate) fn of_balls<'a>(balls: impl IntoIterator<Item = &'a Ball<D>>) -> Self {
        let mut bounds = Self::empty();
        for ball in balls {
            bounds = bounds.union(&Self::of_point(ball.center));
            if ball.radius > 0.0 {
                bounds = bounds.union(&Self::of_point(ball.middle()).grown(ball.radius));
            }
        }
        bounds
    }
}

/// A point with its reach, under a key that no edit changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Member<const D: usize> {
    pub ball: Ball<D>,
    pub key: u64,
    /// From the point to where it is sorted. That decides its box, and never what is near it.
    pub tree_offset: [f32; D],
}

impl<const D: usize> Member<D> {
    #[inline]
    pub(super) fn sorted_at(&self) -> Point<f64, D> {
        shifted(&self.ball.center, self.tree_offset)
    }
}
