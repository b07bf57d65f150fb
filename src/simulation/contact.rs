//! Frictionless contact, which keeps free bodies a given gap from each other and from walls.
//!
//! Where two are that close, a force `λ ≥ 0` acts along the line between them, and only as far as it must. With `d` for their
//! distance, and `d₀` for that at which they are held,
//!
//! ```text
//! d' + (d - d₀) / h ≥ 0,      λ (d' + (d - d₀) / h) = 0.
//! ```
//!
//! The second term undoes the errors of earlier steps over the duration `h` of this one, so it makes nothing stiff. Velocities are
//! linear in the forces, so each contact that presses costs one more solve, with no new factors.
//!
//! Contacts begin only between steps: a step in which two bodies come too close is taken again, to end where they meet.

use super::arrangement::Arrangement;
use super::bodies::Bodies;
use super::rigid::{Twist, reach, wrench};
use crate::geometry::Approach;
use crate::{Equation, Error, Problem, Solver};

/// Gauss and Seidel's sweeps end after so many, or once no rate changes by more than this share of the greatest.
const MOST_SWEEPS: usize = 10_000;
const SETTLED: f64 = 1e-13;

/// A response is measured with a force so many times larger than lubrication would need, so that it stands clear of the rest.
const TRIAL_FORCE: f64 = 1e3;

/// The distances at which contact acts.
#[derive(Clone, Copy)]
pub(super) struct Clearance {
    pub(super) gap: f64,
    /// The error that a step may make in it.
    pub(super) slack: f64,
}

impl Clearance {
    /// No contact begins closer than this,
    pub(super) fn least(self) -> f64 {
        self.gap + self.slack
    }

    /// each is held at this,
    fn held(self) -> f64 {
        self.gap + 2.0 * self.slack
    }

    /// and it ends beyond this.
    pub(super) fn most(self) -> f64 {
        self.gap + 3.0 * self.slack
    }

    /// Two places on one body are one contact if they are this close. Their distances from a corner then differ by the slack.
    pub(super) fn spacing(self) -> f64 {
        (2.0 * self.gap * self.slack).sqrt()
    }
}

#[derive(Clone)]
struct Contact<const D: usize> {
    at: Approach<D>,
    /// The place of each of the two among the free bodies, if it is one, and its load for a unit force.
    loads: [Option<(usize, Twist)>; 2],
    /// How fast the distance grows because a boundary is driven.
    drift: f64,
    /// The velocities that a unit force gives all the free bodies, once the contact has pressed.
    response: Option<Vec<Twist>>,
    force: f64,
}

impl<const D: usize> Contact<D> {
    /// How fast these `velocities` make its distance grow.
    fn rate(&self, velocities: &[Twist]) -> f64 {
        self.loads.iter().flatten().map(|(place, load)| load.dot(&velocities[*place])).sum()
    }
}

/// The contacts of one solved arrangement.
#[derive(Clone)]
pub(super) struct Contacts<const D: usize> {
    list: Vec<Contact<D>>,
    /// Those of the free bodies without any contact.
    free_velocities: Vec<Twist>,
}

impl<const D: usize> Contacts<D> {
    pub(super) fn none(free_velocities: Vec<Twist>) -> Self {
        Self { list: Vec::new(), free_velocities }
    }

    pub(super) fn places(&self) -> Vec<Approach<D>> {
        self.list.iter().map(|contact| contact.at).collect()
    }

    /// Makes them those at some `places` of an `arrangement`. `later` is the same after a short time, in which only the driven
    /// boundaries have moved.
    pub(super) fn move_to(
        &mut self,
        places: Vec<Approach<D>>,
        (bodies, arrangement): (&Bodies<D>, &Arrangement<D>),
        later: Option<&(f64, Arrangement<D>)>,
    ) {
        let (known, boundaries) = (std::mem::take(&mut self.list), arrangement.problem.boundaries());
        for at in places {
            let load = |side: usize| {
                let body = boundaries.get(at.pair[side]).filter(|body| body.is_free())?;
                let push = (at.points[side] - at.points[1 - side]) / at.distance();
                Some((
                    bodies.place_named(body.name())?,
                    wrench(push, at.points[side] - body.shape().centroid()),
                ))
            };
            let loads = [load(0), load(1)];
            let side = usize::from(loads[0].is_none());
            let drift = later.filter(|_| loads[1 - side].is_none()).and_then(|(delay, later)| {
                let [now, then] = [arrangement, later].map(|own| own.held_on(side, at, arrangement));
                Some((then?.distance() - now?.distance()) / delay)
            });
            let same = known.iter().find(|own| (own.at.pair, own.at.points) == (at.pair, at.points));
            let response = same.and_then(|own| own.response.clone());
            self.list.push(Contact { at, loads, drift: drift.unwrap_or(0.0), response, force: 0.0 });
        }
    }

