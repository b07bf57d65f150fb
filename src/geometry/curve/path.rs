//! Polygons, splines, drawn and fitted curves, all held as a loop of polynomials.

use super::Jet;
use super::span::{Span, quadrature};
use crate::geometry::point::is_finite;
use crate::geometry::{Bounds, ShapeError};
use nalgebra::{Point2, Vector2};

/// A counterclockwise loop of polynomials, or an open chain of them, relative to `origin`.
#[derive(Debug, PartialEq)]
pub(in crate::geometry) struct Path {
    pub(super) origin: Vector2<f64>,
    pub(in crate::geometry) area: f64,
    pub(in crate::geometry) centroid: Point2<f64>,
    pub(super) kind: Kind,
    pub(super) spans: Vec<Span>,
}

// No NaN gets in. Saying so lets `Arc` compare pointers first.
impl Eq for Path {}

#[derive(Debug, PartialEq)]
pub(super) enum Kind {
    Polygon,
    /// A polygon without its last side.
    Open,
    Spline,
    /// Straight and curved spans. `corners` says of each whether it starts at one.
    Chain {
        is_open: bool,
        corners: Vec<bool>,
    },
    /// One periodic piece, whose span `i` covers the parameters from `breaks[i]` to `breaks[i + 1]`.
    Periodic {
        breaks: Vec<f64>,
    },
}

impl Path {
    pub(super) fn polygon(vertices: Vec<Point2<f64>>) -> Result<Self, ShapeError> {
        Self::through(vertices, Kind::Polygon, |vertices| {
            let sides = vertices.iter().zip(vertices.iter().cycle().skip(1));
            sides.map(|(&start, end)| Span { start, terms: vec![end - start] }).collect()
        })
    }

    pub(super) fn open(mut points: Vec<Point2<f64>>) -> Result<Self, ShapeError> {
        check_finite(&points)?;
        let bounds = Bounds::around(points.iter().copied());
        points.dedup_by(|a, b| (*a - *b).amax() <= 4.0 * bounds.resolution());
        if points.len() < 2 {
            return Err(ShapeError::NoLength);
        }
        bounds.check_size()?;
        let origin = bounds.local_origin();
        let side = |ends: &[Point2<f64>]| Span { start: ends[0] - origin, terms: vec![ends[1] - ends[0]] };
        let spans = Vec::from_iter(points.windows(2).map(side));
        let length: f64 = spans.iter().map(|span| span.terms[0].norm()).sum();
        let moments = spans.iter().map(|span| span.at(0.5).position.coords * span.terms[0].norm());
        let centroid = (moments.sum::<Vector2<f64>>() / length).into();
        Ok(Self { origin, area: 0.0, centroid, kind: Kind::Open, spans })
    }

    pub(in crate::geometry) fn is_open(&self) -> bool {
        matches!(self.kind, Kind::Open | Kind::Chain { is_open: true, .. })
    }

    pub(super) fn is_straight(&self) -> bool {
        matches!(self.kind, Kind::Polygon | Kind::Open)
    }

    /// Where the piece `index` starts. One index past the last piece gives where that ends.
    pub(super) fn joint(&self, index: usize) -> Point2<f64> {
        match self.spans.get(index) {
            None if self.is_open() => self.spans[index - 1].at(1.0).position,
            _ => self.spans[index % self.piece_count()].start,
        }
    }

    /// The second derivative is continuous when the tangents satisfy
    ///
    /// ```text
    /// d[i-1] + 4 d[i] + d[i+1] = 3 (p[i+1] - p[i-1]),  so that  d[i] = -3 Σ r^m (p[i+m] - p[i-m]),  r = √3 - 2.
    /// ```
    ///
    /// Thirty terms reach rounding error. Unlike a linear solve, the sum leaves far tangents the same to the bit
    /// when a knot moves, and does not depend on which knot comes first.
    pub(super) fn spline(knots: Vec<Point2<f64>>) -> Result<Self, ShapeError> {
        Self::through(knots, Kind::Spline, |knots| {
            let count = knots.len();
            let ratio = 3f64.sqrt() - 2.0;
            let tangent = |i: usize| {
                let across = |m: usize| knots[(i + m) % count] - knots[(i + count - m % count) % count];
                -3.0 * (1..=30).rev().fold(Vector2::zeros(), |sum, m| (sum + across(m)) * ratio)
            };
            let tangents: Vec<_> = (0..count).map(tangent).collect();
            let hermite = |i: usize| {
                let next = (i + 1) % count;
                let (chord, first, last) = (knots[next] - knots[i], tangents[i], tangents[next]);
                Span {
                    start: knots[i],
                    terms: vec![first, 3.0 * chord - 2.0 * first - last, first + last - 2.0 * chord],
                }
            };
            (0..count).map(hermite).collect()
        })
    }

    fn through(
        mut points: Vec<Point2<f64>>,
        kind: Kind,
        join: fn(&[Point2<f64>]) -> Vec<Span>,
    ) -> Result<Self, ShapeError> {
        check_finite(&points)?;
        drop_repeats(&mut points);
        if points.len() < 3 {
            return Err(ShapeError::TooFewPoints(points.len()));
        }
        let bounds = Bounds::around(points.iter().copied());
        bounds.check_size()?;
        let origin = bounds.local_origin();
        points.iter_mut().for_each(|point| *point -= origin);
        if points.windows(2).all(|pair| (pair[0] - points[0]).perp(&(pair[1] - points[0])) == 0.0) {
            return Err(ShapeError::Flat);
        }
        let mut spans = join(&points);
        if area_and_centroid(&spans).0 < 0.0 {
            points.reverse();
            spans = join(&points);
        }
        Ok(Self::new(origin, kind, spans))
    }

