//! A triangle of a mesh, or a convex piece of one.

use crate::geometry::Triangle;
use crate::polynomial::Gauss;
use arrayvec::ArrayVec;
use nalgebra::{Point3, Vector3};

/// How singular the solution may be along a side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Edge {
    None,
    /// As on a cube, where the flux grows as `r^(-1/3)`.
    Blunt,
    /// As at the rim of a sheet or of a part, where it grows as `r^(-1/2)`.
    Knife,
}

/// Three or four corners in one plane, counterclockwise from outside the domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Facet {
    /// A triangle repeats its last.
    pub(super) corners: [Point3<f64>; 4],
    /// Along the side from each corner to the next.
    pub(super) edges: [Edge; 4],
}

/// A corner of a polygon, and the edge that starts there.
type Corner = (Point3<f64>, Edge);

impl Facet {
    pub(super) fn triangle([a, b, c]: [Point3<f64>; 3], [first, second, third]: [Edge; 3]) -> Self {
        Self { corners: [a, b, c, c], edges: [first, second, Edge::None, third] }
    }

    /// The same, seen from behind.
    pub(super) fn reversed(&self) -> Self {
        let ([a, b, c, d], [first, second, third, last]) = (self.corners, self.edges);
        match self.is_triangle() {
            true => Self::triangle([a, c, b], [last, second, first]),
            false => Self { corners: [a, d, c, b], edges: [last, third, second, first] },
        }
    }

    pub(super) fn is_triangle(&self) -> bool {
        self.corners[2] == self.corners[3]
    }

    /// The normal, with the area for its length.
    #[inline]
    pub(super) fn area_vector(&self) -> Vector3<f64> {
        let [a, b, c, d] = self.corners;
        (c - a).cross(&(d - b)) * 0.5
    }

    pub(super) fn area(&self) -> f64 {
        self.area_vector().norm()
    }

    pub(super) fn normal(&self) -> Vector3<f64> {
        self.area_vector().normalize()
    }

    /// The one or two triangles that make it.
    pub(super) fn triangles(&self) -> ArrayVec<[Point3<f64>; 3], 2> {
        let ([a, b, c, d], mut triangles) = (self.corners, ArrayVec::new());
        triangles.push([a, b, c]);
        if !self.is_triangle() {
            triangles.push([a, c, d]);
        }
        triangles
    }

    pub(super) fn centroid(&self) -> Point3<f64> {
        let [a, b, c, d] = self.corners;
        if self.is_triangle() {
            return a + ((b - a) + (c - a)) / 3.0;
        }
        let [first, second] = [(b - a).cross(&(c - a)).norm(), (c - a).cross(&(d - a)).norm()];
        a + ((c - a) + (b - a).lerp(&(d - a), second / (first + second))) / 3.0
    }

    /// From its corners to those that are farthest from them.
    pub(super) fn length(&self) -> f64 {
        let [a, b, c, d] = self.corners;
        [b - a, c - a, d - a, c - b, d - b, d - c]
            .iter()
            .fold(0.0, |most, side| side.norm_squared().max(most))
            .sqrt()
    }

    /// The ends of the side that starts at this `corner`.
    pub(super) fn side(&self, corner: usize) -> [Point3<f64>; 2] {
        [self.corners[corner], self.corners[(corner + 1) % 4]]
    }

    /// The ends of each of its three or four sides.
    pub(super) fn sides(&self) -> impl Iterator<Item = [Point3<f64>; 2]> {
        (0..4).map(|corner| self.side(corner)).filter(|[from, to]| from != to)
    }

    /// The ends of each side that is at least such an `edge`.
    pub(super) fn sides_along(&self, edge: Edge) -> impl Iterator<Item = [Point3<f64>; 2]> {
        (0..4).filter(move |&corner| self.edges[corner] >= edge).map(|corner| self.side(corner))
    }

