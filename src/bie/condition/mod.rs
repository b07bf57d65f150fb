//! Boundary conditions.

mod given;
mod scheme;

pub(super) use super::quantities::{Padded, padded};
pub use given::Condition;
pub(super) use given::{Given, Screw};
pub(super) use scheme::{Kind, Layer, Row, Scheme};
