//! A few points of a cluster that stand for all of them.
//!
//! The field of any distant source is smooth across a cluster, so its values at some points `S` give those at the rest `R`:
//! `f(R) ≈ Wᵀ f(S)`. Likewise strengths `q(R)` have the far field of `W q(R)` at `S`.
//!
//! `S` and `W` come from Gaussian elimination on the fields of *proxy* sources, which lie as close as any distant source may.
//! They are taken eight at a time. The largest error of interpolating them is the next pivot, and its point joins `S`. Once
//! eight new fields are interpolated well enough, so are nearly all. For n points and a rank k that takes about `n k` values of
//! the kernel and `2 n k²` operations.
//!
//! The rank is that of the kernel's own solutions on the points themselves. So a piece of a curved surface needs no more than a
//! flat one, and a volume no more than the surface around it.

use super::bounds::Bounds;
use super::kernel::{SumKernel, TargetOffset};
use crate::Parallelism::Sequential;
use crate::dense::{MatMut, MatRef, multiply_add};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use nalgebra::{Point, SVector};

const WIDTH: usize = Lanes::WIDTH;

/// The rounding error of an interpolated field, relative to its size. A wave's grows with its phase.
const NOISE: f64 = 2e-14;

/// The directions of proxies fill the cluster's box, once its sides have grown by this share of the longest.
const ROUNDNESS: f64 = 0.5;

pub(super) struct Skeleton {
    /// `S` and then `R`, as places among the points that it was chosen from.
    order: Box<[u32]>,
    rank: usize,
    /// `W`, which has a column for each point of `R`.
    weights: Box<[f64]>,
}

/// The sources that a skeleton must serve.
pub(super) struct Proxies<'a, const D: usize> {
    pub(super) kernel: &'a dyn SumKernel<D>,
    /// Those of the cluster, and the distance from their centre.
    pub(super) bounds: &'a Bounds<D>,
    pub(super) distance: f64,
}

impl Skeleton {
    /// That of `points`, which interpolates the field of each of `proxies` to about `tolerance` times its peak. `None` if that
    /// takes more than the `most` points, or a field overflows.
    pub(super) fn new<const D: usize>(
        points: &[Point<f64, D>],
        proxies: &Proxies<D>,
        tolerance: f64,
        most: usize,
    ) -> Option<Self> {
        let tolerance = tolerance.max(NOISE * (1.0 + proxies.kernel.family().wavenumber * proxies.distance));
        let (mut found, mut targets, mut totals) =
            (Elimination::new(points.len(), most), Vec::new(), Vec::new());
        for block in 0.. {
            let offsets = found.order.iter().map(|&place| points[place as usize] - proxies.bounds.center);
            targets.clear();
            targets.extend(offsets.enumerate().map(|(target, offset)| TargetOffset { target, offset }));
            proxies.write_fields(block, &targets, &mut totals)?;
            match found.absorb(&mut totals, tolerance) {
                _ if found.rank > most => return None,
                0 => break,
                _ => {}
            }
        }
        let Elimination { order, rank, weights, stride } = found;
        let mut compact = Vec::with_capacity(rank * (order.len() - rank));
        weights.chunks_exact(stride).skip(rank).for_each(|column| compact.extend_from_slice(&column[..rank]));
        Some(Self { order: order.into(), rank, weights: compact.into() })
    }

