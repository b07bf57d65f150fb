//! A curve with the side on which the domain lies.

use crate::bie::condition::LocalCondition;
use crate::bie::panels::contract::{BoundaryPoint, Cells, Place, QuadraturePoint};
use crate::bie::panels::nearest_power_of_two;
use crate::geometry::{Closest, Curve, Seam};
use crate::polynomial::Gauss;
use nalgebra::Vector2;
use std::f64::consts::TAU;

/// No shorter panel is halved: its nodes would be a few roundings apart.
pub(super) const SHORTEST: f64 = 1e-11;

/// Panels below this share of their wall's width count as short.
const SHORT: f64 = 1.0 / 32.0;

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

    /// The place at `fraction` of the way along.
    pub(super) fn at(&self, fraction: f64) -> Place {
        Place::on_curve(self.piece, self.start + fraction * self.width())
    }

    /// Whether it ends before `place`, in the order of the curve.
    pub(super) fn is_before(&self, place: Place) -> bool {
        (self.piece, self.end) < (place.piece, place.parameter)
    }

    pub(super) fn halves(self) -> [Self; 2] {
        let middle = self.at(0.5).parameter;
        [Self { end: middle, ..self }, Self { start: middle, ..self }]
    }
}

/// A span on which one condition holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stretch {
    pub(super) span: Span,
    pub(super) condition: LocalCondition,
    /// Where another curve meets its start, and its end.
    pub(super) seams: [Option<Seam>; 2],
}

#[derive(Clone, Debug)]
pub(super) struct Wall {
    pub(super) curve: Curve,
    pub(super) is_outer: bool,
    /// Under Green's formula, all of it that takes panels, in order. Otherwise none.
    pub(super) stretches: Vec<Stretch>,
    /// The longest side of its bounds.
    pub(super) size: f64,
    pub(super) perimeter: f64,
    /// The length over which the field beside it varies: the hydraulic width within an outer wall, and a hole's
    /// radius. It is a power of two, so that a small change of shape leaves the other panels alone.
    pub(super) width: f64,
    /// An outer wall's length over that of a circle as wide, likewise. Along a channel, pressure builds up by about
    /// this factor, and so do leaks through the walls.
    pub(super) slenderness: f64,
}

impl Wall {
    pub(super) fn new(curve: Curve, is_outer: bool, gauss: &Gauss) -> Self {
        // Only a material reaches beyond the frame.
        let size = curve.bounds().size().min(4.0);
        let (width, stretches) = (nearest_power_of_two(0.5 * size), Vec::new());
        let mut wall = Self { curve, is_outer, stretches, size, perimeter: 0.0, width, slenderness: 1.0 };
        let (center, mut length, mut area) = (wall.curve.centroid(), 0.0, 0.0);
        for span in wall.coarsest() {
            for BoundaryPoint { point, .. } in wall.boundary_points(&span, gauss) {
                length += point.weight;
                area += 0.5 * point.weight * point.normal.dot(&(point.position - center));
            }
        }
        wall.perimeter = length;
        if is_outer {
            let width = (2.0 * area / length).max(SHORTEST);
            (wall.width, wall.slenderness) =
                (nearest_power_of_two(width), nearest_power_of_two(length / (TAU * width)).max(1.0));
        }
        wall
    }

    /// The same wall with these `stretches`.
    pub(super) fn with_stretches(&self, stretches: Vec<Stretch>) -> Self {
        let mut wall = Self { stretches, ..self.clone() };
        wall.perimeter =
            wall.perimeter.min(1.1 * wall.coarsest().iter().map(|span| wall.length(span)).sum::<f64>());
        wall
    }

    /// The index of the stretch that holds `place`.
    pub(super) fn stretch_at(&self, place: Place) -> usize {
        let index = self.stretches.partition_point(|stretch| stretch.span.is_before(place));
        index.min(self.stretches.len().saturating_sub(1))
    }

    /// Whether the start of this `piece`, or the end of a sheet's last one, faces the domain from both sides and is in no concave seam.
    pub(super) fn shows_joint(&self, piece: usize) -> bool {
        let (count, is_closed) = (self.curve.piece_count(), !self.curve.is_sheet());
        let reaches = |piece: usize, end: usize| {
            let own = &self.stretches[self.stretch_at(Place::on_curve(piece, end as f64))];
            (own.span.piece, [own.span.start, own.span.end][end], own.seams[end] == Some(Seam::Concave))
                == (piece, end as f64, false)
        };
        self.stretches.is_empty()
            || ((piece == count || reaches(piece, 0))
                && ((piece == 0 && !is_closed) || reaches((piece + count - 1) % count, 1)))
    }

