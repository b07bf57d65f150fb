//! A few points that stand for some facets at a distance.
//!
//! The integrand is interpolated on a grid in the branch's slab. A point's weight is then the integral of its Lagrange
//! polynomial over the facets, and its *area vector* that of the polynomial times the normal. With `n` points along a side
//! of length `2a` the error falls as `ρ^-n`, at a distance of `a (ρ - 1/ρ) / 2`. Short sides need fewer.

use super::facet::Facet;
use super::slab::Slab;
use crate::polynomial::{Gauss, GaussRules};
use crate::simd::{Lanes, Vectors};
use nalgebra::{Point3, Vector3};
use std::ops::Range;

/// That error is the most for one branch at its least distance. Its integral over the facets is several times less, and the
/// hundred branches of a field err at random. So a grid is made for so many times the accuracy that is wanted of the field.
pub(super) const GRID_SLACK: f64 = 100.0;
/// A facet's rule is Gaussian, and errs to one side.
pub(super) const FACET_SLACK: f64 = 6.0;

/// The most points along a side of a grid.
pub(super) const MOST_ALONG: usize = 8;

/// The distance, in half-lengths, from which interpolation of this `order` has this `accuracy`.
pub(super) fn clearance(order: usize, accuracy: f64) -> f64 {
    (-accuracy.ln() / order as f64).sinh()
}

/// Eight points of a rule. Spare lanes have no weight.
#[derive(Clone, Copy, Default)]
pub(super) struct Points {
    pub(super) position: Vectors,
    pub(super) weight: Lanes,
    pub(super) area: Vectors,
}

impl Points {
    /// On a plane with this `normal`.
    #[inline(always)]
    pub(super) fn flat(position: Vectors, weight: Lanes, normal: Vector3<f64>) -> Self {
        Self { position, weight, area: Vectors::from(normal) * weight }
    }

    /// Visits the packs of the rule of `facet`: Radon's of degree 5 on a triangle, and otherwise Gauss's with 4 x 4 points.
    #[inline(always)]
    pub(super) fn on_facet(facet: &Facet, rules: &GaussRules, mut visit: impl FnMut(Self)) {
        const INNER: f64 = 0.470_142_064_105_115_1;
        const OUTER: f64 = 0.101_286_507_323_456_34;
        const WEIGHTS: [f64; 2] = [0.132_394_152_788_506_2, 0.125_939_180_544_827_14];
        const THIRD: f64 = 1.0 / 3.0;
        if facet.is_triangle() {
            let u = [THIRD, INNER, INNER, 1.0 - 2.0 * INNER, OUTER, OUTER, 1.0 - 2.0 * OUTER, THIRD];
            let v = [THIRD, INNER, 1.0 - 2.0 * INNER, INNER, OUTER, 1.0 - 2.0 * OUTER, OUTER, THIRD];
            let [inner, outer] = WEIGHTS;
            return visit(Self::on_triangle(
                facet,
                [u, v, [0.225, inner, inner, inner, outer, outer, outer, 0.0]],
            ));
        }
        let ([a, b, c, d], gauss, normal) = (facet.corners, rules.of(4), facet.normal());
        let (u, twist) = (Lanes::from_fn(|lane| gauss.points[lane % 4]), Vectors::from((c - d) - (b - a)));
        for first in [0, 2] {
            let v = Lanes::from_fn(|lane| gauss.points[first + lane / 4]);
            let (along, across) = (Vectors::from(b - a) + twist * v, Vectors::from(d - a) + twist * u);
            let weight = Lanes::from_fn(|lane| gauss.weights[lane % 4] * gauss.weights[first + lane / 4]);
            let position = Vectors::from(a.coords) + Vectors::from(b - a) * u + across * v;
            visit(Self::flat(position, weight * along.cross(&across).dot(&normal.into()), normal));
        }
    }

    /// Visits the packs of the product of two Gauss rules on `facet`.
    pub(super) fn by_gauss(facet: &Facet, [along, across]: [&Gauss; 2], visit: &mut dyn FnMut(Self)) {
        let (columns, count) = (along.points.len(), along.points.len() * across.points.len());
        for first in (0..count).step_by(Lanes::WIDTH) {
            let (mut position, mut weight) = (Vectors::default(), Lanes::default());
            for lane in 0..Lanes::WIDTH {
                let index = (first + lane).min(count - 1);
                let (point, stretch) =
                    facet.at([along.points[index % columns], across.points[index / columns]]);
                (0..3).for_each(|axis| position.0[axis].0[lane] = point[axis]);
                weight.0[lane] = stretch
                    * along.weights[index % columns]
                    * across.weights[index / columns]
                    * f64::from(first + lane < count);
            }
            visit(Self::flat(position, weight, facet.normal()));
        }
    }

