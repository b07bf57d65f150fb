//! Boundary value problems, solved as boundary integral equations.
//!
//! The solver is written once, against the [`Model`](model::Model) of a discretized problem. `plane` and
//! `surface` are the two models.

mod data;
mod error;
mod factors;
mod filing;
mod frame;
mod level;
mod model;
mod options;
mod plane;
mod problem;
mod quantities;
mod rows;
mod setting;
mod solution;
mod solver;
mod sources;
mod stage;
mod surface;

pub use error::Error;
pub use options::{Options, Precision};
pub use problem::{Boundary, Condition, Equation, Problem};
pub use quantities::{Field, Load, Trace};
pub use solution::{Report, Seconds, Solution};
pub use solver::Solver;
