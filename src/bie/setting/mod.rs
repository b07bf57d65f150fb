//! A problem that has been checked and placed in the unit frame.
//!
//! [`Regions`] is its geometry, and [`Conditions`] its boundary conditions. [`Movers`] are the boundaries that are
//! factored separately, each in its own rest frame, so that a rigid motion reuses the factors. The others are *still*.
//! [`Setting`] holds the three, and a [`Column`] is one right-hand side.

mod checked;
mod classifier;
mod column;
mod conditions;
mod fineness;
mod frame;
mod hull;
mod level;
mod media;
mod movers;
mod overlay;
mod partition;
mod plane;
mod pockets;
mod posed;
mod regions;
mod seams;
mod subdomains;
mod tree_offset;

pub(super) use checked::Setting;
pub(super) use classifier::Classifier;
pub(super) use column::Column;
pub(super) use conditions::Conditions;
pub(super) use fineness::{MOST_TRIANGLES, USUAL_TOLERANCE, fineness};
pub(super) use frame::Frame;
pub(super) use movers::{MANY_BODIES, Movers};
pub(super) use plane::plane_load;
pub(super) use regions::{Regions, Sides};
pub(super) use subdomains::Medium;
