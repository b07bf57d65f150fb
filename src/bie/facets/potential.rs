//! The field of a density, by fast sums and exact integrals.

use super::assembly::nodes_of;
use super::means::{Close, mean_field};
use super::sums::{SINGLE_FIELD, Value, sum};
use super::surfaces::FlatSystem;
use super::waves;
use crate::bie::kernels::{self, Strengths, Unknown};
use crate::bie::matrix::{Border, Node};
use crate::summation::Cloud;
use nalgebra::{Matrix3, Point3, Vector3, Vector4};

/// A value and its gradient, or a velocity and its pressure.
pub(super) type Reading = Vector4<Value>;

/// The field at one target of the point sources in the holes of a flow.
pub(super) struct Outflow {
    pub(super) velocity: Vector3<f64>,
    pub(super) stress: Matrix3<f64>,
}

impl FlatSystem {
    /// The field of `density` at `points` in the domain. If `close` is given the points are on the panels instead, and the
    /// field is the principal value. `close` then holds any integrals that are already known at each.
    pub(super) fn readings(
        &self,
        density: &[Value],
        points: &[Point3<f64>],
        close: Option<&[Option<Close>]>,
    ) -> Vec<Reading> {
        let (layout, parallelism, tolerance) = (&self.layout, self.parallelism(), self.sum_tolerance());
        let (sources, targets) = (self.reaching_points(), Cloud::new(points, parallelism));
        let far = self.point_readings(density, sources, &targets, tolerance);
        let near = |index: usize| {
            let panels = sources.within_reach(&points[index]).into_iter();
            panels.map(move |source| {
                let (panel, known) =
                    (layout.panel(source), close.and_then(|close| close[index].as_ref()?.mean(source)));
                let mean =
                    known.unwrap_or_else(|| mean_field(&*layout.setting.kernels, panel, &points[index]));
                (source, mean, layout.integral(density, source))
            })
        };
        match layout.setting.pde.unknown {
            Unknown::Potential | Unknown::Wave => parallelism.map(0..points.len(), |index| {
                near(index).fold(far[index], |total, (_, mean, amount)| {
                    total + mean.column(0).zip_map(&mean.column(1), Value::new) * amount.x
                })
            }),
            Unknown::Velocity => {
                let normals: Vec<[f64; 3]> =
                    (0..layout.panel_count()).map(|panel| layout.pressure_force(panel).into()).collect();
                let defects = sum::<4>(
                    &layout.setting,
                    SINGLE_FIELD,
                    (sources, normals.as_flattened()),
                    &targets,
                    tolerance,
                );
                let outflows = self.outflows(density, &targets, tolerance);
                parallelism.map(0..points.len(), |index| {
                    let (mut flow, mut defect) =
                        (far[index].map(|value| value.re), Vector4::from(defects[index]));
                    for (panel, mean, amount) in near(index) {
                        flow += mean * real(amount);
                        defect += mean * layout.pressure_force(panel);
                    }
                    // The density includes minus the pressure times the normal, which should move no fluid. `defect` is
                    // what quadrature makes of that. On a panel the principal value is half of the pressure.
                    let pressure = if close.is_some() { 2.0 * flow.w } else { flow.w };
                    let outflow = outflows.get(index).map_or(Vector3::zeros(), |outflow| outflow.velocity);
                    (flow + (defect.xyz() * pressure + outflow).push(0.0)).map(Value::from)
                })
            }
        }
    }

    /// The field at `targets` if each panel, as one of `sources`, were a point.
    pub(super) fn point_readings(
        &self,
        density: &[Value],
        sources: &Cloud<3>,
        targets: &Cloud<3>,
        tolerance: f64,
    ) -> Vec<Reading> {
        let (layout, setting) = (&self.layout, &*self.layout.setting);
        let amounts = (0..layout.panel_count()).map(|panel| layout.integral(density, panel));
        let mut strengths = Vec::new();
        if !setting.pde.is_complex() {
            amounts.for_each(|amount| {
                strengths.extend_from_slice(&real(amount).as_slice()[..setting.pde.reals])
            });
            let fields = sum::<4>(setting, SINGLE_FIELD, (sources, &strengths), targets, tolerance);
            return fields.into_iter().map(|field| field.map(Value::from).into()).collect();
        }
        for (panel, amount) in amounts.enumerate() {
            let source = waves::strength(&*setting.kernels, &layout.panel(panel).patch.normal, amount.x);
            strengths
                .extend([&source.single].into_iter().chain(&source.double).flat_map(|reals| &reals[..2]));
        }
        let what = (Strengths::Layers, kernels::Reading::Field);
        let fields = sum::<8>(setting, what, (sources, &strengths), targets, tolerance);
        let numbers =
            |field: &[f64; 8]| Reading::from_fn(|row, _| Value::new(field[2 * row], field[2 * row + 1]));
        fields.iter().map(numbers).collect()
    }

    /// The integral of a Stokes `density` over each panel.
    pub(super) fn forces(&self, density: &[Value]) -> Vec<[f64; 3]> {
        (0..self.layout.panel_count())
            .map(|panel| real(self.layout.integral(density, panel)).into())
            .collect()
    }

    /// The unknown and the node of the source in each hole of a flow.
    pub(super) fn sources(&self) -> impl Iterator<Item = (usize, &Node<3>)> {
        self.layout.bodies.iter().enumerate().filter_map(|(index, body)| {
            let last = nodes_of(&self.layout, &self.parts, index).last()?;
            (last.border() == Some(Border::Outflow)).then_some((body.unknowns.end - 1, last))
        })
    }

    /// The velocity and the stress at `targets` of the sources in the holes. Empty if there are none.
    pub(super) fn outflows(&self, density: &[Value], targets: &Cloud<3>, tolerance: f64) -> Vec<Outflow> {
        // A source is a stresslet whose tensor is a multiple of the identity.
        let stresslet = |(unknown, node): (usize, &Node<3>)| {
            let tensor = Matrix3::from_diagonal_element(density[unknown].re * node.root_weight / 3.0);
            (node.position, <[[f64; 3]; 4]>::from(tensor.insert_column(0, 0.0)))
        };
        let (points, strengths): (Vec<_>, Vec<_>) = self.sources().map(stresslet).unzip();
        if points.is_empty() {
            return Vec::new();
        }
        let sources = Cloud::new(&points, self.parallelism());
        let what = (Strengths::Layers, kernels::Reading::Jet);
        let sources = (&sources, strengths.as_flattened().as_flattened());
        let jets = sum(&self.layout.setting, what, sources, targets, tolerance);
        jets.iter()
            .map(|jet| Outflow { stress: stress(jet), velocity: Vector3::from_row_slice(&jet[..3]) })
            .collect()
    }
}

pub(super) fn real(vector: Vector3<Value>) -> Vector3<f64> {
    vector.map(|value| value.re)
}

/// The stress among the reals of a flow's `jet`.
pub(super) fn stress(jet: &[f64; 12]) -> Matrix3<f64> {
    Matrix3::from_column_slice(&jet[3..])
}
