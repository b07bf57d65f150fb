//! Cuts triangles where others cross or touch them, so that each side of a piece faces one region of space.
//!
//! Lengths below a *slack* do not count. So faces that are meant to touch, or to lie in one plane, do so however they
//! were rounded. The pieces of different triangles are not made to share their corners.

use super::faces::crossing_budget;
use super::polygon::Polygon;
use super::{Body, Triangle};
use crate::geometry::Bounds;
use crate::geometry::hierarchy::Hierarchy;
use crate::geometry::segment::Segment;
use nalgebra::Vector3;
use std::collections::HashMap;
use std::ops::ControlFlow;

/// A contact counts from this many slacks long. Triangles that share only a corner have shorter ones.
const SHORTEST: f64 = 4.0;

/// A piece with more contacts than this is halved first, since cuts along them all would run across it as slivers.
const CROWD: usize = 12;

/// The most contacts, and the most pieces that cutting adds. A tangle of `n` triangles has `n³`.
const MOST_CUTS: usize = 400_000;

/// The pieces of a body's triangles. No two overlap in one plane.
pub(super) struct Cutting {
    pub(super) pieces: Vec<Polygon>,
    /// For each piece, its triangle.
    pub(super) sources: Vec<usize>,
    /// For each triangle, whether any but its neighbours meet it.
    pub(super) is_met: Vec<bool>,
    /// How many triangles were cut.
    pub(super) count: usize,
    /// False if a limit on the work left some contacts uncut.
    pub(super) is_complete: bool,
}

/// What meets one triangle.
#[derive(Default)]
struct Contacts {
    lines: Vec<Segment<3>>,
    /// Earlier triangles that overlap it in its plane, and keep what the two share.
    covers: Vec<usize>,
}

impl Cutting {
    pub(super) fn new(body: &Body, slack: f64) -> Self {
        let triangles =
            Vec::from_iter((0..body.triangles.len()).map(|face| Triangle(body.corners(face)).into()));
        let (contacts, is_complete) = contacts(body, &triangles, slack);
        let is_met = (0..triangles.len()).map(|face| contacts.contains_key(&face)).collect();
        let mut cutting = Self { pieces: Vec::new(), sources: Vec::new(), is_met, count: 0, is_complete };
        for (face, triangle) in triangles.iter().enumerate() {
            let has_room = cutting.pieces.len() < face + MOST_CUTS;
            cutting.is_complete &= has_room;
            match contacts.get(&face).filter(|_| has_room) {
                Some(Contacts { lines, covers }) => {
                    let pieces = divide(triangle, lines, slack);
                    cutting.count += usize::from(pieces.len() > 1);
                    let is_bare = |piece: &Polygon| {
                        let middle = piece.middle();
                        covers
                            .iter()
                            .all(|&cover| triangles[cover].depth(middle) < -f64::EPSILON.sqrt() * slack)
                    };
                    cutting.pieces.extend(pieces.into_iter().filter(is_bare));
                }
                None => cutting.pieces.push(triangle.clone()),
            }
            cutting.sources.resize(cutting.pieces.len(), face);
        }
        cutting
    }
}

