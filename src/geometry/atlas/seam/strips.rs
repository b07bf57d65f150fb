//! Cuts a region into cells that no arc passes through, along a family of lines.
//!
//! Each cell lies between two arcs, its *flanks*, for as long as those face each other and are smooth. So a cut runs from a corner only
//! as far as the next arc, and the cells are about as many as the corners.

use super::arc::{PlaneArc, PlaneSeries, Role, fit, jet, root};
use crate::sorting::sort_by_number;
use nalgebra::Vector2;

/// Two arcs may be one flank if their directions differ by less, and their curvatures by less than this share.
const SMOOTH: f64 = 1e-3;

/// The least sine of the angle between a flank and the lines that join it to the other.
const SKEW: f64 = 0.35;

/// The points at which two curved arcs are tried for a crossing.
const TRIALS: usize = 7;

/// The flanks of a cell. Straight lines join their points of equal argument.
pub(super) type Ruled = [PlaneSeries; 2];

/// Lines that fill a region, each with a *level*.
#[derive(Clone, Copy)]
pub(super) enum Family {
    /// The level is the coordinate along this axis.
    Parallel(usize),
    /// The level follows the angle from the `middle` ray, where the coordinates are divided by `radii`.
    Rays { center: Vector2<f64>, radii: Vector2<f64>, middle: Vector2<f64> },
}

impl Family {
    pub(super) fn level(self, point: Vector2<f64>) -> f64 {
        match self {
            Self::Parallel(axis) => point[axis],
            Self::Rays { center, radii, middle } => {
                let arm = (point - center).component_div(&radii);
                middle.perp(&arm).atan2(middle.dot(&arm)) * radii.min()
            }
        }
    }

    /// How far `point` is along its line.
    fn place(self, point: Vector2<f64>) -> f64 {
        match self {
            Self::Parallel(axis) => point[1 - axis],
            Self::Rays { center, .. } => (point - center).norm(),
        }
    }
}

/// An arc that crosses the lines, in the direction in which their level rises.
struct Flank {
    arc: PlaneArc,
    levels: [f64; 2],
}

/// A flank within one slab between two levels, with the roles of all that coincide with it there.
#[derive(Clone, Copy)]
struct Side {
    flank: usize,
    is_seam: bool,
    is_outline: bool,
}

/// The two sides of a cell from a level on.
#[derive(Clone, Copy)]
struct Storey {
    level: f64,
    sides: [Side; 2],
}

pub(super) struct Strips {
    family: Family,
    flanks: Vec<Flank>,
    /// The arcs that lie along a line: its level, the range of their places, and whether they are seams.
    rungs: Vec<(f64, [f64; 2], bool)>,
    range: [f64; 2],
    slack: f64,
}

impl Strips {
    /// The region between two `bounds`, over the `range` of levels, with some `arcs` in it. The first bound may be the centre of the
    /// rays.
    pub(super) fn new(
        (family, range): (Family, [f64; 2]),
        bounds: [PlaneArc; 2],
        arcs: &[PlaneArc],
        slack: f64,
    ) -> Self {
        let flanks = Vec::from(bounds.map(|arc| Flank { arc, levels: range }));
        let mut strips = Self { family, flanks, rungs: Vec::new(), range, slack };
        for arc in arcs {
            let (levels, places) =
                (arc.ends.map(|end| family.level(end)), arc.ends.map(|end| family.place(end)));
            let [low, high] = [levels[0].min(levels[1]), levels[0].max(levels[1])];
            if high - low <= slack {
                let places = [places[0].min(places[1]), places[0].max(places[1])];
                strips.rungs.push((low.midpoint(high), places, arc.role == Role::Seam));
            } else if low < range[1] - slack && high > range[0] + slack {
                let arc = if levels[0] == low { arc.clone() } else { arc.part([1.0, 0.0]) };
                strips.flanks.push(Flank { arc, levels: [low, high] });
            }
        }
        sort_by_number(&mut strips.flanks, &|flank| flank.levels[0]);
        sort_by_number(&mut strips.rungs, &|rung| rung.0);
        strips
    }

