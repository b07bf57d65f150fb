//! A body with a search tree over its triangles.

use super::{Body, Triangle};
use crate::geometry::Bounds;
use crate::geometry::foot::{Foot, spread};
use crate::geometry::hierarchy::{Hierarchy, stop_at};
use crate::geometry::segment::Segment;
use nalgebra::{Point3, Vector3};
use std::ops::ControlFlow;

/// A direction in general position: from a point with round coordinates, a ray along it misses the edges.
const ASKEW: Vector3<f64> = Vector3::new(0.898_317_604, 0.371_390_676, 0.234_520_788);

/// A body in place, ready for searches.
pub(in crate::geometry) struct Faces {
    pub(in crate::geometry) body: Body,
    tree: Hierarchy<3>,
}

/// How a search for a body's crossings with itself ended early.
pub(super) enum Crossing {
    Near(Point3<f64>),
    /// So many boxes overlap that the search would take quadratic time.
    Unknown,
}

/// The most pairs of boxes that a search for crossings visits.
///
/// A well-shaped triangle's box meets about a dozen others, and each of a fan's meets all the rest.
pub(super) fn crossing_budget(triangles: usize) -> usize {
    40 * triangles + 20_000_000
}

impl Faces {
    pub(in crate::geometry) fn new(body: Body) -> Self {
        let boxes: Vec<_> =
            (0..body.triangles.len()).map(|triangle| Bounds::around(body.corners(triangle))).collect();
        Self { tree: Hierarchy::new(&boxes), body }
    }

    pub(in crate::geometry) fn bounds(&self) -> Bounds<3> {
        self.tree.bounds()
    }

    /// Whether `point`, which is not on the body, is inside it.
    pub(in crate::geometry) fn encloses(&self, point: Point3<f64>) -> bool {
        self.tree.is_crossed_oddly(point, |index| self.triangle(index).is_hit_from(point))
    }

    /// Whether `point` is in a closed part of a sheet: whether it sees the back of a face that closes one.
    pub(in crate::geometry) fn closes_in(&self, point: Point3<f64>) -> bool {
        let is_behind = |index: usize| {
            self.body.is_closing[index] && self.triangle(index).area_vector().dot(&ASKEW) > 0.0
        };
        !self.body.is_closing.is_empty() && self.first_seen(point, &ASKEW).is_some_and(is_behind)
    }

    /// Whether faces hide the outside from `point` in each of a few directions. They need not make a tidy body.
    pub(super) fn surrounds(&self, point: Point3<f64>) -> bool {
        let signs =
            |corner: usize| Vector3::from([1, 2, 4].map(|bit| if corner & bit == 0 { 1.0 } else { -1.0 }));
        let mut directions = (0..8).flat_map(|corner| {
            [ASKEW, ASKEW.yzx(), ASKEW.zxy()].map(|way| way.component_mul(&signs(corner)))
        });
        directions.all(|direction| self.first_seen(point, &direction).is_some())
    }

    fn first_seen(&self, point: Point3<f64>, direction: &Vector3<f64>) -> Option<usize> {
        self.tree
            .first_along(point, direction, |index| Some((self.triangle(index).hit(point, direction)?, index)))
    }

    pub(in crate::geometry) fn closest(&self, point: Point3<f64>, at_most: f64) -> Option<Foot<3>> {
        let (index, foot) = self.tree.nearest(point, at_most, |index, _| {
            let (distance, foot) = self.triangle(index).closest(point);
            Some((distance, (index, foot)))
        })?;
        Some(self.foot(index, foot))
    }

    /// The centroids of up to `count` triangles, spread over the body.
    pub(in crate::geometry) fn samples(&self, count: usize) -> Vec<Foot<3>> {
        let areas = (0..self.body.triangles.len()).map(|index| self.triangle(index).area_vector().norm());
        spread(areas, count).map(|index| self.foot(index, self.centroid(index))).collect()
    }

    /// A point near where the bodies cross, or come within `tolerance`.
    pub(in crate::geometry) fn contact(&self, other: &Self, tolerance: f64) -> Option<Point3<f64>> {
        self.tree.pairs_with(&other.tree, tolerance, |a, b| {
            stop_at(self.triangle(a).contact(&other.triangle(b), tolerance))
        })
    }

    /// The first result of `test` on a triangle whose box meets `region`.
    pub(in crate::geometry) fn find<R>(
        &self,
        region: &Bounds<3>,
        test: impl Fn(Triangle) -> Option<R>,
    ) -> Option<R> {
        self.tree.within(region, |index| stop_at(test(self.triangle(index))))
    }

    /// Visits the triangles whose boxes meet `region`.
    pub(in crate::geometry) fn each_within(&self, region: &Bounds<3>, visit: &mut dyn FnMut(usize)) {
        self.tree.each_within(region, visit);
    }

    /// Looks for two triangles that have more in common than their shared corners and edge, among `budget` pairs.
    pub(super) fn self_crossing(&self, budget: &mut usize) -> Option<Crossing> {
        self.tree.pairs(0.0, |a, b| {
            let Some(left) = budget.checked_sub(1) else {
                return ControlFlow::Break(Crossing::Unknown);
            };
            *budget = left;
            stop_at(self.do_cross(a, b).then(|| Crossing::Near(self.triangle(a).closest(self.centroid(b)).1)))
        })
    }

    fn do_cross(&self, a: usize, b: usize) -> bool {
        let [own, theirs] = [a, b].map(|index| self.body.triangles[index]);
        let (first, second) = (self.triangle(a), self.triangle(b));
        let [shared_here, shared_there] =
            [own.map(|vertex| theirs.contains(&vertex)), theirs.map(|vertex| own.contains(&vertex))];
        // The corner that differs from the other two, and the edge opposite it.
        let odd_one = |triangle: &Triangle, is_shared: [bool; 3]| -> (Point3<f64>, Segment<3>) {
            let corner = (0..2).find(|&k| is_shared[(k + 1) % 3] == is_shared[(k + 2) % 3]).unwrap_or(2);
            (triangle.0[corner], triangle.edges()[(corner + 1) % 3])
        };
        let ((tip, edge), (their_tip, their_edge)) =
            (odd_one(&first, shared_here), odd_one(&second, shared_there));
        match shared_here.iter().filter(|&&is_shared| is_shared).count() {
            0 => first.meets(&second),
            1 => first.meets_segment(&their_edge) || second.meets_segment(&edge),
            _ => Triangle([edge.from, edge.to, tip]).is_folded_onto(their_tip),
        }
    }

    fn triangle(&self, index: usize) -> Triangle {
        self.body.triangle(index)
    }

    fn centroid(&self, index: usize) -> Point3<f64> {
        let [a, b, c] = self.body.corners(index);
        a + ((b - a) + (c - a)) / 3.0
    }

    fn foot(&self, element: usize, point: Point3<f64>) -> Foot<3> {
        Foot { element, parameter: 0.0, point, normal: self.triangle(element).area_vector().normalize() }
    }
}
