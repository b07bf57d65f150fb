//! What capacitance, resistance and mobility matrices add to a report.

use nalgebra::DMatrix;
use serde_json::{Value, json};

use super::case::{Case, Runner};
use super::failure::{Failure, Result};
use super::problem::{Kind, ProblemFile};
use super::quantity::{self, Quantity};
use super::report;
use crate::Solver;
use crate::geometry::Soup;
use crate::sorting::sort_by;

fn name(kind: Kind) -> &'static str {
    if kind == Kind::Stokes { "resistance" } else { "capacitance" }
}

/// The problem of towing a mesh along x, or of holding it at unit potential.
pub struct AroundMesh<'a> {
    pub kind: Kind,
    pub mesh: &'a str,
    pub scale: Option<f64>,
    pub tolerance: Option<f64>,
    pub viscosity: Option<f64>,
}

impl AroundMesh<'_> {
    /// Its text, with a boundary for each separate body if it is given the `split` triangles.
    pub fn text(&self, split: Option<&Soup>) -> String {
        // TOML spells `NaN` in lower case.
        let line = |key, value: Option<f64>| {
            value.map(|value| format!("{key} = {value:e}\n").to_lowercase()).unwrap_or_default()
        };
        let mut groups = Vec::from_iter(split.into_iter().flat_map(Soup::split).map(|(name, _)| Some(name)));
        if groups.is_empty() {
            groups.push(None);
        }
        // A JSON string is a TOML string too.
        let boundary = |group: Option<String>| {
            let (name, mesh) = (Value::from(group.as_deref().unwrap_or("body")), Value::from(self.mesh));
            let group = group.map(|_| format!("group = {name}\n")).unwrap_or_default();
            let condition = if self.kind == Kind::Stokes { "velocity = [1, 0, 0]" } else { "value = 1" };
            format!(
                "[[boundary]]\nname = {name}\nmesh = {mesh}\n{group}{}{condition}\n",
                line("scale", self.scale)
            )
        };
        let lines = [
            format!("equation = \"{}\"\ndomain = \"exterior\"\n", self.kind.name()),
            line("viscosity", self.viscosity),
            line("tolerance", self.tolerance),
            groups.into_iter().map(boundary).collect(),
        ];
        lines.concat()
    }
}

/// Refuses a `file` that is not of the `kind` whose matrix is wanted.
pub fn check(file: &ProblemFile, kind: Kind) -> Result<()> {
    if file.kind == kind {
        return Ok(());
    }
    Err(Failure::input(format!("a {} matrix needs `equation = \"{}\"`", name(kind), kind.name())))
}

/// The report of `case`, with the matrices of its equation.
#[inline(never)]
pub fn report_with<const D: usize>(
    runner: &Runner<D>,
    Case { solver, report, .. }: &Case<D>,
) -> Result<Value> {
    let (kind, mut whole) = (runner.file.kind, report.clone());
    let solved =
        if kind == Kind::Stokes { solver.resistance_with_report() } else { solver.capacitance_with_report() };
    let (matrix, quality) = solved.map_err(|error| runner.explain(&error))?;
    report::cover(&mut whole, &quality, &format!("in the {} matrix", name(kind)));
    if kind == Kind::Stokes {
        whole[name(kind)] = of_bodies(&matrix, solver, &quantity::of_load(kind, D));
        let mobility = solver.mobility().map_err(|error| runner.explain(&error))?;
        whole["mobility"] = of_bodies(&mobility, solver, &quantity::of_motion(D));
    } else {
        whole[name(kind)] = of_electrodes(&matrix, &solver.electrodes(), runner.file);
    }
    Ok(whole)
}

fn labelled(matrix: &DMatrix<f64>, labels: &[String]) -> Value {
    let rows = Value::from_iter(matrix.row_iter().map(|row| Value::from_iter(row.iter().copied())));
    json!({ "labels": labels, "matrix": rows })
}

/// A matrix whose rows hold these `quantities` of each boundary in turn. A plane has none.
fn of_bodies<const D: usize>(matrix: &DMatrix<f64>, solver: &Solver<D>, quantities: &[Quantity]) -> Value {
    let bodies = &solver.solution().loads()[..matrix.nrows() / quantity::total_size(quantities)];
    let mut labels = Vec::new();
    for (name, _) in bodies {
        let owner = if bodies.len() == 1 { String::new() } else { format!("{name}.") };
        for quantity in quantities {
            for column in quantity.columns() {
                labels.push(format!("{owner}{column}"));
            }
        }
    }
    labelled(matrix, &labels)
}

/// The capacitance matrix, with its electrodes in the order of `file`.
fn of_electrodes(
    matrix: &DMatrix<f64>,
    electrodes: &[(String, Option<String>)],
    file: &ProblemFile,
) -> Value {
    let names = file.boundary_names();
    let places =
        Vec::from_iter(electrodes.iter().map(|(owner, _)| names.iter().position(|name| name == owner)));
    let mut order = Vec::from_iter(0..electrodes.len());
    sort_by(&mut order, &|&a, &b| places[a].cmp(&places[b]));
    let labels = order.iter().map(|&row| match &electrodes[row] {
        (boundary, Some(part)) => format!("{boundary}.{part}"),
        (boundary, None) => boundary.clone(),
    });
    labelled(&matrix.select_rows(&order).select_columns(&order), &Vec::from_iter(labels))
}
