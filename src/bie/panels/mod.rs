//! Boundaries cut into elements with nodes, and rules that integrate any kernel close to them.

mod clusters;
mod contract;
pub(super) mod curve;
mod faces;
mod grouping;
mod isolated;
mod proportions;
pub(super) mod space;
mod surface;

pub(super) use contract::{
    Body, BoundaryPoint, Directions, Element, Foot, Panels, QuadraturePoint, Rule, Target,
};

/// A step in the density between two panels lets fluid through the wall. In a gap, that leak is felt only within about
/// the gap's width, so a node must lie closer. The outermost of `p` nodes is about `1.4 L / p²` from the end of a panel
/// of length `L`, and the order is chosen so that `p² ≥ LEAK_FACTOR L / gap`.
const LEAK_FACTOR: f64 = 8.0;

/// `number`, rounded to about the nearest power of two. The offset is not quite a half, so that rounding cannot tip a
/// number such as `√2`.
fn nearest_power_of_two(number: f64) -> f64 {
    (number.log2() + 0.47).floor().exp2()
}
