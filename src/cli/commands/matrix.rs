//! `reskel drag` and `reskel capacitance`.

use reskel::file::case::Runner;
use reskel::file::failure::{Failure, Result};
use reskel::file::matrices::{self, AroundMesh};
use reskel::file::problem::Kind;
use reskel::file::source::Source;
use reskel::geometry::{Mesh, Soup};

use super::solve::solve_and_report;
use super::task::{Input, Task, read_problem};
use crate::cli::arguments::{Common, Matrix};
use crate::cli::output::Writer;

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

impl Task for MatrixTask<'_> {
    fn input(&self, common: &Common) -> Result<Input> {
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
            return read_problem(common);
        }
        let path =
            common.file.to_str().ok_or_else(|| Failure::input("the mesh's path must be valid Unicode"))?;
        let soup = split.then(|| Soup::read(path)).transpose();
        let soup = soup.map_err(|error| Failure::input(format!("{path}: {error}")))?;
        let problem = AroundMesh { kind: self.kind, mesh: path, scale, tolerance, viscosity: self.viscosity };
        let source = Source { is_generated: true, ..Source::inline(path, problem.text(soup.as_ref())) };
        Ok(Input { source, meshes: Vec::from_iter(soup.map(|soup| (path.to_owned(), soup))) })
    }

    fn run<const D: usize>(&self, runner: Runner<D>, writer: Writer) -> Result<()> {
        matrices::check(runner.file, self.kind)?;
        solve_and_report(runner, writer, &self.arguments.files, self.arguments.common.json, |runner, case| {
            case.report = matrices::report_with(runner, case)?;
            Ok(())
        })
    }
}
