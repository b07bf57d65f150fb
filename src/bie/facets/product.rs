//! The product with the uncompressed matrix: a fast sum over points, and a sparse correction near each.

use super::assembly::nodes_of;
use super::potential::Reading;
use super::sums::Value;
use super::surfaces::{FlatCorrection, FlatSystem};
use crate::bie::kernels::TraceKind;
use crate::bie::matrix::{Border, Node, shift};
use crate::bie::memo::once;
use crate::scalar::RealsMut;
use crate::summation::Cloud;

impl FlatSystem {
    pub(super) fn multiply(&self, density: &[Value], tolerance: f64) -> Vec<Value> {
        let layout = &self.layout;
        let nodes = self.parts.iter().flat_map(|part| part.nodes.iter());
        let mut product: Vec<_> = nodes.zip(density).map(|(node, x)| x * shift(node)).collect();

        let far = self.point_readings(density, self.points(), self.points(), tolerance);
        let outflows = self.outflows(density, self.points(), tolerance);
        for (index, (reading, correction)) in far.iter().zip(self.corrections()).enumerate() {
            let (unknowns, nodes) = (layout.unknowns(index), self.nodes_at(index));
            let rows = correction.entries.chunks_exact(correction.columns.len() * nodes.len());
            for ((total, node), row) in product[unknowns].iter_mut().zip(nodes).zip(rows) {
                let outflow =
                    outflows.get(index).map_or(0.0, |outflow| outflow.velocity[usize::from(node.component)]);
                let near = correction.columns.iter().flat_map(|&first| &density[first..first + nodes.len()]);
                *total += (asked(node, reading) + outflow) * node.root_weight
                    + row.iter().zip(near).map(|(entry, x)| entry * x).sum::<Value>();
            }
        }
        self.add_borders(density, tolerance, &mut product);
        product
    }

    /// Adds the rows of the borders, and what their columns have beyond the plain field of a source.
    fn add_borders(&self, density: &[Value], tolerance: f64, product: &mut [Value]) {
        let centers: Vec<_> = self.sources().map(|(_, node)| node.position).collect();
        if !centers.is_empty() {
            let readings = self.point_readings(
                density,
                self.points(),
                &Cloud::new(&centers, self.parallelism()),
                tolerance,
            );
            for ((unknown, node), reading) in self.sources().zip(readings) {
                product[unknown] -= reading[3] * node.root_weight;
            }
        }
        let operator = &self.matrix;
        for (index, body) in self.layout.bodies.iter().enumerate() {
            let nodes = nodes_of(&self.layout, &self.parts, index).split_last();
            let Some((border, layer)) = nodes.filter(|(last, _)| last.coefficients().is_none()) else {
                continue;
            };
            let (last, plain) = (body.unknowns.end - 1, border.without_table());
            for (unknown, node) in body.unknowns.clone().zip(layer) {
                let summed = if border.border() == Some(Border::Outflow) {
                    operator.special_entry(&plain, node)
                } else {
                    Value::ZERO
                };
                let entry = operator.special_entry(border, node) - summed;
                product[unknown] += entry * density[last];
                product[last] += entry * density[unknown];
            }
        }
    }

    /// The nodes of `panel`, one for each component.
    fn nodes_at(&self, panel: usize) -> &[Node<3>] {
        let (body, unknowns) = (self.layout.owner(panel), self.layout.unknowns(panel));
        &nodes_of(&self.layout, &self.parts, body)[unknowns.start - self.layout.bodies[body].unknowns.start..]
            [..unknowns.len()]
    }

    fn corrections(&self) -> &[FlatCorrection] {
        once(&self.corrections, || {
            let (layout, operator) = (&self.layout, &self.matrix);
            self.parallelism().map(0..layout.panel_count(), |panel| {
                let near = layout.near(layout.panel(panel));
                let sources = near.iter().flat_map(|&source| self.nodes_at(source));
                let (sources, rows) = (Vec::from_iter(sources), Vec::from_iter(self.nodes_at(panel)));
                let plain = Vec::from_iter(sources.iter().map(|source| source.without_table()));
                let reals = layout.setting.pde.reals_per_unknown();
                let [own, plain] = [&sources, &Vec::from_iter(&plain)].map(|columns| {
                    let mut block = vec![0.0; rows.len() * columns.len() * reals];
                    operator.fill_reals([&rows, columns], RealsMut::Double(&mut block), None);
                    block
                });
                let entry = |index: usize| {
                    let first = (index % sources.len() * rows.len() + index / sources.len()) * reals;
                    let excess = |real: usize| own[real] - plain[real];
                    Value::new(excess(first), if reals == 2 { excess(first + 1) } else { 0.0 })
                };
                let entries = (0..rows.len() * sources.len()).map(entry).collect();
                FlatCorrection {
                    columns: near.iter().map(|&source| layout.unknowns(source).start).collect(),
                    entries,
                }
            })
        })
        .as_slice()
    }
}

/// What the row of `node` asks of `reading`.
fn asked(node: &Node<3>, reading: &Reading) -> Value {
    match node.coefficients().map(|own| own.trace) {
        Some(TraceKind::Neumann) => (0..3).map(|axis| reading[1 + axis] * node.normal[axis]).sum(),
        _ => reading[usize::from(node.component)],
    }
}
