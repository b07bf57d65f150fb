//! The curves in which one curved tile meets a piece of another surface.
//!
//! They are where the height above that piece vanishes. The tile is halved until the height is monotone along one parameter. A curve is
//! then a graph over the other, and each of its points is the root of a function of one variable. Where the two surfaces touch along
//! a line, the height has a valley instead, and its slope takes its place.

use super::arc::root;
use crate::geometry::atlas::chart::Chart;
use crate::geometry::atlas::tile::Tile;
use crate::geometry::mesh::Polygon;
use crate::simd::Lanes;
use nalgebra::{Point3, Vector3};

/// A block is halved so many times at most.
const DEEPEST: usize = 40;

/// A slope counts as keeping its sign if it is at least this share of the steepest in any direction.
const STEADY: f64 = 0.25;

/// The share of a block that its first half takes. Seams often run along the middle.
const FIRST_HALF: f64 = 0.483;

/// The points at which a curve is tried for lying on a piece.
const TRIALS: usize = 9;

/// Bodies that touch at a point are within the slack of each other over `√(slack × size)`. A crossing must be so many times steeper
/// than the rim of that spot, and a line of contact so many times longer than the spot.
const STEEPER: f64 = 3.0;
const LONGER: f64 = 30.0;

/// The range of each parameter.
type Block = [[f64; 2]; 2];

/// Takes a curve, as the parameters at each argument from 0 to 1.
pub(super) type VisitCurve<'a> = dyn FnMut(&dyn Fn(f64) -> [f64; 2]) + 'a;

/// A part of a surface that is flat, or nearly so.
#[derive(Clone, Copy)]
pub(super) enum Plate<'a> {
    Flat(&'a Polygon),
    Curved(&'a Chart, &'a Tile),
}

/// Where a point is, as a plate sees it.
#[derive(Clone, Copy, Default)]
struct Sighting {
    /// Above the plate, or above its tangent plane at the nearest edge.
    height: f64,
    normal: Vector3<f64>,
    /// How far it lies within the plate's edges. It is negative outside, and at most zero on a curved one.
    depth: f64,
}

impl Sighting {
    fn distance(&self) -> f64 {
        self.height.hypot(self.depth.min(0.0))
    }
}

impl Plate<'_> {
    fn sighting(self, point: Point3<f64>) -> Sighting {
        match self {
            Self::Flat(polygon) => Sighting {
                height: polygon.height(point),
                normal: polygon.normal,
                depth: polygon.depth(point),
            },
            Self::Curved(chart, tile) => {
                let (parameters, foot) = tile.closest(chart, point);
                let (normal, offset) = (chart.normal(parameters), point - foot);
                Sighting { height: normal.dot(&offset), normal, depth: -normal.cross(&offset).norm() }
            }
        }
    }

    pub(super) fn distance(self, point: Point3<f64>) -> f64 {
        self.sighting(point).distance()
    }
}

/// A grid of 4 x 4 samples of a block, with the first parameter running fastest.
struct Survey {
    sightings: [Sighting; 16],
    /// For each parameter, the rise of the height for each unit of length.
    slopes: [[f64; 16]; 2],
    /// The longest line along each.
    lengths: [f64; 2],
}

impl Survey {
    fn steepest(&self, axis: usize) -> f64 {
        self.slopes[axis].iter().fold(0.0, |most, slope| slope.abs().max(most))
    }

    /// Whether no point between the samples comes within `slack` of the plate.
    fn is_clear(&self, slack: f64) -> bool {
        let spacings = self.lengths.map(|length| 0.2 * length);
        let variation = spacings[0] * self.steepest(0) + spacings[1] * self.steepest(1) + slack;
        let all = |test: &dyn Fn(&Sighting) -> bool| self.sightings.iter().all(test);
        all(&|own| own.distance() > spacings[0] + spacings[1] + slack)
            || all(&|own| own.height > variation)
            || all(&|own| own.height < -variation)
    }

    /// The parameter along which the height changes most steadily, if either does.
    fn monotone_axis(&self) -> Option<usize> {
        steadiest([&self.slopes[0], &self.slopes[1]])
    }

    /// Likewise for the slope along the same parameter.
    fn valley_axis(&self) -> Option<usize> {
        let bends = [0, 1].map(|axis| {
            let (slopes, stride) = (&self.slopes[axis], [1, 4][axis]);
            let inner = (0..16).filter(|sample| sample / stride % 4 < 3);
            Vec::from_iter(
                inner.map(|sample| (slopes[sample + stride] - slopes[sample]) / self.lengths[axis]),
            )
        });
        steadiest([&bends[0], &bends[1]])
    }
}

