//! A smooth curve under the trapezoid rule, with the paper's double layer and no corrected entries.
//!
//! Part of a trapezoid rule is not accurate by itself, because of its ends. So each run of nodes has a smooth
//! window `φ`, and the windows add up to 1. The rule is accurate for `φ K μ` at a target that is far from the
//! window, and nearer ones integrate that again. A window is a difference of error functions of width `s` nodes.
//! Its spectrum at the sampling rate is `exp(-π² s²)`, and `m` nodes from its edge it is within `exp(-m² / s²)`
//! of 0 or 1.

use super::quadrature::{Basis, CurveQuadrature};
use super::wall::{Span, Wall};
use crate::bie::condition::{Kind, LocalCondition};
use crate::bie::formulation::Formulation;
use crate::bie::panels::contract::{
    BoundaryPoint, Cells, Element, Panels, Place, QuadraturePoint, Rule, Target, VisitRule,
};
use crate::bie::resources::Resources;
use crate::geometry::Closest;
use crate::memory::{Charge, Exhausted};
use crate::polynomial::{GaussRules, Interpolation, MAX_ORDER};
use crate::simd::Lanes;
use nalgebra::Vector2;
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

/// The most nodes in a run.
const RUN: usize = 16;
/// The intervals that one Gauss rule may cover.
const INTERVALS_PER_SPAN: isize = 6;
/// The nodes of an interpolating stencil that lie before its interval.
const LEAD: isize = MAX_ORDER as isize / 2 - 1;

/// The rule's error from a knot falls as the square of the distance, and is looked for within so many nodes.
const KNOT_RANGE: f64 = 6.0;

/// Nodes are numbered on past either end of the curve.
pub(super) struct Trapezoid {
    wall: Arc<Wall>,
    /// Nodes lie evenly in the parameter, so many on each piece, from its start on.
    per_piece: isize,
    formulation: Formulation,
    accuracy: f64,
    nodes: Vec<QuadraturePoint<2>>,
    elements: Vec<Element<2>>,
    stencil: Interpolation,
    rules: Arc<GaussRules>,
    _charge: Charge,
}

impl Trapezoid {
    pub(super) fn new(
        wall: Arc<Wall>,
        per_piece: usize,
        (kind, formulation): (Kind, Formulation),
        accuracy: f64,
        Resources { ledger, rules, parallelism, .. }: &Resources,
    ) -> Result<Self, Exhausted> {
        let rules = rules.clone();
        let count = per_piece * wall.curve.piece_count();
        let runs = count.div_ceil(RUN);
        let mut rule = Self {
            _charge: ledger
                .charge(count * size_of::<QuadraturePoint<2>>() + runs * size_of::<Element<2>>())?,
            wall,
            per_piece: per_piece as isize,
            formulation,
            accuracy,
            nodes: Vec::new(),
            elements: Vec::new(),
            stencil: Interpolation::through(&Vec::from_iter((0..MAX_ORDER).map(|node| node as f64))),
            rules,
        };
        rule.nodes = parallelism.tabulate(count, &|range, nodes| {
            nodes.extend(range.map(|node| rule.boundary_point(node as isize, 0.0, 1.0).point));
        });
        rule.elements = parallelism.tabulate(runs, &|range, elements| {
            elements
                .extend(range.map(|run| rule.element(run * count / runs..(run + 1) * count / runs, kind)));
        });
        Ok(rule)
    }

    fn element(&self, points: Range<usize>, kind: Kind) -> Element<2> {
        let center = self.nodes[points.start + points.len() / 2].position;
        let reach_of = |node: isize| {
            let point = &self.nodes[self.wrapped(node)];
            (point.position - center).norm() + self.clearance() * point.weight
        };
        let window = self.window(&points);
        let reach = window.clone().step_by(4).chain([window.end]).map(reach_of).fold(0.0, f64::max);
        let length = self.nodes[points.clone()].iter().map(|point| point.weight).sum();
        Element {
            points,
            condition: LocalCondition::plain(kind.robin),
            other_face: None,
            center,
            reach,
            zone: None,
            length,
            influence: 1.0,
            lever: f64::INFINITY,
            is_galerkin: false,
            test_count: 0,
        }
    }

