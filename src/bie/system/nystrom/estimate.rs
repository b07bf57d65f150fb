//! The error of a solution, found by solving for it.
//!
//! The layers solve the differential equation exactly, whatever the density. So the error is itself a solution,
//! whose data is the mismatch on the boundary, and that is measured between the nodes of every element.
//!
//! The part of the mismatch that the nodes can represent is one more right-hand side. Its solution has the error of
//! each load, and of the field away from the walls, with all that a long channel or a narrow gap does to amplify it.
//! The rest ripples from node to node. With nodes `h` apart it has the wavenumber `π / h`, and so its square falls
//! off within `h / 2π` of the wall. That part tells which elements are too coarse.
//!
//! By reciprocity, the error of a load is the work of the mismatch on the true density of a unit motion. The solve for the
//! error has that work on what the nodes represent, where it vanishes if rows hold in the mean. What is left is the work of
//! the ripple on the density that the nodes lack, which in the entries of a matrix is the ripple's own.

use super::assembly::Assembly;
use super::layers::Layers;
use super::mismatch::{Check, Checks, as_force, norm};
use super::potential::add_to;
use super::probes::Probes;
use super::soundings::Soundings;
use super::walls::AtWalls;
use crate::bie::condition::Row;
use crate::bie::equation::separation::plus;
use crate::bie::equation::{Jets, Moments, Pde};
use crate::bie::error::Error;
use crate::bie::matrix::{Border, Role};
use crate::bie::system::contract::{Assessment, Inverse, LoadError, MARGIN};
use crate::bie::system::data::Data;
use crate::memory::Exhausted;
use std::f64::consts::PI;

/// Where the error is measured.
pub(super) struct Survey<const D: usize> {
    pub(super) checks: Checks<D>,
    soundings: Soundings<D>,
    probes: Option<Probes<D>>,
}

