//! A factorization as it is seen from a few points outside it.
//!
//! A box's skeleton stands for all its indices towards anything beyond its proxy surface. So if a box and its
//! descendants see none of the outsiders, their redundant indices do not interact with them either, and the subtree is
//! *closed*: it can be eliminated before the outsiders are known. What is left is the *window*: the skeletons of the
//! closed subtrees, and the members of the open boxes above them. The open boxes are a factorization of its Schur
//! complement, and a solve with that reads only them.

use super::Factorization;
use super::arithmetic::Arithmetic;
use super::blocks::{BoxFactors, FactorBox};
use super::lookahead::{Lookahead, Route};
use super::steps::{Operation, Steps};
use super::traverse::{Branch, Traversal, stack_for};
use crate::Scalar;
use crate::bounds::Bounds;
use crate::dense::{MatMut, MatRef};
use crate::kernel::Kernel;
use crate::tree::Ball;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// One unknown of a window. Its row and its column are those of the node at `position`, times `mass`.
#[derive(Clone, Copy)]
pub(crate) struct Index {
    pub(crate) position: usize,
    pub(crate) mass: f64,
}

pub(crate) struct Window<T: Scalar, const D: usize, K: Kernel<T, D>> {
    whole: Factorization<T, D, K>,
    indices: Vec<Index>,
    /// For each of `indices`, its place among the rows of the open boxes.
    places: Vec<usize>,
    /// Those of `indices` that are members of open boxes.
    members: Vec<usize>,
    /// Children come first.
    open: Vec<Open<D>>,
    /// Each subtree, and where its skeleton is in `indices`.
    closed: Vec<(Arc<FactorBox<D>>, Range<usize>)>,
}

struct Open<const D: usize> {
    tree_box: Arc<FactorBox<D>>,
    /// Its active rows, and those of its parent that its skeleton becomes.
    rows: Range<usize>,
    in_parent: Range<usize>,
}

