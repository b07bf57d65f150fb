//! Iteration between the windows of a few groups.
//!
//! Each group is reduced to its [window](crate::factor::Window) towards the others, whose inverse is `Z`. That leaves
//! `(Z⁻¹ + C) y = b`, with `C` small enough to be kept. The group with the largest window is the *hub*, `h`. With
//! `y = Z z` on the others, eliminating it gives
//!
//! ```text
//! z + (C - C_h Z_h Cʰ) Z z = b - C_h Z_h b_h
//! ```
//!
//! which is the identity plus the reflections between bodies, and so suits GMRES.

use super::group::{FactoredGroup, Group, Loose, add};
use crate::Parallelism;
use crate::bie::error::Error;
use crate::bie::matrix::{Border, Coupling, Node, Reduced, coupling};
use crate::bie::setting::Setting;
use crate::bie::system::System;
use crate::factor::gmres_in_one_cycle;
use crate::tree::Ball;

/// The most entries of `C` that are kept. Beyond that, fast products are cheaper.
const MOST_ENTRIES: usize = 60_000_000;

pub(super) const MOST_ITERATIONS: usize = 300;

/// A group's window, or the loose borders. Its *ports* are the nodes of the system that it is coupled through.
struct GroupWindow {
    /// `None` for the identity.
    window: Option<Box<dyn Reduced>>,
    len: usize,
    ports: usize,
    /// An unknown, a port, and the share of the one in the other.
    links: Vec<(usize, usize, f64)>,
}

pub(super) struct Windows {
    /// For each group, and then one for the loose borders.
    sides: Vec<GroupWindow>,
    hub: usize,
    couplings: Vec<([usize; 2], Box<dyn Coupling>)>,
    /// What the diagonal of each loose border has beyond the identity.
    shifts: Vec<f64>,
    reals: usize,
    parallelism: Parallelism,
}

fn pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(|second| (0..second).map(move |first| [first, second]))
}

/// The entries between lists of these lengths.
fn entries(lengths: impl Iterator<Item = usize> + Clone) -> usize {
    lengths.clone().sum::<usize>().pow(2) - lengths.map(|length| length * length).sum::<usize>()
}

/// Whether the `node` of the system has entries of its own with other groups, which the same node `in_group` lacks.
fn is_irregular<const D: usize>(node: &Node<D>, in_group: &Node<D>) -> bool {
    let count = |node: &Node<D>| node.near.as_ref().map_or(0, |table| table.target_count());
    node.coefficients().is_some() && count(node) > count(in_group)
}

/// How other groups see `node`, unless it has no entries with them.
fn ball<const D: usize>(node: &Node<D>, in_group: &Node<D>) -> Option<Ball<D>> {
    let radius = if is_irregular(node, in_group) { node.reach() } else { 0.0 };
    (!matches!(node.border(), Some(Border::Balance | Border::Motion))).then_some(Ball {
        center: node.position,
        radius,
        reach_offset: [0.0; D],
    })
}

/// The side of `group` towards the `outsiders`, with its ports among the system's `nodes`, and how others see those.
fn side<'a, const D: usize>(
    (group, factors): &FactoredGroup<D>,
    nodes: &[&'a Node<D>],
    outsiders: impl Iterator<Item = Ball<D>>,
) -> (GroupWindow, Vec<&'a Node<D>>, Vec<Ball<D>>) {
    let (placed, back) = (Vec::from_iter(group.placed()), group.pose.undone());
    let outsiders = Vec::from_iter(outsiders.map(|ball| Ball { center: back.point(ball.center), ..ball }));
    let window = factors.towards(&outsiders, &|position| {
        placed.get(position).is_some_and(|&(unknown, in_group)| is_irregular(nodes[unknown], in_group))
    });
    let (mut links, mut balls) = (Vec::new(), Vec::new());
    for (index, unknown) in window.unknowns().iter().enumerate() {
        let Some(&(place, in_group)) = placed.get(unknown.position) else { continue };
        links.extend(
            group.shares((place, in_group)).map(|(place, share)| (index, place, share * unknown.mass)),
        );
        balls.extend(ball(nodes[place], in_group));
    }
    let mut ports = Vec::from_iter(links.iter().map(|&(_, place, _)| place));
    ports.sort_unstable();
    ports.dedup();
    links.iter_mut().for_each(|(_, place, _)| *place = ports.partition_point(|port| port < place));
    let side = GroupWindow { len: window.unknowns().len(), window: Some(window), ports: ports.len(), links };
    (side, ports.into_iter().map(|port| nodes[port]).collect(), balls)
}

