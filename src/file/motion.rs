//! A problem file, stepped in time.

use std::ops::ControlFlow;

use serde_json::Value;

use super::case::Runner;
use super::failure::{Failure, Result};
use super::problem::{Instance, ProblemFile};
use super::report::{self, Effort, Pose, table};
use crate::simulation::{self, Frame, Simulation, SimulationError};

/// The index of a frame, and the poses of its free bodies.
pub type Reached<const D: usize> = (usize, Vec<(String, simulation::Pose<D>)>);

/// A frame, in the terms of its file.
pub struct Moment<'a, const D: usize> {
    pub frame: &'a Frame<D>,
    /// The problem at its time, but with the free bodies as they start.
    pub instance: Instance<D>,
    pub poses: Vec<(&'a str, Pose)>,
}

impl<const D: usize> Moment<'_, D> {
    /// `earlier` is the effort of any run that this one resumes.
    pub fn report(&self, file: &ProblemFile, earlier: Effort) -> Result<Value> {
        report::describe_frame(file, self.frame, earlier, &self.instance, &self.poses)
    }
}

impl<const D: usize> Runner<'_, D> {
    /// Runs `simulation` on from any `earlier` frames, with the parameters at some positions `given`, and hands each
    /// frame to `observer`. Its error ends the run, and so does `Break`, with no error.
    pub fn simulate(
        &self,
        simulation: &Simulation,
        given: &[(usize, f64)],
        earlier: Vec<Reached<D>>,
        mut observer: impl FnMut(Moment<D>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let file = self.file;
        let start = Instance::new(file, file.parameters.values_at(0.0, given)?, None)?;
        let at = |time: f64| Instance::new(file, file.parameters.values_at(time, given)?, Some(&start));
        let mut observed = Ok(ControlFlow::Continue(()));
        let observe = |frame: &Frame<D>| {
            observed = at(frame.time).and_then(|instance| {
                observer(Moment { frame, poses: report::poses(file, frame, &instance, &start)?, instance })
            });
            *observed.as_ref().unwrap_or(&ControlFlow::Break(()))
        };
        let options = self.options(file.accuracy(&start.values)?);
        let simulation =
            file.contact_gap(&start.values)?.into_iter().fold(simulation.clone(), Simulation::contact);
        let ended = simulation.resume(earlier, &options, |time| Ok(at(time)?.problem), observe);
        if observed?.is_break() { Ok(()) } else { ended.map(drop).map_err(|error| explain(self, error)) }
    }
}

fn explain<const D: usize>(runner: &Runner<D>, error: SimulationError<Failure>) -> Failure {
    let when = |time: f64| format!("at time {}", table::number(time, table::DIGITS));
    match error {
        SimulationError::Start(cause) => runner.explain(&cause),
        SimulationError::Problem { time, cause, .. } => cause.within(when(time)),
        SimulationError::Solver { time, cause, .. } => runner.explain(&cause).within(when(time)),
        SimulationError::Gap { time, pair, .. } => {
            let message = format!("the gap between `{}` and `{}` is too narrow to resolve", pair[0], pair[1]);
            let failure = Failure::other(message).within(when(time));
            runner.blame(failure, &[&pair[0], &pair[1]]).help(
                "the frames so far are kept; end the run sooner, keep the two apart, or leave their nodes to the solver",
            )
        }
        error => Failure::other(error),
    }
}
