//! Flat panels as a [`System`].

use super::potential::{Reading, real};
use super::skin::on_shape;
use super::sums::Value;
use super::surfaces::FlatSystem;
use crate::bie::condition::Given;
use crate::bie::error::Error;
use crate::bie::kernels::Unknown;
use crate::bie::matrix::{Matrix, NodeList};
use crate::bie::quantities::{Field, Load, Trace};
use crate::bie::system::{Apart, Assessment, Data, Inverse, Sampled, System};
use nalgebra::{Point3, Vector3};
use std::sync::Arc;

/// The estimate is of an energy, which can be several times the error of the loads.
const MARGIN: f64 = 10.0;

/// About the memory that a sum takes for each panel, with the vectors around it.
const SUM_BYTES: usize = 700;

impl FlatSystem {
    fn numbers(&self, reals: &[f64]) -> Vec<Value> {
        let number = |parts: &[f64]| Value::new(parts[0], parts.get(1).copied().unwrap_or(0.0));
        reals.chunks_exact(self.matrix.form.pde.reals_per_unknown()).map(number).collect()
    }

    fn reals(&self, numbers: &[Value]) -> Vec<f64> {
        numbers
            .iter()
            .flat_map(|number| {
                [number.re, number.im].into_iter().take(self.matrix.form.pde.reals_per_unknown())
            })
            .collect()
    }

    /// The mean of the data `given` over each panel of `boundary`, as the entries of its part.
    fn means(&self, boundary: usize, given: &Given) -> Result<Vec<Value>, Error> {
        let layout = &self.layout;
        let means = self.parallelism().map(layout.panels_of(boundary), |index| {
            let panel = layout.panel(index);
            let terms = panel.samples.iter().map(|sample| {
                let (point, normal) =
                    on_shape(&layout.setting.regions.shapes[boundary], sample.point, sample.normal);
                Ok(self.data_at(boundary, given, &point, &normal)?.scale(sample.share))
            });
            Ok::<_, Error>(terms.sum::<Result<Vector3<Value>, Error>>()?.scale(panel.patch.area.sqrt()))
        });
        let first = layout.bodies[layout.bodies_of(boundary).start].unknowns.start;
        let mut entries = vec![Value::ZERO; self.parts[boundary].nodes.len()];
        for (index, mean) in layout.panels_of(boundary).zip(means) {
            let unknowns = layout.unknowns(index);
            entries[unknowns.start - first..unknowns.end - first]
                .copy_from_slice(&mean?.as_slice()[..unknowns.len()]);
        }
        Ok(entries)
    }
}

impl System<3> for FlatSystem {
    fn matrix(&self) -> &Matrix<3> {
        &self.matrix
    }

    fn node_lists(&self) -> &[NodeList<3>] {
        &self.parts
    }

    fn apart(&self) -> &[Apart<3>] {
        &self.apart
    }

    fn owners(&self) -> Vec<(usize, Arc<dyn Send + Sync>)> {
        self.parts.iter().enumerate().map(|(boundary, part)| (boundary, part.nodes.clone() as _)).collect()
    }

    fn has_checks(&self) -> bool {
        false
    }

    fn sample(&self, boundary: usize, given: &Given) -> Result<Sampled, Error> {
        let (nodes, means) = (&self.parts[boundary].nodes, self.means(boundary, given)?);
        let mut sampled =
            Sampled::new(boundary, self.reals(&means), Vec::new(), &self.layout.setting.resources.ledger)?;
        for (node, mean) in nodes.iter().zip(&means).filter(|(node, _)| node.coefficients().is_some()) {
            let across = if given.kind.unknown == Unknown::Velocity {
                node.normal[usize::from(node.component)]
            } else {
                1.0
            };
            sampled.flow += across * node.root_weight * mean.re;
            sampled.gross += node.root_weight * mean.re.abs();
            // Data may jump within a panel, and a mesh is only near the shape that the data was written for.
            sampled.uncertainty += mean.norm() * node.root_weight * (1e-2 * across.abs() + 1e-4);
        }
        Ok(sampled)
    }

    fn residual_share(&self) -> f64 {
        1.0
    }

    fn product(&self, density: &[f64], tolerance: f64) -> Result<Vec<f64>, Error> {
        let (ledger, components) =
            (&self.layout.setting.resources.ledger, self.layout.setting.pde.components());
        if self.correction_charge.get().is_none() {
            let points =
                self.parts.iter().flat_map(|part| part.nodes.iter()).filter(|node| node.component == 0);
            let pairs: usize =
                points.filter_map(|node| node.near.as_ref()).map(|table| table.target_count()).sum();
            let charge =
                ledger.charge(pairs * (size_of::<usize>() + components.pow(2) * size_of::<Value>()))?;
            self.correction_charge.get_or_init(|| charge);
        }
        let _charge = ledger.charge(self.layout.panel_count() * SUM_BYTES)?;
        Ok(self.reals(&self.multiply(&self.numbers(density), tolerance)))
    }

    fn loads(&self, density: &[f64], data: &Data) -> Vec<Load<3>> {
        self.boundary_loads(&self.numbers(density), &self.numbers(&data.vector(&self.starts())))
    }

    fn assess(&self, density: &[f64], data: &Data, _: &Inverse) -> Result<Assessment<3>, Error> {
        let _charge = self.layout.setting.resources.ledger.charge(self.layout.panel_count() * SUM_BYTES)?;
        let (loads, density) = (self.loads(density, data), self.numbers(density));
        Ok(Assessment::of_shares(loads, self.error_shares(&density, &data.column.conditions)?, MARGIN))
    }

    fn fields(&self, density: &[f64], data: &Data, points: &[Point3<f64>]) -> Vec<Field<3>> {
        let field = |reading: Reading| match self.layout.setting.pde.unknown {
            Unknown::Potential => {
                Field::Potential { value: reading[0].re, gradient: real(reading.remove_row(0)) }
            }
            Unknown::Velocity => {
                Field::Flow { velocity: real(reading.remove_row(3)), pressure: reading[3].re }
            }
            Unknown::Wave => Field::Wave { value: reading[0], gradient: reading.remove_row(0) },
        };
        let readings = self.smooth_readings(&self.numbers(density), Some(&data.column.conditions), points);
        let mut fields = Vec::from_iter(readings.into_iter().map(field));
        if let Some(far) = &data.column.ambient {
            let setting = &self.layout.setting;
            setting.regions.frame.add_ambient(
                far,
                (&mut fields, points),
                &|_| 1.0,
                setting.resources.parallelism,
            );
        }
        fields
    }

    fn traces(&self, density: &[f64], _: &Data, datum: f64) -> Vec<Trace<3>> {
        self.boundary_traces(&self.numbers(density), datum)
    }
}
