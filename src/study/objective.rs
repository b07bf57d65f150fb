//! The user's closures and their states behind one trait object, so that the search is compiled only once.

use super::outcome::{Outcome, Slopes};
use super::sweep::Schedule;

pub(super) type Solve<'a, S, E> = dyn Fn(&[f64], Option<&S>) -> Result<(S, Outcome), E> + Sync + 'a;
pub(super) type Derive<'a, S> = dyn Fn(&S) -> Vec<Option<Slopes>> + 'a;
/// Solves a point and drops its state. It gives `None` where the case is invalid.
pub(super) type Sampler<'a> = Box<dyn Fn(&[f64]) -> Option<Outcome> + Sync + 'a>;

/// One of the two cases whose states are kept.
#[derive(Clone, Copy)]
pub(super) enum Kept {
    Current,
    /// The latest trial, which must have been valid.
    Trial,
}

pub(super) trait Objective {
    /// Solves `point` from the current state, in place of the trial before. It gives `None` if the case is invalid.
    fn solve_trial(&mut self, point: &[f64]) -> Option<Outcome>;

    /// Makes the latest trial the current case.
    fn accept_trial(&mut self);

    /// The derivatives that the user supplies.
    fn slopes(&self, case: Kept) -> Vec<Option<Slopes>>;

    /// Solves points from the state of `case`, on any thread.
    fn sampler(&self, case: Kept) -> Sampler<'_>;
}

pub(super) struct Closures<'a, S, E> {
    pub solve: &'a Solve<'a, S, E>,
    pub derive: &'a Derive<'a, S>,
    pub schedule: Schedule,
    pub current: S,
    pub trial: Option<S>,
}

impl<S, E> Closures<'_, S, E> {
    fn state(&self, case: Kept) -> &S {
        match case {
            Kept::Current => &self.current,
            Kept::Trial => self.trial.as_ref().expect("the latest trial was valid"),
        }
    }
}

impl<S: Sync, E> Objective for Closures<'_, S, E> {
    fn solve_trial(&mut self, point: &[f64]) -> Option<Outcome> {
        // A state may hold a factorization, so the old one goes before the new one is made.
        self.trial = None;
        let (state, outcome) = (self.solve)(point, self.schedule.base(&self.current)).ok()?;
        self.trial = Some(state);
        Some(outcome)
    }

    fn accept_trial(&mut self) {
        self.current = self.trial.take().expect("the latest trial was valid");
    }

    fn slopes(&self, case: Kept) -> Vec<Option<Slopes>> {
        (self.derive)(self.state(case))
    }

    fn sampler(&self, case: Kept) -> Sampler<'_> {
        let (solve, base) = (self.solve, self.schedule.base(self.state(case)));
        Box::new(move |point| Some(solve(point, base).ok()?.1))
    }
}
