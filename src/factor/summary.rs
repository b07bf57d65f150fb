//! What a factorization tells about itself.

use super::Factorization;
use super::blocks::{BoxFactors, Boxes};
use crate::Scalar;
use crate::kernel::Kernel;
use nalgebra::Point;
use std::collections::VecDeque;

/// The size of a factorization, and the work of its latest update.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The order of the matrix.
    pub unknowns: usize,
    /// The boxes in the tree.
    pub boxes: usize,
    /// The boxes that the latest update factored, or all of them if there was none.
    pub recomputed_boxes: usize,
    /// The order of the dense matrix that is left at the root.
    pub root_size: usize,
    /// The memory that the boxes hold, including what they share with forks.
    pub bytes: usize,
}

/// One box of the tree, for drawing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BoxSummary<const D: usize> {
    /// How many boxes lie above it. The root has level 0.
    pub level: usize,
    /// The lower corner of its cell. Cells near the root reach far beyond the nodes, so clip them to the view.
    pub min: Point<f64, D>,
    /// The upper corner of its cell.
    pub max: Point<f64, D>,
    /// Whether it has no children.
    pub is_leaf: bool,
    /// Whether the latest update factored it.
    pub is_recomputed: bool,
    /// How many indices it compressed: its own nodes and its children's skeletons.
    pub active: usize,
    /// Where the nodes are that it passes to its parent.
    pub skeleton: Vec<Point<f64, D>>,
}

impl<const D: usize> BoxSummary<D> {
    /// The same box with each of its points passed through `map`.
    pub(crate) fn mapped<const TO: usize>(
        self,
        map: impl Fn(Point<f64, D>) -> Point<f64, TO>,
    ) -> BoxSummary<TO> {
        let Self { level, min, max, is_leaf, is_recomputed, active, skeleton } = self;
        let (min, max, skeleton) = (map(min), map(max), skeleton.into_iter().map(&map).collect());
        BoxSummary { level, min, max, is_leaf, is_recomputed, active, skeleton }
    }
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Factorization<T, D, K> {
    /// Counts and sizes, in constant time.
    pub fn statistics(&self) -> Statistics {
        let root = self.root_factors();
        Statistics {
            unknowns: self.nodes.len(),
            boxes: root.map_or(0, |root| root.totals.boxes),
            recomputed_boxes: self.recomputed,
            root_size: root.map_or(0, |root| root.blocks.shape.redundant),
            bytes: root.map_or(0, |root| root.totals.bytes),
        }
    }

    /// Every box, level by level from the root, in time proportional to the nodes and the tree's depth.
    pub fn boxes(&self) -> Vec<BoxSummary<D>> {
        summaries(&self.boxes, self.recomputed > 0)
    }
}

fn summaries<const D: usize>(boxes: &Boxes<D>, has_recomputed: bool) -> Vec<BoxSummary<D>> {
    let (mut summaries, mut queue) = (Vec::new(), VecDeque::new());
    if let Some(root) = &boxes.root {
        queue.push_back((0, root));
    }
    while let Some((level, tree_box)) = queue.pop_front() {
        for child in &tree_box.children {
            queue.push_back((level + 1, child));
        }
        let (cell, factors) = (tree_box.cell_around_points(), BoxFactors::of(tree_box));
        summaries.push(BoxSummary {
            level,
            min: cell.min,
            max: cell.max,
            is_leaf: tree_box.children.is_empty(),
            is_recomputed: has_recomputed && boxes.is_new(tree_box),
            active: factors.blocks.shape.active(),
            skeleton: factors.skeleton.iter().map(|index| index.member.ball.center).collect(),
        });
    }
    summaries
}
