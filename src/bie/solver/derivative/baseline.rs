//! The nodes of one part, as the places at which a change of the problem is measured.

use crate::bie::condition::Given;
use crate::bie::error::Error;
use crate::bie::panels::{Panels, QuadraturePoint};
use crate::bie::setting::Setting;
use crate::bie::solver::answer::Answer;
use crate::memory::Charge;
use nalgebra::{SMatrix, Vector3};
use std::sync::OnceLock;

/// A jump is followed for so many halvings, in each of which it must keep this share of its size.
const HALVINGS: usize = 34;
const PERSISTENCE: f64 = 0.8;

/// A jump in the data, on the way from one node to the next.
pub(super) struct Jump {
    node: usize,
    /// Just before and just after it.
    fractions: [f64; 2],
    size: f64,
}

pub(super) struct Baseline<const D: usize> {
    pub(super) points: Vec<QuadraturePoint<D>>,
    /// Of each spot, unless its panels are flat.
    pub(super) parts: Vec<usize>,
    /// At each spot. Flat panels have their nodes off the surface, where it need not be defined.
    pub(super) data: Vec<Option<Vector3<f64>>>,
    pub(super) jumps: Vec<Jump>,
    /// The length over which the field beside it varies.
    pub(super) width: f64,
    /// From each spot to the other boundaries, but at most the width.
    pub(super) gaps: Vec<f64>,
    /// Of the field at each spot, once a derivative has needed them.
    pub(super) gradients: OnceLock<Option<Vec<SMatrix<f64, 3, D>>>>,
    _charge: Charge,
}

impl<const D: usize> Baseline<D> {
    pub(super) fn new(
        answer: &Answer<D>,
        (part, boundary): (usize, usize),
        panels: Option<&dyn Panels<D>>,
    ) -> Result<Self, Error> {
        let setting = &*answer.setting;
        let nodes = answer.system.parts()[part].nodes.iter();
        let of_nodes =
            nodes.filter(|node| node.scheme().is_some() && node.component == 0).map(|node| QuadraturePoint {
                position: node.position,
                normal: node.normal,
                weight: node.root_weight.powi(2),
                curvature: 0.0,
            });
        let points = panels.map_or_else(|| of_nodes.collect(), |panels| panels.points().to_vec());
        let _charge = setting
            .resources
            .ledger
            .charge(points.len() * size_of::<(QuadraturePoint<D>, [f64; 5], SMatrix<f64, 3, D>)>())?;
        let width = panels
            .map_or_else(|| 0.5 * setting.regions.shapes[boundary].bounds().size(), |panels| panels.width());
        let (own, mut given) =
            (setting.regions.bodies_of(boundary), answer.data.column.conditions[boundary].clone());
        // A free body's motion is part of the solution, and not of the problem.
        given.change_each(|_, given| {
            (given.motion, given.level) = (None, if given.kind.has_level() { given.level } else { [0.0; 3] })
        });
        let elements = panels.into_iter().flat_map(|panels| panels.elements());
        let parts = Vec::from_iter(
            elements.flat_map(|element| element.points.clone().map(|_| element.condition.part)),
        );
        let gap = |point: &QuadraturePoint<D>| {
            let is_apart = |body: usize| setting.regions.keep_apart(own.start, body);
            if !is_apart(own.start) {
                return width;
            }
            let closest = setting
                .regions
                .domain
                .closest_among(point.position, width, |body| !own.contains(&body) && is_apart(body));
            closest
                .map_or(width, |closest| closest.distance)
                .min(setting.regions.domain.height(&point.position))
        };
        let reader = DataReader { setting, boundary, given: &given, parts: &parts };
        let data = Vec::from_iter(points.iter().enumerate().map(|(node, point)| reader.at(node, point).ok()));
        let jumps = (1..points.len())
            .filter(|&next| parts.get(next - 1) == parts.get(next))
            .filter_map(|next| reader.jump(&points, next - 1, [data[next - 1]?, data[next]?]));
        Ok(Self {
            jumps: jumps.collect(),
            gaps: setting
                .resources
                .parallelism
                .map(points.chunks(256), |points| Vec::from_iter(points.iter().map(gap)))
                .concat(),
            points,
            parts,
            data,
            width,
            gradients: OnceLock::new(),
            _charge,
        })
    }

    /// The largest data.
    pub(super) fn peak(&self) -> f64 {
        self.data.iter().flatten().fold(0.0, |peak, data| peak.max(data.norm()))
    }

    /// Over its surface, of a function with the value `at` each spot.
    pub(super) fn mean(&self, at: impl Fn(usize) -> f64) -> f64 {
        let total: f64 = self.points.iter().enumerate().map(|(node, point)| point.weight * at(node)).sum();
        total / self.points.iter().map(|point| point.weight).sum::<f64>()
    }
}

/// The data on one boundary, in the frame and less its level.
#[derive(Clone, Copy)]
pub(super) struct DataReader<'a, const D: usize> {
    pub(super) setting: &'a Setting<D>,
    pub(super) boundary: usize,
    pub(super) given: &'a Given,
    /// Of each node, or none if it has no parts.
    pub(super) parts: &'a [usize],
}

impl<const D: usize> DataReader<'_, D> {
    /// At a `point` in the part of `node`.
    pub(super) fn at(&self, node: usize, point: &QuadraturePoint<D>) -> Result<Vector3<f64>, Error> {
        self.setting
            .conditions
            .data(
                self.boundary,
                self.given.on(self.parts.get(node).copied().unwrap_or(0)),
                &point.position,
                &point.normal,
            )
            .map(Vector3::from)
    }

    /// At this `fraction` of the way from the spot of `node` to the next.
    fn between(&self, points: &[QuadraturePoint<D>], node: usize, fraction: f64) -> Option<Vector3<f64>> {
        let [from, to] = [&points[node], &points[node + 1]];
        let (position, normal) =
            (from.position.lerp(&to.position, fraction), from.normal.lerp(&to.normal, fraction));
        self.at(node, &QuadraturePoint { position, normal, ..*from }).ok()
    }

    /// Bisects between the spot of `node` and the next, which have the data `ends`, while their difference persists.
    fn jump(&self, points: &[QuadraturePoint<D>], node: usize, mut ends: [Vector3<f64>; 2]) -> Option<Jump> {
        let (mut fractions, mut size) = ([0.0, 1.0], (ends[1] - ends[0]).norm());
        let rounding = 1e-9 * (ends[0].norm() + Vector3::from(self.given.level).norm());
        for _ in 0..HALVINGS {
            let middle = 0.5 * (fractions[0] + fractions[1]);
            let data = (size > rounding).then(|| self.between(points, node, middle))??;
            let nearer = usize::from((data - ends[1]).norm() < (data - ends[0]).norm());
            (fractions[nearer], ends[nearer]) = (middle, data);
            size = Some((ends[1] - ends[0]).norm()).filter(|&left| left > PERSISTENCE * size)?;
        }
        Some(Jump { node, fractions, size })
    }

    /// Whether `jump` still lies where it did among the nodes, now that they are at `points`.
    pub(super) fn keeps(&self, jump: &Jump, points: &[QuadraturePoint<D>]) -> bool {
        let [before, after] = jump.fractions.map(|fraction| self.between(points, jump.node, fraction));
        before.zip(after).is_some_and(|(before, after)| (after - before).norm() > 0.5 * jump.size)
    }
}