    pub(super) fn new(origin: Vector2<f64>, kind: Kind, spans: Vec<Span>) -> Self {
        let (area, centroid) = area_and_centroid(&spans);
        Self { origin, area, centroid, kind, spans }
    }

    pub(super) fn piece_count(&self) -> usize {
        match self.kind {
            Kind::Polygon | Kind::Open | Kind::Spline | Kind::Chain { .. } => self.spans.len(),
            Kind::Periodic { .. } => 1,
        }
    }

    pub(super) fn at(&self, piece: usize, t: f64) -> Jet {
        let Kind::Periodic { breaks } = &self.kind else {
            return self.spans[piece].at(t);
        };
        let (span, s, width) = find_span(breaks, t);
        self.spans[span].at(s).at_rate(1.0 / width)
    }

    pub(super) fn chord(&self, piece: usize, t: f64, step: f64) -> Vector2<f64> {
        let Kind::Periodic { breaks } = &self.kind else {
            return self.spans[piece].chord(t, step);
        };
        let (span, s, width) = find_span(breaks, t);
        // The parameter's distance to the end of this span that the step heads for.
        let (room, entry) = if step >= 0.0 { ((1.0 - s) * width, 0.0) } else { (-s * width, 1.0) };
        if step.abs() <= room.abs() {
            return self.spans[span].chord(s, step / width);
        }
        let next = (span + if step >= 0.0 { 1 } else { self.spans.len() - 1 }) % self.spans.len();
        let rest = (step - room) / (breaks[next + 1] - breaks[next]);
        if rest.abs() <= 1.0 {
            return self.spans[span].chord(s, room / width) + self.spans[next].chord(entry, rest);
        }
        self.at(0, t + step).position - self.at(0, t).position
    }

    /// The angle through which the tangent turns left at the [joint](Self::joint) `piece`. At a free end it turns back.
    pub(super) fn turn(&self, piece: usize, linear: &nalgebra::Matrix2<f64>) -> f64 {
        let count = self.spans.len();
        if self.is_open() && piece.is_multiple_of(count) {
            return std::f64::consts::PI;
        }
        let [before, after] = [piece + count - 1, piece].map(|side| &self.spans[side % count]);
        let (before, after) = match &self.kind {
            Kind::Polygon | Kind::Open => (before.terms[0], after.terms[0]),
            Kind::Chain { corners, .. } if corners[piece % count] => {
                (before.at(1.0).velocity, after.terms[0])
            }
            _ => return 0.0,
        };
        if before.perp(&after) == 0.0 && before.dot(&after) > 0.0 {
            return 0.0;
        }
        let (before, after) = (linear * before, linear * after);
        before.perp(&after).atan2(before.dot(&after))
    }

    /// Points whose convex hull holds the path closely: each short stretch strays from its chord by at most
    /// an eighth of its second derivative.
    pub(in crate::geometry) fn hull(&self) -> impl Iterator<Item = Point2<f64>> {
        self.spans.iter().flat_map(move |span| {
            let steps: u32 = if span.terms.len() == 1 { 1 } else { 16 };
            let margin = span.greatest_acceleration() / f64::from(8 * steps * steps);
            let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
                .map(|signs| margin * Vector2::from(signs));
            let last = if self.kind == Kind::Polygon { 0 } else { steps };
            let points = (0..=last).map(move |i| span.at(f64::from(i) / f64::from(steps)).position);
            points.flat_map(move |point| corners.map(|corner| point + corner))
        })
    }
}

fn check_finite(points: &[Point2<f64>]) -> Result<(), ShapeError> {
    let index = points.iter().position(|point| !is_finite(point));
    index.map_or(Ok(()), |index| Err(ShapeError::NotFinite(format!("point {}", index + 1))))
}

/// The span that holds the periodic parameter `t`, the parameter within it, and its width.
fn find_span(breaks: &[f64], t: f64) -> (usize, f64, f64) {
    let t = t - t.floor();
    let span = breaks.partition_point(|&start| start <= t).clamp(1, breaks.len() - 1) - 1;
    let width = breaks[span + 1] - breaks[span];
    (span, (t - breaks[span]) / width, width)
}

/// Drops each point of a loop that is the one before it, to rounding error.
pub(in crate::geometry) fn drop_repeats(points: &mut Vec<Point2<f64>>) {
    let rounding = 4.0 * Bounds::around(points.iter().copied()).resolution();
    let is_repeat = |a: &Point2<f64>, b: &Point2<f64>| (a - b).amax() <= rounding && rounding.is_finite();
    points.dedup_by(|a, b| is_repeat(a, b));
    while points.len() > 1 && is_repeat(&points[0], &points[points.len() - 1]) {
        points.pop();
    }
}

/// The signed area and the centroid, from the thin triangles that the loop sweeps out about its start.
pub(super) fn area_and_centroid(spans: &[Span]) -> (f64, Point2<f64>) {
    let apex = spans[0].start;
    let (mut area, mut moment) = (0.0, Vector2::zeros());
    for span in spans {
        for (s, weight) in quadrature(span.terms.len().div_ceil(3)) {
            let jet = span.at(s);
            let arm = jet.position - apex;
            let swept = weight * arm.perp(&jet.velocity) / 2.0;
            area += swept;
            moment += swept * arm * (2.0 / 3.0);
        }
    }
    // Only a curve that crosses itself has no area, and it is refused later with the place.
    (area, if area == 0.0 { apex } else { apex + moment / area })
}