    /// The condition on `span`, under Green's formula.
    pub(super) fn condition(&self, span: &Span) -> Option<LocalCondition> {
        self.stretches.get(self.stretch_at(span.at(0.5))).map(|stretch| stretch.condition)
    }

    /// The piece that comes before `piece` and the one that comes after it, unless the curve ends there.
    fn adjacent(&self, piece: usize) -> [Option<usize>; 2] {
        let (count, is_closed) = (self.curve.piece_count(), !self.curve.is_sheet());
        [
            (is_closed || piece > 0).then_some((piece + count - 1) % count),
            (is_closed || piece + 1 < count).then_some((piece + 1) % count),
        ]
    }

    /// The point at `place`, whose weight is the length for each unit of the parameter.
    #[inline]
    pub(super) fn point_at(&self, place: Place) -> QuadraturePoint<2> {
        let jet = self.curve.piece(place.piece).at(place.parameter);
        let speed = jet.velocity.norm();
        let outward = if self.is_outer { 1.0 } else { -1.0 } / speed;
        let normal = Vector2::new(jet.velocity.y, -jet.velocity.x) * outward;
        let curvature = -jet.acceleration.dot(&normal) * (outward * outward);
        QuadraturePoint { position: jet.position, normal, weight: speed, curvature }
    }

    /// The point at `place`, of a rule in which it has this `weight` in the parameter.
    pub(super) fn boundary_point(&self, place: Place, weight: f64) -> BoundaryPoint<2> {
        let point = self.point_at(place);
        BoundaryPoint {
            point: QuadraturePoint { weight: point.weight * weight, ..point },
            place,
            edge_factor: 1.0,
        }
    }

    /// The rule `gauss` on `span`.
    pub(super) fn boundary_points(
        &self,
        span: &Span,
        gauss: &Gauss,
    ) -> impl Iterator<Item = BoundaryPoint<2>> {
        let rule = gauss.points.iter().zip(&gauss.weights);
        rule.map(|(&x, weight)| self.boundary_point(span.at(x), weight * span.width()))
    }

    pub(super) fn closest_point(&self, closest: &Closest<2>) -> BoundaryPoint<2> {
        self.boundary_point(Place::on_curve(closest.element, closest.parameter), 1.0)
    }

    /// The length of `span`, closely enough to compare it with others.
    pub(super) fn length(&self, span: &Span) -> f64 {
        let piece = self.curve.piece(span.piece);
        span.halves().iter().map(|half| piece.chord(half.start, half.width()).norm()).sum()
    }

    /// How much an error on `span`, of this `length`, counts. For a short one that is the root of its length, which is
    /// how a defect at the tip of a slit acts on the field. In a convex corner of the domain it is at most the length.
    pub(super) fn influence(&self, span: &Span, length: f64) -> f64 {
        let share = self.shortness(length);
        if share < 1.0 && self.is_in_a_convex_corner(span) { share } else { share.sqrt() }
    }

    /// 1, or less for a panel that is short.
    pub(super) fn shortness(&self, length: f64) -> f64 {
        (length / (SHORT * self.width)).min(1.0)
    }

    /// Whether `span` is within twice its length of a corner at which the domain is convex.
    fn is_in_a_convex_corner(&self, span: &Span) -> bool {
        let (piece, inward) = (self.curve.piece(span.piece), if self.is_outer { 1.0 } else { -1.0 });
        let (distance, turn) = if span.start + span.end < 1.0 {
            (span.start, piece.turn_at_start())
        } else {
            (1.0 - span.end, piece.turn_at_end())
        };
        let is_solid = self.condition(span).is_none_or(|condition| condition.media[1] == 0.0);
        distance <= 2.0 * span.width() && turn * inward > 0.0 && is_solid
    }

    /// Whether there is a true corner at the start of `span`, and at its end.
    pub(super) fn corners(&self, span: &Span) -> [bool; 2] {
        let piece = self.curve.piece(span.piece);
        [span.start == 0.0 && piece.turn_at_start() != 0.0, span.end == 1.0 && piece.turn_at_end() != 0.0]
    }

    /// Whether the `closest` point is where a side of a polygon ends, or at any other corner.
    pub(super) fn is_at_corner(&self, closest: &Closest<2>) -> bool {
        let Closest { element: piece, parameter, .. } = *closest;
        (self.curve.is_polygon() && (parameter == 0.0 || parameter == 1.0))
            || self.corners(&Span { piece, start: parameter, end: parameter }).contains(&true)
    }

