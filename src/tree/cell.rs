//! Cells of the grid, which is the same along every axis.
//!
//! A cut through a corner or between the faces of a foil leaves boxes that do not compress, and people put such
//! things at round coordinates. So the first cell is [-a, 2a). Its halves meet at a/2, theirs at -a/4, and so on:
//! the origin lies a third of the way along its cell at every scale. Every cut is a dyadic multiple of a, and a
//! has an odd factor that round numbers lack, so those keep clear of the cuts.

use super::{Member, Orthtree, Tree};
use crate::bounds::Bounds;
use nalgebra::{Point, SVector};

/// 2^200. Every coordinate must be smaller.
pub(crate) const COORDINATE_LIMIT: f64 = f64::from_bits((1023 + 200) << 52);
/// The a of the first cell. 1381 has few bits, so that cuts are exact in all but the last dozen levels, and it
/// makes each side 1.011 times a power of two, so that a shape of round size just fits in a cell.
const FIRST_THIRD: f64 = 1381.0 / 1024.0 * COORDINATE_LIMIT;

/// The low end and the side of the smallest cell that holds `coordinate` and is at least `least_side` wide.
pub(crate) fn cell_around(coordinate: f64, least_side: f64) -> (f64, f64) {
    let mut cell = Cell::<1>::first();
    while let Some(split) = cell.split(&Orthtree).filter(|_| 0.5 * cell.sides[0] >= least_side) {
        cell = split.child(split.child_at(&[coordinate].into()));
    }
    (cell.bounds.min[0], cell.sides[0])
}

/// The middle and the half-side, which is a little over 2, of a cell that holds the origin.
pub(crate) fn central_cell() -> (f64, f64) {
    let (low, side) = cell_around(0.0, 4.0);
    (low + 0.5 * side, 0.5 * side)
}

/// A half-open box, `depth` splits below the first cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cell<const D: usize> {
    pub bounds: Bounds<D>,
    /// Exact, where the bounds of a tiny cell are rounded. A rule must see the same shape all along a level.
    sides: [f64; D],
    pub depth: u32,
}

impl<const D: usize> Cell<D> {
    pub fn first() -> Self {
        let bounds = Bounds { min: [-FIRST_THIRD; D].into(), max: [2.0 * FIRST_THIRD; D].into() };
        Self { bounds, sides: bounds.sides().into(), depth: 0 }
    }

    /// `None` if the rule leaves the cell whole, or if floating point cannot tell its halves apart.
    pub fn split(&self, rule: &dyn Tree<D>) -> Option<Split<D>> {
        let sides = self.sides;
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
    cell: Cell<D>,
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
    pub fn child_at(&self, point: &Point<f64, D>) -> usize {
        let halved_axes = (0..D).filter(|&axis| self.halved[axis]);
        halved_axes.fold(0, |child, axis| 2 * child + usize::from(point[axis] >= self.middle[axis]))
    }

    /// The child that `member` goes to, or `child_count()` if it stays.
    #[inline]
    pub fn destination(&self, member: &Member<D>) -> usize {
        if member.ball.radius > self.reach_limit {
            self.child_count()
        } else {
            self.child_at(&member.sorted_at())
        }
    }

    pub fn child(&self, mut child: usize) -> Cell<D> {
        let Cell { mut bounds, mut sides, depth } = self.cell;
        for axis in (0..D).rev().filter(|&axis| self.halved[axis]) {
            let side = if child % 2 == 1 { &mut bounds.min } else { &mut bounds.max };
            side[axis] = self.middle[axis];
            sides[axis] *= 0.5;
            child /= 2;
        }
        Cell { bounds, sides, depth: depth + 1 }
    }
}
