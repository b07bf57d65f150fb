//! A surface under panels, each with its own orders.

use super::cells::triangles;
use super::hull::{Hull, WHOLE, ellipse};
use super::panel::{PatchSpan, SurfacePanel};
use super::quadrature::SurfaceQuadrature;
use super::shell::Shell;
use crate::bie::condition::{Kind, LocalCondition};
use crate::bie::formulation::Formulation;
use crate::bie::matrix::Zone;
use crate::bie::panels::contract::{
    BoundaryPoint, Cells, Directions, Element, OnFacet, Panels, Place, QuadraturePoint, Target, VisitRule,
};
use crate::bie::panels::grouping::Grouping;
use crate::bie::panels::proportions::inward;
use crate::bie::resources::Resources;
use crate::geometry::Closest;
use crate::memory::{Charge, Exhausted};
use crate::polynomial::{Gauss, GaussRules};
use crate::simd::Lanes;
use nalgebra::{Point3, Vector3};
use std::sync::Arc;

/// The field is a polynomial of low degree over this share of the nearest panel's shorter side.
const SMOOTH_SHARE: f64 = 0.35;

/// In the factorization, the plain rule stands in for the true entries wherever it has this accuracy. For the smooth part
/// of the density, which makes most of the field, its error is far smaller.
const FOR_FACTORS: f64 = 1e-3;

/// Between movers the plain rule may be so many times less accurate, which is still within the tolerance. The near
/// field of a curved panel is wide, and in a cloud of bodies would hold all the neighbours. The error estimate sees the
/// difference.
const LENIENCE: f64 = 40.0;

/// A boundary point, with the length for each unit of either coordinate.
pub(super) struct GridPoint {
    pub(super) on_wall: BoundaryPoint<3>,
    pub(super) speeds: [f64; 2],
}

/// See [`Panels::scale`] and [`Panels::edge_factor`].
struct NodeFactors {
    scale: f64,
    edge_factor: f64,
}

/// What is kept of each panel.
struct Extent {
    hull: Hull,
    between_groups: Hull,
    /// Its mean length along each coordinate.
    sides: [f64; 2],
}

pub(super) struct GaussSurface {
    shell: Arc<Shell>,
    /// In the order of their patches.
    panels: Arc<[SurfacePanel]>,
    formulation: Formulation,
    accuracy: f64,
    nodes: Vec<QuadraturePoint<3>>,
    factors: Vec<NodeFactors>,
    elements: Vec<Element<3>>,
    extents: Vec<Extent>,
    rules: Arc<GaussRules>,
    _charge: Charge,
}

impl Shell {
    /// The samples of `panel`, which is the `element`, at these coordinates with these weights.
    fn samples(&self, element: usize, panel: &SurfacePanel, points: &[([f64; 2], f64)]) -> Vec<GridPoint> {
        let mut samples = Vec::with_capacity(points.len());
        for points in points.chunks(Lanes::WIDTH) {
            let coordinates = |axis: usize| Lanes::from_fn(|lane| points[lane.min(points.len() - 1)].0[axis]);
            let frames = panel.frames(self.chart(panel), [coordinates(0), coordinates(1)]);
            let (area, speeds) = (frames.area(), [frames.tangents[0].norm(), frames.tangents[1].norm()]);
            let stretch = area.norm();
            for (lane, &([parameter, across], weight)) in points.iter().enumerate() {
                let (position, stretch) = (frames.position.lane(lane).into(), stretch.0[lane]);
                let normal = area.lane(lane) * (self.orientation() / stretch);
                let point = QuadraturePoint { position, normal, weight: weight * stretch, curvature: 0.0 };
                let place = Place { piece: element, parameter, across, on_facet: OnFacet::default() };
                let on_wall = BoundaryPoint { point, place, edge_factor: stretch / frames.measure.0[lane] };
                samples.push(GridPoint { on_wall, speeds: [speeds[0].0[lane], speeds[1].0[lane]] });
            }
        }
        samples
    }

    /// The samples at a tensor product of two rules, the first running fastest.
    pub(super) fn grid(
        &self,
        element: usize,
        panel: &SurfacePanel,
        [first, second]: [&Gauss; 2],
    ) -> Vec<GridPoint> {
        let mut points = Vec::with_capacity(first.points.len() * second.points.len());
        for (&v, across) in second.points.iter().zip(&second.weights) {
            for (&u, along) in first.points.iter().zip(&first.weights) {
                points.push(([u, v], along * across));
            }
        }
        self.samples(element, panel, &points)
    }
}

