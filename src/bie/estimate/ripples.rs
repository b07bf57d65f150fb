//! What the mismatch shows by itself: the error next to the walls, and which elements are too coarse.
//!
//! The *ripple* is the part of the mismatch that the nodes cannot represent, and so oscillates from one to the next.

use super::checks::{Check, Checks, leverage};
use super::probes::{MissingMode, RippleSample, Variations};
use crate::bie::condition::RobinLength;
use crate::bie::formulation::Formulation;
use crate::bie::kernels::{Layer, Pde, TraceKind, Value};
use crate::bie::operator::{Densities, Operator};
use crate::bie::panels::{Directions, Element, QuadraturePoint};
use std::f64::consts::{PI, TAU};

/// How the mismatch on an element is measured.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Norm {
    /// By its peak.
    Peak,
    /// By its mean, which counts for less on a small element that carries little of the load.
    Mean,
}

/// An element with this share of its body counts in full.
const FULL_SHARE: f64 = 1.0 / 12.0;

/// No solid counts as thinner than this, in radians of a ripple. The errors on its two sides would have to match ever more closely.
const THINNEST: f64 = 0.5;

#[derive(Default)]
pub(super) struct AtWalls {
    /// The integral over the domain of the square of the error that the mismatch makes next to the walls.
    pub(super) square: f64,
    /// For each body under curved panels that is Dirichlet, cut or among materials, the integral of its ripple against the single layer's density that would
    /// remove it.
    pub(super) works: Vec<f64>,
    /// For each body under clusters, that over the body's [energy](super::energy), and zero for any other.
    pub(super) energy_errors: Vec<f64>,
    pub(super) blame: Vec<f64>,
    pub(super) element_errors: Vec<Vec<f64>>,
    pub(super) errors_at_probes: Vec<Vec<f64>>,
    pub(super) resolved_mismatch: f64,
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
struct Seen<const D: usize> {
    weight: f64,
    /// Its share of its body: half by its area and half by its density.
    share: f64,
    miss: f64,
    /// The part of the miss that the nodes represent, and the rest.
    smooth: f64,
    ripple: Value<D>,
}

/// The mismatch of a solution with these `densities`, and what it is judged by.
pub(super) struct Walls<'a, const D: usize> {
    pub(super) operator: &'a Operator<D>,
    pub(super) densities: &'a Densities<D>,
    pub(super) checks: &'a Checks<D>,
    pub(super) mismatch: &'a [Value<D>],
    /// The part of the mismatch that the nodes represent.
    pub(super) defect: &'a [f64],
    pub(super) norm: Norm,
    pub(super) probes: Option<&'a Variations<'a, D>>,
    /// That of each body, if any is under clusters.
    pub(super) energies: &'a [f64],
}

