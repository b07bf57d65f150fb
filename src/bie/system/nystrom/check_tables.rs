//! The near field of each element at its own body's checks, kept from one move to the next.
//!
//! Integrating it is most of a check, and it depends on neither the pose nor the other bodies. Making a table costs
//! a few checks, so only problems with movers have them.

use super::assembly::{Assembly, Cache};
use super::layers::Layers;
use super::mismatch::Checks;
use super::near::Scratch;
use super::potential::sum_lanes;
use super::tables::{fingerprint_of, numbers_of};
use crate::bie::condition::{Layer, Row};
use crate::bie::equation::separation::plus;
use crate::bie::equation::{Pde, Reading};
use crate::bie::matrix::fingerprint;
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::{BoundaryPoint, Panels, Target};
use crate::memory::{Charge, Exhausted};
use crate::summation::Cloud;
use std::sync::{Arc, OnceLock};

/// The checks of one body.
struct Stations<const D: usize> {
    list: Vec<BoundaryPoint<D>>,
    /// For each element, the places in the list of its targets.
    near: Vec<Vec<u32>>,
    /// For each element, names for itself and for its targets, which outlast a change of other panels.
    names: Vec<[u64; 2]>,
    _charge: Charge,
}

/// For each of an element's sheets, what each of its targets reads of each of its points.
type Entries = [OnceLock<(Vec<f64>, Charge)>; 2];

#[derive(Default)]
pub(super) struct CheckCache<const D: usize> {
    stations: Memo<Same<dyn Panels<D>>, Arc<Stations<D>>>,
    entries: Memo<u64, Arc<Entries>>,
}

impl<const D: usize> CheckCache<D> {
    pub(super) fn next(&self) -> Self {
        Self { stations: self.stations.next(), entries: self.entries.next() }
    }
}

/// The tables of one body, in its own frame.
pub(super) struct CheckTables<const D: usize> {
    panels: Arc<dyn Panels<D>>,
    stations: Arc<Stations<D>>,
    /// For each element.
    entries: Vec<Arc<Entries>>,
}

impl<const D: usize> CheckTables<D> {
    fn target(&self, place: u32) -> Target<D> {
        Target::on(0, &self.stations.list[place as usize])
    }

    fn integrate<E: Pde<D, W>, const W: usize>(
        &self,
        (pde, layer): (E, Layer),
        element: usize,
        entries: &mut [f64],
    ) {
        let (places, first) = (&self.stations.near[element], self.panels.elements()[element].points.start);
        let asks = |target: usize| {
            (self.panels.scheme().row, self.stations.list[places[target] as usize].point.normal.into())
        };
        let (targets, mut scratch) =
            (Vec::from_iter(places.iter().map(|&place| self.target(place))), Scratch::new());
        self.panels.integrate(element, &targets, &mut |rule, aims| {
            scratch.add_moments((pde, layer), (rule, first), (aims, None), asks, entries);
        });
    }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// The tables of `body`, if it is to have any. Their entries are made when they are first read.
    pub(super) fn check_tables(
        &self,
        body: usize,
        cache: &Cache<D>,
    ) -> Result<Option<CheckTables<D>>, Exhausted> {
        let (setting, panels) = (&self.setting, self.homes[body].as_ref().unwrap_or(&self.bodies[body]));
        if !setting.movers.any() || !panels.is_corrected() {
            return Ok(None);
        }
        let key = Same(panels.clone());
        let stations = cache
            .checks
            .stations
            .get_with(key.bucket(), key, |_| self.stations_on(&**panels).map(Arc::new))?;
        let entries = |&[of_source, of_targets]: &[u64; 2]| {
            cache.checks.entries.get_with(of_source, of_targets, |_| Ok(Arc::default()))
        };
        let entries = stations.names.iter().map(entries).collect::<Result<_, _>>()?;
        Ok(Some(CheckTables { panels: panels.clone(), stations, entries }))
    }

