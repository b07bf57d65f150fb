//! Cutting a patch along the edges between classes of its points.
//!
//! Only the class of a point can be asked for. A block of the parameters is scanned along lines of one of them, and is cut
//! into strips wherever the classes that a line meets change. Within a strip each edge is a graph, which is fitted by a
//! polynomial, and the pieces lie between those. Where an edge is too steep for either parameter the block is halved.

use super::chart::Cell;
use super::{Chart, Patch};
use crate::polynomial::bisect;
use nalgebra::{Point3, Vector2, Vector3};
use std::f64::consts::PI;

/// The terms of an edge's series.
const TERMS: usize = 14;
/// The fewest samples of a line, and the most times that a block is halved.
const FEWEST: usize = 12;
const DEEPEST: usize = 12;
/// The most that an edge may go across the strip for each unit of length along it.
const STEEPEST: f64 = 2.2;
/// An edge whose slope changes by this much at once has a corner. A strip may have so many.
const CORNER: f64 = 0.05;
const MOST_CORNERS: usize = 4;

/// The range of each parameter.
type Block = [[f64; 2]; 2];

/// A piece of a patch, with the class of all its points.
type Trimmed = (Patch, usize);

pub(crate) struct Trimming<'a> {
    pub(crate) patch: &'a Patch,
    /// The class of a point, given with the chart's own normal there.
    pub(crate) class: &'a dyn Fn(Point3<f64>, Vector3<f64>) -> usize,
    /// A narrower feature may be missed.
    pub(crate) spacing: f64,
    /// How far an edge may be off, as a share of its block.
    pub(crate) accuracy: f64,
    /// The share of its block to which each point of an edge is found.
    pub(crate) resolution: f64,
}

/// The classes that a line meets, and where each gives way to the next.
#[derive(Clone)]
struct Scan {
    classes: Vec<usize>,
    edges: Vec<f64>,
}

/// A block, as lines of constant `running` parameter.
struct Lines<'a> {
    trimming: &'a Trimming<'a>,
    block: Block,
    running: usize,
    lengths: [f64; 2],
}

/// A range of the running parameter, with the classes across it and the series of the edges between them.
struct Strip {
    range: [f64; 2],
    classes: Vec<usize>,
    edges: Vec<Vec<f64>>,
}

impl Trimming<'_> {
    pub(crate) fn pieces(&self) -> Vec<Trimmed> {
        let (mut pending, mut pieces) = (vec![([[0.0, 1.0]; 2], 0)], Vec::new());
        while let Some((block, depth)) = pending.pop() {
            let lengths = [0, 1].map(|axis| self.length(block, axis));
            let lines = [1, 0].map(|running| Lines { trimming: self, block, running, lengths });
            let cuts = lines.iter().filter_map(|lines| Some((lines, lines.strips()?)));
            let count = |strips: &[Strip]| strips.iter().map(|strip| strip.classes.len()).sum::<usize>();
            if let Some((lines, strips)) = cuts.min_by_key(|(_, strips)| count(strips)) {
                for strip in &strips {
                    pieces.extend(lines.pieces(strip));
                }
            } else if depth == DEEPEST {
                let classes = vec![self.class_at(block.map(|[from, to]| from.midpoint(to)))];
                pieces.extend(lines[0].pieces(&Strip { range: block[1], classes, edges: Vec::new() }));
            } else {
                let axis = usize::from(lengths[1] > lengths[0]);
                pending.extend([0, 1].map(|end| {
                    let mut half = block;
                    half[axis][end] = block[axis][0].midpoint(block[axis][1]);
                    (half, depth + 1)
                }));
            }
        }
        pieces
    }

    /// About the longest line of `block` along `axis`.
    fn length(&self, block: Block, axis: usize) -> f64 {
        let point = |along: f64, across: f64| {
            let mut at = [across; 2];
            at[axis] = block[axis][0] + along * (block[axis][1] - block[axis][0]);
            self.patch.chart.point(at)
        };
        let line = |across| {
            (point(0.5, across) - point(0.0, across)).norm()
                + (point(1.0, across) - point(0.5, across)).norm()
        };
        let [from, to] = block[1 - axis];
        [from, from.midpoint(to), to].map(line).into_iter().fold(0.0, f64::max)
    }

    fn class_at(&self, parameters: [f64; 2]) -> usize {
        let frames = self.patch.chart.frames(parameters.map(Into::into));
        (self.class)(frames.position.lane(0).into(), frames.area().lane(0).normalize())
    }
}

