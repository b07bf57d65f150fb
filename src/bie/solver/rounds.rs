//! The loop: choose nodes, factor, solve, measure the error, and refine if need be.
//!
//! Every decision follows from the problem alone. An earlier run only saves work, so an update has the bits of a
//! fresh run.

use super::answer::Answer;
use super::iterate::{FactoredSystem, Solved};
use super::report::{Report, Seconds};
use super::state::State;
use super::verdict::{Goal, Verdict};
use crate::bie::dimension::{Dimension, ProbeEffort};
use crate::bie::error::Error;
use crate::bie::quantities::Load;
use crate::bie::setting::{Column, Setting};
use crate::bie::system::{Assessment, Data, largest, with_free_bodies};
use crate::clock::timed;
use crate::factor::FactorError;
use std::sync::Arc;

/// Refinement ends after so many rounds, after so many in a row that gained little, or at so many unknowns.
/// The error estimate tells what is left.
const MAX_ROUNDS: usize = 24;
const MAX_STALLS: usize = 3;
const MAX_REFINED_UNKNOWNS: usize = 2_000_000;
/// It also ends once so many times the unknowns have gained little. What is left is then noise or rounding.
const MAX_FUTILE_GROWTH: usize = 8;

/// A round gains little unless it leaves less than this share of the error.
const PROGRESS: f64 = 0.7;

/// A step that is to bring an error to the tolerance aims at `AIM` times that, but to divide it by `GREATEST_REDUCTION` at
/// most.
const AIM: f64 = 0.3;
const GREATEST_REDUCTION: f64 = 1e4;

/// No error on clusters is put down to a residual that is so many times smaller.
const MOST_GAIN: f64 = 1e3;

/// The least relative residual that is tried for.
const LEAST_RESIDUAL: f64 = 1e-15;

/// One solved right-hand side.
pub(super) struct Outcome<const D: usize> {
    pub(super) answer: Answer<D>,
    /// In the user's units.
    pub(super) loads: Vec<Load<D>>,
    pub(super) report: Report,
}

/// One right-hand side in one round.
struct Trial<const D: usize> {
    data: Data,
    solved: Solved,
    /// See [`System::settled`](crate::bie::system::System::settled).
    settled: Data,
    assessment: Assessment<D>,
    verdict: Verdict,
}

impl<const D: usize> Trial<D> {
    /// How many times an `error` of it exceeds the tolerance, or the floor that the data sets.
    fn excess(&self, error: f64, tolerance: f64) -> f64 {
        error / tolerance.max(2.0 * self.assessment.floor)
    }
}

/// One run of the loop.
pub(super) struct Run<'a, M: Dimension<D>, const D: usize> {
    state: State<M, D>,
    earlier: Option<&'a State<M, D>>,
    goal: Goal,
    seconds: Seconds,
    /// The residual to reach, where the loads have shown that the usual one is not enough.
    residual_aim: f64,
    unknowns: usize,
    for_probes: ProbeEffort,
}

impl<'a, M: Dimension<D>, const D: usize> Run<'a, M, D> {
    /// `seconds` have been spent already.
    pub(super) fn new(
        setting: Arc<Setting<D>>,
        earlier: Option<&'a State<M, D>>,
        goal: Goal,
        seconds: Seconds,
    ) -> Self {
        let earlier = earlier.filter(|earlier| earlier.setting.shares_units(&setting));
        Self {
            state: State::new(setting, earlier),
            earlier,
            goal,
            seconds,
            residual_aim: 1.0,
            unknowns: 0,
            for_probes: ProbeEffort::default(),
        }
    }

    /// Takes `layout` for the first round, rather than choosing one.
    pub(super) fn starting_from(mut self, layout: M::Layout) -> Self {
        self.state.layout = Some(layout);
        self
    }

