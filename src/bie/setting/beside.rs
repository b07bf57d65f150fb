//! A slightly perturbed problem in the frame of the original, as derivatives need.

use super::checked::Setting;
use super::column::Column;
use super::movers::Mover;
use super::posed::check_posed;
use super::subdomains::Subdomains;
use crate::bie::equation::with_pde;
use crate::bie::error::Error;
use crate::bie::problem::{Boundary, Problem};

impl<const D: usize> Setting<D> {
    /// `problem` in this frame, if it has the same boundaries and bodies, with the same kinds of condition.
    pub(crate) fn beside(&self, problem: &Problem<D>) -> Result<Option<Self>, Error> {
        let is_alike = (problem.is_exterior, problem.boundaries.len(), problem.materials.len())
            == (self.is_exterior, self.listed, self.materials.len())
            && problem.boundaries.iter().zip(&self.boundaries).all(|(new, old)| are_alike(new, old));
        if !is_alike {
            return Ok(None);
        }
        with_pde!(problem.equation, 1.0, pde => check_posed(pde, problem, &self.options))?;
        let mut setting =
            Self::in_frame(problem, self.frame, &self.options, &self.ledger, Some(&self.domain))?;
        // A permittivity on the limit of a band must not change its band, and with it the unknowns.
        setting.subdomains = Subdomains::new(
            self.subdomains.bands.clone(),
            &setting.media,
            &setting.domain,
            setting.is_exterior,
        );
        let sign = |setting: &Self| setting.mirror().map(|mirror| mirror.sign);
        if (&setting.numbers, sign(&setting)) != (&self.numbers, sign(self)) {
            return Ok(None);
        }
        if self.shares_units(&setting) {
            setting.movers =
                (0..self.movers.len()).map(|boundary| self.mover_in(&setting, boundary)).collect();
        }
        Ok(Some(setting))
    }

    /// The mover `boundary` as it is posed in `other`, unless it is deformed there.
    fn mover_in(&self, other: &Self, boundary: usize) -> Option<Mover<D>> {
        let mut mover = self.movers[boundary].clone()?;
        let [(before, _), (after, turn)] =
            [self, other].map(|setting| setting.boundaries[boundary].shape.at_rest());
        mover.pose = mover.home.pose_of(&other.shapes[boundary], turn);
        (before == after && self.kind(boundary) == other.kind(boundary)).then_some(mover)
    }

    /// The right-hand side of its own conditions, with the levels of `other` unless a plane or an ambient field sets them.
    pub(crate) fn own_column(&self, other: &Column) -> Result<Column, Error> {
        let column = self.column(self.conditions(), true)?;
        Ok(if self.plane.is_some() || (self.is_device && self.ambient.is_some()) {
            column
        } else {
            column.levelled(other.level, other.pressure)
        })
    }
}

fn are_alike<const D: usize>(new: &Boundary<D>, old: &Boundary<D>) -> bool {
    let [new_kinds, old_kinds] = [new, old]
        .map(|boundary| Vec::from_iter(boundary.given().each().map(|(part, given)| (part, given.kind))));
    (&new.name, new.shape.component_count(), new.parts.len(), new_kinds.len())
        == (&old.name, old.shape.component_count(), old.parts.len(), old_kinds.len())
        && new_kinds.iter().zip(&old_kinds).all(|(new, old)| new.0 == old.0 && new.1.is_like(old.1))
}
