//! A right-hand side, and its data in the frame.

use super::checked::Setting;
use super::level::{KEPT, common_level, common_pressure};
use super::posed::check_loads;
use crate::bie::ambient::Far;
use crate::bie::condition::{Given, Kind, Padded};
use crate::bie::equation::Family;
use crate::bie::error::Error;
use crate::bie::problem::Boundary;
use crate::bie::quantities::{Field, spatial};
use nalgebra::{Point, SVector, Vector3};

/// The relative error that rounding leaves in data with a constant in it. No error below that is counted.
const ROUNDING: f64 = 1e-13;

/// Ambient fields that one task adds.
const TASK: usize = 1024;

/// One right-hand side: a condition for each boundary.
#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) conditions: Vec<Given>,
    pub(crate) ambient: Option<Far>,
    /// What was taken off the given values or velocities, and off the pressures.
    pub(crate) level: Padded,
    pub(crate) pressure: f64,
    /// The least size that the field is taken to have: that of what drives it, where its data does not show that.
    pub(crate) least_size: f64,
    /// The variation that the rounding of the constants hides, at the tolerance.
    pub(crate) least_variation: f64,
    /// Whether the problem's probes are wanted of it.
    pub(crate) has_probes: bool,
}

impl Column {
    /// The same with this `level` and this `pressure` taken off.
    pub(crate) fn levelled(mut self, level: Padded, pressure: f64) -> Self {
        for condition in &mut self.conditions {
            condition.change_each(|_, given| {
                given.level = if given.kind.has_level() { level } else { [0.0; 3] };
                given.pressure = if given.kind.is_opening() { pressure } else { 0.0 };
            });
        }
        Self { level, pressure, ..self }
    }
}

impl<const D: usize> Setting<D> {
    /// The conditions of the user's own boundaries.
    pub(crate) fn conditions(&self) -> Vec<Given> {
        self.boundaries[..self.listed].iter().map(Boundary::given).collect()
    }

    /// The right-hand side with these `conditions`, one for each of the user's boundaries. The ambient field and the
    /// plane's value count only if it `is_driven`.
    pub(crate) fn column(&self, mut conditions: Vec<Given>, is_driven: bool) -> Result<Column, Error> {
        conditions.resize(self.boundaries.len(), Given::zero(Kind::FLUX));
        check_loads(self, &conditions)?;
        let origin = spatial(&self.frame.leave(&Point::origin()).coords);
        let ambient = self.ambient.as_ref().filter(|_| is_driven);
        let on_plane = if is_driven { self.plane_level(ambient)? } else { None };
        // The data of a boundary that takes the whole field does not show the ambient one.
        let takes_whole_field = |boundary: usize| !self.is_plain && self.is_direct(boundary);
        let bodies = self.domain.components().iter().filter(|body| takes_whole_field(body.boundary));
        let corners = Vec::from_iter(bodies.flat_map(|body| [body.bounds().min, body.bounds().max]));
        let far_level = ambient.map_or(0.0, |far| self.ambient_level(far, &corners));
        let ambient = ambient.map(|far| far.lowered(far_level));
        for (boundary, condition) in conditions.iter_mut().enumerate() {
            let own = ambient.clone().filter(|_| !takes_whole_field(boundary));
            condition.change_each(|_, given| {
                (given.ambient, given.origin) = (own.clone(), origin);
                given.unit = if given.kind.has_flux_data() {
                    self.frame.length / self.character.flux_unit
                } else {
                    1.0
                };
            });
        }
        // A uniform flow would slide along an opening at a given pressure.
        let has_pressure =
            conditions.iter().flat_map(Given::each).any(|(_, given)| given.kind == Kind::PRESSURE);
        let admits_constants = (!self.is_exterior || self.has_constant_at_infinity()) && !has_pressure;
        let level = match on_plane {
            _ if far_level != 0.0 => [far_level, 0.0, 0.0],
            Some(level) => level,
            None if admits_constants => common_level(&self.domain, &self.frame, &conditions),
            None => [0.0; 3],
        };
        let pressure =
            if self.is_exterior { 0.0 } else { common_pressure(&self.domain, &self.frame, &conditions) };
        let sizes =
            ambient.iter().flat_map(|far| corners.iter().map(|corner| self.ambient_at(far, corner).norm()));
        // Where a constant is all that there is, errors are judged against the share of it that was kept.
        let constant =
            Vector3::from(level).norm() + pressure.abs() * self.frame.length / self.character.flux_unit;
        let least_variation = constant * (ROUNDING / self.options.tolerance).clamp(KEPT, 1.0);
        let least_size = sizes.fold(least_variation, f64::max);
        let column = Column {
            conditions,
            ambient,
            level,
            pressure,
            least_size,
            least_variation,
            has_probes: is_driven,
        };
        Ok(column.levelled(level, pressure))
    }

