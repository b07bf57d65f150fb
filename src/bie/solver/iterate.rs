//! A system with its factorization, which solves it to any residual.

use super::report::Seconds;
use crate::bie::error::Error;
use crate::bie::matrix::AnyFactorization;
use crate::bie::setting::Setting;
use crate::bie::system::{Data, System, sampled_residual};
use crate::clock::timed;
use crate::factor::{Ending, FactorError, Iterated, gmres_with_errors};
use crate::memory::Charge;
use nalgebra::DVector;
use std::sync::Arc;

const MAX_ITERATIONS: usize = 200;

/// The loosest tolerance of a product: where the factors are of the operator itself, and where they are only close to it.
const ROUGHEST_PRODUCT: [f64; 2] = [1e-4, 1e-3];

/// Factors of another matrix that take more steps than this are poor for some vectors. So are any whose steps each leave more than
/// this share of the residual.
const FEW_STEPS: usize = 3;
const SLOW_RATE: f64 = 0.2;

/// With a fixed compression, factors of a matrix that is only close to the operator may leave so many times that.
const MOST_OVER_COMPRESSION: f64 = 10.0;

/// The relative residual of a rough solve, and the tolerance of its products.
const ROUGH_SOLVE: [f64; 2] = [0.1, 2.5e-4];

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
    /// Whether GMRES has found the factors poor.
    was_slow: bool,
}

