//! The error of a solution, from its mismatch at a sample of points.
//!
//! A large problem with given nodes is solved faster than it could be checked everywhere. The error is a solution
//! whose data is the mismatch, and inside the domain it is about the mean of that.

use super::assembly::Assembly;
use super::estimate::relative;
use super::layers::Layers;
use super::mismatch::{Check, norm};
use super::potential::add_to;
use crate::bie::equation::Pde;
use crate::bie::equation::separation::each;
use crate::bie::error::Error;
use crate::bie::panels::Element;
use crate::bie::system::contract::{Assessment, MARGIN};
use crate::bie::system::data::Data;
use crate::bie::system::draw::{affordable_rows, draw};

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn spot_check(&self, density: &[f64], data: &Data) -> Result<Assessment<D>, Error> {
        // A small boundary matters more than in proportion to its size.
        let measures = Vec::from_iter((0..self.bodies.len()).map(|body| self.measure(body)));
        let importance = |body: usize| self.leverage((body, 0), f64::INFINITY) / measures[body].sqrt();
        let layers = self.layers(density, None);
        let checks = self.checks_among(self.draw_checks(&layers, importance))?;
        let mut errors = vec![0.0; self.setting.conditions.boundaries.len()];
        for (Check { body, station, .. }, mut miss) in
            checks.list.iter().zip(self.read_conditions(&layers, &checks))
        {
            let (boundary, spot) = (self.setting.regions.boundary_of(*body), station.point);
            let given = self.setting.conditions.data(
                boundary,
                &data.column.conditions[boundary],
                &spot.position,
                &spot.normal,
            )?;
            add_to(&mut miss, &each(|real| given[real]), -1.0);
            errors[boundary] += norm(&miss) * spot.weight * importance(*body);
        }
        for body in self.flux_bodies() {
            let mut leak = self.actual_flux(body, density);
            leak[0] -= data.parts[body].flow;
            errors[self.setting.regions.boundary_of(body)] += norm(&leak) * importance(body);
        }
        let size_on = |body: usize| {
            (data.parts[body].square_integral * measures[body])
                .sqrt()
                .max(data.column.least_size * measures[body])
        };
        let size: f64 = (0..self.bodies.len()).map(|body| size_on(body) * importance(body)).sum();
        let shares = errors.into_iter().map(|error| relative(error, size)).collect();
        let loads = self.moments(density, &data.given(&self.starts)).into_iter().map(E::load).collect();
        Ok(Assessment::of_shares(loads, shares, MARGIN))
    }

    /// Some checks, half of them where the density is roughest and half anywhere. Each has the weight of all that
    /// it stands for.
    fn draw_checks(&self, layers: &Layers<W>, importance: impl Fn(usize) -> f64 + Sync) -> Vec<Check<D>> {
        let of_body = |body: usize| {
            let (panels, density) = (&self.bodies[body], &layers.sheets[body][0].values);
            let of_element = |(index, element): (usize, &Element<D>)| {
                let roughness: f64 =
                    (0..W).map(|real| panels.roughness(index, &|point| density[point][real])).sum();
                let extent = element.length * importance(body);
                ((body, index), [extent, extent * roughness])
            };
            Vec::from_iter(panels.elements().iter().enumerate().map(of_element))
        };
        let elements = self.setting.resources.parallelism.map(0..self.bodies.len(), of_body).concat();
        let totals = [0, 1]
            .map(|term| elements.iter().map(|(_, terms)| terms[term]).sum::<f64>().max(f64::MIN_POSITIVE));
        let odds =
            Vec::from_iter(elements.iter().map(|(_, terms)| terms[0] / totals[0] + terms[1] / totals[1]));
        let check = |(index, fraction, weight): (usize, f64, f64)| {
            let (body, element) = elements[index].0;
            let stations = self.bodies[body].checks(element);
            let mut station = stations[(fraction * stations.len() as f64) as usize];
            station.point.weight *= weight * stations.len() as f64;
            Check { body, element, station }
        };
        draw(&odds, affordable_rows(layers.vector.len()) / 4).map(check).collect()
    }
}