/// The contacts of each triangle that has any, and whether the search for them was finished.
fn contacts(body: &Body, triangles: &[Polygon], slack: f64) -> (HashMap<usize, Contacts>, bool) {
    let (mut all, mut budget, mut count) =
        (HashMap::<usize, Contacts>::new(), crossing_budget(triangles.len()), 0);
    let areas = Vec::from_iter(triangles.iter().map(Polygon::area));
    let tree = Hierarchy::new(&Vec::from_iter(triangles.iter().map(Polygon::bounds)));
    let stop = tree.pairs(slack, |a, b| {
        let [smaller, larger] =
            if areas[a] < areas[b] { [a, b] } else { [b, a] }.map(|face| &triangles[face]);
        if smaller.corners.iter().all(|&corner| larger.height(corner).abs() <= slack) {
            if !(is_beside(smaller, larger, slack) || is_beside(larger, smaller, slack)) {
                all.entry(a.min(b)).or_default();
                let later = all.entry(a.max(b)).or_default();
                later.covers.push(a.min(b));
                later.lines.extend(triangles[a.min(b)].sides());
                count += 1;
            }
        } else if !body.neighbours[a].contains(&(b as u32)) {
            for (own, other) in [(a, b), (b, a)] {
                for line in traces(&triangles[own], &triangles[other], slack) {
                    all.entry(own).or_default().lines.push(line);
                    count += 1;
                }
            }
        }
        budget -= 1;
        if budget > 0 && count < MOST_CUTS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    (all, stop.is_none())
}

/// Whether a side of `own` parts it from `other`, which is in its plane.
fn is_beside(own: &Polygon, other: &Polygon, slack: f64) -> bool {
    own.sides().any(|side| other.corners.iter().copied().map(own.left_of(&side)).all(|depth| depth <= slack))
}

/// The lines on `own` along which `other` passes through it, or stands on it.
fn traces(own: &Polygon, other: &Polygon, slack: f64) -> impl Iterator<Item = Segment<3>> {
    let heights = |side: &Segment<3>| [side.from, side.to].map(|end| own.height(end));
    let standing = other.sides().filter(move |side| heights(side).iter().all(|height| height.abs() <= slack));
    standing.chain(own.crossing(other)).filter_map(move |line| within(own, &line, slack))
}

fn within(polygon: &Polygon, line: &Segment<3>, slack: f64) -> Option<Segment<3>> {
    polygon.clip(line, slack).filter(|line| line.vector().norm() > SHORTEST * slack)
}

/// Pieces of `triangle` that none of `lines` passes through.
fn divide(triangle: &Polygon, lines: &[Segment<3>], slack: f64) -> Vec<Polygon> {
    let with_lines = |piece: Polygon, lines: &[Segment<3>]| {
        let own = lines.iter().filter_map(|line| within(&piece, line, slack));
        let own = Vec::from_iter(
            own.filter(|line| piece.clip(line, -slack).is_some() && piece.straddles(line, slack)),
        );
        (piece, own)
    };
    let (mut pending, mut pieces) = (vec![with_lines(triangle.clone(), lines)], Vec::new());
    while let Some((piece, mut lines)) = pending.pop() {
        let parts = |line: &Segment<3>, lines: &[Segment<3>]| {
            piece.split(line, slack).map(|part| with_lines(part, lines))
        };
        let halves = (lines.len() > CROWD).then(|| median(&lines, &piece.normal));
        let halves = halves.filter(|line| piece.straddles(line, slack)).map(|line| parts(&line, &lines));
        let longest =
            (0..lines.len()).max_by(|&a, &b| lines[a].vector().norm().total_cmp(&lines[b].vector().norm()));
        match (halves, longest) {
            (Some(halves), _) if halves.iter().all(|(_, own)| 4 * own.len() < 3 * lines.len()) => {
                pending.extend(halves)
            }
            (_, Some(longest)) => pending.extend(parts(&lines.swap_remove(longest), &lines)),
            (_, None) => pieces.push(piece),
        }
    }
    pieces
}

/// A line across the longest extent of `lines` that has half of them to each side. It passes through an end of one,
/// so as to add no corner there.
fn median(lines: &[Segment<3>], normal: &Vector3<f64>) -> Segment<3> {
    let mut ends = Vec::from_iter(lines.iter().map(|line| line.from));
    let axis = Bounds::around(ends.iter().copied()).sides().imax();
    let from = *ends.select_nth_unstable_by(lines.len() / 2, |a, b| a[axis].total_cmp(&b[axis])).1;
    Segment { from, to: from + normal.cross(&Vector3::ith(axis, lines[0].vector().norm())) }
}
