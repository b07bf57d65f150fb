//! One model with its factorization, which solves to the tolerance.

use super::data::Data;
use super::factors::{Factors, difference, factor};
use super::model::{Model, Part, Value};
use super::rows::residual;
use super::setting::Setting;
use super::{Error, Seconds};
use crate::factor::{FactorError, gmres};
use nalgebra::DVector;
use std::sync::Arc;
use std::time::Instant;

const MAX_ITERATIONS: usize = 200;

/// Runs `work`, and adds its time to `seconds`.
pub(super) fn timed<R>(seconds: &mut f64, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}

/// What one round of refinement leaves for the same round of the next update.
pub(super) struct Stage<const D: usize> {
    pub(super) setting: Arc<Setting<D>>,
    pub(super) model: Arc<dyn Model<D>>,
    pub(super) data: Data<D>,
    pub(super) factors: Arc<dyn Factors<D>>,
    parts: Vec<Part<D>>,
}

/// A right-hand side and its solution.
pub(super) struct Solved<const D: usize> {
    pub(super) data: Data<D>,
    pub(super) density: Vec<Value>,
    pub(super) residual: f64,
}

impl<const D: usize> Stage<D> {
    /// Samples the data and factors `model`, by an update of the first of the `earlier` stages that allows one.
    pub(super) fn new(
        setting: &Arc<Setting<D>>,
        model: Arc<dyn Model<D>>,
        earlier: &[&Self],
        seconds: &mut Seconds,
    ) -> Result<Self, Error> {
        let conditions: Vec<_> =
            setting.boundaries.iter().map(|boundary| boundary.condition.clone()).collect();
        let sampled: Vec<_> = earlier.iter().map(|stage| (&*stage.setting, &stage.data)).collect();
        let data = timed(&mut seconds.setup, || Data::sample(setting, &*model, &conditions, &sampled))?;
        let (operator, parts) = (model.operator(), model.parts());
        let base = earlier
            .iter()
            .find(|stage| stage.setting.frame == setting.frame && stage.model.operator() == operator);
        let factors = timed(&mut seconds.factor, || match base {
            Some(base) => base.factors.edited(difference(&base.parts, &parts)),
            None => factor(operator, &parts, &setting.options),
        })?;
        Ok(Self { setting: setting.clone(), model, data, factors, parts })
    }

    pub(super) fn unknowns(&self) -> usize {
        self.parts.iter().map(|part| part.len()).sum()
    }

    /// Solves for all `data` at once. Unless the compression is fixed, iteration mends what misses the tolerance.
    pub(super) fn solve(&self, data: &[&Data<D>], seconds: &mut Seconds) -> Result<Vec<Solved<D>>, Error> {
        let options = &self.setting.options;
        let mut vectors: Vec<_> =
            timed(&mut seconds.setup, || data.iter().map(|data| data.vector(self.unknowns())).collect());
        timed(&mut seconds.solve, || self.factors.solve_all(&mut vectors))?;
        let finish = |(&data, density): (&&Data<D>, Vec<Value>)| {
            let measure = |density: &[Value]| {
                residual(&self.model.operator(), &self.parts, density, data, options.parallelism)
            };
            let mut best = (timed(&mut seconds.check, || measure(&density)), density);
            // The fast product's error grows with the density, which can be far larger than the data.
            for product_tolerance in [1e-1, 1e-3].map(|share| share * options.tolerance) {
                if options.compression.is_some() || best.0 <= options.tolerance {
                    break;
                }
                let Some(density) = timed(&mut seconds.solve, || self.iterate(data, product_tolerance))?
                else {
                    continue;
                };
                let residual = timed(&mut seconds.check, || measure(&density));
                if residual < best.0 {
                    best = (residual, density);
                }
            }
            Ok(Solved { data: data.clone(), density: best.1, residual: best.0 })
        };
        data.iter().zip(vectors).map(finish).collect()
    }

    /// The density that GMRES finds with the factorization as its preconditioner, if it gets anywhere.
    fn iterate(&self, data: &Data<D>, product_tolerance: f64) -> Result<Option<Vec<Value>>, Error> {
        let right_hand_side = DVector::from(data.vector(self.unknowns()));
        let run = |aim: f64| {
            let product = |x: DVector<Value>| Ok(self.model.product(x.as_slice(), product_tolerance).into());
            let preconditioner = |b: DVector<Value>| {
                let mut vector = b.data.into();
                self.factors.solve_all(std::slice::from_mut(&mut vector)).map(|()| vector.into())
            };
            gmres(product, preconditioner, &right_hand_side, aim, MAX_ITERATIONS)
        };
        // The aim leaves room for the scatter of the sampled residual.
        let found = match run(0.25 * self.setting.options.tolerance) {
            Err(FactorError::NoConvergence { residual, .. }) if residual < 0.25 => run(2.0 * residual),
            other => other,
        };
        match found {
            Ok(found) => Ok(Some(found.solution.data.into())),
            Err(FactorError::NoConvergence { .. }) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }
}
