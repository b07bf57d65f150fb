//! Polynomial interpolation on a cluster's box.

use super::bounds::Bounds;
use super::cut::Member;
use super::kernel::{Tuple, add_lanes};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use nalgebra::{Point, SVector};
use std::f64::consts::{E, PI};

/// A grid stands in for its box at this many half-diagonals from the centre, and beyond.
pub(super) const SEPARATION: f64 = 2.25;

/// Few pairs are as close as `SEPARATION` allows, so a sum is about this much better than the bound for one.
const SLACK: f64 = 8.0;

/// What decides the degree of a grid.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    pub(super) tolerance: f64,
    pub(super) wavenumber: f64,
}

impl Accuracy {
    /// The number of Chebyshev points along a side of half-length `half` in a box of half-diagonal `radius`.
    ///
    /// The error of n points falls as rho^-n, where rho is the sum of the semi-axes, in units of `half`, of
    /// the largest ellipse about the side on which the kernel is analytic. The nearest singularity lies
    /// either in line with an edge of the box or abreast of its middle. A wave adds an error of about
    /// (e k `half` / 2 n)^n.
    fn points_along(self, half: f64, radius: f64) -> usize {
        if half <= self.tolerance * radius {
            return 1;
        }
        let (far, edge) = (SEPARATION * radius / half, ((radius / half).powi(2) - 1.0).max(0.0).sqrt());
        let rate = (far * far - edge * edge).sqrt().acosh().min((far - edge).asinh());
        let phase = self.wavenumber * half;
        let mut count = (-(SLACK * self.tolerance).ln() / rate + phase).ceil().max(1.0) as usize;
        while (E * phase / (2.0 * count as f64)).powf(count as f64) > self.tolerance {
            count += 1;
        }
        count
    }
}

/// A tensor product of Chebyshev points. The last axis runs slowest.
pub(super) struct Grid<'a, const D: usize> {
    bounds: &'a Bounds<D>,
    sides: [Side; D],
}

impl<'a, const D: usize> Grid<'a, D> {
    /// The grid that meets `accuracy` on `bounds`, if it has fewer points than `limit`.
    pub(super) fn new(bounds: &'a Bounds<D>, accuracy: Accuracy, limit: usize) -> Option<Self> {
        let counts: [_; D] =
            std::array::from_fn(|axis| accuracy.points_along(bounds.half_sides[axis], bounds.radius()));
        let size = counts.into_iter().fold(1, usize::saturating_mul);
        (size < limit).then(|| Self { bounds, sides: counts.map(Side::new) })
    }

    pub(super) fn size(&self) -> usize {
        self.sides.iter().map(|side| side.nodes.len()).product()
    }

    /// The grid's points, relative to the centre of the box.
    pub(super) fn offsets(&self) -> Vec<Point<f64, D>> {
        let mut offsets = vec![Point::origin()];
        for (axis, side) in self.sides.iter().enumerate() {
            let half = self.bounds.axes.row(axis).transpose() * self.bounds.half_sides[axis];
            offsets =
                side.nodes.iter().flat_map(|&node| offsets.iter().map(move |p| p + half * node)).collect();
        }
        offsets
    }

    /// Strengths at the grid's points with the far field of `members`, the i-th of which has `strength(i)`.
    pub(super) fn spread<S: Tuple<f64>, Wide: Tuple<Lanes>>(
        &self,
        members: &[Member<D>],
        strength: impl Fn(usize) -> S,
    ) -> Vec<S> {
        let mut totals = vec![Wide::zero(); self.size()];
        let mut weights = Weights::new(self);
        dispatch(
            #[inline(always)]
            || {
                for (batch, members) in members.chunks(Lanes::WIDTH).enumerate() {
                    let mut strengths = Wide::zero();
                    for lane in 0..members.len() {
                        let strength = strength(batch * Lanes::WIDTH + lane);
                        for index in 0..S::LEN {
                            strengths.at_mut(index).0[lane] = strength.at(index);
                        }
                    }
                    for (total, &weight) in totals.iter_mut().zip(weights.at(members)) {
                        for index in 0..S::LEN {
                            *total.at_mut(index) += weight * strengths.at(index);
                        }
                        keep_lanes_whole();
                    }
                }
            },
        );
        totals.iter().map(|total| S::from_fn(|index| total.at(index).0.iter().sum())).collect()
    }

