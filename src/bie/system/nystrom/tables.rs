//! The accurate entries of each panel, in the rows of the nodes near it.

use super::images::integrate;
use super::layers::smoothing;
use super::near::Scratch;
use super::potential::add_to;
use super::rows::Rows;
use crate::bie::condition::{Layer, RobinLength, Row, Scheme, Shares};
use crate::bie::equation::Pde;
use crate::bie::equation::separation::{dot, each, plus};
use crate::bie::matrix::{Entries, NearEntries, NearTable, fingerprint};
use crate::bie::panels::{Element, Panels, QuadraturePoint, Target};
use crate::memory::{Exhausted, Ledger};
use nalgebra::Point;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A node of the plain rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct PointIndex {
    pub(super) body: usize,
    pub(super) element: usize,
    pub(super) point: usize,
}

/// One panel, and the nodes at which its plain rule is inaccurate.
pub(super) struct Neighbours<'a, const D: usize> {
    pub(super) bodies: &'a [Arc<dyn Panels<D>>],
    pub(super) body: usize,
    pub(super) element: usize,
    /// See [`Blend::twin`](crate::bie::condition::Blend::twin).
    pub(super) onto_twin: (u8, f64),
    /// Ascending, and with all the nodes of a weak element or none.
    pub(super) targets: &'a [PointIndex],
}

