//! Fluxes and tractions: on each panel, and summed over each boundary.
//!
//! Across a single layer the flux, or the stress along the normal, jumps by the density. The field inside a
//! hole has no net flux, force or torque, so the load on a hole is the integral of its density, exactly.
//! The outer wall balances the holes.

use super::integrals::{Dipole, Integrand, Stresslet};
use super::layout::FLUX;
use super::potential::{real, stress};
use super::sums::{Value, sum};
use super::surfaces::FlatSystem;
use crate::bie::kernels::{Reading, Strengths, Unknown};
use crate::bie::quantities::{Load, Trace};
use nalgebra::{SMatrix, Vector3};

impl FlatSystem {
    pub(super) fn boundary_loads(&self, density: &[Value], right_hand_side: &[Value]) -> Vec<Load<3>> {
        let (layout, setting) = (&self.layout, &self.layout.setting);
        let boundaries = 0..setting.conditions.boundaries.len();
        if setting.pde.unknown == Unknown::Wave {
            let fluxes = self.wave_fluxes(density);
            let total = |boundary| {
                layout.panels_of(boundary).map(|panel| fluxes[panel] * layout.panel(panel).patch.area).sum()
            };
            return boundaries.map(|boundary| Load::WaveFlux(total(boundary))).collect();
        }
        // Each body's integral of flux or stress, and its moment about the origin.
        let integrals = |body: usize| {
            let vector = if layout.formulation(body) == FLUX { right_hand_side } else { density };
            let amounts = layout.bodies[body].panels.clone().map(|panel| {
                let amount = real(layout.integral(vector, panel));
                SMatrix::from_columns(&[amount, layout.panel(panel).patch.centroid.coords.cross(&amount)])
            });
            amounts.sum::<SMatrix<f64, 3, 2>>()
        };
        let mut totals: Vec<_> = (0..layout.bodies.len()).map(integrals).collect();
        if let Some(wall) = (0..totals.len())
            .find(|&body| layout.component(body).is_outer && layout.formulation(body) != FLUX)
        {
            totals[wall] = SMatrix::zeros();
            totals[wall] = totals.iter().fold(totals[wall], |balance, hole| balance - hole);
        }
        let load = |boundary: usize| {
            let total: SMatrix<f64, 3, 2> = totals[layout.bodies_of(boundary)].iter().sum();
            if setting.pde.has_levels() {
                return Load::Flux(total[0]);
            }
            let force = -total.column(0);
            Load::Force {
                force,
                torque: force.cross(&setting.regions.shapes[boundary].centroid().coords) - total.column(1),
            }
        };
        boundaries.map(load).collect()
    }

    /// Each facet carries the mean of its panel.
    pub(super) fn boundary_traces(&self, density: &[Value], datum: f64) -> Vec<Trace<3>> {
        let (layout, setting) = (&self.layout, &self.layout.setting);
        let (components, means): (usize, Vec<Vector3<f64>>) = match setting.pde.unknown {
            Unknown::Potential => (1, self.fluxes(density)),
            Unknown::Velocity => (3, self.tractions(density, datum)),
            Unknown::Wave => (
                2,
                self.wave_fluxes(density).iter().map(|flux| Vector3::new(flux.re, flux.im, 0.0)).collect(),
            ),
        };
        let trace = |boundary: usize| {
            let mut trace = Trace::empty(&setting.conditions.boundaries[boundary].name, components);
            for panel in layout.panels_of(boundary) {
                let component = layout.component(layout.owner(panel));
                // A sheet's is that of both sides together.
                let jump = real(layout.integral(density, panel)) / layout.panel(panel).patch.area;
                let mean = match component.is_two_sided() {
                    true if setting.pde.is_vector() => -jump,
                    true => jump,
                    false => means[panel],
                };
                for facet in &layout.panel(panel).patch.facets {
                    let first = trace.vertices.len();
                    trace.vertices.extend(facet.points());
                    for k in first + 2..trace.vertices.len() {
                        trace.cells.push(if component.is_outer {
                            [first, k - 1, k]
                        } else {
                            [first, k, k - 1]
                        });
                        trace.values.extend(&mean.as_slice()[..components]);
                    }
                }
            }
            trace
        };
        (0..setting.conditions.boundaries.len()).map(trace).collect()
    }

    /// The mean of `∂u/∂n` on each panel, as a first component.
    fn fluxes(&self, density: &[Value]) -> Vec<Vector3<f64>> {
        let far = self.point_readings(density, self.points(), self.points(), self.sum_tolerance());
        self.parallelism().map(far.iter().enumerate(), |(panel, reading)| {
            let far = real(reading.remove_row(0)).dot(&self.layout.panel(panel).patch.normal);
            Vector3::x() * (far + self.near_flux::<Dipole, 1>(density, panel).x)
        })
    }

    /// The mean traction of the fluid on each panel, for a pressure that is `datum` lower.
    fn tractions(&self, density: &[Value], datum: f64) -> Vec<Vector3<f64>> {
        let (points, tolerance) = (self.points(), self.sum_tolerance());
        let (forces, what) = (self.forces(density), (Strengths::Single, Reading::Jet));
        let far = sum(&self.layout.setting, what, (points, forces.as_flattened()), points, tolerance);
        let outflows = self.outflows(density, points, tolerance);
        self.parallelism().map(far.iter().enumerate(), |(panel, field)| {
            let normal = self.layout.panel(panel).patch.normal;
            let far = outflows.get(panel).map_or(stress(field), |outflow| stress(field) + outflow.stress);
            -(far * normal + self.near_flux::<Stresslet, 3>(density, panel) + normal * datum)
        })
    }

    /// What the jump and the near panels add to the plain rule for the flux or the stress on `panel`.
    /// Its kernel is the transpose of the double layer `I`.
    fn near_flux<I: Integrand<C, C>, const C: usize>(
        &self,
        density: &[Value],
        panel: usize,
    ) -> SMatrix<f64, C, 1> {
        let (layout, target) = (&self.layout, self.layout.panel(panel));
        let amount = |panel| real(layout.integral(density, panel)).fixed_rows::<C>(0).into_owned();
        layout.near(target).into_iter().fold(amount(panel) * (0.5 / target.patch.area), |total, index| {
            let source = layout.panel(index);
            let plain = if index == panel {
                SMatrix::zeros()
            } else {
                I::at(&(source.position - target.position), &target.patch.normal)
            };
            total + (target.mean_on::<I, C, C>(source) - plain) * amount(index)
        })
    }

    /// `∂u/∂n` in the middle of each panel. A double layer has no such shortcut, so it is read off the field.
    fn wave_fluxes(&self, density: &[Value]) -> Vec<Value> {
        let middle = |index| {
            let (body, position) = (self.layout.owner(index), self.layout.panel(index).position);
            let wall = self.layout.setting.regions.domain.closest_on(body, position, f64::INFINITY);
            wall.map_or(position, |wall| wall.point)
        };
        let points = self.parallelism().map(0..self.layout.panel_count(), middle);
        let readings = self.smooth_readings(density, None, &points).into_iter().enumerate();
        readings
            .map(|(panel, reading)| {
                reading.remove_row(0).dot(&self.layout.panel(panel).patch.normal.map(Value::from))
            })
            .collect()
    }
}
