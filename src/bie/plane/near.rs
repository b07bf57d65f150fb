//! The entries that differ from the plain rule, because a node is close to a panel.
//!
//! The trapezoid rule is never corrected as a source, which keeps it the paper's.

use super::grid::Grid;
use super::quadrature::{Foot, Sample, Target};
use crate::Parallelism;
use crate::bie::model::{Part, Value};
use crate::kernel::{NearField, Node, Operator, Pde};
use nalgebra::{Point2, Vector2};
use std::sync::Arc;

/// Points that one task corrects.
const TASK: usize = 256;

/// Whether the kernel is smooth along a smooth curve. The combined field of waves has a logarithm.
pub(super) fn is_smooth(operator: &Operator) -> bool {
    !matches!(operator.pde, Pde::Helmholtz(_))
}

/// The weighted kernel between the components of `row` and those of `sample` on `source`, by rows.
pub(super) fn kernel_block(operator: &Operator, row: &Node<2>, source: &Grid, sample: &Sample) -> [Value; 4] {
    let mut target = Node::new(row.role, sample.offset.into(), row.normal, 1.0);
    let mut node = Node::new(source.role(), Point2::origin(), sample.normal, 1.0);
    let mut block = [Value::default(); 4];
    for (index, entry) in block.iter_mut().enumerate().take(source.components.pow(2)) {
        (target.component, node.component) = ((index / 2) as u8, (index % 2) as u8);
        *entry = operator.plain_entry(&target, &node) * sample.weight;
    }
    block
}

/// `point` of `grid`, which is that of `boundary`, as a target.
pub(super) fn target_at(grid: &Grid, boundary: usize, point: usize) -> Target {
    let (piece, parameter, _) = grid.location(point);
    let foot = Foot { boundary, piece, parameter, offset: Vector2::zeros() };
    Target { position: grid.node(point).position, foot: Some(foot) }
}

/// The nodes of `boundary` with their near fields. `sources` are the boundaries with panels that may be close.
pub(super) fn corrected(
    operator: &Operator,
    grids: &[Arc<Grid>],
    boundary: usize,
    sources: &[usize],
    parallelism: Parallelism,
) -> Part<2> {
    let (grid, count) = (&grids[boundary], grids[boundary].point_count());
    if sources.is_empty() {
        return grid.nodes.clone();
    }
    let task = |first: usize| -> Vec<_> {
        (first..count.min(first + TASK))
            .map(|point| near_field(operator, grids, boundary, point, sources))
            .collect()
    };
    let fields = parallelism.map((0..count).step_by(TASK), task).concat();
    if fields.iter().all(Option::is_none) {
        return grid.nodes.clone();
    }
    let with_field = |(index, node): (usize, &Node<2>)| match fields.get(index / grid.components) {
        Some(near) => Node { near: near.clone(), ..node.clone() },
        None => node.clone(),
    };
    grid.nodes.iter().enumerate().map(with_field).collect()
}

fn near_field(
    operator: &Operator,
    grids: &[Arc<Grid>],
    boundary: usize,
    point: usize,
    sources: &[usize],
) -> Option<Arc<NearField>> {
    let (row, components) = (grids[boundary].node(point), grids[boundary].components);
    let mut blocks: Vec<(Point2<f64>, [Value; 4])> = Vec::new();
    for &index in sources {
        let (source, target) = (&grids[index], target_at(&grids[boundary], boundary, point).seen_by(index));
        for element in source.elements_to_correct(&target, is_smooth(operator)) {
            let (span, first) = (&source.spans()[element], blocks.len());
            blocks.extend(
                source.points_of(element).map(|point| (source.node(point).position, Default::default())),
            );
            source.integrate(span, &target, &mut |sample, parameter| {
                let kernel = kernel_block(operator, row, source, &sample);
                let basis = source.gauss.interpolation.basis((parameter - span.start) / span.width());
                for ((_, block), share) in blocks[first..].iter_mut().zip(basis) {
                    block.iter_mut().zip(kernel).for_each(|(entry, kernel)| *entry += kernel * share);
                }
            });
            for ((_, block), point) in blocks[first..].iter_mut().zip(source.points_of(element)) {
                *block = block.map(|entry| entry * (row.root_weight / source.node(point).root_weight));
            }
        }
    }
    let reach = blocks.iter().map(|(source, _)| (source - row.position).norm()).reduce(f64::max)?;
    let blocks = blocks.iter().map(|(source, block)| (*source, &block[..]));
    Some(Arc::new(NearField::new(1.001 * reach, components, blocks)))
}
