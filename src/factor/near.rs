//! A box's near field: the indices outside it that its proxies cannot stand in for.

use super::blocks::{BoxFactors, Boxes, FactorBox};
use super::vicinity::Vicinity;
use crate::tree::Visible;

impl<const D: usize> Vicinity<D> {
    /// Visits F_int: the indices outside `of` that it sees.
    pub fn visit_near<T>(&self, boxes: &Boxes<T, D>, of: &FactorBox<T, D>, mut visit: impl FnMut(u64, f64)) {
        boxes.visit_near(of, of.depth() + self.lag, &self.region(), |visible| match visible {
            Visible::Members(members) => {
                members
                    .iter()
                    .filter(|member| self.sees(&member.ball))
                    .for_each(|member| visit(member.key, 1.0));
            }
            Visible::Finished(finished) => {
                let seen =
                    BoxFactors::of(finished).skeleton.iter().filter(|index| self.sees(&index.member.ball));
                seen.for_each(|index| visit(index.member.key, index.mass));
            }
        });
    }
}
