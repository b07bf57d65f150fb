//! Dense linear algebra on borrowed blocks: products, LU and the interpolative decomposition.
//!
//! Each routine halves its work until the pieces suit the [`kernels`], or `matrixmultiply` for large
//! products. The cuts depend on shapes alone, so results have the same bits on any number of threads.

mod buffer;
mod engine;
mod gram;
mod householder;
mod interpolate;
mod kernels;
mod lu;
mod multiply;
#[cfg(test)]
mod tests;
mod triangular;
mod vector;
mod view;

pub(crate) use buffer::Buffer;
pub(crate) use interpolate::{Scratch, interpolate};
pub(crate) use lu::{Lu, lu_factor};
pub(crate) use multiply::multiply_add;
pub(crate) use view::{MatMut, MatRef};
