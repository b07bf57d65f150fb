//! Points sorted into a binary tree of clusters.

use super::bounds::Bounds;
use super::cut::{Cut, Member, bounds_of, cut};
use crate::Parallelism;
use nalgebra::Point;
use std::ops::Range;

const LEAF_SIZE: usize = 64;

/// Clusters smaller than this are not worth sharing among threads.
pub(super) const PARALLEL_SIZE: usize = 256;

/// Finite points, ready to be the sources or the targets of sums. Building it costs O(n log n).
#[derive(Debug)]
pub(crate) struct Cloud<const D: usize> {
    /// In the order of the tree.
    pub(super) members: Vec<Member<D>>,
    pub(super) root: Cluster<D>,
}

#[derive(Debug)]
pub(super) struct Cluster<const D: usize> {
    pub(super) members: Range<usize>,
    pub(super) bounds: Bounds<D>,
    /// The largest reach of a member.
    pub(super) reach: f64,
    pub(super) children: Option<Box<[Self; 2]>>,
}

impl<const D: usize> Cloud<D> {
    /// As sources, these points act on every target but one that coincides with them.
    pub(crate) fn new(points: &[Point<f64, D>], parallelism: Parallelism) -> Self {
        Self::reaching(points, &vec![0.0; points.len()], parallelism)
    }

    /// As sources, these points act only on targets beyond their `reaches`. That leaves the near field to
    /// an accurate quadrature, with no large term to subtract.
    pub(crate) fn reaching(points: &[Point<f64, D>], reaches: &[f64], parallelism: Parallelism) -> Self {
        assert_eq!(points.len(), reaches.len(), "each point has one reach");
        let member = |index| Member { position: points[index], reach: reaches[index], index };
        let mut members: Vec<_> = (0..points.len()).map(member).collect();
        let bounds = bounds_of(&members);
        let root = Cluster::new(&mut members, bounds, 0, parallelism);
        Self { members, root }
    }

    /// About the memory of a cloud of so many `points`.
    pub(crate) fn bytes_for(points: usize) -> usize {
        points * (size_of::<Member<D>>() + 4 * size_of::<Cluster<D>>() / LEAF_SIZE)
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    /// The points, in the order that they were given.
    pub(crate) fn positions(&self) -> Vec<Point<f64, D>> {
        let mut positions = vec![Point::origin(); self.members.len()];
        self.members.iter().for_each(|member| positions[member.index] = member.position);
        positions
    }

    /// The points no farther from `target` than their reach plus `extra`, in ascending order.
    pub(crate) fn within(&self, target: &Point<f64, D>, extra: f64) -> Vec<usize> {
        let mut found = Vec::new();
        let mut pending = vec![&self.root];
        while let Some(cluster) = pending.pop() {
            if cluster.is_beyond_reach(cluster.bounds.distance(target) - extra) {
                continue;
            }
            if let Some(children) = &cluster.children {
                pending.extend(children.iter());
                continue;
            }
            for member in &self.members[cluster.members.clone()] {
                // The same operations as in the sum, so that the two agree to the last bit.
                let squared = (target - member.position).iter().fold(0.0, |sum, x| sum + x * x);
                if squared <= (member.reach + extra) * (member.reach + extra) {
                    found.push(member.index);
                }
            }
        }
        found.sort_unstable();
        found
    }
}

impl<const D: usize> Cluster<D> {
    /// Cuts `members`, which have these `bounds` and begin at `start` in the cloud, until few remain.
    fn new(members: &mut [Member<D>], bounds: Bounds<D>, start: usize, parallelism: Parallelism) -> Self {
        let count = members.len();
        let reach = members.iter().map(|member| member.reach).fold(0.0, f64::max);
        let cut = (count > LEAF_SIZE).then(|| cut(members, &bounds)).flatten();
        let children = cut.map(|Cut { below, bounds: [low_bounds, high_bounds] }| {
            let (low, high) = members.split_at_mut(below);
            let halves = parallelism.when(count > PARALLEL_SIZE).join(
                || Self::new(low, low_bounds, start, parallelism),
                || Self::new(high, high_bounds, start + below, parallelism),
            );
            Box::new(halves.into())
        });
        Self { members: start..start + count, bounds, reach, children }
    }

    /// Whether no member reaches a point at `distance` from the box, however that was rounded.
    pub(super) fn is_beyond_reach(&self, distance: f64) -> bool {
        distance > self.reach + 1e-9 * (self.reach + self.bounds.radius())
    }
}
