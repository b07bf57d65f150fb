//! Decompositions that reveal the rank of a dense matrix, in all four [scalars](crate::Scalar).
//!
//! Results have the same bits on any number of threads.

// The crate also has products and LU here, on borrowed blocks. Each routine halves its work until the pieces suit the
// `kernels`, or `matrixmultiply` for large products. The cuts depend on shapes alone.

mod buffer;
mod decompositions;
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

pub use decompositions::{DenseError, Interpolative, PivotedQr};

pub(crate) use buffer::Buffer;
pub(crate) use interpolate::{Scratch, interpolate};
pub(crate) use lu::{Lu, lu_factor};
pub(crate) use multiply::multiply_add;
pub(crate) use view::{MatMut, MatRef};
