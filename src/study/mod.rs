//! Sweeps and optimisation over a closure that solves one case.
//!
//! Both hand the closure the *state* of a nearby case that is already solved, or `None`, and take a new
//! state back with the result. With a solver for the state, the closure forks it, so that each case costs
//! only an update, and many cases run at once from one factorization. An `Err` marks a case as invalid,
//! and harms no other.
//!
//! ```
//! use reskel::geometry::Curve;
//! use reskel::study::Optimizer;
//! use reskel::{Boundary, Condition, Equation, Load, Options, Problem, Solver};
//!
//! // A cable has the least capacitance with its core on the axis.
//! let circle = Curve::circle([0.0, 0.0], 1.0)?;
//! let shield = Boundary::new("shield", circle.clone(), Condition::value(|_, _| 0.0));
//! let options = Options::default().tolerance(1e-9);
//! let capacitance = |at: &[f64], last: Option<&Solver<2>>| {
//!     let core = circle.scaled(0.5).translated([at[0], 0.0]);
//!     let core = Boundary::new("core", core, Condition::value(|_, _| 1.0));
//!     let problem = Problem::interior(Equation::Laplace).boundary(shield.clone()).boundary(core);
//!     let solver = last.map_or_else(|| Solver::new(&problem, &options), |last| last.fork(&problem))?;
//!     let Some(&Load::Flux(flux)) = solver.solution().load("core") else { unreachable!() };
//!     Ok::<_, reskel::Error>((solver, flux))
//! };
//! let best = Optimizer::default().subject_to(|at| 0.16 - at[0] * at[0]).minimize(&[0.2], capacitance)?;
//! assert!((best.objective - std::f64::consts::TAU / 2f64.ln()).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cases;
mod differences;
mod feasible;
mod least_distance;
mod line;
mod model;
mod objective;
mod optimize;
mod optimum;
mod oracle;
mod outcome;
mod program;
mod sequential;
mod settings;
mod sweep;

pub use cases::{Axis, Grid, Shard};
pub use optimize::Optimizer;
pub use optimum::{Iterate, OptimizeError, Optimum, Stop};
pub use outcome::{Outcome, Slopes};
pub use settings::Method;
pub use sweep::Schedule;
