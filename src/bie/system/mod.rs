//! Discretized problems: their matrices, products, fields, loads and errors.

mod contract;
mod data;
mod draw;
mod free;
pub(super) mod nystrom;
mod residual;

pub(super) use contract::{Apart, Assessment, Inverse, LoadError, MARGIN, ProbeError, System, largest};
pub(super) use data::{Data, Sampled};
pub(super) use free::with_free_bodies;
pub(super) use residual::sampled_residual;
