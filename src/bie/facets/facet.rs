//! Flat pieces of a surface.

use crate::geometry::Affine;
use nalgebra::{Matrix3, Point3, Vector3};

/// A corner of a facet, and the side that starts there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Corner {
    pub(super) point: Point3<f64>,
    pub(super) edge: Edge,
}

/// What the side of a facet lies on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Edge {
    None,
    Sharp,
    /// That of a sheet, where the density is more singular still.
    Rim,
}

/// A convex polygon: a triangle of a mesh, or what cuts have left of one.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Facet {
    /// Counterclockwise about `normal`.
    pub(super) corners: Vec<Corner>,
    /// Out of the domain. Pieces inherit it, as a sliver's own would be mostly rounding.
    pub(super) normal: Vector3<f64>,
    pub(super) area: f64,
    pub(super) centroid: Point3<f64>,
    /// The distance from the centroid to the farthest corner.
    pub(super) radius: f64,
}

impl Facet {
    /// The triangle with these corners, unless it has no area.
    pub(super) fn triangle(corners: [Corner; 3]) -> Option<Self> {
        let [a, b, c] = corners.map(|corner| corner.point);
        Self::new(corners.into(), (b - a).cross(&(c - a)).try_normalize(0.0)?)
    }

    pub(super) fn new(corners: Vec<Corner>, normal: Vector3<f64>) -> Option<Self> {
        let apex = corners.first()?.point;
        let mut facet = Self { corners, normal, area: 0.0, centroid: apex, radius: 0.0 };
        let (area, moment) =
            facet.fan().fold((0.0, Vector3::zeros()), |(total, moment), (area, [_, b, c])| {
                (total + area, moment + ((b - apex) + (c - apex)) * area)
            });
        facet.area = area;
        facet.centroid += moment / (3.0 * area);
        facet.radius = facet.points().map(|point| (point - facet.centroid).norm()).fold(0.0, f64::max);
        (area > 0.0).then_some(facet)
    }

    pub(super) fn points(&self) -> impl Iterator<Item = Point3<f64>> {
        self.corners.iter().map(|corner| corner.point)
    }

    /// Each side, as its first corner and its end.
    pub(super) fn sides(&self) -> impl Iterator<Item = (Corner, Point3<f64>)> {
        self.corners.iter().copied().zip(self.points().skip(1).chain(self.points().take(1)))
    }

    /// Triangles that tile the facet, with their areas.
    pub(super) fn fan(&self) -> impl Iterator<Item = (f64, [Point3<f64>; 3])> {
        let a = self.corners[0].point;
        self.corners[1..].windows(2).map(move |pair| {
            let (b, c) = (pair[0].point, pair[1].point);
            ((b - a).cross(&(c - a)).norm() / 2.0, [a, b, c])
        })
    }

    /// The integral of `(y - origin) (y - origin)ᵀ`.
    pub(super) fn second_moment(&self, origin: &Point3<f64>) -> Matrix3<f64> {
        let square = |v: Vector3<f64>| v * v.transpose();
        let of_triangle = |(area, corners): (f64, [Point3<f64>; 3])| {
            let [a, b, c] = corners.map(|corner| corner - origin);
            (square(a) + square(b) + square(c) + square(a + b + c)) * (area / 12.0)
        };
        self.fan().map(of_triangle).sum()
    }

    /// The least and the greatest `height` of a corner.
    pub(super) fn span(&self, height: impl Fn(Point3<f64>) -> f64) -> (f64, f64) {
        self.points()
            .map(height)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), h| (low.min(h), high.max(h)))
    }

    /// The part where the affine function `height` is not negative.
    pub(super) fn clipped(&self, height: impl Fn(Point3<f64>) -> f64) -> Option<Self> {
        let mut corners = Vec::with_capacity(self.corners.len() + 1);
        for (start, end) in self.sides() {
            let (from, to) = (height(start.point), height(end));
            if from >= 0.0 {
                corners.push(start);
            }
            if (from >= 0.0) != (to >= 0.0) {
                let point = start.point + (end - start.point) * (from / (from - to));
                corners.push(Corner { point, edge: if to >= 0.0 { start.edge } else { Edge::None } });
            }
        }
        corners.dedup_by(|later, earlier| {
            let is_repeat = later.point == earlier.point;
            earlier.edge = if is_repeat { later.edge } else { earlier.edge };
            is_repeat
        });
        Self::new(corners, self.normal)
    }

    /// The facet's point that is closest to `point`.
    pub(super) fn closest(&self, point: &Point3<f64>) -> Point3<f64> {
        let beyond = self
            .sides()
            .filter(|(start, end)| (end - start.point).cross(&(point - start.point)).dot(&self.normal) < 0.0);
        let feet = beyond.map(|(start, end)| {
            let side = end - start.point;
            start.point + side * (side.dot(&(point - start.point)) / side.norm_squared()).clamp(0.0, 1.0)
        });
        feet.min_by(|a, b| (a - point).norm_squared().total_cmp(&(b - point).norm_squared()))
            .unwrap_or_else(|| point - self.normal * self.normal.dot(&(point - self.centroid)))
    }

    /// Moves it by a rigid motion.
    pub(super) fn pose(&mut self, pose: &Affine<3>) {
        self.corners.iter_mut().for_each(|corner| corner.point = pose.point(corner.point));
        (self.centroid, self.normal) = (pose.point(self.centroid), pose.vector(self.normal));
    }
}
