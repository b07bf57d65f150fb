//! Keeping small holes whole in the tree.
//!
//! A cut through a hole leaves each side with half of it to resolve, at every level above. Sorting its nodes as if they
//! lay a little to one side lets the cut pass between the holes, where ranks are lower. The geometry does not move.

use crate::geometry::Domain;
use crate::tree::cell_around;

/// The widest hole that is kept whole, in the frame. A wider one would unbalance the top of the tree.
const WIDEST: f64 = 0.25;
/// In a hole's radii from its centre. Across a narrower gap the rank is higher than through the hole.
const CLEARANCE: f64 = 1.75;

/// The least shift that brings `component` into one cell of twice its width or more, or none.
pub(super) fn tree_offset<const D: usize>(domain: &Domain<D>, component: usize) -> [f32; D] {
    let bounds = domain.components()[component].bounds();
    let (center, width) = (bounds.center(), bounds.size());
    let clearance = CLEARANCE * 0.5 * width;
    if width > WIDEST || domain.distance_to_others(component, center, clearance) < clearance {
        return [0.0; D];
    }
    std::array::from_fn(|axis| {
        let ((low, side), margin) = (cell_around(center[axis], 2.0 * width), 0.505 * bounds.sides()[axis]);
        (center[axis].max(low + margin).min(low + side - margin) - center[axis]) as f32
    })
}
