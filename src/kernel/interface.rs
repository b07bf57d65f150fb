//! The contract between a matrix and its factorization.

use crate::Scalar;
use nalgebra::Point;

/// A square matrix with one row and one column for each node, and low-rank blocks between distant nodes.
///
/// An entry must depend on its two nodes alone, and on whether they are the same unknown: not on which
/// other nodes are in the block, nor on their order. Updates rely on that to leave clean boxes alone.
/// A vector equation has one node for each component at each point.
pub trait Kernel<T: Scalar, const D: usize>: Send + Sync {
    /// One unknown, with all that its entries depend on. An update refactors around nodes that differ.
    type Node: Clone + PartialEq + Send + Sync;

    /// Where `node` is.
    fn site(&self, node: &Self::Node) -> Site<D>;

    /// Writes the entry of `targets[i]` and `sources[j]` to `block[i + j * targets.len()]`.
    ///
    /// **Every entry must be written, zeros too**: `block` comes with whatever its memory last held. Debug builds put
    /// NaN there, so that an entry which is skipped ends in [`FactorError::Entry`](crate::factor::FactorError::Entry).
    ///
    /// The two lists may share nodes. What belongs only on the matrix's diagonal goes in
    /// [`diagonal_shift`](Self::diagonal_shift), so that two equal nodes stay two unknowns.
    fn fill(&self, targets: &[&Self::Node], sources: &[&Self::Node], block: &mut [T]);

    /// Appends nodes that stand in for everything beyond `around.proxy_radius`.
    ///
    /// On the nodes within `around.radius`, the proxies' rows must span the row of any node that far away,
    /// and their columns its column, to `around.tolerance`. Their entries should be of the size that
    /// real nodes there would have. For a Green's function, nodes on the proxy sphere are enough.
    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Self::Node>);

    /// What the diagonal entry of `node` has beyond what [`fill`](Self::fill) gives: a jump, or a nugget.
    fn diagonal_shift(&self, _node: &Self::Node) -> T {
        T::zero()
    }

    /// The size that the tolerance is relative to, in a box whose largest interaction has size `interaction`.
    ///
    /// By default it is that size, which grows with the box: large problems then lose digits near the root.
    /// A matrix that has a natural scale, as I + K has, should return that instead.
    fn error_scale(&self, interaction: f64) -> f64 {
        interaction
    }

    /// Whether the matrix equals its transpose, unconjugated. That halves the work of compression.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// Fills both directions between two lists. Override it where they share work, and write every entry of both.
    ///
    /// At `i + j * own.len()`, `incoming` gets the entry with target `own[i]` and source `others[j]`, and
    /// `outgoing` the entry with target `others[j]` and source `own[i]`.
    fn fill_both(&self, own: &[&Self::Node], others: &[&Self::Node], incoming: &mut [T], outgoing: &mut [T]) {
        self.fill(others, own, incoming);
        for (i, column) in incoming.chunks_exact(others.len().max(1)).enumerate() {
            for (j, &entry) in column.iter().enumerate() {
                outgoing[i + j * own.len()] = entry;
            }
        }
        self.fill(own, others, unwritten(incoming));
    }
}

/// `block`, ready to be handed to a kernel. In a debug build, any entry that it skips will show.
#[inline]
pub(crate) fn unwritten<T: Scalar>(block: &mut [T]) -> &mut [T] {
    if cfg!(debug_assertions) {
        block.fill(T::from_real(f64::NAN));
    }
    block
}

/// Where a node is, and how far its entries depart from the kernel's far field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site<const D: usize> {
    pub(crate) position: Point<f64, D>,
    pub(crate) reach: f64,
    /// From the position to where its reach is measured from.
    pub(crate) reach_offset: [f32; D],
    /// From the position to where the tree sorts the node.
    pub(crate) tree_offset: [f32; D],
    /// Whether, seen from afar, it is much like the nodes around it, and the factors are only a preconditioner. A box may then
    /// be compressed against a sample of such nodes.
    pub(crate) is_typical: bool,
}

impl<const D: usize> Site<D> {
    /// A node whose entries all follow the kernel.
    pub fn at(position: Point<f64, D>) -> Self {
        Self { position, reach: 0.0, reach_offset: [0.0; D], tree_offset: [0.0; D], is_typical: false }
    }

    /// Declares that entries with nodes within `reach` may be anything, as quadrature corrections and
    /// the rows and columns that border a matrix are. It is enough for one node of such a pair to reach the
    /// other. `reach` may be infinite.
    #[must_use]
    pub fn reaching(self, reach: f64) -> Self {
        Self { reach, ..self }
    }
}

/// The surroundings of one box, for which [`Kernel::proxies`] is asked.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbourhood<const D: usize> {
    /// The centre of the box's nodes.
    pub center: Point<f64, D>,
    /// The distance from `center` within which the box's nodes lie. It is less than `proxy_radius`.
    pub radius: f64,
    /// Nodes closer than this to `center` are compressed against directly. Proxies stand in for the rest.
    pub proxy_radius: f64,
    /// The relative tolerance of the compression.
    pub tolerance: f64,
}
