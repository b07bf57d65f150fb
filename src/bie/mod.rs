//! Boundary value problems, solved as boundary integral equations.
//!
//! Each group of modules below uses only those above it.

mod error;
mod options;
mod quantities;
mod resources;

mod kernels;

mod ambient;
mod condition;
mod part;
mod problem;

mod formulation;

mod matrix;
mod memo;
mod setting;

pub mod potential;

mod panels;

mod operator;

mod estimate;

mod system;

mod dimension;

mod solver;

pub use ambient::Ambient;
pub use condition::Condition;
pub use error::Error;
pub use kernels::Equation;
pub use options::{Options, Precision};
pub use part::Part;
pub use problem::{Boundary, Material, Plane, Problem};
pub use quantities::{Field, Load, Motion, PartLoad, Trace};
pub use solver::{Derivative, Report, Seconds, Solution, Solver};