/// The mean length along each coordinate of the panel with these `samples`.
pub(super) fn sides(samples: &[GridPoint], [first, second]: [&Gauss; 2]) -> [f64; 2] {
    let (mut sides, line) = ([0.0; 2], first.weights.len());
    for (index, GridPoint { speeds, .. }) in samples.iter().enumerate() {
        let weight = first.weights[index % line] * second.weights[index / line];
        sides = [sides[0] + speeds[0] * weight, sides[1] + speeds[1] * weight];
    }
    sides
}

/// The order of the rule that tests a weak span. What faces it may be far finer than it is.
fn test_order(span: &PatchSpan) -> usize {
    (span.order + 2).max(6)
}

/// The order of the rule that checks `span`. One more point sees the first term that is missing, but an edge needs
/// points close to it, and checks must be finer than tests. An odd number more keeps them off the middle node.
fn check_order(span: &PatchSpan, is_galerkin: bool) -> usize {
    let least =
        if is_galerkin { test_order(span) + 1 - span.order } else { 1 + 2 * usize::from(span.is_graded()) };
    span.order + (least | 1)
}

impl GaussSurface {
    /// `panels` on `shell`, for a condition of this `kind`.
    pub(super) fn new(
        (shell, panels): (Arc<Shell>, Arc<[SurfacePanel]>),
        (kind, formulation): (Kind, Formulation),
        (accuracy, grouping): (f64, Grouping),
        Resources { ledger, rules, .. }: &Resources,
    ) -> Result<Self, Exhausted> {
        let rules = rules.clone();
        let count: usize = panels.iter().map(SurfacePanel::point_count).sum();
        let _charge = ledger.charge(
            count * size_of::<(QuadraturePoint<3>, NodeFactors)>()
                + panels.len() * size_of::<(Element<3>, Extent, SurfacePanel)>(),
        )?;
        let is_direct = formulation == Formulation::Direct;
        let (mut nodes, mut factors) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut elements, mut extents) = (Vec::new(), Vec::new());
        for (index, panel) in panels.iter().enumerate() {
            let (orders, points) =
                (panel.spans.map(|span| span.order), nodes.len()..nodes.len() + panel.point_count());
            let gauss = orders.map(|order| rules.of(order));
            let samples = shell.grid(index, panel, gauss);
            for (node, GridPoint { on_wall, speeds }) in samples.iter().enumerate() {
                // A single layer's own entry is about the cell's width times the square of its scale over its area.
                let width = (speeds[0] * gauss[0].weights[node % orders[0]])
                    .min(speeds[1] * gauss[1].weights[node / orders[0]]);
                let scale = (on_wall.point.weight / if is_direct { width } else { 1.0 }).sqrt();
                nodes.push(on_wall.point);
                factors.push(NodeFactors { scale, edge_factor: on_wall.edge_factor });
            }
            let (chart, sides) = (shell.chart(panel), sides(&samples, gauss));
            let hull = Hull::new(panel, chart, WHOLE, orders.map(|order| ellipse(order, accuracy)));
            let center = Point3::from(panel.frames(chart, [0.5.into(); 2]).position.lane(0));
            let rough = Hull::new(panel, chart, WHOLE, orders.map(|order| ellipse(order, FOR_FACTORS)));
            let zone = Some(Zone { center, radius: rough.reach(center) });
            let (reach, length) = (hull.reach(center), sides[0].max(sides[1]));
            let condition = shell.conditions.get(panel.patch).copied();
            elements.push(Element {
                points,
                condition: condition.unwrap_or(LocalCondition::plain(kind.robin)),
                other_face: None,
                center,
                reach,
                zone,
                length,
                influence: 1.0,
                lever: f64::INFINITY,
                is_galerkin: panel.is_galerkin,
                test_count: 0,
            });
            let lenient = orders.map(|order| ellipse(order, (LENIENCE * accuracy).min(FOR_FACTORS)));
            extents.push(Extent { hull, between_groups: Hull::new(panel, chart, WHOLE, lenient), sides });
        }
        grouping.apply(&nodes, &mut elements);
        Ok(Self { shell, panels, formulation, accuracy, nodes, factors, elements, extents, rules, _charge })
    }

    fn gauss(&self, element: usize) -> [&Gauss; 2] {
        self.panels[element].spans.map(|span| self.rules.of(span.order))
    }

    fn check_rules(&self, element: usize) -> [&Gauss; 2] {
        let SurfacePanel { spans, is_galerkin, .. } = self.panels[element];
        spans.map(|span| self.rules.of(check_order(&span, is_galerkin)))
    }

    /// The boundary point that is closest to `point`, kept off the sides of its panel.
    fn closest_point(&self, point: Point3<f64>) -> BoundaryPoint<3> {
        let site = self.shell.search().closest(point, f64::INFINITY);
        let (patch, parameters) = site.map_or((0, [0.5; 2]), |site| (site.patch, site.parameters));
        let first = self.panels.partition_point(|panel| panel.patch < patch);
        let holds = |panel: &SurfacePanel| {
            panel.spans.iter().zip(parameters).all(|(span, at)| span.range[0] <= at && at <= span.range[1])
        };
        let element = first + self.panels[first..].iter().position(holds).unwrap_or(0);
        let panel = &self.panels[element];
        let coordinates =
            [0, 1].map(|axis| panel.spans[axis].coordinate(parameters[axis]).clamp(1e-9, 1.0 - 1e-9));
        self.shell.samples(element, panel, &[(coordinates, 1.0)])[0].on_wall
    }
}

