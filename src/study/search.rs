//! The search on differences alone, for both methods: model, step, backtrack.
//!
//! A *descent* calibrates the differences and steps until it gains nothing. The search ends only when a
//! new descent gains nothing at its first step, so a stale model or step size cannot end it early.

use std::ops::ControlFlow::{self, Break, Continue};

use nalgebra::DVector;

use super::differences::{Differences, Line, Profile, guess_scales};
use super::model::{Model, SUFFICIENT, Step, resize};
use super::optimize::{Iterate, Method, OptimizeError, Optimizer, Optimum, Stop};

/// The longest first step, in units of the parameters' scales. It is short, so as to stay on the hill
/// that the search starts on, and grows while it binds.
const FIRST_RADIUS: f64 = 0.1;

impl Optimizer<'_> {
    /// Searches from `start` for a local minimum of `objective`, which is given the parameters and the
    /// state of a point nearby, and returns its own state and the value.
    ///
    /// # Errors
    /// If the search cannot start. Once it has, it always gives its best point and why it stopped.
    pub fn minimize<State: Send + Sync, E>(
        self,
        start: &[f64],
        objective: impl Fn(&[f64], Option<&State>) -> Result<(State, f64), E> + Sync,
    ) -> Result<Optimum<State>, OptimizeError<E>> {
        self.search(1.0, start, objective)
    }

    /// As [`minimize`](Self::minimize), for a local maximum.
    ///
    /// # Errors
    /// If the search cannot start.
    pub fn maximize<State: Send + Sync, E>(
        self,
        start: &[f64],
        objective: impl Fn(&[f64], Option<&State>) -> Result<(State, f64), E> + Sync,
    ) -> Result<Optimum<State>, OptimizeError<E>> {
        self.search(-1.0, start, objective)
    }

    fn search<State: Send + Sync, E>(
        mut self,
        sign: f64,
        start: &[f64],
        objective: impl Fn(&[f64], Option<&State>) -> Result<(State, f64), E> + Sync,
    ) -> Result<Optimum<State>, OptimizeError<E>> {
        let point = self.first_point(start)?;
        let (state, value) = objective(point.as_slice(), None).map_err(OptimizeError::Start)?;
        if !value.is_finite() {
            return Err(OptimizeError::NotFinite);
        }
        let signed = |point: &[f64], base: Option<&State>| {
            let (state, value) = objective(point, base).ok()?;
            value.is_finite().then_some((state, sign * value))
        };
        Ok(Search::new(&mut self, &signed, sign, point, (state, sign * value)).run())
    }
}

/// The objective, with the sign that makes it one to minimise; `None` where it is invalid.
type Objective<'a, S> = dyn Fn(&[f64], Option<&S>) -> Option<(S, f64)> + Sync + 'a;

/// Why a trial step was not taken.
enum Rejection {
    /// The objective did not fall enough: it changed by this much.
    Rise(f64),
    Invalid,
}

struct Search<'a, 'b, S> {
    settings: &'a mut Optimizer<'b>,
    objective: &'a Objective<'a, S>,
    sign: f64,
    point: DVector<f64>,
    value: f64,
    state: S,
    /// The differences' steps, as a fraction of the scales.
    spacing: f64,
    scales: DVector<f64>,
    solves: usize,
    history: Vec<Iterate>,
}

impl<'a, 'b, S: Send + Sync> Search<'a, 'b, S> {
    fn new(
        settings: &'a mut Optimizer<'b>,
        objective: &'a Objective<'a, S>,
        sign: f64,
        point: DVector<f64>,
        (state, value): (S, f64),
    ) -> Self {
        let (spacing, scales) = (settings.tolerance.cbrt(), guess_scales(&point));
        Self {
            settings,
            objective,
            sign,
            point,
            value,
            state,
            spacing,
            scales,
            solves: 1,
            history: Vec::new(),
        }
    }

    fn run(mut self) -> Optimum<S> {
        let mut flow = self.record();
        let stop = loop {
            match flow {
                Continue(()) => flow = self.descend(),
                Break(stop) => break stop,
            }
        };
        let Self { point, value, sign, state, history, solves, .. } = self;
        Optimum {
            parameters: point.data.into(),
            objective: sign * value,
            state,
            history,
            solves,
            stop,
            broken: None,
        }
    }

    fn record(&mut self) -> ControlFlow<Stop> {
        let parameters = self.point.as_slice().to_vec();
        let iterate = Iterate { parameters, objective: self.sign * self.value, solves: self.solves };
        self.settings.record(iterate, &mut self.history)
    }

    /// The noise in the objective. The fall so far stands in for its size when it tends to zero.
    fn noise(&self) -> f64 {
        let first = self.sign * self.history[0].objective;
        self.settings.tolerance * self.value.abs().max((first - self.value).min(first.abs()) * self.spacing)
    }

    /// A fall that is not worth a step. Errors vary smoothly, so falls well below the noise are still real.
    fn negligible(&self) -> f64 {
        0.01 * self.noise()
    }

