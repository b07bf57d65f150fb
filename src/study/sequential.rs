//! Sequential quadratic programming: the one search, on supplied derivatives or on differences.
//!
//! A *descent* starts from a diagonal Hessian. The quasi-Newton method improves that by BFGS, and the gradient method
//! keeps it diagonal. The search ends only when a new descent gains nothing, so a stale model cannot end it early.

use std::ops::ControlFlow::{self, Break, Continue};

use nalgebra::DVector;

use super::feasible::Linearized;
use super::line::{Advance, Halt, LineSearch, hold_back};
use super::model::{Step, resize};
use super::optimum::{Iterate, Optimum, Stop};
use super::oracle::{Derivatives, Oracle};
use super::program::Program;
use super::settings::Method;

/// The longest first step of a descent, in units of the parameters' scales.
const FIRST_RADIUS: f64 = 0.2;
/// Holding parameters one by one follows a slanting obstacle in ever smaller steps. So many descents may try it.
const MAX_BLOCKED_DESCENTS: usize = 3;

pub(super) type Observer<'a> = dyn FnMut(&Iterate) -> ControlFlow<()> + 'a;

/// Searches from the oracle's current case, and leaves it at the optimum.
pub(super) fn search<'a>(oracle: Oracle<'a>, observer: &'a mut Observer<'a>) -> Optimum<()> {
    let mut search = Search {
        penalties: DVector::zeros(oracle.is_equality.len()),
        oracle,
        observer,
        derivatives: None,
        held: Vec::new(),
        penalty_scale: 0.0,
        history: Vec::new(),
    };
    let (Break(stop) | Continue(stop)) = search.descents();
    let broken = match search.penalties.is_empty() {
        true => None,
        false => search.latest_program().broken(&search.oracle.here.values),
    };
    let stop = match stop {
        Stop::Converged | Stop::Stalled if broken.is_some() => Stop::Infeasible,
        stop => stop,
    };
    let Iterate { parameters, objective, solves } = search.iterate();
    Optimum { parameters, objective, state: (), history: search.history, solves, stop, broken }
}

struct Search<'a> {
    oracle: Oracle<'a>,
    observer: &'a mut Observer<'a>,
    /// The latest derivatives, and the point that they are of.
    derivatives: Option<(Derivatives, DVector<f64>)>,
    /// Parameters, each with a direction in which it would run into invalid cases.
    held: Vec<(usize, f64)>,
    penalties: DVector<f64>,
    /// What the penalties come to for a unit step, which errors in the constraints are relative to.
    penalty_scale: f64,
    history: Vec<Iterate>,
}

impl<'a> Search<'a> {
    /// Repeats descents while they gain. It breaks if the observer or the limit on iterations ends the search.
    fn descents(&mut self) -> ControlFlow<Stop, Stop> {
        self.record()?;
        let (mut blocked, mut has_tried_ridge) = (0, self.oracle.here.point.is_empty());
        loop {
            self.held.clear();
            // Steps that suited the start may be too long or too short here.
            if self.oracle.recalibrate() {
                self.derivatives = None;
            }
            let (stop, has_gained) = self.descend()?;
            blocked += usize::from(stop == Stop::Blocked);
            if has_gained && blocked < MAX_BLOCKED_DESCENTS {
                continue;
            }
            if stop == Stop::Blocked || std::mem::replace(&mut has_tried_ridge, true) || !self.leave_ridge() {
                return Continue(stop);
            }
            self.record()?;
        }
    }

    /// Tries to leave a ridge along the parameters in which the objective is known to be concave, or if there are none,
    /// along those that have never moved.
    fn leave_ridge(&mut self) -> bool {
        let program = self.fresh_program();
        let Oracle { here, settings, .. } = &self.oracle;
        let resolved = self.noise() / settings.tolerance.cbrt().powi(2);
        let curvatures = self.curvatures().unwrap_or_default();
        let mut suspects = Vec::from_iter(curvatures.iter().map(|&curvature| curvature < -resolved));
        if !suspects.contains(&true) {
            let travel = &here.point - DVector::from_column_slice(&self.history[0].parameters);
            let travel = travel.component_div(&self.oracle.scales());
            suspects = travel.iter().map(|travel| travel.abs() < settings.closeness()).collect();
        }
        let step = program.step(&here.values, &DVector::repeat(suspects.len(), FIRST_RADIUS));
        step.is_some_and(|step| self.line_search(&program).leave_ridge(&suspects, &step))
    }

