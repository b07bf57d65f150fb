//! The subdomains and floating conductors of a potential, as a network of conductances.
//!
//! In copper that lies in air the potential is a constant, and a variation that is smaller by the contrast. It is the
//! variation that carries the flux, so each subdomain has a *level* that is kept out of its layers, and a *unit* for the rest.
//!
//! Levels follow the network's strongest spanning tree from the ground. A subdomain whose values are held, by a wall or by
//! a better conductor, takes the level of that. Across any other link of the tree the level makes an unknown *jump*. Two
//! levels then differ by a sum of jumps, with no cancellation.

use crate::bie::condition::RobinLength;
use crate::bie::error::Error;
use crate::bie::panels::{Element, Panels};
use crate::bie::setting::{Column, Setting};
use crate::geometry::Bounds;
use std::collections::BTreeMap;
use std::sync::Arc;

type Bodies<'a, const D: usize> = &'a [Arc<dyn Panels<D>>];

/// What holds the value on an element.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tie {
    /// Its data.
    Ground,
    /// A subdomain or a floating conductor.
    Node(usize),
}

/// The size of the potential's variation in a subdomain, and of its flux, relative to the greatest variation.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    pub(crate) value: f64,
    pub(crate) flux: f64,
}

/// All the elements of one subdomain that have the same tie.
struct Link {
    subdomain: usize,
    tie: Tie,
    is_weak: bool,
    conductance: f64,
    /// The body and the index of the first.
    element: (usize, usize),
}

pub(super) struct Jump {
    /// The first node that it lifts.
    pub(super) node: usize,
    conductance: f64,
}

/// The way from the ground to one node.
#[derive(Clone, Default, PartialEq)]
struct Path {
    jumps: Vec<usize>,
    /// The body and the element whose data is the rest of the node's level.
    anchor: Option<(usize, usize)>,
}

impl Path {
    fn anchored(anchor: (usize, usize)) -> Self {
        Self { jumps: Vec::new(), anchor: Some(anchor) }
    }
}

/// Its nodes are the subdomains, and then the floating conductors.
#[derive(Default)]
pub(crate) struct Network {
    /// The unit of permittivity in each subdomain.
    permittivities: Vec<f64>,
    /// How many times more each conducts across than a ball of its size would, if it is a thin layer, and otherwise 1.
    thinness: Vec<f64>,
    /// The boundary and the part of each floating conductor.
    pub(crate) conductors: Vec<(usize, usize)>,
    /// For each element of each body, unless there are no levels and no units.
    ties: Vec<Vec<Option<Tie>>>,
    links: Vec<Link>,
    pub(super) jumps: Vec<Jump>,
    /// For each node.
    paths: Vec<Path>,
    /// If nothing is grounded, the subdomain whose level is zero.
    pub(super) root: Option<usize>,
}

impl Network {
    pub(super) fn new<const D: usize>(setting: &Setting<D>, bodies: Bodies<D>) -> Self {
        let subdomains = &setting.regions.subdomains;
        let permittivities = (0..subdomains.count()).map(|index| subdomains.unit(subdomains.get(index).band));
        let mut network = Self { permittivities: permittivities.collect(), ..Self::default() };
        let has_weak = |panels: &Arc<dyn Panels<D>>| {
            panels.elements().iter().any(|element| element.condition.is_weakly_held)
        };
        let has_conductors =
            || (0..setting.conditions.listed).any(|boundary| setting.conditions.floats_widely(boundary));
        if setting.conditions.may_float || has_conductors() || bodies.iter().any(has_weak) {
            network.link(setting, bodies);
            network.span(setting);
            network.thinness = thinness(bodies, subdomains.count());
        }
        network
    }

    /// Whether all levels are zero and all units 1, so that data enters the layers as it is given.
    pub(crate) fn is_trivial(&self) -> bool {
        self.ties.is_empty()
    }

    pub(crate) fn subdomain_count(&self) -> usize {
        self.permittivities.len()
    }

    pub(super) fn tie(&self, body: usize, element: usize) -> Option<Tie> {
        self.ties[body][element]
    }

