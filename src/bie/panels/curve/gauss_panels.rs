//! A curve under Gauss–Legendre panels, each of its own order.

use super::quadrature::{Basis, CurveQuadrature};
use super::wall::{Span, Wall};
use crate::bie::condition::{Kind, LocalCondition};
use crate::bie::formulation::Formulation;
use crate::bie::matrix::Zone;
use crate::bie::panels::contract::{
    BoundaryPoint, Cells, Element, Panels, Place, QuadraturePoint, Rule, Target, VisitRule,
};
use crate::bie::resources::Resources;
use crate::geometry::Closest;
use crate::memory::{Charge, Exhausted};
use crate::polynomial::{FINEST_ORDER, GaussRules, Interpolation, LOGARITHMIC_RULE, MAX_ORDER};
use crate::simd::Lanes;
use nalgebra::Vector2;
use std::sync::Arc;

/// The field is a polynomial of low degree over this share of the nearest panel's length.
const SMOOTH_SHARE: f64 = 0.125;

/// In rough factors, the plain rule stands in for the true entries wherever it has this accuracy for a dipole. For a single layer of a
/// smooth density its error is far smaller.
const FOR_ROUGH_FACTORS: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct CurvePanel {
    pub(super) span: Span,
    pub(super) order: usize,
    /// Whether the density is known to be singular at its start, and at its end.
    pub(super) is_singular: [bool; 2],
}

impl CurvePanel {
    pub(super) fn halves(self) -> [Self; 2] {
        let ([first, second], [at_start, at_end]) = (self.span.halves(), self.is_singular);
        [
            Self { span: first, is_singular: [at_start, false], ..self },
            Self { span: second, is_singular: [false, at_end], ..self },
        ]
    }
}

pub(super) struct GaussCurve {
    wall: Arc<Wall>,
    panels: Arc<[CurvePanel]>,
    /// Whether the user gave the number of nodes.
    is_given: bool,
    formulation: Formulation,
    accuracy: f64,
    nodes: Vec<QuadraturePoint<2>>,
    elements: Vec<Element<2>>,
    rules: Arc<GaussRules>,
    _charge: Charge,
}

impl GaussCurve {
    /// `panels`, in order along `wall`, for a condition of this `kind`. Their rules have this `accuracy`, and their factors may be rough.
    pub(super) fn new(
        (wall, panels, is_given): (Arc<Wall>, Arc<[CurvePanel]>, bool),
        (kind, formulation): (Kind, Formulation),
        (accuracy, is_rough): (f64, bool),
        Resources { ledger, rules, .. }: &Resources,
    ) -> Result<Self, Exhausted> {
        let rules = rules.clone();
        let count: usize = panels.iter().map(|panel| panel.order).sum();
        let _charge = ledger
            .charge(count * size_of::<QuadraturePoint<2>>() + 3 * panels.len() * size_of::<Element<2>>())?;
        let (mut nodes, mut elements) = (Vec::with_capacity(count), Vec::with_capacity(panels.len()));
        for CurvePanel { span, order, .. } in &*panels {
            let points = nodes.len()..nodes.len() + order;
            nodes.extend(wall.boundary_points(span, rules.of(*order)).map(|on_wall| on_wall.point));
            let (middle, length) =
                (wall.point_at(span.at(0.5)), nodes[points.clone()].iter().map(|point| point.weight).sum());
            let influence = wall.influence(span, length);
            let reach = |accuracy: f64| length * reach(*order, accuracy, middle.curvature.abs() * length);
            let lever = length.max(wall.shortness(length) * wall.width);
            elements.push(Element {
                points,
                condition: wall.condition(span).unwrap_or(LocalCondition::plain(kind.robin)),
                other_face: None,
                center: middle.position,
                reach: reach(accuracy / influence),
                zone: is_rough.then(|| Zone { center: middle.position, radius: reach(FOR_ROUGH_FACTORS) }),
                length,
                influence,
                lever,
                is_galerkin: false,
                test_count: 0,
            });
        }
        Ok(Self { wall, panels, is_given, formulation, accuracy, nodes, elements, rules, _charge })
    }

    fn basis(&self, element: usize) -> &Interpolation {
        &self.rules.of(self.panels[element].order).interpolation
    }
}

/// The distance from the middle of a panel, in its lengths, beyond which its rule has this `accuracy`.
///
/// A rule of order `p` errs by about `2p ρ^-2p` for a dipole on the Bernstein ellipse `ρ`. A panel that bends
/// through the angle `bend` stretches that ellipse on its outer side.
fn reach(order: usize, accuracy: f64, bend: f64) -> f64 {
    let points = 2.0 * order as f64;
    let rho = (points / accuracy).powf(points.recip()).max(2.0);
    let (along, across) = (0.25 * (rho + rho.recip()), 0.25 * (rho - rho.recip()));
    along.max(across * (1.0 + 0.5 * bend * across).min(2.0))
}

impl Basis for &Interpolation {
    #[inline(always)]
    fn at(&self, fractions: Lanes, shares: &mut [Lanes]) {
        self.write_basis(fractions, shares);
    }
}

