//! Whether the conditions, as they have fallen on the elements, determine a solution.

use super::discretization::Discretization;
use crate::bie::error::Error;
use crate::bie::formulation::Factors;
use crate::bie::setting::Setting;
use nalgebra::DMatrix;

/// A rigid motion is free if what resists it is below this share of what resists the best held one.
const UNRESISTED: f64 = 1e-10;

pub(super) fn check_determinacy<const D: usize>(
    setting: &Setting<D>,
    mesh: &Discretization<D>,
) -> Result<(), Error> {
    let conditions = |boundary: usize| {
        mesh.bodies[setting.regions.bodies_of(boundary)]
            .iter()
            .flat_map(|panels| panels.elements())
            .map(|element| element.condition)
    };
    let mut fixes_every_flow = true;
    for (index, boundary) in setting.conditions.boundaries[..setting.conditions.listed].iter().enumerate() {
        if let Some(part) =
            (1..=boundary.parts.len()).find(|&part| conditions(index).all(|condition| condition.part != part))
        {
            let earlier = if part > 1 { ", or only what an earlier part has" } else { "" };
            return Err(boundary.refusal(part, format!("selects nothing{earlier}")));
        }
        let (given, outer) = (boundary.given(), setting.regions.is_outer(index));
        fixes_every_flow &= conditions(index).all(|condition| given.on(condition.part).kind.fixes_flow);
        if outer
            && setting.conditions.fixes_every_flow
            && conditions(index).all(|condition| given.on(condition.part).kind.is_free)
        {
            return Err(boundary.refusal(
                0,
                "floats, and no other has a value, so the potential has no zero: give it a value",
            ));
        }
        if boundary.is_free() && !resists_rigid_motions(setting, mesh, &mut setting.regions.bodies_of(index))
        {
            return Err(boundary.refusal(
                0,
                "is free and has no friction, so nothing decides its spin: give it a finite slip",
            ));
        }
    }
    if fixes_every_flow && !setting.conditions.fixes_every_flow && !setting.regions.is_exterior {
        return Err(Error::Unsupported(
            "a boundary's own condition holds nowhere, since its parts cover it: give it that of one of them"
                .into(),
        ));
    }
    let mut held = (0..mesh.bodies.len())
        .filter(|&body| !setting.conditions.kind(setting.regions.boundary_of(body)).is_free);
    if setting.pde.is_vector()
        && !setting.regions.is_exterior
        && !resists_rigid_motions(setting, mesh, &mut held)
    {
        return Err(Error::Unsupported(
                "nothing stops the fluid from sliding or turning as a rigid body, so its velocity is not determined: give \
                 some wall a velocity, with no slip or a finite one"
                    .into(),
            ));
    }
    Ok(())
}

/// Whether every rigid motion of the fluid would break a condition on these `bodies`.
fn resists_rigid_motions<const D: usize>(
    setting: &Setting<D>,
    mesh: &Discretization<D>,
    bodies: &mut dyn Iterator<Item = usize>,
) -> bool {
    let pde = &setting.pde;

    let (mut gram, mut frame) = (DMatrix::<f64>::zeros(pde.modes, pde.modes), None);
    for body in bodies {
        let (panels, bounds) = (&mesh.bodies[body], setting.regions.domain.components()[body].bounds());
        let (center, size) = *frame.get_or_insert((bounds.center(), bounds.size()));
        for element in panels.elements() {
            let held = Factors(element.condition.robin.0.map(|length| f64::from(length.is_finite())));
            if held.0 == [1.0; 2] {
                return true;
            }
            for point in &panels.points()[element.points.clone()] {
                let mode =
                    |index| held.of(pde.mode(index, &((point.position - center) / size)), &point.normal);
                gram += DMatrix::from_fn(pde.modes, pde.modes, |row, column| {
                    point.weight * mode(row).dot(&mode(column))
                });
            }
        }
    }
    let stiffnesses = gram.symmetric_eigenvalues();
    stiffnesses.min() > UNRESISTED * stiffnesses.max()
}
