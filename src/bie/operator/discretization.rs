//! The panels of all bodies, with one numbering of their quadrature nodes.

use super::resting::{PointSet, RestingClouds};
use super::rows::Tests;
use crate::Parallelism;
use crate::bie::condition::{LocalCondition, RobinLength};
use crate::bie::formulation::Formulation;
use crate::bie::kernels::TraceKind;
use crate::bie::memo::once;
use crate::bie::panels::{Body, Panels, QuadraturePoint};
use crate::bie::resources::Resources;
use crate::geometry::Affine;
use crate::memory::Ledger;
use crate::summation::Cloud;
use std::sync::{Arc, OnceLock};

/// The panels of all bodies, in the order of the domain's components.
pub(crate) struct Discretization<const D: usize> {
    pub(crate) bodies: Vec<Arc<dyn Panels<D>>>,
    /// The panels of movers, in their rest frames.
    pub(crate) at_rest: Vec<Option<Arc<dyn Panels<D>>>>,
    /// Where each body's points start among all, and where the last end.
    pub(crate) first_points: Vec<usize>,
    /// The bands of permittivity, and that of each point if there are several.
    pub(super) bands: Vec<u8>,
    pub(super) point_bands: Vec<u8>,
    pub(crate) parallelism: Parallelism,
    ledger: Ledger,
    /// Each body at rest with its pose, if there are movers in space, where skeletons are costly.
    pub(super) resting: Vec<(Arc<RestingClouds<D>>, Affine<D>)>,
    are_dirichlet: Vec<bool>,
    is_nodal: bool,
    cloud: OnceLock<Cloud<D>>,
    /// These two take its place in sums, unless all panels are nodal.
    sources: OnceLock<Cloud<D>>,
    tests: OnceLock<Tests<D>>,
}

impl<const D: usize> Discretization<D> {
    pub(super) fn new(all: Vec<Body<D>>, bands: Vec<u8>, resources: &Resources) -> Self {
        let (mut bodies, mut at_rest, mut first_points, mut point_bands) =
            (Vec::new(), Vec::new(), vec![0], Vec::new());
        for body in all {
            first_points.push(first_points[bodies.len()] + body.panels.points().len());
            for element in body.panels.elements().iter().filter(|_| bands.len() > 1) {
                point_bands
                    .resize(point_bands.len() + element.points.len(), element.condition.subdomain().band);
            }
            bodies.push(body.panels);
            at_rest.push(body.at_rest);
        }
        let is_plain = |own: &LocalCondition| own.robin == RobinLength::DIRICHLET && own.media == [1.0, 0.0];
        let is_dirichlet = |panels: &Arc<dyn Panels<D>>| {
            bands.len() == 1 && panels.elements().iter().all(|element| is_plain(&element.condition))
        };
        Self {
            are_dirichlet: bodies.iter().map(is_dirichlet).collect(),
            is_nodal: bodies.iter().all(|panels| panels.is_nodal()),
            bodies,
            at_rest,
            first_points,
            bands,
            point_bands,
            parallelism: resources.parallelism,
            resting: Vec::new(),
            ledger: resources.ledger.clone(),
            cloud: OnceLock::new(),
            sources: OnceLock::new(),
            tests: OnceLock::new(),
        }
    }

    pub(crate) fn point_count(&self) -> usize {
        self.first_points[self.bodies.len()]
    }

    /// The cloud of `points`, for many sums. They may be a whole `set` of each body in turn.
    pub(crate) fn sorted(&self, points: &[nalgebra::Point<f64, D>], set: Option<PointSet>) -> Cloud<D> {
        let of_parts = |set: PointSet| {
            let parts = self
                .resting
                .iter()
                .map(|(body, pose)| body.part(set, pose, (self.parallelism, &self.ledger)));
            Cloud::of_parts(points, &Vec::from_iter(parts))
        };
        set.and_then(of_parts)
            .unwrap_or_else(|| Cloud::new(points, self.parallelism))
            .keeping_plans(&self.ledger)
    }

    /// All points, sorted for sums and searches.
    pub(super) fn cloud(&self) -> &Cloud<D> {
        once(&self.cloud, || self.sorted(&self.positions(), self.is_nodal().then_some(PointSet::Sources)))
    }

    /// Whether the panels of all bodies [are nodal](Panels::is_nodal).
    pub(crate) fn is_nodal(&self) -> bool {
        self.is_nodal
    }

