//! Keeps a uniform pressure from driving a flow.
//!
//! The Stokes single layer of the normal vanishes on and around a closed surface. Quadrature leaves a defect of
//! about a hundredth of a panel's size, which matters wherever the pressure is large: in a pipe, or in a gap.
//! So each diagonal block is corrected, by the least symmetric change, until its rows meet the identity for
//! their own body and for the bodies near it. Farther ones add little, and leaving them out keeps updates local.

use super::integrals::{Integrand, Stokeslet};
use super::layout::Layout;
use super::panel::Panel;
use crate::summation::Cloud;
use nalgebra::{Matrix3, Point3, Vector3};
use std::collections::BTreeMap;

/// Two panels are near each other within this many times the sum of their reaches.
pub(super) const NEAR: f64 = 2.0;

/// The velocity at each panel of `body` due to the normals of the bodies near it, by the plain rule.
/// `reaching` holds all panels, each with its near range. `None` unless it is a closed body in a flow.
pub(super) fn between_points(layout: &Layout, reaching: &Cloud<3>, body: usize) -> Option<Vec<Vector3<f64>>> {
    let (skin, parallelism) = (&layout.bodies[body].skin, layout.setting.resources.parallelism);
    let mut defects = skin.normals.as_ref()?.own.clone();
    if layout.bodies.len() == 1 {
        return Some(defects);
    }
    let seen = parallelism.map(&skin.panels, |panel| {
        let panels = reaching.within(&panel.position, NEAR * panel.reach).into_iter();
        let mut others: Vec<_> =
            panels.map(|panel| layout.owner(panel)).filter(|&owner| owner != body).collect();
        others.dedup();
        others
    });
    let mut near_panels = BTreeMap::<usize, Vec<usize>>::new();
    for (panel, others) in seen.into_iter().enumerate() {
        others.into_iter().for_each(|other| near_panels.entry(other).or_default().push(panel));
    }
    for (other, panels) in near_panels {
        let points: Vec<Point3<f64>> = panels.iter().map(|&panel| skin.panels[panel].position).collect();
        let Some(normals) = &layout.bodies[other].skin.normals else { continue };
        for (panel, velocity) in
            panels.into_iter().zip(normals.velocities(&Cloud::new(&points, parallelism), &layout.setting))
        {
            defects[panel] += velocity;
        }
    }
    Some(defects)
}

/// What the accurate `mean` of the kernel over `target` and `source` adds to the plain rule.
pub(super) fn beyond_points(target: &Panel, source: &Panel, mean: Matrix3<f64>) -> Matrix3<f64> {
    let (offset, normal) = (target.position - source.position, source.patch.normal);
    let plain = if offset == Vector3::zeros() {
        Matrix3::zeros()
    } else {
        Stokeslet::at(&offset, &normal).remove_row(3)
    };
    mean - plain
}

/// The change to the kernel's mean over `panel` and itself that cancels its `defect`.
pub(super) fn correction(panel: &Panel, defect: &Vector3<f64>) -> Matrix3<f64> {
    let (normal, square) = (panel.patch.normal, panel.patch.normal.norm_squared());
    // A panel that wraps around a wire has no normal to speak of.
    if square < 0.5 {
        return Matrix3::zeros();
    }
    let half = (defect - normal * (0.5 * defect.dot(&normal) / square)) * normal.transpose();
    (half + half.transpose()) / (-square * panel.patch.area)
}
