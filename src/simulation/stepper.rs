//! The solves of a step, and the checks that it must pass.

use super::arrangement::{Arrangement, Gap};
use super::bodies::Bodies;
use super::contact::{Clearance, Contacts};
use super::error::SimulationError;
use super::rigid::{Displacement, Twist, reach};
use super::scheme::{Leg, SHARES};
use crate::geometry::Approach;
use crate::{Boundary, Error, Options, Problem, Solver};

/// The share of the tolerance that one step may use, since the errors of steps add up.
const STEP_SHARE: f64 = 0.25;
/// Speeds follow the gaps, so a step's error must be small beside those too.
const GAP_SHARE: f64 = 0.03;
/// A trial that narrows a gap by more than this factor is all but a collision, and is not worth its solve.
const MOST_NARROWING: f64 = 20.0;
/// A narrow gap is not resolved once the solver's estimate is so many times the tolerance, and the estimate at the start.
const MOST_EXCESS: f64 = 10.0;
/// Even so, an estimate below this resolves it: such a solve only misses the tolerance, and has its warning.
const FAIR_ESTIMATE: f64 = 1e-2;
/// An estimate above this does not, however poor the one at the start.
const POOR_ESTIMATE: f64 = 1e-1;
/// The longest share of a step between two checks for collisions.
const LONGEST_STRIDE: f64 = 1.0 / 8.0;
/// The shortest. A boundary that still goes far in it has been made to jump.
const SHORTEST_STRIDE: f64 = 1e-9;

/// The speed of a driven boundary is measured over this share of the whole run.
const INSTANT: f64 = 1e-8;

/// The solved problem at one time.
#[derive(Clone)]
pub(super) struct State<const D: usize> {
    pub(super) time: f64,
    pub(super) displacements: Vec<Displacement>,
    pub(super) velocities: Vec<Twist>,
    /// Without the forces of contact, which the velocities include.
    solver: Solver<D>,
    pub(super) gap: Option<Gap>,
    arrangement: Arrangement<D>,
    contacts: Contacts<D>,
}

/// The warnings of a solve, with its error estimate.
#[derive(Clone)]
pub(super) struct Warned {
    pub(super) estimate: f64,
    pub(super) warnings: Vec<String>,
}

/// The paths of all the bodies from one time to another.
pub(super) struct Step<const D: usize> {
    from: f64,
    to: f64,
    starts: Vec<Displacement>,
    legs: Vec<Leg>,
    /// The arrangement at its start, and the contacts there.
    first: Arrangement<D>,
    contacts: Vec<Approach<D>>,
    /// The worst of its solves that have warnings.
    pub(super) worst: Option<Warned>,
}

impl<const D: usize> Step<D> {
    fn share(&self, time: f64) -> f64 {
        (time - self.from) / (self.to - self.from)
    }

    fn time(&self, share: f64) -> f64 {
        if share < 1.0 { self.from + share * (self.to - self.from) } else { self.to }
    }

    fn displacements(&self, offset: impl Fn(&Leg) -> Twist) -> Vec<Displacement> {
        self.starts.iter().zip(&self.legs).map(|(start, leg)| start.then(&offset(leg))).collect()
    }
}

/// Why a step was not taken.
pub(super) enum Setback<E> {
    /// Its error is so many times too large.
    Inaccurate(f64),
    /// A contact begins at this time, where it must end.
    Meeting(f64),
    /// These two collide on the way.
    Blocked([String; 2]),
    /// A problem on the way has no solution.
    Failed(SimulationError<E>),
    /// The run is over.
    Ended(SimulationError<E>),
}

impl<E> Setback<E> {
    /// The end of a run that cannot get past it at this `time`.
    pub(super) fn ending(self, time: f64) -> SimulationError<E> {
        match self {
            Self::Blocked(pair) => SimulationError::Gap { time, pair },
            Self::Failed(error) | Self::Ended(error) => error,
            Self::Inaccurate(_) | Self::Meeting(_) => SimulationError::Stalled { time },
        }
    }

    fn of(time: f64, cause: Error) -> Self {
        match (&cause, &cause.boundaries()[..]) {
            (Error::Cancelled, _) => Self::Ended(SimulationError::Cancelled),
            (Error::Domain(_), &[first, second]) => Self::Blocked([first, second].map(String::from)),
            _ => Self::Failed(SimulationError::Solver { time, cause }),
        }
    }
}

