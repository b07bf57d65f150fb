//! A body with a search tree over its triangles.

use super::{Body, Triangle};
use crate::geometry::Bounds;
use crate::geometry::foot::{Foot, spread};
use crate::geometry::hierarchy::{Hierarchy, stop_at};
use crate::geometry::segment::Segment;
use nalgebra::Point3;
use std::ops::ControlFlow;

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
        Triangle(self.body.corners(index))
    }

    fn centroid(&self, index: usize) -> Point3<f64> {
        let [a, b, c] = self.body.corners(index);
        a + ((b - a) + (c - a)) / 3.0
    }

    fn foot(&self, element: usize, point: Point3<f64>) -> Foot<3> {
        Foot { element, parameter: 0.0, point, normal: self.triangle(element).area_vector().normalize() }
    }
}
