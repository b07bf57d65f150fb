//! What is measured of a solution.

use crate::bie::error::Error;
use crate::bie::quantities::Load;

/// The estimate is a measurement, which is seldom further than this factor from the error.
pub(crate) const MARGIN: f64 = 1.75;

/// Solves roughly and in place for some vectors, each of which belongs to the attempt with that index.
pub(crate) type Inverse<'a> = dyn Fn(&[usize], &mut [Vec<f64>]) -> Result<(), Error> + 'a;

/// `error` over `size`, but at most 1, and zero if both are zero.
pub(super) fn relative(error: f64, size: f64) -> f64 {
    if error > 0.0 { error / size.max(error) } else { 0.0 }
}

/// The error in the load on one boundary. Torques count as the forces that make them at its rim.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LoadError {
    pub(crate) error: f64,
    /// The error of the second order in the mismatch, which `error` lacks. Under Galerkin's method it is all the error
    /// of a resistance or capacitance matrix.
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
    /// For each parameter of each element of each part, the relative error at the wall that only finer nodes would remove.
    pub(crate) element_errors: Vec<Vec<f64>>,
    /// Likewise the largest relative error that the element's ripple makes at any probe, unless there are none.
    pub(crate) errors_at_probes: Vec<Vec<f64>>,
    /// The largest relative mismatch at a wall that these nodes can represent. A smaller residual would remove it.
    pub(crate) resolved_mismatch: f64,
    /// The part of the field's error that lies in the data, and that no nodes would remove.
    pub(crate) floor: f64,
}

/// The largest of some [`element_errors`](Assessment::element_errors).
pub(crate) fn largest(element_errors: &[Vec<f64>]) -> f64 {
    element_errors.iter().flatten().fold(0.0, |most, &error| most.max(error))
}

impl<const D: usize> Assessment<D> {
    /// An assessment that knows only each boundary's share of the field's error.
    pub(crate) fn of_shares(loads: Vec<Load<D>>, blame: Vec<f64>) -> Self {
        let field_error = blame.iter().sum();
        Self {
            loads,
            field_error,
            load_errors: Vec::new(),
            probe_errors: Vec::new(),
            blame,
            element_errors: Vec::new(),
            errors_at_probes: Vec::new(),
            resolved_mismatch: 0.0,
            floor: 0.0,
        }
    }
}
