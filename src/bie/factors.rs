//! The factorization of a model, whatever its scalar type.

use super::model::{Part, Value, starts};
use super::{Options, Precision};
use crate::Scalar;
use crate::factor::{BoxSummary, Edit, FactorError, Factorization, PANEL, Statistics};
use crate::kernel::{Node, Operator, Pde};
use nalgebra::{Complex, DMatrix};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A [`Factorization`] of an [`Operator`], which takes and gives vectors in double precision.
pub(super) trait Factors<const D: usize>: Send + Sync {
    fn edited(&self, edit: Edit<Node<D>>) -> Result<Arc<dyn Factors<D>>, FactorError>;
    /// Overwrites each right-hand side with its solution.
    fn solve_all(&self, vectors: &mut [Vec<Value>]) -> Result<(), FactorError>;
    fn tally(&self) -> Statistics;
    fn tree(&self) -> Vec<BoxSummary<D>>;
}

impl<T: Scalar, const D: usize> Factors<D> for Factorization<T, D, Operator> {
    fn edited(&self, edit: Edit<Node<D>>) -> Result<Arc<dyn Factors<D>>, FactorError> {
        Ok(Arc::new(self.fork(edit)?))
    }

    fn solve_all(&self, vectors: &mut [Vec<Value>]) -> Result<(), FactorError> {
        // Single precision has the range for a column only once that is brought to unit size.
        let size = |column: &Vec<Value>| match T::EPSILON > f64::EPSILON {
            true => column.iter().map(Value::l1_norm).fold(f64::MIN_POSITIVE, f64::max),
            false => 1.0,
        };
        let mut entries = Vec::new();
        for columns in vectors.chunks_mut(PANEL) {
            let (rows, sizes) = (columns[0].len(), Vec::from_iter(columns.iter().map(size)));
            entries.clear();
            entries.reserve_exact(rows * columns.len());
            for (column, scale) in columns.iter().zip(sizes.iter().map(|size| size.recip())) {
                entries.extend(column.iter().map(|value| T::from_parts(value.re * scale, value.im * scale)));
            }
            entries = self.solve(DMatrix::from_vec(rows, columns.len(), entries))?.data.into();
            for ((column, solution), size) in columns.iter_mut().zip(entries.chunks(rows.max(1))).zip(sizes) {
                column.iter_mut().zip(solution).for_each(|(value, entry)| *value = entry.to_complex() * size);
            }
        }
        Ok(())
    }

    fn tally(&self) -> Statistics {
        self.statistics()
    }

    fn tree(&self) -> Vec<BoxSummary<D>> {
        self.boxes()
    }
}

/// Factors the nodes of `parts` from nothing.
pub(super) fn factor<const D: usize>(
    operator: Operator,
    parts: &[Part<D>],
    options: &Options<D>,
) -> Result<Arc<dyn Factors<D>>, FactorError> {
    let settings = &options.factor.clone().tolerance(options.effective_compression());
    let operator = if options.compression.is_some() {
        operator
    } else {
        operator.stiffened(options.effective_compression())
    };
    let empty: Box<dyn Factors<D>> = match (operator.pde, options.precision) {
        (Pde::Helmholtz(_), Precision::Single) => {
            Box::new(Factorization::<Complex<f32>, D, _>::new(operator, [], settings)?)
        }
        (Pde::Helmholtz(_), Precision::Double) => {
            Box::new(Factorization::<Complex<f64>, D, _>::new(operator, [], settings)?)
        }
        (_, Precision::Single) => Box::new(Factorization::<f32, D, _>::new(operator, [], settings)?),
        (_, Precision::Double) => Box::new(Factorization::<f64, D, _>::new(operator, [], settings)?),
    };
    empty.edited(difference(&[], parts))
}

/// The edit that turns the parts `old` into `new`. Whatever lies between parts that both share is replaced.
pub(super) fn difference<const D: usize>(old: &[Part<D>], new: &[Part<D>]) -> Edit<Node<D>> {
    let places: BTreeMap<_, _> = old.iter().enumerate().map(|(place, part)| (part.as_ptr(), place)).collect();
    let starts = starts(old);
    let (mut edit, mut old_from, mut new_from) = (Edit::new(), 0, 0);
    let shared = new.iter().enumerate().filter(|(_, part)| !part.is_empty());
    let shared = shared.filter_map(|(index, part)| Some((*places.get(&part.as_ptr())?, index)));
    for (place, index) in shared.chain([(old.len(), new.len())]) {
        if place < old_from {
            continue;
        }
        if place > old_from || index > new_from {
            edit = edit.splice_shared(starts[old_from]..starts[place], &new[new_from..index]);
        }
        (old_from, new_from) = (place + 1, index + 1);
    }
    edit
}
