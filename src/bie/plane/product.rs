//! The product with the uncompressed matrix: a fast sum, and the few entries that it does not have.

use super::Curves;
use super::near::{is_smooth, target_at};
use crate::bie::model::Value;
use crate::kernel::{Kernel, Node, Role};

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
        let mut remainder = Remainder::new();
        let mut add = |row, column, entry: Value| {
            remainder.extend((entry != Value::default()).then_some((row, column, entry)))
        };
        for (row, node) in nodes.iter().enumerate() {
            add(row, row, operator.diagonal_shift(*node));
            if node.role == Role::Constant {
                nodes
                    .iter()
                    .enumerate()
                    .for_each(|(column, source)| add(row, column, operator.entry(node, source)));
            }
        }
        for (boundary, grid) in self.grids.iter().enumerate() {
            let (start, components) = (self.starts[boundary], grid.components);
            let layer = start..start + grid.point_count() * components;
            for (border, column) in
                (layer.end..self.starts[boundary + 1]).flat_map(|b| layer.clone().map(move |c| (b, c)))
            {
                add(border, column, operator.entry(nodes[border], nodes[column]));
                if nodes[border].role == Role::Normal {
                    add(column, border, operator.entry(nodes[column], nodes[border]));
                }
            }
            for point in 0..grid.point_count() {
                let own = start + point * components..start + (point + 1) * components;
                let mut near = Vec::new();
                for &index in self.neighbours[boundary].iter().filter(|_| nodes[own.start].near.is_some()) {
                    let (source, target) =
                        (&self.grids[index], target_at(grid, boundary, point).seen_by(index));
                    for points in source
                        .elements_to_correct(&target, is_smooth(operator))
                        .iter()
                        .map(|&e| source.points_of(e))
                    {
                        near.extend(
                            self.starts[index] + points.start * components
                                ..self.starts[index] + points.end * components,
                        );
                    }
                }
                for row in own.clone() {
                    own.clone()
                        .for_each(|column| add(row, column, operator.entry(nodes[row], nodes[column])));
                    for &column in near.iter().filter(|column| !own.contains(column)) {
                        let (target, source) = (nodes[row], nodes[column]);
                        add(
                            row,
                            column,
                            operator.entry(target, source) - operator.plain_entry(target, source),
                        );
                    }
                }
            }
        }
        remainder
    }
}
