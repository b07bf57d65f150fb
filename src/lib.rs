//! A fast direct solver for boundary integral equations on changing geometry.
//!
//! It solves Laplace, Stokes and Helmholtz problems on curves and surfaces. When a boundary changes, only the
//! part of the factorization near it is computed again, and the result has the bits of a fresh run.
//!
//! # Solving a problem
//!
//! Give each [shape](geometry) a name and a [`Condition`] to make a [`Boundary`], and gather the boundaries in
//! a [`Problem`]. A [`Solver`] factors and solves it. Its [`Solution`] has the [`Field`] at any point, the
//! [`Load`] on each boundary, and a [`Report`] of how good they are.
//!
//! ```
//! use reskel::geometry::Curve;
//! use reskel::{Boundary, Condition, Equation, Field, Options, Problem, Solver};
//!
//! // A hot pipe in a cold sleeve.
//! let circle = Curve::circle([0.0, 0.0], 1.0)?;
//! let sleeve = Boundary::new("sleeve", circle.clone(), Condition::value(|_, _| 0.0));
//! let problem = |radius: f64| {
//!     let pipe = Boundary::new("pipe", circle.scaled(radius), Condition::value(|_, _| 1.0));
//!     Problem::interior(Equation::Laplace).boundary(sleeve.clone()).boundary(pipe)
//! };
//! let solver = Solver::new(&problem(0.4), &Options::default().tolerance(1e-8))?;
//!
//! // A fork solves another problem, and shares what the two have in common.
//! let thinner = solver.fork(&problem(0.25))?;
//! let Some(Field::Potential { value, .. }) = thinner.solution().field([0.5, 0.0]) else { unreachable!() };
//! assert!((value - 0.5).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Bad input is an [`Error`] that names its cause. A missed tolerance is not: read [`Report::warnings`].
//!
//! # Other tasks
//!
//! | To | Use |
//! |---|---|
//! | Make a shape, or read one from a file | [`geometry`] |
//! | Sweep or optimise over shapes | [`study`] |
//! | Step free bodies in time | [`simulation`] |
//! | Factor and update any other kernel matrix | [`factor`], with a [`kernel`] |
//! | Factor or sum layer potentials on nodes of your own | [`potential`] |
//! | Find the rank of a dense matrix, or columns that span it | [`dense`] |
//! | Choose how boxes are split | [`tree`] |
//!
//! Points, vectors, matrices and complex numbers are those of the re-exported [`nalgebra`].
//!
//! # Threads
//!
//! Work runs on the rayon pool that the caller is in, or on the calling thread alone: see [`Parallelism`].
//! The library has no global state and prints nothing. An [observer](Options::observer) follows progress, and
//! can cancel.
//!
//! # Features
//!
//! All are on by default. A library user wants `default-features = false`.
//!
//! - `obj` lets [`Mesh::read`](geometry::Mesh::read) read OBJ files.
//! - `svg` lets [`Drawing::read`](geometry::Drawing::read) read SVG files.
//! - `files` adds the module `file`, for problem files and their reports. It implies `obj` and `svg`.
//! - `cli` builds the `reskel` command, and implies `files`.

mod bie;
mod bounds;
mod clock;
mod memory;
mod parallel;
mod pieces;
mod polynomial;
mod scalar;
mod simd;
mod sorting;
mod summation;

pub mod dense;
pub mod factor;
#[cfg(feature = "files")]
pub mod file;
pub mod geometry;
pub mod kernel;
pub mod simulation;
pub mod study;
pub mod tree;

pub use bie::potential;
pub use bie::{
    Ambient, Boundary, Condition, Derivative, Equation, Error, Field, Load, Material, Motion, Options, Part,
    PartLoad, Plane, Precision, Problem, Report, Seconds, Solution, Solver, Trace,
};
pub use nalgebra;
pub use parallel::Parallelism;
pub use scalar::Scalar;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
