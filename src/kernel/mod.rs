//! Kernels: what defines the matrix that is factored.

mod annulus;
mod covariance;
mod interface;
mod parameter;
mod pointwise;

pub use covariance::{Correlation, Covariance};
pub use interface::{Kernel, Neighbourhood, Site};
pub use parameter::ParameterError;
pub use pointwise::Pointwise;

pub(crate) use interface::unwritten;
