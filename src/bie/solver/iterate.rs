//! A system with its factorization, which solves it to any residual.

use super::report::Seconds;
use super::track::Track;
use crate::bie::error::Error;
use crate::bie::matrix::AnyFactorization;
use crate::bie::setting::Setting;
use crate::bie::system::{Data, System, sampled_residual};
use crate::clock::timed;
use crate::factor::{Ending, FactorError, Iterated, gmres_in_step};
use crate::memory::Charge;
use nalgebra::DVector;
use std::sync::Arc;

/// The most steps of GMRES: as a rule, and with factors that could be made again, tighter.
const MAX_ITERATIONS: [usize; 2] = [200, 20];

/// The loosest tolerance of a product: where the factors are of the operator itself, and where they are only close to it.
const ROUGHEST_PRODUCT: [f64; 2] = [1e-4, 1e-3];

/// Factors of another matrix that take more steps than this are poor for some vectors. So are any whose steps each leave more than
/// this share of the residual.
const FEW_STEPS: usize = 3;
const SLOW_RATE: f64 = 0.2;

/// With a fixed compression, factors of a matrix that is only close to the operator may leave so many times that.
const MOST_OVER_COMPRESSION: f64 = 10.0;

/// An iteration that falls short of its goal is still used if it leaves less than this share of the residual.
const WORTH_KEEPING: f64 = 0.25;

/// The relative residual of a rough solve, and the tolerance of its products.
const ROUGH_SOLVE: [f64; 2] = [0.1, 2.5e-4];

/// Data of these sizes is within the range of single precision as it is.
const SAFE_SIZES: std::ops::Range<f64> = 1e-20..1e20;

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

    /// The same, if it iterates on the operator itself and so gains by a guess.
    fn by_products(&self) -> Option<&dyn ByProducts> {
        None
    }
}

/// A [`Solve`] that takes each body alone, and iterates on their reflections.
pub(super) trait ByProducts {
    /// The solution for `vector` with no reflections.
    fn alone(&self, vector: &[f64]) -> Result<Vec<f64>, Error>;

    /// Corrects a `guess` until its residual for `vector` is at most this `share` of a `size`, and gives the norm that is left.
    fn correct(&self, guess: &mut [f64], vector: Vec<f64>, size_and_share: [f64; 2]) -> Result<f64, Error>;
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
    pub(super) was_slow: bool,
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
    /// Whether there is a better remedy for slow iteration than more of it. That is then a [`FactorError::NoConvergence`].
    pub(super) may_give_up: bool,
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

    /// Solves for `data` to the residual `goal` from the guess of a `track`, and records that, unless the factors have no use for one.
    pub(super) fn solve_along(
        &self,
        track: &mut Track,
        (data, goal): (&Data, f64),
        seconds: &mut Seconds,
    ) -> Result<Option<Solved>, Error> {
        let Some(inverse) = self.factors.by_products().filter(|_| SAFE_SIZES.contains(&data.norm())) else {
            return Ok(None);
        };
        let (starts, share) = (self.system.starts(), 0.5 * goal);
        let (vector, mut density) = (data.vector(&starts), track.guess(&starts));
        let charge = self.setting.resources.ledger.charge(size_of_val(&*density))?;
        let alone = timed(&mut seconds.solve, || inverse.alone(&vector))?;
        density.iter_mut().zip(&alone).for_each(|(real, own)| *real += own);
        let size = self.system.size(&density, data);
        let left = timed(&mut seconds.solve, || inverse.correct(&mut density, vector, [size, share]))?;
        track.record(starts, density.iter().zip(alone).map(|(real, own)| real - own).collect());
        // The recurrence does not see the error of the first product.
        let residual = left.max(0.5 * share * size) / self.system.size(&density, data);
        Ok(Some(Solved { density, charge, residual, was_slow: false }))
    }

    /// Whether the factors alone are sure to miss. No residual is then sampled, since the iteration finds its own.
    fn always_iterates(&self) -> bool {
        !self.system.is_its_matrix() && self.setting.options.compression.is_none()
    }

