//! The unknowns of a system, sorted into groups that are factored apart.

use crate::bie::error::Error;
use crate::bie::matrix::{AnyFactorization, Border, Node, NodeList, starts};
use crate::bie::setting::Setting;
use crate::bie::system::System;
use crate::geometry::Affine;
use nalgebra::Point;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The still boundaries, or one mover in its rest frame.
pub(crate) struct Group<const D: usize> {
    /// What is factored.
    pub(crate) parts: Vec<NodeList<D>>,
    /// For each of those, where it starts among the system's unknowns. A completion has no place there.
    firsts: Vec<usize>,
    /// From its own frame to the system's.
    pub(super) pose: Affine<D>,
    is_flow: bool,
}

pub(crate) struct Groups<const D: usize> {
    pub(crate) still: Group<D>,
    pub(crate) movers: Vec<Group<D>>,
    /// Borders that belong to no group. Their block of `M` is the identity.
    pub(super) loose: Vec<Loose<D>>,
}

pub(super) struct Loose<const D: usize> {
    pub(super) node: Node<D>,
    /// Its place among the system's unknowns, if it has one.
    pub(super) unknown: Option<usize>,
    pub(super) diagonal: f64,
}

impl<const D: usize> Loose<D> {
    pub(super) fn is_level(&self) -> bool {
        self.node.border() == Some(Border::Level)
    }
}

/// A group with its factorization.
pub(super) type FactoredGroup<const D: usize> = (Group<D>, Arc<dyn AnyFactorization<D>>);

impl<const D: usize> Groups<D> {
    /// All is still, unless `system` has movers.
    pub(crate) fn of(system: &dyn System<D>, setting: &Setting<D>) -> Result<Self, Error> {
        let group =
            |pose| Group { parts: Vec::new(), firsts: Vec::new(), pose, is_flow: setting.pde.is_vector() };
        let (mut still, mut movers, mut loose) = (group(Affine::identity()), BTreeMap::new(), Vec::new());
        if system.apart().is_empty() {
            still.parts = system.node_lists().to_vec();
        }
        for (apart, first) in system.apart().iter().zip(starts(system.node_lists())) {
            // The still boundaries need not determine the value at infinity, and the entries of a level change with every move.
            let is_loose = |node: &Node<D>| matches!(node.border(), Some(Border::Constant | Border::Level));
            if apart.part.nodes.first().is_some_and(is_loose) {
                for (unknown, node) in (first..).zip(apart.part.nodes.iter()) {
                    loose.push(Loose { node: node.clone(), unknown: Some(unknown), diagonal: 0.0 });
                }
                continue;
            }
            let mover = apart.mover.and_then(|boundary| Some((boundary, setting.movers.get(boundary)?.pose)));
            let group = match mover {
                Some((boundary, pose)) => movers.entry(boundary).or_insert_with(|| group(pose)),
                None => &mut still,
            };
            group.parts.push(apart.part.clone());
            group.firsts.push(first);
        }
        let is_held = |boundary: usize| {
            movers.contains_key(&boundary)
                || setting.conditions.boundaries[boundary]
                    .given()
                    .each()
                    .all(|(_, given)| given.kind.fixes_flow)
        };
        let outer = setting.regions.domain.components().iter().position(|body| body.is_outer);
        let has_levels = loose.iter().any(Loose::is_level);
        let is_singular = (has_levels || !setting.conditions.fixes_every_flow)
            && (0..setting.conditions.boundaries.len()).all(is_held);
        if let Some(outer) =
            outer.filter(|&outer| is_singular && !movers.contains_key(&setting.regions.boundary_of(outer)))
        {
            loose.push(still.complete(setting, setting.regions.numbers[outer])?);
        }
        Ok(Self { still, movers: movers.into_values().collect(), loose })
    }
}

impl<const D: usize> Group<D> {
    /// Within an insulated wall the still boundaries leave a constant free. A balance on the wall, whose diagonal is -1,
    /// adds `n nᵀ` to their block. The same node with the diagonal 1 takes that off again.
    fn complete(&mut self, setting: &Setting<D>, wall: u32) -> Result<Loose<D>, Error> {
        let measure =
            self.nodes().filter(|node| node.body == wall).map(|node| node.root_weight.powi(2)).sum();
        let node = Node::bordering(Border::Balance, wall, Point::origin(), f64::INFINITY, measure);
        self.parts.push(NodeList::new(1, [node.clone()], &setting.resources.ledger)?);
        Ok(Loose { node, unknown: None, diagonal: 1.0 })
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node<D>> {
        self.parts.iter().flat_map(|part| part.nodes.iter())
    }

    pub(super) fn len(&self) -> usize {
        self.parts.iter().map(|part| part.nodes.len()).sum()
    }

    /// Each of its nodes that the system has too, with its place there. They come first.
    pub(super) fn placed(&self) -> impl Iterator<Item = (usize, &Node<D>)> {
        self.parts.iter().zip(&self.firsts).flat_map(|(part, &first)| (first..).zip(part.nodes.iter()))
    }

    /// The system's unknowns that make up the one of `node`, whose own place there is `unknown`, with their shares.
    /// They are the components of a vector, or else that one alone.
    pub(super) fn shares(&self, (unknown, node): (usize, &Node<D>)) -> impl Iterator<Item = (usize, f64)> {
        let has_axis = match node.border() {
            None => true,
            Some(Border::Pole | Border::Motion) => D == 3 || usize::from(node.component) < D,
            Some(Border::Level | Border::Balance | Border::Gauge | Border::Constant) => false,
        };
        let axis = (self.is_flow && has_axis).then_some(usize::from(node.component) % D);
        let share = move |row: usize| {
            axis.map_or((unknown, 1.0), |axis| (unknown - axis + row, self.pose.linear[(row, axis)]))
        };
        (0..axis.map_or(1, |_| D)).map(share).filter(|&(_, share)| share != 0.0)
    }

    /// Its share of the system's `vector`, in its own frame. An unknown has so many `reals`.
    pub(super) fn take(&self, vector: &[f64], reals: usize) -> Vec<f64> {
        let mut own = vec![0.0; self.len() * reals];
        for (placed, own) in self.placed().zip(own.chunks_exact_mut(reals)) {
            self.shares(placed).for_each(|(unknown, share)| add(own, &vector[unknown * reals..], share));
        }
        own
    }

    /// Adds that share back.
    pub(super) fn give(&self, own: &[f64], reals: usize, vector: &mut [f64]) {
        for (placed, own) in self.placed().zip(own.chunks_exact(reals)) {
            self.shares(placed).for_each(|(unknown, share)| add(&mut vector[unknown * reals..], own, share));
        }
    }
}

/// Adds `factor` times `terms` to `sums`, as far as the shorter goes.
pub(super) fn add(sums: &mut [f64], terms: &[f64], factor: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