    pub(super) fn cells(&self) -> Vec<Ruled> {
        let (mut open, mut cells) = (Vec::<Vec<Storey>>::new(), Vec::new());
        let (mut active, mut next) = (Vec::new(), 0);
        for slab in self.levels().windows(2) {
            let (level, middle) = (slab[0], slab[0].midpoint(slab[1]));
            let entering = self.flanks[next..].iter().take_while(|flank| flank.levels[0] < middle).count();
            active.extend(next..next + entering);
            next += entering;
            active.retain(|&flank| self.flanks[flank].levels[1] > middle);
            let mut earlier = std::mem::take(&mut open);
            for pair in self.sides(&active, middle).windows(2) {
                let storey = Storey { level, sides: [pair[0], pair[1]] };
                let below = earlier.iter().position(|own| self.goes_on(&own[own.len() - 1], &storey));
                let mut storeys = below.map_or(Vec::new(), |below| earlier.remove(below));
                let flanks = |own: &Storey| own.sides.map(|side| side.flank);
                storeys.extend(
                    storeys.last().is_none_or(|last| flanks(last) != flanks(&storey)).then_some(storey),
                );
                open.push(storeys);
            }
            earlier.iter().for_each(|storeys| self.append_cells(storeys, level, &mut cells));
        }
        open.iter().for_each(|storeys| self.append_cells(storeys, self.range[1], &mut cells));
        cells
    }

    /// The argument at which a `flank` has this `level`.
    fn argument(&self, flank: usize, level: f64) -> f64 {
        root(&|t| self.family.level(self.flanks[flank].arc.at(t)) - level, [0.0, 1.0])
    }

    fn point(&self, flank: usize, level: f64) -> Vector2<f64> {
        self.flanks[flank].arc.at(self.argument(flank, level))
    }

    fn place(&self, flank: usize, level: f64) -> f64 {
        self.family.place(self.point(flank, level))
    }

    /// Those at which an arc ends or two cross, ascending.
    fn levels(&self) -> Vec<f64> {
        let mut levels = Vec::from_iter(self.rungs.iter().map(|rung| rung.0));
        for (first, own) in self.flanks.iter().enumerate() {
            levels.extend(own.levels);
            let overlapping = (first + 1..self.flanks.len())
                .take_while(|&other| self.flanks[other].levels[0] < own.levels[1] - self.slack);
            for second in
                overlapping.filter(|&other| self.flanks[other].arc.bounds().meets(&own.arc.bounds(), 0.0))
            {
                self.append_crossings([first, second], &mut levels);
            }
        }
        levels.retain(|&level| self.range[0] + self.slack < level && level < self.range[1] - self.slack);
        levels.extend(self.range);
        levels.sort_by(f64::total_cmp);
        levels.dedup_by(|higher, lower| *higher - *lower <= self.slack);
        levels
    }

    fn append_crossings(&self, [first, second]: [usize; 2], levels: &mut Vec<f64>) {
        let [own, other] = [first, second].map(|flank| &self.flanks[flank]);
        let (from, to) = (own.levels[0].max(other.levels[0]), own.levels[1].min(other.levels[1]));
        let steps = if own.arc.is_straight() && other.arc.is_straight() { 1 } else { TRIALS - 1 };
        let (gap, mut last) = (|level: f64| self.place(first, level) - self.place(second, level), None);
        for level in (0..=steps).map(|step| from + (to - from) * step as f64 / steps as f64) {
            let own = gap(level);
            if own.abs() > self.slack
                && let Some((before, was_below)) = last.replace((level, own < 0.0))
                && was_below != (own < 0.0)
            {
                levels.push(root(&gap, [before, level]));
            }
        }
    }

