//! The constant that all given values, velocities or pressures share.
//!
//! Errors are proportional to the data, but loads only to its differences. Between walls at 300 and 301 degrees,
//! digits would go to the 300. Where a constant solves the problem exactly, it is taken off the data and added to
//! the field.

use super::regions::Regions;
use crate::bie::condition::{Given, Kind, Padded};
use crate::bie::quantities::spatial;

use nalgebra::Vector3;

/// The points of each body at which the data is looked at.
const SAMPLES: u32 = 6;

/// The share of the constant that stays, so that data which is constant but for rounding does not become noise.
pub(super) const KEPT: f64 = 1e-9;

/// In each component, about the data that is nearest to zero, or zero if the data varies by more than that.
/// There is one of `conditions` for each boundary.
pub(super) fn common_level<const D: usize>(regions: &Regions<D>, conditions: &[Given]) -> Padded {
    shared(regions, conditions, Kind::has_level, |data, _| data)
}

/// The same of the pressures at openings.
pub(super) fn common_pressure<const D: usize>(regions: &Regions<D>, conditions: &[Given]) -> f64 {
    shared(regions, conditions, Kind::is_opening, |stress, normal| Vector3::x() * -stress.dot(&normal))[0]
}

/// Samples a `quantity` of the data and the normal, under each condition of a `wanted` kind. In each component it gives
/// the sample nearest to zero if that exceeds their spread, less the share that is [`KEPT`].
fn shared<const D: usize>(
    Regions { domain, frame, .. }: &Regions<D>,
    conditions: &[Given],
    wanted: fn(Kind) -> bool,
    quantity: fn(Vector3<f64>, Vector3<f64>) -> Vector3<f64>,
) -> Padded {
    let (mut ranges, mut level) = ([(f64::INFINITY, f64::NEG_INFINITY); 3], Padded::default());
    for (index, body) in domain.components().iter().enumerate() {
        for (_, given) in conditions[body.boundary].each() {
            for sample in 0..if wanted(given.kind) { SAMPLES } else { 0 } {
                let point = body.bounds().scattered(sample);
                let Some(wall) = domain.closest_on(index, point, f64::INFINITY) else { continue };
                let data = given.at(&frame.leave(&wall.point), &wall.normal);
                // The closest point is often a corner, where data may be infinite.
                if !data.iter().all(|entry| entry.is_finite()) {
                    continue;
                }
                let data = quantity(data.into(), spatial(&wall.normal));
                for (axis, (least, greatest)) in ranges.iter_mut().enumerate() {
                    (*least, *greatest) = (least.min(data[axis]), greatest.max(data[axis]));
                    let nearest = least.max(0.0) + greatest.min(0.0);
                    level[axis] = if nearest.abs() > *greatest - *least { nearest } else { 0.0 };
                }
                // More samples only widen the ranges, so a level that is gone stays so.
                if level == Padded::default() {
                    return level;
                }
            }
        }
    }
    level.map(|entry| entry * (1.0 - KEPT))
}
