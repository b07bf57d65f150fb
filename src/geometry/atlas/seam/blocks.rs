//! Cuts a face into blocks, in each of which one family of lines crosses all curved arcs at a fair angle.
//!
//! A round loop gets a block of its own, and rays from its centre. Blocks end at round numbers, so that moving one loop leaves the
//! cells around the others as they are.

use super::arc::{PlaneArc, Role, jet};
use super::strips::{Family, Ruled, Strips};
use crate::geometry::Bounds;
use crate::sorting::sort_by_number;
use nalgebra::{Point2, Vector2};
use std::f64::consts::PI;

/// The least sine of the angle between a curved arc and the lines: as a rule, and where no corner is left to cut at.
const FAIR: [f64; 2] = [0.4, 0.1];

/// A gap between curved arcs parts them if it is wider than this share of the narrower group beside it.
const LEAST_GAP: f64 = 0.05;

/// In the radii of a loop: the most that counts of the distance from its centre to the nearest side of its block. In that distance:
/// how far the other sides may be, and where a farther one is put.
const NEAREST_SIDE: f64 = 2.2;
const FARTHEST_SIDE: f64 = 2.3;
const NEW_SIDE: [f64; 2] = [1.2, 1.6];

/// A block is halved so many times at most for want of a better cut. Its arcs are then taken as straight.
const MOST_HALVINGS: usize = 24;

/// Beyond so many arcs in a block, only one of the two parallel families is tried.
const MANY_ARCS: usize = 200;

/// The cells within the outline among some `arcs`, unless there are more than `most`. They all lie within the `root` block.
pub(super) fn cells(arcs: Vec<PlaneArc>, root: Bounds<2>, slack: f64, most: usize) -> Option<Vec<Ruled>> {
    let outline = Vec::from_iter(arcs.iter().filter(|arc| arc.role != Role::Seam).cloned());
    let mut whole = Block { bounds: root, arcs, outline: &outline, slack, halvings: 0 };
    for (axis, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        whole = whole.part(axis, [root.min, root.max][end][axis], 1 - end);
    }
    let (mut pending, mut cells) = (vec![whole], Vec::new());
    while let Some(mut block) = pending.pop() {
        match block.plan() {
            Plan::Cells(own) => cells.extend(own),
            Plan::Cut(axis, at) => pending.extend([1, 0].map(|side| block.part(axis, at, side))),
        }
        if cells.len() > most {
            return None;
        }
    }
    Some(cells)
}

enum Plan {
    Cells(Vec<Ruled>),
    /// Where the coordinate along an axis has some value.
    Cut(usize, f64),
}

struct Block<'a> {
    bounds: Bounds<2>,
    arcs: Vec<PlaneArc>,
    /// That of the whole face.
    outline: &'a [PlaneArc],
    slack: f64,
    halvings: usize,
}