impl Lines<'_> {
    /// The width along `axis` below which a piece is a sliver, and is left to its neighbour.
    fn sliver(&self, axis: usize) -> f64 {
        self.trimming.accuracy * (self.block[axis][1] - self.block[axis][0])
    }

    /// The width to which a change of class is bracketed along `axis`.
    fn bracket(&self, axis: usize) -> f64 {
        (self.trimming.resolution * (self.block[axis][1] - self.block[axis][0])).max(1e-14)
    }

    fn samples(&self, axis: usize) -> impl Iterator<Item = f64> + use<> {
        let (count, [from, to]) =
            (((self.lengths[axis] / self.trimming.spacing) as usize).max(FEWEST), self.block[axis]);
        // An irrational phase keeps them off edges at round numbers.
        let inner = (0..count).map(move |index| {
            from + (to - from) * (index as f64 + std::f64::consts::LOG2_E.fract()) / count as f64
        });
        [from + self.sliver(axis)].into_iter().chain(inner).chain([to - self.sliver(axis)])
    }

    /// The line `at` a running parameter. It is also sampled amid the runs of a line `nearby`, to follow them into a tip.
    fn scan(&self, at: f64, nearby: &[&Scan]) -> Scan {
        let class =
            |across: f64| self.trimming.class_at(if self.running == 0 { [at, across] } else { [across, at] });
        let middles = nearby.iter().flat_map(|scan| scan.edges.windows(2)).map(|run| run[0].midpoint(run[1]));
        let mut samples = Vec::from_iter(self.samples(1 - self.running).chain(middles));
        samples.sort_by(f64::total_cmp);
        let (mut scan, mut low) = (Scan { classes: vec![class(samples[0])], edges: Vec::new() }, samples[0]);
        for &sample in &samples[1..] {
            let wanted = class(sample);
            while let Some(&last) = scan.classes.last().filter(|&&last| last != wanted) {
                low =
                    bisect([low, sample], self.bracket(1 - self.running), |across| class(across) == last)[1];
                scan.classes.push(class(low));
                scan.edges.push(low);
            }
            low = sample;
        }
        scan
    }

    /// `None` if some edge is no fair graph over the running parameter.
    fn strips(&self) -> Option<Vec<Strip>> {
        let ([mut start, end], mut samples) = (self.block[self.running], self.samples(self.running));
        let mut low = samples.next()?;
        let (mut last, mut strips) = (self.scan(low, &[]), Vec::new());
        let mut first = last.clone();
        for sample in samples {
            loop {
                let next = self.scan(sample, &[&last]);
                if next.classes == last.classes {
                    (low, last) = (sample, next);
                    break;
                }
                let mut beyond = next;
                let [before, after] = bisect([low, sample], self.bracket(self.running), |at| {
                    let scan = self.scan(at, &[&last, &beyond]);
                    let is_alike = scan.classes == last.classes;
                    *(if is_alike { &mut last } else { &mut beyond }) = scan;
                    is_alike
                });
                let narrowest = 4.0 * self.sliver(self.running);
                if before - start > narrowest && end - after > narrowest {
                    strips.extend(self.fit([start, after], [&first, &last])?);
                    start = after;
                } else if before - start > narrowest {
                    strips.extend(self.fit([start, end], [&first, &last])?);
                    return Some(strips);
                }
                (low, first, last) = (after, beyond.clone(), beyond);
                if strips.len() > 4 * FEWEST {
                    return None;
                }
            }
        }
        strips.extend(self.fit([start, end], [&first, &last])?);
        Some(strips)
    }

    /// The strips that cover a `range` in which the classes stay, cut at the corners of its edges.
    fn fit(&self, [mut start, end]: [f64; 2], ends: [&Scan; 2]) -> Option<Vec<Strip>> {
        let mut strips: Vec<Strip> = Vec::new();
        while strips.len() <= MOST_CORNERS {
            let whole = self.smooth([start, end], ends);
            let (is_last, least) = (whole.is_some(), 0.01 * (end - start));
            let strip = whole.or_else(|| {
                self.smooth([start, start + least], ends)?;
                let fits = |until| self.smooth([start, until], ends).is_some();
                self.smooth([start, bisect([start + least, end], self.sliver(self.running), fits)[0]], ends)
            })?;
            let turns = |before: &Strip| {
                (0..strip.edges.len()).any(|edge| {
                    (self.slope(before, edge, 1.0) - self.slope(&strip, edge, -1.0)).abs() > CORNER
                })
            };
            if !strips.last().is_none_or(turns) {
                return None;
            }
            start = strip.range[1];
            strips.push(strip);
            if is_last {
                return Some(strips);
            }
        }
        None
    }

    /// The strip over `range`, if polynomials follow its edges.
    fn smooth(&self, range: [f64; 2], ends: [&Scan; 2]) -> Option<Strip> {
        let mut strip = Strip { range, classes: ends[0].classes.clone(), edges: Vec::new() };
        if ends[0].edges.is_empty() {
            return Some(strip);
        }
        let line = |x: f64| {
            let scan = self.scan(range[0] + (range[1] - range[0]) * 0.5 * (1.0 + x), &ends);
            (scan.classes == ends[0].classes).then_some(scan.edges)
        };
        let angle = |point: usize| PI * (point as f64 + 0.5) / TERMS as f64;
        let lines = (0..TERMS).map(|point| line(angle(point).cos())).collect::<Option<Vec<_>>>()?;
        // A corner can hide beyond the outermost points.
        let inner = 1.0 - (16.0 * self.sliver(self.running) / (range[1] - range[0])).min(0.5);
        let (checks, allowed) = ([-inner, inner].map(|x| (x, line(x))), self.sliver(1 - self.running));
        for edge in 0..ends[0].edges.len() {
            let coefficient = |degree: usize| {
                let terms = lines
                    .iter()
                    .enumerate()
                    .map(|(point, line)| line[edge] * (degree as f64 * angle(point)).cos());
                terms.sum::<f64>() * if degree == 0 { 1.0 } else { 2.0 } / TERMS as f64
            };
            let mut series = Vec::from_iter((0..TERMS).map(coefficient));
            let is_met = |(x, line): &(f64, Option<Vec<f64>>)| {
                let fitted: f64 = (0..)
                    .zip(&series)
                    .map(|(degree, term)| term * (f64::from(degree) * x.acos()).cos())
                    .sum();
                line.as_ref().is_none_or(|line| (line[edge] - fitted).abs() <= allowed)
            };
            if !checks.iter().all(is_met) || series[TERMS - 2].abs() + series[TERMS - 1].abs() > allowed {
                return None;
            }
            series.truncate(series.iter().rposition(|term| term.abs() > 1e-12).map_or(1, |last| last + 1));
            strip.edges.push(series);
        }
        let is_gentle = |edge| [-1.0, 1.0].iter().all(|&end| self.slope(&strip, edge, end).abs() <= STEEPEST);
        (0..strip.edges.len()).all(is_gentle).then_some(strip)
    }

    /// The slope of an `edge` in space, at the `end` -1 or 1 of its strip.
    fn slope(&self, strip: &Strip, edge: usize, end: f64) -> f64 {
        let terms = (0i32..)
            .zip(&strip.edges[edge])
            .map(|(degree, term)| term * f64::from(degree * degree) * end.powi(degree + 1));
        let speed = |axis: usize| self.lengths[axis] / (self.block[axis][1] - self.block[axis][0]);
        2.0 * terms.sum::<f64>() / (strip.range[1] - strip.range[0]) * speed(1 - self.running)
            / speed(self.running)
    }

    fn pieces(&self, strip: &Strip) -> Vec<Trimmed> {
        let (patch, running, [low, high]) = (self.trimming.patch, self.running, self.block[1 - self.running]);
        let flanks = [&[vec![low]], &strip.edges[..], &[vec![high]]].concat();
        let piece = |(pair, &class): (&[Vec<f64>], &usize)| {
            // The order of the flanks keeps the chart's orientation.
            let flanks = [1 - running, running].map(|flank| pair[flank].clone());
            let on_side =
                |axis: usize, at: &[f64]| (0..2).find(|&end| at == [end as f64]).map(|end| [axis, end]);
            let sides = [
                [0, 1].map(|end| on_side(1 - running, &flanks[end])),
                strip.range.map(|at| on_side(running, &[at])),
            ];
            if sides.as_flattened().iter().all(Option::is_some) {
                return (patch.clone(), class);
            }
            let curve = |flank: &Vec<f64>| {
                let mut series = Vec::from_iter(flank.iter().map(|&term| Vector2::ith(1 - running, term)));
                series.resize(series.len().max(2), Vector2::zeros());
                series[0][running] = strip.range[0].midpoint(strip.range[1]);
                series[1][running] = (strip.range[1] - strip.range[0]) / 2.0;
                series
            };
            let chart =
                Chart::Trimmed(patch.chart.clone().into(), Cell::new(1, flanks.each_ref().map(curve)));
            let beyond =
                sides.map(|ends| ends.map(|side| side.and_then(|[axis, end]| patch.beyond[axis][end])));
            let seams =
                sides.map(|ends| ends.map(|side| side.and_then(|[axis, end]| patch.seams[axis][end])));
            (Patch { chart, beyond, seams, ..*patch }, class)
        };
        flanks.windows(2).zip(&strip.classes).map(piece).collect()
    }
}
