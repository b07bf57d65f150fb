//! Recursive skeletonization with updates, for any kernel, scalar and dimension.
//!
//! This is the method of Ryan and Damle, *Parallel skeletonization for integral equations in evolving
//! multiply-connected domains*. It knows nothing of any one equation.

mod arena;
mod arithmetic;
mod assemble;
mod blocks;
mod determinant;
mod edit;
mod eliminate;
mod error;
mod factorization;
mod gmres;
mod levels;
mod lookahead;
mod near;
mod nodes;
mod operator;
mod options;
mod pages;
mod residual;
mod sample;
mod scratch;
mod skeletonize;
mod sketch;
mod steps;
mod summary;
#[cfg(test)]
mod tests;
mod thinning;
mod traverse;
mod tuning;
mod vicinity;
mod window;

pub use determinant::LogDeterminant;
pub use edit::Edit;
pub use error::FactorError;
pub use factorization::Factorization;
pub use gmres::{Iterated, gmres};
pub use options::{FactorOptions, Progress};
pub use summary::{BoxSummary, Statistics};

pub(crate) use gmres::{Ending, gmres_in_one_cycle, gmres_in_step};
pub(crate) use operator::check_vectors;
pub(crate) use traverse::PANEL;
pub(crate) use window::{Index, Window};