pub(super) struct Stepper<'a, E, const D: usize> {
    describe: &'a mut dyn FnMut(f64) -> Result<Problem<D>, E>,
    pub(super) bodies: Bodies<D>,
    pub(super) tolerance: f64,
    /// The error estimate above which a narrow gap counts as unresolved.
    worst_estimate: f64,
    clearance: Option<Clearance>,
    /// A time that is short beside the run.
    instant: f64,
    latest: Solver<D>,
    pub(super) solves: usize,
}

impl<'a, E, const D: usize> Stepper<'a, E, D> {
    /// Solves the problem at time 0, for a run with any gap of `contact` that lasts `until` some time.
    pub(super) fn start(
        describe: &'a mut dyn FnMut(f64) -> Result<Problem<D>, E>,
        options: &Options<D>,
        (contact, until): (Option<f64>, f64),
    ) -> Result<(Self, State<D>), SimulationError<E>> {
        let mut problem = describe(0.0).map_err(|cause| SimulationError::Problem { time: 0.0, cause })?;
        problem.boundaries_mut().iter_mut().for_each(Boundary::expect_motion);
        let refuse = |error| {
            if error == Error::Cancelled { SimulationError::Cancelled } else { SimulationError::Start(error) }
        };
        let solver = Solver::new(&problem, options).map_err(refuse)?;
        let (bodies, tolerance) = (Bodies::of(&problem), options.wanted_tolerance());
        let arrangement = Arrangement::new(problem).map_err(|error| refuse(error.into()))?;
        let first_estimate = solver.solution().report().error_estimate;
        let worst_estimate =
            (MOST_EXCESS * first_estimate).clamp(FAIR_ESTIMATE, POOR_ESTIMATE).max(MOST_EXCESS * tolerance);
        let velocities = bodies.velocities(solver.solution());
        let state = State {
            time: 0.0,
            displacements: vec![Displacement::default(); bodies.radii.len()],
            contacts: Contacts::none(velocities.clone()),
            velocities,
            solver: solver.clone(),
            gap: arrangement.gap(),
            arrangement,
        };
        let radius = bodies.radii.iter().copied().fold(0.0, f64::max);
        let clearance = contact
            .map(|gap| Clearance { gap, slack: (STEP_SHARE * tolerance * radius).min(GAP_SHARE * gap) });
        if let Some(Clearance { gap, slack }) = clearance
            && let Some(close) = state.arrangement.approaches(gap - slack, gap).first()
        {
            let ([name, other], distance) = (state.arrangement.names(close.pair), close.distance());
            let reason = format!(
                "starts {distance:.3e} from `{other}`, which is less than the gap of contact, {gap:e}"
            );
            return Err(refuse(Error::boundary(&name, reason)));
        }
        let instant = INSTANT * until;
        let mut stepper = Self {
            describe,
            bodies,
            tolerance,
            worst_estimate,
            clearance,
            instant,
            latest: solver,
            solves: 1,
        };
        let state = stepper.settled(state).map_err(|setback| setback.ending(0.0))?;
        Ok((stepper, state))
    }

    /// The step from `now` to the time `end`, the state there, and the share of the allowed error that it used.
    ///
    /// If the solves at both its ends meet the tolerance at once, those between them are trusted to do so too.
    pub(super) fn step(
        &mut self,
        now: &State<D>,
        end: f64,
        is_frame: bool,
    ) -> Result<(Step<D>, State<D>, f64), Setback<E>> {
        let is_trusted = !now.velocities.is_empty() && now.solver.passed_at_once();
        match self.try_step(now, (end, is_frame), !is_trusted)? {
            (_, last, _) if is_trusted && !last.solver.passed_at_once() => {
                self.try_step(now, (end, is_frame), true)
            }
            taken => Ok(taken),
        }
    }

