//! The product with the uncompressed matrix: a fast sum, near corrections, the jump terms and the borders.

use super::evaluation::add_corrections;
use super::nystrom::{Inputs, Operator};
use crate::bie::kernels::{Pde, Value, value_of};
use crate::bie::matrix::{Border, shift};
use crate::bie::setting::Setting;
use nalgebra::SMatrix;

/// The product of `operator`, with its jumps and borders, and `vector`. Its sums are held to `tolerance`.
pub(crate) fn multiply<const D: usize>(operator: &Operator<D>, vector: &[f64], tolerance: f64) -> Vec<f64> {
    let Operator { mesh, unknowns, matrix, .. } = operator;
    let (rows, reals, mut product) =
        (layer_rows(operator, vector, tolerance), operator.pde().reals, unknowns.zeros());
    for (body, panels) in mesh.bodies.iter().enumerate() {
        let (start, count, jump) =
            (unknowns.starts[body], panels.points().len() * reals, panels.formulation().diagonal());
        for (index, row) in (start..start + count).zip(&rows[mesh.first_points[body] * reals..]) {
            product[index] = row + jump * vector[index];
        }
        // Without a table, a point's own entries are the kernel's limit.
        for index in 0..if panels.is_corrected() { 0 } else { count } {
            let (nodes, first) = (&unknowns.lists[body].nodes, index - index % reals);
            for own in first..first + reals {
                product[start + index] +=
                    matrix.special_entry(&nodes[index], &nodes[own]).re * vector[start + own];
            }
        }
    }
    (0..unknowns.lists.len()).for_each(|list| add_borders(operator, list, vector, &mut product));
    product
}

/// The principal value of the layers and the poles, in the rows of each node. In the rows of a near table, the table's
/// entries replace the plain rule's terms.
fn layer_rows<const D: usize>(operator: &Operator<D>, vector: &[f64], tolerance: f64) -> Vec<f64> {
    let (mesh, pde, potentials, reading) =
        (&operator.mesh, operator.pde(), operator.potentials(), operator.reading_for_rows());
    // The levels have columns of their own.
    let densities = operator.densities(&Inputs { unknowns: Some(vector), ..Inputs::default() });
    let plain = potentials.read_plainly(reading, &densities, (mesh.cloud(), &mesh.point_bands), tolerance);
    let mut rows = vec![0.0; mesh.point_count() * pde.reals];
    for (body, panels) in mesh.bodies.iter().enumerate() {
        let (first, trace) = (mesh.first_points[body], mesh.trace(body));
        for (index, point) in panels.points().iter().enumerate() {
            pde.add_in(
                &mut rows,
                first + index,
                plain.trace(first + index, trace, &point.normal) * panels.scale(index),
            );
        }
    }
    add_corrections(mesh, &mut rows, &|body, element| {
        let Some(correction) = operator.corrections[body].get(element) else { return Default::default() };
        let (source, numbers) = (
            &mesh.bodies[body].elements()[element],
            Vec::from_iter(correction.targets.iter().map(|&number| number as usize)),
        );
        let owners = Vec::from_iter(numbers.iter().map(|&number| mesh.owner(number)));
        let positions =
            Vec::from_iter(owners.iter().map(|&(owner, point)| mesh.bodies[owner].points()[point].position));
        let minus_plain =
            potentials.minus_plain_rule(reading, (body, element), &densities.bodies[body], &positions);
        let own = &vector[operator.unknowns.starts[body]..]
            [source.points.start * pde.reals..source.points.end * pde.reals];
        let (mut terms, mut target) = (vec![0.0; numbers.len() * pde.reals], 0);
        let foreign = correction.foreign.as_ref().map(|table| (table, RowProduct::new(pde, own.to_vec())));
        for (table, product) in
            [Some((&correction.apart, RowProduct::at_rest(&operator.setting, body, own.to_vec()))), foreign]
                .iter()
                .flatten()
        {
            for row in table.rows() {
                let ((owner, point), mut term) = (owners[target], product.of(row));
                if mesh
                    .point_bands
                    .get(numbers[target])
                    .is_none_or(|&band| band == source.condition.subdomain().band)
                {
                    let panels = &mesh.bodies[owner];
                    term += minus_plain.trace(target, mesh.trace(owner), &panels.points()[point].normal)
                        * panels.scale(point);
                }
                pde.add_in(&mut terms, target, term);
                target += 1;
            }
        }
        (numbers, terms)
    });
    rows
}

/// Adds the rows of the borders in a `list`, and their columns. Those of poles and of the constant are in the sum
/// already.
fn add_borders<const D: usize>(operator: &Operator<D>, list: usize, vector: &[f64], product: &mut [f64]) {
    let Operator { unknowns, matrix, .. } = operator;
    for (index, border) in unknowns.borders(list) {
        product[index] = shift(border) * vector[index];
        for list in if list + 1 == unknowns.lists.len() { 0..list + 1 } else { list..list + 1 } {
            for (column, node) in unknowns.nodes(list) {
                product[index] += matrix.special_entry(border, node).re * vector[column];
                let is_level = border.border() == Some(Border::Level) && node.border().is_none();
                if is_level || matches!(border.border(), Some(Border::Balance | Border::Gauge)) {
                    product[column] += matrix.special_entry(node, border).re * vector[index];
                }
            }
        }
    }
}

/// The product of the rows of a near table with the reals at the points of its element.
pub(crate) struct RowProduct<'a, const D: usize> {
    pde: &'a Pde,
    /// In the frame that the table was made in.
    reals: Vec<f64>,
    /// From there to the system's frame, if that matters.
    turn: Option<SMatrix<f64, D, D>>,
}

impl<'a, const D: usize> RowProduct<'a, D> {
    fn new(pde: &'a Pde, reals: Vec<f64>) -> Self {
        Self { pde, reals, turn: None }
    }

    /// For a table that was made in the rest frame of `body`, if that is part of a mover.
    pub(crate) fn at_rest(setting: &'a Setting<D>, body: usize, mut reals: Vec<f64>) -> Self {
        let turn = setting
            .movers
            .of_body(body)
            .filter(|_| setting.pde.is_vector())
            .map(|(mover, _)| mover.pose.linear);
        if let Some(turn) = turn {
            reals
                .as_chunks_mut::<D>()
                .0
                .iter_mut()
                .for_each(|vector| *vector = turn.tr_mul(&Value::from(*vector)).into());
        }
        Self { pde: &setting.pde, reals, turn }
    }

    pub(crate) fn of(&self, row: &[f64]) -> Value<D> {
        let (mut sum, reals) = ([0.0; D], &self.reals[..]);
        if self.pde.is_vector() {
            for (entries, real) in row.as_chunks::<D>().0.iter().zip(reals) {
                (0..D).for_each(|axis| sum[axis] += entries[axis] * real);
            }
        } else if self.pde.is_complex() {
            for ([a, b], [x, y]) in row.as_chunks().0.iter().zip(reals.as_chunks().0) {
                (sum[0], sum[1]) = (sum[0] + (a * x - b * y), sum[1] + (a * y + b * x));
            }
        } else {
            sum[0] = row.iter().zip(reals).map(|(entry, real)| entry * real).sum();
        }
        self.turn.map_or(value_of(&sum), |turn| turn * Value::from(sum))
    }
}
