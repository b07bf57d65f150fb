//! Joined walls that hide parts of each other, and are closed only together.

use super::overlay::{Cover, Overlay};
use crate::geometry::Rim;
use crate::geometry::{HalfSpace, Sets, Tiling};
use nalgebra::Point;
use std::sync::Arc;

/// A point at which a wall ends on another, or on a plane.
pub(crate) struct Joint<const D: usize> {
    pub(crate) face: usize,
    pub(crate) rim: Rim<D>,
    /// The face of the other wall.
    pub(crate) other: Option<usize>,
}

/// The bodies around one solid.
pub(crate) struct Hull<const D: usize> {
    /// Their indices. The first bears what there is one of for each solid.
    pub(crate) bodies: Vec<usize>,
    /// Whether the outer wall is among them.
    pub(crate) is_outer: bool,
    /// A point well inside the solid, and its distance from the surface.
    pub(crate) inner_point: (Point<f64, D>, f64),
}

/// For each candidate, its hull if any of it is hidden. Those that are left have these `places` among the bodies.
pub(super) fn hulls<const D: usize>(
    overlay: &Overlay<D>,
    (tiling, covers): (&Tiling<D>, &[Cover]),
    places: &[Option<usize>],
    plane: Option<&HalfSpace<D>>,
) -> Vec<Option<Arc<Hull<D>>>> {
    let candidates = &overlay.candidates;
    let (mut sets, mut is_opened) = (Sets::new(candidates.len()), vec![false; candidates.len()]);
    // For each, the largest of its faces that have a solid behind them.
    let mut largest = vec![None::<(f64, usize)>; candidates.len()];
    for (index, (face, cover)) in tiling.faces.iter().zip(covers).enumerate() {
        let is_one_sided = cover.is_shown && cover.permittivities.contains(&0.0);
        let size = face.bounds().sides().sum() - face.bounds().size() + 1e-3 * face.bounds().size();
        if is_one_sided && largest[face.body].is_none_or(|(most, _)| size > 1.001 * most) {
            largest[face.body] = Some((size, index));
        }
        if is_one_sided != candidates[face.body].is_solid_wall() {
            is_opened[face.body] = true;
            cover.hiders.iter().for_each(|&other| sets.join(face.body, other));
        }
    }
    let mut hulls = vec![None; candidates.len()];
    for mut members in sets.members() {
        members.retain(|&own| places[own].is_some());
        let leader = members
            .iter()
            .filter_map(|&own| largest[own])
            .reduce(|best, own| if own.0 > 2.0 * best.0 { own } else { best });
        let Some((_, face)) = leader.filter(|_| members.iter().any(|&own| is_opened[own])) else { continue };
        members.sort_by_key(|&own| own != tiling.faces[face].body);
        let hull = Arc::new(Hull {
            bodies: members.iter().filter_map(|&own| places[own]).collect(),
            is_outer: members.iter().any(|&own| candidates[own].body.is_outer),
            inner_point: behind(face, (tiling, covers), plane),
        });
        members.iter().for_each(|&own| hulls[own] = Some(hull.clone()));
    }
    hulls
}

/// The centre and the radius of a large ball in the solid behind a `face`.
fn behind<const D: usize>(
    face: usize,
    (tiling, covers): (&Tiling<D>, &[Cover]),
    plane: Option<&HalfSpace<D>>,
) -> (Point<f64, D>, f64) {
    let own = &tiling.faces[face];
    let direction = if covers[face].permittivities[0] == 0.0 { own.normal } else { -own.normal };
    let ball = |radius: f64| (own.point + direction * radius, radius);
    let fits = |&(center, radius): &(Point<f64, D>, f64)| {
        plane.is_none_or(|plane| plane.height(&center) > 0.5 * radius)
            && tiling.closest(center, 0.6 * radius, &|other| covers[other].is_shown).is_none()
    };
    let radii = (0..40).map(|halvings| own.bounds().size() * 0.5f64.powi(halvings));
    radii.map(ball).find(fits).unwrap_or(ball(own.slack))
}
