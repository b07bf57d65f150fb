//! The accurate entries of each panel, in the rows of the nodes near it.

use super::densities::smoothing;
use super::moments::moments;
use super::near::Halves;
use super::readings::add_to;
use super::rows::{Rows, has_flux_unknown};
use crate::bie::condition::LocalCondition;
use crate::bie::formulation::Formulation;
use crate::bie::kernels::{Kernels, Mirror, TraceKind, unit, value_of};
use crate::bie::matrix::{NearEntries, NearTable, fingerprint};
use crate::bie::panels::{Element, Panels, QuadraturePoint, Target};
use crate::memory::{Exhausted, Ledger};
use nalgebra::{Point, SVector};
use std::sync::Arc;

/// A node of the plain rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct PointIndex {
    pub(super) body: usize,
    pub(super) element: usize,
    pub(super) point: usize,
}

/// Hashes of what a table is made from.
#[derive(Clone)]
pub(super) struct Names {
    /// Of the panel with its layers, and of all the targets with their rows.
    pub(super) source: u64,
    pub(super) targets: u64,
    /// Of the targets on each element, with their number, if their rows may be copied to other tables.
    groups: Arc<[(u64, usize)]>,
}

#[derive(Clone)]
pub(super) struct NamedTable {
    pub(super) table: Arc<NearTable>,
    pub(super) names: Names,
}

impl NamedTable {
    /// The entries of the targets on the element with this `name`.
    fn rows_named(&self, name: u64) -> Option<&[f64]> {
        let mut first = 0;
        for &(own, count) in &*self.names.groups {
            if own == name {
                return Some(self.table.rows_in(first..first + count));
            }
            first += count;
        }
        None
    }
}

/// One panel, and the nodes at which its plain rule is inaccurate: all that its table is made from.
pub(super) struct NearBlock<'a, const D: usize> {
    pub(super) kernels: &'a dyn Kernels<D>,
    pub(super) halves: Halves,
    pub(super) ledger: &'a Ledger,
    pub(super) bodies: &'a [Arc<dyn Panels<D>>],
    pub(super) body: usize,
    pub(super) element: usize,
    /// See [`Coefficients::other_face`](crate::bie::matrix::Coefficients::other_face).
    pub(super) other_face: (u8, f64),
    /// Ascending, and with all the nodes of a weak element or none.
    pub(super) targets: &'a [PointIndex],
}

