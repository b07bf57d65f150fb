//! The rule for a facet or a polygon that is close to a target, or holds it.
//!
//! It is a fan of signed triangles about its closest point. Along a base, whose line is `h` from that apex, the kernel is
//! about `1 / √(x² + h² + d²)` for a target at the distance `d`, which `x = √(h² + d²) sinh θ` makes constant. Along a ray
//! the same is done for `d`. No ray may pass much closer to the target than its start, as none does on a convex facet.
//!
//! Gauss's points are spread evenly not in `θ` but in `w = exp(θ / 8)`. That is nearly the same, and takes only square roots.

use super::facet::Facet;
use super::polygon::Side;
use super::rules::{Points, clearance};
use crate::polynomial::{FINEST_ORDER, GaussRules};
use crate::simd::{Lanes, Vectors, dispatch, keep_lanes_whole};
use arrayvec::ArrayVec;
use nalgebra::{Point3, Vector3};
use std::f64::consts::PI;

/// The greatest ratio of `w` within one Gauss rule along a base and along a ray: ranges of 3 and of 4.5 in `θ`.
const WIDEST: [f64; 2] = [1.455, 1.755];

/// About how far from the real axis of `θ` the integrand is analytic.
const ANALYTIC: f64 = 1.3;

/// A target closer than this share of a facet's length lies on it, but for rounding.
const TOUCHING: f64 = 1e-11;

/// No rule is made more accurate, so that a `RayRule` has room for it.
const FINEST: f64 = 1e-8;

/// A rule on `[0, 1]` for the rays, as packs of points and of weights, which include the radius.
type RayRule = ArrayVec<[Lanes; 2], 16>;

/// What the rules of one cluster are made for.
#[derive(Clone, Copy)]
pub(super) struct Polar<'a> {
    accuracy: f64,
    /// Of the density.
    degree: usize,
    /// The distance, over the longest ray, from which evenly spread points serve along it.
    even_from: f64,
    /// The greatest ratio of `w` within eight points along a ray.
    widest_ray: f64,
    pub(super) rules: &'a GaussRules,
}

/// The `w` at which `sinh θ` is `x`.
#[inline(always)]
fn root_of(x: f64) -> f64 {
    let rising = (x.abs() + (x * x + 1.0).sqrt()).sqrt().sqrt().sqrt();
    if x < 0.0 { rising.recip() } else { rising }
}

/// `sinh θ` at each `w`, and its derivative by that.
#[inline(always)]
fn hyperbolic(w: Lanes) -> (Lanes, Lanes) {
    let (mut rising, mut falling) = (w, 1.0 / w);
    let slope = falling * 4.0;
    for _ in 0..3 {
        (rising, falling) = (rising * rising, falling * falling);
    }
    ((rising - falling) * 0.5, (rising + falling) * slope)
}

/// The number of pieces, and the ratio of `w` in each, that cover this `ratio` with at most the `widest`.
#[inline(always)]
fn pieces(mut ratio: f64, widest: f64) -> (usize, f64) {
    let mut count = 1;
    while ratio > widest && count < 64 {
        (count, ratio) = (2 * count, ratio.sqrt());
    }
    (count, ratio)
}

impl<'a> Polar<'a> {
    pub(super) fn new(accuracy: f64, degree: usize, rules: &'a GaussRules) -> Self {
        // Eight points err by about `ρ^-16`, and an end of the ray at right angles to the target has `ρ > 1 + √(2d)`.
        // The double layer has a pole at a distance of `π / 2` from the real axis of `θ`.
        let range = PI / clearance(16, 0.135 * accuracy);
        Self {
            accuracy,
            degree,
            widest_ray: (range / 8.0).exp().min(WIDEST[1]),
            even_from: 0.5 * ((0.135 * accuracy).powf(-1.0 / 16.0) - 1.0).powi(2),
            rules,
        }
    }

    /// The same with this `share` of the error.
    pub(super) fn finer(self, share: f64) -> Self {
        Self::new((share * self.accuracy).max(FINEST), self.degree, self.rules)
    }

