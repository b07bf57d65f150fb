//! The nodes of one curve: the trapezoid rule, or Gauss–Legendre panels.

use super::polynomial::{Gauss, Interpolation, MAX_ORDER};
use crate::Parallelism;
use crate::bie::model::{Part, Value};
use crate::bie::problem::Given;
use crate::bie::setting::Setting;
use crate::geometry::Curve;
use crate::kernel::{Node, Pde, Role};
use crate::summation::Cloud;
use nalgebra::{Point2, Vector2};
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The nodes in an element of the trapezoid rule.
pub(super) const RUN: usize = 8;

/// An interval of the parameter on one piece of a curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub(super) piece: usize,
    pub(super) start: f64,
    pub(super) end: f64,
}

impl Span {
    pub(super) fn width(&self) -> f64 {
        self.end - self.start
    }

    /// The parameter at `fraction` of the way along.
    pub(super) fn at(&self, fraction: f64) -> f64 {
        self.start + fraction * self.width()
    }

    pub(super) fn halves(self) -> [Self; 2] {
        [Self { end: self.at(0.5), ..self }, Self { start: self.at(0.5), ..self }]
    }
}

/// Where the nodes go.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Rule {
    /// Evenly in the parameter, so many on each piece, from its start on.
    Trapezoid { per_piece: usize },
    /// `order` Gauss points on each span, in order along the curve.
    Panels { spans: Vec<Span>, order: usize },
}

impl Rule {
    pub(super) fn point_count(&self, curve: &Curve) -> usize {
        match self {
            Self::Trapezoid { per_piece } => per_piece.saturating_mul(curve.piece_count()),
            Self::Panels { spans, order } => spans.len() * order,
        }
    }
}

/// A boundary's curve, with the side on which the domain lies.
#[derive(Clone, Debug)]
pub(super) struct Wall {
    pub(super) curve: Curve,
    pub(super) is_outer: bool,
    /// The longest side of its bounds.
    pub(super) size: f64,
}

/// A point of a [`Wall`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Spot {
    pub(super) position: Point2<f64>,
    /// Out of the domain.
    pub(super) normal: Vector2<f64>,
    /// The length per unit of the parameter.
    pub(super) speed: f64,
    /// Positive where the domain is convex.
    pub(super) curvature: f64,
}

impl Wall {
    pub(super) fn new(setting: &Setting<2>, boundary: usize) -> Self {
        let component = &setting.domain.components()[boundary];
        Self {
            curve: setting.shapes[boundary].clone(),
            is_outer: component.is_outer,
            size: component.bounds().size(),
        }
    }

    pub(super) fn spot(&self, piece: usize, parameter: f64) -> Spot {
        let jet = self.curve.piece(piece).at(parameter);
        let speed = jet.velocity.norm();
        let outward = if self.is_outer { 1.0 } else { -1.0 } / speed;
        let normal = Vector2::new(jet.velocity.y, -jet.velocity.x) * outward;
        Spot {
            position: jet.position,
            normal,
            speed,
            curvature: -jet.acceleration.dot(&normal) / (speed * speed),
        }
    }

    /// The length of `span`, closely enough to compare it with others.
    pub(super) fn length(&self, span: &Span) -> f64 {
        let piece = self.curve.piece(span.piece);
        span.halves().iter().map(|half| piece.chord(half.start, half.width()).norm()).sum()
    }

    /// Whether there is a true corner at the start of `span`, and at its end.
    pub(super) fn corners(&self, span: &Span) -> [bool; 2] {
        let piece = self.curve.piece(span.piece);
        [span.start == 0.0 && piece.turn_at_start() != 0.0, span.end == 1.0 && piece.turn_at_end() != 0.0]
    }
}

/// One discretized boundary, by the plain rule alone.
///
/// It is made of elements: panels, or runs of trapezoid nodes.
#[derive(Debug)]
pub(super) struct Grid {
    pub(super) wall: Wall,
    pub(super) rule: Rule,
    pub(super) components: usize,
    /// Each point's components in turn, and then the bordering nodes.
    pub(super) nodes: Part<2>,
    pub(super) length: f64,
    /// How far from the curve the plain rule can be inaccurate.
    pub(super) longest_reach: f64,
    /// A panel's rule, which also integrates near the trapezoid rule.
    pub(super) gauss: Gauss,
    /// Interpolates between trapezoid nodes.
    stencil: Option<Interpolation>,
    /// The natural logarithm of the relative accuracy of integrals, negated.
    pub(super) accuracy: f64,
    /// The middles of the elements, which reach as far as their plain rule is inaccurate.
    elements: OnceLock<Cloud<2>>,
}

