//! The curved edges of second-order elements.

use super::welded::bits;
use nalgebra::{Point3, Vector3};
use std::collections::HashMap;

/// A bend below this share of its edge's length is rounding.
const STRAIGHT: f64 = 1e-7;

/// How far the middle of each curved edge is from that of its chord. Edges are keyed by the positions of their
/// ends, since mending renumbers the vertices.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::geometry) struct Bends(HashMap<[[u64; 3]; 2], Vector3<f64>>);

fn key(ends: [Point3<f64>; 2]) -> [[u64; 3]; 2] {
    let [from, to] = ends.map(bits);
    [from.min(to), from.max(to)]
}

impl Bends {
    pub(in crate::geometry) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Notes that the edge between these `ends` passes through `middle`.
    pub(in crate::geometry) fn insert(&mut self, ends @ [from, to]: [Point3<f64>; 2], middle: Point3<f64>) {
        let bend = middle - nalgebra::center(&from, &to);
        if bend.norm() > STRAIGHT * (to - from).norm() {
            self.0.insert(key(ends), bend);
        }
    }

    /// The bends of one triangle's edges, from each corner to the next.
    pub(in crate::geometry) fn of(&self, corners: [Point3<f64>; 3]) -> [Vector3<f64>; 3] {
        [0, 1, 2].map(|k| self.0.get(&key([corners[k], corners[(k + 1) % 3]])).copied().unwrap_or_default())
    }

    /// Only the bends of these `triangles`.
    pub(super) fn among(&self, triangles: impl Iterator<Item = [Point3<f64>; 3]>) -> Self {
        let keys = triangles.flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]].map(key));
        Self(keys.filter_map(|key| Some((key, *self.0.get(&key)?))).collect())
    }
}

/// The point of a second-order triangle with the barycentric coordinates `shares`.
pub(in crate::geometry) fn on_curved_triangle(
    corners: &[Point3<f64>; 3],
    bends: &[Vector3<f64>; 3],
    shares: [f64; 3],
) -> Vector3<f64> {
    (0..3).map(|k| (corners[k].coords + bends[k] * (4.0 * shares[(k + 1) % 3])) * shares[k]).sum()
}
