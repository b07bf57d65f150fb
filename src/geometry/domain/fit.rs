//! How close two bodies must come to count as touching.

use crate::geometry::Bounds;
use nalgebra::Point;

/// Points that are closer than this, in a frame of about unit size, coincide.
pub(crate) const COINCIDENT: f64 = 1e-10;

/// What a coordinate may be off by, relative to itself. It covers single precision, after a few operations.
const NOISE: f64 = 2e-6;

/// No gap is closed that exceeds these shares of a body's size, or of its thickness.
const OF_SIZE: f64 = 1e-4;
const OF_THICKNESS: f64 = 5e-3;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fit {
    noise: f64,
    size: f64,
    /// The widest gap that may be closed, and the same as a share of the smaller of two bodies.
    widest: f64,
    share: f64,
}

impl Fit {
    /// That of a plane, which leaves it to the other body.
    pub(crate) const OF_A_PLANE: Self =
        Self { noise: 0.0, size: f64::INFINITY, widest: f64::INFINITY, share: OF_SIZE };

    /// That of a body with these `bounds`, whose coordinates were written from this `origin`.
    pub(crate) fn new<const D: usize>(bounds: Bounds<D>, origin: &Point<f64, D>, is_sheet: bool) -> Self {
        let noise = NOISE * (bounds.min - origin).amax().max((bounds.max - origin).amax());
        let widest = if is_sheet { f64::INFINITY } else { OF_THICKNESS * bounds.sides().min() };
        Self { noise, size: bounds.size(), widest, share: OF_SIZE }
    }

    /// The same, closing no gap above this `share` of the smaller body.
    pub(crate) fn within(self, share: f64) -> Self {
        Self { share: self.share.min(share), ..self }
    }

    /// The distance within which two bodies meet. Their faces coincide within half of it.
    pub(crate) fn slack(self, other: Self) -> f64 {
        let widest =
            (self.share.min(other.share) * self.size.min(other.size)).min(self.widest).min(other.widest);
        self.noise.max(other.noise).min(widest).max(2.0 * COINCIDENT)
    }

    /// No slack with another body is greater.
    pub(crate) fn most_slack(self) -> f64 {
        (self.share * self.size).min(self.widest).max(2.0 * COINCIDENT)
    }
}
