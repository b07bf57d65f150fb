//! Cutting a surface along the *seams* in which others meet it.
//!
//! Each flat face and each curved patch is [unfolded](unfolded) into a plane, where its seams are short [arcs](arc). That is cut into
//! [blocks], and those into [strips], whose cells become the new patches. Seams are found to rounding. Surfaces that miss each
//! other by less than a *slack* count as meeting.

mod arc;
mod blocks;
mod crossing;
mod cut;
mod obstacle;
mod strips;
mod unfolded;

pub(super) use arc::{PlaneArc, Role, fit, jet};
pub(in crate::geometry) use cut::cut_triangle;
pub(in crate::geometry) use obstacle::Obstacle;
pub(super) use unfolded::{Axes, Unfolded};