    /// Solves for all `columns` on the same nodes.
    pub(super) fn solve(mut self, columns: &[Column]) -> Result<(State<M, D>, Vec<Outcome<D>>), Error> {
        match self.rounds(columns) {
            Ok(outcomes) => Ok((self.state, outcomes)),
            // A mover may be singular alone, or too tightly bound to the others for iteration.
            Err(Error::Factor(FactorError::Singular { .. } | FactorError::NoConvergence { .. }))
                if self.state.setting.movers.any() =>
            {
                let Self { state, earlier, goal, seconds, .. } = self;
                let setting = Arc::new(state.setting.without_movers());
                drop(state);
                Self::new(setting, earlier, goal, seconds).solve(columns)
            }
            Err(error) => Err(self.explain(error)),
        }
    }

    /// Each round assembles, samples the data, factors, solves and measures the error. The last is the one that does
    /// not refine.
    fn rounds(&mut self, columns: &[Column]) -> Result<Vec<Outcome<D>>, Error> {
        let setting = self.state.setting.clone();
        let mut layout = match self.state.layout.take() {
            Some(layout) => layout,
            None => timed(&mut self.seconds.setup, || self.state.dimension.choose(&setting, columns))?,
        };
        let (mut recomputed, mut least_excess, mut stalls) = (0, f64::INFINITY, 0);
        let (unresolvable, mut at_last_gain) = (M::unresolvable(&layout), usize::MAX);
        for round in 1.. {
            let (system, data, _plans) = timed(&mut self.seconds.setup, || {
                let system =
                    with_free_bodies(self.state.dimension.assemble(&setting, &layout, columns)?, &setting)?;
                // The allocator holds on to what one sum's plans took, until the next takes it again.
                let plans = setting.resources.ledger.charge(system.plan_bytes())?;
                let data = columns
                    .iter()
                    .map(|column| self.state.sample(&*system, column))
                    .collect::<Result<Vec<_>, _>>();
                data.map(|data| (system, data, plans))
            })?;
            self.unknowns = system.node_lists().iter().map(|part| part.nodes.len()).sum();
            let (factors, statistics) =
                timed(&mut self.seconds.factor, || self.state.factor(&system, self.earlier))?;
            let factored = FactoredSystem { setting: &setting, system: &*system, factors: &*factors };
            recomputed += statistics.recomputed_boxes;

            let mut trials = self.try_all(factored, data)?;
            let worst = |trials: &[Trial<D>]| {
                trials
                    .iter()
                    .map(|trial| trial.verdict.error.max(largest(&trial.assessment.element_errors)))
                    .fold(0.0, f64::max)
            };
            let is_futile = worst(&trials) >= PROGRESS * least_excess
                && self.unknowns / MAX_FUTILE_GROWTH >= at_last_gain;
            let has_room = round < MAX_ROUNDS && self.unknowns < MAX_REFINED_UNKNOWNS && stalls < MAX_STALLS;
            let may_refine = has_room && !is_futile && unresolvable.is_none();
            if let Some(finer) =
                self.improve_or_refine(factored, &mut trials, Some(&layout).filter(|_| may_refine))?
            {
                let excess = worst(&trials);
                (stalls, at_last_gain) = if excess < PROGRESS * least_excess {
                    (0, self.unknowns)
                } else {
                    (stalls + 1, at_last_gain)
                };
                (layout, least_excess) = (finer, least_excess.min(excess));
                self.state.make_room();
                continue;
            }
            (self.state.layout, self.state.inverse) = (Some(layout), Some(factors.clone()));
            let outcome = |Trial { settled, solved, assessment, verdict, .. }: Trial<D>| Outcome {
                report: Report {
                    unknowns: self.unknowns,
                    residual: solved.residual,
                    error_estimate: verdict.error.max(solved.residual),
                    warnings: verdict.warnings(&setting, &assessment, (solved.residual, unresolvable)),
                    boxes: statistics.boxes,
                    recomputed_boxes: recomputed.min(statistics.boxes),
                    factor_bytes: statistics.bytes,
                    seconds: self.seconds,
                },
                loads: assessment
                    .loads
                    .into_iter()
                    .map(|load| setting.regions.frame.load(load, setting.pde.flux_unit))
                    .collect(),
                answer: Answer::new(
                    setting.clone(),
                    system.clone(),
                    settled,
                    (solved.density, solved.charge),
                ),
            };
            return Ok(trials.into_iter().map(outcome).collect());
        }
        unreachable!("the last round may not refine")
    }

