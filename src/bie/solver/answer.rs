//! One solved right-hand side, and its fields in the user's units.

use crate::bie::ambient::Far;
use crate::bie::condition::{Kind, Screw};
use crate::bie::memo::once;
use crate::bie::quantities::{Field, PartLoad, Trace, spatial};
use crate::bie::setting::Setting;
use crate::bie::system::{Data, System};
use crate::geometry::Location;
use crate::memory::Charge;
use nalgebra::{Point, SVector};
use std::sync::{Arc, OnceLock};

/// A density with its system. It does not keep the factors alive.
pub(super) struct Answer<const D: usize> {
    pub(super) setting: Arc<Setting<D>>,
    pub(super) system: Arc<dyn System<D>>,
    pub(super) data: Data,
    pub(super) density: Vec<f64>,
    reference: OnceLock<Option<Point<f64, D>>>,
    datum: OnceLock<f64>,
    parts: OnceLock<Vec<PartLoad<D>>>,
    _charge: Charge,
}

impl<const D: usize> Answer<D> {
    /// `charge` is for `density`.
    pub(super) fn new(
        setting: Arc<Setting<D>>,
        system: Arc<dyn System<D>>,
        data: Data,
        (density, charge): (Vec<f64>, Charge),
    ) -> Self {
        Self {
            setting,
            system,
            data,
            density,
            reference: OnceLock::new(),
            datum: OnceLock::new(),
            parts: OnceLock::new(),
            _charge: charge,
        }
    }

    pub(super) fn fields(&self, points: &[Point<f64, D>]) -> Vec<Option<Field<D>>> {
        let Setting { frame, domain, options, character, .. } = &*self.setting;
        let place = |point: &Point<f64, D>| {
            // The user's coordinates can put a point on a wall only to their own rounding.
            let slack = 4.0 * f64::EPSILON * point.coords.amax() / frame.length;
            let point = frame.enter(point);
            let is_usable = point.iter().all(|x| x.abs() < 1e100);
            match is_usable.then(|| domain.locate(point, slack))? {
                Location::Inside => Some(point),
                Location::Boundary(closest) => Some(closest.point),
                Location::Outside => None,
            }
        };
        let task = |points: &[Point<f64, D>]| points.iter().map(place).collect::<Vec<_>>();
        let places = options.parallelism.map(points.chunks(1024), task).concat();
        let inside: Vec<_> = places.iter().flatten().copied().collect();
        if inside.is_empty() {
            return vec![None; points.len()];
        }
        let (datum, mut fields) =
            (self.datum(), self.system.fields(&self.density, &self.data, &inside).into_iter());
        let restore = |field| frame.field(field, character.flux_unit, datum).raised(self.data.column.level);
        let mut fields =
            Vec::from_iter(places.iter().map(|place| place.and_then(|_| fields.next()).map(restore)));
        if let Some(far) = &self.data.column.ambient {
            options.parallelism.for_each(
                fields.chunks_mut(1024).zip(points.chunks(1024)),
                |(fields, points)| {
                    for (field, point) in fields.iter_mut().zip(points) {
                        *field = field
                            .map(|field| far.added_to(field, spatial(&point.coords), character.flux_unit));
                    }
                },
            );
        }
        fields
    }

    pub(super) fn traces(&self) -> Vec<Trace<D>> {
        let Setting { frame, character, .. } = &*self.setting;
        let mut traces = self.system.traces(&self.density, &self.data, self.datum());
        for ((trace, given), shape) in
            traces.iter_mut().zip(&self.data.column.conditions).zip(&self.setting.shapes)
        {
            trace.values.iter_mut().for_each(|value| *value *= character.flux_unit / frame.length);
            // On the two sides of a sheet, the ambient field cancels.
            given.ambient.iter().filter(|_| !shape.is_sheet()).for_each(|far| self.add_ambient(far, trace));
            trace.vertices.iter_mut().for_each(|vertex| *vertex = frame.leave(vertex));
        }
        traces
    }