    /// The places of `S`.
    pub(super) fn chosen(&self) -> &[u32] {
        &self.order[..self.rank]
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.order) + size_of_val(&*self.weights)
    }

    fn weights(&self) -> MatRef<'_, f64> {
        MatRef::from_columns(&self.weights, self.rank, self.order.len() - self.rank)
    }

    /// Strengths at `S` with the far field of the `strengths` at all points. Each has `length` reals.
    pub(super) fn condense(&self, strengths: &[f64], length: usize) -> Vec<f64> {
        let mut sorted = Vec::with_capacity(strengths.len());
        self.order
            .iter()
            .for_each(|&place| sorted.extend_from_slice(&strengths[place as usize * length..][..length]));
        let (kept, rest) = MatMut::from_columns(&mut sorted, length, self.order.len()).split_cols(self.rank);
        multiply_add(kept, 1.0, rest.as_ref(), self.weights().transposed(), Sequential);
        sorted.truncate(self.rank * length);
        sorted
    }

    /// The field at all points, from its `values` at `S`.
    pub(super) fn expand(&self, mut values: Vec<f64>) -> Vec<f64> {
        let reals = values.len() / self.rank;
        values.resize(self.order.len() * reals, 0.0);
        let (known, rest) = MatMut::from_columns(&mut values, reals, self.order.len()).split_cols(self.rank);
        multiply_add(rest, 1.0, known.as_ref(), self.weights(), Sequential);
        let mut fields = vec![0.0; values.len()];
        for (&place, field) in self.order.iter().zip(values.chunks_exact(reals)) {
            fields[place as usize * reals..][..reals].copy_from_slice(field);
        }
        fields
    }
}

impl<const D: usize> Proxies<'_, D> {
    /// Makes `fields` those of one `block` of eight proxies at `targets`, each with a peak of 1. `None` if one is not finite.
    fn write_fields(&self, block: usize, targets: &[TargetOffset<D>], fields: &mut Vec<Lanes>) -> Option<()> {
        let ([length, reals], Bounds { axes, half_sides, .. }) = (self.kernel.family().lengths, self.bounds);
        // Multiples of unrelated irrational numbers fill a cube evenly.
        let scattered = |lane: usize, axis: usize| {
            ((block * WIDTH + lane + 1) as f64 * (4.0 * axis as f64 + 2.0).sqrt()).fract() - 0.5
        };
        let mut pack = vec![Lanes::default(); D + 1 + length];
        for lane in 0..WIDTH {
            // The closest proxies lie off the ends of the box, so more are put there.
            let along = |axis: usize, _| {
                scattered(lane, axis)
                    * (half_sides[axis] / half_sides.max().max(f64::MIN_POSITIVE) + ROUNDNESS)
            };
            let position = axes.tr_mul(&SVector::<f64, D>::from_fn(along).normalize()) * self.distance;
            (0..D).for_each(|axis| pack[axis].0[lane] = position[axis]);
            (D + 1..pack.len()).for_each(|real| pack[real].0[lane] = scattered(lane, real));
        }
        fields.clear();
        fields.resize(targets.len() * reals, Lanes::default());
        self.kernel.add_samples(&mut pack, targets, fields);
        // Each proxy shows one real of its field.
        let shown: [usize; WIDTH] = std::array::from_fn(|lane| (block + lane) % reals);
        for target in 0..if reals > 1 { targets.len() } else { 0 } {
            fields[target] = Lanes::from_fn(|lane| fields[target * reals + shown[lane]].0[lane]);
        }
        fields.truncate(targets.len());
        let factors = Lanes(peaks(fields).0.map(|peak| peak.max(f64::MIN_POSITIVE).recip()));
        let mut total = Lanes::default();
        for field in fields {
            *field *= factors;
            total += *field;
        }
        total.sum().is_finite().then_some(())
    }
}

/// A skeleton in the making.
struct Elimination {
    order: Vec<u32>,
    rank: usize,
    /// A column of `stride` entries for each point in that order. Those of `R` begin with their weights.
    weights: Vec<f64>,
    stride: usize,
}

impl Elimination {
    /// For so many `points`, with room for the `most` of them and one more block. The first makes constants exact, and so
    /// conserves charge.
    fn new(points: usize, most: usize) -> Self {
        let stride = most + WIDTH;
        let mut weights = vec![0.0; points * stride];
        weights.iter_mut().step_by(stride).for_each(|weight| *weight = 1.0);
        Self { order: (0..points as u32).collect(), rank: 1, weights, stride }
    }

