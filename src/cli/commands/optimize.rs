//! `reskel optimize`.

use std::io::{self, Write};
use std::ops::ControlFlow;

use reskel::file::case::{Case, Runner};
use reskel::file::derivatives::{self, Rates};
use reskel::file::failure::{Failure, Result};
use reskel::file::problem::Goal;
use reskel::file::report::{self, table};
use reskel::study::{Iterate, OptimizeError, Optimizer, Optimum, Outcome, Slopes, Stop};
use serde_json::{Value, json};

use super::tabulation::parameter_heading;
use super::task::Task;
use crate::cli::arguments::Optimize;
use crate::cli::console::Console;
use crate::cli::memory::Need;
use crate::cli::output::{FieldOutputs, Format, Writer, csv};
use crate::cli::picture;

impl Task for Optimize {
    fn run<const D: usize>(&self, runner: Runner<D>, mut writer: Writer) -> Result<()> {
        let (file, console) = (runner.file, writer.console);
        let goal = file.goal.as_ref().ok_or_else(|| {
            let failure = Failure::input("the problem has no [optimize] table");
            failure.help("add one with `minimize` or `maximize`, and `vary`, as in `reskel example first`")
        })?;
        // A wrong path into the report is refused before any solve.
        outcome(goal, &report::outline(file))?;
        let outputs = FieldOutputs::prepare::<D>(&self.files, &mut writer)?;
        let histories = self.history.iter().map(|path| writer.open(path, &[Format::Png, Format::Csv]));
        let histories = histories.collect::<Result<Vec<_>>>()?;

        let mut best = self.search(&runner, goal, console)?;
        let names =
            Vec::from_iter(goal.varied.iter().map(|&position| file.parameters.names()[position].as_str()));
        let report = describe(&mut best, goal, &names);
        let convergence = || picture::convergence(&goal.objective.text, &best.history);
        outputs.write(file, best.state, Some(&convergence), &mut writer)?;
        for history in histories {
            if history.format == Format::Png {
                writer.memory.require(picture::curves_bytes(2, best.history.len()), Need::Chart)?;
            }
            writer.write(history, |output| match history.format {
                Format::Png => convergence().write_png(output),
                _ => write_history(&names, &best.history, output),
            })?;
        }
        writer.commit()?;
        console.report(&report, self.common.json)
    }
}

impl Optimize {
    fn search<const D: usize>(
        &self,
        runner: &Runner<D>,
        goal: &Goal,
        console: &Console,
    ) -> Result<Optimum<Case<D>>> {
        let parameters = &runner.file.parameters;
        let values = parameters.values(&[], &[])?;
        let values_at = |point: &[f64]| parameters.values(&goal.varied, point);
        let mut step = 0;
        let mut optimizer = Optimizer::default()
            .method(goal.method)
            .schedule(self.jobs.schedule())
            .tolerance(runner.tolerance(&values)?)
            .observer(move |iterate| {
                step += 1;
                console
                    .begin(format!("step {step}, from {}", table::number(iterate.objective, table::DIGITS)));
                ControlFlow::Continue(())
            });
        optimizer = goal.max_iterations.into_iter().fold(optimizer, Optimizer::max_iterations);
        for margin in &goal.margins {
            let margin = move |point: &[f64]| values_at(point).and_then(|values| margin.value(&values));
            optimizer = optimizer.subject_to(move |point| margin(point).unwrap_or(f64::NAN));
        }
        console.begin("solving");
        let start = Vec::from_iter(goal.varied.iter().map(|&position| values[position]));
        let has_derivatives = goal.uses_derivatives(&runner.file.boundaries, runner.file.dimension, &values);
        let solve = |point: &[f64], before: Option<&Case<D>>| {
            let case = runner.solve(values_at(point)?, before)?;
            outcome(goal, &case.report).map(|outcome| (case, outcome))
        };
        let derive = |case: &Case<D>| if has_derivatives { slopes(runner, goal, case) } else { Vec::new() };
        let search = if goal.is_maximized { Optimizer::maximize_with } else { Optimizer::minimize_with };
        let best = search(optimizer, &start, solve, derive);
        best.map_err(|error| match error {
            OptimizeError::Start(failure) => failure,
            OptimizeError::Infeasible(index) => {
                let message =
                    "this constraint fails at the start, and no point nearby meets all the constraints";
                goal.margins[index].place.mistake(message).help("start from parameters that meet them")
            }
            other => goal.place.mistake(other.to_string()),
        })
    }
}

