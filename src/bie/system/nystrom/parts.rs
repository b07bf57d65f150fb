//! The loads on the parts of boundaries, which Green's formula has as the integrals of its layers.

use super::assembly::Assembly;
use super::layers::Layers;
use super::mismatch::{as_force, norm};
use super::potential::add_to;
use crate::bie::condition::{Padded, RobinLength, Shares};
use crate::bie::equation::separation::{dot, each, plus, scaled};
use crate::bie::equation::{Moments, Pde};
use crate::bie::panels::Element;
use crate::bie::system::contract::LoadError;
use crate::bie::system::data::Data;

/// No flow is judged against speeds below this share of the field's. One that balances to zero would have no digits.
const STAGNANT: f64 = 1e-3;

/// The integrals over one part.
#[derive(Clone, Default)]
pub(super) struct Tally {
    /// About the centroid of its boundary.
    pub(super) moments: Moments,
    pub(super) flow: f64,
    /// Of the magnitudes of the flux and of the value.
    gross_flux: f64,
    gross_value: f64,
    /// Of its subdomains' units of flux.
    natural_flux: f64,
    measure: f64,
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    /// For each part of each boundary in turn, with the velocity higher by `level` and the pressure lower by `datum`.
    pub(super) fn tallies(&self, layers: &Layers<W>, (level, datum): (Padded, f64)) -> Vec<Tally> {
        let (setting, mut all) = (&self.setting, Vec::new());
        if setting.conditions.boundaries.iter().all(|boundary| boundary.parts.is_empty()) {
            return all;
        }
        let inner_pressures = self.inner_pressures(layers);
        for (index, boundary) in setting
            .conditions
            .boundaries
            .iter()
            .enumerate()
            .filter(|(_, boundary)| !boundary.parts.is_empty())
        {
            let (center, mut tallies) =
                (setting.regions.shapes[index].centroid(), vec![Tally::default(); boundary.parts.len() + 1]);
            for body in setting.regions.bodies_of(index) {
                let is_wetted = E::IS_VECTOR && !setting.regions.domain.components()[body].is_two_sided();
                let (panels, pressure) =
                    (&self.bodies[body], if is_wetted { datum - inner_pressures[body] } else { 0.0 });
                for (element, point) in panels
                    .elements()
                    .iter()
                    .flat_map(|element| element.points.clone().map(move |point| (element, point)))
                {
                    let (spot, tally, value) = (
                        &panels.points()[point],
                        &mut tallies[element.condition.part],
                        layers.values[body][point],
                    );
                    let normal = E::conserved(&spot.normal.into());
                    let unit = self.unit(&element.condition).flux;
                    let mut flux =
                        scaled(layers.sheets[body][0].values[point], unit / panels.edge_factor(point));
                    tally.natural_flux += spot.weight * unit;
                    add_to(&mut flux, &normal, pressure);
                    for (mode, moment) in tally.moments.iter_mut().enumerate().take(E::MODES) {
                        *moment += spot.weight * dot(&E::mode(mode, &(spot.position - center).into()), &flux);
                    }
                    tally.flow += if is_wetted {
                        spot.weight * dot(&normal, &plus(value, each(|real| level[real])))
                    } else {
                        0.0
                    };
                    tally.gross_flux += spot.weight * norm(&flux);
                    tally.gross_value += spot.weight * norm(&value);
                    tally.measure += spot.weight;
                }
            }
            all.extend(tallies.into_iter().skip(1));
        }
        all
    }

