//! Convex pieces of a plane.

use super::Triangle;
use crate::geometry::Bounds;
use crate::geometry::segment::{Segment, least};
use nalgebra::{Point3, Vector3};

#[derive(Clone, Debug)]
pub(crate) struct Polygon {
    /// Counterclockwise about `normal`.
    pub(crate) corners: Vec<Point3<f64>>,
    /// The unit normal of the whole triangle, as a sliver's own would be mostly rounding.
    pub(crate) normal: Vector3<f64>,
}

impl From<Triangle> for Polygon {
    fn from(triangle: Triangle) -> Self {
        Self { corners: triangle.0.into(), normal: triangle.area_vector().normalize() }
    }
}

impl Polygon {
    pub(in crate::geometry) fn sides(&self) -> impl Iterator<Item = Segment<3>> {
        let ends = self.corners.iter().zip(self.corners.iter().cycle().skip(1));
        ends.map(|(&from, &to)| Segment { from, to })
    }

    pub(in crate::geometry) fn bounds(&self) -> Bounds<3> {
        Bounds::around(self.corners.iter().copied())
    }

    pub(in crate::geometry) fn area(&self) -> f64 {
        let apex = self.corners[0];
        self.sides().map(|side| (side.from - apex).cross(&(side.to - apex)).norm() / 2.0).sum()
    }

    /// The mean of its corners.
    pub(crate) fn middle(&self) -> Point3<f64> {
        let apex = self.corners[0];
        apex + self.corners.iter().map(|corner| corner - apex).sum::<Vector3<f64>>()
            / self.corners.len() as f64
    }

    /// How far `point` is in front of its plane.
    pub(in crate::geometry) fn height(&self, point: Point3<f64>) -> f64 {
        self.normal.dot(&(point - self.corners[0]))
    }

    /// Seen from the front, how far a point is to the left of `line`.
    pub(super) fn left_of(&self, line: &Segment<3>) -> impl Fn(Point3<f64>) -> f64 + use<> {
        let (origin, left) =
            (line.from, self.normal.cross(&line.vector()).try_normalize(0.0).unwrap_or_default());
        move |point| left.dot(&(point - origin))
    }

    /// Seen from the front, how far `point` is within the nearest side.
    pub(in crate::geometry) fn depth(&self, point: Point3<f64>) -> f64 {
        self.sides().map(|side| self.left_of(&side)(point)).fold(f64::INFINITY, f64::min)
    }

    /// The part of `segment` that lies over it, or within `slack` of it.
    pub(super) fn clip(&self, segment: &Segment<3>, slack: f64) -> Option<Segment<3>> {
        let [mut start, mut end] = [0.0f64, 1.0];
        for side in self.sides() {
            let [from, to] = [segment.from, segment.to].map(self.left_of(&side)).map(|depth| depth + slack);
            match (from < 0.0, to < 0.0) {
                (true, true) => return None,
                (true, false) => start = start.max(from / (from - to)),
                (false, true) => end = end.min(from / (from - to)),
                (false, false) => {}
            }
        }
        (start < end).then(|| Segment { from: segment.at(start), to: segment.at(end) })
    }

    /// The line in which `other` passes through its plane, if it does.
    pub(super) fn crossing(&self, other: &Self) -> Option<Segment<3>> {
        let mut crossings = other.sides().filter_map(|side| {
            let [from, to] = [side.from, side.to].map(|end| self.height(end));
            ((from < 0.0) != (to < 0.0)).then(|| side.at(from / (from - to)))
        });
        crossings.next().zip(crossings.next()).map(|(from, to)| Segment { from, to })
    }

    /// The lines on it along which `other` passes through it or stands on it, to within `slack`. If that lies in its plane, they are
    /// only those of its sides for which it `is_rim`.
    pub(in crate::geometry) fn meeting(
        &self,
        other: &Self,
        is_rim: [bool; 4],
        slack: f64,
    ) -> Vec<Segment<3>> {
        let lies_in =
            |own: &Self, plane: &Self| own.corners.iter().all(|&corner| plane.height(corner).abs() <= slack);
        let is_coplanar = lies_in(self, other) || lies_in(other, self);
        let over =
            |line: Segment<3>| self.clip(&line, slack).filter(|line| line.vector().norm() > 4.0 * slack);
        let sides = other
            .sides()
            .zip(is_rim)
            .filter(|&(_, is_rim)| is_rim || !is_coplanar)
            .filter_map(|side| over(side.0));
        let is_level =
            |line: &Segment<3>| self.height(line.from).abs().max(self.height(line.to).abs()) <= slack;
        let standing = Vec::from_iter(sides.filter(is_level));
        if is_coplanar || !standing.is_empty() {
            standing
        } else {
            Vec::from_iter(self.crossing(other).and_then(over))
        }
    }

    /// Its point that is closest to `point`.
    pub(in crate::geometry) fn closest(&self, point: Point3<f64>) -> Point3<f64> {
        if self.depth(point) >= 0.0 {
            return point - self.normal * self.height(point);
        }
        least(self.sides().map(|side| (side.distance(point), side.closest(point)))).1
    }

    /// Whether it has corners more than `slack` to each side of `line`.
    pub(super) fn straddles(&self, line: &Segment<3>, slack: f64) -> bool {
        let offsets = || self.corners.iter().copied().map(self.left_of(line));
        offsets().any(|offset| offset > slack) && offsets().any(|offset| offset < -slack)
    }

    /// Its parts to the left and the right of a `line` that it straddles. Both get the corners within `slack` of that.
    pub(super) fn split(&self, line: &Segment<3>, slack: f64) -> [Self; 2] {
        let offset = self.left_of(line);
        [1.0, -1.0].map(|sign| {
            let mut corners = Vec::new();
            for side in self.sides() {
                let [from, to] = [side.from, side.to].map(&offset);
                corners.extend((sign * from >= -slack).then_some(side.from));
                corners.extend(
                    (from.min(to) < -slack && from.max(to) > slack).then(|| side.at(from / (from - to))),
                );
            }
            Self { corners, normal: self.normal }
        })
    }

    /// The multiple of `direction` that leads from `origin` to its plane, if that is ahead.
    pub(super) fn ahead(&self, origin: Point3<f64>, direction: &Vector3<f64>) -> Option<f64> {
        Some(-self.height(origin) / self.normal.dot(direction)).filter(|&way| way > 0.0 && way.is_finite())
    }
}
