//! Sampled rows of the uncompressed matrix, which measure the residual.

use super::data::Data;
use super::model::{Part, Value, starts};
use crate::dense::{MatMut, MatRef, multiply_add};
use crate::kernel::{Kernel, Node, Operator, Pde};
use crate::{Parallelism, Scalar};

/// Columns that are filled at a time, and that one task sums. Neither depends on the threads.
const TILE: usize = 64;
const TASK: usize = 128 * TILE;

/// How many rows to sample, for a cost of a few solves.
pub(super) fn affordable_rows(unknowns: usize) -> usize {
    (16_000_000 / unknowns.max(1)).clamp(64, 256).next_multiple_of(32)
}

/// Draws `count` times from items with these `odds`, once from each equal share of them.
///
/// A draw is an item, a fraction that is evenly spread over `[0, 1)`, and the weight that makes a sum over
/// the draws an unbiased estimate of the sum over the items. Irrational steps keep any period from hiding.
pub(super) fn draw(odds: &[f64], count: usize) -> impl Iterator<Item = (usize, f64, f64)> {
    let share = odds.iter().sum::<f64>() / count as f64;
    let (mut item, mut passed) = (0, 0.0);
    (0..count).map(move |index| {
        let place = (index as f64 + ((index + 1) as f64 * std::f64::consts::SQRT_2).fract()) * share;
        while item + 1 < odds.len() && passed + odds[item] <= place {
            passed += odds[item];
            item += 1;
        }
        (item, ((place - passed) / odds[item]).clamp(0.0, 1.0 - f64::EPSILON), share / odds[item])
    })
}

/// The product of the `rows` with `density`, without the diagonal's shift.
pub(super) fn row_sums<const D: usize>(
    operator: &Operator,
    rows: &[&Node<D>],
    parts: &[Part<D>],
    mut density: &[Value],
    parallelism: Parallelism,
) -> Vec<Value> {
    let tasks = parts.iter().flat_map(|part| part.chunks(TASK)).map(|nodes| {
        (nodes, density.split_off(..nodes.len()).expect("a density has an entry for each node"))
    });
    let partial_sums = parallelism.map(tasks, |(nodes, density)| match operator.pde {
        Pde::Helmholtz(_) => partial_sums::<Value, D>(operator, rows, nodes, density),
        _ => partial_sums::<f64, D>(operator, rows, nodes, density),
    });
    (0..rows.len()).map(|row| partial_sums.iter().map(|sums| sums[row]).sum()).collect()
}

fn partial_sums<T: Scalar, const D: usize>(
    operator: &Operator,
    rows: &[&Node<D>],
    nodes: &[Node<D>],
    density: &[Value],
) -> Vec<Value> {
    let (mut sums, mut tile) = (vec![T::zero(); rows.len()], vec![T::zero(); rows.len() * TILE]);
    for (nodes, density) in nodes.chunks(TILE).zip(density.chunks(TILE)) {
        let tile = &mut tile[..rows.len() * nodes.len()];
        operator.fill(rows, &Vec::from_iter(nodes), tile);
        let factors: Vec<T> = density.iter().map(|value| T::from_parts(value.re, value.im)).collect();
        multiply_add(
            MatMut::from_columns(&mut sums, rows.len(), 1),
            T::one(),
            MatRef::from_columns(tile, rows.len(), nodes.len()),
            MatRef::from_columns(&factors, nodes.len(), 1),
            Parallelism::Sequential,
        );
    }
    sums.into_iter().map(T::to_complex).collect()
}

/// Estimates `|A x - b| / |b|`. Two thirds of the rows are spread over the nodes, and a third over the parts,
/// so that small boundaries are seen.
pub(super) fn residual<const D: usize>(
    operator: &Operator,
    parts: &[Part<D>],
    density: &[Value],
    data: &Data<D>,
    parallelism: Parallelism,
) -> f64 {
    let (size, count) = (data.norm(), affordable_rows(density.len()));
    if size == 0.0 {
        return density.iter().map(Value::norm_sqr).sum::<f64>().sqrt();
    }
    // A part, a node in it, and a weight.
    let samples: Vec<(usize, usize, f64)> = if density.len() <= 2 * count {
        (0..parts.len())
            .flat_map(|part| (0..parts[part].len()).map(move |index| (part, index, 1.0)))
            .collect()
    } else {
        let odds = |part: &Part<D>| {
            (2.0 * part.len() as f64 / density.len() as f64 + 1.0 / parts.len() as f64)
                .min(part.len() as f64 / count as f64 * 3.0)
        };
        let sample = |(part, fraction, weight): (usize, f64, f64)| {
            let len = parts[part].len() as f64;
            (part, (fraction * len) as usize, weight * len)
        };
        draw(&Vec::from_iter(parts.iter().map(odds)), count).map(sample).collect()
    };
    let (rows, starts) =
        (Vec::from_iter(samples.iter().map(|&(part, index, _)| &parts[part][index])), starts(parts));
    let square = |(&(part, index, weight), sum): (&(usize, usize, f64), Value)| {
        let shift: f64 = operator.diagonal_shift(&parts[part][index]);
        weight * ((sum + density[starts[part] + index] * shift - data.entry(part, index)) / size).norm_sqr()
    };
    samples.iter().zip(row_sums(operator, &rows, parts, density, parallelism)).map(square).sum::<f64>().sqrt()
}
