//! `reskel sweep`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use reskel::file::case::{Case, Runner};
use reskel::file::failure::{Failure, Result};
use reskel::file::problem::ProblemFile;
use reskel::file::report;
use reskel::study::Shard;
use serde_json::{Value, json};

use super::cases::Cases;
use super::tabulation::Tabulation;
use super::task::Task;
use crate::cli::arguments::{ShardChoice, Sweep};
use crate::cli::launcher::{self, Share};
use crate::cli::output::{Format, Handle, Journal, TreeOutput, Writer};
use crate::cli::picture::{self, Canvas, Series};
use crate::cli::scene::Backdrop;
use crate::cli::turns::Turns;

impl Task for Sweep {
    fn run<const D: usize>(&self, runner: Runner<D>, mut writer: Writer) -> Result<()> {
        let (file, console) = (runner.file, writer.console);
        let cases = self.cases(file, &mut writer)?;
        let (shard, rank) = match self.shard {
            Some(ShardChoice::Auto) => {
                let Share { shard, number, remark } = launcher::share()?;
                if let Some(remark) = remark {
                    console.tell(remark);
                }
                (Some(shard), Some(number))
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
            Journal::open(&own_name(path, rank), file, settings, self.resume, console)
        };
        let mut record = Record::open(self, file, &cases, rank, writer)?;
        let mut journal = self.output.first().map(open).transpose()?;
        let start = range.start + journal.as_ref().map_or(0, |journal| journal.count);
        if let Some(journal) = &journal {
            let mut earlier = range.start..start;
            journal.replay(|report| {
                earlier.next().map_or(Ok(()), |index| record.add(index, &report, index == range.start))
            })?;
        }

        console.begin("sweeping");
        let solve = |&index: &usize, before: Option<&Case<D>>| {
            let mut case =
                runner.solve(file.parameters.values(&cases.varied, &cases.case(index))?, before)?;
            let kept = tree.is_some().then(|| (case.solver.clone(), Backdrop::new(&case.instance)));
            let report = case.report.take();
            Ok((case, (report, kept)))
        };
        let (mut last, mut outcome) = (None, Ok(()));
        self.jobs.schedule().sweep(start..range.end, solve, |index, result: Result<_>| {
            let mut report = match result {
                Ok((report, kept)) => {
                    last = kept;
                    report
                }
                Err(failure) => refusal(file, &cases, index, &failure),
            };
            report::prepend(&mut report, "case", index);
            outcome = journal
                .iter_mut()
                .try_for_each(|journal| journal.append(&report))
                .and_then(|()| record.add(index, &report, index == range.start));
            console.advance(index + 1 - range.start, range.len());
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        outcome?;

        let mut writer = record.finish(file, &cases, journal.as_ref())?;
        match (tree, last) {
            (Some(tree), Some((solver, backdrop))) => tree.write(file, &solver, backdrop, &mut writer)?,
            (Some(_), None) => console.tell("warning: no case was solved, so there is no tree to draw"),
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

/// All ranks are given the same options, so each puts its number into the names of its files.
fn own_name(path: &Path, rank: Option<usize>) -> PathBuf {
    match (rank, path.extension()) {
        (Some(rank), Some(extension)) => path.with_extension(format!("{rank}.{}", extension.display())),
        _ => path.into(),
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

/// Everywhere that the cases go as they become known.
struct Record<'a> {
    arguments: &'a Sweep,
    writer: Writer<'a>,
    tabulation: Tabulation,
    files: Vec<Handle>,
    turns: Option<Turns>,
    /// The index and the shown values of each case, if a picture needs them.
    drawn: Vec<(usize, Vec<f64>)>,
}

impl<'a> Record<'a> {
    fn open(
        arguments: &'a Sweep,
        file: &ProblemFile,
        cases: &Cases,
        rank: Option<usize>,
        mut writer: Writer<'a>,
    ) -> Result<Self> {
        let tabulation = Tabulation::new(file, &cases.varied, &arguments.show)?;
        let open = |path: &PathBuf| {
            writer.open(&own_name(path, rank), &[Format::Csv, Format::JsonLines, Format::Png])
        };
        let files = arguments.output.iter().map(open).collect::<Result<Vec<_>>>()?;
        let turns = arguments.shard.and_then(|_| Turns::new(&arguments.common.file, writer.console));
        Ok(Self { arguments, writer, tabulation, files, turns, drawn: Vec::new() })
    }

    fn add(&mut self, index: usize, report: &Value, is_first: bool) -> Result<()> {
        let console = self.writer.console;
        report::warnings(report)
            .for_each(|warning| console.tell(format!("warning: case {index}: {warning}")));
        if self.files.iter().any(|file| file.format == Format::Png) {
            self.drawn.push((index, self.tabulation.values(report)));
        }
        let line = self.tabulation.line(report, self.arguments.common.json, is_first);
        let printed = match &mut self.turns {
            Some(turns) => turns.print(line),
            None => console.print(line),
        };
        self.writer.excuse_closed_pipe(printed)
    }

    fn finish(mut self, file: &ProblemFile, cases: &Cases, journal: Option<&Journal>) -> Result<Writer<'a>> {
        self.writer.excuse_closed_pipe(self.turns.as_mut().map_or(Ok(()), Turns::finish))?;
        if let Some(journal) = journal {
            self.tabulation.write(journal, &self.files, &mut self.writer)?;
        }
        for &handle in self.files.iter().filter(|file| file.format == Format::Png) {
            let picture = self.draw(file, cases);
            self.writer.write(handle, |output| picture.write_png(output))?;
        }
        Ok(self.writer)
    }

    /// A landscape of the first shown value over two axes, or else a curve of each.
    fn draw(&self, file: &ProblemFile, cases: &Cases) -> Canvas {
        let shown = &self.tabulation.shown;
        let axes = Vec::from_iter(self.arguments.vary.iter().filter(|variation| variation.count > 1));
        if let ([across, up], [first, ..]) = (&axes[..], &shown[..]) {
            let mut heights = vec![f64::NAN; cases.count];
            for (index, values) in &self.drawn {
                heights[index % up.count * across.count + index / up.count] = values[0];
            }
            return picture::landscape(across, up, heights, &first.text);
        }
        let sole = match (&axes[..], cases.varied.len()) {
            ([_], _) => self.arguments.vary.iter().position(|variation| variation.count > 1),
            (_, count) => (count == 1).then_some(0),
        };
        let abscissa = |index: usize| sole.map_or(index as f64, |k| cases.case(index)[k]);
        let series = shown.iter().enumerate().map(|(k, query)| Series {
            title: query.text.clone(),
            points: self.drawn.iter().map(|(index, values)| [abscissa(*index), values[k]]).collect(),
        });
        picture::curves(sole.map_or("case", |k| &file.parameters.names()[cases.varied[k]]), series.collect())
    }
}