/// Which of two lists of `rates` stays farthest from zero, if that is far beside the greatest.
fn steadiest(rates: [&[f64]; 2]) -> Option<usize> {
    let least =
        rates.map(|own| own.iter().fold(f64::INFINITY, |least, rate| least.min(rate * own[0].signum())));
    let greatest = rates.iter().flat_map(|own| own.iter()).fold(0.0, |most: f64, rate| most.max(rate.abs()));
    Some(usize::from(least[1] > least[0])).filter(|&axis| least[axis] > STEADY * greatest)
}

/// The search for the curves in which a `chart` meets a `plate`.
pub(super) struct Crossing<'a> {
    pub(super) chart: &'a Chart,
    pub(super) plate: Plate<'a>,
    pub(super) slack: f64,
}

/// The lines of a block along one parameter, on each of which a curve has one point at most.
struct Lines<'a> {
    crossing: &'a Crossing<'a>,
    block: Block,
    axis: usize,
    /// The height that the curve has, or else it is a valley.
    level: Option<f64>,
}

impl Crossing<'_> {
    /// Visits those within a `tile` of the chart.
    pub(super) fn each_curve(&self, tile: &Tile, visit: &mut VisitCurve) {
        let grazing = (self.slack / tile.bounds().size()).sqrt();
        let mut pending = vec![([0, 1].map(|axis| [tile.low[axis], tile.high[axis]]), 0)];
        while let Some((block, depth)) = pending.pop() {
            let survey = self.survey(block);
            let rises = [0, 1].map(|axis| survey.steepest(axis) * survey.lengths[axis]);
            if survey.is_clear(self.slack)
                || survey.steepest(0).max(survey.steepest(1)) < STEEPER * grazing
                || survey.sightings.iter().all(|own| own.height.abs() <= self.slack)
            {
                continue;
            }
            let lines = |axis: usize, level| Lines { crossing: self, block, axis, level };
            let is_long = |axis: &usize| survey.lengths[1 - axis] * grazing > LONGER * self.slack;
            let found = match survey.monotone_axis() {
                Some(axis) => Some(lines(axis, Some(self.height_of_apex(block)))),
                None => {
                    survey.valley_axis().filter(is_long).map(|axis| lines(axis, None)).filter(Lines::touch)
                }
            };
            if let Some(lines) = found {
                lines.each_curve(survey.lengths[1 - lines.axis], visit);
            } else if depth < DEEPEST {
                let axis = usize::from(rises[1] > rises[0]);
                pending.extend([0, 1].map(|end| {
                    let mut half = block;
                    half[axis][end] = block[axis][0] + FIRST_HALF * (block[axis][1] - block[axis][0]);
                    (half, depth + 1)
                }));
            }
        }
    }

    fn survey(&self, block: Block) -> Survey {
        let mut survey = Survey { sightings: Default::default(), slopes: [[0.0; 16]; 2], lengths: [0.0; 2] };
        for first in [0, Lanes::WIDTH] {
            // A side of the chart may be a point, which has no tangent.
            let along = |axis: usize, step: usize| {
                (block[axis][0] + (block[axis][1] - block[axis][0]) * step as f64 / 3.0)
                    .clamp(1e-7, 1.0 - 1e-7)
            };
            let frames = self.chart.frames([
                Lanes::from_fn(|lane| along(0, lane % 4)),
                Lanes::from_fn(|lane| along(1, (first + lane) / 4)),
            ]);
            for lane in 0..Lanes::WIDTH {
                let sighting = self.plate.sighting(frames.position.lane(lane).into());
                survey.sightings[first + lane] = sighting;
                for (axis, tangent) in frames.tangents.iter().map(|tangent| tangent.lane(lane)).enumerate() {
                    survey.slopes[axis][first + lane] = sighting.normal.dot(&tangent.normalize());
                    let length = tangent.norm() * (block[axis][1] - block[axis][0]);
                    survey.lengths[axis] = survey.lengths[axis].max(length);
                }
            }
        }
        survey
    }

    /// That of a side of `block` that is a point, if it is within the slack, or else zero. A curve then runs straight into it.
    fn height_of_apex(&self, block: Block) -> f64 {
        let apexes = (0..2).filter(|&end| block[1][end] == end as f64 && self.chart.has_corner_at(end));
        let mut heights = apexes.map(|end| self.plate.sighting(self.chart.point([0.5, end as f64])).height);
        heights.find(|height| height.abs() <= self.slack).unwrap_or(0.0)
    }
}

