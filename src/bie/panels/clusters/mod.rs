//! Meshes, under polynomials on clusters of their triangles.
//!
//! A mesh's triangles say where the surface is, and little of how the solution varies on it. So an element is a *cluster*:
//! many small triangles, one triangle, or pieces of large ones. The geometry stays exact, and the cost follows the solution.
//! docs/meshes.md has the method.

mod basis;
mod cells;
mod cluster;
mod data;
mod demand;
mod equivalents;
mod exposure;
mod faces;
mod facet;
mod hull;
mod layout;
mod panel;
mod parts;
mod polar;
mod polygon;
mod probes;
mod quadrature;
mod refinement;
mod rules;
mod samples;
mod skin;
mod slab;
mod surface;
#[cfg(test)]
mod tests;

pub(super) use layout::{ClusterCache, ClusterLayout};
