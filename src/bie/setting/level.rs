//! The constant that all given values, or all velocities, share.
//!
//! Errors are proportional to the data, but loads only to its differences. Between walls at 300 and 301 degrees,
//! digits would go to the 300. Where a constant solves the problem exactly, it is taken off the data and added to
//! the field.

use super::frame::Frame;
use crate::bie::condition::{Given, Padded};
use crate::geometry::Domain;

/// The points of each body at which the data is looked at.
const SAMPLES: u32 = 6;

/// The share of the constant that stays, so that data which is constant but for rounding does not become noise.
const KEPT: f64 = 1e-9;

/// In each component, about the data that is nearest to zero, or zero if the data varies by more than that.
/// There is one of `conditions` for each boundary of `domain`.
pub(super) fn common_level<const D: usize>(
    domain: &Domain<D>,
    frame: &Frame<D>,
    conditions: &[Given],
) -> Padded {
    let (mut ranges, mut level) = ([(f64::INFINITY, f64::NEG_INFINITY); 3], Padded::default());
    for (index, component) in domain.components().iter().enumerate() {
        let (given, bounds) = (&conditions[component.boundary], component.bounds());
        let walls = (0..SAMPLES)
            .filter(|_| given.kind.has_level())
            .filter_map(|sample| domain.closest_on(index, bounds.scattered(sample), f64::INFINITY));
        // The closest point is often a corner, where data may be infinite.
        let samples = walls.map(|wall| given.at(&frame.leave(&wall.point), &wall.normal));
        for data in samples.filter(|data| data.iter().all(|entry| entry.is_finite())) {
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
    level.map(|entry| entry * (1.0 - KEPT))
}
