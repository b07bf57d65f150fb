//! The factorization of a model, whatever its scalar type.

use super::model::{Part, Value, starts};
use super::{Options, Precision};
use crate::Scalar;
use crate::factor::{BoxSummary, Edit, FactorError, Factorization, Statistics};
use crate::kernel::{Node, Operator, Pde};
use nalgebra::{Complex, DMatrix};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A [`Factorization`] of an [`Operator`], which takes and gives vectors in double precision.
pub(super) trait Factors<const D: usize>: Send + Sync {
    fn edited(&self, edit: Edit<Node<D>>) -> Result<Arc<dyn Factors<D>>, FactorError>;
    fn solve_all(&self, right_hand_sides: &[&[Value]]) -> Result<Vec<Vec<Value>>, FactorError>;
    fn tally(&self) -> Statistics;
    fn tree(&self) -> Vec<BoxSummary<D>>;
}

impl<T: Scalar, const D: usize> Factors<D> for Factorization<T, D, Operator> {
    fn edited(&self, edit: Edit<Node<D>>) -> Result<Arc<dyn Factors<D>>, FactorError> {
        Ok(Arc::new(self.fork(edit)?))
    }

    fn solve_all(&self, right_hand_sides: &[&[Value]]) -> Result<Vec<Vec<Value>>, FactorError> {
        // Single precision has the range for a column only once that is brought to unit size.
        let size = |column: &&[Value]| match T::EPSILON > f64::EPSILON {
            true => column.iter().map(Value::l1_norm).fold(f64::MIN_POSITIVE, f64::max),
            false => 1.0,
        };
        let sizes: Vec<f64> = right_hand_sides.iter().map(size).collect();
        let rows = right_hand_sides.first().map_or(0, |column| column.len());
        let mut entries = Vec::with_capacity(rows * sizes.len());
        for (column, scale) in right_hand_sides.iter().zip(sizes.iter().map(|size| size.recip())) {
            entries.extend(column.iter().map(|value| T::from_parts(value.re * scale, value.im * scale)));
        }
        let solutions = self.solve(DMatrix::from_vec(rows, sizes.len(), entries))?;
        let restore =
            |(column, size): (&[T], f64)| column.iter().map(|value| value.to_complex() * size).collect();
        Ok(solutions.as_slice().chunks(rows.max(1)).zip(sizes).map(restore).collect())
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
