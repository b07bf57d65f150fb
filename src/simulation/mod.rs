//! Free bodies, stepped in time.
//!
//! Slow flow has no inertia, so the poses of the bodies give their velocities by one solve. A [`Simulation`] follows
//! those velocities, with steps that meet the solver's tolerance, and hands over a solved [`Frame`] at even times.
//!
//! ```
//! use reskel::geometry::Curve;
//! use reskel::simulation::Simulation;
//! use reskel::{Boundary, Condition, Equation, Options, Problem};
//! use std::ops::ControlFlow;
//!
//! // A tank spins up, and carries a bead round with it.
//! let tank = Curve::circle([0.0, 0.0], 1.0)?;
//! let bead = Boundary::new("bead", Curve::circle([0.5, 0.0], 0.1)?, Condition::free([0.0; 2], [0.0; 3]));
//! let problem = |time: f64| {
//!     let spinning = Condition::<2>::velocity(move |point, _| [-time * point.y, time * point.x]);
//!     let tank = Boundary::new("tank", tank.clone(), spinning);
//!     let empty = Problem::interior(Equation::Stokes { viscosity: 1.0 });
//!     Ok::<_, reskel::Error>(empty.boundary(tank).boundary(bead.clone()))
//! };
//! let last = Simulation::new(1.0, 4).run(&Options::default(), problem, |frame| {
//!     println!("{}: {:?}", frame.time, frame.pose("bead"));
//!     ControlFlow::Continue(())
//! })?;
//! assert!((last.pose("bead").unwrap().rotation.z - 0.5).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod frame;
mod rigid;
mod scheme;

mod arrangement;
mod bodies;

mod contact;

mod stepper;

mod run;

pub use error::SimulationError;
pub use frame::{Frame, Pose};
pub use run::Simulation;