    /// The distance, in nodes, from which the rule is accurate. It converges like `exp(-2π d)`.
    fn clearance(&self) -> f64 {
        -1.25 * self.accuracy.ln() / TAU
    }

    /// The nodes at which the window of `points` is not negligible.
    fn window(&self, points: &Range<usize>) -> Range<isize> {
        let margin = (-self.accuracy.ln() / PI).ceil() as isize + 1;
        points.start as isize - margin..points.end as isize + margin
    }

    /// That window, as a function of the node number.
    fn height(&self, points: &Range<usize>) -> impl Fn(f64) -> f64 + use<> {
        let (edges, width) =
            ([points.start, points.end].map(|node| node as f64 - 0.5), (-self.accuracy.ln()).sqrt() / PI);
        move |node| 0.5 * (libm::erf((node - edges[0]) / width) - libm::erf((node - edges[1]) / width))
    }

    fn wrapped(&self, node: isize) -> usize {
        node.rem_euclid(self.per_piece * self.wall.curve.piece_count() as isize) as usize
    }

    /// The place at `fraction` of the interval that starts at `node`.
    fn place_after(&self, node: isize, fraction: f64) -> Place {
        let (node, per_piece) = (self.wrapped(node), self.per_piece as usize);
        Place::on_curve(node / per_piece, ((node % per_piece) as f64 + fraction) / per_piece as f64)
    }

    fn boundary_point(&self, node: isize, fraction: f64, intervals: f64) -> BoundaryPoint<2> {
        self.wall.boundary_point(self.place_after(node, fraction), intervals / self.per_piece as f64)
    }

    /// The node number of `place`, with its fraction.
    fn number(&self, place: Place) -> f64 {
        (place.piece as f64 + place.parameter) * self.per_piece as f64
    }
}

/// The windowed density on the intervals from `first` on.
struct Windowed<'a, H> {
    stencil: &'a Interpolation,
    height: &'a H,
    first: isize,
    intervals: isize,
}

impl<H: Fn(f64) -> f64> Basis for Windowed<'_, H> {
    #[inline(always)]
    fn at(&self, fractions: Lanes, shares: &mut [Lanes]) {
        shares.fill(Lanes::default());
        for (lane, steps) in (fractions * self.intervals as f64).0.into_iter().enumerate() {
            let interval = (steps as usize).min(self.intervals as usize - 1);
            let height = (self.height)(self.first as f64 + steps);
            let basis = self.stencil.basis(steps - interval as f64 + LEAD as f64);
            shares[interval..]
                .iter_mut()
                .zip(basis)
                .for_each(|(lanes, share)| lanes.0[lane] = share * height);
        }
    }
}

impl Panels<2> for Trapezoid {
    fn formulation(&self) -> Formulation {
        self.formulation
    }

    fn points(&self) -> &[QuadraturePoint<2>] {
        &self.nodes
    }

    fn elements(&self) -> &[Element<2>] {
        &self.elements
    }

    fn width(&self) -> f64 {
        self.wall.width
    }

    fn accuracy(&self) -> f64 {
        self.accuracy
    }

    fn is_corrected(&self) -> bool {
        false
    }

    fn place(&self, _element: usize, point: usize) -> Place {
        self.place_after(point as isize, 0.0)
    }

    fn is_smooth(&self) -> bool {
        self.wall.curve.is_smooth()
    }

    fn point_at(&self, place: Place) -> QuadraturePoint<2> {
        self.wall.point_at(place)
    }

    fn element_at(&self, place: Place) -> usize {
        let node = self.wrapped(self.number(place) as isize);
        self.elements.partition_point(|element| element.points.end <= node)
    }

