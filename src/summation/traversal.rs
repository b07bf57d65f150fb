//! The walk over pairs of clusters that carries out a sum.

use super::cloud::{Cloud, Cluster, PARALLEL_SIZE};
use super::cut::Member;
use super::direct::{Term, add_terms, pack};
use super::grid::{Accuracy, Grid, SEPARATION};
use super::kernel::SumKernel;
use crate::Parallelism;
use crate::simd::Lanes;
use std::ops::Range;
use std::sync::OnceLock;

/// Grids cost about this many kernel evaluations for each source and each target, at the least.
const OVERHEAD: usize = 200;

impl<const D: usize> Cloud<D> {
    /// The field at each of `targets` in turn of sources at these points. Both keep the order that they were given in.
    ///
    /// The error is about `tolerance` times the sum of the terms' magnitudes. A source is left out at the
    /// targets within its reach. The cost is O((n + m) log(n + m)), and the sum is direct where n m is less.
    pub(crate) fn sum(
        &self,
        kernel: &dyn SumKernel<D>,
        strengths: &[f64],
        targets: &Self,
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Vec<f64> {
        let (n, m, [length, reals]) = (self.members.len(), targets.members.len(), kernel.lengths());
        assert_eq!(strengths.len(), n * length, "each source has one strength");
        let accuracy = (n.saturating_mul(m) > OVERHEAD * (n + m)).then(|| Accuracy {
            tolerance: tolerance.clamp(f64::EPSILON, 0.1),
            wavenumber: kernel.wavenumber(),
        });
        let mut sources = Vec::with_capacity(self.root.pack_count() * (D + 1 + length));
        let emitter = Gridded::new(
            &self.root,
            accuracy,
            &mut |leaf| {
                let members = &self.members[leaf];
                pack(&mut sources, [members.len(), length], |member| {
                    let Member { position, reach, index } = members[member];
                    (position, reach, &strengths[index * length..])
                });
                sources.len()
            },
            0,
        );
        let mut sorted = vec![0.0; m * reals];
        let sum = Sum { kernel, sources, targets: &targets.members, parallelism };
        sum.descend(&Gridded::new(&targets.root, accuracy, &mut |_| 0, 0), vec![&emitter], &mut sorted);
        let mut fields = vec![0.0; m * reals];
        for (target, field) in targets.members.iter().zip(sorted.chunks_exact(reals)) {
            fields[target.index * reals..][..reals].copy_from_slice(field);
        }
        fields
    }
}

/// A cluster, with the grid that stands in for it from afar.
struct Gridded<'a, const D: usize> {
    cluster: &'a Cluster<D>,
    /// Where its members are among the packed sources.
    packs: Range<usize>,
    /// If one is accurate enough with fewer points than the cluster would take without it.
    grid: Option<Grid<'a, D>>,
    /// Sources on the grid, relative to its centre. Many clusters never need them.
    equivalents: OnceLock<Vec<Lanes>>,
    children: Option<Box<[Self; 2]>>,
    has_grid_below: bool,
    /// The fewest points that can stand for it: its members, its grid's, or those of its children together.
    least_points: usize,
}

impl<'a, const D: usize> Gridded<'a, D> {
    /// `pack_leaf` packs some members after the last, and tells where the packs then end. Those of `cluster` begin at `start`.
    fn new(
        cluster: &'a Cluster<D>,
        accuracy: Option<Accuracy>,
        pack_leaf: &mut dyn FnMut(Range<usize>) -> usize,
        start: usize,
    ) -> Self {
        let children = cluster.children.as_deref().map(|[low, high]| {
            let low = Self::new(low, accuracy, pack_leaf, start);
            let high = Self::new(high, accuracy, pack_leaf, low.packs.end);
            Box::new([low, high])
        });
        let end =
            children.as_ref().map_or_else(|| pack_leaf(cluster.members.clone()), |pair| pair[1].packs.end);
        let has_grid_below =
            children.iter().any(|pair| pair.iter().any(|child| child.grid.is_some() || child.has_grid_below));
        let below = children
            .as_deref()
            .map_or(cluster.members.len(), |[low, high]| low.least_points + high.least_points);
        let grid = accuracy.and_then(|accuracy| Grid::new(&cluster.bounds, accuracy, below));
        let least_points = grid.as_ref().map_or(below, Grid::size);
        Self {
            cluster,
            packs: start..end,
            grid,
            equivalents: OnceLock::new(),
            children,
            has_grid_below,
            least_points,
        }
    }
}

