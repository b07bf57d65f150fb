//! Closed surfaces as sets of charts, each a smooth map of the unit square.

mod chart;
mod charted;
mod curved;
mod elements;
mod flat;
mod parametric;
mod patch;
mod prism;
mod revolved;
mod seam;
mod section;
mod skew;
mod smooth;
mod tessellation;
#[cfg(test)]
mod tests;
mod tile;
mod trim;

pub(crate) use chart::{Chart, Frames};
pub(crate) use charted::Charted;
pub(super) use curved::Curved;
pub(crate) use patch::{Patch, PatchSide, SIDES, Seam};
pub(super) use prism::Prism;
pub(super) use seam::{Obstacle, cut_triangle};
pub(crate) use trim::Trimming;

use super::Affine;
use crate::polynomial::Gauss;
use crate::simd::{Lanes, Vectors};
use nalgebra::{Point3, Vector3};

/// One connected, closed surface.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Atlas {
    pub(crate) patches: Vec<Patch>,
    /// 1 if the cross product of each chart's tangents points out of the body, and -1 if into it.
    pub(crate) orientation: f64,
}

impl Atlas {
    /// Its image under `map`, which may be a mirror.
    pub(crate) fn mapped(&self, map: &Affine<3>) -> Self {
        let handedness = (map.linear / map.linear.amax()).determinant().signum();
        let [x, y, z] = [0, 1, 2].map(|axis| map.linear.column(axis) / map.linear.amax());
        let turn = |normal: Vector3<f64>| {
            (y.cross(&z) * normal.x + z.cross(&x) * normal.y + x.cross(&y) * normal.z).normalize()
                * handedness
        };
        let patch = |patch: &Patch| Patch {
            chart: patch.chart.mapped(map),
            beyond: patch.beyond.map(|ends| ends.map(|normal| normal.map(turn))),
            ..*patch
        };
        Self { patches: self.patches.iter().map(patch).collect(), orientation: self.orientation * handedness }
    }

    pub(super) fn any_point(&self) -> Point3<f64> {
        self.patches[0].chart.point([0.5; 2])
    }

    /// Visits the points of a rule for the whole surface, with their outward normals times their weights.
    fn integrate(&self, mut visit: impl FnMut(Vectors, Vectors)) {
        let gauss = Gauss::new(2 * Lanes::WIDTH);
        for Patch { chart, .. } in &self.patches {
            for (&v, &weight) in gauss.points.iter().zip(&gauss.weights) {
                for (points, weights) in gauss.points.as_chunks().0.iter().zip(gauss.weights.as_chunks().0) {
                    let frames = chart.frames([Lanes(*points), v.into()]);
                    visit(frames.position, frames.area() * (Lanes(*weights) * (weight * self.orientation)));
                }
            }
        }
    }

    pub(crate) fn area(&self) -> f64 {
        self.area_and_centroid().0
    }

    pub(super) fn area_and_centroid(&self) -> (f64, Point3<f64>) {
        let (mut area, mut moment) = (0.0, Vector3::zeros());
        self.integrate(|position, normal| {
            area += normal.norm().sum();
            moment += Vector3::from((position * normal.norm()).0.map(Lanes::sum));
        });
        (area, (moment / area).into())
    }

    /// The signed volume of the cone from `apex` to the surface.
    pub(in crate::geometry) fn cone(&self, apex: Point3<f64>) -> f64 {
        let mut volume = 0.0;
        self.integrate(|position, normal| volume += (position - apex.coords.into()).dot(&normal).sum() / 3.0);
        volume
    }

    /// By the divergence theorem, about one of its points.
    pub(crate) fn volume_and_centroid(&self) -> (f64, Point3<f64>) {
        let (apex, mut volume, mut moment) = (self.any_point(), 0.0, Vector3::zeros());
        self.integrate(|position, normal| {
            let arm = position - apex.coords.into();
            let cone = arm.dot(&normal);
            volume += cone.sum() / 3.0;
            moment += Vector3::from((arm * cone).0.map(Lanes::sum)) / 4.0;
        });
        (volume, apex + moment / volume)
    }
}
