//! The entries that follow no quadrature rule: those of the unknowns that border the matrix, and a node's own.
//!
//! ```text
//! [ jump + layers   H    n ]    layer nodes
//! [ Ψᵀ             -I    0 ]    strengths of the poles
//! [ nᵀ              0   -1 ]    the term N = n nᵀ, as a border
//! ```

use super::node::{Border, Node, Role};
use crate::bie::kernels::{Kernels, Pde, TraceKind, Value};
use nalgebra::Complex;
use std::f64::consts::PI;

/// What is added to a node's diagonal entry: the jump term, or the diagonal of the border's block.
pub(crate) fn shift<const D: usize>(node: &Node<D>) -> f64 {
    match &*node.role {
        Role::Layer(coefficients) => coefficients.diagonal,
        Role::Border(Border::Pole | Border::Balance | Border::Gauge) => -1.0,
        Role::Border(Border::Constant | Border::Motion | Border::Level) => 0.0,
    }
}

/// The moment that a unit of the unknown `pole` exerts. Its column is then of about unit norm on its hole.
pub(crate) fn pole_strength<const D: usize>(pole: &Node<D>) -> f64 {
    let power = if usize::from(pole.component) < D { D - 2 } else { D };
    pole.root_weight * pole.reach().powi(power as i32)
}

/// The entry of a border with any node, or of two nodes at one point.
pub(super) fn special_entry<const D: usize>(
    kernels: &dyn Kernels<D>,
    target: &Node<D>,
    source: &Node<D>,
) -> Complex<f64> {
    let pde = kernels.pde();
    match (&*target.role, &*source.role) {
        (Role::Border(Border::Motion), _) | (_, Role::Border(Border::Motion))
            if target.boundary != source.boundary =>
        {
            Complex::ZERO
        }
        // Singular kernels take this entry from a table. Under the trapezoid rule it is the kernel's limit at the node.
        (Role::Layer(_), Role::Layer(_)) => tabulated(pde, target, source).unwrap_or_else(|| {
            let limit = kernels.limit(&source.normal, target.component.into(), source.component.into());
            (-source.curvature / (4.0 * PI) * limit * target.root_weight * source.root_weight).into()
        }),
        (Role::Layer(row), &Role::Border(border)) => {
            border_column(kernels, (target, row.trace), (source, border)).into()
        }
        (Role::Border(_), Role::Border(Border::Level)) => tabulated(pde, target, source).unwrap_or_default(),
        (&Role::Border(border), _) => border_row(kernels, (target, border), source).into(),
    }
}

/// The entry in the table of `source`, if that has one for `target`.
fn tabulated<const D: usize>(pde: &Pde, target: &Node<D>, source: &Node<D>) -> Option<Complex<f64>> {
    let row = source.near.as_ref()?.row(target.key())?;
    let first = usize::from(source.column) * pde.reals + usize::from(target.component);
    Some(Complex::new(row[first], if pde.is_complex() { row[first + 1] } else { 0.0 }))
}

/// The entry of a balance with a layer node, in either direction.
#[inline]
pub(super) fn balance_entry<const D: usize>(pde: &Pde, balance: &Node<D>, layer: &Node<D>) -> f64 {
    let weight = pde.conserved(&layer.normal)[usize::from(layer.component)];
    f64::from(balance.body == layer.body) * weight * balance.root_weight * layer.root_weight
}

/// The entry of a motion with a layer node, whose row or column has this `direction`.
fn motion_entry<const D: usize>(pde: &Pde, motion: &Node<D>, layer: &Node<D>, direction: Value<D>) -> f64 {
    let mode = pde.mode(motion.component.into(), &(layer.position - motion.position));
    -mode.dot(&direction) * motion.root_weight
}

fn border_row<const D: usize>(
    kernels: &dyn Kernels<D>,
    (target, border): (&Node<D>, Border),
    source: &Node<D>,
) -> f64 {
    let (pde, component) = (kernels.pde(), usize::from(target.component));
    let Some(column) = source.coefficients() else {
        let is_charged = (border, source.border()) == (Border::Constant, Some(Border::Pole))
            && target.component == source.component;
        return if is_charged { target.root_weight * pole_strength(source) } else { 0.0 };
    };
    let single = || column.single_strength(source.direction(), &source.normal);
    match border {
        Border::Constant => {
            target.root_weight
                * single()[component]
                * column.background
                * column.factor_in(source.band, target.band)
        }
        Border::Pole if source.body == target.body => {
            target.root_weight
                * pde.mode(component, &(source.position - target.position)).dot(&source.direction())
        }
        Border::Pole => 0.0,
        Border::Balance => balance_entry(pde, target, source),

        Border::Gauge => tabulated(pde, source, target).map_or(0.0, |entry| entry.re),
        Border::Level => {
            target.near.as_ref().and_then(|table| table.row(source.key())).map_or(0.0, |entries| entries[1])
        }
        Border::Motion => motion_entry(
            pde,
            target,
            source,
            if column.diagonal == 0.0 { single() } else { source.direction() },
        ),
    }
}

fn border_column<const D: usize>(
    kernels: &dyn Kernels<D>,
    (target, trace): (&Node<D>, TraceKind),
    (source, border): (&Node<D>, Border),
) -> f64 {
    let (pde, is_aligned) =
        (kernels.pde(), (target.component, target.band) == (source.component, source.band));
    match border {
        Border::Balance | Border::Gauge => balance_entry(pde, source, target),

        Border::Motion => motion_entry(pde, source, target, target.direction()),
        Border::Level => tabulated(pde, target, source).map_or(0.0, |entry| entry.re),
        Border::Constant if trace == TraceKind::Dirichlet && is_aligned => {
            target.root_weight * source.root_weight
        }
        Border::Pole if target.position != source.position => {
            let mut moments = [0.0; 6];
            moments[usize::from(source.component)] = pole_strength(source) * target.root_weight;
            trace.of(&kernels.pole(target.position - source.position, &moments), &target.normal)
                [usize::from(target.component)]
        }
        Border::Constant | Border::Pole => 0.0,
    }
}
