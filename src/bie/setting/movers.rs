//! Which boundaries are factored apart from the rest, each in its own frame.
//!
//! That follows from the problem alone, so that an update still has the bits of a fresh run.

use super::checked::Setting;
use super::frame::snapped;
use crate::bie::condition::Kind;
use crate::bie::error::Error;
use crate::bie::matrix::fingerprint;
use crate::bie::memo::Memo;
use crate::bie::problem::{Boundary, Hint, Problem};
use crate::geometry::{Affine, Closest, Shape};
use nalgebra::{Point, SMatrix, SVector};
use std::sync::Arc;

/// So many bodies fill their region, and shield each other.
pub(crate) const MANY_BODIES: usize = 16;

/// Across a gap below this share of a body's size, iteration is slow, and the panels change with every move.
const NARROW: f64 = 1.0 / 64.0;

/// About the least number of steps of a mover's lattice across its gap.
const STEPS_PER_GAP: f64 = 4.0;

/// A boundary that is factored in its own frame.
#[derive(Clone)]
pub(crate) struct Mover<const D: usize> {
    /// The boundary alone and at rest. Copies of one shape share it, and so do all its poses.
    pub(crate) home: Arc<Setting<D>>,
    /// From there to where it is.
    pub(crate) pose: Affine<D>,
    /// Panels are chosen as if it lay on a lattice with this step.
    step: f64,
    /// From the nearest point of that lattice to where it is.
    off_lattice: SVector<f64, D>,
}

/// All that a mover's home depends on.
#[derive(Clone, PartialEq)]
pub(super) struct HomeKey<const D: usize> {
    at_rest: Shape<D>,
    is_outer: bool,
    kind: Kind,
    nodes: Option<usize>,
    refine: bool,
    crowd: usize,
}

pub(super) type Homes<const D: usize> = Memo<HomeKey<D>, Arc<Setting<D>>>;

impl<const D: usize> Setting<D> {
    /// The mover that `body` is part of, and its index in that one's home.
    pub(crate) fn mover_of(&self, body: usize) -> Option<(&Mover<D>, usize)> {
        let component = &self.domain.components()[body];
        Some((self.movers[component.boundary].as_ref()?, component.body))
    }

    pub(crate) fn has_movers(&self) -> bool {
        self.movers.iter().any(Option::is_some)
    }

    /// The same problem, with all its boundaries factored together.
    pub(crate) fn without_movers(&self) -> Self {
        Self { movers: vec![None; self.movers.len()], ..self.clone() }
    }

    /// The boundaries that are `wanted`, if there are any, as a problem of their own.
    pub(crate) fn among(&self, wanted: impl Fn(usize) -> bool) -> Result<Option<Self>, Error> {
        let bodies =
            || self.domain.components().iter().zip(&self.numbers).filter(|(body, _)| wanted(body.boundary));
        let boundaries = (0..self.boundaries.len()).filter(|&boundary| wanted(boundary));
        let problem = Problem {
            is_exterior: bodies().all(|(body, _)| !body.is_outer),
            boundaries: boundaries.map(|boundary| self.boundaries[boundary].clone()).collect(),
            ..Problem::interior(self.equation)
        };
        let known = Some(&self.domain).filter(|_| problem.is_exterior == self.is_exterior);
        let part =
            bodies().next().map(|_| Self::in_frame(&problem, self.frame, &self.options, &self.ledger, known));
        let (numbers, crowd, fixes_every_flow) =
            (bodies().map(|(_, &number)| number).collect(), self.crowd, self.fixes_every_flow);
        Ok(part.transpose()?.map(|part| Self { numbers, crowd, fixes_every_flow, ..part }))
    }

    /// A point well inside `body`, and its distance from it. A mover's is found once.
    pub(crate) fn inner_point(&self, body: usize) -> (Point<f64, D>, f64) {
        let Some((mover, body)) = self.mover_of(body) else {
            return self.domain.components()[body].inner_point();
        };
        let (point, depth) = mover.home.inner_point(body);
        (mover.pose.point(point), depth)
    }

    /// The point of another body that is closest to a `point` of `body`, if one is within about `at_most`.
    ///
    /// It is for choosing panels, and takes each mover to be on a lattice. So most moves change no panel.
    pub(crate) fn neighbour(&self, body: usize, point: Point<f64, D>, at_most: f64) -> Option<Closest<D>> {
        let closest = self
            .domain
            .closest_among(point, at_most, |other| other != body && self.keep_apart(body, other))?;
        let shift = self.off_lattice(closest.component) - self.off_lattice(body);
        if shift == SVector::<f64, D>::zeros() {
            return Some(closest);
        }
        let closest = self.domain.closest_on(closest.component, point + shift, f64::INFINITY)?;
        Some(Closest { point: closest.point - shift, ..closest })
    }

    /// Whether there is a gap between two bodies. Interfaces in the plane may cross and follow other curves.
    pub(crate) fn keep_apart(&self, first: usize, second: usize) -> bool {
        D == 3 || [first, second].iter().all(|&body| !self.domain.components()[body].is_interface)
    }

    /// The distance to that [`neighbour`](Self::neighbour) or to the plane, or else `at_most`.
    pub(crate) fn room(&self, body: usize, point: Point<f64, D>, at_most: f64) -> f64 {
        self.neighbour(body, point, at_most)
            .map_or(at_most, |closest| closest.distance)
            .min(self.domain.height(&point))
    }

    /// From where `body` is taken to be for choosing panels, to where it is.
    pub(crate) fn off_lattice(&self, body: usize) -> SVector<f64, D> {
        self.mover_of(body).map_or(SVector::zeros(), |(mover, _)| mover.off_lattice)
    }

