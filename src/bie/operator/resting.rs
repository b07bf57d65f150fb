//! The points of each body, sorted once in its rest frame, so that a move makes no new skeletons for its sums.

use super::rows::Rows;
use crate::Parallelism;
use crate::bie::memo::{Same, once};
use crate::bie::panels::Panels;
use crate::geometry::Affine;
use crate::memory::Ledger;
use crate::summation::{Cloud, Part};
use nalgebra::Point;
use std::sync::{Arc, OnceLock};

/// Which points of a body are meant.
#[derive(Clone, Copy)]
pub(crate) enum PointSet {
    /// Those of its plain rule.
    Sources,
    /// Those at which its rows read the field of that.
    Tests,
    Checks,
}

/// The panels of a body at rest, with a cloud for each [`PointSet`] that has been asked for.
pub(super) struct RestingClouds<const D: usize> {
    panels: Arc<dyn Panels<D>>,
    clouds: [OnceLock<Arc<Cloud<D>>>; 3],
}

impl<const D: usize> RestingClouds<D> {
    pub(super) fn new(Same(panels): &Same<dyn Panels<D>>) -> Self {
        Self { panels: panels.clone(), clouds: Default::default() }
    }

    /// That `set` of its points in this `pose`.
    pub(super) fn part(
        &self,
        set: PointSet,
        pose: &Affine<D>,
        (parallelism, ledger): (Parallelism, &Ledger),
    ) -> Part<D> {
        let sort = || Arc::new(Cloud::new(&self.points(set), parallelism).at_rest().keeping_plans(ledger));
        Part {
            at_rest: once(&self.clouds[set as usize], sort).clone(),
            turn: pose.linear,
            offset: pose.offset,
        }
    }

    fn points(&self, set: PointSet) -> Vec<Point<f64, D>> {
        let (panels, mut points) = (&*self.panels, Vec::new());
        for (index, element) in panels.elements().iter().enumerate() {
            match set {
                PointSet::Checks => points.extend(panels.checks(index).iter().map(|at| at.point.position)),
                PointSet::Tests => {
                    points.extend(Rows::plain(panels, index).targets.iter().map(|at| at.point.position))
                }
                PointSet::Sources if panels.is_nodal() => {
                    points.extend(panels.points()[element.points.clone()].iter().map(|node| node.position));
                }
                PointSet::Sources => panels.visit_plain_rule(index, &mut |rule| {
                    for pack in &rule.packs {
                        points.extend(pack.points().map(|(_, position)| position));
                    }
                }),
            }
        }
        points
    }
}