    /// The same, measuring the error of the solves within it only if they `are_checked`.
    fn try_step(
        &mut self,
        now: &State<D>,
        (end, is_frame): (f64, bool),
        are_checked: bool,
    ) -> Result<(Step<D>, State<D>, f64), Setback<E>> {
        let (duration, contacts) = (end - now.time, now.contacts.places());
        let velocities = self.constrained(&mut now.clone(), duration.recip())?;
        let legs = velocities.iter().map(|velocity| Leg::new(duration, velocity)).collect();
        let (starts, first) = (now.displacements.clone(), now.arrangement.clone());
        let mut step = Step { from: now.time, to: end, starts, legs, first, contacts, worst: None };
        // Without free bodies there is nothing to integrate, and only the frames need a solve.
        if now.velocities.is_empty() && !is_frame {
            let arrangement = self.arrange(&now.arrangement, end, &[])?;
            self.check_path(now, &step)?;
            return Ok((step, State { time: end, gap: arrangement.gap(), arrangement, ..now.clone() }, 0.0));
        }
        let inner = if now.velocities.is_empty() { &[] } else { &SHARES[..SHARES.len() - 1] };
        // Solves take panels and a guess from the one before, so a step must start from the same whatever was tried.
        self.latest = now.solver.clone();
        for &share in inner {
            self.stage(now, &mut step, (share, are_checked))?;
        }
        let last = self.stage(now, &mut step, (1.0, true))?;
        let error = self.excess(&last, step.legs.iter().map(Leg::error));
        if error > 1.0 {
            return Err(Setback::Inaccurate(error));
        }
        self.check_path(now, &step)?;
        Ok((step, self.settled(last)?, error))
    }

    /// Solves the next stage of `step`, which lies at this `share` of it.
    fn stage(
        &mut self,
        now: &State<D>,
        step: &mut Step<D>,
        (share, is_checked): (f64, bool),
    ) -> Result<State<D>, Setback<E>> {
        let state = self.solve(
            now,
            step.time(share),
            step.displacements(Leg::next_offset),
            (MOST_NARROWING, is_checked),
        )?;
        let state = self.in_contact(state, step)?;
        step.legs.iter_mut().zip(&state.velocities).for_each(|(leg, velocity)| leg.push(velocity));
        let report = state.solver.solution().report();
        let is_worst = step.worst.as_ref().is_none_or(|worst| report.error_estimate > worst.estimate);
        if is_worst && !report.warnings.is_empty() && !step.legs.is_empty() {
            step.worst = Some(Warned { estimate: report.error_estimate, warnings: report.warnings.clone() });
        }
        Ok(state)
    }

    /// The state at a `time` within `step`. Its solve also tests the step, whose stages may have missed a brief event.
    pub(super) fn within(
        &mut self,
        now: &State<D>,
        step: &Step<D>,
        time: f64,
    ) -> Result<State<D>, Setback<E>> {
        /// An error that vanishes at both ends of a step has a slope of about so many times its size.
        const STEEPNESS: f64 = 8.0;
        let share = step.share(time);
        let state =
            self.solve(now, time, step.displacements(|leg| leg.offset(share)), (MOST_NARROWING, true))?;
        let state = self.in_contact(state, step)?;
        let defects =
            step.legs.iter().zip(&state.velocities).map(|(leg, velocity)| leg.defect(share, velocity));
        let error = self.excess(&state, defects) / STEEPNESS;
        if error > 1.0 { Err(Setback::Inaccurate(error)) } else { self.settled(state) }
    }

    /// `state`, which lies within `step`, under the contacts that this began with.
    fn in_contact(&mut self, state: State<D>, step: &Step<D>) -> Result<State<D>, Setback<E>> {
        let Some(clearance) = self.clearance else { return Ok(state) };
        let places = state.arrangement.followed(&step.contacts, &step.first, clearance.spacing());
        self.with_contacts(state, places, (step.to - step.from).recip())
    }

    /// `state` under all the contacts that it has, with the velocities that a frame reports.
    fn settled(&mut self, state: State<D>) -> Result<State<D>, Setback<E>> {
        let Some(clearance) = self.clearance else { return Ok(state) };
        let mut places = state.contacts.places();
        places.retain(|place| place.distance() <= clearance.most());
        for place in state.arrangement.approaches(clearance.most(), clearance.spacing()) {
            place.add_to(&mut places, clearance.spacing());
        }
        self.with_contacts(state, places, 0.0)
    }

    /// `state` with contacts at these `places`, whose errors are undone at this `rate`.
    fn with_contacts(
        &mut self,
        mut state: State<D>,
        places: Vec<Approach<D>>,
        rate: f64,
    ) -> Result<State<D>, Setback<E>> {
        // The problem need not be defined outside the run.
        let other =
            if state.time < self.instant { state.time + self.instant } else { state.time - self.instant };
        let later = match places.is_empty() {
            true => None,
            false => {
                Some((other - state.time, self.arrange(&state.arrangement, other, &state.displacements)?))
            }
        };
        state.contacts.move_to(places, (&self.bodies, &state.arrangement), later.as_ref());
        state.velocities = self.constrained(&mut state, rate)?;
        Ok(state)
    }