    fn link<const D: usize>(&mut self, setting: &Setting<D>, bodies: Bodies<D>) {
        let mut links = BTreeMap::new();
        for (body, panels) in bodies.iter().enumerate() {
            let (boundary, mut ties) = (setting.regions.boundary_of(body), Vec::new());
            for (index, element @ Element { condition, .. }) in panels.elements().iter().enumerate() {
                let tie = self.tie_of(setting, boundary, element, panels.elements());
                ties.push(tie);
                let (Some(tie), subdomain, is_weak) =
                    (tie, condition.subdomain().index, condition.is_weakly_held)
                else {
                    continue;
                };
                let link = Link { subdomain, tie, is_weak, conductance: 0.0, element: (body, index) };
                let conductance = &mut links.entry((subdomain, tie, is_weak)).or_insert(link).conductance;
                let measure: f64 =
                    panels.points()[element.points.clone()].iter().map(|node| node.weight).sum();
                let most = self.permittivities[subdomain];
                *conductance = if is_weak {
                    most.min(*conductance + most * measure / condition.robin.0[0])
                } else {
                    most
                };
            }
            self.ties.push(ties);
        }
        self.links = links.into_values().collect();
    }

    /// That of an `element`, among the `elements` of a body of `boundary`. It enters any new floating conductor.
    fn tie_of<const D: usize>(
        &mut self,
        setting: &Setting<D>,
        boundary: usize,
        element: &Element<D>,
        elements: &[Element<D>],
    ) -> Option<Tie> {
        if element.condition.robin == RobinLength::NEUMANN {
            return None;
        }
        if let Some(face) = element
            .other_face
            .map(|face| elements[face].condition)
            .filter(|face| face.robin == RobinLength::NEUMANN)
        {
            return Some(Tie::Node(face.subdomain().index));
        }
        let part = setting
            .conditions
            .floats_with(boundary, element.condition.part)
            .filter(|_| setting.conditions.floats_widely(boundary));
        let Some(part) = part else { return Some(Tie::Ground) };
        let index =
            self.conductors.iter().rposition(|&known| known == (boundary, part)).unwrap_or_else(|| {
                self.conductors.push((boundary, part));
                self.conductors.len() - 1
            });
        Some(Tie::Node(self.subdomain_count() + index))
    }

    /// Finds the strongest spanning tree, by Prim's method.
    fn span<const D: usize>(&mut self, setting: &Setting<D>) {
        let (subdomains, count) = (&setting.regions.subdomains, self.subdomain_count());
        let is_plane_grounded = setting.conditions.mirror().is_some_and(|mirror| mirror.sign < 0.0);
        let is_held_far_away = setting.regions.is_exterior && !setting.conditions.has_constant_at_infinity();
        let is_zero = |index: usize| {
            !setting.conditions.may_float
                || (is_held_far_away && index == subdomains.outermost().index)
                || (is_plane_grounded && subdomains.meets_plane(index))
        };
        let mut paths = Vec::from_iter(
            (0..count + self.conductors.len())
                .map(|node| (node < count && is_zero(node)).then(Default::default)),
        );
        for link in self.links.iter().filter(|link| link.tie == Tie::Ground && !link.is_weak) {
            paths[link.subdomain].get_or_insert(Path::anchored(link.element));
        }
        while paths.contains(&None) {
            let is_reached = |tie: Tie| if let Tie::Node(node) = tie { paths[node].is_some() } else { true };
            let crossing =
                self.links.iter().filter(|link| paths[link.subdomain].is_some() != is_reached(link.tie));
            let Some(link) = crossing.max_by(|a, b| a.conductance.total_cmp(&b.conductance)) else {
                let open = (0..count).filter(|&index| paths[index].is_none());
                let Some(root) = open.max_by_key(|&index| subdomains.get(index).band) else { break };
                // Within one subdomain the outer wall's balance fixes the constant.
                (self.root, paths[root]) = (Some(root).filter(|_| count > 1), Some(Default::default()));
                continue;
            };
            let (node, mut path) = match (link.tie, paths[link.subdomain].clone()) {
                (Tie::Ground, _) => (link.subdomain, Path::anchored(link.element)),
                (Tie::Node(node), Some(path)) => (node, path),
                (Tie::Node(holder), None) => {
                    paths[link.subdomain] = paths[holder].clone();
                    continue;
                }
            };
            path.jumps.push(self.jumps.len());
            self.jumps.push(Jump { node, conductance: link.conductance });
            paths[node] = Some(path);
        }
        self.paths = paths.into_iter().map(Option::unwrap_or_default).collect();
    }