impl<const D: usize> NearBlock<'_, D> {
    fn element_of(&self, target: &PointIndex) -> &Element<D> {
        &self.bodies[target.body].elements()[target.element]
    }

    fn band(&self, target: &PointIndex) -> u8 {
        self.element_of(target).condition.subdomain().band
    }

    /// The targets on each element in turn.
    fn groups(&self) -> impl Iterator<Item = &[PointIndex]> {
        self.targets.chunk_by(|a, b| (a.body, a.element) == (b.body, b.element))
    }

    /// Its cache keys, which outlast a change of other panels.
    pub(super) fn names(&self) -> Names {
        let mut numbers = vec![self.other_face.0.into(), self.other_face.1];
        if let Some(Mirror { half_space, sign, reflectance, slack }) = self.halves.mirror(self.kernels) {
            numbers.extend([
                *sign,
                *reflectance,
                *slack,
                self.halves.has_direct().into(),
                half_space.height(&Point::origin()),
            ]);
            numbers.extend_from_slice(half_space.up.as_slice());
        }
        let (shared, mut groups) = (numbers.len(), Vec::new());
        for group in self.groups() {
            let (first, element) = (&group[0], self.element_of(&group[0]));
            let panels = &*self.bodies[first.body];
            let flags = [
                panels.formulation().trace() == TraceKind::Neumann,
                has_flux_unknown(panels, first.element),
                element.is_galerkin,
                first.body == self.body,
            ];
            let flags =
                flags.into_iter().fold(u32::from(self.band(first)), |all, flag| 2 * all + u32::from(flag));
            numbers.truncate(shared);
            numbers.extend([f64::from(flags), element.test_count.into()]);
            for target in group {
                numbers.extend(numbers_of(&panels.points()[target.point]));
                numbers.push(panels.scale(target.point));
            }
            groups.push((fingerprint(numbers.iter().copied()), group.len()));
        }
        let halves = groups.iter().flat_map(|&(name, _)| [name as u32, (name >> 32) as u32].map(f64::from));
        let targets = fingerprint(halves);
        // Only a cluster's rules serve each target as they would serve it alone.
        if self.bodies[self.body].is_nodal() {
            groups = Vec::new();
        }
        Names { source: element_name(&*self.bodies[self.body], self.element), targets, groups: groups.into() }
    }

    /// Its table, which has these `names`. The rows that some `known` tables of the same panel have are copied.
    pub(super) fn table(&self, names: &Names, known: &[NamedTable]) -> Result<NearTable, Exhausted> {
        let (mut copies, mut missing) = (Vec::new(), Vec::new());
        for (index, group) in self.groups().enumerate() {
            // The second face of a panel takes the readings of the first, so neither is made alone.
            let name = names.groups.get(index).filter(|_| self.element_of(&group[0]).other_face.is_none());
            let copy = name.and_then(|&(name, _)| known.iter().find_map(|known| known.rows_named(name)));
            missing.extend(group.iter().filter(|_| copy.is_none()));
            copies.push(copy);
        }
        let mut entries = NearBlock { targets: &missing, ..*self }.entries();
        if missing.len() < self.targets.len() {
            let fresh =
                std::mem::replace(&mut entries, Vec::with_capacity(self.targets.len() * self.width()));
            let mut fresh = &fresh[..];
            for (group, copy) in self.groups().zip(copies) {
                let rows = copy.or_else(|| fresh.split_off(..group.len() * self.width()));
                entries.extend_from_slice(rows.unwrap_or_default());
            }
        }
        let (mut positions, mut bands) = (Vec::new(), Vec::new());
        for target in self.targets {
            positions.push(self.bodies[target.body].points()[target.point].position);
            bands.push(self.band(target));
        }
        table_of(&*self.bodies[self.body], self.element, (&positions, &bands), entries.into(), self.ledger)
    }

    /// The reals that it has for each target.
    fn width(&self) -> usize {
        let pde = self.kernels.pde();
        self.bodies[self.body].elements()[self.element].points.len() * pde.components() * pde.reals
    }

    fn entries(&self) -> Vec<f64> {
        let panels = &*self.bodies[self.body];
        let source = &panels.elements()[self.element];
        // The two faces of a panel share their readings, and the rows of other bands need none.
        let (mut groups, mut targets, mut traces) =
            (Vec::<(Rows<D>, _, Option<usize>)>::new(), Vec::new(), Vec::new());
        for group in self.groups() {
            let (PointIndex { body, element, .. }, band) = (group[0], self.band(&group[0]));
            let rows =
                Rows::new(&*self.bodies[body], element, group.iter().map(|target| target.point).collect());
            let front = self.element_of(&group[0]).other_face.map(|face| (body, face));
            let is_read = band == source.condition.subdomain().band
                || (band == self.other_face.0 && self.other_face.1 != 0.0);
            let shared = front.and_then(|front| groups.iter().find(|group| group.1 == front)?.2);
            let first = is_read.then(|| shared.unwrap_or(targets.len()));
            for at in rows.targets.iter().filter(|_| is_read && shared.is_none()) {
                targets.push(Target::on(body, at).seen_by(self.body));
                traces.push((self.bodies[body].formulation().trace(), at.point.normal));
            }
            groups.push((rows, (body, element), first));
        }
        let (width, readings) =
            (self.width(), columns((self.kernels, self.halves), (panels, self.element), &targets, &traces));
        let mut entries = vec![0.0; self.targets.len() * width];
        let mut rest = &mut entries[..];
        for (rows, _, first) in &groups {
            let entries = rest.split_off_mut(..rows.nodes.len() * width).unwrap_or_default();
            let own = first.map_or(&[][..], |first| &readings[first * width..]);
            for (index, reading) in own.chunks_exact(width).take(rows.targets.len()).enumerate() {
                rows.spread(index, &mut |row, share| add_to(&mut entries[row * width..], reading, share));
            }
        }
        if panels.formulation() == Formulation::Direct && self.halves.has_direct() {
            self.complete(&mut entries);
        }
        entries
    }

    /// Adds the free term of Green's formula to its `entries`, and keeps each row to its band.
    fn complete(&self, entries: &mut [f64]) {
        let (panels, reals) = (&self.bodies[self.body], self.kernels.pde().reals);
        let Element { points, condition, other_face, .. } = &panels.elements()[self.element];
        for (row, target) in entries.chunks_exact_mut(points.len() * reals * reals).zip(self.targets) {
            let is_own_band = self.band(target) == condition.subdomain().band;
            if target.body == self.body
                && (target.element == self.element || Some(target.element) == *other_face)
            {
                let (node, width) =
                    (target.point - self.element_of(target).points.start, panels.cell_width(target.point));
                // The other face sees the layer from its other side.
                let [first, second] = condition.backgrounds;
                let seen = if is_own_band {
                    *condition
                } else {
                    LocalCondition { backgrounds: [second, first], ..*condition }
                };
                let free = Formulation::Direct
                    .terms(&seen, width)
                    .free
                    .unknown
                    .times(if is_own_band { 1.0 } else { -1.0 } / width);
                for component in 0..reals {
                    let term = free.of(unit(component), &panels.points()[target.point].normal);
                    add_to(&mut row[(node * reals + component) * reals..][..reals], term.as_slice(), 1.0);
                }
            }
            if !is_own_band {
                let factor = if self.band(target) == self.other_face.0 { self.other_face.1 } else { 0.0 };
                row.iter_mut().for_each(|entry| *entry *= factor);
            }
        }
    }
}

