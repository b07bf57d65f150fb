//! A layer potential, and the nodes that it has on a body.

use super::node::{BareNode, Node};
use super::operator::PotentialMatrix;
use crate::bie::error::Error;
use crate::bie::kernels::Equation;
use crate::bie::quantities::Field;
use crate::factor::check_vectors;
use crate::kernel::{Kernel, Neighbourhood, Site};
use crate::{Parallelism, Scalar};
use nalgebra::{DVector, Point, SVector};

/// Which layers the columns hold, and what the rows ask of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layer<T> {
    single: T,
    double: T,
    jump: T,
    asks_flux: bool,
}

impl<T: Scalar> Layer<T> {
    /// `single S + double D`. The rows ask for its value, and have no jump.
    pub fn combined(single: T, double: T) -> Self {
        Self { single, double, jump: T::zero(), asks_flux: false }
    }

    /// `factor S`.
    pub fn single(factor: T) -> Self {
        Self::combined(factor, T::zero())
    }

    /// `factor D`.
    pub fn double(factor: T) -> Self {
        Self::combined(T::zero(), factor)
    }

    /// Adds `jump` times the identity. A factorization's tolerance is then relative to that.
    #[must_use]
    pub fn jump(self, jump: T) -> Self {
        Self { jump, ..self }
    }

    /// Makes each row ask for the derivative along its own normal instead, or in a flow for the stress across it.
    #[must_use]
    pub fn flux(self) -> Self {
        Self { asks_flux: true, ..self }
    }
}

/// The matrix of a [`Layer`] of one equation, in two or three dimensions. See the [module](super).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Potential<T, const D: usize> {
    equation: Equation,
    layer: Layer<T>,
}

impl<T: Scalar, const D: usize> Potential<T, D> {
    /// # Errors
    /// If `D` is not 2 or 3, the equation's coefficient is not positive, or a factor is not finite. `T` must be complex
    /// for the Helmholtz equation, and real for the others.
    pub fn new(equation: Equation, layer: Layer<T>) -> Result<Self, Error> {
        if !(2..=3).contains(&D) {
            return Err(Error::Unsupported(format!("layer potentials have 2 or 3 dimensions, not {D}")));
        }
        equation.check(true)?;
        if T::IS_COMPLEX != matches!(equation, Equation::Helmholtz { .. }) {
            let reason = "the Helmholtz equation needs a complex scalar, and the others a real one";
            return Err(Error::Unsupported(reason.into()));
        }
        let sizes = [layer.single, layer.double, layer.jump].map(Scalar::magnitude);
        match sizes.into_iter().find(|size| !size.is_finite()) {
            Some(value) => Err(Error::Range { name: "factor of a layer", range: "finite", value }),
            None => Ok(Self { equation, layer }),
        }
    }

    /// The nodes of `points`, each of which has a position, a normal and a quadrature weight. In a flow each point gets
    /// `D` nodes in a row. `body` is any number, which ties them to their borders.
    ///
    /// # Errors
    /// If a position is not finite, a normal has no direction, or a weight is not positive.
    pub fn nodes(
        &self,
        body: u32,
        points: impl IntoIterator<Item = (impl Into<Point<f64, D>>, impl Into<SVector<f64, D>>, f64)>,
    ) -> Result<Vec<Node<T, D>>, Error> {
        let mut points =
            points.into_iter().map(|(position, normal, weight)| (position.into(), normal.into(), weight));
        Ok(self.operator().nodes(body, &mut points)?.into_iter().map(Node::new).collect())
    }

    /// The border that completes a double layer on a hole with these `nodes`: the paper's `H`, `Ψᵀ` and `-I`.
    ///
    /// Each column is the field of a charge, or of a force or a torque, at `center`, which must lie inside the hole.
    /// Its row ties it to the same moment of the density. Waves need none. Make it again whenever the nodes change.
    pub fn poles(&self, nodes: &[Node<T, D>], center: impl Into<Point<f64, D>>) -> Vec<Node<T, D>> {
        self.operator().poles(&bare_nodes(nodes), center.into()).into_iter().map(Node::new).collect()
    }

