//! A fast direct solver for boundary integral equations on changing geometry.

mod bie;
mod dense;
mod parallel;
mod scalar;
mod simd;
mod summation;

pub mod factor;
pub mod geometry;
pub mod kernel;
pub mod study;
pub mod tree;

pub use bie::{
    Boundary, Condition, Equation, Error, Field, Load, Options, Precision, Problem, Report, Seconds,
    Solution, Solver, Trace,
};
pub use nalgebra;
pub use parallel::Parallelism;
pub use scalar::Scalar;
