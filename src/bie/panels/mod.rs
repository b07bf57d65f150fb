//! Boundaries cut into elements with nodes, and rules that integrate any kernel close to them.

mod contract;
pub(super) mod curve;

pub(super) use contract::{Aim, Element, Foot, Panels, Rule, Spot, Station, Target};
