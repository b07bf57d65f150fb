//! An equation's matrix as a [`Kernel`], in any precision.

use super::blocks::Block;
use super::entries::Entries;
use super::node::Node;
use super::proxies::append_proxies;
use crate::Scalar;
use crate::bie::condition::{Coupling, Layer, Row, Scheme};
use crate::bie::equation::{Character, Pde};
use crate::kernel::{Kernel, Neighbourhood, Site};

/// Pressure inside a thin solid moves almost no fluid, so a single layer can have eigenvalues below rounding. For the
/// factorization alone, its diagonal gains so many roundings.
const ROUNDINGS: f64 = 64.0;

/// A Galerkin single layer's norm on a patch, over the patch's size. Borders are scaled to match it, since compression
/// is relative to the largest row of a box.
pub(crate) const LAYER_SCALE: f64 = 0.2;

/// All that a factorization depends on, beside its nodes and its options.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Form {
    pub(crate) character: Character,
    /// A scheme for each kind that occurs, in a fixed order. Proxies take these.
    pub(crate) schemes: Vec<Scheme>,
    /// The bands of permittivity. Each has proxies of its own.
    pub(crate) bands: Vec<u8>,
    /// The tolerance of the factorization.
    pub(crate) compression: f64,
    pub(crate) method: Method,
    /// Whether the factorization is only ever a preconditioner, for which single precision is enough.
    pub(crate) is_rough: bool,
}

/// How the rows of a matrix are made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    /// They hold at the nodes.
    Collocation,
    /// They hold in the mean over flat panels, so a single layer is symmetric. For the factorization alone, its
    /// diagonal gains `stiffening` times the root of the weight.
    Galerkin { stiffening: f64 },
}

impl Form {
    /// The form for nodes with these `schemes`.
    pub(crate) fn new(character: Character, schemes: &[Scheme], compression: f64) -> Self {
        // A double layer spans the fields of combined ones, unless the proxy surface resonates.
        let layer = if character.wavenumber > 0.0 {
            Layer::Combined(Coupling::new(character.wavenumber.max(1.0)))
        } else {
            Layer::Double
        };
        let kinds = [Scheme { row: Row::Value, layer }, Scheme::SINGLE, Scheme::FLUX];
        let occurs = |kind: &Scheme| {
            // A blend is scaled as a single layer is.
            schemes.iter().map(|&scheme| if scheme == Scheme::GREEN { Scheme::SINGLE } else { scheme }).any(
                |scheme| {
                    (scheme.row == Row::Flux) == (kind.row == Row::Flux)
                        && scheme.layer.double() == kind.layer.double()
                },
            )
        };
        Self {
            character,
            schemes: kinds.into_iter().filter(occurs).collect(),
            bands: vec![0],
            compression,
            method: Method::Collocation,
            is_rough: false,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Operator<E, const D: usize, const W: usize> {
    pub(crate) entries: Entries<E, D, W>,
    pub(crate) form: Form,
}

impl<E: Pde<D, W>, T: Scalar, const D: usize, const W: usize> Kernel<T, D> for Operator<E, D, W> {
    type Node = Node<D>;

    fn site(&self, node: &Node<D>) -> Site<D> {
        let (reach_offset, reach) =
            node.near.as_ref().map_or(([0.0; D], 0.0), |table| table.zone(&node.position));
        Site { position: node.position, reach, reach_offset, tree_offset: node.tree_offset }
    }

    fn fill(&self, own: &[&Node<D>], others: &[&Node<D>], incoming: &mut [T]) {
        Block::<E, T, D, W, false> { entries: self.entries, own, others, incoming, outgoing: &mut [] }.fill();
    }

    fn fill_both(&self, own: &[&Node<D>], others: &[&Node<D>], incoming: &mut [T], outgoing: &mut [T]) {
        Block::<E, T, D, W, true> { entries: self.entries, own, others, incoming, outgoing }.fill();
    }

    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Node<D>>) {
        append_proxies(&self.form, E::COMPONENTS, around, proxies);
    }

    fn diagonal_shift(&self, node: &Node<D>) -> T {
        let stiffening = match self.form.method {
            _ if node.scheme() != Some(Scheme::SINGLE) => 0.0,
            Method::Collocation => ROUNDINGS * T::EPSILON,
            Method::Galerkin { stiffening } => stiffening * node.root_weight,
        };
        T::from_real(Entries::<E, D, W>::shift(node) + stiffening)
    }

    /// An equation of the second kind is of order 1 at every scale. In space a single layer shrinks with its box.
    fn error_scale(&self, interaction: f64) -> f64 {
        if D == 3 && self.form.schemes.contains(&Scheme::SINGLE) { interaction } else { 1.0 }
    }

    /// Single layers are symmetric provided that their tables are, and that only balances and outflows border them.
    fn is_symmetric(&self) -> bool {
        self.form.schemes == [Scheme::SINGLE] && self.form.method != Method::Collocation
    }
}
