//! The differential equations: their Green's functions, null spaces and loads, for both dimensions.
//!
//! An equation is one file that implements [`Green`](green::Green), and a variant of [`Equation`]. All other code sees it as
//! [`Kernels`].

#![allow(
    clippy::needless_range_loop,
    reason = "plain loops over arrays are sure to be unrolled, and then vectorised"
)]

mod blocks;
mod entries;
mod equation;
mod green;
mod helmholtz;
mod image;
mod laplace;
mod pde;
mod separation;
mod stokes;
mod vectorized;

pub(super) use blocks::{
    Block, KernelNode, Kernels, Layer, Reading, Row, RulePack, Strengths, Summand, TermSet, TraceKind,
};
pub use equation::Equation;
pub(super) use green::{Jet, Moments, Source};
pub(super) use image::{Expansion, Mirror, Multipoles};
pub(super) use pde::{Pde, Unknown, Value, axis_of, rigid_motion, unit, value_of};
pub(super) use separation::{Logarithm, sphere_measure};
