//! Where all the boundaries are at one time, and how much room they have.

use crate::geometry::{Domain, DomainError, Shape};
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
        let farthest = self.travels.iter().copied().fold(0.0, f64::max);
        farthest <= STRIDE * thickness || self.domain.pair_within(2.0 * farthest, has_moved).is_none()
    }

    /// The name of a boundary. The plane comes after them.
    fn name(&self, boundary: usize) -> Option<&str> {
        self.problem.boundaries().get(boundary).map(Boundary::name).or(self.problem.plane_name())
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
                    let pair = pair.map(|boundary| self.name(boundary).unwrap_or_default().into());
                    return Some(Gap { pair, width, size, is_closed });
                }
            }
        }
    }
}

/// The domain of `problem`, in the user's units.
fn domain<const D: usize>(problem: &Problem<D>, known: Option<&Domain<D>>) -> Result<Domain<D>, DomainError> {
    let shapes = problem.boundaries().iter().map(|boundary| (boundary.name(), boundary.shape().clone()));
    problem.domain(&Vec::from_iter(shapes), |&point| point, known)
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
