//! Solves, products and the determinant.

use super::steps::Operation;
use super::traverse::Traversal;
use super::{FactorError, Factorization, LogDeterminant};
use crate::Scalar;
use crate::kernel::Kernel;
use nalgebra::{Dim, Dyn, Matrix, VecStorage};

/// A `DVector`, or a `DMatrix` with a vector in each column.
type Vectors<T, C> = Matrix<T, Dyn, C, VecStorage<T, Dyn, C>>;

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Factorization<T, D, K> {
    /// K^-1 b, for a `DVector` or for each column of a `DMatrix`, returned in the same storage.
    ///
    /// One vector costs one read of the factors from memory. Many at once run at the speed of matrix products.
    ///
    /// # Errors
    /// The number of rows is not the number of nodes, an entry of the vectors or of the result is not finite, or
    /// there is no memory to work in.
    pub fn solve<C: Dim>(&self, b: Vectors<T, C>) -> Result<Vectors<T, C>, FactorError> {
        self.operate(Operation::Solve, b)
    }

    /// K^-T b, without conjugation.
    ///
    /// Its cost and errors are those of [`solve`](Self::solve).
    pub fn solve_transposed<C: Dim>(&self, b: Vectors<T, C>) -> Result<Vectors<T, C>, FactorError> {
        self.operate(Operation::SolveTransposed, b)
    }

    /// K^-H b, for adjoint gradients.
    ///
    /// Its cost and errors are those of [`solve`](Self::solve).
    pub fn solve_adjoint<C: Dim>(&self, b: Vectors<T, C>) -> Result<Vectors<T, C>, FactorError> {
        self.solve_transposed(conjugated(b)).map(conjugated)
    }

    /// K x, for the same compressed K that [`solve`](Self::solve) inverts.
    ///
    /// Its cost and errors are those of [`solve`](Self::solve).
    pub fn apply<C: Dim>(&self, x: Vectors<T, C>) -> Result<Vectors<T, C>, FactorError> {
        self.operate(Operation::Apply, x)
    }

    /// K^T x, without conjugation.
    ///
    /// Its cost and errors are those of [`solve`](Self::solve).
    pub fn apply_transposed<C: Dim>(&self, x: Vectors<T, C>) -> Result<Vectors<T, C>, FactorError> {
        self.operate(Operation::ApplyTransposed, x)
    }

    /// K^H x.
    ///
    /// Its cost and errors are those of [`solve`](Self::solve).
    pub fn apply_adjoint<C: Dim>(&self, x: Vectors<T, C>) -> Result<Vectors<T, C>, FactorError> {
        self.apply_transposed(conjugated(x)).map(conjugated)
    }

    fn operate<C: Dim>(
        &self,
        operation: Operation,
        vectors: Vectors<T, C>,
    ) -> Result<Vectors<T, C>, FactorError> {
        let (rows, mut storage) = (vectors.nrows(), vectors.data);
        check_vectors(self.nodes.len(), rows, storage.as_slice())?;
        if let Some(root) = &self.boxes.root {
            Traversal { nodes: &self.nodes, operation, parallelism: self.options.parallelism }.run(
                root,
                storage.as_mut_slice(),
                &self.arena,
            )?;
        }
        check_vectors(rows, rows, storage.as_slice())?;
        Ok(Matrix::from_data(storage))
    }

    /// The determinant of the compressed matrix. Each box holds its subtree's share, so this costs nothing,
    /// and updates keep it current.
    pub fn log_determinant(&self) -> LogDeterminant<T> {
        let empty = LogDeterminant { ln_magnitude: 0.0, phase: T::one() };
        self.root_factors().map_or(empty, |root| LogDeterminant::narrowed(root.totals.determinant))
    }
}

/// Checks that `entries`, in columns of `found` rows, have `expected` rows and are finite.
pub(crate) fn check_vectors<T: Scalar>(
    expected: usize,
    found: usize,
    entries: &[T],
) -> Result<(), FactorError> {
    if found != expected {
        return Err(FactorError::Rows { expected, found });
    }
    // 0 x is zero just when x is finite. A fold without an early exit vectorises.
    let is_finite = |&entry: &T| (entry * T::zero()).is_zero();
    if entries.iter().fold(true, |all, entry| all & is_finite(entry)) {
        return Ok(());
    }
    Err(FactorError::NotFinite { row: entries.iter().take_while(|entry| is_finite(entry)).count() % found })
}

fn conjugated<T: Scalar, C: Dim>(mut vectors: Vectors<T, C>) -> Vectors<T, C> {
    vectors.data.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.conjugate());
    vectors
}
