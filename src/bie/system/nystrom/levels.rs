//! The levels of a [network](super::network), as a border of the matrix.
//!
//! A jump lifts the values that are held on some elements, so its column is the opposite of their right-hand side. A floating
//! conductor has its charge for a row. A floating subdomain has two rows: what is left beside its level has no mean, and its
//! net flux is zero. Green's formula implies the second only as accurately as it is integrated, which would leave the level
//! of a weakly held body to chance. A constant in the subdomain's rows takes up the difference.

use super::assembly::Assembly;
use super::network::{Network, Tie};
use crate::bie::condition::{Given, LocalCondition, Scheme};
use crate::bie::equation::Pde;
use crate::bie::error::Error;
use crate::bie::matrix::{Border, Node, Part, Role};
use crate::bie::panels::Element;
use crate::bie::setting::{Column, Setting};
use crate::bie::system::data::{Data, Sampled};
use nalgebra::Point;
use std::sync::Arc;

/// The row of a level.
#[derive(Clone, Copy, PartialEq)]
enum Constraint {
    /// The net flux through a node of the network.
    Charge(usize),
    /// The mean of the unknown values in a subdomain.
    Mean(usize),
}

/// One bordering unknown. The first are the network's jumps, in order.
pub(super) struct Level {
    constraint: Constraint,
    /// Unless it is a jump, the subdomain whose rows it adds a constant to.
    subdomain: Option<usize>,
    /// What its row and its column are multiplied by, for a norm of 1.
    row_scale: f64,
    column_scale: f64,
}

impl Level {
    pub(super) fn all_of<const D: usize>(network: &Network, setting: &Setting<D>) -> Vec<Self> {
        let level = |constraint, subdomain| Self { constraint, subdomain, row_scale: 1.0, column_scale: 1.0 };
        let (nodes, count) = (network.jumps.iter().map(|jump| jump.node), network.subdomain_count());
        let jumps = nodes
            .clone()
            .map(|node| if node < count { Constraint::Mean(node) } else { Constraint::Charge(node) });
        // The constant at infinity has the net flux of the outermost subdomain for its row already.
        let is_balanced = |node| {
            setting.conditions.has_constant_at_infinity()
                && node == setting.regions.subdomains.outermost().index
        };
        let floating = nodes.filter(|&node| node < count && !is_balanced(node));
        (jumps.map(|constraint| level(constraint, None)))
            .chain(floating.map(|node| level(Constraint::Charge(node), Some(node))))
            .chain(network.root.map(|root| level(Constraint::Mean(root), Some(root))))
            .collect()
    }

    /// The node of the level with this `index`, with no entries yet. Tables tell it by its position.
    pub(super) fn node<const D: usize>(index: usize) -> Node<D> {
        let position = Point::from([std::f64::consts::LOG10_E / (index + 1) as f64; D]);
        Node::border(Border::Level, 0, position, f64::INFINITY, 1.0)
    }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// Where the first level is in a vector. They end it.
    pub(super) fn first_level(&self) -> usize {
        self.starts[self.parts.len()] - self.levels.len()
    }

    /// The network's jumps, as `vector` has them.
    pub(super) fn jumps_in(&self, vector: &[f64]) -> Vec<f64> {
        let jumps = self.levels[..self.network.jumps.len()].iter().zip(&vector[self.first_level()..]);
        jumps.map(|(level, unknown)| level.column_scale * unknown).collect()
    }

    /// The data of an element with this `lining`, if its value is held at `rise` above its subdomain's level.
    fn held_at(&self, lining: &LocalCondition, rise: f64) -> f64 {
        let value = rise / self.unit(lining).value;
        if lining.is_weakly_held { value / lining.robin.0[0] } else { value }
    }

    /// What `jumps` add to the data of an `element` of `body`.
    pub(super) fn lift(&self, (body, element): (usize, usize), jumps: &[f64]) -> f64 {
        let Some(tie) = (!jumps.is_empty()).then(|| self.network.tie(body, element)).flatten() else {
            return 0.0;
        };
        let lining = &self.bodies[body].elements()[element].condition;
        self.held_at(lining, self.network.rise(lining.subdomain().index, tie, jumps))
    }