    /// Solves for each of `data` by the factors, iterates if the residual is too large, and measures the error.
    fn try_all(&mut self, factored: FactoredSystem<D>, data: Vec<Data>) -> Result<Vec<Trial<D>>, Error> {
        let residual_goal =
            self.residual_aim.min(factored.system.residual_share() * factored.setting.options.tolerance);
        let solved = factored.solve(&data, &mut self.seconds)?;
        let mut trials = Vec::new();
        for (data, mut solved) in data.into_iter().zip(solved) {
            factored.improve(&mut solved, &data, residual_goal, &mut self.seconds)?;
            let (settled, assessment, verdict) = self.judge(factored, &solved, &data)?;
            trials.push(Trial { data, solved, settled, assessment, verdict });
        }
        Ok(trials)
    }

    fn judge(
        &mut self,
        factored: FactoredSystem<D>,
        solved: &Solved,
        data: &Data,
    ) -> Result<(Data, Assessment<D>, Verdict), Error> {
        let settled = timed(&mut self.seconds.check, || factored.system.settled(&solved.density, data))?;
        let inverse = |vector: &mut Vec<f64>| factored.invert_roughly(vector, solved);
        let assessment = match data.column.is_checked {
            true => timed(&mut self.seconds.check, || {
                factored.system.assess(&solved.density, &settled, &inverse)
            })?,
            false => Assessment::of_shares(factored.system.loads(&solved.density, &settled), Vec::new()),
        };
        self.state.assessments += 1;
        let verdict = Verdict::new(&assessment, self.goal, factored.setting.options.tolerance);
        Ok((settled, assessment, verdict))
    }

    /// Brings `trials` to the tolerance by iteration, or else gives a finer `layout`, if there may be one.
    ///
    /// Nodes that miss the tolerance at a wall are refined at once. Beyond that, an error may be what is left of the
    /// residual, which is cheap to remove, and only then are nodes refined further than the walls themselves need.
    fn improve_or_refine(
        &mut self,
        factored: FactoredSystem<D>,
        trials: &mut [Trial<D>],
        layout: Option<&M::Layout>,
    ) -> Result<Option<M::Layout>, Error> {
        let tolerance = factored.setting.options.tolerance;
        let at_walls = M::WALL_FACTOR * tolerance;
        let misses_at_a_wall =
            trials.iter().any(|trial| largest(&trial.assessment.element_errors) > at_walls);
        let coarse = layout.filter(|_| misses_at_a_wall);
        if let Some(finer) = self.refine(coarse, (trials, true), &|_| at_walls)? {
            return Ok(Some(finer));
        }
        for trial in trials.iter_mut().filter(|trial| !trial.assessment.element_errors.is_empty()) {
            let excess = trial
                .excess(trial.verdict.diffuse, tolerance)
                .max(trial.assessment.resolved_mismatch / at_walls);
            let is_coarse =
                largest(&trial.assessment.element_errors) > trial.verdict.diffuse.max(2.0 * tolerance);
            // On clusters the checks see a smooth mismatch that the tests do not, and no iteration removes that.
            let is_sampling =
                !factored.system.is_its_matrix() && MOST_GAIN * trial.solved.residual < trial.verdict.diffuse;
            if excess > 1.0 && !is_coarse && !is_sampling {
                let residual_goal = (AIM * trial.solved.residual / excess).max(LEAST_RESIDUAL);
                self.residual_aim = self.residual_aim.min(residual_goal);
                if factored.improve(&mut trial.solved, &trial.data, residual_goal, &mut self.seconds)? {
                    (trial.settled, trial.assessment, trial.verdict) =
                        self.judge(factored, &trial.solved, &trial.data)?;
                }
            }
        }
        let limit = |trial: &Trial<D>, error: f64| match trial.excess(error, tolerance) {
            excess if excess > 1.0 => tolerance
                .min(largest(&trial.assessment.element_errors) * AIM / excess.min(GREATEST_REDUCTION)),
            _ => at_walls,
        };
        let reals = self.unknowns * factored.setting.pde.reals_per_unknown();
        self.for_probes = match self.for_probes {
            ProbeEffort { base, spent } if base > 0 => ProbeEffort { base, spent: spent + reals },
            _ => ProbeEffort { base: reals, spent: 0 },
        };
        let finer = match self.refine(layout, (trials, true), &|trial| limit(trial, trial.verdict.diffuse))? {
            Some(finer) if !M::affords(&finer, self.for_probes) => {
                self.refine(layout, (trials, false), &|trial| limit(trial, trial.verdict.unprobed))?
            }
            finer => finer,
        };
        if trials.iter().any(|trial| trial.excess(trial.verdict.unprobed, tolerance) > 1.0) {
            self.for_probes = ProbeEffort::default();
        }
        Ok(finer)
    }

