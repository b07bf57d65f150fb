//! Whether the conditions, as they have fallen on the elements, determine a solution.

use super::assembly::Assembly;
use crate::bie::condition::Shares;
use crate::bie::equation::Pde;
use crate::bie::equation::separation::dot;
use crate::bie::error::Error;
use nalgebra::DMatrix;

/// A rigid motion is free if what resists it is below this share of what resists the best held one.
const UNRESISTED: f64 = 1e-10;

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn check_determinacy(&self) -> Result<(), Error> {
        let setting = &*self.setting;
        let linings = |boundary: usize| {
            self.bodies[setting.regions.bodies_of(boundary)]
                .iter()
                .flat_map(|panels| panels.elements())
                .map(|element| element.condition)
        };
        let mut fixes_every_flow = true;
        for (index, boundary) in setting.conditions.boundaries[..setting.conditions.listed].iter().enumerate()
        {
            if let Some(part) =
                (1..=boundary.parts.len()).find(|&part| linings(index).all(|lining| lining.part != part))
            {
                let earlier = if part > 1 { ", or only what an earlier part has" } else { "" };
                return Err(boundary.refusal(part, format!("selects nothing{earlier}")));
            }
            let (given, outer) = (boundary.given(), setting.regions.is_outer(index));
            fixes_every_flow &= linings(index).all(|lining| given.on(lining.part).kind.fixes_flow);
            if outer
                && setting.conditions.fixes_every_flow
                && linings(index).all(|lining| given.on(lining.part).kind.is_free)
            {
                return Err(boundary.refusal(
                    0,
                    "floats, and no other has a value, so the potential has no zero: give it a value",
                ));
            }
            if boundary.is_free() && !self.resists_rigid_motions(|other| other == index) {
                return Err(boundary.refusal(
                    0,
                    "is free and has no friction, so nothing decides its spin: give it a finite slip",
                ));
            }
        }
        if fixes_every_flow && !setting.conditions.fixes_every_flow && !setting.regions.is_exterior {
            return Err(Error::Unsupported(
                "a boundary's own condition holds nowhere, since its parts cover it: give it that of one of them".into(),
            ));
        }
        if E::IS_VECTOR
            && !setting.regions.is_exterior
            && !self.resists_rigid_motions(|boundary| !setting.conditions.kind(boundary).is_free)
        {
            return Err(Error::Unsupported(
                "nothing stops the fluid from sliding or turning as a rigid body, so its velocity is not determined: give \
                 some wall a velocity, with no slip or a finite one"
                    .into(),
            ));
        }
        Ok(())
    }

    /// Whether every rigid motion of the fluid would break a condition on the boundaries that are `wanted`.
    fn resists_rigid_motions(&self, wanted: impl Fn(usize) -> bool) -> bool {
        let bodies = (0..self.bodies.len()).filter(|&body| wanted(self.setting.regions.boundary_of(body)));
        let (mut gram, mut frame) = (DMatrix::<f64>::zeros(E::MODES, E::MODES), None);
        for body in bodies {
            let (panels, bounds) =
                (&self.bodies[body], self.setting.regions.domain.components()[body].bounds());
            let (center, size) = *frame.get_or_insert((bounds.center(), bounds.size()));
            for element in panels.elements() {
                let held = Shares(element.condition.robin.0.map(|length| f64::from(length.is_finite())));
                if held.0 == [1.0; 2] {
                    return true;
                }
                for spot in &panels.points()[element.points.clone()] {
                    let mode = |index| {
                        held.of(
                            E::mode(index, &((spot.position - center) / size).into()),
                            &spot.normal.into(),
                        )
                    };
                    gram += DMatrix::from_fn(E::MODES, E::MODES, |row, column| {
                        spot.weight * dot(&mode(row), &mode(column))
                    });
                }
            }
        }
        let stiffnesses = gram.symmetric_eigenvalues();
        stiffnesses.min() > UNRESISTED * stiffnesses.max()
    }
}
