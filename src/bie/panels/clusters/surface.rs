//! A mesh under clusters, each with its own degree.

use super::cells::cells;
use super::panel::ClusterPanel;
use super::quadrature::{ClusterQuadrature, Placement};
use super::samples::Samples;
use crate::bie::condition::LocalCondition;
use crate::bie::formulation::Formulation;
use crate::bie::matrix::Zone;
use crate::bie::memo::{Same, once};
use crate::bie::panels::contract::{
    BoundaryPoint, Cells, Directions, Element, OnFacet, Panels, Place, QuadraturePoint, Target, VisitRule,
};
use crate::bie::panels::grouping::Grouping;
use crate::bie::resources::Resources;
use crate::geometry::{Affine, Bounds, Closest, Hierarchy};
use crate::memory::{Charge, Exhausted};
use crate::polynomial::GaussRules;
use nalgebra::{Point3, Vector3};
use std::sync::{Arc, OnceLock};

/// The field is a polynomial of low degree over this share of the width of the nearest facet.
const SMOOTH_SHARE: f64 = 0.35;

/// In the factorization a cluster's nodes stand for it from so many of its radii away, if its rule does.
const ZONE: f64 = 1.5;

/// All that the nodes of a body depend on.
#[derive(Clone, PartialEq)]
pub(super) struct SurfaceKey {
    pub(super) panels: Same<[Arc<ClusterPanel>]>,
    pub(super) placement: Placement,
    /// The condition on each part, for each of the sides that its labels stand for.
    pub(super) on_parts: Vec<Vec<LocalCondition>>,
    pub(super) formulation: Formulation,
    pub(super) is_flow: bool,
    pub(super) is_outer: bool,
    /// Whether its facets only stand for a curved shape, and the map from the unit sphere if that is one.
    pub(super) is_tessellated: bool,
    pub(super) sphere: Option<Affine<3>>,
    pub(super) width: f64,
    pub(super) accuracy: f64,
    pub(super) grouping: Grouping,
}

pub(super) struct ClusterSurface {
    key: SurfaceKey,
    nodes: Vec<QuadraturePoint<3>>,
    /// For each node, its [scale](Panels::scale) and the factor by which the placement enlarges its area.
    factors: Vec<[f64; 2]>,
    elements: Vec<Element<3>>,
    /// Of the clusters, in their own frame.
    search: OnceLock<Hierarchy<3>>,
    rules: Arc<GaussRules>,
    _charge: Charge,
}

impl ClusterSurface {
    pub(super) fn new(key: &SurfaceKey, resources: &Resources) -> Result<Self, Exhausted> {
        let SurfaceKey { panels: Same(panels), placement, .. } = key;
        let count: usize = panels.iter().map(|panel| panel.basis.len()).sum();
        let bytes =
            count * size_of::<(QuadraturePoint<3>, [f64; 2])>() + panels.len() * size_of::<Element<3>>();
        let (_charge, growth) = (resources.ledger.charge(bytes)?, placement.growth());
        let (mut nodes, mut factors, mut elements) =
            (Vec::with_capacity(count), Vec::with_capacity(count), Vec::new());
        for panel in &**panels {
            let (cluster, root, start) = (&panel.cluster, &panel.equivalents.root, nodes.len());
            for node in &panel.basis.nodes {
                let stretch = placement.stretch(&node.normal);
                let (position, normal) =
                    (placement.map.point(node.position), placement.cofactors * node.normal / stretch);
                // A single layer's own entry is about the cell's width times the square of its scale over its area.
                let width = (node.weight * cluster.area()).sqrt() / cluster.length();
                let weight = node.weight * stretch;
                nodes.push(QuadraturePoint { position, normal, weight, curvature: 0.0 });
                factors.push([
                    (weight / if key.formulation == Formulation::Direct { width } else { 1.0 }).sqrt(),
                    stretch,
                ]);
            }
            let (center, radius) = (placement.map.point(root.slab.center), root.slab.radius() * growth);
            let reach = radius + root.clearance * growth;
            elements.push(Element {
                points: start..nodes.len(),
                condition: key.on_parts[cluster.label.sides][cluster.label.part],
                other_face: None,
                center,
                reach,
                zone: Some(Zone { center, radius: reach.min(ZONE * radius) }),
                length: cluster.length(),
                influence: 1.0,
                lever: f64::INFINITY,
                is_galerkin: true,
                test_count: panel.tests.list.len() as u16,
            });
        }
        key.grouping.apply(&nodes, &mut elements);
        Ok(Self {
            key: key.clone(),
            nodes,
            factors,
            elements,
            search: OnceLock::new(),
            rules: resources.rules.clone(),
            _charge,
        })
    }

    fn panels(&self) -> &[Arc<ClusterPanel>] {
        &self.key.panels.0
    }

