//! Triangles to draw a surface with.
//!
//! Panels need not meet corner to corner, so the triangles start from the shape's own. An edge that is too long is
//! halved in both of its triangles, which leaves no crack.

use super::shell::Shell;
use nalgebra::Point3;
use std::collections::HashMap;

/// The triangles that are aimed at for each node, and in all.
const PER_NODE: usize = 16;
const FEWEST: usize = 1000;
const MOST: usize = 20_000;

/// The vertices and the triangles, counterclockwise from outside the body, for a shell with so many `nodes`.
pub(super) fn triangles(shell: &Shell, nodes: usize) -> (Vec<Point3<f64>>, Vec<[usize; 3]>) {
    let count = (PER_NODE * nodes).clamp(FEWEST, MOST);
    let body = shell.shape.body(shell.body, count);
    let (longest, mut vertices) = (3.0 * (shell.proportions.area / count as f64).sqrt(), body.vertices);
    let mut pending =
        Vec::from_iter(body.triangles.iter().rev().map(|corners| corners.map(|corner| corner as usize)));
    let (mut middles, mut triangles) = (HashMap::new(), Vec::new());
    while let Some(mut corners) = pending.pop() {
        let length =
            |corner: &usize| (vertices[corners[(corner + 1) % 3]] - vertices[corners[*corner]]).norm();
        let start = (0..3).max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(0);
        if length(&start) <= longest {
            triangles.push(corners);
            continue;
        }
        corners.rotate_left(start);
        let [from, to, apex] = corners;
        let middle = *middles.entry([from.min(to), from.max(to)]).or_insert_with(|| {
            let point = nalgebra::center(&vertices[from], &vertices[to]);
            vertices.push(shell.search().closest(point, f64::INFINITY).map_or(point, |site| site.point));
            vertices.len() - 1
        });
        pending.extend([[middle, to, apex], [from, middle, apex]]);
    }
    (vertices, triangles)
}
