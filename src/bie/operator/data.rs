//! A right-hand side at the nodes, and the check that it can be met.

use crate::bie::error::Error;
use crate::bie::kernels::Moments;
use crate::bie::setting::{Column, Setting};
use crate::memory::{Charge, Exhausted, Ledger};
use std::sync::Arc;

/// A net flow may always be this small a part of the data, or as small as the tolerance if that is less.
const NEGLIGIBLE_FLOW: f64 = 1e-3;

/// The boundary data on one [part](crate::bie::system::System::parts) of a system, which on panels is one body.
pub(crate) struct Sampled {
    /// The boundary that it is on.
    pub(crate) boundary: usize,
    /// The data at the nodes, times their scales. The part's bordering unknowns follow in a vector, and have no data.
    pub(crate) values: Vec<f64>,
    /// The data at the points between the nodes where the solution is checked, without weights.
    pub(crate) checks: Vec<f64>,
    /// The square of the norm of `values`.
    pub(crate) square: f64,
    /// The integral of the square of the data.
    pub(crate) square_integral: f64,
    /// Its coefficients, if it is a constant or a [rigid motion](super::RigidMotion) under Green's formula. Its double layer
    /// then has no field outside a hole, and that motion for its field within the outer wall.
    pub(crate) rigid: Option<Moments>,
    /// The largest data, in the units of the field.
    pub(crate) peak: f64,
    /// The net flux out of the domain, if the data fixes it.
    pub(crate) flow: f64,
    /// The integral of the data's magnitude.
    pub(crate) gross: f64,
    /// How much of `flow` could be due to the discretization.
    pub(crate) uncertainty: f64,
    _charge: Charge,
}

impl Sampled {
    /// With no peak and no flow yet.
    pub(crate) fn new(
        boundary: usize,
        values: Vec<f64>,
        checks: Vec<f64>,
        ledger: &Ledger,
    ) -> Result<Self, Exhausted> {
        let _charge = ledger.charge(size_of_val(&*values) + size_of_val(&*checks))?;
        let square = values.iter().map(|real| real * real).sum();
        Ok(Self {
            boundary,
            values,
            checks,
            square,
            square_integral: 0.0,
            rigid: None,
            peak: 0.0,
            flow: 0.0,
            gross: 0.0,
            uncertainty: 0.0,
            _charge,
        })
    }
}

/// A whole right-hand side. Clones share it.
#[derive(Clone)]
pub(crate) struct Data {
    pub(crate) column: Column,
    /// For the first parts of the system. The rest have none.
    pub(crate) parts: Vec<Arc<Sampled>>,
    /// What is known of the level of each subdomain and floating conductor, unless that is zero for all.
    pub(crate) levels: Vec<f64>,
    /// The right-hand side, if it is not the data itself, as in Green's formula, where the data is the density of a
    /// layer.
    rows: Option<Arc<(Vec<f64>, Charge)>>,
}

impl Data {
    pub(crate) fn new(column: Column, parts: Vec<Arc<Sampled>>) -> Self {
        Self { column, parts, levels: Vec::new(), rows: None }
    }

    pub(crate) fn with_right_hand_side(self, rows: Vec<f64>, ledger: &Ledger) -> Result<Self, Exhausted> {
        let charge = ledger.charge(size_of_val(&*rows))?;
        Ok(Self { rows: Some(Arc::new((rows, charge))), ..self })
    }

    /// The right-hand side, in which the parts begin at `starts` and the last ends.
    pub(crate) fn vector(&self, starts: &[usize]) -> Vec<f64> {
        self.rows.as_ref().map_or_else(|| self.given(starts), |rows| rows.0.clone())
    }

    /// The data itself, likewise.
    pub(crate) fn given(&self, starts: &[usize]) -> Vec<f64> {
        let mut vector = vec![0.0; starts[starts.len() - 1]];
        for (part, &start) in self.parts.iter().zip(starts) {
            vector[start..][..part.values.len()].copy_from_slice(&part.values);
        }
        vector
    }

    /// The real of the right-hand side at `index` within `part`, which begins at `start`.
    pub(crate) fn entry(&self, (part, start): (usize, usize), index: usize) -> f64 {
        match &self.rows {
            Some(rows) => rows.0[start + index],
            None => self.parts.get(part).and_then(|part| part.values.get(index)).copied().unwrap_or(0.0),
        }
    }

    /// The norm of the right-hand side.
    pub(crate) fn norm(&self) -> f64 {
        match &self.rows {
            Some(rows) => rows.0.iter().map(|real| real * real).sum::<f64>().sqrt(),
            None => self.parts.iter().map(|part| part.square).sum::<f64>().sqrt(),
        }
    }

    /// The size of the field, as the data shows it.
    pub(crate) fn scale(&self) -> f64 {
        self.parts.iter().map(|part| part.peak).fold(self.column.least_size, f64::max)
    }

    /// Refuses data that lets in more than it lets out, where nothing else can make up for that.
    pub(crate) fn check_balance<const D: usize>(&self, setting: &Setting<D>) -> Result<(), Error> {
        let negligible = setting.options.tolerance.clamp(1e-12, NEGLIGIBLE_FLOW);
        let charges = || setting.conditions.charges(&self.column.conditions);
        let net: f64 = self.parts.iter().map(|part| part.flow).chain(charges()).sum();
        let allowed = self.parts.iter().map(|part| negligible * part.gross + part.uncertainty);
        let allowed: f64 = allowed.chain(charges().map(|charge| negligible * charge.abs())).sum();
        if !setting.conditions.fixes_every_flow
            || (D == 3 && setting.regions.is_exterior)
            || net.abs() <= allowed
        {
            return Ok(());
        }
        let flow = |part: &Sampled| {
            let own = &self.column.conditions[part.boundary..=part.boundary];
            (part.flow + setting.conditions.charges(own).sum::<f64>()) * net.signum()
        };
        let largest = self.parts.iter().max_by(|a, b| flow(a).total_cmp(&flow(b)));
        let power = if setting.pde.is_vector() { D - 1 } else { D - 2 };
        let boundary = setting.conditions.boundaries[largest.map_or(0, |part| part.boundary)].name.clone();
        Err(Error::NetFlux { net: net * setting.regions.frame.length.powi(power as i32), boundary })
    }
}