    /// The point of a `facet` of `element` that has this `position` and this `weight` in the cluster's own frame.
    fn on_facet(
        &self,
        (element, facet): (usize, usize),
        position: Point3<f64>,
        weight: f64,
    ) -> BoundaryPoint<3> {
        let (cluster, placement) = (&self.panels()[element].cluster, &self.key.placement);
        let ([parameter, across], area) =
            (cluster.coordinates(&position), placement.cofactors * cluster.facets[facet].normal());
        let (position, stretch) = (placement.map.point(position), area.norm());
        BoundaryPoint {
            point: QuadraturePoint {
                position,
                normal: area / stretch,
                weight: weight * stretch,
                curvature: 0.0,
            },
            place: Place {
                piece: element,
                parameter,
                across,
                on_facet: OnFacet { facet: facet as u32, sample: None },
            },
            edge_factor: stretch,
        }
    }

    /// The `samples` of `element`, which are numbered from `first`.
    fn sampled(&self, element: usize, samples: &Samples, first: usize) -> Vec<BoundaryPoint<3>> {
        let mut points = Vec::with_capacity(samples.list.len());
        for (index, sample) in (first as u16..).zip(&samples.list) {
            let mut at = self.on_facet((element, sample.facet), sample.position, sample.weight);
            at.place.on_facet.sample = Some(index);
            points.push(at);
        }
        points
    }

    /// The point that is closest to `point`, if that is within about `at_most`.
    fn closest(&self, point: Point3<f64>, at_most: f64) -> Option<BoundaryPoint<3>> {
        let search = once(&self.search, || {
            let bounds = |panel: &Arc<ClusterPanel>| {
                Bounds::around(panel.cluster.facets.iter().flat_map(|facet| facet.corners))
            };
            Hierarchy::new(&Vec::from_iter(self.panels().iter().map(bounds)))
        });
        let point = self.key.placement.undo(&point);
        let (facet, foot) = search.nearest(point, at_most, |element, limit| {
            let ClusterPanel { cluster, equivalents, .. } = &*self.panels()[element];
            let (distance, facet, foot) = equivalents.closest(&cluster.facets, point, limit)?;
            Some((distance, ((element, facet), foot)))
        })?;
        Some(self.on_facet(facet, foot, 1.0))
    }
}

impl Panels<3> for ClusterSurface {
    fn formulation(&self) -> Formulation {
        self.key.formulation
    }

    fn points(&self) -> &[QuadraturePoint<3>] {
        &self.nodes
    }

    fn elements(&self) -> &[Element<3>] {
        &self.elements
    }

    fn is_nodal(&self) -> bool {
        false
    }

    fn scale(&self, point: usize) -> f64 {
        self.factors[point][0]
    }

    fn edge_factor(&self, point: usize) -> f64 {
        self.factors[point][1]
    }

    fn width(&self) -> f64 {
        self.key.width
    }

    fn accuracy(&self) -> f64 {
        self.key.accuracy
    }

    fn is_corrected(&self) -> bool {
        true
    }

    /// The test that is closest to it.
    fn boundary_point(&self, element: usize, point: usize) -> BoundaryPoint<3> {
        let ClusterPanel { basis, tests, .. } = &*self.panels()[element];
        let node = &basis.nodes[point - self.elements[element].points.start];
        let distance = |index: usize| (tests.list[index].position - node.position).norm_squared();
        let test = tests.list[(0..tests.list.len())
            .fold(0, |best, index| if distance(index) < distance(best) { index } else { best })];
        self.on_facet((element, test.facet), test.position, node.weight)
    }

    fn place(&self, element: usize, point: usize) -> Place {
        self.boundary_point(element, point).place
    }

    fn is_smooth(&self) -> bool {
        false
    }

    fn point_at(&self, Place { piece, parameter, across, on_facet }: Place) -> QuadraturePoint<3> {
        let (cluster, facet) = (&self.panels()[piece].cluster, on_facet.facet as usize);
        let (slab, own) = (&cluster.slab, &cluster.facets[facet]);
        let below = slab.center
            + slab.axes[0] * (parameter * slab.halves[0])
            + slab.axes[1] * (across * slab.halves[1]);
        let height = (own.corners[0] - below).dot(&own.normal()) / slab.axes[2].dot(&own.normal());
        let height = if height.is_finite() { height } else { 0.0 };
        self.on_facet((piece, facet), own.closest(below + slab.axes[2] * height).1, 1.0).point
    }

