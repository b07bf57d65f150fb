//! Spatial trees, in any dimension.
//!
//! A [`Tree`] is a rule for splitting a box. Every tree starts from the same immense cube and halves it, so
//! cuts fall on one fixed grid: no root depends on the points, and no change to them moves a cut. The grid
//! avoids the origin and other round coordinates. Cells that would have a single child are left out.

mod cell;
mod difference;
mod edit;
mod hierarchy;
mod member;
mod rule;
#[cfg(test)]
mod tests;

pub(crate) use cell::{COORDINATE_LIMIT, cell_around, central_cell};
pub(crate) use difference::Difference;
pub(crate) use edit::Builder;
pub(crate) use hierarchy::{Hierarchy, TreeBox, Visible};
pub(crate) use member::{Ball, Member};
pub(crate) use rule::splits_per_halving;
pub use rule::{Bisection, Orthtree, Tree};
