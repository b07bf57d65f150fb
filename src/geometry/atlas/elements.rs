//! The surface of curved finite elements: a patch for each triangle, which is exact up to the degree that a chart holds.

use super::chart::{Chart, MAX_TERMS, Series};
use super::{Atlas, Patch};
use crate::geometry::Body;
use crate::geometry::mesh::Bend;
use nalgebra::Point3;

impl Atlas {
    /// `bend` gives the shape of the triangle of `body` that has some corners.
    pub(in crate::geometry) fn of_elements<'a>(
        body: &Body,
        bend: impl Fn([Point3<f64>; 3]) -> Bend<'a>,
    ) -> Self {
        // Each chart with the edge that is its base: the shortest, which leaves the apex its sharpest corner.
        let charts = Vec::from_iter((0..body.triangles.len()).map(|triangle| {
            let corners = body.corners(triangle);
            let length = |edge: usize| (corners[(edge + 1) % 3] - corners[edge]).norm();
            let base = (0..3).min_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
            let corners = [0, 1, 2].map(|step| corners[(base + step) % 3]);
            let bend = bend(corners);
            let position = |u: f64, v: f64| bend.point(&corners, [(1.0 - u) * (1.0 - v), u * (1.0 - v), v]);
            (Chart::Series(Series::fit((bend.degree() + 1).min(MAX_TERMS), [false, true], &position)), base)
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
            Patch { beyond, label, corners: [a, b, c, c], ..Patch::bare(chart.clone()) }
        });
        Self { patches: patches.collect(), orientation: 1.0 }
    }
}