impl Windows {
    /// `None` if there would be too many entries between them, or if a skeleton cannot stand for its box: towards a level, or
    /// towards the image of its own mover.
    pub(super) fn new<const D: usize>(
        (groups, loose): (&[FactoredGroup<D>], &[Loose<D>]),
        system: &dyn System<D>,
        setting: &Setting<D>,
    ) -> Result<Option<Self>, Error> {
        if setting.conditions.plane.is_some() || loose.iter().any(Loose::is_level) {
            return Ok(None);
        }
        // Bodies as small as these hardly shrink in their windows.
        if entries(groups.iter().map(|(group, _)| group.len().min(1000))) > MOST_ENTRIES {
            return Ok(None);
        }
        let nodes = Vec::from_iter(system.node_lists().iter().flat_map(|part| part.nodes.iter()));
        let whole = |group: &Group<D>| {
            group.placed().filter_map(|(place, in_group)| ball(nodes[place], in_group)).collect()
        };
        // Once a group is reduced, the others need face only its window. The still boundaries come first.
        let mut balls: Vec<Vec<_>> = groups
            .iter()
            .enumerate()
            .map(|(index, (group, _))| if index == 0 { Vec::new() } else { whole(group) })
            .collect();
        let (mut sides, mut ports) = (Vec::new(), Vec::new());
        for (index, group) in groups.iter().enumerate() {
            balls[index].clear();
            let (side, own_ports, own_balls) = side(group, &nodes, balls.iter().flatten().copied());
            sides.push(side);
            ports.push(own_ports);
            balls[index] = own_balls;
        }
        if entries(ports.iter().map(Vec::len)) > MOST_ENTRIES {
            return Ok(None);
        }
        let hub = (0..sides.len()).max_by_key(|&side| sides[side].len).unwrap_or(0);
        let links = (0..loose.len()).map(|index| (index, index, 1.0)).collect();
        sides.push(GroupWindow { window: None, len: loose.len(), ports: loose.len(), links });
        ports.push(loose.iter().map(|loose| &loose.node).collect());

        let parallelism = setting.resources.parallelism;
        let pairs = pairs(sides.len()).filter(|pair| pair.iter().all(|&side| sides[side].ports > 0));
        let couplings = parallelism.map(pairs, |pair| {
            let work = (parallelism, &setting.resources.ledger);
            coupling(system.matrix(), pair.map(|side| &ports[side][..]), work)
                .map(|coupling| (pair, coupling))
        });
        Ok(Some(Self {
            sides,
            hub,
            couplings: couplings.into_iter().collect::<Result<_, _>>()?,
            shifts: loose.iter().map(|loose| loose.diagonal - 1.0).collect(),
            reals: setting.pde.reals_per_unknown(),
            parallelism,
        }))
    }

    /// Solves for a right-hand side with a share for each side, until GMRES has gained this `reduction`.
    pub(super) fn solve(&self, shares: Vec<Vec<f64>>, reduction: f64) -> Result<Vec<Vec<f64>>, Error> {
        let reduced =
            self.parallelism.map(self.sides.iter().zip(shares), |(side, share)| match &side.window {
                Some(window) => window.reduce(&share),
                None => (share, Box::new(<[f64]>::to_vec) as _),
            });
        let (mut given, substitutions): (Vec<_>, Vec<_>) = reduced.into_iter().unzip();
        let at_hub = std::mem::take(&mut given[self.hub]);
        let (mut given, nothing) = (given.concat(), vec![0.0; at_hub.len()]);
        let echo = self.reflect(&vec![0.0; given.len()], &at_hub);
        add(&mut given, &echo, -1.0);
        let product = |z: &[f64], _| Ok::<_, Error>(self.reflect(z, &nothing));
        let (found, _) = gmres_in_one_cycle(product, given, reduction, MOST_ITERATIONS)?;
        let solutions = self.respond(&found, &at_hub).0;
        Ok(self
            .parallelism
            .map(substitutions.into_iter().zip(solutions), |(substitute, solution)| substitute(&solution)))
    }

    /// The rows of all sides but the hub, for their unknowns `z` and the hub's right-hand side.
    fn reflect(&self, z: &[f64], at_hub: &[f64]) -> Vec<f64> {
        let sources = self.respond(z, at_hub).1;
        let mut rows = self.parallelism.map(self.spokes(), |side| self.incoming(side, &sources)).concat();
        add(&mut rows, z, 1.0);
        for ((row, z), shift) in rows.iter_mut().zip(z).rev().zip(self.shifts.iter().rev()) {
            *row += shift * z;
        }
        rows
    }

    /// Each side's solution `y`, and the same at its ports.
    fn respond(&self, mut z: &[f64], at_hub: &[f64]) -> (Vec<Vec<f64>>, Vec<Vec<f64>>) {
        let shares = self
            .spokes()
            .map(|side| (side, z.split_off(..self.sides[side].len * self.reals).unwrap_or_default()));
        let (mut solutions, mut sources): (Vec<_>, Vec<_>) =
            self.parallelism.map(shares, |(side, share)| self.solve_side(side, share)).into_iter().unzip();
        sources.insert(self.hub, Vec::new());
        let mut rest = at_hub.to_vec();
        add(&mut rest, &self.incoming(self.hub, &sources), -1.0);
        let (solution, source) = self.solve_side(self.hub, &rest);
        solutions.insert(self.hub, solution);
        sources[self.hub] = source;
        (solutions, sources)
    }

    fn spokes(&self) -> impl Iterator<Item = usize> {
        (0..self.sides.len()).filter(|&side| side != self.hub)
    }

    fn solve_side(&self, side: usize, given: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (GroupWindow { window, ports, links, .. }, reals) = (&self.sides[side], self.reals);
        let solution = window.as_ref().map_or_else(|| given.to_vec(), |window| window.solved(given));
        let mut source = vec![0.0; ports * reals];
        for &(unknown, port, share) in links {
            add(&mut source[port * reals..][..reals], &solution[unknown * reals..], share);
        }
        (solution, source)
    }

    /// The field on the window of `side` that the `sources` of the others make.
    fn incoming(&self, side: usize, sources: &[Vec<f64>]) -> Vec<f64> {
        let (GroupWindow { len, ports, links, .. }, reals) = (&self.sides[side], self.reals);
        let (mut field, mut rows) = (vec![0.0; ports * reals], vec![0.0; len * reals]);
        for (pair, coupling) in &self.couplings {
            if let Some(end) = pair.iter().position(|&member| member == side) {
                coupling.add_product(end, &sources[pair[1 - end]], &mut field);
            }
        }
        for &(unknown, port, share) in links {
            add(&mut rows[unknown * reals..][..reals], &field[port * reals..], share);
        }
        rows
    }
}
