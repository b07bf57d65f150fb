//! Where all the boundaries are at one time, and how much room they have.

use crate::geometry::{Approach, Domain, DomainError, Shape};
use crate::{Boundary, Problem};
use nalgebra::SMatrix;
use std::collections::HashMap;

/// A gap counts as narrow below this share of a body's size.
const NARROW: f64 = 0.125;
/// Below this share of the smaller boundary's size, a gap is too narrow for any solve.
const NARROWEST: f64 = 1e-9;
/// Between two arrangements that are checked, a body moves by at most this share of its thickness, or else by less
/// than its gaps. To pass through anything it would have to overlap it for far longer.
const STRIDE: f64 = 1.0 / 16.0;

/// The narrowest gap beside a boundary that moves.
#[derive(Clone)]
pub(super) struct Gap {
    pub(super) pair: [String; 2],
    /// A lower bound, within a factor of two unless it is closed.
    pub(super) width: f64,
    /// The size of the smaller of the two.
    size: f64,
    /// Whether it is too narrow for any solve, or about to be lost in rounding.
    pub(super) is_closed: bool,
}

impl Gap {
    pub(super) fn is_narrow(&self) -> bool {
        self.width < NARROW * self.size
    }
}

/// A problem whose boundaries are known to be apart.
#[derive(Clone)]
pub(super) struct Arrangement<const D: usize> {
    pub(super) problem: Problem<D>,
    domain: Domain<D>,
    /// For each boundary, the most that a point of it has moved since the arrangement that this one follows.
    travels: Vec<f64>,
}

impl<const D: usize> Arrangement<D> {
    pub(super) fn new(problem: Problem<D>) -> Result<Self, DomainError> {
        let domain = domain(&problem, None)?;
        Ok(Self { travels: vec![0.0; problem.boundaries().len()], problem, domain })
    }

    /// The arrangement of `problem`, which comes after this one.
    pub(super) fn followed_by(&self, problem: Problem<D>) -> Result<Self, DomainError> {
        if problem.is_exterior() != self.problem.is_exterior() {
            return Self::new(problem);
        }
        let domain = domain(&problem, Some(&self.domain))?;
        let before =
            HashMap::<_, _>::from_iter(self.problem.boundaries().iter().map(|old| (old.name(), old.shape())));
        let travel = |new: &Boundary<D>| before.get(new.name()).map_or(0.0, |old| travel(old, new.shape()));
        Ok(Self { travels: problem.boundaries().iter().map(travel).collect(), problem, domain })
    }

    /// Whether nothing can have passed through anything else since the arrangement that this one follows.
    pub(super) fn is_safely_reached(&self) -> bool {
        let has_moved = |boundary: usize| self.travels.get(boundary).is_some_and(|&travel| travel > 0.0);
        let movers = self.domain.components().iter().filter(|body| has_moved(body.boundary));
        let thickness = movers.map(|body| body.inner_point().1).fold(f64::INFINITY, f64::min);
        let farthest = self.farthest_travel();
        farthest <= STRIDE * thickness || self.domain.pair_within(2.0 * farthest, has_moved).is_none()
    }

    pub(super) fn farthest_travel(&self) -> f64 {
        self.travels.iter().copied().fold(0.0, f64::max)
    }

    /// Where a free body is within a `margin` of another boundary. The places of one pair are a `spacing` apart.
    pub(super) fn approaches(&self, margin: f64, spacing: f64) -> Vec<Approach<D>> {
        let is_free =
            |boundary: usize| self.problem.boundaries().get(boundary).is_some_and(Boundary::is_free);
        self.domain.approaches([margin, spacing], &is_free)
    }

    /// An `approach` of another arrangement, `before`, whose point on one `side` has kept to its boundary, if both are still there.
    pub(super) fn held_on(&self, side: usize, approach: Approach<D>, before: &Self) -> Option<Approach<D>> {
        let place = |old: usize| {
            let is_it = |boundary: &usize| self.name(*boundary) == before.name(old);
            [old].into_iter().chain(0..=self.problem.boundaries().len()).find(is_it)
        };
        let pair = [place(approach.pair[0])?, place(approach.pair[1])?];
        let shapes = before
            .problem
            .boundaries()
            .get(approach.pair[side])
            .zip(self.problem.boundaries().get(pair[side]));
        let motion = shapes.and_then(|(old, new)| old.shape().map_to(new.shape()));
        let point = motion.map_or(approach.points[side], |motion| motion.point(approach.points[side]));
        Some(self.domain.across(pair, side, point))
    }

