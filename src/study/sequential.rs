//! Sequential quadratic programming, on derivatives that the caller supplies.
//!
//! A *descent* starts with no knowledge of curvature and learns it by BFGS. The search ends only when a new descent
//! gains nothing, so a stale model cannot end it early.

use std::ops::ControlFlow::{self, Break, Continue};

use nalgebra::{DMatrix, DVector};

use super::feasible::Linearized;
use super::line::{Advance, Halt};
use super::model::{Step, resize};
use super::optimize::{Iterate, Method, OptimizeError, Optimizer, Optimum, Stop};
use super::oracle::{Oracle, Trial};
use super::outcome::{Outcome, Slopes, signed};
use super::program::Program;

/// The longest first step of a descent, in units of the parameters' scales.
pub(super) const FIRST_RADIUS: f64 = 0.2;
/// Holding parameters one by one follows a slanting obstacle in ever smaller steps. So many descents may try it.
const MAX_BLOCKED_DESCENTS: usize = 3;

impl Optimizer<'_> {
    /// Searches from `start` for a local minimum, with derivatives and with constraints that need a solve.
    ///
    /// `solve` is given the parameters and the state of a point nearby, and returns its own state and its
    /// [`Outcome`]. `derive` gives the [`Slopes`] of a state by each parameter. Any that it leaves out or gives as
    /// `None` are found by differences. With all of them given, a step takes one or two solves.
    ///
    /// The outcome's constraints may be broken on the way, and hold to about the tolerance at the end. Those of
    /// [`subject_to`](Self::subject_to) hold at every step.
    ///
    /// ```
    /// use reskel::study::{Optimizer, Outcome, Slopes};
    ///
    /// // Of all rectangles of area 4, the square has the shortest rim.
    /// let solve = |p: &[f64], _: Option<&_>| {
    ///     Ok::<_, String>(([p[0], p[1]], Outcome::new(2.0 * (p[0] + p[1])).zero(p[0] * p[1] - 4.0)))
    /// };
    /// let derive = |&[a, b]: &[f64; 2]| vec![Some(Slopes::new([2.0, b])), Some(Slopes::new([2.0, a]))];
    /// let best = Optimizer::default().minimize_with(&[1.0, 3.0], solve, derive).unwrap();
    /// assert!((best.objective - 8.0).abs() < 1e-7);
    /// ```
    ///
    /// # Errors
    /// If the search cannot start. Once it has, it always gives its last point and why it stopped.
    pub fn minimize_with<State: Send + Sync, E>(
        self,
        start: &[f64],
        solve: impl Fn(&[f64], Option<&State>) -> Result<(State, Outcome), E> + Sync,
        derive: impl Fn(&State) -> Vec<Option<Slopes>>,
    ) -> Result<Optimum<State>, OptimizeError<E>> {
        self.search_with(1.0, start, solve, derive)
    }

    /// As [`minimize_with`](Self::minimize_with), for a local maximum.
    ///
    /// # Errors
    /// If the search cannot start.
    pub fn maximize_with<State: Send + Sync, E>(
        self,
        start: &[f64],
        solve: impl Fn(&[f64], Option<&State>) -> Result<(State, Outcome), E> + Sync,
        derive: impl Fn(&State) -> Vec<Option<Slopes>>,
    ) -> Result<Optimum<State>, OptimizeError<E>> {
        self.search_with(-1.0, start, solve, derive)
    }

    fn search_with<State: Send + Sync, E>(
        mut self,
        sign: f64,
        start: &[f64],
        solve: impl Fn(&[f64], Option<&State>) -> Result<(State, Outcome), E> + Sync,
        derive: impl Fn(&State) -> Vec<Option<Slopes>>,
    ) -> Result<Optimum<State>, OptimizeError<E>> {
        let point = self.first_point(start)?;
        let (state, Outcome { values, is_equality }) =
            solve(point.as_slice(), None).map_err(OptimizeError::Start)?;
        let (count, unknown) = (values.len(), vec![None; start.len()]);
        let here =
            Trial { point, values: signed(&values, sign, count).ok_or(OptimizeError::NotFinite)?, state };
        let solve = |point: &[f64], near: Option<&State>| {
            let (state, outcome) = solve(point, near).ok()?;
            Some((state, signed(&outcome.values, sign, count)?))
        };
        let oracle = Oracle {
            solve: &solve,
            derive: &derive,
            sign,
            solves: 1,
            scales: unknown.clone(),
            steps: unknown,
        };
        let search = Search {
            settings: &mut self,
            oracle,
            here,
            is_equality,
            jacobian: None,
            held: Vec::new(),
            penalties: DVector::zeros(count - 1),
            penalty_scale: 0.0,
            history: Vec::new(),
        };
        Ok(search.run())
    }
}

pub(super) struct Search<'a, 'b, S> {
    pub settings: &'a mut Optimizer<'b>,
    pub oracle: Oracle<'a, S>,
    pub here: Trial<S>,
    is_equality: Vec<bool>,
    /// The latest Jacobian, and the point that it is of.
    jacobian: Option<(DMatrix<f64>, DVector<f64>)>,
    /// Parameters, each with a direction in which it would run into invalid cases.
    pub held: Vec<(usize, f64)>,
    pub penalties: DVector<f64>,
    /// What the penalties come to for a unit step, which errors in the constraints are relative to.
    penalty_scale: f64,
    pub history: Vec<Iterate>,
}

