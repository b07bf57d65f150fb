//! What the mismatch shows by itself: the error next to the walls, and which elements are too coarse.

use super::assembly::{Assembly, Norm};
use super::layers::Layers;
use super::mismatch::{Check, Checks, norm};
use super::potential::add_to;
use super::probes::{Sample, Variations, Wavelet};
use crate::bie::condition::{Layer, Row, Scheme};
use crate::bie::equation::Pde;
use crate::bie::system::data::Data;
use std::f64::consts::{PI, TAU};

/// An element with this share of its body counts in full.
const FULL_SHARE: f64 = 1.0 / 12.0;

#[derive(Default)]
pub(super) struct AtWalls {
    /// The integral over the domain of the square of the error that it makes next to the walls.
    pub(super) square: f64,
    /// For each body of a surface with values given, the work that its ripple does on the density that would remove it.
    pub(super) works: Vec<f64>,
    pub(super) blame: Vec<f64>,
    pub(super) element_errors: Vec<Vec<f64>>,
    pub(super) errors_at_probes: Vec<Vec<f64>>,
    pub(super) slack: f64,
    /// For each element of each body. There are none if its peak is what counts.
    pub(super) ripples: Vec<Vec<Ripple>>,
    /// Probes, each with the relative error that the ripple of some element makes there.
    pub(super) at_probes: Vec<(usize, f64)>,
}

/// The part of the mismatch on an element that its nodes cannot represent, as one wave.
#[derive(Clone, Copy)]
pub(super) struct Ripple {
    amplitude: f64,
    wavenumber: f64,
}

impl Ripple {
    /// The gradient or the pressure that it makes at this `depth`.
    pub(super) fn derivative(self, depth: f64) -> f64 {
        self.amplitude * self.wavenumber * (-self.wavenumber * depth).exp()
    }
}

/// What is seen at one check.
struct Seen<const W: usize> {
    weight: f64,
    /// Its share of its body: half by its area and half by its density.
    share: f64,
    miss: f64,
    /// The part of the miss that the nodes represent, and the rest.
    smooth: f64,
    ripple: [f64; W],
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// `defect` is the part of `mismatch` that the nodes represent. `whole_square` is the integral over the domain of
    /// the square of the field.
    pub(super) fn at_walls(
        &self,
        (layers, data): (&Layers<W>, &Data),
        (mismatch, defect): (&[[f64; W]], &[f64]),
        (checks, whole_square): (&Checks<D>, f64),
        probes: Option<&Variations<D>>,
    ) -> AtWalls {
        let fair_square =
            whole_square / self.bodies.iter().map(|panels| panels.elements().len()).sum::<usize>() as f64;
        let scale = data.scale().max(f64::MIN_POSITIVE);
        let of_body = |body: usize| {
            let range = checks.of_body(body);
            let seen = self.seen(layers, &checks.list[range.clone()], &mismatch[range.clone()], defect);
            self.at_wall(layers, &checks.list[range], &seen, (scale, fair_square), probes)
        };
        let blame = vec![0.0; self.setting.conditions.boundaries.len()];
        let mut walls = AtWalls { blame, ..AtWalls::default() };
        for (body, wall) in
            self.setting.resources.parallelism.map(0..self.bodies.len(), of_body).into_iter().enumerate()
        {
            walls.square += wall.square;
            walls.works.extend(wall.works);
            walls.blame[self.setting.regions.boundary_of(body)] += wall.blame.iter().sum::<f64>();
            walls.element_errors.extend(wall.element_errors);
            walls.errors_at_probes.extend(wall.errors_at_probes);
            walls.ripples.extend(wall.ripples);
            walls.at_probes.extend(wall.at_probes);
            walls.slack = walls.slack.max(wall.slack);
        }
        walls
    }

    /// At all `checks` of one body.
    fn seen(
        &self,
        layers: &Layers<W>,
        checks: &[Check<D>],
        misses: &[[f64; W]],
        defect: &[f64],
    ) -> Vec<Seen<W>> {
        let (body, measure) = (checks[0].body, self.measure(checks[0].body));
        let see = |(check, miss): (&Check<D>, &[f64; W])| {
            let (weight, represented, mut ripple) =
                (check.station.point.weight, self.row_at(self.share(defect, body), check), *miss);
            add_to(&mut ripple, &represented, -1.0);
            Seen {
                weight,
                share: weight / measure / 2.0,
                miss: norm(miss),
                smooth: norm(&represented),
                ripple,
            }
        };
        let mut seen = Vec::from_iter(checks.iter().zip(misses).map(see));
        if self.plan.norm == Norm::Mean {
            let sheets = &layers.sheets[body];
            let sheet = if self.is_flux_given(body) { &sheets[sheets.len() - 1] } else { &sheets[0] };
            let amount = |check: &Check<D>| check.station.point.weight * norm(&self.density_at(sheet, check));
            let amounts = Vec::from_iter(checks.iter().map(amount));
            let gross = amounts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            seen.iter_mut().zip(amounts).for_each(|(at, amount)| at.share += amount / gross / 2.0);
        }
        seen
    }

