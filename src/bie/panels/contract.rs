//! What a system needs of one discretized body, in any dimension.

use crate::bie::condition::LocalCondition;
use crate::bie::formulation::Formulation;
use crate::bie::kernels::RulePack;
use crate::bie::matrix::Zone;
use crate::geometry::Closest;
use crate::simd::Lanes;
use crate::summation::TargetOffset;
use arrayvec::ArrayVec;
use nalgebra::{Point, SVector};
use std::ops::Range;
use std::sync::Arc;

/// A point of a quadrature rule on a boundary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct QuadraturePoint<const D: usize> {
    pub(crate) position: Point<f64, D>,
    /// Out of the domain.
    pub(crate) normal: SVector<f64, D>,
    pub(crate) weight: f64,
    /// Of a curve: positive where the domain is convex.
    pub(crate) curvature: f64,
}

/// Where on its body a point is. Only that body's panels read it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    /// The piece of a curve, or the element of a surface.
    pub(super) piece: usize,
    pub(super) parameter: f64,
    /// A surface's second parameter.
    pub(super) across: f64,
    pub(super) on_facet: OnFacet,
}

/// Where on a cluster a point is.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OnFacet {
    pub(super) facet: u32,
    /// Its number among the cluster's tests and checks, if it is one.
    pub(super) sample: Option<u16>,
}

impl Place {
    pub(super) fn on_curve(piece: usize, parameter: f64) -> Self {
        Self { piece, parameter, across: 0.0, on_facet: OnFacet::default() }
    }
}

/// A quadrature point with its place on its body.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BoundaryPoint<const D: usize> {
    pub(crate) point: QuadraturePoint<D>,
    pub(crate) place: Place,
    /// See [`Panels::edge_factor`].
    pub(crate) edge_factor: f64,
}

/// A place on a body near a target, from which offsets to the same body can be measured without cancellation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Foot<const D: usize> {
    pub(crate) body: usize,
    pub(crate) place: Place,
    /// From there to the target.
    pub(crate) offset: SVector<f64, D>,
}

/// A point at which a layer is evaluated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target<const D: usize> {
    pub(crate) position: Point<f64, D>,
    pub(crate) foot: Option<Foot<D>>,
}

impl<const D: usize> Target<D> {
    pub(crate) fn on(body: usize, on_wall: &BoundaryPoint<D>) -> Self {
        let foot = Foot { body, place: on_wall.place, offset: SVector::zeros() };
        Self { position: on_wall.point.position, foot: Some(foot) }
    }

    /// The target as `body` sees it: a foot on another is of no use there.
    pub(crate) fn seen_by(&self, body: usize) -> Self {
        Self { foot: self.foot.filter(|foot| foot.body == body), ..*self }
    }

    /// Its place, if it lies on the body of its foot.
    pub(crate) fn place(&self) -> Option<Place> {
        self.foot.filter(|foot| foot.offset == SVector::<f64, D>::zeros()).map(|foot| foot.place)
    }
}

/// A panel, or a run of evenly spaced nodes.
#[derive(Clone, Debug)]
pub(crate) struct Element<const D: usize> {
    pub(crate) points: Range<usize>,
    pub(crate) condition: LocalCondition,
    /// The element on the other face of its panel, if that separates two bands of permittivity.
    pub(crate) other_face: Option<usize>,
    /// Its *plain rule*, the quadrature rule on its own nodes, is accurate beyond `reach` from `center`.
    pub(crate) center: Point<f64, D>,
    pub(crate) reach: f64,
    /// If the tree is to keep its nodes in one box, the ball that they count as.
    pub(crate) zone: Option<Zone<D>>,
    pub(crate) length: f64,
    /// How much an error on it counts, up to 1. No corner is ever resolved, but a short panel there does little harm.
    pub(crate) influence: f64,
    /// The length that turns a flux on this element into a change of the field, unless the body's width is less.
    pub(crate) lever: f64,
    /// Whether its equations are imposed by Galerkin's method, with the rule of [`Panels::tests`], and not by collocation.
    /// That keeps the two sides of a thin gap or solid stable when their nodes do not face each other.
    pub(crate) is_galerkin: bool,
    /// The number of those tests, unless its nodes determine that.
    pub(crate) test_count: u16,
}

/// Up to eight `nodes` as a pack. Spare lanes repeat the last, with no weight.
#[inline(always)]
pub(super) fn gather<const D: usize>(nodes: &[QuadraturePoint<D>]) -> RulePack<D> {
    let (mut position, mut normal, mut weight) =
        ([Lanes::default(); D], [Lanes::default(); D], Lanes::default());
    for lane in 0..Lanes::WIDTH {
        let point = &nodes[lane.min(nodes.len() - 1)];
        for axis in 0..D {
            (position[axis].0[lane], normal[axis].0[lane]) = (point.position[axis], point.normal[axis]);
        }
        weight.0[lane] = if lane < nodes.len() { point.weight } else { 0.0 };
    }
    RulePack { position, normal, weight, single_weight: weight }
}

