//! A problem that has been checked and placed in the unit frame.
//!
//! [`Regions`] is its geometry, and [`Conditions`] its boundary conditions. [`Movers`] are the boundaries that are
//! factored separately, each in its own rest frame, so that a rigid motion reuses the factors. The others are *still*.
//! [`Setting`] holds the three, and a [`Column`] is one right-hand side.

mod checked;
mod classifier;
mod column;
mod conditions;
mod contour;
mod frame;
mod level;
mod media;
mod movers;
mod plane;
mod posed;
mod regions;
mod subdomains;
mod tree_offset;

pub(super) use checked::Setting;
pub(super) use classifier::Classifier;
pub(super) use column::Column;
pub(super) use conditions::Conditions;
pub(super) use frame::Frame;
pub(super) use media::{COINCIDENT, SHORTEST_STRETCH, amid};
pub(super) use movers::{MANY_BODIES, Movers};
pub(super) use plane::plane_load;
pub(super) use regions::Regions;
pub(super) use subdomains::Medium;
