//! The walk over pairs of clusters that carries out a sum.

use super::PointKernel;
use super::cloud::{Cloud, Cluster, Member, PARALLEL_SIZE};
use super::grid::{Accuracy, Grid, SEPARATION, add_lanes, gather};
use crate::Parallelism;
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use nalgebra::{Point, SVector};
use std::sync::OnceLock;

/// Grids cost about this many kernel evaluations for each source and each target, at the least.
const OVERHEAD: usize = 200;

impl<const D: usize> Cloud<D> {
    /// The field at each of `targets` of sources at these points, in the order that each was given.
    ///
    /// The error is about `tolerance` times the sum of the terms' magnitudes. A source is left out at the
    /// targets within its reach. The cost is O((n + m) log(n + m)), and the sum is direct where n m is less.
    pub(crate) fn sum<const S: usize, const O: usize>(
        &self,
        kernel: &impl PointKernel<D, S, O>,
        strengths: &[[f64; S]],
        targets: &Self,
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Vec<[f64; O]> {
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
            add_fields: &|points, terms, fields| add_fields(kernel, points, terms, fields),
            members: &self.members,
            sources: self.members.iter().map(source).collect(),
            targets: &targets.members,
            accuracy,
            parallelism,
        };
        let mut sorted = vec![[0.0; O]; m];
        sum.descend(&targets.root, vec![&Emitter::new(&self.root, accuracy)], &mut sorted);
        let mut fields = vec![[0.0; O]; m];
        for (target, field) in targets.members.iter().zip(sorted) {
            fields[target.index] = field;
        }
        fields
    }
}

#[derive(Clone, Copy)]
struct Source<const D: usize, const S: usize> {
    position: Point<f64, D>,
    reach_squared: f64,
    strength: [f64; S],
}

/// A cluster of sources, with what stands in for it from afar.
struct Emitter<'a, const D: usize, const S: usize> {
    cluster: &'a Cluster<D>,
    grid: Option<Grid<'a, D>>,
    /// Sources on the grid, relative to its centre. Many clusters never need them.
    equivalents: OnceLock<Vec<Source<D, S>>>,
    children: Option<Box<[Self; 2]>>,
    has_grid_below: bool,
}

impl<'a, const D: usize, const S: usize> Emitter<'a, D, S> {
    fn new(cluster: &'a Cluster<D>, accuracy: Option<Accuracy>) -> Self {
        let child = |cluster| Self::new(cluster, accuracy);
        let children = cluster.children.as_deref().map(|pair| Box::new(pair.each_ref().map(child)));
        let has_grid_below =
            children.iter().any(|pair| pair.iter().any(|child| child.grid.is_some() || child.has_grid_below));
        Self { cluster, grid: cluster.grid(accuracy), equivalents: OnceLock::new(), children, has_grid_below }
    }
}

impl<const D: usize> Cluster<D> {
    /// A grid with fewer points than the cluster, if one is accurate enough.
    fn grid(&self, accuracy: Option<Accuracy>) -> Option<Grid<'_, D>> {
        Grid::new(&self.bounds, accuracy?, self.members.len())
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

/// Some sources, as seen from some targets: the offset is (target - `target_shift`) - (source - `source_shift`).
///
/// Grid points are kept relative to their centre, since rounding them to absolute positions would spoil
/// a cluster that is small beside its distance from the origin.
struct Term<'a, const D: usize, const S: usize> {
    sources: &'a [Source<D, S>],
    target_shift: SVector<f64, D>,
    source_shift: SVector<f64, D>,
}

type AddFields<'a, const D: usize, const S: usize, const O: usize> =
    dyn Fn(&[Point<f64, D>], &[Term<D, S>], &mut [[f64; O]]) + Sync + 'a;

struct Sum<'a, const D: usize, const S: usize, const O: usize> {
    add_fields: &'a AddFields<'a, D, S, O>,
    members: &'a [Member<D>],
    sources: Vec<Source<D, S>>,
    targets: &'a [Member<D>],
    /// `None` for a direct sum.
    accuracy: Option<Accuracy>,
    parallelism: Parallelism,
}

