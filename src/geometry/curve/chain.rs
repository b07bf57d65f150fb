//! One curve from strokes that follow each other.

use super::Stroke;
use super::path::{Kind, Path, area_and_centroid};
use super::span::{Span, quadrature};
use crate::geometry::Curve;
use crate::geometry::error::coordinates;
use crate::geometry::segment::Segment;
use crate::geometry::shape::Base;
use crate::geometry::{Affine, Bounds, ShapeError};
use nalgebra::{Matrix2, Point2, Vector2};
use std::f64::consts::TAU;

/// A smaller angle between two tangents is rounding error.
const TANGENT: f64 = 1e-11;

/// Strokes in order, with the points at which they meet, which may be a little off their ends.
pub(in crate::geometry) struct Chain {
    pub(in crate::geometry) strokes: Vec<Stroke>,
    /// One more than the strokes. In a loop, the last is the first.
    pub(in crate::geometry) joints: Vec<Point2<f64>>,
}

impl Chain {
    pub(in crate::geometry) fn is_closed(&self) -> bool {
        self.joints.first() == self.joints.last()
    }

    /// Its curve: an ellipse or a polygon where it is one, since the solver does less work on those.
    pub(in crate::geometry) fn into_curve(mut self) -> Result<Curve, ShapeError> {
        let bounds = Bounds::around(self.strokes.iter().flat_map(Stroke::samples));
        bounds.check_size()?;
        self.merge_lines(bounds.resolution());
        if self.strokes.iter().all(Stroke::is_line) {
            return if self.is_closed() { Curve::polygon(self.joints) } else { Curve::sheet(self.joints) };
        }
        if let Some(ellipse) = self.ellipse(bounds.resolution()) {
            return ellipse;
        }
        let origin = bounds.local_origin();
        let mut spans = self.spans(origin, bounds.resolution())?;
        if self.is_closed() && area_and_centroid(&spans).0 < 0.0 {
            self.strokes = self.strokes.iter().rev().map(Stroke::reversed).collect();
            self.joints.reverse();
            spans = self.spans(origin, bounds.resolution())?;
        }
        let is_corner = |(before, after): (&Span, &Span)| {
            let [before, after] = [before.at(1.0), after.at(0.0)].map(|jet| jet.velocity.normalize());
            (before - after).norm() > TANGENT
        };
        let corners = spans.iter().cycle().skip(spans.len() - 1).zip(&spans).map(is_corner).collect();
        let mut path = Path::new(origin, Kind::Chain { is_open: !self.is_closed(), corners }, spans);
        if path.is_open() {
            (path.area, path.centroid) = (0.0, length_and_centroid(&path.spans).1);
        }
        Ok(Curve::along(path))
    }

    /// Makes one line of those that follow each other straight on, to within `rounding`.
    fn merge_lines(&mut self, rounding: f64) {
        let mut merged = Self { strokes: Vec::new(), joints: vec![self.joints[0]] };
        for (stroke, &to) in std::mem::take(&mut self.strokes).into_iter().zip(&self.joints[1..]) {
            if let ([.., before], [.., from, between]) = (&mut merged.strokes[..], &mut merged.joints[..])
                && before.is_line()
                && stroke.is_line()
                && (Segment { from: *from, to }).distance(*between) <= rounding
            {
                (*before, *between) = (Stroke::line(*from, to), to);
            } else {
                merged.strokes.push(stroke);
                merged.joints.push(to);
            }
        }
        *self = merged;
    }

    /// The ellipse that its strokes go round once, if they all lie on one to within `rounding`.
    fn ellipse(&self, rounding: f64) -> Option<Result<Curve, ShapeError>> {
        let (Affine { linear, offset }, _) = self.strokes[0].ellipse().filter(|_| self.is_closed())?;
        let (form, size, mut swept) = (linear * linear.transpose(), linear.amax(), 0.0);
        for stroke in &self.strokes {
            let (own, sweep) = stroke.ellipse()?;
            let misfit =
                (own.linear * own.linear.transpose() - form).amax() / size + (own.offset - offset).amax();
            swept += (misfit <= rounding).then_some(sweep * own.linear.determinant().signum())?;
        }
        let sense = Matrix2::from_diagonal(&Vector2::new(1.0, swept.signum()));
        ((swept.abs() - TAU).abs() < 1e-3).then(|| match form.m12.abs() <= 4.0 * f64::EPSILON * form.amax() {
            true => Curve::ellipse(offset, [form.m11.sqrt(), form.m22.sqrt()]),
            false => Ok(Curve::placed(Base::Round, Vector2::zeros())
                .transformed(linear * sense)
                .translated(offset)),
        })
    }

    /// Its polynomials relative to `origin`, each of which ends where the next starts. A loop has three or more.
    fn spans(&self, origin: Vector2<f64>, rounding: f64) -> Result<Vec<Span>, ShapeError> {
        let (parts, mut all) = (if self.is_closed() && self.strokes.len() < 3 { 3 } else { 1 }, Vec::new());
        for (stroke, joints) in self.strokes.iter().zip(self.joints.windows(2)) {
            let spans = stroke.mapped(&Affine::translation(-origin)).spans(parts, rounding);
            let spans = spans.ok_or_else(|| ShapeError::Cusp { at: coordinates(stroke.at(0.5)) })?;
            let mut from = joints[0] - origin;
            for (index, span) in spans.iter().enumerate() {
                let to = spans.get(index + 1).map_or(joints[1] - origin, |next| next.start);
                all.push(span.pinned(std::mem::replace(&mut from, to), to));
            }
        }
        Ok(all)
    }
}

/// The length of some `spans`, and its centroid.
pub(super) fn length_and_centroid(spans: &[Span]) -> (f64, Point2<f64>) {
    let (mut length, mut moment) = (0.0, Vector2::zeros());
    for span in spans {
        for (s, weight) in quadrature(2 * span.terms.len().min(4) - 1) {
            let jet = span.at(s);
            length += weight * jet.velocity.norm();
            moment += jet.position.coords * (weight * jet.velocity.norm());
        }
    }
    (length, (moment / length).into())
}