    /// The ambient field `far` at a `point` of the frame.
    pub(crate) fn ambient_at(&self, far: &Far, point: &Point<f64, D>) -> Vector3<f64> {
        far.at(spatial(&self.frame.leave(point).coords))
    }

    /// The constant that dominates an ambient potential at some `points`, or zero. It is the value on any plane.
    fn ambient_level(&self, far: &Far, points: &[Point<f64, D>]) -> f64 {
        let Some(first) = points.first().filter(|_| self.character.family == Family::Potential) else {
            return 0.0;
        };
        let level =
            self.ambient_at(far, &self.domain.half_space().map_or(*first, |plane| plane.foot(first))).x;
        let dominates = |point: &Point<f64, D>| (self.ambient_at(far, point).x - level).abs() < level.abs();
        if points.iter().all(dominates) { level } else { 0.0 }
    }

    /// Adds to the `fields` at `points` of the frame their `shares` of the ambient field `far`.
    pub(crate) fn add_ambient(
        &self,
        far: &Far,
        (fields, points): (&mut [Field<D>], &[Point<f64, D>]),
        shares: &(dyn Fn(usize) -> f64 + Sync),
    ) {
        self.options.parallelism.for_each(fields.chunks_mut(TASK).enumerate(), |(task, fields)| {
            for (index, field) in (task * TASK..).zip(fields) {
                let point = spatial(&self.frame.leave(&points[index]).coords);
                far.add_to(field, point, shares(index), self.frame.length);
            }
        });
    }

    /// The data `given` at a point of `boundary`, all in the frame and less its level.
    pub(crate) fn data(
        &self,
        boundary: usize,
        given: &Given,
        point: &Point<f64, D>,
        normal: &SVector<f64, D>,
    ) -> Result<Padded, Error> {
        let point = self.frame.leave(point);
        let data = given.at(&point, normal);
        if !data.iter().all(|value| value.abs() < 1e150) {
            let place: Vec<_> = point.iter().map(|x| format!("{x:.6e}")).collect();
            let reason =
                format!("has data that is not finite, or is beyond 1e150, at ({})", place.join(", "));
            return Err(Error::boundary(&self.boundaries[boundary].name, reason));
        }
        Ok(std::array::from_fn(|index| (data[index] - given.level[index]) * given.unit))
    }

    /// The charges on the floating conductors among some `conditions`, in the frame.
    pub(crate) fn charges<'a>(&self, conditions: &'a [Given]) -> impl Iterator<Item = f64> + use<'a, D> {
        let (each, unit) = (conditions.iter().flat_map(Given::each), self.load_unit());
        each.filter(|(_, given)| given.kind == Kind::FLOATING).map(move |(_, given)| given.load[0].x / unit)
    }

    /// The frame's unit of net flux or force, in the user's units.
    pub(crate) fn load_unit(&self) -> f64 {
        self.character.flux_unit * self.frame.length.powi(D as i32 - 2)
    }
}
