//! What differs between the plane and space: how boundaries get their nodes, and which system is made of them.

mod contract;
mod plane;
mod space;

pub(super) use contract::{Dimension, ProbeEffort};
pub(super) use plane::Curves;
pub(super) use space::Surfaces;