    /// Overwrites the right-hand sides of some errors with their solutions, to about one digit. Loose factors may serve a smooth
    /// right-hand side and still magnify a rough one, so they are checked if they `were_slow` for the solutions.
    pub(super) fn invert_roughly(&self, vectors: &mut [Vec<f64>], were_slow: bool) -> Result<(), Error> {
        if !were_slow {
            return self.factors.solve(vectors, Effort::Rough);
        }
        let given = Vec::from_iter(vectors.iter().map(|vector| DVector::from_column_slice(vector)));
        let systems = Vec::from_iter(given.iter().map(|vector| (vector, ROUGH_SOLVE[0])));
        for (vector, found) in
            vectors.iter_mut().zip(self.corrections(&systems, ROUGH_SOLVE[1], Effort::Rough)?)
        {
            match found {
                Some(found) => *vector = found.solution.data.into(),
                None => self.factors.solve(std::slice::from_mut(vector), Effort::Rough)?,
            }
        }
        Ok(())
    }

    /// Iterates until the residual of each of some `columns` is below `residual_goal`, as far as it will go, and tells for each
    /// whether that helped. A fixed compression allows no iteration, unless the factors are of another matrix and fall well short of it.
    pub(super) fn improve(
        &self,
        columns: &mut [(&mut Solved, &Data)],
        residual_goal: f64,
        seconds: &mut Seconds,
    ) -> Result<Vec<bool>, Error> {
        let (before, options) =
            (Vec::from_iter(columns.iter().map(|(solved, _)| solved.residual)), &self.setting.options);
        let is_allowed = |before: f64| {
            options.compression.is_none_or(|compression| {
                !self.system.is_its_matrix()
                    && before > options.tolerance.min(MOST_OVER_COMPRESSION * compression)
            })
        };
        let residual_goal = residual_goal.min(options.compression.unwrap_or(1.0));
        // A quarter of the goal leaves room for the scatter of a sampled residual.
        let aim = residual_goal * if self.always_iterates() { 0.8 } else { 0.25 };
        // The fast product's error grows with the density, which can be far larger than the data.
        for product_tolerance in [1e-1, 1e-3].map(|share| share * residual_goal) {
            let short = columns
                .iter_mut()
                .zip(&before)
                .filter(|(own, before)| is_allowed(**before) && own.0.residual > residual_goal);
            let short = Vec::from_iter(short.map(|(own, _)| own));
            let starts = Vec::from_iter(short.iter().map(|(solved, data)| (&solved.density[..], *data)));
            let reached = timed(&mut seconds.solve, || self.iterate(&starts, aim, product_tolerance))?;
            for ((solved, data), reached) in short.into_iter().zip(reached) {
                let Some(Iterate { density, residual, was_slow }) = reached else { continue };
                let residual = match self.always_iterates() {
                    true => residual.max(product_tolerance),
                    false => timed(&mut seconds.check, || self.residual(&density, data, residual_goal))?,
                };
                if residual < solved.residual {
                    (solved.density, solved.residual, solved.was_slow) =
                        (density, residual, was_slow || solved.was_slow);
                }
            }
        }
        for (solved, data) in columns.iter_mut().filter(|(solved, _)| solved.residual.is_infinite()) {
            solved.residual =
                timed(&mut seconds.check, || self.residual(&solved.density, data, residual_goal))?;
        }
        Ok(columns.iter().zip(before).map(|((solved, _), before)| solved.residual < before).collect())
    }

    /// The residual, which is to be told from this `goal`.
    fn residual(&self, density: &[f64], data: &Data, goal: f64) -> Result<f64, Error> {
        sampled_residual(self.system, density, (data, 0.1 * goal), self.setting)
    }

