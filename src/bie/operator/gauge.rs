//! The pressure inside a hole that has an opening.
//!
//! Green's formula makes the velocity of the layers zero inside a hole, but leaves their pressure there free, since
//! `S n = 0`. On a closed hole that only adds a multiple of `n` to the density. At an opening it would shift the given
//! stress, so one more row makes that pressure zero.

use super::densities::Densities;
use super::discretization::{Discretization, row_measure};
use super::near::Halves;
use super::nystrom::Operator;
use super::readings::Targets;
use super::tables::columns;
use crate::bie::kernels::{Reading, TraceKind, unit};
use crate::bie::matrix::{Border, Node};
use crate::bie::panels::Target;
use crate::bie::setting::Setting;
use crate::memory::Exhausted;

pub(super) fn open_holes<const D: usize>(setting: &Setting<D>) -> Vec<usize> {
    (0..setting.regions.numbers.len()).filter(|&body| setting.conditions.is_open_hole(body)).collect()
}

/// What the pressure in the hole `body` is multiplied by in its row.
pub(super) fn gauge_scale<const D: usize>(mesh: &Discretization<D>, body: usize) -> f64 {
    mesh.bodies[body].width()
}

/// The bordering node of that row. The pressure is minus the mean of the normal stresses.
pub(super) fn gauge<const D: usize>(
    setting: &Setting<D>,
    mesh: &Discretization<D>,
    body: usize,
) -> Result<Node<D>, Exhausted> {
    let (center, share) = (setting.movers.inner_point(body).0, -gauge_scale(mesh, body) / D as f64);
    let targets = [Target { position: center, foot: None }; D];
    let (traces, mut entries) =
        (Vec::from_iter((0..D).map(|axis| (TraceKind::Neumann, unit(axis)))), Vec::new());
    for panels in &mesh.bodies {
        for stresses in mesh.parallelism.map(0..panels.elements().len(), |element| {
            columns((&*setting.kernels, Halves::Both), (&**panels, element), &targets, &traces)
        }) {
            let width = stresses.len() / D;
            entries.extend((0..width / D).map(|unknown| {
                share * (0..D).map(|axis| stresses[axis * width + unknown * D + axis]).sum::<f64>()
            }));
        }
    }
    let node = Node::bordering(
        Border::Gauge,
        setting.regions.numbers[body],
        center,
        f64::INFINITY,
        row_measure(&*mesh.bodies[body]),
    );
    node.with_entries((&mesh.positions(), &[]), entries, &setting.resources.ledger)
}

/// The pressure that `densities` leave inside each of these `holes`.
pub(super) fn pressures_in<const D: usize>(
    operator: &Operator<D>,
    holes: &[usize],
    densities: &Densities<D>,
) -> Vec<f64> {
    if holes.is_empty() {
        return Vec::new();
    }
    let targets = holes
        .iter()
        .map(|&body| (Target { position: operator.setting.movers.inner_point(body).0, foot: None }, 0));
    let targets = Targets::new(targets.collect(), operator.mesh.parallelism);
    let fields = operator.potentials().read(Reading::Field, densities, &targets, operator.mesh.accuracy());
    (0..holes.len()).map(|hole| fields.at(hole)[operator.pde().free_entry]).collect()
}

/// The uniform pressure inside each hole with a balance that `is_wanted`, and zero for other bodies. The single layer's density is the
/// jump in stress, so the true traction must be corrected by it.
pub(crate) fn inner_pressures<const D: usize>(
    operator: &Operator<D>,
    densities: &Densities<D>,
    is_wanted: &dyn Fn(usize) -> bool,
) -> Vec<f64> {
    let components = operator.setting.regions.domain.components();
    // A hull has one balance, and one pressure inside.
    let members =
        |body: usize| operator.setting.regions.hull(body).map_or(vec![body], |hull| hull.bodies.clone());
    let has_balance = |&body: &usize| !components[body].is_outer && operator.unknowns.balance(body).is_some();
    let holes =
        (0..components.len()).filter(has_balance).filter(|&body| members(body).into_iter().any(is_wanted));
    let (holes, mut pressures) = (Vec::from_iter(holes), vec![0.0; components.len()]);
    for (&hole, pressure) in holes.iter().zip(pressures_in(operator, &holes, densities)) {
        members(hole).into_iter().for_each(|body| pressures[body] = pressure);
    }
    pressures
}
