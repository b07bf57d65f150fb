//! Distances to straight segments, in any dimension.

use nalgebra::{Point, SVector};

#[derive(Clone, Copy, Debug)]
pub(super) struct Segment<const D: usize> {
    pub(super) from: Point<f64, D>,
    pub(super) to: Point<f64, D>,
}

impl<const D: usize> Segment<D> {
    pub(super) fn vector(&self) -> SVector<f64, D> {
        self.to - self.from
    }

    pub(super) fn at(&self, fraction: f64) -> Point<f64, D> {
        self.from + fraction * self.vector()
    }

    /// How far along the segment its closest point to `point` is, from 0 to 1.
    pub(super) fn fraction(&self, point: Point<f64, D>) -> f64 {
        share(point - self.from, self.vector()).clamp(0.0, 1.0)
    }

    pub(super) fn closest(&self, point: Point<f64, D>) -> Point<f64, D> {
        self.at(self.fraction(point))
    }

    pub(super) fn distance(&self, point: Point<f64, D>) -> f64 {
        (self.closest(point) - point).norm()
    }

    /// The distance to `other`, and the point of this segment that has it.
    pub(super) fn approach(&self, other: &Self) -> (f64, Point<f64, D>) {
        // Looking along `other` keeps the digits that the normal equations lose on nearly parallel lines.
        let across = |vector: SVector<f64, D>| vector - share(vector, other.vector()) * other.vector();
        let between = self.at(share(across(other.from - self.from), across(self.vector())).clamp(0.0, 1.0));
        let candidates = [between, self.from, self.to, self.closest(other.from), self.closest(other.to)];
        least(candidates.map(|point| (other.distance(point), point)))
    }
}

/// The multiple of `direction` that is closest to `vector`.
fn share<const D: usize>(vector: SVector<f64, D>, direction: SVector<f64, D>) -> f64 {
    let squared = direction.norm_squared();
    if squared > 0.0 { vector.dot(&direction) / squared } else { 0.0 }
}

/// The candidate with the least distance, of at least one.
pub(super) fn least<R>(candidates: impl IntoIterator<Item = (f64, R)>) -> (f64, R) {
    let mut candidates = candidates.into_iter();
    let mut least = candidates.next().expect("there is a candidate");
    for candidate in candidates {
        if candidate.0.total_cmp(&least.0).is_lt() {
            least = candidate;
        }
    }
    least
}
