//! `reskel drag` and `reskel capacitance`.

use reskel::Solver;
use reskel::geometry::{Mesh, Soup};
use reskel::nalgebra::DMatrix;
use serde_json::{Value, json};

use super::solve::solve_and_report;
use super::task::Task;
use crate::cli::arguments::{Common, Matrix};
use crate::cli::case::Runner;
use crate::cli::failure::{Failure, Result};
use crate::cli::output::Writer;
use crate::cli::problem::{Kind, ProblemFile};
use crate::cli::quantity::{self, Quantity};
use crate::cli::report;
use crate::cli::source::Source;

pub struct MatrixTask<'a> {
    arguments: &'a Matrix,
    kind: Kind,
    viscosity: Option<f64>,
}

impl<'a> MatrixTask<'a> {
    pub fn drag(arguments: &'a Matrix, viscosity: Option<f64>) -> Self {
        Self { arguments, kind: Kind::Stokes, viscosity }
    }

    pub fn capacitance(arguments: &'a Matrix) -> Self {
        Self { arguments, kind: Kind::Laplace, viscosity: None }
    }
}

fn labelled(matrix: &DMatrix<f64>, labels: impl Iterator<Item = String>) -> Value {
    let rows = Value::from_iter(matrix.row_iter().map(|row| Value::from_iter(row.iter().copied())));
    json!({ "labels": Value::from_iter(labels), "matrix": rows })
}

/// A matrix whose rows hold these `quantities` of each boundary in turn. A plane has none.
fn of_bodies<const D: usize>(matrix: &DMatrix<f64>, solver: &Solver<D>, quantities: &[Quantity]) -> Value {
    let bodies = &solver.solution().loads()[..matrix.nrows() / quantity::total_size(quantities)];
    let labels = bodies.iter().flat_map(|(name, _)| {
        let owner = if bodies.len() == 1 { String::new() } else { format!("{name}.") };
        quantities.iter().flat_map(Quantity::columns).map(move |column| format!("{owner}{column}"))
    });
    labelled(matrix, labels)
}

/// The capacitance matrix, with its electrodes in the order of `file`.
fn of_electrodes<const D: usize>(matrix: &DMatrix<f64>, solver: &Solver<D>, file: &ProblemFile) -> Value {
    let (electrodes, names) = (solver.electrodes(), file.boundary_names());
    let mut order = Vec::from_iter(0..electrodes.len());
    order.sort_by_cached_key(|&row| names.iter().position(|&name| name == electrodes[row].0));
    let labels = order.iter().map(|&row| match &electrodes[row] {
        (boundary, Some(part)) => format!("{boundary}.{part}"),
        (boundary, None) => boundary.clone(),
    });
    labelled(&matrix.select_rows(&order).select_columns(&order), labels)
}

impl Task for MatrixTask<'_> {
    /// For a mesh, the problem of towing it along x, or of holding it at unit potential.
    fn source(&self, common: &Common) -> Result<Source> {
        let Matrix { scale, tolerance, split, .. } = *self.arguments;
        if !Mesh::is_mesh_file(&common.file) {
            if scale.or(tolerance).or(self.viscosity).is_some() {
                let failure = Failure::input("--scale, --tolerance and --viscosity are for a mesh");
                return Err(failure.help("a problem file has keys of the same names"));
            }
            if split {
                let failure = Failure::input("--split is for a mesh");
                return Err(failure.help("in a problem file, give each boundary the `mesh` and a `group`"));
            }
            return Source::read(&common.file);
        }
        let path =
            common.file.to_str().ok_or_else(|| Failure::input("the mesh's path must be valid Unicode"))?;
        let line =
            |key, value: Option<f64>| value.map(|value| format!("{key} = {value:e}\n")).unwrap_or_default();
        let mut names = Vec::new();
        if split {
            let soup = Soup::read(path).map_err(|error| Failure::input(format!("{path}: {error}")))?;
            names.extend(soup.split().into_iter().map(|(name, _)| Some(name)));
        }
        names.extend(names.is_empty().then_some(None));
        // A JSON string is a TOML string too.
        let boundary = |group: Option<String>| {
            let name = Value::from(group.as_deref().unwrap_or("body"));
            let group = group.map(|_| format!("group = {name}\n")).unwrap_or_default();
            let condition = if self.kind == Kind::Stokes { "velocity = [1, 0, 0]" } else { "value = 1" };
            format!(
                "[[boundary]]\nname = {name}\nmesh = {}\n{group}{}{condition}\n",
                Value::from(path),
                line("scale", scale)
            )
        };
        let lines = [
            format!("equation = \"{}\"\ndomain = \"exterior\"\n", self.kind.name()),
            line("viscosity", self.viscosity),
            line("tolerance", tolerance),
            names.into_iter().map(boundary).collect(),
        ];
        Ok(Source { is_generated: true, ..Source::inline(path, lines.concat()) })
    }

    fn run<const D: usize>(&self, runner: Runner<D>, writer: Writer) -> Result<()> {
        let name = if self.kind == Kind::Stokes { "resistance" } else { "capacitance" };
        if runner.file.kind != self.kind {
            return Err(Failure::input(format!(
                "a {name} matrix needs `equation = \"{}\"`",
                self.kind.name()
            )));
        }
        solve_and_report(runner, writer, &self.arguments.files, self.arguments.common.json, |runner, case| {
            let solved = match self.kind {
                Kind::Stokes => case.solver.resistance_with_report(),
                _ => case.solver.capacitance_with_report(),
            };
            let (matrix, quality) = solved.map_err(|error| runner.explain(&error))?;
            report::cover(&mut case.report, &quality, &format!("in the {name} matrix"));
            if self.kind == Kind::Laplace {
                case.report[name] = of_electrodes(&matrix, &case.solver, runner.file);
            } else {
                case.report[name] = of_bodies(&matrix, &case.solver, &quantity::of_load(self.kind, D));
                let mobility = case.solver.mobility().map_err(|error| runner.explain(&error))?;
                case.report["mobility"] = of_bodies(&mobility, &case.solver, &quantity::of_motion(D));
            }
            Ok(())
        })
    }
}
