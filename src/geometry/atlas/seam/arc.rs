//! Short curves in the coordinates of one face.

use crate::geometry::Bounds;
use crate::geometry::atlas::chart::MAX_TERMS;
use crate::sorting::sort_by_number;
use nalgebra::{Point2, Vector2};
use std::f64::consts::PI;
use std::rc::Rc;

/// A curve is halved so many times at most for its series to converge.
const DEEPEST: usize = 10;

/// The samples between which a curve's direction is watched.
const SAMPLES: usize = 12;

/// A Chebyshev series on `[0, 1]`.
pub(in crate::geometry::atlas) type PlaneSeries = Vec<Vector2<f64>>;

/// What an arc is to its face.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::geometry::atlas) enum Role {
    /// Another surface meets the face there.
    Seam,
    /// The face ends there. At a crease, these are the components of the normal beyond it: along the face's own normal, and along
    /// the direction that leaves the face.
    Outline(Option<[f64; 2]>),
    /// A side of a block.
    Divider,
}

/// A gap of so many slacks between two arcs of one curve is closed.
const WIDEST_GAP: f64 = 32.0;

type Terms = Rc<[Vector2<f64>]>;

/// A curve whose direction stays between two multiples of 45°, so that both its coordinates are monotone.
#[derive(Clone, Debug)]
pub(in crate::geometry::atlas) struct PlaneArc {
    /// Unless it is straight, a series and the range of its argument.
    bend: Option<(Terms, [f64; 2])>,
    pub(super) ends: [Vector2<f64>; 2],
    pub(super) role: Role,
}

impl PlaneArc {
    pub(super) fn line(ends: [Vector2<f64>; 2], role: Role) -> Self {
        Self { bend: None, ends, role }
    }

    /// Appends the arcs that follow `position` from 0 to 1, well within the `slack`.
    pub(in crate::geometry::atlas) fn follow(
        position: &dyn Fn(f64) -> Vector2<f64>,
        (slack, role): (f64, Role),
        arcs: &mut Vec<Self>,
    ) {
        let (accuracy, mut pending) = (1e-3 * slack, vec![([0.0, 1.0], 0)]);
        while let Some(([from, to], depth)) = pending.pop() {
            let (series, tail) = fit(&|t| position(from + t * (to - from)), 1e-3 * accuracy);
            // A curve that runs along the edge of a patch has kinks of the order of the slack.
            if tail > if depth < 2 { accuracy } else { slack } && depth < DEEPEST {
                let middle = from.midpoint(to);
                pending.extend([([middle, to], depth + 1), ([from, middle], depth + 1)]);
                continue;
            }
            let ends = [0.0, 1.0].map(|t| jet(&series, t)[0]);
            let (chord, bulge) = (ends[1] - ends[0], 0.1 * slack);
            if series[1..].iter().map(|term| term.perp(&chord).abs()).sum::<f64>() <= bulge * chord.norm() {
                arcs.push(Self::line(ends, role));
            } else {
                Self { bend: Some((series.into(), [0.0, 1.0])), ends, role }.append_octants(arcs);
            }
        }
    }

    /// Lengthens those of some `arcs` that stop just short of the next. A curve is found in pieces, and the shortest are lost.
    pub(super) fn close_gaps(arcs: &mut [Self], slack: f64) {
        let mut ends = Vec::from_iter(
            (0..arcs.len()).flat_map(|arc| [0, 1].map(|end| (arcs[arc].ends[end].sum(), arc, end))),
        );
        sort_by_number(&mut ends, &|own| own.0);
        let widest = WIDEST_GAP * slack;
        for &(place, arc, end) in &ends {
            let first = ends.partition_point(|other| other.0 < place - 2.0 * widest);
            let near = ends[first..].iter().take_while(|other| other.0 <= place + 2.0 * widest);
            let steps = near
                .filter(|other| other.1 != arc)
                .map(|other| arcs[other.1].ends[other.2] - arcs[arc].ends[end]);
            let Some(step) = steps.min_by(|a, b| a.norm().total_cmp(&b.norm())) else { continue };
            let (own, t, onward) = (&arcs[arc], end as f64, 2.0 * end as f64 - 1.0);
            let velocity = (own.at(t) - own.at(t - 1e-3 * onward)) * 1e3;
            let share = step.dot(&velocity) / velocity.norm_squared();
            if (0.5 * slack..widest).contains(&step.norm())
                && (0.0..1.0).contains(&share)
                && (step - velocity * share).norm() <= slack
            {
                let mut range = [0.0, 1.0];
                range[end] += onward * share;
                arcs[arc] = own.part(range);
            }
        }
    }

