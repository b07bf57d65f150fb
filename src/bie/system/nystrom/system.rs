//! The Nyström method as a [`System`].

use super::assembly::{Assembly, Cache, Plan, Scrutiny};
use super::estimate::Survey;
use super::mismatch::{Checks, norm};
use crate::bie::condition::{Given, Padded, Scheme, padded};
use crate::bie::equation::Pde;
use crate::bie::equation::separation::{each, scaled};
use crate::bie::error::Error;
use crate::bie::matrix::{Matrix, Part};
use crate::bie::panels::{Body, QuadraturePoint};
use crate::bie::quantities::{Field, Load, Trace};
use crate::bie::setting::{Column, Setting};
use crate::bie::system::contract::{Apart, Assessment, Inverse, System};
use crate::bie::system::data::{Data, Sampled};
use nalgebra::Point;
use std::sync::{Arc, OnceLock};

/// The points whose data one task samples.
const TASK: usize = 2048;

/// The system of `pde` on `bodies`, which are the components of the setting's domain, scaled for some columns.
pub(crate) fn assemble<E: Pde<D, W>, const D: usize, const W: usize>(
    pde: E,
    setting: &Arc<Setting<D>>,
    bodies: (Vec<Body<D>>, &[Column]),
    plan: Plan,
    cache: &Cache<D>,
) -> Result<Arc<dyn System<D>>, Error> {
    let mut assembly = Assembly::new(pde, setting, bodies, plan, cache)?;
    if setting.conditions.is_device {
        assembly.check_determinacy()?;
    }
    if !assembly.levels.is_empty() {
        assembly.fill_levels()?;
    }
    let system = Nystrom { assembly, survey: OnceLock::new() };
    if system.has_checks() {
        let (assembly, mut survey) = (&system.assembly, system.assembly.survey()?);
        let tables = setting
            .resources
            .parallelism
            .map(0..assembly.bodies.len(), |body| assembly.check_tables(body, cache));
        survey.checks.tables = tables.into_iter().collect::<Result<_, _>>()?;
        system.survey.get_or_init(|| survey);
    }
    Ok(Arc::new(system))
}

