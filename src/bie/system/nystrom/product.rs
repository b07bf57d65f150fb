//! The product with the uncompressed matrix: a fast sum, and the few entries that it does not have.

use super::assembly::Assembly;
use super::potential::{Targets, add_to, sum_lanes};
use super::rows::Rows;
use super::tables::read_row;
use crate::bie::condition::{LocalCondition, Row, Scheme};
use crate::bie::equation::separation::{each, plus, scaled};
use crate::bie::equation::{Jets, Pde, Reading, Values};
use crate::bie::matrix::{Border, Entries, Role};
use crate::bie::panels::{Element, Target};
use crate::bie::system::data::Data;
use nalgebra::{Point, Vector3};
use std::borrow::Cow;

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// Whether some row asks for a flux. If none does, values are all that need be summed.
    pub(super) fn asks_fluxes(&self) -> bool {
        self.bodies.iter().any(|panels| panels.scheme().row == Row::Flux)
    }

    pub(super) fn multiply(&self, vector: &[f64], tolerance: f64) -> Vec<f64> {
        let rows = if self.asks_fluxes() {
            self.layer_rows(Jets(self.pde), vector, tolerance, |row, jet, normal| row.of(jet, normal))
        } else {
            self.layer_rows(Values(self.pde), vector, tolerance, |_, value, _| *value)
        };
        let mut product = vec![0.0; vector.len()];
        for (body, panels) in self.bodies.iter().enumerate() {
            let (own, jump) = (self.share(vector, body), panels.scheme().jump());
            let totals = product[self.starts[body]..].as_chunks_mut::<W>().0.iter_mut();
            let nodes = self.parts[body].nodes.chunks(E::COMPONENTS);
            for (((total, row), own), nodes) in
                totals.zip(&rows[self.first_points[body]..]).zip(own).zip(nodes)
            {
                *total = each(|real| row[real] + jump * own[real]);
                // Without a table, a point's own entries are the kernel's limit.
                for (total, target) in total.iter_mut().zip(nodes).filter(|_| !panels.is_corrected()) {
                    *total += nodes
                        .iter()
                        .zip(own)
                        .map(|(source, x)| self.operator.entries.entry(target, source).re * x)
                        .sum::<f64>();
                }
            }
        }
        (0..self.parts.len()).for_each(|part| self.add_borders(vector, part, &mut product));
        product
    }

    /// What each point's rows read of the other points, of the tables and of the poles. `ask` takes it from a field.
    fn layer_rows<K: Reading<D, W>>(
        &self,
        kernel: K,
        vector: &[f64],
        tolerance: f64,
        ask: impl Fn(Row, &K::Field<f64>, &[f64; D]) -> [f64; W] + Sync,
    ) -> Vec<[f64; W]> {
        let weighted = |number: usize, field: &K::Field<f64>| {
            let (body, point) = self.owner(number);
            let panels = &self.bodies[body];
            scaled(
                ask(panels.scheme().row, field, &panels.points()[point].normal.into()),
                panels.scale(point),
            )
        };
        // The levels have columns of their own.
        let mut unknowns = Cow::from(vector);
        if !self.levels.is_empty() {
            unknowns.to_mut()[self.first_level()..].fill(0.0);
        }
        let layers = self.layers(&unknowns, None);
        let plain = self.read_plainly(kernel, &layers, (self.cloud(), &self.bands), tolerance);
        let mut rows =
            Vec::from_iter(plain.iter().enumerate().map(|(number, field)| weighted(number, field)));
        self.add_corrections(&mut rows, |body, element| {
            let Some(correction) = self.corrections[body].get(element) else { return Vec::new() };
            let numbers = || correction.targets.iter().map(|&number| number as usize);
            let retracted = self.retraction(
                kernel,
                (body, element),
                &layers.sheets[body],
                numbers().map(|number| self.spot(number).position),
            );
            let own = &self.share(vector, body)[self.bodies[body].elements()[element].points.clone()];
            let foreign = correction.foreign.iter().flat_map(|table| table.rows());
            let readings = (correction.apart.rows().map(self.own_reader(body, own)))
                .chain(foreign.map(|row| read_row::<E, D, W>(row, own)));
            let band = self.bodies[body].elements()[element].condition.subdomain().band;
            let terms = numbers().zip(retracted).zip(readings).map(|((number, retracted), reading)| {
                let is_summed = self.bands.get(number).is_none_or(|&own| own == band);
                (
                    number,
                    if is_summed { plus(weighted(number, &sum_lanes(&retracted)), reading) } else { reading },
                )
            });
            terms.collect()
        });
        rows
    }

    /// The right-hand side for `data`, unless it is the data itself.
    pub(super) fn right_hand_side(&self, data: &Data) -> Option<Vec<f64>> {
        let has_layers = data.parts.iter().any(|part| part.is_layer);
        let has_incident = self.setting.conditions.is_device && data.column.ambient.is_some();
        (has_layers || has_incident || !self.levels.is_empty()).then(|| self.rows_for(data))
    }

    /// What the rows ask, less the field of the layers that `data` makes.
    pub(super) fn rows_for(&self, data: &Data) -> Vec<f64> {
        let zeros = vec![0.0; self.starts[self.parts.len()]];
        let (layers, mut vector) = (self.known_layers(&zeros, data), zeros.clone());
        let rows = Vec::from_iter(self.bodies.iter().enumerate().flat_map(|(body, panels)| {
            let elements = panels.elements().iter().enumerate();
            elements.map(move |(index, element)| {
                (body, element, Rows::new(&**panels, index, element.points.clone().collect()))
            })
        }));
        let targets = rows.iter().flat_map(|(body, element, rows)| {
            rows.stations
                .iter()
                .map(|station| (Target::on(*body, station), element.condition.subdomain().band))
        });
        let targets = Targets::new(targets, self.setting.resources.parallelism);
        let mut fields = self.read(Values(self.pde), &layers, &targets, self.accuracy()).into_iter();
        for (body, (panels, part)) in self.bodies.iter().zip(&data.parts).enumerate() {
            for Element { points, condition: lining, .. } in panels.elements() {
                // The jump of the known layer, if there is one, makes up the rest of the value.
                let share = match panels.scheme() {
                    Scheme::GREEN if lining.has_flux_data() => 0.0,
                    Scheme::GREEN => lining.mean(),
                    _ if part.is_layer => 0.5,
                    _ => 1.0,
                };
                let reals = points.start * W..points.end * W;
                let rows = vector[self.starts[body]..][reals.clone()].iter_mut();
                rows.zip(&part.values[reals]).for_each(|(real, given)| *real = share * given);
            }
        }
        for (body, element, rows) in &rows {
            let reals = &mut vector[self.starts[*body]..].as_chunks_mut::<W>().0[element.points.start..];
            for ((index, station), field) in rows.stations.iter().enumerate().zip(&mut fields) {
                let field =
                    plus(field, self.incident(data, (*body, &element.condition), &station.point.position));
                rows.spread(index, |row, share| add_to(&mut reals[row], &field, -share));
            }
        }
        let mut terms = rows.iter().flat_map(|(body, element, _)| {
            let (panels, values) = (&self.bodies[*body], &data.parts[*body].values);
            let place = (*body, self.element_of(*body, element.points.start));
            element.points.clone().map(move |point| {
                (place, values[point * W] * panels.points()[point].weight / panels.scale(point))
            })
        });
        for (index, asked) in self.net_fluxes_asked(&mut terms, &data.column) {
            vector[index] = asked;
        }
        let holes = Vec::from_iter(self.open_holes());
        for ((&body, pressure), (index, _)) in
            holes.iter().zip(self.pressures_in(&holes, &layers)).zip(self.borders(self.bodies.len()))
        {
            vector[index] = -self.gauge_scale(body) * pressure;
        }
        vector
    }

    /// What the ambient field adds at a `position` with this `lining` on `body`, if its layers are those of the whole field.
    pub(super) fn incident(
        &self,
        data: &Data,
        (body, lining): (usize, &LocalCondition),
        position: &Point<f64, D>,
    ) -> [f64; W] {
        let given = &data.column.conditions[self.setting.regions.boundary_of(body)];
        let far = data.column.ambient.as_ref().filter(|_| given.ambient.is_none());
        let field =
            far.map_or_else(Vector3::zeros, |far| far.at(self.setting.regions.frame.leave_padded(position)));
        each(|real| field[real] * self.ambient_share(lining.subdomain().band))
    }

    /// How much of the ambient field is in the formula of `band`.
    pub(super) fn ambient_share(&self, band: u8) -> f64 {
        let outermost = self.setting.regions.subdomains.outermost();
        if band == outermost.band { self.units[outermost.index].value.recip() } else { 0.0 }
    }

    /// Adds the rows of the borders of `part`, and the columns that are no fields.
    fn add_borders(&self, vector: &[f64], part: usize, product: &mut [f64]) {
        let entry = |target, source| self.operator.entries.entry(target, source).re;
        for (index, border) in self.borders(part) {
            let parts = if part == self.bodies.len() { 0..self.parts.len() } else { part..part + 1 };
            product[index] = Entries::<E, D, W>::shift(border) * vector[index];
            for (column, node) in
                parts.flat_map(|part| (self.starts[part]..).zip(self.parts[part].nodes.iter()))
            {
                product[index] += entry(border, node) * vector[column];
                let is_level = border.role == Role::Border(Border::Level) && node.scheme().is_some();
                if is_level || matches!(border.role, Role::Border(Border::Balance | Border::Gauge)) {
                    product[column] += entry(node, border) * vector[index];
                }
            }
        }
    }
}
