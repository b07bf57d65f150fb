//! The bordered matrix of a boundary integral equation, entry by entry.
//!
//! ```text
//! [ jump + layers   H    n ]    layer nodes
//! [ Ψᵀ             -I    0 ]    strengths of the holes
//! [ nᵀ              0   -1 ]    the term N = n nᵀ, as a border
//! ```

use super::helmholtz::Helmholtz;
use super::laplace::{Laplace, hypersingular};
use super::node::{Node, Role};
use super::separation::{End, Layers, Real, Separation};
use super::stokes::Stokes;
use super::{Kernel, Neighbourhood, Site, blocks, proxy_surface};
use crate::Scalar;
use nalgebra::Complex;
use std::f64::consts::PI;

/// A differential equation in the unit frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pde {
    Laplace,
    Stokes,
    /// With its wavenumber.
    Helmholtz(f64),
}

impl Pde {
    /// The number of unknowns at a point.
    pub(crate) fn components(self, dimension: usize) -> usize {
        if self == Self::Stokes { dimension } else { 1 }
    }
}

/// The [`Kernel`] of all boundary integral equations, in any precision.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Operator {
    pub(crate) pde: Pde,
    /// The layer roles that occur, ascending.
    pub(super) roles: Vec<Role>,
    /// What the diagonal of a single layer gains, over the root of its weight.
    stiffening: f64,
}

impl Operator {
    /// The operator for nodes that have some of `roles`. Only the layer roles matter.
    pub(crate) fn new(pde: Pde, roles: &[Role]) -> Self {
        let layers = [Role::Double, Role::Single, Role::Flux];
        Self { pde, stiffening: 0.0, roles: layers.into_iter().filter(|role| roles.contains(role)).collect() }
    }

    /// A neighbouring operator that is better to factor to `compression` and iterate on.
    ///
    /// Pressure inside a thin body moves almost no fluid, so the Stokes single layer has eigenvalues smaller
    /// than the error of compression. A shift of that size keeps them from changing sign.
    pub(crate) fn stiffened(self, compression: f64) -> Self {
        Self { stiffening: if self.pde == Pde::Stokes { 2.0 * compression } else { 0.0 }, ..self }
    }

    /// The entry of any two nodes, without the diagonal's shift.
    pub(crate) fn entry<const D: usize>(&self, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
        self.entry_for::<f64, D>(target, source)
    }

    /// The same, only as accurate as `T` needs.
    pub(super) fn entry_for<T: Scalar, const D: usize>(
        &self,
        target: &Node<D>,
        source: &Node<D>,
    ) -> Complex<f64> {
        match (target.role.is_layer(), source.role.is_layer()) {
            (true, true) => {
                target.near_entry(source).unwrap_or_else(|| self.plain_entry_for::<T, D>(target, source))
            }
            (true, false) => self.border_column(target, source).into(),
            (false, _) => self.border_row(target, source).into(),
        }
    }

    /// The entry of two layer nodes by the plain rule, whatever is near.
    pub(crate) fn plain_entry<const D: usize>(&self, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
        self.plain_entry_for::<f64, D>(target, source)
    }

    fn plain_entry_for<T: Scalar, const D: usize>(&self, target: &Node<D>, source: &Node<D>) -> Complex<f64> {
        if target.position == source.position {
            return self.limit(target, source).into();
        }
        let r = Separation::accurate_to::<T>((target.position - source.position).data.0[0]);
        let (target, source) = ((target.role, &target.end()), (source.role, &source.end()));
        match self.pde {
            Pde::Laplace => layer_entry::<Laplace, _, D>(&r, 1.0, target, source).into(),
            Pde::Stokes => layer_entry::<Stokes, _, D>(&r, 1.0, target, source).into(),
            Pde::Helmholtz(wavenumber) => {
                let waves = Helmholtz { wavenumber };
                let (single, even) = waves.layers(&r.offset);
                let layer = match source.0 {
                    Role::Double => even * r.along(&source.1.normal) + waves.coupling() * single,
                    _ => single,
                };
                layer * (target.1.weight * source.1.weight)
            }
        }
    }

    /// The double layer's limit along a smooth curve: `-κ / 4π`, or for Stokes `-κ t ⊗ t / 2π`.
    /// Singular kernels have no limit, and take this entry from a near field.
    fn limit<const D: usize>(&self, target: &Node<D>, source: &Node<D>) -> f64 {
        let (i, j) = (usize::from(target.component), usize::from(source.component));
        let factor = match self.pde {
            Pde::Stokes => 2.0 * (f64::from(i == j) - source.normal[i] * source.normal[j]),
            _ => 1.0,
        };
        -source.curvature / (4.0 * PI) * factor * target.root_weight * source.root_weight
    }

    /// The component of the normal, or 1 for a scalar equation, of a node on the body of `border`.
    #[inline]
    pub(super) fn normal_entry<const D: usize>(&self, border: &Node<D>, layer: &Node<D>) -> f64 {
        let normal = if self.pde == Pde::Stokes { layer.normal[usize::from(layer.component)] } else { 1.0 };
        f64::from(border.body == layer.body) * normal * border.root_weight * layer.root_weight
    }