/// A quadrature rule for part of an element, about some origin.
///
/// The density at its points is interpolated from the element's nodes by a tensor product. The first factor of each
/// interpolation weight varies from pack to pack, and the second only from lane to lane. On a curve the second is 1.
#[derive(Clone, Default)]
pub(crate) struct Rule<const D: usize> {
    /// Their positions count from the origin.
    pub(crate) packs: Vec<RulePack<D>>,
    /// The points of the body from which the density is interpolated, a line for each entry of `across`.
    pub(crate) points: Vec<usize>,
    /// For each pack, the first factor of each point of a line.
    pub(crate) along: Vec<Lanes>,
    pub(crate) across: Vec<Lanes>,
    /// On a cluster, `along` has monomials instead, which are far cheaper. These are then their coefficients in the polynomial of
    /// each of the `points`.
    pub(crate) coefficients: Option<Arc<[f64]>>,
    /// A pressure acts along each facet's own normal, which no polynomial can follow. So in a flow over creases, the single
    /// layer's density gains its normal part times the departure of that normal from its polynomial. These are the
    /// polynomial's `normals` at the `points`, and the departure times the weight at each pack. Otherwise both are empty.
    pub(crate) normals: Vec<SVector<f64, D>>,
    pub(crate) creases: Vec<[Lanes; D]>,
}

impl<const D: usize> Rule<D> {
    /// The number of points in a line.
    pub(crate) fn line(&self) -> usize {
        self.points.len() / self.across.len()
    }
}

/// A number for each parameter of an element. A cluster has a third, for whatever is finer than its next few degrees.
pub(crate) type Directions = ArrayVec<f64, 3>;

/// Takes a rule, and the targets that it serves, with their offsets from its origin.
pub(crate) type VisitRule<'a, const D: usize> = dyn FnMut(&Rule<D>, &[TargetOffset<D>]) + 'a;

/// Cells that cover a body, for drawing.
pub(crate) struct Cells<const D: usize> {
    pub(crate) vertices: Vec<Point<f64, D>>,
    pub(crate) corners: Vec<[usize; D]>,
    pub(crate) middles: Vec<BoundaryPoint<D>>,
}

/// A body's panels.
pub(crate) struct Body<const D: usize> {
    pub(crate) panels: Arc<dyn Panels<D>>,
    /// If it is part of a mover, the same panels in the mover's rest frame.
    pub(crate) at_rest: Option<Arc<dyn Panels<D>>>,
}

/// One body, discretized.
pub(crate) trait Panels<const D: usize>: Send + Sync {
    fn formulation(&self) -> Formulation;

    /// The nodes of the plain rule.
    fn points(&self) -> &[QuadraturePoint<D>];

    fn elements(&self) -> &[Element<D>];

    /// Whether its nodes lie on the boundary, and are the points of its plain rule.
    ///
    /// If not, a node holds the projection of a function onto its polynomial, and stands for that only in the factorization.
    /// Sums then take each element's [plain rule](Self::visit_plain_rule) and its [tests](Self::tests), and data is projected
    /// from its [fine rule](Self::each_fine_point).
    fn is_nodal(&self) -> bool {
        true
    }

    /// The factor `s` on the rows and the columns of a `point` of weight `w`. Vectors hold `ξ w / s` for its unknown
    /// `ξ`. In an indirect formulation `s² = w`. In Green's formula `s²` is `w` over the cell's width, which keeps the
    /// single layer's diagonal of order 1.
    fn scale(&self, point: usize) -> f64 {
        self.points()[point].weight.sqrt()
    }

    /// Under Green's formula, the width of the cell of `point`.
    fn cell_width(&self, point: usize) -> f64 {
        self.points()[point].weight / self.scale(point).powi(2)
    }

    /// The density of a pure single layer is a polynomial divided by this factor. It vanishes at an edge, where the density
    /// is infinite.
    fn edge_factor(&self, _point: usize) -> f64 {
        1.0
    }

    /// The length scale of the field beside this body, such as a hole's radius or a channel's width.
    fn width(&self) -> f64;

    /// The relative error of its plain rule beyond each element's reach.
    fn accuracy(&self) -> f64;

    /// Whether the matrix has near-field corrections for it. If not, it takes the plain rule everywhere.
    fn is_corrected(&self) -> bool;

    /// The place of a `point` of `element`.
    fn place(&self, element: usize, point: usize) -> Place;

    fn boundary_point(&self, element: usize, point: usize) -> BoundaryPoint<D> {
        BoundaryPoint {
            point: self.points()[point],
            place: self.place(element, point),
            edge_factor: self.edge_factor(point),
        }
    }

    /// Whether the body has no corners and no edges.
    fn is_smooth(&self) -> bool;

    /// The point at `place`, whose weight means nothing.
    fn point_at(&self, place: Place) -> QuadraturePoint<D>;

    /// Whether its facets only stand for a curved shape, and so lie a little before or behind that.
    fn is_tessellated(&self) -> bool {
        false
    }