impl<const D: usize> Neighbours<'_, D> {
    fn sources(&self) -> &[QuadraturePoint<D>] {
        let panels = &self.bodies[self.body];
        &panels.points()[panels.elements()[self.element].points.clone()]
    }

    fn spot(&self, target: &PointIndex) -> &QuadraturePoint<D> {
        &self.bodies[target.body].points()[target.point]
    }

    fn band(&self, target: &PointIndex) -> u8 {
        self.bodies[target.body].elements()[target.element].condition.subdomain().band
    }

    fn is_weak(&self, target: &PointIndex) -> bool {
        self.bodies[target.body].elements()[target.element].is_weak
    }

    /// Names for all that the table depends on: the panel with its layer, and the targets with their rows.
    pub(super) fn fingerprints<E: Pde<D, W>, const W: usize>(&self) -> [u64; 2] {
        let targets = self.targets.iter().flat_map(|target| {
            let (panels, is_spiked) = (
                &self.bodies[target.body],
                self.bodies[target.body].elements()[target.element].condition.robin != RobinLength::NEUMANN,
            );
            numbers_of(self.spot(target)).chain([panels.scale(target.point), self.band(target).into()]).chain(
                [panels.scheme().row == Row::Flux, is_spiked, self.is_weak(target), target.body == self.body]
                    .map(f64::from),
            )
        });
        let twin = [self.onto_twin.0.into(), self.onto_twin.1];
        [fingerprint_of::<E, D, W>(&*self.bodies[self.body], self.element), fingerprint(targets.chain(twin))]
    }

    pub(super) fn table<E: Pde<D, W>, const W: usize>(
        &self,
        kernel: Entries<E, D, W>,
        ledger: &Ledger,
    ) -> Result<NearTable, Exhausted> {
        let (sources, panels) = (self.sources(), &self.bodies[self.body]);
        let groups = || self.targets.chunk_by(|a, b| (a.body, a.element) == (b.body, b.element));
        let rows_of = |group: &[PointIndex]| {
            Rows::new(
                &*self.bodies[group[0].body],
                group[0].element,
                group.iter().map(|target| target.point).collect(),
            )
        };
        let rows = Vec::from_iter(groups().map(rows_of));
        // The two faces of a panel share their readings, and the rows of other bands need none.
        let (mut targets, mut asks, mut firsts) = (Vec::new(), Vec::new(), BTreeMap::new());
        let own_band = panels.elements()[self.element].condition.subdomain().band;
        let mut first_reading = |(group, rows): (&[PointIndex], &Rows<D>)| {
            let (PointIndex { body, element, .. }, band) = (group[0], self.band(&group[0]));
            let panel =
                self.bodies[body].elements()[element].other_face.map_or(element, |twin| twin.min(element));
            let is_read = band == own_band || (band == self.onto_twin.0 && self.onto_twin.1 != 0.0);
            let read = || {
                for station in &rows.stations {
                    targets.push(Target::on(body, station).seen_by(self.body));
                    asks.push((self.bodies[body].scheme().row, station.point.normal.into()));
                }
                targets.len() - rows.stations.len()
            };
            is_read.then(|| *firsts.entry((body, panel)).or_insert_with(read))
        };
        let firsts = Vec::from_iter(groups().zip(&rows).map(&mut first_reading));

        let (width, readings) =
            (sources.len() * E::COMPONENTS * W, columns(kernel, (&**panels, self.element), &targets, &asks));
        let mut entries = vec![0.0; self.targets.len() * width];
        let mut rest = &mut entries[..];
        for (rows, first) in rows.iter().zip(firsts) {
            let entries = rest.split_off_mut(..rows.len() * width).unwrap_or_default();
            let own = first.map_or(&[][..], |first| &readings[first * width..]);
            for (index, reading) in (0..rows.stations.len()).zip(own.chunks_exact(width)) {
                rows.spread(index, |row, share| {
                    entries[row * width..]
                        .iter_mut()
                        .zip(reading)
                        .for_each(|(entry, term)| *entry += share * term)
                });
            }
        }
        if panels.scheme() == Scheme::GREEN {
            self.complete_blend::<W>(&mut entries);
        }
        let (positions, bands): (Vec<_>, Vec<_>) =
            self.targets.iter().map(|target| (self.spot(target).position, self.band(target))).unzip();
        table_of(&**panels, self.element, (&positions, &bands), entries.into(), ledger)
    }

    /// Adds a blend's jump to its `entries`, and keeps each row to its band. The jump differs between directions, and so is
    /// no shift of the diagonal.
    fn complete_blend<const W: usize>(&self, entries: &mut [f64]) {
        let panels = &self.bodies[self.body];
        let Element { points, condition: lining, other_face: twin, .. } = &panels.elements()[self.element];
        for (row, target) in entries.chunks_exact_mut(points.len() * W * W).zip(self.targets) {
            let is_own_band = self.band(target) == lining.subdomain().band;
            if target.body == self.body && (target.element == self.element || Some(target.element) == *twin) {
                let node = target.point - panels.elements()[target.element].points.start;
                let [value, _] = lining.robin.open(panels.cell_width(target.point));
                // The other face sees the layer from its other side.
                let jump = if is_own_band { -lining.mean() } else { lining.mean() };
                for (component, entries) in
                    row[node * W * W..][..W * W].as_chunks_mut::<W>().0.iter_mut().enumerate()
                {
                    let unit = each(|real| f64::from(real == component));
                    add_to(entries, &value.of(unit, &self.spot(target).normal.into()), jump);
                }
            }
            if !is_own_band {
                let factor = if self.band(target) == self.onto_twin.0 { self.onto_twin.1 } else { 0.0 };
                row.iter_mut().for_each(|entry| *entry *= factor);
            }
        }
    }
}

