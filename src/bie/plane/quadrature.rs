//! Integrals over the part of a curve that is close to a target.
//!
//! A span is halved until each part is no longer than its distance from the target, and then takes a Gauss
//! rule. Panels are simply integrated again in that way.
//!
//! Part of a trapezoid rule is not accurate by itself, because of its ends. So a smooth window `φ` splits
//! the integrand: `(1 - φ) K μ` has no singularity to speak of and keeps the trapezoid rule, while `φ K μ` is
//! integrated again. The window is a difference of error functions of width `s` nodes. Its spectrum at the
//! sampling rate is `exp(-π² s²)`, and `m` nodes from its edge it is within `exp(-m² / s²)` of 0 or 1.

use super::grid::{Grid, RUN, Rule, Span};
use crate::bie::model::Value;
use nalgebra::{Point2, Vector2};
use std::f64::consts::PI;
use std::ops::Range;

/// Halving stops here at the latest, at the rounding error of the parameter.
const MAX_DEPTH: u32 = 48;
/// Towards a target on the span itself it stops here, and a change of variable absorbs the logarithm.
const SINGULAR_DEPTH: u32 = 8;
const SINGULAR_POWER: i32 = 5;
/// The intervals of the trapezoid rule that one Gauss rule may cover.
const INTERVALS_PER_SPAN: isize = 6;

/// A place on a boundary, from which nearby offsets can be measured without cancellation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Foot {
    pub(super) boundary: usize,
    pub(super) piece: usize,
    pub(super) parameter: f64,
    /// From there to the target.
    pub(super) offset: Vector2<f64>,
}

/// A point at which a layer is evaluated.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub(super) position: Point2<f64>,
    pub(super) foot: Option<Foot>,
}

impl Target {
    /// The target as `boundary` sees it: a foot on another is of no use there.
    pub(super) fn seen_by(&self, boundary: usize) -> Self {
        Self { foot: self.foot.filter(|foot| foot.boundary == boundary), ..*self }
    }

    fn is_on_curve(&self) -> bool {
        self.foot.is_some_and(|foot| foot.offset == Vector2::zeros())
    }
}

/// A point of a quadrature rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    /// From here to the target.
    pub(super) offset: Vector2<f64>,
    pub(super) normal: Vector2<f64>,
    pub(super) weight: f64,
}

impl Grid {
    /// Visits the samples of a rule for `span` that is accurate at `target`, each with its parameter.
    pub(super) fn integrate(&self, span: &Span, target: &Target, visit: &mut dyn FnMut(Sample, f64)) {
        let piece = self.wall.curve.piece(span.piece);
        let (anchor, to_target) = match target.foot.filter(|foot| foot.piece == span.piece) {
            Some(foot) if piece.is_periodic() => {
                (foot.parameter + (span.at(0.5) - foot.parameter).round(), foot.offset)
            }
            Some(foot) => (foot.parameter, foot.offset),
            None => (span.start, target.position - piece.at(span.start).position),
        };
        let mut apply = |start: f64, width: f64, power: i32| {
            for (x, weight) in self.gauss.points().iter().zip(&self.gauss.weights) {
                let slope = x.powi(power - 1);
                let step = start + width * slope * x;
                let spot = self.wall.spot(span.piece, anchor + step);
                let weight = weight * width.abs() * f64::from(power) * slope * spot.speed;
                let offset = to_target - piece.chord(anchor, step);
                visit(Sample { offset, normal: spot.normal, weight }, anchor + step);
            }
        };

        // Parameters count from the anchor, so that they too keep their digits next to it.
        let (start, end) = (span.start - anchor, span.end - anchor);
        let is_singular = to_target == Vector2::zeros();
        let mut pending = match is_singular && start < 0.0 && end > 0.0 {
            true => vec![(start, 0.0, 0), (0.0, end, 0)],
            false => vec![(start, end, 0)],
        };
        while let Some((start, end, depth)) = pending.pop() {
            let middle = 0.5 * (start + end);
            let length = piece.at(anchor + middle).velocity.norm() * (end - start);
            if (to_target - piece.chord(anchor, middle)).norm() >= length || depth == MAX_DEPTH {
                apply(start, end - start, 1);
            } else if is_singular && start * end == 0.0 && depth >= SINGULAR_DEPTH {
                apply(0.0, start + end, SINGULAR_POWER);
            } else {
                pending.extend([(start, middle, depth + 1), (middle, end, depth + 1)]);
            }
        }
    }