    /// The point of the shape that has the data for one of its own.
    fn on_shape(&self, point: &QuadraturePoint<D>) -> QuadraturePoint<D> {
        *point
    }

    /// For each parameter, the points a very short way before and after a `point` of `element`.
    fn neighbours(&self, element: usize, point: usize) -> ArrayVec<[QuadraturePoint<D>; 2], 2> {
        let place = self.place(element, point);
        let at = |along: f64, across: f64| {
            self.point_at(Place {
                parameter: place.parameter + along,
                across: place.across + across,
                ..place
            })
        };
        let mut pairs = ArrayVec::new();
        for &(along, across) in &[(2e-6, 0.0), (0.0, 2e-6)][..D - 1] {
            pairs.push([at(-along, -across), at(along, across)]);
        }
        pairs
    }

    /// The element that holds `place`.
    fn element_at(&self, place: Place) -> usize;

    /// The distance between the nodes of `element` at `place`.
    fn spacings(&self, element: usize, _place: Place) -> Directions {
        let element = &self.elements()[element];
        Directions::from_iter([element.length / element.points.len() as f64])
    }

    /// The wavenumbers of the first terms that `element` does not resolve there, for their energy.
    fn wavenumbers(&self, element: usize, place: Place) -> Directions {
        self.spacings(element, place).iter().map(|spacing| std::f64::consts::PI / spacing).collect()
    }

    /// About the distance between the creases within `element`, or zero if it has none.
    fn crease_spacing(&self, _element: usize) -> f64 {
        0.0
    }

    /// For each parameter, its share in the mean square of the terms that `element` does not resolve. `ripple` has the
    /// values of a function at each of its [checks](Self::checks), with the same number of reals at each.
    fn ripple_shares(&self, _element: usize, _ripple: &[f64]) -> Directions {
        Directions::from_iter([1.0])
    }

    /// The *checks* of `element`: a finer rule, whose points avoid its nodes, on which the error is measured.
    fn checks(&self, element: usize) -> Vec<BoundaryPoint<D>>;

    /// The rule for the outer integral of Galerkin's method on a weak `element`.
    fn tests(&self, element: usize) -> Vec<BoundaryPoint<D>> {
        self.checks(element)
    }

    /// Visits the nodes that interpolate the density at a `place` on `element`, with their interpolation weights.
    fn interpolate(&self, element: usize, place: Place, visit: &mut dyn FnMut(usize, f64));

    /// Likewise with the values of the functions that its rows are tested with, at one of its tests or checks.
    fn test(&self, element: usize, place: Place, visit: &mut dyn FnMut(usize, f64)) {
        self.interpolate(element, place, visit);
    }

    /// Visits the points of a rule that integrates data on `element` against its polynomials, even data that jumps from
    /// facet to facet.
    fn each_fine_point(&self, element: usize, visit: &mut dyn FnMut(&BoundaryPoint<D>)) {
        self.checks(element).iter().for_each(visit);
    }

    /// About the mean error of interpolating, on `element`, a function with the value `at` each point.
    fn roughness(&self, element: usize, at: &dyn Fn(usize) -> f64) -> f64;

    /// The nodes whose terms in the plain rule [`integrate`](Self::integrate) replaces, each with the fraction
    /// replaced.
    fn support(&self, element: usize) -> Vec<(usize, f64)>;

    /// Whether the plain rule of `element` serves a `target` within its reach.
    fn is_plain_at(&self, _element: usize, _target: &Target<D>) -> bool {
        false
    }

    /// The same for a row of another group, where one of the two is a mover. Such entries are integrated after every
    /// move, and so may be held to less.
    fn is_plain_between_groups(&self, element: usize, target: &Target<D>) -> bool {
        self.is_plain_at(element, target)
    }

    /// Visits rules, each with some of `targets`, whose sum at each target is the integral over `element`.
    ///
    /// The kernel may be anything that is analytic away from the target. At a target on the element it may
    /// be as singular as a single layer.
    fn integrate(&self, element: usize, targets: &[Target<D>], visit: &mut VisitRule<D>);

    /// Visits the plain rule of `element`, if it is not [nodal](Self::is_nodal): the one rule that a distant target gets.
    fn visit_plain_rule(&self, element: usize, visit: &mut dyn FnMut(&Rule<D>)) {
        let Element { center, reach, .. } = &self.elements()[element];
        let distant = Target { position: center + SVector::repeat(2.0 * reach), foot: None };
        self.integrate(element, &[distant], &mut |rule, _| visit(rule));
    }

    /// The boundary point at `closest`, and a length over which the field near it is a polynomial of
    /// low degree. Where an interface has no elements, it is the end of the closest one.
    fn locate(&self, closest: &Closest<D>) -> (BoundaryPoint<D>, f64);

    /// The direction into the domain from `place`: against the normal, or the bisector of a corner within `length`.
    fn inward(&self, place: Place, length: f64) -> SVector<f64, D>;

    fn cells(&self) -> Cells<D>;
}
