//! The choice of steps, and the frames that fall within them.

use super::error::SimulationError;
use super::frame::{Frame, Pose};
use super::rigid::{angular, reach};
use super::scheme::ORDER;
use super::stepper::{Setback, State, Stepper, Warned};
use crate::{Error, Options, Problem};
use std::ops::ControlFlow;

/// The bounds on the ratio of a step to the one before.
const LEAST_RATIO: f64 = 0.2;
const GREATEST_RATIO: f64 = 10.0;
/// A step aims this far below the longest that should pass.
const CAUTION: f64 = 0.85;
/// The most that a body turns in a step, in radians. Its rotation vector is singular at a whole turn.
const MOST_TURN: f64 = 2.0;
/// In a step below this share of the time, rounding merges the stages.
const SHORTEST: f64 = 1e-13;
/// Lubrication slows bodies before they touch. So a collision within this share of the quickest
/// [passage](Run::passage) is real, and no shorter step avoids it.
const IMMINENT: f64 = 1e-3;

/// A run from time 0, with frames at even times.
#[derive(Clone, Debug)]
pub struct Simulation {
    until: f64,
    frames: usize,
    contact: Option<f64>,
}

impl Simulation {
    /// A run to the time `until`, with so many `frames` after the one at time 0.
    pub fn new(until: f64, frames: usize) -> Self {
        Self { until, frames, contact: None }
    }

    /// Keeps free bodies at least this `gap` from each other and from all other boundaries, by a force that has no friction
    /// and acts only at that distance. They must start no closer. The loads of a frame include that force.
    #[must_use]
    pub fn contact(self, gap: f64) -> Self {
        Self { contact: Some(gap), ..self }
    }

    /// Steps the free bodies, gives each frame to `observer` as soon as it is known, and returns the last.
    ///
    /// `problem` describes the problem at any time, with the free bodies always **as they start**. Their loads and
    /// strokes may change, and so may all else. A boundary that it moves needs that motion in its condition too. It is
    /// called often and not in order, and should return clones of whatever does not change.
    ///
    /// Each step keeps its error below the tolerance of `options`, relative to each body's size. It costs six solves,
    /// and a frame one more. Each is a [fork](crate::Solver::fork) of the last, so the results have the same bits on
    /// any number of threads. A step in which boundaries would meet is shortened.
    ///
    /// # Errors
    /// A problem that fails or is refused, a gap that is too narrow to resolve, or cancellation: `observer` cancels
    /// by returning `Break`, as the [one in the options](Options::observer) does.
    pub fn run<const D: usize, E>(
        &self,
        options: &Options<D>,
        problem: impl FnMut(f64) -> Result<Problem<D>, E>,
        observer: impl FnMut(&Frame<D>) -> ControlFlow<()>,
    ) -> Result<Frame<D>, SimulationError<E>> {
        self.resume([], options, problem, observer)
    }

    /// Does what [`run`](Self::run) does, but goes on from the frames that an `earlier` run reached.
    ///
    /// Each of those is an [index](Frame::index) with its [poses](Frame::poses), in ascending order. It is solved and
    /// handed over again, so give only the last unless the others' fields are wanted. The steps after it start afresh,
    /// so the frames agree with those of an unbroken run to the tolerance, and not to the bit.
    ///
    /// # Errors
    /// As for `run`, or if an index is out of order or a free body lacks its pose.
    pub fn resume<const D: usize, E>(
        &self,
        earlier: impl IntoIterator<Item = (usize, Vec<(String, Pose<D>)>)>,
        options: &Options<D>,
        mut problem: impl FnMut(f64) -> Result<Problem<D>, E>,
        mut observer: impl FnMut(&Frame<D>) -> ControlFlow<()>,
    ) -> Result<Frame<D>, SimulationError<E>> {
        self.check().map_err(SimulationError::Start)?;
        let (stepper, now) = Stepper::start(&mut problem, options, (self.contact, self.until))?;
        let mut run =
            Run { simulation: self, observer: &mut observer, stepper, now, next: 0, steps: 0, worst: None };
        let last =
            earlier.into_iter().try_fold(None, |_, (index, poses)| run.restore(index, &poses).map(Some))?;
        match last.map_or_else(|| run.hand_over(), Ok)? {
            last if last.index == self.frames => Ok(last),
            _ => run.finish(),
        }
    }

    fn check(&self) -> Result<(), Error> {
        if self.frames == 0 {
            return Err(Error::Range { name: "number of frames", range: "at least 1", value: 0.0 });
        }
        if !(1e-100..=1e100).contains(&self.until) {
            return Err(Error::Range {
                name: "final time",
                range: "between 1e-100 and 1e100",
                value: self.until,
            });
        }
        match self.contact {
            Some(value) if !(value > 0.0 && value.is_finite()) => {
                Err(Error::Range { name: "gap of contact", range: "positive and finite", value })
            }
            _ => Ok(()),
        }
    }

    fn time_of(&self, frame: usize) -> f64 {
        if frame < self.frames { self.until * frame as f64 / self.frames as f64 } else { self.until }
    }
}

struct Run<'a, E, const D: usize> {
    simulation: &'a Simulation,
    observer: &'a mut dyn FnMut(&Frame<D>) -> ControlFlow<()>,
    stepper: Stepper<'a, E, D>,
    now: State<D>,
    /// The index of the frame that is due.
    next: usize,
    steps: usize,
    /// The worst solve with warnings since the last frame.
    worst: Option<Warned>,
}

