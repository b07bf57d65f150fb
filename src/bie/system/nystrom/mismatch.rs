//! How far a solution misses its data between the nodes.

use super::assembly::Assembly;
use super::potential::{Targets, add_to};
use crate::bie::condition::Row;
use crate::bie::equation::{Jets, Pde, Values};
use crate::bie::panels::{Station, Target};
use crate::memory::{Charge, Exhausted};
use std::ops::Range;

/// A point between the nodes of an element.
#[derive(Clone, Copy)]
pub(super) struct Check<const D: usize> {
    pub(super) body: usize,
    pub(super) element: usize,
    pub(super) station: Station<D>,
}

/// Checks in the order of their bodies and elements.
pub(super) struct Checks<const D: usize> {
    pub(super) list: Vec<Check<D>>,
    targets: Targets<D>,
    _charge: Charge,
}

impl<const D: usize> Checks<D> {
    /// Where those of `body` are in the list.
    pub(super) fn of_body(&self, body: usize) -> Range<usize> {
        let first = |body| self.list.partition_point(|check| check.body < body);
        first(body)..first(body + 1)
    }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn checks_among(&self, list: Vec<Check<D>>) -> Result<Checks<D>, Exhausted> {
        let _charge = self.setting.ledger.charge(size_of_val(&*list) * 5 / 2)?;
        let targets = list.iter().map(|check| Target::on(check.body, &check.station)).collect();
        Ok(Checks { targets: Targets::new(targets, self.setting.options.parallelism), list, _charge })
    }

    /// The checks of every element.
    pub(super) fn all_checks(&self) -> Result<Checks<D>, Exhausted> {
        let list = self.bodies.iter().enumerate().flat_map(|(body, panels)| {
            (0..panels.elements().len()).flat_map(move |element| {
                panels.checks(element).into_iter().map(move |station| Check { body, element, station })
            })
        });
        self.checks_among(list.collect())
    }

    /// What the condition reads at each of `checks` of the field of `vector`, as seen from the domain.
    pub(super) fn read_conditions(&self, vector: &[f64], checks: &Checks<D>) -> Vec<[f64; W]> {
        let scheme = |check: &Check<D>| self.bodies[check.body].scheme();
        let accuracy = self.plan.check_share * self.accuracy();
        let mut readings = if self.asks_fluxes() {
            let jets = self.read(Jets(self.pde), vector, &checks.targets, accuracy);
            checks
                .list
                .iter()
                .zip(jets)
                .map(|(check, jet)| scheme(check).row.of(&jet, &check.station.spot.normal.into()))
                .collect()
        } else {
            self.read(Values(self.pde), vector, &checks.targets, accuracy)
        };
        for (check, reading) in checks.list.iter().zip(&mut readings) {
            add_to(reading, &self.interpolated(vector, check), scheme(check).jump());
        }
        readings
    }

    /// The function that `vector` holds, at `check`.
    pub(super) fn interpolated(&self, vector: &[f64], check: &Check<D>) -> [f64; W] {
        let (panels, reals, mut sum) = (&self.bodies[check.body], self.share(vector, check.body), [0.0; W]);
        panels.interpolate(check.element, check.station.place, &mut |point, share| {
            add_to(&mut sum, &reals[point], share / panels.spots()[point].weight.sqrt());
        });
        sum
    }

    /// The vector that is closest, in the mean square, to the function with these `values` at all `checks`.
    pub(super) fn projected(&self, values: &[[f64; W]], checks: &Checks<D>) -> Vec<f64> {
        let mut vector = vec![0.0; self.starts[self.parts.len()]];
        for (Check { body, element, station }, value) in checks.list.iter().zip(values) {
            let (panels, reals) = (&self.bodies[*body], vector[self.starts[*body]..].as_chunks_mut::<W>().0);
            panels.interpolate(*element, station.place, &mut |point, share| {
                add_to(
                    &mut reals[point],
                    value,
                    share * station.spot.weight / panels.spots()[point].weight.sqrt(),
                );
            });
        }
        vector
    }

    /// What turns the data of `body` into the units of the field: a flux acts over a length, of at most `extent`.
    pub(super) fn leverage(&self, body: usize, extent: f64) -> f64 {
        if self.bodies[body].scheme().row == Row::Flux { self.bodies[body].width().min(extent) } else { 1.0 }
    }
}

pub(super) fn norm(reals: &[f64]) -> f64 {
    reals.iter().map(|real| real * real).sum::<f64>().sqrt()
}
