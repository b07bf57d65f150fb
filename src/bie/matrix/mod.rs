//! The matrix of a boundary integral equation: its nodes, its entries and its factorization.

mod blocks;
mod coupling;
mod entries;
mod factors;
mod near;
mod node;
mod operator;
mod proxies;
mod reals;
#[cfg(test)]
mod tests;

pub(super) use coupling::{Coupling, Reduced};
pub(super) use entries::Entries;
pub(super) use factors::{Factors, Matrix, difference};
pub(super) use near::{NearEntries, NearTable, Zone, fingerprint};
pub(super) use node::{Border, Node, Part, Role, starts};
pub(super) use operator::{Form, LAYER_SCALE, Method, Operator};
pub(super) use proxies::proxy_directions;
