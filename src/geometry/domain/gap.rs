//! How close the boundaries of a domain come to each other.

use super::{Component, Domain, HalfSpace};
use crate::geometry::hierarchy::stop_at;

impl<const D: usize> Domain<D> {
    /// Two boundaries that come within a few times `margin`, of which at least one is `wanted`.
    ///
    /// If there are none, all such pairs are more than `margin` apart. A plane counts as the boundary after the last.
    pub(crate) fn pair_within(&self, margin: f64, wanted: impl Fn(usize) -> bool) -> Option<[usize; 2]> {
        let plane = self.firsts.len();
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
