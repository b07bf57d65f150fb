//! The right-hand sides of one round: solved, measured, and iterated on while that helps.

use super::iterate::{FactoredSystem, Solved};
use super::report::Seconds;
use super::track::Track;
use super::verdict::{Goal, Verdict};
use crate::bie::error::Error;
use crate::bie::system::{Assessment, Attempt, Data, largest};
use crate::clock::timed;

/// A step that is to bring an error to the tolerance aims at so many times that.
pub(super) const AIM: f64 = 0.3;

/// No error on clusters is put down to a residual that is so many times smaller.
const MOST_GAIN: f64 = 1e3;

/// The least relative residual that is tried for.
const LEAST_RESIDUAL: f64 = 1e-15;

/// So many columns share their sums, unless they would have more unknowns together.
const SHARED_COLUMNS: usize = 16;
const SHARED_UNKNOWNS: usize = 1 << 19;

/// One right-hand side in one round.
pub(super) struct Trial<const D: usize> {
    data: Data,
    pub(super) solved: Solved,
    /// See [`System::settled`](crate::bie::system::System::settled).
    pub(super) settled: Data,
    pub(super) assessment: Assessment<D>,
    pub(super) verdict: Verdict,
}

impl<const D: usize> Trial<D> {
    /// How many times an `error` of it exceeds the tolerance, or the floor that the data sets.
    pub(super) fn excess(&self, error: f64, tolerance: f64) -> f64 {
        error / tolerance.max(2.0 * self.assessment.floor)
    }
}

/// The system of one round, and what is wanted of it.
#[derive(Clone, Copy)]
pub(super) struct Round<'a, const D: usize> {
    pub(super) factored: FactoredSystem<'a, D>,
    pub(super) goal: Goal,
    pub(super) unknowns: usize,
}

impl<const D: usize> Round<'_, D> {
    /// Solves for each of `data` by the factors, and iterates until the residual is small enough, and at most `residual_aim`.
    /// A lone column may start from the guess of a `track`, and join that.
    pub(super) fn solve(
        self,
        (data, track): (&[Data], Option<&mut Track>),
        residual_aim: f64,
        seconds: &mut Seconds,
    ) -> Result<Vec<Solved>, Error> {
        let FactoredSystem { setting, system, .. } = self.factored;
        let residual_goal = residual_aim.min(system.residual_share() * setting.options.tolerance);
        let guessed = match (data, track) {
            ([data], Some(track)) => self.factored.solve_along(track, (data, residual_goal), seconds)?,
            _ => None,
        };
        let mut all =
            guessed.map_or_else(|| self.factored.solve(data, seconds), |solved| Ok(vec![solved]))?;
        for columns in Vec::from_iter(all.iter_mut().zip(data)).chunks_mut(self.batch()) {
            self.factored.improve(columns, residual_goal, seconds)?;
        }
        Ok(all)
    }

    /// Measures the error of what has been `solved` for each of `data`.
    pub(super) fn trials(
        self,
        data: Vec<Data>,
        solved: Vec<Solved>,
        seconds: &mut Seconds,
    ) -> Result<Vec<Trial<D>>, Error> {
        let judged = self.judge(&Vec::from_iter(solved.iter().zip(&data)), seconds)?;
        let trial = |((data, solved), (settled, assessment, verdict))| Trial {
            data,
            solved,
            settled,
            assessment,
            verdict,
        };
        Ok(data.into_iter().zip(solved).zip(judged).map(trial).collect())
    }

    /// Iterates further on each of `trials` whose error may be what is left of its residual. The mismatch `at_walls` may be so large.
    /// It gives the residual that was aimed at, and how many trials were measured again.
    pub(super) fn lower_residuals(
        self,
        trials: &mut [Trial<D>],
        at_walls: f64,
        seconds: &mut Seconds,
    ) -> Result<(f64, usize), Error> {
        let FactoredSystem { setting, system, .. } = self.factored;
        let (tolerance, mut short, mut residual_goal, mut measured) =
            (setting.options.tolerance, Vec::new(), 1.0f64, 0);
        for trial in trials.iter_mut().filter(|trial| !trial.assessment.element_errors.is_empty()) {
            let excess = trial
                .excess(trial.verdict.diffuse, tolerance)
                .max(trial.assessment.resolved_mismatch / at_walls);
            let is_coarse =
                largest(&trial.assessment.element_errors) > trial.verdict.diffuse.max(2.0 * tolerance);
            // On clusters the checks see a smooth mismatch that the tests do not, and no iteration removes that.
            let is_sampling =
                !system.is_its_matrix() && MOST_GAIN * trial.solved.residual < trial.verdict.diffuse;
            if excess > 1.0 && !is_coarse && !is_sampling {
                residual_goal = residual_goal.min((AIM * trial.solved.residual / excess).max(LEAST_RESIDUAL));
                short.push(trial);
            }
        }
        for trials in short.chunks_mut(self.batch()) {
            let mut columns = Vec::from_iter(trials.iter_mut().map(|trial| (&mut trial.solved, &trial.data)));
            let have_gained = self.factored.improve(&mut columns, residual_goal, seconds)?;
            let better = trials
                .iter_mut()
                .zip(have_gained)
                .filter_map(|(trial, has_gained)| has_gained.then_some(trial));
            let better = Vec::from_iter(better);
            let judged = self
                .judge(&Vec::from_iter(better.iter().map(|trial| (&trial.solved, &trial.data))), seconds)?;
            measured += judged.len();
            for (trial, judged) in better.into_iter().zip(judged) {
                (trial.settled, trial.assessment, trial.verdict) = judged;
            }
        }
        Ok((residual_goal, measured))
    }

    /// How many columns share each sum, solve and check.
    fn batch(self) -> usize {
        (SHARED_UNKNOWNS / self.unknowns.max(1)).clamp(1, SHARED_COLUMNS)
    }

    /// The settled data of each of `columns`, and what is found of its error.
    fn judge(
        self,
        columns: &[(&Solved, &Data)],
        seconds: &mut Seconds,
    ) -> Result<Vec<(Data, Assessment<D>, Verdict)>, Error> {
        let mut judged = Vec::new();
        for columns in columns.chunks(self.batch()) {
            for (settled, assessment) in timed(&mut seconds.check, || self.assess(columns))? {
                let verdict = Verdict::new(&assessment, self.goal, self.factored.setting.options.tolerance);
                judged.push((settled, assessment, verdict));
            }
        }
        Ok(judged)
    }

    /// The same for one batch, without the verdicts.
    fn assess(self, columns: &[(&Solved, &Data)]) -> Result<Vec<(Data, Assessment<D>)>, Error> {
        let (system, mut settled) = (self.factored.system, Vec::new());
        for &(solved, data) in columns {
            settled.push(system.settled(&solved.density, data)?);
        }
        let inverse = |indices: &[usize], vectors: &mut [Vec<f64>]| {
            self.factored.invert_roughly(vectors, indices.iter().any(|&index| columns[index].0.was_slow))
        };
        let attempts = Vec::from_iter((0..columns.len()).map(|index| Attempt {
            density: &columns[index].0.density,
            data: &settled[index],
            index,
        }));
        let trusted = |own: &Attempt| Assessment::of_shares(system.loads(own.density, own.data), Vec::new());
        let assessments = match self.goal {
            Goal::Stage => attempts.iter().map(trusted).collect(),
            Goal::FieldAndLoads | Goal::Matrix => system.assess(&attempts, &inverse)?,
        };
        Ok(settled.into_iter().zip(assessments).collect())
    }
}
