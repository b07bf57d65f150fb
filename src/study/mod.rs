//! Sweeps and optimisation over a closure that solves one case.
//!
//! Both hand the closure the *state* of a nearby case that is already solved, or `None`, and take a new
//! state back with the result. With a solver for the state, the closure forks it, so that each case costs
//! only an update, and many cases run at once from one factorization. An `Err` marks a case as invalid,
//! and harms no other.

mod cases;
mod differences;
mod feasible;
mod least_distance;
mod model;
mod optimize;
mod search;
mod sweep;

pub use cases::{Axis, Grid, Shard};
pub use optimize::{Iterate, Method, OptimizeError, Optimizer, Optimum, Stop};
pub use sweep::Schedule;