    /// Adds points to `S` until it interpolates eight `fields` to `tolerance`, and tells how many that took.
    fn absorb(&mut self, fields: &mut [Lanes], tolerance: f64) -> usize {
        let (count, before) = (fields.len(), self.rank);
        let (known, errors) = MatMut::from_columns(Lanes::flattened(fields), WIDTH, count).split_cols(before);
        let weights = MatRef::from_columns(&self.weights, self.stride, count);
        multiply_add(
            errors,
            -1.0,
            known.as_ref(),
            weights.block(0, before, before, count - before),
            Sequential,
        );

        // The lane of each pivot goes on to hold the weights of its point.
        let (mut lanes, mut is_open) = (Vec::with_capacity(WIDTH), [true; WIDTH]);
        loop {
            let peaks = peaks(&fields[self.rank..]).0;
            let worst =
                (0..WIDTH).filter(|&lane| is_open[lane]).max_by(|&a, &b| peaks[a].total_cmp(&peaks[b]));
            let Some(lane) = worst.filter(|&lane| peaks[lane] > tolerance) else { break };
            let pivot = (self.rank..count).find(|&place| fields[place].0[lane].abs() == peaks[lane]);
            self.choose(pivot.expect("the peak is one of the errors"), fields);
            let (chosen, rest) = fields.split_at_mut(self.rank);
            eliminate(chosen[self.rank - 1], lane, rest);
            is_open[lane] = false;
            lanes.push(lane);
        }

        // A new point interpolates what the old ones miss there.
        for (column, shares) in self.weights.chunks_exact_mut(self.stride).zip(&*fields).skip(self.rank) {
            column[before..].iter_mut().zip(&lanes).for_each(|(weight, &lane)| *weight = shares.0[lane]);
        }
        let (chosen, rest) =
            MatMut::from_columns(&mut self.weights, self.stride, count).split_cols(self.rank);
        let (old, new) = rest.split_rows(before);
        let at_new = chosen.as_ref().block(0, before, before, lanes.len());
        multiply_add(old, -1.0, at_new, new.as_ref().split_rows(lanes.len()).0, Sequential);
        lanes.len()
    }

    /// Moves the point at this `place` to the end of `S`, with its `fields`.
    fn choose(&mut self, place: usize, fields: &mut [Lanes]) {
        self.order.swap(self.rank, place);
        fields.swap(self.rank, place);
        let (first, second) = self.weights.split_at_mut(place * self.stride);
        if place > self.rank {
            first[self.rank * self.stride..][..self.rank].swap_with_slice(&mut second[..self.rank]);
        }
        self.rank += 1;
    }
}

/// One step of Gauss and Jordan's method, in place: clears a `lane` of `rows` by the `pivot`, and leaves the multipliers there.
fn eliminate(pivot: Lanes, lane: usize, rows: &mut [Lanes]) {
    let inverse = pivot.0[lane].recip();
    let (mut factors, mut kept) = (pivot * inverse, Lanes::splat(1.0));
    (factors.0[lane], kept.0[lane]) = (-inverse, 0.0);
    dispatch(
        #[inline(always)]
        move || {
            for row in rows {
                *row = *row * kept - factors * row.0[lane];
                keep_lanes_whole();
            }
        },
    );
}

/// The largest magnitude in each lane of `rows`.
fn peaks(rows: &[Lanes]) -> Lanes {
    dispatch(
        #[inline(always)]
        move || {
            let mut peaks = Lanes::splat(0.0);
            for row in rows {
                for lane in 0..WIDTH {
                    // `max` would also look for NaN.
                    peaks.0[lane] =
                        if row.0[lane].abs() > peaks.0[lane] { row.0[lane].abs() } else { peaks.0[lane] };
                }
                keep_lanes_whole();
            }
            peaks
        },
    )
}