impl Grid {
    pub(super) fn new(setting: &Setting<2>, boundary: usize, wall: Wall, rule: Rule) -> Arc<Self> {
        let role = if setting.boundaries[boundary].condition.given == Given::Flux {
            Role::Flux
        } else {
            Role::Double
        };
        let (components, body) = (setting.pde.components(2), setting.first_bodies[boundary]);
        let count = rule.point_count(&wall.curve);
        let (gauss, stencil) = match rule {
            Rule::Panels { order, .. } => (Gauss::new(order), None),
            Rule::Trapezoid { .. } => {
                let points = (0..MAX_ORDER).map(|point| point as f64).collect();
                (Gauss::new(MAX_ORDER), Some(Interpolation::through(points)))
            }
        };
        let accuracy = -(1e-3 * setting.options.tolerance).clamp(1e-15, 1e-7).ln();
        let (nodes, elements) = (Part::default(), OnceLock::new());
        let mut grid = Self {
            wall,
            rule,
            components,
            nodes,
            length: 0.0,
            longest_reach: 0.0,
            gauss,
            stencil,
            accuracy,
            elements,
        };

        let (mut nodes, mut length) = (Vec::with_capacity(count * components + 3), 0.0);
        for point in 0..count {
            let (piece, parameter, weight) = grid.location(point);
            let Spot { position, normal, speed, curvature } = grid.wall.spot(piece, parameter);
            length += weight * speed;
            let node = Node { curvature, body, ..Node::new(role, position, normal, weight * speed) };
            nodes.extend(node.components(components));
        }
        nodes.extend(borders(setting, boundary, &nodes, length));
        nodes.iter_mut().for_each(|node| node.filing = setting.filings[boundary]);
        (grid.nodes, grid.length) = (nodes.into(), length);
        grid.longest_reach =
            (0..grid.element_count()).map(|element| grid.vicinity(element).1).fold(0.0, f64::max);
        Arc::new(grid)
    }

    pub(super) fn point_count(&self) -> usize {
        self.rule.point_count(&self.wall.curve)
    }

    /// The first node of `point`.
    pub(super) fn node(&self, point: usize) -> &Node<2> {
        &self.nodes[point * self.components]
    }

    pub(super) fn role(&self) -> Role {
        self.nodes[0].role
    }

    /// The piece and the parameter of `point`, and its weight in the parameter.
    pub(super) fn location(&self, point: usize) -> (usize, f64, f64) {
        match &self.rule {
            Rule::Trapezoid { per_piece } => {
                let step = (*per_piece as f64).recip();
                (point / per_piece, (point % per_piece) as f64 * step, step)
            }
            Rule::Panels { spans, order } => {
                let (span, index) = (&spans[point / order], point % order);
                (span.piece, span.at(self.gauss.points()[index]), span.width() * self.gauss.weights[index])
            }
        }
    }

    /// The panels, of which the trapezoid rule has none.
    pub(super) fn spans(&self) -> &[Span] {
        match &self.rule {
            Rule::Trapezoid { .. } => &[],
            Rule::Panels { spans, .. } => spans,
        }
    }

    fn points_per_element(&self) -> usize {
        if self.stencil.is_some() { RUN } else { self.gauss.order() }
    }

    pub(super) fn element_count(&self) -> usize {
        self.point_count().div_ceil(self.points_per_element())
    }

    pub(super) fn points_of(&self, element: usize) -> Range<usize> {
        let size = self.points_per_element();
        element * size..self.point_count().min((element + 1) * size)
    }

    pub(super) fn length_of(&self, element: usize) -> f64 {
        self.points_of(element).map(|point| self.node(point).root_weight.powi(2)).sum()
    }

    /// The element that holds a place on the curve.
    pub(super) fn element_at(&self, piece: usize, parameter: f64) -> usize {
        let element = match &self.rule {
            Rule::Trapezoid { per_piece } => ((piece as f64 + parameter) * *per_piece as f64) as usize / RUN,
            Rule::Panels { spans, .. } => {
                spans.partition_point(|span| (span.piece, span.end) < (piece, parameter))
            }
        };
        element.min(self.element_count() - 1)
    }

    /// The middle of `element`, and the distance from it within which the plain rule is inaccurate.
    ///
    /// A Gauss rule converges like `3.7^-2n` at one length from its middle, and the trapezoid rule like
    /// `exp(-2π d / h)` at the distance `d`.
    pub(super) fn vicinity(&self, element: usize) -> (Point2<f64>, f64) {
        if let Some(span) = self.spans().get(element) {
            return (self.wall.spot(span.piece, span.at(0.5)).position, self.length_of(element));
        }
        let points = self.points_of(element);
        let spacing = points.clone().map(|point| self.node(point).root_weight.powi(2)).fold(0.0, f64::max);
        let middle = self.node(points.start + points.len() / 2).position;
        (middle, spacing * (0.5 * RUN as f64 + 1.25 * self.accuracy / TAU))
    }

    /// The elements whose plain rule is inaccurate at `target`, ascending.
    pub(super) fn elements_near(&self, target: &Point2<f64>) -> Vec<usize> {
        let build = || {
            let (middles, reaches): (Vec<_>, Vec<_>) =
                (0..self.element_count()).map(|e| self.vicinity(e)).unzip();
            Cloud::reaching(&middles, &reaches, Parallelism::Sequential)
        };
        self.elements.get_or_init(build).within_reach(target)
    }

