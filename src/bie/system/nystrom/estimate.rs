//! The error of a solution, found by solving for it.
//!
//! The layers solve the differential equation exactly, whatever the density. So the error is itself a solution,
//! whose data is the mismatch on the boundary, and that is measured between the nodes of every element.
//!
//! The part of the mismatch that the nodes can represent is one more right-hand side. Its solution has the error of
//! each load, and of the field away from the walls, with all that a long channel or a narrow gap does to amplify it.
//! The rest ripples from node to node. With nodes `h` apart it has the wavenumber `π / h`, and so its square falls
//! off within `h / 2π` of the wall. That part tells which elements are too coarse.

use super::assembly::Assembly;
use super::mismatch::{Check, Checks, norm};
use super::potential::add_to;
use super::soundings::Soundings;
use crate::bie::condition::Row;
use crate::bie::equation::separation::plus;
use crate::bie::equation::{Jets, Moments, Pde};
use crate::bie::error::Error;
use crate::bie::matrix::{Border, Role};
use crate::bie::system::contract::{Assessment, Inverse, LoadError};
use crate::bie::system::data::Data;
use crate::memory::Exhausted;
use std::f64::consts::{PI, TAU};

/// The estimate is a measurement, which is seldom further than this factor from the error.
pub(super) const MARGIN: f64 = 1.75;

/// Where the error is measured.
pub(super) struct Survey<const D: usize> {
    pub(super) checks: Checks<D>,
    soundings: Soundings<D>,
}

/// What the mismatch shows by itself.
struct AtWalls {
    /// The integral over the domain of the square of the error that it makes next to the walls.
    square: f64,
    blame: Vec<f64>,
    element_errors: Vec<Vec<f64>>,
    slack: f64,
}

/// `error` over `size`, where nothing is no error.
pub(super) fn relative(error: f64, size: f64) -> f64 {
    if error > 0.0 { error / size.max(error) } else { 0.0 }
}

impl<E: Pde<D, W>, const D: usize, const W: usize> Assembly<E, D, W> {
    pub(super) fn survey(&self) -> Result<Survey<D>, Exhausted> {
        Ok(Survey { checks: self.all_checks()?, soundings: self.take_soundings() })
    }

    /// `given` is the data at the checks.
    pub(super) fn solve_for_error(
        &self,
        (density, data): (&[f64], &Data),
        Survey { checks, soundings }: &Survey<D>,
        given: Vec<[f64; W]>,
        inverse: &Inverse,
    ) -> Result<Assessment<D>, Error> {
        let _charge = self.setting.ledger.charge(self.reading_bytes(checks.list.len()))?;
        let mismatch = self.mismatch(density, &given, checks);
        let mut defect = self.projected(&mismatch, checks);
        for (index, constant) in self.borders(self.bodies.len()) {
            let nodes = self.parts.iter().flat_map(|part| part.nodes.iter());
            defect[index] =
                nodes.zip(density).map(|(node, x)| self.operator.entries.entry(constant, node).re * x).sum();
        }
        let mut error = defect.clone();
        inverse(&mut error)?;

        let [jets, error_jets] = [(density, self.accuracy()), (&error[..], self.accuracy().sqrt())]
            .map(|(vector, tolerance)| self.read(Jets(self.pde), vector, &soundings.targets, tolerance));
        let [sizes, errors] =
            [&jets, &error_jets].map(|jets| soundings.sizes::<E, W>(jets, self.setting.has_free_constant()));
        let walls = self.at_walls((density, data), &mismatch, &defect, checks);
        let size = sizes.value.max(self.data_size(data)).max(data.column.least_size());
        // No solution meets data with a net flow. The balance takes that up, evenly over its wall.
        let imbalance = self.balances().map(|(body, index, scale)| {
            (density[index] - error[index]).abs() * scale * self.leverage(body, f64::INFINITY)
        });
        let value_error = errors.value.hypot((walls.square / soundings.extent()).sqrt()).max(imbalance.sum());
        let field_error = relative(value_error, size)
            .max(relative(errors.derivative, sizes.derivative.max(sizes.shear).max(size)));

        // A load that is given errs only as its quadrature does.
        let right_hand_side = data.vector(&self.starts);
        let mut unresolved = if self.asks_fluxes() { self.projected(&given, checks) } else { Vec::new() };
        unresolved.iter_mut().zip(&right_hand_side).for_each(|(finer, given)| *finer = given - *finer);
        let (moments, gross_fluxes) =
            (self.moments(density, &right_hand_side), soundings.gross_fluxes::<E, W>(&jets));
        let load_errors = self.load_errors(data, &moments, &self.moments(&error, &unresolved), &gross_fluxes);
        let AtWalls { blame, element_errors, slack, .. } = walls;
        let loads = moments.into_iter().map(E::load).collect();
        Ok(Assessment { loads, field_error, load_errors, blame, margin: MARGIN, element_errors, slack })
    }

    /// The body, the index in a vector and the scale of each balance.
    fn balances(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let borders = (0..self.bodies.len())
            .flat_map(|body| self.borders(body).map(move |(index, node)| (body, index, node)));
        borders
            .filter(|(.., node)| node.role == Role::Border(Border::Balance))
            .map(|(body, index, node)| (body, index, node.root_weight))
    }

