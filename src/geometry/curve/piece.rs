//! A curve as the smooth pieces that quadrature works on.

use super::path::Kind;
use super::{Jet, Path};
use crate::geometry::shape::{Base, Shape};
use crate::simd::sin_cos;
use nalgebra::{Point2, Vector2};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

impl Shape<2> {
    pub(super) fn along(path: Path) -> Self {
        let origin = path.origin;
        Self::placed(Base::Path(Arc::new(path)), origin)
    }

    /// Whether all its pieces are straight.
    pub(crate) fn is_polygon(&self) -> bool {
        self.path().is_some_and(Path::is_straight)
    }

    /// Whether it is closed, and its curvature is sure to be continuous.
    pub(crate) fn is_smooth(&self) -> bool {
        self.path().is_none_or(|path| matches!(path.kind, Kind::Spline | Kind::Periodic { .. }))
    }

    /// The number of smooth pieces: knot intervals, sides, parts of strokes, or one periodic piece.
    pub(crate) fn piece_count(&self) -> usize {
        self.path().map_or(1, Path::piece_count)
    }

    /// The piece at `index`, counted counterclockwise.
    pub(crate) fn piece(&self, index: usize) -> Piece<'_> {
        Piece::new(self, index)
    }

    pub(crate) fn pieces(&self) -> impl ExactSizeIterator<Item = Piece<'_>> {
        (0..self.piece_count()).map(|index| self.piece(index))
    }

    /// The base, unless it is the unit circle.
    pub(super) fn path(&self) -> Option<&Path> {
        match &self.base {
            Base::Path(path) => Some(path),
            _ => None,
        }
    }
}

/// A smooth part of a curve, which runs counterclockwise as its parameter goes from 0 to 1.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    curve: &'a Shape<2>,
    /// The index in the base, whose order a mirror reverses.
    index: usize,
}

impl<'a> Piece<'a> {
    fn new(curve: &'a Shape<2>, index: usize) -> Self {
        Self { curve, index: if curve.is_mirrored { curve.piece_count() - 1 - index } else { index } }
    }

    /// Whether this is the whole curve. Its parameter may then be any number.
    pub(crate) fn is_periodic(&self) -> bool {
        self.curve.piece_count() == 1 && self.curve.is_smooth()
    }

    pub(crate) fn is_straight(&self) -> bool {
        self.degree() == Some(1)
    }

    /// Its degree, if it is one polynomial.
    pub(super) fn degree(&self) -> Option<usize> {
        let path = self.curve.path().filter(|path| !matches!(path.kind, Kind::Periodic { .. }))?;
        Some(path.spans[self.index].terms.len())
    }

    pub(crate) fn at(&self, t: f64) -> Jet {
        let jet = match self.curve.path() {
            Some(path) if self.curve.is_mirrored => path.at(self.index, 1.0 - t).at_rate(-1.0),
            Some(path) => path.at(self.index, t),
            None => on_unit_circle(t),
        };
        let map = &self.curve.map;
        Jet {
            position: map.point(jet.position),
            velocity: map.vector(jet.velocity),
            acceleration: map.vector(jet.acceleration),
        }
    }

    /// `x(t + step) - x(t)`, to full relative precision however small `step` is.
    pub(crate) fn chord(&self, t: f64, step: f64) -> Vector2<f64> {
        self.curve.map.vector(match self.curve.path() {
            Some(path) if self.curve.is_mirrored => path.chord(self.index, 1.0 - t, -step),
            Some(path) => path.chord(self.index, t, step),
            None => on_unit_circle(t + step / 2.0).velocity * (sin_cos(PI * step).0 / PI),
        })
    }

    /// The first point, which has the bits of the previous piece's [`end`](Self::end).
    pub(crate) fn start(&self) -> Point2<f64> {
        self.joint(false)
    }

    pub(crate) fn end(&self) -> Point2<f64> {
        self.joint(true)
    }

    /// The angle through which the curve turns left as it enters this piece: zero, except at a true corner.
    pub(crate) fn turn_at_start(&self) -> f64 {
        self.turn(false)
    }

    pub(crate) fn turn_at_end(&self) -> f64 {
        self.turn(true)
    }

    /// Increasing parameters from 0 to 1, between which the piece is a polynomial or a quarter of an ellipse.
    pub(crate) fn breaks(&self) -> Vec<f64> {
        match self.curve.path().map(|path| &path.kind) {
            Some(Kind::Periodic { breaks }) if self.curve.is_mirrored => {
                breaks.iter().rev().map(|t| 1.0 - t).collect()
            }
            Some(Kind::Periodic { breaks }) => breaks.clone(),
            Some(_) => vec![0.0, 1.0],
            None => vec![0.0, 0.25, 0.5, 0.75, 1.0],
        }
    }

    /// The base's joint at this piece's start or end.
    fn joint_index(&self, is_end: bool) -> usize {
        self.index + usize::from(is_end != self.curve.is_mirrored)
    }

    fn joint(&self, is_end: bool) -> Point2<f64> {
        let path = self.curve.path();
        self.curve.map.point(path.map_or(Point2::new(1.0, 0.0), |path| path.joint(self.joint_index(is_end))))
    }

    fn turn(&self, is_end: bool) -> f64 {
        let turn =
            self.curve.path().map_or(0.0, |path| path.turn(self.joint_index(is_end), &self.curve.map.linear));
        if self.curve.is_mirrored { -turn } else { turn }
    }
}

fn on_unit_circle(t: f64) -> Jet {
    let (sin, cos) = sin_cos(TAU * (t - t.round()));
    let radial = Vector2::new(cos, sin);
    Jet { position: radial.into(), velocity: Vector2::new(-sin, cos), acceleration: -radial }.at_rate(TAU)
}
