//! The lines of a sweep or a simulation, for people and for spreadsheets.

use std::collections::HashMap;

use reskel::file::failure::Result;
use reskel::file::problem::ProblemFile;
use reskel::file::query::{Query, leaves};
use reskel::file::report::{self, table};
use serde_json::Value;

use crate::cli::output::{Format, Handle, Journal, Writer, csv};

/// The sections of a report that a spreadsheet gets, in this order.
const RECORDED: [&str; 6] = ["parameters", "probes", "boundaries", "unknowns", "residual", "error_estimate"];
const MOST_SHOWN_BY_DEFAULT: usize = 4;
/// Enough for seven digits, a sign, a point and an exponent.
const NUMBER_WIDTH: usize = 13;

pub struct Tabulation {
    /// The field that tells the lines apart, and comes first.
    key: &'static str,
    varied: Vec<String>,
    /// What the table shows and the pictures draw.
    pub shown: Vec<Query>,
    /// The paths of a spreadsheet's numbers.
    recorded: Vec<String>,
    /// Which of `shown` are not among them.
    derived: Vec<usize>,
    /// The paths of the numbers that come last. Scripts may count columns, so the others keep their places.
    appended: Vec<String>,
}

impl Tabulation {
    /// The lines of a sweep over the parameters at the positions `varied`.
    pub fn new(file: &ProblemFile, varied: &[usize], asked: &[String]) -> Result<Self> {
        let outline = report::outline(file);
        let usual = match &file.goal {
            Some(goal) => vec![goal.objective.clone()],
            None => queries(default_paths(file, &outline, varied)),
        };
        let mut tabulation = Self::keyed("case", &outline, asked, usual)?;
        (tabulation.appended, tabulation.recorded) = std::mem::take(&mut tabulation.recorded)
            .into_iter()
            .partition(|path| path.starts_with("boundaries") && path.ends_with(".enclosed"));
        let varied = varied.iter().map(|&position| file.parameters.names()[position].clone()).collect();
        Ok(Self { varied, ..tabulation })
    }

    /// The lines of a simulation. They show the pose of the first free body, if there is one.
    pub fn of_frames(file: &ProblemFile, asked: &[String]) -> Result<Self> {
        let outline = report::frame_outline(file);
        let usual = match file.boundaries.iter().find(|boundary| boundary.is_free()) {
            Some(body) => {
                let pose =
                    ["position", "rotation"].map(|key| (key, outline["boundaries"][&body.name][key].clone()));
                let entry = Value::from_iter([(&body.name, Value::from_iter(pose))]);
                leaves(&entry, "boundaries").into_iter().map(|(path, _)| path).collect()
            }
            None => default_paths(file, &report::outline(file), &[]),
        };
        Self::keyed("time", &outline, asked, queries(usual))
    }

    fn keyed(key: &'static str, outline: &Value, asked: &[String], usual: Vec<Query>) -> Result<Self> {
        let shown = match asked {
            [] => usual,
            _ => asked.iter().map(|text| Query::from_option("--show", text)).collect::<Result<_>>()?,
        };
        for query in &shown {
            query.evaluate(outline)?;
        }
        let recorded = Vec::from_iter(recorded_numbers(outline).map(|(path, _)| path));
        let derived = (0..shown.len()).filter(|&k| !recorded.contains(&shown[k].text)).collect();
        Ok(Self { key, varied: Vec::new(), shown, recorded, derived, appended: Vec::new() })
    }

    /// Writes the reports of `journal` to those of `files` that take lines.
    pub fn write(&self, journal: &Journal, files: &[Handle], writer: &mut Writer) -> Result<()> {
        let tables = Vec::from_iter(
            files.iter().filter(|file| matches!(file.format, Format::Csv | Format::JsonLines)),
        );
        for &&file in &tables {
            // Even an empty heading begins the file, so that a run with no lines has one.
            let heading = if file.format == Format::Csv { self.csv_header() + "\n" } else { String::new() };
            writer.write(file, |output| output.write_all(heading.as_bytes()))?;
        }
        journal.replay(|report| {
            tables.iter().try_for_each(|&&file| {
                let line =
                    if file.format == Format::Csv { self.csv_row(&report) } else { report.to_string() };
                writer.write(file, |output| writeln!(output, "{line}"))
            })
        })
    }

    /// What standard output gets of `report`.
    pub fn line(&self, report: &Value, as_json: bool, is_first: bool) -> String {
        match (as_json, is_first) {
            (true, _) => report.to_string(),
            (false, true) => format!("{}\n{}", self.padded(&self.headings()), self.table_row(report)),
            (false, false) => self.table_row(report),
        }
    }

    /// The shown values, with NaN for those that the case lacks.
    pub fn values(&self, report: &Value) -> Vec<f64> {
        let value = |query: &Query| query.evaluate(report).ok().filter(|value| value.is_finite());
        self.shown.iter().map(|query| value(query).unwrap_or(f64::NAN)).collect()
    }

    fn headings(&self) -> Vec<String> {
        const LAST: [&str; 3] = ["residual", "recomputed", "seconds"];
        let varied =
            self.varied.iter().map(|name| parameter_heading(name, &[&[self.key][..], &LAST].concat()));
        let shown = self.shown.iter().map(|query| query.text.clone());
        let names = [self.key.into()].into_iter().chain(varied).chain(shown).chain(LAST.map(String::from));
        names.map(|name| table::cell(&name.into())).collect()
    }