impl<E, const D: usize> Run<'_, E, D> {
    /// Hands over the frame with this `index` and these `poses`.
    fn restore(&mut self, index: usize, poses: &[(String, Pose<D>)]) -> Result<Frame<D>, SimulationError<E>> {
        if !(self.next..=self.simulation.frames).contains(&index) {
            let (name, range) = ("index of an earlier frame", "ascending, and within the run");
            return Err(SimulationError::Start(Error::Range { name, range, value: index as f64 }));
        }
        let time = self.simulation.time_of(index);
        let displacements = self.stepper.bodies.displacements(poses).map_err(SimulationError::Start)?;
        self.now =
            self.stepper.restore(&self.now, time, displacements).map_err(|setback| setback.ending(time))?;
        self.next = index;
        self.hand_over()
    }

    /// Steps on from the frame that was last handed over.
    fn finish(mut self) -> Result<Frame<D>, SimulationError<E>> {
        let (first, until) = (self.first_duration(), self.simulation.until);
        let (mut end, mut may_grow) = (self.end_after(first), true);
        let mut quickest = until;
        loop {
            quickest = quickest.min(self.passage());
            let duration = end - self.now.time;
            let outcome = self.advance(end);
            let (time, due) = (self.now.time, self.simulation.time_of(self.next));
            let is_stuck = duration < SHORTEST * time.max(first);
            let is_imminent = duration < IMMINENT * quickest
                && !self.now.velocities.is_empty()
                && self.simulation.contact.is_none();
            let is_taken = outcome.is_ok();
            end = match outcome {
                Ok(_) if end == until => return self.hand_over(),
                Ok(error) => {
                    if end == due {
                        self.hand_over()?;
                    }
                    let factor = change(error).min(if may_grow { f64::INFINITY } else { 1.0 });
                    self.end_after((duration * factor).max(SHORTEST * time))
                }
                Err(Setback::Inaccurate(_)) if is_stuck => return Err(self.stall()),
                Err(Setback::Inaccurate(error)) => self.end_after(duration * change(error)),
                Err(Setback::Meeting(_)) if is_stuck => return Err(self.stall()),
                Err(Setback::Meeting(when)) => when.max(time.next_up()),
                Err(Setback::Blocked(pair)) if is_stuck || (is_imminent && due >= end) => {
                    return Err(SimulationError::Gap { time, pair });
                }
                Err(Setback::Blocked(_)) => self.end_after(duration / 3.0),
                // The frames before the failure are still to be had.
                Err(Setback::Failed(_)) if due < end => due,
                Err(Setback::Failed(error) | Setback::Ended(error)) => return Err(error),
            };
            may_grow = is_taken;
        }
    }

    /// Tries a step to the time `end`, and hands over the frames before that. It returns the step's relative error.
    fn advance(&mut self, end: f64) -> Result<f64, Setback<E>> {
        let (step, last, error) =
            self.stepper.step(&self.now, end, end == self.simulation.time_of(self.next))?;
        let estimate = |worst: &Option<Warned>| worst.as_ref().map(|worst| worst.estimate);
        if estimate(&step.worst) > estimate(&self.worst) {
            self.worst.clone_from(&step.worst);
        }
        self.steps += 1;
        while self.simulation.time_of(self.next) < end {
            let state = self.stepper.within(&self.now, &step, self.simulation.time_of(self.next))?;
            self.stepper.check_gap(&state)?;
            self.now = state;
            self.hand_over().map_err(Setback::Ended)?;
        }
        self.stepper.check_gap(&last)?;
        self.now = last;
        Ok(error)
    }

    /// Gives the observer the present state, as the frame that is due.
    fn hand_over(&mut self) -> Result<Frame<D>, SimulationError<E>> {
        let frame = Frame {
            index: self.next,
            time: self.now.time,
            solver: self
                .stepper
                .solver_with_contacts(&self.now)
                .map_err(|setback| setback.ending(self.now.time))?,
            poses: self.stepper.bodies.poses(&self.now.displacements),
            steps: self.steps,
            solves: self.stepper.solves,
            warnings: self.worst.take().map(|worst| worst.warnings).unwrap_or_default(),
        };
        self.next += 1;
        if (self.observer)(&frame).is_break() { Err(SimulationError::Cancelled) } else { Ok(frame) }
    }

    /// A step's error is about the fifth power of the share of its own size that a body moves.
    fn first_duration(&self) -> f64 {
        (self.stepper.tolerance.powf(ORDER.recip()) * self.passage()).min(self.simulation.time_of(1))
    }

    /// The least time in which a free body now moves by its own radius.
    fn passage(&self) -> f64 {
        let bodies = self.now.velocities.iter().zip(&self.stepper.bodies.radii);
        bodies.map(|(velocity, &radius)| radius / reach(velocity, radius)).fold(f64::INFINITY, f64::min)
    }

    /// The end of a step of about this `duration`.
    fn end_after(&self, duration: f64) -> f64 {
        let spin = self.now.velocities.iter().map(|velocity| angular(velocity).norm()).fold(0.0, f64::max);
        let duration = duration.min(MOST_TURN / spin);
        let latest = match self.now.velocities.is_empty() {
            true => self.simulation.time_of(self.next),
            false => self.simulation.until,
        };
        // Stretching a little spares a last step that would be tiny.
        let is_last = self.now.time + 1.1 * duration >= latest;
        if is_last { latest } else { (self.now.time + duration).max(self.now.time.next_up()) }
    }

    fn stall(&self) -> SimulationError<E> {
        match self.now.gap.as_ref().filter(|gap| gap.is_narrow()) {
            Some(gap) => SimulationError::Gap { time: self.now.time, pair: gap.pair.clone() },
            None => SimulationError::Stalled { time: self.now.time },
        }
    }
}

/// The factor on a step that used this share of the allowed `error`.
fn change(error: f64) -> f64 {
    (CAUTION * error.powf(-ORDER.recip())).clamp(LEAST_RATIO, GREATEST_RATIO)
}
