//! Which rows each element corrects, and the tables for them.
//!
//! With movers a table has two pieces. A *group* is one mover, or all the still boundaries. The rows in the element's
//! own group outlast any move, since a mover's are made in its rest frame. Only the rows of other groups are integrated
//! again.

use super::discretization::Discretization;
use super::levels::Levels;
use super::tables::{NearBlock, PointIndex, table_of};
use crate::bie::error::Error;
use crate::bie::matrix::{NearEntries, NearTable};
use crate::bie::memo::Memo;
use crate::bie::panels::Target;
use crate::bie::setting::Setting;
use nalgebra::SMatrix;
use std::sync::Arc;

/// A panel's near table, with the numbers of its targets among all points.
pub(super) struct Correction {
    pub(super) table: Arc<NearTable>,
    pub(super) targets: Vec<u32>,
    /// The table with the rows of its own group alone.
    pub(super) apart: Arc<NearTable>,
    /// The table with the rows of other groups, whose targets come last.
    pub(super) foreign: Option<Arc<NearTable>>,
}

/// Makes the corrections of a problem's elements.
pub(super) struct Corrector<'a, const D: usize> {
    setting: &'a Setting<D>,
    mesh: &'a Discretization<D>,
    levels: &'a Levels,
    tables: &'a Memo<u64, Arc<NearTable>>,
    /// For each element of each body, a point on each weak element that needs its accurate field although it is not near.
    /// A weak row of Green's formula is the transpose of a column, and so is inaccurate wherever that is.
    transposed: Vec<Vec<Vec<usize>>>,
}

impl<'a, const D: usize> Corrector<'a, D> {
    pub(super) fn new(
        setting: &'a Setting<D>,
        mesh: &'a Discretization<D>,
        levels: &'a Levels,
        tables: &'a Memo<u64, Arc<NearTable>>,
    ) -> Self {
        let mut corrector =
            Self { setting, mesh, levels, tables, transposed: vec![Vec::new(); mesh.bodies.len()] };
        for body in (0..mesh.bodies.len()).filter(|&body| mesh.takes_greens_formula(body)) {
            for (index, element) in
                mesh.bodies[body].elements().iter().enumerate().filter(|(_, element)| element.is_galerkin)
            {
                let near = corrector.rows_at(&corrector.points_near(body, index));
                for group in near.chunk_by(|a, b| (a.body, a.element) == (b.body, b.element)) {
                    let lists = &mut corrector.transposed[group[0].body];
                    lists.resize(lists.len().max(group[0].element + 1), Vec::new());
                    lists[group[0].element].push(mesh.first_points[body] + element.points.start);
                }
            }
        }
        corrector
    }

    /// The boundary of `body`, if that is a mover.
    pub(super) fn mover(&self, body: usize) -> Option<usize> {
        self.mesh.at_rest[body].as_ref().map(|_| self.setting.regions.boundary_of(body))
    }

    /// For each element of `body`, unless it is not corrected. That of a mover comes with the corrections of all its
    /// bodies `at_rest`.
    pub(super) fn correct(
        &self,
        body: usize,
        at_rest: Option<&[Vec<Correction>]>,
    ) -> Result<Vec<Correction>, Error> {
        let (panels, mover) = (&self.mesh.bodies[body], self.setting.movers.of_body(body));
        let elements = if panels.is_corrected() { panels.elements().len() } else { 0 };
        let corrections = self.mesh.parallelism.map(0..elements, |element| {
            let mut near = self.points_near(body, element);
            if let Some(transposed) = self.transposed[body].get(element) {
                near.extend(transposed);
                near.sort_unstable();
            }
            let (own, others): (Vec<_>, Vec<_>) =
                self.rows_at(&near).into_iter().partition(|row| self.mover(row.body) == self.mover(body));
            let mut targets = Vec::new();
            let apart = match at_rest.zip(mover) {
                Some((at_rest, (_, index))) => {
                    let (known, first) =
                        (&at_rest[index][element], self.mesh.first_points[body - index] as u32);
                    targets.extend(known.targets.iter().map(|target| first + target));
                    known.table.clone()
                }
                None => self.tabulate((body, element), &own, &mut targets)?,
            };
            let foreign = if others.is_empty() {
                None
            } else {
                Some(self.tabulate((body, element), &others, &mut targets)?)
            };
            let mut correction = Correction { table: apart.clone(), targets, apart, foreign };
            if at_rest.is_some() || correction.foreign.is_some() {
                correction.table = Arc::new(self.joined((body, element), &correction)?);
            }
            Ok(correction)
        });
        corrections.into_iter().collect()
    }

