//! A curve cut into nearly straight arcs, for questions about the true curve.
//!
//! An arc over a parameter interval of width `h` strays from its chord by at most `h²/8` times the greatest
//! acceleration across the chord. A question is first put to the chords. Where the answer is within that
//! thickness of changing, the arcs are halved, which quarters it.

use super::{Curve, Jet, Piece};
use crate::geometry::error::coordinates;
use crate::geometry::foot::{Foot, spread};
use crate::geometry::hierarchy::{Hierarchy, stop_at};
use crate::geometry::segment::{Segment, least};
use crate::geometry::{Bounds, ShapeError};
use crate::polynomial::bisect;
use nalgebra::{Point2, Vector2};
use robust::{Coord, orient2d};

/// The most that the velocity may change along an arc, relative to itself. It bounds the turn, in radians.
const GREATEST_TURN: f64 = 0.5;
/// An arc that still turns too much on a parameter interval this narrow holds a cusp.
const NARROWEST: f64 = 1e-11;
/// Curves that meet at a smaller angle only touch.
const GRAZING: f64 = 1e-6;
/// Accelerations are sampled at an arc's ends and middle. That is exact for a cubic; this covers the others.
const SAFETY: f64 = 1.25;

/// A curve in place, ready for searches.
pub(in crate::geometry) struct Arcs {
    curve: Curve,
    /// In order around the curve. Each one starts with the bits that the one before ends with.
    arcs: Vec<Arc>,
    tree: Hierarchy<2>,
}

#[derive(Clone, Copy)]
struct Arc {
    piece: usize,
    range: [f64; 2],
    chord: Segment<2>,
    thickness: f64,
    /// A bound on the change in velocity along the arc, relative to the velocity.
    turn: f64,
}

impl Arcs {
    pub(in crate::geometry) fn new(curve: &Curve) -> Result<Self, ShapeError> {
        Self::over(curve, 0..curve.piece_count(), [0.0, 1.0])
    }

    /// Those over a `range` of the parameter on one `piece`.
    pub(in crate::geometry) fn of_span(
        curve: &Curve,
        piece: usize,
        range: [f64; 2],
    ) -> Result<Self, ShapeError> {
        Self::over(curve, piece..piece + 1, range)
    }

    fn over(curve: &Curve, pieces: std::ops::Range<usize>, [from, to]: [f64; 2]) -> Result<Self, ShapeError> {
        let (mut arcs, mut pending) = (Vec::new(), Vec::new());
        for (index, piece) in pieces.map(|index| (index, curve.piece(index))) {
            let point = |t: f64| match t {
                0.0 => piece.start(),
                1.0 => piece.end(),
                _ => piece.at(t).position,
            };
            let mut breaks = Vec::from_iter(piece.breaks().into_iter().map(|at| at.clamp(from, to)));
            breaks.dedup_by(|later, earlier| *later - *earlier < NARROWEST.min(0.1 * (to - from)));
            for ends in breaks.windows(2) {
                let whole = Arc::new(
                    &piece,
                    index,
                    [ends[0], ends[1]],
                    Segment { from: point(ends[0]), to: point(ends[1]) },
                );
                // Three samples say too little about the whole of a fitted polynomial.
                let is_cubic = piece.degree().is_some_and(|degree| degree <= 3);
                pending.push(if is_cubic { whole } else { Arc { turn: f64::INFINITY, ..whole } });
                while let Some(arc) = pending.pop() {
                    if arc.turn <= GREATEST_TURN {
                        arcs.push(arc);
                    } else if arc.range[1] - arc.range[0] > NARROWEST {
                        pending.extend([1, 0].map(|side| arc.half(curve, side)));
                    } else {
                        return Err(ShapeError::Cusp { at: coordinates(arc.chord.from) });
                    }
                }
            }
        }
        let boxes: Vec<_> = arcs
            .iter()
            .map(|arc| Bounds::around([arc.chord.from, arc.chord.to]).grown(arc.thickness))
            .collect();
        Ok(Self { curve: curve.clone(), arcs, tree: Hierarchy::new(&boxes) })
    }

    pub(in crate::geometry) fn curve(&self) -> &Curve {
        &self.curve
    }

    pub(in crate::geometry) fn bounds(&self) -> Bounds<2> {
        self.tree.bounds()
    }