    /// The `active` flanks in their order along the line of this `level`.
    fn sides(&self, active: &[usize], level: f64) -> Vec<Side> {
        let mut placed = Vec::from_iter(active.iter().map(|&flank| (self.place(flank, level), flank)));
        sort_by_number(&mut placed, &|own| own.0);
        let side = |run: &[(f64, usize)]| {
            let having = |test: fn(Role) -> bool| {
                run.iter().map(|own| own.1).find(|&own| test(self.flanks[own].arc.role))
            };
            let (outline, seam) =
                (having(|role| matches!(role, Role::Outline(_))), having(|role| role == Role::Seam));
            let flank = outline.or(having(|role| role == Role::Divider)).unwrap_or(run[0].1);
            Side { flank, is_seam: seam.is_some(), is_outline: outline.is_some() }
        };
        placed.chunk_by(|a, b| b.0 - a.0 <= self.slack).map(side).collect()
    }

    /// Whether the cell that has the storey `below` goes on with the one `above`.
    fn goes_on(&self, below: &Storey, above: &Storey) -> bool {
        let continues = |side: usize| {
            let (before, after) = (below.sides[side], above.sides[side]);
            (before.is_seam, before.is_outline) == (after.is_seam, after.is_outline)
                && (before.flank == after.flank
                    || self.join_smoothly([before.flank, after.flank], above.level))
        };
        (0..2).all(continues) && self.rungs_between(above.sides, above.level).is_empty()
    }

    fn join_smoothly(&self, flanks: [usize; 2], level: f64) -> bool {
        let [(first, s), (second, t)] =
            flanks.map(|flank| (&self.flanks[flank].arc, self.argument(flank, level)));
        let curvatures = || [first.curvature(s), second.curvature(t)];
        (first.at(s) - second.at(t)).norm() <= 4.0 * self.slack
            && first.direction(s).perp(&second.direction(t)).abs() < SMOOTH
            && matches!(curvatures(), [a, b] if (a - b).abs() <= SMOOTH * (a.abs() + b.abs()))
    }

    /// The ranges that rungs cover between two `sides` at a `level`, as shares of the way from one to the other. Seams that
    /// overlap are merged, and so are parts of the outline.
    fn rungs_between(&self, sides: [Side; 2], level: f64) -> Vec<([f64; 2], bool)> {
        let first = self.rungs.partition_point(|rung| rung.0 < level - self.slack);
        let mut near =
            Vec::from_iter(self.rungs[first..].iter().take_while(|rung| rung.0 <= level + self.slack));
        if near.is_empty() {
            return Vec::new();
        }
        let ([from, to], mut merged) =
            (sides.map(|side| self.place(side.flank, level)), Vec::<([f64; 2], bool)>::new());
        sort_by_number(&mut near, &|rung| rung.1[0]);
        for &&(_, [low, high], is_seam) in &near {
            match merged
                .iter_mut()
                .rfind(|own| own.1 == is_seam)
                .filter(|own| low <= own.0[1] + 4.0 * self.slack)
            {
                Some(own) => own.0[1] = own.0[1].max(high),
                None => merged.push(([low, high], is_seam)),
            }
        }
        merged.retain(|([low, high], _)| high.min(to) - low.max(from) > 4.0 * self.slack);
        merged
            .into_iter()
            .map(|(range, is_seam)| (range.map(|end| (end - from) / (to - from)), is_seam))
            .collect()
    }

    /// Appends the cells of some `storeys`, the last of which reaches the `top` level.
    fn append_cells(&self, storeys: &[Storey], top: f64, cells: &mut Vec<Ruled>) {
        let (first, last) = (storeys[0], storeys[storeys.len() - 1]);
        let middle = first.level.midpoint(top);
        let flanks = match self.ruled(storeys, top) {
            (flanks, error) if error <= 0.1 * self.slack || top - first.level < 100.0 * self.slack => flanks,
            (flanks, error) if storeys.len() == 1 && error <= self.slack => flanks,
            _ if storeys.len() == 1 => {
                self.append_cells(storeys, middle, cells);
                return self.append_cells(&[Storey { level: middle, ..first }], top, cells);
            }
            _ => {
                let offset = |storey: usize| (storeys[storey].level - middle).abs();
                let joint = (1..storeys.len()).min_by(|&a, &b| offset(a).total_cmp(&offset(b))).unwrap_or(1);
                self.append_cells(&storeys[..joint], storeys[joint].level, cells);
                return self.append_cells(&storeys[joint..], top, cells);
            }
        };
        // Each side of a cell is to lie along a seam all the way, or not at all.
        let (mut shares, mut widest) = (vec![0.0, 1.0], 0.0f64);
        for (sides, level, end) in [(first.sides, first.level, 0.0), (last.sides, top, 1.0)] {
            let width = (jet(&flanks[1], end)[0] - jet(&flanks[0], end)[0]).norm();
            let ends = self.rungs_between(sides, level).into_iter().flat_map(|rung| rung.0);
            shares.extend(ends.filter(|share| share.min(1.0 - share) * width > 4.0 * self.slack));
            widest = widest.max(width);
        }
        shares.sort_by(f64::total_cmp);
        shares.dedup_by(|higher, lower| *higher < 1.0 && (*higher - *lower) * widest <= 2.0 * self.slack);
        cells.extend(shares.windows(2).map(|pair| [pair[0], pair[1]].map(|share| between(&flanks, share))));
    }

