//! One row of near entries times a density.

use crate::bie::kernels::{Pde, Value, value_of};
use crate::bie::setting::Setting;
use nalgebra::SMatrix;

/// The product of the rows of a near table with the reals at the points of its element.
pub(crate) struct RowProduct<'a, const D: usize> {
    pde: &'a Pde,
    /// In the frame that the table was made in.
    reals: Vec<f64>,
    /// From there to the system's frame, if that matters.
    turn: Option<SMatrix<f64, D, D>>,
}

impl<'a, const D: usize> RowProduct<'a, D> {
    pub(super) fn new(pde: &'a Pde, reals: Vec<f64>) -> Self {
        Self { pde, reals, turn: None }
    }

    /// For a table that was made in the rest frame of `body`, if that is part of a mover.
    pub(crate) fn at_rest(setting: &'a Setting<D>, body: usize, mut reals: Vec<f64>) -> Self {
        let turn = setting
            .movers
            .of_body(body)
            .filter(|_| setting.pde.is_vector())
            .map(|(mover, _)| mover.pose.linear);
        if let Some(turn) = turn {
            reals
                .as_chunks_mut::<D>()
                .0
                .iter_mut()
                .for_each(|vector| *vector = turn.tr_mul(&Value::from(*vector)).into());
        }
        Self { pde: &setting.pde, reals, turn }
    }

    pub(crate) fn of(&self, row: &[f64]) -> Value<D> {
        let (mut sum, reals) = ([0.0; D], &self.reals[..]);
        if self.pde.is_vector() {
            for (entries, real) in row.as_chunks::<D>().0.iter().zip(reals) {
                (0..D).for_each(|axis| sum[axis] += entries[axis] * real);
            }
        } else if self.pde.is_complex() {
            for ([a, b], [x, y]) in row.as_chunks().0.iter().zip(reals.as_chunks().0) {
                (sum[0], sum[1]) = (sum[0] + (a * x - b * y), sum[1] + (a * y + b * x));
            }
        } else {
            // Four sums need not wait for each other.
            let ((entries, last_entries), (reals, last_reals), mut sums) =
                (row.as_chunks::<4>(), reals.as_chunks::<4>(), [0.0; 4]);
            for (entries, reals) in entries.iter().zip(reals) {
                (0..4).for_each(|lane| sums[lane] += entries[lane] * reals[lane]);
            }
            let rest: f64 = last_entries.iter().zip(last_reals).map(|(entry, real)| entry * real).sum();
            sum[0] = (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest;
        }
        self.turn.map_or(value_of(&sum), |turn| turn * Value::from(sum))
    }
}
