//! The cases that a search asks for, and the derivatives of their outcomes.

use nalgebra::{DMatrix, DVector};

use super::differences::{Differences, Line, guess_scales};
use super::optimize::Optimizer;
use super::outcome::{Slopes, signed};

/// The objective to minimise and then each constraint; `None` where the case is invalid.
pub(super) type Solve<'a, S> = dyn Fn(&[f64], Option<&S>) -> Option<(S, DVector<f64>)> + Sync + 'a;
pub(super) type Derive<'a, S> = dyn Fn(&S) -> Vec<Option<Slopes>> + 'a;

/// A solved case.
pub(super) struct Trial<S> {
    pub point: DVector<f64>,
    /// The objective to minimise, and then each constraint.
    pub values: DVector<f64>,
    pub state: S,
}

/// The user's closures, with a count of what they have solved.
pub(super) struct Oracle<'a, S> {
    pub solve: &'a Solve<'a, S>,
    pub derive: &'a Derive<'a, S>,
    pub sign: f64,
    pub solves: usize,
    /// For each parameter, the change that counts as 1. It is found with the first derivatives.
    pub scales: Vec<Option<f64>>,
    /// For each parameter that had to be differenced, its step.
    pub steps: Vec<Option<f64>>,
}

impl<S: Send + Sync> Oracle<'_, S> {
    pub fn trial(&mut self, point: DVector<f64>, near: &Trial<S>, settings: &Optimizer) -> Option<Trial<S>> {
        self.solves += 1;
        let (state, values) = (self.solve)(point.as_slice(), settings.schedule.base(&near.state))?;
        Some(Trial { point, values, state })
    }

    pub fn scales(&self) -> DVector<f64> {
        DVector::from_iterator(self.scales.len(), self.scales.iter().map(|scale| scale.unwrap_or(1.0)))
    }

    /// The derivatives of the values at `here`, with a column for each parameter over its scale, and the parameters
    /// that have none because they cannot move.
    pub fn jacobian(&mut self, here: &Trial<S>, settings: &Optimizer) -> (DMatrix<f64>, Vec<usize>) {
        let (count, size) = (here.values.len(), here.point.len());
        let (mut given, guesses) = ((self.derive)(&here.state), guess_scales(&here.point));
        given.resize(size, None);
        let (mut jacobian, mut missing) = (DMatrix::zeros(count, size), Vec::new());
        for (axis, slopes) in given.iter().enumerate() {
            self.solves += slopes.as_ref().map_or(0, |slopes| slopes.solves);
            match slopes
                .as_ref()
                .and_then(|slopes| Some((signed(&slopes.values, self.sign, count)?, slopes.scale)))
            {
                Some((column, scale)) => {
                    jacobian.set_column(axis, &column);
                    self.scales[axis].get_or_insert(scale.unwrap_or(guesses[axis]));
                }
                None => missing.push(axis),
            }
        }
        let stuck = self.difference(here, &missing, settings, &mut jacobian);
        (jacobian * DMatrix::from_diagonal(&self.scales()), stuck)
    }

    /// Fills the columns of `axes` by differences, and gives those that have no valid stencil.
    fn difference(
        &mut self,
        here: &Trial<S>,
        axes: &[usize],
        settings: &Optimizer,
        jacobian: &mut DMatrix<f64>,
    ) -> Vec<usize> {
        let (solve, base) = (self.solve, settings.schedule.base(&here.state));
        // One solve serves the objective and all the constraints.
        let mut known: Vec<(DVector<f64>, Option<DVector<f64>>)> = Vec::new();
        let mut with_row = |row: usize, work: &mut dyn FnMut(&mut Differences)| {
            let mut batch = |points: Vec<DVector<f64>>| {
                let is_new = |point: &&DVector<f64>| known.iter().all(|(other, _)| other != *point);
                let new = Vec::from_iter(points.iter().filter(is_new).cloned());
                known.extend(settings.schedule.map(new, |point| Some(solve(point.as_slice(), base)?.1)));
                let value = |point| Some(known.iter().find(|(other, _)| other == point)?.1.as_ref()?[row]);
                points.iter().map(value).collect()
            };
            let (point, value, region) = (&here.point, here.values[row], &settings.region);
            work(&mut Differences { point, value, region, batch: &mut batch });
        };

        let (spacing, guesses) = (settings.tolerance.cbrt(), guess_scales(&here.point));
        let new = axes.iter().filter(|&&axis| self.steps[axis].is_none());
        let mut lines = Vec::from_iter(new.map(|&axis| Line { axis, step: spacing * guesses[axis] }));
        with_row(0, &mut |differences| drop(differences.calibrate(&mut lines, settings.tolerance)));
        for Line { axis, step } in lines {
            self.steps[axis] = Some(step);
            self.scales[axis].get_or_insert(step / spacing);
        }

        let lines =
            Vec::from_iter(axes.iter().filter_map(|&axis| Some(Line { axis, step: self.steps[axis]? })));
        let (order, mut stuck) = (settings.method.order(), Vec::new());
        for row in 0..here.values.len() {
            with_row(row, &mut |differences| {
                for (&Line { axis, step }, profile) in lines.iter().zip(differences.profiles(&lines, order)) {
                    jacobian[(row, axis)] = profile.map_or(0.0, |profile| profile.slope / step);
                    stuck.extend((row == 0 && profile.is_none()).then_some(axis));
                }
            });
        }
        self.solves += known.len();
        stuck
    }
}
