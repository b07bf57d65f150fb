//! Boundaries cut into elements with nodes, and rules that integrate any kernel close to them.

mod contract;
pub(super) mod curve;
mod polynomial;

pub(super) use contract::{Aim, Element, Foot, Panels, Rule, Spot, Station, Target};
pub(super) use polynomial::Interpolation;
