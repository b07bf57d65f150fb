//! Problems, and the meshes in them.

use std::ops::ControlFlow;
use std::path::PathBuf;

use numpy::PyReadonlyArray2;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use reskel::file::matrices::AroundMesh;
use reskel::file::problem::Kind;
use reskel::file::{self, Document, Host, Reader};
use reskel::geometry;
use reskel::simulation::Simulation;

use crate::solution::{Solution, Solved};
use crate::workers::{Job, Workers};

pub type Parameters = Vec<(String, f64)>;

pub fn borrowed(parameters: &Parameters) -> Vec<(&str, f64)> {
    parameters.iter().map(|(name, value)| (name.as_str(), *value)).collect()
}

pub fn exception(error: file::Error) -> PyErr {
    if error.is_bad_input() { bad_input(error) } else { PyRuntimeError::new_err(error.to_string()) }
}

pub fn bad_input(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
pub struct Soup(geometry::Soup);

#[pymethods]
impl Soup {
    /// Both have three columns.
    #[new]
    fn new(vertices: PyReadonlyArray2<f64>, triangles: PyReadonlyArray2<usize>) -> PyResult<Self> {
        let (vertices, triangles) = (vertices.as_array(), triangles.as_array());
        let points = vertices.rows().into_iter().map(|row| [row[0], row[1], row[2]]);
        let corners = triangles.rows().into_iter().map(|row| [row[0], row[1], row[2]]);
        geometry::Soup::new(points, corners).map(Self).map_err(bad_input)
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> PyResult<Self> {
        let read = move || {
            geometry::Soup::read(&path).map_err(|error| bad_input(format!("{}: {error}", path.display())))
        };
        Workers::new(None).run(py, read).map(Self)
    }

    #[staticmethod]
    fn is_file(path: PathBuf) -> bool {
        geometry::Mesh::is_mesh_file(path)
    }
}

/// The text of the problem that `reskel drag` or `reskel capacitance` makes of a `mesh`.
#[pyfunction]
pub fn problem_around(
    mesh: &str,
    is_flow: bool,
    split: Option<&Soup>,
    scale: Option<f64>,
    tolerance: Option<f64>,
    viscosity: Option<f64>,
) -> String {
    let kind = if is_flow { Kind::Stokes } else { Kind::Laplace };
    AroundMesh { kind, mesh, scale, tolerance, viscosity }.text(split.map(|soup| &soup.0))
}

#[pyclass(frozen)]
#[derive(Clone)]
pub struct Problem {
    pub document: Document,
    pub workers: Workers,
    host: Host,
}

#[pymethods]
impl Problem {
    /// From the file at `path`, or from a program's `text` whose paths start there.
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        text: Option<String>,
        meshes: Vec<(String, Soup)>,
        threads: Option<usize>,
        max_memory: Option<u64>,
    ) -> PyResult<Self> {
        let workers = Workers::new(threads);
        let host = Host::default().observer(workers.observer()).max_memory(max_memory.unwrap_or(u64::MAX));
        let reader =
            meshes.into_iter().fold(Reader::default(), |reader, (name, soup)| reader.mesh(name, soup.0));
        let read = move || match text {
            Some(text) => reader.folder(path).generated().parse(&text),
            None => reader.read(path),
        };
        Ok(Self { document: workers.run(py, || read().map_err(exception))?, workers, host })
    }

    #[getter]
    fn dimension(&self) -> usize {
        self.document.dimension()
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.document.notes()
    }

    fn solve(&self, py: Python, parameters: Parameters) -> PyResult<Solution> {
        let Self { document, host, .. } = self.clone();
        let case =
            self.workers.run(py, move || document.solve(&borrowed(&parameters), &host).map_err(exception))?;
        Ok(Solution { problem: self.clone(), solved: Solved::Case(case) })
    }

    fn simulate(&self, until: f64, frames: usize, parameters: Parameters) -> PyResult<Frames> {
        let Self { document, host, .. } = self.clone();
        let job = self.workers.start(move |sender| {
            let hand_over =
                |frame| sender.send(Ok(Some(frame))).map_or(ControlFlow::Break(()), ControlFlow::Continue);
            let ended =
                document.simulate(&borrowed(&parameters), &Simulation::new(until, frames), &host, hand_over);
            drop(sender.send(ended.map(|()| None).map_err(exception)));
        })?;
        Ok(Frames { problem: self.clone(), job })
    }
}

/// A simulation, which runs one frame ahead of its reader.
#[pyclass(frozen)]
pub struct Frames {
    problem: Problem,
    job: Job<PyResult<Option<file::Frame>>>,
}

#[pymethods]
impl Frames {
    fn next(&self, py: Python) -> PyResult<Option<Solution>> {
        let frame = self.job.next(py)??;
        Ok(frame.map(|frame| Solution { problem: self.problem.clone(), solved: Solved::Frame(frame) }))
    }
}