/// `error` over `size`, where nothing is no error.
pub(super) fn relative(error: f64, size: f64) -> f64 {
    if error > 0.0 { error / size.max(error) } else { 0.0 }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn survey(&self) -> Result<Survey<D>, Exhausted> {
        Ok(Survey {
            checks: self.all_checks()?,
            soundings: self.take_soundings(),
            probes: Probes::new(self.locator()),
        })
    }

    /// `given` is the data at the checks.
    pub(super) fn solve_for_error(
        &self,
        (density, data): (&[f64], &Data),
        Survey { checks, soundings, probes }: &Survey<D>,
        given: Vec<[f64; W]>,
        inverse: &Inverse,
    ) -> Result<Assessment<D>, Error> {
        let _charge = self.setting.resources.ledger.charge(self.reading_bytes(checks.list.len()))?;
        let layers = self.layers(density, Some(data));
        self.fill_check_tables(&layers, checks)?;
        let mismatch = self.mismatch((&layers, data), &given, checks);
        let mut defect = self.projected(&mismatch, checks);
        let terms = checks.list.iter().zip(&given);
        let mut terms =
            terms.map(|(check, given)| ((check.body, check.element), check.station.point.weight * given[0]));
        for (index, asked) in self.net_fluxes_asked(&mut terms, &data.column) {
            let (border, nodes) =
                (self.border_at(index), self.parts.iter().flat_map(|part| part.nodes.iter()));
            let terms = nodes.zip(density).map(|(node, x)| self.operator.entries.entry(border, node).re * x);
            defect[index] = terms.sum::<f64>() - asked;
        }
        let mut error = defect.clone();
        inverse(&mut error)?;

        let error_layers = self.layers(&error, None);
        let [jets, error_jets] = [(&layers, self.accuracy()), (&error_layers, self.accuracy().sqrt())]
            .map(|(layers, tolerance)| self.read(Jets(self.pde), layers, &soundings.targets, tolerance));
        let (own, has_free_constant) =
            (soundings.in_media(&jets), self.setting.conditions.has_free_constant());
        let sizes = soundings.sizes::<E, W>(&own, &[], has_free_constant);
        let size = sizes.value.max(self.data_size(data)).max(data.column.least_size);
        let variations = probes.as_ref().filter(|_| data.column.has_probes).map(|probes| {
            let spread = soundings.spread(&own, &self.units, &layers.levels).max(data.column.least_size);
            let fields = self.fields(&layers, Some(data), &probes.for_solution);
            probes.variations(&fields, [spread, sizes.derivative], data.column.least_variation)
        });
        let whole_square = size * size * soundings.extent();
        let walls =
            self.at_walls((&layers, data), (&mismatch, &defect), (checks, whole_square), variations.as_ref());
        let errors =
            soundings.sizes::<E, W>(&soundings.in_media(&error_jets), &walls.ripples, has_free_constant);
        let probe_errors = variations.zip(probes.as_ref()).map_or_else(Vec::new, |(variations, probes)| {
            variations.errors(&self.fields(&error_layers, None, &probes.for_error), &walls.at_probes)
        });
        let imbalance = self.imbalance(data, &given, checks);
        let value_error = errors.value.hypot((walls.square / soundings.extent()).sqrt()).max(imbalance);
        let field_error = relative(value_error, size)
            .max(relative(errors.derivative, sizes.derivative.max(sizes.shear).max(size)));

        // A load that is given errs only as its quadrature does.
        let right_hand_side = data.given(&self.starts);
        let mut unresolved = if self.bodies.iter().any(|panels| panels.scheme().row != Row::Value) {
            self.projected(&given, checks)
        } else {
            Vec::new()
        };
        unresolved.iter_mut().zip(&right_hand_side).for_each(|(finer, given)| *finer = given - *finer);
        let (moments, gross_fluxes) =
            (self.moments(density, &right_hand_side), soundings.gross_fluxes::<E, W>(&jets, &self.units));
        let mut load_errors =
            self.load_errors(data, &moments, &self.moments(&error, &unresolved), &gross_fluxes, &walls.works);
        self.add_floating_errors(&mut load_errors, [&layers.levels, &error_layers.levels], data.scale());
        load_errors.extend(self.part_errors(&layers, &error_layers, data, size));
        let AtWalls { blame, element_errors, errors_at_probes, slack, .. } = walls;
        let floor = relative(imbalance, size);
        let loads = moments.into_iter().map(E::load).collect();
        Ok(Assessment {
            loads,
            field_error,
            load_errors,
            probe_errors,
            blame,
            margin: MARGIN,
            element_errors,
            errors_at_probes,
            slack,
            floor,
        })
    }

    /// No solution meets data with a net flow. This is the error if the outer wall takes that up evenly.
    fn imbalance(&self, data: &Data, given: &[[f64; W]], checks: &Checks<D>) -> f64 {
        let flow = |(check, value): (&Check<D>, &[f64; W])| {
            check.station.point.weight * Self::outflow(self.lining(check), &check.station.point.normal, value)
        };
        let outer = self
            .balances()
            .map(|(body, ..)| body)
            .find(|&body| self.setting.regions.domain.components()[body].is_outer);
        outer.map_or(0.0, |body| {
            let net: f64 = checks
                .list
                .iter()
                .zip(given)
                .map(flow)
                .chain(self.setting.conditions.charges(&data.column.conditions))
                .sum();
            net.abs() / self.measure(body) * if E::IS_VECTOR { 1.0 } else { self.bodies[body].width() }
        })
    }

    /// The body, the index in a vector and the scale of each balance.
    pub(super) fn balances(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let borders = (0..self.bodies.len())
            .flat_map(|body| self.borders(body).map(move |(index, node)| (body, index, node)));
        borders
            .filter(|(.., node)| node.role == Role::Border(Border::Balance))
            .map(|(body, index, node)| (body, index, node.root_weight))
    }

    fn mismatch(
        &self,
        (layers, data): (&Layers<W>, &Data),
        given: &[[f64; W]],
        checks: &Checks<D>,
    ) -> Vec<[f64; W]> {
        let (density, mut mismatch) = (layers.vector, self.read_conditions(layers, checks));
        for ((miss, given), check) in mismatch.iter_mut().zip(given).zip(&checks.list) {
            let panels = &self.bodies[check.body];
            if panels.scheme().row != Row::Outside {
                add_to(miss, given, -1.0);
                continue;
            }
            // The data is in the layers. What they miss of it ripples, and a flux then acts over the spacing of the nodes.
            let spacing = panels.spacings(check.element, check.station.place).into_iter().fold(0.0, f64::max);
            let lining = self.lining(check);
            let lever =
                if lining.has_flux_data() { spacing / PI } else { lining.media[0].max(lining.media[1]) };
            add_to(miss, &self.row_at(data.parts[check.body].values.as_chunks().0, check), lever);
            add_to(miss, given, -lever);
            add_to(miss, &self.incident(data, (check.body, &lining), &check.station.point.position), 1.0);
        }
        for body in self.flux_bodies() {
            // A flux can slip between the checks, in the tip of a wedge. What did is put where the mismatch peaks.
            let (range, mut unseen, mut gross) = (checks.of_body(body), self.actual_flux(body, density), 0.0);
            for check in range.clone() {
                let weight = checks.list[check].station.point.weight;
                add_to(&mut unseen, &plus(mismatch[check], given[check]), -weight);
                gross += weight * norm(&mismatch[check]).powi(2);
            }
            for miss in mismatch[range].iter_mut().filter(|_| gross > 0.0) {
                add_to(miss, &unseen, norm(miss).powi(2) / gross);
            }
        }
        for (body, index, scale) in self.balances() {
            for check in checks.of_body(body) {
                add_to(
                    &mut mismatch[check],
                    &E::conserved(&checks.list[check].station.point.normal.into()),
                    scale * density[index],
                );
            }
        }
        mismatch
    }

    /// The root mean square of the given values or velocities.
    fn data_size(&self, data: &Data) -> f64 {
        let valued = (0..self.bodies.len())
            .filter(|&body| self.bodies[body].scheme().row != Row::Flux && !self.is_flux_given(body));
        let (square, measure) = valued.fold((0.0, f64::MIN_POSITIVE), |(square, measure), body| {
            (square + data.parts[body].square_integral, measure + self.measure(body))
        });
        (square / measure).sqrt()
    }

    pub(super) fn measure(&self, body: usize) -> f64 {
        self.bodies[body].points().iter().map(|spot| spot.weight).sum()
    }

    /// A floating conductor's charge is given, and the error lies in its level. That counts as the load that it would cause.
    fn add_floating_errors(&self, loads: &mut [LoadError], [levels, errors]: [&[f64]; 2], scale: f64) {
        for (node, &(boundary, _)) in (self.units.len()..).zip(&self.network.conductors) {
            let load = &mut loads[boundary];
            let [error, size] = [errors[node], levels[node]]
                .map(|level| level.abs() / scale.max(f64::MIN_POSITIVE) * load.natural_size);
            (load.error, load.size) = (load.error.max(error), load.size.max(size));
        }
    }

    fn load_errors(
        &self,
        data: &Data,
        moments: &[Moments],
        errors: &[Moments],
        gross_fluxes: &[f64],
        works: &[f64],
    ) -> Vec<LoadError> {
        let (setting, mut sums) = (&self.setting, vec![[0.0; 3]; moments.len()]);
        for (body, &gross) in gross_fluxes.iter().enumerate() {
            let is_given = self.is_flux_given(body);
            let gross = if is_given { data.parts[body].gross } else { gross };
            let (panels, mut natural) = (&self.bodies[body], 0.0);
            for element in panels.elements() {
                let spots = &panels.points()[element.points.clone()];
                natural +=
                    self.unit(&element.condition).flux * spots.iter().map(|spot| spot.weight).sum::<f64>();
            }
            add_to(&mut sums[setting.regions.boundary_of(body)], &[gross, natural, works[body]], 1.0);
        }
        let of_boundary = |(boundary, &[gross, natural, work]): (usize, &[f64; 3])| {
            let radius = 0.5 * setting.regions.shapes[boundary].bounds().size();
            let as_force = |moments| as_force::<W>(moments, radius);
            let size = gross.max(as_force(&moments[boundary]));
            LoadError {
                error: as_force(&errors[boundary]),
                second_order: work / data.scale().max(f64::MIN_POSITIVE),
                size,
                natural_size: data.scale() * natural / radius,
                is_infinite: false,
            }
        };
        sums.iter().enumerate().map(of_boundary).collect()
    }
}
