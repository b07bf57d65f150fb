//! The field of a density, by fast sums and exact integrals.

use super::assembly::nodes_of;
use super::close::Close;
use super::integrals::{Charge, Stokeslet};
use super::panel::Panel;
use super::sums::{STOKES, SingleLocals, Value};
use super::surfaces::Surfaces;
use super::waves;
use crate::bie::equation::{Character, Family, Helmholtz, Jet, Jets, Laplace, Locals, Source};
use crate::bie::matrix::{Border, Node, Role};
use crate::summation::{Cloud, Tuple};
use nalgebra::{Matrix3, Matrix4x3, Point3, Vector3, Vector4};

/// A value and its gradient, or a velocity and its pressure.
pub(super) type Reading = Vector4<Value>;

/// The reading of a panel for a unit of each component. A wave's has its real and its imaginary part instead.
pub(super) type Mean = Matrix4x3<f64>;

/// The field at one target of the point sources in the holes of a flow.
pub(super) struct Outflow {
    pub(super) velocity: Vector3<f64>,
    pub(super) stress: Matrix3<f64>,
}

pub(super) fn mean_field(character: Character, panel: &Panel, x: &Point3<f64>) -> Mean {
    let scalar = |real, imaginary| Mean::from_columns(&[real, imaginary, Vector4::zeros()]);
    match character.family {
        Family::Potential => scalar(panel.mean_at::<Charge, 4, 1>(x), Vector4::zeros()),
        Family::Flow => panel.mean_at::<Stokeslet, 4, 3>(x),
        Family::Wave => {
            let mean = waves::mean_at(Helmholtz { wavenumber: character.wavenumber }, panel, x);
            scalar(mean.map(|entry| entry.re), mean.map(|entry| entry.im))
        }
    }
}

impl Surfaces {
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
                    known.unwrap_or_else(|| mean_field(layout.setting.character, panel, &points[index]));
                (source, mean, layout.integral(density, source))
            })
        };
        match layout.setting.character.family {
            Family::Potential | Family::Wave => parallelism.map(0..points.len(), |index| {
                near(index).fold(far[index], |total, (_, mean, amount)| {
                    total + mean.column(0).zip_map(&mean.column(1), Value::new) * amount.x
                })
            }),
            Family::Flow => {
                let normals: Vec<[f64; 3]> =
                    (0..layout.panel_count()).map(|panel| layout.pressure_force(panel).into()).collect();
                let defects = sources.sum(&SingleLocals(STOKES), &normals, &targets, tolerance, parallelism);
                let outflows = self.outflows(density, &targets, tolerance);
                parallelism.map(0..points.len(), |index| {
                    let (mut flow, mut defect) = (far[index].map(|value| value.re), entries(&defects[index]));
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
        let (layout, parallelism) = (&self.layout, self.parallelism());
        let amounts = (0..layout.panel_count()).map(|panel| layout.integral(density, panel));
        match layout.setting.character.family {
            Family::Potential => {
                let charges: Vec<_> = amounts.map(|amount| [amount.x.re]).collect();
                let jets = sources.sum(&SingleLocals(Laplace), &charges, targets, tolerance, parallelism);
                jets.iter().map(|jet| entries(jet).map(Value::from)).collect()
            }
            Family::Flow => {
                let flows = sources.sum(
                    &SingleLocals(STOKES),
                    &self.forces(density),
                    targets,
                    tolerance,
                    parallelism,
                );
                flows.iter().map(|flow| entries(flow).map(Value::from)).collect()
            }
            Family::Wave => {
                let strength = |(panel, amount): (_, Vector3<Value>)| {
                    waves::strength(self.waves(), &layout.panel(panel).patch.normal, amount.x)
                };
                let strengths: Vec<_> = amounts.enumerate().map(strength).collect();
                let jets = sources.sum(&Locals(self.waves()), &strengths, targets, tolerance, parallelism);
                jets.into_iter().map(waves::numbers).collect()
            }
        }
    }

    fn waves(&self) -> Helmholtz {
        Helmholtz { wavenumber: self.layout.setting.character.wavenumber }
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
            (last.role == Role::Border(Border::Outflow)).then_some((body.unknowns.end - 1, last))
        })
    }

    /// The velocity and the stress at `targets` of the sources in the holes. Empty if there are none.
    pub(super) fn outflows(&self, density: &[Value], targets: &Cloud<3>, tolerance: f64) -> Vec<Outflow> {
        // A source is a stresslet whose tensor is a multiple of the identity.
        let stresslet = |(unknown, node): (usize, &Node<3>)| {
            let tensor = Matrix3::from_diagonal_element(density[unknown].re * node.root_weight / 3.0);
            (node.position, Source { single: [0.0; 3], double: tensor.into() })
        };
        let (points, strengths): (Vec<_>, Vec<_>) = self.sources().map(stresslet).unzip();
        if points.is_empty() {
            return Vec::new();
        }
        let sources = Cloud::new(&points, self.parallelism());
        let fields = sources.sum(&Jets(STOKES), &strengths, targets, tolerance, self.parallelism());
        fields.iter().map(|field| Outflow { velocity: field.value.into(), stress: stress(field) }).collect()
    }
}

pub(super) fn real(vector: Vector3<Value>) -> Vector3<f64> {
    vector.map(|value| value.re)
}

fn entries(field: &impl Tuple<f64>) -> Vector4<f64> {
    Vector4::from_fn(|index, _| field.at(index))
}

pub(super) fn stress(jet: &Jet<f64, 3, 3>) -> Matrix3<f64> {
    jet.flux.into()
}