    /// What some `approaches` of another arrangement, `before`, have become, a `spacing` apart. Each slides to the least distance.
    /// It also stays on either side, as the corner of a face that lies flat must.
    pub(super) fn followed(
        &self,
        approaches: &[Approach<D>],
        before: &Self,
        spacing: f64,
    ) -> Vec<Approach<D>> {
        let (mut held, mut all) = (Vec::new(), Vec::new());
        for &approach in approaches {
            held.extend((0..2).filter_map(|side| self.held_on(side, approach, before)));
        }
        held.iter().for_each(|&approach| self.domain.descended(approach).add_to(&mut all, spacing));
        held.iter().for_each(|approach| approach.add_to(&mut all, spacing));
        all
    }

    /// The names of a `pair` of boundaries.
    pub(super) fn names(&self, pair: [usize; 2]) -> [String; 2] {
        pair.map(|boundary| self.name(boundary).unwrap_or_default().into())
    }

    /// The name of a boundary. The plane comes after them.
    fn name(&self, boundary: usize) -> Option<&str> {
        let boundaries = self.problem.boundaries();
        boundaries
            .get(boundary)
            .map(Boundary::name)
            .or(self.problem.plane_name().filter(|_| boundary == boundaries.len()))
    }

    /// Whether the pair that has `gap` at a later time has more than `factor` times that room here.
    pub(super) fn is_roomier(&self, gap: &Gap, factor: f64) -> bool {
        let (count, margin) = (self.problem.boundaries().len(), factor * gap.width);
        let is_of_pair =
            |boundary: usize| self.name(boundary).is_some_and(|own| gap.pair.iter().any(|name| name == own));
        margin < NARROW * gap.size
            && (0..=count).filter(|&boundary| is_of_pair(boundary)).count() == 2
            && self.domain.pair_within(margin, is_of_pair).is_none()
    }

    /// The narrowest gap beside a boundary that is free or has moved, unless all are wide.
    pub(super) fn gap(&self) -> Option<Gap> {
        let boundaries = self.problem.boundaries();
        let moves = |boundary: usize| {
            boundary < boundaries.len() && (boundaries[boundary].is_free() || self.travels[boundary] > 0.0)
        };
        let movers = self.domain.components().iter().filter(|body| moves(body.boundary));
        let mut width = NARROW * movers.map(|body| body.bounds().size()).reduce(f64::max)?;
        let mut pair = self.domain.pair_within(width, moves)?;
        loop {
            width /= 2.0;
            let [first, second] = pair
                .map(|boundary| boundaries.get(boundary).unwrap_or(&boundaries[pair[0]]).shape().bounds());
            let size = first.size().min(second.size());
            let is_closed = width < (NARROWEST * size).max(16.0 * first.union(&second).resolution());
            match self.domain.pair_within(width, moves).filter(|_| !is_closed) {
                Some(nearer) => pair = nearer,
                None => {
                    return Some(Gap { pair: self.names(pair), width, size, is_closed });
                }
            }
        }
    }
}

/// The domain of `problem`, in the user's units.
fn domain<const D: usize>(problem: &Problem<D>, known: Option<&Domain<D>>) -> Result<Domain<D>, DomainError> {
    let shapes = problem.boundaries().iter().map(|boundary| (boundary.name(), boundary.shape().clone()));
    problem.domain(&Vec::from_iter(shapes), &|&point| point, known)
}

/// The most that a point moves from one shape to the other. A change that is not affine shows in their bounds.
fn travel<const D: usize>(from: &Shape<D>, to: &Shape<D>) -> f64 {
    if from == to {
        return 0.0;
    }
    let (old, new) = (from.bounds(), to.bounds());
    let radius = (old.max - from.centroid()).sup(&(from.centroid() - old.min)).norm();
    let unit = from.map().linear.amax();
    let inverse = (from.map().linear / unit).try_inverse().unwrap_or_else(SMatrix::identity);
    let strain = ((to.map().linear - from.map().linear) / unit * inverse).norm();
    let affine = (to.centroid() - from.centroid()).norm() + strain * radius;
    affine.max((new.min - old.min).norm()).max((new.max - old.max).norm())
}
