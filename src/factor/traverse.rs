//! The two passes over the tree that make a solve or a product.
//!
//! Going up, each box gathers its rows, hands the skeleton's to its parent and sets the redundant ones aside.
//! Going down, it takes both back and hands them on to its children and members. Every row is set aside by
//! exactly one box, so a subtree's rows are one contiguous part of a buffer and subtrees can run at once.

use super::FactorError;
use super::arena::{Arena, Slot};
use super::arithmetic::Arithmetic;
use super::blocks::{BoxFactors, FactorBox, Totals};
use super::lookahead::Route;
use super::nodes::NodeList;
use super::steps::{Operation, Steps};
use crate::dense::{MatMut, MatRef};
use crate::{Parallelism, Scalar};
use std::sync::{Mutex, PoisonError};

/// Columns in one pass: enough for matrix products at full speed, few enough for a box's rows to stay in cache.
pub(crate) const PANEL: usize = 32;
/// A subtree with smaller factors is traversed on one thread.
const PARALLEL_BYTES: usize = 1 << 20;

pub(super) struct Traversal<'a, N> {
    pub nodes: &'a NodeList<N>,
    pub operation: Operation,
    pub parallelism: Parallelism,
}

/// A subtree and its share of the buffers.
pub(super) struct Branch<'a, T, const D: usize> {
    pub tree_box: &'a FactorBox<D>,
    /// Where the pass goes next. It serves only to prefetch.
    pub route: Route<'a, D>,
    /// The rows of the box's skeleton, within its parent's rows.
    pub skeleton: MatMut<'a, T>,
    /// The redundant rows of each descendant and then of the box.
    pub set_aside: &'a mut [T],
}

impl<N: Send + Sync> Traversal<'_, N> {
    /// Overwrites `vectors`, a column-major matrix with one row for each node, with the result.
    pub fn run<T: Scalar, const D: usize>(
        &self,
        root: &FactorBox<D>,
        vectors: &mut [T],
        arena: &Arena,
    ) -> Result<(), FactorError> {
        let rows = root.count;
        // A slot has its pages already, where a new vector would fault on each.
        let mut slot = arena.slot(Slot::size_for::<T>(0, vectors.len().min(rows * PANEL)))?;
        // Each thread works along one path of the tree at a time.
        let Totals { bytes, path_indices, .. } = BoxFactors::of(root).totals;
        let paths = self.parallelism.when(bytes > PARALLEL_BYTES).threads();
        let _stacks =
            arena.charge(paths * path_indices * PANEL.min(vectors.len() / rows) * size_of::<T>())?;
        let set_aside = slot.split_mut(0).1;
        for panel in vectors.chunks_mut(rows * PANEL) {
            let (columns, set_aside) = (panel.len() / rows, &mut set_aside[..panel.len()]);
            let mut stack = stack_for(root, columns);
            let skeleton = || MatMut::from_columns(&mut [], 0, columns);
            self.ascend(
                Branch { tree_box: root, route: Route::UP, skeleton: skeleton(), set_aside },
                MatRef::from_columns(panel, rows, columns),
                &mut stack,
            );
            let output = Mutex::new(MatMut::from_columns(panel, rows, columns));
            self.descend(
                Branch { tree_box: root, route: Route::DOWN, skeleton: skeleton(), set_aside },
                &output,
                &mut stack,
            );
        }
        Ok(())
    }

    pub fn ascend<T: Scalar, const D: usize>(&self, branch: Branch<T, D>, input: MatRef<T>, stack: &mut [T]) {
        let Branch { tree_box, route, mut skeleton, set_aside } = branch;
        let (steps, arithmetic) = self.steps(tree_box, &route);
        let Buffers { mut active, mut redundant, below, stack } =
            split_buffers(tree_box, skeleton.cols(), set_aside, stack);
        self.for_each_run(tree_box, |place, position, len| {
            copy_rows(&mut active, place, input, position, len)
        });
        self.for_each_child(route, tree_box, active.reborrow(), below, stack, &|child, stack| {
            self.ascend(child, input, stack)
        });
        arithmetic.gather(&active, steps.blocks.order, &mut skeleton, &mut redundant);
        steps.up(&arithmetic, &mut skeleton, &mut redundant);
    }

    pub fn descend<T: Scalar, const D: usize>(
        &self,
        branch: Branch<T, D>,
        output: &Mutex<MatMut<T>>,
        stack: &mut [T],
    ) {
        let Branch { tree_box, route, mut skeleton, set_aside } = branch;
        let (steps, arithmetic) = self.steps(tree_box, &route);
        let Buffers { mut active, mut redundant, below, stack } =
            split_buffers(tree_box, skeleton.cols(), set_aside, stack);
        steps.down(&arithmetic, &mut skeleton, &mut redundant);
        arithmetic.scatter(&mut active, steps.blocks.order, &skeleton, &redundant);
        if !tree_box.members.is_empty() {
            let mut output = output.lock().unwrap_or_else(PoisonError::into_inner);
            self.for_each_run(tree_box, |place, position, len| {
                copy_rows(&mut output, position, active.as_ref(), place, len)
            });
        }
        self.for_each_child(route, tree_box, active, below, stack, &|child, stack| {
            self.descend(child, output, stack)
        });
    }

    fn steps<'a, T: Scalar, const D: usize>(
        &self,
        tree_box: &'a FactorBox<D>,
        route: &Route<'a, D>,
    ) -> (Steps<'a, T>, Arithmetic<'a>) {
        let arithmetic =
            Arithmetic { lookahead: route.lookahead::<T>(tree_box), parallelism: self.parallelism };
        (Steps::new(&BoxFactors::of(tree_box).blocks, self.operation), arithmetic)
    }

    /// Visits each run of members that are neighbours in the list: its place in the box, its position, its length.
    fn for_each_run<const D: usize>(
        &self,
        tree_box: &FactorBox<D>,
        mut visit: impl FnMut(usize, usize, usize),
    ) {
        let (mut finder, count) = (self.nodes.finder(), tree_box.members.len());
        if let Some(position) = BoxFactors::of(tree_box).first_key.and_then(|key| finder.run_at(key, count)) {
            return visit(0, position, count);
        }
        let (mut place, mut position, mut len) = (0, 0, 0);
        for member in &tree_box.members {
            let next = finder.position(member.key);
            if len > 0 && next != position + len {
                visit(place, position, len);
                (place, len) = (place + len, 0);
            }
            if len == 0 {
                position = next;
            }
            len += 1;
        }
        if len > 0 {
            visit(place, position, len);
        }
    }

    fn for_each_child<T: Scalar, const D: usize>(
        &self,
        route: Route<D>,
        tree_box: &FactorBox<D>,
        active: MatMut<T>,
        mut set_aside: &mut [T],
        stack: &mut [T],
        visit: &(dyn Fn(Branch<T, D>, &mut [T]) + Sync),
    ) {
        let columns = active.cols();
        let mut rest = Some(active.split_rows(tree_box.members.len()).1);
        let branches = tree_box.children.iter().zip(route.branches(tree_box)).map_while(|(child, route)| {
            let kept = BoxFactors::of(child).blocks.shape.skeleton;
            let (skeleton, later) = rest.take()?.split_rows(kept);
            rest = Some(later);
            Some(Branch {
                tree_box: child,
                route,
                skeleton,
                set_aside: set_aside.split_off_mut(..(child.count - kept) * columns)?,
            })
        });
        if self.parallelism.when(BoxFactors::of(tree_box).totals.bytes > PARALLEL_BYTES)
            == Parallelism::Sequential
        {
            for branch in branches {
                visit(branch, stack);
            }
        } else {
            self.parallelism.for_each(branches, |branch| {
                let mut stack = stack_for(branch.tree_box, columns);
                visit(branch, &mut stack);
            });
        }
    }
}

