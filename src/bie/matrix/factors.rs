//! The factorization of a matrix, whatever the scalar.

use super::coupling::Reduced;
use super::kernel::Matrix;
use super::node::{Node, NodeList, starts};
use super::reals::{scalars, write_reals};
use crate::Scalar;
use crate::bie::options::Precision;
use crate::factor::{BoxSummary, Edit, FactorError, FactorOptions, Factorization, PANEL, Statistics};
use crate::tree::Ball;
use nalgebra::{Complex, DMatrix};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A [`Factorization`] in any scalar.
pub(crate) trait AnyFactorization<const D: usize>: Send + Sync {
    /// See [`Factorization::fork`].
    fn edited(&self, edit: Edit<Node<D>>) -> Result<Arc<dyn AnyFactorization<D>>, FactorError>;
    /// Overwrites each right-hand side with its solution.
    fn solve_all(&self, vectors: &mut [Vec<f64>]) -> Result<(), FactorError>;
    /// See [`Factorization::window`].
    fn towards(&self, outsiders: &[Ball<D>], is_irregular: &dyn Fn(usize) -> bool) -> Box<dyn Reduced>;
    /// See [`Factorization::statistics`].
    fn tally(&self) -> Statistics;
    /// See [`Factorization::boxes`].
    fn tree(&self) -> Vec<BoxSummary<D>>;
}

/// An empty factorization of `matrix`. A fresh one is made by adding all nodes to it, as an update would.
pub(crate) fn empty_factorization<const D: usize>(
    matrix: &Matrix<D>,
    precision: Precision,
    options: &FactorOptions<D>,
) -> Result<Arc<dyn AnyFactorization<D>>, FactorError> {
    let (form, options) = (&matrix.form, &options.clone().tolerance(matrix.form.compression));
    Ok(match (form.pde.is_complex(), form.is_rough || precision == Precision::Single) {
        (false, true) => Arc::new(Factorization::<f32, D, _>::new(matrix.clone(), [], options)?),
        (false, false) => Arc::new(Factorization::<f64, D, _>::new(matrix.clone(), [], options)?),
        (true, true) => Arc::new(Factorization::<Complex<f32>, D, _>::new(matrix.clone(), [], options)?),
        (true, false) => Arc::new(Factorization::<Complex<f64>, D, _>::new(matrix.clone(), [], options)?),
    })
}

impl<T: Scalar, const D: usize> AnyFactorization<D> for Factorization<T, D, Matrix<D>> {
    fn edited(&self, edit: Edit<Node<D>>) -> Result<Arc<dyn AnyFactorization<D>>, FactorError> {
        Ok(Arc::new(self.fork(edit)?))
    }

    fn solve_all(&self, vectors: &mut [Vec<f64>]) -> Result<(), FactorError> {
        // Single precision has the range for a column only once that is brought to unit size.
        let size = |column: &Vec<f64>| match T::IS_DOUBLE {
            true => 1.0,
            false => column.iter().map(|real| real.abs()).fold(f64::MIN_POSITIVE, f64::max),
        };
        let (rows, mut entries) = (self.statistics().unknowns, Vec::new());
        for columns in vectors.chunks_mut(PANEL) {
            let sizes = Vec::from_iter(columns.iter().map(size));
            entries.clear();
            entries.reserve_exact(rows * columns.len());
            for (column, size) in columns.iter().zip(&sizes) {
                entries.extend(scalars::<T>(column, size.recip()));
            }
            entries = self.solve(DMatrix::from_vec(rows, columns.len(), entries))?.data.into();
            for ((column, solution), size) in columns.iter_mut().zip(entries.chunks(rows.max(1))).zip(sizes) {
                write_reals(solution, size, column);
            }
        }
        Ok(())
    }

    fn towards(&self, outsiders: &[Ball<D>], is_irregular: &dyn Fn(usize) -> bool) -> Box<dyn Reduced> {
        Box::new(self.window(outsiders, is_irregular))
    }

    fn tally(&self) -> Statistics {
        self.statistics()
    }

    fn tree(&self) -> Vec<BoxSummary<D>> {
        self.boxes()
    }
}

/// The edit that turns the lists `old` into `new`. Whatever lies between lists that both share is replaced.
pub(crate) fn difference<const D: usize>(old: &[NodeList<D>], new: &[NodeList<D>]) -> Edit<Node<D>> {
    let places: BTreeMap<_, _> =
        old.iter().enumerate().map(|(place, part)| (part.nodes.as_ptr(), place)).collect();
    let (starts, lists) = (starts(old), Vec::from_iter(new.iter().map(|part| part.nodes.clone())));
    let (mut edit, mut old_from, mut new_from) = (Edit::new(), 0, 0);
    let shared = lists.iter().enumerate().filter(|(_, list)| !list.is_empty());
    let shared = shared.filter_map(|(index, list)| Some((*places.get(&list.as_ptr())?, index)));
    for (place, index) in shared.chain([(old.len(), new.len())]) {
        if place < old_from {
            continue;
        }
        if place > old_from || index > new_from {
            edit = edit.splice_shared(starts[old_from]..starts[place], &lists[new_from..index]);
        }
        (old_from, new_from) = (place + 1, index + 1);
    }
    edit
}