    /// The density at `point`, from this grid's part of a vector.
    pub(super) fn density(&self, vector: &[Value], point: usize) -> [Value; 2] {
        let scale = self.node(point).root_weight.recip();
        let first = point * self.components;
        [
            vector[first] * scale,
            if self.components == 2 { vector[first + 1] * scale } else { Value::default() },
        ]
    }

    /// The density at a place on `element`. For the trapezoid rule any element will do.
    pub(super) fn interpolate(
        &self,
        vector: &[Value],
        element: usize,
        piece: usize,
        parameter: f64,
    ) -> [Value; 2] {
        let count = self.point_count();
        let (first, basis, order) = match (&self.rule, &self.stencil) {
            (Rule::Trapezoid { per_piece }, Some(stencil)) => {
                let steps = parameter * *per_piece as f64;
                let first = steps.floor() - (MAX_ORDER / 2 - 1) as f64;
                let point = ((piece * per_piece) as isize + first as isize).rem_euclid(count as isize);
                (point as usize, stencil.basis(steps - first), MAX_ORDER)
            }
            _ => {
                let (span, order) = (&self.spans()[element], self.gauss.order());
                (
                    element * order,
                    self.gauss.interpolation.basis((parameter - span.start) / span.width()),
                    order,
                )
            }
        };
        let mut sum = [Value::default(); 2];
        for (point, share) in (first..count).chain((0..count).cycle()).zip(&basis[..order]) {
            let density = self.density(vector, point);
            sum = [sum[0] + density[0] * share, sum[1] + density[1] * share];
        }
        sum
    }

    /// About how far a function with the value `at` each point is from its interpolant on `element`.
    pub(super) fn tail(&self, element: usize, at: impl Fn(usize) -> Value) -> f64 {
        const EIGHTH_DIFFERENCE: [f64; RUN + 1] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
        let (first, count) = (self.points_of(element).start, self.point_count());
        if self.stencil.is_none() {
            return self.gauss.tail(|index| at(first + index));
        }
        let terms = (first..count).chain((0..count).cycle()).zip(EIGHTH_DIFFERENCE);
        terms.map(|(point, factor)| at(point) * factor).sum::<Value>().l1_norm() / 256.0
    }

    /// A bound on the error of integrating a function over the parameter of `element`, even if it jumps.
    pub(super) fn integration_error(&self, element: usize, at: impl Fn(usize) -> Value) -> f64 {
        if let Some(span) = self.spans().get(element) {
            return span.width() * self.tail(element, at);
        }
        // A jump spoils the rule by half its height, and adds eight heights to the fourth differences.
        let (points, count) = (self.points_of(element), self.point_count());
        let values: [Value; RUN + 4] = std::array::from_fn(|index| at((points.start + index) % count));
        let difference = |v: &[Value]| (v[0] + v[4] - (v[1] + v[3]) * 4.0 + v[2] * 6.0).l1_norm();
        values.windows(5).take(points.len()).map(difference).sum::<f64>() * self.location(points.start).2
            / 8.0
    }

    /// The [`tail`](Self::tail) of the density in `vector`.
    pub(super) fn density_tail(&self, vector: &[Value], element: usize) -> f64 {
        let tail = |component| self.tail(element, |point| self.density(vector, point)[component]);
        (0..self.components).map(tail).fold(0.0, f64::max)
    }

    /// What turns this boundary's data or density into the units of the field: a flux acts over a length.
    pub(super) fn leverage(&self) -> f64 {
        if self.role() == Role::Flux { self.wall.size } else { 1.0 }
    }
}

/// What a boundary adds to the system to make it regular.
///
/// A double layer on a hole has no net charge, force or torque, so point sources inside supply them. Where
/// all fluxes are given, the outer boundary gets the unknown that takes up any error in their sum.
fn borders(setting: &Setting<2>, boundary: usize, layer: &[Node<2>], length: f64) -> Vec<Node<2>> {
    let (component, body) = (&setting.domain.components()[boundary], setting.first_bodies[boundary]);
    let around = |role, center: Point2<f64>| {
        let square = layer.iter().map(|node| (node.position - center).norm_squared()).fold(0.0, f64::max);
        Node::border(role, body, center, 1.001 * square.sqrt(), length)
    };
    if component.is_outer {
        let needed = setting.gives_only_fluxes();
        return Vec::from_iter(
            needed.then(|| Node::border(Role::Normal, body, Point2::origin(), f64::INFINITY, length)),
        );
    }
    match (setting.pde, layer[0].role) {
        (Pde::Laplace, Role::Double) => vec![around(Role::Force, component.inner_point().0)],
        (Pde::Stokes, _) => {
            let center = component.inner_point().0;
            around(Role::Force, center).components(2).chain([around(Role::Torque, center)]).collect()
        }
        _ => Vec::new(),
    }
}