struct Nystrom<E, const D: usize, const W: usize> {
    assembly: Assembly<E, D, W>,
    survey: OnceLock<Survey<D>>,
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Nystrom<E, D, W> {
    fn survey(&self) -> Result<&Survey<D>, Error> {
        if let Some(survey) = self.survey.get() {
            return Ok(survey);
        }
        let survey = self.assembly.survey()?;
        Ok(self.survey.get_or_init(|| survey))
    }

    /// The data `given` on `boundary`, at each of `items`, which has a spot in some part.
    fn data_at<T: Sync>(
        &self,
        boundary: usize,
        given: &Given,
        items: &[T],
        place: impl Fn(usize, &T) -> (&QuadraturePoint<D>, usize) + Sync,
    ) -> Result<Vec<[f64; W]>, Error> {
        let (setting, mut values) = (&self.assembly.setting, vec![[0.0; W]; items.len()]);
        let outcomes = setting.resources.parallelism.map(
            items.chunks(TASK).zip(values.chunks_mut(TASK)).enumerate(),
            |(task, (items, values))| {
                let places = (task * TASK..).zip(items).map(|(index, item)| place(index, item));
                places.zip(values).try_for_each(|((spot, part), value)| {
                    setting
                        .conditions
                        .data(boundary, given.on(part), &spot.position, &spot.normal)
                        .map(|data| *value = each(|real| data[real]))
                })
            },
        );
        outcomes.into_iter().collect::<Result<(), _>>().map(|()| values)
    }

    /// `values` at the points of `body`, with their scales, and `checks` between them, as a part of a right-hand side.
    fn sampled(&self, body: usize, values: Vec<f64>, checks: Vec<f64>) -> Result<Sampled, Error> {
        let (setting, panels) = (&self.assembly.setting, &self.assembly.bodies[body]);
        let mut sampled =
            Sampled::new(setting.regions.boundary_of(body), values, checks, &setting.resources.ledger)?;
        for (index, element) in panels.elements().iter().enumerate() {
            let leverage = self.assembly.data_leverage((body, index), element.lever);
            let is_mixed_in = panels.scheme() == Scheme::GREEN && element.condition.has_flux_data();
            for point in element.points.clone() {
                let size = norm(&sampled.values[point * W..][..W]) / panels.scale(point);
                sampled.peak = sampled.peak.max(size * leverage);
                sampled.square_integral +=
                    if is_mixed_in { 0.0 } else { panels.points()[point].weight * size * size };
            }
        }
        Ok(sampled)
    }

    fn data_at_checks(&self, body: usize, given: &Given, checks: &Checks<D>) -> Result<Vec<[f64; W]>, Error> {
        let boundary = self.assembly.setting.regions.boundary_of(body);
        self.data_at(boundary, given, &checks.list[checks.of_body(body)], |_, check| {
            (&check.station.point, self.assembly.lining(check).part)
        })
    }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> System<D> for Nystrom<E, D, W> {
    fn matrix(&self) -> &dyn Matrix<D> {
        &self.assembly.operator
    }

    fn parts(&self) -> &[Part<D>] {
        &self.assembly.parts
    }

    fn apart(&self) -> &[Apart<D>] {
        &self.assembly.apart
    }

    fn owners(&self) -> Vec<(usize, Arc<dyn Send + Sync>)> {
        let bodies = self.assembly.bodies.iter().enumerate();
        bodies
            .map(|(body, panels)| (self.assembly.setting.regions.boundary_of(body), panels.clone() as _))
            .collect()
    }

    fn has_checks(&self) -> bool {
        self.assembly.plan.scrutiny == Scrutiny::Everywhere
    }

    fn sample(&self, body: usize, given: &Given) -> Result<Sampled, Error> {
        let (setting, panels) = (&self.assembly.setting, &self.assembly.bodies[body]);
        let (boundary, spots) = (setting.regions.boundary_of(body), panels.points());
        let elements = panels.elements();
        let lining = |point: usize| elements[self.assembly.element_of(body, point)].condition;
        let values = self.data_at(boundary, given, spots, |point, spot| {
            (spot, if given.parts.is_empty() { 0 } else { lining(point).part })
        })?;
        let checks = if self.has_checks() {
            self.data_at_checks(body, given, &self.survey()?.checks)?
        } else {
            Vec::new()
        };

        let flows = Vec::from_iter(elements.iter().flat_map(|element| {
            element.points.clone().map(|point| {
                Assembly::<E, D, W>::outflow(element.condition, &spots[point].normal, &values[point])
            })
        }));
        let weighted =
            values.iter().enumerate().flat_map(|(point, &value)| scaled(value, panels.scale(point)));
        let mut sampled = self.sampled(body, weighted.collect(), checks.into_flattened())?;
        for ((spot, value), flow) in spots.iter().zip(&values).zip(&flows) {
            sampled.flow += spot.weight * flow;
            sampled.gross += spot.weight * norm(value);
        }
        sampled.is_layer = self.assembly.is_layer(body, &values);
        sampled.uncertainty = self.assembly.plan.leeway * sampled.gross;
        // Chosen nodes resolve the data, however rough their last terms look.
        let resolved =
            setting.options.tolerance * sampled.peak / self.assembly.data_leverage((body, 0), f64::INFINITY);
        let most =
            if setting.conditions.boundaries[boundary].nodes.is_none() { resolved } else { f64::INFINITY };
        for (index, element) in panels
            .elements()
            .iter()
            .enumerate()
            .filter(|_| sampled.gross > 0.0 && setting.conditions.fixes_every_flow)
        {
            let measure: f64 = spots[element.points.clone()].iter().map(|spot| spot.weight).sum();
            // The flow for each unit of the parameter is what the rule integrates, and it is no smoother than the speed.
            let speed = |point: usize| {
                if panels.is_corrected() {
                    1.0
                } else {
                    spots[point].weight * element.points.len() as f64 / measure
                }
            };
            sampled.uncertainty += measure
                * panels.roughness(index, &|point| flows[point] * speed(point)).min(most / element.influence);
        }
        Ok(sampled)
    }

    fn in_units(&self, mut data: Data) -> Result<Data, Error> {
        let assembly = &self.assembly;
        if assembly.network.is_trivial() {
            return Ok(data);
        }
        data.levels = assembly.network.known_levels((&assembly.setting, &assembly.bodies), &data.column)?;
        for (body, (panels, part)) in assembly.bodies.iter().zip(&mut data.parts).enumerate() {
            let convert =
                |element, given, scale| assembly.in_units((body, element), &data.levels, given, scale);
            let values = panels
                .elements()
                .iter()
                .enumerate()
                .flat_map(|(index, element)| element.points.clone().map(move |point| (index, point)));
            let values =
                values.map(|(element, point)| convert(element, part.values[point], panels.scale(point)));
            let checks = self
                .survey
                .get()
                .into_iter()
                .flat_map(|survey| &survey.checks.list[survey.checks.of_body(body)]);
            let checks = checks.zip(&part.checks).map(|(check, &given)| convert(check.element, given, 1.0));
            let mut sampled = self.sampled(body, values.collect(), checks.collect())?;
            let has_layer =
                panels.scheme() == Scheme::GREEN && sampled.values.iter().any(|&value| value != 0.0);
            (sampled.is_layer, sampled.flow, sampled.gross) =
                (part.is_layer || has_layer, part.flow, part.gross);
            *part = Arc::new(sampled);
        }
        Ok(data)
    }

    /// Charges alone may drive the field, and then only the levels show its size.
    fn settled(&self, density: &[f64], data: &Data) -> Result<Data, Error> {
        let (assembly, mut data) = (&self.assembly, data.clone());
        let jumps = assembly.jumps_in(density);
        for (body, panels) in assembly.bodies.iter().enumerate().filter(|_| !jumps.is_empty()) {
            let lift = |element| {
                assembly.lift((body, element), &jumps)
                    * assembly.data_leverage((body, element), f64::INFINITY)
            };
            let lifts = (0..panels.elements().len()).map(lift).map(f64::abs);
            data.column.least_size = lifts.fold(data.column.least_size, f64::max);
        }
        Ok(data)
    }

    fn floating_level(&self, density: &[f64], data: &Data, part: (usize, usize)) -> Option<f64> {
        let network = &self.assembly.network;
        let node = network.subdomain_count() + network.conductors.iter().position(|&own| own == part)?;
        Some(network.levels(&self.assembly.jumps_in(density), &data.levels)[node])
    }

    fn right_hand_side(&self, data: &Data) -> Option<Vec<f64>> {
        self.assembly.right_hand_side(data)
    }

    fn residual_share(&self) -> f64 {
        self.assembly.plan.residual_share
    }

    fn product(&self, density: &[f64], tolerance: f64) -> Result<Vec<f64>, Error> {
        let _charge = self
            .assembly
            .setting
            .resources
            .ledger
            .charge(self.assembly.reading_bytes(self.assembly.point_count()))?;
        // The sum's error is relative to its terms, and the density can be far larger than the product.
        Ok(self.assembly.multiply(density, tolerance * self.assembly.plan.product_share))
    }

    fn loads(&self, density: &[f64], data: &Data) -> Vec<Load<D>> {
        self.assembly.moments(density, &data.given(&self.assembly.starts)).into_iter().map(E::load).collect()
    }

    fn part_loads(&self, density: &[f64], data: &Data, datum: f64) -> Vec<(Load<D>, f64)> {
        let tallies =
            self.assembly.tallies(&self.assembly.layers(density, Some(data)), (data.column.level, datum));
        tallies.into_iter().map(|tally| (E::load(tally.moments), tally.flow)).collect()
    }

    fn fluxes(&self, density: &[f64], data: &Data, body: usize) -> Option<Vec<Padded>> {
        let fluxes = self.assembly.fluxes_at_nodes(&self.assembly.layers(density, Some(data)), body);
        Some(fluxes.iter().map(|flux| padded(flux)).collect())
    }

    fn assess(&self, density: &[f64], data: &Data, inverse: &Inverse) -> Result<Assessment<D>, Error> {
        let assembly = &self.assembly;
        if self.has_checks() {
            let given = data.parts.iter().flat_map(|part| part.checks.as_chunks::<W>().0);
            return assembly.solve_for_error(
                (density, data),
                self.survey()?,
                given.copied().collect(),
                inverse,
            );
        }
        let sampled = assembly.spot_check(density, data)?;
        match assembly.plan.scrutiny {
            Scrutiny::IfInDoubt(low, high) if (low..high).contains(&sampled.field_error) => {
                let (survey, mut given) = (self.survey()?, Vec::new());
                for body in 0..assembly.bodies.len() {
                    let condition = &data.column.conditions[assembly.setting.regions.boundary_of(body)];
                    given.extend(self.data_at_checks(body, condition, &survey.checks)?);
                }
                assembly.solve_for_error((density, data), survey, given, inverse)
            }
            _ => Ok(sampled),
        }
    }

    fn fields(&self, density: &[f64], data: &Data, points: &[Point<f64, D>]) -> Vec<Field<D>> {
        let assembly = &self.assembly;
        assembly.fields(
            &assembly.layers(density, Some(data)),
            Some(data),
            &assembly.locator().approach(points),
        )
    }

    fn traces(&self, density: &[f64], data: &Data, datum: f64) -> Vec<Trace<D>> {
        self.assembly.trace_all(&self.assembly.layers(density, Some(data)), datum)
    }
}
