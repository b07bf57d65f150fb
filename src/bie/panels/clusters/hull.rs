//! Facets that tile a convex polygon, as that polygon. How a flat face was triangulated then costs nothing.

use super::facet::{Edge, Facet};
use crate::sorting::sort_by;
use nalgebra::{Point3, Vector3};

/// Points within this share of a polygon's length lie in its plane, or on a side. It covers coordinates printed to six digits.
pub(super) const STRAIGHT: f64 = 2e-6;

/// A polygon with more corners would be cut into slivers.
const MOST_CORNERS: usize = 8;

/// Fewer facets that cover the same, if `facets` tile a convex polygon.
pub(super) fn merged(facets: &[Facet]) -> Option<Vec<Facet>> {
    let area_vector: Vector3<f64> = facets.iter().map(Facet::area_vector).sum();
    let (normal, origin) =
        (area_vector.try_normalize(0.0).filter(|_| facets.len() > 1)?, facets[0].corners[0]);
    let (mut points, mut length, mut height) = (Vec::new(), 0.0f64, 0.0f64);
    for &corner in facets.iter().flat_map(|facet| &facet.corners) {
        (length, height) =
            (length.max((corner - origin).norm()), height.max(normal.dot(&(corner - origin)).abs()));
        points.push(corner);
    }
    let tolerance = STRAIGHT * length;
    let corners = (height <= tolerance)
        .then(|| hull(points, &normal, tolerance))
        .filter(|own| (3..=MOST_CORNERS).contains(&own.len()))?;
    let (count, mut pieces) = (corners.len(), Vec::new());
    let edge =
        |from: usize| edge_along([corners[from], corners[(from + 1) % count]], facets, 4.0 * tolerance);
    // Slices are taken off between the two ends of the list.
    let (mut first, mut last) = (0, count - 1);
    while last - first >= 2 {
        let base = if first == 0 { edge(last) } else { Edge::None };
        pieces.push(match last - first {
            2 => Facet::triangle(
                [first, first + 1, last].map(|own| corners[own]),
                [edge(first), edge(first + 1), base],
            ),
            rest => Facet {
                corners: [first, first + 1, last - 1, last].map(|own| corners[own]),
                edges: [
                    edge(first),
                    if rest == 3 { edge(first + 1) } else { Edge::None },
                    edge(last - 1),
                    base,
                ],
            },
        });
        (first, last) = (first + 1, last - 1);
    }
    let excess = pieces.iter().map(Facet::area).sum::<f64>() - area_vector.norm();
    (pieces.len() < facets.len()
        && excess.abs() <= 4.0 * tolerance * length
        && excess.abs() <= 1e-4 * area_vector.norm())
    .then_some(pieces)
}

/// The corners of the convex hull of `points`, counterclockwise about `normal`, without those within `tolerance` of a side.
fn hull(mut points: Vec<Point3<f64>>, normal: &Vector3<f64>, tolerance: f64) -> Vec<Point3<f64>> {
    // No side of a designed part runs across this direction, so rounding does not decide the order.
    let sweep = normal.cross(&(Vector3::ith(normal.iamin(), 1.0) + Vector3::new(0.137, 0.291, 0.419)));
    sort_by(&mut points, &|a, b| sweep.dot(&a.coords).total_cmp(&sweep.dot(&b.coords)));
    let mut corners = Vec::<Point3<f64>>::new();
    for _ in 0..2 {
        let start = corners.len();
        for &point in &points {
            while let [.., before, last] = corners[start..]
                && (last - before).cross(&(point - before)).dot(normal) <= tolerance * (point - before).norm()
            {
                corners.pop();
            }
            corners.push(point);
        }
        corners.pop();
        points.reverse();
    }
    corners
}

/// The sharpest edge of `facets` that makes up much of the side between two points.
fn edge_along([from, to]: [Point3<f64>; 2], facets: &[Facet], tolerance: f64) -> Edge {
    let direction = (to - from).normalize();
    let is_on = |point: Point3<f64>| direction.cross(&(point - from)).norm() <= tolerance;
    let covers = |edge: &Edge| {
        let mut covered = 0.0;
        for facet in facets {
            for [start, end] in facet.sides_along(*edge) {
                covered += if is_on(start) && is_on(end) { (end - start).norm() } else { 0.0 };
            }
        }
        covered > 0.3 * (to - from).norm()
    };
    [Edge::Knife, Edge::Blunt].into_iter().find(covers).unwrap_or(Edge::None)
}
