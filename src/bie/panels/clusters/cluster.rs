//! Some facets of one part of a body, and the ways to divide them.

use super::facet::{Edge, Facet};
use super::hull::merged;
use super::slab::{Inertia, Slab, principal_axes};
use crate::polynomial::GaussRules;
use nalgebra::{Matrix3, Point3, Vector3};

/// Facets whose normals differ by less lie in one plane. It covers coordinates printed to six digits.
pub(super) const COPLANAR: f64 = 1e-4;

/// A cut along an edge leaves this share of the width beside it.
const STRIP: f64 = 0.27;

/// Facets are kept whole if their centroids have this share of the variance along the direction of a cut.
const SEPARABLE: f64 = 0.4;

/// What decides the condition on a facet.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Label {
    pub(super) part: usize,
    /// The index of what lies on its two sides, among all that its body has.
    pub(super) sides: usize,
}

pub(super) struct Cluster {
    pub(super) facets: Vec<Facet>,
    pub(super) label: Label,
    pub(super) inertia: Inertia,
    /// Its first two axes lie along and across any edge, and otherwise along its length and its width.
    pub(super) slab: Slab,
    /// The mean normal, which is shorter than 1 where it bends.
    pub(super) normal: Vector3<f64>,
    /// The covariance of the normal.
    pub(super) bend: Matrix3<f64>,
}

impl Cluster {
    /// `None` if there are no `facets`.
    pub(super) fn new(mut facets: Vec<Facet>, label: Label) -> Option<Self> {
        let first = facets.first()?.normal();
        let (inertia, mut mean, mut square) = (Inertia::of(&facets), Vector3::zeros(), Matrix3::zeros());
        for facet in &facets {
            let (area, departure) = (facet.area() / inertia.area, facet.normal() - first);
            (mean, square) = (mean + departure * area, square + departure * (departure * area).transpose());
        }
        let bend = square - mean * mean.transpose();
        if let Some(fewer) = (bend.trace() < COPLANAR * COPLANAR).then(|| merged(&facets)).flatten() {
            return Self::new(fewer, label);
        }
        facets.shrink_to_fit();
        let slab = Slab::around(&facets, axes(&facets, &inertia));
        Some(Self { facets, label, inertia, slab, normal: first + mean, bend })
    }

    pub(super) fn area(&self) -> f64 {
        self.inertia.area
    }

    pub(super) fn is_flat(&self) -> bool {
        self.bend.trace() < COPLANAR * COPLANAR
    }