impl<S: Send + Sync> Search<'_, '_, S> {
    fn run(mut self) -> Optimum<S> {
        let (Break(stop) | Continue(stop)) = self.descents();
        let broken = match self.is_equality.is_empty() {
            true => None,
            false => self.latest_program().broken(&self.here.values),
        };
        let stop = match stop {
            Stop::Converged | Stop::Stalled if broken.is_some() => Stop::Infeasible,
            stop => stop,
        };
        let Self {
            here: Trial { point, values, state }, oracle: Oracle { sign, solves, .. }, history, ..
        } = self;
        Optimum {
            parameters: point.data.into(),
            objective: sign * values[0],
            state,
            history,
            solves,
            stop,
            broken,
        }
    }

    /// Repeats descents while they gain. It breaks if the observer or the limit on iterations ends the search.
    fn descents(&mut self) -> ControlFlow<Stop, Stop> {
        self.record()?;
        let (mut blocked, mut has_tried_ridge) = (0, self.here.point.is_empty());
        loop {
            self.held.clear();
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

    fn record(&mut self) -> ControlFlow<Stop> {
        let (parameters, Oracle { sign, solves, .. }) = (self.here.point.as_slice().to_vec(), &self.oracle);
        let iterate = Iterate { parameters, objective: sign * self.here.values[0], solves: *solves };
        self.settings.record(iterate, &mut self.history)
    }

    /// What errors in the objective are relative to. The fall so far stands in for its size when it tends to zero.
    fn size(&self) -> f64 {
        let (first, value) = (self.oracle.sign * self.history[0].objective, self.here.values[0]);
        value.abs().max((first - value).abs().min(first.abs()) * self.settings.tolerance.cbrt())
    }

    /// The noise in the merit.
    pub fn noise(&self) -> f64 {
        self.settings.tolerance * self.size().max(0.1 * self.penalty_scale)
    }

    /// The program at the current point.
    fn program(&mut self) -> Program {
        self.jacobian.take_if(|(_, point)| *point != self.here.point);
        self.latest_program()
    }

    /// The same, but with the derivatives of a point before it, if there are any.
    fn latest_program(&mut self) -> Program {
        let (jacobian, _) = self.jacobian.get_or_insert_with(|| {
            let (jacobian, stuck) = self.oracle.jacobian(&self.here, self.settings);
            self.held.extend(stuck.into_iter().flat_map(|axis| [(axis, 1.0), (axis, -1.0)]));
            (jacobian, self.here.point.clone())
        });
        let Linearized { rows, bounds } =
            self.settings.region.linearize(&self.here.point, &self.oracle.scales());
        let first = bounds.len();
        let mut rows = rows.resize_vertically(first + self.held.len(), 0.0);
        (first..).zip(&self.held).for_each(|(row, &(axis, direction))| rows[(row, axis)] = -direction);
        let firm = Linearized { bounds: bounds.resize_vertically(rows.nrows(), 0.0), rows };
        Program::new(jacobian, &self.is_equality, firm, self.settings.tolerance)
    }

    /// The program with the curvature at which steepest descent just reaches the first radius.
    pub fn fresh_program(&mut self) -> Program {
        let mut program = self.program();
        let slope = program.model.gradient.amax().max(self.noise());
        program.model.hessian *= if slope > 0.0 { slope } else { 1.0 } / FIRST_RADIUS;
        program
    }

    /// Steps while that gains. Tells why it ended, and whether it gained more than noise.
    fn descend(&mut self) -> ControlFlow<Stop, (Stop, bool)> {
        let first_radii = DVector::repeat(self.here.point.len(), FIRST_RADIUS);
        let (mut program, mut radii) = (self.fresh_program(), first_radii.clone());
        let (mut gain, mut is_fresh) = (0.0, true);
        let stop = loop {
            let Some(step) = program.step(&self.here.values, &radii).filter(|_| !radii.is_empty()) else {
                break Stop::Converged;
            };
            let size = self.size().max(FIRST_RADIUS * program.model.gradient.amax());
            program.weigh(&step, if size > 0.0 { size } else { 1.0 }, &mut self.penalties);
            self.penalty_scale = self.penalties.dot(&program.norms);
            let before = self.here.point.clone();
            let Advance { fraction, fall, met_obstacle } = match self.advance(&program, &step, &radii) {
                Ok(advance) => advance,
                Err(Halt::Ended(stop)) => break stop,
                Err(Halt::Held) => {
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
            let moved = (&self.here.point - before).component_div(&self.oracle.scales());
            program = self.learn(program, &step, &moved, std::mem::take(&mut is_fresh));
        };
        let stop = if self.held.is_empty() { stop } else { Stop::Blocked };
        Continue((stop, gain > self.noise()))
    }

    /// The program here, with the curvature that shows in having `moved` by a `step` of the one `before`.
    fn learn(&mut self, mut before: Program, step: &Step, moved: &DVector<f64>, is_fresh: bool) -> Program {
        let (mut program, is_steepest) = (self.program(), self.settings.method == Method::Gradient);
        if is_fresh || is_steepest {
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