    /// Appends to `packs` the rule of the polygon with these `sides`, this `normal` and this `length`, for a target at this
    /// `distance` from its closest point, the `apex`.
    pub(super) fn append(
        self,
        (sides, normal, length): (&[Side], Vector3<f64>, f64),
        (distance, apex): (f64, Point3<f64>),
        packs: &mut Vec<Points>,
    ) {
        dispatch(
            #[inline(always)]
            || {
                let rays = self.along_rays(distance / length);
                for &[from, to] in sides {
                    let side = (to - from).norm();
                    let direction = (to - from) / side;
                    let (start, height) =
                        (direction.dot(&(from - apex)), normal.cross(&direction).dot(&(apex - from)));
                    if height.abs() <= TOUCHING * length {
                        continue;
                    }
                    let (foot, scale) =
                        (from - direction * start - apex, (height * height + distance * distance).sqrt());
                    let mut first = root_of(start / scale);
                    let (count, ratio) = pieces(root_of((start + side) / scale) / first, WIDEST[0]);
                    let gauss = self.rules.of(self.order(ratio));
                    for _ in 0..count {
                        let width = first * (ratio - 1.0);
                        for (points, weights) in
                            gauss.points.chunks(Lanes::WIDTH).zip(gauss.weights.chunks(Lanes::WIDTH))
                        {
                            let (offsets, slopes) = hyperbolic(
                                Lanes::from_fn(|lane| points[lane.min(points.len() - 1)]) * width + first,
                            );
                            for (lane, weight) in weights.iter().enumerate() {
                                let ray = Vectors::from(foot + direction * (scale * offsets.0[lane]));
                                let area = height * scale * slopes.0[lane] * width * weight;
                                for &[radii, weights] in &rays {
                                    packs.push(Points::flat(
                                        Vectors::from(apex.coords) + ray * radii,
                                        weights * area,
                                        normal,
                                    ));
                                    keep_lanes_whole();
                                }
                            }
                        }
                        first *= ratio;
                    }
                }
            },
        );
    }

    /// The same for a `facet`, with its `closest` point.
    pub(super) fn append_facet(self, facet: &Facet, closest: (f64, Point3<f64>), packs: &mut Vec<Points>) {
        self.append(
            (&ArrayVec::<_, 4>::from_iter(facet.sides()), facet.normal(), facet.length()),
            closest,
            packs,
        );
    }

    /// The points along a piece of a base with this `ratio` of `w`. Each one more divides the error by `ρ²`.
    #[inline(always)]
    fn order(self, ratio: f64) -> usize {
        let depth = ANALYTIC * (ratio + 1.0) / (8.0 * (ratio - 1.0).max(1e-6));
        let gain = (depth + (depth * depth + 1.0).sqrt()).powi(2);
        let (mut order, mut error) = (1, gain.recip());
        while error > self.accuracy && order + 2 < FINEST_ORDER {
            (order, error) = (order + 1, error / gain);
        }
        // The density takes up some degrees, but hardly varies over a short piece.
        (order + self.degree / if ratio > 1.1 { 2 } else { 4 }).max(2)
    }

    /// For a target at this `distance`, over the longest ray.
    #[inline(always)]
    fn along_rays(self, distance: f64) -> RayRule {
        let (gauss, mut rule) = (self.rules.of(Lanes::WIDTH), RayRule::new());
        let (points, weights) =
            (Lanes::from_fn(|lane| gauss.points[lane]), Lanes::from_fn(|lane| gauss.weights[lane]));
        if !(TOUCHING..self.even_from).contains(&distance) {
            rule.push([points, points * weights]);
            return rule;
        }
        let ((count, ratio), mut first) = (pieces(root_of(distance.recip()), self.widest_ray), 1.0);
        for _ in 0..count {
            let width = first * (ratio - 1.0);
            let (radii, slopes) = hyperbolic(points * width + first);
            rule.push([radii * distance, radii * slopes * weights * (distance * distance * width)]);
            first *= ratio;
        }
        rule
    }
}
