//! Factored covariance matrices.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use reskel::factor::{Edit, FactorError, FactorOptions, Factorization, LogDeterminant, Statistics};
use reskel::kernel::{Correlation, Covariance};
use reskel::nalgebra::{DMatrix, Point};

use crate::problem::bad_input;
use crate::workers::Workers;

/// An edit, with the coordinates of one point after another.
struct Change {
    inserted: Vec<f64>,
    removed: Vec<usize>,
    replaced: Vec<(usize, Vec<f64>)>,
}

/// A factorization in whichever dimension.
trait AnyDimension: Send + Sync {
    fn solve(&self, b: DMatrix<f64>) -> Result<DMatrix<f64>, FactorError>;
    fn apply(&self, x: DMatrix<f64>) -> Result<DMatrix<f64>, FactorError>;
    fn fork(&self, change: Change) -> Result<Arc<dyn AnyDimension>, FactorError>;
    fn log_determinant(&self) -> LogDeterminant<f64>;
    fn statistics(&self) -> Statistics;
    fn coordinates(&self) -> Vec<f64>;
}

fn points<const D: usize>(coordinates: &[f64]) -> impl Iterator<Item = Point<f64, D>> {
    coordinates.chunks_exact(D).map(Point::from_slice)
}

impl<const D: usize> AnyDimension for Factorization<f64, D, Covariance> {
    fn solve(&self, b: DMatrix<f64>) -> Result<DMatrix<f64>, FactorError> {
        self.solve(b)
    }

    fn apply(&self, x: DMatrix<f64>) -> Result<DMatrix<f64>, FactorError> {
        self.apply(x)
    }

    fn fork(
        &self,
        Change { inserted, removed, replaced }: Change,
    ) -> Result<Arc<dyn AnyDimension>, FactorError> {
        let edit = removed.into_iter().fold(Edit::new(), Edit::remove);
        let edit =
            replaced.iter().fold(edit, |edit, (row, point)| edit.replace(*row, Point::from_slice(point)));
        Ok(Arc::new(self.fork(edit.insert(points(&inserted)))?))
    }

    fn log_determinant(&self) -> LogDeterminant<f64> {
        self.log_determinant()
    }

    fn statistics(&self) -> Statistics {
        self.statistics()
    }

    fn coordinates(&self) -> Vec<f64> {
        self.nodes().flat_map(Point::iter).copied().collect()
    }
}

fn factor<const D: usize>(
    covariance: Covariance,
    coordinates: &[f64],
    tolerance: f64,
    workers: &Workers,
) -> Result<Arc<dyn AnyDimension>, FactorError> {
    let options = FactorOptions::new(tolerance).observer(workers.observer());
    Ok(Arc::new(Factorization::<f64, D, _>::new(covariance, points(coordinates), &options)?))
}

fn exception(error: FactorError) -> PyErr {
    match error {
        FactorError::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        _ => bad_input(error),
    }
}

fn correlation(name: &str) -> PyResult<Correlation> {
    match name {
        "matern12" => Ok(Correlation::Matern12),
        "matern32" => Ok(Correlation::Matern32),
        "matern52" => Ok(Correlation::Matern52),
        "squared_exponential" => Ok(Correlation::SquaredExponential),
        _ => Err(bad_input(format!(
            "unknown correlation `{name}`; choose from matern12, matern32, matern52, squared_exponential"
        ))),
    }
}

#[pyclass(frozen)]
pub struct Factors {
    factorization: Arc<dyn AnyDimension>,
    workers: Workers,
}

/// Arrays cross flat.
#[pymethods]
impl Factors {
    /// `model` has the correlation, the length scale, the variance and the nugget.
    #[new]
    fn new(
        py: Python,
        coordinates: PyReadonlyArray1<f64>,
        dimension: usize,
        model: (String, f64, f64, f64),
        tolerance: f64,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let (name, length_scale, variance, nugget) = model;
        let covariance = Covariance::new(correlation(&name)?, length_scale)
            .and_then(|covariance| covariance.variance(variance)?.nugget(nugget))
            .map_err(bad_input)?;
        let factor = match dimension {
            1 => factor::<1>,
            2 => factor::<2>,
            3 => factor::<3>,
            _ => return Err(bad_input(format!("points need 1, 2 or 3 coordinates, not {dimension}"))),
        };
        let (coordinates, workers) = (coordinates.as_array().to_vec(), Workers::new(threads));
        let own = workers.clone();
        let work = move || factor(covariance, &coordinates, tolerance, &own).map_err(exception);
        Ok(Self { factorization: workers.run(py, work)?, workers })
    }

    /// The product of the matrix or its inverse with `columns`, which together have this `shape`.
    fn multiply<'py>(
        &self,
        py: Python<'py>,
        columns: PyReadonlyArray1<f64>,
        shape: (usize, usize),
        is_inverse: bool,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (factorization, given) =
            (self.factorization.clone(), DMatrix::from_vec(shape.0, shape.1, columns.as_array().to_vec()));
        let work = move || if is_inverse { factorization.solve(given) } else { factorization.apply(given) };
        Ok(Vec::from(self.workers.run(py, || work().map_err(exception))?.data).into_pyarray(py))
    }

    fn update(
        &self,
        py: Python,
        inserted: PyReadonlyArray1<f64>,
        removed: Vec<usize>,
        replaced: Vec<(usize, Vec<f64>)>,
    ) -> PyResult<Self> {
        let (before, change) = (
            self.factorization.clone(),
            Change { inserted: inserted.as_array().to_vec(), removed, replaced },
        );
        let factorization = self.workers.run(py, move || before.fork(change).map_err(exception))?;
        Ok(Self { factorization, workers: self.workers.clone() })
    }

    fn log_determinant(&self) -> PyResult<f64> {
        match self.factorization.log_determinant() {
            LogDeterminant { ln_magnitude, phase, .. } if phase > 0.0 => Ok(ln_magnitude),
            _ => Err(bad_input("the matrix is not positive definite to this tolerance; give it a nugget")),
        }
    }

    /// The points, the boxes, and those of them that were last factored.
    fn counts(&self) -> (usize, usize, usize) {
        let Statistics { unknowns, boxes, recomputed_boxes, .. } = self.factorization.statistics();
        (unknowns, boxes, recomputed_boxes)
    }

    fn coordinates<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        self.factorization.coordinates().into_pyarray(py)
    }
}