    /// The flanks of some `storeys` up to the `top` level, and how far they may be off.
    fn ruled(&self, storeys: &[Storey], top: f64) -> (Ruled, f64) {
        let bottom = storeys[0].level;
        let at = |side: usize, level: f64| {
            let storey = storeys.partition_point(|storey| storey.level <= level).max(1) - 1;
            self.point(storeys[storey].sides[side].flank, level)
        };
        let mut corners = [bottom, top].map(|level| [0, 1].map(|side| at(side, level)));
        for pair in corners.iter_mut().filter(|pair| (pair[1] - pair[0]).norm() <= 4.0 * self.slack) {
            pair[1] = pair[0];
        }
        let series = |side: usize, follows_levels: bool| {
            let ends = corners.map(|pair| pair[side]);
            let (mut series, error) =
                if self.flanks[storeys[0].sides[side].flank].arc.is_straight() && !follows_levels {
                    let across = (ends[1] - ends[0]).try_normalize(0.0).unwrap_or_default();
                    let bulges =
                        storeys.iter().map(|storey| (at(side, storey.level) - ends[0]).perp(&across).abs());
                    (vec![Vector2::zeros(); 2], 0.02 * bulges.fold(0.0, f64::max))
                } else {
                    fit(&|t| at(side, bottom + t * (top - bottom)), 1e-6 * self.slack)
                };
            let misses = [0, 1].map(|end| ends[end] - jet(&series, end as f64)[0]);
            series[0] += (misses[1] + misses[0]) / 2.0;
            series[1] += (misses[1] - misses[0]) / 2.0;
            (series, error)
        };
        // A straight flank is best taken at an even pace. Across a narrow gap it must keep step with the other.
        let both = |follows_levels: bool| {
            let [(first, error), (second, other)] = [0, 1].map(|side| series(side, follows_levels));
            ([first, second], error.max(other))
        };
        let even = both(false);
        if matches!(self.family, Family::Rays { .. }) && is_skewed(&even.0) { both(true) } else { even }
    }
}

/// Whether the lines that join two `flanks` meet a curved one at a small angle.
fn is_skewed(flanks: &Ruled) -> bool {
    let is_skewed_at = |t: f64| {
        let jets = [0, 1].map(|side| jet(&flanks[side], t));
        let across = (jets[1][0] - jets[0][0]).normalize();
        (0..2).any(|side| flanks[side].len() > 2 && across.perp(&jets[side][1].normalize()) < SKEW)
    };
    (0..12).any(|step| is_skewed_at((f64::from(step) + 0.5) / 12.0))
}

/// The curve at this `share` of the way from the first of two `flanks` to the second.
fn between(flanks: &Ruled, share: f64) -> PlaneSeries {
    if share == 0.0 || share == 1.0 {
        return flanks[share as usize].clone();
    }
    let term = |side: usize, degree: usize| flanks[side].get(degree).copied().unwrap_or_default();
    (0..flanks[0].len().max(flanks[1].len()))
        .map(|degree| term(0, degree).lerp(&term(1, degree), share))
        .collect()
}
