//! The error of the discretization, from how far the solution misses the data within panels.
//!
//! The solution meets the data in the mean over each panel. What it misses within panels of width `w` repeats with
//! them, and so its first harmonic has the wavenumber `k = 2π / w`. A single layer divides such a wave by `2 k`, so
//! it would take a density of `4π / w` times the miss to remove. That gives the energy of the error. Galerkin's method
//! squares it: loads, and fields a few panels from the wall, are wrong by the ratio of that energy to the solution's.
//! A miss in the mean, which comes from quadrature or from an inexact solve, counts in the first order.

use super::layout::{FLUX, SINGLE};
use super::potential::Reading;
use super::skin::{given_count, on_shape};
use super::sums::Value;
use super::surfaces::FlatSystem;
use crate::bie::condition::Given;
use crate::bie::error::Error;
use nalgebra::Vector3;
use std::f64::consts::PI;

/// About how many panels are examined in all, and at least on each body.
const EXAMINED: usize = 500;
const EXAMINED_PER_BODY: usize = 24;

/// The samples of a panel that is narrower than this share of its length see the miss along it, and not across.
const SLIVER: f64 = 0.05;

/// Energies of some panels.
#[derive(Clone, Copy, Default)]
struct Energies {
    solution: f64,
    within_panels: f64,
    in_means: f64,
}

impl FlatSystem {
    /// Each boundary's share of the relative error.
    pub(super) fn error_shares(&self, density: &[Value], conditions: &[Given]) -> Result<Vec<f64>, Error> {
        let (layout, setting) = (&self.layout, &self.layout.setting);
        let examined: Vec<_> = (0..layout.bodies.len()).flat_map(|body| self.examined(body)).collect();
        let samples = examined.iter().flat_map(|&(panel, _)| &layout.panel(panel).samples);
        let mut close = Vec::new();
        for (body, placed) in layout.bodies.iter().enumerate() {
            let own = Vec::from_iter(self.examined(body).map(|(panel, _)| panel - placed.panels.start));
            let end =
                close.len() + own.iter().map(|&panel| placed.skin.panels[panel].samples.len()).sum::<usize>();
            close.extend(self.close_means(body, own)?.into_iter().map(Some));
            close.resize_with(end, || None);
        }
        let readings =
            self.readings(density, &Vec::from_iter(samples.map(|sample| sample.point)), Some(&close));

        let mut totals = vec![Energies::default(); setting.conditions.boundaries.len()];
        let mut rest = &readings[..];
        for (panel, weight) in examined {
            let boundary = layout.component(layout.owner(panel)).boundary;
            let (own, later) = rest.split_at(layout.panel(panel).samples.len());
            rest = later;
            let (energies, total) =
                (self.energies(density, panel, own, &conditions[boundary])?, &mut totals[boundary]);
            total.solution += weight * energies.solution;
            total.within_panels += weight * energies.within_panels;
            total.in_means += weight * energies.in_means;
        }
        let whole: f64 = totals.iter().map(|total| total.solution).sum();
        let share = |(boundary, total): (usize, &Energies)| {
            if whole == 0.0 {
                return 0.0;
            }
            let thinness: f64 = layout.bodies_of(boundary).map(|body| self.thinness(body)).sum();
            (total.within_panels + total.in_means.abs()) / whole + self.faceting(boundary) + thinness
        };
        Ok(totals.iter().enumerate().map(share).collect())
    }

    /// The error of taking a polyhedron of `N` triangles and the same volume for a sphere. The misses are measured on
    /// the polyhedron, and so do not show it.
    ///
    /// Let the polyhedron be `r = 1 + h`, where `h_l` is the part of `h` in spherical harmonics of degree `l`, and let
    /// `⟨ ⟩` be the mean. At equal volume, the relative changes of area and capacitance are of the second order:
    ///
    /// ```text
    /// δA = Σ (l - 1) (l + 2) ⟨h_l²⟩ / 2 ≈ ⟨|∇h|²⟩ / 2        δC = Σ (l - 1) ⟨h_l²⟩
    /// ```
    ///
    /// On an equilateral triangle of side `a`, the slope `|∇h|` is the distance from the centre, whose mean square is
    /// `a² / 12`. With `N a² √3 / 4 = 4π`, that makes `δA = 2π / (3√3 N)`. A given flux is integrated over this area,
    /// so `δA` is its error. For given values, the icosahedron's symmetry leaves no degree from 1 to 5, so
    /// `δC ≤ 2 δA / (6 + 2)`. That bound is for a sphere's capacitance. Ellipsoids, flows and waves borrow it.
    fn faceting(&self, boundary: usize) -> f64 {
        let (layout, setting) = (&self.layout, &self.layout.setting);
        if given_count(setting, boundary).is_none() || !setting.regions.shapes[boundary].is_sphere() {
            return 0.0;
        }
        let excess_area = 2.0 * PI / (3.0 * 3f64.sqrt() * layout.panels_of(boundary).len() as f64);
        if setting.conditions.kind(boundary).has_flux_data() { excess_area } else { excess_area / 4.0 }
    }