    /// A finer `layout`, if some element's error in one of `trials` exceeds that trial's `limit`, or if it `heeds_probes`
    /// keeps one from the tolerance.
    fn refine(
        &mut self,
        layout: Option<&M::Layout>,
        (trials, heeds_probes): (&[Trial<D>], bool),
        limit: &dyn Fn(&Trial<D>) -> f64,
    ) -> Result<Option<M::Layout>, Error> {
        let options = &self.state.setting.options;
        // What a fixed compression leaves in the density looks like a lack of nodes.
        let noise = |trial: &Trial<D>| {
            if options.compression.is_some() { 4.0 * trial.solved.residual } else { f64::MIN_POSITIVE }
        };
        let mut demands = Vec::new();
        for trial in trials {
            let Assessment { element_errors, errors_at_probes, field_error, .. } = &trial.assessment;
            demands.push((element_errors, limit(trial).max(noise(trial))));
            // While the field as a whole misses, a probe's error tells little of the elements near it.
            if heeds_probes
                && trial.verdict.error > options.tolerance
                && *field_error <= M::PROBES_FROM * options.tolerance
            {
                demands.push((errors_at_probes, (M::PROBE_AIM * options.tolerance).max(noise(trial))));
            }
        }
        let least = demands.iter().map(|(_, limit)| *limit).fold(f64::INFINITY, f64::min);
        let Some(layout) = layout.filter(|_| least.is_finite()) else { return Ok(None) };
        let mut errors: Vec<Vec<f64>> =
            trials[0].assessment.element_errors.iter().map(|errors| vec![0.0; errors.len()]).collect();
        for (own, limit) in demands {
            let pairs = errors.iter_mut().flatten().zip(own.iter().flatten());
            pairs.for_each(|(error, own)| *error = error.max(own * (least / limit)));
        }
        if largest(&errors) <= least {
            return Ok(None);
        }
        timed(&mut self.seconds.setup, || self.state.dimension.refine(layout, &errors, least))
    }

    /// Tells a refusal by the limit on memory from one by the system, and says how large the problem was.
    fn explain(&self, error: Error) -> Error {
        let error = match (error, self.state.setting.resources.ledger.refusal()) {
            (Error::Factor(FactorError::OutOfMemory { .. }), Some(refusal)) => refusal.into(),
            (error, _) => error,
        };
        match error {
            Error::Memory { needed, limit, .. } => Error::Memory { unknowns: self.unknowns, needed, limit },
            other => other,
        }
    }
}
