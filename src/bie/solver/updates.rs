//! Solves a problem, and then others that differ little from it.

use super::derivative::Finished;
use super::report::{Report, Seconds};
use super::rounds::{Outcome, Run};
use super::solution::{ByDimension, Solution, in_either};
use super::state::State;
use super::track::Track;
use super::verdict::Goal;
use crate::bie::condition::{Condition, Given};
use crate::bie::dimension::{Curves, Dimension, Surfaces};
use crate::bie::error::Error;
use crate::bie::options::Options;
use crate::bie::problem::Problem;
use crate::bie::setting::{Column, Conditions, Setting, plane_load};
use crate::bie::system::nystrom::units;
use crate::clock::timed;
use crate::factor::BoxSummary;
use crate::geometry::recast;
use nalgebra::DMatrix;
use std::fmt;
use std::sync::{Arc, OnceLock};

/// A solved [`Problem`] with its factorization, from which nearby problems are solved cheaply.
///
/// Every solution has the bits that a new solver would give, on any number of threads. Cloning is cheap.
///
/// ```
/// use reskel::geometry::Curve;
/// use reskel::{Boundary, Condition, Equation, Load, Options, Problem, Solver};
///
/// // A cable whose core is off its axis by `offset`.
/// let cable = |offset: f64| -> Result<_, reskel::geometry::ShapeError> {
///     Ok(Problem::interior(Equation::Laplace)
///         .boundary(Boundary::new("shield", Curve::circle([0.0, 0.0], 1.0)?, Condition::value(|_, _| 0.0)))
///         .boundary(Boundary::new("core", Curve::circle([offset, 0.0], 0.5)?, Condition::value(|_, _| 1.0))))
/// };
/// let mut solver = Solver::new(&cable(0.0)?, &Options::default().tolerance(1e-9))?;
/// solver.update(&cable(0.25)?)?;
///
/// let Some(Load::Flux(capacitance)) = solver.solution().load("core") else { unreachable!() };
/// assert!((capacitance - std::f64::consts::TAU / 1.1875f64.acosh()).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Solver<const D: usize> {
    pub(super) run: AnyRun,
    solution: Solution<D>,
    /// Kept for the mobility matrix.
    pub(super) resistance: Arc<OnceLock<(DMatrix<f64>, Report)>>,
}

type AnyRun = ByDimension<Arc<Finished<Curves, 2>>, Arc<Finished<Surfaces, 3>>>;

