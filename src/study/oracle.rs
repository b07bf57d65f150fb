//! The cases that a search asks for, and the derivatives of their outcomes: supplied, or else by differences.

use nalgebra::{DMatrix, DVector};

use super::differences::{Differences, Line, guess_scales};
use super::objective::{Kept, Objective};
use super::outcome::{Outcome, signed};
use super::settings::Settings;

/// A solved case.
#[derive(Clone)]
pub(super) struct Case {
    pub point: DVector<f64>,
    /// The objective to minimise, and then each constraint.
    pub values: DVector<f64>,
}

/// The derivatives of a case's values, by the parameters over their scales.
pub(super) struct Derivatives {
    /// A row for each value, and a column for each parameter.
    pub jacobian: DMatrix<f64>,
    /// The objective's second derivative by each parameter that was differenced.
    pub curvatures: Vec<Option<f64>>,
    /// The parameters that have no derivative, because the cases on both sides are invalid.
    pub stuck: Vec<usize>,
}

/// How the derivatives by one parameter are taken.
#[derive(Clone, Copy, Default)]
struct Parameter {
    /// The change that counts as 1. It is found with the first derivatives.
    scale: Option<f64>,
    /// The step of its differences, if it has needed any.
    step: Option<f64>,
    is_calibrated: bool,
}

/// The objective about the current case, with a count of the solves.
pub(super) struct Oracle<'a> {
    objective: &'a mut dyn Objective,
    pub settings: &'a Settings<'a>,
    /// 1 to minimise the user's objective, and -1 to maximise it.
    pub sign: f64,
    pub is_equality: Vec<bool>,
    pub here: Case,
    pub solves: usize,
    parameters: Vec<Parameter>,
    /// The points that differences have solved since the last move, with their values if they are valid.
    samples: Vec<(DVector<f64>, Option<DVector<f64>>)>,
}

impl<'a> Oracle<'a> {
    /// Starts from the `outcome` at `point`, if that is finite.
    pub fn new(
        objective: &'a mut dyn Objective,
        settings: &'a Settings<'a>,
        sign: f64,
        point: DVector<f64>,
        Outcome { values, is_equality }: Outcome,
    ) -> Option<Self> {
        let parameters = vec![Parameter::default(); point.len()];
        let here = Case { point, values: signed(&values, sign, values.len())? };
        Some(Self {
            objective,
            settings,
            sign,
            is_equality,
            here,
            solves: 1,
            parameters,
            samples: Vec::new(),
        })
    }

    pub fn scales(&self) -> DVector<f64> {
        DVector::from_fn(self.parameters.len(), |axis, _| self.parameters[axis].scale.unwrap_or(1.0))
    }

    /// The case at `step` from here, in units of the scales, once that is moved inside the region.
    pub fn trial(&mut self, step: &DVector<f64>) -> Option<Case> {
        let scales = self.scales();
        let point = self.settings.region.restore(&self.here.point + step.component_mul(&scales), &scales)?;
        self.solves += 1;
        let outcome = self.objective.solve_trial(point.as_slice())?;
        Some(Case { point, values: signed(&outcome.values, self.sign, self.here.values.len())? })
    }

    /// Moves to `trial`, which must be the latest.
    pub fn accept(&mut self, trial: Case) {
        self.objective.accept_trial();
        self.here = trial;
        self.samples.clear();
    }

    /// Has the next differences choose their steps again. Tells whether there are any.
    pub fn recalibrate(&mut self) -> bool {
        self.parameters.iter_mut().for_each(|parameter| parameter.is_calibrated = false);
        self.parameters.iter().any(|parameter| parameter.step.is_some())
    }

