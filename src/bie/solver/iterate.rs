//! A system with its factorization, which solves it to any residual.

use super::report::Seconds;
use crate::bie::error::Error;
use crate::bie::matrix::AnyFactorization;
use crate::bie::setting::Setting;
use crate::bie::system::{Data, System, sampled_residual};
use crate::clock::timed;
use crate::factor::{FactorError, gmres_with_errors};
use crate::memory::Charge;
use nalgebra::DVector;
use std::sync::Arc;

const MAX_ITERATIONS: usize = 200;
const ROUGHEST_PRODUCT: f64 = 1e-4;

/// How well a solve is to be done, where there is a choice.
#[derive(Clone, Copy)]
pub(super) enum Effort {
    /// As well as the factors allow.
    Full,
    /// To about one digit.
    Rough,
}

/// The inverse of a system's compressed matrix.
pub(super) trait Solve: Send + Sync {
    /// Overwrites each right-hand side with its solution.
    fn solve(&self, vectors: &mut [Vec<f64>], effort: Effort) -> Result<(), Error>;
}

impl<const D: usize> Solve for Arc<dyn AnyFactorization<D>> {
    fn solve(&self, vectors: &mut [Vec<f64>], _: Effort) -> Result<(), Error> {
        Ok(self.solve_all(vectors)?)
    }
}

/// A solution vector, the memory charged for it, and its relative residual.
pub(super) struct Solved {
    pub(super) density: Vec<f64>,
    pub(super) charge: Charge,
    pub(super) residual: f64,
}

#[derive(Clone, Copy)]
pub(super) struct FactoredSystem<'a, const D: usize> {
    pub(super) setting: &'a Setting<D>,
    pub(super) system: &'a dyn System<D>,
    pub(super) factors: &'a dyn Solve,
}

impl<const D: usize> FactoredSystem<'_, D> {
    /// Solves for all `data` at once, by the factorization alone.
    pub(super) fn solve(&self, data: &[Data], seconds: &mut Seconds) -> Result<Vec<Solved>, Error> {
        let starts = self.system.starts();
        let bytes = starts[starts.len() - 1] * size_of::<f64>();
        let charges = data
            .iter()
            .map(|_| self.setting.resources.ledger.charge(bytes))
            .collect::<Result<Vec<_>, _>>()?;
        let _panel = self.setting.resources.ledger.charge(bytes * data.len().min(crate::factor::PANEL))?;
        let mut vectors: Vec<_> =
            timed(&mut seconds.setup, || data.iter().map(|data| data.vector(&starts)).collect());
        timed(&mut seconds.solve, || self.factors.solve(&mut vectors, Effort::Full))?;
        let measured = |((density, charge), data): ((Vec<f64>, Charge), &Data)| Solved {
            residual: timed(&mut seconds.check, || self.residual(&density, data)),
            density,
            charge,
        };
        Ok(vectors.into_iter().zip(charges).zip(data).map(measured).collect())
    }

    pub(super) fn invert(&self, vector: &mut Vec<f64>, effort: Effort) -> Result<(), Error> {
        self.factors.solve(std::slice::from_mut(vector), effort)
    }

    /// Iterates until the residual of `solved` is below `residual_goal`, as far as it will go, and tells whether that helped.
    /// A fixed compression allows no iteration.
    pub(super) fn improve(
        &self,
        solved: &mut Solved,
        data: &Data,
        residual_goal: f64,
        seconds: &mut Seconds,
    ) -> Result<bool, Error> {
        let before = solved.residual;
        // The fast product's error grows with the density, which can be far larger than the data.
        for product_tolerance in [1e-1, 1e-3].map(|share| share * residual_goal) {
            if self.setting.options.compression.is_some() || solved.residual <= residual_goal {
                break;
            }
            // A quarter of the goal leaves room for the scatter of the sampled residual.
            let iterate = || self.iterate(&solved.density, data, 0.25 * residual_goal, product_tolerance);
            let Some(density) = timed(&mut seconds.solve, iterate)? else { continue };
            let residual = timed(&mut seconds.check, || self.residual(&density, data));
            if residual < solved.residual {
                (solved.density, solved.residual) = (density, residual);
            }
        }
        Ok(solved.residual < before)
    }

    fn residual(&self, density: &[f64], data: &Data) -> f64 {
        sampled_residual(self.system, density, data, self.setting.resources.parallelism)
    }

    /// `start`, corrected by GMRES with the factorization as its preconditioner, if that gets anywhere.
    pub(super) fn iterate(
        &self,
        start: &[f64],
        data: &Data,
        residual_goal: f64,
        product_tolerance: f64,
    ) -> Result<Option<Vec<f64>>, Error> {
        let right_hand_side = DVector::from(data.vector(&self.system.starts()));
        let residual = right_hand_side - DVector::from(self.system.product(start, product_tolerance)?);
        let size = self.system.size(start, data);
        let reduction = (residual_goal * size / residual.norm()).clamp(1e-15, 0.5);
        // The correction is small, and so needs fewer digits of its products.
        let step_tolerance =
            (product_tolerance * size / residual.norm()).min(ROUGHEST_PRODUCT).max(product_tolerance);
        let mut krylov_space = self.setting.resources.ledger.empty_charge();
        let mut run = |reduction: f64| {
            let mut vectors = 4;
            let product = |x: DVector<f64>| {
                vectors = (vectors + 2).min(84);
                krylov_space.resize(vectors * size_of_val(start))?;
                self.system.product(x.as_slice(), step_tolerance).map(DVector::from)
            };
            let preconditioner = |b: DVector<f64>| {
                let mut vector = b.data.into();
                self.invert(&mut vector, Effort::Full).map(|()| vector.into())
            };
            gmres_with_errors(product, preconditioner, &residual, reduction, MAX_ITERATIONS)
        };
        let found = match run(reduction) {
            Err(Error::Factor(FactorError::NoConvergence { residual, .. })) if residual < 0.25 => {
                run(2.0 * residual)
            }
            other => other,
        };
        match found {
            Ok(found) => Ok(Some(start.iter().zip(&found.solution).map(|(x, step)| x + step).collect())),
            Err(Error::Factor(FactorError::NoConvergence { .. })) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
