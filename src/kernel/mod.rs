//! Kernels: what defines the matrix that is factored.

mod blocks;
mod helmholtz;
mod interface;
mod laplace;
mod node;
mod operator;
mod proxy_surface;
mod separation;
mod stokes;

pub use interface::{Kernel, Neighbourhood, Site};

pub(crate) use helmholtz::Helmholtz;
pub(crate) use laplace::Laplace;
pub(crate) use node::{NearField, Node, Role};
pub(crate) use operator::{Operator, Pde};
pub(crate) use stokes::Stokes;
