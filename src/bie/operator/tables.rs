//! The accurate entries of each panel, in the rows of the nodes near it.

use super::densities::smoothing;
use super::evaluation::add_to;
use super::moments::moments;
use super::near::Halves;
use super::rows::{Rows, has_flux_unknown};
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

    /// Cache keys: hashes of the panel with its layers, and of the targets with their rows. They outlast a change of
    /// other panels.
    pub(super) fn names(&self) -> [u64; 2] {
        let mut numbers = vec![self.other_face.0.into(), self.other_face.1];
        if let Some(Mirror { half_space, sign }) = self.halves.mirror(self.kernels) {
            numbers.extend([*sign, self.halves.has_direct().into(), half_space.height(&Point::origin())]);
            numbers.extend_from_slice(half_space.up.as_slice());
        }
        for target in self.targets {
            let panels = &*self.bodies[target.body];
            numbers.extend(numbers_of(&panels.points()[target.point]));
            let flags = [
                panels.formulation().trace() == TraceKind::Neumann,
                has_flux_unknown(panels, target.element),
                self.element_of(target).is_galerkin,
                target.body == self.body,
            ];
            let flags =
                flags.into_iter().fold(u32::from(self.band(target)), |all, flag| 2 * all + u32::from(flag));
            numbers.extend([panels.scale(target.point), flags.into()]);
        }
        [element_name(&*self.bodies[self.body], self.element), fingerprint(numbers)]
    }

    pub(super) fn table(&self) -> Result<NearTable, Exhausted> {
        let (panels, pde) = (&*self.bodies[self.body], self.kernels.pde());
        let source = &panels.elements()[self.element];
        // The two faces of a panel share their readings, and the rows of other bands need none.
        let (mut groups, mut targets, mut traces) =
            (Vec::<(Rows<D>, _, Option<usize>)>::new(), Vec::new(), Vec::new());
        for group in self.targets.chunk_by(|a, b| (a.body, a.element) == (b.body, b.element)) {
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
        let (width, readings) = (
            source.points.len() * pde.components() * pde.reals,
            columns((self.kernels, self.halves), (panels, self.element), &targets, &traces),
        );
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
        let (mut positions, mut bands) = (Vec::new(), Vec::new());
        for target in self.targets {
            positions.push(self.bodies[target.body].points()[target.point].position);
            bands.push(self.band(target));
        }
        table_of(panels, self.element, (&positions, &bands), entries.into(), self.ledger)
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
                let free = Formulation::Direct
                    .terms(condition, width)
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
    Ok(if panels.is_nodal() || nodes.len() == 1 { table } else { table.no_farther_than(element.reach) })
}