    /// Appends its parts between the places where its direction passes a multiple of 45°.
    fn append_octants(&self, arcs: &mut Vec<Self>) {
        let mut breaks = vec![0.0, 1.0];
        for normal in [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, -1.0]].map(Vector2::from) {
            let lean = |t: f64| self.direction(t).dot(&normal);
            for step in 0..SAMPLES {
                let range = [step, step + 1].map(|end| end as f64 / SAMPLES as f64);
                if (lean(range[0]) < 0.0) != (lean(range[1]) < 0.0) {
                    breaks.extend(Some(root(&lean, range)).filter(|t| (1e-6..1.0 - 1e-6).contains(t)));
                }
            }
        }
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        arcs.extend(breaks.windows(2).map(|range| self.part([range[0], range[1]])));
    }

    pub(super) fn is_straight(&self) -> bool {
        self.bend.is_none()
    }

    pub(super) fn at(&self, t: f64) -> Vector2<f64> {
        match &self.bend {
            _ if t == 0.0 || t == 1.0 => self.ends[t as usize],
            Some((series, [from, to])) => jet(series, from + t * (to - from))[0],
            None => self.ends[0].lerp(&self.ends[1], t),
        }
    }

    /// The unit tangent, or zero if it is a point.
    pub(super) fn direction(&self, t: f64) -> Vector2<f64> {
        let tangent = match &self.bend {
            Some((series, [from, to])) => jet(series, from + t * (to - from))[1] * (to - from),
            None => self.ends[1] - self.ends[0],
        };
        tangent.try_normalize(0.0).unwrap_or_default()
    }

    /// Positive where it turns left.
    pub(super) fn curvature(&self, t: f64) -> f64 {
        let Some((series, [from, to])) = &self.bend else { return 0.0 };
        let [[before, first], [after, second]] =
            [-1e-5, 1e-5].map(|step| jet(series, from + t * (to - from) + step));
        first.normalize().perp(&second.normalize()) / (after - before).norm() * (to - from).signum()
    }

    /// Its part over a `range`, which may run backwards.
    pub(super) fn part(&self, range: [f64; 2]) -> Self {
        let narrowed = |(series, [from, to]): &(Terms, [f64; 2])| {
            (series.clone(), range.map(|t| from + t * (to - from)))
        };
        Self { bend: self.bend.as_ref().map(narrowed), ends: range.map(|t| self.at(t)), role: self.role }
    }

    pub(super) fn bounds(&self) -> Bounds<2> {
        Bounds::around(self.ends.map(Point2::from))
    }

    /// The argument at which its coordinate along `axis` has this `value`, or else the nearer end.
    pub(super) fn reaching(&self, axis: usize, value: f64) -> f64 {
        root(&|t| self.at(t)[axis] - value, [0.0, 1.0])
    }

    pub(super) fn distance(&self, point: Vector2<f64>) -> f64 {
        let foot = root(&|t| (self.at(t) - point).dot(&self.direction(t)), [0.0, 1.0]);
        (self.at(foot) - point).norm()
    }

    /// Appends chords that stay within `sag` of it.
    pub(super) fn append_chords(&self, sag: f64, chords: &mut Vec<Self>) {
        let bulge = (self.at(0.5) - self.ends[0]).perp(&(self.ends[1] - self.ends[0]).normalize()).abs();
        let count = (bulge / sag).sqrt().ceil().max(1.0);
        let chord = |step: usize| [step, step + 1].map(|end| self.at(end as f64 / count));
        chords.extend((0..count as usize).map(|step| Self::line(chord(step), self.role)));
    }
}

/// The series that interpolates `position` without asking for its ends, and the size of its last terms. Those that are
/// `negligible` are left out.
pub(in crate::geometry::atlas) fn fit(
    position: &dyn Fn(f64) -> Vector2<f64>,
    negligible: f64,
) -> (PlaneSeries, f64) {
    let angles: [f64; MAX_TERMS] = std::array::from_fn(|point| PI * (point as f64 + 0.5) / MAX_TERMS as f64);
    let mut series = vec![Vector2::zeros(); MAX_TERMS];
    for x in angles.map(f64::cos) {
        let (value, mut before, mut last) = (position(0.5 + 0.5 * x) * (2.0 / MAX_TERMS as f64), x, 1.0);
        for term in &mut series {
            *term += value * last;
            (before, last) = (last, 2.0 * x * last - before);
        }
    }
    series[0] *= 0.5;
    let tail = series[MAX_TERMS - 2].norm() + series[MAX_TERMS - 1].norm();
    series
        .truncate(series.iter().rposition(|term| term.norm() > negligible).map_or(2, |last| last.max(1) + 1));
    (series, tail)
}

/// The value of a `series` and its derivative.
pub(in crate::geometry::atlas) fn jet(series: &[Vector2<f64>], t: f64) -> [Vector2<f64>; 2] {
    let (x, mut sums) = (2.0 * t - 1.0, [Vector2::zeros(); 2]);
    let (mut before, mut last) = ([x, 2.0], [1.0, 0.0]);
    for term in series {
        sums = [sums[0] + term * last[0], sums[1] + term * last[1]];
        (before, last) =
            (last, [2.0 * x * last[0] - before[0], 2.0 * x * last[1] + 4.0 * last[0] - before[1]]);
    }
    sums
}

/// Where `function` changes its sign within a `range`, by the Illinois method. If it does not, the end at which it is nearer to zero.
pub(super) fn root(function: &dyn Fn(f64) -> f64, range: [f64; 2]) -> f64 {
    let [mut kept, mut last] = range.map(|end| (end, function(end)));
    if kept.1 == 0.0 || last.1 == 0.0 || (kept.1 < 0.0) == (last.1 < 0.0) {
        return if kept.1.abs() <= last.1.abs() { kept.0 } else { last.0 };
    }
    for _ in 0..100 {
        let step = (kept.0 - last.0) * (last.1 / (last.1 - kept.1));
        if step.abs() <= 4.0 * f64::EPSILON || step.is_nan() {
            break;
        }
        let next = (last.0 + step, function(last.0 + step));
        kept = if (next.1 < 0.0) == (last.1 < 0.0) { (kept.0, 0.5 * kept.1) } else { last };
        last = next;
    }
    last.0
}
