//! Boundary value problems, solved as boundary integral equations.
//!
//! Each group of modules below uses only those above it.

mod error;
mod options;
mod quantities;
mod resources;

mod equation;

mod ambient;
mod condition;
mod part;
mod problem;

mod matrix;
mod memo;
mod setting;

pub mod potential;

mod panels;

mod system;

mod facets;

mod dimension;

mod solver;

pub use ambient::Ambient;
pub use condition::Condition;
pub use equation::Equation;
pub use error::Error;
pub use options::{Options, Precision};
pub use part::Part;
pub use problem::{Boundary, Material, Plane, Problem};
pub use quantities::{Field, Load, Motion, PartLoad, Trace};
pub use solver::{Derivative, Report, Seconds, Solution, Solver};
