//! The operator on panels, with its estimator, as a [`System`].

use super::contract::System;
use super::sampling::{data_at_checks, in_units, sample};
use crate::bie::condition::{Given, Padded, padded};
use crate::bie::error::Error;
pub(crate) use crate::bie::estimate::Norm;
use crate::bie::estimate::{
    self, Assessment, Attempt, Check, CheckCache, Checked, Estimator, Inverse, data_leverage,
};
use crate::bie::kernels::value_of;
use crate::bie::matrix::{Matrix, NodeList};
pub(crate) use crate::bie::operator::units;
use crate::bie::operator::{self, Apart, Data, Locator, Operator, Sampled};
use crate::bie::panels::Body;
use crate::bie::quantities::{Field, Load, Trace};
use crate::bie::setting::{Column, Setting};
use nalgebra::Point;
use std::sync::{Arc, OnceLock};

/// The tolerances and the checks with which a system is solved.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// The tolerance of the factorization.
    pub(crate) compression: f64,
    /// See [`Form::stiffening`](crate::bie::matrix::Form::stiffening).
    pub(crate) stiffening: f64,
    /// Whether single precision is enough for it.
    pub(crate) is_rough: bool,
    /// The share of the tolerance to which the residual is brought.
    pub(crate) residual_share: f64,
    /// The share of a product's tolerance that its sums are held to.
    pub(crate) product_share: f64,
    /// The share of the entries' accuracy that the sums of a check and of the right-hand side are held to.
    pub(crate) check_share: f64,
    pub(crate) coverage: Coverage,
    pub(crate) norm: Norm,
    /// The net flux that the data may have, relative to its magnitude, beyond the error of its quadrature.
    pub(crate) leeway: f64,
}

/// Where a solution is checked.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Coverage {
    Everywhere,
    /// At a sample of points, and then everywhere if the error found there lies between these two.
    IfInDoubt(f64, f64),
    Sample,
}

/// What updates reuse of the operator and of its estimator.
#[derive(Default)]
pub(crate) struct OperatorCache<const D: usize>(operator::AssemblyCache<D>, CheckCache<D>);

impl<const D: usize> OperatorCache<D> {
    pub(crate) fn next(&self) -> Self {
        Self(self.0.next(), self.1.next())
    }
}

/// The system on `bodies`, which are the components of the setting's domain, scaled for some columns.
pub(crate) fn assemble<const D: usize>(
    setting: &Arc<Setting<D>>,
    bodies: (Vec<Body<D>>, &[Column]),
    mut plan: Plan,
    cache: &OperatorCache<D>,
) -> Result<Arc<dyn System<D>>, Error> {
    // No checks are made ready unless a column wants them.
    if !bodies.1.iter().any(|column| column.is_checked) {
        plan.coverage = Coverage::Sample;
    }
    let operator =
        operator::assemble(setting, bodies, ([plan.compression, plan.stiffening], plan.is_rough), &cache.0)?;
    let system = Nystrom { operator, plan, estimator: OnceLock::new() };
    if system.has_checks() {
        system.estimator(Some(&cache.1))?;
    }
    Ok(Arc::new(system))
}

struct Nystrom<const D: usize> {
    operator: Operator<D>,
    plan: Plan,
    estimator: OnceLock<Estimator<D>>,
}

impl<const D: usize> Nystrom<D> {
    /// It is made when it is first wanted.
    fn estimator(&self, cache: Option<&CheckCache<D>>) -> Result<&Estimator<D>, Error> {
        if let Some(estimator) = self.estimator.get() {
            return Ok(estimator);
        }
        let estimator = Estimator::new(&self.operator, (self.plan.norm, self.check_accuracy()), cache)?;
        Ok(self.estimator.get_or_init(|| estimator))
    }

    fn check_accuracy(&self) -> f64 {
        self.plan.check_share * self.operator.mesh.accuracy()
    }

