//! A matrix and its factorization, whatever the equation and the scalar.
//!
//! Their vectors hold reals in double precision: one for each unknown, or two if it is complex.

use super::coupling::{Blocks, Coupling, Reduced};
use super::entries::Entries;
use super::node::{Node, Part, starts};
use super::operator::{Form, Operator};
use super::reals::{scalars, to_reals, write_reals};
use crate::bie::equation::Pde;
use crate::bie::options::Precision;
use crate::dense::{MatMut, MatRef, multiply_add};
use crate::factor::{BoxSummary, Edit, FactorError, FactorOptions, Factorization, PANEL, Statistics};
use crate::kernel::{Kernel, Neighbourhood, Site};
use crate::memory::{Exhausted, Ledger};
use crate::tree::Ball;
use crate::{Parallelism, Scalar};
use nalgebra::{Complex, DMatrix};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Columns that are filled at a time.
const TILE: usize = 64;

/// From this compression on, single precision is enough for a coupling.
const COUPLED_IN_SINGLE: f64 = 1e-4;

/// An [`Operator`] of any equation.
pub(crate) trait Matrix<const D: usize>: Send + Sync {
    fn form(&self) -> &Form;

    /// 1, or 2 if the unknowns are complex.
    fn reals_per_unknown(&self) -> usize;

    fn entry(&self, target: &Node<D>, source: &Node<D>) -> Complex<f64>;

    /// What the diagonal has beyond the entries.
    fn shift(&self, node: &Node<D>) -> f64;

    /// The product of the block of `rows` and `columns` with `vector`, without the shift.
    fn block_product(&self, rows: &[&Node<D>], columns: &[Node<D>], vector: &[f64]) -> Vec<f64>;

    /// The blocks between two lists of nodes, in both directions.
    fn coupling(
        &self,
        nodes: [&[&Node<D>]; 2],
        work: (Parallelism, &Ledger),
    ) -> Result<Box<dyn Coupling>, Exhausted>;

    /// The factorization of no nodes, to be edited.
    fn no_factors(
        &self,
        precision: Precision,
        options: &FactorOptions<D>,
    ) -> Result<Arc<dyn Factors<D>>, FactorError>;
}

/// A [`Factorization`] in any scalar.
pub(crate) trait Factors<const D: usize>: Send + Sync {
    /// See [`Factorization::fork`].
    fn edited(&self, edit: Edit<Node<D>>) -> Result<Arc<dyn Factors<D>>, FactorError>;
    /// Overwrites each right-hand side with its solution.
    fn solve_all(&self, vectors: &mut [Vec<f64>]) -> Result<(), FactorError>;
    /// See [`Factorization::window`].
    fn towards(&self, outsiders: &[Ball<D>], is_irregular: &dyn Fn(usize) -> bool) -> Box<dyn Reduced>;
    /// See [`Factorization::statistics`].
    fn tally(&self) -> Statistics;
    /// See [`Factorization::boxes`].
    fn tree(&self) -> Vec<BoxSummary<D>>;
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Matrix<D> for Operator<E, D, W> {
    fn form(&self) -> &Form {
        &self.form
    }

    fn reals_per_unknown(&self) -> usize {
        W / E::COMPONENTS
    }

    fn entry(&self, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
        self.entries.entry(target, source)
    }

    fn shift(&self, node: &Node<D>) -> f64 {
        Entries::<E, D, W>::shift(node)
    }

    fn block_product(&self, rows: &[&Node<D>], columns: &[Node<D>], vector: &[f64]) -> Vec<f64> {
        let zero = E::Double::from_real(0.0);
        let (mut sums, mut tile) = (vec![zero; rows.len()], vec![zero; rows.len() * TILE]);
        for (columns, vector) in columns.chunks(TILE).zip(vector.chunks(TILE * self.reals_per_unknown())) {
            let tile = &mut tile[..rows.len() * columns.len()];
            self.fill(rows, &Vec::from_iter(columns), tile);
            multiply_add(
                MatMut::from_columns(&mut sums, rows.len(), 1),
                E::Double::from_real(1.0),
                MatRef::from_columns(tile, rows.len(), columns.len()),
                MatRef::from_columns(&Vec::from_iter(scalars(vector, 1.0)), columns.len(), 1),
                Parallelism::Sequential,
            );
        }
        to_reals(&sums)
    }

    fn coupling(
        &self,
        nodes: [&[&Node<D>]; 2],
        work: (Parallelism, &Ledger),
    ) -> Result<Box<dyn Coupling>, Exhausted> {
        if self.form.compression >= COUPLED_IN_SINGLE {
            Ok(Box::new(Blocks::<E::Single>::fill(self, nodes, work)?))
        } else {
            Ok(Box::new(Blocks::<E::Double>::fill(self, nodes, work)?))
        }
    }

    fn no_factors(
        &self,
        precision: Precision,
        options: &FactorOptions<D>,
    ) -> Result<Arc<dyn Factors<D>>, FactorError> {
        let (operator, options) = (Box::new(self.clone()), &options.clone().tolerance(self.form.compression));
        Ok(match if self.form.is_rough { Precision::Single } else { precision } {
            Precision::Single => {
                Arc::new(Factorization::<E::Single, D, _>::new(Boxed(operator), [], options)?)
            }
            Precision::Double => {
                Arc::new(Factorization::<E::Double, D, _>::new(Boxed(operator), [], options)?)
            }
        })
    }
}

/// Any equation's operator, so that the factorization is compiled once for each scalar and dimension.
struct Boxed<T, const D: usize>(Box<dyn Kernel<T, D, Node = Node<D>>>);

impl<T: Scalar, const D: usize> Kernel<T, D> for Boxed<T, D> {
    type Node = Node<D>;

    fn site(&self, node: &Node<D>) -> Site<D> {
        self.0.site(node)
    }
    fn fill(&self, targets: &[&Node<D>], sources: &[&Node<D>], block: &mut [T]) {
        self.0.fill(targets, sources, block);
    }
    fn fill_both(&self, own: &[&Node<D>], others: &[&Node<D>], incoming: &mut [T], outgoing: &mut [T]) {
        self.0.fill_both(own, others, incoming, outgoing);
    }
    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Node<D>>) {
        self.0.proxies(around, proxies);
    }
    fn diagonal_shift(&self, node: &Node<D>) -> T {
        self.0.diagonal_shift(node)
    }
    fn error_scale(&self, interaction: f64) -> f64 {
        self.0.error_scale(interaction)
    }
    fn is_symmetric(&self) -> bool {
        self.0.is_symmetric()
    }
}

impl<T: Scalar, const D: usize> Factors<D> for Factorization<T, D, Boxed<T, D>> {
    fn edited(&self, edit: Edit<Node<D>>) -> Result<Arc<dyn Factors<D>>, FactorError> {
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

/// The edit that turns the parts `old` into `new`. Whatever lies between parts that both share is replaced.
pub(crate) fn difference<const D: usize>(old: &[Part<D>], new: &[Part<D>]) -> Edit<Node<D>> {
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
