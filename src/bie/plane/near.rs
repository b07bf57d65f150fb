//! The entries that differ from the plain rule, because a node is close to a panel.
//!
//! The trapezoid rule is never corrected as a source, which keeps it the paper's.

use super::grid::Grid;
use super::polynomial::MAX_ORDER;
use super::quadrature::{Foot, Sample, Target};
use crate::Parallelism;
use crate::bie::model::{Part, Value};
use crate::kernel::{NearField, Node, Operator, Pde};
use crate::summation::Cloud;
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

/// All boundaries, as sources that may be close to a node.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    pub(super) operator: &'a Operator,
    pub(super) grids: &'a [Arc<Grid>],
    /// Around each boundary, a disc outside which its plain rule is accurate.
    pub(super) vicinities: &'a Cloud<2>,
}

impl Surroundings<'_> {
    /// The boundary and the element of each panel that needs correcting at `point` of `boundary`, and the
    /// point as that panel sees it.
    pub(super) fn panels_near(self, boundary: usize, point: usize) -> Vec<(usize, usize, Target)> {
        let (piece, parameter, _) = self.grids[boundary].location(point);
        let foot = Foot { boundary, piece, parameter, offset: Vector2::zeros() };
        let target = Target { position: self.grids[boundary].node(point).position, foot: Some(foot) };
        let panels_of = |source: usize| {
            let target = target.seen_by(source);
            let elements = self.grids[source].elements_to_correct(&target, is_smooth(self.operator));
            elements.into_iter().map(move |element| (source, element, target))
        };
        let sources = self.vicinities.within_reach(&target.position).into_iter();
        sources.filter(|&source| !self.grids[source].spans().is_empty()).flat_map(panels_of).collect()
    }

    /// The nodes of `boundary` with their near fields.
    pub(super) fn corrected(self, boundary: usize, parallelism: Parallelism) -> Part<2> {
        let (grid, count) = (&self.grids[boundary], self.grids[boundary].point_count());
        let task = |first: usize| -> Vec<_> {
            (first..count.min(first + TASK)).map(|point| self.near_field(boundary, point)).collect()
        };
        let fields = parallelism.map((0..count).step_by(TASK), task).concat();
        if fields.iter().all(Option::is_none) {
            return grid.nodes.clone();
        }
        let with_field = |(index, node): (usize, &Node<2>)| match fields.get(index / grid.components) {
            Some(near) => Node { near: near.clone(), ..node.clone() },
            None => node.clone(),
        };
        Arc::new(grid.nodes.iter().enumerate().map(with_field).collect())
    }

    fn near_field(self, boundary: usize, point: usize) -> Option<Arc<NearField>> {
        let (row, components) = (self.grids[boundary].node(point), self.grids[boundary].components);
        let mut blocks: Vec<(Point2<f64>, [Value; 4])> = Vec::new();
        for (source, element, target) in self.panels_near(boundary, point) {
            let (source, mut moments) = (&self.grids[source], [[Value::default(); 4]; MAX_ORDER]);
            let span = &source.spans()[element];
            source.integrate(span, &target, &mut |sample, parameter| {
                let kernel = kernel_block(self.operator, row, source, &sample);
                let basis = source.gauss.interpolation.basis((parameter - span.start) / span.width());
                for (block, share) in moments.iter_mut().zip(&basis[..source.gauss.order()]) {
                    block.iter_mut().zip(kernel).for_each(|(entry, kernel)| *entry += kernel * share);
                }
            });
            for (node, block) in source.points_of(element).map(|point| source.node(point)).zip(moments) {
                blocks.push((node.position, block.map(|entry| entry * (row.root_weight / node.root_weight))));
            }
        }
        let reach = blocks.iter().map(|(source, _)| (source - row.position).norm()).reduce(f64::max)?;
        let blocks = blocks.iter().map(|(source, block)| (*source, &block[..]));
        Some(Arc::new(NearField::new(1.001 * reach, components, blocks)))
    }
}
