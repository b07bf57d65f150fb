//! The boundary integral operator on panels, by the Nyström method with local corrections.
//!
//! It is applied as a fast sum by the *plain rule*, the smooth quadrature on the elements' own nodes, and a correction
//! from each element that is near a target. The same two give the entries of its matrix, its product with a vector, and
//! the field anywhere. To *read* a field is to evaluate it at some targets.
//!
//! Bands, faces, levels and the network serve materials and floating conductors. A flow has one band and no levels.

mod assembly;
mod corrections;
mod data;
mod densities;
mod determinacy;
mod discretization;
mod evaluation;
mod fields;
mod gauge;
mod level_entries;
mod levels;
mod locator;
mod moments;
mod near;
mod network;
mod nodes;
mod nystrom;
mod plain;
mod product;
mod readings;
mod resting;
mod right_hand_side;
mod row_product;
mod rows;
mod tables;
mod unknowns;

pub(super) use assembly::{AssemblyCache, assemble};
pub(super) use data::{Data, Sampled};
pub(super) use densities::{Densities, Density, RigidMotion, interpolated};
pub(super) use discretization::Discretization;
pub(super) use evaluation::add_corrections;
pub(super) use fields::{fields, read_along};
pub(super) use gauge::inner_pressures;
pub(super) use locator::{Approach, Locator};
pub(super) use moments::moments;
pub(super) use near::Halves;
pub(crate) use network::{Unit, units};
pub(super) use nystrom::{Inputs, Operator};
pub(super) use product::multiply;
pub(super) use readings::{Readings, Targets};
pub(crate) use resting::PointSet;
pub(super) use right_hand_side::{incident, net_fluxes_asked, right_hand_side};
pub(super) use row_product::RowProduct;
pub(super) use rows::{Rows, project};
pub(super) use tables::{element_name, numbers_of};
pub(super) use unknowns::Apart;