    /// That of an `attempt` from a sample of points, unless it must be checked everywhere.
    fn sampled_assessment(
        &self,
        Attempt { density, data, .. }: Attempt,
    ) -> Result<Option<Assessment<D>>, Error> {
        if self.has_checks() {
            return Ok(None);
        }
        let sampled = estimate::spot_check(&self.operator, (density, data), self.check_accuracy())?;
        let is_in_doubt = matches!(self.plan.coverage, Coverage::IfInDoubt(low, high) if (low..high).contains(&sampled.field_error));
        Ok((!is_in_doubt).then_some(sampled))
    }

    fn with_data_at_checks<'a>(&self, attempt: Attempt<'a>) -> Result<Checked<'a, D>, Error> {
        let (operator, Estimator { checks, .. }, mut given) =
            (&self.operator, self.estimator(None)?, Vec::new());
        for (body, part) in attempt.data.parts.iter().enumerate() {
            let own = &attempt.data.column.conditions[part.boundary];
            let unsampled = if self.has_checks() { 0..0 } else { checks.of_body(body) };
            for reals in [&part.checks, &data_at_checks(operator, (body, own), &checks.list[unsampled])?] {
                given.extend(reals.chunks_exact(operator.pde().reals).map(value_of));
            }
        }
        Ok(Checked { attempt, given })
    }

    /// The checks at which the data is sampled with the nodes: those of one `body`, or all.
    fn sampled_checks(&self, body: Option<usize>) -> &[Check<D>] {
        let Some(Estimator { checks, .. }) = self.estimator.get().filter(|_| self.has_checks()) else {
            return &[];
        };
        &checks.list[body.map_or(0..checks.list.len(), |body| checks.of_body(body))]
    }
}

impl<const D: usize> System<D> for Nystrom<D> {
    fn matrix(&self) -> &Matrix<D> {
        &self.operator.matrix
    }

    fn node_lists(&self) -> &[NodeList<D>] {
        &self.operator.unknowns.lists
    }

    fn apart(&self) -> &[Apart<D>] {
        &self.operator.unknowns.apart
    }

    fn owners(&self) -> Vec<(usize, Arc<dyn Send + Sync>)> {
        let bodies = self.operator.mesh.bodies.iter().enumerate();
        bodies
            .map(|(body, panels)| (self.operator.setting.regions.boundary_of(body), panels.clone() as _))
            .collect()
    }

    fn has_checks(&self) -> bool {
        self.plan.coverage == Coverage::Everywhere
    }

    fn plan_bytes(&self) -> usize {
        self.operator.potentials().plan_bytes(self.sampled_checks(None).len(), self.check_accuracy())
    }

    fn sample(&self, body: usize, given: &Given) -> Result<Sampled, Error> {
        sample(&self.operator, (body, given), self.sampled_checks(Some(body)), self.plan.leeway)
    }

    fn in_units(&self, data: Data) -> Result<Data, Error> {
        if self.operator.levels.network.is_trivial() {
            Ok(data)
        } else {
            in_units(&self.operator, data, self.sampled_checks(None))
        }
    }

    /// Charges alone may drive the field, and then only the levels show its size.
    fn settled(&self, density: &[f64], data: &Data) -> Result<Data, Error> {
        let (Operator { mesh, levels, .. }, mut data) = (&self.operator, data.clone());
        let jumps = levels.jumps_in(density);
        for (body, panels) in mesh.bodies.iter().enumerate().filter(|_| !jumps.is_empty()) {
            for (index, element) in panels.elements().iter().enumerate() {
                let lift = levels.lift((body, index), &element.condition, &jumps)
                    * data_leverage(mesh, (body, index), f64::INFINITY);
                data.column.least_size = data.column.least_size.max(lift.abs());
            }
        }
        Ok(data)
    }

    fn floating_level(&self, density: &[f64], data: &Data, part: (usize, usize)) -> Option<f64> {
        let (levels, network) = (&self.operator.levels, &self.operator.levels.network);
        let node = network.subdomain_count() + network.conductors.iter().position(|&own| own == part)?;
        Some(network.levels(&levels.jumps_in(density), &data.levels)[node])
    }

    fn right_hand_side(&self, data: &Data) -> Option<Vec<f64>> {
        operator::right_hand_side(&self.operator, data, self.check_accuracy())
    }

    fn residual_share(&self) -> f64 {
        self.plan.residual_share
    }