    /// The two pieces of a `correction` as one table, in the system's frame. Products read the pieces, so among many
    /// movers few such tables are ever filled.
    fn joined(&self, (body, element): (usize, usize), correction: &Correction) -> Result<NearTable, Error> {
        let (apart, foreign, is_vector) =
            (correction.apart.clone(), correction.foreign.clone(), self.setting.pde.is_vector());
        let turn =
            self.setting.movers.of_body(body).map_or(SMatrix::identity(), |(mover, _)| mover.pose.linear);
        let count = apart.entry_count() + foreign.as_ref().map_or(0, |table| table.entry_count());
        let entries = NearEntries::later(count, move || {
            let mut entries = apart.turned(&turn, is_vector);
            foreign.iter().for_each(|table| table.rows().for_each(|row| entries.extend_from_slice(row)));
            entries
        });
        let positions = Vec::from_iter(
            correction.targets.iter().map(|&number| self.mesh.point(number as usize).position),
        );
        Ok(table_of(
            &*self.mesh.bodies[body],
            element,
            (&positions, &[]),
            entries,
            &self.setting.resources.ledger,
        )?)
    }

    /// The table of an element in the rows of `targets`, whose `numbers` it appends.
    fn tabulate(
        &self,
        (body, element): (usize, usize),
        targets: &[PointIndex],
        numbers: &mut Vec<u32>,
    ) -> Result<Arc<NearTable>, Error> {
        let (kernels, ledger, bodies) =
            (&*self.setting.kernels, &self.setting.resources.ledger, &self.mesh.bodies[..]);
        let other_face = self.levels.onto_other_face(&*bodies[body], element);
        let block = NearBlock { kernels, ledger, bodies, body, element, other_face, targets };
        numbers
            .extend(targets.iter().map(|target| (self.mesh.first_points[target.body] + target.point) as u32));
        let [of_source, of_targets] = block.names();
        self.tables.get_with(of_source, of_targets, &block, |_, block| Ok(Arc::new(block.table()?)))
    }

    /// The numbers of the points at which the plain rule of `element` on `body` is inaccurate, ascending. A mover knows
    /// its own from its rest frame, so those are left out.
    fn points_near(&self, body: usize, element: usize) -> Vec<usize> {
        let (panels, source, mover) =
            (&self.mesh.bodies[body], &self.mesh.bodies[body].elements()[element], self.mover(body));
        let mut near = self.mesh.cloud().within(&source.center, source.reach);
        near.retain(|&number| {
            let (owner, point) = self.mesh.owner(number);
            let target = Target { position: self.mesh.bodies[owner].points()[point].position, foot: None };
            if self.mover(owner) == mover {
                mover.is_none() && !panels.is_plain_at(element, &target)
            } else {
                !panels.is_plain_between_groups(element, &target)
            }
        });
        near
    }

    /// The points with these ascending `numbers`, and the rest of any weak element among them.
    fn rows_at(&self, numbers: &[usize]) -> Vec<PointIndex> {
        let mut rows: Vec<PointIndex> = Vec::with_capacity(numbers.len());
        for (body, point) in numbers.iter().map(|&number| self.mesh.owner(number)) {
            if rows.last().is_some_and(|last| last.body == body && last.point >= point) {
                continue;
            }
            let (elements, element) = (self.mesh.bodies[body].elements(), self.mesh.element_of(body, point));
            let points = if elements[element].is_galerkin {
                elements[element].points.clone()
            } else {
                point..point + 1
            };
            rows.extend(points.map(|point| PointIndex { body, element, point }));
        }
        rows
    }
}