    fn descend(&mut self) -> ControlFlow<Stop> {
        let (mut lines, tolerance) = (self.lines(), self.settings.tolerance);
        let profiles = self.differences(|differences| differences.calibrate(&mut lines, tolerance));
        // A parameter that cannot move either way is held still, and the others go on.
        let is_pinned = profiles.iter().any(Option::is_none);
        let profiles = Vec::from_iter(profiles.into_iter().map(Option::unwrap_or_default));
        self.scales = DVector::from_fn(lines.len(), |axis, _| lines[axis].step / self.spacing);
        let mut radii = DVector::repeat(self.point.len(), FIRST_RADIUS);
        let mut model = self.model(&profiles);
        let start = self.history.len();
        let stop = loop {
            let Some(step) = model.step(&radii) else { break Stop::Converged };
            let before = self.point.clone();
            match self.backtrack(&step) {
                Ok(fraction) => resize(&mut radii, &step.direction, fraction),
                Err(stop) => break stop,
            }
            self.record()?;
            let Some(profiles) = self.profiles() else { break Stop::Blocked };
            let last = std::mem::replace(&mut model, self.model(&profiles));
            if self.settings.method == Method::QuasiNewton {
                model.inherit_curvature(&last, &step, &(&self.point - before).component_div(&self.scales));
            }
        };
        if self.history.len() > start {
            Continue(())
        } else if self.leave_ridge(&profiles) {
            self.record()
        } else if is_pinned {
            Break(Stop::Blocked)
        } else {
            Break(stop)
        }
    }

    fn model(&self, profiles: &[Profile]) -> Model {
        let constraints = self.settings.region.linearize(&self.point, &self.scales);
        Model::diagonal(self.value, profiles, self.spacing, constraints)
    }

    /// Each parameter with the step of its differences.
    fn lines(&self) -> Vec<Line> {
        self.scales
            .iter()
            .enumerate()
            .map(|(axis, scale)| Line { axis, step: scale * self.spacing })
            .collect()
    }

    fn profiles(&mut self) -> Option<Vec<Profile>> {
        let (lines, order) = (self.lines(), self.settings.method.order());
        self.differences(|differences| differences.profiles(&lines, order)).into_iter().collect()
    }

    /// Lends `work` the differences about the current point, whose trials all fork its state.
    fn differences<R>(&mut self, work: impl FnOnce(&mut Differences) -> R) -> R {
        let (objective, schedule) = (self.objective, self.settings.schedule);
        let base = schedule.base(&self.state);
        let mut batch = |points: Vec<DVector<f64>>| {
            self.solves += points.len();
            let solve = |point: &DVector<f64>| Some(objective(point.as_slice(), base)?.1);
            schedule.map(points, solve).into_iter().map(|(_, value)| value).collect()
        };
        let region = &self.settings.region;
        work(&mut Differences { point: &self.point, value: self.value, region, batch: &mut batch })
    }

    /// Shortens `step` until it gains enough, moves there, and gives the fraction that was taken.
    fn backtrack(&mut self, step: &Step) -> Result<f64, Stop> {
        let (mut fraction, mut is_blocked) = (1.0, false);
        while fraction * step.descent > self.negligible() && fraction > f64::EPSILON {
            let predicted = fraction * step.descent;
            fraction *= match self.attempt(&(&step.direction * fraction), SUFFICIENT * predicted) {
                Ok(()) => return Ok(fraction),
                // The minimum of the parabola through what is known.
                Err(Rejection::Rise(rise)) => (0.5 * predicted / (predicted + rise)).clamp(0.1, 0.5),
                Err(Rejection::Invalid) => {
                    is_blocked = true;
                    0.3
                }
            };
        }
        Err(if step.descent <= self.noise() * 10.0 {
            Stop::Converged
        } else if is_blocked {
            Stop::Blocked
        } else {
            Stop::Stalled
        })
    }

    /// Takes a step if the objective falls by more than `fall`.
    fn attempt(&mut self, step: &DVector<f64>, fall: f64) -> Result<(), Rejection> {
        let trial = &self.point + step.component_mul(&self.scales);
        let trial = self.settings.region.restore(trial, &self.scales).ok_or(Rejection::Invalid)?;
        self.solves += 1;
        let base = self.settings.schedule.base(&self.state);
        let (state, value) = (self.objective)(trial.as_slice(), base).ok_or(Rejection::Invalid)?;
        if self.value - value <= fall {
            return Err(Rejection::Rise(value - self.value));
        }
        (self.point, self.value, self.state) = (trial, value, state);
        Ok(())
    }

    /// A symmetric start often has no gradient although it is the worst point rather than the best. This
    /// tries both ways along each parameter in which the objective is concave.
    fn leave_ridge(&mut self, profiles: &[Profile]) -> bool {
        let (size, tolerance) = (profiles.len(), self.settings.tolerance);
        (0..size).filter(|&axis| profiles[axis].is_concave(tolerance)).any(|axis| {
            [2.0, -2.0].into_iter().any(|steps| {
                let step = DVector::from_fn(size, |i, _| if i == axis { steps * self.spacing } else { 0.0 });
                self.attempt(&step, self.noise()).is_ok()
            })
        })
    }
}