    /// The rule with twice the nodes, a quarter of an interval to each side of these.
    fn checks(&self, element: usize) -> Vec<BoundaryPoint<2>> {
        let beside = |node: usize| [(node as isize - 1, 0.75), (node as isize, 0.25)];
        let places = self.elements[element].points.clone().flat_map(beside);
        places.map(|(node, fraction)| self.boundary_point(node, fraction, 0.5)).collect()
    }

    fn interpolate(&self, _element: usize, place: Place, visit: &mut dyn FnMut(usize, f64)) {
        let steps = place.parameter * self.per_piece as f64;
        let first = place.piece as isize * self.per_piece + steps as isize - LEAD;
        for (node, share) in (first..).zip(self.stencil.basis(steps.fract() + LEAD as f64)) {
            visit(self.wrapped(node), share);
        }
    }

    /// A jump spoils the rule by half its height, and adds eight heights to the fourth differences.
    fn roughness(&self, element: usize, at: &dyn Fn(usize) -> f64) -> f64 {
        let points = &self.elements[element].points;
        let nodes = (points.start..self.nodes.len()).chain((0..self.nodes.len()).cycle());
        let values: arrayvec::ArrayVec<f64, { RUN + 4 }> = nodes.take(points.len() + 4).map(at).collect();
        let difference = |v: &[f64]| (v[0] + v[4] - (v[1] + v[3]) * 4.0 + v[2] * 6.0).abs();
        values.windows(5).map(difference).sum::<f64>() / (8 * points.len()) as f64
    }

    fn support(&self, element: usize) -> Vec<(usize, f64)> {
        let points = &self.elements[element].points;
        let height = self.height(points);
        self.window(points).map(|node| (self.wrapped(node), height(node as f64))).collect()
    }

    /// Its kernels are smooth along the curve, except next to a knot. Elsewhere only a part that comes back close to
    /// the target needs more.
    fn is_plain_at(&self, element: usize, target: &Target<2>) -> bool {
        let Some(place) = target.place() else { return false };
        let to_knot = place.parameter.min(1.0 - place.parameter) * self.per_piece as f64;
        if self.wall.curve.piece_count() > 1 && to_knot < KNOT_RANGE {
            return false;
        }
        let (window, count) = (self.window(&self.elements[element].points), self.nodes.len() as f64);
        let apart = self.number(place) - 0.5 * (window.start + window.end) as f64;
        (apart - count * (apart / count).round()).abs() < window.len() as f64
    }

    fn integrate(&self, element: usize, targets: &[Target<2>], visit: &mut VisitRule<2>) {
        let points = &self.elements[element].points;
        let (window, height, gauss) = (self.window(points), &self.height(points), self.rules.of(MAX_ORDER));
        let mut first = window.start;
        while first < window.end {
            let to_knot = self.per_piece - first.rem_euclid(self.per_piece);
            let intervals = INTERVALS_PER_SPAN.min(to_knot).min(window.end - first);
            let [start, end] = [0, intervals].map(|steps| self.place_after(first, steps as f64));
            let span = Span { piece: start.piece, start: start.parameter, end: end.parameter };
            let nodes = first - LEAD..first + intervals + LEAD + 1;
            let rule = Rule { points: nodes.map(|node| self.wrapped(node)).collect(), ..Rule::default() };
            let basis = Windowed { stencil: &self.stencil, height, first, intervals };
            CurveQuadrature { wall: &self.wall, span, basis, gauss, rule, visit }.integrate(targets);
            first += intervals;
        }
    }

    fn locate(&self, closest: &Closest<2>) -> (BoundaryPoint<2>, f64) {
        let on_wall = self.wall.closest_point(closest);
        (on_wall, on_wall.point.weight / self.per_piece as f64)
    }

    fn inward(&self, place: Place, length: f64) -> Vector2<f64> {
        self.wall.inward(place, length)
    }

    fn cells(&self) -> Cells<2> {
        self.wall.cells((0..self.wall.curve.piece_count()).map(|piece| Span { piece, start: 0.0, end: 1.0 }))
    }
}
