//! The Nyström method with local corrections, for any equation, any panels and any dimension.

mod assembly;
mod check_tables;
mod corrections;
mod determinacy;
mod estimate;
mod fields;
mod gauge;
mod images;
mod layers;
mod levels;
mod loads;
mod mismatch;
mod near;
mod network;
mod parts;
mod potential;
mod probes;
mod product;
mod rows;
mod soundings;
mod spot_check;
mod system;
mod tables;
mod traces;
mod walls;

pub(crate) use assembly::{Cache, Norm, Plan, Scrutiny};
pub(crate) use network::units;
pub(crate) use system::assemble;