    fn padded(&self, cells: &[String]) -> String {
        let least = |column| match column {
            0 if self.key == "case" => 6,
            _ if column <= self.varied.len() + self.shown.len() => NUMBER_WIDTH,
            _ => 0,
        };
        let widths =
            self.headings().into_iter().enumerate().map(|(k, name)| name.chars().count().max(least(k)));
        table::row(cells, &Vec::from_iter(widths))
    }

    fn table_row(&self, report: &Value) -> String {
        let mut cells = vec![table::cell(&report[self.key])];
        cells.extend(self.varied.iter().map(|name| table::cell(&report["parameters"][name])));
        if let Some(error) = report.get("error") {
            cells.push(format!("invalid: {}", table::cell(error)));
            return self.padded(&cells);
        }
        cells.extend(self.values(report).into_iter().map(|value| table::cell(&value.into())));
        let seconds: f64 = leaves(&report["seconds"], "").iter().map(|(_, seconds)| seconds).sum();
        cells.push(table::number(report["residual"].as_f64().unwrap_or(f64::NAN), 2));
        cells.push(format!("{}/{}", report["boxes"]["recomputed"], report["boxes"]["total"]));
        cells.push(format!("{seconds:.3}"));
        self.padded(&cells)
    }

    fn csv_header(&self) -> String {
        let recorded = self.recorded.iter().map(String::as_str);
        let derived = self.derived.iter().map(|&k| self.shown[k].text.as_str());
        let names = [self.key].into_iter().chain(recorded).chain(derived).chain(["warnings", "error"]);
        let names = Vec::from_iter(names.chain(self.appended.iter().map(String::as_str)));
        let heading = |(column, &path): (usize, &&str)| match path.strip_prefix("parameters.") {
            Some(name) if column <= self.recorded.len() => parameter_heading(name, &names),
            _ => path.into(),
        };
        csv::row(names.iter().enumerate().map(heading).map(|name| csv::text(&name)))
    }

    fn csv_row(&self, report: &Value) -> String {
        let (numbers, shown) = (HashMap::<_, _>::from_iter(recorded_numbers(report)), self.values(report));
        let number = |path: &String| numbers.get(path).copied().unwrap_or(f64::NAN);
        let (recorded, appended) = (self.recorded.iter().map(number), self.appended.iter().map(number));
        let numbers = recorded.chain(self.derived.iter().map(|&k| shown[k])).map(csv::number);
        let warnings = Vec::from_iter(report::warnings(report)).join("; ");
        let remarks = [&warnings, report["error"].as_str().unwrap_or_default()].map(csv::text);
        csv::row(
            [report[self.key].to_string()]
                .into_iter()
                .chain(numbers)
                .chain(remarks)
                .chain(appended.map(csv::number)),
        )
    }
}

/// A parameter goes by its bare name, or by its path where that is among the `other` headings. `--cases` reads both.
pub fn parameter_heading(name: &str, other: &[&str]) -> String {
    if other.contains(&name) { format!("parameters.{name}") } else { name.into() }
}

fn queries(paths: Vec<String>) -> Vec<Query> {
    paths.iter().filter_map(|path| Query::from_option("--show", path).ok()).collect()
}

fn recorded_numbers(report: &Value) -> impl Iterator<Item = (String, f64)> {
    RECORDED.into_iter().flat_map(|section| leaves(&report[section], section))
}

/// The load or motion of the first boundary that a varied parameter changes, and then the first probe's field.
fn default_paths(file: &ProblemFile, outline: &Value, varied: &[usize]) -> Vec<String> {
    let moved =
        file.boundaries.iter().find(|boundary| varied.iter().any(|&position| boundary.uses(position)));
    let boundary = moved.or(file.boundaries.last()).map(|boundary| ("boundaries", &boundary.name));
    let probe = file.probes.first().map(|(name, _)| ("probes", name));
    let paths = boundary.into_iter().chain(probe).flat_map(|(section, name)| {
        let mut entry = outline[section][name].clone();
        if let Some(fields) = entry.as_object_mut() {
            // The load on a free or floating body is the one that was applied.
            let given: &[&str] = if fields.contains_key("spin") {
                &["force", "torque"]
            } else if fields.contains_key("enclosed") && fields.contains_key("value") {
                &["flux"]
            } else {
                &[]
            };
            // A boundary with parts is shown by their flows or fluxes, in place of its own load.
            if let Some(Value::Object(parts)) = fields.get_mut("parts") {
                let parts = parts.values_mut().filter_map(Value::as_object_mut);
                parts.for_each(|part| part.retain(|key, _| key != "force" && key != "torque"));
                fields.retain(|key, _| !["force", "torque", "flux"].contains(&key.as_str()));
            }
            fields.retain(|key, _| !["point", "enclosed"].iter().chain(given).any(|hidden| hidden == key));
        }
        leaves(&Value::from_iter([(name, entry)]), section)
    });
    paths.map(|(path, _)| path).take(MOST_SHOWN_BY_DEFAULT).collect()
}