    /// The elements whose plain rule is inaccurate at `target`, ascending.
    ///
    /// A kernel that `is_smooth` along a smooth curve needs nothing of the elements around a target on it.
    pub(super) fn elements_to_correct(&self, target: &Target, is_smooth: bool) -> Vec<usize> {
        let Some(foot) = target.foot.filter(|_| is_smooth && target.is_on_curve()) else {
            return self.elements_near(&target.position);
        };
        let spans = self.spans();
        if spans.is_empty() {
            return Vec::new();
        }
        let (own, piece) = (self.element_at(foot.piece, foot.parameter), self.wall.curve.piece(foot.piece));
        let mut elements = self.elements_near(&target.position);
        elements.retain(|&element| {
            let apart = element.abs_diff(own);
            let is_adjacent = apart <= 1 || (piece.is_periodic() && apart == spans.len() - 1);
            spans[element].piece != foot.piece || !(is_adjacent || piece.is_straight())
        });
        elements
    }

    /// Visits samples, each with its density, whose sum makes the plain rule on `elements` accurate at `target`.
    pub(super) fn correct(
        &self,
        vector: &[Value],
        elements: &[usize],
        target: &Target,
        visit: &mut dyn FnMut(Sample, [Value; 2]),
    ) {
        let retract = |point: usize, share: f64, visit: &mut dyn FnMut(Sample, [Value; 2])| {
            let node = self.node(point);
            let (offset, weight) = (target.position - node.position, -share * node.root_weight.powi(2));
            if offset != Vector2::zeros() {
                visit(Sample { offset, normal: node.normal, weight }, self.density(vector, point));
            }
        };
        let Rule::Trapezoid { per_piece } = self.rule else {
            for &element in elements {
                let span = &self.spans()[element];
                self.points_of(element).for_each(|point| retract(point, 1.0, visit));
                self.integrate(span, target, &mut |sample, parameter| {
                    visit(sample, self.interpolate(vector, element, span.piece, parameter));
                });
            }
            return;
        };

        let (count, per_piece) = (self.point_count() as isize, per_piece as isize);
        for window in self.windows(elements) {
            for point in window.support.clone() {
                retract(point.rem_euclid(count) as usize, window.at(point as f64), visit);
            }
            let mut first = window.support.start;
            while first < window.support.end {
                let knot = first - first.rem_euclid(per_piece);
                let last = (first + INTERVALS_PER_SPAN).min(knot + per_piece).min(window.support.end);
                let [start, end] = [first, last].map(|point| (point - knot) as f64 / per_piece as f64);
                let span = Span { piece: (knot.rem_euclid(count) / per_piece) as usize, start, end };
                self.integrate(&span, target, &mut |sample, parameter| {
                    let weight = sample.weight * window.at(knot as f64 + parameter * per_piece as f64);
                    visit(Sample { weight, ..sample }, self.interpolate(vector, 0, span.piece, parameter));
                });
                first = last;
            }
        }
    }

    /// Disjoint windows that are 1 on `elements`. Their nodes may be counted on past either end of the curve.
    fn windows(&self, elements: &[usize]) -> Vec<Window> {
        let (count, margin) = (self.point_count() as isize, (self.accuracy / PI).ceil() as isize);
        let mut supports: Vec<Range<isize>> = Vec::new();
        for &element in elements {
            let first = (element * RUN) as isize;
            let support = first - 2 * margin..first + RUN as isize + 2 * margin;
            match supports.last_mut().filter(|last| last.end >= support.start) {
                Some(last) => last.end = support.end,
                None => supports.push(support),
            }
        }
        if let [first, .., last] = &mut supports[..]
            && last.end - count >= first.start
        {
            first.start = last.start - count;
            supports.pop();
        }
        if supports.iter().any(|support| support.end - support.start >= count) {
            return vec![Window { support: 0..count, edges: [f64::NEG_INFINITY, f64::INFINITY], width: 1.0 }];
        }
        let window = |support: Range<isize>| {
            let edges = [(support.start + margin) as f64, (support.end - margin) as f64];
            Window { support, edges, width: self.accuracy.sqrt() / PI }
        };
        supports.into_iter().map(window).collect()
    }
}

/// `φ`, as a function of the node number.
struct Window {
    support: Range<isize>,
    edges: [f64; 2],
    width: f64,
}

impl Window {
    fn at(&self, node: f64) -> f64 {
        0.5 * (libm::erf((node - self.edges[0]) / self.width)
            - libm::erf((node - self.edges[1]) / self.width))
    }
}
