//! Which rows each element corrects, and the tables for them.
//!
//! With movers a table has two pieces. A *group* is one mover, or all the still boundaries. The rows in the element's
//! own group outlast any move, since a mover's are made in its rest frame. Only the rows of other groups are integrated
//! again. Beside a plane a mover has a third piece, for its own rows that are near the element's image.

use super::discretization::Discretization;
use super::levels::Levels;
use super::near::Halves;
use super::tables::{NamedTable, Names, NearBlock, PointIndex, table_of};
use crate::bie::error::Error;
use crate::bie::kernels::Mirror;
use crate::bie::matrix::{NearEntries, NearTable};
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::{Panels, Target};
use crate::bie::setting::Setting;
use crate::geometry::HalfSpace;
use crate::summation::Cloud;
use nalgebra::{Point, SMatrix};
use std::sync::Arc;

/// A new table looks for its rows in so many of the latest of its panel: one for each piece, and one more.
const LATEST: usize = 4;

/// Accurate entries from one panel, for these `halves` of its field.
#[derive(Clone)]
pub(super) struct NearRows {
    pub(super) table: Arc<NearTable>,
    /// The numbers of their targets among all points.
    pub(super) targets: Arc<[u32]>,
    pub(super) halves: Halves,
    /// What the cache knows the table by.
    names: Names,
}

pub(super) struct Correction {
    /// All the entries in the system's frame, but for those of a mover's own image.
    pub(super) table: Arc<NearTable>,
    /// The rows of its own group. A mover's are in its rest frame.
    pub(super) apart: NearRows,
    /// The rows of other groups, and a mover's own rows that are near its image.
    pub(super) foreign: Option<NearRows>,
    pub(super) image: Option<NearRows>,
}

impl Correction {
    pub(super) fn pieces(&self) -> impl Iterator<Item = &NearRows> {
        [Some(&self.apart), self.foreign.as_ref(), self.image.as_ref()].into_iter().flatten()
    }
}

/// The panels of each still body, with the number of its first point and what each element does on its other face, and
/// any mirror.
type StillKey<const D: usize> = (Vec<(Same<dyn Panels<D>>, usize, Vec<(u8, f64)>)>, Option<Mirror<D>>);

/// Something for each element of each body.
type ByElement<T> = Vec<Vec<T>>;

/// What updates reuse.
#[derive(Default)]
pub(super) struct CorrectionCache<const D: usize> {
    tables: Memo<u64, NamedTable>,
    /// The rows of the still boundaries among themselves, which a move need not even search for.
    still: Memo<StillKey<D>, Arc<ByElement<NearRows>>>,
}

impl<const D: usize> CorrectionCache<D> {
    pub(super) fn next(&self) -> Self {
        Self { tables: self.tables.next(), still: self.still.next() }
    }
}

/// Whose rows are wanted of an element.
#[derive(Clone, Copy)]
enum Readers<'a, const D: usize> {
    OwnGroup,
    OtherGroups,
    /// Those of its own group that are near its image in this plane.
    OfImage(&'a HalfSpace<D>),
}

/// Makes the corrections of a problem's elements.
pub(super) struct Corrector<'a, const D: usize> {
    setting: &'a Setting<D>,
    mesh: &'a Discretization<D>,
    levels: &'a Levels,
    tables: &'a Memo<u64, NamedTable>,
    /// The places of the movers' [readings](Discretization::reading) among all, and those sorted.
    on_movers: (Vec<usize>, Cloud<D>),
    /// Empty for a mover.
    still: Arc<ByElement<NearRows>>,
    /// See [`transposed`](Self::transposed).
    transposed_between_groups: ByElement<Vec<usize>>,
}

