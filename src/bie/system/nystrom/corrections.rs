//! Which rows each element corrects, and the tables for them.
//!
//! With movers a table has two pieces. The rows of the element's own group are a mover's from its home, or else those of
//! the still boundaries. They outlast any move. Only the rows of other groups are integrated again.

use super::assembly::{Assembly, Cache, Home};
use super::tables::{Neighbours, PointIndex, read_row, table_of};
use crate::bie::equation::{Family, Pde};
use crate::bie::error::Error;
use crate::bie::matrix::{NearEntries, NearTable};
use crate::bie::panels::Target;
use crate::memory::Exhausted;
use nalgebra::{SMatrix, SVector};
use std::collections::HashMap;
use std::sync::Arc;

/// For a body and an element, the number of a point on each weak element that needs its accurate field.
type Watchers = HashMap<(usize, usize), Vec<usize>>;

/// A panel's table, with the numbers of its targets among all points.
pub(super) struct Correction {
    pub(super) table: Arc<NearTable>,
    pub(super) targets: Vec<u32>,
    /// The table with the rows of its own group alone.
    pub(super) apart: Arc<NearTable>,
    /// That with the rest, whose targets come last.
    pub(super) foreign: Option<Arc<NearTable>>,
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// For each element of `body`, which may be part of a mover with this `home`.
    pub(super) fn correct(
        &self,
        (body, home): (usize, Option<&Home<D>>),
        watchers: &Watchers,
        cache: &Cache<D>,
    ) -> Result<Vec<Correction>, Error> {
        let (panels, setting) = (&self.bodies[body], &self.setting);
        let elements = if panels.is_corrected() { panels.elements().len() } else { 0 };
        let corrections = setting.resources.parallelism.map(0..elements, |element| {
            let mut near = self.points_near(body, element);
            if let Some(watchers) = watchers.get(&(body, element)) {
                near.extend(watchers);
                near.sort_unstable();
            }
            let (own, foreign): (Vec<_>, Vec<_>) =
                self.rows_at(near).into_iter().partition(|row| self.mover(row.body) == self.mover(body));
            let (apart, mut targets) = match home.zip(setting.movers.of_body(body)) {
                Some((home, (_, index))) => {
                    let Correction { table, targets, .. } = &home.corrections[index][element];
                    let first = self.first_points[body - index] as u32;
                    (table.clone(), targets.iter().map(|target| first + target).collect())
                }
                None => self.tabulate((body, element), &own, cache)?,
            };
            let foreign = (!foreign.is_empty()).then(|| self.tabulate((body, element), &foreign, cache));
            let foreign = foreign.transpose()?.map(|(table, others)| {
                targets.extend(others);
                table
            });
            let mut correction = Correction { table: apart.clone(), targets, apart, foreign };
            if home.is_some() || correction.foreign.is_some() {
                correction.table = Arc::new(self.joined((body, element), &correction)?);
            }
            Ok(correction)
        });
        corrections.into_iter().collect()
    }

    /// The two pieces of a `correction` as one table, in the system's frame. Products read the pieces, so among many
    /// movers few such tables are ever filled.
    fn joined(
        &self,
        (body, element): (usize, usize),
        correction: &Correction,
    ) -> Result<NearTable, Exhausted> {
        let (apart, foreign, family) =
            (correction.apart.clone(), correction.foreign.clone(), self.setting.character.family);
        let turn =
            self.setting.movers.of_body(body).map_or(SMatrix::identity(), |(mover, _)| mover.pose.linear);
        let count = foreign.iter().chain([&apart]).map(|table| table.entry_count()).sum();
        let entries = NearEntries::later(count, move || {
            let mut entries = apart.turned(&turn, family);
            foreign.iter().flat_map(|table| table.rows()).for_each(|row| entries.extend(row));
            entries
        });
        let positions =
            Vec::from_iter(correction.targets.iter().map(|&number| self.spot(number as usize).position));
        table_of(&*self.bodies[body], element, (&positions, &[]), entries, &self.setting.resources.ledger)
    }

