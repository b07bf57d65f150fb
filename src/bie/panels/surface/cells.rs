//! Triangles to draw a surface with.
//!
//! Panels need not meet corner to corner, so the triangles start from the shape's own. An edge that is too long is
//! halved in both of its triangles, which leaves no crack.

use super::shell::Shell;
use crate::geometry::Chart;
use nalgebra::Point3;
use std::collections::HashMap;

/// The triangles that are aimed at for each node, and in all.
const PER_NODE: usize = 16;
const FEWEST: usize = 1000;
const MOST: usize = 20_000;

/// The vertices and the triangles, counterclockwise from outside the body, for a shell with so many `nodes`.
pub(super) fn triangles(shell: &Shell, nodes: usize) -> (Vec<Point3<f64>>, Vec<[usize; 3]>) {
    let count = (PER_NODE * nodes).clamp(FEWEST, MOST);
    if shell.is_cut {
        return on_patches(shell, count);
    }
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

/// About `count` triangles on a shell that others have cut, in a grid on each patch. Neighbours do not share their vertices.
fn on_patches(shell: &Shell, count: usize) -> (Vec<Point3<f64>>, Vec<[usize; 3]>) {
    let (spacing, mut vertices, mut triangles) =
        ((2.0 * shell.proportions.area / count as f64).sqrt(), Vec::new(), Vec::new());
    for patch in &shell.atlas.patches {
        let [columns, rows] = [1, 0].map(|axis| {
            let length = patch.side_length(axis, 0).max(patch.side_length(axis, 1));
            ((length / spacing).ceil() as usize).max(if matches!(patch.chart, Chart::Flat(_)) {
                1
            } else {
                6
            })
        });
        let first = vertices.len();
        for row in 0..=rows {
            vertices.extend(
                (0..=columns).map(|column| {
                    patch.chart.point([column as f64 / columns as f64, row as f64 / rows as f64])
                }),
            );
        }
        for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
            let [a, b, c, d] =
                [0, 1, columns + 2, columns + 1].map(|step| first + row * (columns + 1) + column + step);
            let halves = [
                ([a, b, c], row > 0 || patch.has_side(1, 0)),
                ([a, c, d], row + 1 < rows || patch.has_side(1, 1)),
            ];
            let outward =
                |[a, b, c]: [usize; 3]| if shell.atlas.orientation > 0.0 { [a, b, c] } else { [a, c, b] };
            triangles.extend(halves.into_iter().filter(|half| half.1).map(|half| outward(half.0)));
        }
    }
    (vertices, triangles)
}
