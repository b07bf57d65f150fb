//! Boundary conditions.

mod given;
mod kind;
mod local;

pub(super) use super::quantities::{Padded, padded};
pub use given::Condition;
pub(super) use given::{Given, Screw};
pub(super) use kind::{Class, Kind};
pub(super) use local::{Depth, LocalCondition, RobinLength, Subdomain};
