//! An infinite plane: what it may be given, and the load on it.

use super::conditions::Conditions;
use crate::bie::ambient::AmbientField;
use crate::bie::condition::Padded;
use crate::bie::error::Error;
use crate::bie::quantities::{Load, spatial};
use crate::geometry::Bounds;
use nalgebra::{Point, SVector, Vector3};

/// The points around the bodies at which the plane's data is sampled.
const SAMPLES: u32 = 24;
/// How closely, relative to the field, that data must be what images can give.
const AGREEMENT: f64 = 1e-9;

/// The constant that the plane's value adds to the field, if it holds the value or the velocity.
pub(super) fn plane_level<const D: usize>(
    conditions: &Conditions<D>,
    ambient: Option<&AmbientField>,
) -> Result<Option<Padded>, Error> {
    let regions = &conditions.regions;
    let (Some(plane), Some(half_space)) = (&conditions.plane, regions.domain.half_space()) else {
        return Ok(None);
    };
    let mut given = plane.condition.given.clone();
    given.ambient = ambient.cloned();
    let around = Bounds::of_point(Point::origin()).grown(4.0);
    let points = (0..SAMPLES).map(|index| regions.frame.leave(&half_space.foot(&around.scattered(index))));
    let data = Vec::from_iter(points.map(|point| Vector3::from(given.at(&point, &-half_space.up))));
    let may_have_level = conditions.pde.has_levels() && !given.kind.has_flux_data() && ambient.is_none();
    let level = if may_have_level { data[0] } else { Vector3::zeros() };
    let ambients = (0..SAMPLES)
        .filter_map(|index| Some(ambient?.at(regions.frame.leave_padded(&around.scattered(index)))));
    let unit = if given.kind.has_flux_data() { regions.frame.length } else { 1.0 };
    let size = ambients.map(|field| field.norm() / unit).fold(level.norm(), f64::max);
    if data.iter().all(|data| (data - level).norm() <= AGREEMENT * size) {
        return Ok((!given.kind.has_flux_data()).then_some(level.into()));
    }
    let reason = match ambient {
        Some(_) => "is an infinite plane, so the ambient field must meet its condition",
        None if conditions.pde.is_vector() => "is an infinite plane, so its velocity must be zero",
        None => "is an infinite plane, so it needs one value everywhere, or a flux of zero",
    };
    Err(Error::boundary(&plane.name, reason))
}

/// What the boundaries, with these `loads` in the user's units, add to the load on the plane. It takes all that they
/// give off, unless it is insulated.
pub(crate) fn plane_load<const D: usize>(conditions: &Conditions<D>, loads: &[Load<D>]) -> Option<Load<D>> {
    let plane = conditions.plane.as_ref()?;
    let (mut flux, mut force, mut torque) = (0.0, SVector::zeros(), Vector3::zeros());
    for (boundary, load) in conditions.boundaries.iter().zip(loads) {
        match *load {
            Load::Flux(own) => flux -= own,
            Load::Force { force: own, torque: turn } => {
                force -= own;
                torque -= turn + spatial(&(boundary.shape.centroid() - plane.point)).cross(&spatial(&own));
            }
            Load::WaveFlux(_) => {}
        }
    }
    Some(if conditions.pde.is_vector() {
        Load::Force { force, torque }
    } else {
        Load::Flux(if plane.condition.given.kind.has_flux_data() { 0.0 } else { flux })
    })
}
