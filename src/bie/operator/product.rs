//! The product with the operator: a fast sum, near corrections, the jump terms and the borders.

use super::corrections::NearRows;
use super::discretization::Discretization;
use super::evaluation::{Readings, add_corrections};
use super::nystrom::{Inputs, Operator};
use crate::bie::kernels::{Pde, Value, value_of};
use crate::bie::matrix::{Border, shift};
use crate::bie::setting::Setting;
use crate::summation::Cloud;
use nalgebra::{Point, SMatrix};

/// The product of `operator`, with its jumps and borders, and `vector`. Its sums are held to `tolerance`. If only
/// some places in it are `wanted`, the others may be wrong.
pub(crate) fn multiply<const D: usize>(
    operator: &Operator<D>,
    wanted: Option<&[usize]>,
    vector: &[f64],
    tolerance: f64,
) -> Vec<f64> {
    let Operator { mesh, unknowns, matrix, .. } = operator;
    let (rows, reals, mut product) = (
        layer_rows(operator, &wanted_nodes(operator, wanted), vector, tolerance),
        operator.pde().reals,
        unknowns.zeros(),
    );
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

/// For each node, whether it has one of the `wanted` places in a vector. It is empty if all are wanted.
fn wanted_nodes<const D: usize>(operator: &Operator<D>, wanted: Option<&[usize]>) -> Vec<bool> {
    let (Operator { mesh, unknowns, .. }, Some(wanted)) = (operator, wanted) else { return Vec::new() };
    let mut nodes = vec![false; mesh.point_count()];
    for &place in wanted {
        let body = unknowns.starts.partition_point(|&start| start <= place) - 1;
        let point = (place - unknowns.starts[body]) / operator.pde().reals;
        if mesh.bodies.get(body).is_some_and(|panels| point < panels.points().len()) {
            nodes[mesh.first_points[body] + point] = true;
        }
    }
    nodes
}

/// The points at which the rows of some nodes read the field of the plain rule.
struct PlainRows<'a, const D: usize> {
    mesh: &'a Discretization<D>,
    positions: Vec<Point<f64, D>>,
    bands: Vec<u8>,
    /// For each node, its number, and where its points begin among those.
    nodes: Vec<(usize, usize)>,
}

impl<'a, const D: usize> PlainRows<'a, D> {
    /// For the nodes with these `numbers`.
    fn new(mesh: &'a Discretization<D>, numbers: &[usize]) -> Self {
        let (mut rows, mut last) = (
            Self { mesh, positions: Vec::new(), bands: Vec::new(), nodes: Vec::with_capacity(numbers.len()) },
            0..0,
        );
        for &number in numbers {
            match mesh.tests().map(|tests| (tests, tests.of(number).0)) {
                // The nodes of a cluster share their tests.
                Some((_, own)) if own == last => {}
                Some((tests, own)) => {
                    rows.positions.extend_from_slice(&tests.positions[own.clone()]);
                    last = own;
                }
                None => rows.positions.push(mesh.point(number).position),
            }
            rows.nodes.push((number, rows.positions.len() - last.len().max(1)));
            if let Some(&band) = mesh.point_bands.get(number) {
                rows.bands.resize(rows.positions.len(), band);
            }
        }
        rows
    }

    /// The scaled row of the node with this `index` among them, from `readings` at their points.
    fn row(&self, index: usize, readings: &Readings) -> Value<D> {
        let (number, first) = self.nodes[index];
        plain_row(self.mesh, (self.mesh.owner(number), first), readings)
    }
}

/// The scaled row of a `point` of `body`, whose own `readings` begin at `first`.
#[inline]
fn plain_row<const D: usize>(
    mesh: &Discretization<D>,
    ((body, point), first): ((usize, usize), usize),
    readings: &Readings,
) -> Value<D> {
    let (panels, trace) = (&mesh.bodies[body], mesh.trace(body));
    let read = |target: usize| readings.trace(target, trace, &panels.points()[point].normal);
    let Some(tests) = mesh.tests() else { return read(first) * panels.scale(point) };
    let mut row = Value::zeros();
    for (target, &share) in (first..).zip(tests.of(mesh.first_points[body] + point).1) {
        row += value_of(&readings.at(target)[..readings.width]) * share;
    }
    row
}

/// The principal value of the layers and the poles, in the rows of each node that is `wanted`. In the rows of a near table,
/// the table's entries replace the plain rule's terms.
fn layer_rows<const D: usize>(
    operator: &Operator<D>,
    wanted: &[bool],
    vector: &[f64],
    tolerance: f64,
) -> Vec<f64> {
    let (mesh, pde, potentials, reading) =
        (&operator.mesh, operator.pde(), operator.potentials(), operator.reading_for_rows());
    // The levels have columns of their own.
    let densities = operator.densities(&Inputs { unknowns: Some(vector), ..Inputs::default() });
    let (mut rows, tests) = (vec![0.0; mesh.point_count() * pde.reals], mesh.tests());
    if wanted.is_empty() {
        let targets =
            tests.map_or_else(|| (mesh.cloud(), &mesh.point_bands[..]), |tests| (&tests.cloud, &tests.bands));
        let plain = potentials.read_plainly(reading, &densities, targets, tolerance);
        for (body, panels) in mesh.bodies.iter().enumerate() {
            for (point, number) in (0..panels.points().len()).zip(mesh.first_points[body]..) {
                let first = tests.map_or(number, |tests| tests.of(number).0.start);
                pde.add_in(&mut rows, number, plain_row(mesh, ((body, point), first), &plain));
            }
        }
    } else {
        let own = PlainRows::new(mesh, &Vec::from_iter((0..wanted.len()).filter(|&number| wanted[number])));
        let plain = potentials.read_plainly(
            reading,
            &densities,
            (&Cloud::new(&own.positions, mesh.parallelism), &own.bands),
            tolerance,
        );
        (0..own.nodes.len())
            .for_each(|index| pde.add_in(&mut rows, own.nodes[index].0, own.row(index, &plain)));
    }
    let is_wanted = |number: &usize| wanted.get(*number).is_none_or(|&is_wanted| is_wanted);
    add_corrections(mesh, &mut rows, &|body, element| {
        let Some(correction) = operator.corrections[body].get(element) else { return Default::default() };
        let source = &mesh.bodies[body].elements()[element];
        let own = &vector[operator.unknowns.starts[body]..]
            [source.points.start * pde.reals..source.points.end * pde.reals];
        let (mut numbers, mut terms) = (Vec::new(), Vec::new());
        for (place, NearRows { table, targets, halves, .. }) in correction.pieces().enumerate() {
            let (all, first) = (targets.iter().map(|&number| number as usize), numbers.len());
            numbers.extend(all.clone().filter(is_wanted));
            if numbers.len() == first {
                continue;
            }
            terms.resize(numbers.len() * pde.reals, 0.0);
            let plain = PlainRows::new(mesh, &numbers[first..]);
            let minus_plain = potentials.minus_plain_rule(
                (reading, *halves),
                (body, element),
                &densities.bodies[body],
                &plain.positions,
            );
            let product = if place == 0 {
                RowProduct::at_rest(&operator.setting, body, own.to_vec())
            } else {
                RowProduct::new(pde, own.to_vec())
            };
            for (target, (row, number)) in
                table.rows().zip(all).filter(|(_, number)| is_wanted(number)).enumerate()
            {
                let mut term = product.of(row);
                if mesh.point_bands.get(number).is_none_or(|&band| band == source.condition.subdomain().band)
                {
                    term += plain.row(target, &minus_plain);
                }
                pde.add_in(&mut terms, first + target, term);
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
