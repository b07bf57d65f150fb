//! The closest point of a curve or surface.

use super::point::recast;
use nalgebra::{Point, SVector};

/// A point on a curve or surface.
#[derive(Clone, Copy, Debug)]
pub(super) struct Foot<const D: usize> {
    /// The curve's piece or the body's triangle or patch.
    pub(super) element: usize,
    /// The parameter on a piece.
    pub(super) parameter: f64,
    pub(super) point: Point<f64, D>,
    /// The element's unit normal, out of the enclosed region.
    pub(super) normal: SVector<f64, D>,
}

impl<const D: usize> Foot<D> {
    pub(super) fn recast<const TO: usize>(self) -> Foot<TO> {
        let Self { element, parameter, point, normal } = self;
        Foot { element, parameter, point: recast(point), normal: recast(normal.into()).coords }
    }
}

/// Up to `count` indices, spread evenly by `weights`.
pub(super) fn spread(
    weights: impl Iterator<Item = f64> + Clone,
    count: usize,
) -> impl Iterator<Item = usize> {
    let step = weights.clone().sum::<f64>() / count as f64;
    // An irrational start keeps the marks off the ends of equal elements, where rounding would decide.
    let mut passed = std::f64::consts::FRAC_1_PI;
    weights.enumerate().filter_map(move |(index, weight)| {
        let before = passed.floor();
        passed += weight / step;
        (passed.floor() > before).then_some(index)
    })
}
