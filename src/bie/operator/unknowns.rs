//! Where each unknown is in a vector.

use crate::bie::kernels::Pde;
use crate::bie::matrix::{Border, Node, NodeList, starts};

/// A list of nodes without the entries that join movers to the rest. A mover's is in its rest frame.
#[derive(Clone)]
pub(crate) struct Apart<const D: usize> {
    /// The boundary that it belongs to, if that is a mover.
    pub(crate) mover: Option<usize>,
    pub(crate) part: NodeList<D>,
}

/// A body's unknowns are its points' components, and then its borders.
pub(crate) struct Unknowns<const D: usize> {
    /// For each body. One more follows, with any value at infinity, the gauges of open holes, and the levels.
    pub(crate) lists: Vec<NodeList<D>>,
    /// The same as they are factored if there are movers, and otherwise none.
    pub(crate) apart: Vec<Apart<D>>,
    /// Where each list starts in a vector, and where the last ends.
    pub(crate) starts: Vec<usize>,
}

impl<const D: usize> Unknowns<D> {
    pub(super) fn new(lists: Vec<NodeList<D>>, apart: Vec<Apart<D>>, pde: &Pde) -> Self {
        let starts = starts(&lists).iter().map(|start| start * pde.reals_per_unknown()).collect();
        Self { lists, apart, starts }
    }

    pub(crate) fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.starts[self.lists.len()]]
    }

    /// The nodes of a `list`, each with its index in a vector. Their unknowns must be real.
    pub(crate) fn nodes(&self, list: usize) -> impl Iterator<Item = (usize, &Node<D>)> {
        (self.starts[list]..).zip(self.lists[list].nodes.iter())
    }

    /// Those of them that border the matrix.
    pub(crate) fn borders(&self, list: usize) -> impl Iterator<Item = (usize, &Node<D>)> {
        let nodes = &self.lists[list].nodes;
        let first = nodes.partition_point(|node| node.border().is_none());
        (self.starts[list] + first..).zip(&nodes[first..])
    }

    /// Those of no body.
    pub(crate) fn shared_borders(&self) -> impl Iterator<Item = (usize, &Node<D>)> {
        self.borders(self.lists.len() - 1)
    }

    /// The value at infinity, if there is one.
    pub(super) fn constant(&self) -> Option<(usize, &Node<D>)> {
        self.shared_borders().find(|(_, node)| node.border() == Some(Border::Constant))
    }

    /// The balance of `body`, if it has one.
    pub(crate) fn balance(&self, body: usize) -> Option<(usize, &Node<D>)> {
        self.borders(body).find(|(_, node)| node.border() == Some(Border::Balance))
    }
}