/// What a run is asked for.
pub(super) enum Request<'a, M: Dimension<D>, const D: usize> {
    /// A problem, from nothing.
    New(Problem<D>, Options<D>),
    /// A problem, as an update, and perhaps as the next of a run in time.
    Fork(Problem<D>, Goal, &'a State<M, D>, Option<Track>),
    /// Other data for a problem that has been solved.
    Sets(Vec<Vec<Given>>, Goal, &'a State<M, D>),
}

type Ran<M, const D: usize> = Result<(State<M, D>, Vec<Outcome<D>>), Error>;

impl<const D: usize> Solver<D> {
    /// Checks, discretizes, factors and solves `problem`.
    ///
    /// For N unknowns on curves with room between them it takes O(N) time and memory. Among holes that fill an
    /// area, and in space, it takes O(N^1.5) time and O(N log N) memory. A missed tolerance is no error, but a
    /// warning in the [report](Solution::report).
    ///
    /// # Errors
    /// Shapes that bound no domain, data that is not finite or that no solution has, a problem that is too
    /// large, a failed factorization, or cancellation.
    pub fn new(problem: &Problem<D>, options: &Options<D>) -> Result<Self, Error> {
        match D {
            2 => Curves::run(Request::New(problem.recast(), options.recast())).map(Self::of),
            3 => Surfaces::run(Request::New(problem.recast(), options.recast())).map(Self::of),
            _ => Err(Error::Unsupported(format!("problems have 2 or 3 dimensions, and this has {D}"))),
        }
    }

    /// The solver of `problem`, with the same options. It shares all that is unchanged with this one.
    ///
    /// Boundaries are matched by name, and may move, change, come and go. Only those that differ are checked and
    /// discretized, and only the boxes near them are factored. New data alone refactors nothing, unless it
    /// needs other panels. Many forks may be made at once. To commit one, assign it.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn fork(&self, problem: &Problem<D>) -> Result<Self, Error> {
        self.fork_for(problem, Goal::FieldAndLoads, None)
    }

    /// The same at a later `time` of a run that began with a new solver at time zero. Unless it `is_checked`, it is a
    /// [stage](Goal::Stage). It keeps any of these panels that still serve, and starts from the solutions so far, so its bits depend
    /// on those too.
    pub(crate) fn fork_in_time(
        &self,
        problem: &Problem<D>,
        time: f64,
        is_checked: bool,
    ) -> Result<Self, Error> {
        let track = in_either!(&self.run, run => run.state.track.clone()).unwrap_or_default();
        self.fork_for(
            problem,
            if is_checked { Goal::FieldAndLoads } else { Goal::Stage },
            Some(track.next(time, !is_checked)),
        )
    }

    fn fork_for(&self, problem: &Problem<D>, goal: Goal, track: Option<Track>) -> Result<Self, Error> {
        in_either!(&self.run, run => Compiled::run(Request::Fork(problem.recast(), goal, &run.state, track)).map(Self::of))
    }

    /// Whether the first solution on the first nodes met the tolerance.
    pub(crate) fn passed_at_once(&self) -> bool {
        self.solution.report().warnings.is_empty() && in_either!(&self.run, run => run.state.assessments == 1)
    }

    /// Replaces the solver by its [fork](Self::fork).
    ///
    /// # Errors
    /// As for [`new`](Self::new). The solver is then unchanged.
    pub fn update(&mut self, problem: &Problem<D>) -> Result<(), Error> {
        *self = self.fork(problem)?;
        Ok(())
    }

    /// The solution of the latest problem.
    pub fn solution(&self) -> &Solution<D> {
        &self.solution
    }

    /// The boxes of the factorization, parents first, in the user's coordinates. It takes nearly linear time.
    /// [Movers](crate::Boundary::movable) have boxes of their own, which are left out.
    pub fn boxes(&self) -> Vec<BoxSummary<D>> {
        in_either!(&self.run, run => {
            let state = &run.state;
            let boxes = state.factorizations.last().map(|last| last.factors.tree()).unwrap_or_default();
            boxes.into_iter().map(|summary| summary.mapped(|point| recast(state.setting.regions.frame.leave(&point)))).collect()
        })
    }

    /// Solves for many sets of data with one factorization. Each set has a condition for each boundary, in order and of
    /// the same kind as the problem's. Parts keep theirs. Boundaries that the solver refines are refined for all sets,
    /// and each solution has its own error estimate and warnings.
    ///
    /// # Errors
    /// A set that does not match the boundaries, and as for [`new`](Self::new).
    pub fn solve_many(&self, sets: &[Vec<Condition<D>>]) -> Result<Vec<Solution<D>>, Error> {
        let set = |set: &Vec<Condition<D>>| set.iter().map(|condition| condition.given.clone()).collect();
        self.solve_sets(sets.iter().map(set).collect(), Goal::FieldAndLoads)
    }

    pub(super) fn solve_sets(&self, sets: Vec<Vec<Given>>, goal: Goal) -> Result<Vec<Solution<D>>, Error> {
        if sets.is_empty() {
            return Ok(Vec::new());
        }
        in_either!(&self.run, run => {
            let state = &run.state;
            Compiled::run(Request::Sets(sets, goal, state)).map(|(state, outcomes)| solutions(&state, outcomes))
        })
    }

    /// Its problem without any ambient field, and the index of the outer boundary.
    pub(super) fn problem(&self) -> (Problem<D>, Option<usize>) {
        in_either!(&self.run, run => {
            let state = &run.state;
            let outer = state.setting.regions.domain.components().iter().find(|body| body.is_outer).map(|body| body.boundary);
            (state.setting.problem().recast(), outer)
        })
    }

    fn of<M: Compiled<E>, const E: usize>((state, outcomes): (State<M, E>, Vec<Outcome<E>>)) -> Self {
        Self {
            solution: solutions(&state, outcomes).swap_remove(0),
            run: M::any_run(state),
            resistance: Arc::default(),
        }
    }
}

impl<const D: usize> fmt::Debug for Solver<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Solver").field("solution", &self.solution).finish_non_exhaustive()
    }
}

pub(super) fn solutions<M: Compiled<E>, const E: usize, const D: usize>(
    _: &State<M, E>,
    outcomes: Vec<Outcome<E>>,
) -> Vec<Solution<D>> {
    let solution = |Outcome { answer, mut loads, report }: Outcome<E>| {
        answer.add_pressure(&mut loads);
        let conditions @ Conditions { boundaries, listed, plane, .. } = &answer.setting.conditions;
        let mut named = Vec::new();
        for (boundary, load) in boundaries[..*listed].iter().zip(&loads) {
            named.push((boundary.name.clone(), load.recast()));
        }
        if let (Some(plane), Some(load)) = (plane, plane_load(conditions, &loads)) {
            named.push((plane.name.clone(), load.recast()));
        }
        Solution::new(M::any_answer(answer), named, report)
    };
    outcomes.into_iter().map(solution).collect()
}

