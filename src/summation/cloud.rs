//! Points sorted into a binary tree of clusters.

use super::cluster::{Cluster, LEAF_SIZE};
use super::cut::{Member, bounds_of};
use super::plan::Plans;
use crate::Parallelism;
use crate::memory::Ledger;
use nalgebra::Point;
use std::sync::Arc;

/// About the most bytes of a plan for each point and each digit, in the plane and in space. A point has as many weights as a
/// skeleton has points.
const PLAN_BYTES: [f64; 2] = [60.0, 100.0];

/// Finite points, ready to be the sources or the targets of sums. Building it costs O(n log n).
pub(crate) struct Cloud<const D: usize> {
    /// In the order of the tree.
    pub(super) members: Vec<Member<D>>,
    pub(super) root: Cluster<D>,
    pub(super) plans: Plans,
    /// Its [rigid parts](super::posed) at rest, if it has any. Each has plans of its own.
    pub(super) parts: Vec<Arc<Self>>,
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
        Self { members, root, plans: Plans::default(), parts: Vec::new() }
    }

    /// About the memory of a cloud of so many `points`.
    pub(crate) fn bytes_for(points: usize) -> usize {
        points * (size_of::<Member<D>>() + 4 * size_of::<Cluster<D>>() / LEAF_SIZE)
    }

    /// About that of its plan during a sum to this `tolerance`.
    pub(crate) fn plan_bytes_for(points: usize, tolerance: f64) -> usize {
        points * (PLAN_BYTES[usize::from(D > 2)] * -tolerance.max(f64::EPSILON).log10()) as usize
    }

    /// The same cloud, which keeps its plans from one sum to the next while `ledger` has room to spare.
    pub(crate) fn keeping_plans(mut self, ledger: &Ledger) -> Self {
        self.plans.ledger = Some(ledger.clone());
        self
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
