//! Discretized problems as the solver sees them: their matrices, products, fields, loads and errors.

mod contract;
mod free;
pub(super) mod nystrom;
mod residual;
mod sampling;

pub(super) use super::estimate::{Assessment, Attempt, LoadError, MARGIN, ProbeError, largest};
pub(super) use super::operator::{Data, Sampled};
pub(super) use contract::System;
pub(super) use free::with_free_bodies;
pub(super) use residual::sampled_residual;