    /// Whether `point`, which is not on the curve, is inside it.
    pub(in crate::geometry) fn encloses(&self, point: Point2<f64>) -> bool {
        self.tree.is_crossed_oddly(point, |arc| self.crosses_oddly(&self.arcs[arc], point))
    }

    /// An arc and its chord are crossed alike by a ray from a point that is not between them.
    fn crosses_oddly(&self, arc: &Arc, point: Point2<f64>) -> bool {
        if arc.chord.distance(point) < arc.thickness && arc.range[1] - arc.range[0] > NARROWEST {
            return self.crosses_oddly(&arc.half(&self.curve, 0), point)
                ^ self.crosses_oddly(&arc.half(&self.curve, 1), point);
        }
        let [from, to, point] =
            [arc.chord.from, arc.chord.to, point].map(|point| Coord { x: point.x, y: point.y });
        let rises = to.y > point.y;
        (from.y > point.y) != rises && (orient2d(from, to, point) > 0.0) == rises
    }

    pub(in crate::geometry) fn closest(&self, point: Point2<f64>, at_most: f64) -> Option<Foot<2>> {
        let (piece, parameter) = self.tree.nearest(point, at_most, |arc, best| {
            let arc = &self.arcs[arc];
            let to_chord = arc.chord.distance(point);
            (to_chord - arc.thickness <= best).then(|| {
                let (distance, parameter) = arc.closest(&self.curve.piece(arc.piece), point, to_chord);
                (distance, (arc.piece, parameter))
            })
        })?;
        Some(self.foot(piece, parameter))
    }

    /// The middles of up to `count` arcs, spread along the curve.
    pub(in crate::geometry) fn samples(&self, count: usize) -> Vec<Foot<2>> {
        let chosen = spread(self.arcs.iter().map(|arc| arc.chord.vector().norm()), count);
        chosen.map(|arc| self.foot(self.arcs[arc].piece, self.arcs[arc].middle())).collect()
    }

    pub(in crate::geometry) fn any_point(&self) -> Point2<f64> {
        self.arcs[0].chord.from
    }

    pub(in crate::geometry) fn foot(&self, element: usize, parameter: f64) -> Foot<2> {
        let Jet { position, velocity, .. } = self.curve.piece(element).at(parameter);
        Foot {
            element,
            parameter,
            point: position,
            normal: Vector2::new(velocity.y, -velocity.x).normalize(),
        }
    }

    /// A point at which the curves cross, or come within about `tolerance`.
    pub(in crate::geometry) fn contact(&self, other: &Self, tolerance: f64) -> Option<Point2<f64>> {
        self.tree.pairs_with(&other.tree, tolerance, |a, b| {
            stop_at(self.arc_contact(&self.arcs[a], other, &other.arcs[b], tolerance))
        })
    }

    /// A point at which the curve crosses itself, or comes back within about `tolerance`.
    pub(in crate::geometry) fn self_contact(&self, tolerance: f64) -> Option<Point2<f64>> {
        // An ellipse has no path, and never does.
        self.curve.path()?;
        let (count, is_closed) = (self.arcs.len(), !self.curve.is_sheet());
        if count == 3 && is_closed && self.curve.is_polygon() {
            let is_flat =
                |i: &usize| self.arcs[(i + 1) % 3].chord.distance(self.arcs[*i].chord.from) <= tolerance;
            return (0..3).find(is_flat).map(|i| self.arcs[i].chord.from);
        }
        let is_folded = |pair: &&[Arc]| {
            let gap =
                pair[0].chord.distance(pair[1].chord.to).min(pair[1].chord.distance(pair[0].chord.from));
            gap <= tolerance
                && pair[0].thickness + pair[1].thickness == 0.0
                && pair[0].chord.vector().dot(&pair[1].chord.vector()) < 0.0
        };
        if let Some(pair) = self.arcs.windows(2).filter(|_| !is_closed).find(is_folded) {
            return Some(pair[0].chord.to);
        }
        // Smooth neighbours turn too little to meet again. A side that doubles back lays its end on the one
        // before, and the next side starts there.
        self.tree.pairs(tolerance, |a, b| {
            let follows = |first: usize, second: usize| {
                first + 1 == second || (is_closed && first + 1 == second + count)
            };
            let [a, b] = if follows(b, a) { [b, a] } else { [a, b] };
            stop_at(match follows(a, b) {
                true => self.contact_past_corner([self.arcs[a], self.arcs[b]], tolerance),
                false => self.arc_contact(&self.arcs[a], self, &self.arcs[b], tolerance),
            })
        })
    }

