//! What nearby walls ask of a panel, whether they are other bodies or other parts of its own.

use super::demand::{DIGITS, GRID, SampledPanel, SurfaceDemand, greater};
use super::gauss_panels::GridPoint;
use super::panel::{HIGHEST_ORDER, LOWEST_ORDER, SpanEnd, SurfacePanel};
use crate::bie::panels::LEAK_FACTOR;
use crate::bie::setting::{Movers, Regions};
use crate::geometry::SIDES;

/// Neighbours are looked for within so many lengths of a panel.
const FARTHEST: f64 = 16.0;

/// A gap or a solid is thin if it is narrower than this share of the spacing of the nodes.
const THIN: f64 = 0.5;

/// Round bodies double their gap within its *spread*: the geometric mean of that and the smaller radius. Walls count as parallel if
/// the gap is at most twice the narrowest on half of a panel, and also so many spreads from there.
const PARALLEL: f64 = 3.0;

/// Among many bodies, few gaps have walls that move against each other or differ much in value, and the measured error finds those.
/// So at first the width of a gap, and a leak into one that curves open, are resolved so many times less well.
const AMONG_MANY: f64 = 3.0;

/// A body that touches another disturbs it at first no more than a source at this share of a panel's side would, or at its own size.
/// The second keeps the panels beside a row of posts short, so that moving one changes little.
const BESIDE_A_SEAM: f64 = 0.4;

/// An interface takes so many times the orders that follow from that. A ripple in its value reaches the field undamped, where one in a
/// wall's flux is smoothed.
const ON_AN_INTERFACE: f64 = 1.3;

/// A panel with nodes so many times farther apart than it is wide is as close to its neighbours as across a thin gap.
const SLIVER: f64 = 8.0;

impl SurfaceDemand<'_> {
    /// The distance from the middle of `panel` to a part of its own body that faces it, if that is within about
    /// `reach`. It is sought through the solid if `side` is 1, and through the domain if it is -1.
    pub(super) fn opposite(&self, panel: &SurfacePanel, side: f64, reach: f64) -> f64 {
        let middle = self.view(panel, 1).samples[0].on_wall.point;
        // A ball finds a wall that is more than a tenth of its radius away.
        let mut radius = 0.5 * reach;
        for _ in 0..5 {
            let wall = self.body.component.facing(middle.position, middle.normal * side, radius);
            if let Some(wall) = wall.filter(|wall| wall.normal.dot(&middle.normal) < -0.5) {
                return (wall.point - middle.position).norm();
            }
            radius /= 8.0;
        }
        f64::INFINITY
    }

    /// Whether the body itself comes so close to `panel` that its rows must be weak.
    pub(super) fn is_thin(&self, panel: &SurfacePanel) -> bool {
        let sides = self.view(panel, LOWEST_ORDER).sides;
        let spacing = panel.spacing(sides);
        let has_edge = panel.spans.iter().any(|span| span.patch_ends.iter().any(|end| end.is_singular()));
        let is_pointed = |end: usize| {
            panel.spans[1].patch_ends[end].is_singular() && self.shell.chart(panel).has_corner_at(end)
        };
        let has_seam = || {
            let seams = &self.shell.atlas.patches[panel.patch].seams;
            SIDES
                .into_iter()
                .any(|(axis, end)| seams[axis][end].is_some() && panel.spans[axis].ends()[end].is_singular())
        };
        // Collocation is unstable where the graded panels of two faces meet and do not match: at a seam, in a flow at any edge, and
        // otherwise where the nodes of a triangle crowd into its point.
        (has_edge && (self.is_flow() || has_seam()))
            || (0..2).any(is_pointed)
            || spacing > SLIVER * sides[0].min(sides[1])
            || [-1.0, 1.0].into_iter().any(|side| self.opposite(panel, side, THIN * spacing) < THIN * spacing)
    }

    /// The orders that resolve the width of a `gap` beside `panel`, at the ends where that is needed: at a crease,
    /// whose disturbance fades over that width, and in a flow at every end, where a leak is felt over some `range`.
    pub(super) fn gap_orders(
        &self,
        panel: &SurfacePanel,
        view: &SampledPanel,
        [gap, range]: [f64; 2],
    ) -> [f64; 2] {
        [0, 1].map(|axis| {
            let (span, gaps) = (panel.spans[axis], view.sides[axis] / gap);
            let for_leaks =
                if self.is_flow() { (LEAK_FACTOR * view.sides[axis] / range).sqrt() } else { 0.0 };
            let resolution = match span.ends() {
                _ if gaps <= 2.0 => 0.0,
                _ if span.is_graded() => gaps.powf(0.25),
                [SpanEnd::Smooth, SpanEnd::Smooth] => 0.0,
                // An interface that ends square on a wall goes on in its mirror image.
                _ if self.body.component.is_interface && self.shell.is_cut => 0.0,
                _ => gaps.sqrt(),
            };
            for_leaks.max(-DIGITS * self.tolerance.ln() * resolution)
        })
    }
}

