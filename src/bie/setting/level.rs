//! The constant that all given values, velocities or pressures share.
//!
//! Errors are proportional to the data, but loads only to its differences. Between walls at 300 and 301 degrees,
//! digits would go to the 300. Where a constant solves the problem exactly, it is taken off the data and added to
//! the field.

use super::frame::Frame;
use crate::bie::condition::{Given, Kind, Padded};
use crate::bie::quantities::spatial;
use crate::geometry::Domain;
use nalgebra::Vector3;

/// The points of each body at which the data is looked at.
const SAMPLES: u32 = 6;

/// The share of the constant that stays, so that data which is constant but for rounding does not become noise.
pub(super) const KEPT: f64 = 1e-9;

/// In each component, about the data that is nearest to zero, or zero if the data varies by more than that.
/// There is one of `conditions` for each boundary of `domain`.
pub(super) fn common_level<const D: usize>(
    domain: &Domain<D>,
    frame: &Frame<D>,
    conditions: &[Given],
) -> Padded {
    shared(samples(domain, frame, conditions, Kind::has_level).map(|(data, _)| data))
}

/// The same of the pressures at openings.
pub(super) fn common_pressure<const D: usize>(
    domain: &Domain<D>,
    frame: &Frame<D>,
    conditions: &[Given],
) -> f64 {
    shared(
        samples(domain, frame, conditions, Kind::is_opening)
            .map(|(stress, normal)| Vector3::x() * -stress.dot(&normal)),
    )[0]
}

/// Some data of each condition of a `wanted` kind, with the normals there.
fn samples<const D: usize>(
    domain: &Domain<D>,
    frame: &Frame<D>,
    conditions: &[Given],
    wanted: fn(Kind) -> bool,
) -> impl Iterator<Item = (Vector3<f64>, Vector3<f64>)> {
    let each = domain.components().iter().enumerate().flat_map(move |(index, component)| {
        let given = conditions[component.boundary].each().filter(move |(_, given)| wanted(given.kind));
        given.flat_map(move |(_, given)| {
            (0..SAMPLES).map(move |sample| (index, component.bounds().scattered(sample), given))
        })
    });
    each.filter_map(|(index, point, given)| {
        let wall = domain.closest_on(index, point, f64::INFINITY)?;
        // The closest point is often a corner, where data may be infinite.
        let data = Vector3::from(given.at(&frame.leave(&wall.point), &wall.normal));
        data.iter().all(|entry| entry.is_finite()).then(|| (data, spatial(&wall.normal)))
    })
}

/// In each component, the sample nearest to zero if that exceeds their spread, less the share that is [`KEPT`].
fn shared(samples: impl Iterator<Item = Vector3<f64>>) -> Padded {
    let (mut ranges, mut level) = ([(f64::INFINITY, f64::NEG_INFINITY); 3], Padded::default());
    for data in samples {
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
    level.map(|entry| entry * (1.0 - KEPT))
}
