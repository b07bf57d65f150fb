//! `reskel drag` and `reskel capacitance`.

use reskel::geometry::Mesh;
use reskel::nalgebra::DMatrix;
use serde_json::{Value, json};

use super::solve::solve_and_report;
use super::task::Task;
use crate::cli::arguments::{Common, Matrix};
use crate::cli::case::Runner;
use crate::cli::failure::{Failure, Result};
use crate::cli::output::Writer;
use crate::cli::problem::Kind;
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

    /// `matrix` with the names of its rows, which hold these `quantities` of each boundary in turn.
    fn labelled(&self, matrix: &DMatrix<f64>, boundaries: &[&str], quantities: &[Quantity]) -> Value {
        let of_boundary = |name: &&str| match (self.kind, boundaries.len()) {
            (Kind::Laplace, _) => vec![name.to_string()],
            (_, count) => {
                let owner = if count == 1 { String::new() } else { format!("{name}.") };
                quantities
                    .iter()
                    .flat_map(Quantity::columns)
                    .map(|column| format!("{owner}{column}"))
                    .collect()
            }
        };
        let rows = Value::from_iter(matrix.row_iter().map(|row| Value::from_iter(row.iter().copied())));
        json!({ "labels": Value::from_iter(boundaries.iter().flat_map(of_boundary)), "matrix": rows })
    }
}

impl Task for MatrixTask<'_> {
    /// For a mesh, the problem of towing it along x, or of holding it at unit potential.
    fn source(&self, common: &Common) -> Result<Source> {
        let Matrix { scale, tolerance, .. } = *self.arguments;
        if !Mesh::is_mesh_file(&common.file) {
            if scale.or(tolerance).or(self.viscosity).is_some() {
                let failure = Failure::input("--scale, --tolerance and --viscosity are for a mesh");
                return Err(failure.help("a problem file has keys of the same names"));
            }
            return Source::read(&common.file);
        }
        let path =
            common.file.to_str().ok_or_else(|| Failure::input("the mesh's path must be valid Unicode"))?;
        let line =
            |key, value: Option<f64>| value.map(|value| format!("{key} = {value:e}\n")).unwrap_or_default();
        let lines = [
            format!("equation = \"{}\"\ndomain = \"exterior\"\n", self.kind.name()),
            line("viscosity", self.viscosity),
            line("tolerance", tolerance),
            // A JSON string is a TOML string too.
            format!("[[boundary]]\nname = \"body\"\nmesh = {}\n", Value::from(path)),
            line("scale", scale),
            if self.kind == Kind::Stokes { "velocity = [1, 0, 0]" } else { "value = 1" }.into(),
        ];
        Ok(Source::inline("the problem that the options describe", lines.concat()))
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
            let boundaries =
                Vec::from_iter(case.solver.solution().loads().iter().map(|(name, _)| name.as_str()));
            case.report[name] = self.labelled(&matrix, &boundaries, &quantity::of_load(self.kind, D));
            if self.kind == Kind::Stokes {
                let mobility = case.solver.mobility().map_err(|error| runner.explain(&error))?;
                case.report["mobility"] = self.labelled(&mobility, &boundaries, &quantity::of_motion(D));
            }
            Ok(())
        })
    }
}
