//! What nearby singularities and walls ask of a panel.
//!
//! Where two walls come close, the density on each is singular at the complex points in which they would meet.
//! For two circles those give the limit points of their images, `√(gap × radius)` from the gap, and for two straight
//! walls the tip of their wedge. Any others are taken as their osculating circles.
//!
//! Parallel walls never meet, and would allow any length. But where a flow is conserved, a step in the density
//! between two panels is a leak, which shows only within a gap's width of it. So the nodes next to the step must lie
//! that close.

use super::order::{CurveDemand, Draft, RANGE, Singularity, bernstein};
use super::wall::Wall;

use crate::bie::panels::LEAK_FACTOR;
use crate::bie::panels::contract::QuadraturePoint;
use crate::bie::setting::Setting;
use crate::geometry::{Closest, HalfSpace};
use crate::summation::Cloud;
use nalgebra::{Complex, Vector2};
use std::sync::Arc;

/// Gaps narrower than this share of a wall's size do not shorten its panels any further.
const NARROWEST_GAP: f64 = 2e-5;

/// Images pile up at a meeting point, so its singularity is stronger than a pole.
const MEETING_STRENGTH: f64 = 4.0;

/// Singularities, ready to be found by their distance.
pub(super) struct Singularities {
    /// Each with its body.
    list: Vec<(usize, Singularity)>,
    cloud: Cloud<2>,
}

impl Singularities {
    pub(super) fn new(list: Vec<(usize, Singularity)>) -> Self {
        let positions = Vec::from_iter(list.iter().map(|(_, singularity)| singularity.position));
        Self { list, cloud: Cloud::new(&positions, crate::Parallelism::Sequential) }
    }

    /// The order that they ask of `draft`. Those of a body count only if it has a `shift`, by which they are moved.
    fn order(
        &self,
        demand: CurveDemand,
        draft: &mut Draft,
        shift: impl Fn(usize) -> Option<Vector2<f64>>,
    ) -> f64 {
        let ends = draft.ends(demand.wall);
        let mut order = 0.0f64;
        for index in self.cloud.within(&nalgebra::center(&ends[0], &ends[1]), RANGE * draft.length) {
            let (body, own) = self.list[index];
            let Some(shift) = shift(body) else { continue };
            let singularity = Singularity { position: own.position + shift, ..own };
            order = order.max(demand.singular_order(draft, ends, &singularity));
        }
        order
    }
}

/// The order that the wall's own singularities, and its other parts, ask of `draft`.
pub(super) fn own_order(demand: CurveDemand, draft: &mut Draft, singularities: &Singularities) -> f64 {
    let wall = demand.wall;
    let mut order =
        singularities.order(demand, draft, |_| Some(Vector2::zeros())).max(demand.far_order(draft));
    if order > demand.highest_order() as f64 || (wall.curve.is_polygon() && !leaks(demand)) {
        return order;
    }
    let middle = wall.point_at(draft.panel.span.at(0.5));
    for (side, is_solid) in [(-1.0, false), (1.0, true)] {
        let facing = demand.body.component.facing(middle.position, middle.normal * side, draft.length);
        let Some(facing) = facing.filter(|facing| facing.normal.dot(&middle.normal) < -0.5) else {
            continue;
        };
        // Wedges end in corners, which are allowed for. A combined layer needs nothing of a thin solid.
        if !wall.make_a_wedge(draft.panel.span.piece, facing.element) && !wall.is_at_corner(&facing) {
            order = order.max(meeting_order(demand, draft, &middle, &wall.closest_point(&facing).point));
        }
        if !is_solid || demand.body.kind.has_flux_data() {
            order = order.max(leak_order(demand, draft, (facing.point - middle.position).norm()));
        }
    }
    order
}