    /// At two barycentric coordinates, with shares of the area.
    #[inline(always)]
    pub(super) fn on_triangle(facet: &Facet, [u, v, shares]: [[f64; Lanes::WIDTH]; 3]) -> Self {
        let ([a, b, c, _], area) = (facet.corners, facet.area_vector());
        let position =
            Vectors::from(a.coords) + Vectors::from(b - a) * Lanes(u) + Vectors::from(c - a) * Lanes(v);
        Self { position, weight: Lanes(shares) * area.norm(), area: Vectors::from(area) * Lanes(shares) }
    }
}

pub(super) struct Branch {
    pub(super) slab: Slab,
    /// The distance from the slab beyond which its `points` serve.
    pub(super) clearance: f64,
    pub(super) points: Box<[Points]>,
    /// Its places in the tree's order of facets.
    pub(super) facets: Range<usize>,
    pub(super) children: Option<Box<[Self; 2]>>,
}

impl Branch {
    #[inline]
    pub(super) fn is_far(&self, point: &Point3<f64>) -> bool {
        self.slab.squared_distance(point) > self.clearance * self.clearance
    }

    pub(super) fn bytes(&self) -> usize {
        let children = self.children.as_deref().map_or(0, |[first, second]| first.bytes() + second.bytes());
        size_of::<Self>() + size_of_val(&*self.points) + children
    }
}

/// A grid whose weights are being added up.
pub(super) struct Grid<'a> {
    slab: Slab,
    orders: [usize; 3],
    rules: &'a GaussRules,
    /// For each point, the weight and the area vector, still in lanes. The first axis runs fastest.
    sums: Vec<[Lanes; 4]>,
}

impl<'a> Grid<'a> {
    pub(super) fn new(slab: Slab, orders: [usize; 3], rules: &'a GaussRules) -> Self {
        Self { slab, orders, rules, sums: vec![[Lanes::default(); 4]; orders.iter().product()] }
    }

    pub(super) fn add(&mut self, pack: &Points) {
        let (mut bases, offset) =
            ([[Lanes::default(); MOST_ALONG]; 3], pack.position - self.slab.center.coords.into());
        for (axis, basis) in bases.iter_mut().enumerate() {
            let scale = 0.5 / self.slab.halves[axis].max(f64::MIN_POSITIVE.sqrt());
            let (coordinate, order) =
                (offset.dot(&self.slab.axes[axis].into()) * scale + 0.5, self.orders[axis]);
            self.rules.of(order).interpolation.write_basis(coordinate, &mut basis[..order]);
        }
        let [x, y, z] = pack.area.0;
        for (line, sums) in self.sums.chunks_exact_mut(self.orders[0]).enumerate() {
            let across = bases[1][line % self.orders[1]] * bases[2][line / self.orders[1]];
            let amounts = [pack.weight * across, x * across, y * across, z * across];
            for (sums, &along) in sums.iter_mut().zip(&bases[0]) {
                (0..4).for_each(|real| sums[real] += amounts[real] * along);
                crate::simd::keep_lanes_whole();
            }
        }
    }

    pub(super) fn points(&self) -> Box<[Points]> {
        let mut packs = vec![Points::default(); self.sums.len().div_ceil(Lanes::WIDTH)];
        for index in 0..packs.len() * Lanes::WIDTH {
            let (mut position, mut rest) = (self.slab.center, index.min(self.sums.len() - 1));
            for (axis, order) in self.orders.into_iter().enumerate() {
                let coordinate = 2.0 * self.rules.of(order).points[rest % order] - 1.0;
                (position, rest) =
                    (position + self.slab.axes[axis] * (coordinate * self.slab.halves[axis]), rest / order);
            }
            let (pack, lane) = (&mut packs[index / Lanes::WIDTH], index % Lanes::WIDTH);
            let sum = |real: usize| self.sums.get(index).map_or(0.0, |sums| sums[real].sum());
            // Only a spare lane has no weight at all.
            pack.weight.0[lane] = sum(0) + f64::from(index < self.sums.len()) * f64::MIN_POSITIVE.cbrt();
            for axis in 0..3 {
                (pack.position.0[axis].0[lane], pack.area.0[axis].0[lane]) = (position[axis], sum(axis + 1));
            }
        }
        packs.into()
    }
}
