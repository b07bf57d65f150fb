//! Flat patches whose two parameters cross at a fair angle.
//!
//! Near a target, quadrature halves a panel until its blocks are about as long as they are wide. If both parameters run
//! nearly the same way, that takes as many blocks as the inverse of the angle between them. So a triangle has its point
//! at its sharpest corner, and a corner that is nearly straight is cut in two.

use super::{Chart, Patch};
use crate::geometry::segment::Segment;
use nalgebra::{Point3, Vector3};

/// The cosine of the widest angle that a patch keeps, about 170°.
const WIDEST: f64 = -0.985;

/// A corner of a convex outline, and the crease along the side that starts there.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub(super) point: Point3<f64>,
    pub(super) beyond: Option<Vector3<f64>>,
}

/// Patches that cover a triangle or a trapezoid, whose `outline` runs counterclockwise.
pub(super) fn patches(mut outline: Vec<Corner>) -> Vec<Patch> {
    let count = outline.len();
    if count < 3 {
        return Vec::new();
    }
    if let Some(straight) = (0..count).find(|&corner| cosine(&outline, corner) < WIDEST) {
        outline.rotate_left(straight);
        return halves(outline).into_iter().flat_map(patches).collect();
    }
    if count == 3 {
        let sharpest = (0..count).max_by(|&a, &b| cosine(&outline, a).total_cmp(&cosine(&outline, b)));
        outline.rotate_left((sharpest.unwrap_or(2) + 1) % count);
        outline.insert(2, Corner { beyond: None, ..outline[2] });
    }
    let chart = Chart::Flat([0, 1, 2, 3].map(|corner| outline[corner].point));
    let beyond = [[3, 1], [0, 2]].map(|sides| sides.map(|side| outline[side].beyond));
    vec![Patch { beyond, ..Patch::bare(chart) }]
}

/// Of the angle at `corner`.
fn cosine(outline: &[Corner], corner: usize) -> f64 {
    let toward = |step: usize| outline[(corner + step) % outline.len()].point - outline[corner].point;
    toward(1).normalize().dot(&toward(outline.len() - 1).normalize())
}

/// The parts of `outline` after a cut from its first corner, square to the far side of its sharper neighbour.
fn halves(mut outline: Vec<Corner>) -> [Vec<Corner>; 2] {
    let (start, last) = (outline[0], outline.len() - 1);
    let side = if cosine(&outline, 1) > cosine(&outline, last) { 1 } else { last - 1 };
    let foot = Segment { from: outline[side].point, to: outline[side + 1].point }.closest(start.point);
    // A cut that would end close to the opposite corner goes there instead.
    let is_diagonal = last == 3 && (outline[2].point - foot).norm() < 0.5 * (foot - start.point).norm();
    let end = if is_diagonal { 2 } else { side + 1 };
    if !is_diagonal {
        outline.insert(end, Corner { point: foot, ..outline[side] });
    }
    let on_cut = |corner: Corner| [Corner { beyond: None, ..corner }];
    [[&outline[..end], &on_cut(outline[end])].concat(), [&outline[end..], &on_cut(start)].concat()]
}