impl<'a, const D: usize> Corrector<'a, D> {
    pub(super) fn new(
        setting: &'a Setting<D>,
        mesh: &'a Discretization<D>,
        levels: &'a Levels,
        cache: &'a CorrectionCache<D>,
    ) -> Result<Self, Error> {
        let (movers, still): (Vec<_>, Vec<_>) =
            (0..mesh.bodies.len()).partition(|&body| mesh.at_rest[body].is_some());
        let mut places = Vec::new();
        movers.iter().for_each(|&body| places.extend(mesh.readings_on(body)));
        let cloud =
            Cloud::new(&Vec::from_iter(places.iter().map(|&place| mesh.reading(place).0)), mesh.parallelism);
        let (tables, on_movers) = (&cache.tables, (places, cloud));
        let mut corrector = Self {
            setting,
            mesh,
            levels,
            tables,
            on_movers,
            still: Arc::default(),
            transposed_between_groups: Vec::new(),
        };
        if movers.is_empty() {
            return Ok(Self { still: corrector.still_rows()?, ..corrector });
        }
        let of_body = |&body: &usize| {
            let (panels, elements) = (&mesh.bodies[body], 0..mesh.bodies[body].elements().len());
            (
                Same(panels.clone()),
                mesh.first_points[body],
                elements.map(|element| levels.onto_other_face(&**panels, element)).collect(),
            )
        };
        let key = (still.iter().map(of_body).collect(), setting.kernels.mirror().copied());
        corrector.still = cache.still.get_with(0, key, &corrector, |_, corrector| corrector.still_rows())?;
        // A later move may change a few still panels, and the tables of the others must be known then.
        for NearRows { table, names, .. } in corrector.still.iter().flatten() {
            let named = NamedTable { table: table.clone(), names: names.clone() };
            tables.get_with(names.source, names.targets, &named, |_, named| Ok(named.clone()))?;
        }
        Ok(Self { transposed_between_groups: corrector.transposed(Readers::OtherGroups), ..corrector })
    }

    /// The elements of `body` that are corrected.
    fn corrected(&self, body: usize) -> std::ops::Range<usize> {
        0..if self.mesh.bodies[body].is_corrected() { self.mesh.bodies[body].elements().len() } else { 0 }
    }

    fn still_rows(&self) -> Result<Arc<ByElement<NearRows>>, Error> {
        let (parallelism, transposed) = (self.mesh.parallelism, self.transposed(Readers::OwnGroup));
        let bodies = parallelism.map(0..self.mesh.bodies.len(), |body| {
            let rows = parallelism.map(
                if self.mover(body).is_some() { 0..0 } else { self.corrected(body) },
                |element| {
                    self.tabulate(
                        (body, element),
                        &self.rows_near((body, element), Readers::OwnGroup, &transposed),
                        Halves::Both,
                    )
                },
            );
            rows.into_iter().collect()
        });
        bodies.into_iter().collect::<Result<_, _>>().map(Arc::new)
    }

    /// For each element, a point on each weak element among some `readers` that needs its accurate field although it is not
    /// near. A weak row of Green's formula is the transpose of a column, and so is inaccurate wherever that is.
    fn transposed(&self, readers: Readers<D>) -> ByElement<Vec<usize>> {
        let (mesh, mut weak) = (self.mesh, Vec::new());
        for (body, panels) in mesh.bodies.iter().enumerate() {
            let is_known = matches!(readers, Readers::OwnGroup) && self.mover(body).is_some();
            if !is_known && (mesh.takes_greens_formula(body) || !panels.is_nodal()) {
                weak.extend(
                    (0..panels.elements().len())
                        .filter(|&index| panels.elements()[index].is_galerkin)
                        .map(|index| (body, index)),
                );
            }
        }
        let reached = mesh.parallelism.map(&weak, |&element| {
            let mut rows = self.rows_at(&self.points_near(element, readers));
            rows.dedup_by_key(|row| (row.body, row.element));
            rows.shrink_to_fit();
            rows
        });
        let of_body = |body: usize| {
            let count = if weak.is_empty() { 0 } else { mesh.bodies[body].elements().len() };
            mesh.parallelism.tabulate(count, &|range, lists| {
                lists.resize(range.len(), Vec::new());
                for (&(own, element), rows) in weak.iter().zip(&reached) {
                    let place = |element: usize| {
                        rows.partition_point(|row| (row.body, row.element) < (body, element))
                    };
                    for row in &rows[place(range.start)..place(range.end)] {
                        lists[row.element - range.start]
                            .push(mesh.first_points[own] + mesh.bodies[own].elements()[element].points.start);
                    }
                }
            })
        };
        mesh.parallelism.map(0..mesh.bodies.len(), of_body)
    }

