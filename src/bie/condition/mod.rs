//! Boundary conditions.

mod given;
mod law;
mod scheme;

pub(super) use super::quantities::{Padded, padded};
pub use given::Condition;
pub(super) use given::{Given, Screw};
pub(super) use law::{Blend, LocalCondition, RobinLength, Shares, Subdomain};
pub(super) use scheme::{Coupling, Kind, Layer, Row, Scheme};
