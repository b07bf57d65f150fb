//! The nodes of one part, as the places at which a change of the problem is measured.

use crate::bie::condition::Given;
use crate::bie::error::Error;
use crate::bie::panels::{Panels, QuadraturePoint};
use crate::bie::setting::{Conditions, Setting};
use crate::bie::solver::answer::Answer;
use crate::memory::Charge;
use nalgebra::{SMatrix, Vector3};
use std::sync::OnceLock;

/// A jump is followed for so many halvings, in each of which it must keep this share of its size.
const HALVINGS: usize = 34;
const PERSISTENCE: f64 = 0.8;

/// A jump in the data, on the way from one node to the next.
pub(super) struct DataJump {
    node: usize,
    /// Just before and just after it.
    fractions: [f64; 2],
    size: f64,
}

pub(super) struct Baseline<const D: usize> {
    pub(super) points: Vec<QuadraturePoint<D>>,
    /// The boundary's part at each point.
    pub(super) parts: Vec<usize>,
    /// The data at each point. Clusters have their nodes off the surface, where it need not be defined.
    pub(super) data: Vec<Option<Vector3<f64>>>,
    pub(super) jumps: Vec<DataJump>,
    /// The length over which the field beside it varies.
    pub(super) width: f64,
    /// From each point to the other boundaries, but at most the width.
    pub(super) gaps: Vec<f64>,
    /// The gradient of the field at each point, once a derivative has needed it.
    pub(super) gradients: OnceLock<Option<Vec<SMatrix<f64, 3, D>>>>,
    _charge: Charge,
}

impl<const D: usize> Baseline<D> {
    pub(super) fn new(answer: &Answer<D>, boundary: usize, panels: &dyn Panels<D>) -> Result<Self, Error> {
        let Setting { regions, conditions, resources, .. } = &*answer.setting;
        let (points, mut parts) = (panels.points().to_vec(), Vec::new());
        for element in panels.elements() {
            parts.resize(parts.len() + element.points.len(), element.condition.part);
        }
        let _charge = resources
            .ledger
            .charge(points.len() * size_of::<(QuadraturePoint<D>, [f64; 5], SMatrix<f64, 3, D>)>())?;
        let width = panels.width();
        let (own, mut given) = (regions.bodies_of(boundary), answer.data.column.conditions[boundary].clone());
        // A free body's motion is part of the solution, and not of the problem.
        given.change_each(|_, given| {
            (given.motion, given.level) = (None, if given.kind.has_level() { given.level } else { [0.0; 3] })
        });
        let reader = DataReader { conditions, boundary, given: &given, parts: &parts };
        let data = Vec::from_iter(points.iter().enumerate().map(|(node, point)| reader.at(node, point).ok()));
        let mut jumps = Vec::new();
        for next in 1..points.len() {
            if let (Some(before), Some(after)) = (data[next - 1], data[next])
                && parts.get(next - 1) == parts.get(next)
            {
                jumps.extend(reader.jump(&points, next - 1, [before, after]));
            }
        }
        let (mut gaps, is_apart) = (vec![width; points.len()], |body| regions.keep_apart(own.start, body));
        if is_apart(own.start) {
            let is_other = |body: usize| !own.contains(&body) && is_apart(body);
            resources.parallelism.for_each(gaps.chunks_mut(256).enumerate(), |(task, gaps)| {
                for (gap, point) in gaps.iter_mut().zip(&points[256 * task..]) {
                    let closest = regions.domain.closest_among(point.position, width, is_other);
                    *gap = closest
                        .map_or(width, |closest| closest.distance)
                        .min(regions.domain.height(&point.position));
                }
            });
        }
        Ok(Self { jumps, gaps, points, parts, data, width, gradients: OnceLock::new(), _charge })
    }

    /// The largest data.
    pub(super) fn peak(&self) -> f64 {
        self.data.iter().flatten().fold(0.0, |peak, data| peak.max(data.norm()))
    }

    /// The mean over its surface of a function with the value `at` each point.
    pub(super) fn mean(&self, at: impl Fn(usize) -> f64) -> f64 {
        let total: f64 = self.points.iter().enumerate().map(|(node, point)| point.weight * at(node)).sum();
        total / self.points.iter().map(|point| point.weight).sum::<f64>()
    }
}

/// The data on one boundary, in the frame and less its level.
#[derive(Clone, Copy)]
pub(super) struct DataReader<'a, const D: usize> {
    pub(super) conditions: &'a Conditions<D>,
    pub(super) boundary: usize,
    pub(super) given: &'a Given,
    /// The part of each node, or none if the boundary has no parts.
    pub(super) parts: &'a [usize],
}

impl<const D: usize> DataReader<'_, D> {
    /// At a `point` in the part of `node`.
    pub(super) fn at(&self, node: usize, point: &QuadraturePoint<D>) -> Result<Vector3<f64>, Error> {
        let given = self.given.on(self.parts.get(node).copied().unwrap_or(0));
        self.conditions.data(self.boundary, given, &point.position, &point.normal).map(Vector3::from)
    }

    /// At this `fraction` of the way from the point of `node` to the next.
    fn between(&self, points: &[QuadraturePoint<D>], node: usize, fraction: f64) -> Option<Vector3<f64>> {
        let [from, to] = [&points[node], &points[node + 1]];
        let (position, normal) =
            (from.position.lerp(&to.position, fraction), from.normal.lerp(&to.normal, fraction));
        self.at(node, &QuadraturePoint { position, normal, ..*from }).ok()
    }

    /// Bisects between the point of `node` and the next, which have the data `ends`, while their difference persists.
    fn jump(
        &self,
        points: &[QuadraturePoint<D>],
        node: usize,
        mut ends: [Vector3<f64>; 2],
    ) -> Option<DataJump> {
        let (mut fractions, mut size) = ([0.0, 1.0], (ends[1] - ends[0]).norm());
        let rounding = 1e-9 * (ends[0].norm() + Vector3::from(self.given.level).norm());
        for _ in 0..HALVINGS {
            let middle = 0.5 * (fractions[0] + fractions[1]);
            let data = (size > rounding).then(|| self.between(points, node, middle))??;
            let nearer = usize::from((data - ends[1]).norm() < (data - ends[0]).norm());
            (fractions[nearer], ends[nearer]) = (middle, data);
            size = Some((ends[1] - ends[0]).norm()).filter(|&left| left > PERSISTENCE * size)?;
        }
        Some(DataJump { node, fractions, size })
    }

    /// Whether `jump` still lies where it did among the nodes, now that they are at `points`.
    pub(super) fn keeps(&self, jump: &DataJump, points: &[QuadraturePoint<D>]) -> bool {
        let [before, after] = jump.fractions.map(|fraction| self.between(points, jump.node, fraction));
        before.zip(after).is_some_and(|(before, after)| (after - before).norm() > 0.5 * jump.size)
    }
}
