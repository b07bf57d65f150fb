//! The lines, arcs and Bézier curves of a drawing, and the polynomials that equal them to rounding error.

use super::fit::fit_open;
use super::span::Span;
use crate::geometry::segment::Segment;
use crate::geometry::{Affine, Bounds};
use nalgebra::{Matrix2, Point2, Vector2, Vector3};
use std::f64::consts::FRAC_PI_2;

/// A control point that is closer to its end than this share of the curve's size was meant to lie on it.
const RETRACTED: f64 = 1e-6;
/// A curve stands still at such an end. So many roundings of its length are cut off there, so that the rest has a tangent everywhere.
const STANDSTILL: f64 = 100.0;

/// One smooth curve from its first end to its second.
#[derive(Clone, Debug)]
pub(in crate::geometry) struct Stroke {
    pub(in crate::geometry) ends: [Point2<f64>; 2],
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Line,
    /// The first end plus `axes (cos θ - 1, sin θ)`, for θ from 0 to `sweep`. A flat arc keeps its digits so, however far its centre.
    Arc {
        axes: Matrix2<f64>,
        sweep: f64,
    },
    /// The control points, each as `w (x, y, 1)` with its weight `w`.
    Bezier(Vec<Vector3<f64>>),
}

impl Stroke {
    pub(in crate::geometry) fn line(from: Point2<f64>, to: Point2<f64>) -> Self {
        Self { ends: [from, to], form: Form::Line }
    }

    /// The points `center + axes (cos θ, sin θ)`, as θ goes from `start` through a `sweep` of either sign.
    pub(in crate::geometry) fn arc(center: Point2<f64>, axes: Matrix2<f64>, start: f64, sweep: f64) -> Self {
        let axes = turned(axes, start, sweep.signum());
        let from = center + axes.column(0);
        Self {
            ends: [from, from + arc_chord(&axes, sweep.abs())],
            form: Form::Arc { axes, sweep: sweep.abs() },
        }
    }

    /// The circular arc between two points that turns left through `sweep`, or the line if that is zero.
    pub(in crate::geometry) fn bent(from: Point2<f64>, to: Point2<f64>, sweep: f64) -> Self {
        if sweep.abs() < f64::EPSILON {
            return Self::line(from, to);
        }
        let (half, left) = ((to - from) / 2.0, |vector: Vector2<f64>| Vector2::new(-vector.y, vector.x));
        let radial = -half - left(half) / (sweep / 2.0).tan();
        let axes = Matrix2::from_columns(&[radial, left(radial) * sweep.signum()]);
        Self { ends: [from, to], form: Form::Arc { axes, sweep: sweep.abs() } }
    }

    pub(in crate::geometry) fn bezier(controls: &[Point2<f64>]) -> Self {
        Self::rational(controls.iter().map(Point2::to_homogeneous).collect())
    }

    /// The Bézier curve with two or more `controls`, each as `w (x, y, 1)` with a positive weight `w`.
    pub(in crate::geometry) fn rational(controls: Vec<Vector3<f64>>) -> Self {
        let line = Segment { from: projected(&controls[0]), to: projected(&controls[controls.len() - 1]) };
        let rounding = Bounds::around([line.from, line.to]).resolution();
        let is_straight = controls.iter().all(|control| line.distance(projected(control)) <= rounding);
        Self {
            ends: [line.from, line.to],
            form: if is_straight { Form::Line } else { Form::Bezier(controls) },
        }
    }

    pub(in crate::geometry) fn is_line(&self) -> bool {
        matches!(self.form, Form::Line)
    }

    /// The point at `t`, which runs from 0 to 1.
    pub(in crate::geometry) fn at(&self, t: f64) -> Point2<f64> {
        match &self.form {
            Form::Line => self.ends[0].lerp(&self.ends[1], t),
            Form::Arc { axes, sweep } => self.ends[0] + arc_chord(axes, t * sweep),
            Form::Bezier(controls) => projected(&blossom(controls, &|_| t)),
        }
    }

    /// Points that show its size and its place.
    pub(in crate::geometry) fn samples(&self) -> [Point2<f64>; 5] {
        [self.ends[0], self.at(0.25), self.at(0.5), self.at(0.75), self.ends[1]]
    }

    pub(in crate::geometry) fn mapped(&self, map: &Affine<2>) -> Self {
        let form = match &self.form {
            Form::Line => Form::Line,
            Form::Arc { axes, sweep } => Form::Arc { axes: map.linear * axes, sweep: *sweep },
            Form::Bezier(controls) => Form::Bezier(
                controls.iter().map(|own| map.point(projected(own)).to_homogeneous() * own.z).collect(),
            ),
        };
        Self { ends: self.ends.map(|end| map.point(end)), form }
    }

    pub(in crate::geometry) fn reversed(&self) -> Self {
        let form = match &self.form {
            Form::Line => Form::Line,
            Form::Arc { axes, sweep } => Form::Arc { axes: turned(*axes, *sweep, -1.0), sweep: *sweep },
            Form::Bezier(controls) => Form::Bezier(controls.iter().rev().copied().collect()),
        };
        Self { ends: [self.ends[1], self.ends[0]], form }
    }

