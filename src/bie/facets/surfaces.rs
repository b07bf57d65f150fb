//! A problem in space, discretized.

use super::assembly;
use super::layout::Layout;
use super::sums::Value;
use crate::Parallelism;
use crate::bie::condition::Given;
use crate::bie::error::Error;
use crate::bie::kernels::Unknown;
use crate::bie::matrix::{Form, Matrix, Method, NodeList};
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

pub(crate) struct FlatSystem {
    pub(super) layout: Layout,
    /// One for each boundary.
    pub(super) parts: Vec<NodeList<3>>,
    pub(super) apart: Vec<Apart<3>>,
    /// For each boundary, if there are movers.
    pub(super) homes: Vec<Option<Arc<Home>>>,
    pub(super) matrix: Matrix<3>,
    pub(super) corrections: OnceLock<Vec<FlatCorrection>>,
    /// For the corrections, once a product has needed them.
    pub(super) correction_charge: OnceLock<Charge>,
    pub(super) points: OnceLock<Cloud<3>>,
    pub(super) reaching_points: OnceLock<Cloud<3>>,
}

/// A mover's panels at its home, and the panels that are near each.
pub(super) struct Home {
    pub(super) surfaces: FlatSystem,
    pub(super) near: Vec<Vec<u32>>,
}

/// By how much the rows of one panel differ from the plain rule.
pub(super) struct FlatCorrection {
    /// The first unknown of each near panel.
    pub(super) columns: Vec<usize>,
    /// For each row, the entries of those panels' unknowns.
    pub(super) entries: Vec<Value>,
}

impl FlatSystem {
    /// It takes whatever is unchanged from `earlier`, which has the same units and equation. All is still.
    pub(super) fn new(setting: &Arc<Setting<3>>, earlier: Option<&Self>) -> Result<Self, Error> {
        let layout = Layout::new(setting, earlier.map(|earlier| &earlier.layout))?;
        let parts = assembly::parts(&layout, earlier.map(|earlier| (&earlier.layout, &earlier.parts[..])))?;
        Ok(Self::of(layout, parts))
    }

    pub(super) fn of(layout: Layout, parts: Vec<NodeList<3>>) -> Self {
        let setting = &layout.setting;
        let formulations = Vec::from_iter((0..layout.bodies.len()).map(|body| layout.formulation(body)));
        let mut form = Form::new(setting.pde, &formulations, setting.options.compression_or(COMPRESSION));
        // Pressure inside a thin body moves almost no fluid, so the Stokes single layer has eigenvalues smaller than
        // the error of compression. A shift of that size keeps them from changing sign, and iteration undoes it.
        let is_stiffened = setting.pde.is_vector() && setting.options.compression.is_none();
        form.method =
            Method::Galerkin { stiffening: if is_stiffened { 2.0 * form.compression } else { 0.0 } };
        let matrix = Matrix { kernels: setting.kernels.clone(), form };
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
        Ok(match given.kind.unknown {
            Unknown::Wave => Vector3::x() * Value::new(data[0], data[1]),
            Unknown::Potential | Unknown::Velocity => Vector3::from(data).map(Value::from),
        })
    }
}