    /// The border that adds the paper's `N` on the body with these `nodes`: the normal times its transpose, or for a
    /// potential the constant. That removes the null space of an interior flow, or of given fluxes.
    ///
    /// Its diagonal is -1. With the [own entry](Node::with_own_entries) 1, its row is a constraint instead.
    pub fn balance(&self, nodes: &[Node<T, D>]) -> Option<Node<T, D>> {
        self.operator().balance(&bare_nodes(nodes)).map(Node::new)
    }

    /// The field at `targets` of the layers and the poles of `nodes`, with these `unknowns`.
    ///
    /// For n nodes and m targets it takes O(n + m) time and memory, once they are sorted. The error is about
    /// `tolerance` times the sum of the terms' magnitudes. A node is left out at a target that coincides with it. The
    /// plain rule holds from a few spacings of the nodes on.
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1, there is not one unknown for each node, or a number is not finite.
    pub fn fields<'a>(
        &self,
        nodes: impl IntoIterator<Item = &'a Node<T, D>>,
        unknowns: &DVector<T>,
        targets: &[Point<f64, D>],
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Result<Vec<Field<D>>, Error> {
        let nodes = bare_nodes(nodes);
        check_vectors(nodes.len(), unknowns.len(), unknowns.as_slice())?;
        let amounts = Vec::from_iter(unknowns.iter().map(|unknown| unknown.to_complex()));
        self.operator().fields((&nodes, &amounts), targets, tolerance, parallelism)
    }

    fn operator(&self) -> PotentialMatrix<D> {
        let Layer { single, double, asks_flux, .. } = self.layer;
        PotentialMatrix::new(self.equation, [single.to_complex(), double.to_complex()], asks_flux)
    }

    /// [`Kernel::fill_both`], or only its `incoming` half.
    fn fill_blocks(
        &self,
        [own, others]: [&[&Node<T, D>]; 2],
        incoming: &mut [T],
        mut outgoing: Option<&mut [T]>,
    ) {
        let [rows, columns] = [own, others].map(|nodes| bare_nodes(nodes.iter().copied()));
        let blocks = (T::reals_mut(incoming), outgoing.as_deref_mut().map(T::reals_mut));
        for (row, column) in self.operator().fill([&rows, &columns], blocks) {
            incoming[row + column * own.len()] = own[row].own_entry(others[column]);
            if let Some(outgoing) = &mut outgoing {
                outgoing[row + column * own.len()] = others[column].own_entry(own[row]);
            }
        }
    }
}

impl<T: Scalar, const D: usize> Kernel<T, D> for Potential<T, D> {
    type Node = Node<T, D>;

    fn site(&self, node: &Node<T, D>) -> Site<D> {
        Site::at(node.position()).reaching(node.bare.node.reach())
    }

    fn fill(&self, targets: &[&Node<T, D>], sources: &[&Node<T, D>], block: &mut [T]) {
        self.fill_blocks([targets, sources], block, None);
    }

    fn fill_both(&self, own: &[&Node<T, D>], others: &[&Node<T, D>], incoming: &mut [T], outgoing: &mut [T]) {
        self.fill_blocks([own, others], incoming, Some(outgoing));
    }

    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Node<T, D>>) {
        proxies.extend(self.operator().proxies(around).into_iter().map(Node::new));
    }

    fn diagonal_shift(&self, node: &Node<T, D>) -> T {
        if node.bare.is_point() { self.layer.jump } else { -T::one() }
    }

    fn error_scale(&self, interaction: f64) -> f64 {
        if self.layer.jump.is_zero() { interaction } else { self.layer.jump.magnitude() }
    }
}

fn bare_nodes<'a, T: 'a, const D: usize>(
    nodes: impl IntoIterator<Item = &'a Node<T, D>>,
) -> Vec<&'a BareNode<D>> {
    nodes.into_iter().map(|node| &node.bare).collect()
}
