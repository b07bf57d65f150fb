//! The trials along one step of a search: backtracking, obstacles and ridges.

use nalgebra::DVector;

use super::model::{SUFFICIENT, Step};
use super::optimum::Stop;
use super::oracle::{Case, Oracle};
use super::program::Program;

/// How far a parameter is nudged to see whether it sits on a ridge, in units of its scale.
const NUDGE: f64 = 0.05;

/// A step that was taken.
pub(super) struct Advance {
    pub fraction: f64,
    /// How far the merit fell.
    pub fall: f64,
    /// Whether a longer one was invalid.
    pub met_obstacle: bool,
}

/// Why no step was taken.
pub(super) enum Halt {
    Ended(Stop),
    /// Invalid cases lie just ahead.
    Obstacle,
}

/// The trials from the oracle's current case, as its `program` judges them.
pub(super) struct LineSearch<'a, 'b> {
    pub oracle: &'a mut Oracle<'b>,
    pub program: &'a Program,
    pub penalties: &'a DVector<f64>,
    /// The noise in the merit.
    pub noise: f64,
}

impl LineSearch<'_, '_> {
    /// Shortens `step` until the merit falls enough, and moves there.
    ///
    /// A curved constraint can spoil a good step, which leaves it to second order. So the path bends by what the full
    /// step missed, times the square of the fraction.
    pub fn advance(&mut self, step: &Step, radii: &DVector<f64>) -> Result<Advance, Halt> {
        let (direction, program, penalties, noise) =
            (&step.direction, self.program, self.penalties, self.noise);
        let (merit, change) = (program.merit(&self.oracle.here.values, penalties), program.change(direction));
        let descent = merit - program.merit(&(&self.oracle.here.values + &change), penalties);
        let (mut fraction, mut bend, mut met_obstacle, mut promised) = (1.0, None, false, None);
        // Errors vary smoothly, so falls well below the noise are still real.
        while fraction * descent > 0.01 * noise && fraction > f64::EPSILON {
            let path =
                bend.iter().fold(direction * fraction, |path, bend| path + bend * (fraction * fraction));
            let Some(trial) = self.oracle.trial(&path) else {
                if path.amax() < self.oracle.settings.closeness() {
                    return Err(Halt::Obstacle);
                }
                (fraction, met_obstacle) = (0.5 * fraction, true);
                continue;
            };
            let (predicted, fall) = (fraction * descent, merit - program.merit(&trial.values, penalties));
            if fall > SUFFICIENT * predicted {
                self.oracle.accept(trial);
                return Ok(Advance { fraction, fall, met_obstacle });
            }
            if fraction == 1.0 && bend.is_none() && !penalties.is_empty() {
                let corrected = program.step(&(&trial.values - &change), radii);
                bend = corrected.map(|corrected| corrected.direction - direction).filter(|bend| {
                    let mended = &trial.values + program.change(bend);
                    merit - program.merit(&mended, penalties) > SUFFICIENT * predicted
                });
                if bend.is_some() {
                    continue;
                }
            }
            // The minimum of the parabola through what is known.
            let best = 0.5 * predicted / (predicted - fall);
            promised.get_or_insert(0.5 * best * predicted);
            fraction *= best.clamp(0.02, 0.5);
        }
        Err(Halt::Ended(match promised.unwrap_or(descent) {
            promised if promised <= 10.0 * noise => Stop::Converged,
            _ if met_obstacle => Stop::Blocked,
            _ => Stop::Stalled,
        }))
    }

    /// A symmetric start often has no gradient although it is the worst point rather than the best. This nudges all the
    /// `suspects` among the parameters at once, and follows those whose slope then leads further away. `step` is the
    /// program's.
    pub fn leave_ridge(&mut self, suspects: &[bool], step: &Step) -> bool {
        // Uneven shares break any symmetry between the parameters.
        let share = |axis: usize| 0.5 + 0.5 * ((axis + 1) as f64 * std::f64::consts::SQRT_2).fract();
        let nudge = DVector::from_fn(suspects.len(), |i, _| f64::from(suspects[i]) * NUDGE * share(i));
        if nudge.amax() == 0.0 {
            return false;
        }
        let program = self.program;
        let lagrangian = (-program.multipliers(step)).insert_row(0, 1.0);
        // What the slopes here already say is no sign of a ridge.
        let (start, noise) = (lagrangian.dot(&self.oracle.here.values), self.noise);
        let is_lower = |trial: &Case, nudge: &DVector<f64>| {
            lagrangian.dot(&trial.values) - lagrangian.dot(&program.change(nudge)).min(0.0) < start - noise
        };
        let Some(trial) = self.oracle.trial(&nudge) else { return false };
        let lower = if is_lower(&trial, &nudge) {
            Some(trial)
        } else if nudge.iter().filter(|&&entry| entry != 0.0).count() > 1 {
            let slopes = self.oracle.derivatives(Some(&trial)).jacobian.tr_mul(&lagrangian);
            let onward = nudge.zip_map(&slopes, |nudge, slope| nudge * f64::from(nudge * slope < -noise));
            (onward.amax() > 0.0)
                .then(|| self.oracle.trial(&onward))
                .flatten()
                .filter(|trial| is_lower(trial, &onward))
        } else {
            None
        };
        let Some(lower) = lower else { return false };
        self.oracle.accept(lower);
        true
    }
}

/// Adds to `held` the parameters that would each meet an obstacle by going their way along `direction`, with that
/// way. Tells whether there were any.
pub(super) fn hold_back(oracle: &mut Oracle, direction: &DVector<f64>, held: &mut Vec<(usize, f64)>) -> bool {
    let (size, count, reach) = (direction.len(), held.len(), 4.0 * oracle.settings.closeness());
    for axis in (0..size).filter(|&axis| direction[axis].abs() > 1e-6 * direction.amax()) {
        let way = direction[axis].signum();
        let alone = DVector::from_fn(size, |i, _| f64::from(i == axis) * way * reach);
        if !held.contains(&(axis, way)) && oracle.trial(&alone).is_none() {
            held.push((axis, way));
        }
    }
    held.len() > count
}
