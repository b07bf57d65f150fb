//! A layer potential, and the nodes that it has on a body.

use super::node::{Node, Role};
use crate::Scalar;
use crate::bie::equation::separation::{dot, sphere_measure};
use crate::bie::equation::{Equation, Pde, with_pde};
use crate::bie::error::Error;
use crate::bounds::Bounds;
use nalgebra::{Point, SVector};

/// Which layers the columns hold, and what the rows ask of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layer<T> {
    pub(super) single: T,
    pub(super) double: T,
    pub(super) jump: T,
    pub(super) asks_flux: bool,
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
    pub(super) equation: Equation,
    pub(super) layer: Layer<T>,
}

impl<T: Scalar, const D: usize> Potential<T, D> {
    /// # Errors
    /// If `D` is not 2 or 3, the equation's coefficient is not positive, or a factor is not finite. `T` must be complex
    /// for the Helmholtz equation, and real for the others.
    pub fn new(equation: Equation, layer: Layer<T>) -> Result<Self, Error> {
        if !(2..=3).contains(&D) {
            return Err(Error::Unsupported(format!("layer potentials have 2 or 3 dimensions, not {D}")));
        }
        with_pde!(equation, 1.0, pde => Pde::<D, _>::check(&pde, true))?;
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
        let mut nodes = Vec::new();
        for (index, (position, normal, weight)) in points.into_iter().enumerate() {
            let (position, normal) = (position.into(), normal.into().normalize());
            if !(position.iter().chain(&normal).all(|x| x.is_finite()) && weight > 0.0 && weight.is_finite())
            {
                let needs = "a finite position, a normal that is not zero, and a positive weight";
                return Err(Error::Unsupported(format!("point {index} of body {body} needs {needs}")));
            }
            nodes.extend(
                Node { body, ..Node::new(Role::Point, position, normal, weight) }
                    .components(self.components()),
            );
        }
        Ok(nodes)
    }

    /// The border that completes a double layer on a hole with these `nodes`: the paper's `H`, `Ψᵀ` and `-I`.
    ///
    /// Each column is the field of a charge, or of a force or a torque, at `center`, which must lie inside the hole.
    /// Its row ties it to the same moment of the density. Waves need none. Make it again whenever the nodes change.
    pub fn poles(&self, nodes: &[Node<T, D>], center: impl Into<Point<f64, D>>) -> Vec<Node<T, D>> {
        let center = center.into();
        with_pde!(self.equation, 1.0, pde => poles(pde, nodes, center))
    }

    /// The border that adds the paper's `N` on the body with these `nodes`: the normal times its transpose, or for a
    /// potential the constant. That removes the null space of an interior flow, or of given fluxes.
    ///
    /// Its diagonal is -1. With the [own entry](Node::with_own_entries) 1, its row is a constraint instead.
    pub fn balance(&self, nodes: &[Node<T, D>]) -> Option<Node<T, D>> {
        let center = Bounds::around(points(nodes).map(Node::position)).center();
        let measure =
            points(nodes).map(|node| node.root_weight.powi(2)).sum::<f64>() / self.components() as f64;
        let balance = Node::new(
            Role::Balance { reach: reach(nodes, center) },
            center,
            SVector::zeros(),
            measure.recip(),
        );
        points(nodes).next().map(|first| Node { body: first.body, ..balance })
    }

    pub(super) fn components(&self) -> usize {
        if matches!(self.equation, Equation::Stokes { .. }) { D } else { 1 }
    }
}

fn points<T: Scalar, const D: usize>(nodes: &[Node<T, D>]) -> impl Iterator<Item = &Node<T, D>> {
    nodes.iter().filter(|node| node.is_point())
}

/// A little more than the distance from `center` to the farthest of `nodes`.
fn reach<T: Scalar, const D: usize>(nodes: &[Node<T, D>], center: Point<f64, D>) -> f64 {
    1.001 * points(nodes).map(|node| (node.position - center).norm()).fold(0.0, f64::max)
}

/// Each has a row of unit norm, and a column of about that on its hole.
fn poles<E: Pde<D, W>, T: Scalar, const D: usize, const W: usize>(
    pde: E,
    nodes: &[Node<T, D>],
    center: Point<f64, D>,
) -> Vec<Node<T, D>> {
    let reach = reach(nodes, center);
    let pole = |mode: usize| {
        let square = |node: &Node<T, D>| {
            let motion = E::mode(mode, &(node.position - center).into());
            dot(&motion, &motion) * node.root_weight.powi(2) / E::COMPONENTS as f64
        };
        let weight = points(nodes).map(square).sum::<f64>().recip();
        let power = if mode < W { D - 2 } else { D };
        // About the charge, force or torque that holds a ball of that radius at a unit value or motion.
        let resistance = sphere_measure(D) * E::COMPONENTS.min(2) as f64 * reach.powi(power as i32);
        let moment = pde.character().flux_unit * weight.sqrt() * resistance;
        let pole = Node::new(Role::Pole { reach, moment }, center, SVector::zeros(), weight);
        points(nodes).next().map(|first| Node { body: first.body, component: mode as u8, ..pole })
    };
    (0..E::MODES).filter_map(pole).collect()
}
