//! The Nyström method as a [`System`].

use super::assembly::{Assembly, Cache, Plan, Scrutiny};
use super::estimate::Survey;
use super::mismatch::{Checks, norm};
use crate::bie::condition::{Given, Padded, Scheme, padded};
use crate::bie::equation::separation::{each, scaled};
use crate::bie::equation::{Locals, Pde};
use crate::bie::error::Error;
use crate::bie::matrix::{Matrix, Part};
use crate::bie::panels::{Spot, Twins};
use crate::bie::quantities::{Field, Load, Trace, spatial};
use crate::bie::setting::Setting;
use crate::bie::system::contract::{Apart, Assessment, Inverse, System};
use crate::bie::system::data::{Data, Sampled};
use nalgebra::{Point, SVector};
use std::sync::{Arc, OnceLock};

/// The points whose data one task samples.
const TASK: usize = 2048;

/// The system of `pde` on `bodies`, which are the components of the setting's domain.
pub(crate) fn assemble<E: Pde<D, W>, const D: usize, const W: usize>(
    pde: E,
    setting: &Arc<Setting<D>>,
    bodies: Vec<Twins<D>>,
    plan: Plan,
    cache: &Cache<D>,
) -> Result<Arc<dyn System<D>>, Error> {
    let assembly = Assembly::new(pde, setting, bodies, plan, cache)?;
    if setting.is_device {
        assembly.check_determinacy()?;
    }
    let system = Nystrom { assembly, survey: OnceLock::new() };
    if system.has_checks() {
        let (assembly, mut survey) = (&system.assembly, system.assembly.survey()?);
        let tables = setting
            .options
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
        place: impl Fn(usize, &T) -> (&Spot<D>, usize) + Sync,
    ) -> Result<Vec<[f64; W]>, Error> {
        let (setting, mut values) = (&self.assembly.setting, vec![[0.0; W]; items.len()]);
        let outcomes = setting.options.parallelism.map(
            items.chunks(TASK).zip(values.chunks_mut(TASK)).enumerate(),
            |(task, (items, values))| {
                let places = (task * TASK..).zip(items).map(|(index, item)| place(index, item));
                places.zip(values).try_for_each(|((spot, part), value)| {
                    setting
                        .data(boundary, given.on(part), &spot.position, &spot.normal)
                        .map(|data| *value = each(|real| data[real]))
                })
            },
        );
        outcomes.into_iter().collect::<Result<(), _>>().map(|()| values)
    }

    fn data_at_checks(&self, body: usize, given: &Given, checks: &Checks<D>) -> Result<Vec<[f64; W]>, Error> {
        let boundary = self.assembly.setting.boundary_of(body);
        self.data_at(boundary, given, &checks.list[checks.of_body(body)], |_, check| {
            (&check.station.spot, self.assembly.lining(check).part)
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
        bodies.map(|(body, panels)| (self.assembly.setting.boundary_of(body), panels.clone() as _)).collect()
    }

    fn has_checks(&self) -> bool {
        self.assembly.plan.scrutiny == Scrutiny::Everywhere
    }

    fn sample(&self, body: usize, given: &Given) -> Result<Sampled, Error> {
        let (setting, panels) = (&self.assembly.setting, &self.assembly.bodies[body]);
        let (boundary, spots) = (setting.boundary_of(body), panels.spots());
        let elements = panels.elements();
        let lining = |point: usize| elements[self.assembly.element_of(body, point)].lining;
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
                Assembly::<E, D, W>::outflow(element.lining, &spots[point].normal, &values[point])
            })
        }));
        let weighted =
            values.iter().enumerate().flat_map(|(point, &value)| scaled(value, panels.scale(point)));
        let mut sampled =
            Sampled::new(boundary, weighted.collect(), checks.into_flattened(), &setting.ledger)?;
        for (index, element) in elements.iter().enumerate() {
            let leverage = self.assembly.data_leverage((body, index), element.lever);
            let is_mixed_in = panels.scheme() == Scheme::GREEN && element.lining.law.has_flux_data();
            for point in element.points.clone() {
                let (weight, size) = (spots[point].weight, norm(&values[point]));
                sampled.peak = sampled.peak.max(size * leverage);
                sampled.flow += weight * flows[point];
                sampled.gross += weight * size;
                sampled.square_integral += if is_mixed_in { 0.0 } else { weight * size * size };
            }
        }
        sampled.is_layer = self.assembly.is_layer(body, &values);
        sampled.uncertainty = self.assembly.plan.leeway * sampled.gross;
        // Chosen nodes resolve the data, however rough their last terms look.
        let resolved =
            setting.options.tolerance * sampled.peak / self.assembly.data_leverage((body, 0), f64::INFINITY);
        let most = if setting.boundaries[boundary].nodes.is_none() { resolved } else { f64::INFINITY };
        for (index, element) in
            panels.elements().iter().enumerate().filter(|_| sampled.gross > 0.0 && setting.fixes_every_flow())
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

    fn right_hand_side(&self, data: &Data) -> Option<Vec<f64>> {
        self.assembly.right_hand_side(data)
    }

    fn residual_share(&self) -> f64 {
        self.assembly.plan.residual_share
    }

    fn product(&self, density: &[f64], tolerance: f64) -> Result<Vec<f64>, Error> {
        let _charge =
            self.assembly.setting.ledger.charge(self.assembly.reading_bytes(self.assembly.point_count()))?;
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
                    let condition = &data.column.conditions[assembly.setting.boundary_of(body)];
                    given.extend(self.data_at_checks(body, condition, &survey.checks)?);
                }
                assembly.solve_for_error((density, data), survey, given, inverse)
            }
            _ => Ok(sampled),
        }
    }

    fn fields(&self, density: &[f64], data: &Data, points: &[Point<f64, D>]) -> Vec<Field<D>> {
        let (assembly, frame) = (&self.assembly, &self.assembly.setting.frame);
        let (locals, permittivities) =
            assembly.read_in_media(Locals(assembly.pde), &assembly.layers(density, Some(data)), points);
        // The layers and the ambient field together make the field times the permittivity.
        let field = |((local, permittivity), point): ((_, f64), &Point<f64, D>)| {
            let mut field = E::field(local);
            if let Field::Potential { value, gradient } = &mut field
                && permittivity != 1.0
            {
                let zero = Field::Potential { value: 0.0, gradient: SVector::<f64, D>::zeros() };
                let far = data
                    .column
                    .ambient
                    .as_ref()
                    .map(|far| far.added_to(zero, spatial(&frame.leave(point).coords), 1.0));
                if let Some(Field::Potential { value: far, gradient: slope }) = far {
                    *value += (1.0 - permittivity) * far;
                    *gradient += slope * ((1.0 - permittivity) * frame.length);
                }
                (*value, *gradient) = (*value / permittivity, *gradient / permittivity);
            }
            field
        };
        locals.into_iter().zip(permittivities).zip(points).map(field).collect()
    }

    fn traces(&self, density: &[f64], data: &Data, datum: f64) -> Vec<Trace<D>> {
        self.assembly.trace_all(&self.assembly.layers(density, Some(data)), datum)
    }
}