/// For each parameter, the mean square of the terms from the degree `lowest` on, of the function with the value `at`
/// each point of a product of `rules`.
fn tails(rules: [&Gauss; 2], lowest: [usize; 2], at: impl Fn(usize) -> f64) -> [f64; 2] {
    [0, 1].map(|axis| {
        (lowest[axis]..rules[axis].points.len()).map(|degree| mean_square(rules, axis, degree, &at)).sum()
    })
}

/// Likewise for the terms of one `degree` along `axis`.
pub(super) fn mean_square(rules: [&Gauss; 2], axis: usize, degree: usize, at: impl Fn(usize) -> f64) -> f64 {
    let strides = [1, rules[0].points.len()];
    let of_line = |(line, weight): (usize, &f64)| {
        weight
            * rules[axis]
                .coefficient(degree, |point| at(point * strides[axis] + line * strides[1 - axis]))
                .powi(2)
    };
    rules[1 - axis].weights.iter().enumerate().map(of_line).sum::<f64>() / (2 * degree + 1) as f64
}

impl Panels<3> for GaussSurface {
    fn formulation(&self) -> Formulation {
        self.formulation
    }

    fn points(&self) -> &[QuadraturePoint<3>] {
        &self.nodes
    }

    fn elements(&self) -> &[Element<3>] {
        &self.elements
    }

    fn scale(&self, point: usize) -> f64 {
        self.factors[point].scale
    }

    fn edge_factor(&self, point: usize) -> f64 {
        self.factors[point].edge_factor
    }

    fn width(&self) -> f64 {
        self.shell.proportions.width
    }

    fn accuracy(&self) -> f64 {
        self.accuracy
    }

    fn is_corrected(&self) -> bool {
        true
    }

    fn place(&self, element: usize, point: usize) -> Place {
        let ([first, second], node) = (self.gauss(element), point - self.elements[element].points.start);
        let line = first.points.len();
        Place {
            piece: element,
            parameter: first.points[node % line],
            across: second.points[node / line],
            on_facet: OnFacet::default(),
        }
    }

    fn is_smooth(&self) -> bool {
        self.shell.atlas.patches.iter().all(|patch| patch.beyond == [[None; 2]; 2])
    }

    fn point_at(&self, place: Place) -> QuadraturePoint<3> {
        let panel = &self.panels[place.piece];
        self.shell.samples(place.piece, panel, &[([place.parameter, place.across], 1.0)])[0].on_wall.point
    }

    fn element_at(&self, place: Place) -> usize {
        place.piece
    }

    fn spacings(&self, element: usize, place: Place) -> Directions {
        let spans = self.panels[element]
            .spans
            .iter()
            .zip([place.parameter, place.across])
            .zip(self.extents[element].sides);
        spans.map(|((span, at), side)| side * span.grading(at.into()).1.0[0] / span.order as f64).collect()
    }

