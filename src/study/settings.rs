//! The choices that steer a search.

use nalgebra::DVector;

use super::differences::guess_scales;
use super::feasible::Region;
use super::optimum::OptimizeError;
use super::sweep::Schedule;

/// How a step is chosen. Both methods are one search, which scales each parameter and backtracks along the step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// BFGS, in few steps. On second-order differences, each takes 2n + 1 solves for n parameters.
    #[default]
    QuasiNewton,
    /// The paper's steepest descent. On fourth-order differences, a step takes 4n + 1 solves.
    Gradient,
}

impl Method {
    /// The order of its finite differences.
    pub(super) fn order(self) -> usize {
        match self {
            Self::QuasiNewton => 2,
            Self::Gradient => 4,
        }
    }
}

pub(super) struct Settings<'a> {
    pub method: Method,
    pub schedule: Schedule,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub region: Region<'a>,
}

impl Settings<'_> {
    /// How closely the search approaches invalid cases, in units of the scales. Bodies that all but touch are slow to solve.
    pub fn closeness(&self) -> f64 {
        self.tolerance.sqrt().clamp(1e-4, 1e-2)
    }

    /// Checks the settings, and moves `start` inside the constraints.
    pub fn first_point<E>(&mut self, start: &[f64]) -> Result<DVector<f64>, OptimizeError<E>> {
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            return Err(OptimizeError::Tolerance(self.tolerance));
        }
        self.tolerance = self.tolerance.max(16.0 * f64::EPSILON);
        if !start.iter().all(|x| x.is_finite()) {
            return Err(OptimizeError::NotFinite);
        }
        let mut point = DVector::from_column_slice(start);
        if let Some(index) = self.region.violated(&point) {
            let scales = guess_scales(&point);
            point = self.region.restore(point, &scales).ok_or(OptimizeError::Infeasible(index))?;
        }
        Ok(point)
    }
}