impl<const D: usize, const S: usize, const O: usize> Sum<'_, D, S, O> {
    /// Adds the field of the `pending` sources to the `fields` of `targets`: on its grid for those that are
    /// far enough, and otherwise through its children.
    fn descend(&self, targets: &Cluster<D>, mut pending: Vec<&Emitter<D, S>>, fields: &mut [[f64; O]]) {
        let grid = targets.grid(self.accuracy);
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
        match targets.children.as_deref() {
            None => {
                let positions: Vec<_> = members.iter().map(|member| member.position).collect();
                (self.add_fields)(&positions, &on_members, fields);
            }
            Some(_) if deferred.is_empty() => {}
            Some([low, high]) => {
                let (below, above) = fields.split_at_mut(low.members.len());
                self.parallelism.when(members.len() > PARALLEL_SIZE).join(
                    || self.descend(low, deferred.clone(), below),
                    || self.descend(high, deferred.clone(), above),
                );
            }
        }
        if let Some(grid) = grid.filter(|_| !on_grid.is_empty()) {
            let offsets = grid.offsets();
            let mut values = vec![[0.0; O]; offsets.len()];
            (self.add_fields)(&offsets, &on_grid, &mut values);
            grid.interpolate(&values, members, fields);
        }
    }

    /// The sources of `emitter`, or their equivalents on `grid`, for targets given relative to `origin`.
    fn term<'a>(
        &'a self,
        emitter: &'a Emitter<D, S>,
        grid: Option<&Grid<D>>,
        origin: SVector<f64, D>,
    ) -> Term<'a, D, S> {
        let Cluster { members, bounds, .. } = emitter.cluster;
        let sources = &self.sources[members.clone()];
        let Some(grid) = grid else {
            return Term { sources, target_shift: SVector::zeros(), source_shift: origin };
        };
        let sources = emitter.equivalents.get_or_init(|| {
            let strengths = grid.spread(&self.members[members.clone()], |index| sources[index].strength);
            let source = |(position, strength)| Source { position, reach_squared: 0.0, strength };
            grid.offsets().into_iter().zip(strengths).map(source).collect()
        });
        Term { sources, target_shift: bounds.center.coords - origin, source_shift: SVector::zeros() }
    }
}

/// Adds the direct sum of `terms` to the `fields` at `points`.
fn add_fields<const D: usize, const S: usize, const O: usize>(
    kernel: &impl PointKernel<D, S, O>,
    points: &[Point<f64, D>],
    terms: &[Term<D, S>],
    fields: &mut [[f64; O]],
) {
    let batches = points.chunks(Lanes::WIDTH);
    let mut shifted = Vec::with_capacity(batches.len());
    let mut totals = vec![[Lanes::default(); O]; batches.len()];
    for term in terms {
        shifted.clear();
        shifted.extend(
            batches.clone().map(|batch| gather(batch.len(), |lane| batch[lane].coords - term.target_shift)),
        );
        dispatch(
            #[inline(always)]
            || {
                // With the sources outermost the totals stay in memory, which the vectoriser relies on.
                for source in term.sources {
                    let position = source.position - term.source_shift;
                    for (&points, total) in shifted.iter().zip(&mut totals) {
                        add_field(kernel, points, position, *source, total);
                        keep_lanes_whole();
                    }
                }
            },
        );
    }
    for (fields, total) in fields.chunks_mut(Lanes::WIDTH).zip(&totals) {
        add_lanes(fields, total);
    }
}

#[inline(always)]
fn add_field<const D: usize, const S: usize, const O: usize>(
    kernel: &impl PointKernel<D, S, O>,
    mut offset: [Lanes; D],
    position: Point<f64, D>,
    source: Source<D, S>,
    total: &mut [Lanes; O],
) {
    let mut squared = Lanes::default();
    for (axis, offset) in offset.iter_mut().enumerate() {
        *offset -= position[axis];
        squared += *offset * *offset;
    }
    let is_far = squared.greater_than(source.reach_squared);
    let field = kernel.field(offset, &source.strength);
    for component in 0..O {
        total[component] += is_far.select(field[component], 0.0);
    }
}