    /// If it is an arc, the map from the unit circle to its ellipse, and the angle that it sweeps.
    pub(super) fn ellipse(&self) -> Option<(Affine<2>, f64)> {
        let Form::Arc { axes, sweep } = self.form else { return None };
        Some((Affine { linear: axes, offset: self.ends[0].coords - axes.column(0) }, sweep))
    }

    /// Its polynomials, of which a curved one has at least so many `parts`, in a shape with this `rounding`.
    /// Only a rational curve with extreme weights has none.
    pub(super) fn spans(&self, parts: usize, rounding: f64) -> Option<Vec<Span>> {
        let [start, end] = self.ends;
        match &self.form {
            Form::Line => Some(vec![Span { start, terms: vec![end - start] }]),
            Form::Arc { axes, sweep } => {
                let parts = parts.max((sweep / FRAC_PI_2 - 1e-9).ceil() as usize);
                let step = sweep / parts as f64;
                let span = |angle: f64| Span {
                    start: start + arc_chord(axes, angle),
                    terms: taylor_series(turned(*axes, angle, 1.0), step),
                };
                Some((0..parts).map(|part| span(part as f64 * step)).collect())
            }
            Form::Bezier(controls) => {
                let (mut controls, mut spans) = (controls.clone(), Vec::new());
                let [first, last] = [(); 2].map(|()| {
                    let cut = standstill(&mut controls, rounding);
                    controls.reverse();
                    cut
                });
                let cut = |part: usize| first + (1.0 - first - last) * part as f64 / parts as f64;
                for part in 0..parts {
                    let own = |point| blossom(&controls, &|level| cut(part + usize::from(level < point)));
                    let own = Vec::from_iter((0..controls.len()).map(own));
                    match controls.iter().all(|control| control.z == controls[0].z) {
                        true => spans.push(in_powers(&own)),
                        false => spans.append(&mut fit_open(&|t| projected(&blossom(&own, &|_| t)))?),
                    }
                }
                Some(spans)
            }
        }
    }
}

/// The `axes` of an ellipse whose angle starts at `angle`, and runs in this `sense`.
fn turned(axes: Matrix2<f64>, angle: f64, sense: f64) -> Matrix2<f64> {
    let (sin, cos) = angle.sin_cos();
    axes * Matrix2::new(cos, -sense * sin, sin, sense * cos)
}

fn arc_chord(axes: &Matrix2<f64>, angle: f64) -> Vector2<f64> {
    axes * Vector2::new(-2.0 * (angle / 2.0).sin().powi(2), angle.sin())
}

/// The terms of [`arc_chord`] at the angle `sweep s`, in powers of `s`.
fn taylor_series(axes: Matrix2<f64>, sweep: f64) -> Vec<Vector2<f64>> {
    let (mut terms, mut term) = (Vec::new(), Vector2::new(0.0, sweep));
    while terms.len() < 3 || term.amax() > 0.1 * f64::EPSILON * sweep {
        terms.push(axes * term);
        term = Vector2::new(-term.y, term.x) * (sweep / (terms.len() + 1) as f64);
    }
    terms
}

fn projected(control: &Vector3<f64>) -> Point2<f64> {
    (control.xy() / control.z).into()
}

/// De Casteljau's scheme, with a parameter of its own at each level.
fn blossom(controls: &[Vector3<f64>], parameter: &dyn Fn(usize) -> f64) -> Vector3<f64> {
    let mut points = controls.to_vec();
    for level in 0..controls.len() - 1 {
        for index in 0..controls.len() - 1 - level {
            points[index] = points[index] + (points[index + 1] - points[index]) * parameter(level);
        }
    }
    points[0]
}

/// The polynomial with these `controls`, which have one weight.
fn in_powers(controls: &[Vector3<f64>]) -> Span {
    let mut differences = Vec::from_iter(controls.iter().map(|control| projected(control).coords));
    let (start, mut binomial, mut terms) = (differences[0].into(), 1.0, Vec::new());
    for power in 1..controls.len() {
        differences = differences.windows(2).map(|pair| pair[1] - pair[0]).collect();
        binomial *= (controls.len() - power) as f64 / power as f64;
        terms.push(differences[0] * binomial);
    }
    Span { start, terms }
}

/// Puts the `controls` that were meant to lie on the first there. It returns the parameter up to which the curve is then cut off.
fn standstill(controls: &mut [Vector3<f64>], rounding: f64) -> f64 {
    let (end, size) = (projected(&controls[0]), Bounds::around(controls.iter().map(projected)).size());
    let is_retracted = |control: &&Vector3<f64>| (projected(control) - end).norm() <= RETRACTED * size;
    let count = controls.iter().take_while(is_retracted).count();
    controls[..count].iter_mut().for_each(|control| *control = end.to_homogeneous() * control.z);
    if count > 1 { (STANDSTILL * rounding / size).powf((count as f64).recip()).min(0.25) } else { 0.0 }
}