    /// The derivatives at the latest `trial` if it is given, or else here.
    pub fn derivatives(&mut self, trial: Option<&Case>) -> Derivatives {
        let (kept, case) =
            trial.map_or((Kept::Current, self.here.clone()), |trial| (Kept::Trial, trial.clone()));
        let (count, size, guesses) = (case.values.len(), case.point.len(), guess_scales(&case.point));
        let mut supplied = self.objective.slopes(kept);
        supplied.resize(size, None);
        let mut found = Derivatives {
            jacobian: DMatrix::zeros(count, size),
            curvatures: vec![None; size],
            stuck: Vec::new(),
        };
        let mut missing = Vec::new();
        for (axis, slopes) in supplied.iter().enumerate() {
            self.solves += slopes.as_ref().map_or(0, |slopes| slopes.solves);
            match slopes
                .as_ref()
                .and_then(|slopes| Some((signed(&slopes.values, self.sign, count)?, slopes.scale)))
            {
                Some((column, scale)) => {
                    let scale = *self.parameters[axis].scale.get_or_insert(scale.unwrap_or(guesses[axis]));
                    found.jacobian.set_column(axis, &(column * scale));
                }
                None => missing.push(axis),
            }
        }
        let lines = self.calibrate(kept, &case, &missing);
        let (order, scales) = (self.settings.method.order(), self.scales());
        for row in 0..count {
            let profiles =
                self.differences(kept, &case, row, |differences| differences.profiles(&lines, order));
            for (&Line { axis, step }, profile) in lines.iter().zip(profiles) {
                let steps = scales[axis] / step;
                found.jacobian[(row, axis)] = profile.map_or(0.0, |profile| profile.slope * steps);
                if row == 0 {
                    found.curvatures[axis] = profile.map(|profile| profile.curvature * steps * steps);
                    found.stuck.extend(profile.is_none().then_some(axis));
                }
            }
        }
        found
    }

    /// Each of `axes` with the step of its differences, which is chosen now if it has not been.
    fn calibrate(&mut self, kept: Kept, case: &Case, axes: &[usize]) -> Vec<Line> {
        let tolerance = self.settings.tolerance;
        let (spacing, guesses) = (tolerance.cbrt(), guess_scales(&case.point));
        let line = |parameters: &[Parameter], axis: usize| Line {
            axis,
            step: parameters[axis].step.unwrap_or(spacing * guesses[axis]),
        };
        let open = axes.iter().filter(|&&axis| !self.parameters[axis].is_calibrated);
        let mut lines = Vec::from_iter(open.map(|&axis| line(&self.parameters, axis)));
        self.differences(kept, case, 0, |differences| differences.calibrate(&mut lines, tolerance));
        for Line { axis, step } in lines {
            let scale = self.parameters[axis].scale.or(Some(step / spacing));
            self.parameters[axis] = Parameter { scale, step: Some(step), is_calibrated: true };
        }
        axes.iter().map(|&axis| line(&self.parameters, axis)).collect()
    }

    /// Lends `work` the differences of one `row` of the values about `case`. One solve serves all the rows.
    fn differences<R>(
        &mut self,
        kept: Kept,
        case: &Case,
        row: usize,
        work: impl FnOnce(&mut Differences) -> R,
    ) -> R {
        let region = &self.settings.region;
        let mut batch = |points: Vec<DVector<f64>>| self.sample(kept, &points, row);
        work(&mut Differences { point: &case.point, value: case.values[row], region, batch: &mut batch })
    }

    /// One `row` of the values at each of `points`. Those not yet solved run as one batch.
    fn sample(&mut self, kept: Kept, points: &[DVector<f64>], row: usize) -> Vec<Option<f64>> {
        let (sampler, sign, count) = (self.objective.sampler(kept), self.sign, self.here.values.len());
        let is_new = |point: &&DVector<f64>| self.samples.iter().all(|(other, _)| other != *point);
        let new = Vec::from_iter(points.iter().filter(is_new).cloned());
        self.solves += new.len();
        let solve = |point: &DVector<f64>| signed(&sampler(point.as_slice())?.values, sign, count);
        self.samples.extend(self.settings.schedule.map(new, solve));
        let value = |point| Some(self.samples.iter().find(|(other, _)| other == point)?.1.as_ref()?[row]);
        points.iter().map(value).collect()
    }
}