    /// The velocities of `state` under its contacts, whose errors are undone at this `rate`.
    fn constrained(&mut self, state: &mut State<D>, rate: f64) -> Result<Vec<Twist>, Setback<E>> {
        let Some(clearance) = self.clearance else { return Ok(state.velocities.clone()) };
        let solved = (&self.bodies, &state.arrangement.problem, &state.solver);
        state
            .contacts
            .velocities((clearance, rate), solved, &mut self.solves)
            .map_err(|cause| Setback::of(state.time, cause))
    }

    /// The solver of `state`, with the forces of its contacts among the loads.
    pub(super) fn solver_with_contacts(&mut self, state: &State<D>) -> Result<Solver<D>, Setback<E>> {
        let Some(problem) = state.contacts.applied_to(&state.arrangement.problem) else {
            return Ok(state.solver.clone());
        };
        self.solves += 1;
        state.solver.fork(&problem).map_err(|cause| Setback::of(state.time, cause))
    }

    /// Ends the run if `state` has a gap that its solve did not resolve.
    pub(super) fn check_gap(&self, state: &State<D>) -> Result<(), Setback<E>> {
        let is_poor = state.solver.solution().report().error_estimate > self.worst_estimate;
        match state.gap.as_ref().filter(|gap| gap.is_closed || (gap.is_narrow() && is_poor)) {
            Some(gap) => {
                Err(Setback::Ended(SimulationError::Gap { time: state.time, pair: gap.pair.clone() }))
            }
            None => Ok(()),
        }
    }

    /// The largest of the bodies' `errors` at `state`, over what is allowed there.
    fn excess(&self, state: &State<D>, errors: impl Iterator<Item = Twist>) -> f64 {
        let by_gap = state.gap.as_ref().map_or(f64::INFINITY, |gap| GAP_SHARE * gap.width);
        let excess = |(error, &radius): (Twist, &f64)| {
            reach(&error, radius) / (STEP_SHARE * self.tolerance * radius).min(by_gap)
        };
        errors.zip(&self.bodies.radii).map(excess).fold(0.0, f64::max)
    }

    /// Follows `step` in strides that are too short for anything to pass through anything else.
    fn check_path(&mut self, now: &State<D>, step: &Step<D>) -> Result<(), Setback<E>> {
        let (mut reached, mut done, mut stride) = (now.arrangement.clone(), 0.0, LONGEST_STRIDE);
        while done < 1.0 {
            let share = f64::min(done + stride, 1.0);
            let next = self.along(step, &reached, share)?;
            if stride <= SHORTEST_STRIDE || (next.is_safely_reached() && !self.may_have_grazed(step, &next)) {
                if self.intrusion(step, &next).is_some() {
                    return Err(self.meeting(step, [done, share])?);
                }
                (reached, done, stride) = (next, share, LONGEST_STRIDE.min(1.25 * stride));
            } else {
                stride /= 2.0;
            }
        }
        Ok(())
    }

    /// The arrangement after this `share` of `step`, as one that follows `before`.
    fn along(
        &mut self,
        step: &Step<D>,
        before: &Arrangement<D>,
        share: f64,
    ) -> Result<Arrangement<D>, Setback<E>> {
        self.arrange(before, step.time(share), &step.displacements(|leg| leg.offset(share)))
    }

    /// Whether two bodies that are not in contact in `step` may have come too close in the stride that led to `reached`. A distance
    /// curves the most at a corner, where it dips by the square of the stride over eight times the gap.
    fn may_have_grazed(&self, step: &Step<D>, reached: &Arrangement<D>) -> bool {
        let Some(clearance) = self.clearance else { return false };
        let travel = 2.0 * reached.farthest_travel();
        let is_new = |place: &Approach<D>| step.contacts.iter().all(|own| own.pair != place.pair);
        travel * travel / (8.0 * clearance.gap) > clearance.slack
            && reached
                .approaches(
                    clearance.gap + travel.min(travel * travel / (2.0 * clearance.gap)),
                    clearance.gap,
                )
                .iter()
                .any(is_new)
    }

