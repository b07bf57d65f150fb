//! A box's near field: the indices outside it that its proxies cannot stand in for.

use super::blocks::{BoxFactors, Boxes, FactorBox};
use super::vicinity::Vicinity;
use crate::tree::Visible;

impl<const D: usize> Vicinity<D> {
    /// Visits F_int: the indices outside `of` that it sees.
    pub fn visit_near(&self, boxes: &Boxes<D>, of: &FactorBox<D>, mut visit: impl FnMut(u64, f64)) {
        boxes.visit_near(of, of.depth() + self.lag, &self.region(), |visible| match visible {
            Visible::Members(members) => {
                for member in members {
                    if self.sees(&member.ball) {
                        visit(member.key, 1.0);
                    }
                }
            }
            Visible::Finished(finished) => {
                for index in &BoxFactors::of(finished).skeleton {
                    if self.sees(&index.member.ball) {
                        visit(index.member.key, index.mass);
                    }
                }
            }
        });
    }
}