    /// The least and the greatest of its coordinates along `direction`, counted from `origin`.
    pub(super) fn span(&self, origin: &Point3<f64>, direction: &Vector3<f64>) -> [f64; 2] {
        let mut span = [f64::INFINITY, f64::NEG_INFINITY];
        for corner in &self.corners {
            let height = direction.dot(&(corner - origin));
            span = [span[0].min(height), span[1].max(height)];
        }
        span
    }

    /// The distance from `point`, and the point of the facet that has it.
    pub(super) fn closest(&self, point: Point3<f64>) -> (f64, Point3<f64>) {
        let [a, b, c, d] = self.corners;
        let first = Triangle([a, b, c]).closest(point);
        let second = if self.is_triangle() { first } else { Triangle([a, c, d]).closest(point) };
        if second.0 < first.0 { second } else { first }
    }

    /// The point that the bilinear map of the unit square gives for `[u, v]`, and the area there for each unit of those.
    #[inline]
    pub(super) fn at(&self, [u, v]: [f64; 2]) -> (Point3<f64>, f64) {
        let [a, b, c, d] = self.corners;
        let (along, across) = ((b - a).lerp(&(c - d), v), (d - a).lerp(&(c - b), u));
        (a + (b - a) * u + across * v, along.cross(&across).norm())
    }

    /// Visits the points of the product of `gauss` with itself, with their weights. An order `n` is exact to the degree
    /// `2n - 2`, and the order 1 is the centroid.
    #[inline]
    pub(super) fn each_point(&self, gauss: &Gauss, visit: &mut dyn FnMut(Point3<f64>, f64)) {
        if gauss.points.len() == 1 {
            return visit(self.centroid(), self.area());
        }
        for (&v, across) in gauss.points.iter().zip(&gauss.weights) {
            for (&u, along) in gauss.points.iter().zip(&gauss.weights) {
                let (point, stretch) = self.at([u, v]);
                visit(point, stretch * along * across);
            }
        }
    }

    /// Appends its pieces below and above the plane through `origin` across `direction` to the two `sides`. The cut
    /// is such an `edge`.
    pub(super) fn cut(
        &self,
        (origin, direction): (&Point3<f64>, &Vector3<f64>),
        edge: Edge,
        sides: &mut [Vec<Self>; 2],
    ) {
        let [low, high] = self.span(origin, direction);
        // A cut through a corner, but for rounding, must leave no sliver.
        let heights = self.corners.map(|corner| direction.dot(&(corner - origin)));
        let heights = heights.map(|height| if height.abs() < 1e-6 * (high - low) { 0.0 } else { height });
        for (pieces, sign) in sides.iter_mut().zip([-1.0, 1.0]) {
            let mut polygon = ArrayVec::<Corner, 6>::new();
            for corner in (0..4).filter(|&corner| corner != 2 || !self.is_triangle()) {
                let ([from, to], [start, end]) =
                    (self.side(corner), [sign * heights[corner], sign * heights[(corner + 1) % 4]]);
                if start >= 0.0 {
                    polygon.push((from, if start == 0.0 && end < 0.0 { edge } else { self.edges[corner] }));
                }
                if start * end < 0.0 {
                    let crossing = from + (to - from) * (start / (start - end));
                    polygon.push((crossing, if start > 0.0 { edge } else { self.edges[corner] }));
                }
            }
            Self::cover(&polygon, pieces);
        }
    }

    /// Appends the `facets` that make a convex `polygon`.
    fn cover(polygon: &[Corner], facets: &mut Vec<Self>) {
        let facet = match *polygon {
            [a, b, c] => Self::triangle([a.0, b.0, c.0], [a.1, b.1, c.1]),
            [a, b, c, d] => Self { corners: [a.0, b.0, c.0, d.0], edges: [a.1, b.1, c.1, d.1] },
            [a, b, c, d, e, ..] => {
                Self::cover(&[a, b, c, (d.0, Edge::None)], facets);
                return Self::cover(&[(a.0, Edge::None), d, e], facets);
            }
            _ => return,
        };
        if facet.area() > 0.0 {
            facets.push(facet);
        }
    }
}