impl<const D: usize> Cluster<D> {
    fn pack_count(&self) -> usize {
        let own = self.members.len().div_ceil(Lanes::WIDTH);
        self.children.as_deref().map_or(own, |[low, high]| low.pack_count() + high.pack_count())
    }

    /// Whether all of `other` is far enough away for this cluster's grid.
    fn is_small_from(&self, other: &Self) -> bool {
        other.bounds.distance(&self.bounds.center) >= SEPARATION * self.bounds.radius()
    }

    /// Whether none of these sources reaches any of `targets`.
    fn is_clear_of(&self, targets: &Self) -> bool {
        let gap = |a: &Self, b: &Self| a.bounds.distance(&b.bounds.center) - b.bounds.radius();
        self.is_beyond_reach(gap(self, targets).max(gap(targets, self)))
    }
}

struct Sum<'a, const D: usize> {
    kernel: &'a dyn SumKernel<D>,
    /// Each leaf has packs of its own.
    sources: Vec<Lanes>,
    targets: &'a [Member<D>],
    parallelism: Parallelism,
}

impl<const D: usize> Sum<'_, D> {
    /// Adds the field of the `pending` sources to the `fields` of `targets`: on its grid for those that are
    /// far enough, and otherwise through its children.
    fn descend(
        &self,
        Gridded { cluster: targets, grid, children, .. }: &Gridded<D>,
        mut pending: Vec<&Gridded<D>>,
        fields: &mut [f64],
    ) {
        let (is_leaf, reals) = (targets.children.is_none(), self.kernel.lengths()[1]);
        let (mut on_grid, mut on_members, mut deferred) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(emitter) = pending.pop() {
            let sources = emitter.cluster;
            let is_clear = sources.is_clear_of(targets);
            let by_target_grid = is_clear && grid.is_some() && targets.is_small_from(sources);
            let source_grid = emitter.grid.as_ref().filter(|_| is_clear && sources.is_small_from(targets));
            let is_settled = source_grid.is_some() || !emitter.has_grid_below;
            let is_larger = sources.bounds.radius() > targets.bounds.radius();
            let splitting_helps = if is_leaf || by_target_grid {
                !is_settled
            } else {
                is_larger && (grid.is_some() || !is_settled)
            };
            match &emitter.children {
                Some(children) if splitting_helps => pending.extend(children.iter()),
                _ if by_target_grid => on_grid.push(self.term(emitter, source_grid)),
                _ if is_leaf => on_members.push(self.term(emitter, source_grid)),
                _ => deferred.push(emitter),
            }
        }

        let members = &self.targets[targets.members.clone()];
        match children.as_deref() {
            None => {
                let positions: Vec<_> = members.iter().map(|member| member.position).collect();
                add_terms(self.kernel, (&positions, None), &on_members, fields);
            }
            Some(_) if deferred.is_empty() => {}
            Some([low, high]) => {
                let (below, above) = fields.split_at_mut(low.cluster.members.len() * reals);
                self.parallelism.when(members.len() > PARALLEL_SIZE).join(
                    || self.descend(low, deferred.clone(), below),
                    || self.descend(high, deferred.clone(), above),
                );
            }
        }
        if let Some(grid) = grid.as_ref().filter(|_| !on_grid.is_empty()) {
            let offsets = grid.offsets();
            let mut values = vec![0.0; offsets.len() * reals];
            add_terms(self.kernel, (&offsets, Some(targets.bounds.center.coords)), &on_grid, &mut values);
            grid.interpolate(&values, members, fields);
        }
    }

    /// The sources of `emitter`, or their equivalents on `grid`.
    fn term<'a>(&'a self, emitter: &'a Gridded<D>, grid: Option<&Grid<D>>) -> Term<'a, D> {
        let (sources, length) = (&self.sources[emitter.packs.clone()], self.kernel.lengths()[0]);
        let Some(grid) = grid else { return Term { sources, origin: None } };
        let sources = emitter.equivalents.get_or_init(|| {
            let (offsets, strengths, mut packs) = (grid.offsets(), grid.spread(sources, length), Vec::new());
            pack(&mut packs, [offsets.len(), length], |point| {
                (offsets[point], 0.0, &strengths[point * length..])
            });
            packs
        });
        Term { sources, origin: Some(emitter.cluster.bounds.center.coords) }
    }
}
