//! The faces of several bodies: which are near a point, and which meet along an edge.

use super::face::{Face, Rim};
use super::inner::shrink_ball;
use crate::geometry::{Bounds, Hierarchy};
use crate::sorting::sort_by_number;
use nalgebra::{Point, SVector};
use std::f64::consts::TAU;

/// Faces are first looked for within this share of their slack from an edge, and then so many times farther at each try.
const FIRST_REACH: f64 = 1e-2;
const GROWTH: f64 = 8.0;

/// An edge that must have a neighbour is searched this far beyond its slack. Curves that touch at a small angle cut each other at
/// slightly different places.
const FARTHEST: f64 = 1e-4;

/// Faces that part by a smaller angle may be in either order.
const TANGENT: f64 = 0.02;

/// For each face that parts two regions, what is outside its body and what is inside. Zero stands for a solid.
pub(crate) type Labels<'a> = dyn Fn(usize) -> Option<[f64; 2]> + Sync + 'a;

#[derive(Clone)]
pub(crate) struct Tiling<const D: usize> {
    pub(crate) faces: Vec<Face<D>>,
    tree: Hierarchy<D>,
}

/// The point of a face that is closest to some other.
#[derive(Clone, Copy)]
pub(crate) struct OnFace<const D: usize> {
    pub(crate) face: usize,
    pub(crate) point: Point<f64, D>,
    /// The side from which it is seen: 0 outside its body, and 1 inside.
    pub(crate) side: usize,
    /// Towards that side.
    pub(crate) normal: SVector<f64, D>,
}

/// A face that is met on the way round an edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbour {
    pub(crate) face: usize,
    /// From the face at which the way starts.
    pub(crate) angle: f64,
    /// The one of its sides that is met first.
    pub(crate) side: usize,
}

impl<const D: usize> Tiling<D> {
    pub(crate) fn new(faces: Vec<Face<D>>) -> Self {
        Self { tree: Hierarchy::new(&Vec::from_iter(faces.iter().map(Face::bounds))), faces }
    }

    pub(super) fn bounds(&self) -> Bounds<D> {
        self.tree.bounds()
    }

    /// The closest point of the faces that are `wanted`, if one is within about `at_most`. On an edge it is that of the face whose
    /// normal is most nearly in line with `point`, since that one tells the side.
    pub(crate) fn closest(
        &self,
        point: Point<f64, D>,
        at_most: f64,
        wanted: &dyn Fn(usize) -> bool,
    ) -> Option<OnFace<D>> {
        self.tree.nearest(point, at_most, |face, best| {
            let (foot, normal) = wanted(face).then(|| self.faces[face].foot(point, best))??;
            let (distance, height) = ((point - foot).norm(), normal.dot(&(point - foot)));
            let slant = 1.0 - height.abs() / (distance + f64::MIN_POSITIVE);
            let own = OnFace {
                face,
                point: foot,
                side: usize::from(height < 0.0),
                normal: normal * height.signum(),
            };
            Some((distance + slant * (4.0 * self.faces[face].slack).min(distance).max(1e-4 * distance), own))
        })
    }

    /// The point that lies before `point` in `direction` on the faces that are `wanted`, if a ball of this `radius` does not fit between.
    pub(crate) fn facing(
        &self,
        ball: (Point<f64, D>, SVector<f64, D>, f64),
        wanted: &dyn Fn(usize) -> bool,
    ) -> Option<OnFace<D>> {
        shrink_ball(ball, 1e-13, &|center, at_most| {
            self.closest(center, at_most, wanted).map(|own| (own.point, own))
        })
    }

    /// The faces with `labels` that meet a `face` at this `rim`, in the order in which they are passed on a way round that starts on one
    /// `side`. The first has the same label towards it. It is `None` if there is no such face.
    pub(crate) fn around(
        &self,
        (face, side): (usize, usize),
        rim: &Rim<D>,
        labels: &Labels,
    ) -> Option<Vec<Neighbour>> {
        let (own, slack) = (labels(face)?, self.faces[face].slack);
        let farthest = if own[0] == own[1] { 4.0 * slack } else { 16.0 * slack + FARTHEST };
        let (rim, mut reach) =
            (Rim { normal: rim.normal * (1.0 - 2.0 * side as f64), ..*rim }, FIRST_REACH * slack);
        let matches =
            |other: &Neighbour| labels(other.face).is_some_and(|labels| labels[other.side] == own[side]);
        while reach <= GROWTH * farthest {
            let mut found = self.within(&rim, reach, &|other| other != face && labels(other).is_some());
            found.retain(|other| other.angle > TANGENT || matches(other));
            if found.first().is_some_and(matches) {
                return Some(found);
            }
            reach *= GROWTH;
        }
        None
    }

    /// Those that are `wanted` and come within `reach` of a `rim`, by their angles towards its normal.
    fn within(&self, rim: &Rim<D>, reach: f64, wanted: &dyn Fn(usize) -> bool) -> Vec<Neighbour> {
        let mut found = Vec::new();
        self.tree.each_within(&Bounds::of_point(rim.point).grown(reach), &mut |face| {
            let Some((foot, normal)) =
                wanted(face).then(|| self.faces[face].foot(rim.point, reach)).flatten()
            else {
                return;
            };
            // A face that the edge only pierces does not count. Any other may leave it to either side.
            let across = [normal.dot(&rim.normal), -normal.dot(&rim.inward)];
            for (side, sign) in [(1, 1.0), (0, -1.0)].into_iter().filter(|_| across[0].hypot(across[1]) > 0.7)
            {
                let direction = (rim.inward * across[0] + rim.normal * across[1]) * sign;
                let onward = self.faces[face].foot(foot + direction * (4.0 * reach), 4.0 * reach);
                if onward.is_some_and(|(point, _)| (point - foot).dot(&direction) > reach) {
                    let angle =
                        ((sign * across[1]).atan2(sign * across[0]) + TANGENT).rem_euclid(TAU) - TANGENT;
                    found.push(Neighbour { face, angle, side });
                }
            }
        });
        sort_by_number(&mut found, &|own| own.angle);
        found
    }
}