    /// The error of given fluxes on a body that is thinner than its panels are wide. The fluxes of its two faces then
    /// nearly cancel, so a miss takes far more density to remove than [`energies`](Self::energies) allows for.
    ///
    /// On two planes `t` apart, a density of wavenumber `k` makes `(1 - exp(-k t)) / 2 ≈ k t / 2` times as much flux:
    /// the jump, less the field of the other face. Panels of width `w` keep the share `sinc²(k w / 2) ≈ 1 - (k w)² / 12`
    /// of its mean square in that wave, and the rest is in steps. The jump takes all of it. In the other face's field
    /// the steps average out over the offsets between the two faces' panels. So the factor is too large by
    /// `(k w)² / 24`, which is `k w² / (12 t)` of itself. Panels that face each other exactly do better.
    ///
    /// The density is taken to be half a wave across the body, and only the growth beyond `t = w` is counted, so that
    /// a thick body is left to the misses.
    fn thinness(&self, body: usize) -> f64 {
        if self.layout.formulation(body) != FLUX {
            return 0.0;
        }
        let panels = &self.layout.bodies[body].skin.panels;
        let (mut area, mut volume, mut widths) = (0.0, 0.0, 0.0);
        for panel in panels {
            area += panel.patch.area;
            volume +=
                panel.patch.area * panel.patch.normal.dot(&(panel.patch.centroid - panels[0].position)) / 3.0;
            widths += panel.patch.area * panel.width();
        }
        let (width, thickness) = (widths / area, 2.0 * volume.abs() / area);
        let wavenumber = PI / self.layout.component(body).bounds().size();
        (wavenumber * width / 12.0 * (width / thickness - 1.0)).clamp(0.0, 1.0)
    }

    /// Some panels of `body`, and how many each stands for. The golden ratio avoids the pattern of the cuts.
    fn examined(&self, body: usize) -> impl Iterator<Item = (usize, f64)> {
        let panels = self.layout.bodies[body].panels.clone();
        let count = (EXAMINED / self.layout.bodies.len()).max(EXAMINED_PER_BODY).min(panels.len());
        (0..count).map(move |k| {
            let [from, to] = [k, k + 1].map(|k| k * panels.len() / count);
            let within = (k as f64 * 0.618_033_988_75).fract() * (to - from) as f64;
            (panels.start + from + within as usize, (to - from) as f64)
        })
    }

    /// The energies of the panel `index`, from the `readings` at its samples.
    fn energies(
        &self,
        density: &[Value],
        index: usize,
        readings: &[Reading],
        condition: &Given,
    ) -> Result<Energies, Error> {
        let (layout, setting) = (&self.layout, &self.layout.setting);
        let (panel, body) = (layout.panel(index), layout.owner(index));
        let (formulation, boundary, area) =
            (layout.formulation(body), layout.component(body).boundary, panel.patch.area);
        let own = layout.integral(density, index).unscale(area);

        let (mut value, mut mean_miss, mut square_miss) = (Vector3::zeros(), Vector3::zeros(), 0.0);
        for (sample, reading) in panel.samples.iter().zip(readings) {
            let mut field = reading.remove_row(3);
            field.as_mut_slice()[setting.pde.components()..].fill(Value::ZERO);
            let found = match formulation {
                FLUX => {
                    own.scale(0.5)
                        + Vector3::<Value>::x() * reading.remove_row(0).dot(&sample.normal.map(Value::from))
                }
                SINGLE => field,
                _ => field - own.scale(0.5),
            };
            let (point, normal) = on_shape(&setting.regions.shapes[boundary], sample.point, sample.normal);
            let miss = found - self.data_at(boundary, condition, &point, &normal)?;
            value += field.scale(sample.share);
            mean_miss += miss.scale(sample.share);
            square_miss += miss.norm_squared() * sample.share;
        }
        let variance = (square_miss - mean_miss.norm_squared()).max(0.0);
        let stiffness = 4.0 * PI / panel.width().max(SLIVER * panel.length());
        let [solution, within_panels, in_means] = match formulation {
            // A miss in the flux takes twice as much density to remove, since half of the density is its jump.
            FLUX => [own.norm() * value.norm(), 4.0 * variance / stiffness, value.norm() * mean_miss.norm()],
            SINGLE => [own.dotc(&value).norm(), variance * stiffness, own.dotc(&mean_miss).re],
            _ => [0.25 * own.norm_squared(), variance, 0.5 * own.norm() * mean_miss.norm()],
        }
        .map(|per_area| per_area * area);
        Ok(Energies { solution, within_panels, in_means })
    }
}
