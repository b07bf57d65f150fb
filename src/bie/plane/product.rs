//! The product with the uncompressed matrix: a fast sum, and the few entries that it does not have.

use super::Curves;
use crate::bie::model::Value;
use crate::kernel::{Kernel, Node, Role};
use std::ops::Range;

/// What to add at a row and a column to the plain sum over distinct points.
pub(super) type Remainder = Vec<(usize, usize, Value)>;

impl Curves {
    pub(super) fn multiply(&self, density: &[Value], tolerance: f64) -> Vec<Value> {
        let points =
            self.grids.iter().flat_map(|grid| (0..grid.point_count()).map(|point| grid.node(point).position));
        let mut outputs = self.plain_fields(density, &Vec::from_iter(points), tolerance, false).into_iter();
        let mut product = vec![Value::default(); density.len()];
        for (grid, &start) in self.grids.iter().zip(&self.starts) {
            for (point, output) in (0..grid.point_count()).zip(&mut outputs) {
                for row in point * grid.components..(point + 1) * grid.components {
                    let node = &grid.nodes[row];
                    product[start + row] = output.row(self.setting.pde, node) * node.root_weight;
                }
            }
        }
        for &(row, column, entry) in self.remainder.get_or_init(|| self.find_remainder()) {
            product[row] += entry * density[column];
        }
        product
    }

    fn find_remainder(&self) -> Remainder {
        let operator = &self.operator;
        let nodes: Vec<&Node<2>> =
            self.parts.iter().chain([&self.far_constant]).flat_map(|part| part.iter()).collect();
        let entry = |row: usize, column: usize| (row, column, operator.entry(nodes[row], nodes[column]));
        let mut remainder = Remainder::new();
        for (row, node) in nodes.iter().enumerate() {
            remainder.push((row, row, operator.diagonal_shift(*node)));
            if node.role == Role::Constant {
                remainder.extend((0..nodes.len()).map(|column| entry(row, column)));
            }
        }
        for (boundary, grid) in self.grids.iter().enumerate() {
            let layer = self.unknowns_of(boundary, 0..grid.point_count());
            for (border, node) in (layer.end..).zip(&nodes[layer.end..self.starts[boundary + 1]]) {
                remainder.extend(layer.clone().map(|column| entry(border, column)));
                if node.role == Role::Normal {
                    remainder.extend(layer.clone().map(|row| entry(row, border)));
                }
            }
            for point in 0..grid.point_count() {
                let own = self.unknowns_of(boundary, point..point + 1);
                let near = if nodes[own.start].near.is_some() {
                    self.corrected_columns(boundary, point)
                } else {
                    Vec::new()
                };
                for row in own.clone() {
                    remainder.extend(own.clone().map(|column| entry(row, column)));
                    for &column in near.iter().filter(|column| !own.contains(column)) {
                        let plain = operator.plain_entry(nodes[row], nodes[column]);
                        remainder.push((row, column, entry(row, column).2 - plain));
                    }
                }
            }
        }
        remainder.retain(|&(.., entry)| entry != Value::default());
        remainder
    }

    fn unknowns_of(&self, boundary: usize, points: Range<usize>) -> Range<usize> {
        let (start, components) = (self.starts[boundary], self.grids[boundary].components);
        start + points.start * components..start + points.end * components
    }

    /// The columns that the near field of `point` of `boundary` holds.
    fn corrected_columns(&self, boundary: usize, point: usize) -> Vec<usize> {
        let panels = self.surroundings().panels_near(boundary, point).into_iter();
        panels
            .flat_map(|(source, element, _)| self.unknowns_of(source, self.grids[source].points_of(element)))
            .collect()
    }
}