    /// The error on each part, of its load or of its flow, whichever is worse. The solution has these `layers` and a
    /// `field` of this size, and its error has the layers `errors`.
    pub(super) fn part_errors(
        &self,
        layers: &Layers<W>,
        errors: &Layers<W>,
        data: &Data,
        field: f64,
    ) -> Vec<LoadError> {
        let (setting, scale) = (&*self.setting, data.scale());
        let least_speed = data.column.least_size.max(STAGNANT * field);
        let parted = (0..setting.conditions.listed)
            .filter(|&boundary| !setting.conditions.boundaries[boundary].parts.is_empty());
        let parts = parted.flat_map(|boundary| {
            let radius = 0.5 * setting.regions.shapes[boundary].bounds().size();
            self.jumps(boundary, layers, scale)
                .into_iter()
                .skip(1)
                .map(move |is_infinite| (radius, is_infinite))
        });
        let [own, errors] = [layers, errors].map(|layers| self.tallies(layers, Default::default()));
        let of_part = |((own, error), (radius, is_infinite)): ((Tally, Tally), (f64, bool))| {
            let Tally { gross_flux: size, gross_value: speed, natural_flux, measure, .. } = own;
            let natural_size = scale * natural_flux / radius;
            let load = LoadError {
                error: as_force::<W>(&error.moments, radius),
                second_order: 0.0,
                size,
                natural_size,
                is_infinite,
            };
            let flow = LoadError {
                error: error.flow.abs() / radius,
                size: speed.max(least_speed * measure) / radius,
                ..load
            };
            if is_infinite || flow.error * load.size > load.error * flow.size { flow } else { load }
        };
        own.into_iter().zip(errors).zip(parts).map(of_part).collect()
    }

    /// For the rest of `boundary` and each of its parts, whether the given value or velocity jumps at its edge. The flux
    /// then grows as the inverse of the distance, and has no integral.
    ///
    /// Continuous data differs between the closest nodes of two neighbours by less than it varies within them.
    fn jumps(&self, boundary: usize, layers: &Layers<W>, scale: f64) -> Vec<bool> {
        let mut jumps = vec![false; self.setting.conditions.boundaries[boundary].parts.len() + 1];
        for body in self.setting.regions.bodies_of(boundary) {
            let (spots, elements) = (self.bodies[body].points(), self.bodies[body].elements());
            let values = Vec::from_iter(elements.iter().flat_map(|element| {
                layers.values[body][element.points.clone()]
                    .iter()
                    .map(|&value| self.whole_value(layers, &element.condition, value))
            }));
            let step = |a: usize, b: usize| plus(values[a], scaled(values[b], -1.0));
            let variation = |element: &Element<D>| {
                element
                    .points
                    .clone()
                    .map(|point| norm(&step(point, element.points.start)))
                    .fold(0.0, f64::max)
            };
            let is_jump = |fixed: &Element<D>, other: &Element<D>| {
                let pairs = fixed.points.clone().flat_map(|a| other.points.clone().map(move |b| (a, b)));
                let distance = |&(a, b): &(usize, usize)| (spots[a].position - spots[b].position).norm();
                pairs.min_by(|p, q| distance(p).total_cmp(&distance(q))).is_some_and(|(a, b)| {
                    let held = Shares(other.condition.robin.0.map(|length| f64::from(length == 0.0)));
                    let least =
                        2.0 * (variation(fixed) + variation(other)) + self.setting.options.tolerance * scale;
                    distance(&(a, b)) <= 0.25 * (fixed.length + other.length)
                        && norm(&held.of(step(a, b), &spots[b].normal.into())) > least
                })
            };
            let mut by_part = vec![Vec::new(); jumps.len()];
            let holding = self.bodies[body]
                .elements()
                .iter()
                .filter(|element| element.condition.robin.0.contains(&0.0));
            holding.for_each(|element| by_part[element.condition.part].push(element));
            for fixed in
                by_part.iter().flatten().filter(|element| element.condition.robin == RobinLength::DIRICHLET)
            {
                let others = by_part.iter().enumerate().filter(|&(part, _)| part != fixed.condition.part);
                for other in others.flat_map(|(_, elements)| elements) {
                    let is_near = (fixed.center - other.center).norm() <= fixed.length + other.length;
                    if is_near && is_jump(fixed, other) {
                        (jumps[fixed.condition.part], jumps[other.condition.part]) = (true, true);
                    }
                }
            }
        }
        jumps
    }
}