impl Lines<'_> {
    /// The parameters of the curve's point on the line at this `share` of the block, or of the nearer end of that line.
    fn crossing(&self, share: f64) -> [f64; 2] {
        let (Crossing { chart, plate, .. }, [from, to]) = (self.crossing, self.block[1 - self.axis]);
        let parameters = |along: f64| {
            let mut parameters = [from + share * (to - from); 2];
            parameters[self.axis] = along;
            parameters
        };
        let excess = |along: f64| {
            let frames = chart.frames(parameters(along).map(Lanes::splat));
            let Sighting { height, normal, .. } = plate.sighting(frames.position.lane(0).into());
            self.level.map_or_else(|| normal.dot(&frames.tangents[self.axis].lane(0)), |level| height - level)
        };
        parameters(root(&excess, self.block[self.axis]))
    }

    fn sighting(&self, share: f64) -> Sighting {
        self.crossing.plate.sighting(self.crossing.chart.point(self.crossing(share)))
    }

    /// Whether the valley lies within the slack of the plate's surface on most lines, and nowhere passes through that.
    fn touch(&self) -> bool {
        let heights = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| self.sighting(share).height.abs());
        let is_inside = |share: f64| !self.block[self.axis].contains(&self.crossing(share)[self.axis]);
        let is_met = |line: usize| heights[line] <= self.crossing.slack;
        (0..4).any(|line| is_met(line) && is_met(line + 1))
            && (0..5).all(|line| is_met(line) || !is_inside(line as f64 / 4.0))
    }

    /// Visits the parts of the curve that lie in the block and on the plate. The block has this `length` along it.
    fn each_curve(&self, length: f64, visit: &mut VisitCurve) {
        for [from, to] in ranges_within(&|share| self.sighting(share).distance(), length, self.crossing.slack)
        {
            visit(&|t| self.crossing(from + t * (to - from)));
        }
    }
}

/// The ranges between 0 and 1 on which a curve of about this `length` lies on something, to within the `slack`. It has this
/// `distance` from that.
pub(super) fn ranges_within(distance: &dyn Fn(f64) -> f64, length: f64, slack: f64) -> Vec<[f64; 2]> {
    let trial = |at: f64| (at, distance(at));
    let mut trials = Vec::from_iter((0..TRIALS).map(|step| trial(step as f64 / (TRIALS - 1) as f64)));
    // A short range can hide beside the nearest trial.
    while trials.iter().all(|own| own.1 > slack) {
        let best = (0..trials.len()).min_by(|&a, &b| trials[a].1.total_cmp(&trials[b].1)).unwrap_or(0);
        let [before, after] =
            [best.saturating_sub(1), (best + 1).min(trials.len() - 1)].map(|own| trials[own]);
        let span = (after.0 - before.0) * length;
        if trials[best].1 > 2.0 * span || span.is_nan() || span < slack {
            return Vec::new();
        }
        trials = Vec::from_iter(
            (0..5).map(|step| trial(before.0 + 0.25 * f64::from(step) * (after.0 - before.0))),
        );
    }
    // The distance grows about linearly beyond an end, so two points on the way out lead back to it.
    let end = |inner: (f64, f64), outer: f64| {
        let leaving = |level: f64| root(&|at| distance(at) - level, [inner.0, outer]);
        if inner.1 < 0.5 * slack { 2.0 * leaving(0.5 * slack) - leaving(slack) } else { leaving(slack) }
    };
    let (mut ranges, mut first) = (Vec::new(), 0usize);
    for run in trials.chunk_by(|a, b| (a.1 > slack) == (b.1 > slack)) {
        if run[0].1 <= slack {
            let [start, last] = [run[0], run[run.len() - 1]];
            let from = first.checked_sub(1).map_or(start.0, |before: usize| end(start, trials[before].0));
            let to = trials.get(first + run.len()).map_or(last.0, |after| end(last, after.0));
            ranges.extend(((to - from) * length > 4.0 * slack).then_some([from.max(0.0), to.min(1.0)]));
        }
        first += run.len();
    }
    ranges
}
