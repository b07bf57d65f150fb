//! The same panels on curves that have moved a little.

use super::gauss_panels::CurvePanel;
use super::layout::{CurveLayout, Placement};
use super::stretches::stretches;
use super::wall::{Span, Stretch, Wall};
use crate::bie::panels::isolated::Isolated;
use crate::bie::setting::Setting;
use crate::geometry::Curve;
use crate::polynomial::MAX_ORDER;
use std::sync::Arc;

impl CurveLayout {
    /// These spans and orders on the shapes of `setting`, if each has the same pieces, corners and stretches as before.
    pub(crate) fn carried(&self, setting: &Arc<Setting<2>>) -> Option<Self> {
        let mut carried = Self {
            setting: setting.clone(),
            isolated: Isolated::all_of(setting),
            is_carried: true,
            ..self.clone()
        };
        for (body, (old, component)) in self.walls.iter().zip(setting.regions.domain.components()).enumerate()
        {
            let curve = &component.curve();
            let Wall { is_outer, width, slenderness, .. } = **old;
            let is_moved = old.curve != *curve;
            let moved = is_moved.then(|| Wall {
                width,
                slenderness,
                ..Wall::new(curve.clone(), is_outer, setting.resources.rules.of(MAX_ORDER))
            });
            let stretches = stretches(
                setting,
                body,
                (
                    moved.as_ref().unwrap_or(old),
                    self.at_rest[body].as_deref().filter(|_| setting.movers.of_body(body).is_some()),
                ),
            )
            .ok()?;
            let has_new_stretches = stretches != old.stretches;
            if is_moved || has_new_stretches {
                let is_alike =
                    joints(curve).eq(joints(&old.curve)) && ends(&stretches).eq(ends(&old.stretches));
                carried.walls[body] =
                    is_alike.then(|| Arc::new(moved.as_ref().unwrap_or(old).with_stretches(stretches)))?;
            }
            if let Placement::Given(panels) | Placement::Chosen(panels) = &mut carried.placements[body]
                && has_new_stretches
            {
                *panels = panels.iter().map(|&panel| stretched(panel, old, &carried.walls[body])).collect();
            }
            carried.at_rest[body].take_if(|_| setting.movers.of_body(body).is_none());
        }
        Some(carried)
    }
}

/// For each piece, whether it is straight, and whether it starts at a corner.
fn joints(curve: &Curve) -> impl Iterator<Item = (bool, bool)> {
    curve.pieces().map(|piece| (piece.is_straight(), piece.turn_at_start() != 0.0))
}

/// For each stretch, its piece and its part, and whether it reaches either end of the piece.
fn ends(stretches: &[Stretch]) -> impl Iterator<Item = (usize, usize, [bool; 2])> {
    stretches.iter().map(|Stretch { span, condition, .. }| {
        (span.piece, condition.part, [span.start == 0.0, span.end == 1.0])
    })
}

/// `panel`, with the same share of its stretch on the `new` wall as on the `old`.
fn stretched(panel: CurvePanel, old: &Wall, new: &Wall) -> CurvePanel {
    let index = old.stretch_at(panel.span.at(0.5));
    let (from, to) = (old.stretches[index].span, new.stretches[index].span);
    let place =
        |at: f64| if at == from.end { to.end } else { to.at((at - from.start) / from.width()).parameter };
    CurvePanel {
        span: Span { start: place(panel.span.start), end: place(panel.span.end), ..panel.span },
        ..panel
    }
}
