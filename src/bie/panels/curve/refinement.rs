//! Finer panels, where the measured error is too large.

use super::gauss_panels::CurvePanel;
use super::order::{CurveDemand, LOWEST_ORDER};
use super::wall::SHORTEST;

/// About `ln ρ` on a panel that was chosen with care, and on one that lies its own length from a corner.
const USUAL_DECAY: f64 = 1.1;
const GRADED_DECAY: f64 = 1.76;

/// The new error is aimed at this many times below the limit, so that one round is enough.
const MARGIN: f64 = 4.0;

/// Appends to `finer` what replaces `panel`, whose error is `excess` times too large.
pub(super) fn refine(demand: CurveDemand, panel: CurvePanel, excess: f64, finer: &mut Vec<CurvePanel>) {
    let (length, highest) = (demand.wall.length(&panel.span), demand.highest_order().max(panel.order));
    if excess <= 1.0 || length <= SHORTEST {
        return finer.push(panel);
    }
    let (shortfall, [first, second]) = ((MARGIN * excess).ln(), panel.halves());
    match panel.is_singular {
        [true, true] => {
            refine(demand, first, excess, finer);
            refine(demand, second, excess, finer);
        }
        [false, false] => {
            let order = panel.order + (shortfall / USUAL_DECAY).ceil() as usize;
            if order <= highest {
                return finer.push(CurvePanel { order, ..panel });
            }
            refine(demand, CurvePanel { order: highest, ..first }, excess / 1e3, finer);
            refine(demand, CurvePanel { order: highest, ..second }, excess / 1e3, finer);
        }
        // Halving a panel at a corner at least halves the effect of its error.
        [at_start, _] => {
            let order = (panel.order + (shortfall / GRADED_DECAY) as usize).clamp(LOWEST_ORDER, highest);
            let at_tip = if excess > 2.0 { 0.5 * excess } else { 1.0 };
            if at_start {
                refine(demand, first, at_tip, finer);
                finer.push(CurvePanel { order, ..second });
            } else {
                finer.push(CurvePanel { order, ..first });
                refine(demand, second, at_tip, finer);
            }
        }
    }
}
