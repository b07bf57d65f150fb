//! Prisms along the z axis: a patch for each smooth piece of their section, however tall, and their caps.

use super::Atlas;
use super::chart::{Chart, Series};
use super::patch::Patch;
use super::seam::{Axes, PlaneArc, Role, Unfolded, jet};
use crate::geometry::ShapeError;
use crate::geometry::mesh::Body;
use nalgebra::{Point2, Point3, Vector2, Vector3};
use std::f64::consts::PI;

/// The shortest length that counts on the caps, relative to the section's size.
const SLACK: f64 = 1e-9;

/// One connected prism.
#[derive(Debug, PartialEq)]
pub(in crate::geometry) struct Prism {
    /// Its section: a closed curve and the holes in it, or one curve that `is_open`.
    pub(super) loops: Vec<Vec<Stretch>>,
    pub(super) is_open: bool,
    /// Of the section.
    pub(super) size: f64,
    /// Ascending. If they are equal it is a flat sheet.
    pub(super) heights: [f64; 2],
}

/// A part of a section, with the solid on its left.
#[derive(Debug, PartialEq)]
pub(super) struct Stretch {
    pub(super) series: Vec<Vector2<f64>>,
    /// Whether it starts at a corner, or where a straight piece meets another.
    pub(super) has_joint: bool,
}

impl Stretch {
    fn outward(&self, t: f64) -> Vector3<f64> {
        let tangent = jet(&self.series, t)[1].normalize();
        Vector3::new(tangent.y, -tangent.x, 0.0)
    }
}

impl Prism {
    pub(in crate::geometry) fn is_sheet(&self) -> bool {
        self.is_open || self.is_flat()
    }

    fn is_flat(&self) -> bool {
        self.heights[0] == self.heights[1]
    }

    pub(in crate::geometry) fn atlas(&self) -> Result<Atlas, ShapeError> {
        let mut patches = Vec::new();
        for stretches in self.loops.iter().filter(|_| !self.is_flat()) {
            for index in 0..stretches.len() {
                patches.push(Patch { face: 2 + patches.len() as u32, ..self.side(stretches, index) });
            }
        }
        for end in usize::from(self.is_flat())..if self.is_open { 0 } else { 2 } {
            let cap = self.cap(end).ok_or(ShapeError::Flat)?;
            patches.extend(cap.into_iter().map(|patch| Patch { face: end as u32, ..patch }));
        }
        if patches.is_empty() { Err(ShapeError::Flat) } else { Ok(Atlas { patches, orientation: 1.0 }) }
    }

    /// The patch over the stretch with this `index`, among those of one curve.
    fn side(&self, stretches: &[Stretch], index: usize) -> Patch {
        let (own, count, [bottom, top]) = (&stretches[index], stretches.len(), self.heights);
        let chart = if own.series.len() == 2 {
            let corner = |(t, height): (f64, f64)| Point3::from(jet(&own.series, t)[0].push(height));
            Chart::Flat([(0.0, bottom), (1.0, bottom), (1.0, top), (0.0, top)].map(corner))
        } else {
            Chart::Series(Series::extruded(&own.series, self.heights))
        };
        let (before, after) = (&stretches[(index + count - 1) % count], &stretches[(index + 1) % count]);
        let mut ends =
            [own.has_joint.then(|| before.outward(1.0)), after.has_joint.then(|| after.outward(0.0))];
        let mut caps = [-Vector3::z(), Vector3::z()];
        if self.is_open {
            caps = [-own.outward(0.5); 2];
            ends[0] = if index == 0 { Some(-own.outward(0.0)) } else { ends[0] };
            ends[1] = if index + 1 == count { Some(-own.outward(1.0)) } else { ends[1] };
        }
        Patch { beyond: [ends, caps.map(Some)], ..Patch::bare(chart) }
    }

    /// The patches at one `end`.
    fn cap(&self, end: usize) -> Option<Vec<Patch>> {
        let (loops, slack) = (&self.loops, SLACK * self.size);
        let straight = loops.iter().flatten().filter(|own| own.series.len() == 2).map(|own| own.series[1]);
        let longest = straight.reduce(|best, own| if own.norm() > 1.001 * best.norm() { own } else { best });
        let right = longest.map_or(Vector2::x(), |own| own.normalize()).push(0.0);
        let up = (Vector3::z() * (2.0 * end as f64 - 1.0)).cross(&right);
        let axes = Axes { origin: Point3::new(0.0, 0.0, self.heights[end]), right, up };
        let (role, mut outline) =
            (Role::Outline(Some(if self.is_flat() { [-1.0, 0.0] } else { [0.0, 1.0] })), Vec::new());
        for Stretch { series, .. } in loops.iter().flatten() {
            let position = |t: f64| axes.coordinates(jet(series, t)[0].push(0.0).into());
            PlaneArc::follow(&position, (slack, role), &mut outline);
        }
        Unfolded::flat(axes, outline, slack).patches((0, 1.0), usize::MAX)
    }

    /// Triangles that face outward. They follow its curves as closely as so many would a sphere.
    pub(in crate::geometry) fn tessellated(&self, count: usize) -> Body {
        let (mut points, mut starts, step) =
            (Vec::<Point2<f64>>::new(), Vec::new(), PI / (count.max(64) as f64).sqrt());
        for stretches in &self.loops {
            starts.push(points.len());
            for Stretch { series, .. } in stretches {
                let steps = (turn(series) / step).ceil().max(1.0);
                points.extend(
                    (0..steps as u32).map(|step| Point2::from(jet(series, f64::from(step) / steps)[0])),
                );
            }
            points.extend(
                stretches.last().filter(|_| self.is_open).map(|last| Point2::from(jet(&last.series, 1.0)[0])),
            );
        }
        let (layer, mut triangles) = (points.len(), Vec::new());
        for (&start, end) in
            starts.iter().zip(starts[1..].iter().copied().chain([layer])).filter(|_| !self.is_flat())
        {
            for from in start..end - usize::from(self.is_open) {
                let to = if from + 1 == end { start } else { from + 1 };
                triangles.extend([[from, to, to + layer], [from, to + layer, from + layer]]);
            }
        }
        let mut cap = Vec::new();
        if !self.is_open {
            earcut::Earcut::new().earcut(
                points.iter().map(|point| [point.x, point.y]),
                &starts[1..],
                &mut cap,
            );
        }
        for &[a, b, c] in cap.as_chunks::<3>().0 {
            let [b, c] =
                if (points[b] - points[a]).perp(&(points[c] - points[a])) > 0.0 { [b, c] } else { [c, b] };
            triangles.extend(if self.is_flat() {
                vec![[a, b, c]]
            } else {
                vec![[a, c, b], [a + layer, b + layer, c + layer]]
            });
        }
        let heights = &self.heights[usize::from(self.is_flat())..];
        let vertices = heights
            .iter()
            .flat_map(|&height| points.iter().map(move |point| point.coords.push(height).into()));
        Body::connecting(
            vertices.collect(),
            triangles.into_iter().map(|corners| corners.map(|corner| corner as u32)).collect(),
        )
    }
}

/// About the angle through which the curve of a `series` turns, to either side.
pub(super) fn turn(series: &[Vector2<f64>]) -> f64 {
    let direction = |step: i32| jet(series, f64::from(step) / 8.0)[1];
    (0..8).map(|step| direction(step).angle(&direction(step + 1))).sum()
}
