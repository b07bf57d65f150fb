//! Dense linear algebra on borrowed blocks: products, LU and the interpolative decomposition.

mod plain;
mod view;

pub(crate) use plain::{Interpolation, Lu, Scratch, add_scaled, interpolate, lu_factor, multiply_add};
pub(crate) use view::{MatMut, MatRef};
