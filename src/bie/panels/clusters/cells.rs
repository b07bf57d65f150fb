//! Triangles to draw a mesh with: its facets, and parts of those that are larger than its nodes are apart.

use super::panel::ClusterPanel;
use crate::bie::panels::contract::{BoundaryPoint, Cells};
use crate::geometry::Affine;
use nalgebra::Point3;
use std::collections::HashMap;
use std::sync::Arc;

/// The point of a facet of an element that has some position in the clusters' own frame.
type Locate<'a> = dyn Fn((usize, usize), Point3<f64>) -> BoundaryPoint<3> + 'a;

/// The cells of some `panels`, which this `map` puts in place, counterclockwise from outside their body.
pub(super) fn cells(
    panels: &[Arc<ClusterPanel>],
    (map, locate): (&Affine<3>, &Locate),
    is_outer: bool,
) -> Cells<3> {
    let (mut cells, mut known) =
        (Cells { vertices: Vec::new(), corners: Vec::new(), middles: Vec::new() }, HashMap::new());
    for (element, panel) in panels.iter().enumerate() {
        let (mut pending, nodes) = (Vec::new(), panel.basis.len());
        // A constant needs only one cell.
        let largest = if nodes == 1 { f64::INFINITY } else { panel.cluster.area() / nodes as f64 };
        for (index, facet) in panel.cluster.facets.iter().enumerate() {
            pending.extend(facet.triangles());
            while let Some(mut corners) = pending.pop() {
                let side = |start: usize| (corners[(start + 1) % 3] - corners[start]).norm();
                let longest = (0..3)
                    .fold(0, |longest, start| if side(start) > side(longest) { start } else { longest });
                corners.rotate_left(longest);
                let [from, to, apex]: [Point3<f64>; 3] = corners;
                if 0.5 * (to - from).cross(&(apex - from)).norm() > largest {
                    let middle = nalgebra::center(&from, &to);
                    pending.extend([[middle, to, apex], [from, middle, apex]]);
                    continue;
                }
                let number = |corner: Point3<f64>| {
                    *known.entry(<[f64; 3]>::from(corner).map(f64::to_bits)).or_insert_with(|| {
                        cells.vertices.push(map.point(corner));
                        cells.vertices.len() - 1
                    })
                };
                let numbers = if is_outer { [from, to, apex] } else { [to, from, apex] }.map(number);
                cells.corners.push(numbers);
                cells.middles.push(locate((element, index), from + ((to - from) + (apex - from)) / 3.0));
            }
        }
    }
    cells
}