/// What each of `targets` reads of a unit of each unknown of an element, with its image: for each point and each
/// component in turn, the reals of the row that the target `asks`, across its normal.
pub(super) fn columns<E: Pde<D, W>, const D: usize, const W: usize>(
    Entries(pde, mirror): Entries<E, D, W>,
    (panels, element): (&dyn Panels<D>, usize),
    targets: &[Target<D>],
    asks: &[(Row, [f64; D])],
) -> Vec<f64> {
    let Element { points, condition: lining, .. } = &panels.elements()[element];
    // For each layer, its polynomial at each point for a unit of the unknown there.
    let shares = |layer: Layer| {
        let at = |point: usize| {
            let (scale, edge_factor) = (panels.scale(point), smoothing(layer, || panels.edge_factor(point)));
            match (panels.scheme().layer, lining.robin.open(panels.cell_width(point))) {
                (Layer::Blend, [_, flux]) if layer == Layer::Single => flux.times(edge_factor / scale),
                (Layer::Blend, [value, _]) => value.times(lining.double() / scale),
                _ => Shares([scale / panels.points()[point].weight * edge_factor; 2]),
            }
        };
        (layer, Vec::from_iter(points.clone().map(at)))
    };
    let mut layers = match panels.scheme().layer {
        Layer::Blend => vec![shares(Layer::Single), shares(Layer::Double)],
        layer => vec![shares(layer)],
    };
    layers.retain(|(_, shares)| !shares[0].is_zero());
    let (reals, mut scratch) = (E::COMPONENTS * W, Scratch::new());
    let mut moments = vec![vec![0.0; targets.len() * points.len() * reals]; layers.len().max(1)];
    integrate((panels, element), (targets, mirror.as_ref()), &mut |rule, aims, reflection| {
        for ((layer, _), moments) in layers.iter().zip(&mut moments) {
            scratch.add_moments(
                (pde, *layer),
                (rule, points.start),
                (aims, reflection),
                |target| asks[target],
                moments,
            );
        }
    });
    for ((_, shares), moments) in layers.iter().zip(&mut moments) {
        let sources = shares.iter().zip(&panels.points()[points.clone()]).cycle();
        for (block, (shares, spot)) in moments.chunks_exact_mut(reals).zip(sources) {
            if shares.0[0] == shares.0[1] {
                block.iter_mut().for_each(|entry| *entry *= shares.0[0]);
                continue;
            }
            for real in 0..W {
                let mixed: [f64; W] =
                    shares.of(each(|component| block[component * W + real]), &spot.normal.into());
                (0..W).for_each(|component| block[component * W + real] = mixed[component]);
            }
        }
    }
    let sum = |mut sum: Vec<f64>, terms: Vec<f64>| {
        sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        sum
    };
    moments.into_iter().reduce(sum).unwrap_or_default()
}

pub(super) fn numbers_of<const D: usize>(spot: &QuadraturePoint<D>) -> impl Iterator<Item = f64> + use<D> {
    let (position, normal): ([f64; D], [f64; D]) = (spot.position.into(), spot.normal.into());
    position.into_iter().chain(normal).chain([spot.weight])
}

/// A name for `element` with its layer.
pub(super) fn fingerprint_of<E: Pde<D, W>, const D: usize, const W: usize>(
    panels: &dyn Panels<D>,
    element: usize,
) -> u64 {
    let (layer, element) = (panels.scheme().layer, &panels.elements()[element]);
    let shares = layer
        .single::<E, D, W>()
        .into_iter()
        .chain([layer.double(), panels.accuracy()])
        .chain(element.condition.numbers());
    let zone = element
        .zone
        .into_iter()
        .flat_map(|zone| <[f64; D]>::from(zone.center).into_iter().chain([zone.radius]));
    fingerprint(panels.points()[element.points.clone()].iter().flat_map(numbers_of).chain(shares).chain(zone))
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
    let nodes = Vec::from_iter(panels.points()[element.points.clone()].iter().map(|spot| spot.position));
    let table = NearTable::in_bands((element.center, &nodes), targets, entries, ledger)?;
    Ok(element.zone.into_iter().fold(table, NearTable::within))
}

/// What a row with these `entries` reads of the `reals` at each point of their element.
pub(super) fn read_row<E: Pde<D, W>, const D: usize, const W: usize>(
    entries: &[f64],
    reals: &[[f64; W]],
) -> [f64; W] {
    let terms = entries.as_chunks::<W>().0.chunks_exact(E::COMPONENTS).zip(reals).map(|(entries, reals)| {
        match E::IS_COMPLEX {
            true => E::times(entries[0], [reals[0], reals[W - 1]]),
            false => each(|real| dot(&each(|component| entries[component][real]), reals)),
        }
    });
    terms.fold([0.0; W], plus)
}
