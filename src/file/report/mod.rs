//! The report of a solved case: a JSON tree, from which tables for people are drawn too.

mod boundaries;
mod frame;
pub mod table;

use crate::Solution;
use crate::clock::timed;
use nalgebra::Point;
use serde_json::{Map, Value, json};

pub use frame::{Effort, Pose, describe_frame, frame_outline, free_poses, poses};

use super::problem::{Instance, ProblemFile};
use super::quantity;

/// Fields are only ever added within one version.
pub const VERSION: u32 = 1;

const PHASES: [&str; 5] = ["setup", "factor", "solve", "check", "evaluate"];

/// Measurements of one case, in the order in which the report lists them.
#[derive(Default)]
struct Figures {
    unknowns: usize,
    residual: f64,
    error_estimate: f64,
    boxes: usize,
    recomputed_boxes: usize,
    /// One for each of the [`PHASES`].
    seconds: [f64; PHASES.len()],
    factor_bytes: usize,
    warnings: Vec<String>,
}

/// The report of `solution`, with its probes at `points`. `setup` is the time that was spent before the solver began.
#[inline(never)]
pub fn describe<const D: usize>(
    file: &ProblemFile,
    instance: &Instance<D>,
    points: &[Point<f64, D>],
    solution: &Solution<D>,
    setup: f64,
) -> Value {
    let mut evaluate = 0.0;
    let (fields, boundaries) =
        timed(&mut evaluate, || (solution.fields(points), boundaries::describe(file, instance, solution)));
    let probes = points.iter().zip(&fields);
    let probes =
        probes.map(|(point, field)| (point.coords.as_slice(), field.as_ref().map(quantity::field_numbers)));
    let report = solution.report();
    let seconds = &report.seconds;
    let figures = Figures {
        unknowns: report.unknowns,
        residual: report.residual,
        error_estimate: report.error_estimate,
        boxes: report.boxes,
        recomputed_boxes: report.recomputed_boxes,
        seconds: [setup + seconds.setup, seconds.factor, seconds.solve, seconds.check, evaluate],
        factor_bytes: report.factor_bytes,
        warnings: report.warnings.clone(),
    };
    let mut whole = assemble(file, &instance.values, &figures, &Vec::from_iter(probes), boundaries);
    if !report.notes.is_empty() {
        whole["notes"] = report.notes.clone().into();
    }
    whole
}

/// Extends the accuracy, the warnings and the times of `report` to a further solve, whose warnings start with `place`.
pub fn cover(report: &mut Value, further: &crate::Report, place: &str) {
    let combine = |figure: &mut Value, other: f64, how: fn(f64, f64) -> f64| {
        *figure = how(figure.as_f64().unwrap_or(0.0), other).into();
    };
    combine(&mut report["residual"], further.residual, f64::max);
    combine(&mut report["error_estimate"], further.error_estimate, f64::max);
    let crate::Seconds { setup, factor, solve, check, .. } = further.seconds;
    for (phase, seconds) in [("setup", setup), ("factor", factor), ("solve", solve), ("check", check)] {
        combine(&mut report["seconds"][phase], seconds, std::ops::Add::add);
    }
    warn(report, further.warnings.iter().map(|warning| format!("{place}, {warning}")));
}

/// Adds to the warnings of `report`.
pub fn warn(report: &mut Value, further: impl IntoIterator<Item = String>) {
    if let Some(warnings) = report["warnings"].as_array_mut() {
        warnings.extend(further.into_iter().map(Value::from));
    }
}

/// Makes `key` the first field of `report`.
pub fn prepend(report: &mut Value, key: &str, value: impl Into<Value>) {
    if let Some(fields) = report.as_object_mut() {
        fields.shift_insert(0, key.into(), value.into());
    }
}

/// A report of zeros with every field that any case of `file` can have, to check paths before solving.
pub fn outline(file: &ProblemFile) -> Value {
    let zeros = vec![0.0; quantity::total_size(&quantity::of_field(file.kind, file.dimension))];
    let probes = vec![(&[0.0; 3][..file.dimension], Some(zeros)); file.probes.len()];
    let values = vec![0.0; file.parameters.names().len()];
    assemble(file, &values, &Figures::default(), &probes, boundaries::outline(file))
}

fn assemble(
    file: &ProblemFile,
    values: &[f64],
    figures: &Figures,
    probes: &[(&[f64], Option<Vec<f64>>)],
    boundaries: Map<String, Value>,
) -> Value {
    let field = quantity::of_field(file.kind, file.dimension);
    let probes = file.probes.iter().zip(probes).map(|((name, _), (point, numbers))| {
        let mut probe = Map::new();
        probe.insert("point".into(), (*point).into());
        probe.insert("inside".into(), numbers.is_some().into());
        if let Some(numbers) = numbers {
            probe.append(&mut quantity::to_json(&field, numbers));
        }
        (name, probe)
    });
    json!({
        "version": VERSION,
        "equation": file.kind.name(),
        "dimension": file.dimension,
        "parameters": named(file.parameters.names(), values),
        "unknowns": figures.unknowns,
        "residual": figures.residual,
        "error_estimate": figures.error_estimate,
        "boxes": { "total": figures.boxes, "recomputed": figures.recomputed_boxes },
        "seconds": named(PHASES, &figures.seconds),
        "factor_bytes": figures.factor_bytes,
        "probes": Value::from_iter(probes),
        "boundaries": boundaries,
        "warnings": figures.warnings,
    })
}

/// An object of numbers.
pub fn named(names: impl IntoIterator<Item = impl Into<String>>, numbers: &[f64]) -> Value {
    names.into_iter().zip(numbers.iter().copied()).collect()
}

pub fn warnings(report: &Value) -> impl Iterator<Item = &str> {
    report["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str)
}

/// What was left out of its geometry.
pub fn notes(report: &Value) -> impl Iterator<Item = &str> {
    report["notes"].as_array().into_iter().flatten().filter_map(Value::as_str)
}
