//! Surfaces, under curved panels that are products of two Gauss rules.

mod cells;
mod gauss_panels;
mod hull;
mod layout;
pub(crate) mod order;
mod panel;
mod quadrature;
mod shell;

pub(crate) use layout::{Cache, Layout};
