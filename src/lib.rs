//! A fast direct solver for boundary integral equations on changing geometry.

mod parallel;
mod scalar;

pub mod kernel;

pub use nalgebra;
pub use parallel::Parallelism;
pub use scalar::Scalar;