    /// What enters the layers of an `element` of `body`, for the `given` data and the `known` levels. The first and the result
    /// carry this `scale`, so that data which equals its level leaves exactly zero.
    pub(super) fn in_units(
        &self,
        (body, element): (usize, usize),
        known: &[f64],
        given: f64,
        scale: f64,
    ) -> f64 {
        let lining = &self.bodies[body].elements()[element].condition;
        let level = known[lining.subdomain().index] * scale;
        match self.network.tie(body, element) {
            None => given / self.unit(lining).flux,
            Some(Tie::Ground) => self.held_at(lining, given - level),
            Some(Tie::Node(node)) => self.held_at(lining, known[node] * scale - level),
        }
    }

    /// For each border that asks for a net flux, its index in a vector and its right-hand side. `terms` are those of a rule
    /// for the integral of the data of `column`, each with its body and its element.
    pub(super) fn net_fluxes_asked(
        &self,
        terms: &mut dyn Iterator<Item = ((usize, usize), f64)>,
        column: &Column,
    ) -> Vec<(usize, f64)> {
        let (setting, constant) = (&*self.setting, self.constant());
        if constant.is_none() && self.levels.is_empty() {
            return Vec::new();
        }
        let mut given = vec![0.0; self.units.len()];
        for ((body, element), term) in
            terms.filter(|((body, _), _)| self.bodies[*body].scheme() == Scheme::GREEN)
        {
            let lining = &self.bodies[body].elements()[element].condition;
            given[lining.subdomain().index] += if lining.has_flux_data() { term } else { 0.0 };
        }
        let at_infinity = constant.map(|(index, node)| {
            let in_band = given
                .iter()
                .enumerate()
                .filter(|(index, _)| setting.regions.subdomains.get(*index).band == node.band);
            (index, -node.root_weight * in_band.map(|(_, flux)| flux).sum::<f64>())
        });
        let asked = |level: &Level| match level.constraint {
            Constraint::Mean(_) => 0.0,
            Constraint::Charge(node) if node < given.len() => {
                -given[node] * self.units[node].flux * level.row_scale
            }
            Constraint::Charge(node) => {
                let (boundary, part) = self.network.conductors[node - given.len()];
                column.conditions[boundary].on(part).load[0].x / setting.conditions.load_unit()
                    * level.row_scale
            }
        };
        at_infinity.into_iter().chain((self.first_level()..).zip(self.levels.iter().map(asked))).collect()
    }

    /// Gives the nodes of the levels their entries.
    pub(super) fn fill_levels(&mut self) -> Result<(), Error> {
        let (first, count) = (self.first_level(), self.levels.len());
        let _charge = self.setting.resources.ledger.charge(count * (first + count) * size_of::<f64>())?;
        let mut columns = (0..count).map(|index| self.level_column(index)).collect::<Result<Vec<_>, _>>()?;
        let inverse_norm = |entries: &[f64]| {
            let peak = entries.iter().fold(f64::MIN_POSITIVE, |peak, entry| peak.max(entry.abs()));
            (peak * entries.iter().map(|entry| (entry / peak).powi(2)).sum::<f64>().sqrt().max(1.0)).recip()
        };
        for (level, column) in self.levels.iter_mut().zip(&mut columns) {
            level.column_scale = inverse_norm(&column[..self.starts[self.bodies.len()]]);
            column.iter_mut().for_each(|entry| *entry *= level.column_scale);
        }
        for index in 0..count {
            let mut row = self.level_row(self.levels[index].constraint);
            row[first..].iter_mut().zip(&columns).for_each(|(entry, column)| *entry = column[first + index]);
            let scale = inverse_norm(&row);
            columns.iter_mut().for_each(|column| column[first + index] *= scale);
            self.levels[index].row_scale = scale;
        }
        let nodes = || self.parts.iter().flat_map(|part| part.nodes.iter());
        let (positions, bands): (Vec<_>, Vec<_>) = nodes().map(|node| (node.position, node.band)).unzip();
        let filled = self.levels.iter().zip(columns).enumerate().map(|(index, (level, column))| {
            let pairs = column.into_iter().zip(self.level_row(level.constraint));
            let entries = pairs.flat_map(|(column, row)| [column, row * level.row_scale]).collect();
            Level::node(index).with_entries((&positions, &bands), entries, &self.setting.resources.ledger)
        });
        let others = self.parts[self.bodies.len()]
            .nodes
            .iter()
            .filter(|node| node.role != Role::Border(Border::Level));
        let borders = others.cloned().map(Ok).chain(filled).collect::<Result<Vec<_>, _>>()?;
        self.parts[self.bodies.len()] = Part::new(borders.len(), borders, &self.setting.resources.ledger)?;
        Ok(())
    }