    /// What reads, of the `reals` at the points of an element of `body`, a row that was made in that body's own frame.
    pub(super) fn own_reader(&self, body: usize, reals: &[[f64; W]]) -> impl Fn(&[f64]) -> [f64; W] {
        let mover =
            self.setting.movers.of_body(body).filter(|_| self.setting.character.family == Family::Flow);
        let turn = mover.map(|(mover, _)| SMatrix::<f64, W, W>::from_fn(|i, j| mover.pose.linear[(i, j)]));
        let back = |&reals: &[f64; W]| turn.map_or(reals, |turn| turn.tr_mul(&SVector::from(reals)).into());
        let own = Vec::from_iter(reals.iter().map(back));
        move |row| {
            let reading = read_row::<E, D, W>(row, &own);
            turn.map_or(reading, |turn| (turn * SVector::from(reading)).into())
        }
    }

    /// The table of an element in the rows of `targets`, and their numbers.
    fn tabulate(
        &self,
        (body, element): (usize, usize),
        targets: &[PointIndex],
        cache: &Cache<D>,
    ) -> Result<(Arc<NearTable>, Vec<u32>), Error> {
        let neighbours = Neighbours {
            bodies: &self.bodies,
            body,
            element,
            onto_twin: self.onto_twin(body, element),
            targets,
        };
        let [of_source, of_targets] = neighbours.fingerprints::<E, W>();
        let make =
            |_: &u64| neighbours.table(self.operator.entries, &self.setting.resources.ledger).map(Arc::new);
        let number = |target: &PointIndex| (self.first_points[target.body] + target.point) as u32;
        Ok((cache.tables.get_with(of_source, of_targets, make)?, targets.iter().map(number).collect()))
    }

    /// The numbers of the points at which the plain rule of `element` on `body` is inaccurate, ascending. A mover knows
    /// its own from its home, so those are left out.
    fn points_near(&self, body: usize, element: usize) -> Vec<usize> {
        let (panels, source) = (&self.bodies[body], &self.bodies[body].elements()[element]);
        let mut near = self.cloud().within(&source.center, source.reach);
        let mover = self.mover(body);
        near.retain(|&number| {
            let (owner, point) = self.owner(number);
            let target = Target { position: self.bodies[owner].points()[point].position, foot: None };
            if self.mover(owner) == mover {
                mover.is_none() && !panels.is_plain_at(element, &target)
            } else {
                !panels.is_plain_between_groups(element, &target)
            }
        });
        near
    }

    /// A weak row of Green's formula is the transpose of a column, and so is inaccurate wherever that is.
    pub(super) fn watchers(&self) -> Watchers {
        let mut watchers = Watchers::new();
        for (body, panels) in self.bodies.iter().enumerate().filter(|(_, panels)| panels.scheme().is_direct())
        {
            for (index, element) in
                panels.elements().iter().enumerate().filter(|(_, element)| element.is_weak)
            {
                let near = self.rows_at(self.points_near(body, index));
                for group in near.chunk_by(|a, b| (a.body, a.element) == (b.body, b.element)) {
                    watchers
                        .entry((group[0].body, group[0].element))
                        .or_default()
                        .push(self.first_points[body] + element.points.start);
                }
            }
        }
        watchers
    }

    /// The points with these ascending `numbers`, and the rest of any weak element among them.
    fn rows_at(&self, numbers: Vec<usize>) -> Vec<PointIndex> {
        let mut rows: Vec<PointIndex> = Vec::with_capacity(numbers.len());
        for (body, point) in numbers.into_iter().map(|number| self.owner(number)) {
            if rows.last().is_some_and(|last| last.body == body && last.point >= point) {
                continue;
            }
            let (elements, element) = (self.bodies[body].elements(), self.element_of(body, point));
            let points =
                if elements[element].is_weak { elements[element].points.clone() } else { point..point + 1 };
            rows.extend(points.map(|point| PointIndex { body, element, point }));
        }
        rows
    }
}
