//! `reskel sweep`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use reskel::file::case::{Case, Runner};
use reskel::file::failure::{Failure, Result};
use reskel::file::problem::ProblemFile;
use reskel::file::query::Query;
use reskel::file::report;
use reskel::study::Shard;
use serde_json::{Value, json};

use super::cases::Cases;
use super::shards::{self, own_name};
use super::tabulation::Tabulation;
use super::task::Task;
use crate::cli::arguments::{ShardChoice, Sweep};
use crate::cli::launcher;
use crate::cli::memory::Need;
use crate::cli::output::{Entries, Format, Handle, Journal, TreeOutput, Writer};
use crate::cli::picture::{self, Canvas, Series};
use crate::cli::scene::Backdrop;
use crate::cli::turns::Turns;

impl Task for Sweep {
    fn run<const D: usize>(&self, runner: Runner<D>, mut writer: Writer) -> Result<()> {
        let (file, console) = (runner.file, writer.console);
        let cases = self.cases(file, &mut writer)?;
        let (shard, rank) = match self.shard {
            Some(ShardChoice::Auto) => {
                let share = launcher::share()?;
                for output in &self.output {
                    shards::check_earlier_split(output, &share, &cases, &file.parameters, console)?;
                }
                share.remarks.iter().for_each(|remark| console.tell(remark));
                (Some(share.shard), Some(share.number))
            }
            Some(ShardChoice::Given(shard)) => (Some(shard), None),
            None => (None, None),
        };
        let range = shard.as_ref().map_or(0..cases.count, |shard| Shard::range(shard, cases.count));
        let tree = self.view.tree.as_ref().map(|path| own_name(path, rank));
        let tree = TreeOutput::prepare::<D>(tree.as_deref(), &self.view.part, &mut writer)?;
        let open = |path: &PathBuf| {
            let settings = file.parameters.settings().chain([range.start as f64]);
            let settings = settings.chain(cases.varied.iter().map(|&position| position as f64));
            let settings = settings.chain(range.clone().flat_map(|index| cases.case(index)));
            let entries = Entries::Cases(range.clone());
            Journal::open(&own_name(path, rank), file, settings, entries, self.resume, console)
        };
        let mut record = Record::open(self, file, &cases, range.start, rank, writer)?;
        record.journal = self.output.first().map(open).transpose()?;
        let gaps = record.journal.as_ref().map_or_else(|| vec![range.clone()], Journal::gaps);
        record.catch_up(gaps.first().map_or(range.end, |gap| gap.start))?;

        console.begin("sweeping");
        let solve = |&index: &usize, before: Option<&Case<D>>| {
            let mut case =
                runner.solve(file.parameters.values(&cases.varied, &cases.case(index))?, before)?;
            let kept = tree.is_some().then(|| (case.solver.clone(), Backdrop::new(&case.instance)));
            let report = case.report.take();
            Ok((case, (report, kept)))
        };
        let (mut last, mut outcome) = (None, Ok(()));
        self.jobs.schedule().sweep(gaps.into_iter().flatten(), solve, |index, result: Result<_>| {
            let mut report = match result {
                Ok((report, kept)) => {
                    last = kept.map(|kept| (index, kept));
                    report
                }
                Err(failure) => refusal(file, &cases, index, &failure),
            };
            report::prepend(&mut report, "case", index);
            outcome = record.add(index, &report);
            console.advance(index + 1 - range.start, range.len());
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        outcome?;
        record.catch_up(range.end)?;

        console.begin("writing");
        let last = last.filter(|&(index, _)| Some(index) == record.lines.last_valid);
        let (mut writer, journal) = record.finish(file, &cases).map_err(Failure::after_output)?;
        match (tree, last) {
            (Some(tree), Some((_, (solver, backdrop)))) => {
                tree.write(file, &solver, backdrop, &mut writer).map_err(Failure::after_output)?;
            }
            (Some(_), None) => {
                console
                    .tell("warning: this run did not solve the last valid case, so there is no tree to draw");
            }
            (None, _) => {}
        }
        writer.commit()?;
        if let Some(journal) = journal {
            journal.discard();
        }
        Ok(())
    }
}

impl Sweep {
    fn cases(&self, file: &ProblemFile, writer: &mut Writer) -> Result<Cases> {
        let cases = match &self.cases {
            Some(path) => Cases::table(writer.protect(path), &file.parameters, writer.console)?,
            None => Cases::grid(&self.vary, &file.parameters)?,
        };
        let is_varied = |name: &String| cases.varied.iter().any(|&k| file.parameters.names()[k] == *name);
        match self.common.set.iter().find(|(name, _)| is_varied(name)) {
            Some((name, _)) => Err(Failure::input(format!("the parameter `{name}` is both set and varied"))),
            None => Ok(cases),
        }
    }
}

/// The line of an invalid case.
fn refusal(file: &ProblemFile, cases: &Cases, index: usize, failure: &Failure) -> Value {
    let (names, given) = (file.parameters.names(), cases.case(index));
    let parameters = match file.parameters.values(&cases.varied, &given) {
        Ok(values) => report::named(names, &values),
        Err(_) => report::named(cases.varied.iter().map(|&position| &names[position]), &given),
    };
    json!({ "version": report::VERSION, "parameters": parameters, "error": failure.to_string() })
}

/// Standard output, which gets the cases in order.
struct Lines<'a> {
    as_json: bool,
    writer: Writer<'a>,
    tabulation: Tabulation,
    turns: Option<Turns>,
    first: usize,
    /// The case that is due.
    next: usize,
    last_valid: Option<usize>,
}

impl Lines<'_> {
    fn print(&mut self, index: usize, report: &Value) -> Result<()> {
        let console = self.writer.console;
        report::warnings(report)
            .for_each(|warning| console.tell(format!("warning: case {index}: {warning}")));
        self.next = index + 1;
        if report.get("error").is_none() {
            self.last_valid = Some(index);
        }
        let line = self.tabulation.line(report, self.as_json, index == self.first);
        let printed = match &mut self.turns {
            Some(turns) => turns.print(line),
            None => console.print(line),
        };
        self.writer.excuse_closed_pipe(printed)
    }
}