    pub(super) fn find_movers(&self) -> Result<Vec<Option<Mover<D>>>, Error> {
        // A few curves with given nodes have small boxes up to the root, and their exact update is cheaper. Many
        // driven bodies shield each other, which in the plane takes more iterations than it saves.
        let are_boxes_small = D == 2
            && self.boundaries.len() < MANY_BODIES
            && self.boundaries.iter().all(|boundary| boundary.nodes.is_some());
        let is_driven = |boundary: &&Boundary<D>| boundary.hint == Hint::Movable && !boundary.is_free();
        let are_too_many = D == 2 && self.boundaries.iter().filter(is_driven).count() >= MANY_BODIES;
        // Images and materials make a body's own entries depend on its place, and some borders reach everywhere.
        let is_inseparable = self.plane.is_some()
            || self.may_float
            || (0..self.boundaries.len()).any(|boundary| self.floats_widely(boundary))
            || (0..self.numbers.len()).any(|body| self.is_open_hole(body));
        let is_wanted = |boundary: &Boundary<D>| match boundary.hint {
            _ if is_inseparable || !boundary.parts.is_empty() => false,
            Hint::Moving(moving) => moving,
            _ if boundary.is_free() => !are_boxes_small,
            hint => hint == Hint::Movable && !are_boxes_small && !are_too_many,
        };
        let movers = self.options.parallelism.map(self.boundaries.iter().enumerate(), |(index, boundary)| {
            if is_wanted(boundary) { self.mover(index) } else { Ok(None) }
        });
        let mut movers = movers.into_iter().collect::<Result<Vec<_>, _>>()?;
        // With nothing still the lattice goes with the first mover, so that a motion of all changes no panel.
        let (turn, origin) = match &movers[0] {
            Some(first) if movers.iter().all(Option::is_some) => {
                (first.pose.linear, self.shapes[0].centroid())
            }
            _ => (SMatrix::identity(), Point::origin()),
        };
        for (mover, shape) in movers.iter_mut().zip(&self.shapes) {
            let Some(Mover { step, off_lattice, .. }) = mover else { continue };
            *off_lattice = turn * turn.tr_mul(&(shape.centroid() - origin)).map(|x| x - snapped(x, *step));
        }
        Ok(movers)
    }

    /// `boundary` as a mover, unless its gap to the others is too narrow, or it cannot be solved alone.
    fn mover(&self, boundary: usize) -> Result<Option<Mover<D>>, Error> {
        let (given, shape, kind) = (&self.boundaries[boundary], &self.shapes[boundary], self.kind(boundary));
        let is_outer = self.is_outer(boundary);
        // Alone, such a wall would have a balance that it lacks here.
        if is_outer && (kind.is_direct || (kind.fixes_flow && !self.fixes_every_flow())) {
            return Ok(None);
        }
        let (at_rest, turn) = given.shape.at_rest();
        let bucket = fingerprint(at_rest.map().linear.iter().copied().chain([at_rest.enclosed()]));
        let key =
            HomeKey { at_rest, is_outer, kind, nodes: given.nodes, refine: given.refine, crowd: self.crowd };
        let home = self.homes.get(bucket, key, |key| self.home(given, key))?;
        let size = home.domain.components().iter().map(|body| body.bounds().size()).fold(0.0, f64::max);
        let gap = self.bodies_of(boundary).map(|body| self.gap(body, size)).fold(size, f64::min);
        // The slack keeps round gaps, which are common, away from the jumps between powers of two.
        let step = ((gap / STEPS_PER_GAP).log2() + 0.03).floor().exp2();
        Ok((gap >= NARROW * size).then(|| Mover {
            pose: home.pose_of(shape, turn),
            step,
            off_lattice: SVector::zeros(),
            home,
        }))
    }

    /// The setting of `boundary` alone and at rest.
    fn home(&self, boundary: &Boundary<D>, key: &HomeKey<D>) -> Result<Arc<Self>, Error> {
        let alone = Boundary { shape: key.at_rest.clone(), ..boundary.clone() };
        let problem =
            Problem { is_exterior: !key.is_outer, ..Problem::interior(self.equation) }.boundary(alone);
        let home = Self::in_frame(&problem, self.frame.centred(), &self.options, &self.ledger, None)?;
        Ok(Arc::new(Self { numbers: (0..home.numbers.len() as u32).collect(), crowd: key.crowd, ..home }))
    }

    /// The rigid motion with this `turn` that takes the shape of a home to `shape`.
    pub(super) fn pose_of(&self, shape: &Shape<D>, turn: SMatrix<f64, D, D>) -> Affine<D> {
        Affine { linear: turn, offset: shape.map().offset - turn * self.shapes[0].map().offset }
    }

    /// About the distance from `body` to the other boundaries, or `at_most`, by projecting from one to the other in turn.
    fn gap(&self, body: usize, at_most: f64) -> f64 {
        let (domain, bounds) = (&self.domain, self.domain.components()[body].bounds());
        let is_other = |other: usize| self.boundary_of(other) != self.boundary_of(body);
        let step = |point: Point<f64, D>| {
            let own = domain.closest_on(body, point, f64::INFINITY)?;
            domain.closest_among(own.point, at_most, is_other)
        };
        let descend =
            |start| std::iter::successors(step(bounds.scattered(start)), |other| step(other.point)).nth(2);
        (0..16).filter_map(descend).map(|other| other.distance).fold(at_most, f64::min)
    }
}
