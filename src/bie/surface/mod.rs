//! Boundary integral equations on surfaces.
//!
//! The field is a single layer, `u = S σ`, with `σ` constant on each panel, and the data is met in the mean
//! over each panel. For given values and velocities that is Galerkin's method for a symmetric, positive
//! operator: it is indifferent to the shape of panels and bodies, and it squares the error of the loads. Waves
//! take the combined field instead, which has no resonances. `docs/meshes.md` gives the reasons at length.

mod assembly;
mod balance;
mod estimate;
mod facet;
mod fields;
mod integrals;
mod layout;
mod leak;
mod loads;
mod panel;
mod partition;
mod patch;
mod potential;
mod product;
mod resolution;
mod skin;
mod waves;

use super::model::{Model, Part, Value};
use super::setting::Setting;
use super::{Condition, Error, Field, Load, Trace};
use crate::Parallelism;
use crate::kernel::{Operator, Pde, Role};
use crate::summation::Cloud;
use layout::Layout;
use nalgebra::{Point3, Vector3};
use potential::{POINT_REACH, Reading, real};
use product::Correction;
use std::sync::{Arc, OnceLock};

/// A problem in space, discretized.
pub(super) struct Surfaces {
    layout: Layout,
    parts: Vec<Part<3>>,
    points: OnceLock<Cloud<3>>,
    reaching_points: OnceLock<Cloud<3>>,
    corrections: OnceLock<Vec<Correction>>,
}

impl Surfaces {
    pub(super) fn new(setting: &Arc<Setting<3>>, previous: Option<&Self>) -> Result<Self, Error> {
        let layout = Layout::new(setting, previous.map(|previous| &previous.layout))?;
        let parts =
            assembly::parts(&layout, previous.map(|previous| (&previous.layout, &previous.parts[..])));
        Ok(Self {
            layout,
            parts,
            points: OnceLock::new(),
            reaching_points: OnceLock::new(),
            corrections: OnceLock::new(),
        })
    }

    fn parallelism(&self) -> Parallelism {
        self.layout.setting.options.parallelism
    }

    /// The tolerance of sums that give fields: well below the error of the panels.
    fn sum_tolerance(&self) -> f64 {
        (0.02 * self.layout.setting.options.tolerance).clamp(1e-6, 1e-4)
    }

    /// The panels as points.
    fn points(&self) -> &Cloud<3> {
        once(&self.points, || self.layout.cloud_reaching(0.0))
    }

    /// The panels as points that leave out the targets which need their exact integrals.
    fn reaching_points(&self) -> &Cloud<3> {
        once(&self.reaching_points, || self.layout.cloud_reaching(POINT_REACH))
    }
}

/// The content of `cell`, made if need be. It is made outside the lock, because a thread that waits for rayon
/// takes up other tasks, and one of those could ask for the same cell.
fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let made = make();
        cell.get_or_init(|| made)
    })
}

impl Model<3> for Surfaces {
    fn operator(&self) -> Operator {
        let roles: Vec<Role> = (0..self.layout.bodies.len()).map(|body| self.layout.role(body)).collect();
        Operator::new(self.layout.setting.pde, &roles)
    }

    fn parts(&self) -> Vec<Part<3>> {
        self.parts.clone()
    }

    fn right_hand_side(&self, boundary: usize, condition: &Condition<3>) -> Result<Vec<Value>, Error> {
        let (layout, setting) = (&self.layout, &self.layout.setting);
        let means = self.parallelism().map(layout.panels_of(boundary), |index| {
            let panel = layout.panel(index);
            let terms = panel.samples.iter().map(|sample| {
                let (point, normal) = skin::on_shape(&setting.shapes[boundary], sample.point, sample.normal);
                Ok(setting.data(boundary, condition, &point, &normal)?.scale(sample.share))
            });
            Ok(terms.sum::<Result<Vector3<Value>, Error>>()?.scale(panel.patch.area.sqrt()))
        });
        let first = layout.bodies[layout.bodies_of(boundary).start].unknowns.start;
        let mut entries = vec![Value::ZERO; self.parts[boundary].len()];
        for (index, mean) in layout.panels_of(boundary).zip(means) {
            let (unknowns, mean): (_, Result<_, Error>) = (layout.unknowns(index), mean);
            entries[unknowns.start - first..unknowns.end - first]
                .copy_from_slice(&mean?.as_slice()[..unknowns.len()]);
        }
        Ok(entries)
    }

    /// Data may jump within a panel, and a mesh is only near the shape that the data was written for.
    fn flux_uncertainty(&self, boundary: usize, right_hand_side: &[Value]) -> f64 {
        let is_flow = self.layout.setting.pde == Pde::Stokes;
        let terms = self.parts[boundary].iter().zip(right_hand_side).filter(|(node, _)| node.role.is_layer());
        let terms = terms.map(|(node, entry)| {
            let across = if is_flow { node.normal[usize::from(node.component)].abs() } else { 1.0 };
            entry.norm() * node.root_weight * (1e-2 * across + 1e-4)
        });
        terms.sum()
    }

    fn product(&self, density: &[Value], tolerance: f64) -> Vec<Value> {
        self.multiply(density, tolerance)
    }

    /// The panels follow the geometry alone, so that one factorization serves all data.
    fn refined(
        &self,
        _: &[Value],
        _: f64,
        _: Option<&dyn Model<3>>,
    ) -> Result<Option<Arc<dyn Model<3>>>, Error> {
        Ok(None)
    }

    fn errors(&self, density: &[Value], conditions: &[Condition<3>]) -> Result<Vec<f64>, Error> {
        self.error_shares(density, conditions)
    }

    fn loads(&self, density: &[Value], right_hand_side: &[Value]) -> Vec<Load<3>> {
        self.boundary_loads(density, right_hand_side)
    }

    fn fields(
        &self,
        density: &[Value],
        conditions: &[Condition<3>],
        points: &[Point3<f64>],
    ) -> Vec<Field<3>> {
        let field = |reading: Reading| match self.layout.setting.pde {
            Pde::Laplace => Field::Potential { value: reading[0].re, gradient: real(reading.remove_row(0)) },
            Pde::Stokes => Field::Flow { velocity: real(reading.remove_row(3)), pressure: reading[3].re },
            Pde::Helmholtz(_) => Field::Wave { value: reading[0], gradient: reading.remove_row(0) },
        };
        self.smooth_readings(density, Some(conditions), points).into_iter().map(field).collect()
    }

    fn traces(&self, density: &[Value], _: &[Condition<3>], datum: f64) -> Vec<Trace<3>> {
        self.boundary_traces(density, datum)
    }
}
