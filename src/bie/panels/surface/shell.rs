//! A closed surface with the side on which the domain lies.

use super::panel::{End, LOWEST_ORDER, Panel, Span};
use crate::bie::memo::once;
use crate::bie::panels::banded;
use crate::geometry::{Affine, Atlas, Chart, Charted, Surface};
use std::sync::OnceLock;

/// The cosine of the least turn at which a crease matters: 25°. Below that the flux is infinite only in name.
const CREASE: f64 = 0.906;

pub(super) struct Shell {
    pub(super) shape: Surface,
    /// Which body of the shape it is.
    pub(super) body: usize,
    pub(super) atlas: Atlas,
    pub(super) is_outer: bool,
    pub(super) area: f64,
    /// The length over which the field beside it varies: the hydraulic width within an outer wall, and a hole's
    /// radius. It is a power of two, so that a small change of shape leaves the other panels alone.
    pub(super) width: f64,
    /// An outer wall's size over its width, likewise. Pressure builds up along it by about this factor.
    pub(super) slenderness: f64,
    search: OnceLock<Charted>,
}

impl Shell {
    /// `size` is the longest side of its bounds.
    pub(super) fn new((shape, body): (Surface, usize), atlas: Atlas, is_outer: bool, size: f64) -> Self {
        let area = atlas.area();
        let width = if is_outer { 4.0 * atlas.volume_and_centroid().0 / area } else { 0.5 * size };
        let slenderness = if is_outer { banded(size / width) } else { 1.0 };
        Self {
            shape,
            body,
            atlas,
            is_outer,
            area,
            width: banded(width),
            slenderness,
            search: OnceLock::new(),
        }
    }

    /// The same shell where `pose` takes it, which is a body of `shape`.
    pub(super) fn posed(&self, shape: Surface, pose: &Affine<3>) -> Self {
        Self { shape, atlas: self.atlas.mapped(pose), search: OnceLock::new(), ..*self }
    }

    pub(super) fn chart(&self, panel: &Panel) -> &Chart {
        &self.atlas.patches[panel.patch].chart
    }

    /// What turns the charts' normals out of the domain.
    pub(super) fn orientation(&self) -> f64 {
        if self.is_outer { self.atlas.orientation } else { -self.atlas.orientation }
    }

    pub(super) fn search(&self) -> &Charted {
        once(&self.search, || Charted::new(self.atlas.clone()))
    }

    /// One panel for each patch.
    pub(super) fn coarsest(&self) -> impl Iterator<Item = Panel> {
        (0..self.atlas.patches.len()).map(|patch| {
            let span = |axis| Span {
                range: [0.0, 1.0],
                rims: [0, 1].map(|end| self.end(patch, axis, end)),
                order: LOWEST_ORDER,
            };
            let (mut spans, chart) = ([0, 1].map(span), &self.atlas.patches[patch].chart);
            // A side that is a point lies on the creases of its flanks.
            for end in (0..2).filter(|&end| chart.has_corner_at(end)) {
                spans[1].rims[end] = spans[0].rims.into_iter().max().unwrap_or(End::Smooth);
            }
            Panel { patch, spans, is_weak: false }
        })
    }

    fn end(&self, patch: usize, axis: usize, end: usize) -> End {
        let patch = &self.atlas.patches[patch];
        let Some(beyond) = patch.beyond[axis][end] else { return End::Smooth };
        let mut middle = [0.5; 2];
        middle[axis] = end as f64;
        let normal = patch.chart.normal(middle) * self.atlas.orientation;
        let [along, across] =
            [1 - axis, axis].map(|axis| patch.chart.frames(middle.map(Into::into)).tangents[axis].lane(0));
        let leaving =
            (across - along * (across.dot(&along) / along.norm_squared())) * (2.0 * end as f64 - 1.0);
        match leaving.dot(&beyond) > 0.0 {
            _ if normal.dot(&beyond) > CREASE => End::Smooth,
            is_convex if is_convex == self.is_outer => End::Nook,
            _ => End::Edge,
        }
    }
}
