//! The rules for splitting a box.

use std::fmt::Debug;

/// A rule for splitting a box in `D` dimensions.
pub trait Tree<const D: usize>: Debug + Send + Sync {
    /// The axes along which a box with these `sides` is halved. With none, the box is a leaf.
    ///
    /// The first box is a cube. The answer must depend on `sides` alone.
    fn halved_axes(&self, sides: [f64; D]) -> [bool; D];
}

/// Halves every axis at once: the quadtree and octree of Ryan and Damle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Orthtree;

impl<const D: usize> Tree<D> for Orthtree {
    fn halved_axes(&self, _sides: [f64; D]) -> [bool; D] {
        [true; D]
    }
}

/// Halves the longest axis. Boxes merge two at a time, which keeps the blocks near the root small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bisection;

impl<const D: usize> Tree<D> for Bisection {
    fn halved_axes(&self, sides: [f64; D]) -> [bool; D] {
        let longest = (0..D).fold(0, |best, axis| if sides[axis] > sides[best] { axis } else { best });
        std::array::from_fn(|axis| axis == longest)
    }
}

/// How many splits of a cube it takes `rule` to halve every side, or `D` if it takes more.
pub(crate) fn splits_per_halving<const D: usize>(rule: &dyn Tree<D>) -> u32 {
    let (mut sides, mut splits) = ([1.0; D], 0);
    while splits < D && sides.contains(&1.0) {
        let halved = rule.halved_axes(sides);
        sides = std::array::from_fn(|axis| if halved[axis] { 0.5 * sides[axis] } else { sides[axis] });
        splits += 1;
    }
    splits as u32
}
