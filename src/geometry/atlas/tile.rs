//! Parts of charts that are nearly flat.

use super::{Atlas, Chart};
use crate::geometry::Bounds;
use crate::geometry::mesh::Triangle;
use crate::simd::Lanes;
use nalgebra::{Matrix2, Point3, Vector2, Vector3};

/// The most that a tangent turns across a tile, in radians, and the most halvings that may take.
const TURN: f64 = 0.4;
const DEEPEST: usize = 10;

/// How much farther a tile may stray from its triangles than its samples do.
const SAG_MARGIN: f64 = 1.5;

/// The multiples of a Gauss–Newton step that are tried. The curvature makes it too long or too short.
const STRIDES: Lanes = Lanes([1.0, 8.0, 3.0, 1.6, 0.6, 0.3, 0.1, 0.02]);
const MOST_STEPS: usize = 40;

/// A rectangle of one chart's parameters.
#[derive(Clone, Copy)]
pub(super) struct Tile {
    pub(super) patch: usize,
    pub(super) low: Vector2<f64>,
    pub(super) high: Vector2<f64>,
    /// It lies within `sag` of these.
    pub(super) triangles: [Triangle; 2],
    pub(super) sag: f64,
    /// For each parameter, how far lines along it bow, and how far their tangents turn.
    bows: [f64; 2],
    turns: [f64; 2],
}

impl Tile {
    fn new(chart: &Chart, patch: usize, low: Vector2<f64>, high: Vector2<f64>) -> Self {
        // A grid of 4 x 4 samples, with `u` running fastest.
        let packs = [0, Lanes::WIDTH].map(|first| {
            let along = |axis: usize, step: usize| low[axis] + (high[axis] - low[axis]) * step as f64 / 3.0;
            let u = Lanes::from_fn(|lane| along(0, (first + lane) % 4));
            chart.frames([u, Lanes::from_fn(|lane| along(1, (first + lane) / 4))])
        });
        let point =
            |index: usize| Point3::from(packs[index / Lanes::WIDTH].position.lane(index % Lanes::WIDTH));
        let triangles = [[0, 3, 15], [0, 15, 12]].map(|corners| Triangle(corners.map(point)));
        let height = |index: usize| {
            triangles.iter().map(|triangle| triangle.closest(point(index)).0).fold(f64::INFINITY, f64::min)
        };
        let sag = SAG_MARGIN * (0..16).map(height).fold(0.0, f64::max);
        // The two inner lines along a parameter, each as its first sample and the step to the next.
        let lines = |axis: usize| if axis == 0 { [(4, 1), (8, 1)] } else { [(1, 4), (2, 4)] };
        let worst = |measure: &dyn Fn(usize, usize, usize) -> f64| {
            [0, 1].map(|axis| {
                lines(axis).map(|(first, step)| measure(axis, first, step)).into_iter().fold(0.0, f64::max)
            })
        };
        let tangent = |axis: usize, index: usize| -> Vector3<f64> {
            packs[index / Lanes::WIDTH].tangents[axis].lane(index % Lanes::WIDTH)
        };
        let turns = worst(&|axis, first, step| {
            (0..3)
                .map(|k| tangent(axis, first + k * step).angle(&tangent(axis, first + (k + 1) * step)))
                .sum()
        });
        let bows = worst(&|axis, first, step| turns[axis] * (point(first + 3 * step) - point(first)).norm());
        Self { patch, low, high, triangles, sag, bows, turns }
    }

    /// Those of the `chart` of a `patch`.
    pub(super) fn covering(chart: &Chart, patch: usize) -> Vec<Self> {
        let mut pending = vec![(Self::new(chart, patch, Vector2::zeros(), Vector2::repeat(1.0)), 0)];
        let mut tiles = Vec::new();
        while let Some((tile, depth)) = pending.pop() {
            let axis = usize::from(tile.turns[1] > tile.turns[0]);
            if tile.turns[axis] > TURN && depth < DEEPEST {
                pending.extend(tile.halves_along(chart, axis).map(|half| (half, depth + 1)));
            } else {
                tiles.push(tile);
            }
        }
        tiles
    }