    /// Each of `starts`, corrected for its data by GMRES with the factorization as its preconditioner, if that gets anywhere.
    pub(super) fn iterate(
        &self,
        starts: &[(&[f64], &Data)],
        residual_goal: f64,
        product_tolerance: f64,
    ) -> Result<Vec<Option<Iterate>>, Error> {
        if starts.is_empty() {
            return Ok(Vec::new());
        }
        let products =
            self.system.products(None, &Vec::from_iter(starts.iter().map(|own| own.0)), product_tolerance)?;
        let (mut all, mut open) = (Vec::new(), Vec::new());
        for (index, (&(start, data), product)) in starts.iter().zip(products).enumerate() {
            let residual = DVector::from(data.vector(&self.system.starts())) - DVector::from(product);
            let relative = residual.norm() / self.system.size(start, data);
            let is_done = self.always_iterates() && relative <= residual_goal;
            all.push(is_done.then(|| Iterate {
                density: start.to_vec(),
                residual: relative,
                was_slow: false,
            }));
            open.extend((!is_done).then_some((index, residual, relative)));
        }
        let reduction = |relative: f64| (residual_goal / relative).clamp(1e-15, 0.5);
        let worst = open.iter().map(|own| own.2).fold(0.0, f64::max);
        // The correction is small, and so needs fewer digits of its products.
        let roughest = ROUGHEST_PRODUCT[usize::from(!self.system.is_its_matrix())];
        let step_tolerance = (product_tolerance / worst).min(roughest).max(product_tolerance);
        let effort = if reduction(worst) >= ROUGH_SOLVE[0] && self.always_iterates() {
            Effort::Rough
        } else {
            Effort::Full
        };
        let systems =
            Vec::from_iter(open.iter().map(|(_, residual, relative)| (residual, reduction(*relative))));
        for (&(index, _, relative), found) in
            open.iter().zip(self.corrections(&systems, step_tolerance, effort)?)
        {
            all[index] = found.map(|found| Iterate {
                density: starts[index].0.iter().zip(&found.solution).map(|(x, step)| x + step).collect(),
                residual: found.residual * relative,
                was_slow: found.iterations > FEW_STEPS
                    && (!self.system.is_its_matrix()
                        || found.residual > SLOW_RATE.powi(found.iterations as i32)),
            });
        }
        Ok(all)
    }

    /// The solution of each of `systems`, which is a residual and the share of it that may be left, unless it makes little headway.
    /// Products have this `step_tolerance`.
    fn corrections(
        &self,
        systems: &[(&DVector<f64>, f64)],
        step_tolerance: f64,
        effort: Effort,
    ) -> Result<Vec<Option<Iterated<f64>>>, Error> {
        let (mut krylov_spaces, mut vectors) = (self.setting.resources.ledger.empty_charge(), 4);
        let bytes: usize = systems.iter().map(|(residual, _)| size_of_val(residual.as_slice())).sum();
        let mut product = |all: Vec<DVector<f64>>| {
            vectors = (vectors + 2).min(84);
            krylov_spaces.resize(vectors * bytes)?;
            let products = self.system.products(
                None,
                &Vec::from_iter(all.iter().map(DVector::as_slice)),
                step_tolerance,
            )?;
            Ok(products.into_iter().map(DVector::from).collect())
        };
        let mut preconditioner = |all: Vec<DVector<f64>>| {
            let mut all = Vec::from_iter(all.into_iter().map(|vector| vector.data.into()));
            self.factors.solve(&mut all, effort).map(|()| all.into_iter().map(DVector::from).collect())
        };
        let most = MAX_ITERATIONS[usize::from(self.may_give_up)];
        let all = match gmres_in_step((&mut product, &mut preconditioner), systems, most, Ending::Estimated) {
            // Movers iterate within each solve.
            Err(Error::Factor(FactorError::NoConvergence { .. })) if !self.may_give_up => {
                return Ok(systems.iter().map(|_| None).collect());
            }
            all => all?,
        };
        let mut kept = Vec::new();
        for (found @ Iterated { residual, iterations, .. }, &(_, reduction)) in all.into_iter().zip(systems) {
            if self.may_give_up && residual > reduction {
                return Err(FactorError::NoConvergence { residual, iterations }.into());
            }
            kept.push((residual <= reduction.max(WORTH_KEEPING)).then_some(found));
        }
        Ok(kept)
    }
}
