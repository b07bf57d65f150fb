//! How a cluster is cut in two.

use super::bounds::Bounds;
use nalgebra::Point;

#[derive(Clone, Copy, Debug)]
pub(super) struct Member<const D: usize> {
    pub(super) position: Point<f64, D>,
    pub(super) reach: f64,
    /// Its place in the caller's list.
    pub(super) index: usize,
}

/// Members in two groups, of which the first has `below`.
pub(super) struct Cut<const D: usize> {
    pub(super) below: usize,
    pub(super) bounds: [Bounds<D>; 2],
}

pub(super) fn bounds_of<const D: usize>(members: &[Member<D>]) -> Bounds<D> {
    Bounds::around(members.iter().map(|member| member.position))
}

/// Sorts `members` to the two sides of a cut, unless all are on one.
///
/// It halves the longest side of their `bounds`. That would never part the two walls of a graded corner, and a grid on
/// both has the square of the points of one on either. So a curve is cut at a corner instead, if that makes flat boxes.
pub(super) fn cut<const D: usize>(members: &mut [Member<D>], bounds: &Bounds<D>) -> Option<Cut<D>> {
    if D == 2
        && !bounds.is_flat()
        && let Some(corner) = corner(members)
        && let Some(cut) = partition(members, |member| member.index <= corner)
        && cut.bounds.iter().all(Bounds::is_flat)
    {
        return Some(cut);
    }
    let axis = bounds.axes.row(bounds.half_sides.imax()).transpose();
    partition(members, |member| axis.dot(&(member.position - bounds.center)) < 0.0)
}

/// The index of the member in the plane that is farthest from the chord between the first and the last.
fn corner<const D: usize>(members: &[Member<D>]) -> Option<usize> {
    let first = members.iter().min_by_key(|member| member.index)?.position;
    let chord = members.iter().max_by_key(|member| member.index)?.position - first;
    let heights = members.iter().map(|member| {
        let arm = member.position - first;
        ((arm[0] * chord[1] - arm[1] * chord[0]).abs(), member.index)
    });
    heights.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
}

fn partition<const D: usize>(
    members: &mut [Member<D>],
    is_below: impl Fn(&Member<D>) -> bool,
) -> Option<Cut<D>> {
    let mut below = 0;
    for index in 0..members.len() {
        if is_below(&members[index]) {
            members.swap(index, below);
            below += 1;
        }
    }
    let (low, high) = members.split_at(below);
    (!low.is_empty() && !high.is_empty()).then(|| Cut { below, bounds: [low, high].map(bounds_of) })
}