    /// The sources of the plain rule on all bodies, which lie at these `points`, sorted for sums.
    pub(super) fn sources(&self, points: &[nalgebra::Point<f64, D>]) -> &Cloud<D> {
        if self.is_nodal() {
            self.cloud()
        } else {
            once(&self.sources, || self.sorted(points, Some(PointSet::Sources)))
        }
    }

    /// Where the rows read the field of those, unless that is at the nodes.
    pub(super) fn tests(&self) -> Option<&Tests<D>> {
        (!self.is_nodal()).then(|| {
            once(&self.tests, || {
                Tests::new(&self.bodies, &|points| self.sorted(points, Some(PointSet::Tests)))
            })
        })
    }

    /// All the points at which rows read the field of the plain rule, sorted.
    pub(super) fn readings(&self) -> &Cloud<D> {
        self.tests().map_or_else(|| self.cloud(), |tests| &tests.cloud)
    }

    /// The position of the one at this `place`, and the number of the first node that reads it.
    pub(super) fn reading(&self, place: usize) -> (nalgebra::Point<f64, D>, usize) {
        self.tests().map_or_else(
            || (self.point(place).position, place),
            |tests| (tests.positions[place], tests.readers[place] as usize),
        )
    }

    /// The places of those on `body`.
    pub(super) fn readings_on(&self, body: usize) -> std::ops::Range<usize> {
        let (first, end) = (self.first_points[body], self.first_points[body + 1]);
        self.tests().map_or(first..end, |tests| tests.of(first).0.start..tests.of(end - 1).0.end)
    }

    /// About the memory of what has been sorted so far. There are about as many sources as tests.
    pub(super) fn cloud_bytes(&self) -> usize {
        self.cloud.get().map_or(0, |_| Cloud::<D>::bytes_for(self.point_count()))
            + self.tests.get().map_or(0, |tests| 2 * tests.bytes())
    }

    pub(super) fn positions(&self) -> Vec<nalgebra::Point<f64, D>> {
        let mut positions = Vec::with_capacity(self.point_count());
        for panels in &self.bodies {
            positions.extend(panels.points().iter().map(|point| point.position));
        }
        positions
    }

    /// The body of the point with this `number` among all, and its index there.
    pub(super) fn owner(&self, number: usize) -> (usize, usize) {
        let body = self.first_points.partition_point(|&first| first <= number) - 1;
        (body, number - self.first_points[body])
    }

    pub(super) fn point(&self, number: usize) -> &QuadraturePoint<D> {
        let (body, point) = self.owner(number);
        &self.bodies[body].points()[point]
    }

    /// The element of `body` that has this `point`.
    pub(crate) fn element_of(&self, body: usize, point: usize) -> usize {
        self.bodies[body].elements().partition_point(|element| element.points.end <= point)
    }

    pub(crate) fn condition(&self, body: usize, element: usize) -> &LocalCondition {
        &self.bodies[body].elements()[element].condition
    }

    pub(crate) fn takes_greens_formula(&self, body: usize) -> bool {
        self.bodies[body].formulation() == Formulation::Direct
    }

    /// The trace of the field that the rows of `body` impose: the value or the flux.
    pub(crate) fn trace(&self, body: usize) -> TraceKind {
        self.bodies[body].formulation().trace()
    }

    /// Whether the data says what the flux is on all of `body`.
    pub(crate) fn is_neumann(&self, body: usize) -> bool {
        self.bodies[body].elements().iter().all(|element| element.condition.robin == RobinLength::NEUMANN)
    }

    /// Whether `body` is a solid wall with its value given everywhere, and no material beside it.
    pub(crate) fn is_dirichlet(&self, body: usize) -> bool {
        self.are_dirichlet[body]
    }

    /// The length or the area of `body`.
    pub(crate) fn measure(&self, body: usize) -> f64 {
        self.bodies[body].points().iter().map(|point| point.weight).sum()
    }

    /// The strictest accuracy of any body's plain rule.
    pub(crate) fn accuracy(&self) -> f64 {
        self.bodies.iter().map(|panels| panels.accuracy()).fold(1.0, f64::min)
    }
}

/// The square of the norm of a constant in the rows of `panels`.
pub(super) fn row_measure<const D: usize>(panels: &dyn Panels<D>) -> f64 {
    (0..panels.points().len()).map(|point| panels.scale(point).powi(2)).sum()
}
