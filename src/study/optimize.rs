//! Local optimisation of a few parameters, under constraints on them.

use std::fmt;
use std::ops::ControlFlow::{self, Continue};

use super::feasible::Region;
use super::objective::{Closures, Derive, Solve};
use super::optimum::{Iterate, OptimizeError, Optimum};
use super::oracle::Oracle;
use super::outcome::{Outcome, Slopes};
use super::sequential::{Observer, search};
use super::settings::{Method, Settings};
use super::sweep::Schedule;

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
    settings: Settings<'a>,
    observer: Box<Observer<'a>>,
}

impl Default for Optimizer<'_> {
    fn default() -> Self {
        let settings = Settings {
            method: Method::default(),
            schedule: Schedule::default(),
            tolerance: 1e-8,
            max_iterations: 200,
            region: Region::default(),
        };
        Self { settings, observer: Box::new(|_| Continue(())) }
    }
}

impl fmt::Debug for Optimizer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Optimizer");
        fields
            .field("method", &self.settings.method)
            .field("tolerance", &self.settings.tolerance)
            .finish_non_exhaustive()
    }
}

impl<'a> Optimizer<'a> {
    /// How steps are chosen.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { settings: Settings { method, ..self.settings }, ..self }
    }

    /// How the trials of a gradient run.
    #[must_use]
    pub fn schedule(self, schedule: Schedule) -> Self {
        Self { settings: Settings { schedule, ..self.settings }, ..self }
    }

    /// The relative accuracy of the objective, 1e-8 by default. It sets the differences' steps and the
    /// accuracy of the optimal value. The parameters get about half as many digits.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { settings: Settings { tolerance, ..self.settings }, ..self }
    }

    /// The most steps, 200 by default.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { settings: Settings { max_iterations, ..self.settings }, ..self }
    }

    /// Adds the constraint `margin(parameters) > 0`. The margin should be smooth and cheap.
    ///
    /// A start that breaks it is first moved inside. Differences reach outside only where no stencil fits
    /// inside, as along the tangent of a curved constraint.
    #[must_use]
    pub fn subject_to(mut self, margin: impl Fn(&[f64]) -> f64 + 'a) -> Self {
        self.settings.region.0.push(Box::new(margin));
        self
    }

    /// Calls `observer` at the start and after each step. Breaking ends the search with what it has.
    #[must_use]
    pub fn observer(self, observer: impl FnMut(&Iterate) -> ControlFlow<()> + 'a) -> Self {
        Self { observer: Box::new(observer), ..self }
    }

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
        self.run(1.0, start, &unconstrained(objective), &|_| Vec::new())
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
        self.run(-1.0, start, &unconstrained(objective), &|_| Vec::new())
    }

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
        self.run(1.0, start, &solve, &derive)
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
        self.run(-1.0, start, &solve, &derive)
    }

    /// Minimises `sign` times the objective.
    fn run<State: Sync, E>(
        self,
        sign: f64,
        start: &[f64],
        solve: &Solve<State, E>,
        derive: &Derive<State>,
    ) -> Result<Optimum<State>, OptimizeError<E>> {
        let Self { mut settings, mut observer } = self;
        let point = settings.first_point(start)?;
        let (current, outcome) = solve(point.as_slice(), None).map_err(OptimizeError::Start)?;
        let mut closures = Closures { solve, derive, schedule: settings.schedule, current, trial: None };
        let oracle = Oracle::new(&mut closures, &settings, sign, point, outcome);
        let Optimum { parameters, objective, state: (), history, solves, stop, broken } =
            search(oracle.ok_or(OptimizeError::NotFinite)?, &mut observer);
        Ok(Optimum { parameters, objective, state: closures.current, history, solves, stop, broken })
    }
}

fn unconstrained<State, E>(
    objective: impl Fn(&[f64], Option<&State>) -> Result<(State, f64), E> + Sync,
) -> impl Fn(&[f64], Option<&State>) -> Result<(State, Outcome), E> + Sync {
    move |point, near| objective(point, near).map(|(state, value)| (state, Outcome::new(value)))
}
