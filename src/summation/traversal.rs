//! The passes up and down the trees that carry out a sum.

use super::cloud::Cloud;
use super::cluster::{LEAF_SIZE, PARALLEL_SIZE};
use super::cut::Member;
use super::direct::{add_terms, pack};
use super::kernel::SumKernel;
use super::plan::{Plan, PlanKey, Planner, Reduced, rounded};
use crate::Parallelism;
use crate::simd::Lanes;
use std::sync::Arc;

/// Skeletons cost about this many kernel evaluations for each source and each target, at the least.
const OVERHEAD: usize = 200;

/// Choosing among n points costs each about as much as n² over this many kernel evaluations.
const CHOICE: usize = 8;

/// The targets of one task, where they are far fewer than the sources.
const FEW_AT_ONCE: usize = 16;

impl<const D: usize> Cloud<D> {
    /// The field at each of `targets` in turn of sources at these points. Both keep the order that they were given in.
    ///
    /// The error is about `tolerance` times the sum of the terms' magnitudes. A source is left out at the
    /// targets within its reach. The cost is O(n + m), and the sum is direct where n m is less.
    pub(crate) fn sum(
        &self,
        kernel: &dyn SumKernel<D>,
        strengths: &[f64],
        targets: &Self,
        tolerance: f64,
        parallelism: Parallelism,
    ) -> Vec<f64> {
        let (n, m, [length, reals]) = (self.len(), targets.len(), kernel.lengths());
        assert_eq!(strengths.len(), n * length, "each source has one strength");
        let (tolerance, is_large) = (rounded(tolerance), n.saturating_mul(m) > OVERHEAD * (n + m));
        let key = (kernel.family(), tolerance);
        let plans = self.plans_for(key);
        let plans = [plans.clone(), if std::ptr::eq(self, targets) { plans } else { targets.plans_for(key) }];
        let [emitting, receiving] =
            [(self, targets, &plans[0]), (targets, self, &plans[1])].map(|(own, other, plans)| {
                let most_points = if is_large { LEAF_SIZE + (CHOICE * other.len()).isqrt() } else { 0 };
                let planned =
                    own.with_parts().zip(plans).map(|(own, plan)| (&own.root, &own.members[..], &**plan));
                let mut parts = Vec::from_iter(planned);
                let whole = parts.remove(0);
                Planner { kernel, tolerance, parts, other: &other.root, most_points, parallelism }
                    .reduce(&own.root, whole)
            });
        let sum = Sum { kernel, sources: &self.members, strengths, targets: &targets.members, parallelism };
        let (mut sorted, mut fields) = (vec![0.0; m * reals], vec![0.0; m * reals]);
        sum.descend(&receiving, vec![&sum.ascend(&emitting).0], &[], &mut sorted);
        for (target, field) in targets.members.iter().zip(sorted.chunks_exact(reals)) {
            fields[target.index * reals..][..reals].copy_from_slice(field);
        }
        for (cloud, plans) in [self, targets].into_iter().zip(&plans) {
            cloud.with_parts().zip(plans).for_each(|(own, plan)| own.plans.keep(key, plan));
        }
        fields
    }

    /// Itself, and then its rigid parts at rest.
    fn with_parts(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.parts.iter().map(Arc::as_ref))
    }

    /// The plan of each of those.
    fn plans_for(&self, key: PlanKey) -> Vec<Arc<Plan>> {
        self.with_parts().map(|own| own.plans.get(&own.root, key)).collect()
    }
}

/// A cluster of sources, packed.
struct Emitter<'a, const D: usize> {
    reduced: &'a Reduced<'a, D>,
    /// Its own members if it is a leaf, and its skeleton if it has one.
    members: Vec<Lanes>,
    equivalents: Vec<Lanes>,
    children: Option<Box<[Self; 2]>>,
}

impl<const D: usize> Emitter<'_, D> {
    /// Appends its skeleton if it `is_far`, and otherwise all its members.
    fn append_to<'a>(&'a self, terms: &mut Vec<&'a [Lanes]>, is_far: bool) {
        match &self.children {
            _ if is_far => terms.push(&self.equivalents),
            Some(children) => children.iter().for_each(|child| child.append_to(terms, false)),
            None => terms.push(&self.members),
        }
    }
}

struct Sum<'a, const D: usize> {
    kernel: &'a dyn SumKernel<D>,
    sources: &'a [Member<D>],
    strengths: &'a [f64],
    targets: &'a [Member<D>],
    parallelism: Parallelism,
}