impl Panels<2> for GaussCurve {
    fn formulation(&self) -> Formulation {
        self.formulation
    }

    fn points(&self) -> &[QuadraturePoint<2>] {
        &self.nodes
    }

    fn elements(&self) -> &[Element<2>] {
        &self.elements
    }

    fn scale(&self, point: usize) -> f64 {
        if self.formulation == Formulation::Direct { 1.0 } else { self.nodes[point].weight.sqrt() }
    }

    fn width(&self) -> f64 {
        self.wall.width
    }

    fn accuracy(&self) -> f64 {
        self.accuracy
    }

    fn is_corrected(&self) -> bool {
        true
    }

    fn place(&self, element: usize, point: usize) -> Place {
        let CurvePanel { span, order, .. } = self.panels[element];
        span.at(self.rules.of(order).points[point - self.elements[element].points.start])
    }

    fn is_smooth(&self) -> bool {
        self.wall.curve.is_smooth()
    }

    fn point_at(&self, place: Place) -> QuadraturePoint<2> {
        self.wall.point_at(place)
    }

    fn element_at(&self, place: Place) -> usize {
        self.panels.partition_point(|panel| panel.span.is_before(place)).min(self.panels.len() - 1)
    }

    /// An odd number of further points keeps the two rules from sharing their middle.
    fn checks(&self, element: usize) -> Vec<BoundaryPoint<2>> {
        let CurvePanel { span, order, .. } = self.panels[element];
        // Given panels stop short of the depths of a corner, and most of their mismatch lies there.
        let is_graded = self.is_given && self.wall.corners(&span).contains(&true);
        if !is_graded {
            let finer = self.rules.of(order + FINEST_ORDER - MAX_ORDER);
            return self.wall.boundary_points(&span, finer).collect();
        }
        let (corners, mut checks) = (self.wall.corners(&span), Vec::new());
        let share = if corners == [true; 2] { 0.5 } else { 1.0 };
        for end in (0..2).filter(|&end| corners[end]) {
            for (x, weight) in LOGARITHMIC_RULE {
                let place = span.at([x * share, 1.0 - x * share][end]);
                checks.push(self.wall.boundary_point(place, weight * share * span.width()));
            }
        }
        checks
    }

    fn interpolate(&self, element: usize, place: Place, visit: &mut dyn FnMut(usize, f64)) {
        let span = self.panels[element].span;
        let basis = self.basis(element).basis((place.parameter - span.start) / span.width());
        self.elements[element].points.clone().zip(basis).for_each(|(point, share)| visit(point, share));
    }

    /// The two highest Legendre coefficients. One alone could vanish by symmetry.
    fn roughness(&self, element: usize, at: &dyn Fn(usize) -> f64) -> f64 {
        let (order, first) = (self.panels[element].order, self.elements[element].points.start);
        let coefficient = |degree| self.rules.of(order).coefficient(degree, |index| at(first + index)).abs();
        0.25 * coefficient(order - 2) + coefficient(order - 1)
    }

    fn support(&self, element: usize) -> Vec<(usize, f64)> {
        self.elements[element].points.clone().map(|point| (point, 1.0)).collect()
    }

    fn integrate(&self, element: usize, targets: &[Target<2>], visit: &mut VisitRule<2>) {
        let rule = Rule { points: self.elements[element].points.clone().collect(), ..Rule::default() };
        let (span, basis, gauss) = (self.panels[element].span, self.basis(element), self.rules.of(MAX_ORDER));
        CurveQuadrature { wall: &self.wall, span, basis, gauss, rule, visit }.integrate(targets);
    }

    fn locate(&self, closest: &Closest<2>) -> (BoundaryPoint<2>, f64) {
        let on_wall = self.wall.closest_point(closest);
        let (element, Place { piece, parameter, .. }) = (self.element_at(on_wall.place), on_wall.place);
        let span = self.panels[element].span;
        if self.wall.stretches.is_empty()
            || (span.piece == piece && (span.start..=span.end).contains(&parameter))
        {
            return (on_wall, SMOOTH_SHARE * self.elements[element].length);
        }
        let last = self.panels.len() - 1;
        let ends = [(element, 0.0), (element.saturating_sub(1), 1.0), (0, 0.0), (last, 1.0)].map(
            |(element, end)| {
                let on_wall = self.wall.boundary_point(self.panels[element].span.at(end), 1.0);
                (on_wall, SMOOTH_SHARE * self.elements[element].length)
            },
        );
        let distance = |end: &(BoundaryPoint<2>, f64)| (end.0.point.position - closest.point).norm();
        ends.into_iter().fold(ends[0], |best, end| if distance(&end) < distance(&best) { end } else { best })
    }

    fn inward(&self, place: Place, length: f64) -> Vector2<f64> {
        self.wall.inward(place, length)
    }

    fn cells(&self) -> Cells<2> {
        self.wall.cells(self.panels.iter().map(|panel| panel.span))
    }
}
