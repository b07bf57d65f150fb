//! A right-hand side, and its data in the frame.

use super::checked::Setting;
use super::level::{KEPT, common_level, common_pressure};
use super::posed::check_loads;
use crate::bie::ambient::Far;
use crate::bie::condition::{Given, Kind, Padded};
use crate::bie::error::Error;
use crate::bie::problem::Boundary;
use crate::bie::quantities::spatial;
use nalgebra::{Point, SVector, Vector3};

/// Errors are never judged against less than this share of the constant that was taken off the data.
const LEAST_SHARE_OF_LEVEL: f64 = 1e-3;

/// One right-hand side: a condition for each boundary.
#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) conditions: Vec<Given>,
    pub(crate) ambient: Option<Far>,
    /// What was taken off the given values or velocities, and off the pressures.
    pub(crate) level: Padded,
    pub(crate) pressure: f64,
    /// The size of what drives the field, where its values do not show that.
    pub(crate) background: f64,
}

impl Column {
    /// The least size that the field is taken to have.
    pub(crate) fn least_size(&self) -> f64 {
        self.background.max(LEAST_SHARE_OF_LEVEL * Vector3::from(self.level).norm())
    }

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
        let ambient = self.ambient.clone().filter(|_| is_driven);
        let takes_whole_field = |boundary: usize| !self.is_plain && self.is_direct(boundary);
        for (boundary, condition) in conditions.iter_mut().enumerate() {
            let own = ambient.clone().filter(|_| !takes_whole_field(boundary));
            condition.change_each(|_, given| (given.ambient, given.origin) = (own.clone(), origin));
        }
        // A uniform flow would slide along an opening at a given pressure.
        let has_pressure =
            conditions.iter().flat_map(Given::each).any(|(_, given)| given.kind == Kind::PRESSURE);
        let admits_constants = (!self.is_exterior || self.has_constant_at_infinity()) && !has_pressure;
        let level = match if is_driven { self.plane_level(ambient.as_ref())? } else { None } {
            Some(level) => level,
            None if admits_constants => common_level(&self.domain, &self.frame, &conditions),
            None => [0.0; 3],
        };
        let pressure =
            if self.is_exterior { 0.0 } else { common_pressure(&self.domain, &self.frame, &conditions) };
        // The data of a boundary that takes the whole field does not show the ambient one.
        let bodies = self.domain.components().iter().filter(|body| takes_whole_field(body.boundary));
        let points = bodies
            .flat_map(|body| [body.bounds().min, body.bounds().max])
            .map(|point| spatial(&self.frame.leave(&point).coords));
        let background =
            ambient.as_ref().map_or(0.0, |far| points.map(|point| far.at(point).norm()).fold(0.0, f64::max));
        // Under a uniform pressure the fluid rests, so errors are judged against the share of it that was kept.
        let background = background.max(KEPT * pressure.abs() * self.frame.length / self.character.flux_unit);
        Ok(Column { conditions, ambient, level, pressure, background }.levelled(level, pressure))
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
        let unit =
            if given.kind.has_flux_data() { self.frame.length / self.character.flux_unit } else { 1.0 };
        Ok(std::array::from_fn(|index| (data[index] - given.level[index]) * unit))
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
