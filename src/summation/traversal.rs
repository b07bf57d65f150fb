//! The walk over pairs of clusters that carries out a sum.

use super::cloud::{Cloud, Cluster, PARALLEL_SIZE};
use super::cut::Member;
use super::direct::{Source, Term, add_fields};
use super::grid::{Accuracy, Grid, SEPARATION};
use super::kernel::{PointKernel, Tuple};
use crate::Parallelism;
use crate::simd::Lanes;
use nalgebra::SVector;
use std::sync::OnceLock;

/// Grids cost about this many kernel evaluations for each source and each target, at the least.
const OVERHEAD: usize = 200;

impl<const D: usize> Cloud<D> {
    /// The field at each of `targets` of sources at these points, in the order that each was given.
    ///
    /// The error is about `tolerance` times the sum of the terms' magnitudes. A source is left out at the
    /// targets within its reach. The cost is O((n + m) log(n + m)), and the sum is direct where n m is less.
    pub(crate) fn sum<K: PointKernel<D>>(
        &self,
        kernel: &K,
        strengths: &[K::Source<f64>],
        targets: &Self,
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Vec<K::Field<f64>> {
        let (n, m) = (self.members.len(), targets.members.len());
        assert_eq!(strengths.len(), n, "each source has one strength");
        let accuracy = (n.saturating_mul(m) > OVERHEAD * (n + m)).then(|| Accuracy {
            tolerance: tolerance.clamp(f64::EPSILON, 0.1),
            wavenumber: kernel.wavenumber(),
        });
        let source = |member: &Member<D>| Source {
            position: member.position,
            reach_squared: member.reach * member.reach,
            strength: strengths[member.index],
        };
        let sum = Sum {
            kernel,
            members: &self.members,
            sources: self.members.iter().map(source).collect(),
            targets: &targets.members,
            parallelism,
        };
        let mut sorted = vec![K::Field::<f64>::zero(); m];
        sum.descend(
            &Gridded::new(&targets.root, accuracy),
            vec![&Gridded::new(&self.root, accuracy)],
            &mut sorted,
        );
        let mut fields = vec![K::Field::<f64>::zero(); m];
        for (target, field) in targets.members.iter().zip(sorted) {
            fields[target.index] = field;
        }
        fields
    }
}

/// A cluster, with the grid that stands in for it from afar. Targets have no strengths `S`.
struct Gridded<'a, const D: usize, S> {
    cluster: &'a Cluster<D>,
    /// If one is accurate enough with fewer points than the cluster would take without it.
    grid: Option<Grid<'a, D>>,
    /// Sources on the grid, relative to its centre. Many clusters never need them.
    equivalents: OnceLock<Vec<Source<D, S>>>,
    children: Option<Box<[Self; 2]>>,
    has_grid_below: bool,
    /// The fewest points that can stand for it: its members, its grid's, or those of its children together.
    least_points: usize,
}

impl<'a, const D: usize, S> Gridded<'a, D, S> {
    fn new(cluster: &'a Cluster<D>, accuracy: Option<Accuracy>) -> Self {
        let child = |cluster| Self::new(cluster, accuracy);
        let children = cluster.children.as_deref().map(|pair| Box::new(pair.each_ref().map(child)));
        let has_grid_below =
            children.iter().any(|pair| pair.iter().any(|child| child.grid.is_some() || child.has_grid_below));
        let below = children
            .as_deref()
            .map_or(cluster.members.len(), |[low, high]| low.least_points + high.least_points);
        let grid = accuracy.and_then(|accuracy| Grid::new(&cluster.bounds, accuracy, below));
        let least_points = grid.as_ref().map_or(below, Grid::size);
        Self { cluster, grid, equivalents: OnceLock::new(), children, has_grid_below, least_points }
    }
}

impl<const D: usize> Cluster<D> {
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

struct Sum<'a, const D: usize, K: PointKernel<D>> {
    kernel: &'a K,
    members: &'a [Member<D>],
    sources: Vec<Source<D, K::Source<f64>>>,
    targets: &'a [Member<D>],
    parallelism: Parallelism,
}

impl<const D: usize, K: PointKernel<D>> Sum<'_, D, K> {
    /// Adds the field of the `pending` sources to the `fields` of `targets`: on its grid for those that are
    /// far enough, and otherwise through its children.
    fn descend(
        &self,
        Gridded { cluster: targets, grid, children, .. }: &Gridded<D, ()>,
        mut pending: Vec<&Gridded<D, K::Source<f64>>>,
        fields: &mut [K::Field<f64>],
    ) {
        let is_leaf = targets.children.is_none();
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
                _ if by_target_grid => {
                    on_grid.push(self.term(emitter, source_grid, targets.bounds.center.coords))
                }
                _ if is_leaf => on_members.push(self.term(emitter, source_grid, SVector::zeros())),
                _ => deferred.push(emitter),
            }
        }

        let members = &self.targets[targets.members.clone()];
        match children.as_deref() {
            None => {
                let positions: Vec<_> = members.iter().map(|member| member.position).collect();
                add_fields(self.kernel, &positions, &on_members, fields);
            }
            Some(_) if deferred.is_empty() => {}
            Some([low, high]) => {
                let (below, above) = fields.split_at_mut(low.cluster.members.len());
                self.parallelism.when(members.len() > PARALLEL_SIZE).join(
                    || self.descend(low, deferred.clone(), below),
                    || self.descend(high, deferred.clone(), above),
                );
            }
        }
        if let Some(grid) = grid.as_ref().filter(|_| !on_grid.is_empty()) {
            let offsets = grid.offsets();
            let mut values = vec![K::Field::<f64>::zero(); offsets.len()];
            add_fields(self.kernel, &offsets, &on_grid, &mut values);
            grid.interpolate::<_, K::Field<Lanes>>(&values, members, fields);
        }
    }

    /// The sources of `emitter`, or their equivalents on `grid`, for targets given relative to `origin`.
    fn term<'a>(
        &'a self,
        emitter: &'a Gridded<D, K::Source<f64>>,
        grid: Option<&Grid<D>>,
        origin: SVector<f64, D>,
    ) -> Term<'a, D, K::Source<f64>> {
        let Cluster { members, bounds, .. } = emitter.cluster;
        let sources = &self.sources[members.clone()];
        let Some(grid) = grid else {
            return Term { sources, target_shift: SVector::zeros(), source_shift: origin };
        };
        let sources = emitter.equivalents.get_or_init(|| {
            let strengths = grid.spread::<_, K::Source<Lanes>>(&self.members[members.clone()], |index| {
                sources[index].strength
            });
            let source = |(position, strength)| Source { position, reach_squared: 0.0, strength };
            grid.offsets().into_iter().zip(strengths).map(source).collect()
        });
        Term { sources, target_shift: bounds.center.coords - origin, source_shift: SVector::zeros() }
    }
}
