//! Cells of the dyadic grid.

use super::{Bounds, Member, Tree};
use nalgebra::SVector;

/// Half the side of the first cell, 2^200. Every coordinate must be smaller.
pub(crate) const COORDINATE_LIMIT: f64 = f64::from_bits((1023 + 200) << 52);

/// A half-open box, `depth` splits below the first cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cell<const D: usize> {
    pub bounds: Bounds<D>,
    pub depth: u32,
}

impl<const D: usize> Cell<D> {
    pub const FIRST: Self =
        Self { bounds: Bounds { min: [-COORDINATE_LIMIT; D], max: [COORDINATE_LIMIT; D] }, depth: 0 };

    /// `None` if the rule leaves the cell whole, or if floating point cannot tell its halves apart.
    pub fn split(&self, rule: &dyn Tree<D>) -> Option<Split<D>> {
        let sides = self.bounds.sides();
        let halved = rule.halved_axes(sides);
        let middle: [f64; D] = self.bounds.center().into();
        let can_halve = |axis: usize| {
            let is_between = self.bounds.min[axis] < middle[axis] && middle[axis] < self.bounds.max[axis];
            is_between && sides[axis] > COORDINATE_LIMIT.recip()
        };
        let child_sides =
            SVector::<f64, D>::from_fn(|axis, _| sides[axis] * if halved[axis] { 0.5 } else { 1.0 });
        (halved.contains(&true) && (0..D).all(|axis| !halved[axis] || can_halve(axis))).then(|| Split {
            cell: *self,
            halved,
            middle,
            reach_limit: child_sides.norm(),
        })
    }
}

/// A cell and the cuts through it.
pub(crate) struct Split<const D: usize> {
    pub cell: Cell<D>,
    halved: [bool; D],
    middle: [f64; D],
    /// A member that reaches further than a child's diagonal stays in the cell: in the child, it would
    /// make a near neighbour of everything within its reach.
    pub reach_limit: f64,
}

impl<const D: usize> Split<D> {
    pub fn child_count(&self) -> usize {
        1 << self.halved.iter().filter(|&&halved| halved).count()
    }

    #[inline]
    pub fn child_at(&self, point: &[f64; D]) -> usize {
        let halved_axes = (0..D).filter(|&axis| self.halved[axis]);
        halved_axes.fold(0, |child, axis| 2 * child + usize::from(point[axis] >= self.middle[axis]))
    }

    /// The child that `member` goes to, or `child_count()` if it stays.
    #[inline]
    pub fn destination(&self, member: &Member<D>) -> usize {
        if member.ball.radius > self.reach_limit {
            self.child_count()
        } else {
            self.child_at(&member.filed_at())
        }
    }

    pub fn child(&self, mut child: usize) -> Cell<D> {
        let mut bounds = self.cell.bounds;
        for axis in (0..D).rev().filter(|&axis| self.halved[axis]) {
            let side = if child % 2 == 1 { &mut bounds.min } else { &mut bounds.max };
            side[axis] = self.middle[axis];
            child /= 2;
        }
        Cell { bounds, depth: self.cell.depth + 1 }
    }
}
