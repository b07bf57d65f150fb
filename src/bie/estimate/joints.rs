//! The loads on joined walls that are infinite.

use crate::bie::condition::RobinLength;
use crate::bie::operator::Operator;
use crate::bie::setting::Column;
use nalgebra::Vector3;

/// Each boundary and part whose given value or velocity jumps where it meets another wall or a plane. The flux there has no integral.
/// The data of `column` has this `scale`.
pub(super) fn jumps_at_joints<const D: usize>(
    operator: &Operator<D>,
    column: &Column,
    scale: f64,
) -> Vec<(usize, usize)> {
    let setting = &operator.setting;
    let (regions, conditions, mut jumps) = (&setting.regions, &setting.conditions, Vec::new());
    let is_plane_held = conditions.mirror().is_some_and(|mirror| mirror.sign < 0.0);
    for joint in &regions.joints {
        let given = |face: usize| {
            let (own, at) = (regions.face(face), joint.rim.point);
            let (boundary, sign) = (
                regions.boundary_of(own.body),
                if regions.domain.components()[own.body].is_outer { 1.0 } else { -1.0 },
            );
            // A part may end at the joint, so it is asked for a little way off.
            let (point, normal) = own.foot(at.lerp(&own.point, 1e-4), f64::INFINITY)?;
            let part = conditions.classifier(boundary).ok()?.part(point, normal * sign, own.label());
            let given = Some(column.conditions[boundary].on(part))
                .filter(|own| own.kind.robin == RobinLength::DIRICHLET && !own.kind.is_free)?;
            Some((
                (boundary, part),
                Vector3::from(conditions.data(boundary, given, &at, &(normal * sign)).ok()?),
            ))
        };
        let on_plane = || {
            let ambient =
                column.ambient.as_ref().map(|far| far.at(regions.frame.leave_padded(&joint.rim.point)));
            is_plane_held.then_some(ambient.unwrap_or_default())
        };
        let other = joint.other.map_or_else(on_plane, |face| Some(given(face)?.1));
        if let Some(((bearer, own), other)) = given(joint.face).zip(other)
            && (own - other).norm() > setting.options.tolerance.max(1e-5) * scale
            && !jumps.contains(&bearer)
        {
            jumps.push(bearer);
        }
    }
    jumps
}
