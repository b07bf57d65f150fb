//! Which sides of a surface can be reached from far away.
//!
//! Two sides face the same region of space if a straight line joins them, and a side from which a ray escapes faces
//! the outside. So rays from every side sort them into regions, with no need to know which pieces meet at an edge.
//!
//! Both ways to err are mild. A ray that slips through a crack keeps a hidden face, which then carries no load. A
//! pocket is lost only if no ray finds its mouth, and then next to no field enters it either.

use super::polygon::Polygon;
use super::sets::Sets;
use crate::geometry::hierarchy::Hierarchy;
use nalgebra::{Point3, Vector3};
use std::f64::consts::TAU;

/// The rays from each side of a patch: the fewest, the most for each of its pieces, and those that all the patches
/// share by their areas.
const FEWEST_RAYS: usize = 12;
const RAYS_PER_PIECE: usize = 200;
const SHARED_RAYS: f64 = 100_000.0;

/// The front of patch `p` is side `2 p`, and its back is side `2 p + 1`.
struct Scene<'a> {
    pieces: &'a [Polygon],
    /// For each piece, its patch.
    owners: Vec<usize>,
    tree: Hierarchy<3>,
    /// The number after those of all sides, which stands for far away.
    outside: usize,
    margin: f64,
}

/// For each of `pieces`, whether its front and its back can be reached from outside.
///
/// The pieces of each of `patches` are known to face the same two regions. Edges are only good to within `margin`.
pub(super) fn exposed_sides(pieces: &[Polygon], patches: &[Vec<usize>], margin: f64) -> Vec<[bool; 2]> {
    let mut owners = vec![0; pieces.len()];
    for (patch, members) in patches.iter().enumerate() {
        members.iter().for_each(|&piece| owners[piece] = patch);
    }
    let tree = Hierarchy::new(&Vec::from_iter(pieces.iter().map(|piece| piece.bounds().grown(margin))));
    let scene = Scene { pieces, owners, tree, outside: 2 * patches.len(), margin };
    let total: f64 = pieces.iter().map(Polygon::area).sum();
    let (mut regions, mut thin_links, mut ray) = (Sets::new(scene.outside + 1), Vec::new(), 0);
    for (patch, members) in patches.iter().enumerate() {
        let sums = Vec::from_iter(members.iter().scan(0.0, |sum, &piece| {
            *sum += pieces[piece].area();
            Some(*sum)
        }));
        let area = sums[sums.len() - 1];
        let count = FEWEST_RAYS + ((SHARED_RAYS * area / total) as usize).min(RAYS_PER_PIECE * members.len());
        for side in [2 * patch, 2 * patch + 1] {
            for _ in 0..count {
                if regions.are_joined(side, scene.outside) {
                    break;
                }
                ray += 1;
                let [choice, shares @ ..] = scattered(ray);
                let piece = members[sums.partition_point(|&sum| sum < choice * area).min(members.len() - 1)];
                let (origin, direction) = aim(&pieces[piece], side % 2 == 1, shares);
                let Some(end) = scene.follow(piece, origin, &direction) else { continue };
                if pieces[piece].depth(origin) > margin {
                    regions.join(side, end);
                } else if members.len() == 1 && pieces[piece].depth(pieces[piece].middle()) <= 2.0 * margin {
                    // From so near an edge the ray may have set out in another region, so it joins none. But a lone
                    // sliver has no better rays, and counts as exposed if it sees a side that is.
                    thin_links.push((side, end));
                }
            }
        }
    }
    let mut is_exposed =
        Vec::from_iter((0..=scene.outside).map(|side| regions.are_joined(side, scene.outside)));
    for (side, end) in thin_links {
        is_exposed[side] |= regions.are_joined(end, scene.outside);
    }
    scene.owners.iter().map(|patch| [0, 1].map(|back| is_exposed[2 * patch + back])).collect()
}

/// The point with this `index` of a Kronecker sequence, which fills the unit cube evenly.
fn scattered(index: usize) -> [f64; 5] {
    [2f64, 3.0, 5.0, 7.0, 11.0].map(|prime| (prime.sqrt() * index as f64).fract())
}

/// A point in the inner half of `piece`, and a direction from its front or its back, for these shares of their ranges.
fn aim(piece: &Polygon, is_back: bool, [corner, reach, rise, turn]: [f64; 4]) -> (Point3<f64>, Vector3<f64>) {
    let corner = piece.corners[(corner * piece.corners.len() as f64) as usize % piece.corners.len()];
    let normal = if is_back { -piece.normal } else { piece.normal };
    let across = normal.cross(&Vector3::ith(normal.iamin(), 1.0)).normalize();
    let (rise, (sine, cosine)) = (0.02 + 0.98 * rise, (TAU * turn).sin_cos());
    let level = across * cosine + normal.cross(&across) * sine;
    (piece.middle().lerp(&corner, 0.5 * reach), normal * rise + level * (1.0 - rise * rise).sqrt())
}

impl Scene<'_> {
    /// The side at which a ray from the piece `start` ends, unless that is too near an edge to tell.
    ///
    /// Pieces are taken as wider by the margin, which closes their cracks.
    fn follow(&self, start: usize, origin: Point3<f64>, direction: &Vector3<f64>) -> Option<usize> {
        let first = self.tree.first_along(origin, direction, |index| {
            let piece = &self.pieces[index];
            let way = piece.ahead(origin, direction).filter(|_| index != start)?;
            let depth = piece.depth(origin + direction * way);
            (depth > -self.margin).then_some((way, (index, depth)))
        });
        match first {
            None => Some(self.outside),
            Some((_, depth)) if depth <= self.margin => None,
            Some((index, _)) => {
                Some(2 * self.owners[index] + usize::from(self.pieces[index].normal.dot(direction) > 0.0))
            }
        }
    }
}