/// Everywhere that the cases go as they become known.
struct Record<'a> {
    arguments: &'a Sweep,
    lines: Lines<'a>,
    files: Vec<Handle>,
    /// There is one if there are files.
    journal: Option<Journal>,
}

impl<'a> Record<'a> {
    fn open(
        arguments: &'a Sweep,
        file: &ProblemFile,
        cases: &Cases,
        first: usize,
        rank: Option<usize>,
        mut writer: Writer<'a>,
    ) -> Result<Self> {
        let tabulation = Tabulation::new(file, &cases.varied, &arguments.show)?;
        let open = |path: &PathBuf| {
            writer.open(&own_name(path, rank), &[Format::Csv, Format::JsonLines, Format::Png])
        };
        let files = arguments.output.iter().map(open).collect::<Result<Vec<_>>>()?;
        let turns = arguments.shard.and_then(|_| Turns::new(&arguments.common.file, writer.console));
        let as_json = arguments.common.json;
        let lines = Lines { as_json, writer, tabulation, turns, first, next: first, last_valid: None };
        Ok(Self { arguments, lines, files, journal: None })
    }

    /// Prints the cases before `end` that an earlier run solved.
    fn catch_up(&mut self, end: usize) -> Result<()> {
        let Self { journal: Some(journal), lines, .. } = self else { return Ok(()) };
        journal.replay_among(lines.next..end, &mut |index, report| lines.print(index, &report))
    }

    fn add(&mut self, index: usize, report: &Value) -> Result<()> {
        self.catch_up(index)?;
        self.journal.iter_mut().try_for_each(|journal| journal.append(index, report))?;
        self.lines.print(index, report)
    }

    fn finish(mut self, file: &ProblemFile, cases: &Cases) -> Result<(Writer<'a>, Option<Journal>)> {
        self.lines.writer.excuse_closed_pipe(self.lines.turns.as_mut().map_or(Ok(()), Turns::finish))?;
        let Some(journal) = &self.journal else { return Ok((self.lines.writer, None)) };
        for &handle in self.files.iter().filter(|file| file.format == Format::Png) {
            let picture = self.draw(file, cases, journal)?;
            self.lines.writer.write(handle, |output| picture.write_png(output))?;
        }
        self.lines.tabulation.write(journal, &self.files, &mut self.lines.writer)?;
        Ok((self.lines.writer, self.journal))
    }

    /// A landscape of the first shown value over two axes, or else a curve of each.
    fn draw(&self, file: &ProblemFile, cases: &Cases, journal: &Journal) -> Result<Canvas> {
        let Lines { tabulation, writer, first, next, .. } = &self.lines;
        let shown = &tabulation.shown;
        let each_case = |visit: &mut dyn FnMut(usize, Vec<f64>)| {
            journal.replay_among(*first..*next, &mut |index, report| {
                visit(index, tabulation.values(&report));
                Ok(())
            })
        };
        let axes = Vec::from_iter(self.arguments.vary.iter().filter(|variation| variation.count > 1));
        if let ([across, up], [height, ..]) = (&axes[..], &shown[..]) {
            writer.memory.require(picture::landscape_bytes(cases.count), Need::Chart)?;
            let mut heights = vec![f64::NAN; cases.count];
            each_case(&mut |index, values| {
                heights[index % up.count * across.count + index / up.count] = values[0]
            })?;
            return Ok(picture::landscape(across, up, heights, &height.text));
        }
        let sole = match (&axes[..], cases.varied.len()) {
            ([_], _) => self.arguments.vary.iter().position(|variation| variation.count > 1),
            (_, count) => (count == 1).then_some(0),
        };
        let shown = &shown[..shown.len().min(picture::MOST_PANELS)];
        writer.memory.require(picture::curves_bytes(shown.len(), next - first), Need::Chart)?;
        let empty =
            |query: &Query| Series { title: query.text.clone(), points: Vec::with_capacity(next - first) };
        let mut series = Vec::from_iter(shown.iter().map(empty));
        each_case(&mut |index, values| {
            let abscissa = sole.map_or(index as f64, |k| cases.case(index)[k]);
            series.iter_mut().zip(values).for_each(|(series, value)| series.points.push([abscissa, value]));
        })?;
        Ok(picture::curves(sole.map_or("case", |k| &file.parameters.names()[cases.varied[k]]), series))
    }
}
