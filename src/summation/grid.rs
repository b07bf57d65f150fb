//! Polynomial interpolation on a cluster's box.

use super::bounds::Bounds;
use super::cut::Member;

use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use nalgebra::Point;
use std::f64::consts::{E, PI};

/// A grid stands in for its box at this many half-diagonals from the centre, and beyond.
pub(super) const SEPARATION: f64 = 2.25;

/// Few pairs are as close as `SEPARATION` allows, so a sum is about this much better than the bound for one.
const SLACK: f64 = 8.0;

const INTERLEAVED: usize = 2;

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

    /// Strengths at the grid's points with the far field of the packed `sources`. Each has `length` reals.
    pub(super) fn spread(&self, sources: &[Lanes], length: usize) -> Vec<f64> {
        let (mut totals, mut weights) = (vec![Lanes::default(); self.size() * length], Weights::new(self));
        for pack in sources.chunks_exact(D + 1 + length) {
            let weights = weights.at(std::array::from_fn(|axis| pack[axis]));
            dispatch(
                #[inline(always)]
                || {
                    for (totals, &strength) in totals.chunks_exact_mut(weights.len()).zip(&pack[D + 1..]) {
                        for (total, &weight) in totals.iter_mut().zip(weights) {
                            *total += weight * strength;
                            keep_lanes_whole();
                        }
                    }
                },
            );
        }
        Vec::from_iter(
            (0..totals.len()).map(|index| totals[index % length * self.size() + index / length].sum()),
        )
    }

    /// Adds to the `fields` at `members` the polynomial that takes `values` at the grid's points.
    pub(super) fn interpolate(&self, values: &[f64], members: &[Member<D>], fields: &mut [f64]) {
        let (reals, mut weights) = (values.len() / self.size(), Weights::new(self));
        // With totals for several points in turn, no addition waits for the one before.
        let mut totals = vec![Lanes::default(); INTERLEAVED * reals];
        for (members, fields) in members.chunks(Lanes::WIDTH).zip(fields.chunks_mut(Lanes::WIDTH * reals)) {
            let along = |axis| Lanes::from_fn(|lane| members[lane.min(members.len() - 1)].position[axis]);
            let weights = weights.at(std::array::from_fn(along));
            totals.fill(Lanes::default());
            dispatch(
                #[inline(always)]
                || {
                    for (point, (values, &weight)) in values.chunks_exact(reals).zip(weights).enumerate() {
                        for (total, &value) in totals[point % INTERLEAVED * reals..].iter_mut().zip(values) {
                            *total += weight * value;
                            keep_lanes_whole();
                        }
                    }
                },
            );
            for (lane, field) in fields.chunks_exact_mut(reals).enumerate() {
                for totals in totals.chunks_exact(reals) {
                    field.iter_mut().zip(totals).for_each(|(real, total)| *real += total.0[lane]);
                }
            }
        }
    }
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

    #[inline(never)]
    fn at(&mut self, positions: [Lanes; D]) -> &[Lanes] {
        dispatch(
            #[inline(always)]
            || self.write(positions),
        );
        &self.products
    }

    #[inline(always)]
    fn write(&mut self, positions: [Lanes; D]) {
        let Grid { bounds, sides } = self.grid;
        self.products[0] = Lanes::splat(1.0);
        let mut filled = 1;
        for (axis, side) in sides.iter().enumerate() {
            let count = side.nodes.len();
            if count == 1 {
                continue;
            }
            let mut along = Lanes::default();
            for (k, &coordinate) in positions.iter().enumerate() {
                along += (coordinate - bounds.center[k]) * bounds.axes[(axis, k)];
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
    }
}
