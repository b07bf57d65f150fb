//! The unit sphere in well-shaped triangles.

use super::Body;
use nalgebra::{Point3, Vector3};
use std::collections::HashMap;

impl Body {
    /// The number of triangles that [`unit_sphere`](Self::unit_sphere) gives when asked for `count`.
    pub(crate) fn unit_sphere_count(count: usize) -> usize {
        divisions(count).saturating_pow(2).saturating_mul(20)
    }

    /// An icosahedron with each face cut into a square number of triangles, about `count` in all, and every
    /// vertex on the unit sphere.
    pub(crate) fn unit_sphere(count: usize) -> Self {
        let (poles, faces) = icosahedron();
        let n = divisions(count);
        // Weighting by sines spaces the vertices evenly along each edge's great circle.
        let edge_angle = 2f64.atan();
        let weighted =
            |(pole, share): (usize, usize)| poles[pole] * (edge_angle * share as f64 / n as f64).sin();

        let (mut vertices, mut triangles) = (Vec::new(), Vec::with_capacity(Self::unit_sphere_count(count)));
        let mut known = HashMap::new();
        for [a, b, c] in faces {
            let mut vertex = |(i, j): (usize, usize)| {
                let mut shares =
                    [(a, n - i - j), (b, i), (c, j)].map(|share| if share.1 == 0 { (0, 0) } else { share });
                shares.sort_unstable();
                *known.entry(shares).or_insert_with(|| {
                    vertices
                        .push(Point3::from(shares.map(weighted).iter().sum::<Vector3<f64>>().normalize()));
                    vertices.len() as u32 - 1
                })
            };
            for (i, j) in (0..n).flat_map(|i| (0..n - i).map(move |j| (i, j))) {
                triangles.push([(i, j), (i + 1, j), (i, j + 1)].map(&mut vertex));
                if i + j + 1 < n {
                    triangles.push([(i + 1, j), (i + 1, j + 1), (i, j + 1)].map(&mut vertex));
                }
            }
        }
        Self::connecting(vertices, triangles)
    }
}

fn divisions(count: usize) -> usize {
    ((count as f64 / 20.0).sqrt().round() as usize).max(1)
}

/// Unit vertices, and as faces every counterclockwise triple of mutual neighbours.
fn icosahedron() -> (Vec<Vector3<f64>>, Vec<[usize; 3]>) {
    let golden = (1.0 + 5f64.sqrt()) / 2.0;
    let rectangle = [[0.0, 1.0, golden], [0.0, -1.0, golden], [0.0, 1.0, -golden], [0.0, -1.0, -golden]];
    let turned = |turn: usize| {
        rectangle.map(|corner| Vector3::from_fn(|axis, _| corner[(axis + turn) % 3]).normalize())
    };
    let poles: Vec<_> = [turned(0), turned(1), turned(2)].concat();
    let is_face = |face: &[usize; 3]| {
        let [a, b, c] = face.map(|pole| poles[pole]);
        a.dot(&b).min(b.dot(&c)).min(c.dot(&a)) > 0.0 && a.dot(&b.cross(&c)) > 0.1
    };
    let mut faces = Vec::new();
    for a in 0..12 {
        for b in a + 1..12 {
            for c in a + 1..12 {
                if is_face(&[a, b, c]) {
                    faces.push([a, b, c]);
                }
            }
        }
    }
    (poles, faces)
}
