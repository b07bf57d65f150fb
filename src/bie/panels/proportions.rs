//! What patches and clusters alike know of a body in space.

use super::contract::QuadraturePoint;
use super::nearest_power_of_two;
use crate::bie::condition::LocalCondition;
use crate::bie::setting::{Setting, Sides};
use crate::geometry::Component;
use nalgebra::{Point3, Vector3};

/// Refinement ends at so many unknowns, or at three times the initial number if that is more.
pub(super) const MOST_UNKNOWNS: usize = 120_000;

/// The samples of a part's test across the size of a body.
pub(super) const EDGE_SAMPLES: f64 = 200.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Proportions {
    pub(super) is_outer: bool,
    pub(super) area: f64,
    /// The longest side of its bounds, as it was first placed.
    pub(super) size: f64,
    /// The length over which the field beside it varies: the hydraulic width within an outer wall, and a hole's
    /// radius. It is a power of two, so that a small change of shape leaves the other panels alone.
    pub(super) width: f64,
    /// An outer wall's size over its width, likewise. Pressure builds up along it by about this factor.
    pub(super) slenderness: f64,
}

impl Proportions {
    pub(super) fn new([area, volume]: [f64; 2], size: f64, is_outer: bool) -> Self {
        let width = if is_outer { 4.0 * volume / area } else { 0.5 * size };
        let slenderness = if is_outer { nearest_power_of_two(size / width) } else { 1.0 };
        Self { is_outer, area, size, width: nearest_power_of_two(width), slenderness }
    }

    /// Those of what is left of a `body` that others have cut, which has this `area` and this `size`. They seldom change as those move.
    pub(super) fn of_exposed(body: &Component<3>, [area, size]: [f64; 2]) -> Self {
        let size = if body.is_outer { body.bounds().size() } else { nearest_power_of_two(size) };
        Self { area: nearest_power_of_two(area), ..Self::new([area, body.enclosed()], size, body.is_outer) }
    }
}

/// The share of a body's size by which the edge of a part may be off, at this `tolerance`.
pub(super) fn edge_accuracy(tolerance: f64) -> f64 {
    (0.02 * tolerance).clamp(1e-10, 2e-5)
}

/// The condition on each part of `body` where it has these `sides`, after that on what is in no part. A plain wall has none.
pub(super) fn part_conditions(
    Setting { regions, conditions, .. }: &Setting<3>,
    body: usize,
    sides: &Sides,
) -> Vec<LocalCondition> {
    let boundary = regions.boundary_of(body);
    let count = if conditions.has_local_conditions(boundary) {
        conditions.boundaries[boundary].parts.len() + 1
    } else {
        0
    };
    (0..count).map(|part| conditions.local_condition((body, part), sides)).collect()
}

/// See [`Panels::inward`](super::Panels::inward). `wall` gives the normal of any wall within half the `length` of a point.
pub(super) fn inward(
    from: &QuadraturePoint<3>,
    length: f64,
    wall: &dyn Fn(Point3<f64>) -> Option<Vector3<f64>>,
) -> Vector3<f64> {
    // Up to three walls meet in a corner. Each wall that a step inward runs into adds its normal to the next try.
    let mut normals = vec![from.normal];
    let direction = |normals: &[Vector3<f64>]| -normals.iter().sum::<Vector3<f64>>().normalize();
    for _ in 0..2 {
        let is_new = |normal: &Vector3<f64>| normals.iter().all(|known| known.dot(normal).abs() < 0.999);
        normals.extend(wall(from.position + direction(&normals) * length).filter(is_new));
    }
    direction(&normals)
}
