//! Solves a problem, and then others that differ little from it.

use super::data::Data;
use super::level::set_levels;
use super::model::discretize;
use super::problem::Given;
use super::setting::Setting;
use super::stage::{Stage, timed};
use super::{Condition, Equation, Error, Load, Options, Problem, Seconds, Solution};
use crate::factor::BoxSummary;
use nalgebra::{DMatrix, Point, SVector, Vector3};
use std::any::Any;
use std::fmt;
use std::sync::Arc;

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
    equation: Equation,
    /// One for each round of refinement. An update goes through the same rounds, each from its own stage.
    stages: Vec<Arc<Stage<D>>>,
    solution: Solution<D>,
}

impl<const D: usize> Solver<D> {
    /// Checks, discretizes, factors and solves `problem`.
    ///
    /// For N unknowns it takes O(N) time and memory in the plane, and O(N^1.5) time and O(N log N) memory in
    /// space. A missed tolerance is no error, but a warning in the [report](Solution::report).
    ///
    /// # Errors
    /// Shapes that bound no domain, data that is not finite or that no solution has, a problem that is too
    /// large, a failed factorization, or cancellation.
    pub fn new(problem: &Problem<D>, options: &Options<D>) -> Result<Self, Error> {
        Self::run(problem, options, &[])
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
        Self::run(problem, &self.last().setting.options, &self.stages)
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
    pub fn boxes(&self) -> Vec<BoxSummary<D>> {
        let (frame, mut boxes) = (self.last().setting.frame, self.last().factors.tree());
        for summary in &mut boxes {
            let points = summary.skeleton.iter_mut().chain([&mut summary.min, &mut summary.max]);
            points.for_each(|point| *point = frame.leave(point));
        }
        boxes
    }

    /// Solves for many sets of data with one factorization. Each set has a condition for each boundary, in
    /// order and of the same kind as the problem's. Boundaries that the solver refines are refined for all sets.
    ///
    /// # Errors
    /// A set that does not match the boundaries, and as for [`new`](Self::new).
    pub fn solve_many(&self, sets: &[Vec<Condition<D>>]) -> Result<Vec<Solution<D>>, Error> {
        sets.iter().try_for_each(|set| self.check_kinds(set))?;
        if sets.is_empty() {
            return Ok(Vec::new());
        }
        let (Setting { domain, frame, .. }, mut sets) = (&*self.last().setting, sets.to_vec());
        sets.iter_mut().for_each(|set| set_levels(domain, frame, &mut Vec::from_iter(set)));
        let sample = |stage: &Stage<D>| -> Result<Vec<_>, Error> {
            sets.iter().map(|set| Data::sample(&stage.setting, &*stage.model, set, &[])).collect()
        };
        let mut seconds = Seconds::default();
        let mut data = timed(&mut seconds.setup, || sample(self.last()))?;
        let (mut stage, mut recomputed) = (self.last().clone(), 0);
        if stage
            .setting
            .boundaries
            .iter()
            .any(|boundary| boundary.nodes.is_none() && (boundary.refine || D == 2))
        {
            let blended = self.fork(&self.blend(&sets, &data))?;
            (seconds, recomputed) =
                (blended.solution.report().seconds, blended.solution.report().recomputed_boxes);
            stage = blended.last().clone();
            data = timed(&mut seconds.setup, || sample(&stage))?;
        }
        let solved = stage.solve(&Vec::from_iter(&data), &mut seconds)?;
        solved
            .into_iter()
            .zip(&sets)
            .map(|(solved, set)| Solution::new(&stage, set.clone(), solved, recomputed, seconds))
            .collect()
    }

    /// The capacitance matrix at unit permittivity: entry `(i, j)` is the flux through boundary `i` when
    /// boundary `j` has the value 1 and the others 0.
    ///
    /// # Errors
    /// The problem is not Laplace's with a value on every boundary, and as for [`solve_many`](Self::solve_many).
    pub fn capacitance(&self) -> Result<DMatrix<f64>, Error> {
        self.require(
            Given::Value,
            "a capacitance matrix needs Laplace's equation with a value on every boundary",
        )?;
        let unit = |_, _| Condition::value(|_, _| 1.0);
        self.response(1, &Condition::value(|_, _| 0.0), unit)
    }

    /// The resistance matrix: column `j` has the forces and torques that the boundaries exert on the fluid in
    /// unit rigid motion `j`. Each boundary has translations and then rotations about its centroid: 3 rows and
    /// columns in the plane, and 6 in space.
    ///
    /// # Errors
    /// The equation is not Stokes', and as for [`solve_many`](Self::solve_many).
    pub fn resistance(&self) -> Result<DMatrix<f64>, Error> {
        self.require(Given::Velocity, "a resistance matrix needs the Stokes equations")?;
        let motion = |boundary: usize, freedom: usize| {
            let center = self.last().setting.boundaries[boundary].shape.centroid();
            Condition::velocity(move |point: &Point<f64, D>, _| {
                if freedom < D {
                    return SVector::<f64, D>::from_fn(|axis, _| f64::from(axis == freedom));
                }
                let arm = Vector3::from_fn(|axis, _| if axis < D { point[axis] - center[axis] } else { 0.0 });
                let velocity = Vector3::ith(if D == 2 { 2 } else { freedom - D }, 1.0).cross(&arm);
                SVector::from_fn(|axis, _| velocity[axis])
            })
        };
        Ok(-self.response(3 * (D - 1), &Condition::velocity(|_, _| [0.0; D]), motion)?)
    }

    /// Goes through functions that are not generic, so that the solver is compiled once, here, and not again
    /// in every crate that uses it.
    fn run(problem: &Problem<D>, options: &Options<D>, previous: &[Arc<Stage<D>>]) -> Result<Self, Error> {
        type Run<const D: usize> = fn(&Problem<D>, &Options<D>, &[Arc<Stage<D>>]) -> Result<Solver<D>, Error>;
        #[inline(never)]
        fn compiled() -> (Run<2>, Run<3>) {
            (Solver::refine_and_solve, Solver::refine_and_solve)
        }
        let (plane, space) = compiled();
        match [&plane as &dyn Any, &space].into_iter().find_map(<dyn Any>::downcast_ref::<Run<D>>) {
            Some(run) => run(problem, options, previous),
            None => Err(Error::Unsupported(format!("problems have 2 or 3 dimensions, and this has {D}"))),
        }
    }

    fn refine_and_solve(
        problem: &Problem<D>,
        options: &Options<D>,
        previous: &[Arc<Stage<D>>],
    ) -> Result<Self, Error> {
        let mut seconds = Seconds::default();
        let (setting, mut model) = timed(&mut seconds.setup, || {
            let setting =
                Arc::new(Setting::new(problem, options, previous.first().map(|stage| &*stage.setting))?);
            let model = discretize(&setting, previous.first().map(|stage| &*stage.model))?;
            Ok::<_, Error>((setting, model))
        })?;
        let (mut stages, mut recomputed) = (Vec::<Arc<Stage<D>>>::new(), 0);
        loop {
            let earlier: Vec<_> =
                previous.get(stages.len()).into_iter().chain(stages.last()).map(|stage| &**stage).collect();
            let stage = Arc::new(Stage::new(&setting, model, &earlier, &mut seconds)?);
            // A stage that updates an earlier problem's owes nothing to the round before it.
            let inherited = if stages.len() < previous.len() { 0 } else { recomputed };
            recomputed = inherited + stage.factors.tally().recomputed_boxes;
            stages.push(stage.clone());
            let solved = stage.solve(&[&stage.data], &mut seconds)?.swap_remove(0);
            let same_round = previous.get(stages.len()).map(|stage| &*stage.model);
            match timed(&mut seconds.setup, || {
                stage.model.refined(&solved.density, solved.residual, same_round)
            })? {
                Some(finer) => model = finer,
                None => {
                    let solution =
                        Solution::new(&stage, stage.data.conditions(), solved, recomputed, seconds)?;
                    return Ok(Self { equation: problem.equation, stages, solution });
                }
            }
        }
    }

    fn last(&self) -> &Arc<Stage<D>> {
        self.stages.last().expect("a solver has a stage")
    }

    fn require(&self, given: Given, otherwise: &str) -> Result<(), Error> {
        let holds = self.last().setting.boundaries.iter().all(|boundary| boundary.condition.given == given);
        if holds { Ok(()) } else { Err(Error::Unsupported(otherwise.into())) }
    }

    fn check_kinds(&self, set: &[Condition<D>]) -> Result<(), Error> {
        let boundaries = &self.last().setting.boundaries;
        if set.len() != boundaries.len() {
            let (given, wanted) = (set.len(), boundaries.len());
            return Err(Error::Unsupported(format!(
                "a set of data has {given} conditions for {wanted} boundaries"
            )));
        }
        match boundaries
            .iter()
            .zip(set)
            .find(|(boundary, condition)| boundary.condition.given != condition.given)
        {
            Some((boundary, _)) => {
                Err(Error::boundary(&boundary.name, "needs the same kind of condition in every set"))
            }
            None => Ok(()),
        }
    }

    /// The problem whose data is a mixture of all `sets`, in proportions that no symmetry cancels. Nodes that
    /// resolve its solution resolve theirs.
    fn blend(&self, sets: &[Vec<Condition<D>>], data: &[Data<D>]) -> Problem<D> {
        let stage = self.last();
        let weight = |(index, data): (usize, &Data<D>)| {
            let size = data.norm();
            if size > 0.0 { (1.0 + (index as f64 * std::f64::consts::SQRT_2).fract()) / size } else { 0.0 }
        };
        let weights: Vec<f64> = data.iter().enumerate().map(weight).collect();
        let mut boundaries = stage.setting.boundaries.clone();
        for (index, boundary) in boundaries.iter_mut().enumerate() {
            let terms: Vec<_> = sets.iter().map(|set| set[index].data.clone()).zip(weights.clone()).collect();
            boundary.condition.data = Arc::new(move |point, normal| {
                terms.iter().map(|(data, weight)| data(point, normal).map(|value| value * weight)).sum()
            });
        }
        Problem { equation: self.equation, is_exterior: stage.setting.is_exterior, boundaries }
    }

    /// The loads on all boundaries when each in turn has each of its `freedoms` of `unit` data, and the others `rest`.
    fn response(
        &self,
        freedoms: usize,
        rest: &Condition<D>,
        unit: impl Fn(usize, usize) -> Condition<D>,
    ) -> Result<DMatrix<f64>, Error> {
        let count = self.last().setting.boundaries.len();
        let set = |column: usize| {
            let mut set = vec![rest.clone(); count];
            set[column / freedoms] = unit(column / freedoms, column % freedoms);
            set
        };
        let solutions = self.solve_many(&Vec::from_iter((0..count * freedoms).map(set)))?;
        Ok(DMatrix::from_fn(count * freedoms, count * freedoms, |row, column| {
            match (solutions[column].loads()[row / freedoms].1, row % freedoms) {
                (Load::Force { force, .. }, freedom) if freedom < D => force[freedom],
                (Load::Force { torque, .. }, freedom) => torque[if D == 2 { 2 } else { freedom - D }],
                (Load::Flux(flux), _) => flux,
                (Load::WaveFlux(flux), _) => flux.re,
            }
        }))
    }
}

impl<const D: usize> fmt::Debug for Solver<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Solver").field("solution", &self.solution).finish_non_exhaustive()
    }
}
