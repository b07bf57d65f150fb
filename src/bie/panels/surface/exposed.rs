//! What is left of a body's patches where other bodies meet it.

use crate::bie::setting::{Setting, Sides};
use crate::geometry::{Atlas, SIDES};

/// The patches of `body` that face the domain, with their seams, and what lies on the two sides of each. It has none if it was cut
/// into triangles.
pub(super) fn exposed(setting: &Setting<3>, body: usize) -> Option<(Atlas, Vec<Sides>)> {
    let Setting { regions, conditions, .. } = setting;
    let (mut atlas, mut all) = (Atlas { patches: Vec::new(), orientation: 1.0 }, Vec::new());
    for face in regions.faces(body) {
        let own = regions.face(face).atlas()?;
        let mut patch = own.patches[0].clone();
        for (axis, end) in SIDES.into_iter().filter(|&(axis, end)| own.patches[0].has_side(axis, end)) {
            patch.seams[axis][end] = conditions.seam(face, &patch.side(axis, end, own.orientation).into());
        }
        atlas.patches.push(patch);
        atlas.orientation = own.orientation;
        all.push(regions.sides(face)?);
    }
    Some((atlas, all))
}