/// What keeps a box open.
struct Outside<'a, const D: usize> {
    balls: &'a [Ball<D>],
    bounds: Bounds<D>,
    is_irregular: &'a dyn Fn(usize) -> bool,
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Factorization<T, D, K> {
    /// The window towards `outsiders`. A node whose position `is_irregular` may have any entries with them, so
    /// it is always in the window.
    pub(crate) fn window(
        &self,
        outsiders: &[Ball<D>],
        is_irregular: &dyn Fn(usize) -> bool,
    ) -> Window<T, D, K> {
        let mut window = Window {
            whole: self.clone(),
            indices: Vec::new(),
            places: Vec::new(),
            members: Vec::new(),
            open: Vec::new(),
            closed: Vec::new(),
        };
        let outside = Outside { balls: outsiders, bounds: Bounds::of_balls(outsiders), is_irregular };
        if let Some(root) = &self.boxes.root {
            window.visit(root, &outside);
        }
        window
    }
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Window<T, D, K> {
    /// Opens `tree_box` and its descendants where need be. Returns its place among the open boxes, if it is one.
    fn visit(&mut self, tree_box: &Arc<FactorBox<D>>, outside: &Outside<D>) -> Option<usize> {
        let children = Vec::from_iter(tree_box.children.iter().map(|child| self.visit(child, outside)));
        let (mut finder, vicinity) = (self.whole.nodes.finder(), BoxFactors::of(tree_box).vicinity);
        let is_open = self.whole.boxes.is_root(tree_box)
            || children.iter().any(Option::is_some)
            || vicinity.is_some_and(|vicinity| {
                vicinity.region().meets(&outside.bounds, 0.0)
                    && outside.balls.iter().any(|ball| vicinity.sees(ball))
            })
            || tree_box.members.iter().any(|member| (outside.is_irregular)(finder.position(member.key)));
        if !is_open {
            return None;
        }
        let start = self.row_count();
        let mut row = start + tree_box.members.len();
        self.members.extend((self.indices.len()..).take(tree_box.members.len()));
        self.places.extend(start..row);
        let members =
            tree_box.members.iter().map(|member| Index { position: finder.position(member.key), mass: 1.0 });
        self.indices.extend(members);
        for (child, place) in tree_box.children.iter().zip(children) {
            let skeleton = &BoxFactors::of(child).skeleton;
            let rows = row..row + skeleton.len();
            row = rows.end;
            if let Some(place) = place {
                self.open[place].in_parent = rows;
                continue;
            }
            self.closed.push((child.clone(), self.indices.len()..self.indices.len() + skeleton.len()));
            self.places.extend(rows);
            self.indices.extend(
                skeleton
                    .iter()
                    .map(|index| Index { position: finder.position(index.member.key), mass: index.mass }),
            );
        }
        self.open.push(Open { tree_box: tree_box.clone(), rows: start..row, in_parent: 0..0 });
        Some(self.open.len() - 1)
    }

    pub(crate) fn indices(&self) -> &[Index] {
        &self.indices
    }

    /// Eliminates the closed subtrees from the right-hand side `vector`. Returns the window's right-hand
    /// side, and the rows that each subtree has set aside.
    pub(crate) fn eliminate(&self, vector: &[T]) -> (Vec<T>, Vec<Vec<T>>) {
        let mut reduced = vec![T::zero(); self.indices.len()];
        self.members.iter().for_each(|&index| reduced[index] = vector[self.indices[index].position]);
        let passes = self.whole.options.parallelism.map(&self.closed, |(tree_box, indices)| {
            let (mut kept, mut set_aside) =
                (vec![T::zero(); indices.len()], vec![T::zero(); tree_box.count - indices.len()]);
            let branch =
                Branch { tree_box, route: Route::UP, skeleton: column(&mut kept), set_aside: &mut set_aside };
            self.traversal().ascend(
                branch,
                MatRef::from_columns(vector, vector.len(), 1),
                &mut stack_for(tree_box, 1),
            );
            (kept, set_aside)
        });
        let set_aside = self.closed.iter().zip(passes).map(|((_, indices), (kept, set_aside))| {
            reduced[indices.clone()].copy_from_slice(&kept);
            set_aside
        });
        let set_aside = set_aside.collect();
        (reduced, set_aside)
    }

    /// Overwrites a right-hand side of the window with its solution.
    pub(crate) fn solve(&self, reduced: &mut [T]) {
        let (mut rows, mut sorted) = (vec![T::zero(); self.row_count()], vec![T::zero(); self.row_count()]);
        self.places.iter().zip(&*reduced).for_each(|(&place, &entry)| rows[place] = entry);
        let arithmetic =
            Arithmetic { lookahead: Lookahead::default(), parallelism: self.whole.options.parallelism };
        for Open { tree_box, rows: own, in_parent } in &self.open {
            let steps = Steps::new(&BoxFactors::of(tree_box).blocks, Operation::Solve);
            let (s, r) = sorted[own.clone()].split_at_mut(in_parent.len());
            arithmetic.gather(
                &column(&mut rows[own.clone()]),
                steps.blocks.order,
                &mut column(s),
                &mut column(r),
            );
            steps.up(&arithmetic, &mut column(s), &mut column(r));
            rows[in_parent.clone()].copy_from_slice(s);
        }
        for Open { tree_box, rows: own, in_parent } in self.open.iter().rev() {
            let steps = Steps::new(&BoxFactors::of(tree_box).blocks, Operation::Solve);
            let (s, r) = sorted[own.clone()].split_at_mut(in_parent.len());
            s.copy_from_slice(&rows[in_parent.clone()]);
            steps.down(&arithmetic, &mut column(s), &mut column(r));
            arithmetic.scatter(
                &mut column(&mut rows[own.clone()]),
                steps.blocks.order,
                &column(s),
                &column(r),
            );
        }
        self.places.iter().zip(reduced).for_each(|(&place, entry)| *entry = rows[place]);
    }

    /// The whole solution, from the window's and from what [`eliminate`](Self::eliminate) has set aside.
    pub(crate) fn substitute(&self, reduced: &[T], set_aside: Vec<Vec<T>>) -> Vec<T> {
        let mut vector = vec![T::zero(); self.whole.nodes.len()];
        self.members.iter().for_each(|&index| vector[self.indices[index].position] = reduced[index]);
        let output = Mutex::new(column(&mut vector));
        let parallelism = self.whole.options.parallelism;
        parallelism.for_each(self.closed.iter().zip(set_aside), |((tree_box, indices), mut set_aside)| {
            let mut kept = reduced[indices.clone()].to_vec();
            let branch = Branch {
                tree_box,
                route: Route::DOWN,
                skeleton: column(&mut kept),
                set_aside: &mut set_aside,
            };
            self.traversal().descend(branch, &output, &mut stack_for(tree_box, 1));
        });
        vector
    }

    fn row_count(&self) -> usize {
        self.open.last().map_or(0, |last| last.rows.end)
    }

    fn traversal(&self) -> Traversal<'_, K::Node> {
        Traversal {
            nodes: &self.whole.nodes,
            operation: Operation::Solve,
            parallelism: self.whole.options.parallelism,
        }
    }
}

fn column<T>(entries: &mut [T]) -> MatMut<'_, T> {
    MatMut::from_columns(entries, entries.len(), 1)
}
