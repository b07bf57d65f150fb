//! A surface with the side on which the domain lies.

use super::panel::{LOWEST_ORDER, PatchSpan, SpanEnd, SurfacePanel};
use crate::bie::condition::LocalCondition;
use crate::bie::memo::once;
use crate::bie::panels::proportions::Proportions;
use crate::geometry::{Atlas, Chart, Charted, Surface};
use nalgebra::{Point3, Vector3};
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
    search: OnceLock<Charted>,
}

/// The middle of one side of a patch.
pub(super) struct PatchSide {
    pub(super) point: Point3<f64>,
    /// Out of the body.
    pub(super) normal: Vector3<f64>,
    /// The unit tangent that leaves the patch at a right angle to the side.
    pub(super) leaving: Vector3<f64>,
}

impl Shell {
    /// `size` is the longest side of its bounds.
    pub(super) fn new(shape: Surface, body: usize, atlas: Atlas, is_outer: bool, size: f64) -> Self {
        let proportions = Proportions::new([atlas.area(), atlas.volume_and_centroid().0], size, is_outer);
        Self {
            shape,
            body,
            atlas,
            proportions,
            conditions: Vec::new(),
            beyond: Vec::new(),
            search: OnceLock::new(),
        }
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
        let (chart, mut middle) = (&self.atlas.patches[patch].chart, [0.5; 2]);
        middle[axis] = end as f64;
        let frames = chart.frames(middle.map(Into::into));
        let [along, across] = [1 - axis, axis].map(|axis| frames.tangents[axis].lane(0));
        let leaving =
            (across - along * (across.dot(&along) / along.norm_squared())) * (2.0 * end as f64 - 1.0);
        PatchSide {
            point: frames.position.lane(0).into(),
            normal: chart.normal(middle) * self.atlas.orientation,
            leaving: leaving.normalize(),
        }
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
        let Some(beyond) = self.atlas.patches[patch].beyond[axis][end] else { return SpanEnd::Smooth };
        let PatchSide { normal, leaving, .. } = self.side(patch, axis, end);
        let is_convex = leaving.dot(&beyond) > 0.0;
        if normal.dot(&beyond) > CREASE {
            SpanEnd::Smooth
        } else if is_convex == self.proportions.is_outer && !self.is_two_sided() {
            SpanEnd::Concave
        } else {
            SpanEnd::Edge
        }
    }

    fn is_two_sided(&self) -> bool {
        self.conditions.first().is_some_and(|condition| condition.media[1] > 0.0)
    }
}
