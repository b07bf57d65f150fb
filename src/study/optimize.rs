//! Local optimisation of a few parameters, under constraints on them.

use std::fmt;
use std::ops::ControlFlow::{self, Break, Continue};

use nalgebra::DVector;

use super::Schedule;
use super::differences::guess_scales;
use super::feasible::Region;

/// How a step is chosen. Both methods scale each parameter, and backtrack along the step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// BFGS, in few steps. On second-order differences, each takes 2n + 1 solves for n parameters.
    #[default]
    QuasiNewton,
    /// The paper's steepest descent. On fourth-order differences, a step takes 4n + 1 solves.
    Gradient,
}

impl Method {
    /// The order of its finite differences.
    pub(super) fn order(self) -> usize {
        match self {
            Self::QuasiNewton => 2,
            Self::Gradient => 4,
        }
    }
}

/// Why an optimisation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// No step within the constraints promises a gain that the tolerance can resolve.
    Converged,
    /// The way to better values leads through invalid cases. A constraint would let the search slide by.
    Blocked,
    /// The gain that the gradient promised did not come: the objective is noisy or has a kink.
    Stalled,
    /// The limit on iterations was reached.
    Iterations,
    /// The observer asked for it.
    Cancelled,
    /// No point nearby meets all the constraints of the [`Outcome`](super::Outcome).
    Infeasible,
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Converged => "converged",
            Self::Blocked => "blocked",
            Self::Stalled => "stalled",
            Self::Iterations => "iterations",
            Self::Cancelled => "cancelled",
            Self::Infeasible => "infeasible",
        })
    }
}

/// A point that the search moved to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iterate {
    /// Where it is.
    pub parameters: Vec<f64>,
    /// The objective there.
    pub objective: f64,
    /// The calls of the objective up to then.
    pub solves: usize,
}

/// The best point found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum<State> {
    /// Where it is. Every constraint holds there, unless one is [`broken`](Self::broken).
    pub parameters: Vec<f64>,
    /// The objective there.
    pub objective: f64,
    /// The state that the objective returned there.
    pub state: State,
    /// The start and each step, every one better than the last unless it mends a constraint.
    pub history: Vec<Iterate>,
    /// All calls of the objective, invalid ones included, and any solves that derivatives took.
    pub solves: usize,
    /// Why the search ended. Only [`Stop::Converged`] marks a local optimum.
    pub stop: Stop,
    /// The first constraint of the [`Outcome`](super::Outcome) that does not hold, if the search ended short.
    pub broken: Option<usize>,
}

/// Why an optimisation could not start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OptimizeError<E> {
    /// The start breaks the constraint of this index, and no point nearby meets them all.
    #[error("constraint {0} fails at the start, and no point nearby meets all the constraints")]
    Infeasible(usize),
    /// The objective refused the start.
    #[error(transparent)]
    Start(E),
    /// The start, or the objective there, is not finite.
    #[error(
        "the parameters and the objective must be finite at the start, as must any constraints on the result"
    )]
    NotFinite,
    /// The tolerance is out of range.
    #[error("the tolerance is {0}, but must lie between 0 and 1")]
    Tolerance(f64),
}

type Observer<'a> = Box<dyn FnMut(&Iterate) -> ControlFlow<()> + 'a>;

/// A local search for the best values of a few parameters. It needs no derivatives and no scaling, but
/// [`minimize_with`](Self::minimize_with) takes both, and constraints that need a solve.
///
/// The trials of each finite-difference gradient all start from the state of the current point, and run as
/// the [`Schedule`] says. An invalid trial shortens the step. The path does not depend on the schedule.
///
/// ```
/// use reskel::study::{Optimizer, Stop};
///
/// let height = |p: &[f64], _: Option<&()>| Ok::<_, String>(((), 3.0 * p[0] + 4.0 * p[1]));
/// let in_disc = |p: &[f64]| 1.0 - p[0].hypot(p[1]);
/// let best = Optimizer::default().subject_to(in_disc).maximize(&[0.1, 0.0], height).unwrap();
/// assert!(best.stop == Stop::Converged && (best.objective - 5.0).abs() < 1e-6);
/// ```
pub struct Optimizer<'a> {
    pub(super) method: Method,
    pub(super) schedule: Schedule,
    pub(super) tolerance: f64,
    pub(super) max_iterations: usize,
    pub(super) region: Region<'a>,
    pub(super) observer: Observer<'a>,
}

impl Default for Optimizer<'_> {
    fn default() -> Self {
        Self {
            method: Method::default(),
            schedule: Schedule::default(),
            tolerance: 1e-8,
            max_iterations: 200,
            region: Region::default(),
            observer: Box::new(|_| Continue(())),
        }
    }
}

impl fmt::Debug for Optimizer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Optimizer");
        fields.field("method", &self.method).field("tolerance", &self.tolerance).finish_non_exhaustive()
    }
}

impl<'a> Optimizer<'a> {
    /// How steps are chosen.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// How the trials of a gradient run.
    #[must_use]
    pub fn schedule(self, schedule: Schedule) -> Self {
        Self { schedule, ..self }
    }

    /// The relative accuracy of the objective, 1e-8 by default. It sets the differences' steps and the
    /// accuracy of the optimal value. The parameters get about half as many digits.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most steps, 200 by default.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Adds the constraint `margin(parameters) > 0`. The margin should be smooth and cheap.
    ///
    /// A start that breaks it is first moved inside. Differences reach outside only where no stencil fits
    /// inside, as along the tangent of a curved constraint.
    #[must_use]
    pub fn subject_to(mut self, margin: impl Fn(&[f64]) -> f64 + 'a) -> Self {
        self.region.0.push(Box::new(margin));
        self
    }

    /// Calls `observer` at the start and after each step. Breaking ends the search with what it has.
    #[must_use]
    pub fn observer(self, observer: impl FnMut(&Iterate) -> ControlFlow<()> + 'a) -> Self {
        Self { observer: Box::new(observer), ..self }
    }

    /// Checks the settings, and moves `start` inside the constraints.
    pub(super) fn first_point<E>(&mut self, start: &[f64]) -> Result<DVector<f64>, OptimizeError<E>> {
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            return Err(OptimizeError::Tolerance(self.tolerance));
        }
        self.tolerance = self.tolerance.max(16.0 * f64::EPSILON);
        if !start.iter().all(|x| x.is_finite()) {
            return Err(OptimizeError::NotFinite);
        }
        let mut point = DVector::from_column_slice(start);
        if let Some(index) = self.region.violated(&point) {
            let scales = guess_scales(&point);
            point = self.region.restore(point, &scales).ok_or(OptimizeError::Infeasible(index))?;
        }
        Ok(point)
    }

    /// Shows `iterate` to the observer, adds it to `history`, and tells whether to go on.
    pub(super) fn record(&mut self, iterate: Iterate, history: &mut Vec<Iterate>) -> ControlFlow<Stop> {
        let flow = (self.observer)(&iterate);
        history.push(iterate);
        flow.map_break(|()| Stop::Cancelled)?;
        if history.len() > self.max_iterations { Break(Stop::Iterations) } else { Continue(()) }
    }
}
