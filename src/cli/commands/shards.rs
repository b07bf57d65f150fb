//! The files of the shards of one sweep.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use reskel::file::failure::{Failure, Result};
use reskel::file::problem::Parameters;
use reskel::study::Shard;
use serde_json::Value;

use super::cases::Cases;
use crate::cli::console::Console;
use crate::cli::launcher::{REPEAT_A_TASK, Share};
use crate::cli::output::folder_of;

/// All ranks are given the same options, so each puts its number into the names of its files.
pub fn own_name(path: &Path, number: Option<usize>) -> PathBuf {
    match (number, path.extension()) {
        (Some(number), Some(extension)) => path.with_extension(format!("{number}.{}", extension.display())),
        _ => path.into(),
    }
}

/// Looks beside `output` for the files of a run in more shards.
///
/// Part of an array that is submitted again looks like a smaller array. It would write other cases over the files of
/// the tasks that had finished, and so is refused. A launcher always runs all its shards.
pub fn check_earlier_split(
    output: &Path,
    share: &Share,
    cases: &Cases,
    parameters: &Parameters,
    console: &Console,
) -> Result<()> {
    let ends_early = |&number: &usize| {
        let due = Shard::new(number - 1, share.count).map_or(0, |shard| shard.range(cases.count).end);
        last_case(&own_name(output, Some(number)), cases, parameters).is_some_and(|last| last + 1 < due)
    };
    let finer =
        || [share.number, 1].into_iter().find(ends_early).map(|number| own_name(output, Some(number)));
    let Some(path) = beyond(output, share.count).or_else(|| share.is_in_array.then(finer)?) else {
        return Ok(());
    };
    let message =
        format!("{} is from a run in more shards than the {} of this one", path.display(), share.count);
    if share.is_in_array {
        return Err(
            Failure::input(message).help(format!("{REPEAT_A_TASK}; to start anew, move the old files away"))
        );
    }
    if share.number == 1 {
        console.tell(format!("warning: {message}, and does not join with its files"));
    }
    Ok(())
}

/// The output or the journal of a shard whose number is past `count`.
fn beyond(output: &Path, count: usize) -> Option<PathBuf> {
    let (stem, extension) = (output.file_stem()?.to_str()?, output.extension()?.to_str()?);
    let number = |name: &str| {
        let (number, rest) = name.strip_prefix(stem)?.strip_prefix('.')?.split_once('.')?;
        let rest = rest.strip_prefix(extension)?;
        number.parse::<usize>().ok().filter(|_| rest.is_empty() || rest.ends_with(".partial"))
    };
    let entries = fs::read_dir(folder_of(output)).ok()?.flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    names.filter(|name| number(name) > Some(count)).min().map(|name| output.with_file_name(name))
}

/// The number of the last row of the table at `path`, if that row is one of these `cases`.
fn last_case(path: &Path, cases: &Cases, parameters: &Parameters) -> Option<usize> {
    let (file, extension) = (File::open(path).ok()?, path.extension()?.to_ascii_lowercase());
    // The number of the case, and then all the parameters.
    let row: Vec<Option<f64>> = match extension.to_str()? {
        "csv" => {
            let last =
                csv::Reader::from_reader(file).into_records().map_while(|record| record.ok()).last()?;
            last.iter().map(|cell| cell.parse().ok()).collect()
        }
        "jsonl" => {
            let last = BufReader::new(file).lines().map_while(|line| line.ok()).last()?;
            let report: Value = serde_json::from_str(&last).ok()?;
            let values = parameters.names().iter().map(|name| &report["parameters"][name]);
            [&report["case"]].into_iter().chain(values).map(Value::as_f64).collect()
        }
        _ => return None,
    };
    let number = Some((*row.first()?)? as usize).filter(|&number| number < cases.count)?;
    let mut varied = cases.varied.iter().zip(cases.case(number));
    varied.all(|(&position, value)| row.get(1 + position) == Some(&Some(value))).then_some(number)
}
