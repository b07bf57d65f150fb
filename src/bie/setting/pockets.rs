//! Parts of the domain that joined walls seal off from the rest.

use super::classifier::Classifier;
use super::frame::Frame;
use super::overlay::{Cover, Overlay, Role};
use crate::bie::error::Error;
use crate::bie::problem::Problem;
use crate::geometry::{Contour, Domain, Tiling, place};
use crate::parallel::Parallelism;

/// A pocket of more than this share of the rest of an interior domain may as well be what was meant.
const LARGE: f64 = 0.25;

/// Fills the pockets among the faces of a `tiling`, unless one matters. It gives them, and a note on each.
pub(super) fn seal_pockets<const D: usize>(
    (problem, frame): (&Problem<D>, &Frame<D>),
    (overlay, domain): (&Overlay<D>, &Domain<D>),
    (tiling, covers): (&Tiling<D>, &mut [Cover]),
    parallelism: Parallelism,
) -> Result<(Vec<Contour<D>>, Vec<String>), Error> {
    let candidate = |face: usize| &overlay.candidates[tiling.faces[face].body];
    let is_wall = |covers: &[Cover], face: usize| covers[face].is_shown && candidate(face).role == Role::Wall;
    let labels = |face: usize| {
        is_wall(covers, face).then(|| covers[face].permittivities.map(|own| f64::from(own > 0.0)))
    };
    let mut pockets = tiling.contours(&labels, domain.half_space(), parallelism);
    let rest = match pockets.pop_if(|_| !problem.is_exterior) {
        Some(largest) => largest.enclosed,
        None if problem.is_exterior => f64::INFINITY,
        None => {
            return Err(Error::Unsupported(
                "the joined boundaries fill the outer wall, and leave no domain".into(),
            ));
        }
    };
    let mut notes = Vec::new();
    for pocket in &pockets {
        let boundary = |face: usize| &problem.boundaries[candidate(face).body.boundary];
        let at = place(frame.leave(&pocket.face().point).coords.as_slice());
        let sealer = pocket.members.iter().map(|own| own.0).find(|&face| candidate(face).body.is_joined);
        let sealer = boundary(sealer.unwrap_or(pocket.members[0].0));
        let refusal = |cause: String| {
            let reason = format!(
                "seals off a part of the domain near {at}, which {cause}: open a way into it, or solve it by itself"
            );
            Err(Error::boundary(&sealer.name, reason))
        };
        let is_member =
            |face: usize| [0, 1].iter().any(|&side| pocket.members.binary_search(&(face, side)).is_ok());
        let inside = (0..covers.len()).filter(|&face| covers[face].is_shown && !is_member(face));
        let inside = Vec::from_iter(inside.filter(|&face| pocket.holds(tiling.faces[face].point)));
        if let Some(&face) =
            inside.iter().find(|&&face| is_wall(covers, face) && !candidate(face).body.is_joined)
        {
            return refusal(format!("holds `{}`", boundary(face).name));
        }
        let is_in = |point| domain.height(&point) >= 0.0 && pocket.holds(point);
        if let Some(probe) = problem.probes.iter().find(|probe| is_in(frame.enter(&probe.point))) {
            return refusal(format!("holds the probe `{}`", probe.name));
        }
        for &(face, _) in pocket.members.iter().filter(|own| !boundary(own.0).parts.is_empty()) {
            let (own, outward) =
                (&tiling.faces[face], if candidate(face).body.is_outer { 1.0 } else { -1.0 });
            let part =
                Classifier::new(boundary(face), *frame)?.part(own.point, own.normal * outward, own.label());
            if let Some(part) = part
                .checked_sub(1)
                .map(|index| &boundary(face).parts[index])
                .filter(|part| part.condition.is_some())
            {
                return refusal(format!("has the part `{}` of `{}`", part.name, boundary(face).name));
            }
        }
        if pocket.enclosed > LARGE * rest {
            return refusal("is about as large as the rest".into());
        }
        notes.push(format!("left out a pocket near {at}, which `{}` seals off", sealer.name));
        // All that lay around the pocket now lies around one solid.
        let first = tiling.faces[pocket.members[0].0].body;
        for (face, side) in
            inside.iter().flat_map(|&face| [(face, 0), (face, 1)]).chain(pocket.members.iter().copied())
        {
            let cover = &mut covers[face];
            cover.permittivities[side] = 0.0;
            cover.is_shown &= cover.permittivities != [0.0; 2];
            cover.hiders.push(first);
        }
    }
    Ok((pockets, notes))
}
