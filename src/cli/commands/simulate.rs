//! `reskel simulate`.

use std::ops::ControlFlow;

use reskel::simulation::{Frame, Simulation, SimulationError};

use super::tabulation::Tabulation;
use super::task::Task;
use crate::cli::arguments::Simulate;
use crate::cli::case::Runner;
use crate::cli::failure::{Cause, Failure, Result};
use crate::cli::output::{Handle, MotionOutputs, Writer};
use crate::cli::problem::Instance;
use crate::cli::report::{self, table};

impl Task for Simulate {
    fn run<const D: usize>(&self, runner: Runner<D>, mut writer: Writer) -> Result<()> {
        let (file, console) = (runner.file, writer.console);
        let warnings = file.check_timing()?;
        let tabulation = Tabulation::of_frames(file, &self.show)?;
        let (outputs, tables) = MotionOutputs::prepare::<D>(self, &mut writer)?;
        tabulation.begin(&tables, &mut writer)?;
        warnings.iter().for_each(|warning| console.tell(format!("warning: {warning}")));
        let start = Instance::new(file, file.parameters.values_at(0.0)?, None)?;
        let options = runner.options(file.accuracy(&start.values)?);
        let mut record =
            Record { arguments: self, runner: &runner, writer, tabulation, tables, outputs, start: &start };

        console.begin("simulating");
        let at = |time: f64| Instance::new(file, file.parameters.values_at(time)?, Some(&start));
        let (mut kept, mut recorded) = (0, Ok(()));
        let observer = |frame: &Frame<D>| {
            recorded = at(frame.time).and_then(|instance| record.add(frame, &instance));
            kept += usize::from(recorded.is_ok());
            console.advance(frame.index, self.frames);
            if recorded.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let ended =
            Simulation::new(self.until, self.frames).run(&options, |time| Ok(at(time)?.problem), observer);
        let outcome = recorded.and_then(|()| ended.map(drop).map_err(|error| explain(&runner, error)));
        match outcome {
            Err(failure) if kept == 0 || failure.cause == Cause::ClosedPipe => Err(failure),
            outcome => {
                console.begin("drawing");
                record.outputs.finish(&mut record.writer)?;
                record.writer.commit()?;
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
    /// The files that have a line for each frame.
    tables: Vec<Handle>,
    outputs: MotionOutputs<'a>,
    start: &'a Instance<D>,
}

impl<const D: usize> Record<'_, '_, D> {
    /// `instance` is the problem at the frame's time, but with the free bodies as they start.
    fn add(&mut self, frame: &Frame<D>, instance: &Instance<D>) -> Result<()> {
        let (file, console) = (self.runner.file, self.writer.console);
        let poses = report::poses(file, frame, instance, self.start)?;
        let report = report::describe_frame(file, frame, instance, &poses)?;
        let time = table::number(frame.time, table::DIGITS);
        report::warnings(&report)
            .for_each(|warning| console.tell(format!("warning: time {time}: {warning}")));
        self.tabulation.record(&report, &self.tables, &mut self.writer)?;
        let line = self.tabulation.line(&report, self.arguments.common.json, frame.index == 0);
        self.writer.excuse_closed_pipe(console.print(line))?;
        self.outputs.add(file, (frame, instance), &poses, &mut self.writer)
    }
}