impl Block<'_> {
    /// What lies on one `side` of a cut. An arc along the cut belongs to both.
    fn part(&self, axis: usize, at: f64, side: usize) -> Self {
        let (mut bounds, mut arcs) = (self.bounds, Vec::new());
        (if side == 0 { &mut bounds.max } else { &mut bounds.min })[axis] = at;
        for arc in &self.arcs {
            let depths = arc.ends.map(|end| if side == 0 { at - end[axis] } else { end[axis] - at });
            if depths[0].min(depths[1]) >= -self.slack {
                arcs.push(arc.clone());
            } else if depths[0].max(depths[1]) > self.slack {
                let cut = arc.reaching(axis, at);
                arcs.push(arc.part(if depths[0] > 0.0 { [0.0, cut] } else { [cut, 1.0] }));
            }
        }
        Self { bounds, arcs, ..*self }
    }

    fn curved(&self) -> impl Iterator<Item = &PlaneArc> {
        self.arcs.iter().filter(|arc| !arc.is_straight() && arc.bounds().sides().min() > self.slack)
    }

    /// Whether the lines across `axis` meet each curved arc at no less than this `sine`.
    fn suits(&self, axis: usize, sine: f64) -> bool {
        self.curved().all(|arc| [0.0, 1.0].into_iter().all(|end| arc.direction(end)[axis].abs() >= sine))
    }

    fn plan(&mut self) -> Plan {
        if let Some(cells) = self.parallel_cells(FAIR[0]) {
            return Plan::Cells(cells);
        }
        if let Some(plan) = self.gap().or_else(|| self.around_a_loop()).or_else(|| self.at_a_corner()) {
            return plan;
        }
        self.halvings += 1;
        if self.halvings > MOST_HALVINGS {
            self.arcs.iter_mut().for_each(|arc| *arc = PlaneArc::line(arc.ends, arc.role));
        }
        let around = self.curved().fold(Bounds::empty(), |all, arc| all.union(&arc.bounds()));
        match self.parallel_cells(FAIR[1]) {
            Some(cells) => Plan::Cells(cells),
            None => Plan::Cut(around.sides().imax(), around.center()[around.sides().imax()]),
        }
    }

    /// Those of the parallel family that gives fewer, if either suits.
    fn parallel_cells(&self, sine: f64) -> Option<Vec<Ruled>> {
        let Bounds { min, max } = self.bounds;
        let along = |axis: usize| {
            let side = |corner: Point2<f64>| {
                let mut ends = [corner.coords; 2];
                (ends[0][axis], ends[1][axis]) = (min[axis], max[axis]);
                PlaneArc::line(ends, Role::Divider)
            };
            let family = (Family::Parallel(axis), [min[axis], max[axis]]);
            self.inner(Strips::new(family, [side(min), side(max)], &self.arcs, self.slack).cells())
        };
        let axes = [1, 0].into_iter().filter(|&axis| self.suits(axis, sine));
        axes.take(if self.arcs.len() > MANY_ARCS { 1 } else { 2 }).map(along).min_by_key(Vec::len)
    }

    /// Those of some `cells` that lie within the outline.
    fn inner(&self, mut cells: Vec<Ruled>) -> Vec<Ruled> {
        cells.retain(|flanks| {
            let point = jet(&flanks[0], 0.447)[0].lerp(&jet(&flanks[1], 0.447)[0], 0.467);
            let is_crossed = |arc: &&PlaneArc| {
                (arc.ends[0].y > point.y) != (arc.ends[1].y > point.y)
                    && arc.at(arc.reaching(1, point.y)).x > point.x
            };
            self.outline.iter().filter(is_crossed).count() % 2 == 1
        });
        cells
    }

    /// A cut between two groups of curved arcs: across their longer extent, and near its middle.
    fn gap(&self) -> Option<Plan> {
        let around = self.curved().fold(Bounds::empty(), |all, arc| all.union(&arc.bounds()));
        let across = |axis: usize| {
            let mut ranges =
                Vec::from_iter(self.curved().map(|arc| [arc.bounds().min[axis], arc.bounds().max[axis]]));
            sort_by_number(&mut ranges, &|range| range[0]);
            ranges.dedup_by(|later, earlier| {
                let overlaps = later[0] <= earlier[1] + 4.0 * self.slack;
                earlier[1] = if overlaps { earlier[1].max(later[1]) } else { earlier[1] };
                overlaps
            });
            let is_wide = |pair: &&[[f64; 2]]| {
                pair[1][0] - pair[0][1] > LEAST_GAP * (pair[0][1] - pair[0][0]).min(pair[1][1] - pair[1][0])
            };
            let cut = |pair: &[[f64; 2]]| {
                let (middle, width) = (pair[0][1].midpoint(pair[1][0]), pair[1][0] - pair[0][1]);
                roundest([middle - 0.1 * width, middle + 0.1 * width])
            };
            // A tie must not hang on one loop's place.
            let offset = |at: &f64| (at - around.min[axis] - 0.46 * around.sides()[axis]).abs();
            let best =
                ranges.windows(2).filter(is_wide).map(cut).min_by(|a, b| offset(a).total_cmp(&offset(b)));
            best.map(|at| Plan::Cut(axis, at))
        };
        let longer = usize::from(around.sides().y > 1.1 * around.sides().x);
        across(longer).or_else(|| across(1 - longer))
    }

    /// If the curved arcs go round their centre, clear of the sides, a cut that brings one side closer or else the cells along rays.
    fn around_a_loop(&self) -> Option<Plan> {
        let around = self.curved().fold(Bounds::empty(), |all, arc| all.union(&arc.bounds()));
        let (center, radii) = (around.center().coords, around.sides() / 2.0);
        let arm = |point: Vector2<f64>| (point - center).component_div(&radii);
        let is_fair = |arc: &PlaneArc| {
            let sine =
                |t: f64| arm(arc.at(t)).normalize().perp(&arc.direction(t).component_div(&radii).normalize());
            [0.0, 0.5, 1.0].into_iter().all(|t| sine(t) * sine(0.5).signum() >= FAIR[0])
        };
        let angle: f64 = self.curved().map(|arc| arm(arc.ends[0]).angle(&arm(arc.ends[1]))).sum();
        let sides = [arm(self.bounds.min.coords), arm(self.bounds.max.coords)];
        let nearest = sides[0].abs().min().min(sides[1].min());
        if angle < 1.9 * PI || nearest < 1.0 + 0.1 * LEAST_GAP || !self.curved().all(is_fair) {
            return None;
        }
        let unit = nearest.min(NEAREST_SIDE);
        let all_sides = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(axis, end)| (axis, sides[end][axis]));
        if let Some((axis, side)) = all_sides.into_iter().find(|(_, side)| side.abs() > FARTHEST_SIDE * unit)
        {
            let [near, far] =
                NEW_SIDE.map(|share| center[axis] + (share * unit * radii[axis]).copysign(side));
            return Some(Plan::Cut(axis, roundest([near.min(far), near.max(far)])));
        }
        let mut arcs = Vec::new();
        for arc in &self.arcs {
            if let Some(axis) = self.line_through(arc) {
                return Some(Plan::Cut(axis, arc.ends[0][axis]));
            }
            let is_on_a_side = !arc.bounds().meets(&self.bounds, -self.slack);
            if !is_on_a_side && !is_fair(arc) {
                return None;
            }
            // No arc may be so long that it passes behind the centre.
            arcs.extend([[0.0, 0.5], [0.5, 1.0]].map(|range| arc.part(range)));
        }
        Some(Plan::Cells(self.inner(self.sectors((center, radii), &arcs))))
    }

    /// The cells of some `arcs` along the rays from a `center`, a side of the block at a time.
    fn sectors(&self, (center, radii): (Vector2<f64>, Vector2<f64>), arcs: &[PlaneArc]) -> Vec<Ruled> {
        let (Bounds { min, max }, mut cells) = (self.bounds, Vec::new());
        let corners = [[max.x, min.y], [max.x, max.y], [min.x, max.y], [min.x, min.y]].map(Vector2::from);
        for (side, middle) in
            [Vector2::x(), Vector2::y(), -Vector2::x(), -Vector2::y()].into_iter().enumerate()
        {
            let (family, ends) =
                (Family::Rays { center, radii, middle }, [corners[side], corners[(side + 1) % 4]]);
            let is_ahead = |arc: &&PlaneArc| arc.ends.iter().any(|end| middle.dot(&(end - center)) > 0.0);
            let bounds = [[center; 2], ends].map(|ends| PlaneArc::line(ends, Role::Divider));
            let ahead = Vec::from_iter(arcs.iter().filter(is_ahead).cloned());
            cells.extend(
                Strips::new((family, ends.map(|end| family.level(end))), bounds, &ahead, self.slack).cells(),
            );
        }
        cells
    }

    /// The axis across which `arc` cuts the block in two, if it does.
    fn line_through(&self, arc: &PlaneArc) -> Option<usize> {
        let sides = arc.bounds().sides();
        (0..2).find(|&axis| {
            sides[axis] <= self.slack
                && sides[1 - axis] >= self.bounds.sides()[1 - axis] - 2.0 * self.slack
                && self.is_within(axis, arc.ends[0][axis])
        })
    }

    fn is_within(&self, axis: usize, at: f64) -> bool {
        self.bounds.min[axis] + 4.0 * self.slack < at && at < self.bounds.max[axis] - 4.0 * self.slack
    }

    /// A cut through a place where a curved arc turns from shallow to steep, or ends in a corner. The best leaves parts that suit a
    /// family, and is short.
    fn at_a_corner(&self) -> Option<Plan> {
        let mut candidates = Vec::new();
        for (arc, end) in self.curved().flat_map(|arc| [(arc, 0), (arc, 1)]) {
            let (point, direction) = (arc.ends[end], arc.direction(end as f64));
            let goes_on = |other: &PlaneArc| {
                let meets = |end: usize| {
                    (other.ends[end] - point).norm() <= 4.0 * self.slack
                        && other.direction(end as f64).perp(&direction).abs() < 1e-3
                };
                !std::ptr::eq(other, arc) && (0..2).any(meets)
            };
            if (direction.x.abs() - direction.y.abs()).abs() < 1e-3 || !self.curved().any(goes_on) {
                candidates.extend(
                    (0..2).filter(|&axis| self.is_within(axis, point[axis])).map(|axis| (axis, point[axis])),
                );
            }
        }
        let (center, sides) = (self.bounds.center(), self.bounds.sides());
        let cost = |&(axis, at): &(usize, f64)| (sides[1 - axis] + (at - center[axis]).abs()) / sides.sum();
        sort_by_number(&mut candidates, &cost);
        let suiting = |&(axis, at): &(usize, f64)| {
            let parts = [0, 1].map(|side| self.part(axis, at, side));
            parts.iter().filter(|part| part.suits(0, FAIR[0]) || part.suits(1, FAIR[0])).count()
        };
        let best = candidates.iter().take(16).find(|cut| suiting(cut) == 2).or(candidates.first());
        best.map(|&(axis, at)| Plan::Cut(axis, at))
    }
}

/// The number in a `range` that has the fewest binary digits.
fn roundest([low, high]: [f64; 2]) -> f64 {
    let mut step = ((high - low).log2().ceil() + 1.0).exp2();
    while (low / step).ceil() * step > high {
        step /= 2.0;
    }
    (low / step).ceil() * step
}
