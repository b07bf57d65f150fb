//! What joins separate factorizations, whatever the scalar: their windows, and the blocks between those.

use super::kernel::Matrix;
use super::node::Node;
use super::reals::{scalars, to_reals, write_reals};
use crate::dense::{MatMut, MatRef, multiply_add};
use crate::factor::{Index, Window};
use crate::kernel::Kernel;
use crate::memory::{Charge, Exhausted, Ledger};
use crate::{Parallelism, Scalar};
use nalgebra::Complex;

/// The columns that one task fills.
const TASK: usize = 256;

/// A [`Window`] in any scalar. Its vectors hold reals, which must be within the range of single precision.
pub(crate) trait Reduced: Send + Sync {
    fn unknowns(&self) -> &[Index];

    /// The window's right-hand side for `vector`, and the back substitution from its solution to the whole one.
    fn reduce(&self, vector: &[f64]) -> (Vec<f64>, Substitution<'_>);

    /// The window's solution for a `reduced` right-hand side.
    fn solved(&self, reduced: &[f64]) -> Vec<f64>;
}

pub(crate) type Substitution<'a> = Box<dyn FnOnce(&[f64]) -> Vec<f64> + Send + 'a>;

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Reduced for Window<T, D, K> {
    fn unknowns(&self) -> &[Index] {
        self.indices()
    }

    fn reduce(&self, vector: &[f64]) -> (Vec<f64>, Substitution<'_>) {
        let (reduced, set_aside) = self.eliminate(&Vec::from_iter(scalars(vector, 1.0)));
        let substitute =
            |solution: &[f64]| to_reals(&self.substitute(&Vec::from_iter(scalars(solution, 1.0)), set_aside));
        (to_reals(&reduced), Box::new(substitute))
    }

    fn solved(&self, reduced: &[f64]) -> Vec<f64> {
        let mut rows = Vec::from_iter(scalars(reduced, 1.0));
        self.solve(&mut rows);
        to_reals(&rows)
    }
}

/// The entries between two lists of nodes.
pub(crate) trait Coupling: Send + Sync {
    /// Adds to the rows of the list on one `side`, 0 or 1, their product with `vector` on the other.
    fn add_product(&self, side: usize, vector: &[f64], rows: &mut [f64]);
}

/// The blocks of `matrix` between two lists of nodes, in both directions.
pub(crate) fn coupling<const D: usize>(
    matrix: &Matrix<D>,
    nodes: [&[&Node<D>]; 2],
    work: (Parallelism, &Ledger),
) -> Result<Box<dyn Coupling>, Exhausted> {
    /// From this compression on, single precision is enough.
    const IN_SINGLE: f64 = 1e-4;
    Ok(match (matrix.form.pde.is_complex(), matrix.form.compression >= IN_SINGLE) {
        (false, true) => Box::new(Blocks::<f32>::fill(matrix, nodes, work)?),
        (false, false) => Box::new(Blocks::<f64>::fill(matrix, nodes, work)?),
        (true, _) => Box::new(Blocks::<Complex<f64>>::fill(matrix, nodes, work)?),
    })
}

/// The blocks in both directions, each stored with a row for each node of the first list. A symmetric matrix needs no `outgoing`.
pub(super) struct Blocks<T> {
    shape: [usize; 2],
    incoming: Vec<T>,
    outgoing: Option<Vec<T>>,
    parallelism: Parallelism,
    _charge: Charge,
}

impl<T: Scalar> Blocks<T> {
    pub(super) fn fill<const D: usize>(
        kernel: &impl Kernel<T, D, Node = Node<D>>,
        [own, others]: [&[&Node<D>]; 2],
        (parallelism, ledger): (Parallelism, &Ledger),
    ) -> Result<Self, Exhausted> {
        let (size, task) = (own.len() * others.len(), (own.len() * TASK).max(1));
        let _charge = ledger.charge(size * size_of::<T>() * if kernel.is_symmetric() { 1 } else { 2 })?;
        let mut incoming = vec![T::zero(); size];
        let mut outgoing = (!kernel.is_symmetric()).then(|| vec![T::zero(); size]);
        let mut transposes = outgoing.iter_mut().flat_map(|outgoing| outgoing.chunks_mut(task));
        let tasks = others.chunks(TASK).zip(incoming.chunks_mut(task)).map(|task| (task, transposes.next()));
        parallelism.for_each(tasks, |((others, incoming), outgoing)| match outgoing {
            Some(outgoing) => kernel.fill_both(own, others, incoming, outgoing),
            None => kernel.fill(own, others, incoming),
        });
        Ok(Self { shape: [own.len(), others.len()], incoming, outgoing, parallelism, _charge })
    }
}

impl<T: Scalar> Coupling for Blocks<T> {
    fn add_product(&self, side: usize, vector: &[f64], rows: &mut [f64]) {
        let entries = self.outgoing.as_ref().filter(|_| side == 1).unwrap_or(&self.incoming);
        let block = MatRef::from_columns(entries, self.shape[0], self.shape[1]);
        let (mut sums, vector) =
            (Vec::from_iter(scalars::<T>(rows, 1.0)), Vec::from_iter(scalars(vector, 1.0)));
        multiply_add(
            MatMut::from_columns(&mut sums, self.shape[side], 1),
            T::one(),
            if side == 0 { block } else { block.transposed() },
            MatRef::from_columns(&vector, vector.len(), 1),
            self.parallelism,
        );
        write_reals(&sums, 1.0, rows);
    }
}