    fn border_row<const D: usize>(&self, target: &Node<D>, source: &Node<D>) -> f64 {
        let is_own = source.role.is_layer() && source.body == target.body;
        let is_aligned = target.component == source.component;
        match target.role {
            Role::Constant
                if is_aligned && matches!(source.role, Role::Single | Role::Flux | Role::Force) =>
            {
                target.root_weight * source.strength()
            }
            Role::Force if is_own && is_aligned => target.root_weight * source.root_weight,
            Role::Torque if is_own => target.root_weight * source.root_weight * rotation(target, source),
            Role::Normal if is_own => self.normal_entry(target, source),
            Role::Source if source.role.is_layer() => source_entry(target, source),
            _ => 0.0,
        }
    }

    fn border_column<const D: usize>(&self, target: &Node<D>, source: &Node<D>) -> f64 {
        let r = Separation::new((target.position - source.position).data.0[0]);
        match source.role {
            Role::Normal => self.normal_entry(source, target),
            Role::Source => source_entry(source, target),
            Role::Constant if target.role != Role::Flux && target.component == source.component => {
                target.root_weight * source.root_weight
            }
            Role::Force if r.square > 0.0 => {
                let (target, point) = ((target.role, &target.end()), (Role::Single, &source.end()));
                let entry = match self.pde {
                    Pde::Stokes => layer_entry::<Stokes, _, D>(&r, 1.0, target, point),
                    _ => layer_entry::<Laplace, _, D>(&r, 1.0, target, point),
                };
                entry * source.strength() / source.root_weight
            }
            Role::Torque if r.square > 0.0 => {
                0.5 * r.spread * rotation(source, target) * target.root_weight * source.strength()
            }
            _ => 0.0,
        }
    }
}

/// The component of `layer` of the velocity there due to `source`.
fn source_entry<const D: usize>(source: &Node<D>, layer: &Node<D>) -> f64 {
    if let Some(entry) = source.near.as_ref().and_then(|near| near.entry(0, layer)) {
        return entry.re;
    }
    let r = Separation::new((layer.position - source.position).data.0[0]);
    r.offset[usize::from(layer.component)] * r.spread * source.root_weight * layer.root_weight
}

/// The component of `layer` of the velocity there under a unit rotation about the axis of `torque`.
fn rotation<const D: usize>(torque: &Node<D>, layer: &Node<D>) -> f64 {
    let axis = if D == 2 { 2 } else { usize::from(torque.component) };
    let (first, second) = ((axis + 1) % 3, (axis + 2) % 3);
    let arm = layer.position - torque.position;
    match usize::from(layer.component) {
        component if component == first => -arm[second],
        component if component == second => arm[first],
        _ => 0.0,
    }
}

/// The entry of two distinct layer nodes, where `sign * r` runs from the source to the target.
#[inline(always)]
pub(super) fn layer_entry<L: Layers, R: Real, const D: usize>(
    r: &Separation<R, D>,
    sign: f64,
    (row, target): (Role, &End<R, D>),
    (column, source): (Role, &End<R, D>),
) -> R {
    match (row, column) {
        (Role::Flux, Role::Double) => hypersingular(r, target, source),
        (Role::Flux, _) => L::even(r, target, source) * (r.along(&target.normal) * -sign),
        (_, Role::Double) => L::even(r, target, source) * (r.along(&source.normal) * sign),
        _ => L::single(r, target, source),
    }
}

impl<T: Scalar, const D: usize> Kernel<T, D> for Operator {
    type Node = Node<D>;

    fn site(&self, node: &Node<D>) -> Site<D> {
        let reach = if node.role == Role::Constant { f64::INFINITY } else { node.reach() };
        Site { position: node.position, reach, filing: node.filing }
    }

    fn fill(&self, targets: &[&Node<D>], sources: &[&Node<D>], block: &mut [T]) {
        blocks::fill::<T, D, false>(self, targets, sources, block, &mut []);
    }

    fn fill_both(&self, own: &[&Node<D>], others: &[&Node<D>], incoming: &mut [T], outgoing: &mut [T]) {
        blocks::fill::<T, D, true>(self, own, others, incoming, outgoing);
    }

    fn proxies(&self, around: &Neighbourhood<D>, proxies: &mut Vec<Node<D>>) {
        proxy_surface::append(self, around, proxies);
    }

    fn diagonal_shift(&self, node: &Node<D>) -> T {
        T::from_real(match node.role {
            Role::Double => -0.5,
            Role::Flux => 0.5,
            Role::Single => self.stiffening * node.root_weight,
            Role::Constant | Role::Source => 0.0,
            Role::Force | Role::Torque | Role::Normal => -1.0,
        })
    }

    /// An equation of the second kind is of order 1 at every scale. A single layer shrinks with its box.
    fn error_scale(&self, interaction: f64) -> f64 {
        if self.roles.contains(&Role::Single) { interaction } else { 1.0 }
    }

    /// Single layers are symmetric provided that their near fields are, and that only normals and sources border them.
    fn is_symmetric(&self) -> bool {
        self.roles == [Role::Single]
    }
}