    fn line_search<'b>(&'b mut self, program: &'b Program) -> LineSearch<'b, 'a> {
        LineSearch { noise: self.noise(), oracle: &mut self.oracle, program, penalties: &self.penalties }
    }

    fn iterate(&self) -> Iterate {
        let Oracle { here, sign, solves, .. } = &self.oracle;
        Iterate {
            parameters: here.point.as_slice().to_vec(),
            objective: sign * here.values[0],
            solves: *solves,
        }
    }

    /// Shows the current point to the observer, adds it to the history, and tells whether to go on.
    fn record(&mut self) -> ControlFlow<Stop> {
        let iterate = self.iterate();
        let flow = (self.observer)(&iterate);
        self.history.push(iterate);
        flow.map_break(|()| Stop::Cancelled)?;
        if self.history.len() > self.oracle.settings.max_iterations {
            Break(Stop::Iterations)
        } else {
            Continue(())
        }
    }

    /// What errors in the objective are relative to. The fall so far stands in for its size when it tends to zero.
    fn size(&self) -> f64 {
        let (first, value) = (self.oracle.sign * self.history[0].objective, self.oracle.here.values[0]);
        value.abs().max((first - value).abs().min(first.abs()) * self.oracle.settings.tolerance.cbrt())
    }

    /// The noise in the merit.
    fn noise(&self) -> f64 {
        self.oracle.settings.tolerance * self.size().max(0.1 * self.penalty_scale)
    }

    /// The program at the current point.
    fn program(&mut self) -> Program {
        self.derivatives.take_if(|(_, point)| *point != self.oracle.here.point);
        self.latest_program()
    }

    /// The same, but with the derivatives of a point before it, if there are any.
    fn latest_program(&mut self) -> Program {
        let (Derivatives { jacobian, .. }, _) = self.derivatives.get_or_insert_with(|| {
            let derivatives = self.oracle.derivatives(None);
            self.held.extend(derivatives.stuck.iter().flat_map(|&axis| [(axis, 1.0), (axis, -1.0)]));
            (derivatives, self.oracle.here.point.clone())
        });
        let Linearized { rows, bounds } =
            self.oracle.settings.region.linearize(&self.oracle.here.point, &self.oracle.scales());
        let first = bounds.len();
        let mut rows = rows.resize_vertically(first + self.held.len(), 0.0);
        (first..).zip(&self.held).for_each(|(row, &(axis, direction))| rows[(row, axis)] = -direction);
        let firm = Linearized { bounds: bounds.resize_vertically(rows.nrows(), 0.0), rows };
        Program::new(jacobian, &self.oracle.is_equality, firm, self.oracle.settings.tolerance)
    }

    /// The program with a diagonal Hessian. Without second differences, that is the one at which steepest descent
    /// just reaches the first radius.
    fn fresh_program(&mut self) -> Program {
        let mut program = self.program();
        let slope = program.model.gradient.amax().max(self.noise());
        program.model.hessian *= if slope > 0.0 { slope } else { 1.0 } / FIRST_RADIUS;
        if let Some(diagonal) = self.measured_diagonal(&program) {
            program.model.hessian.set_diagonal(&diagonal);
        }
        program
    }

    /// The objective's second derivatives, if differences gave them all. They say little of the Lagrangian where the
    /// outcome has constraints, and are not used there.
    fn curvatures(&self) -> Option<Vec<f64>> {
        let (derivatives, _) = self.derivatives.as_ref().filter(|_| self.penalties.is_empty())?;
        derivatives.curvatures.iter().copied().collect()
    }

    /// The same made positive, as the diagonal of a Hessian.
    fn measured_diagonal(&self, program: &Program) -> Option<DVector<f64>> {
        let size = self.oracle.here.values[0].abs().max(program.model.gradient.amax());
        // A curvature below this cannot be told from noise.
        let floor = self.oracle.settings.tolerance.cbrt() * size;
        let curvatures = DVector::from(self.curvatures()?);
        (floor > 0.0).then(|| curvatures.map(|curvature| curvature.abs().max(floor)))
    }

    /// Steps while that gains. Tells why it ended, and whether it gained more than noise.
    fn descend(&mut self) -> ControlFlow<Stop, (Stop, bool)> {
        let first_radii = DVector::repeat(self.oracle.here.point.len(), FIRST_RADIUS);
        let (mut program, mut radii) = (self.fresh_program(), first_radii.clone());
        let (mut gain, mut is_fresh) = (0.0, true);
        let stop = loop {
            let Some(step) = program.step(&self.oracle.here.values, &radii).filter(|_| !radii.is_empty())
            else {
                break Stop::Converged;
            };
            let size = self.size().max(FIRST_RADIUS * program.model.gradient.amax());
            program.weigh(&step, if size > 0.0 { size } else { 1.0 }, &mut self.penalties);
            self.penalty_scale = self.penalties.dot(&program.norms);
            let before = self.oracle.here.point.clone();
            let Advance { fraction, fall, met_obstacle } =
                match self.line_search(&program).advance(&step, &radii) {
                    Ok(advance) => advance,
                    Err(Halt::Ended(stop)) => break stop,
                    Err(Halt::Obstacle) => {
                        if !hold_back(&mut self.oracle, &step.direction, &mut self.held) {
                            break Stop::Blocked;
                        }
                        (program, radii, is_fresh) = (self.fresh_program(), first_radii.clone(), true);
                        continue;
                    }
                };
            self.record()?;
            gain += fall;
            if is_fresh && fraction < 1.0 && !met_obstacle && gain <= self.noise() {
                break Stop::Converged;
            }
            match met_obstacle {
                true => radii *= fraction * step.direction.component_div(&radii).amax(),
                false => resize(&mut radii, &step.direction, fraction),
            }
            let moved = (&self.oracle.here.point - before).component_div(&self.oracle.scales());
            program = self.learn(program, &step, &moved, std::mem::take(&mut is_fresh));
        };
        let stop = if self.held.is_empty() { stop } else { Stop::Blocked };
        Continue((stop, gain > self.noise()))
    }

    /// The program here, with the curvature that shows in having `moved` by a `step` of the one `before`.
    fn learn(&mut self, mut before: Program, step: &Step, moved: &DVector<f64>, is_fresh: bool) -> Program {
        let (mut program, is_steepest) = (self.program(), self.oracle.settings.method == Method::Gradient);
        if let Some(diagonal) = self.measured_diagonal(&program) {
            if is_steepest {
                before.model.hessian.set_diagonal(&diagonal);
            }
        } else if is_fresh || is_steepest {
            let found =
                moved.dot(&program.model.lagrangian_change(&before.model, step)) / moved.norm_squared();
            let least = 0.1 * before.model.hessian[(0, 0)];
            before.model.hessian.fill_diagonal(found.max(least));
        }
        match is_steepest {
            true => program.model.hessian = before.model.hessian,
            false => program.model.inherit_curvature(&before.model, step, moved),
        }
        program
    }
}
