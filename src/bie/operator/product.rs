//! The product with the operator: a fast sum, near corrections, the jump terms and the borders.

use super::corrections::NearRows;
use super::discretization::Discretization;
use super::evaluation::add_corrections;
use super::nystrom::{Inputs, Operator};
use super::readings::Readings;
use super::row_product::RowProduct;
use crate::bie::kernels::{TraceKind, Value, value_of};
use crate::bie::matrix::{Border, shift};
use crate::summation::{Cloud, unstack};
use nalgebra::{Point, SVector};

/// The product of `operator`, with its jumps and borders, and each of `vectors`. Its sums are held to `tolerance`. If only
/// some places in it are `wanted`, the others may be wrong.
pub(crate) fn multiply<const D: usize>(
    operator: &Operator<D>,
    wanted: Option<&[usize]>,
    vectors: &[&[f64]],
    tolerance: f64,
) -> Vec<Vec<f64>> {
    let all = layer_rows(operator, &wanted_nodes(operator, wanted), vectors, tolerance);
    all.iter().zip(vectors).map(|(rows, vector)| completed(operator, rows, vector)).collect()
}

/// The product with `vector`, from its [`layer_rows`].
fn completed<const D: usize>(operator: &Operator<D>, rows: &[f64], vector: &[f64]) -> Vec<f64> {
    let Operator { mesh, unknowns, matrix, .. } = operator;
    let (reals, mut product) = (operator.pde().reals, unknowns.zeros());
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

    /// That of the node with this `index` among them.
    fn row(&self, index: usize) -> PlainRow<'a, D> {
        let (number, first) = self.nodes[index];
        PlainRow::new(self.mesh, self.mesh.owner(number), first)
    }
}

/// How the scaled row of one node is made of readings, of which its own begin at `first`.
enum PlainRow<'a, const D: usize> {
    AtNode { first: usize, trace: TraceKind, normal: &'a SVector<f64, D>, scale: f64 },
    AtTests { first: usize, shares: &'a [f64] },
}

impl<'a, const D: usize> PlainRow<'a, D> {
    #[inline]
    fn new(mesh: &'a Discretization<D>, (body, point): (usize, usize), first: usize) -> Self {
        let panels = &mesh.bodies[body];
        match mesh.tests() {
            Some(tests) => Self::AtTests { first, shares: tests.of(mesh.first_points[body] + point).1 },
            None => Self::AtNode {
                first,
                trace: mesh.trace(body),
                normal: &panels.points()[point].normal,
                scale: panels.scale(point),
            },
        }
    }

    #[inline]
    fn of(&self, readings: &Readings) -> Value<D> {
        match *self {
            Self::AtNode { first, trace, normal, scale } => readings.trace(first, trace, normal) * scale,
            Self::AtTests { first, shares } => {
                let mut row = Value::zeros();
                for (target, &share) in (first..).zip(shares) {
                    row += value_of(&readings.at(target)[..readings.width]) * share;
                }
                row
            }
        }
    }
}

/// For each of `vectors`, the principal value of the layers and the poles in the rows of each node that is `wanted`. In the rows
/// of a near table, the table's entries replace the plain rule's terms.
fn layer_rows<const D: usize>(
    operator: &Operator<D>,
    wanted: &[bool],
    vectors: &[&[f64]],
    tolerance: f64,
) -> Vec<Vec<f64>> {
    let (mesh, pde, potentials, reading) =
        (&operator.mesh, operator.pde(), operator.potentials(), operator.reading_for_rows());
    // The levels have columns of their own.
    let of_vector =
        |vector: &&[f64]| operator.densities(&Inputs { unknowns: Some(vector), ..Inputs::default() });
    let (densities, count) = (Vec::from_iter(vectors.iter().map(of_vector)), vectors.len());
    // The vectors take turns at each node.
    let (mut rows, sets, tests) =
        (vec![0.0; mesh.point_count() * count * pde.reals], Vec::from_iter(&densities), mesh.tests());
    let mut add_row = |number: usize, row: PlainRow<D>, plain: &[Readings]| {
        (number * count..).zip(plain).for_each(|(place, plain)| pde.add_in(&mut rows, place, row.of(plain)));
    };
    if wanted.is_empty() {
        let targets =
            tests.map_or_else(|| (mesh.cloud(), &mesh.point_bands[..]), |tests| (&tests.cloud, &tests.bands));
        let plain = potentials.read_plainly(reading, &sets, targets, tolerance);
        for (body, panels) in mesh.bodies.iter().enumerate() {
            for (point, number) in (0..panels.points().len()).zip(mesh.first_points[body]..) {
                let first = tests.map_or(number, |tests| tests.of(number).0.start);
                add_row(number, PlainRow::new(mesh, (body, point), first), &plain);
            }
        }
    } else {
        let own = PlainRows::new(mesh, &Vec::from_iter((0..wanted.len()).filter(|&number| wanted[number])));
        let targets = (&Cloud::new(&own.positions, mesh.parallelism), &own.bands[..]);
        let plain = potentials.read_plainly(reading, &sets, targets, tolerance);
        (0..own.nodes.len()).for_each(|index| add_row(own.nodes[index].0, own.row(index), &plain));
    }
    let is_wanted = |number: &usize| wanted.get(*number).is_none_or(|&is_wanted| is_wanted);
    add_corrections(mesh, &mut rows, &|body, element| {
        let Some(correction) = operator.corrections[body].get(element) else { return Default::default() };
        let (source, start) = (&mesh.bodies[body].elements()[element], operator.unknowns.starts[body]);
        let places = start + source.points.start * pde.reals..start + source.points.end * pde.reals;
        let own = Vec::from_iter(densities.iter().map(|set| &set.bodies[body][..]));
        let (mut numbers, mut terms) = (Vec::new(), Vec::new());
        for (piece, NearRows { table, targets, halves, .. }) in correction.pieces().enumerate() {
            let (all, first) = (targets.iter().map(|&number| number as usize), numbers.len());
            numbers.extend(all.clone().filter(is_wanted));
            if numbers.len() == first {
                continue;
            }
            terms.resize(numbers.len() * count * pde.reals, 0.0);
            let plain = PlainRows::new(mesh, &numbers[first..]);
            let minus_plain =
                potentials.minus_plain_rule((reading, *halves), (body, element), &own, &plain.positions);
            let products = Vec::from_iter(vectors.iter().map(|vector| match piece {
                0 => RowProduct::at_rest(&operator.setting, body, vector[places.clone()].to_vec()),
                _ => RowProduct::new(pde, vector[places.clone()].to_vec()),
            }));
            for (target, (row, number)) in
                table.rows().zip(all).filter(|(_, number)| is_wanted(number)).enumerate()
            {
                let is_in_band = mesh
                    .point_bands
                    .get(number)
                    .is_none_or(|&band| band == source.condition.subdomain().band);
                let plain_row = plain.row(target);
                for (set, (product, minus_plain)) in products.iter().zip(&minus_plain).enumerate() {
                    let undone = if is_in_band { plain_row.of(minus_plain) } else { Value::zeros() };
                    pde.add_in(&mut terms, (first + target) * count + set, product.of(row) + undone);
                }
            }
        }
        (numbers, terms)
    });
    unstack(rows, count, pde.reals)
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
