//! The residual, from sampled rows of the operator.

use super::contract::System;
use crate::bie::error::Error;
use crate::bie::estimate::{FEWEST_ROWS, affordable_rows, draw};
use crate::bie::matrix::{NodeList, shift};
use crate::bie::operator::Data;
use crate::bie::setting::Setting;

/// Columns that one task sums. It does not depend on the threads.
const TASK: usize = 2048;

/// Estimates `|A x - b| / |b|`. Two thirds of the rows are spread over the nodes, and a third over the parts,
/// so that small boundaries are seen. Any fast sums are held to `tolerance`.
pub(crate) fn sampled_residual<const D: usize>(
    system: &dyn System<D>,
    density: &[f64],
    (data, tolerance): (&Data, f64),
    setting: &Setting<D>,
) -> Result<f64, Error> {
    let (matrix, parts, starts, size) =
        (system.matrix(), system.node_lists(), system.starts(), system.size(density, data));
    if size == 0.0 {
        return Ok(density.iter().map(|real| real * real).sum::<f64>().sqrt());
    }
    let reals = matrix.form.pde.reals_per_unknown();
    // What a few rows miss shows in the checks, if there are any.
    let unknowns = density.len() / reals;
    let samples = sample_rows(
        parts,
        unknowns,
        if system.has_checks() { FEWEST_ROWS } else { affordable_rows(unknowns) },
    );
    let mut places = Vec::new();
    for &(part, index, _) in &samples {
        places.extend((0..reals).map(|real| starts[part] + index * reals + real));
    }
    let mut sums = vec![0.0; places.len()];
    if system.is_its_matrix() {
        let rows = Vec::from_iter(samples.iter().map(|&(part, index, _)| &parts[part].nodes[index]));
        let tasks = parts
            .iter()
            .zip(&starts)
            .flat_map(|(part, &start)| part.nodes.chunks(TASK).zip(density[start..].chunks(TASK * reals)));
        let partial_sums = setting.resources.parallelism.map(tasks, |(nodes, density)| {
            matrix.block_product(&rows, nodes, &density[..nodes.len() * reals])
        });
        for (row, sum) in sums.iter_mut().enumerate() {
            *sum = partial_sums.iter().map(|sums| sums[row]).sum::<f64>()
                + density[places[row]] * shift(rows[row / reals]);
        }
    } else {
        let product = system.products(Some(&places), &[density], tolerance)?.remove(0);
        sums.iter_mut().zip(&places).for_each(|(sum, &place)| *sum = product[place]);
    }
    let mut square = 0.0;
    for (row, sum) in sums.into_iter().enumerate() {
        let (part, index, weight) = samples[row / reals];
        square +=
            weight * ((sum - data.entry((part, starts[part]), index * reals + row % reals)) / size).powi(2);
    }
    Ok(square.sqrt())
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
