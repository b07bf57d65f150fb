//! The accurate entries of each panel, in the rows of the nodes near it.

use super::layers::smoothing;
use super::near::Scratch;
use super::rows::Rows;
use crate::bie::condition::Row;
use crate::bie::equation::Pde;
use crate::bie::equation::separation::{dot, each, plus};
use crate::bie::matrix::{NearEntries, NearTable, fingerprint};
use crate::bie::panels::{Panels, Spot, Target};
use crate::memory::{Exhausted, Ledger};
use nalgebra::Point;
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
    /// Ascending, and with all the nodes of a weak element or none.
    pub(super) targets: &'a [PointIndex],
}

impl<const D: usize> Neighbours<'_, D> {
    fn sources(&self) -> &[Spot<D>] {
        let panels = &self.bodies[self.body];
        &panels.spots()[panels.elements()[self.element].points.clone()]
    }

    fn spot(&self, target: &PointIndex) -> &Spot<D> {
        &self.bodies[target.body].spots()[target.point]
    }

    fn is_weak(&self, target: &PointIndex) -> bool {
        self.bodies[target.body].elements()[target.element].is_weak
    }

    /// Names for all that the table depends on: the panel with its layer, and the targets with their rows.
    pub(super) fn fingerprints<E: Pde<D, W>, const W: usize>(&self) -> [u64; 2] {
        let targets = self.targets.iter().flat_map(|target| {
            let asks_flux = self.bodies[target.body].scheme().row == Row::Flux;
            numbers_of(self.spot(target))
                .chain([asks_flux, self.is_weak(target), target.body == self.body].map(f64::from))
        });
        [fingerprint_of::<E, D, W>(&*self.bodies[self.body], self.element), fingerprint(targets)]
    }

    pub(super) fn table<E: Pde<D, W>, const W: usize>(
        &self,
        pde: E,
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
        let (targets, asks): (Vec<_>, Vec<_>) = (groups().zip(&rows))
            .flat_map(|(group, rows)| rows.stations.iter().map(|station| (group[0].body, station)))
            .map(|(body, station)| {
                (
                    Target::on(body, station).seen_by(self.body),
                    (self.bodies[body].scheme().row, station.spot.normal.into()),
                )
            })
            .unzip();

        // A row has the reals of each source in turn.
        let (points, layer) = (panels.elements()[self.element].points.clone(), panels.scheme().layer);
        let (reals, mut scratch) = (E::COMPONENTS * W, Scratch::new());
        let width = sources.len() * reals;
        let mut moments = vec![0.0; targets.len() * width];
        panels.integrate(self.element, &targets, &mut |rule, aims| {
            scratch.add_moments(
                (pde, layer),
                (rule, points.start),
                aims,
                |target| asks[target],
                &mut moments,
            );
        });

        let scale = |(point, source): (usize, &Spot<D>)| {
            panels.scale(point) / source.weight * smoothing(layer, || panels.spike(point))
        };
        let (scales, mut moments) =
            (Vec::from_iter(points.zip(sources).map(scale)), moments.chunks_exact(width));
        let add = |row: &mut [f64], moments: &[f64], factor: f64| {
            for ((entries, moments), scale) in
                row.chunks_exact_mut(reals).zip(moments.chunks_exact(reals)).zip(&scales)
            {
                entries.iter_mut().zip(moments).for_each(|(entry, moment)| *entry += factor * scale * moment);
            }
        };
        let mut entries = vec![0.0; self.targets.len() * width];
        let mut rest = &mut entries[..];
        for rows in &rows {
            let entries = rest.split_off_mut(..rows.len() * width).unwrap_or_default();
            for (index, moments) in (0..rows.stations.len()).zip(&mut moments) {
                rows.spread(index, |row, share| add(&mut entries[row * width..][..width], moments, share));
            }
        }

        let positions = Vec::from_iter(self.targets.iter().map(|target| self.spot(target).position));
        table_of(&**panels, self.element, (&positions, entries.into()), ledger)
    }
}

pub(super) fn numbers_of<const D: usize>(spot: &Spot<D>) -> impl Iterator<Item = f64> + use<D> {
    let (position, normal): ([f64; D], [f64; D]) = (spot.position.into(), spot.normal.into());
    position.into_iter().chain(normal).chain([spot.weight])
}

/// A name for `element` with its layer.
pub(super) fn fingerprint_of<E: Pde<D, W>, const D: usize, const W: usize>(
    panels: &dyn Panels<D>,
    element: usize,
) -> u64 {
    let (layer, element) = (panels.scheme().layer, &panels.elements()[element]);
    let shares = layer.single::<E, D, W>().into_iter().chain([layer.double(), panels.accuracy()]);
    let zone = element
        .zone
        .into_iter()
        .flat_map(|zone| <[f64; D]>::from(zone.center).into_iter().chain([zone.radius]));
    fingerprint(panels.spots()[element.points.clone()].iter().flat_map(numbers_of).chain(shares).chain(zone))
}

/// The table of `element` that has these `entries` for these `targets`.
pub(super) fn table_of<const D: usize>(
    panels: &dyn Panels<D>,
    element: usize,
    (targets, entries): (&[Point<f64, D>], NearEntries),
    ledger: &Ledger,
) -> Result<NearTable, Exhausted> {
    let element = &panels.elements()[element];
    let nodes = Vec::from_iter(panels.spots()[element.points.clone()].iter().map(|spot| spot.position));
    let table = NearTable::new((element.center, &nodes), targets, entries, ledger)?;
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