    /// The jumps that lead from the level of `subdomain` to that of `tie`, each with its sign.
    fn between(&self, subdomain: usize, tie: Tie) -> impl Iterator<Item = (usize, f64)> {
        let (from, to) = (
            &self.paths[subdomain].jumps,
            if let Tie::Node(node) = tie { &self.paths[node].jumps[..] } else { &[] },
        );
        let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
        from[shared..].iter().map(|&jump| (jump, -1.0)).chain(to[shared..].iter().map(|&jump| (jump, 1.0)))
    }

    /// By how much these `jumps` lift `tie` above `subdomain`.
    pub(super) fn rise(&self, subdomain: usize, tie: Tie, jumps: &[f64]) -> f64 {
        self.between(subdomain, tie).map(|(jump, sign)| sign * jumps[jump]).sum()
    }

    /// The level of each node, for these `jumps` and what is `known` of it.
    pub(crate) fn levels(&self, jumps: &[f64], known: &[f64]) -> Vec<f64> {
        let known = known.iter().copied().chain(std::iter::repeat(0.0));
        let lift = |node: usize| {
            self.paths
                .get(node)
                .map_or(0.0, |path| path.jumps.iter().map(|&jump| jumps.get(jump).unwrap_or(&0.0)).sum())
        };
        (0..self.subdomain_count() + self.conductors.len())
            .zip(known)
            .map(|(node, known)| known + lift(node))
            .collect()
    }

    /// What the data of `column` says of the level of each node.
    pub(crate) fn known_levels<const D: usize>(
        &self,
        (setting, bodies): (&Setting<D>, Bodies<D>),
        column: &Column,
    ) -> Result<Vec<f64>, Error> {
        let level = |(body, element): (usize, usize)| {
            data_at((setting, bodies), column, (body, element), bodies[body].elements()[element].points.start)
        };
        self.paths.iter().map(|path| path.anchor.map_or(Ok(0.0), level)).collect()
    }

    /// The unit of each subdomain for all `columns`. It is a power of four, so that a small change of data refactors nothing.
    pub(super) fn units<const D: usize>(
        &self,
        problem: (&Setting<D>, Bodies<D>),
        columns: &[Column],
    ) -> Result<Vec<Unit>, Error> {
        let mut values = vec![0.0f64; self.subdomain_count()];
        for column in columns.iter().filter(|_| self.subdomain_count() > 1) {
            let fluxes = self.spread(self.driven_fluxes(problem, column)?);
            let own = Vec::from_iter(
                fluxes.iter().zip(&self.permittivities).map(|(flux, permittivity)| flux / permittivity),
            );
            let greatest = own.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            values.iter_mut().zip(own).for_each(|(value, own)| *value = value.max(own / greatest));
        }
        let unit = |(value, permittivity): (f64, &f64)| {
            // The slack keeps round numbers away from the steps.
            let value = if value > 0.0 { 4f64.powf((0.5 * value.log2() + 0.47).floor()) } else { 1.0 };
            Unit { value, flux: value * permittivity }
        };
        Ok(values.into_iter().zip(&self.permittivities).map(unit).collect())
    }

    /// About the flux that the data of `column` drives through each node by itself.
    fn driven_fluxes<const D: usize>(
        &self,
        (setting, bodies): (&Setting<D>, Bodies<D>),
        column: &Column,
    ) -> Result<Vec<f64>, Error> {
        let known = self.known_levels((setting, bodies), column)?;
        let charge =
            |&(boundary, part): &(usize, usize)| column.conditions[boundary].on(part).load[0].x.abs();
        let charges =
            self.conductors.iter().map(|conductor| charge(conductor) / setting.conditions.load_unit());
        let mut fluxes = Vec::from_iter(self.permittivities.iter().map(|_| 0.0).chain(charges));
        if column.ambient.is_some() {
            fluxes[setting.regions.subdomains.outermost().index] = column.least_size;
        }
        for (body, panels) in bodies.iter().enumerate() {
            for (element, (Element { condition, points, .. }, tie)) in
                panels.elements().iter().zip(&self.ties[body]).enumerate()
            {
                let subdomain = condition.subdomain().index;
                let grip = if condition.is_weakly_held { panels.width() / condition.robin.0[0] } else { 1.0 };
                for point in [points.start, points.start + points.len() / 2, points.end - 1] {
                    let data = || data_at((setting, bodies), column, (body, element), point);
                    let drop = |held: f64| self.permittivities[subdomain] * grip * (held - known[subdomain]);
                    let flux = match *tie {
                        None => data()? * panels.width(),
                        Some(Tie::Ground) => drop(data()?),
                        Some(Tie::Node(node)) => drop(known[node]),
                    };
                    fluxes[subdomain] = fluxes[subdomain].max(flux.abs());
                }
            }
        }
        Ok(fluxes)
    }

