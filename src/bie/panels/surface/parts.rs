//! A shell cut along the edges of its parts, with the condition on each patch.

use super::shell::Shell;
use crate::Parallelism;
use crate::bie::condition::LocalCondition;
use crate::bie::panels::proportions::{EDGE_SAMPLES, edge_accuracy};
use crate::bie::setting::Classifier;
use crate::geometry::{Atlas, PatchSide, Seam, Trimming};
use std::sync::Arc;

/// What lies beyond a side is looked for at this share of the body's size.
const STEP: f64 = 1e-4;

/// A shell that is compared by how it is cut.
pub(super) struct SameParts(pub(super) Arc<Shell>);

impl PartialEq for SameParts {
    fn eq(&self, Self(other): &Self) -> bool {
        (&self.0.atlas, &self.0.conditions, &self.0.beyond)
            == (&other.atlas, &other.conditions, &other.beyond)
    }
}

impl Shell {
    /// The same shell, with these conditions `on_parts`: one list for all its patches, or one for each.
    pub(super) fn cut_into_parts(
        &self,
        classifier: &Classifier<3>,
        on_parts: &[Vec<LocalCondition>],
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Self {
        let accuracy = edge_accuracy(tolerance);
        let pieces = parallelism.map(&self.atlas.patches, |patch| {
            let class = |point, normal| classifier.part(point, normal * self.orientation(), patch.label);
            if classifier.has_tests() {
                Trimming {
                    patch,
                    class: &class,
                    spacing: self.proportions.size / EDGE_SAMPLES,
                    accuracy,
                    resolution: classifier.resolution,
                }
                .pieces()
            } else {
                vec![(patch.clone(), class(patch.chart.point([0.5; 2]), patch.chart.normal([0.5; 2])))]
            }
        });
        let (mut patches, mut parts) = (Vec::new(), Vec::new());
        for (whole, pieces) in pieces.into_iter().enumerate() {
            for (patch, part) in pieces {
                patches.push(patch);
                parts.push((&on_parts[whole % on_parts.len()], part));
            }
        }
        let mut cut = self.with_atlas(self.shape.clone(), Atlas { patches, ..self.atlas });
        cut.conditions = parts.iter().map(|&(on_parts, part)| on_parts[part]).collect();
        let beyond = |patch: usize| {
            let (on_parts, own) = parts[patch];
            let part = |axis, end| {
                (on_parts.len() > 1).then(|| {
                    cut.part_beyond((patch, axis, end), (self, classifier), STEP * self.proportions.size)
                })?
            };
            [0, 1].map(|axis| [0, 1].map(|end| on_parts[part(axis, end).unwrap_or(own)]))
        };
        cut.beyond = (0..parts.len()).map(beyond).collect();
        cut
    }

    /// The part that a `step` across the middle of one side of a patch reaches, on the shell before it was cut.
    fn part_beyond(
        &self,
        (patch, axis, end): (usize, usize, usize),
        (whole, classifier): (&Self, &Classifier<3>),
        step: f64,
    ) -> Option<usize> {
        let own = &self.atlas.patches[patch];
        if !own.has_side(axis, end) || own.seams[axis][end] > Some(Seam::Flat) {
            return None;
        }
        let PatchSide { point, normal, leaving } = self.side(patch, axis, end);
        let onward = match own.beyond[axis][end] {
            // The far face turns away from the near one as their normals do.
            Some(beyond) => leaving * normal.dot(&beyond) - normal * leaving.dot(&beyond),
            None => leaving,
        };
        let site = whole.search().closest(point + onward * step, f64::INFINITY)?;
        Some(classifier.part(site.point, site.normal * self.outward(), whole.atlas.patches[site.patch].label))
    }
}