/// The other bodies, and any plane, as the one with the index `body` sees them.
pub(super) struct OtherBodies<'a> {
    pub(super) demand: SurfaceDemand<'a>,
    pub(super) regions: &'a Regions<3>,
    pub(super) movers: &'a Movers<3>,
    pub(super) body: usize,
    pub(super) are_many: bool,
}

impl OtherBodies<'_> {
    /// Whether one comes so close to `panel` that its rows must be weak.
    pub(super) fn are_close(&self, panel: &SurfacePanel) -> bool {
        let view = self.demand.view(panel, LOWEST_ORDER);
        let limit = THIN * panel.spacing(view.sides);
        let is_close = |sample: &GridPoint| {
            let mut across = [-1.0, 1.0].into_iter().filter_map(|side| self.across(sample, side, limit));
            self.movers.clearance(self.body, sample.on_wall.point.position, limit) < limit
                || across.any(|own| own.0 < limit)
        };
        view.samples.iter().any(is_close)
    }

    /// See [`Regions::across`]. It is sought behind the `sample` if `side` is 1, and before it if that is -1.
    fn across(&self, sample: &GridPoint, side: f64, reach: f64) -> Option<(f64, usize)> {
        self.regions.across(
            self.body,
            (sample.on_wall.point.position, sample.on_wall.point.normal * side),
            reach,
        )
    }

    /// The orders that they ask of `panel`. A joined wall counts where it faces that, as a part of its own body would.
    pub(super) fn orders(&self, panel: &SurfacePanel) -> [f64; 2] {
        let coarse = self.demand.view(panel, 1);
        let gap = self.gap_to_joined(panel, coarse.sides[0].max(coarse.sides[1]));
        let of_joined = gap.map_or([0.0; 2], |gap| self.demand.gap_orders(panel, &coarse, [gap; 2]));
        let of_touched = self.orders_beside_touched(&coarse);
        greater(greater(self.orders_apart(panel, coarse), of_joined), of_touched)
    }

    /// Those that the bodies which it touches ask of a panel with this `coarse` view.
    fn orders_beside_touched(&self, coarse: &SampledPanel) -> [f64; 2] {
        let middle = coarse.samples[0].on_wall.point.position;
        let Some([distance, size]) = self.regions.distance_to_touched(self.body, middle) else {
            return [0.0; 2];
        };
        let weight = if self.demand.body.component.is_interface { ON_AN_INTERFACE } else { 1.0 };
        [0, 1].map(|axis| {
            let (order_for, nearest) =
                (|distance: f64| self.orders_at(coarse, distance)[axis], BESIDE_A_SEAM * coarse.sides[axis]);
            // What grows with the panel must not split it, or it would do so without end.
            (weight * order_for(distance.max(nearest)))
                .min(HIGHEST_ORDER as f64)
                .max(order_for(distance.max(size)))
        })
    }

    /// The gap between `panel` and a joined wall that runs along it within this `reach`. A wedge has none: it looks alike at every
    /// scale, and would ask for panels without end.
    fn gap_to_joined(&self, panel: &SurfacePanel, reach: f64) -> Option<f64> {
        let is_wall = |body: usize| !self.regions.domain.components()[body].is_interface;
        if !is_wall(self.body) || self.regions.touched_by(self.body).is_empty() {
            return None;
        }
        let (mut least, mut greatest) = (f64::INFINITY, 0.0f64);
        for sample in &self.demand.view(panel, LOWEST_ORDER).samples {
            let (gap, _) = self.across(sample, -1.0, reach).filter(|own| is_wall(own.1))?;
            (least, greatest) = (least.min(gap), greatest.max(gap));
        }
        (greatest <= 2.0 * least).then_some(least)
    }

    /// As [`orders`](Self::orders), for those that do not touch its body. It has this `coarse` view.
    fn orders_apart(&self, panel: &SurfacePanel, coarse: SampledPanel) -> [f64; 2] {
        let (middle, length) =
            (coarse.samples[0].on_wall.point.position, coarse.sides[0].max(coarse.sides[1]));
        let clearance = self.movers.clearance(self.body, middle, FARTHEST * length);
        if clearance > length {
            return self.orders_at(&coarse, clearance - 0.25 * length);
        }
        let view = self.demand.view(panel, GRID);
        let gap = |sample: &GridPoint| {
            self.movers.clearance(self.body, sample.on_wall.point.position, f64::INFINITY)
        };
        let nearness = Vec::from_iter(view.samples.iter().map(|sample| [gap(sample).recip()]));
        let nearest = nearness.iter().fold(0.0, |most: f64, [near]| most.max(*near));
        let mean = nearness.iter().map(|[near]| near * near).sum::<f64>() / nearness.len() as f64;
        // The density follows the reciprocal of the gap. On a small panel half the digits of that are enough.
        let orders = view.orders(
            &nearness,
            self.leniency()
                * (0.3 * self.demand.tolerance.sqrt()).min(2.0 * self.demand.tolerance / view.influence)
                * mean.sqrt(),
        );
        let enough = self.orders_at(&view, nearest.recip());
        let range = if self.demand.is_flow() { self.leak_range(&view, &nearness) } else { f64::INFINITY };
        greater(
            [0, 1].map(|axis| orders[axis].min(enough[axis])),
            self.demand.gap_orders(panel, &view, [nearest.recip(), range]),
        )
    }

    fn leniency(&self) -> f64 {
        if self.are_many { AMONG_MANY } else { 1.0 }
    }

    /// The distance over which a leak is felt beside a panel, whose samples have this `nearness`: the reciprocal of their gaps. It is
    /// the gap between parallel walls, and its spread between any that curve apart.
    fn leak_range(&self, view: &SampledPanel, nearness: &[[f64; 1]]) -> f64 {
        let (position, last) =
            (|sample: usize| view.samples[sample].on_wall.point.position, nearness.len() - 1);
        let nearest = (0..=last).fold(0, |best, own| if nearness[own] > nearness[best] { own } else { best });
        let radius = self
            .demand
            .shell
            .proportions
            .width
            .min(0.5 * self.movers.neighbour_size(self.body, position(nearest)));
        let gap = nearness[nearest][0].recip();
        let spread = (gap * radius).sqrt();
        let stays_narrow = |&corner: &usize| {
            let (own, opposite) = (position(corner), position(last - corner));
            let beyond = opposite.lerp(&own, 0.5 + PARALLEL * spread / (own - opposite).norm());
            let wall = self.demand.body.component.closest(beyond, f64::INFINITY);
            wall.is_some_and(|wall| self.movers.clearance(self.body, wall.point, f64::INFINITY) <= 2.0 * gap)
        };
        let are_parallel = 2 * nearness.iter().filter(|[near]| 2.0 * near * gap >= 1.0).count() > last
            && [0, GRID - 1, last + 1 - GRID, last].into_iter().filter(stays_narrow).count() >= 2;
        if are_parallel { gap } else { gap.max(spread) * self.leniency() }
    }

    /// The orders for a source at this `distance`. Nothing that a neighbour causes varies much faster.
    fn orders_at(&self, view: &SampledPanel, distance: f64) -> [f64; 2] {
        let allowed = (self.demand.tolerance / view.influence).min(self.demand.tolerance.sqrt());
        view.sides.map(|side| -DIGITS * allowed.ln() / (2.0 * distance / side).asinh())
    }
}