    fn on_shape(&self, point: &QuadraturePoint<3>) -> QuadraturePoint<3> {
        let Some(sphere) = self.key.sphere else { return *point };
        let (sphere, placement) = (Placement::new(sphere), &self.key.placement);
        let unit = sphere.undo(&placement.undo(&point.position)).coords.normalize();
        let normal = (placement.cofactors * (sphere.cofactors * unit)).normalize();
        let position = placement.map.point(sphere.map.point(unit.into()));
        QuadraturePoint { position, normal: normal * normal.dot(&point.normal).signum(), ..*point }
    }

    fn is_tessellated(&self) -> bool {
        self.key.is_tessellated
    }

    fn element_at(&self, place: Place) -> usize {
        place.piece
    }

    fn spacings(&self, element: usize, _: Place) -> Directions {
        self.panels()[element].spacings.into()
    }

    fn wavenumbers(&self, element: usize, _: Place) -> Directions {
        self.panels()[element].wavenumbers.into()
    }

    fn crease_spacing(&self, element: usize) -> f64 {
        self.panels()[element].crease_spacing
    }

    fn ripple_shares(&self, element: usize, ripple: &[f64]) -> Directions {
        let ClusterPanel { cluster, basis, checks, .. } = &*self.panels()[element];
        checks.ripple_shares(cluster, basis, ripple).into()
    }

    fn checks(&self, element: usize) -> Vec<BoundaryPoint<3>> {
        let panel = &self.panels()[element];
        self.sampled(element, &panel.checks, panel.tests.list.len())
    }

    fn tests(&self, element: usize) -> Vec<BoundaryPoint<3>> {
        self.sampled(element, &self.panels()[element].tests, 0)
    }

    fn each_fine_point(&self, element: usize, visit: &mut dyn FnMut(&BoundaryPoint<3>)) {
        let ClusterPanel { cluster, basis, .. } = &*self.panels()[element];
        cluster.each_point(basis.degree, &self.rules, &mut |position, weight, facet| {
            visit(&self.on_facet((element, facet), position, weight));
        });
    }

    fn interpolate(&self, element: usize, place: Place, visit: &mut dyn FnMut(usize, f64)) {
        let values = self.panels()[element].basis.at([place.parameter, place.across]);
        self.elements[element].points.clone().zip(values).for_each(|(point, value)| visit(point, value));
    }

    fn test(&self, element: usize, place: Place, visit: &mut dyn FnMut(usize, f64)) {
        let Some(sample) = place.on_facet.sample.map(usize::from) else {
            return self.interpolate(element, place, visit);
        };
        let ClusterPanel { tests, checks, .. } = &*self.panels()[element];
        let shares = sample
            .checked_sub(tests.list.len())
            .map_or_else(|| tests.shares(sample), |check| checks.shares(check));
        self.elements[element].points.clone().zip(shares).for_each(|(point, &share)| visit(point, share));
    }

    fn roughness(&self, element: usize, at: &dyn Fn(usize) -> f64) -> f64 {
        self.panels()[element].basis.highest_terms(&|node| at(self.elements[element].points.start + node))
    }

    fn support(&self, _element: usize) -> Vec<(usize, f64)> {
        Vec::new()
    }

    fn is_plain_at(&self, element: usize, target: &Target<3>) -> bool {
        self.panels()[element].equivalents.root.is_far(&self.key.placement.undo(&target.position))
    }

    fn integrate(&self, element: usize, targets: &[Target<3>], visit: &mut VisitRule<3>) {
        let facet = |target: &Target<3>| {
            target.place().filter(|place| place.piece == element).map(|place| place.on_facet.facet as usize)
        };
        let (panel, first) = (&*self.panels()[element], self.elements[element].points.start);
        ClusterQuadrature::new(
            (panel, &self.key.placement),
            (first, self.key.is_flow),
            ([self.key.accuracy, self.key.width], &self.rules),
            visit,
        )
        .integrate(targets, &facet);
    }

    fn locate(&self, closest: &Closest<3>) -> (BoundaryPoint<3>, f64) {
        let at = self.closest(closest.point, f64::INFINITY).unwrap_or_else(|| self.boundary_point(0, 0));
        let facet = &self.panels()[at.place.piece].cluster.facets[at.place.on_facet.facet as usize];
        (at, SMOOTH_SHARE * facet.area() / facet.length())
    }

    fn inward(&self, place: Place, length: f64) -> Vector3<f64> {
        let wall = |point| self.closest(point, 0.5 * length).map(|at| at.point.normal);
        let is_two_sided = self.elements[place.piece].condition.media[1] > 0.0;
        crate::bie::panels::proportions::inward(&self.point_at(place), length, &|point| {
            wall(point).filter(|_| !is_two_sided)
        })
    }

    fn cells(&self) -> Cells<3> {
        cells(
            self.panels(),
            (&self.key.placement.map, &|facet, position| self.on_facet(facet, position, 1.0)),
            self.key.is_outer,
        )
    }
}