    /// Its length along each of the first two axes, as that of a rectangle.
    pub(super) fn sides(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.inertia.extent(&self.slab.axes[axis]).max(1e-3 * self.slab.halves[axis]))
    }

    /// The one of those two axes along which it is longer.
    pub(super) fn longer_axis(&self) -> usize {
        let [first, second] = self.sides();
        usize::from(second > first)
    }

    pub(super) fn length(&self) -> f64 {
        self.sides()[self.longer_axis()]
    }

    /// About the mean width of its facets.
    pub(super) fn facet_width(&self) -> f64 {
        2.0 * self.area() / self.facets.iter().map(Facet::length).sum::<f64>()
    }

    /// The coordinates in which its polynomials are written.
    #[inline]
    pub(super) fn coordinates(&self, point: &Point3<f64>) -> [f64; 2] {
        [self.slab.coordinate(0, point), self.slab.coordinate(1, point)]
    }

    /// Its point that is closest to `point`, with the index of the facet. It tries them all.
    pub(super) fn closest(&self, point: Point3<f64>) -> (usize, Point3<f64>) {
        let mut best = (f64::INFINITY, 0, point);
        for (index, facet) in self.facets.iter().enumerate() {
            if (facet.corners[0] - point).norm() < best.0 + facet.length() {
                let (distance, foot) = facet.closest(point);
                best = if distance < best.0 { (distance, index, foot) } else { best };
            }
        }
        (best.1, best.2)
    }

    /// Visits the points of its *fine rule*, which integrates polynomials of twice this `degree` and two more over each
    /// facet. Each comes with its weight and the index of its facet.
    pub(super) fn each_point(
        &self,
        degree: usize,
        rules: &GaussRules,
        visit: &mut dyn FnMut(Point3<f64>, f64, usize),
    ) {
        for (index, facet) in self.facets.iter().enumerate() {
            // On a small facet the higher terms of such a polynomial are negligible.
            let share = |axis: usize| {
                let [low, high] = facet.span(&self.slab.center, &self.slab.axes[axis]);
                0.5 * (high - low) / self.slab.halves[axis]
            };
            let order = match share(0).max(share(1)) {
                ..0.01 => 1,
                ..0.03 => 2.max(degree - degree.min(2)),
                ..0.12 => 3.max(degree),
                ..0.25 => 4.max(degree),
                _ => degree + 2,
            };
            facet.each_point(rules.of(order.min(degree + 2)), &mut |point, weight| {
                visit(point, weight, index)
            });
        }
    }

    /// The length of its edges that lie across `direction`, and the mean over those of 1 where the cluster lies ahead and
    /// -1 where it lies behind. Those that are blunter than `edge` do not count.
    pub(super) fn edges_across(&self, direction: &Vector3<f64>, edge: Edge) -> (f64, f64) {
        let (mut total, mut sense) = (0.0, 0.0);
        each_edge(&self.facets, edge, &mut |inward| {
            let (length, ahead) = (inward.norm(), inward.dot(direction));
            if ahead.abs() > 0.6 * length {
                (total, sense) = (total + length, sense + length.copysign(ahead));
            }
        });
        (total, if total > 0.0 { sense / total } else { 0.0 })
    }

    /// Its two parts on either side of a plane across the unit `direction`, or `None` if one would be empty. The part at an
    /// edge is the narrower.
    pub(super) fn halves(&self, direction: &Vector3<f64>) -> Option<[Self; 2]> {
        let (centroid, (edges, sense)) = (self.inertia.centroid, self.edges_across(direction, Edge::Blunt));
        let (mut low, mut high, mut between) = (0.0f64, 0.0f64, 0.0);
        for facet in &self.facets {
            let [from, to] = facet.span(&centroid, direction);
            (low, high) = (low.min(from), high.max(to));
            between += facet.area() * direction.dot(&(facet.centroid() - centroid)).powi(2);
        }
        // A short piece of an edge counts for less than one that runs along the whole side.
        let grading = sense * (edges * (high - low) / self.area()).min(1.0) * (1.0 - 2.0 * STRIP);
        let origin = centroid + direction * if grading > 0.0 { grading * low } else { -grading * high };
        // The solution is smooth on each facet, so cuts follow the creases where they can. A plane has none.
        let is_separable = 12.0 * between > SEPARABLE * self.area() * self.inertia.extent(direction).powi(2);
        let grain = match grading.abs() > 0.2 {
            _ if self.is_flat() => 0.0,
            true => 0.1,
            false if is_separable => 0.75,
            false => 0.25,
        };
        let cut = |grain: f64| {
            let mut sides = [Vec::new(), Vec::new()];
            for facet in &self.facets {
                let [from, to] = facet.span(&origin, direction);
                if to - from > grain * (high - low) && to.min(-from) > 0.1 * grain * (high - low) {
                    facet.cut((&origin, direction), Edge::None, &mut sides);
                } else {
                    sides[usize::from(direction.dot(&(facet.centroid() - origin)) > 0.0)].push(*facet);
                }
            }
            self.pair(sides)
        };
        cut(grain).or_else(|| cut(0.0))
    }

    /// Its facets in two parts, by which way their normals depart from the mean along `direction`.
    pub(super) fn by_facing(&self, direction: &Vector3<f64>) -> Option<[Self; 2]> {
        let mut sides = [Vec::new(), Vec::new()];
        for facet in &self.facets {
            sides[usize::from(direction.dot(&(facet.normal() - self.normal)) > 0.0)].push(*facet);
        }
        self.pair(sides)
    }

    fn pair(&self, [first, second]: [Vec<Facet>; 2]) -> Option<[Self; 2]> {
        Some([Self::new(first, self.label)?, Self::new(second, self.label)?])
    }
}

/// Visits each side of `facets` that is at least such an `edge`, as the direction into its facet times its length.
fn each_edge(facets: &[Facet], edge: Edge, visit: &mut dyn FnMut(Vector3<f64>)) {
    for facet in facets {
        for [from, to] in facet.sides_along(edge) {
            visit(facet.normal().cross(&(to - from)));
        }
    }
}

/// The principal axes of `facets`, turned in their plane to follow the edges where the shape leaves a choice.
fn axes(facets: &[Facet], inertia: &Inertia) -> [Vector3<f64>; 3] {
    let [along, across, normal] = principal_axes(inertia.covariance);
    // Four times the angle is the same for the four sides of a rectangle, so they add up as complex numbers.
    let (mut cosine, mut sine) = (0.0, 0.0);
    each_edge(facets, Edge::Blunt, &mut |inward| {
        let (turn, length) = (4.0 * inward.dot(&across).atan2(inward.dot(&along)), inward.norm());
        (cosine, sine) = (cosine + length * turn.cos(), sine + length * turn.sin());
    });
    let (length, width) = (inertia.extent(&along), inertia.extent(&across));
    let angle = 0.25 * sine.atan2(cosine);
    if cosine.hypot(sine) < 0.3 * width || length * angle.abs() > 1.2 * width {
        return [along, across, normal];
    }
    [along * angle.cos() + across * angle.sin(), across * angle.cos() - along * angle.sin(), normal]
}