/// A dimension whose loop is behind a function that is not generic. So it is compiled once, here, and not again in
/// every crate that uses it.
pub(super) trait Compiled<const D: usize>: Dimension<D> {
    fn run(request: Request<Self, D>) -> Ran<Self, D>;
    fn any_run(state: State<Self, D>) -> AnyRun;
    fn any_answer(answer: super::answer::Answer<D>) -> super::solution::AnyAnswer;
}

macro_rules! compile {
    ($Dimension:ident, $D:literal) => {
        impl Compiled<$D> for $Dimension {
            #[inline(never)]
            fn run(request: Request<Self, $D>) -> Ran<Self, $D> {
                run(request)
            }
            fn any_run(state: State<Self, $D>) -> AnyRun {
                ByDimension::$Dimension(Arc::new(Finished::new(state)))
            }
            fn any_answer(answer: super::answer::Answer<$D>) -> super::solution::AnyAnswer {
                ByDimension::$Dimension(answer)
            }
        }
    };
}

compile!(Curves, 2);
compile!(Surfaces, 3);

fn run<M: Dimension<D>, const D: usize>(request: Request<M, D>) -> Ran<M, D> {
    let mut seconds = Seconds::default();
    let own_data =
        |problem: &Problem<D>| vec![problem.boundaries.iter().map(|boundary| boundary.given()).collect()];
    let track = if let Request::Fork(.., track) = &request { track.clone() } else { None };
    let (setting, sets, goal, earlier) = timed(&mut seconds.setup, || match request {
        Request::New(problem, options) => {
            let resources = options.resources();
            let setting = Setting::new(&problem, &Arc::new(options), &resources, None)?;
            Ok::<_, Error>((Arc::new(setting), own_data(&problem), Goal::FieldAndLoads, None))
        }
        Request::Fork(problem, goal, state, _) => {
            let earlier = &*state.setting;
            let setting = Setting::new(&problem, &earlier.options, &earlier.resources, Some(earlier))?;
            Ok((Arc::new(setting), own_data(&problem), goal, Some(state)))
        }
        Request::Sets(sets, goal, state) => {
            let sets =
                sets.into_iter().map(|set| completed(&state.setting, set)).collect::<Result<_, _>>()?;
            Ok((state.setting.clone(), sets, goal, Some(state)))
        }
    })?;
    let columns = sets.into_iter().map(|set| {
        Ok::<_, Error>(Column {
            is_checked: goal != Goal::Stage,
            ..setting.column(set, goal != Goal::Matrix)?
        })
    });
    let columns = timed(&mut seconds.setup, || columns.collect::<Result<Vec<_>, _>>())?;
    let Some(state) = earlier.filter(|_| columns.len() > 1 && setting.regions.subdomains.count() > 1) else {
        return Run::new(setting, earlier, goal, seconds).along(track).solve(&columns);
    };
    // A good conductor carries the current in one column and next to none in another, and no one scaling serves both.
    let panels = state.layout.as_ref().map_or(Ok(Vec::new()), |layout| state.dimension.panels(layout))?;
    let units =
        columns.iter().map(|column| units(&setting, &panels, column)).collect::<Result<Vec<_>, _>>()?;
    let (mut slots, mut last) = (Vec::from_iter(columns.iter().map(|_| None)), None);
    for first in (0..units.len()).filter(|&index| !units[..index].contains(&units[index])) {
        let members = Vec::from_iter((first..units.len()).filter(|&index| units[index] == units[first]));
        let alike = Vec::from_iter(members.iter().map(|&index| columns[index].clone()));
        let (state, solved) = Run::new(setting.clone(), earlier, goal, seconds).solve(&alike)?;
        seconds = solved[0].report.seconds;
        for (member, outcome) in solved.into_iter().enumerate() {
            slots[members[member]] = Some(outcome);
        }
        last = Some(state);
    }
    let mut outcomes = Vec::new();
    for slot in slots {
        let mut outcome = slot.expect("each column is in a group");
        outcome.report.seconds = seconds;
        outcomes.push(outcome);
    }
    Ok((last.expect("the first column starts a group"), outcomes))
}

/// `set` with the problem's own conditions on the parts, if it has none for them and suits the boundaries.
fn completed<const D: usize>(setting: &Setting<D>, mut set: Vec<Given>) -> Result<Vec<Given>, Error> {
    for (given, own) in
        set.iter_mut().zip(setting.conditions.given()).filter(|(given, _)| given.parts.is_empty())
    {
        given.parts = own.parts;
    }
    let (given, wanted) = (set.len(), setting.conditions.listed);
    if given != wanted {
        return Err(Error::Unsupported(format!(
            "a set of data has {given} conditions for {wanted} boundaries"
        )));
    }
    match (0..wanted).find(|&boundary| setting.conditions.kind(boundary) != set[boundary].kind) {
        Some(boundary) => Err(Error::boundary(
            &setting.conditions.boundaries[boundary].name,
            "needs the same kind of condition in every set",
        )),
        None => Ok(set),
    }
}
