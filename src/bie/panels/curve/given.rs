//! Panels for a number of nodes that the user gave, where the trapezoid rule would not converge.

use super::gauss_panels::CurvePanel;
use super::wall::{SHORTEST, Span, Wall};
use crate::polynomial::MAX_ORDER;

/// The fewest nodes that a boundary may be given.
pub(super) const FEWEST_NODES: usize = 3;

/// Panels of one order with about `nodes` nodes in all, graded towards the corners.
pub(super) fn given_panels(wall: &Wall, nodes: usize, tolerance: f64) -> Vec<CurvePanel> {
    let mut spans = wall.coarsest();
    let wanted = ((2.9 - tolerance.log10()).ceil() as usize).clamp(6, MAX_ORDER);
    let order = wanted.min(nodes / (2 * spans.len())).max(FEWEST_NODES);
    let count = (nodes + order / 2) / order;
    // A panel at a corner is halved as if it were far longer.
    let urgency = |span: &Span| {
        let share = wall.length(span) / wall.size;
        if wall.corners(span).contains(&true) { 0.5 * share.powf(0.25).max(share) } else { share }
    };
    let mut threshold = 1.0;
    while spans.len() < count && threshold > SHORTEST {
        let (mut room, coarser) = (count - spans.len(), std::mem::take(&mut spans));
        for span in coarser {
            if room > 0 && urgency(&span) > threshold && wall.length(&span) > SHORTEST {
                spans.extend(span.halves());
                room -= 1;
            } else {
                spans.push(span);
            }
        }
        if !spans.iter().any(|span| urgency(span) > threshold && wall.length(span) > SHORTEST) {
            threshold *= 0.8;
        }
    }
    spans.into_iter().map(|span| CurvePanel { span, order, is_singular: wall.corners(&span) }).collect()
}
