//! Boundary integral equations on flat panels, for detailed meshes and for nodes that are given.
//!
//! The field is a single layer, `u = S σ`, with `σ` constant on each panel, and the data is met in the mean
//! over each panel. For given values and velocities that is Galerkin's method for a symmetric, positive
//! operator: it is indifferent to the shape of panels and bodies, and it squares the error of the loads. Waves
//! take the combined field instead, which has no resonances. `docs/flat-panels.md` gives the reasons at length.

mod assembly;
mod balance;
mod carried;
mod close;
mod estimate;
mod facet;
mod fields;
mod integrals;
mod layout;
mod loads;
mod means;
mod movers;
mod normals;
mod null_space;
mod panel;
mod partition;
mod patch;
mod potential;
mod product;
mod resolution;
mod skin;
mod sums;
mod surfaces;
mod system;
mod waves;

pub(super) use movers::Cache;
pub(super) use surfaces::FlatSystem;
