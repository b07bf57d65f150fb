//! The boundaries that are factored apart from the rest, each in its own rest frame.
//!
//! Which those are follows from the problem alone, so that an update still has the bits of a fresh run.

use super::conditions::Conditions;
use super::frame::snapped;
use super::regions::Regions;
use crate::bie::condition::Class;
use crate::bie::problem::{Boundary, Hint};
use crate::geometry::{Affine, Closest, Shape};
use nalgebra::{Point, SMatrix, SVector};
use std::sync::Arc;

/// So many bodies fill their region, and shield each other.
pub(crate) const MANY_BODIES: usize = 16;

/// Across a gap below this share of a body's size, iteration is slow, and the panels change with every move.
const NARROW: f64 = 1.0 / 64.0;
/// The same for a few free bodies in space that are known to move. Their steps are cheap, and they keep their panels for a while.
const NARROW_IN_TIME: f64 = 1.0 / 512.0;

/// About the least number of steps of a mover's lattice across its gap.
const STEPS_PER_GAP: f64 = 4.0;

/// The search for a gap ends with a step that leaves this share of the distance.
const STALLED: f64 = 0.99;

/// A boundary that is factored in its rest frame.
#[derive(Clone)]
pub(crate) struct Mover<const D: usize> {
    /// The boundary alone and at rest. Copies of one shape share it, and so do all its poses.
    pub(crate) at_rest: Arc<Regions<D>>,
    /// The rigid motion from there to where it is.
    pub(crate) pose: Affine<D>,
    /// Panels are chosen as if it lay on a lattice with this step.
    step: f64,
    /// From the nearest point of that lattice to where it is.
    off_lattice: SVector<f64, D>,
}

impl<const D: usize> Mover<D> {
    /// `boundary`, which has had this `turn` from its place `at_rest`, unless its gap to the others is too narrow.
    pub(super) fn new(
        Conditions { regions, boundaries, .. }: &Conditions<D>,
        boundary: usize,
        at_rest: Arc<Regions<D>>,
        turn: SMatrix<f64, D, D>,
    ) -> Option<Self> {
        let size = at_rest.domain.components().iter().map(|body| body.bounds().size()).fold(0.0, f64::max);
        let gap = regions.bodies_of(boundary).map(|body| gap(regions, body, size)).fold(size, f64::min);
        // The slack keeps round gaps, which are common, away from the jumps between powers of two.
        let step = ((gap / STEPS_PER_GAP).log2() + 0.03).floor().exp2();
        let pose = pose(&at_rest, &regions.shapes[boundary], turn);
        let own = &boundaries[boundary];
        let is_in_time = D == 3 && boundaries.len() < MANY_BODIES && own.is_free() && own.hint != Hint::None;
        (gap >= size * if is_in_time { NARROW_IN_TIME } else { NARROW }).then(|| Self {
            at_rest,
            pose,
            step,
            off_lattice: SVector::zeros(),
        })
    }

    /// The same mover, moved a little to where it has this `shape` and this `turn`.
    pub(super) fn moved(&self, shape: &Shape<D>, turn: SMatrix<f64, D, D>) -> Self {
        Self { pose: pose(&self.at_rest, shape, turn), ..self.clone() }
    }
}

/// The movers of a problem.
#[derive(Clone)]
pub(crate) struct Movers<const D: usize> {
    regions: Arc<Regions<D>>,
    /// For each boundary, its mover if it is one.
    pub(super) list: Vec<Option<Mover<D>>>,
}

impl<const D: usize> Movers<D> {
    pub(super) fn none(regions: Arc<Regions<D>>) -> Self {
        Self { list: vec![None; regions.shapes.len()], regions }
    }

    /// Finds how far each is off its lattice. If nothing is still, the lattice goes with the first mover, so that a
    /// motion of all changes no panel.
    pub(super) fn place_lattice(&mut self) {
        let (turn, origin) = match &self.list[0] {
            Some(first) if self.list.iter().all(Option::is_some) && self.regions.mirror_plane().is_none() => {
                (first.pose.linear, self.regions.shapes[0].centroid())
            }
            _ => (SMatrix::identity(), Point::origin()),
        };
        for (mover, shape) in self.list.iter_mut().zip(&self.regions.shapes) {
            let Some(Mover { step, off_lattice, .. }) = mover else { continue };
            *off_lattice = turn * turn.tr_mul(&(shape.centroid() - origin)).map(|x| x - snapped(x, *step));
        }
    }

    pub(crate) fn any(&self) -> bool {
        self.list.iter().any(Option::is_some)
    }

    /// Whether the user has said that one will move. A free body may well be solved only once.
    pub(crate) fn are_marked(&self, conditions: &Conditions<D>) -> bool {
        self.list
            .iter()
            .zip(&conditions.boundaries[..])
            .any(|(mover, own)| mover.is_some() && own.hint != Hint::None)
    }

    pub(crate) fn get(&self, boundary: usize) -> Option<&Mover<D>> {
        self.list[boundary].as_ref()
    }

    /// The mover that `body` is part of, and its index among that one's bodies.
    pub(crate) fn of_body(&self, body: usize) -> Option<(&Mover<D>, usize)> {
        let component = &self.regions.domain.components()[body];
        Some((self.get(component.boundary)?, component.body))
    }

