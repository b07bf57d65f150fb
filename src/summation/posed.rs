//! A cloud of rigid parts, each of which was sorted at rest.
//!
//! A rigid motion changes no skeleton. So those of a part are chosen at rest and kept with it, whatever its pose.

use super::bounds::Bounds;
use super::cloud::Cloud;
use super::cluster::Cluster;
use super::cut::{Member, bounds_of};
use nalgebra::{Point, SMatrix, SVector};
use std::sync::Arc;

/// The rounding error of a posed point, relative to its coordinates and its part.
const ROUNDING: f64 = 1e-12;

/// The far field of a whole part begins so many times farther out than that of any other cluster.
const FARTHER: f64 = 2.0;

/// Some points at rest, and the rigid motion that takes them to where they are.
pub(crate) struct Part<const D: usize> {
    pub(crate) at_rest: Arc<Cloud<D>>,
    pub(crate) turn: SMatrix<f64, D, D>,
    pub(crate) offset: SVector<f64, D>,
}

impl<const D: usize> Cloud<D> {
    /// The same cloud, as a part at rest. Its two halves have skeletons for neighbours, so its own is for parts that are farther away,
    /// and is the smaller for that.
    pub(crate) fn at_rest(mut self) -> Self {
        if self.root.children.is_some() {
            self.root.far_field *= FARTHER;
        }
        self
    }

    /// The cloud of `points`, if they are those of each of `parts` in turn.
    pub(crate) fn of_parts(points: &[Point<f64, D>], parts: &[Part<D>]) -> Option<Self> {
        let (mut placed, mut first) = (Vec::new(), 0);
        for part in parts {
            part.has(points.get(first..first + part.at_rest.len())?).then_some(())?;
            placed.push((part, first));
            first += part.at_rest.len();
        }
        let (mut members, mut parts) = (Vec::with_capacity(first), Vec::new());
        let root = (first == points.len() && first > 0)
            .then(|| join(&mut placed, points, &mut members, &mut parts))?;
        Some(Self { members, root, parts, plans: Default::default() })
    }
}

impl<const D: usize> Part<D> {
    fn moved(&self, point: &Point<f64, D>) -> Point<f64, D> {
        self.turn * point + self.offset
    }

    fn has(&self, points: &[Point<f64, D>]) -> bool {
        self.at_rest.members.iter().all(|Member { position, index, .. }| {
            let size = points[*index].coords.norm() + self.at_rest.root.radius;
            (self.moved(position) - points[*index]).norm() <= ROUNDING * size
        })
    }

    /// One of its clusters in its pose, in a cloud where its members begin at `start`.
    fn posed(&self, cluster: &Cluster<D>, start: usize) -> Cluster<D> {
        let Bounds { center, axes, half_sides } = cluster.bounds;
        let children = cluster.children.as_deref();
        Cluster {
            members: start + cluster.members.start..start + cluster.members.end,
            bounds: Bounds { center: self.moved(&center), axes: axes * self.turn.transpose(), half_sides },
            children: children.map(|[low, high]| Box::new([self.posed(low, start), self.posed(high, start)])),
            ..*cluster
        }
    }
}

/// The cluster of some `parts`, each with the index of its first among `points`. It appends their `members`, and themselves `at_rest`.
fn join<const D: usize>(
    parts: &mut [(&Part<D>, usize)],
    points: &[Point<f64, D>],
    members: &mut Vec<Member<D>>,
    at_rest: &mut Vec<Arc<Cloud<D>>>,
) -> Cluster<D> {
    let start = members.len();
    if let [(part, first)] = *parts {
        for &Member { index, reach, .. } in &part.at_rest.members {
            members.push(Member { position: points[first + index], reach, index: first + index });
        }
        at_rest.push(part.at_rest.clone());
        return Cluster { part: Some(at_rest.len() - 1), ..part.posed(&part.at_rest.root, start) };
    }
    let center = |&(part, _): &(&Part<D>, usize)| part.moved(&part.at_rest.root.bounds.center);
    let axis = crate::bounds::Bounds::around(parts.iter().map(center)).sides().imax();
    crate::sorting::sort_by_number(parts, &|part| center(part)[axis]);
    let (low, high) = parts.split_at_mut(parts.len() / 2);
    let children = Box::new([join(low, points, members, at_rest), join(high, points, members, at_rest)]);
    Cluster::over(&members[start..], bounds_of(&members[start..]), start, Some(children))
}
