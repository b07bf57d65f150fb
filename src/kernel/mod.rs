//! Kernels: what defines the matrix that is factored.

mod interface;

pub use interface::{Kernel, Neighbourhood, Site};
