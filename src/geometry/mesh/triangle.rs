//! Distances to one triangle, and exact tests of whether triangles meet.

use crate::geometry::segment::{Segment, least};
use nalgebra::{Point3, Vector3};
use robust::{Coord, Coord3D, orient2d, orient3d};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Triangle(pub(crate) [Point3<f64>; 3]);

impl Triangle {
    /// The normal, with the area for length.
    pub(in crate::geometry) fn area_vector(&self) -> Vector3<f64> {
        let [a, b, c] = self.0;
        (b - a).cross(&(c - a)) / 2.0
    }

    pub(super) fn edges(&self) -> [Segment<3>; 3] {
        [0, 1, 2].map(|corner| Segment { from: self.0[corner], to: self.0[(corner + 1) % 3] })
    }

    /// The distance from `point`, and the point of the triangle that has it.
    pub(crate) fn closest(&self, point: Point3<f64>) -> (f64, Point3<f64>) {
        let (normal, edges) = (self.area_vector(), self.edges());
        if edges.iter().all(|edge| edge.vector().cross(&(point - edge.from)).dot(&normal) > 0.0) {
            let height = normal * ((point - self.0[0]).dot(&normal) / normal.norm_squared());
            return (height.norm(), point - height);
        }
        least(edges.map(|edge| edge.closest(point)).map(|foot| ((foot - point).norm(), foot)))
    }

    /// A point near where the triangles cross or come within `tolerance`.
    pub(in crate::geometry) fn contact(&self, other: &Self, tolerance: f64) -> Option<Point3<f64>> {
        if self.clears(other, tolerance) || other.clears(self, tolerance) {
            return None;
        }
        let corners = self
            .0
            .map(|corner| other.closest(corner))
            .into_iter()
            .chain(other.0.map(|corner| self.closest(corner)));
        let edges =
            self.edges().into_iter().flat_map(|edge| other.edges().map(|theirs| edge.approach(&theirs)));
        let (distance, point) = least(corners.chain(edges));
        (distance <= tolerance || self.meets(other)).then_some(point)
    }

    /// Whether all of `other` is more than `margin` to one side of this triangle's plane.
    fn clears(&self, other: &Self, margin: f64) -> bool {
        let normal = self.area_vector();
        let heights = other.0.map(|corner| (corner - self.0[0]).dot(&normal));
        let margin = margin * normal.norm();
        heights.iter().all(|&height| height > margin) || heights.iter().all(|&height| height < -margin)
    }

    /// Whether the triangles have a point in common. If so, an edge of one has a point in the other.
    pub(super) fn meets(&self, other: &Self) -> bool {
        let is_aside = |plane: &Self, corners: &Self| {
            let sides = corners.0.map(|corner| plane.side(corner));
            sides[0] != 0 && sides == [sides[0]; 3]
        };
        let pierces = |a: &Self, b: &Self| a.edges().iter().any(|edge| b.meets_segment(edge));
        !is_aside(self, other) && !is_aside(other, self) && (pierces(self, other) || pierces(other, self))
    }

    pub(super) fn meets_segment(&self, segment: &Segment<3>) -> bool {
        let Segment { from, to } = *segment;
        match (self.side(from), self.side(to)) {
            (0, 0) => {
                // In one plane, they are apart just when the line of the segment or of an edge parts them.
                let axis = self.area_vector().iamax();
                let inward = turn(axis, self.0);
                let is_beyond = |edge: &Segment<3>| {
                    [from, to].iter().all(|&end| turn(axis, [edge.from, edge.to, end]) == -inward)
                };
                let turns = || self.0.iter().map(|&corner| turn(axis, [from, to, corner])).sum::<i8>();
                !self.edges().iter().any(is_beyond) && turns().abs() != 3
            }
            (first, last) if first == last => false,
            _ => {
                let sides = self.edges().map(|edge| Self([from, edge.from, edge.to]).side(to));
                !(sides.contains(&1) && sides.contains(&-1))
            }
        }
    }

    /// Whether the triangle on this one's first edge and `tip` is folded flat onto it.
    pub(super) fn is_folded_onto(&self, tip: Point3<f64>) -> bool {
        let other = Self([self.0[0], self.0[1], tip]);
        let normal = self.area_vector();
        normal.dot(&other.area_vector()) > 0.0 && self.side(tip) == 0
    }

    /// Whether the ray from `point` along the first axis passes through.
    ///
    /// A ray through an edge is shifted by (0, ε, ε²), so that of two triangles there it takes exactly one.
    pub(super) fn is_hit_from(&self, point: Point3<f64>) -> bool {
        let turns = self.edges().map(|Segment { from, to }| {
            let tests = [turn(0, [from, to, point]), sign(from.z - to.z), sign(to.y - from.y)];
            tests.into_iter().find(|&test| test != 0).unwrap_or(0)
        });
        turns[0] != 0 && turns == [turns[0]; 3] && self.side(point) == -turns[0]
    }

    /// The multiple of `direction` that leads from `origin` to the triangle, if any does.
    pub(super) fn hit(&self, origin: Point3<f64>, direction: &Vector3<f64>) -> Option<f64> {
        let [a, b, c] = self.0.map(|corner| corner - origin);
        let shares = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|normal| normal.dot(direction));
        let is_through = shares.iter().all(|&share| share >= 0.0) || shares.iter().all(|&share| share <= 0.0);
        Some(a.dot(&b.cross(&c)) / shares.iter().sum::<f64>())
            .filter(|&way| is_through && way > 0.0 && way.is_finite())
    }

    /// 1 on the side that the normal points to, -1 on the other, and 0 exactly in the plane.
    fn side(&self, point: Point3<f64>) -> i8 {
        let [a, b, c, d] =
            [self.0[0], self.0[1], self.0[2], point].map(|p| Coord3D { x: p.x, y: p.y, z: p.z });
        -sign(orient3d(a, b, c, d))
    }
}

/// 1 if the points run counterclockwise seen from the positive end of `axis`, -1 if clockwise, 0 exactly in line.
fn turn(axis: usize, points: [Point3<f64>; 3]) -> i8 {
    let [a, b, c] = points.map(|point| Coord { x: point[(axis + 1) % 3], y: point[(axis + 2) % 3] });
    sign(orient2d(a, b, c))
}

fn sign(value: f64) -> i8 {
    i8::from(value > 0.0) - i8::from(value < 0.0)
}
