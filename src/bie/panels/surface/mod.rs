//! Surfaces, under curved panels that are products of two Gauss rules.

mod carried;
mod cells;
mod demand;
mod exposed;
mod gauss_panels;
mod hull;
mod layout;
mod order;
mod panel;
mod parts;
mod quadrature;
mod refinement;
mod shell;
mod surroundings;

pub(super) use layout::{PatchCache, PatchLayout};
