//! The curved triangles of elements of the second order and above.

use super::lagrange::LagrangeFace;
use super::lagrange::STRAIGHT;
use super::welder::bits;
use crate::sorting::sort_by;
use nalgebra::{Point3, Vector3};
use std::collections::HashMap;
use std::sync::Arc;

/// Edges and triangles are keyed by the positions of their corners, since mending renumbers the vertices.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::geometry) struct Bends {
    /// How far the middle of each curved edge is from that of its chord.
    edges: HashMap<Key<2>, Vector3<f64>>,
    /// Above the second order: the face that a triangle lies in, and which of its corners the key has.
    triangles: HashMap<Key<3>, (Arc<LagrangeFace>, [usize; 3])>,
}

type Key<const N: usize> = [[u64; 3]; N];

fn key<const N: usize>(corners: [Point3<f64>; N]) -> Key<N> {
    let mut key = corners.map(bits);
    key.sort_unstable();
    key
}

/// The shape of one triangle.
pub(in crate::geometry) enum Bend<'a> {
    /// The bends of its edges, from each corner to the next.
    Quadratic([Vector3<f64>; 3]),
    /// A face of a higher order, between three of its corners.
    Within(&'a LagrangeFace, [usize; 3]),
}

impl Bends {
    pub(in crate::geometry) fn is_empty(&self) -> bool {
        self.edges.is_empty() && self.triangles.is_empty()
    }

    /// The highest order of its elements.
    pub(super) fn order(&self) -> usize {
        self.triangles.values().map(|(face, _)| face.order()).fold(2, usize::max)
    }

    /// Notes that the edge between these `ends` passes through `middle`.
    pub(in crate::geometry) fn insert(&mut self, ends @ [from, to]: [Point3<f64>; 2], middle: Point3<f64>) {
        let bend = middle - nalgebra::center(&from, &to);
        if bend.norm() > STRAIGHT * (to - from).norm() {
            self.edges.insert(key(ends), bend);
        }
    }

    /// Notes that the triangle with these `corners` is the part of `face` that lies `between` three of its own.
    pub(in crate::geometry) fn insert_face(
        &mut self,
        corners: [Point3<f64>; 3],
        face: &Arc<LagrangeFace>,
        between: [usize; 3],
    ) {
        // A triangle that mending makes along one of these edges follows it to the second order.
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            let shares = [0, 1, 2].map(|k| if k == from || k == to { 0.5 } else { 0.0 });
            self.insert([corners[from], corners[to]], corners[0] + face.offset(between, shares));
        }
        let mut sorted = [0, 1, 2];
        sort_by(&mut sorted, &|&a, &b| bits(corners[a]).cmp(&bits(corners[b])));
        self.triangles.insert(key(corners), (face.clone(), sorted.map(|k| between[k])));
    }

    pub(in crate::geometry) fn of(&self, corners: [Point3<f64>; 3]) -> Bend<'_> {
        let rank = |corner: Point3<f64>| corners.iter().filter(|&&other| bits(other) < bits(corner)).count();
        let bend = |k: usize| self.edges.get(&key([corners[k], corners[(k + 1) % 3]])).copied();
        match self.triangles.get(&key(corners)) {
            Some((face, between)) => Bend::Within(face, corners.map(|corner| between[rank(corner)])),
            None => Bend::Quadratic([0, 1, 2].map(|k| bend(k).unwrap_or_default())),
        }
    }

    /// Only the bends of these `triangles`.
    pub(super) fn among(&self, triangles: impl Iterator<Item = [Point3<f64>; 3]>) -> Self {
        let mut kept = Self::default();
        if self.is_empty() {
            return kept;
        }
        for corners @ [a, b, c] in triangles {
            for edge in [key([a, b]), key([b, c]), key([c, a])] {
                if let Some(&bend) = self.edges.get(&edge) {
                    kept.edges.insert(edge, bend);
                }
            }
            if let Some(face) = self.triangles.get(&key(corners)) {
                kept.triangles.insert(key(corners), face.clone());
            }
        }
        kept
    }
}

impl Bend<'_> {
    /// The degree of its polynomial.
    pub(in crate::geometry) fn degree(&self) -> usize {
        match self {
            Self::Quadratic(_) => 2,
            Self::Within(face, _) => face.degree(),
        }
    }

    /// The point with the barycentric coordinates `shares`, when the triangle has these `corners`.
    pub(in crate::geometry) fn point(&self, corners: &[Point3<f64>; 3], shares: [f64; 3]) -> Vector3<f64> {
        match self {
            Self::Quadratic(bends) => {
                (0..3).map(|k| (corners[k].coords + bends[k] * (4.0 * shares[(k + 1) % 3])) * shares[k]).sum()
            }
            Self::Within(face, between) => corners[0].coords + face.offset(*between, shares),
        }
    }
}
