//! How close the boundaries of a domain come to each other.

use super::{Component, Domain, Fit, HalfSpace};
use crate::geometry::hierarchy::stop_at;
use crate::geometry::{View, recast};
use nalgebra::Point2;

impl<const D: usize> Domain<D> {
    /// The factor by which the joined curve `body` must grow to reach what its corners miss by less than the slack, if they miss any.
    /// The panels of a curve are fine enough to find such a crack.
    pub(crate) fn growth_to_touch(&self, body: usize) -> Option<f64> {
        let own = Some(&self.components[body]).filter(|own| own.is_joined)?;
        let View::Curve(curve) = own.shape().view_of(own.body) else { return None };
        let is_other = |other: usize| self.components[other].boundary != own.boundary;
        let miss = |corner: Point2<f64>| {
            let closest = self.closest_among(recast(corner), own.fit.most_slack(), is_other);
            let to_wall = closest.map(|closest| (closest.distance, self.components[closest.component].fit));
            let to_plane =
                self.half_space.map(|plane| (plane.height(&recast(corner)).abs(), Fit::OF_A_PLANE));
            let misses = to_wall.into_iter().chain(to_plane).filter(|&(gap, fit)| gap <= own.fit.slack(fit));
            misses.fold(0.0, |most: f64, own| most.max(own.0))
        };
        let sides = curve.pieces().filter(|_| !curve.is_smooth());
        let gap = sides.flat_map(|side| [side.start(), side.end()]).map(miss).fold(0.0, f64::max);
        let width = if curve.is_sheet() { own.bounds().size() } else { own.bounds().sides().min() };
        (gap > own.bounds().resolution()).then_some(1.0 + 4.0 * gap / width)
    }

    /// Two boundaries that come within a few times `margin`, of which at least one is `wanted`.
    ///
    /// If there are none, all such pairs are more than `margin` apart. A plane counts as the boundary after the last.
    pub(crate) fn pair_within(&self, margin: f64, wanted: impl Fn(usize) -> bool) -> Option<[usize; 2]> {
        let plane = self.given.len();
        let is_low = |body: &&Component<D>| {
            let is_near =
                |half_space: HalfSpace<D>| half_space.height(&half_space.extremes(body)[0]) <= margin;
            (wanted(body.boundary) || wanted(plane))
                && self.height(&body.bounds().center()) <= margin + body.bounds().diagonal()
                && self.half_space.is_some_and(is_near)
        };
        if let Some(body) = self.components.iter().find(is_low) {
            return Some([body.boundary, plane]);
        }
        self.tree.pairs(margin, |a, b| {
            let (a, b) = (&self.components[a.min(b)], &self.components[a.max(b)]);
            let counts = a.boundary != b.boundary && (wanted(a.boundary) || wanted(b.boundary));
            let is_near = counts && a.wall().approach(b.wall(), margin).is_some();
            stop_at(is_near.then_some([a.boundary, b.boundary]))
        })
    }
}