    /// Whether two pieces are both straight, or meet in a corner.
    pub(super) fn make_a_wedge(&self, first: usize, second: usize) -> bool {
        let corners = self.corners(&Span { piece: first, start: 0.0, end: 1.0 });
        [first, second].iter().all(|&piece| self.curve.piece(piece).is_straight())
            || (0..2).any(|end| corners[end] && self.adjacent(first)[end] == Some(second))
    }

    /// The spans on which the curve is one polynomial or a quarter of an ellipse, and has one condition.
    pub(super) fn coarsest(&self) -> Vec<Span> {
        let mut spans = Vec::new();
        let mut cut = |Span { piece, start, end }: Span| {
            let mut from = start;
            for at in self.curve.piece(piece).breaks() {
                if start + 1e-9 < at && at < end - 1e-9 {
                    spans.push(Span { piece, start: std::mem::replace(&mut from, at), end: at });
                }
            }
            spans.push(Span { piece, start: from, end });
        };
        for piece in 0..if self.stretches.is_empty() { self.curve.piece_count() } else { 0 } {
            cut(Span { piece, start: 0.0, end: 1.0 });
        }
        for stretch in &self.stretches {
            cut(stretch.span);
        }
        spans
    }

    /// The vector between two places, to full relative precision if they are on one piece or on neighbours.
    pub(super) fn offset(&self, from: Place, to: Place) -> Vector2<f64> {
        let (first, second, [before, after]) =
            (self.curve.piece(from.piece), self.curve.piece(to.piece), self.adjacent(from.piece));
        let step = to.parameter - from.parameter;
        let by_joint = |leaving: f64| {
            first.chord(from.parameter, leaving - from.parameter)
                - second.chord(to.parameter, 1.0 - leaving - to.parameter)
        };
        if first.is_periodic() {
            first.chord(from.parameter, step - step.round())
        } else if from.piece == to.piece {
            first.chord(from.parameter, step)
        } else if after == Some(to.piece) {
            by_joint(1.0)
        } else if before == Some(to.piece) {
            by_joint(0.0)
        } else {
            second.at(to.parameter).position - first.at(from.parameter).position
        }
    }

    /// See [`Panels::inward`](crate::bie::panels::Panels::inward).
    pub(super) fn inward(&self, place: Place, length: f64) -> Vector2<f64> {
        let (point, [before, after]) = (self.point_at(place), self.adjacent(place.piece));
        let corners = self.corners(&Span { piece: place.piece, start: 0.0, end: 1.0 });
        let beyond =
            if let Some(before) = before.filter(|_| corners[0] && place.parameter * point.weight < length) {
                self.point_at(Place::on_curve(before, 1.0)).normal
            } else if let Some(after) =
                after.filter(|_| corners[1] && (1.0 - place.parameter) * point.weight < length)
            {
                self.point_at(Place::on_curve(after, 0.0)).normal
            } else {
                point.normal
            };
        -(point.normal + beyond).normalize()
    }

    /// Cells fine enough for a picture, and finer where `spans` are, short of the depths of a corner.
    pub(super) fn cells(&self, spans: impl Iterator<Item = Span>) -> Cells<2> {
        let spacing = (self.size / 12.0).min(1.0 / 128.0);
        let mut merged: Vec<Span> = Vec::new();
        for span in spans {
            match merged.last_mut().filter(|last| {
                (last.piece, last.end) == (span.piece, span.start)
                    && self.length(last) < spacing / 16.0
                    && self.condition(last) == self.condition(&span)
            }) {
                Some(last) => last.end = span.end,
                None => merged.push(span),
            }
        }
        let (mut vertices, mut middles, mut corners) = (Vec::new(), Vec::new(), Vec::new());
        for (index, span) in merged.iter().enumerate() {
            let count = (self.point_at(span.at(0.5)).weight * span.width() / spacing).ceil();
            for cell in 0..count as usize {
                corners.push([vertices.len(), vertices.len() + 1]);
                vertices.push(self.point_at(span.at(cell as f64 / count)).position);
                middles.push(self.boundary_point(span.at((cell as f64 + 0.5) / count), 1.0));
            }
            let next = merged[(index + 1) % merged.len()];
            let goes_on = match span.end {
                1.0 => next.start == 0.0 && self.adjacent(span.piece)[1] == Some(next.piece),
                end => (next.piece, next.start) == (span.piece, end),
            };
            vertices.extend((!goes_on).then(|| self.point_at(span.at(1.0)).position));
        }
        corners.iter_mut().for_each(|ends| ends[1] %= vertices.len());
        Cells { vertices, corners, middles }
    }
}