    /// The velocities under the forces of contact, which are found. Errors in the distances are undone at this `rate`. `solver` is
    /// that of `problem`, and `solves` counts its forks.
    pub(super) fn velocities(
        &mut self,
        (clearance, rate): (Clearance, f64),
        (bodies, problem, solver): (&Bodies<D>, &Problem<D>, &Solver<D>),
        solves: &mut usize,
    ) -> Result<Vec<Twist>, Error> {
        let leeways = Vec::from_iter(
            self.list.iter().map(|contact| contact.drift + rate * (contact.at.distance() - clearance.held())),
        );
        loop {
            let velocities = self.relax(&leeways);
            let closing = |index: usize| -self.list[index].rate(&velocities) - leeways[index];
            let unknown = (0..self.list.len())
                .filter(|&index| self.list[index].response.is_none() && closing(index) > 0.0);
            let Some(index) = unknown.max_by(|&a, &b| closing(a).total_cmp(&closing(b))) else {
                return Ok(velocities);
            };
            let speeds =
                self.free_velocities.iter().zip(&bodies.radii).map(|(own, &radius)| reach(own, radius));
            let force = trial_force(problem, bodies, clearance.gap) * speeds.fold(closing(index), f64::max);
            let pushed = solver.fork(&loaded(problem, &[Contact { force, ..self.list[index].clone() }]))?;
            let changes = bodies.velocities(pushed.solution()).into_iter().zip(&self.free_velocities);
            self.list[index].response = Some(changes.map(|(pushed, free)| (pushed - free) / force).collect());
            *solves += 1;
        }
    }

    /// Finds the forces of the contacts whose responses are known, so that none closes faster than its `leeways` allow, by
    /// projected Gauss-Seidel. It returns the velocities.
    fn relax(&mut self, leeways: &[f64]) -> Vec<Twist> {
        let (mut velocities, mut greatest) = (self.free_velocities.clone(), 0.0f64);
        self.list.iter_mut().for_each(|contact| contact.force = 0.0);
        for _ in 0..MOST_SWEEPS {
            let mut most = 0.0f64;
            for (contact, leeway) in self.list.iter_mut().zip(leeways) {
                let Some(response) = &contact.response else { continue };
                let mobility = contact.rate(response).max(f64::MIN_POSITIVE);
                let change = (-(contact.rate(&velocities) + leeway) / mobility).max(-contact.force);
                velocities
                    .iter_mut()
                    .zip(response)
                    .for_each(|(velocity, response)| *velocity += response * change);
                (contact.force, most) = (contact.force + change, most.max(change.abs() * mobility));
            }
            greatest = greatest.max(most);
            if most <= SETTLED * greatest {
                break;
            }
        }
        velocities
    }

    /// `problem` with their forces, if there are any.
    pub(super) fn applied_to(&self, problem: &Problem<D>) -> Option<Problem<D>> {
        self.list.iter().any(|contact| contact.force > 0.0).then(|| loaded(problem, &self.list))
    }
}

fn loaded<const D: usize>(problem: &Problem<D>, contacts: &[Contact<D>]) -> Problem<D> {
    let mut problem = problem.clone();
    for contact in contacts {
        for (boundary, load) in contact.at.pair.into_iter().zip(contact.loads) {
            let Some((_, load)) = load else { continue };
            let load = load * contact.force;
            problem.boundaries_mut()[boundary].add_load([load.xyz(), load.fixed_rows::<3>(3).into()]);
        }
    }
    problem
}

/// Far more than closes such a `gap` at unit speed. Between flat faces, the worst case, that goes as its inverse cube.
fn trial_force<const D: usize>(problem: &Problem<D>, bodies: &Bodies<D>, gap: f64) -> f64 {
    let viscosity = if let Equation::Stokes { viscosity } = problem.equation() { viscosity } else { 1.0 };
    let radius = bodies.radii.iter().copied().fold(gap, f64::max);
    TRIAL_FORCE * viscosity * radius.powi(D as i32 - 2) * (radius / gap).powi(3)
}