    /// Where a curved arc that ends at a corner meets the one that starts there again. Close to the corner they would only seem to.
    fn contact_past_corner(&self, [mut before, mut after]: [Arc; 2], tolerance: f64) -> Option<Point2<f64>> {
        const HALVINGS: usize = 6;
        let is_sharp = before.chord.vector().dot(&after.chord.vector()) < 0.0;
        for _ in 0..if is_sharp && before.thickness + after.thickness > 0.0 { HALVINGS } else { 0 } {
            // The longer one loses its far half.
            let is_before = before.chord.vector().norm() > after.chord.vector().norm();
            let (longer, other) = if is_before { (&mut before, after) } else { (&mut after, before) };
            let far = longer.half(&self.curve, usize::from(!is_before));
            if let found @ Some(_) = self.arc_contact(&far, self, &other, tolerance) {
                return found;
            }
            *longer = longer.half(&self.curve, usize::from(is_before));
        }
        None
    }

    /// The places on this curve at which `other` crosses it, touches it, joins it or leaves it. Closer than `tolerance` is on it, and
    /// a corner or a tangent may miss by the `slack`.
    pub(in crate::geometry) fn junctions(&self, other: &Self, [tolerance, slack]: [f64; 2]) -> Vec<Foot<2>> {
        let (mut points, mut near) = (Vec::new(), Vec::new());
        self.tree.pairs_with::<()>(&other.tree, slack, |a, b| {
            self.arc_crossings(&self.arcs[a], other, &other.arcs[b], tolerance, &mut points);
            near.extend(self.arc_tangency(&self.arcs[a], other, &other.arcs[b]));
            std::ops::ControlFlow::Continue(())
        });
        let sides = other.curve.pieces().filter(|_| !other.curve.is_smooth());
        near.extend(sides.flat_map(|side| [side.start(), side.end()]));
        let mut feet = Vec::from_iter(points.into_iter().filter_map(|point| self.closest(point, slack)));
        for foot in near.into_iter().filter_map(|point| self.closest(point, slack)) {
            feet.extend(feet.iter().all(|known| (known.point - foot.point).norm() > slack).then_some(foot));
        }
        feet
    }

    /// The point of `theirs` at which the two arcs are parallel, if they bend apart from there.
    fn arc_tangency(&self, own: &Arc, other: &Self, theirs: &Arc) -> Option<Point2<f64>> {
        let (piece, their_piece) = (self.curve.piece(own.piece), other.curve.piece(theirs.piece));
        let facing = |t: f64| {
            let jet = piece.at(t);
            let foot = their_piece
                .at(theirs.closest(&their_piece, jet.position, theirs.chord.distance(jet.position)).1);
            (jet.velocity.normalize().perp(&foot.velocity.normalize()), foot.position)
        };
        let [first, last] = own.range.map(|t| facing(t).0);
        let is_unlike = (first - last).abs() > 1e3 * GRAZING && first * last <= GRAZING * GRAZING;
        let [at, _] =
            is_unlike.then(|| bisect(own.range, 1e-14, |t| (facing(t).0 < 0.0) == (first < last)))?;
        // Where two arcs end side by side, their normals pass each other too.
        let is_tangent = |(sine, foot): &(f64, Point2<f64>)| {
            sine.abs() < GRAZING
                && (foot - piece.at(at).position).dot(&piece.at(at).velocity.normalize()).abs() < 1e-9
        };
        Some(facing(at)).filter(is_tangent).map(|(_, foot)| foot)
    }

    /// Halves two arcs until their chords are clearly apart, or as good as the arcs. Those that coincide do not cross.
    fn arc_crossings(
        &self,
        own: &Arc,
        other: &Self,
        theirs: &Arc,
        tolerance: f64,
        found: &mut Vec<Point2<f64>>,
    ) {
        let ((distance, point), doubt) =
            (own.chord.approach(&theirs.chord), own.thickness + theirs.thickness);
        let lies_on_other = |fraction: f64| {
            let at = self.curve.piece(own.piece).at(own.range[0] + fraction * (own.range[1] - own.range[0]));
            other.closest(at.position, tolerance).is_some()
        };
        if distance - doubt > tolerance {
            return;
        }
        let [along, across] = [own, theirs].map(|arc| arc.chord.vector().normalize());
        if doubt <= 1e-6 * tolerance {
            found.extend((along.perp(&across).abs() > GRAZING).then_some(point));
        } else if own.thickness < theirs.thickness {
            other.arc_crossings(theirs, self, own, tolerance, found);
        } else if ![0.0, 0.382, 1.0].into_iter().all(lies_on_other) {
            (0..2).for_each(|side| {
                self.arc_crossings(&own.half(&self.curve, side), other, theirs, tolerance, found)
            });
        }
    }

