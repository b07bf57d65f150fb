//! The skeletons of a cloud, which it keeps from one sum to the next.
//!
//! A cluster's skeleton is chosen among those of its children, so the work is linear in the number of points. Each is made when
//! a sum first has a use for it, and depends only on the points, the kernel's family and the tolerance.

use super::cluster::{Cluster, PARALLEL_SIZE};
use super::cut::Member;
use super::kernel::{Family, SumKernel};
use super::skeleton::{Proxies, Skeleton};
use crate::Parallelism;
use crate::memory::{Charge, Ledger};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A skeleton has at most this share of the points that it is chosen from.
const LEAST_GAIN: f64 = 0.8;

/// So many plans are kept: for the first product of a solve, for checks, and for later products that grow rougher.
const KEPT: usize = 6;

/// All that a cloud's plan depends on: the kernel's family, and the [rounded] tolerance.
pub(super) type PlanKey = (Family, f64);

/// The latest plans of one cloud. It keeps none unless it has a ledger for them.
#[derive(Default)]
pub(super) struct Plans {
    pub(super) ledger: Option<Ledger>,
    kept: Mutex<Vec<(PlanKey, Arc<Plan>, Charge)>>,
}

/// What has been found for a cluster and for those within it.
pub(super) struct Plan {
    /// Its skeleton, with the places of that among the cluster's members.
    skeleton: OnceLock<Option<(Skeleton, Vec<u32>)>>,
    children: Option<Box<[Self; 2]>>,
}

/// A sum's `tolerance` as that of its skeletons. It is a power of four, so that sums of about one accuracy share a plan.
pub(super) fn rounded(tolerance: f64) -> f64 {
    let exponent = tolerance.clamp(f64::EPSILON, 0.08).log2();
    (2.0 * (0.5 * exponent).round()).exp2()
}

impl Plans {
    /// The one for the clusters under `root`, with this `key`.
    pub(super) fn get<const D: usize>(&self, root: &Cluster<D>, key: PlanKey) -> Arc<Plan> {
        let kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.iter()
            .find(|known| known.0 == key)
            .map_or_else(|| Arc::new(Plan::empty(root)), |known| known.1.clone())
    }

    /// Keeps a `plan` that has been used. Where memory is getting short it lets go of all instead.
    pub(super) fn keep(&self, key: PlanKey, plan: &Arc<Plan>) {
        let Some(ledger) = &self.ledger else { return };
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.retain(|known| known.0 != key);
        kept.truncate(KEPT - 1);
        match (!ledger.is_crowded()).then(|| ledger.charge(plan.bytes())) {
            Some(Ok(charge)) => kept.insert(0, (key, plan.clone(), charge)),
            _ => kept.clear(),
        }
    }
}

impl Plan {
    fn bytes(&self) -> usize {
        let own = self.skeleton.get().and_then(Option::as_ref);
        size_of::<Self>()
            + own.map_or(0, |(skeleton, places)| skeleton.bytes() + size_of_val(&**places))
            + self.children.as_deref().map_or(0, |[low, high]| low.bytes() + high.bytes())
    }

    fn empty<const D: usize>(cluster: &Cluster<D>) -> Self {
        let children = cluster
            .children
            .as_deref()
            .filter(|_| cluster.part.is_none())
            .map(|[low, high]| Box::new([Self::empty(low), Self::empty(high)]));
        Self { skeleton: OnceLock::new(), children }
    }
}

/// A cluster as one sum sees it. Its *representatives* are its skeleton, or else its members or those of its children in turn.
pub(super) struct Reduced<'a, const D: usize> {
    pub(super) cluster: &'a Cluster<D>,
    /// With the places of its points among the cluster's members.
    pub(super) skeleton: Option<&'a (Skeleton, Vec<u32>)>,
    pub(super) children: Option<Box<[Self; 2]>>,
    pub(super) has_skeleton_below: bool,
    pub(super) representatives: usize,
    /// About the least rank that it can have. `None` if the sum had no use for its skeleton, and so has none for any above.
    least_rank: Option<usize>,
}

