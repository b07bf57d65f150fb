//! The trials along one step of a [`Search`]: backtracking, obstacles and ridges.

use nalgebra::DVector;

use super::model::{SUFFICIENT, Step};
use super::optimize::Stop;
use super::oracle::Trial;
use super::program::Program;
use super::sequential::{FIRST_RADIUS, Search};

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
    /// More parameters are now held back from an obstacle, and the rest may go on.
    Held,
}

impl<S: Send + Sync> Search<'_, '_, S> {
    /// Shortens `step` until the merit falls enough, and moves there.
    ///
    /// A curved constraint can spoil a good step, which leaves it to second order. So the path bends by what the full
    /// step missed, times the square of the fraction.
    pub fn advance(&mut self, program: &Program, step: &Step, radii: &DVector<f64>) -> Result<Advance, Halt> {
        let (direction, penalties, noise) = (&step.direction, self.penalties.clone(), self.noise());
        let (merit, change) = (program.merit(&self.here.values, &penalties), program.change(direction));
        let descent = merit - program.merit(&(&self.here.values + &change), &penalties);
        let (mut fraction, mut bend, mut met_obstacle, mut promised) = (1.0, None, false, None);
        // Errors vary smoothly, so falls well below the noise are still real.
        while fraction * descent > 0.01 * noise && fraction > f64::EPSILON {
            let path =
                bend.iter().fold(direction * fraction, |path, bend| path + bend * (fraction * fraction));
            let Some(trial) = self.attempt(&path) else {
                if path.amax() < self.closeness() {
                    return Err(self.hold_back(direction));
                }
                (fraction, met_obstacle) = (0.5 * fraction, true);
                continue;
            };
            let (predicted, fall) = (fraction * descent, merit - program.merit(&trial.values, &penalties));
            if fall > SUFFICIENT * predicted {
                self.here = trial;
                return Ok(Advance { fraction, fall, met_obstacle });
            }
            if fraction == 1.0 && bend.is_none() && !penalties.is_empty() {
                let corrected = program.step(&(&trial.values - &change), radii);
                bend = corrected.map(|corrected| corrected.direction - direction).filter(|bend| {
                    let mended = &trial.values + program.change(bend);
                    merit - program.merit(&mended, &penalties) > SUFFICIENT * predicted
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

    fn attempt(&mut self, step: &DVector<f64>) -> Option<Trial<S>> {
        let scales = self.oracle.scales();
        let point = self.settings.region.restore(&self.here.point + step.component_mul(&scales), &scales)?;
        self.oracle.trial(point, &self.here, self.settings)
    }

    /// How closely the search approaches invalid cases, in units of the scales. Bodies that all but touch are slow to solve.
    fn closeness(&self) -> f64 {
        self.settings.tolerance.sqrt().clamp(1e-4, 1e-2)
    }

    /// Holds the parameters that would each meet an obstacle by going their way along `direction`.
    fn hold_back(&mut self, direction: &DVector<f64>) -> Halt {
        let (size, count, reach) = (direction.len(), self.held.len(), 4.0 * self.closeness());
        for axis in (0..size).filter(|&axis| direction[axis].abs() > 1e-6 * direction.amax()) {
            let way = direction[axis].signum();
            let alone = DVector::from_fn(size, |i, _| f64::from(i == axis) * way * reach);
            if !self.held.contains(&(axis, way)) && self.attempt(&alone).is_none() {
                self.held.push((axis, way));
            }
        }
        if self.held.len() > count { Halt::Held } else { Halt::Ended(Stop::Blocked) }
    }

    /// A symmetric start often has no gradient although it is the worst point rather than the best. This nudges all the
    /// parameters that have never moved at once, and follows those whose slope then leads further away.
    pub fn leave_ridge(&mut self) -> bool {
        let (size, scales) = (self.here.point.len(), self.oracle.scales());
        let travel = (&self.here.point - DVector::from_column_slice(&self.history[0].parameters))
            .component_div(&scales);
        // Uneven shares break any symmetry between the parameters.
        let share = |axis: usize| 0.5 + 0.5 * ((axis + 1) as f64 * std::f64::consts::SQRT_2).fract();
        let nudge =
            DVector::from_fn(size, |i, _| f64::from(travel[i].abs() < self.closeness()) * NUDGE * share(i));
        if nudge.amax() == 0.0 {
            return false;
        }
        let program = self.fresh_program();
        let Some(step) = program.step(&self.here.values, &DVector::repeat(size, FIRST_RADIUS)) else {
            return false;
        };
        let lagrangian = (-program.multipliers(&step)).insert_row(0, 1.0);
        // What the slopes here already say is no sign of a ridge.
        let (start, noise) = (lagrangian.dot(&self.here.values), self.noise());
        let is_lower = |trial: &Trial<S>, nudge: &DVector<f64>| {
            lagrangian.dot(&trial.values) - lagrangian.dot(&program.change(nudge)).min(0.0) < start - noise
        };
        let Some(trial) = self.attempt(&nudge) else { return false };
        let lower = if is_lower(&trial, &nudge) {
            Some(trial)
        } else if nudge.iter().filter(|&&entry| entry != 0.0).count() > 1 {
            let slopes = self.oracle.jacobian(&trial, self.settings).0.tr_mul(&lagrangian);
            let onward = nudge.zip_map(&slopes, |nudge, slope| nudge * f64::from(nudge * slope < -noise));
            (onward.amax() > 0.0)
                .then(|| self.attempt(&onward))
                .flatten()
                .filter(|trial| is_lower(trial, &onward))
        } else {
            None
        };
        let Some(lower) = lower else { return false };
        self.here = lower;
        true
    }
}