/// What an iteration has reached.
pub(super) struct Iterate {
    pub(super) density: Vec<f64>,
    /// Relative, as the recurrence has it.
    residual: f64,
    was_slow: bool,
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
        let (mut all, goal) = (Vec::new(), self.system.residual_share() * self.setting.options.tolerance);
        for ((density, charge), data) in vectors.into_iter().zip(charges).zip(data) {
            let is_measured = !self.always_iterates() || data.norm() == 0.0;
            let residual = if is_measured {
                timed(&mut seconds.check, || self.residual(&density, data, goal))?
            } else {
                f64::INFINITY
            };
            all.push(Solved { density, charge, residual, was_slow: false });
        }
        Ok(all)
    }

    /// Whether the factors alone are sure to miss. No residual is then sampled, since the iteration finds its own.
    fn always_iterates(&self) -> bool {
        !self.system.is_its_matrix() && self.setting.options.compression.is_none()
    }

    fn invert(&self, vector: &mut Vec<f64>, effort: Effort) -> Result<(), Error> {
        self.factors.solve(std::slice::from_mut(vector), effort)
    }

    /// Overwrites the right-hand side of an error with its solution, to about one digit. Loose factors may
    /// serve a smooth right-hand side and still magnify a rough one, so they are checked if they
    /// were slow for what has been `solved`.
    pub(super) fn invert_roughly(&self, vector: &mut Vec<f64>, solved: &Solved) -> Result<(), Error> {
        if !solved.was_slow {
            return self.invert(vector, Effort::Rough);
        }
        let right_hand_side = DVector::from_column_slice(vector);
        match self.correction(&right_hand_side, ROUGH_SOLVE, Effort::Rough)? {
            Some(found) => *vector = found.solution.data.into(),
            None => self.invert(vector, Effort::Rough)?,
        }
        Ok(())
    }

    /// Iterates until the residual of `solved` is below `residual_goal`, as far as it will go, and tells whether that helped.
    /// A fixed compression allows no iteration, unless the factors are of another matrix and fall well short of it.
    pub(super) fn improve(
        &self,
        solved: &mut Solved,
        data: &Data,
        mut residual_goal: f64,
        seconds: &mut Seconds,
    ) -> Result<bool, Error> {
        let (before, options) = (solved.residual, &self.setting.options);
        if let Some(compression) = options.compression {
            if self.system.is_its_matrix()
                || before <= options.tolerance.min(MOST_OVER_COMPRESSION * compression)
            {
                return Ok(false);
            }
            residual_goal = residual_goal.min(compression);
        }
        // The fast product's error grows with the density, which can be far larger than the data.
        for product_tolerance in [1e-1, 1e-3].map(|share| share * residual_goal) {
            if solved.residual <= residual_goal {
                break;
            }
            // A quarter of the goal leaves room for the scatter of a sampled residual.
            let aim = residual_goal * if self.always_iterates() { 0.8 } else { 0.25 };
            let iterate = || self.iterate(&solved.density, data, aim, product_tolerance);
            let Some(Iterate { density, residual, was_slow }) = timed(&mut seconds.solve, iterate)? else {
                continue;
            };
            let residual = match self.always_iterates() {
                true => residual.max(product_tolerance),
                false => timed(&mut seconds.check, || self.residual(&density, data, residual_goal))?,
            };
            if residual < solved.residual {
                (solved.density, solved.residual, solved.was_slow) =
                    (density, residual, was_slow || solved.was_slow);
            }
        }
        if solved.residual.is_infinite() {
            solved.residual =
                timed(&mut seconds.check, || self.residual(&solved.density, data, residual_goal))?;
        }
        Ok(solved.residual < before)
    }

    /// The residual, which is to be told from this `goal`.
    fn residual(&self, density: &[f64], data: &Data, goal: f64) -> Result<f64, Error> {
        sampled_residual(self.system, density, (data, 0.1 * goal), self.setting)
    }

    /// `start`, corrected by GMRES with the factorization as its preconditioner, if that gets anywhere.
    pub(super) fn iterate(
        &self,
        start: &[f64],
        data: &Data,
        residual_goal: f64,
        product_tolerance: f64,
    ) -> Result<Option<Iterate>, Error> {
        let right_hand_side = DVector::from(data.vector(&self.system.starts()));
        let residual = right_hand_side - DVector::from(self.system.product(start, product_tolerance)?);
        let size = self.system.size(start, data);
        if self.always_iterates() && residual.norm() <= residual_goal * size {
            return Ok(Some(Iterate {
                density: start.to_vec(),
                residual: residual.norm() / size,
                was_slow: false,
            }));
        }
        let reduction = (residual_goal * size / residual.norm()).clamp(1e-15, 0.5);
        // The correction is small, and so needs fewer digits of its products.
        let step_tolerance = (product_tolerance * size / residual.norm())
            .min(ROUGHEST_PRODUCT[usize::from(!self.system.is_its_matrix())])
            .max(product_tolerance);
        let effort =
            if reduction >= ROUGH_SOLVE[0] && self.always_iterates() { Effort::Rough } else { Effort::Full };
        Ok(self.correction(&residual, [reduction, step_tolerance], effort)?.map(|found| Iterate {
            density: start.iter().zip(&found.solution).map(|(x, step)| x + step).collect(),
            residual: found.residual * residual.norm() / size,
            was_slow: found.iterations > FEW_STEPS
                && (!self.system.is_its_matrix() || found.residual > SLOW_RATE.powi(found.iterations as i32)),
        }))
    }

    /// The solution for this `residual`, until that has fallen by a `reduction`, with products of this `step_tolerance`.
    fn correction(
        &self,
        residual: &DVector<f64>,
        [reduction, step_tolerance]: [f64; 2],
        effort: Effort,
    ) -> Result<Option<Iterated<f64>>, Error> {
        let mut krylov_space = self.setting.resources.ledger.empty_charge();
        let mut run = |reduction: f64| {
            let mut vectors = 4;
            let product = |x: DVector<f64>| {
                vectors = (vectors + 2).min(84);
                krylov_space.resize(vectors * size_of_val(residual.as_slice()))?;
                self.system.product(x.as_slice(), step_tolerance).map(DVector::from)
            };
            let preconditioner = |b: DVector<f64>| {
                let mut vector = b.data.into();
                self.invert(&mut vector, effort).map(|()| vector.into())
            };
            gmres_with_errors(
                (product, preconditioner),
                residual,
                (reduction, MAX_ITERATIONS),
                Ending::Estimated,
            )
        };
        let found = match run(reduction) {
            Err(Error::Factor(FactorError::NoConvergence { residual, .. })) if residual < 0.25 => {
                run(2.0 * residual)
            }
            other => other,
        };
        match found {
            Ok(found) => Ok(Some(found)),
            Err(Error::Factor(FactorError::NoConvergence { .. })) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
