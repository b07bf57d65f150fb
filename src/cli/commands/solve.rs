//! `reskel solve`.

use reskel::file::case::{Case, Runner};
use reskel::file::derivatives;
use reskel::file::failure::Result;

use super::task::Task;
use crate::cli::arguments::{FieldFiles, Solve};
use crate::cli::output::{FieldOutputs, Writer};

impl Task for Solve {
    fn run<const D: usize>(&self, runner: Runner<D>, writer: Writer) -> Result<()> {
        let (console, mut positions) = (writer.console, Vec::new());
        for name in &self.derivatives {
            let position = runner.file.parameters.position(name.trim())?;
            if !positions.contains(&position) {
                positions.push(position);
            }
        }
        solve_and_report(runner, writer, &self.files, self.common.json, |runner, case| {
            if positions.is_empty() {
                return Ok(());
            }
            console.begin("differentiating");
            case.report = derivatives::report_with(runner, case, &positions, &[])?;
            Ok(())
        })
    }
}

/// Solves the problem as it stands, lets `extend` add to its report, and writes the files and the report.
pub fn solve_and_report<const D: usize>(
    runner: Runner<D>,
    mut writer: Writer,
    files: &FieldFiles,
    as_json: bool,
    extend: impl FnOnce(&Runner<D>, &mut Case<D>) -> Result<()>,
) -> Result<()> {
    let (file, console) = (runner.file, writer.console);
    let outputs = FieldOutputs::prepare::<D>(files, &mut writer)?;
    console.begin("solving");
    let runner = runner.watched({
        let console = console.clone();
        move |progress| {
            console.factor(progress);
            console.fill_bar(progress.done, progress.total);
        }
    });
    let mut case = runner.solve(file.parameters.values(&[], &[])?, None)?;
    extend(&runner, &mut case)?;
    let report = case.report.take();
    outputs.write(file, case, None, &mut writer)?;
    writer.commit()?;
    console.report(&report, as_json)
}