/// The order that the other `walls`, and their singularities, ask of `draft`.
pub(super) fn neighbours_order(
    demand: CurveDemand,
    draft: &mut Draft,
    (Setting { regions, movers, .. }, body): (&Setting<2>, usize),
    walls: &[Arc<Wall>],
    singularities: &Singularities,
) -> f64 {
    let middle = demand.wall.point_at(draft.panel.span.at(0.5));
    let shift = |other| (other != body).then(|| movers.off_lattice(body) - movers.off_lattice(other));
    let closest = movers.neighbour(body, middle.position, RANGE * draft.length);
    let is_alone = closest.is_none() && regions.media.is_uniform() && !regions.is_cut(body);
    let order = if is_alone { 0.0 } else { singularities.order(demand, draft, shift) };
    let mut order = order.max(plane_order(
        demand,
        draft,
        &middle,
        (regions.plane_beside(body), movers.off_lattice(body)),
    ));
    // A joined wall counts where it faces this one, as a part of this one would.
    for other in
        regions.touched_by(body).iter().filter(|&&other| regions.is_joined(regions.boundary_of(other)))
    {
        let facing =
            regions.domain.components()[*other].facing(middle.position, -middle.normal, draft.length);
        if let Some(facing) = facing.filter(|facing| facing.normal.dot(&middle.normal) < -0.5) {
            order = order.max(leak_order(demand, draft, (facing.point - middle.position).norm()));
        }
    }
    // In a pack, either end may face another body than the middle does.
    let ends = draft.ends(demand.wall).map(|end| movers.neighbour(body, end, draft.length));
    let is_third = |end: &Closest<2>| closest.is_some_and(|own| own.component != end.component);
    for closest in closest.into_iter().chain(ends.into_iter().flatten().filter(is_third)) {
        let other = &walls[closest.component];
        draft.gap = draft.gap.min(closest.distance / other.size.min(demand.wall.size));
        if !other.is_at_corner(&closest) {
            let facing = QuadraturePoint { position: closest.point, ..other.closest_point(&closest).point };
            order = order.max(meeting_order(demand, draft, &middle, &facing));
        }
        order = order.max(leak_order(demand, draft, (closest.point - middle.position).norm()));
    }
    order
}

/// The order that an infinite plane asks of `draft`, which has this `middle`. An interface may end on it. The wall
/// is taken to be back by the way that it is `off_lattice`.
fn plane_order(
    demand: CurveDemand,
    draft: &mut Draft,
    middle: &QuadraturePoint<2>,
    (plane, off_lattice): (Option<HalfSpace<2>>, Vector2<f64>),
) -> f64 {
    let Some(plane) = plane.filter(|_| !demand.body.component.is_interface) else { return 0.0 };
    let height = plane.height(&(middle.position - off_lattice));
    if height >= RANGE * draft.length {
        return 0.0;
    }
    draft.gap = height / demand.wall.size;
    let foot = QuadraturePoint {
        position: middle.position - plane.up * height,
        normal: -plane.up,
        weight: 1.0,
        curvature: 0.0,
    };
    meeting_order(demand, draft, middle, &foot).max(leak_order(demand, draft, height))
}

/// Whether a step in the density is a leak.
fn leaks(demand: CurveDemand) -> bool {
    demand.body.kind.fixes_flow && !demand.body.component.is_interface
}

/// The order for the complex point in which the wall at `middle` meets the one at `other`.
fn meeting_order(
    demand: CurveDemand,
    draft: &Draft,
    middle: &QuadraturePoint<2>,
    other: &QuadraturePoint<2>,
) -> f64 {
    // This wall is (u, κ u² / 2) / (1 + κ² u² / 4) along the tangent and into the domain, at the length
    // 2 atan(κ u / 2) / κ from the middle. The other is the zero set of a |z|² + b · z + c.
    let (bend, inward, to_other) = (middle.curvature, -middle.normal, other.position - middle.position);
    let (a, b) = (0.5 * other.curvature, other.normal - to_other * other.curvature);
    let c = a * to_other.norm_squared() - other.normal.dot(&to_other);
    let (quadratic, linear) =
        (a + 0.5 * bend * b.dot(&inward) + 0.25 * bend * bend * c, b.perp(&inward).abs());
    let root = 2.0 * c / (linear + Complex::from(linear * linear - 4.0 * quadratic * c).sqrt());
    let along = if bend == 0.0 { root } else { (root * 0.5 * bend).atan() * (2.0 / bend) };
    // The two sides of one circle have the same osculating circle, and only rounding would make them meet.
    if along.is_finite() && c.abs() > 1e-6 * to_other.norm() {
        demand.order_for(draft, MEETING_STRENGTH, bernstein(along * (2.0 / draft.length)))
    } else {
        0.0
    }
}

/// The order whose outermost nodes lie well within `gap` of the panel's ends.
fn leak_order(demand: CurveDemand, draft: &Draft, gap: f64) -> f64 {
    let gap = gap.max(NARROWEST_GAP * demand.wall.size * demand.wall.shortness(draft.length));
    if leaks(demand) { (LEAK_FACTOR * draft.length / gap).sqrt() } else { 0.0 }
}
