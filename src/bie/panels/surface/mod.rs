//! Surfaces, under curved panels that are products of two Gauss rules.

mod carried;
mod cells;
mod demand;
mod gauss_panels;
mod hull;
mod layout;
mod linings;
mod order;
mod panel;
mod quadrature;
mod refinement;
mod shell;
mod surroundings;

pub(crate) use layout::{Cache, Layout};
