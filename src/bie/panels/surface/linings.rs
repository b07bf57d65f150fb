//! A shell cut along the edges of its parts, with what holds on each patch.

use super::shell::{Shell, Side};
use crate::bie::condition::LocalCondition;
use crate::bie::error::Error;
use crate::bie::setting::{Classifier, Setting};
use crate::geometry::{Atlas, Trimming};

/// The samples of a part's test across the size of a body.
const SAMPLES: f64 = 200.0;
/// The share of the tolerance, and of a patch, by which an edge may be off.
const EDGE_SHARE: f64 = 0.02;
/// What lies beyond a side is looked for at this share of the body's size.
const STEP: f64 = 1e-4;

/// What holds on each part of `body`, beginning with the rest of it. There is none unless it takes Green's formula.
pub(super) fn linings(setting: &Setting<3>, body: usize) -> Vec<LocalCondition> {
    let component = &setting.domain.components()[body];
    let foot = setting.is_direct(component.boundary).then(|| component.any_foot()).flatten();
    let Some((point, normal)) = foot else { return Vec::new() };
    let parts = 0..=setting.boundaries[component.boundary].parts.len();
    parts
        .filter_map(|part| {
            setting.lining((body, part), point, if component.is_outer { normal } else { -normal })
        })
        .collect()
}

impl Shell {
    /// The same shell under Green's formula, with these `linings` on the parts of `body`.
    pub(super) fn lined(
        &self,
        setting: &Setting<3>,
        body: usize,
        linings: &[LocalCondition],
    ) -> Result<Self, Error> {
        let classifier = setting.classifier(setting.boundary_of(body))?;
        let size = setting.domain.components()[body].bounds().size();
        let accuracy = (EDGE_SHARE * setting.options.tolerance).clamp(1e-10, 2e-5);
        let pieces = setting.options.parallelism.map(&self.atlas.patches, |patch| {
            let class = |point, normal| classifier.part(point, normal * self.orientation(), patch.label);
            if classifier.has_tests() {
                Trimming { patch, class: &class, spacing: size / SAMPLES, accuracy }.pieces()
            } else {
                vec![(patch.clone(), class(patch.chart.point([0.5; 2]), patch.chart.normal([0.5; 2])))]
            }
        });
        let (patches, parts): (Vec<_>, Vec<usize>) = pieces.into_iter().flatten().unzip();
        let mut lined = self.with_atlas(self.shape.clone(), Atlas { patches, ..self.atlas });
        lined.linings = parts.iter().map(|&part| linings[part]).collect();
        let beyond = |patch: usize| {
            let part = |axis, end| {
                (linings.len() > 1)
                    .then(|| lined.part_beyond((patch, axis, end), (self, &classifier), STEP * size))?
            };
            [0, 1].map(|axis| [0, 1].map(|end| linings[part(axis, end).unwrap_or(parts[patch])]))
        };
        lined.beyond = (0..parts.len()).map(beyond).collect();
        Ok(lined)
    }

    /// The part that a `step` across the middle of one side of a patch reaches, on the shell before it was cut.
    fn part_beyond(
        &self,
        (patch, axis, end): (usize, usize, usize),
        (whole, classifier): (&Self, &Classifier<3>),
        step: f64,
    ) -> Option<usize> {
        let own = &self.atlas.patches[patch];
        if axis == 1 && own.chart.has_corner_at(end) {
            return None;
        }
        let Side { point, normal, leaving } = self.side(patch, axis, end);
        let onward = match own.beyond[axis][end] {
            // The far face turns away from the near one as their normals do.
            Some(beyond) => leaving * normal.dot(&beyond) - normal * leaving.dot(&beyond),
            None => leaving,
        };
        let site = whole.search().closest(point + onward * step, f64::INFINITY)?;
        Some(classifier.part(site.point, site.normal * self.outward(), whole.atlas.patches[site.patch].label))
    }
}
