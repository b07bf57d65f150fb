//! A problem that has been checked and placed in the unit frame.

mod beside;
mod checked;
mod column;
mod contour;
mod frame;
mod level;
mod linings;
mod media;
mod movers;
mod plane;
mod posed;
mod subdomains;
mod tree_offset;

pub(super) use checked::Setting;
pub(super) use column::Column;
pub(super) use linings::Classifier;
pub(super) use media::{COINCIDENT, SHORTEST_STRETCH, amid};
pub(super) use movers::{MANY_BODIES, Mover};
pub(super) use subdomains::Medium;