/// A cluster in the frame that its skeletons are chosen in, among the members of a cloud there, and its plan.
pub(super) type Planned<'a, const D: usize> = (&'a Cluster<D>, &'a [Member<D>], &'a Plan);

/// Finds the skeletons that one cloud needs in a sum with an `other`.
pub(super) struct Planner<'a, const D: usize> {
    pub(super) kernel: &'a dyn SumKernel<D>,
    pub(super) tolerance: f64,
    /// The cloud's rigid parts, at rest.
    pub(super) parts: Vec<Planned<'a, D>>,
    pub(super) other: &'a Cluster<D>,
    /// No skeleton is chosen from more points, as that would cost more than it saves.
    pub(super) most_points: usize,
    pub(super) parallelism: Parallelism,
}

impl<'a, const D: usize> Planner<'a, D> {
    pub(super) fn reduce(&self, cluster: &'a Cluster<D>, planned: Planned<'a, D>) -> Reduced<'a, D> {
        let planned @ (at_rest, members, plan) = cluster.part.map_or(planned, |part| self.parts[part]);
        let (count, least_rank) = (cluster.members.len(), Some(0));
        let mut own = Reduced {
            cluster,
            skeleton: None,
            children: None,
            has_skeleton_below: false,
            representatives: count,
            least_rank,
        };
        if let (Some(children), Some(at_rest), Some(plans)) =
            (&cluster.children, &at_rest.children, &plan.children)
        {
            let reduce = |side: usize| self.reduce(&children[side], (&at_rest[side], members, &plans[side]));
            let (low, high) = self.parallelism.when(count > PARALLEL_SIZE).join(|| reduce(0), || reduce(1));
            own.has_skeleton_below =
                [&low, &high].iter().any(|child| child.skeleton.is_some() || child.has_skeleton_below);
            own.representatives = low.representatives + high.representatives;
            own.least_rank = low.least_rank.zip(high.least_rank).map(|(low, high)| low.max(high));
            own.children = Some(Box::new([low, high]));
        }
        let farthest = (self.other.bounds.center - cluster.bounds.center).norm() + self.other.radius;
        own.least_rank.take_if(|_| own.representatives > self.most_points || farthest < cluster.far_field);
        let most = (LEAST_GAIN * own.representatives as f64) as usize;
        if own.least_rank.is_some_and(|rank| rank < most) {
            own.skeleton = plan.skeleton.get_or_init(|| self.skeleton(&own, planned, most)).as_ref();
            own.representatives = own.skeleton.map_or(own.representatives, |(_, places)| places.len());
            own.least_rank = Some(own.representatives.min(most));
        }
        own
    }

    fn skeleton(
        &self,
        reduced: &Reduced<D>,
        (at_rest, members, _): Planned<D>,
        most: usize,
    ) -> Option<(Skeleton, Vec<u32>)> {
        let (Cluster { bounds, far_field, .. }, members, mut places) =
            (at_rest, &members[at_rest.members.clone()], Vec::new());
        reduced.append_representatives(reduced.cluster.members.start, &mut places);
        let points = Vec::from_iter(places.iter().map(|&place| members[place as usize].position));
        let proxies = Proxies { kernel: self.kernel, bounds, distance: *far_field };
        let skeleton = Skeleton::new(&points, &proxies, self.tolerance, most)?;
        let chosen = skeleton.chosen().iter().map(|&place| places[place as usize]).collect();
        Some((skeleton, chosen))
    }
}

impl<const D: usize> Reduced<'_, D> {
    /// Appends their `places` among the cloud's members, counting from `origin`.
    fn append_representatives(&self, origin: usize, places: &mut Vec<u32>) {
        let (first, count) =
            ((self.cluster.members.start - origin) as u32, self.cluster.members.len() as u32);
        match (self.skeleton, &self.children) {
            (Some((_, own)), _) => places.extend(own.iter().map(|place| first + place)),
            (None, Some(children)) => {
                children.iter().for_each(|child| child.append_representatives(origin, places))
            }
            (None, None) => places.extend(first..first + count),
        }
    }
}