    /// A point well inside `body`, and its distance from it. A mover's is found once.
    pub(crate) fn inner_point(&self, body: usize) -> (Point<f64, D>, f64) {
        let Some((mover, body)) = self.of_body(body) else {
            let hull = self.regions.hull(body);
            return hull.map_or_else(
                || self.regions.domain.components()[body].inner_point(),
                |hull| hull.inner_point,
            );
        };
        let (point, depth) = mover.at_rest.domain.components()[body].inner_point();
        (mover.pose.point(point), depth)
    }

    /// The point of another body that is closest to a `point` of `body`, if one is within about `at_most`.
    ///
    /// It is for choosing panels, and takes each mover to be on a lattice. So most moves change no panel.
    pub(crate) fn neighbour(&self, body: usize, point: Point<f64, D>, at_most: f64) -> Option<Closest<D>> {
        let is_other = |other| other != body && self.regions.keep_apart(body, other);
        let closest = self.regions.domain.closest_among(point, at_most, is_other)?;
        let shift = self.off_lattice(closest.component) - self.off_lattice(body);
        if shift == SVector::<f64, D>::zeros() {
            return Some(closest);
        }
        let closest = self.regions.domain.closest_on(closest.component, point + shift, f64::INFINITY)?;
        Some(Closest { point: closest.point - shift, ..closest })
    }

    /// The size of the body that has that [`neighbour`](Self::neighbour), or infinity if there is none.
    pub(crate) fn neighbour_size(&self, body: usize, point: Point<f64, D>) -> f64 {
        let size = |closest: Closest<D>| self.regions.domain.components()[closest.component].bounds().size();
        self.neighbour(body, point, f64::INFINITY).map_or(f64::INFINITY, size)
    }

    /// The distance to that [`neighbour`](Self::neighbour) or to the plane, or else `at_most`.
    pub(crate) fn clearance(&self, body: usize, point: Point<f64, D>, at_most: f64) -> f64 {
        self.neighbour(body, point, at_most).map_or(at_most, |closest| closest.distance).min(
            self.regions
                .plane_beside(body)
                .map_or(f64::INFINITY, |plane| plane.height(&(point - self.off_lattice(body)))),
        )
    }

    /// From where `body` is taken to be for choosing panels, to where it is.
    pub(crate) fn off_lattice(&self, body: usize) -> SVector<f64, D> {
        self.of_body(body).map_or(SVector::zeros(), |(mover, _)| mover.off_lattice)
    }
}

/// For each boundary, whether it is worth treating as a mover, and can be solved alone.
pub(super) fn candidates<const D: usize>(conditions: &Conditions<D>) -> Vec<bool> {
    let Conditions { boundaries, regions, .. } = conditions;
    // A few curves with given nodes have small boxes up to the root, and their exact update is cheaper. Many
    // driven bodies shield each other, which in the plane takes more iterations than it saves.
    let are_boxes_small = D == 2
        && boundaries.len() < MANY_BODIES
        && boundaries.iter().all(|boundary| boundary.nodes.is_some());
    let is_driven = |boundary: &&Boundary<D>| boundary.hint == Hint::Movable && !boundary.is_free();
    let are_too_many = D == 2 && boundaries.iter().filter(is_driven).count() >= MANY_BODIES;
    // The gauge of an open hole couples all bodies.
    let is_inseparable = (0..regions.numbers.len()).any(|body| conditions.is_open_hole(body));
    let mut candidates = Vec::new();
    for (index, boundary) in boundaries.iter().enumerate() {
        let is_wanted = match boundary.hint {
            _ if is_inseparable
                || regions.is_joined(index)
                || regions.bodies_of(index).any(|body| regions.is_cut(body)) =>
            {
                false
            }
            Hint::Moving(moving) => moving,
            _ if boundary.is_free() => !are_boxes_small,
            hint => hint == Hint::Movable && !are_boxes_small && !are_too_many,
        };
        // Alone, such an outer wall would have a compatibility condition on its data that it lacks here.
        let needs_others = conditions.class(index) == Class::General
            || (conditions.kind(index).fixes_flow && !conditions.fixes_every_flow);
        candidates.push(is_wanted && !(needs_others && regions.is_outer(index)));
    }
    candidates
}

/// The rigid motion with this `turn` that takes the one shape `at_rest` to `shape`.
fn pose<const D: usize>(at_rest: &Regions<D>, shape: &Shape<D>, turn: SMatrix<f64, D, D>) -> Affine<D> {
    Affine { linear: turn, offset: shape.map().offset - turn * at_rest.shapes[0].map().offset }
}

/// About the distance from `body` to the other boundaries and any plane, or `at_most`, by projecting from one to the other in turn.
fn gap<const D: usize>(regions: &Regions<D>, body: usize, at_most: f64) -> f64 {
    let (domain, bounds) = (&regions.domain, regions.domain.components()[body].bounds());
    let is_other = |other: usize| regions.boundary_of(other) != regions.boundary_of(body);
    let step = |point: Point<f64, D>| {
        let own = domain.closest_on(body, point, f64::INFINITY)?;
        domain.closest_among(own.point, at_most, is_other)
    };
    let descend =
        |start| std::iter::successors(step(bounds.scattered(start)), |other| step(other.point)).nth(2);
    let height = regions
        .plane_beside(body)
        .map_or(at_most, |plane| plane.height(&plane.extremes(&domain.components()[body])[0]));
    let mut gap = height.min(at_most);
    for mut other in (0..16).filter_map(descend) {
        // Between round bodies that all but touch, the distance falls only as the inverse of the number of steps.
        while let Some(nearer) = step(other.point).filter(|next| next.distance < STALLED * other.distance) {
            other = nearer;
        }
        gap = gap.min(other.distance);
    }
    gap
}