    /// For one body alone, with errors relative to the data's `scale`, or to an element's share of the field's square.
    fn at_wall(
        &self,
        layers: &Layers<W>,
        checks: &[Check<D>],
        mut seen: &[Seen<W>],
        (scale, fair_square): (f64, f64),
        probes: Option<&Variations<D>>,
    ) -> AtWalls {
        let (body, panels) = (checks[0].body, &self.bodies[checks[0].body]);
        let (mut square, mut blame, mut errors, mut slack) = (0.0, Vec::new(), Vec::new(), 0.0f64);
        let (mut ripples, mut at_probes, mut errors_at_probes, mut work) =
            (Vec::new(), Vec::new(), Vec::new(), 0.0);
        for checks in checks.chunk_by(|a, b| a.element == b.element) {
            let (index, seen) = (checks[0].element, seen.split_off(..checks.len()).unwrap_or_default());
            let element = &panels.elements()[index];
            let shares = panels.ripple_shares(index, &Vec::from_iter(seen.iter().flat_map(|at| at.ripple)));
            let (mut own_square, mut mean_spacing) = (0.0, 0.0);
            for (check, at) in checks.iter().zip(seen) {
                let spacings = panels.spacings(index, check.station.place);
                let spacing: f64 = spacings.iter().zip(&shares).map(|(spacing, share)| spacing * share).sum();
                mean_spacing += at.weight * spacing;
                work += at.weight * norm(&at.ripple).powi(2) * wave_density::<W>(PI / spacing);
                own_square +=
                    at.weight * (at.miss * self.leverage((body, index), spacing / PI)).powi(2) * spacing
                        / TAU;
            }
            square += own_square;
            let integral =
                |of: &dyn Fn(&Seen<W>) -> f64| seen.iter().map(|at| at.weight * of(at)).sum::<f64>();
            let size = |of: &dyn Fn(&Seen<W>) -> f64| match self.plan.norm {
                Norm::Peak => seen.iter().map(of).fold(0.0, f64::max),
                Norm::Mean => {
                    let share: f64 = seen.iter().map(|at| at.share).sum();
                    seen.iter().map(|at| at.share * of(at)).sum::<f64>() / share.max(FULL_SHARE)
                }
            };
            let (measure, to_field) = (integral(&|_| 1.0), self.leverage((body, index), element.length));
            let amplitude = integral(&|at| norm(&at.ripple)) / measure;
            // A flux may be infinite in a corner, and only its integral acts on the field.
            let is_integrated = element.is_weak && panels.scheme().row == Row::Flux;
            let ripple = if is_integrated { amplitude } else { size(&|at| norm(&at.ripple)) };
            ripples.extend(
                (self.plan.norm == Norm::Mean)
                    .then_some(Ripple { amplitude, wavenumber: PI * measure / mean_spacing }),
            );
            // A small boundary matters more than in proportion to its size.
            let reach = panels.width().powf(0.5 * (D - 1) as f64);
            blame.push((integral(&|at| at.miss * at.miss) * measure).sqrt() * to_field / reach);
            // Only a double layer feels the rounding of positions.
            let double = layers.sheets[body]
                .iter()
                .find(|sheet| sheet.layer != Layer::Single || panels.scheme() == Scheme::FLUX);
            let density = double.map_or(0.0, |sheet| norm(&self.density_at(sheet, &checks[0])));
            let weight = to_field * element.influence / scale;
            let is_rounding = self.plan.norm == Norm::Peak && ripple <= rounding(element.length) * density;
            let felt = probes.map_or_else(Vec::new, |probes| {
                let (count, spacing) = (checks.len() as f64, mean_spacing / measure);
                // A flux acts over the inverse of its wavenumber, which in mid-panel is half the mean spacing.
                let unit = self.leverage((body, index), 0.5 * spacing) * self.unit(&element.condition).value;
                let sample = |(check, at): (&Check<D>, &Seen<W>)| Sample {
                    position: check.station.point.position,
                    weight: at.weight * count / measure,
                    height: unit * norm(&at.ripple),
                };
                let wavelet = Wavelet {
                    samples: checks.iter().zip(seen).map(sample).collect(),
                    degree: (element.points.len() as f64).powf(1.0 / (D - 1) as f64),
                    spacing,
                };
                probes.ripple_errors(&element.center, &wavelet)
            });
            let error = match self.plan.norm {
                Norm::Peak => ripple * weight,
                Norm::Mean => (ripple * weight)
                    .max((own_square / fair_square.max(own_square + f64::MIN_POSITIVE)).sqrt()),
            };
            // The two faces of a panel are refined together.
            let first = element.other_face.map_or(index, |twin| twin.min(index)) * shares.len();
            let at_probe = felt.iter().map(|(_, error)| *error).fold(0.0, f64::max);
            for (errors, error) in [(&mut errors, error), (&mut errors_at_probes, at_probe)] {
                errors.resize(errors.len().max(first + shares.len()), 0.0f64);
                for (known, share) in errors[first..].iter_mut().zip(&shares).filter(|_| !is_rounding) {
                    *known = known.max(error * share.sqrt());
                }
            }
            at_probes.extend(felt);
            slack = slack.max(size(&|at| at.smooth) * weight);
        }
        let has_work = self.plan.norm == Norm::Mean && panels.scheme().row == Row::Value;
        let works = vec![if has_work { work } else { 0.0 }];
        AtWalls {
            square,
            works,
            blame,
            element_errors: vec![errors],
            errors_at_probes: vec![errors_at_probes],
            slack,
            ripples: vec![ripples],
            at_probes,
        }
    }
}

/// The density of the single layer on a plane that makes a wave of unit height there. A flow's is half as much if it runs
/// along its own crests.
fn wave_density<const W: usize>(wavenumber: f64) -> f64 {
    wavenumber * if W == 1 { 2.0 } else { 4.0 }
}

/// The mismatch that rounded positions cause on an element of this `length`, for each unit of its density.
fn rounding(length: f64) -> f64 {
    8.0 * f64::EPSILON * (4.0 + 1.0 / length)
}