    fn ripple_shares(&self, element: usize, ripple: &[f64]) -> Directions {
        let (rules, orders) = (self.check_rules(element), self.panels[element].spans.map(|span| span.order));
        let reals = ripple.len() / (rules[0].points.len() * rules[1].points.len());
        let of_real = |real: usize| tails(rules, orders, |check| ripple[check * reals + real]);
        let [first, second] =
            (0..reals).map(of_real).fold([f64::MIN_POSITIVE; 2], |[a, b], [c, d]| [a + c, b + d]);
        Directions::from_iter([first / (first + second), second / (first + second)])
    }

    fn checks(&self, element: usize) -> Vec<BoundaryPoint<3>> {
        let samples = self.shell.grid(element, &self.panels[element], self.check_rules(element));
        samples.into_iter().map(|sample| sample.on_wall).collect()
    }

    fn tests(&self, element: usize) -> Vec<BoundaryPoint<3>> {
        let panel = &self.panels[element];
        let samples =
            self.shell.grid(element, panel, panel.spans.map(|span| self.rules.of(test_order(&span))));
        samples.into_iter().map(|sample| sample.on_wall).collect()
    }

    fn interpolate(&self, element: usize, place: Place, visit: &mut dyn FnMut(usize, f64)) {
        let [first, second] = self.gauss(element);
        let (along, across) =
            (first.interpolation.basis(place.parameter), second.interpolation.basis(place.across));
        let (line, start) = (first.points.len(), self.elements[element].points.start);
        for (row, across) in across[..second.points.len()].iter().enumerate() {
            for (column, along) in along[..line].iter().enumerate() {
                visit(start + row * line + column, along * across);
            }
        }
    }

    /// The highest Legendre terms.
    fn roughness(&self, element: usize, at: &dyn Fn(usize) -> f64) -> f64 {
        let (first, highest) =
            (self.elements[element].points.start, self.panels[element].spans.map(|span| span.order - 1));
        tails(self.gauss(element), highest, |node| at(first + node)).iter().sum::<f64>().sqrt()
    }

    fn support(&self, element: usize) -> Vec<(usize, f64)> {
        self.elements[element].points.clone().map(|point| (point, 1.0)).collect()
    }

    fn is_plain_at(&self, element: usize, target: &Target<3>) -> bool {
        self.extents[element].hull.is_far(target.position.coords)
    }

    fn is_plain_between_groups(&self, element: usize, target: &Target<3>) -> bool {
        self.extents[element].between_groups.is_far(target.position.coords)
    }

    fn integrate(&self, element: usize, targets: &[Target<3>], visit: &mut VisitRule<3>) {
        let (panel, first) = (&self.panels[element], self.elements[element].points.start);
        let (chart, orientation) = (self.shell.chart(panel), self.shell.orientation());
        let own = |target: &Target<3>| {
            target.place().filter(|place| place.piece == element).map(|place| [place.parameter, place.across])
        };
        SurfaceQuadrature::new(panel, first, chart, orientation, self.accuracy, &self.rules, visit)
            .integrate(targets, own);
    }

    fn locate(&self, closest: &Closest<3>) -> (BoundaryPoint<3>, f64) {
        let on_wall = self.closest_point(closest.point);
        let [first, second] = self.extents[on_wall.place.piece].sides;
        (on_wall, SMOOTH_SHARE * first.min(second))
    }

    fn inward(&self, place: Place, length: f64) -> Vector3<f64> {
        inward(&self.point_at(place), length, &|point| {
            let site =
                self.shell.search().closest(point, 0.5 * length).filter(|_| !self.shell.shape.is_sheet())?;
            Some(site.normal * self.shell.outward())
        })
    }

    fn cells(&self) -> Cells<3> {
        let (vertices, corners) = triangles(&self.shell, self.nodes.len());
        let middle = |corners: &[usize; 3]| {
            self.closest_point(
                (corners.iter().map(|&corner| vertices[corner].coords).sum::<Vector3<f64>>() / 3.0).into(),
            )
        };
        Cells { middles: corners.iter().map(middle).collect(), vertices, corners }
    }
}