    /// The rows among some `readers` that an element corrects, with those that are `transposed`.
    fn rows_near(
        &self,
        (body, element): (usize, usize),
        readers: Readers<D>,
        transposed: &[Vec<Vec<usize>>],
    ) -> Vec<PointIndex> {
        let mut near = self.points_near((body, element), readers);
        if let Some(transposed) = transposed.get(body).and_then(|lists| lists.get(element)) {
            near.extend(transposed);
            near.sort_unstable();
        }
        self.rows_at(&near)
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
        let mover = self.setting.movers.of_body(body);
        let corrections = self.mesh.parallelism.map(self.corrected(body), |element| {
            let apart = match at_rest.zip(mover) {
                Some((at_rest, (_, index))) => {
                    let (known, first) =
                        (&at_rest[index][element].apart, self.mesh.first_points[body - index] as u32);
                    let targets = known.targets.iter().map(|target| first + target).collect();
                    NearRows { targets, halves: Halves::Direct, ..known.clone() }
                }
                None => self.still[body][element].clone(),
            };
            let others =
                self.rows_near((body, element), Readers::OtherGroups, &self.transposed_between_groups);
            let plane =
                self.setting.kernels.mirror().map(|mirror| &mirror.half_space).filter(|_| at_rest.is_some());
            let reflected = plane
                .map_or(Vec::new(), |plane| self.rows_near((body, element), Readers::OfImage(plane), &[]));
            let piece = |rows: &[PointIndex], halves| {
                (!rows.is_empty()).then(|| self.tabulate((body, element), rows, halves)).transpose()
            };
            let (foreign, image) = (piece(&others, Halves::Both)?, piece(&reflected, Halves::Image)?);
            let mut correction = Correction { table: apart.table.clone(), apart, foreign, image };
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
        let (apart, foreign, is_vector) = (
            correction.apart.table.clone(),
            correction.foreign.as_ref().map(|rows| rows.table.clone()),
            self.setting.pde.is_vector(),
        );
        let turn =
            self.setting.movers.of_body(body).map_or(SMatrix::identity(), |(mover, _)| mover.pose.linear);
        let count = apart.entry_count() + foreign.as_ref().map_or(0, |table| table.entry_count());
        let entries = NearEntries::later(count, move || {
            let mut entries = apart.turned(&turn, is_vector);
            foreign.iter().for_each(|table| table.rows().for_each(|row| entries.extend_from_slice(row)));
            entries
        });
        let mut positions = Vec::new();
        for rows in correction.pieces().filter(|rows| rows.halves.has_direct()) {
            positions.extend(rows.targets.iter().map(|&number| self.mesh.point(number as usize).position));
        }
        let bands =
            correction.pieces().filter(|rows| rows.halves.has_direct()).flat_map(|rows| &*rows.targets);
        let bands =
            Vec::from_iter(bands.filter_map(|&number| self.mesh.point_bands.get(number as usize).copied()));
        Ok(table_of(
            &*self.mesh.bodies[body],
            element,
            (&positions, &bands),
            entries,
            &self.setting.resources.ledger,
        )?)
    }

    /// The entries of an element in the rows of `targets`.
    fn tabulate(
        &self,
        (body, element): (usize, usize),
        targets: &[PointIndex],
        halves: Halves,
    ) -> Result<NearRows, Error> {
        let (kernels, ledger, bodies) =
            (&*self.setting.kernels, &self.setting.resources.ledger, &self.mesh.bodies[..]);
        let other_face = self.levels.onto_other_face(&*bodies[body], element);
        let block = NearBlock { kernels, halves, ledger, bodies, body, element, other_face, targets };
        let names = block.names();
        let NamedTable { table, names } = self.tables.get_with(
            names.source,
            names.targets,
            &(block, &names, self.tables),
            |_, (block, names, tables)| {
                let table = Arc::new(block.table(names, &tables.latest(names.source, LATEST))?);
                Ok(NamedTable { table, names: Names::clone(names) })
            },
        )?;
        let targets = targets
            .iter()
            .map(|target| (self.mesh.first_points[target.body] + target.point) as u32)
            .collect();
        Ok(NearRows { table, targets, halves, names })
    }

    /// The numbers of the nodes among some `readers` in whose rows the plain rule of an element is inaccurate, ascending.
    fn points_near(&self, (body, element): (usize, usize), readers: Readers<D>) -> Vec<usize> {
        let (panels, mover, mut near) = (&self.mesh.bodies[body], self.mover(body), Vec::new());
        let (source, is_own_group) = (&panels.elements()[element], !matches!(readers, Readers::OtherGroups));
        let seen = |point: Point<f64, D>| {
            if let Readers::OfImage(plane) = readers { plane.mirrored(&point) } else { point }
        };
        let (places, cloud) = &self.on_movers;
        let found = match mover {
            None if !is_own_group && places.is_empty() => Vec::new(),
            None if !is_own_group => {
                cloud.within(&source.center, source.reach).into_iter().map(|found| places[found]).collect()
            }
            _ => self.mesh.readings().within(&seen(source.center), source.reach),
        };
        for (position, number) in found.into_iter().map(|place| self.mesh.reading(place)) {
            if near.last() == Some(&number)
                || (self.mover(self.mesh.owner(number).0) == mover) != is_own_group
            {
                continue;
            }
            let target = Target { position: seen(position), foot: None };
            let is_plain = if is_own_group {
                panels.is_plain_at(element, &target)
            } else {
                panels.is_plain_between_groups(element, &target)
            };
            near.extend((!is_plain).then_some(number));
        }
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