impl<const D: usize> Sum<'_, D> {
    /// Packs a cluster of sources, and gives the strengths of its representatives.
    fn ascend<'a>(&self, reduced: &'a Reduced<'a, D>) -> (Emitter<'a, D>, Vec<f64>) {
        let (members, [length, _]) = (&self.sources[reduced.cluster.members.clone()], self.kernel.lengths());
        let (mut emitter, mut strengths) =
            (Emitter { reduced, members: Vec::new(), equivalents: Vec::new(), children: None }, Vec::new());
        if let Some([low, high]) = reduced.children.as_deref() {
            let (low, high) = self
                .parallelism
                .when(members.len() > PARALLEL_SIZE)
                .join(|| self.ascend(low), || self.ascend(high));
            (emitter.children, strengths) = (Some(Box::new([low.0, high.0])), [low.1, high.1].concat());
        } else {
            members
                .iter()
                .for_each(|own| strengths.extend_from_slice(&self.strengths[own.index * length..][..length]));
            pack(&mut emitter.members, [members.len(), length], |own| {
                (members[own].position, members[own].reach, &strengths[own * length..])
            });
        }
        if let Some((skeleton, places)) = reduced.skeleton {
            strengths = skeleton.condense(&strengths, length);
            pack(&mut emitter.equivalents, [places.len(), length], |own| {
                (members[places[own] as usize].position, 0.0, &strengths[own * length..])
            });
        }
        (emitter, strengths)
    }

    /// Whether each target has so much work that even a leaf is shared out.
    fn has_few_targets(&self) -> bool {
        self.sources.len() > FEW_AT_ONCE * self.targets.len().max(PARALLEL_SIZE)
    }

    /// Writes the `fields` at some `targets`. Those are of the `pending` sources, and of the far ones whose field its
    /// representatives have `inherited`, unless that is empty.
    fn descend(
        &self,
        targets: &Reduced<D>,
        pending: Vec<&Emitter<D>>,
        inherited: &[f64],
        fields: &mut [f64],
    ) {
        let (Interactions { on_skeleton, on_members, deferred }, [_, reals]) =
            (Interactions::of(targets, pending), self.kernel.lengths());
        let (members, mut far) = (&self.targets[targets.cluster.members.clone()], inherited.to_vec());
        if let Some((skeleton, places)) =
            targets.skeleton.filter(|_| !far.is_empty() || !on_skeleton.is_empty())
        {
            let points = places.iter().map(|&place| members[place as usize].position);
            far.resize(places.len() * reals, 0.0);
            add_terms(self.kernel, &Vec::from_iter(points), &on_skeleton, &mut far);
            far = skeleton.expand(far);
        }
        let Some([low, high]) = targets.children.as_deref() else {
            fields[..far.len()].copy_from_slice(&far);
            let points = Vec::from_iter(members.iter().map(|member| member.position));
            let task = if self.has_few_targets() { FEW_AT_ONCE } else { points.len().max(1) };
            let tasks = points.chunks(task).zip(fields.chunks_mut(task * reals));
            return self
                .parallelism
                .when(points.len() > task)
                .for_each(tasks, |(points, fields)| add_terms(self.kernel, points, &on_members, fields));
        };
        let (below, above) = fields.split_at_mut(low.cluster.members.len() * reals);
        let (first, second) = far.split_at(far.len().min(low.representatives * reals));
        self.parallelism.when(members.len() > PARALLEL_SIZE || self.has_few_targets()).join(
            || self.descend(low, deferred.clone(), first, below),
            || self.descend(high, deferred.clone(), second, above),
        );
    }
}

/// Where a cluster of targets takes the fields of some sources: on its skeleton, on its members, or in its children.
#[derive(Default)]
struct Interactions<'a, const D: usize> {
    on_skeleton: Vec<&'a [Lanes]>,
    on_members: Vec<&'a [Lanes]>,
    deferred: Vec<&'a Emitter<'a, D>>,
}

impl<'a, const D: usize> Interactions<'a, D> {
    fn of(
        Reduced { cluster: targets, skeleton, children, .. }: &Reduced<D>,
        mut pending: Vec<&'a Emitter<'a, D>>,
    ) -> Self {
        let (mut found, is_leaf) = (Self::default(), children.is_none());
        while let Some(emitter) = pending.pop() {
            let Reduced { cluster: sources, has_skeleton_below, .. } = *emitter.reduced;
            let is_clear = sources.is_clear_of(targets);
            let by_target = is_clear && skeleton.is_some() && targets.has_in_far_field(sources);
            let by_source =
                is_clear && emitter.reduced.skeleton.is_some() && sources.has_in_far_field(targets);
            let is_settled = by_source || !has_skeleton_below;
            let splitting_helps = if is_leaf || by_target {
                !is_settled
            } else {
                sources.radius > targets.radius && (skeleton.is_some() || !is_settled)
            };
            match &emitter.children {
                Some(children) if splitting_helps => pending.extend(children.iter()),
                _ if by_target => emitter.append_to(&mut found.on_skeleton, by_source),
                _ if is_leaf => emitter.append_to(&mut found.on_members, by_source),
                _ => found.deferred.push(emitter),
            }
        }
        found
    }
}
