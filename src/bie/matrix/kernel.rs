//! An equation's matrix as a [`Kernel`], in any precision.

use super::blocks::Filling;
use super::borders::{shift, special_entry};
use super::form::Form;
use super::node::Node;
use super::proxies::append_proxies;
use crate::Scalar;
use crate::bie::kernels::Kernels;
use crate::kernel::{Kernel, Neighbourhood, Site};
use crate::scalar::RealsMut;
use crate::simd::Lanes;
use nalgebra::Complex;
use std::sync::Arc;

/// Pressure inside a thin solid moves almost no fluid, so a single layer can have eigenvalues below rounding. For the
/// factorization alone, its diagonal gains so many roundings.
const ROUNDINGS: f64 = 64.0;

/// Columns that are filled at a time for a product.
const TILE: usize = 64;

/// The matrix of any equation. Its vectors hold reals in double precision: one for each unknown, or two if that is complex.
#[derive(Clone)]
pub(crate) struct Matrix<const D: usize> {
    pub(crate) kernels: Arc<dyn Kernels<D>>,
    pub(crate) form: Form,
}

impl<const D: usize> Matrix<D> {
    /// The entry of a border with any node, or of two nodes at one point. It lacks the diagonal's shift.
    pub(crate) fn special_entry(&self, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
        special_entry(&*self.kernels, target, source)
    }

    /// The product of the block of `rows` and `columns` with `vector`, without the shift.
    pub(crate) fn block_product(&self, rows: &[&Node<D>], columns: &[Node<D>], vector: &[f64]) -> Vec<f64> {
        let reals = self.form.pde.reals_per_unknown();
        let (mut sums, mut tile) = (vec![0.0; rows.len() * reals], vec![0.0; rows.len() * TILE * reals]);
        for (columns, vector) in columns.chunks(TILE).zip(vector.chunks(TILE * reals)) {
            let tile = &mut tile[..sums.len() * columns.len()];
            self.fill_reals([rows, &Vec::from_iter(columns)], RealsMut::Double(tile), None);
            for (column, x) in tile.chunks_exact(sums.len().max(1)).zip(vector.chunks_exact(reals)) {
                sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * x[0]);
                for (sum, entry) in
                    sums.chunks_exact_mut(2).zip(column.chunks_exact(2)).take_while(|_| reals == 2)
                {
                    (sum[0], sum[1]) = (sum[0] - entry[1] * x[1], sum[1] + entry[0] * x[1]);
                }
            }
        }
        sums
    }

    /// [`Kernel::fill_both`] for any scalar, or only its `incoming` half.
    pub(crate) fn fill_reals(
        &self,
        [own, others]: [&[&Node<D>]; 2],
        mut incoming: RealsMut,
        mut outgoing: Option<RealsMut>,
    ) {
        let (kernels, has_bands) = (&*self.kernels, self.form.bands.len() > 1);
        if own.len() >= Lanes::WIDTH {
            let (incoming, outgoing) = (incoming.tail(0), outgoing.as_mut().map(|reals| reals.tail(0)));
            return Filling { kernels, own, others, incoming, outgoing, has_bands }.fill();
        }
        // Fewer rows than a pack has are filled as a whole one, in memory of the same precision.
        let Some(&last) = own.last() else { return };
        let reals = self.form.pde.reals_per_unknown();
        let padded: [_; Lanes::WIDTH] = std::array::from_fn(|row| own.get(row).copied().unwrap_or(last));
        let (length, sides) = (Lanes::WIDTH * others.len() * reals, 1 + usize::from(outgoing.is_some()));
        let (mut singles, mut doubles);
        let mut whole = match incoming {
            RealsMut::Single(_) => {
                singles = vec![0.0; sides * length];
                RealsMut::Single(&mut singles)
            }
            RealsMut::Double(_) => {
                doubles = vec![0.0; sides * length];
                RealsMut::Double(&mut doubles)
            }
        };
        let (first, second) = whole.split_at(length);
        self.fill_reals([&padded, others], first, outgoing.is_some().then_some(second));
        for (side, mut block) in [Some(incoming.tail(0)), outgoing.as_mut().map(|reals| reals.tail(0))]
            .into_iter()
            .flatten()
            .enumerate()
        {
            for column in 0..others.len() {
                for row in 0..own.len() * reals {
                    let entry = whole.at(side * length + column * Lanes::WIDTH * reals + row);
                    block.update(column * own.len() * reals + row, |_| entry);
                }
            }
        }
    }
}

impl<T: Scalar, const D: usize> Kernel<T, D> for Matrix<D> {
    type Node = Node<D>;

    fn site(&self, node: &Node<D>) -> Site<D> {
        let (reach_offset, reach) =
            node.near.as_ref().map_or(([0.0; D], 0.0), |table| table.zone(&node.position));
        Site {
            position: node.position,
            reach,
            reach_offset,
            tree_offset: node.tree_offset,
            is_typical: self.form.is_thinned && node.border().is_none(),
        }
    }

    fn fill(&self, own: &[&Node<D>], others: &[&Node<D>], incoming: &mut [T]) {
        self.fill_reals([own, others], T::reals_mut(incoming), None);
    }

    fn fill_both(&self, own: &[&Node<D>], others: &[&Node<D>], incoming: &mut [T], outgoing: &mut [T]) {
        self.fill_reals([own, others], T::reals_mut(incoming), Some(T::reals_mut(outgoing)));
    }

    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Node<D>>) {
        append_proxies((&self.form, self.kernels.mirror()), around, proxies);
    }

    fn diagonal_shift(&self, node: &Node<D>) -> T {
        let is_first_kind = node.coefficients().is_some_and(|own| own.is_first_kind());
        let stiffening = if is_first_kind { self.form.stiffening.max(ROUNDINGS * T::EPSILON) } else { 0.0 };
        T::from_real(shift(node) + stiffening)
    }

    /// An equation of the second kind is of order 1 at every scale. In space a single layer shrinks with its box.
    fn error_scale(&self, interaction: f64) -> f64 {
        if D == 3 && self.form.proxies.iter().any(|own| own.is_first_kind()) { interaction } else { 1.0 }
    }
}
