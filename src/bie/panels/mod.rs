//! Boundaries cut into elements with nodes, and rules that integrate any kernel close to them.

mod contract;
pub(super) mod curve;
pub(super) mod surface;

pub(super) use contract::{Aim, Element, Foot, Pack, Panels, Rule, Spot, Station, Target};

/// The nearest power of two, with the steps away from round numbers.
fn banded(number: f64) -> f64 {
    (number.log2() + 0.47).floor().exp2()
}
