//! The strokes of SVG's paths and basic shapes, in the element's own coordinates.

use crate::geometry::Affine;
use crate::geometry::curve::Stroke;
use nalgebra::{Matrix2, Point2, Rotation2, Vector2};
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use svgtypes::{NumberListParser, PathParser, PathSegment};

/// Relative coordinates add up their rounding, so a subpath may end this share of its first and last strokes away from its start.
const DRIFT: f64 = 1e-3;

/// The strokes of each subpath of `data`.
pub(super) fn path(data: &str) -> Result<Vec<Vec<Stroke>>, svgtypes::Error> {
    let (mut figures, mut strokes) = (Vec::new(), Vec::new());
    // A smooth curve mirrors the last control point of the one before, if that has its degree.
    let (mut start, mut pen, mut handle) = (Point2::origin(), Point2::origin(), None);
    for segment in PathParser::from(data) {
        let (segment, from, before) = (segment?, pen, handle.take());
        let at =
            |x: f64, y: f64| if segment.is_abs() { Point2::new(x, y) } else { from + Vector2::new(x, y) };
        let mirrored = |degree| {
            before.filter(|(own, _)| *own == degree).map_or(from, |(_, control)| from + (from - control))
        };
        let mut curve = |controls: &[Point2<f64>]| {
            handle = Some((controls.len() - 1, controls[controls.len() - 2]));
            Stroke::bezier(controls)
        };
        let stroke = match segment {
            PathSegment::MoveTo { x, y, .. } => {
                figures.push(std::mem::take(&mut strokes));
                (start, pen) = (at(x, y), at(x, y));
                continue;
            }
            PathSegment::ClosePath { .. } => {
                figures.push(closed(std::mem::take(&mut strokes)));
                pen = start;
                continue;
            }
            PathSegment::LineTo { x, y, .. } => Stroke::line(from, at(x, y)),
            PathSegment::HorizontalLineTo { x, .. } => Stroke::line(from, Point2::new(at(x, 0.0).x, from.y)),
            PathSegment::VerticalLineTo { y, .. } => Stroke::line(from, Point2::new(from.x, at(0.0, y).y)),
            PathSegment::CurveTo { x1, y1, x2, y2, x, y, .. } => {
                curve(&[from, at(x1, y1), at(x2, y2), at(x, y)])
            }
            PathSegment::SmoothCurveTo { x2, y2, x, y, .. } => {
                curve(&[from, mirrored(3), at(x2, y2), at(x, y)])
            }
            PathSegment::Quadratic { x1, y1, x, y, .. } => curve(&[from, at(x1, y1), at(x, y)]),
            PathSegment::SmoothQuadratic { x, y, .. } => curve(&[from, mirrored(2), at(x, y)]),
            PathSegment::EllipticalArc { rx, ry, x_axis_rotation, large_arc, sweep, x, y, .. } => {
                let axes =
                    Rotation2::new(x_axis_rotation.to_radians()) * Matrix2::new(rx.abs(), 0.0, 0.0, ry.abs());
                arc([from, at(x, y)], axes, large_arc, sweep)
            }
        };
        pen = stroke.ends[1];
        strokes.push(stroke);
    }
    figures.push(strokes);
    Ok(figures)
}

/// `strokes` with the line that closes them. If that is only drift, the last stroke is led to the start instead.
fn closed(mut strokes: Vec<Stroke>) -> Vec<Stroke> {
    let length = |stroke: &Stroke| (stroke.at(0.5) - stroke.ends[0]).norm();
    let Some(first) = strokes.first() else { return strokes };
    let (start, reach, last) = (first.ends[0], length(first), strokes.len() - 1);
    let end = strokes[last].ends[1];
    if (end - start).norm() <= DRIFT * reach.min(length(&strokes[last])) {
        strokes[last].ends[1] = start;
    } else {
        strokes.push(Stroke::line(end, start));
    }
    strokes
}

/// The arc between two `ends` of the ellipse with these `axes`, which is enlarged if it is too small to join them.
fn arc([from, to]: [Point2<f64>; 2], axes: Matrix2<f64>, is_large: bool, is_positive: bool) -> Stroke {
    let Some(inverse) = axes.try_inverse().filter(|_| from != to) else { return Stroke::line(from, to) };
    let chord = inverse * (to - from);
    // Near a half turn the angle follows the root of any error in the chord, so rounding must not count.
    let rounding = 8.0 * f64::EPSILON * (1.0 + from.coords.amax() * inverse.amax());
    let half_chord = chord.norm() / 2.0;
    let small = if half_chord < 1.0 - rounding { 2.0 * half_chord.asin() } else { PI };
    let sweep = if is_large { TAU - small } else { small };
    let on_circle = Stroke::bent(Point2::origin(), chord.into(), if is_positive { sweep } else { -sweep });
    let mut stroke = on_circle.mapped(&Affine { linear: axes, offset: from.coords });
    stroke.ends[1] = to;
    stroke
}

pub(super) fn polyline(points: &str, is_closed: bool) -> Option<Vec<Stroke>> {
    let numbers = NumberListParser::from(points).collect::<Result<Vec<_>, _>>().ok()?;
    let points = Vec::from_iter(numbers.as_chunks::<2>().0.iter().map(|&point| Point2::from(point)));
    let strokes = points.windows(2).map(|ends| Stroke::line(ends[0], ends[1])).collect();
    numbers.len().is_multiple_of(2).then(|| if is_closed { closed(strokes) } else { strokes })
}

pub(super) fn ellipse(center: Point2<f64>, radii: Vector2<f64>) -> Vec<Stroke> {
    Vec::from_iter((radii.min() > 0.0).then(|| Stroke::arc(center, Matrix2::from_diagonal(&radii), 0.0, TAU)))
}

/// The rectangle from the corner `min` with these `sides`, whose corners are rounded with these `radii`.
pub(super) fn rectangle(min: Point2<f64>, sides: Vector2<f64>, radii: Vector2<f64>) -> Vec<Stroke> {
    if sides.min() <= 0.0 {
        return Vec::new();
    }
    let radii = if radii.min() > 0.0 { radii.inf(&(sides / 2.0)) } else { Vector2::zeros() };
    let (low, high) = (min + radii, min + sides - radii);
    let centers = [high, Point2::new(low.x, high.y), low, Point2::new(high.x, low.y)];
    let corner = |index: usize| {
        Stroke::arc(
            centers[index % 4],
            Matrix2::from_diagonal(&radii),
            (index % 4) as f64 * FRAC_PI_2,
            FRAC_PI_2,
        )
    };
    let mut strokes = Vec::new();
    for index in 0..4 {
        strokes.extend((radii.x > 0.0).then(|| corner(index)));
        strokes.push(Stroke::line(corner(index).ends[1], corner(index + 1).ends[0]));
    }
    strokes
}
