//! A binary tree of points, in boxes that are turned to fit them.

use super::bounds::Bounds;
use super::cut::{Cut, Member, cut};
use crate::Parallelism;
use std::ops::Range;

pub(super) const LEAF_SIZE: usize = 64;

/// Clusters smaller than this are not worth sharing among threads.
pub(super) const PARALLEL_SIZE: usize = 256;

/// A cluster's far field begins at so many of its radii from its centre.
const SEPARATION: f64 = 2.25;

pub(super) struct Cluster<const D: usize> {
    pub(super) members: Range<usize>,
    pub(super) bounds: Bounds<D>,
    /// The distance from the centre of those to its farthest member, and to its far field, which lies in those of its children.
    pub(super) radius: f64,
    pub(super) far_field: f64,
    /// The largest reach of a member.
    pub(super) reach: f64,
    /// If it is a whole rigid part of its cloud, the index of that.
    pub(super) part: Option<usize>,
    pub(super) children: Option<Box<[Self; 2]>>,
}

impl<const D: usize> Cluster<D> {
    /// Cuts `members`, which have these `bounds` and begin at `start` in the cloud, until few remain.
    pub(super) fn new(
        members: &mut [Member<D>],
        bounds: Bounds<D>,
        start: usize,
        parallelism: Parallelism,
    ) -> Self {
        let count = members.len();
        let cut = (count > LEAF_SIZE).then(|| cut(members, &bounds)).flatten();
        let children: Option<Box<[Self; 2]>> = cut.map(|Cut { below, bounds: [low_bounds, high_bounds] }| {
            let (low, high) = members.split_at_mut(below);
            let halves = parallelism.when(count > PARALLEL_SIZE).join(
                || Self::new(low, low_bounds, start, parallelism),
                || Self::new(high, high_bounds, start + below, parallelism),
            );
            Box::new(halves.into())
        });
        Self::over(members, bounds, start, children)
    }

    /// The cluster of `members`, which any `children` have between them.
    pub(super) fn over(
        members: &[Member<D>],
        bounds: Bounds<D>,
        start: usize,
        children: Option<Box<[Self; 2]>>,
    ) -> Self {
        let (mut reach, mut square) = (0.0f64, 0.0f64);
        for member in members {
            (reach, square) =
                (reach.max(member.reach), square.max((member.position - bounds.center).norm_squared()));
        }
        let (radius, mut far_field) = (square.sqrt(), SEPARATION * square.sqrt());
        for child in children.iter().flat_map(|pair| pair.iter()) {
            far_field = far_field.max(child.far_field + (child.bounds.center - bounds.center).norm());
        }
        Self { members: start..start + members.len(), bounds, radius, far_field, reach, part: None, children }
    }

    /// At most the distance from the centre of this cluster to any member of an `other`.
    fn distance_to(&self, other: &Self) -> f64 {
        let center = &self.bounds.center;
        other.bounds.distance(center).max((other.bounds.center - center).norm() - other.radius)
    }

    pub(super) fn has_in_far_field(&self, other: &Self) -> bool {
        self.distance_to(other) >= self.far_field
    }

    /// Whether none of these sources reaches any of `targets`.
    pub(super) fn is_clear_of(&self, targets: &Self) -> bool {
        let gap = |a: &Self, b: &Self| a.distance_to(b) - a.radius;
        self.is_beyond_reach(gap(self, targets).max(gap(targets, self)))
    }

    /// Whether no member reaches a point at `distance` from the box, however that was rounded.
    pub(super) fn is_beyond_reach(&self, distance: f64) -> bool {
        distance > self.reach + 1e-9 * (self.reach + self.radius)
    }
}
