//! Finer panels, where the measured error is too large.
//!
//! Each further order is taken to gain a factor of `e`, or on a graded span a power of the order.

use super::demand::{Demand, GRID, ROUGH_ORDER, SHORTEST, View};
use super::panel::{End, HIGHEST_ORDER, Panel};

const GRADED_POWER: f64 = 3.5;

/// The order of each part of a span, as a share of what the whole would need.
const PART_ORDER: f64 = 0.7;

impl Demand<'_> {
    /// What replaces `panel`, whose error along each parameter is `excess` times too large.
    pub(super) fn refined(&self, panel: Panel, excess: [f64; 2]) -> Vec<Panel> {
        if excess[0].max(excess[1]) <= 1.0 {
            return vec![panel];
        }
        let (mut panels, view) = (vec![panel], self.view(&panel, GRID));
        let has_jump = self.is_data_rough(&view);
        let is_rough = [0, 1].map(|axis| has_jump[axis] || panel.spans[axis].ends().contains(&End::Jump));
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
            panels
                .iter_mut()
                .for_each(|panel| panel.spans[axis].order = (order.round() as usize).min(HIGHEST_ORDER));
            if is_split {
                panels = panels.into_iter().flat_map(|panel| panel.split(axis)).collect();
            }
        }
        panels
            .into_iter()
            .map(|part| Panel { is_weak: part.is_weak || self.is_thin(&part), ..part })
            .collect()
    }

    /// Whether the data has a jump or a kink along each parameter.
    fn is_data_rough(&self, view: &View) -> [bool; 2] {
        let strict = Self { tolerance: self.tolerance * view.influence, ..*self };
        strict.data_orders(view).map_or([false; 2], |orders| orders.map(f64::is_infinite))
    }
}