/// The accurate matrix entries of these `halves`, from the unknowns of an element to `targets`. They are ordered by
/// target, node, component of the unknown, and real of the trace. `traces` has each target's trace and normal.
pub(super) fn columns<const D: usize>(
    (kernels, halves): (&dyn Kernels<D>, Halves),
    (panels, element): (&dyn Panels<D>, usize),
    targets: &[Target<D>],
    traces: &[(TraceKind, SVector<f64, D>)],
) -> Vec<f64> {
    let (Element { points, condition, .. }, pde) = (&panels.elements()[element], kernels.pde());
    let terms = Vec::from_iter(
        points.clone().map(|point| panels.formulation().terms(condition, panels.cell_width(point))),
    );
    let block = pde.components() * pde.reals;
    // The places among the terms of the layers that hold the unknown.
    let places = Vec::from_iter(
        (0..terms[0].layers.len()).filter(|&place| !terms[0].layers[place].1.unknown.is_zero()),
    );
    let (layers, mut total) =
        (Vec::from_iter(places.iter().map(|&place| terms[0].layers[place].0)), Vec::new());
    let all = moments((kernels, halves), (panels, element), &layers, (targets, &|target| traces[target]));
    for ((place, layer), mut moments) in places.into_iter().zip(layers).zip(all) {
        for (node, point) in points.clone().enumerate() {
            let QuadraturePoint { normal, weight, .. } = &panels.points()[point];
            let to_polynomial = panels.scale(point) / weight * smoothing(layer, || panels.edge_factor(point));
            let factors = terms[node].layers[place].1.unknown.times(to_polynomial);
            for target in 0..targets.len() {
                let entries = &mut moments[(target * points.len() + node) * block..][..block];
                if factors.0[0] == factors.0[1] {
                    entries.iter_mut().for_each(|entry| *entry *= factors.0[0]);
                    continue;
                }
                for real in 0..D {
                    let mixed = factors.of(
                        value_of(&std::array::from_fn::<_, D, _>(|component| entries[component * D + real])),
                        normal,
                    );
                    (0..D).for_each(|component| entries[component * D + real] = mixed[component]);
                }
            }
        }
        add_to(&mut moments, &total, 1.0);
        total = moments;
    }
    total.resize(targets.len() * points.len() * block, 0.0);
    total
}

pub(crate) fn numbers_of<const D: usize>(point: &QuadraturePoint<D>) -> [f64; 7] {
    let mut numbers = [point.weight; 7];
    for axis in 0..D {
        (numbers[axis], numbers[3 + axis]) = (point.position[axis], point.normal[axis]);
    }
    numbers
}

/// A hash of `element` with its layers, as a cache key.
pub(crate) fn element_name<const D: usize>(panels: &dyn Panels<D>, element: usize) -> u64 {
    let Element { points, condition, zone, .. } = &panels.elements()[element];
    let mut numbers = vec![panels.accuracy(), condition.subdomain().band.into()];
    numbers.extend(condition.robin.0);
    numbers.extend(condition.media);
    numbers.extend([condition.backgrounds[0], condition.backgrounds[1], condition.depth.sign()]);
    if let Formulation::Indirect(layer, trace) = panels.formulation() {
        numbers.extend([
            layer.single().re,
            layer.single().im,
            layer.double(),
            f64::from(trace == TraceKind::Neumann),
        ]);
    }
    for point in &panels.points()[points.clone()] {
        numbers.extend(numbers_of(point));
    }
    if let Some(zone) = zone {
        numbers.extend_from_slice(zone.center.coords.as_slice());
        numbers.push(zone.radius);
    }
    fingerprint(numbers)
}

/// The table of `element` that has these `entries` for these `targets`, with their bands.
pub(super) fn table_of<const D: usize>(
    panels: &dyn Panels<D>,
    element: usize,
    targets: (&[Point<f64, D>], &[u8]),
    entries: NearEntries,
    ledger: &Ledger,
) -> Result<NearTable, Exhausted> {
    let element = &panels.elements()[element];
    let nodes = Vec::from_iter(panels.points()[element.points.clone()].iter().map(|point| point.position));
    let table = NearTable::in_bands((element.center, &nodes), targets, entries, ledger)?;
    let table = element.zone.into_iter().fold(table, NearTable::within);
    // A table has all the nodes of any cluster that it touches. A preconditioner needs only those that are near.
    let reach = if nodes.len() == 1 { f64::INFINITY } else { element.reach };
    Ok(if panels.is_nodal() { table } else { table.no_farther_than(reach) })
}
