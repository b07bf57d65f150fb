//! One surface of triangles.

use super::Triangle;
use nalgebra::{Point3, Vector3};

/// A connected, closed, manifold surface of triangles, or all of a sheet.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Body {
    pub(crate) vertices: Vec<Point3<f64>>,
    /// Counterclockwise, seen from outside this body alone.
    pub(crate) triangles: Vec<[u32; 3]>,
    /// For each triangle, the one across its edge from corner `k` to corner `k + 1`. A sheet's rim has [`Body::NONE`].
    pub(crate) neighbours: Vec<[u32; 3]>,
    /// For each triangle of a mesh, its place among the [`Groups`](super::Groups).
    pub(crate) labels: Vec<u32>,
    /// For each triangle of a sheet that has closed parts, whether it bounds one. It then faces out of that.
    pub(crate) is_closing: Vec<bool>,
}

impl Body {
    pub(in crate::geometry) const NONE: u32 = u32::MAX;

    /// The volume of a sheet's closed parts, and their centroid. With any open part, the centroid is that of the area.
    pub(super) fn sheet_volume_and_centroid(&self) -> (f64, Point3<f64>) {
        let closing = (0..self.is_closing.len()).filter(|&triangle| self.is_closing[triangle]);
        let (volume, centroid) = self.enclosed_by(closing);
        let is_closed = volume > 0.0 && !self.is_closing.contains(&false);
        (volume.max(0.0), if is_closed { centroid } else { self.area_centroid() })
    }

    fn area_centroid(&self) -> Point3<f64> {
        let moment = |[a, b, c]: [Point3<f64>; 3]| {
            (a.coords + b.coords + c.coords) * Triangle([a, b, c]).area_vector().norm()
        };
        let moments = (0..self.triangles.len()).map(|triangle| moment(self.corners(triangle)));
        (moments.sum::<Vector3<f64>>() / (3.0 * self.area())).into()
    }

    pub(crate) fn corners(&self, triangle: usize) -> [Point3<f64>; 3] {
        self.triangles[triangle].map(|vertex| self.vertices[vertex as usize])
    }

    pub(in crate::geometry) fn triangle(&self, index: usize) -> Triangle {
        Triangle(self.corners(index))
    }

    pub(crate) fn area(&self) -> f64 {
        (0..self.triangles.len()).map(|triangle| self.triangle(triangle).area_vector().norm()).sum()
    }

    /// The signed volume and its centroid.
    pub(crate) fn volume_and_centroid(&self) -> (f64, Point3<f64>) {
        self.enclosed_by(0..self.triangles.len())
    }

    /// The signed volume within some `triangles` and its centroid, from the tetrahedra that they make with one vertex.
    fn enclosed_by(&self, triangles: impl Iterator<Item = usize>) -> (f64, Point3<f64>) {
        let apex = self.vertices[0];
        let (mut volume, mut moment) = (0.0, Vector3::zeros());
        for triangle in triangles {
            let [a, b, c] = self.corners(triangle).map(|corner| corner - apex);
            let part = a.dot(&(b - a).cross(&(c - a)));
            volume += part;
            moment += part * (a + b + c);
        }
        (volume / 6.0, apex + moment / (4.0 * volume))
    }

    /// A vertex at which the body touches itself: walking around it does not pass all of its triangles.
    pub(super) fn pinch(&self) -> Option<Point3<f64>> {
        // For each vertex, one of its triangles and how many it has.
        let mut fans = vec![(0, 0); self.vertices.len()];
        for (triangle, corners) in self.triangles.iter().enumerate() {
            for &vertex in corners {
                fans[vertex as usize] = (triangle, fans[vertex as usize].1 + 1);
            }
        }
        let is_pinched = |&(vertex, &(first, count)): &(usize, &(usize, usize))| {
            let next = |&triangle: &usize| {
                let corner = self.triangles[triangle].iter().position(|&other| other as usize == vertex)?;
                Some(self.neighbours[triangle][corner] as usize).filter(|&next| next != first)
            };
            std::iter::successors(Some(first), next).take(count).count() < count
        };
        fans.iter().enumerate().find(is_pinched).map(|(vertex, _)| self.vertices[vertex])
    }

    pub(in crate::geometry) fn turn_inside_out(&mut self) {
        self.triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
        self.neighbours.iter_mut().for_each(|across| across.swap(0, 2));
    }
}
