//! A surface with the side on which the domain lies.

use super::panel::{LOWEST_ORDER, PatchSpan, SpanEnd, SurfacePanel};
use crate::bie::condition::LocalCondition;
use crate::bie::memo::once;
use crate::bie::panels::proportions::Proportions;
use crate::geometry::{Atlas, Chart, Charted, Component, PatchSide, Seam, Surface};
use std::sync::OnceLock;

/// The cosine of the least turn at which a crease matters: 25°. Below that the singularity of the flux is negligible.
const CREASE: f64 = 0.906;

pub(super) struct Shell {
    pub(super) shape: Surface,
    /// Which body of the shape it is.
    pub(super) body: usize,
    pub(super) atlas: Atlas,
    pub(super) proportions: Proportions,
    /// Under Green's formula, the condition on each patch. Otherwise empty.
    pub(super) conditions: Vec<LocalCondition>,
    /// Likewise the condition beyond each side of each patch, by axis and end.
    pub(super) beyond: Vec<[[LocalCondition; 2]; 2]>,
    /// Whether other bodies have cut it, so that its patches need not cover its shape.
    pub(super) is_cut: bool,
    search: OnceLock<Charted>,
}

impl Shell {
    pub(super) fn new(shape: Surface, body: usize, atlas: Atlas, proportions: Proportions) -> Self {
        Self {
            shape,
            body,
            atlas,
            proportions,
            conditions: Vec::new(),
            beyond: Vec::new(),
            is_cut: false,
            search: OnceLock::new(),
        }
    }

    /// What is left of `component`, as this `atlas`.
    pub(super) fn exposed(component: &Component<3>, atlas: Atlas) -> Self {
        let proportions = Proportions::of_exposed(component, [atlas.area(), atlas.bounds().size()]);
        Self { is_cut: true, ..Self::new(component.shape().clone(), component.body, atlas, proportions) }
    }

    pub(super) fn with_atlas(&self, shape: Surface, atlas: Atlas) -> Self {
        let (conditions, beyond) = (self.conditions.clone(), self.beyond.clone());
        Self { shape, atlas, conditions, beyond, search: OnceLock::new(), ..*self }
    }

    /// The part that `panel` lies in.
    pub(super) fn part(&self, panel: &SurfacePanel) -> usize {
        self.conditions.get(panel.patch).map_or(0, |condition| condition.part)
    }

    pub(super) fn chart(&self, panel: &SurfacePanel) -> &Chart {
        &self.atlas.patches[panel.patch].chart
    }

    /// The sign that turns a normal out of the body into one out of the domain.
    pub(super) fn outward(&self) -> f64 {
        if self.proportions.is_outer { 1.0 } else { -1.0 }
    }

    /// What turns the charts' normals out of the domain.
    pub(super) fn orientation(&self) -> f64 {
        self.outward() * self.atlas.orientation
    }

    /// The search for closest points. The domain's own will not do: it has none with charts for a sphere or a mesh, and
    /// does not know the patches that parts are cut into.
    pub(super) fn search(&self) -> &Charted {
        once(&self.search, || Charted::new(self.atlas.clone()))
    }

    /// One panel for each patch.
    pub(super) fn coarsest(&self) -> impl Iterator<Item = SurfacePanel> {
        (0..self.atlas.patches.len()).map(|patch| {
            let span = |axis| PatchSpan {
                range: [0.0, 1.0],
                patch_ends: [0, 1].map(|end| self.end(patch, axis, end)),
                order: LOWEST_ORDER,
            };
            let (mut spans, chart) = ([0, 1].map(span), &self.atlas.patches[patch].chart);
            // A side that is a point lies on the creases of its flanks.
            for end in (0..2).filter(|&end| chart.has_corner_at(end)) {
                spans[1].patch_ends[end] = spans[0].patch_ends.into_iter().max().unwrap_or(SpanEnd::Smooth);
            }
            SurfacePanel { patch, spans, is_galerkin: false }
        })
    }

    pub(super) fn side(&self, patch: usize, axis: usize, end: usize) -> PatchSide {
        self.atlas.patches[patch].side(axis, end, self.atlas.orientation)
    }

    /// What lies at one side of a patch. Where two kinds of condition meet on a smooth wall, the flux is infinite as at
    /// an edge.
    fn end(&self, patch: usize, axis: usize, end: usize) -> SpanEnd {
        let beyond = self.beyond.get(patch);
        let kind_changes =
            beyond.is_some_and(|beyond| beyond[axis][end].robin != self.conditions[patch].robin);
        match self.crease(patch, axis, end) {
            SpanEnd::Smooth if kind_changes => SpanEnd::Edge,
            crease => crease,
        }
    }

    /// What lies at one side of a patch, going by the shape alone.
    fn crease(&self, patch: usize, axis: usize, end: usize) -> SpanEnd {
        match self.atlas.patches[patch].seams[axis][end] {
            Some(Seam::Flat) => return SpanEnd::Smooth,
            Some(Seam::Concave) => return SpanEnd::Concave,
            Some(Seam::Singular) => return SpanEnd::Edge,
            None => {}
        }
        let Some(beyond) = self.atlas.patches[patch].beyond[axis][end] else { return SpanEnd::Smooth };
        let PatchSide { normal, leaving, .. } = self.side(patch, axis, end);
        let is_convex = leaving.dot(&beyond) > 0.0;
        if normal.dot(&beyond) > CREASE {
            SpanEnd::Smooth
        } else if is_convex == self.proportions.is_outer && !self.is_two_sided(patch) {
            SpanEnd::Concave
        } else {
            SpanEnd::Edge
        }
    }

    pub(super) fn is_two_sided(&self, patch: usize) -> bool {
        self.conditions.get(patch).is_some_and(|condition| condition.media[1] > 0.0)
    }
}