fn outcome(goal: &Goal, report: &Value) -> Result<Outcome> {
    let objective = Outcome::new(goal.objective.evaluate(report)?);
    goal.conditions.iter().try_fold(objective, |outcome, condition| {
        let margin = condition.difference.evaluate(report)?;
        Ok(if condition.is_equality { outcome.zero(margin) } else { outcome.nonnegative(margin) })
    })
}

/// The slopes of the outcome by each varied parameter. Where there are none, the search takes differences.
fn slopes<const D: usize>(runner: &Runner<D>, goal: &Goal, case: &Case<D>) -> Vec<Option<Slopes>> {
    let mut counted = 0;
    let of_rates = |rates: Result<Rates>| {
        let Rates { report, scale, own_updates, shared_updates, .. } = rates.ok()?;
        let slopes = goal.queries().map(|query| query.rate(&case.report, &report).unwrap_or(f64::NAN));
        // Each shared update is counted for the first parameter that needs it.
        let new = shared_updates.saturating_sub(counted);
        counted += new;
        Some(Slopes::new(slopes).scale(scale).solves(own_updates + new))
    };
    derivatives::by_each(runner, case, &goal.varied, &goal.varied).into_iter().map(of_rates).collect()
}

/// The report of the optimum, with how it was reached. `names` are those of the varied parameters.
fn describe<const D: usize>(best: &mut Optimum<Case<D>>, goal: &Goal, names: &[&str]) -> Value {
    let step = |iterate: &Iterate| {
        let parameters = report::named(names.iter().copied(), &iterate.parameters);
        json!({ "parameters": parameters, "objective": iterate.objective, "solves": iterate.solves })
    };
    let mut report = best.state.report.take();
    report["objective"] = best.objective.into();
    report["optimization"] = json!({
        "stop": best.stop.to_string(),
        "solves": best.solves,
        "history": Value::from_iter(best.history.iter().map(step)),
    });
    let reason = match best.stop {
        Stop::Converged => return report,
        Stop::Blocked => "better values lie towards invalid geometry; keep clear of it with `subject_to`",
        Stop::Stalled => "the objective is too rough to go on; tighten `tolerance`",
        Stop::Iterations => "it reached `max_iterations`",
        Stop::Infeasible => "no point nearby meets all the constraints",
        _ => "it was stopped",
    };
    report::warn(&mut report, [format!("the search did not converge: {reason}")]);
    let broken = best.broken.map(|index| &goal.conditions[index].difference.text);
    report::warn(&mut report, broken.map(|text| format!("the constraint `{text}` does not hold")));
    report
}

fn write_history(names: &[&str], history: &[Iterate], output: &mut dyn Write) -> io::Result<()> {
    const FIRST: [&str; 3] = ["step", "solves", "objective"];
    let parameters = names.iter().map(|name| csv::text(&parameter_heading(name, &FIRST)));
    let headings = FIRST.map(csv::text).into_iter().chain(parameters);
    writeln!(output, "{}", csv::row(headings))?;
    for (step, iterate) in history.iter().enumerate() {
        let numbers = [step as f64, iterate.solves as f64, iterate.objective];
        let cells = numbers.iter().chain(&iterate.parameters).copied().map(csv::number);
        writeln!(output, "{}", csv::row(cells))?;
    }
    Ok(())
}
