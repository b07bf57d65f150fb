//! The contract between the solver and a discretized problem.

use super::data::{Data, Sampled};
use crate::bie::condition::{Given, Padded};
use crate::bie::error::Error;
use crate::bie::matrix::{Matrix, Part};
use crate::bie::quantities::{Field, Load, Trace};
use nalgebra::Point;
use std::sync::Arc;

/// The estimate is a measurement, which is seldom further than this factor from the error.
pub(crate) const MARGIN: f64 = 1.75;

/// The factorization's solve, in place.
pub(crate) type Inverse<'a> = dyn Fn(&mut Vec<f64>) -> Result<(), Error> + 'a;

/// One discretized problem, in the unit frame and at unit viscosity.
///
/// Vectors hold the reals of each part's unknowns in turn, and carry the nodes' root weights.
pub(crate) trait System<const D: usize>: Send + Sync {
    fn matrix(&self) -> &dyn Matrix<D>;

    /// The nodes of the boundaries, each with those that border it. Nodes of no boundary may follow.
    fn parts(&self) -> &[Part<D>];

    /// Each of the parts as it is factored if there are movers, and otherwise none.
    fn apart(&self) -> &[Apart<D>];

    /// For each part on a boundary, that boundary, and what is shared for as long as the part's points stay.
    fn owners(&self) -> Vec<(usize, Arc<dyn Send + Sync>)>;

    /// Whether [`sample`](Self::sample) also takes the data between the nodes.
    fn has_checks(&self) -> bool;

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

    /// `data` with what `density` gives to any free bodies and levels. The methods that follow the product take that.
    fn settled(&self, _density: &[f64], data: &Data) -> Result<Data, Error> {
        Ok(data.clone())
    }

    /// The share of the tolerance to which the residual should be brought.
    fn residual_share(&self) -> f64;

    /// The product with the uncompressed matrix, jumps and borders included, to the relative `tolerance`.
    fn product(&self, density: &[f64], tolerance: f64) -> Result<Vec<f64>, Error>;

    /// For each boundary. Torques are about the centroids of the setting's shapes.
    fn loads(&self, density: &[f64], data: &Data) -> Vec<Load<D>>;

    /// For each part of each boundary in turn, its load and its flow, for a pressure that is `datum` lower than in
    /// [`fields`](Self::fields).
    fn part_loads(&self, _density: &[f64], _data: &Data, _datum: f64) -> Vec<(Load<D>, f64)> {
        Vec::new()
    }

    /// The potential of the conductor that floats with a part of a boundary, if it is among the system's own unknowns.
    fn floating_level(&self, _density: &[f64], _data: &Data, _part: (usize, usize)) -> Option<f64> {
        None
    }

    /// The flux, or the stress but for a uniform pressure, at each node of a `part` with given values, if that is known.
    fn fluxes(&self, _density: &[f64], _data: &Data, _part: usize) -> Option<Vec<Padded>> {
        None
    }

    /// The loads of `density`, and how wrong it is as a solution for `data`.
    fn assess(&self, density: &[f64], data: &Data, inverse: &Inverse) -> Result<Assessment<D>, Error>;

    /// The field, with any ambient one, at points that lie in the domain or on its boundary.
    fn fields(&self, density: &[f64], data: &Data, points: &[Point<f64, D>]) -> Vec<Field<D>>;

    /// The trace on each boundary, for a pressure that is `datum` lower than in [`fields`](Self::fields).
    fn traces(&self, density: &[f64], data: &Data, datum: f64) -> Vec<Trace<D>>;

    /// Where each part starts in a vector, and where the last ends.
    fn starts(&self) -> Vec<usize> {
        let reals = self.matrix().reals_per_unknown();
        crate::bie::matrix::starts(self.parts()).into_iter().map(|start| start * reals).collect()
    }
}

/// A part without the entries that join movers to the rest. A mover's is at its home.
#[derive(Clone)]
pub(crate) struct Apart<const D: usize> {
    /// The boundary that it belongs to, if that is a mover.
    pub(crate) mover: Option<usize>,
    pub(crate) part: Part<D>,
}

/// The error in the load on one boundary. Torques count as the forces that make them at its rim.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LoadError {
    pub(crate) error: f64,
    /// The error of the second order, which `error` lacks. It is all that rows which hold in the mean leave in a matrix.
    pub(crate) second_order: f64,
    /// The integral of the magnitude of the traction or flux.
    pub(crate) size: f64,
    /// What that would be if the field changed by its whole size across the boundary's radius.
    pub(crate) natural_size: f64,
    /// Whether a jump in the data leaves the load no finite value. The rest is then of a part's flow alone.
    pub(crate) is_infinite: bool,
}

/// The relative error at one probe, in two parts.
#[derive(Clone, Copy, Default)]
pub(crate) struct ProbeError {
    /// What reaches it from anywhere.
    pub(crate) smooth: f64,
    /// What the elements beside it add.
    pub(crate) ripple: f64,
}

/// What was measured of a solution.
pub(crate) struct Assessment<const D: usize> {
    /// For each boundary. Torques are about the centroids of the setting's shapes.
    pub(crate) loads: Vec<Load<D>>,
    /// The relative error of the field.
    pub(crate) field_error: f64,
    /// For each boundary and then for each of their parts, or none if `field_error` stands for them too.
    pub(crate) load_errors: Vec<LoadError>,
    /// The relative error at each of the problem's probes, or none if `field_error` stands for them too.
    pub(crate) probe_errors: Vec<ProbeError>,
    /// How much each boundary has to do with the errors, in any unit.
    pub(crate) blame: Vec<f64>,
    /// The estimate of a right answer may exceed the tolerance by this factor.
    pub(crate) margin: f64,
    /// For each parameter of each element of each part, the relative error at the wall that only finer nodes would remove.
    pub(crate) element_errors: Vec<Vec<f64>>,
    /// Likewise the largest relative error that the element's ripple makes at any probe, unless there are none.
    pub(crate) errors_at_probes: Vec<Vec<f64>>,
    /// The largest relative error at a wall that these nodes could represent.
    pub(crate) slack: f64,
    /// The part of the field's error that lies in the data, and that no nodes would remove.
    pub(crate) floor: f64,
}

/// The largest of some [`element_errors`](Assessment::element_errors).
pub(crate) fn largest(element_errors: &[Vec<f64>]) -> f64 {
    element_errors.iter().flatten().fold(0.0, |most, &error| most.max(error))
}

impl<const D: usize> Assessment<D> {
    /// One that has only each boundary's share of the field's error.
    pub(crate) fn of_shares(loads: Vec<Load<D>>, blame: Vec<f64>, margin: f64) -> Self {
        let field_error = blame.iter().sum();
        Self {
            loads,
            field_error,
            load_errors: Vec::new(),
            probe_errors: Vec::new(),
            blame,
            margin,
            element_errors: Vec::new(),
            errors_at_probes: Vec::new(),
            slack: 0.0,
            floor: 0.0,
        }
    }
}