    fn stations_on(&self, panels: &dyn Panels<D>) -> Result<Stations<D>, Exhausted> {
        let parallelism = self.setting.resources.parallelism;
        let list = Vec::from_iter((0..panels.elements().len()).flat_map(|element| panels.checks(element)));
        let cloud =
            Cloud::new(&Vec::from_iter(list.iter().map(|station| station.point.position)), parallelism);
        let elements = parallelism.map(panels.elements().iter().enumerate(), |(index, element)| {
            let mut near = cloud.within(&element.center, element.reach);
            near.retain(|&place| !panels.is_plain_at(index, &Target::on(0, &list[place])));
            let of_targets = fingerprint(near.iter().flat_map(|&place| numbers_of(&list[place].point)));
            let of_source = fingerprint_of::<E, D, W>(panels, index) ^ panels.scheme().row as u64;
            (Vec::from_iter(near.into_iter().map(|place| place as u32)), [of_source, of_targets])
        });
        let (near, names): (Vec<Vec<u32>>, _) = elements.into_iter().unzip();
        let places: usize = near.iter().map(|places| size_of_val(&**places)).sum();
        Ok(Stations {
            _charge: self.setting.resources.ledger.charge(size_of_val(&*list) + places)?,
            list,
            near,
            names,
        })
    }

    /// Makes the entries that reading `layers` needs.
    pub(super) fn fill_check_tables(&self, layers: &Layers<W>, checks: &Checks<D>) -> Result<(), Exhausted> {
        let tables = checks
            .tables
            .iter()
            .zip(&layers.sheets)
            .filter_map(|(tables, sheets)| Some((tables.as_ref()?, sheets)));
        let tasks = tables.flat_map(|(tables, sheets)| {
            (0..tables.entries.len()).map(move |element| (tables, sheets, element))
        });
        let filled = self.setting.resources.parallelism.map(tasks, |(tables, sheets, element)| {
            let (targets, entries) = (&tables.stations.near[element], &tables.entries[element]);
            let points = tables.panels.elements()[element].points.len();
            sheets.iter().zip(&**entries).try_for_each(|(sheet, cell)| {
                if cell.get().is_none() {
                    let count = targets.len() * points * E::COMPONENTS * W;
                    let (charge, mut entries) =
                        (self.setting.resources.ledger.charge(count * size_of::<f64>())?, vec![0.0; count]);
                    tables.integrate((self.pde, sheet.layer), element, &mut entries);
                    cell.get_or_init(|| (entries, charge));
                }
                Ok(())
            })
        });
        filled.into_iter().collect()
    }

    /// Corrects the `readings` at `checks` by those tables. `ask` takes a row's reading from a field.
    pub(super) fn add_tabulated<K: Reading<D, W>>(
        &self,
        (kernel, ask): (K, impl Fn(Row, &K::Field<f64>, &[f64; D]) -> [f64; W] + Sync),
        (layers, checks): (&Layers<W>, &Checks<D>),
        readings: &mut [[f64; W]],
    ) {
        self.add_corrections(readings, |body, element| {
            let Some(Some(tables)) = checks.tables.get(body) else { return Vec::new() };
            let (sheets, places, entries) =
                (&layers.sheets[body], &tables.stations.near[element], &tables.entries[element]);
            let (first, points) =
                (checks.of_body(body).start, tables.panels.elements()[element].points.clone());
            let spots = || places.iter().map(|&place| &checks.list[first + place as usize].station.point);
            let retracted =
                self.retraction(kernel, (body, element), sheets, spots().map(|spot| spot.position));
            let row = tables.panels.scheme().row;
            let mut terms =
                Vec::from_iter(places.iter().zip(spots()).zip(&retracted).map(|((&place, spot), field)| {
                    (first + place as usize, ask(row, &sum_lanes(field), &spot.normal.into()))
                }));
            for (sheet, (entries, _)) in sheets.iter().zip(entries.iter().map_while(OnceLock::get)) {
                let read = self.own_reader(body, &sheet.values[points.clone()]);
                for ((_, term), row) in
                    terms.iter_mut().zip(entries.chunks_exact(points.len() * E::COMPONENTS * W))
                {
                    *term = plus(*term, read(row));
                }
            }
            terms
        });
    }
}