    fn is_its_matrix(&self) -> bool {
        let Operator { mesh, setting, .. } = &self.operator;
        mesh.is_nodal() && !(setting.movers.any() && setting.conditions.plane.is_some())
    }

    fn products(
        &self,
        rows: Option<&[usize]>,
        densities: &[&[f64]],
        tolerance: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let (potentials, count) = (self.operator.potentials(), self.operator.mesh.point_count());
        let plans = if self.has_checks() { 0 } else { potentials.plan_bytes(count, tolerance) };
        let bytes = potentials.reading_bytes([densities.len(), count]) + plans;
        let _charge = self.operator.setting.resources.ledger.charge(bytes)?;
        // The sum's error is relative to its terms, and the density can be far larger than the product.
        Ok(operator::multiply(&self.operator, rows, densities, tolerance * self.plan.product_share))
    }

    fn loads(&self, density: &[f64], data: &Data) -> Vec<Load<D>> {
        let moments = estimate::moments(&self.operator, &self.operator.inputs(Some(density), Some(data)));
        moments.iter().map(|&moments| self.operator.setting.kernels.load(moments)).collect()
    }

    fn part_loads(&self, density: &[f64], data: &Data, datum: f64) -> Vec<(Load<D>, f64)> {
        let inputs = &self.operator.inputs(Some(density), Some(data));
        let parts = estimate::part_integrals(
            &self.operator,
            (inputs, &self.operator.densities(inputs)),
            (data.column.level, datum),
        );
        parts.iter().map(|part| (self.operator.setting.kernels.load(part.moments), part.flow)).collect()
    }

    fn pressure_loads(&self, data: &Data, datum: f64) -> Vec<Load<D>> {
        let Setting { regions, kernels, .. } = &*self.operator.setting;
        // An ambient pressure goes on inside a solid.
        let ambient = |body: usize| {
            let (far, hull) = data.column.ambient.as_ref().zip(regions.hull(body))?;
            Some(far.pressure(regions.frame.leave_padded(&hull.inner_point.0)) * regions.frame.length)
        };
        let mut totals = vec![Default::default(); regions.shapes.len()];
        estimate::add_uniform_stress(
            &self.operator,
            &|body| datum - ambient(body).unwrap_or(0.0),
            &mut totals,
        );
        totals.into_iter().map(|moments| kernels.load(moments)).collect()
    }

    fn fluxes(&self, density: &[f64], data: &Data, body: usize) -> Option<Vec<Padded>> {
        let fluxes =
            estimate::fluxes_at_nodes(&self.operator, &self.operator.inputs(Some(density), Some(data)), body);
        Some(fluxes.iter().map(|flux| padded(flux.as_slice())).collect())
    }

    fn assess(&self, attempts: &[Attempt], inverse: &Inverse) -> Result<Vec<Assessment<D>>, Error> {
        let (mut sampled, mut in_doubt) = (Vec::new(), Vec::new());
        for &attempt in attempts {
            sampled.push(self.sampled_assessment(attempt)?);
            if sampled[sampled.len() - 1].is_none() {
                in_doubt.push(self.with_data_at_checks(attempt)?);
            }
        }
        let measured = if in_doubt.is_empty() {
            Vec::new()
        } else {
            self.estimator(None)?.assess(&self.operator, &in_doubt, inverse)?
        };
        let mut measured = measured.into_iter();
        Ok(sampled.into_iter().filter_map(|own| own.or_else(|| measured.next())).collect())
    }

    fn fields(&self, density: &[f64], data: &Data, points: &[Point<f64, D>]) -> Vec<Field<D>> {
        let (operator @ Operator { setting, mesh, .. }, inputs) =
            (&self.operator, &self.operator.inputs(Some(density), Some(data)));
        operator::fields(
            operator,
            (inputs, &operator.densities(inputs)),
            Some(data),
            &Locator { setting, mesh }.approach(points),
        )
    }

    fn traces(&self, density: &[f64], data: &Data, datum: f64) -> Vec<Trace<D>> {
        estimate::traces(
            &self.operator,
            &self.operator.densities(&self.operator.inputs(Some(density), Some(data))),
            datum,
        )
    }
}
