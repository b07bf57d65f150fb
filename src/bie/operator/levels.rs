//! The levels and the units of a potential's subdomains, as unknowns that border the matrix.
//!
//! A jump of the [network](super::network) lifts the values that are held on some elements. A floating conductor has its
//! charge for a row. A floating subdomain has two rows: what is left beside its level has no mean, and its net flux is zero.
//! Green's formula implies the second only as accurately as it is integrated, which would leave the level of a weakly held
//! body to chance. A constant in the subdomain's rows takes up the difference.

use super::network::{Network, Tie, Unit};
use crate::bie::condition::{LocalCondition, RobinLength};
use crate::bie::error::Error;
use crate::bie::panels::Panels;
use crate::bie::setting::{Column, Setting};
use std::sync::Arc;

/// The row of a level.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Constraint {
    /// The net flux through a node of the network.
    Charge(usize),
    /// The mean of the unknown values in a subdomain.
    Mean(usize),
}

/// One bordering unknown.
pub(super) struct Level {
    pub(super) constraint: Constraint,
    /// Unless it is a jump, the subdomain whose rows it adds a constant to.
    pub(super) subdomain: Option<usize>,
    /// What its row and its column are multiplied by, for a norm of 1.
    pub(super) row_scale: f64,
    pub(super) column_scale: f64,
}

#[derive(Default)]
pub(crate) struct Levels {
    pub(crate) network: Network,
    /// Those of each subdomain's layers and unknowns.
    pub(crate) units: Vec<Unit>,
    /// They end a vector. The first are the network's jumps, in order.
    pub(super) unknowns: Vec<Level>,
}

impl Levels {
    /// Those of `bodies`, scaled for `columns`.
    pub(super) fn new<const D: usize>(
        setting: &Setting<D>,
        bodies: &[Arc<dyn Panels<D>>],
        columns: &[Column],
    ) -> Result<Self, Error> {
        let (network, mut unknowns) = (Network::new(setting, bodies), Vec::new());
        let mut add = |constraint, subdomain| {
            unknowns.push(Level { constraint, subdomain, row_scale: 1.0, column_scale: 1.0 })
        };
        let (nodes, count) = (network.jumps.iter().map(|jump| jump.node), network.subdomain_count());
        for node in nodes.clone() {
            add(if node < count { Constraint::Mean(node) } else { Constraint::Charge(node) }, None);
        }
        // The constant at infinity has the net flux of the outermost subdomain for its row already.
        let balanced = setting
            .conditions
            .has_constant_at_infinity()
            .then(|| setting.regions.subdomains.outermost().index);
        for node in nodes.filter(|&node| node < count && Some(node) != balanced) {
            add(Constraint::Charge(node), Some(node));
        }
        if let Some(root) = network.root {
            add(Constraint::Mean(root), Some(root));
        }
        Ok(Self { units: network.units((setting, bodies), columns)?, network, unknowns })
    }

    /// Those of the subdomain of an element with this `condition`.
    pub(crate) fn unit(&self, condition: &LocalCondition) -> Unit {
        let unit = self.units[condition.subdomain().index];
        Unit { flux: unit.flux * condition.background(), ..unit }
    }

    /// The network's jumps, as `vector` has them.
    pub(crate) fn jumps_in(&self, vector: &[f64]) -> Vec<f64> {
        let jumps = self.unknowns[..self.network.jumps.len()]
            .iter()
            .zip(&vector[vector.len() - self.unknowns.len()..]);
        jumps.map(|(level, unknown)| level.column_scale * unknown).collect()
    }

    /// The data of an element with this `condition`, if its value is held at `rise` above its subdomain's level.
    fn held_at(&self, condition: &LocalCondition, rise: f64) -> f64 {
        let value = rise / self.unit(condition).value;
        if condition.is_weakly_held { value / condition.robin.0[0] } else { value }
    }

    /// What `jumps` add to the data of an `element` of `body`, which has this `condition`.
    pub(crate) fn lift(
        &self,
        (body, element): (usize, usize),
        condition: &LocalCondition,
        jumps: &[f64],
    ) -> f64 {
        let tie = if jumps.is_empty() { None } else { self.network.tie(body, element) };
        tie.map_or(0.0, |tie| {
            self.held_at(condition, self.network.rise(condition.subdomain().index, tie, jumps))
        })
    }

    /// What enters the layers of such an element, for the `given` data and the `known` levels. The first and the result
    /// carry this `scale`, so that data which equals its level leaves exactly zero.
    pub(crate) fn in_units(
        &self,
        (body, element): (usize, usize),
        condition: &LocalCondition,
        known: &[f64],
        [given, scale]: [f64; 2],
    ) -> f64 {
        let level = known[condition.subdomain().index] * scale;
        match self.network.tie(body, element) {
            None => given / self.unit(condition).flux,
            Some(Tie::Ground) => self.held_at(condition, given - level),
            Some(Tie::Node(node)) => self.held_at(condition, known[node] * scale - level),
        }
    }

    /// The other face of an `element`, if that is on an interface, and its value and its flux for a unit of the element's own.
    pub(super) fn across<const D: usize>(
        &self,
        panels: &dyn Panels<D>,
        element: usize,
    ) -> Option<(usize, [f64; 2])> {
        let (own, face) = (&panels.elements()[element].condition, panels.elements()[element].other_face?);
        let other = Some(&panels.elements()[face].condition).filter(|other| other.robin != own.robin)?;
        let [own, other] = [self.unit(own), self.unit(other)];
        Some((face, [own.value / other.value, -own.flux / other.flux]))
    }

    /// The band of that face, and the factor that makes the element's layer there of its own.
    pub(super) fn onto_other_face<const D: usize>(
        &self,
        panels: &dyn Panels<D>,
        element: usize,
    ) -> (u8, f64) {
        let Some((face, [value, flux])) = self.across(panels, element) else { return (0, 0.0) };
        let (own, other) = (&panels.elements()[element].condition, &panels.elements()[face].condition);
        let doubles = (other.media[1] - other.media[0]) / (own.media[1] - own.media[0]);
        (other.subdomain().band, if own.robin == RobinLength::NEUMANN { value * doubles } else { flux })
    }
}
