//! The contract between the solver and a discretized problem.

use crate::bie::condition::{Given, Padded};
use crate::bie::error::Error;
use crate::bie::estimate::{Assessment, Attempt, Inverse};
use crate::bie::matrix::{Matrix, NodeList};
use crate::bie::operator::{Apart, Data, Sampled};
use crate::bie::quantities::{Field, Load, Trace};
use nalgebra::Point;
use std::sync::Arc;

/// One discretized problem, in the unit frame and at unit viscosity.
///
/// Vectors hold the scaled reals of each part's unknowns in turn. A `density` here is a whole such vector, borders
/// included.
pub(crate) trait System<const D: usize>: Send + Sync {
    fn matrix(&self) -> &Matrix<D>;

    /// The blocks of unknowns: the nodes of a piece of boundary, with those that border it. Nodes of no boundary may
    /// follow. These are not the named parts of a boundary, which `part_loads` and `floating_level` mean.
    fn node_lists(&self) -> &[NodeList<D>];

    /// Each of the parts as it is factored if there are movers, and otherwise none.
    fn apart(&self) -> &[Apart<D>];

    /// For each part on a boundary, that boundary, and a pointer that stays the same while the part's points do, as a
    /// cache key.
    fn owners(&self) -> Vec<(usize, Arc<dyn Send + Sync>)>;

    /// Whether [`sample`](Self::sample) also takes the data between the nodes.
    fn has_checks(&self) -> bool;

    /// The memory to set aside for the plans of its sums, if it has checks and so is sure to make some.
    fn plan_bytes(&self) -> usize;

    fn sample(&self, part: usize, given: &Given) -> Result<Sampled, Error>;

    /// Sampled `data`, in the levels and the units of the subdomains. All the methods below take that.
    fn in_units(&self, data: Data) -> Result<Data, Error> {
        Ok(data)
    }

    /// The right-hand side, if it is not the data itself.
    fn right_hand_side(&self, _data: &Data) -> Option<Vec<f64>> {
        None
    }

    /// What the residual of `density` is relative to.
    fn size(&self, _density: &[f64], data: &Data) -> f64 {
        data.norm()
    }

    /// `data` with the solved motions of free bodies and the solved levels put in. Loads, fields and errors take that.
    fn settled(&self, _density: &[f64], data: &Data) -> Result<Data, Error> {
        Ok(data.clone())
    }

    /// The share of the tolerance to which the residual should be brought.
    fn residual_share(&self) -> f64;

    /// The product with the operator, jumps and borders included, to the relative `tolerance`.
    fn product(&self, density: &[f64], tolerance: f64) -> Result<Vec<f64>, Error> {
        Ok(self.products(None, &[density], tolerance)?.remove(0))
    }

    /// The same for several `densities` at once. If there are `rows`, it need be right only at those places in a vector.
    fn products(
        &self,
        rows: Option<&[usize]>,
        densities: &[&[f64]],
        tolerance: f64,
    ) -> Result<Vec<Vec<f64>>, Error>;

    /// Whether that product is the one with its [`matrix`](Self::matrix). The matrix of clusters is only close to it.
    fn is_its_matrix(&self) -> bool;

    /// For each boundary. Torques are about the centroids of the setting's shapes.
    fn loads(&self, density: &[f64], data: &Data) -> Vec<Load<D>>;

    /// For each part of each boundary in turn, its load and its flow, for a pressure that is `datum` lower than in
    /// [`fields`](Self::fields).
    fn part_loads(&self, _density: &[f64], _data: &Data, _datum: f64) -> Vec<(Load<D>, f64)> {
        Vec::new()
    }

    /// For each boundary, what is added to its load by a pressure that is `datum` lower than in [`fields`](Self::fields). On a closed
    /// wall that is nothing.
    fn pressure_loads(&self, data: &Data, datum: f64) -> Vec<Load<D>>;

    /// The potential of the conductor that floats with a part of a boundary, if it is among the system's own unknowns.
    fn floating_level(&self, _density: &[f64], _data: &Data, _part: (usize, usize)) -> Option<f64> {
        None
    }

    /// The flux, or the stress but for a uniform pressure, at each node of a `part` with given values, if that is known.
    fn fluxes(&self, _density: &[f64], _data: &Data, _part: usize) -> Option<Vec<Padded>> {
        None
    }

    /// The loads of each of `attempts`, and how wrong it is. The `inverse` solves for their errors.
    fn assess(&self, attempts: &[Attempt], inverse: &Inverse) -> Result<Vec<Assessment<D>>, Error>;

    /// The field, with any ambient one, at points that lie in the domain or on its boundary.
    fn fields(&self, density: &[f64], data: &Data, points: &[Point<f64, D>]) -> Vec<Field<D>>;

    /// The trace on each boundary, for a pressure that is `datum` lower than in [`fields`](Self::fields).
    fn traces(&self, density: &[f64], data: &Data, datum: f64) -> Vec<Trace<D>>;

    /// Where each part starts in a vector, and where the last ends.
    fn starts(&self) -> Vec<usize> {
        let reals = self.matrix().form.pde.reals_per_unknown();
        crate::bie::matrix::starts(self.node_lists()).into_iter().map(|start| start * reals).collect()
    }
}
