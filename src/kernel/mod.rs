//! Kernels: what defines the matrix that is factored.

mod annulus;
mod blocks;
mod covariance;
#[cfg(test)]
mod equation_tests;
mod helmholtz;
mod interface;
mod laplace;
mod node;
mod operator;
mod parameter;
mod pointwise;
mod proxy_surface;
mod separation;
mod stokes;

pub use covariance::{Correlation, Covariance};
pub use interface::{Kernel, Neighbourhood, Site};
pub use parameter::ParameterError;
pub use pointwise::Pointwise;

pub(crate) use helmholtz::Helmholtz;
pub(crate) use laplace::Laplace;
pub(crate) use node::{NearField, Node, Role};
pub(crate) use operator::{Operator, Pde};
pub(crate) use stokes::Stokes;
