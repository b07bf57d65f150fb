//! The solved problem that is differentiated, and what all its derivatives share.

use super::marks::Marks;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::memo::{Memo, once};
use crate::bie::panels::Panels;
use crate::bie::setting::{Column, Setting};
use crate::bie::solver::answer::Answer;
use crate::bie::solver::iterate::Solve;
use crate::bie::solver::report::{Report, Seconds};
use crate::bie::solver::rounds::{Outcome, Run};
use crate::bie::solver::state::State;
use crate::bie::solver::verdict::Goal;
use std::sync::{Arc, OnceLock};

/// By how much a refinement is to lower the error, in the plane and in space. That is about eight orders, and two.
const REFINEMENT: [f64; 2] = [1e3, 7.0];

/// A problem solved again on finer panels.
type Finer<M, const D: usize> = Arc<(State<M, D>, Outcome<D>)>;

/// What is made for the first derivative that needs it. It follows from the problem alone, and so changes no bit.
pub(in crate::bie::solver) struct Groundwork<M: Dimension<D>, const D: usize> {
    panels: OnceLock<Vec<Arc<dyn Panels<D>>>>,
    /// By the part.
    marks: Memo<usize, Arc<Marks<D>>>,
    /// By the bodies that were refined.
    finer: Memo<Vec<usize>, Option<Finer<M, D>>>,
}

impl<M: Dimension<D>, const D: usize> Default for Groundwork<M, D> {
    fn default() -> Self {
        Self { panels: OnceLock::new(), marks: Memo::default(), finer: Memo::default() }
    }
}

pub(super) struct Base<'a, M: Dimension<D>, const D: usize> {
    pub(super) state: &'a State<M, D>,
    pub(super) answer: &'a Answer<D>,
    pub(super) report: &'a Report,
}

impl<M: Dimension<D>, const D: usize> Clone for Base<'_, M, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Dimension<D>, const D: usize> Copy for Base<'_, M, D> {}

impl<'a, M: Dimension<D>, const D: usize> Base<'a, M, D> {
    pub(super) fn of(finer: &'a Finer<M, D>) -> Self {
        Self { state: &finer.0, answer: &finer.1.answer, report: &finer.1.report }
    }

    pub(super) fn setting(self) -> &'a Arc<Setting<D>> {
        &self.state.setting
    }

    pub(super) fn tolerance(self) -> f64 {
        self.setting().options.tolerance
    }

    pub(super) fn layout(self) -> &'a M::Layout {
        self.state.layout.as_ref().expect("a run that has ended keeps its layout")
    }

    pub(super) fn factors(self) -> &'a dyn Solve {
        self.state.inverse.as_deref().expect("a run that has ended keeps its factors")
    }

    /// The share of the tolerance that a residual may be, relative to the change that it is of.
    pub(super) fn residual_share(self) -> f64 {
        (10.0 * self.answer.system.residual_share()).min(0.3)
    }

    /// Those of each body, or none if they are flat.
    pub(super) fn panels(self) -> &'a [Arc<dyn Panels<D>>] {
        // The run has made them all, so they are only looked up.
        once::<Vec<_>>(&self.state.groundwork.panels, || {
            self.state.dimension.panels(self.layout()).unwrap_or_default()
        })
    }

    /// Those of a `part` of the system, which lies on `boundary`.
    pub(super) fn marks(self, part: usize, boundary: usize) -> Result<Arc<Marks<D>>, Error> {
        self.state.groundwork.marks.get(part as u64, part, |_| {
            Marks::new(self.answer, (part, boundary), self.panels().get(part).map(|panels| &**panels))
                .map(Arc::new)
        })
    }

    /// What a change of the data is relative to. One that is far below a constant in the data would be lost in rounding.
    pub(super) fn data_size(self) -> f64 {
        let data = &self.answer.data;
        data.scale().max(1e-3 * nalgebra::Vector3::from(data.column.level).norm())
    }

    /// The rounding error in the positions on the smallest body, relative to its size.
    pub(super) fn rounding(self) -> f64 {
        let Setting { frame, domain, .. } = &**self.setting();
        let remoteness = frame.leave(&nalgebra::Point::origin()).coords.amax() / frame.length;
        let smallest = domain.components().iter().map(|body| body.bounds().size()).fold(1.0, f64::min);
        f64::EPSILON * (1.0 + remoteness) / smallest
    }

    /// Its right-hand side, before any free body's motion was known.
    fn column(self) -> Result<Column, Error> {
        self.setting().own_column(&self.answer.data.column)
    }

    /// The same problem with finer panels on these `bodies`, if they can have any.
    pub(super) fn refined(self, bodies: Vec<usize>) -> Result<Option<Finer<M, D>>, Error> {
        self.state.groundwork.finer.get(0, bodies, |bodies| {
            let errors = self.panels().iter().enumerate().map(|(body, panels)| {
                let excess = if bodies.contains(&body) { REFINEMENT[D - 2] } else { 0.0 };
                vec![excess * self.tolerance(); panels.elements().len() * (D - 1)]
            });
            let Some(layout) = M::refine(self.layout(), &Vec::from_iter(errors), self.tolerance()) else {
                return Ok(None);
            };
            let setting = self.setting();
            let run = Run::new(setting.clone(), Some(self.state), Goal::FieldAndLoads, Seconds::default());
            let (state, mut outcomes) = run.starting_from(layout).solve(&[self.column()?])?;
            Ok(Some(Arc::new((state, outcomes.swap_remove(0)))))
        })
    }
}
