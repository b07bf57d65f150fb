//! A curve with the side on which the domain lies.

use crate::bie::panels::banded;
use crate::bie::panels::contract::{Cells, Place, Spot, Station};
use crate::geometry::{Closest, Curve};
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

    pub(super) fn halves(self) -> [Self; 2] {
        let middle = self.at(0.5).parameter;
        [Self { end: middle, ..self }, Self { start: middle, ..self }]
    }
}

#[derive(Debug)]
pub(super) struct Wall {
    pub(super) curve: Curve,
    pub(super) is_outer: bool,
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
        let size = curve.bounds().size();
        let mut wall =
            Self { curve, is_outer, size, perimeter: 0.0, width: banded(0.5 * size), slenderness: 1.0 };
        let (center, mut length, mut area) = (wall.curve.centroid(), 0.0, 0.0);
        for span in wall.coarsest() {
            for Station { spot, .. } in wall.stations(&span, gauss) {
                length += spot.weight;
                area += 0.5 * spot.weight * spot.normal.dot(&(spot.position - center));
            }
        }
        wall.perimeter = length;
        if is_outer {
            let width = (2.0 * area / length).max(SHORTEST);
            (wall.width, wall.slenderness) = (banded(width), banded(length / (TAU * width)).max(1.0));
        }
        wall
    }

    /// The point at `place`, whose weight is the length for each unit of the parameter.
    #[inline]
    pub(super) fn spot(&self, place: Place) -> Spot<2> {
        let jet = self.curve.piece(place.piece).at(place.parameter);
        let speed = jet.velocity.norm();
        let outward = if self.is_outer { 1.0 } else { -1.0 } / speed;
        let normal = Vector2::new(jet.velocity.y, -jet.velocity.x) * outward;
        let curvature = -jet.acceleration.dot(&normal) * (outward * outward);
        Spot { position: jet.position, normal, weight: speed, curvature }
    }

    /// The point at `place`, of a rule in which it has this `weight` in the parameter.
    pub(super) fn station(&self, place: Place, weight: f64) -> Station<2> {
        let spot = self.spot(place);
        Station { spot: Spot { weight: spot.weight * weight, ..spot }, place, spike: 1.0 }
    }

    /// The rule `gauss` on `span`.
    pub(super) fn stations(&self, span: &Span, gauss: &Gauss) -> impl Iterator<Item = Station<2>> {
        gauss
            .points
            .iter()
            .zip(&gauss.weights)
            .map(|(&x, weight)| self.station(span.at(x), weight * span.width()))
    }

    pub(super) fn station_at(&self, closest: &Closest<2>) -> Station<2> {
        self.station(Place::on_curve(closest.element, closest.parameter), 1.0)
    }

    /// The length of `span`, closely enough to compare it with others.
    pub(super) fn length(&self, span: &Span) -> f64 {
        let piece = self.curve.piece(span.piece);
        span.halves().iter().map(|half| piece.chord(half.start, half.width()).norm()).sum()
    }

    /// How much an error on `span`, of this `length`, counts. For a short one that is the root of its length, which is
    /// how a defect at the tip of a slit acts on the field. In a nook of the domain it is at most the length itself.
    pub(super) fn influence(&self, span: &Span, length: f64) -> f64 {
        let share = self.shortness(length);
        if share < 1.0 && self.is_in_a_nook(span) { share } else { share.sqrt() }
    }

    /// 1, or less for a panel that is short.
    pub(super) fn shortness(&self, length: f64) -> f64 {
        (length / (SHORT * self.width)).min(1.0)
    }

    /// Whether `span` is within twice its length of a corner at which the domain is convex.
    fn is_in_a_nook(&self, span: &Span) -> bool {
        let (piece, inward) = (self.curve.piece(span.piece), if self.is_outer { 1.0 } else { -1.0 });
        let (distance, turn) = if span.start + span.end < 1.0 {
            (span.start, piece.turn_at_start())
        } else {
            (1.0 - span.end, piece.turn_at_end())
        };
        distance <= 2.0 * span.width() && turn * inward > 0.0
    }

    /// Whether there is a true corner at the start of `span`, and at its end.
    pub(super) fn corners(&self, span: &Span) -> [bool; 2] {
        let piece = self.curve.piece(span.piece);
        [span.start == 0.0 && piece.turn_at_start() != 0.0, span.end == 1.0 && piece.turn_at_end() != 0.0]
    }

    pub(super) fn is_polygon(&self) -> bool {
        self.curve.piece(0).is_straight()
    }

    /// The stretches on which the curve is one polynomial or a quarter of an ellipse.
    pub(super) fn coarsest(&self) -> Vec<Span> {
        let spans_of = |piece: usize| {
            let breaks = self.curve.piece(piece).breaks();
            (1..breaks.len()).map(move |end| Span { piece, start: breaks[end - 1], end: breaks[end] })
        };
        (0..self.curve.piece_count()).flat_map(spans_of).collect()
    }

    /// The vector between two places, to full relative precision if they are on one piece or on neighbours.
    pub(super) fn offset(&self, from: Place, to: Place) -> Vector2<f64> {
        let (first, second, count) =
            (self.curve.piece(from.piece), self.curve.piece(to.piece), self.curve.piece_count());
        let step = to.parameter - from.parameter;
        let by_joint = |leaving: f64| {
            first.chord(from.parameter, leaving - from.parameter)
                - second.chord(to.parameter, 1.0 - leaving - to.parameter)
        };
        if first.is_periodic() {
            first.chord(from.parameter, step - step.round())
        } else if from.piece == to.piece {
            first.chord(from.parameter, step)
        } else if (from.piece + 1) % count == to.piece {
            by_joint(1.0)
        } else if (to.piece + 1) % count == from.piece {
            by_joint(0.0)
        } else {
            second.at(to.parameter).position - first.at(from.parameter).position
        }
    }

    /// See [`Panels::inward`](crate::bie::panels::Panels::inward).
    pub(super) fn inward(&self, place: Place, length: f64) -> Vector2<f64> {
        let (spot, count) = (self.spot(place), self.curve.piece_count());
        let corners = self.corners(&Span { piece: place.piece, start: 0.0, end: 1.0 });
        let beyond = if corners[0] && place.parameter * spot.weight < length {
            self.spot(Place::on_curve((place.piece + count - 1) % count, 1.0)).normal
        } else if corners[1] && (1.0 - place.parameter) * spot.weight < length {
            self.spot(Place::on_curve((place.piece + 1) % count, 0.0)).normal
        } else {
            spot.normal
        };
        -(spot.normal + beyond).normalize()
    }

    /// Cells fine enough for a picture, and finer where `spans` are, short of the depths of a corner.
    pub(super) fn cells(&self, spans: impl Iterator<Item = Span>) -> Cells<2> {
        let spacing = (self.size / 12.0).min(1.0 / 128.0);
        let mut merged: Vec<Span> = Vec::new();
        for span in spans {
            match merged
                .last_mut()
                .filter(|last| last.piece == span.piece && self.length(last) < spacing / 16.0)
            {
                Some(last) => last.end = span.end,
                None => merged.push(span),
            }
        }
        let divide = |span: Span| {
            let count = (self.spot(span.at(0.5)).weight * span.width() / spacing).ceil();
            (0..count as usize).map(move |cell| {
                [0.0, 0.5].map(|part| self.station(span.at((cell as f64 + part) / count), 1.0))
            })
        };
        let (vertices, middles): (Vec<_>, Vec<_>) =
            merged.into_iter().flat_map(divide).map(|[start, middle]| (start.spot.position, middle)).unzip();
        let corners = (0..vertices.len()).map(|cell| [cell, (cell + 1) % vertices.len()]).collect();
        Cells { vertices, corners, middles }
    }
}
