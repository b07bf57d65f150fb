//! The pressure inside a hole that has an opening.
//!
//! The rows of Green's formula stop the fluid inside a hole, but leave its pressure free. On a closed hole that only shifts
//! the density. At an opening it would shift the given stress, so one more row makes that pressure zero.

use super::assembly::Assembly;
use super::layers::Layers;
use super::potential::Targets;
use super::tables::columns;
use crate::bie::condition::Row;
use crate::bie::equation::separation::each;
use crate::bie::equation::{Locals, Pde};
use crate::bie::matrix::{Border, Node};
use crate::bie::panels::Target;
use crate::memory::Exhausted;
use crate::summation::Tuple;

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn open_holes(&self) -> impl Iterator<Item = usize> {
        (0..self.bodies.len()).filter(|&body| {
            E::IS_VECTOR && self.setting.conditions.is_device && self.setting.conditions.is_open_hole(body)
        })
    }

    /// What the pressure in the hole `body` is multiplied by in its row.
    pub(super) fn gauge_scale(&self, body: usize) -> f64 {
        self.bodies[body].width()
    }

    pub(super) fn gauge(&self, body: usize) -> Result<Node<D>, Exhausted> {
        let (center, share) = (self.setting.movers.inner_point(body).0, -self.gauge_scale(body) / D as f64);
        let targets = [Target { position: center, foot: None }; D];
        let asks: [_; D] = each(|axis| (Row::Flux, each(|index| f64::from(index == axis))));
        let elements = self
            .bodies
            .iter()
            .flat_map(|panels| (0..panels.elements().len()).map(move |element| (&**panels, element)));
        let entries = self.setting.resources.parallelism.map(elements, |element| {
            let stresses = columns(self.operator.entries, element, &targets, &asks);
            let width = stresses.len() / D;
            let trace = |unknown: usize| {
                (0..D).map(|axis| stresses[axis * width + unknown * W + axis % W]).sum::<f64>()
            };
            Vec::from_iter((0..width / W).map(|unknown| share * trace(unknown)))
        });
        let positions =
            Vec::from_iter(self.bodies.iter().flat_map(|panels| panels.points()).map(|spot| spot.position));
        let node = Node::border(
            Border::Gauge,
            self.setting.regions.numbers[body],
            center,
            f64::INFINITY,
            self.row_measure(body),
        );
        node.with_entries((&positions, &[]), entries.concat(), &self.setting.resources.ledger)
    }

    /// The pressure that `layers` leave inside each of these `holes`.
    pub(super) fn pressures_in(&self, holes: &[usize], layers: &Layers<W>) -> Vec<f64> {
        if holes.is_empty() {
            return Vec::new();
        }
        let targets = holes
            .iter()
            .map(|&body| Target { position: self.setting.movers.inner_point(body).0, foot: None });
        let targets = Targets::new(targets.map(|target| (target, 0)), self.setting.resources.parallelism);
        self.read(Locals(self.pde), layers, &targets, self.accuracy())
            .iter()
            .map(|local| local.at(E::FREE))
            .collect()
    }

    /// The same in each hole with a balance, and zero for other bodies. It is uniform, and the single layer's density is
    /// the traction beyond it.
    pub(super) fn inner_pressures(&self, layers: &Layers<W>) -> Vec<f64> {
        let components = self.setting.regions.domain.components();
        let holes =
            Vec::from_iter(self.balances().map(|(body, ..)| body).filter(|&body| !components[body].is_outer));
        let mut pressures = vec![0.0; components.len()];
        holes
            .iter()
            .zip(self.pressures_in(&holes, layers))
            .for_each(|(&body, pressure)| pressures[body] = pressure);
        pressures
    }
}