/// Copies `len` rows. Nodes in no spatial order come one by one, and a plain loop lets their cache misses overlap.
#[inline(always)]
fn copy_rows<T: Scalar>(to: &mut MatMut<T>, to_row: usize, from: MatRef<T>, from_row: usize, len: usize) {
    let columns = from.cols();
    if len == 1 {
        (0..columns).for_each(|column| to.column_mut(column)[to_row] = from[(from_row, column)]);
    } else {
        to.reborrow().block(to_row, 0, len, columns).copy_from(from.block(from_row, 0, len, columns));
    }
}

/// Room for the active rows of every box along one path down from `tree_box`.
pub(super) fn stack_for<T: Scalar, const D: usize>(tree_box: &FactorBox<D>, columns: usize) -> Vec<T> {
    vec![T::zero(); BoxFactors::of(tree_box).totals.path_indices * columns]
}

/// One box's part of the two buffers, and what is left of them for its children.
struct Buffers<'a, T> {
    active: MatMut<'a, T>,
    redundant: MatMut<'a, T>,
    /// The rows that its descendants set aside.
    below: &'a mut [T],
    stack: &'a mut [T],
}

fn split_buffers<'a, T: Scalar, const D: usize>(
    tree_box: &FactorBox<D>,
    columns: usize,
    set_aside: &'a mut [T],
    stack: &'a mut [T],
) -> Buffers<'a, T> {
    let shape = BoxFactors::of(tree_box).blocks.shape;
    let (active, stack) = stack.split_at_mut(shape.active() * columns);
    let (below, redundant) = set_aside.split_at_mut(set_aside.len() - shape.redundant * columns);
    Buffers {
        active: MatMut::from_columns(active, shape.active(), columns),
        redundant: MatMut::from_columns(redundant, shape.redundant, columns),
        below,
        stack,
    }
}
