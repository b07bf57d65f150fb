//! Curves in the plane.

mod arcs;
mod chain;
mod fit;
mod jet;
mod loops;
mod path;
mod piece;
mod span;
mod stroke;
#[cfg(test)]
mod tests;

pub(super) use arcs::Arcs;
pub(super) use chain::Chain;
pub(crate) use jet::Jet;
pub(super) use loops::{depths, regions};
pub(super) use path::{Path, drop_repeats};
pub(crate) use piece::Piece;
pub(super) use stroke::Stroke;

use super::{Shape, ShapeError};
use nalgebra::{Point2, Rotation2};

/// A closed curve, a [`sheet`](Self::sheet), or the [`loops`](Self::loops) of a drawing. The direction in which it is given never matters.
///
/// Whether it crosses itself is checked when it is used as a boundary.
pub type Curve = Shape<2>;

impl Curve {
    /// A circle.
    ///
    /// # Errors
    /// If the radius is not positive, or a number is not finite.
    pub fn circle(center: impl Into<Point2<f64>>, radius: f64) -> Result<Self, ShapeError> {
        Self::round(center.into(), [radius; 2])
    }

    /// An ellipse with `radii` along x and y.
    ///
    /// # Errors
    /// If a radius is not positive, or a number is not finite.
    pub fn ellipse(center: impl Into<Point2<f64>>, radii: [f64; 2]) -> Result<Self, ShapeError> {
        Self::round(center.into(), radii)
    }

    /// The rectangle with sides along the axes, from the corner `min` to the corner `max`.
    ///
    /// # Errors
    /// If `min` is not below `max` along each axis, or a number is not finite.
    pub fn rectangle(min: impl Into<Point2<f64>>, max: impl Into<Point2<f64>>) -> Result<Self, ShapeError> {
        Self::polygon([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])?.filling(min.into(), max.into())
    }

    /// The periodic cubic spline through `knots`, uniform in its parameter, in linear time.
    ///
    /// A knot that repeats the one before it is dropped, as is a last knot that repeats the first.
    /// Moving one knot leaves the curve the same to the bit from 32 knots away.
    ///
    /// # Errors
    /// If there are fewer than three distinct knots, all are in line, or one is not finite.
    pub fn spline(knots: impl IntoIterator<Item = impl Into<Point2<f64>>>) -> Result<Self, ShapeError> {
        Path::spline(knots.into_iter().map(Into::into).collect()).map(Self::along)
    }

    /// The polygon with these vertices, in linear time. Repeats are dropped as for a [`spline`](Self::spline).
    ///
    /// # Errors
    /// If there are fewer than three distinct vertices, all are in line, or one is not finite.
    pub fn polygon(vertices: impl IntoIterator<Item = impl Into<Point2<f64>>>) -> Result<Self, ShapeError> {
        Path::polygon(vertices.into_iter().map(Into::into).collect()).map(Self::along)
    }

    /// The open chain of segments through these points: a wall of no thickness, with the domain on both sides.
    ///
    /// # Errors
    /// If there are fewer than two distinct points, or one is not finite.
    pub fn sheet(points: impl IntoIterator<Item = impl Into<Point2<f64>>>) -> Result<Self, ShapeError> {
        Path::open(points.into_iter().map(Into::into).collect()).map(Self::along)
    }

    /// The smooth curve that `position` traces as its argument goes from 0 to 2π.
    ///
    /// The function is fitted by polynomials to rounding error, usually from a few hundred calls, and is not kept.
    ///
    /// ```
    /// use reskel::geometry::Curve;
    ///
    /// let starfish = Curve::parametric(|t| {
    ///     let radius = 1.0 + 0.3 * (5.0 * t).cos();
    ///     [radius * t.cos(), radius * t.sin()]
    /// })?;
    /// assert!(starfish.centroid().coords.norm() < 1e-14);
    /// assert!(Curve::parametric(|t| [t, t.sin()]).is_err());
    /// # Ok::<(), reskel::geometry::ShapeError>(())
    /// ```
    ///
    /// # Errors
    /// If the curve is not closed or not finite, or has a jump, a corner or a point at which it stops.
    pub fn parametric<P: Into<Point2<f64>>>(position: impl Fn(f64) -> P) -> Result<Self, ShapeError> {
        fit::fit(&|t| position(t).into()).map(Self::along)
    }

    /// The curve turned counterclockwise by `angle`, in radians.
    #[must_use]
    pub fn rotated(&self, angle: f64) -> Self {
        self.turned(Rotation2::new(angle).into_inner())
    }

    /// Points to draw, counterclockwise, the first not repeated: a polygon's vertices, or else at least `count`.
    /// Of several [`loops`](Self::loops), they are the first one's.
    pub fn polyline(&self, count: usize) -> Vec<Point2<f64>> {
        let curve = self.body_curve(0);
        let curved = curve.pieces().filter(|piece| !piece.is_straight()).count();
        let steps_in = |piece: &Piece| if piece.is_straight() { 1 } else { count.div_ceil(curved).max(3) };
        let pieces = curve.pieces().map(|piece| (piece, steps_in(&piece)));
        pieces
            .flat_map(|(piece, steps)| (0..steps).map(move |i| piece.at(i as f64 / steps as f64).position))
            .chain(curve.is_sheet().then(|| curve.piece(curve.piece_count() - 1).end()))
            .collect()
    }
}
