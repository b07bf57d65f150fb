//! Finer panels, where the measured error is too large.

use super::gauss_panels::Panel;
use super::order::{Demand, LOWEST_ORDER};
use super::wall::SHORTEST;

/// About `ln ρ` on a panel that was chosen with care, and on one that lies its own length from a corner.
const USUAL_DECAY: f64 = 1.1;
const GRADED_DECAY: f64 = 1.76;

/// The new error is aimed at this many times below the limit, so that one round is enough.
const MARGIN: f64 = 4.0;

/// What replaces `panel`, whose error is `excess` times too large.
pub(super) fn refined(demand: Demand, panel: Panel, excess: f64) -> Vec<Panel> {
    let (length, highest) = (demand.wall.length(&panel.span), demand.highest_order().max(panel.order));
    if excess <= 1.0 || length <= SHORTEST {
        return vec![panel];
    }
    let shortfall = (MARGIN * excess).ln();
    match panel.is_singular {
        [true, true] => panel.halves().into_iter().flat_map(|half| refined(demand, half, excess)).collect(),
        [false, false] => {
            let order = panel.order + (shortfall / USUAL_DECAY).ceil() as usize;
            if order <= highest {
                return vec![Panel { order, ..panel }];
            }
            let halves = panel.halves().map(|half| Panel { order: highest, ..half });
            halves.into_iter().flat_map(|half| refined(demand, half, excess / 1e3)).collect()
        }
        [at_start, _] => {
            // Halving a panel at a corner at least halves what its error does.
            let [first, second] = panel.halves();
            let (tip, rest) = if at_start { (first, second) } else { (second, first) };
            let order = (panel.order + (shortfall / GRADED_DECAY) as usize).clamp(LOWEST_ORDER, highest);
            let mut panels = if excess > 2.0 { refined(demand, tip, 0.5 * excess) } else { vec![tip] };
            panels.insert(if at_start { panels.len() } else { 0 }, Panel { order, ..rest });
            panels
        }
    }
}
