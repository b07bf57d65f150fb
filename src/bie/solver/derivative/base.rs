//! The solved problem that is differentiated, and what all its derivatives share.

use super::baseline::Baseline;
use crate::bie::dimension::Dimension;
use crate::bie::error::Error;
use crate::bie::memo::once;
use crate::bie::panels::Panels;
use crate::bie::setting::{Column, Regions, Setting};
use crate::bie::solver::answer::Answer;
use crate::bie::solver::iterate::Solve;
use crate::bie::solver::report::{Report, Seconds};
use crate::bie::solver::rounds::{Outcome, Run};
use crate::bie::solver::state::State;
use crate::bie::solver::verdict::Goal;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// By how much a refinement is to lower the error, in the plane and in space. That is about eight orders, and two.
const REFINEMENT: [f64; 2] = [1e3, 7.0];

/// A problem solved again on finer panels.
type Finer<M, const D: usize> = Arc<(Finished<M, D>, Outcome<D>)>;

/// A run that has ended, with what the first derivative that needs it computes for all the others.
pub(in crate::bie::solver) struct Finished<M: Dimension<D>, const D: usize> {
    pub(in crate::bie::solver) state: State<M, D>,
    panels: OnceLock<Vec<Arc<dyn Panels<D>>>>,
    /// For each part of the system.
    baseline: OnceLock<Vec<OnceLock<Arc<Baseline<D>>>>>,
    finer: Mutex<Vec<Refinement<M, D>>>,
}

/// Some bodies, and the problem with finer panels on those if they can have any.
type Refinement<M, const D: usize> = (Vec<usize>, Option<Finer<M, D>>);

impl<M: Dimension<D>, const D: usize> Finished<M, D> {
    pub(in crate::bie::solver) fn new(state: State<M, D>) -> Self {
        Self { state, panels: OnceLock::new(), baseline: OnceLock::new(), finer: Mutex::default() }
    }
}

pub(super) struct Base<'a, M: Dimension<D>, const D: usize> {
    pub(super) run: &'a Finished<M, D>,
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
        Self { run: &finer.0, answer: &finer.1.answer, report: &finer.1.report }
    }

    pub(super) fn setting(self) -> &'a Arc<Setting<D>> {
        &self.run.state.setting
    }

    pub(super) fn tolerance(self) -> f64 {
        self.setting().options.tolerance
    }

    pub(super) fn layout(self) -> &'a M::Layout {
        self.run.state.layout.as_ref().expect("a run that has ended keeps its layout")
    }

    pub(super) fn factors(self) -> &'a dyn Solve {
        self.run.state.inverse.as_deref().expect("a run that has ended keeps its factors")
    }

    /// The share of the tolerance that is allowed for the residual, relative to the change in the solution.
    pub(super) fn residual_share(self) -> f64 {
        (10.0 * self.answer.system.residual_share()).min(0.3)
    }

    /// The panels of each body.
    pub(super) fn panels(self) -> &'a [Arc<dyn Panels<D>>] {
        // The run has made them all, so they are only looked up.
        once::<Vec<_>>(&self.run.panels, || {
            self.run.state.dimension.panels(self.layout()).unwrap_or_default()
        })
    }

    /// The nodes and the data of a `part` of the system, which lies on `boundary`.
    pub(super) fn baseline(self, part: usize, boundary: usize) -> Result<Arc<Baseline<D>>, Error> {
        let cell =
            &self.run.baseline.get_or_init(|| vec![OnceLock::new(); self.answer.system.node_lists().len()])
                [part];
        if let Some(baseline) = cell.get() {
            return Ok(baseline.clone());
        }
        let baseline = Baseline::new(self.answer, boundary, &*self.panels()[part])?;
        Ok(cell.get_or_init(|| Arc::new(baseline)).clone())
    }

    /// What a change of the data is relative to. One that is far below a constant in the data would be lost in rounding.
    pub(super) fn data_size(self) -> f64 {
        let data = &self.answer.data;
        data.scale().max(1e-3 * nalgebra::Vector3::from(data.column.level).norm())
    }

    /// The rounding error in the positions on the smallest body, relative to its size.
    pub(super) fn rounding(self) -> f64 {
        let Regions { frame, domain, .. } = &*self.setting().regions;
        let smallest = domain.components().iter().map(|body| body.bounds().size()).fold(1.0, f64::min);
        f64::EPSILON * (1.0 + frame.remoteness()) / smallest
    }

    /// Its right-hand side, before any free body's motion was known.
    fn column(self) -> Result<Column, Error> {
        self.setting().own_column(&self.answer.data.column)
    }

    /// The same problem with finer panels on these `bodies`, if they can have any.
    pub(super) fn refined(self, bodies: Vec<usize>) -> Result<Option<Finer<M, D>>, Error> {
        let known = || self.run.finer.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, finer)) = known().iter().find(|(refined, _)| *refined == bodies) {
            return Ok(finer.clone());
        }
        let mut errors = Vec::new();
        for (body, panels) in self.panels().iter().enumerate() {
            let excess = if bodies.contains(&body) { REFINEMENT[D - 2] } else { 0.0 };
            errors.push(vec![excess * self.tolerance(); panels.elements().len() * 3]);
        }
        let mut finer = None;
        if let Some(layout) = self.run.state.dimension.refine(self.layout(), &errors, self.tolerance())? {
            let run = Run::new(
                self.setting().clone(),
                Some(&self.run.state),
                Goal::FieldAndLoads,
                Seconds::default(),
            );
            let (state, mut outcomes) = run.starting_from(layout).solve(&[self.column()?])?;
            finer = Some(Arc::new((Finished::new(state), outcomes.swap_remove(0))));
        }
        // Another derivative may have been first, and one copy is enough.
        let mut known = known();
        if let Some((_, finer)) = known.iter().find(|(refined, _)| *refined == bodies) {
            return Ok(finer.clone());
        }
        known.push((bodies, finer.clone()));
        Ok(finer)
    }
}
