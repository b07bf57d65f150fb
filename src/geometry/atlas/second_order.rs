//! The surface of second-order elements: a patch for each, which is exact.

use super::chart::{Chart, Series};
use super::{Atlas, Patch};
use crate::geometry::Body;
use crate::geometry::mesh::on_curved_triangle;
use nalgebra::{Point3, Vector3};

impl Atlas {
    /// `bends` gives, for the corners of a triangle of `body`, how far the middle of each edge is from its chord.
    pub(in crate::geometry) fn second_order(
        body: &Body,
        bends: impl Fn([Point3<f64>; 3]) -> [Vector3<f64>; 3],
    ) -> Self {
        // Each chart with the edge that is its base: the shortest, which leaves the apex its sharpest corner.
        let charts = Vec::from_iter((0..body.triangles.len()).map(|triangle| {
            let corners = body.corners(triangle);
            let length = |edge: usize| (corners[(edge + 1) % 3] - corners[edge]).norm();
            let base = (0..3).min_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
            let corners = [0, 1, 2].map(|step| corners[(base + step) % 3]);
            let bends = bends(corners);
            let position = |u: f64, v: f64| {
                on_curved_triangle(&corners, &bends, [(1.0 - u) * (1.0 - v), u * (1.0 - v), v])
            };
            (Chart::Series(Series::fit(3, [false, true], position)), base)
        }));
        let beyond = |triangle: usize, edge: usize| {
            let (other, end) =
                (body.neighbours[triangle][edge] as usize, body.triangles[triangle][(edge + 1) % 3]);
            let (twin, (chart, base)) =
                (body.triangles[other].iter().position(|&vertex| vertex == end)?, &charts[other]);
            Some(chart.normal([[0.5, 0.0], [1.0, 0.5], [0.0, 0.5]][(twin + 3 - base) % 3]))
        };
        let patches = charts.iter().enumerate().map(|(triangle, (chart, base))| {
            let edges = [0, 1, 2].map(|step| (base + step) % 3);
            let [on_base, on_right, on_left] = edges.map(|edge| beyond(triangle, edge));
            let [a, b, c] = edges.map(|edge| body.triangles[triangle][edge]);
            let (beyond, label) = ([[on_left, on_right], [on_base, None]], body.labels[triangle]);
            Patch { chart: chart.clone(), beyond, label, corners: [a, b, c, c] }
        });
        Self { patches: patches.collect(), orientation: 1.0 }
    }
}
