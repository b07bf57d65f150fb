//! The map that places a base shape in space.

use nalgebra::{Point, SMatrix, SVector};

/// The map `x -> linear * x + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine<const D: usize> {
    pub(crate) linear: SMatrix<f64, D, D>,
    pub(crate) offset: SVector<f64, D>,
}

impl<const D: usize> Affine<D> {
    pub(crate) fn identity() -> Self {
        Self::translation(SVector::zeros())
    }

    pub(crate) fn translation(offset: SVector<f64, D>) -> Self {
        Self { linear: SMatrix::identity(), offset }
    }

    pub(super) fn linear(linear: SMatrix<f64, D, D>) -> Self {
        Self { linear, offset: SVector::zeros() }
    }

    /// The map that applies `first`, and then this.
    pub(super) fn after(&self, first: &Self) -> Self {
        Self { linear: self.linear * first.linear, offset: self.linear * first.offset + self.offset }
    }

    pub(crate) fn point(&self, point: Point<f64, D>) -> Point<f64, D> {
        (self.linear * point.coords + self.offset).into()
    }

    pub(crate) fn vector(&self, vector: SVector<f64, D>) -> SVector<f64, D> {
        self.linear * vector
    }

    /// The inverse of a rigid motion.
    pub(crate) fn undone(&self) -> Self {
        Self { linear: self.linear.transpose(), offset: -self.linear.tr_mul(&self.offset) }
    }

    /// This map, and then `linear`.
    pub(super) fn then(&self, linear: SMatrix<f64, D, D>) -> Self {
        Self { linear: linear * self.linear, offset: linear * self.offset }
    }
}