    /// `fluxes`, each raised to what its neighbours drive through it. A holder takes the flux of what it holds, and passes
    /// on its own variation. The flux through a floating node lifts its level.
    fn spread(&self, mut fluxes: Vec<f64>) -> Vec<f64> {
        for _ in 0..2 * fluxes.len() {
            let before = fluxes.clone();
            for &Link { subdomain, tie, conductance, .. } in &self.links {
                let lifts = self.between(subdomain, tie).map(|(jump, _)| &self.jumps[jump]);
                let mut drop = lifts.map(|jump| fluxes[jump.node] / jump.conductance).fold(0.0, f64::max);
                if let Tie::Node(holder) = tie {
                    drop = drop.max(self.permittivities.get(holder).map_or(0.0, |own| fluxes[holder] / own));
                    // A layer passes on no more than a body of its holder's own material would.
                    let most = self
                        .permittivities
                        .get(holder)
                        .map_or(1.0, |own| own / self.permittivities[subdomain] / 2.0);
                    fluxes[holder] =
                        fluxes[holder].max(fluxes[subdomain] * self.thinness[subdomain].min(most.max(1.0)));
                }
                fluxes[subdomain] = fluxes[subdomain].max(conductance * drop);
            }
            if fluxes.iter().zip(before).all(|(now, before)| *now <= 1.01 * before) {
                break;
            }
        }
        fluxes
    }
}

/// For each of `count` subdomains, a third of its size over its thickness, or 1 if that is more. Its thickness is twice its
/// volume over its boundary's measure.
fn thinness<const D: usize>(bodies: Bodies<D>, count: usize) -> Vec<f64> {
    let mut subdomains = vec![(0.0, 0.0, Bounds::<D>::empty()); count];
    for panels in bodies {
        for Element { points, condition, .. } in panels.elements() {
            let (volume, measure, bounds) = &mut subdomains[condition.subdomain().index];
            let outward = f64::from(condition.media[0] > 0.0) - f64::from(condition.media[1] > 0.0);
            for node in &panels.points()[points.clone()] {
                *volume += outward * node.weight * node.normal.dot(&node.position.coords) / D as f64;
                (*measure, *bounds) =
                    (*measure + outward.abs() * node.weight, bounds.union(&Bounds::of_point(node.position)));
            }
        }
    }
    let thinness = |(volume, measure, bounds): (f64, f64, Bounds<D>)| {
        if volume > 0.0 { (bounds.size() * measure / (6.0 * volume)).max(1.0) } else { 1.0 }
    };
    subdomains.into_iter().map(thinness).collect()
}

/// The data of `column` at a `point` of an `element` of `body`.
fn data_at<const D: usize>(
    (setting, bodies): (&Setting<D>, Bodies<D>),
    column: &Column,
    (body, element): (usize, usize),
    point: usize,
) -> Result<f64, Error> {
    let (boundary, node) = (
        setting.regions.boundary_of(body),
        bodies[body].on_shape(&bodies[body].boundary_point(element, point).point),
    );
    let given = column.conditions[boundary].on(bodies[body].elements()[element].condition.part);
    Ok(setting.conditions.data(boundary, given, &node.position, &node.normal)?[0])
}

/// The units of the subdomains for `column`. Columns can share a factorization only if they have the same.
pub(crate) fn units<const D: usize>(
    setting: &Setting<D>,
    bodies: Bodies<D>,
    column: &Column,
) -> Result<Vec<Unit>, Error> {
    Network::new(setting, bodies).units((setting, bodies), std::slice::from_ref(column))
}
