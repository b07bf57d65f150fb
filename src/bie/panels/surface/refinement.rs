//! Finer panels, where the measured error is too large.
//!
//! Each further order is taken to gain a factor of `e`, or on a graded span a power of the order.

use super::demand::{GRID, ROUGH_ORDER, SHORTEST, SampledPanel, SurfaceDemand};
use super::panel::{HIGHEST_ORDER, SpanEnd, SurfacePanel};

const GRADED_POWER: f64 = 3.5;

/// The order of each part of a span, as a share of what the whole would need.
const PART_ORDER: f64 = 0.7;

impl SurfaceDemand<'_> {
    /// What replaces `panel`, whose error along each parameter is `excess` times too large.
    pub(super) fn refined(&self, panel: SurfacePanel, excess: [f64; 2]) -> Vec<SurfacePanel> {
        if excess[0].max(excess[1]) <= 1.0 {
            return vec![panel];
        }
        let (mut panels, view) = (vec![panel], self.view(&panel, GRID));
        let has_jump = self.is_data_rough(&view);
        let is_rough = [0, 1].map(|axis| has_jump[axis] || panel.spans[axis].ends().contains(&SpanEnd::Jump));
        for axis in (0..2).filter(|&axis| excess[axis] > 1.0) {
            let (span, shortfall) = (panel.spans[axis], excess[axis].ln());
            let order = span.order as f64;
            let wanted =
                if span.is_graded() { order * (shortfall / GRADED_POWER).exp() } else { order + shortfall };
            let is_split =
                (is_rough[axis] || wanted > 1.2 * HIGHEST_ORDER as f64 || span.order == HIGHEST_ORDER)
                    && view.sides[axis] > SHORTEST;
            let order = match is_split {
                true if is_rough[axis] => ROUGH_ORDER,
                true => (PART_ORDER * wanted).min(order.max(0.8 * HIGHEST_ORDER as f64)),
                false => wanted.max(order + 1.0),
            };
            let order = (order.round() as usize).min(HIGHEST_ORDER);
            for mut panel in std::mem::take(&mut panels) {
                panel.spans[axis].order = order;
                if is_split { panels.extend_from_slice(&panel.split(axis)) } else { panels.push(panel) }
            }
        }
        for part in &mut panels {
            part.is_galerkin = part.is_galerkin || self.is_thin(part);
        }
        panels
    }

    /// Whether the data has a jump or a kink along each parameter.
    fn is_data_rough(&self, view: &SampledPanel) -> [bool; 2] {
        let strict = Self { tolerance: self.tolerance * view.influence, ..*self };
        strict.data_orders(view).map_or([false; 2], |orders| orders.map(f64::is_infinite))
    }
}
