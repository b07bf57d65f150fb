//! `reskel simulate`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use reskel::simulation::{Frame, Pose, Simulation, SimulationError};
use serde_json::Value;

use super::tabulation::Tabulation;
use super::task::Task;
use crate::cli::arguments::Simulate;
use crate::cli::case::Runner;
use crate::cli::failure::{Cause, Failure, Result};
use crate::cli::output::{Journal, MotionOutputs, Writer};
use crate::cli::problem::Instance;
use crate::cli::report::{self, table};

impl Task for Simulate {
    fn run<const D: usize>(&self, runner: Runner<D>, mut writer: Writer) -> Result<()> {
        let (file, console) = (runner.file, writer.console);
        let warnings = file.check_timing()?;
        let tabulation = Tabulation::of_frames(file, &self.show)?;
        let (outputs, tables) = MotionOutputs::prepare::<D>(self, &mut writer)?;
        let open = |path: &PathBuf| {
            let settings = file.parameters.settings().chain([self.until, self.frames as f64]);
            Journal::open(path, (file, settings), self.resume, console)
        };
        let journal = self.output.first().map(open).transpose()?;
        warnings.iter().for_each(|warning| console.tell(format!("warning: {warning}")));
        let start = Instance::new(file, file.parameters.values_at(0.0)?, None)?;
        let options = runner.options(file.accuracy(&start.values)?);
        let mut record = Record {
            arguments: self,
            runner: &runner,
            writer,
            tabulation,
            journal,
            outputs,
            start: &start,
            effort: [0; 2],
        };
        let earlier = record.replay()?;

        console.begin("simulating");
        let at = |time: f64| Instance::new(file, file.parameters.values_at(time)?, Some(&start));
        let (mut kept, mut recorded) = (0, Ok(()));
        let observer = |frame: &Frame<D>| {
            recorded = at(frame.time).and_then(|instance| record.add(frame, &instance));
            kept += usize::from(recorded.is_ok());
            console.advance(frame.index, self.frames);
            if recorded.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let simulation = Simulation::new(self.until, self.frames);
        let ended = simulation.resume(earlier, &options, |time| Ok(at(time)?.problem), observer);
        let outcome = recorded.and_then(|()| ended.map(drop).map_err(|error| explain(&runner, error)));
        match outcome {
            Err(failure) if kept == 0 || failure.cause == Cause::ClosedPipe => Err(failure),
            outcome => {
                console.begin("drawing");
                let Record { mut writer, tabulation, journal, outputs, .. } = record;
                journal.iter().try_for_each(|journal| tabulation.write(journal, &tables, &mut writer))?;
                outputs.finish(&mut writer)?;
                writer.commit()?;
                journal.into_iter().for_each(Journal::discard);
                outcome.map_err(Failure::after_output)
            }
        }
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

/// Everywhere that the frames go as they become known.
struct Record<'a, 'w, const D: usize> {
    arguments: &'a Simulate,
    runner: &'a Runner<'a, D>,
    writer: Writer<'w>,
    tabulation: Tabulation,
    journal: Option<Journal>,
    outputs: MotionOutputs<'a>,
    start: &'a Instance<D>,
    /// The steps and the solves of the run that this one resumes.
    effort: [usize; 2],
}

/// The index of a frame, and the poses of its free bodies.
type Reached<const D: usize> = (usize, Vec<(String, Pose<D>)>);

impl<const D: usize> Record<'_, '_, D> {
    /// Prints the frames in the journal, and returns those that must be solved again: all if they are to be drawn.
    fn replay(&mut self) -> Result<Vec<Reached<D>>> {
        let (mut reached, mut index, mut effort) = (Vec::new(), 0, [0; 2]);
        self.journal.iter().try_for_each(|journal| {
            journal.replay(|report| {
                reached.truncate(if self.outputs.are_wanted() { index } else { 0 });
                reached.push((index, report::free_poses(self.runner.file, &report)));
                effort = ["steps", "solves"].map(|count| report[count].as_u64().unwrap_or(0) as usize);
                index += 1;
                self.print(&report, index == 1)
            })
        })?;
        self.effort = effort;
        Ok(reached)
    }

    /// `instance` is the problem at the frame's time, but with the free bodies as they start.
    fn add(&mut self, frame: &Frame<D>, instance: &Instance<D>) -> Result<()> {
        let file = self.runner.file;
        let poses = report::poses(file, frame, instance, self.start)?;
        if self.journal.as_ref().is_none_or(|journal| journal.count == frame.index) {
            let report = report::describe_frame(file, (frame, self.effort), instance, &poses)?;
            self.journal.iter_mut().try_for_each(|journal| journal.append(&report))?;
            self.print(&report, frame.index == 0)?;
        }
        self.outputs.add(file, (frame, instance), &poses, &mut self.writer)
    }

    fn print(&self, report: &Value, is_first: bool) -> Result<()> {
        let (console, time) = (self.writer.console, table::cell(&report["time"]));
        report::warnings(report).for_each(|warning| console.tell(format!("warning: time {time}: {warning}")));
        let line = self.tabulation.line(report, self.arguments.common.json, is_first);
        self.writer.excuse_closed_pipe(console.print(line))
    }
}
