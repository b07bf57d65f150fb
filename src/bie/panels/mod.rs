//! Boundaries cut into elements with nodes, and rules that integrate any kernel close to them.

mod contract;
pub(super) mod curve;
mod loading;
pub(super) mod surface;

pub(super) use contract::{Aim, Element, Foot, Pack, Panels, Rule, Spot, Station, Target, Twins};

/// The outermost node of order `p` is about `1.4 / p²` of a panel from its end. A step in the density between two
/// panels is a leak, which shows only within a gap's width of it, so this many of those must fit in the gap.
const LEAK_FACTOR: f64 = 8.0;

/// The nearest power of two, with the steps away from round numbers.
fn banded(number: f64) -> f64 {
    (number.log2() + 0.47).floor().exp2()
}
