//! A problem in space, discretized.

use super::assembly;
use super::layout::Layout;
use super::movers::Home;
use super::sums::Value;
use crate::Parallelism;
use crate::bie::condition::Given;
use crate::bie::equation::{Family, with_pde};
use crate::bie::error::Error;
use crate::bie::matrix::{Entries, Form, Matrix, Method, Operator, Part};
use crate::bie::memo::once;
use crate::bie::setting::Setting;
use crate::bie::system::Apart;
use crate::memory::Charge;
use crate::summation::Cloud;
use nalgebra::{Point3, Vector3};
use std::sync::{Arc, OnceLock};

/// How much farther a panel reaches for a point than for another panel, which brings its own reach.
const POINT_REACH: f64 = 2.0;

/// Ranks grow fast with the digits kept, so a loose factorization with a few iterations is cheapest.
const COMPRESSION: f64 = 1e-3;

pub(crate) struct Surfaces {
    pub(super) layout: Layout,
    /// One for each boundary.
    pub(super) parts: Vec<Part<3>>,
    pub(super) apart: Vec<Apart<3>>,
    /// For each boundary, if there are movers.
    pub(super) homes: Vec<Option<Arc<Home>>>,
    pub(super) matrix: Box<dyn Matrix<3>>,
    pub(super) corrections: OnceLock<Vec<Correction>>,
    /// For the corrections, once a product has needed them.
    pub(super) correction_charge: OnceLock<Charge>,
    pub(super) points: OnceLock<Cloud<3>>,
    pub(super) reaching_points: OnceLock<Cloud<3>>,
}

/// By how much the rows of one panel differ from the plain rule.
pub(super) struct Correction {
    /// The first unknown of each near panel.
    pub(super) columns: Vec<usize>,
    /// For each row, the entries of those panels' unknowns.
    pub(super) entries: Vec<Value>,
}

impl Surfaces {
    /// It takes whatever is unchanged from `earlier`, which has the same units and equation. All is still.
    pub(super) fn new(setting: &Arc<Setting<3>>, earlier: Option<&Self>) -> Result<Self, Error> {
        let layout = Layout::new(setting, earlier.map(|earlier| &earlier.layout))?;
        let parts = assembly::parts(&layout, earlier.map(|earlier| (&earlier.layout, &earlier.parts[..])))?;
        Ok(Self::of(layout, parts))
    }

    pub(super) fn of(layout: Layout, parts: Vec<Part<3>>) -> Self {
        let setting = &layout.setting;
        let schemes = Vec::from_iter((0..layout.bodies.len()).map(|body| layout.scheme(body)));
        let mut form = Form::new(setting.character, &schemes, setting.options.compression_or(COMPRESSION));
        // Pressure inside a thin body moves almost no fluid, so the Stokes single layer has eigenvalues smaller than
        // the error of compression. A shift of that size keeps them from changing sign, and iteration undoes it.
        let is_stiffened = setting.character.family == Family::Flow && setting.options.compression.is_none();
        form.method =
            Method::Galerkin { stiffening: if is_stiffened { 2.0 * form.compression } else { 0.0 } };
        let matrix: Box<dyn Matrix<3>> = with_pde!(setting.equation, setting.regions.frame.length, pde => Box::new(Operator { entries: Entries(pde, None), form }));
        let (apart, homes, corrections, correction_charge, points, reaching_points) = Default::default();
        Self { layout, parts, apart, homes, matrix, corrections, correction_charge, points, reaching_points }
    }

    pub(super) fn parallelism(&self) -> Parallelism {
        self.layout.setting.resources.parallelism
    }

    /// The tolerance of sums that give fields: well below the error of the panels.
    pub(super) fn sum_tolerance(&self) -> f64 {
        (0.02 * self.layout.setting.options.tolerance).clamp(1e-6, 1e-4)
    }

    /// The panels as points.
    pub(super) fn points(&self) -> &Cloud<3> {
        once(&self.points, || self.layout.cloud_reaching(0.0))
    }

    /// The panels as points that leave out the targets which need their exact integrals.
    pub(super) fn reaching_points(&self) -> &Cloud<3> {
        once(&self.reaching_points, || self.layout.cloud_reaching(POINT_REACH))
    }

    /// The components of the data `given` on `boundary`, padded with zeros.
    pub(super) fn data_at(
        &self,
        boundary: usize,
        given: &Given,
        point: &Point3<f64>,
        normal: &Vector3<f64>,
    ) -> Result<Vector3<Value>, Error> {
        let data = self.layout.setting.conditions.data(boundary, given, point, normal)?;
        Ok(match given.kind.family {
            Family::Wave => Vector3::x() * Value::new(data[0], data[1]),
            Family::Potential | Family::Flow => Vector3::from(data).map(Value::from),
        })
    }
}
