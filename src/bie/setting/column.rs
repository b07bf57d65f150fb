//! A right-hand side, and its data in the frame.

use super::conditions::Conditions;
use super::level::{KEPT, common_level, common_pressure};
use super::plane::plane_level;
use super::posed::check_loads;
use super::regions::Regions;
use crate::bie::ambient::AmbientField;
use crate::bie::condition::{Class, Given, Kind, Padded};
use crate::bie::error::Error;
use nalgebra::{Point, Vector3};

/// The relative error that rounding leaves in data with a constant in it. No error below that is counted.
const ROUNDING: f64 = 1e-13;

/// One right-hand side: a condition for each boundary.
#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) conditions: Vec<Given>,
    pub(crate) ambient: Option<AmbientField>,
    /// The constant that was taken off the given values or velocities, and that taken off the pressures.
    pub(crate) level: Padded,
    pub(crate) pressure: f64,
    /// A lower bound on the size that errors are relative to, for a field that something other than its boundary data
    /// drives.
    pub(crate) least_size: f64,
    /// The smallest variation of the field that can be resolved to the tolerance, beside the rounding of those
    /// constants.
    pub(crate) least_variation: f64,
    /// Whether the problem's probes are wanted of it.
    pub(crate) has_probes: bool,
    /// Whether its error is measured.
    pub(crate) is_checked: bool,
}

impl Column {
    /// The right-hand side with this `data`, which has an entry for each of the user's boundaries. The ambient field and
    /// the plane's value count only if it `is_driven`.
    pub(super) fn new<const D: usize>(
        conditions: &Conditions<D>,
        mut data: Vec<Given>,
        is_driven: bool,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let (Regions { frame, domain, is_exterior, .. }, pde) = (&*conditions.regions, conditions.pde);
        data.resize(conditions.boundaries.len(), Given::zero(Kind::FLUX));
        check_loads(conditions, &data)?;
        let ambient = conditions.ambient.as_ref().filter(|_| is_driven);
        let on_plane = if is_driven { plane_level(conditions, ambient)? } else { None };
        // Where the unknown is the total field, and not the disturbance, the ambient field is not taken off the data.
        let takes_whole_field = |boundary: usize| conditions.class(boundary) == Class::General;
        let mut corners = Vec::new();
        for body in domain.components() {
            if takes_whole_field(body.boundary) {
                corners.extend_from_slice(&[body.bounds().min, body.bounds().max]);
            }
        }
        let far_level = ambient.map_or(0.0, |far| ambient_level(conditions, far, &corners));
        let (ambient, origin) =
            (ambient.map(|far| far.lowered(far_level)), frame.leave_padded(&Point::origin()));
        let mut has_pressure = false;
        for (boundary, condition) in data.iter_mut().enumerate() {
            let own = ambient.clone().filter(|_| !takes_whole_field(boundary));
            condition.change_each(|_, given| {
                (given.ambient, given.origin) = (own.clone(), origin);
                given.unit = if given.kind.has_flux_data() { frame.length / pde.flux_unit } else { 1.0 };
                has_pressure |= given.kind == Kind::PRESSURE;
            });
        }
        // A uniform flow would slide along an opening at a given pressure.
        let admits_constants = (!is_exterior || conditions.has_constant_at_infinity()) && !has_pressure;
        let level = match on_plane {
            _ if far_level != 0.0 => [far_level, 0.0, 0.0],
            Some(level) => level,
            None if admits_constants => common_level(&conditions.regions, &data),
            None => [0.0; 3],
        };
        let pressure = if *is_exterior { 0.0 } else { common_pressure(&conditions.regions, &data) };
        // Where a constant is all that there is, errors are judged against the share of it that was kept.
        let constant = Vector3::from(level).norm() + pressure.abs() * frame.length / pde.flux_unit;
        let least_variation = constant * (ROUNDING / tolerance).clamp(KEPT, 1.0);
        let mut least_size = least_variation;
        if let Some(far) = &ambient {
            for corner in &corners {
                least_size = least_size.max(far.at(frame.leave_padded(corner)).norm());
            }
        }
        let column = Self {
            conditions: data,
            ambient,
            level,
            pressure,
            least_size,
            least_variation,
            has_probes: is_driven,
            is_checked: true,
        };
        Ok(column.levelled(level, pressure))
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

/// The constant that dominates an ambient potential at some `points`, or zero. It is the value on any plane.
fn ambient_level<const D: usize>(
    conditions: &Conditions<D>,
    far: &AmbientField,
    points: &[Point<f64, D>],
) -> f64 {
    let Regions { frame, domain, .. } = &*conditions.regions;
    let Some(first) = points.first().filter(|_| conditions.pde.has_levels()) else {
        return 0.0;
    };
    let value = |point: &Point<f64, D>| far.at(frame.leave_padded(point)).x;
    let level = value(&domain.half_space().map_or(*first, |plane| plane.foot(first)));
    if points.iter().all(|point| (value(point) - level).abs() < level.abs()) { level } else { 0.0 }
}