    /// Adds to the `fields` at `members` the polynomial that takes `values` at the grid's points.
    pub(super) fn interpolate<F: Tuple<f64>, Wide: Tuple<Lanes>>(
        &self,
        values: &[F],
        members: &[Member<D>],
        fields: &mut [F],
    ) {
        let mut weights = Weights::new(self);
        dispatch(
            #[inline(always)]
            || {
                for (members, fields) in members.chunks(Lanes::WIDTH).zip(fields.chunks_mut(Lanes::WIDTH)) {
                    let mut total = Wide::zero();
                    for (value, &weight) in values.iter().zip(weights.at(members)) {
                        for index in 0..F::LEN {
                            *total.at_mut(index) += weight * value.at(index);
                        }
                        keep_lanes_whole();
                    }
                    add_lanes(fields, &total);
                }
            },
        );
    }
}

/// The coordinates of up to eight vectors. Spare lanes repeat the last.
#[inline(always)]
pub(super) fn gather<const D: usize>(count: usize, vector: impl Fn(usize) -> SVector<f64, D>) -> [Lanes; D] {
    let mut coordinates = [Lanes::default(); D];
    for lane in 0..Lanes::WIDTH {
        for (lanes, &value) in coordinates.iter_mut().zip(&vector(lane.min(count - 1))) {
            lanes.0[lane] = value;
        }
    }
    coordinates
}

/// Chebyshev points in [-1, 1].
struct Side {
    nodes: Vec<f64>,
    /// The leading coefficient of each node's Lagrange polynomial.
    leading: Vec<f64>,
}

impl Side {
    fn new(count: usize) -> Self {
        let nodes: Vec<_> = (0..count).map(|k| (PI * (k as f64 + 0.5) / count as f64).cos()).collect();
        let gaps = |k: usize| (0..count).filter(|&j| j != k).map(|j| nodes[k] - nodes[j]).product::<f64>();
        Self { leading: (0..count).map(|k| gaps(k).recip()).collect(), nodes }
    }

    /// The Lagrange polynomials at `x`, as products of the factors before and after each node.
    #[inline(always)]
    fn basis(&self, x: Lanes, values: &mut [Lanes]) {
        let mut product = Lanes::splat(1.0);
        for (k, value) in values.iter_mut().enumerate() {
            *value = product * self.leading[k];
            product *= x - self.nodes[k];
            keep_lanes_whole();
        }
        product = Lanes::splat(1.0);
        for (k, value) in values.iter_mut().enumerate().rev() {
            *value *= product;
            product *= x - self.nodes[k];
            keep_lanes_whole();
        }
    }
}

/// Room for the weight of each point of a grid at eight positions.
struct Weights<'a, const D: usize> {
    grid: &'a Grid<'a, D>,
    basis: Vec<Lanes>,
    products: Vec<Lanes>,
}

impl<'a, const D: usize> Weights<'a, D> {
    fn new(grid: &'a Grid<'a, D>) -> Self {
        let room = vec![Lanes::default(); grid.size()];
        Self { grid, basis: room.clone(), products: room }
    }

    #[inline(always)]
    fn at(&mut self, members: &[Member<D>]) -> &[Lanes] {
        let Grid { bounds, sides } = self.grid;
        let offset = gather(members.len(), |lane| members[lane].position - bounds.center);
        self.products[0] = Lanes::splat(1.0);
        let mut filled = 1;
        for (axis, side) in sides.iter().enumerate() {
            let count = side.nodes.len();
            if count == 1 {
                continue;
            }
            let mut along = Lanes::default();
            for (k, &coordinate) in offset.iter().enumerate() {
                along += coordinate * bounds.axes[(axis, k)];
            }
            side.basis(along / bounds.half_sides[axis], &mut self.basis[..count]);
            let (first, rest) = self.products.split_at_mut(filled);
            for (layer, &factor) in rest.chunks_exact_mut(filled).zip(&self.basis[1..count]) {
                for (product, &earlier) in layer.iter_mut().zip(&*first) {
                    *product = earlier * factor;
                    keep_lanes_whole();
                }
            }
            for product in first {
                *product *= self.basis[0];
                keep_lanes_whole();
            }
            filled *= count;
        }
        &self.products
    }
}
