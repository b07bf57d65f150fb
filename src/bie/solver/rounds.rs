//! The loop: choose nodes, factor, solve, measure the error, and refine if need be.
//!
//! Every decision follows from the problem alone. An earlier run only saves work, so an update has the bits of a
//! fresh run. Only a run in time also takes its panels and a guess from the one before.

use super::answer::Answer;
use super::iterate::FactoredSystem;
use super::report::{Report, Seconds};
use super::state::State;
use super::track::Track;
use super::trial::{AIM, Round, Trial};
use super::verdict::Goal;
use crate::bie::dimension::{Dimension, ProbeEffort};
use crate::bie::error::Error;
use crate::bie::quantities::Load;
use crate::bie::setting::{Column, Setting};
use crate::bie::system::{Assessment, MARGIN, largest, with_free_bodies};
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

/// One round aims to divide an error by so much at most.
const GREATEST_REDUCTION: f64 = 1e4;

/// One solved right-hand side.
pub(super) struct Outcome<const D: usize> {
    pub(super) answer: Answer<D>,
    /// In the user's units.
    pub(super) loads: Vec<Load<D>>,
    pub(super) report: Report,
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

    /// Makes it the next solve of any `track`.
    pub(super) fn along(mut self, track: Option<Track>) -> Self {
        self.state.track = track;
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
                let track = state.track.clone();
                drop(state);
                Self::new(setting, earlier, goal, seconds).along(track).solve(columns)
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
        if let Some((earlier, track)) =
            self.earlier.and_then(|state| state.layout.as_ref()).zip(self.state.track.as_ref())
        {
            M::keep_panels(&mut layout, earlier, track.follows_stage);
        }
        let (mut recomputed, mut least_excess, mut stalls) = (0, f64::INFINITY, 0);
        let (unresolvable, mut at_last_gain) = (M::unresolvable(&layout), usize::MAX);
        for count in 1.. {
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
            recomputed += statistics.recomputed_boxes;
            let round_with = |may_give_up| Round {
                factored: FactoredSystem {
                    setting: &setting,
                    system: &*system,
                    factors: &*factors,
                    may_give_up,
                },
                goal: self.goal,
                unknowns: self.unknowns,
            };
            let tighter = M::with_tighter_factors(&layout);
            let (at_first, round) = (round_with(tighter.is_some()), round_with(false));
            let solved =
                at_first.solve((&data, self.state.track.as_mut()), self.residual_aim, &mut self.seconds);
            if let (Err(Error::Factor(FactorError::NoConvergence { .. })), Some(tighter)) = (&solved, tighter)
            {
                (layout, self.state.factorizations) = (tighter, Vec::new());
                continue;
            }
            let mut trials = round.trials(data, solved?, &mut self.seconds)?;
            self.state.assessments += trials.len();
            let worst = |trials: &[Trial<D>]| {
                trials
                    .iter()
                    .map(|trial| trial.verdict.error.max(largest(&trial.assessment.element_errors)))
                    .fold(0.0, f64::max)
            };
            let is_futile = worst(&trials) >= PROGRESS * least_excess
                && self.unknowns / MAX_FUTILE_GROWTH >= at_last_gain;
            let has_room = count < MAX_ROUNDS && self.unknowns < MAX_REFINED_UNKNOWNS && stalls < MAX_STALLS;
            let may_refine = has_room && !is_futile && unresolvable.is_none();
            if let Some(finer) =
                self.improve_or_refine(round, &mut trials, Some(&layout).filter(|_| may_refine))?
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
                    notes: setting.regions.notes().to_vec(),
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

    /// Brings `trials` to the tolerance by iteration, or else gives a finer `layout`, if there may be one.
    ///
    /// Nodes that miss the tolerance at a wall are refined at once. Beyond that, an error may be what is left of the
    /// residual, which is cheap to remove, and only then are nodes refined further than the walls themselves need.
    fn improve_or_refine(
        &mut self,
        round: Round<D>,
        trials: &mut [Trial<D>],
        layout: Option<&M::Layout>,
    ) -> Result<Option<M::Layout>, Error> {
        let (setting, tolerance) = (round.factored.setting, round.factored.setting.options.tolerance);
        let at_walls = M::WALL_FACTOR * tolerance;
        let misses_at_a_wall =
            trials.iter().any(|trial| largest(&trial.assessment.element_errors) > at_walls);
        let coarse = layout.filter(|_| misses_at_a_wall);
        if let Some(finer) = self.refine(coarse, (trials, true), &|_| at_walls)? {
            return Ok(Some(finer));
        }
        let (residual_aim, measured) = round.lower_residuals(trials, at_walls, &mut self.seconds)?;
        self.residual_aim = self.residual_aim.min(residual_aim);
        self.state.assessments += measured;
        let limit = |trial: &Trial<D>, error: f64| match trial.excess(error, tolerance) {
            excess if excess > 1.0 => tolerance
                .min(largest(&trial.assessment.element_errors) * AIM / excess.min(GREATEST_REDUCTION)),
            _ => at_walls,
        };
        let reals = self.unknowns * setting.pde.reals_per_unknown();
        let is_tolerable = trials.iter().all(|trial| trial.verdict.error <= MARGIN * tolerance);
        self.for_probes = match self.for_probes {
            ProbeEffort { base, spent, .. } if base > 0 => {
                ProbeEffort { base, spent: spent + reals, is_tolerable }
            }
            _ => ProbeEffort { base: reals, spent: 0, is_tolerable },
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
