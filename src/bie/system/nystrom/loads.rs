//! Fluxes, forces and torques.
//!
//! Where they are conserved, a double layer puts none on any closed surface around its own. So a hole's load is
//! that of its single layer and its pole, exactly, and the outer boundary balances all the holes. Among subdomains that sum could
//! cancel to nothing, so it takes its own layer. Waves conserve nothing, and their flux is integrated.

use super::assembly::Assembly;
use super::potential::add_to;
use crate::bie::condition::{RobinLength, Row, Scheme};
use crate::bie::equation::separation::{contract, dot, each, scaled};
use crate::bie::equation::{Moments, NetFluxes, Pde};
use nalgebra::Point;

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// The moments on each boundary, about its centroid, of the solution `vector` for the data `given`.
    pub(super) fn moments(&self, vector: &[f64], given: &[f64]) -> Vec<Moments> {
        let (setting, mut totals) =
            (&self.setting, vec![Moments::default(); self.setting.conditions.boundaries.len()]);
        let integrated = if E::MODES == 0 { self.net_fluxes(vector) } else { Vec::new() };
        for (body, component) in setting.regions.domain.components().iter().enumerate() {
            let (total, center) =
                (&mut totals[component.boundary], setting.regions.shapes[component.boundary].centroid());
            if let Some(flux) = integrated.get(body) {
                total.iter_mut().zip(flux).for_each(|(total, flux)| *total += flux);
            } else if component.is_interface {
                continue;
            } else if self.is_flux_given(body) || self.units.len() > 1 {
                add_to(total, &self.conserved_moments(body, vector, given, &center), 1.0);
            } else {
                add_to(total, &self.enclosed_moments(body, vector, given, &center), 1.0);
            }
        }
        totals
    }

    /// Whether the data says what the flux is on all of `body`.
    pub(super) fn is_flux_given(&self, body: usize) -> bool {
        self.bodies[body].elements().iter().all(|element| element.condition.robin == RobinLength::NEUMANN)
    }

    /// What the field of `vector` really sends through `body`, whose flux is given. Gauss's law tells it exactly.
    pub(super) fn actual_flux(&self, body: usize, vector: &[f64]) -> [f64; W] {
        let moments = self.enclosed_moments(body, vector, vector, &Point::origin());
        each(|real| moments[real])
    }

    /// The moments of a hole, or for the outer boundary the opposite of those of all holes.
    fn enclosed_moments(
        &self,
        body: usize,
        vector: &[f64],
        fluxes: &[f64],
        center: &Point<f64, D>,
    ) -> Moments {
        if !self.setting.regions.domain.components()[body].is_outer {
            return self.conserved_moments(body, vector, fluxes, center);
        }
        let mut total = Moments::default();
        for hole in (0..self.bodies.len()).filter(|&hole| hole != body) {
            add_to(&mut total, &self.conserved_moments(hole, vector, fluxes, center), -1.0);
        }
        total
    }

    /// The bodies whose rows ask for a flux, if that is conserved.
    pub(super) fn flux_bodies(&self) -> impl Iterator<Item = usize> {
        (0..self.bodies.len()).filter(|&body| E::MODES > 0 && self.bodies[body].scheme().row == Row::Flux)
    }

    /// The moments about `center` on `body`, which is a hole or has its flux given.
    fn conserved_moments(
        &self,
        body: usize,
        vector: &[f64],
        given: &[f64],
        center: &Point<f64, D>,
    ) -> Moments {
        let (panels, mut moments) = (&self.bodies[body], Moments::default());
        let mut add = |position: &Point<f64, D>, amount: [f64; W]| {
            for (index, moment) in moments.iter_mut().enumerate().take(E::MODES) {
                *moment += dot(&E::mode(index, &(position - center).into()), &amount);
            }
        };
        if panels.scheme() == Scheme::GREEN {
            let unknowns = (self.share(vector, body), &self.jumps_in(vector)[..]);
            let both = self.cauchy_data(body, unknowns, Some(self.share(given, body)));
            for element in panels.elements() {
                let points = element.points.clone();
                for (spot, [_, flux]) in panels.points()[points.clone()].iter().zip(&both[points]) {
                    add(&spot.position, scaled(*flux, spot.weight * self.unit(&element.condition).flux));
                }
            }
            return moments;
        }
        let (fluxes, share) = match panels.scheme().row {
            Row::Flux => (given, 1.0),
            _ => (vector, panels.scheme().layer.single::<E, D, W>()[0]),
        };
        for (point, &reals) in self.share(fluxes, body).iter().enumerate().filter(|_| share != 0.0) {
            add(&panels.points()[point].position, scaled(reals, share * panels.scale(point)));
        }
        if let Some((position, strengths)) = self.pole(vector, body) {
            add(&position, each(|index| strengths[index]));
            (W..E::MODES).for_each(|index| moments[index] += strengths[index]);
        }
        moments
    }

    /// The integral of the flux over each body.
    fn net_fluxes(&self, vector: &[f64]) -> Vec<[f64; W]> {
        let layers = self.layers(vector, None);
        let jets = self.read(NetFluxes(self.pde), &layers, &self.nodes(), 10.0 * self.accuracy());
        let integral = |body: usize| {
            let (panels, mut total) = (&self.bodies[body], [0.0; W]);
            for ((spot, jet), &density) in panels
                .points()
                .iter()
                .zip(&jets[self.first_points[body]..])
                .zip(&layers.sheets[body][0].values)
            {
                add_to(&mut total, &contract(&spot.normal.into(), &jet.flux), spot.weight);
                add_to(
                    &mut total,
                    &E::times(density, panels.scheme().layer.single::<E, D, W>()),
                    0.5 * spot.weight,
                );
            }
            total
        };
        (0..self.bodies.len()).map(integral).collect()
    }
}
