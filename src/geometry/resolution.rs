//! What floating point can tell apart within a shape's bounds.

use super::{Bounds, ShapeError};
use nalgebra::SVector;

impl<const D: usize> Bounds<D> {
    /// The distance below which two points of a shape in this box are not told apart.
    pub(crate) fn resolution(&self) -> f64 {
        1e-12 * self.size() + self.rounding()
    }

    /// A few rounding errors in a coordinate of a point in this box.
    pub(super) fn rounding(&self) -> f64 {
        8.0 * f64::EPSILON * self.min.coords.amax().max(self.max.coords.amax())
    }

    /// Refuses a shape whose volume would overflow or underflow, or that is lost in the rounding of its position.
    pub(super) fn check_size(&self) -> Result<(), ShapeError> {
        match self.size() {
            0.0 if self.min.coords.amax() == 0.0 => Err(ShapeError::Flat),
            size if size <= 100.0 * self.resolution() && size.is_finite() => Err(ShapeError::Remote),
            size if !(1e-60..=1e60).contains(&size) => Err(ShapeError::Size(size)),
            _ => Ok(()),
        }
    }

    /// A round point near the box, from which its points can be subtracted without rounding.
    ///
    /// It is zero unless the box is many sizes from the origin, and a small change to the box rarely moves it.
    pub(super) fn local_origin(&self) -> SVector<f64, D> {
        let step = (self.size().log2().ceil() + 3.0).exp2();
        self.center().coords.map(|x| (x / step).trunc() * step)
    }
}