    /// A place at which `arrangement`, which lies within `step`, has two bodies too close, and the least distance that they may have.
    fn intrusion(&self, step: &Step<D>, arrangement: &Arrangement<D>) -> Option<(Approach<D>, f64)> {
        let clearance = self.clearance?;
        arrangement.approaches(clearance.least(), clearance.spacing()).into_iter().find_map(|place| {
            let known = step.contacts.iter().filter(|own| own.pair == place.pair);
            let least =
                known.fold(clearance.least(), |least, own| least.min(own.distance() - clearance.slack));
            (place.distance() < least).then_some((place, least))
        })
    }

    /// The setback of a `step` that has an intrusion after the second of these shares, and none after the first.
    fn meeting(
        &mut self,
        step: &Step<D>,
        [mut clear, mut blocked]: [f64; 2],
    ) -> Result<Setback<E>, Setback<E>> {
        /// A contact that was there from the start has sunk, by about so many times what is allowed.
        const SUNK: f64 = 8.0;
        let (slack, mut last) =
            (self.clearance.map_or(0.0, |own| own.slack), self.along(step, &step.first, blocked)?);
        while blocked - clear > SHORTEST_STRIDE * blocked && blocked > f64::EPSILON {
            let middle = clear.midpoint(blocked);
            let arrangement = self.along(step, &step.first, middle)?;
            match self.intrusion(step, &arrangement) {
                Some(_) => (blocked, last) = (middle, arrangement),
                None => clear = middle,
            }
        }
        // The step is to end a little sooner, so that its error leaves the two apart.
        let (mut lead, found) = (SHORTEST_STRIDE * blocked, self.intrusion(step, &last));
        while let Some((place, least)) = found.filter(|_| lead < blocked) {
            let sooner = self.along(step, &step.first, blocked - lead)?;
            let distances = (0..2).filter_map(|side| Some(sooner.held_on(side, place, &last)?.distance()));
            if distances.fold(f64::INFINITY, f64::min) > least + 0.5 * slack {
                return Ok(Setback::Meeting(step.time(blocked - lead)));
            }
            lead *= 2.0;
        }
        Ok(Setback::Inaccurate(SUNK))
    }

    fn arrange(
        &mut self,
        before: &Arrangement<D>,
        time: f64,
        displacements: &[Displacement],
    ) -> Result<Arrangement<D>, Setback<E>> {
        let problem = (self.describe)(time)
            .map_err(|cause| Setback::Failed(SimulationError::Problem { time, cause }))?;
        let problem = self.bodies.displaced(problem, displacements);
        problem.and_then(|problem| Ok(before.followed_by(problem)?)).map_err(|cause| Setback::of(time, cause))
    }

    /// The state at a `time` that another run has reached, with these `displacements`.
    pub(super) fn restore(
        &mut self,
        now: &State<D>,
        time: f64,
        displacements: Vec<Displacement>,
    ) -> Result<State<D>, Setback<E>> {
        let state = self.solve(now, time, displacements, (f64::INFINITY, true))?;
        self.settled(state)
    }

    /// The state at `time`, unless a gap has narrowed since `now` by more than the factor `most_narrowing`.
    fn solve(
        &mut self,
        now: &State<D>,
        time: f64,
        displacements: Vec<Displacement>,
        (most_narrowing, is_checked): (f64, bool),
    ) -> Result<State<D>, Setback<E>> {
        let arrangement = self.arrange(&now.arrangement, time, &displacements)?;
        let gap = arrangement.gap();
        if let Some(gap) = gap.as_ref().filter(|gap| now.arrangement.is_roomier(gap, most_narrowing)) {
            return Err(Setback::Blocked(gap.pair.clone()));
        }
        self.solves += 1;
        self.latest =
            self.latest.fork_in_time(&arrangement.problem, time, is_checked).map_err(|cause| {
                match (&cause, &gap) {
                    (Error::TooLarge { .. } | Error::Factor(_), Some(gap)) if gap.is_narrow() => {
                        Setback::Failed(SimulationError::Gap { time, pair: gap.pair.clone() })
                    }
                    _ => Setback::of(time, cause),
                }
            })?;
        let velocities = self.bodies.velocities(self.latest.solution());
        let (solver, contacts) = (self.latest.clone(), Contacts::none(velocities.clone()));
        Ok(State { time, displacements, velocities, solver, gap, arrangement, contacts })
    }
}
