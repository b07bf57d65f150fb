//! The splines of CAD programs, as Bézier curves.

use crate::geometry::curve::Stroke;
use nalgebra::{Point2, Vector2, Vector3};

const HIGHEST_DEGREE: usize = 11;

/// A non-uniform rational B-spline. Its `weights` may be absent, and so may its `knots`, which are then even.
pub(super) struct Nurbs {
    pub(super) degree: usize,
    pub(super) controls: Vec<Point2<f64>>,
    pub(super) weights: Vec<f64>,
    pub(super) knots: Vec<f64>,
    pub(super) is_closed: bool,
}

impl Nurbs {
    /// A stroke for each interval between its knots, or the cause for which it is no spline.
    pub(super) fn strokes(self) -> Result<Vec<Stroke>, String> {
        let Self { degree, controls, weights, mut knots, is_closed } = self;
        if !(1..=HIGHEST_DEGREE).contains(&degree) || controls.len() <= degree {
            return Err(format!(
                "a spline of degree {degree} with {} control points cannot be read; the highest degree is {HIGHEST_DEGREE}",
                controls.len()
            ));
        } else if !weights.is_empty()
            && (weights.len() != controls.len() || weights.iter().any(|&weight| weight <= 0.0))
        {
            return Err("a spline needs a positive weight for each control point, or none".into());
        }
        let weighted = |(index, control): (usize, &Point2<f64>)| {
            control.to_homogeneous() * weights.get(index).map_or(1.0, |&own| own)
        };
        let mut controls = Vec::from_iter(controls.iter().enumerate().map(weighted));
        if knots.is_empty() {
            controls.extend_from_within(..if is_closed { degree } else { 0 });
            let knot =
                |index: usize| if is_closed { index } else { index.clamp(degree, controls.len()) } as f64;
            knots = (0..=controls.len() + degree).map(knot).collect();
        }
        if knots.len() != controls.len() + degree + 1 || !knots.is_sorted() {
            return Err(format!(
                "this spline needs {} knots in ascending order, and has {}",
                controls.len() + degree + 1,
                knots.len()
            ));
        }
        let mut strokes = Vec::new();
        for (controls, knots) in controls.windows(degree + 1).zip(knots[1..].windows(2 * degree)) {
            let ends = [knots[degree - 1], knots[degree]];
            let control = |point| blossom(controls, knots, &|level| ends[usize::from(level < point)]);
            if ends[1] - ends[0] > 1e-12 * (ends[0].abs() + ends[1].abs()) {
                strokes.push(Stroke::rational((0..=degree).map(control).collect()));
            }
        }
        Ok(strokes)
    }
}

/// De Boor's scheme on one interval, with a parameter of its own at each level.
fn blossom(controls: &[Vector3<f64>], knots: &[f64], parameter: &dyn Fn(usize) -> f64) -> Vector3<f64> {
    let (mut points, degree) = (controls.to_vec(), controls.len() - 1);
    for level in 0..degree {
        for index in 0..degree - level {
            let (low, high) = (knots[index + level], knots[index + degree]);
            let share = (parameter(level) - low) / (high - low);
            points[index] = points[index] + (points[index + 1] - points[index]) * share;
        }
    }
    points[0]
}

/// The cubic spline through `points` whose parameter is the length of their chords. An end with no unit tangent has no curvature.
pub(super) fn through(
    mut points: Vec<Point2<f64>>,
    ends: [Option<Vector2<f64>>; 2],
    is_closed: bool,
) -> Vec<Stroke> {
    points.extend(points.first().copied().filter(|_| is_closed));
    points.dedup();
    let chords = Vec::from_iter(points.windows(2).map(|pair| pair[1] - pair[0]));
    let (count, mut tangents) = (chords.len(), vec![Vector2::zeros(); points.len()]);
    // Each equation has twice as much on its diagonal as off it, so each sweep gains a bit or more.
    for _ in 0..if count > 0 { f64::MANTISSA_DIGITS } else { 0 } {
        for index in 0..=count {
            let before =
                (index > 0 || is_closed).then(|| ((index + count - 1) % count, (index + count - 1) % count));
            let after = (index < count || is_closed).then(|| (index % count, index % count + 1));
            let (mut sum, mut diagonal) = (Vector2::zeros(), 0.0);
            for (chord, neighbour) in before.into_iter().chain(after) {
                let length = chords[chord].norm();
                sum += (3.0 * chords[chord] / length - tangents[neighbour]) / length;
                diagonal += 2.0 / length;
            }
            let given = if before.is_none() { ends[0] } else { ends[1].filter(|_| after.is_none()) };
            tangents[index] = given.unwrap_or(sum / diagonal);
        }
    }
    let stroke = |index: usize| {
        let (from, to, reach) = (points[index], points[index + 1], chords[index].norm() / 3.0);
        Stroke::bezier(&[from, from + tangents[index] * reach, to - tangents[index + 1] * reach, to])
    };
    (0..count).map(stroke).collect()
}
