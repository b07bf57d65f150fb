//! The boxes of a tree, and who is near whom.
//!
//! A hierarchy is persistent: an edit copies the boxes on the paths to what changed and shares the rest.
//! Each box has room for a result `R`, which is worked out from the deepest level up. A copy starts empty.

use super::Member;
use super::cell::Cell;
use crate::Parallelism;
use crate::bounds::Bounds;
use crate::memory::{Charge, Charger, Exhausted};
use nalgebra::{Point, SVector};
use std::sync::{Arc, OnceLock};

/// The children of a box with more members than this are each walked by a task.
const PARALLEL_WALK: usize = 16_384;

pub(crate) struct TreeBox<const D: usize, R> {
    pub(super) cell: Cell<D>,
    /// All of a leaf's members, and those of any other box that reach too far to go down. In list order.
    pub members: Box<[Member<D>]>,
    pub children: Box<[Arc<Self>]>,
    /// How many members the box and its descendants have.
    pub count: usize,
    /// Holds the balls of those members.
    pub(super) extent: Bounds<D>,
    /// The depth of the deepest descendant.
    pub(super) deepest: u32,
    /// The generation of the hierarchy that made the box.
    pub(super) generation: u64,
    pub result: OnceLock<R>,
    _charge: Charge,
}

impl<const D: usize, R> TreeBox<D, R> {
    pub(super) fn new(
        cell: Cell<D>,
        members: &[Member<D>],
        children: Box<[Arc<Self>]>,
        generation: u64,
        charge: Charger,
    ) -> Result<Arc<Self>, Exhausted> {
        let charge = charge(size_of::<Self>() + size_of_val(members) + size_of_val(&*children))?;
        let own_extent = Bounds::of_balls(members.iter().map(|member| &member.ball));
        Ok(Arc::new(Self {
            count: members.len() + children.iter().map(|child| child.count).sum::<usize>(),
            extent: children.iter().fold(own_extent, |extent, child| extent.union(&child.extent)),
            deepest: children.iter().map(|child| child.deepest).max().unwrap_or(cell.depth),
            result: OnceLock::new(),
            cell,
            members: members.into(),
            children,
            generation,
            _charge: charge,
        }))
    }

    /// The same box without its result.
    pub(super) fn emptied(&self, generation: u64, charge: Charger) -> Result<Arc<Self>, Exhausted> {
        Self::new(self.cell, &self.members, self.children.clone(), generation, charge)
    }

    pub fn depth(&self) -> u32 {
        self.cell.depth
    }

    /// The cell, moved back over its points if they all have the same tree offset. It visits them.
    pub fn cell_around_points(&self) -> Bounds<D> {
        let (mut first, mut is_shared) = (None, true);
        self.walk(&mut |inner| {
            is_shared &= inner
                .members
                .iter()
                .all(|member| *first.get_or_insert(member.tree_offset) == member.tree_offset);
            is_shared
        });
        let shift = first.filter(|_| is_shared).unwrap_or([0.0; D]);
        let back = |corner: Point<f64, D>| corner - SVector::from(shift.map(f64::from));
        Bounds { min: back(self.cell.bounds.min), max: back(self.cell.bounds.max) }
    }

    fn has_level(&self, level: u32) -> bool {
        let is_below = || self.children.iter().any(|child| child.has_level(level));
        level == self.depth()
            || level == self.deepest
            || (self.depth() < level && level < self.deepest && is_below())
    }

    /// See [`Hierarchy::unfinished`].
    fn unfinished(&self, level: u32, parallelism: Parallelism) -> Vec<&Self>
    where
        R: Send + Sync,
    {
        let is_open = |tree_box: &Self| tree_box.deepest >= level && tree_box.result.get().is_none();
        if self.count > PARALLEL_WALK && self.depth() < level && is_open(self) {
            return parallelism.map(&self.children, |child| child.unfinished(level, parallelism)).concat();
        }
        let mut found = Vec::new();
        self.walk(&mut |tree_box| {
            found.extend(Some(tree_box).filter(|own| own.depth() == level && is_open(own)));
            tree_box.depth() < level && is_open(tree_box)
        });
        found
    }

    /// Calls `enter` on the box, and then on the children of each box for which it returns true.
    pub fn walk<'a>(&'a self, enter: &mut impl FnMut(&'a Self) -> bool) {
        if enter(self) {
            for child in &self.children {
                child.walk(enter);
            }
        }
    }
}

/// What is seen of other boxes while one level is being worked on.
pub(crate) enum Visible<'a, const D: usize, R> {
    /// Members of a box at that level or above, which no result has replaced yet.
    Members(&'a [Member<D>]),
    /// A deeper box, whose result stands for all of its members.
    Finished(&'a TreeBox<D, R>),
}

pub(crate) struct Hierarchy<const D: usize, R> {
    /// `None` when there are no members.
    pub root: Option<Arc<TreeBox<D, R>>>,
    pub(super) generation: u64,
}

impl<const D: usize, R> Clone for Hierarchy<D, R> {
    fn clone(&self) -> Self {
        Self { root: self.root.clone(), generation: self.generation }
    }
}

impl<const D: usize, R> Hierarchy<D, R> {
    pub const EMPTY: Self = Self { root: None, generation: 0 };

    /// The depths at which there are boxes, from the deepest to the root's.
    pub fn levels(&self) -> Vec<u32> {
        let Some(root) = &self.root else { return Vec::new() };
        (root.depth()..=root.deepest).rev().filter(|&level| root.has_level(level)).collect()
    }

    /// See [`TreeBox::walk`].
    pub fn walk<'a>(&'a self, mut enter: impl FnMut(&'a TreeBox<D, R>) -> bool) {
        if let Some(root) = &self.root {
            root.walk(&mut enter);
        }
    }

    pub fn is_root(&self, tree_box: &TreeBox<D, R>) -> bool {
        self.root.as_deref().is_some_and(|root| std::ptr::eq(root, tree_box))
    }

    /// Whether the box is the work of the latest edit, and not shared with the hierarchy before it.
    pub fn is_new(&self, tree_box: &TreeBox<D, R>) -> bool {
        tree_box.generation == self.generation
    }

    /// The boxes of `level` that have no result.
    pub fn unfinished(&self, level: u32, parallelism: Parallelism) -> Vec<&TreeBox<D, R>>
    where
        R: Send + Sync,
    {
        self.root.as_ref().map_or(Vec::new(), |root| root.unfinished(level, parallelism))
    }

    /// Visits what lies outside `of` and may reach into `region`, as it stood when `level` began. That
    /// is the level of `of` or a deeper one.
    ///
    /// The order is that of the cells, so it does not depend on the edits that led to this hierarchy.
    pub fn visit_near<'a>(
        &'a self,
        of: &TreeBox<D, R>,
        level: u32,
        region: &Bounds<D>,
        mut visit: impl FnMut(Visible<'a, D, R>),
    ) {
        self.walk(|other| {
            if std::ptr::eq(other, of) || !other.extent.meets(region, 0.0) {
                return false;
            }
            let is_finished = other.depth() > level;
            visit(if is_finished { Visible::Finished(other) } else { Visible::Members(&other.members) });
            !is_finished
        });
    }
}
