//! A solved case, or a frame of a simulation.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use reskel::file::problem::Kind;
use reskel::file::quantity::{self, Quantity};
use reskel::file::serde_json::Value;
use reskel::file::{Case, Error, Frame};
use reskel::nalgebra::Point;
use reskel::{Solver, Trace};

use crate::problem::{Parameters, Problem, borrowed, exception};

type Flat<'py, T = f64> = Bound<'py, PyArray1<T>>;

/// A boundary's name, vertices, cells and values.
type FlatTrace<Numbers, Indices> = (String, Numbers, Indices, Numbers);

/// The name of a quantity, its axes, and 2 if it is complex or else 1.
type Layout = (&'static str, usize, usize);

fn layout(quantity: Quantity) -> Layout {
    (quantity.name, quantity.axes, quantity.parts())
}

#[derive(Clone)]
pub enum Solved {
    Case(Case),
    Frame(Frame),
}

impl Solved {
    fn solver<const D: usize>(&self) -> &Solver<D> {
        let solver = match self {
            Self::Case(case) => case.solver(),
            Self::Frame(frame) => frame.solver(),
        };
        solver.expect("callers go by the problem's dimension")
    }

    fn sample<const D: usize>(&self, kind: Kind, coordinates: &[f64]) -> Vec<f64> {
        let points = Vec::from_iter(coordinates.chunks_exact(D).map(Point::from_slice));
        quantity::sample(kind, self.solver::<D>().solution(), &points)
    }

    fn traces<const D: usize>(&self) -> Vec<FlatTrace<Vec<f64>, Vec<usize>>> {
        let flat = |Trace { name, vertices, cells, values, .. }: Trace<D>| {
            (name, vertices.iter().flat_map(Point::iter).copied().collect(), cells.into_flattened(), values)
        };
        self.solver().solution().traces().into_iter().map(flat).collect()
    }
}

#[pyclass(frozen)]
pub struct Solution {
    pub problem: Problem,
    pub solved: Solved,
}

impl Solution {
    fn on_case<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Case) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let Solved::Case(case) = self.solved.clone() else {
            return Err(PyTypeError::new_err("a frame of a simulation is no case"));
        };
        self.problem.workers.run(py, move || work(&case).map_err(exception))
    }

    fn kind(&self) -> Kind {
        self.problem.document.file().kind
    }
}

/// Reports cross as JSON, and arrays flat.
#[pymethods]
impl Solution {
    #[getter]
    fn dimension(&self) -> usize {
        self.problem.document.dimension()
    }

    fn report(&self) -> String {
        match &self.solved {
            Solved::Case(case) => case.report().to_string(),
            Solved::Frame(frame) => frame.report().to_string(),
        }
    }

    fn field_layout(&self) -> [Layout; 2] {
        quantity::of_field(self.kind(), self.dimension()).map(layout)
    }

    fn field<'py>(&self, py: Python<'py>, points: PyReadonlyArray2<f64>) -> PyResult<Flat<'py>> {
        let (solved, kind) = (self.solved.clone(), self.kind());
        let coordinates = Vec::from_iter(points.as_array().iter().copied());
        let sample = if self.dimension() == 2 { Solved::sample::<2> } else { Solved::sample::<3> };
        Ok(self.problem.workers.run(py, move || Ok(sample(&solved, kind, &coordinates)))?.into_pyarray(py))
    }

    fn trace_layout(&self) -> Layout {
        layout(quantity::of_trace(self.kind(), self.dimension()))
    }

    fn traces<'py>(&self, py: Python<'py>) -> PyResult<Vec<FlatTrace<Flat<'py>, Flat<'py, usize>>>> {
        let solved = self.solved.clone();
        let traces = if self.dimension() == 2 { Solved::traces::<2> } else { Solved::traces::<3> };
        let traces = self.problem.workers.run(py, move || Ok(traces(&solved)))?.into_iter();
        Ok(Vec::from_iter(traces.map(|(name, vertices, cells, values)| {
            (name, vertices.into_pyarray(py), cells.into_pyarray(py), values.into_pyarray(py))
        })))
    }

    fn update(&self, py: Python, parameters: Parameters) -> PyResult<Self> {
        let case = self.on_case(py, move |case| case.update(&borrowed(&parameters)))?;
        Ok(Self { problem: self.problem.clone(), solved: Solved::Case(case) })
    }

    fn derivatives(&self, py: Python, names: Vec<String>) -> PyResult<String> {
        let report = move |case: &Case| case.derivatives(&Vec::from_iter(names.iter().map(String::as_str)));
        self.on_case(py, report).map(|report: Value| report.to_string())
    }

    fn matrices(&self, py: Python, is_flow: bool) -> PyResult<String> {
        self.on_case(py, if is_flow { Case::resistance } else { Case::capacitance })
            .map(|report| report.to_string())
    }
}