impl<const D: usize> Walls<'_, D> {
    /// Errors are relative to the data's `scale`, or to an element's share of `whole_square`, the integral over the domain of
    /// the square of the field.
    pub(super) fn measure(&self, scale: f64, whole_square: f64) -> AtWalls {
        let Operator { setting, mesh, .. } = self.operator;
        let fair_square =
            whole_square / mesh.bodies.iter().map(|panels| panels.elements().len()).sum::<usize>() as f64;
        let bodies = mesh.parallelism.map(0..mesh.bodies.len(), |body| {
            self.on_body(body, (scale.max(f64::MIN_POSITIVE), fair_square))
        });
        let mut walls = AtWalls { blame: vec![0.0; setting.regions.shapes.len()], ..AtWalls::default() };
        for (body, wall) in bodies.into_iter().enumerate() {
            walls.square += wall.square;
            walls.works.extend(wall.works);
            walls.energy_errors.extend(wall.energy_errors);
            walls.blame[setting.regions.boundary_of(body)] += wall.blame[0];
            walls.element_errors.extend(wall.element_errors);
            walls.errors_at_probes.extend(wall.errors_at_probes);
            walls.ripples.extend(wall.ripples);
            walls.at_probes.extend(wall.at_probes);
            walls.resolved_mismatch = walls.resolved_mismatch.max(wall.resolved_mismatch);
        }
        walls
    }

    /// At all the checks of `body`.
    fn seen(&self, body: usize) -> Vec<Seen<D>> {
        let (mesh, range) = (&self.operator.mesh, self.checks.of_body(body));
        let (checks, measure) = (&self.checks.list[range.clone()], mesh.measure(body));
        let see = |(check, miss): (&Check<D>, &Value<D>)| {
            let smooth =
                check.interpolate_rows(self.operator, &self.defect[self.operator.unknowns.starts[body]..]);
            let weight = check.at.point.weight;
            Seen {
                weight,
                share: weight / measure / 2.0,
                miss: miss.norm(),
                smooth: smooth.norm(),
                ripple: miss - smooth,
            }
        };
        let (mut seen, own) =
            (Vec::from_iter(checks.iter().zip(&self.mismatch[range]).map(see)), &self.densities.bodies[body]);
        if let Some(density) =
            if mesh.is_neumann(body) { own.last() } else { own.first() }.filter(|_| self.norm == Norm::Mean)
        {
            let amount = |check: &Check<D>| {
                check.at.point.weight * density.at(&*mesh.bodies[body], (check.element, &check.at)).norm()
            };
            let amounts = Vec::from_iter(checks.iter().map(amount));
            let gross = amounts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            seen.iter_mut().zip(amounts).for_each(|(at, amount)| at.share += amount / gross / 2.0);
        }
        seen
    }

    /// The size on one element of a function `of` what is `seen` there.
    fn size(&self, seen: &[Seen<D>], of: fn(&Seen<D>) -> f64) -> f64 {
        match self.norm {
            Norm::Peak => seen.iter().map(of).fold(0.0, f64::max),
            Norm::Mean => {
                seen.iter().map(|at| at.share * of(at)).sum::<f64>()
                    / seen.iter().map(|at| at.share).sum::<f64>().max(FULL_SHARE)
            }
        }
    }

    /// The same as [`measure`](Self::measure) for one body alone.
    fn on_body(&self, body: usize, (scale, fair_square): (f64, f64)) -> AtWalls {
        let (mesh, pde, all_seen) = (&self.operator.mesh, self.operator.pde(), self.seen(body));
        let (panels, mut all_seen, mut wall) = (&*mesh.bodies[body], &all_seen[..], AtWalls::default());
        let (mut errors, mut errors_at_probes, mut ripples, mut work, mut blame) =
            (Vec::new(), Vec::new(), Vec::new(), 0.0, 0.0);
        let mut flux_work = 0.0;
        for checks in self.checks.list[self.checks.of_body(body)].chunk_by(|a, b| a.element == b.element) {
            let (index, seen) = (checks[0].element, all_seen.split_off(..checks.len()).unwrap_or_default());
            let (element, mut reals) = (&panels.elements()[index], Vec::new());
            seen.iter().for_each(|at| reals.extend_from_slice(&at.ripple.as_slice()[..pde.reals]));
            let shares = panels.ripple_shares(index, &reals);
            // Integrals over the element.
            let [mut measure, mut spacings, mut amplitude, mut misses, mut square, mut own_work] = [0.0; 6];
            for (check, at) in checks.iter().zip(seen) {
                let mean =
                    |each: Directions| each.iter().zip(&shares).map(|(own, share)| own * share).sum::<f64>();
                let spacing = mean(panels.spacings(index, check.at.place));
                let wavenumber = if panels.is_nodal() {
                    PI / spacing
                } else {
                    mean(panels.wavenumbers(index, check.at.place))
                };
                (measure, spacings) = (measure + at.weight, spacings + at.weight * spacing);
                (amplitude, misses) =
                    (amplitude + at.weight * at.ripple.norm(), misses + at.weight * at.miss * at.miss);
                own_work += at.weight
                    * at.ripple.norm_squared()
                    * wave_density(pde, wavenumber)
                    * self.held_share(check, wavenumber);
                square +=
                    at.weight * (at.miss * leverage(mesh, (body, index), spacing / PI)).powi(2) * spacing
                        / TAU;
            }
            let (spacing, to_field) = (spacings / measure, leverage(mesh, (body, index), element.length));
            let (ripple, weight) =
                (self.size(seen, |at| at.ripple.norm()), to_field * element.influence / scale);
            wall.square += square;
            wall.resolved_mismatch = wall.resolved_mismatch.max(self.size(seen, |at| at.smooth) * weight);
            // A small boundary matters more than in proportion to its size.
            blame += (misses * measure).sqrt() * to_field / panels.width().powf(0.5 * (D - 1) as f64);
            let mut error = ripple * weight;
            if self.norm == Norm::Mean {
                ripples.push(Ripple { amplitude: amplitude / measure, wavenumber: PI / spacing });
                error = error.max((square / fair_square.max(square + f64::MIN_POSITIVE)).sqrt());
            }
            let (condition, levels) = (&element.condition, &self.operator.levels);
            work += own_work * to_field.powi(2);
            flux_work += own_work * levels.unit(condition).flux * levels.unit(condition).value
                / condition.media[0].max(condition.media[1]);
            if !panels.is_nodal() {
                error = error
                    .max(own_work * to_field.powi(2) * panels.elements().len() as f64 / self.energies[body]);
            }
            let felt = self.at_probes(checks, seen, [measure, spacing]);
            // The two faces of a panel are refined together.
            let first = element.other_face.map_or(index, |face| face.min(index)) * shares.len();
            let is_rounding = self.norm == Norm::Peak && ripple <= self.rounding(&checks[0]);
            for (errors, error) in [
                (&mut errors, error),
                (&mut errors_at_probes, felt.iter().fold(0.0, |most, felt| felt.1.max(most))),
            ] {
                errors.resize(errors.len().max(first + shares.len()), 0.0f64);
                for (known, share) in errors[first..].iter_mut().zip(&shares).filter(|_| !is_rounding) {
                    *known = known.max(error * share.sqrt());
                }
            }
            wall.at_probes.extend(felt);
        }
        let regions = &self.operator.setting.regions;
        let has_work = mesh.is_dirichlet(body) || regions.is_cut(body) || !regions.media.is_uniform();
        AtWalls {
            works: vec![if self.norm == Norm::Mean && panels.is_nodal() && has_work {
                flux_work
            } else {
                0.0
            }],
            energy_errors: vec![if panels.is_nodal() { 0.0 } else { work / self.energies[body] }],
            blame: vec![blame],
            element_errors: vec![errors],
            errors_at_probes: vec![errors_at_probes],
            ripples: vec![ripples],
            ..wall
        }
    }

    /// Each probe that feels the ripple at the `checks` of one element, with the relative error that it makes there. The
    /// element has this `measure`, and its nodes this mean `spacing`.
    fn at_probes(
        &self,
        checks: &[Check<D>],
        seen: &[Seen<D>],
        [measure, spacing]: [f64; 2],
    ) -> Vec<(usize, f64)> {
        let (Some(probes), Check { body, element: index, .. }) = (self.probes, checks[0]) else {
            return Vec::new();
        };
        let element = &self.operator.mesh.bodies[body].elements()[index];
        // A flux acts over the inverse of its wavenumber, which in mid-panel is half the mean spacing.
        let unit = leverage(&self.operator.mesh, (body, index), 0.5 * spacing)
            * self.operator.levels.unit(&element.condition).value;
        let sample = |(check, at): (&Check<D>, &Seen<D>)| RippleSample {
            position: check.at.point.position,
            weight: at.weight * checks.len() as f64 / measure,
            height: unit * at.ripple.norm(),
        };
        let degree = (element.points.len() as f64).powf(1.0 / (D - 1) as f64);
        probes.ripple_errors(
            &element.center,
            &MissingMode { samples: checks.iter().zip(seen).map(sample).collect(), degree, spacing },
        )
    }

    /// The mismatch that rounded positions cause about a `check`. Only a double layer and the flux of a single one feel them.
    fn rounding(&self, &Check { body, element, ref at }: &Check<D>) -> f64 {
        let (mesh, own) = (&self.operator.mesh, &self.densities.bodies[body]);
        let felt = own
            .iter()
            .find(|density| density.layer != Layer::Single || mesh.trace(body) == TraceKind::Neumann);
        let density = felt.map_or(0.0, |density| density.at(&*mesh.bodies[body], (element, at)).norm());
        8.0 * f64::EPSILON * (4.0 + 1.0 / mesh.bodies[body].elements()[element].length) * density
    }

    /// The energy of a ripple of this `wavenumber` at a `check`, over that which it has where the value is given.
    ///
    /// Where the flux is given, a row of Green's formula sees half the error of the value. That has four times the energy, but on one
    /// side only. Across a thin solid the row also sees the error on the other side, which may cancel all but `1 - exp(-k t)` of
    /// its own. The steps between constants have energy too, but do no harm, and nor does the ripple of a combined layer.
    fn held_share(&self, &Check { body, element, ref at }: &Check<D>, wavenumber: f64) -> f64 {
        let panels = &*self.operator.mesh.bodies[body];
        let Element { points, condition, other_face, .. } = &panels.elements()[element];
        let RobinLength([across, along]) = condition.robin;
        let held = 1.0 / (1.0 + wavenumber * across.min(along));
        match points.len() {
            _ if !panels.is_nodal() && panels.formulation() != Formulation::Direct => 0.0,
            1 => held,
            _ if held == 1.0 || panels.is_nodal() || condition.media[1] > 0.0 || other_face.is_some() => 1.0,
            _ => {
                let QuadraturePoint { position, normal, .. } = at.point;
                let opposite = self.operator.setting.regions.domain.components()[body]
                    .facing(position, normal, 2.0 / wavenumber)
                    .filter(|wall| wall.normal.dot(&normal) < 0.0);
                let phase =
                    opposite.map_or(f64::INFINITY, |wall| wavenumber * (wall.point - position).norm());
                held + 2.0 * (1.0 - held) / (-phase.max(THINNEST)).exp_m1().powi(2)
            }
        }
    }
}

/// The density of the single layer on a plane that makes a wave of unit height there. A flow's is half as much if it runs
/// along its own crests.
fn wave_density(pde: &Pde, wavenumber: f64) -> f64 {
    wavenumber * if pde.reals == 1 { 2.0 } else { 4.0 }
}