    pub(super) fn bounds(&self) -> Bounds<3> {
        Bounds::around(self.triangles.iter().flat_map(|triangle| triangle.0)).grown(self.sag)
    }

    fn halves_along(&self, chart: &Chart, axis: usize) -> [Self; 2] {
        let (mut end, mut start) = (self.high, self.low);
        end[axis] = self.low[axis].midpoint(self.high[axis]);
        start[axis] = end[axis];
        [Self::new(chart, self.patch, self.low, end), Self::new(chart, self.patch, start, self.high)]
    }

    /// Halves that sag less. If its lines are straight it is twisted, and is cut across the wider range.
    pub(super) fn halves(&self, chart: &Chart) -> [Self; 2] {
        let is_twisted = self.bows[0].max(self.bows[1]) < self.sag;
        let axis =
            if is_twisted { (self.high - self.low).imax() } else { usize::from(self.bows[1] > self.bows[0]) };
        self.halves_along(chart, axis)
    }

    /// The parameters of its point that is closest to `point`, and that point.
    pub(super) fn closest(&self, chart: &Chart, point: Point3<f64>) -> ([f64; 2], Point3<f64>) {
        let mut at = (self.low + self.high) / 2.0;
        let (mut frames, mut lane) = (chart.frames([at.x.into(), at.y.into()]), 0);
        for _ in 0..MOST_STEPS {
            let (miss, [a, b]) = (
                point.coords - frames.position.lane(lane),
                frames.tangents.map(|tangent| tangent.lane(lane)),
            );
            let step = self.step_from(
                at,
                Matrix2::new(a.dot(&a), a.dot(&b), a.dot(&b), b.dot(&b)),
                Vector2::new(a.dot(&miss), b.dot(&miss)),
            );
            let tried = [0, 1].map(|axis| {
                Lanes::from_fn(|lane| {
                    (at[axis] + STRIDES.0[lane] * step[axis]).clamp(self.low[axis], self.high[axis])
                })
            });
            let trial = chart.frames(tried);
            let distances = (trial.position - point.coords.into()).norm();
            let best =
                (0..Lanes::WIDTH).min_by(|&a, &b| distances.0[a].total_cmp(&distances.0[b])).unwrap_or(0);
            let is_nearer = distances.0[best] < miss.norm() * (1.0 - 1e-15);
            if !is_nearer {
                break;
            }
            (at, frames, lane) = (Vector2::new(tried[0].0[best], tried[1].0[best]), trial, best);
        }
        (at.into(), frames.position.lane(lane).into())
    }

    /// The step within the tile that most lowers `sᵀ metric s / 2 - sᵀ pull`: the free one, or one to a side.
    fn step_from(&self, at: Vector2<f64>, metric: Matrix2<f64>, pull: Vector2<f64>) -> Vector2<f64> {
        let (low, high) = (self.low - at, self.high - at);
        let free = metric.try_inverse().map(|inverse| inverse * pull);
        if let Some(step) = free.filter(|&step| step >= low && step <= high) {
            return step;
        }
        let to_side = |(axis, ends): (usize, Vector2<f64>)| {
            let (mut step, other) = (ends, 1 - axis);
            let best =
                (pull[other] - metric.m12 * ends[axis]) / metric[(other, other)].max(f64::MIN_POSITIVE);
            step[other] = best.clamp(low[other], high[other]);
            step
        };
        let cost = |step: &Vector2<f64>| step.dot(&(metric * step / 2.0 - pull));
        let steps = [(0, low), (0, high), (1, low), (1, high)].map(to_side);
        steps.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_default()
    }
}

impl Atlas {
    /// A box around it, with a slight margin.
    pub(crate) fn bounds(&self) -> Bounds<3> {
        self.tiles().iter().fold(Bounds::empty(), |all, tile| all.union(&tile.bounds()))
    }

    pub(super) fn tiles(&self) -> Vec<Tile> {
        let mut tiles = Vec::new();
        for (index, patch) in self.patches.iter().enumerate() {
            tiles.append(&mut Tile::covering(&patch.chart, index));
        }
        tiles
    }
}
