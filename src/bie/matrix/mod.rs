//! The operator as a matrix: its nodes, its entries and its factorization.

mod blocks;
mod borders;
mod coupling;
mod factors;
mod form;
mod kernel;
mod mending;
mod near;
mod node;
mod proxies;
mod reals;
#[cfg(test)]
mod tests;

pub(super) use borders::{pole_strength, shift};
pub(super) use coupling::{Coupling, Reduced, coupling};
pub(super) use factors::{AnyFactorization, difference, empty_factorization};
pub(super) use form::Form;
pub(super) use kernel::Matrix;
pub(super) use near::{NearEntries, NearTable, Zone, fingerprint};
pub(super) use node::{Border, Coefficients, Node, NodeList, Role, starts};
