//! One solved right-hand side, and its fields in the user's units.

use crate::bie::ambient::AmbientField;
use crate::bie::condition::{Kind, Screw};
use crate::bie::memo::once;
use crate::bie::quantities::{Field, Load, PartLoad, Trace, spatial};
use crate::bie::setting::{Regions, Setting};
use crate::bie::system::{Data, System};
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
        let Setting { regions, resources, pde, .. } = &*self.setting;
        let task = |points: &[Point<f64, D>]| {
            Vec::from_iter(points.iter().map(|point| self.setting.regions.enter(point)))
        };
        let places = resources.parallelism.map(points.chunks(1024), task).concat();
        let inside: Vec<_> = places.iter().flatten().copied().collect();
        if inside.is_empty() {
            return vec![None; points.len()];
        }
        let (datum, mut fields) =
            (self.datum(), self.system.fields(&self.density, &self.data, &inside).into_iter());
        let restore = |field| regions.frame.field(field, pde.flux_unit, datum).raised(self.data.column.level);
        places.iter().map(|place| place.and_then(|_| fields.next()).map(restore)).collect()
    }

    pub(super) fn traces(&self) -> Vec<Trace<D>> {
        let (frame, pde) = (&self.setting.regions.frame, &self.setting.pde);
        let mut traces = self.system.traces(&self.density, &self.data, self.datum());
        for ((trace, given), shape) in
            traces.iter_mut().zip(&self.data.column.conditions).zip(&self.setting.regions.shapes)
        {
            trace.values.iter_mut().for_each(|value| *value *= pde.flux_unit / frame.length);
            // On the two sides of a sheet, the ambient field cancels.
            given.ambient.iter().filter(|_| !shape.is_sheet()).for_each(|far| self.add_ambient(far, trace));
            trace.vertices.iter_mut().for_each(|vertex| *vertex = frame.leave(vertex));
        }
        traces
    }

    /// `trace` still has its vertices in the frame.
    fn add_ambient(&self, far: &AmbientField, trace: &mut Trace<D>) {
        let (Regions { frame, domain, .. }, pde) = (&*self.setting.regions, &self.setting.pde);
        for (cell, values) in trace.cells.iter().zip(trace.values.chunks_mut(trace.components)) {
            let middle =
                cell.iter().map(|&corner| trace.vertices[corner].coords).sum::<SVector<f64, D>>() / D as f64;
            let Some(wall) = domain.closest(middle.into(), f64::INFINITY) else { continue };
            let own = far.trace(frame.leave_padded(&wall.point), spatial(&wall.normal), pde.flux_unit);
            values.iter_mut().zip(&own).for_each(|(value, own)| *value += own);
        }
    }

    /// Adds to some `loads` in the user's units what the pressure at the reference point does to joined walls.
    pub(super) fn add_pressure(&self, loads: &mut [Load<D>]) {
        let Setting { regions, pde, .. } = &*self.setting;
        if !pde.is_vector() || (0..regions.numbers.len()).all(|body| regions.hull(body).is_none()) {
            return;
        }
        for pair in loads.iter_mut().zip(self.system.pressure_loads(&self.data, self.datum())) {
            if let (Load::Force { force, torque }, Load::Force { force: more, torque: turn }) =
                (pair.0, regions.frame.load(pair.1, pde.flux_unit))
            {
                (*force, *torque) = (*force + more, *torque + turn);
            }
        }
    }

    /// The velocity and the spin of `boundary`, if it is free.
    pub(super) fn motion(&self, boundary: usize) -> Option<Screw> {
        self.data.column.conditions[boundary]
            .motion
            .filter(|_| self.setting.conditions.boundaries[boundary].is_free())
            .map(|(_, motion)| motion)
    }

    /// The value on a `part` of `boundary`, if that floats.
    pub(super) fn value(&self, boundary: usize, part: usize) -> Option<f64> {
        let (column, piece) =
            (&self.data.column, (boundary, self.setting.conditions.floats_with(boundary, part)?));
        let given =
            Some(column.conditions[boundary].on(part)).filter(|given| given.kind == Kind::FLOATING)?;
        let level = || Some(self.system.floating_level(&self.density, &self.data, piece)? + column.level[0]);
        Some(given.motion.map(|(_, [value, _])| value.x).or_else(level)? - self.datum())
    }

    /// The load on the part called `name` of `boundary`.
    pub(super) fn part(&self, boundary: usize, name: &str) -> Option<PartLoad<D>> {
        let Setting { conditions, regions, pde, .. } = &*self.setting;
        let (boundaries, frame) = (&conditions.boundaries, &regions.frame);
        let all = once(&self.parts, || {
            let (mut loads, mut all) =
                (self.system.part_loads(&self.density, &self.data, self.datum()).into_iter(), Vec::new());
            for (boundary, own) in boundaries.iter().enumerate() {
                for part in 1..=own.parts.len() {
                    let Some((load, flow)) = loads.next() else { return all };
                    let (load, flow) =
                        (frame.load(load, pde.flux_unit), flow * frame.length.powi(D as i32 - 1));
                    all.push(PartLoad { load, flow, value: self.value(boundary, part) });
                }
            }
            all
        });
        let before: usize = boundaries[..boundary].iter().map(|own| own.parts.len()).sum();
        all.get(before + boundaries[boundary].parts.iter().position(|part| part.name == name)?).copied()
    }

    /// Where a free constant is zero, in the frame.
    pub(super) fn reference(&self) -> Option<Point<f64, D>> {
        *self.reference.get_or_init(|| self.setting.conditions.reference_point())
    }

    /// What is taken off the computed pressure or potential: its value at the reference point, if there is one. Otherwise
    /// this restores the common pressure that was taken off the data.
    fn datum(&self) -> f64 {
        *once(&self.datum, || {
            let field = self
                .reference()
                .and_then(|point| self.system.fields(&self.density, &self.data, &[point]).pop());
            let pressure =
                self.data.column.pressure * self.setting.regions.frame.length / self.setting.pde.flux_unit;
            field.map_or(-pressure, |field| field.free_entry())
        })
    }
}