    fn arc_contact(&self, own: &Arc, other: &Self, theirs: &Arc, tolerance: f64) -> Option<Point2<f64>> {
        let (distance, point) = own.chord.approach(&theirs.chord);
        let doubt = own.thickness + theirs.thickness;
        if distance - doubt > tolerance {
            None
        } else if doubt <= tolerance / 2.0 {
            Some(point)
        } else if own.thickness >= theirs.thickness {
            (0..2).find_map(|side| self.arc_contact(&own.half(&self.curve, side), other, theirs, tolerance))
        } else {
            other.arc_contact(theirs, self, own, tolerance)
        }
    }
}

impl Arc {
    fn new(piece: &Piece, index: usize, range: [f64; 2], chord: Segment<2>) -> Self {
        let mut arc = Self { piece: index, range, chord, thickness: 0.0, turn: 0.0 };
        if !piece.is_straight() {
            let width = range[1] - range[0];
            let jets = [range[0], arc.middle(), range[1]].map(|t| piece.at(t));
            let greatest = |size: &dyn Fn(Vector2<f64>) -> f64| {
                jets.iter().map(|jet| size(jet.acceleration)).fold(0.0, f64::max)
            };
            let direction = piece.chord(range[0], width).normalize();
            arc.thickness =
                SAFETY * greatest(&|acceleration| acceleration.perp(&direction).abs()) * width * width / 8.0;
            arc.turn = greatest(&|acceleration| acceleration.norm()) * width / jets[1].velocity.norm();
        }
        arc
    }

    fn middle(&self) -> f64 {
        self.range[0].midpoint(self.range[1])
    }

    fn half(&self, curve: &Curve, side: usize) -> Self {
        let piece = curve.piece(self.piece);
        let (mut range, mut ends) = (self.range, [self.chord.from, self.chord.to]);
        range[1 - side] = self.middle();
        ends[1 - side] = piece.at(self.middle()).position;
        Self::new(&piece, self.piece, range, Segment { from: ends[0], to: ends[1] })
    }

    /// The distance from `point`, which is `to_chord` from the chord, and the parameter that has it.
    fn closest(&self, piece: &Piece, point: Point2<f64>, to_chord: f64) -> (f64, f64) {
        let [start, end] = self.range;
        if piece.is_straight() {
            return (to_chord, start + (end - start) * self.chord.fraction(point));
        }
        // Well within the radius of curvature the distance has one minimum. Farther off it may have several.
        let length = self.chord.vector().norm();
        let parts: u32 = if (to_chord + length) * self.turn < 0.75 * length { 1 } else { 6 };
        let cut = |part: u32| start + (end - start) * f64::from(part) / f64::from(parts);
        let minima = (0..parts).map(|part| descend(piece, point, [cut(part), cut(part + 1)]));
        least(minima.map(|t| ((piece.at(t).position - point).norm(), t)))
    }
}

/// The parameter in a bracket at which the distance from `point` is least, by Newton's method kept inside it.
fn descend(piece: &Piece, point: Point2<f64>, [mut low, mut high]: [f64; 2]) -> f64 {
    let slope_and_bend = |t: f64| {
        let Jet { position, velocity, acceleration } = piece.at(t);
        ((position - point).dot(&velocity), velocity.norm_squared() + (position - point).dot(&acceleration))
    };
    let (first, last) = (slope_and_bend(low).0, slope_and_bend(high).0);
    if first >= 0.0 || last <= 0.0 {
        return if first >= 0.0 { low } else { high };
    }
    // Convergence is quadratic, so the step after one this small would be rounding error.
    let small = 1e-9 * (high - low);
    let mut t = low + (high - low) * first / (first - last);
    for _ in 0..60 {
        let (slope, bend) = slope_and_bend(t);
        *(if slope < 0.0 { &mut low } else { &mut high }) = t;
        let next = t - slope / bend;
        if (next - t).abs() <= small {
            return next.clamp(low, high);
        }
        t = if low < next && next < high { next } else { low.midpoint(high) };
    }
    t
}
