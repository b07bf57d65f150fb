//! Solving with the factorizations of the groups.

use super::group::{FactoredGroup, Groups, Loose, add};
use super::windows::{MOST_ITERATIONS, Windows};
use crate::bie::error::Error;
use crate::bie::matrix::AnyFactorization;
use crate::bie::options::Precision;
use crate::bie::setting::Setting;
use crate::bie::solver::iterate::{ByProducts, Effort, Solve};
use crate::bie::system::System;
use crate::factor::gmres_in_one_cycle;
use std::sync::Arc;

/// What GMRES gains for an error, of which one digit is wanted, and at most in single precision.
const ROUGH: f64 = 3e-2;
const IN_SINGLE: f64 = 1e-6;

/// Products keep a digit in hand for terms that cancel. A residual that is relative to the whole field of the bodies needs none.
const WHOLE_FIELD: f64 = 10.0;

pub(crate) struct Separate<const D: usize> {
    setting: Arc<Setting<D>>,
    system: Arc<dyn System<D>>,
    groups: Vec<FactoredGroup<D>>,
    loose: Vec<Loose<D>>,
    windows: Option<Windows>,
}

impl<const D: usize> Separate<D> {
    /// `factors` are those of the still boundaries, and then of each mover.
    pub(crate) fn new(
        (setting, system): (&Arc<Setting<D>>, &Arc<dyn System<D>>),
        Groups { still, movers, loose }: Groups<D>,
        factors: Vec<Arc<dyn AnyFactorization<D>>>,
    ) -> Result<Self, Error> {
        let groups = Vec::from_iter([still].into_iter().chain(movers).zip(factors));
        let windows = Windows::new((&groups, &loose), &**system, setting)?;
        Ok(Self { setting: setting.clone(), system: system.clone(), groups, loose, windows })
    }

    /// The share of each group in `vector`, and then that of the loose borders.
    fn split(&self, vector: &[f64]) -> Vec<Vec<f64>> {
        let reals = self.setting.pde.reals_per_unknown();
        let mut shares =
            self.setting.resources.parallelism.map(&self.groups, |(group, _)| group.take(vector, reals));
        shares.push(
            self.loose.iter().map(|loose| loose.unknown.map_or(0.0, |unknown| vector[unknown])).collect(),
        );
        shares
    }

    fn join(&self, shares: &[Vec<f64>], length: usize) -> Vec<f64> {
        let (mut vector, reals) = (vec![0.0; length], self.setting.pde.reals_per_unknown());
        self.groups.iter().zip(shares).for_each(|((group, _), share)| group.give(share, reals, &mut vector));
        for (loose, &value) in self.loose.iter().zip(&shares[self.groups.len()]) {
            loose.unknown.into_iter().for_each(|unknown| vector[unknown] = value);
        }
        vector
    }

    /// `M⁻¹ vector`: each group as if it were alone.
    fn solve_apart(&self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        let mut shares = self.split(vector);
        let solves = self
            .setting
            .resources
            .parallelism
            .map(self.groups.iter().zip(&mut shares), |((_, factors), share)| {
                factors.solve_all(std::slice::from_mut(share))
            });
        solves.into_iter().collect::<Result<(), _>>()?;
        Ok(self.join(&shares, vector.len()))
    }

    /// GMRES on the whole system, with `M` as its preconditioner. It starts from the bodies' lone solutions, so that the
    /// reduction is of the field that they put on each other.
    fn solve_by_products(&self, vector: &[f64], reduction: f64) -> Result<Vec<f64>, Error> {
        let (mut solution, mut residual) = (self.solve_apart(vector)?, vector.to_vec());
        add(&mut residual, &self.system.product(&solution, reduction)?, -1.0);
        self.reduce(&mut solution, residual, [reduction, 1.0])?;
        Ok(solution)
    }

    /// Corrects a `solution` until this `reduction` of its `residual` is left, and tells the norm of that. Products may be
    /// rougher by the `slack`.
    fn reduce(
        &self,
        solution: &mut [f64],
        residual: Vec<f64>,
        [reduction, slack]: [f64; 2],
    ) -> Result<f64, Error> {
        let (mut krylov_space, mut vectors) = (self.setting.resources.ledger.empty_charge(), 4);
        let product = |z: &[f64], tolerance: f64| {
            vectors += 2;
            krylov_space.resize(vectors * size_of_val(z))?;
            self.system.product(&self.solve_apart(z)?, (slack * tolerance).min(ROUGH))
        };
        let (found, left) = gmres_in_one_cycle(product, residual, reduction, MOST_ITERATIONS)?;
        add(solution, &self.solve_apart(&found)?, 1.0);
        Ok(left)
    }

    fn solve_one(&self, vector: &mut [f64], effort: Effort) -> Result<(), Error> {
        let (options, form) = (&self.setting.options, &self.system.matrix().form);
        let residual_goal = 0.25 * self.system.residual_share() * options.tolerance;
        let reduction = match (effort, &self.windows) {
            (Effort::Rough, _) => ROUGH,
            (Effort::Full, None) => residual_goal,
            (Effort::Full, Some(_)) if form.is_rough || options.precision == Precision::Single => {
                form.compression.max(IN_SINGLE)
            }
            (Effort::Full, Some(_)) => form.compression,
        };
        // Single precision has the range for a vector only once that is brought to unit size.
        let size = vector.iter().map(|real| real.abs()).fold(f64::MIN_POSITIVE, f64::max);
        vector.iter_mut().for_each(|real| *real /= size);
        let solution = match &self.windows {
            Some(windows) => self.join(&windows.solve(self.split(vector), reduction)?, vector.len()),
            None => self.solve_by_products(vector, reduction)?,
        };
        vector.iter_mut().zip(solution).for_each(|(real, found)| *real = found * size);
        Ok(())
    }
}

impl<const D: usize> Solve for Separate<D> {
    fn solve(&self, vectors: &mut [Vec<f64>], effort: Effort) -> Result<(), Error> {
        vectors.iter_mut().try_for_each(|vector| self.solve_one(vector, effort))
    }

    fn by_products(&self) -> Option<&dyn ByProducts> {
        self.windows.is_none().then_some(self)
    }
}

impl<const D: usize> ByProducts for Separate<D> {
    fn alone(&self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        self.solve_apart(vector)
    }

    fn correct(
        &self,
        guess: &mut [f64],
        mut residual: Vec<f64>,
        [size, share]: [f64; 2],
    ) -> Result<f64, Error> {
        add(&mut residual, &self.system.product(guess, WHOLE_FIELD * share)?, -1.0);
        let norm = nalgebra::DVectorView::from(&residual[..]).norm();
        if norm <= share * size {
            Ok(norm)
        } else {
            self.reduce(guess, residual, [share * size / norm, WHOLE_FIELD])
        }
    }
}