    fn mismatch(&self, density: &[f64], given: &[[f64; W]], checks: &Checks<D>) -> Vec<[f64; W]> {
        let mut mismatch = self.read_conditions(density, checks);
        mismatch.iter_mut().zip(given).for_each(|(miss, given)| add_to(miss, given, -1.0));
        for body in self.flux_bodies() {
            // A flux can slip between the checks, in the tip of a wedge. What did is put where the mismatch peaks.
            let (range, mut unseen, mut gross) = (checks.of_body(body), self.actual_flux(body, density), 0.0);
            for check in range.clone() {
                let weight = checks.list[check].station.spot.weight;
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
                    &E::conserved(&checks.list[check].station.spot.normal.into()),
                    scale * density[index],
                );
            }
        }
        mismatch
    }

    /// The root mean square of the given values or velocities.
    fn data_size(&self, data: &Data) -> f64 {
        let valued = (0..self.bodies.len()).filter(|&body| self.bodies[body].scheme().row == Row::Value);
        let (square, measure) = valued.fold((0.0, f64::MIN_POSITIVE), |(square, measure), body| {
            (square + data.parts[body].square, measure + self.measure(body))
        });
        (square / measure).sqrt()
    }

    pub(super) fn measure(&self, body: usize) -> f64 {
        self.bodies[body].spots().iter().map(|spot| spot.weight).sum()
    }

    /// `defect` is the part of `mismatch` that the nodes represent.
    fn at_walls(
        &self,
        (density, data): (&[f64], &Data),
        mut mismatch: &[[f64; W]],
        defect: &[f64],
        checks: &Checks<D>,
    ) -> AtWalls {
        let scale = data.scale().max(f64::MIN_POSITIVE);
        let element_errors = vec![Vec::new(); self.bodies.len()];
        let mut walls = AtWalls {
            square: 0.0,
            blame: vec![0.0; self.setting.boundaries.len()],
            element_errors,
            slack: 0.0,
        };
        for checks in checks.list.chunk_by(|a, b| (a.body, a.element) == (b.body, b.element)) {
            let (Check { body, element, .. }, misses) =
                (checks[0], mismatch.split_off(..checks.len()).unwrap_or_default());
            let element = &self.bodies[body].elements()[element];
            let spacing = element.length / (element.points.len() as f64).powf(((D - 1) as f64).recip());
            let (mut measure, mut square, mut ripple, mut smooth, mut mean_ripple) =
                (0.0, 0.0, 0.0f64, 0.0f64, 0.0);
            for (check, miss) in checks.iter().zip(misses) {
                let (weight, represented, mut rest) =
                    (check.station.spot.weight, self.interpolated(defect, check), *miss);
                add_to(&mut rest, &represented, -1.0);
                (measure, square) = (measure + weight, square + weight * norm(miss).powi(2));
                (ripple, smooth) = (ripple.max(norm(&rest)), smooth.max(norm(&represented)));
                mean_ripple += weight * norm(&rest);
            }
            // A flux may be infinite in a corner, and only its integral acts on the field.
            let ripple = if element.is_weak { mean_ripple / measure } else { ripple };
            walls.square += square * self.leverage(body, spacing / PI).powi(2) * spacing / TAU;
            let to_field = self.leverage(body, element.length);
            // A small boundary matters more than in proportion to its size.
            walls.blame[self.setting.boundary_of(body)] +=
                (square * measure).sqrt() * to_field / self.bodies[body].width().sqrt();
            let is_noise = ripple <= rounding(element.length) * norm(&self.interpolated(density, &checks[0]));
            let weight = to_field * element.influence / scale;
            walls.element_errors[body].push(if is_noise { 0.0 } else { ripple * weight });
            walls.slack = walls.slack.max(smooth * weight);
        }
        walls
    }

    fn load_errors(
        &self,
        data: &Data,
        moments: &[Moments],
        errors: &[Moments],
        gross_fluxes: &[f64],
    ) -> Vec<LoadError> {
        let (setting, mut sums) = (&self.setting, vec![[0.0; 2]; moments.len()]);
        for (body, &gross) in gross_fluxes.iter().enumerate() {
            let is_given = self.bodies[body].scheme().row == Row::Flux;
            let gross = if is_given { data.parts[body].gross } else { gross };
            add_to(&mut sums[setting.boundary_of(body)], &[gross, self.measure(body)], 1.0);
        }
        let of_boundary = |(boundary, &[gross, measure]): (usize, &[f64; 2])| {
            let radius = 0.5 * setting.shapes[boundary].bounds().size();
            let as_force = |moments: &Moments| norm(&moments[..W]).max(norm(&moments[W..]) / radius);
            let size = gross.max(as_force(&moments[boundary]));
            LoadError {
                error: as_force(&errors[boundary]),
                size,
                natural_size: data.scale() * measure / radius,
            }
        };
        sums.iter().enumerate().map(of_boundary).collect()
    }
}

/// The mismatch that rounded positions cause on an element of this `length`, for each unit of its density.
fn rounding(length: f64) -> f64 {
    8.0 * f64::EPSILON * (4.0 + 1.0 / length)
}
