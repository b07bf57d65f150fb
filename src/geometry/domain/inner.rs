//! A point well inside a hole of any shape, from balls that touch its wall.

use super::wall::Wall;
use crate::geometry::Shape;
use crate::geometry::foot::Foot;
use crate::geometry::shape::Base;
use nalgebra::{Point, SVector};

/// How many places on the wall get an inscribed ball.
const TRIALS: usize = 48;

/// A point well inside one body of `shape`. It is found on the base shape, so it follows every transform.
pub(super) fn inner_point<const D: usize>(shape: &Shape<D>, body: usize) -> Point<f64, D> {
    let base = (shape.base != Base::Round)
        .then(|| Wall::new(&Shape::placed(shape.base.clone(), SVector::zeros()), body));
    base.and_then(Result::ok).map_or_else(|| shape.centroid(), |wall| shape.map.point(deep_point(&wall)))
}

/// The centroid, which varies smoothly with the shape, unless some ball inside is twice as large as the one there.
fn deep_point<const D: usize>(wall: &Wall<D>) -> Point<f64, D> {
    let centroid_depth = if wall.encloses(wall.centroid) { wall.distance(wall.centroid) } else { 0.0 };
    let deepest_possible = wall.bounds.sides().min() / 2.0;
    let (mut point, mut to_beat) = (wall.centroid, 2.0 * centroid_depth);
    if to_beat < deepest_possible {
        for foot in wall.samples(TRIALS) {
            if let Some((center, depth)) = inscribed_ball(wall, &foot, deepest_possible, to_beat) {
                // Only a clear gain counts, so that rounding does not choose among the equal balls of a ring.
                (point, to_beat) = (center, 1.05 * depth);
            }
        }
    }
    point
}

/// The centre and depth of nearly the largest ball inside the wall that touches it at `foot`, if deeper than `to_beat`.
///
/// A ball that is too large holds another point of the wall, and shrinks until that point is on it.
fn inscribed_ball<const D: usize>(
    wall: &Wall<D>,
    foot: &Foot<D>,
    mut radius: f64,
    to_beat: f64,
) -> Option<(Point<f64, D>, f64)> {
    while radius > to_beat.max(wall.bounds.resolution() / 4.0) {
        let center = foot.point - radius * foot.normal;
        let intruder = wall.closest(center, f64::INFINITY)?.point;
        let depth = (intruder - center).norm();
        if depth > 0.95 * radius && wall.encloses(center) {
            return (depth > to_beat).then_some((center, depth));
        }
        let chord = foot.point - intruder;
        let through_both = tangent_radius(chord, foot.normal);
        radius = if through_both > 0.0 { through_both.min(0.95 * radius) } else { radius / 2.0 };
    }
    None
}

/// Gives the closest point of some wall to a point, if that is within a distance, with whatever else is wanted of it.
type Nearest<'a, R, const D: usize> = dyn Fn(Point<f64, D>, f64) -> Option<(Point<f64, D>, R)> + 'a;

/// What `point` faces in `direction`, if a ball of this `radius` does not fit between. No ball below the `least` radius is tried.
pub(super) fn shrink_ball<R, const D: usize>(
    (point, direction, mut radius): (Point<f64, D>, SVector<f64, D>, f64),
    least: f64,
    closest: &Nearest<R, D>,
) -> Option<R> {
    let mut found = None;
    // A ball that is too large holds another point of the wall, and shrinks until that point is on it.
    while let Some((intruder, own)) = closest(point + direction * radius, 0.9 * radius) {
        let through_both = tangent_radius(intruder - point, direction);
        found = Some(own);
        if !(through_both > least && through_both < 0.96 * radius) {
            break;
        }
        radius = through_both;
    }
    found
}

/// The radius of the ball through both ends of `chord`, whose centre lies along the unit `direction` from its start.
fn tangent_radius<const D: usize>(chord: SVector<f64, D>, direction: SVector<f64, D>) -> f64 {
    chord.norm_squared() / (2.0 * chord.dot(&direction))
}
