//! `reskel simulate`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use reskel::file::case::Runner;
use reskel::file::failure::{Cause, Result};
use reskel::file::motion::{Moment, Reached};
use reskel::file::report::{self, Effort, table};
use reskel::simulation::Simulation;
use serde_json::Value;

use super::tabulation::Tabulation;
use super::task::Task;
use crate::cli::arguments::Simulate;
use crate::cli::output::{Entries, Handle, Journal, MotionOutputs, Writer};

impl Task for Simulate {
    fn bytes_between_solves(&self, dimension: usize) -> usize {
        MotionOutputs::bytes_between_solves(self, dimension)
    }

    fn run<const D: usize>(&self, runner: Runner<D>, mut writer: Writer) -> Result<()> {
        let (file, console) = (runner.file, writer.console);
        let warnings = file.check_timing()?;
        let tabulation = Tabulation::of_frames(file, &self.show)?;
        let (outputs, tables) = MotionOutputs::prepare::<D>(self, &mut writer)?;
        let open = |path: &PathBuf| {
            let settings = file.parameters.settings().chain([self.until, self.frames as f64]);
            let entries = Entries::Frames { until: self.until, intervals: self.frames };
            Journal::open(path, file, settings, entries, self.resume, console)
        };
        let journal = self.output.first().map(open).transpose()?;
        warnings.iter().for_each(|warning| console.tell(format!("warning: {warning}")));
        let mut record = Record {
            arguments: self,
            runner: &runner,
            writer,
            tabulation,
            tables,
            journal,
            outputs,
            effort: Effort::default(),
            printed: 0,
        };
        let earlier = record.replay()?;
        let resumed = earlier.len();

        console.begin("simulating");
        let (mut kept, mut recorded) = (0, Ok(()));
        let outcome = runner.simulate(&Simulation::new(self.until, self.frames), &[], earlier, |moment| {
            recorded = record.add(&moment);
            kept += 1;
            console.advance(moment.frame.index, self.frames);
            Ok(if recorded.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        });
        let has_printed = record.printed > 0;
        let ended = match (recorded, outcome) {
            // The disk or the memory has failed, and not the problem. So the run can go on from its journal.
            (Err(failure), _) => Err(failure),
            (_, Err(failure)) if failure.cause == Cause::Memory || kept < resumed.max(1) => Err(failure),
            (_, outcome) => record.finish().and(outcome),
        };
        ended.map_err(
            |failure| if has_printed && failure.is_refusal() { failure.after_output() } else { failure },
        )
    }
}

/// Everywhere that the frames go as they become known.
struct Record<'a, 'w, const D: usize> {
    arguments: &'a Simulate,
    runner: &'a Runner<'a, D>,
    writer: Writer<'w>,
    tabulation: Tabulation,
    tables: Vec<Handle>,
    journal: Option<Journal>,
    outputs: MotionOutputs<'a>,
    /// That of the run that this one resumes.
    effort: Effort,
    /// How many frames.
    printed: usize,
}

impl<const D: usize> Record<'_, '_, D> {
    /// Prints the frames in the journal, and returns those that must be solved again: the last, or all if they are drawn.
    fn replay(&mut self) -> Result<Vec<Reached<D>>> {
        let Some(journal) = &self.journal else { return Ok(Vec::new()) };
        let (mut reached, mut index, mut effort) = (Vec::new(), 0, Effort::default());
        journal.replay(|report| {
            if !self.outputs.are_wanted() {
                reached.clear();
            }
            reached.push((index, report::free_poses(self.runner.file, &report)));
            effort = Effort::of(&report);
            index += 1;
            self.print(&report, index == 1)
        })?;
        (self.effort, self.printed) = (effort, index);
        Ok(reached)
    }

    fn add(&mut self, moment: &Moment<D>) -> Result<()> {
        let (file, frame) = (self.runner.file, moment.frame);
        // A frame that the journal already has is solved again only to be drawn, or to start from.
        if self.journal.as_ref().is_none_or(|journal| !journal.has(frame.index)) {
            let report = moment.report(file, self.effort)?;
            if let Some(journal) = &mut self.journal {
                journal.append(frame.index, &report)?;
            }
            self.print(&report, frame.index == 0)?;
            self.printed += 1;
        }
        self.outputs.add(file, moment, &mut self.writer)
    }

    fn finish(self) -> Result<()> {
        let Self { mut writer, tabulation, tables, journal, outputs, .. } = self;
        writer.console.begin("drawing");
        outputs.finish(&mut writer)?;
        if let Some(journal) = &journal {
            tabulation.write(journal, &tables, &mut writer)?;
        }
        writer.commit()?;
        journal.into_iter().for_each(Journal::discard);
        Ok(())
    }

    fn print(&self, report: &Value, is_first: bool) -> Result<()> {
        let (console, time) = (self.writer.console, table::cell(&report["time"]));
        report::warnings(report).for_each(|warning| console.tell(format!("warning: time {time}: {warning}")));
        let line = self.tabulation.line(report, self.arguments.common.json, is_first);
        self.writer.excuse_closed_pipe(console.print(line))
    }
}
