//! A problem that differs very little from one that has been checked.

use super::checked::{Column, Setting};
use super::movers::Mover;
use super::posed::check_posed;
use crate::bie::condition::Padded;
use crate::bie::equation::with_pde;
use crate::bie::error::Error;
use crate::bie::problem::Problem;
use crate::geometry::Affine;

impl<const D: usize> Setting<D> {
    /// `problem` in this frame, if it has the same boundaries and bodies, with the same kinds of condition.
    pub(crate) fn beside(&self, problem: &Problem<D>) -> Result<Option<Self>, Error> {
        let is_alike = (problem.is_exterior, problem.boundaries.len())
            == (self.is_exterior, self.boundaries.len())
            && problem.boundaries.iter().zip(&self.boundaries).all(|(new, old)| {
                (&new.name, new.condition.given.kind, new.shape.component_count())
                    == (&old.name, old.condition.given.kind, old.shape.component_count())
            });
        if !is_alike {
            return Ok(None);
        }
        with_pde!(problem.equation, 1.0, pde => check_posed(pde, problem, &self.options))?;
        let mut setting =
            Self::in_frame(problem, self.frame, (&self.options, &self.ledger), Some(&self.domain))?;
        if self.shares_units(&setting) {
            setting.movers =
                (0..self.movers.len()).map(|boundary| self.mover_in(&setting, boundary)).collect();
        }
        Ok(Some(setting))
    }

    /// The mover `boundary` as it is posed in `other`, unless it is deformed there.
    fn mover_in(&self, other: &Self, boundary: usize) -> Option<Mover<D>> {
        let (mut mover, offset) = (self.movers[boundary].clone()?, other.shapes[boundary].map().offset);
        let [(before, _), (after, turn)] =
            [self, other].map(|setting| setting.boundaries[boundary].shape.at_rest());
        mover.pose = Affine { linear: turn, offset: offset - turn * mover.home.shapes[0].map().offset };
        (before == after).then_some(mover)
    }

    /// The right-hand side of its own conditions, with this `level`.
    pub(crate) fn own_column(&self, level: Padded) -> Result<Column, Error> {
        let conditions = self.boundaries.iter().map(|boundary| boundary.condition.given.clone());
        let Column { mut conditions, .. } = self.column(conditions.collect(), self.ambient.as_ref())?;
        conditions.iter_mut().filter(|given| given.kind.has_level()).for_each(|given| given.level = level);
        Ok(Column { conditions, level, background: 0.0 })
    }
}