    /// `trace` still has its vertices in the frame.
    fn add_ambient(&self, far: &Far, trace: &mut Trace<D>) {
        let Setting { frame, domain, character, .. } = &*self.setting;
        for (cell, values) in trace.cells.iter().zip(trace.values.chunks_mut(trace.components)) {
            let middle =
                cell.iter().map(|&corner| trace.vertices[corner].coords).sum::<SVector<f64, D>>() / D as f64;
            let Some(wall) = domain.closest(middle.into(), f64::INFINITY) else { continue };
            let own = far.trace(
                spatial(&frame.leave(&wall.point).coords),
                spatial(&wall.normal),
                character.flux_unit,
            );
            values.iter_mut().zip(&own).for_each(|(value, own)| *value += own);
        }
    }

    /// The velocity and the spin of `boundary`, if it is free.
    pub(super) fn motion(&self, boundary: usize) -> Option<Screw> {
        self.data.column.conditions[boundary]
            .motion
            .filter(|_| self.setting.boundaries[boundary].is_free())
            .map(|(_, motion)| motion)
    }

    /// The value on a `part` of `boundary`, if that floats.
    pub(super) fn value(&self, boundary: usize, part: usize) -> Option<f64> {
        let given = self.data.column.conditions[boundary].on(part);
        given.motion.filter(|_| given.kind == Kind::FLOATING).map(|(_, [value, _])| value.x - self.datum())
    }

    /// The load on the part called `name` of `boundary`.
    pub(super) fn part(&self, boundary: usize, name: &str) -> Option<PartLoad<D>> {
        let Setting { boundaries, frame, character, .. } = &*self.setting;
        let all = once(&self.parts, || {
            let places = boundaries
                .iter()
                .enumerate()
                .flat_map(|(index, own)| (1..=own.parts.len()).map(move |part| (index, part)));
            let loads = self.system.part_loads(&self.density, &self.data, self.datum());
            let in_units = |((boundary, part), (load, flow)): ((usize, usize), (_, f64))| PartLoad {
                load: frame.load(load, character.flux_unit),
                flow: flow * frame.length.powi(D as i32 - 1),
                value: self.value(boundary, part),
            };
            places.zip(loads).map(in_units).collect()
        });
        let before: usize = boundaries[..boundary].iter().map(|own| own.parts.len()).sum();
        all.get(before + boundaries[boundary].parts.iter().position(|part| part.name == name)?).copied()
    }

    /// Where a free constant is zero, in the frame.
    pub(super) fn reference(&self) -> Option<Point<f64, D>> {
        *self.reference.get_or_init(|| self.setting.has_free_constant().then(|| open_point(&self.setting))?)
    }

    /// The system's own pressure or potential at the reference point, or else where the user's is zero.
    fn datum(&self) -> f64 {
        *once(&self.datum, || {
            let field = self
                .reference()
                .and_then(|point| self.system.fields(&self.density, &self.data, &[point]).pop());
            let pressure =
                self.data.column.pressure * self.setting.frame.length / self.setting.character.flux_unit;
            field.map_or(-pressure, |field| field.free_entry())
        })
    }
}

/// A point of an interior domain that is well away from its walls, and does not depend on the frame.
fn open_point<const D: usize>(setting: &Setting<D>) -> Option<Point<f64, D>> {
    let domain = &setting.domain;
    let outer = domain.components().iter().find(|component| component.is_outer)?;
    let bounds = outer.bounds();
    let clearance = |point: Point<f64, D>| match domain.locate(point, 0.0) {
        Location::Inside => domain.closest(point, f64::INFINITY).map(|closest| (point, closest.distance)),
        _ => None,
    };
    if clearance(outer.centroid()).is_some_and(|(_, distance)| distance > 1e-2 * bounds.sides().min()) {
        return Some(outer.centroid());
    }
    let pattern = (0..64).map(|index| bounds.scattered(index));
    let best = pattern.filter_map(clearance).max_by(|a, b| a.1.total_cmp(&b.1));
    // A domain too thin for the pattern to hit still has its wall.
    best.map(|(point, _)| point)
        .or_else(|| domain.closest(bounds.min, f64::INFINITY).map(|closest| closest.point))
}
