//! How far a solution misses its data between the nodes.

use super::assembly::Assembly;
use super::check_tables::CheckTables;
use super::layers::{Layers, Sheet, interpolated};
use super::potential::{Targets, add_to};
use super::rows::project;
use crate::bie::condition::{LocalCondition, Row, Scheme};
use crate::bie::equation::separation::{dot, scaled};
use crate::bie::equation::{Jets, Pde, Reading, Values};
use crate::bie::panels::{BoundaryPoint, Target};
use crate::memory::{Charge, Exhausted};
use nalgebra::SVector;
use std::ops::Range;

/// A point between the nodes of an element.
#[derive(Clone, Copy)]
pub(super) struct Check<const D: usize> {
    pub(super) body: usize,
    pub(super) element: usize,
    pub(super) station: BoundaryPoint<D>,
}

/// Checks in the order of their bodies and elements.
pub(super) struct Checks<const D: usize> {
    pub(super) list: Vec<Check<D>>,
    targets: Targets<D>,
    /// For each body, if these are all the checks and some are [tabulated](super::check_tables).
    pub(super) tables: Vec<Option<CheckTables<D>>>,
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
        let _charge = self.setting.resources.ledger.charge(size_of_val(&*list) * 5 / 2)?;
        let targets = list
            .iter()
            .map(|check| (Target::on(check.body, &check.station), self.lining(check).subdomain().band));
        Ok(Checks {
            targets: Targets::new(targets, self.setting.resources.parallelism),
            list,
            tables: Vec::new(),
            _charge,
        })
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

    /// What the rows would read at each of `checks` of the field of `layers`.
    pub(super) fn read_conditions(&self, layers: &Layers<W>, checks: &Checks<D>) -> Vec<[f64; W]> {
        let scheme = |check: &Check<D>| self.bodies[check.body].scheme();
        let mut readings = if self.asks_fluxes() {
            self.read_rows(Jets(self.pde), layers, checks, |row, jet, normal| row.of(jet, normal))
        } else {
            self.read_rows(Values(self.pde), layers, checks, |_, value, _| *value)
        };
        for (check, reading) in checks.list.iter().zip(&mut readings) {
            if scheme(check) == Scheme::GREEN {
                add_to(reading, &self.value_at(layers, check), -self.lining(check).mean());
            }
            for sheet in &layers.sheets[check.body] {
                let jump = Scheme { layer: sheet.layer, ..scheme(check) }.jump();
                if jump != 0.0 {
                    add_to(reading, &self.density_at(sheet, check), jump);
                }
            }
        }
        readings
    }

    /// Its principal value. `ask` takes a row's reading from a field.
    fn read_rows<K: Reading<D, W>>(
        &self,
        kernel: K,
        layers: &Layers<W>,
        checks: &Checks<D>,
        ask: impl Fn(Row, &K::Field<f64>, &[f64; D]) -> [f64; W] + Sync,
    ) -> Vec<[f64; W]> {
        let is_tabulated = |body: usize| checks.tables.get(body).is_some_and(Option::is_some);
        let accuracy = self.plan.check_share * self.accuracy();
        let fields = self.read_except(kernel, layers, (&checks.targets, accuracy), &is_tabulated);
        let mut readings = Vec::from_iter(checks.list.iter().zip(&fields).map(|(check, field)| {
            ask(self.bodies[check.body].scheme().row, field, &check.station.point.normal.into())
        }));
        if !checks.tables.is_empty() {
            self.add_tabulated((kernel, ask), (layers, checks), &mut readings);
        }
        readings
    }

    pub(super) fn density_at(&self, sheet: &Sheet<W>, check: &Check<D>) -> [f64; W] {
        sheet.density(&*self.bodies[check.body], (check.element, &check.station))
    }

    /// The solution's own value at a `check` on a body with a blend.
    pub(super) fn value_at(&self, layers: &Layers<W>, check: &Check<D>) -> [f64; W] {
        interpolated(&*self.bodies[check.body], (check.element, &check.station), |point| {
            layers.values[check.body][point]
        })
    }

    pub(super) fn lining(&self, check: &Check<D>) -> LocalCondition {
        self.bodies[check.body].elements()[check.element].condition
    }

    /// The function whose scaled values at the nodes are `rows`, at `check`.
    pub(super) fn row_at(&self, rows: &[[f64; W]], check: &Check<D>) -> [f64; W] {
        let panels = &*self.bodies[check.body];
        interpolated(panels, (check.element, &check.station), |point| {
            scaled(rows[point], panels.scale(point).recip())
        })
    }

    /// The rows that do the same work on every density as the function with these `values` at all `checks`.
    pub(super) fn projected(&self, values: &[[f64; W]], checks: &Checks<D>) -> Vec<f64> {
        let mut vector = vec![0.0; self.starts[self.parts.len()]];
        for (Check { body, element, station }, value) in checks.list.iter().zip(values) {
            let (panels, reals) = (&self.bodies[*body], vector[self.starts[*body]..].as_chunks_mut::<W>().0);
            project(&**panels, (*element, station), |point, share| add_to(&mut reals[point], value, share));
        }
        vector
    }

    /// What turns a row on an `element` of `body` into the units of the field. A flux acts over a length, of at most
    /// `extent`, and the layers make the field times the permittivity.
    pub(super) fn leverage(&self, (body, element): (usize, usize), extent: f64) -> f64 {
        let panels = &self.bodies[body];
        if panels.scheme().row == Row::Flux {
            return panels.width().min(extent);
        }
        panels.elements()[element].condition.least_medium().recip()
    }

    /// Likewise for its data.
    pub(super) fn data_leverage(&self, (body, element): (usize, usize), extent: f64) -> f64 {
        let (panels, lining) = (&self.bodies[body], self.bodies[body].elements()[element].condition);
        if lining.has_flux_data() { panels.width().min(extent) / lining.least_medium() } else { 1.0 }
    }

    /// What `data` at a point with this `normal` says flows out of the domain, where this `lining` holds.
    pub(super) fn outflow(lining: LocalCondition, normal: &SVector<f64, D>, data: &[f64; W]) -> f64 {
        let is_told = lining.robin.has_flux_data() != E::IS_VECTOR && lining.media[1] == 0.0;
        if is_told { dot(&E::conserved(&(*normal).into()), data) } else { 0.0 }
    }
}

/// The larger of a force and of the force that makes its torque at this `radius`.
pub(super) fn as_force<const W: usize>(moments: &[f64], radius: f64) -> f64 {
    norm(&moments[..W]).max(norm(&moments[W..]) / radius)
}

pub(super) fn norm(reals: &[f64]) -> f64 {
    reals.iter().map(|real| real * real).sum::<f64>().sqrt()
}
