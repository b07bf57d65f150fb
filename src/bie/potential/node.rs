//! One unknown of a layer potential.

use crate::Scalar;
use crate::bie::matrix;
use nalgebra::{Point, SVector};

/// One component of the density at one point, or one unknown of a border. A [`Potential`](super::Potential) makes them.
#[derive(Clone, Debug, PartialEq)]
pub struct Node<T, const D: usize> {
    pub(super) bare: BareNode<D>,
    /// Its row's entries with each component at its own point.
    own: [T; D],
}

/// A node of the solver's matrix, whatever the scalar.
#[derive(Clone, Debug)]
pub(super) struct BareNode<const D: usize> {
    pub(super) node: matrix::Node<D>,
    /// What a unit of a pole exerts, in the user's units.
    pub(super) moment: f64,
    pub(super) is_proxy: bool,
}

impl<const D: usize> BareNode<D> {
    pub(super) fn is_point(&self) -> bool {
        self.node.border().is_none()
    }

    /// Whether the two are components of one point, or like unknowns of one border.
    pub(super) fn coincides_with(&self, other: &Self) -> bool {
        let kind =
            |own: &Self| (own.node.body, own.node.border(), own.node.reach(), own.moment, own.is_proxy);
        self.node.position == other.node.position && kind(self) == kind(other)
    }
}

impl<const D: usize> PartialEq for BareNode<D> {
    /// It does not matter which layer they were made for.
    fn eq(&self, other: &Self) -> bool {
        let rest = |own: &Self| (own.node.normal, own.node.root_weight, own.node.component);
        self.coincides_with(other) && rest(self) == rest(other)
    }
}

impl<T: Scalar, const D: usize> Node<T, D> {
    pub(super) fn new(bare: BareNode<D>) -> Self {
        Self { bare, own: [T::zero(); D] }
    }

    /// The entry of its row with a `source` that coincides with it.
    pub(super) fn own_entry(&self, source: &Self) -> T {
        self.own.get(source.component()).copied().unwrap_or(T::zero())
    }

    /// Where it is.
    pub fn position(&self) -> Point<f64, D> {
        self.bare.node.position
    }

    /// Its unit normal. A border's is zero.
    pub fn normal(&self) -> SVector<f64, D> {
        self.bare.node.normal
    }

    /// The body that it was made for.
    pub fn body(&self) -> u32 {
        if self.bare.is_proxy { 0 } else { self.bare.node.body }
    }

    /// Its axis in a flow, and otherwise 0. A pole's torques follow its forces.
    pub fn component(&self) -> usize {
        self.bare.node.component.into()
    }

    /// The root of its quadrature weight. A border has none, and so gets zero data.
    pub fn root_weight(&self) -> f64 {
        if self.bare.is_point() { self.bare.node.root_weight } else { 0.0 }
    }

    /// The charge, force or torque that a unit of a [pole](super::Potential::poles) exerts. Other nodes have 0.
    pub fn moment(&self) -> f64 {
        self.bare.moment
    }

    /// Sets the entries of its row with each component at its own point, which are zero at first. They are the kernel's
    /// limit times the weight, or what a singular quadrature has there. The jump is added to them.
    #[must_use]
    pub fn with_own_entries(mut self, entries: &[T]) -> Self {
        self.own.iter_mut().zip(entries).for_each(|(own, &entry)| *own = entry);
        self
    }
}
