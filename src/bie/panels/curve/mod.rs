//! Curves, under Gauss panels or the trapezoid rule.

mod carried;
mod gauss_panels;
mod given;
mod layout;
mod order;
mod profile;
mod quadrature;
mod refinement;
mod stretches;
mod surroundings;
mod trapezoid;
mod wall;

pub(crate) use layout::{CurveCache, CurveLayout};