    /// A vector with the entry `at` each point of each element of each body.
    fn on_elements(&self, at: impl Fn((usize, usize), &Element<D>, usize) -> f64) -> Vec<f64> {
        let mut vector = vec![0.0; self.starts[self.parts.len()]];
        for (body, panels) in self.bodies.iter().enumerate() {
            for (index, element) in panels.elements().iter().enumerate() {
                for point in element.points.clone() {
                    vector[self.starts[body] + point] = at((body, index), element, point);
                }
            }
        }
        vector
    }

    /// The column of the level with this `index`, before it is scaled.
    fn level_column(&self, index: usize) -> Result<Vec<f64>, Error> {
        if let Some(subdomain) = self.levels[index].subdomain {
            return Ok(self.on_elements(|(body, _), element, point| {
                f64::from(element.condition.subdomain().index == subdomain) * self.bodies[body].scale(point)
            }));
        }
        let jumps = Vec::from_iter((0..self.network.jumps.len()).map(|jump| -f64::from(jump == index)));
        let values =
            self.on_elements(|place, _, point| self.lift(place, &jumps) * self.bodies[place.0].scale(point));
        let sampled = |body: usize| {
            let values = self.share(&values, body).as_flattened().to_vec();
            let mut sampled = Sampled::new(
                self.setting.regions.boundary_of(body),
                values,
                Vec::new(),
                &self.setting.resources.ledger,
            )?;
            sampled.is_layer = sampled.values.iter().any(|&value| value != 0.0);
            Ok(Arc::new(sampled))
        };
        let parts = (0..self.bodies.len()).map(sampled).collect::<Result<_, Error>>()?;
        let mut conditions = self.setting.conditions.given();
        conditions
            .iter_mut()
            .for_each(|condition| condition.change_each(|_, given| *given = Given::emptied(given)));
        Ok(self.rows_for(&Data::new(self.setting.column(conditions, false)?, parts)))
    }

    /// The entries of the row of a `constraint` at the layers' nodes, before it is scaled.
    fn level_row(&self, constraint: Constraint) -> Vec<f64> {
        // What the row reads of the value and of the flux on an element.
        let shares = |body: usize, element: usize| {
            let lining = &self.bodies[body].elements()[element].condition;
            let is_conductor =
                |node| node >= self.units.len() && self.network.tie(body, element) == Some(Tie::Node(node));
            match (constraint, lining.subdomain().index) {
                (Constraint::Mean(node), own) if node == own && lining.has_flux_data() => [1.0, 0.0],
                (Constraint::Charge(node), own) if node == own || is_conductor(node) => {
                    [0.0, self.unit(lining).flux]
                }
                _ => [0.0; 2],
            }
        };
        self.on_elements(|(body, index), element, point| {
            let (panels, mut read) = (&self.bodies[body], shares(body, index));
            if let Some((twin, ratios)) = self.coupling(body, index) {
                read = [0, 1].map(|which| read[which] + ratios[which] * shares(body, twin)[which]);
            }
            let [value, flux] =
                element.condition.robin.open(panels.cell_width(point)).map(|shares| shares.0[0]);
            (read[0] * value + read[1] * flux) * panels.points()[point].weight / panels.scale(point)
        })
    }
}
