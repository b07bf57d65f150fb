//! Boundary data at the nodes, and the check that it can be met.

use super::model::{Model, Part, Value};
use super::setting::Setting;
use super::{Condition, Error};
use crate::kernel::Pde;
use std::sync::Arc;

/// A net flux may always be this small a part of the data, or as small as the tolerance if that is less.
const NEGLIGIBLE_FLUX: f64 = 1e-3;

/// One boundary's part of a right-hand side.
pub(super) struct Sampled<const D: usize> {
    part: Part<D>,
    condition: Condition<D>,
    values: Vec<Value>,
    /// The square of their norm.
    square: f64,
    /// The flux out of the domain, if the data gives it.
    flux: f64,
    /// How wrong that may be.
    uncertainty: f64,
}

/// The data of all boundaries. Clones share it.
#[derive(Clone)]
pub(super) struct Data<const D: usize> {
    boundaries: Vec<Arc<Sampled<D>>>,
}

impl<const D: usize> Data<D> {
    /// Samples `conditions`, except where `earlier` data, of the setting beside it, has done so at the same nodes.
    pub(super) fn sample(
        setting: &Setting<D>,
        model: &dyn Model<D>,
        conditions: &[Condition<D>],
        earlier: &[(&Setting<D>, &Self)],
    ) -> Result<Self, Error> {
        let parts = model.parts();
        let sampled =
            setting.options.parallelism.map(conditions.iter().enumerate(), |(boundary, condition)| {
                let part = &parts[boundary];
                let kept = earlier.iter().find_map(|(old, data)| {
                    let kept = &data.boundaries[setting.counterpart(boundary, old)?];
                    (Arc::ptr_eq(&kept.part, part) && kept.condition.is_same(condition)).then_some(kept)
                });
                kept.cloned()
                    .map_or_else(|| Sampled::new(setting, model, boundary, part, condition).map(Arc::new), Ok)
            });
        let data = Self { boundaries: sampled.into_iter().collect::<Result<_, _>>()? };
        if setting.gives_only_fluxes() && (D == 2 || !setting.is_exterior) {
            data.check_balance(setting)?;
        }
        Ok(data)
    }

    /// The right-hand side of a system of so many `unknowns`.
    pub(super) fn vector(&self, unknowns: usize) -> Vec<Value> {
        let mut vector = Vec::with_capacity(unknowns);
        self.boundaries.iter().for_each(|sampled| vector.extend_from_slice(&sampled.values));
        vector.resize(unknowns, Value::default());
        vector
    }

    /// The entry of that vector for the node `index` of a model's `part`.
    pub(super) fn entry(&self, part: usize, index: usize) -> Value {
        self.boundaries.get(part).map_or(Value::ZERO, |sampled| sampled.values[index])
    }

    pub(super) fn norm(&self) -> f64 {
        self.boundaries.iter().map(|sampled| sampled.square).sum::<f64>().sqrt()
    }

    pub(super) fn conditions(&self) -> Vec<Condition<D>> {
        self.boundaries.iter().map(|sampled| sampled.condition.clone()).collect()
    }

    fn check_balance(&self, setting: &Setting<D>) -> Result<(), Error> {
        let net: f64 = self.boundaries.iter().map(|sampled| sampled.flux).sum();
        if net.abs() <= self.boundaries.iter().map(|sampled| sampled.uncertainty).sum() {
            return Ok(());
        }
        let share = |&boundary: &usize| self.boundaries[boundary].flux * net.signum();
        let largest = (0..self.boundaries.len()).max_by(|a, b| share(a).total_cmp(&share(b))).unwrap_or(0);
        let power = if setting.pde == Pde::Stokes { D - 1 } else { D - 2 };
        let net = net * setting.frame.length.powi(power as i32);
        Err(Error::NetFlux { net, boundary: setting.boundaries[largest].name.clone() })
    }
}

impl<const D: usize> Sampled<D> {
    fn new(
        setting: &Setting<D>,
        model: &dyn Model<D>,
        boundary: usize,
        part: &Part<D>,
        condition: &Condition<D>,
    ) -> Result<Self, Error> {
        let values = model.right_hand_side(boundary, condition)?;
        let (mut flux, mut gross, mut square) = (0.0, 0.0, 0.0);
        for (node, value) in part.iter().zip(&values) {
            let across =
                if setting.pde == Pde::Stokes { node.normal[usize::from(node.component)] } else { 1.0 };
            flux += across * node.root_weight * value.re;
            gross += node.root_weight * value.re.abs();
            square += value.norm_sqr();
        }
        let allowance = gross * setting.options.tolerance.clamp(1e-12, NEGLIGIBLE_FLUX);
        let uncertainty =
            allowance + if gross > 0.0 { model.flux_uncertainty(boundary, &values) } else { 0.0 };
        Ok(Self { part: part.clone(), condition: condition.clone(), values, square, flux, uncertainty })
    }
}
