//! The residual, from sampled rows of the uncompressed matrix.

use super::contract::System;
use crate::Parallelism;
use crate::bie::estimate::{FEWEST_ROWS, affordable_rows, draw};
use crate::bie::matrix::{NodeList, shift};
use crate::bie::operator::Data;

/// Columns that one task sums. It does not depend on the threads.
const TASK: usize = 8192;

/// Estimates `|A x - b| / |b|`. Two thirds of the rows are spread over the nodes, and a third over the parts,
/// so that small boundaries are seen.
pub(crate) fn sampled_residual<const D: usize>(
    system: &dyn System<D>,
    density: &[f64],
    data: &Data,
    parallelism: Parallelism,
) -> f64 {
    let (matrix, parts, starts, size) =
        (system.matrix(), system.node_lists(), system.starts(), system.size(density, data));
    if size == 0.0 {
        return density.iter().map(|real| real * real).sum::<f64>().sqrt();
    }
    let reals = matrix.form.pde.reals_per_unknown();
    // What a few rows miss shows in the checks, if there are any.
    let unknowns = density.len() / reals;
    let samples = sample_rows(
        parts,
        unknowns,
        if system.has_checks() { FEWEST_ROWS } else { affordable_rows(unknowns) },
    );
    let rows = Vec::from_iter(samples.iter().map(|&(part, index, _)| &parts[part].nodes[index]));
    let tasks = parts
        .iter()
        .zip(&starts)
        .flat_map(|(part, &start)| part.nodes.chunks(TASK).zip(density[start..].chunks(TASK * reals)));
    let partial_sums = parallelism
        .map(tasks, |(nodes, density)| matrix.block_product(&rows, nodes, &density[..nodes.len() * reals]));
    let mut square = 0.0;
    for (row, &(part, index, weight)) in samples.iter().enumerate() {
        for real in 0..reals {
            let sum: f64 = partial_sums.iter().map(|sums| sums[row * reals + real]).sum();
            let diagonal = density[starts[part] + index * reals + real] * shift(rows[row]);
            square += weight
                * ((sum + diagonal - data.entry((part, starts[part]), index * reals + real)) / size).powi(2);
        }
    }
    square.sqrt()
}

/// For each row that is sampled: a part, a node in it, and a weight.
fn sample_rows<const D: usize>(
    parts: &[NodeList<D>],
    unknowns: usize,
    count: usize,
) -> Vec<(usize, usize, f64)> {
    let lengths = Vec::from_iter(parts.iter().map(|part| part.nodes.len()));
    if unknowns <= 2 * count {
        return (0..parts.len())
            .flat_map(|part| (0..lengths[part]).map(move |index| (part, index, 1.0)))
            .collect();
    }
    let odds = |&length: &usize| {
        (2.0 * length as f64 / unknowns as f64 + 1.0 / parts.len() as f64)
            .min(3.0 * length as f64 / count as f64)
    };
    let sample = |(part, fraction, weight): (usize, f64, f64)| {
        (part, (fraction * lengths[part] as f64) as usize, weight * lengths[part] as f64)
    };
    draw(&Vec::from_iter(lengths.iter().map(odds)), count).map(sample).collect()
}
