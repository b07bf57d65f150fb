//! The curves of a section, as the series that the sides of a prism follow.

use super::prism::{Prism, Stretch, turn};
use super::seam::fit;
use crate::geometry::Curve;
use std::f64::consts::FRAC_PI_2;

/// What the sides may be off by, relative to the section's size.
const ROUNDING: f64 = 1e-14;

/// A piece is halved so many times at most for its series to converge.
const DEEPEST: usize = 8;

impl Prism {
    /// The one between these `heights` whose `section` is a closed curve and the holes in it, or one open curve.
    pub(in crate::geometry) fn new(section: &[Curve], heights: [f64; 2]) -> Self {
        let size = section[0].bounds().size();
        let loops =
            section.iter().enumerate().map(|(index, curve)| stretches(curve, index > 0, ROUNDING * size));
        Self { loops: loops.collect(), is_open: section[0].is_sheet(), size, heights }
    }
}

/// The stretches of a `curve` to this `accuracy`, in order. They go clockwise if it `is_hole`.
fn stretches(curve: &Curve, is_hole: bool, accuracy: f64) -> Vec<Stretch> {
    let (mut all, mut was_straight) = (Vec::new(), curve.piece(curve.piece_count() - 1).is_straight());
    let spans = curve
        .pieces()
        .flat_map(|piece| Vec::from_iter(piece.breaks().windows(2).map(|ends| (piece, [ends[0], ends[1]]))));
    for (piece, range) in spans {
        let is_joint = std::mem::replace(&mut was_straight, piece.is_straight()) || piece.is_straight();
        let mut pending = vec![(range, 0)];
        while let Some(([from, to], depth)) = pending.pop() {
            let origin = piece.at(from).position.coords;
            let (mut series, tail) = fit(&|t| piece.chord(from, t * (to - from)), 0.1 * accuracy);
            if !piece.is_straight()
                && (tail > accuracy || turn(&series) > 1.05 * FRAC_PI_2)
                && depth < DEEPEST
            {
                pending
                    .extend([([from.midpoint(to), to], depth + 1), ([from, from.midpoint(to)], depth + 1)]);
                continue;
            }
            series[0] += origin;
            if piece.is_straight() {
                series = vec![
                    piece.start().coords.lerp(&piece.end().coords, 0.5),
                    (piece.end() - piece.start()) / 2.0,
                ];
            }
            all.push(Stretch {
                series,
                has_joint: from == 0.0 && (is_joint || piece.turn_at_start() != 0.0),
            });
        }
    }
    if is_hole {
        let joints = Vec::from_iter(all.iter().cycle().skip(1).take(all.len()).map(|next| next.has_joint));
        for (own, has_joint) in all.iter_mut().zip(joints) {
            own.series.iter_mut().skip(1).step_by(2).for_each(|term| *term = -*term);
            own.has_joint = has_joint;
        }
        all.reverse();
    }
    all
}
