//! Building a hierarchy, and editing one into exactly what building would give.
//!
//! The shape is a function of the members alone. A cell with at most `leaf_size` of them is a leaf. Any
//! other cell shrinks while they would all go to the same child, and then splits. Building is editing an
//! empty hierarchy, so there is one routine for both.
//!
//! Members of infinite reach take no part in that, and then join the root. A box of their own above it would
//! make the old root one more box to compress, and the largest.

use super::cell::{Cell, Split};
use super::{Hierarchy, Member, Tree, TreeBox};
use crate::Parallelism;
use crate::bounds::Bounds;
use crate::memory::{Charger, Exhausted};
use crate::pieces::PIECE;
use std::sync::Arc;

/// Fewer new members than this are placed on one thread.
const PARALLEL_MEMBERS: usize = 2048;

pub(crate) struct Builder<'a, const D: usize> {
    pub rule: &'a dyn Tree<D>,
    pub leaf_size: usize,
    /// The position in the list of each key that the new hierarchy holds.
    pub position: &'a (dyn Fn(u64) -> usize + Sync),
    pub charge: Charger<'a>,
    pub parallelism: Parallelism,
}

/// Members in list order, beside as much room for sorting them.
struct Batch<'a, const D: usize> {
    members: &'a mut [Member<D>],
    spare: &'a mut [Member<D>],
}

impl<'a, const D: usize> Batch<'a, D> {
    /// One batch for each child of `split` and a last one for what stays, each still in list order.
    fn distribute(self, split: &Split<D>, parallelism: Parallelism) -> Vec<Self> {
        let tallies = parallelism.by_pieces(self.members.len(), &|range| {
            let mut counts = vec![0; split.child_count() + 1];
            self.members[range].iter().for_each(|member| counts[split.destination(member)] += 1);
            counts
        });
        let (mut counts, mut rest) = (vec![0; split.child_count() + 1], &mut *self.spare);
        let mut rooms = Vec::from_iter(tallies.iter().map(|_| Vec::with_capacity(counts.len())));
        for (destination, count) in counts.iter_mut().enumerate() {
            for (rooms, tally) in rooms.iter_mut().zip(&tallies) {
                rooms.push(rest.split_off_mut(..tally[destination]).unwrap_or_default().iter_mut());
                *count += tally[destination];
            }
        }
        parallelism.for_each(self.members.chunks(PIECE).zip(rooms), |(members, mut rooms)| {
            for member in members {
                *rooms[split.destination(member)].next().expect("each member was counted") = *member;
            }
        });
        let (mut members, mut spare) = (self.spare, self.members);
        let take = |count: usize| Batch {
            members: members.split_off_mut(..count).unwrap_or_default(),
            spare: spare.split_off_mut(..count).unwrap_or_default(),
        };
        counts.into_iter().map(take).collect()
    }
}

impl<const D: usize> Builder<'_, D> {
    /// `old` without `removed` and with `inserted`, which is in list order. The root is always a new box,
    /// and the old root is never shared, because a root's result is unlike any other's.
    pub fn edit<R: Send + Sync>(
        &self,
        old: &Hierarchy<D, R>,
        mut removed: Vec<Member<D>>,
        mut inserted: Vec<Member<D>>,
    ) -> Result<Hierarchy<D, R>, Exhausted> {
        let generation = old.generation + 1;
        let _spare = (self.charge)(size_of_val(&*removed) + size_of_val(&*inserted))?;
        let (mut leaving, [coming, mut members]) =
            (take_unbounded(&mut removed), self.unbounded_and_bounded(&inserted));
        let mut bounded = old.root.as_ref().map_or(Vec::new(), |root| root.members.to_vec());
        let unbounded = take_unbounded(&mut bounded);
        let unbounded = self.merged(unbounded, &mut leaving, &coming);
        let old_root = self.with_members(old.root.as_deref(), &bounded, generation)?;

        let removed = Batch { spare: &mut removed.clone(), members: &mut removed };
        let inserted = Batch { spare: &mut inserted[..members.len()], members: &mut members };
        let root = self.edit_cell(Cell::first(), old_root.as_ref(), removed, inserted, generation)?;
        let bounded = root.as_ref().map_or(&[][..], |root| &root.members);
        let members = self.merged(unbounded, &mut [], bounded);
        Ok(Hierarchy { root: self.with_members(root.as_deref(), &members, generation)?, generation })
    }

    /// Those of `members` whose reach is infinite, and the rest.
    fn unbounded_and_bounded(&self, members: &[Member<D>]) -> [Vec<Member<D>>; 2] {
        let find = |range: std::ops::Range<usize>| {
            Vec::from_iter(range.filter(|&place| is_unbounded(&members[place])))
        };
        let places = self.parallelism.by_pieces(members.len(), &find).concat();
        let bounded = self.parallelism.tabulate(members.len() - places.len(), &|range, bounded| {
            let first = places.iter().fold(range.start, |first, &place| first + usize::from(place <= first));
            bounded.extend(members[first..].iter().filter(|member| !is_unbounded(member)).take(range.len()));
        });
        [places.iter().map(|&place| members[place]).collect(), bounded]
    }

    /// A copy of `root` with other members and no result, unless it would be empty.
    fn with_members<R>(
        &self,
        root: Option<&TreeBox<D, R>>,
        members: &[Member<D>],
        generation: u64,
    ) -> Result<Option<Arc<TreeBox<D, R>>>, Exhausted> {
        let (cell, children) =
            root.map_or((Cell::first(), Box::default()), |root| (root.cell, root.children.clone()));
        let is_empty = members.is_empty() && children.is_empty();
        (!is_empty).then(|| TreeBox::new(cell, members, children, generation, self.charge)).transpose()
    }

    fn edit_cell<R: Send + Sync>(
        &self,
        cell: Cell<D>,
        old: Option<&Arc<TreeBox<D, R>>>,
        removed: Batch<D>,
        inserted: Batch<D>,
        generation: u64,
    ) -> Result<Option<Arc<TreeBox<D, R>>>, Exhausted> {
        if removed.members.is_empty() && inserted.members.is_empty() {
            return Ok(old.cloned());
        }
        let count = old.map_or(0, |old| old.count) + inserted.members.len() - removed.members.len();
        if let Some(old) = old.filter(|old| count <= self.leaf_size || old.children.is_empty()) {
            let _lists = (self.charge)((old.count.max(count) + count) * size_of::<Member<D>>())?;
            let mut members = Vec::with_capacity(old.count);
            old.walk(&mut |tree_box| {
                members.extend_from_slice(&tree_box.members);
                true
            });
            let mut members = self.merged(members, removed.members, inserted.members);
            let all = Batch { spare: &mut members.clone(), members: &mut members };
            return self.edit_cell(cell, None, Batch { members: &mut [], spare: &mut [] }, all, generation);
        }
        let (cell, split) =
            if count <= self.leaf_size { (cell, None) } else { self.shrink(cell, old, inserted.members) };
        let Some(split) = split else {
            return TreeBox::new(cell, inserted.members, Box::default(), generation, self.charge).map(Some);
        };

        // Where new members fall outside the old box, it becomes a child of a box that was left out.
        let (old_members, old_children) = match old {
            Some(old) if old.depth() == cell.depth => (&*old.members, &*old.children),
            _ => (&[][..], old.map(std::slice::from_ref).unwrap_or_default()),
        };
        let parallelism = self.parallelism.when(inserted.members.len() >= PARALLEL_MEMBERS);
        let mut changes: Vec<_> = removed
            .distribute(&split, parallelism)
            .into_iter()
            .zip(inserted.distribute(&split, parallelism))
            .collect();
        let (leaving, coming) = changes.pop().expect("the last batch is that of the cell itself");
        let members = self.merged(old_members.to_vec(), leaving.members, coming.members);
        let edited = parallelism.map(changes.into_iter().enumerate(), |(child, (removed, inserted))| {
            let old = old_children.iter().find(|old| split.child_at(&old.cell.bounds.min) == child);
            self.edit_cell(split.child(child), old, removed, inserted, generation)
        });
        let mut children = Vec::with_capacity(edited.len());
        for child in edited {
            if let Some(child) = child? {
                children.push(child);
            }
        }
        if members.is_empty() && children.len() == 1 {
            return Ok(children.pop());
        }
        TreeBox::new(cell, &members, children.into(), generation, self.charge).map(Some)
    }

    /// The smallest cell within `cell` that takes both `old` and `inserted`, and its split if it has one.
    fn shrink<R>(
        &self,
        mut cell: Cell<D>,
        old: Option<&Arc<TreeBox<D, R>>>,
        inserted: &[Member<D>],
    ) -> (Cell<D>, Option<Split<D>>) {
        let measure = |range: std::ops::Range<usize>| {
            let members = inserted[range].iter();
            (
                Bounds::around(members.clone().map(Member::sorted_at)),
                members.map(|member| member.ball.radius).fold(0.0, f64::max),
            )
        };
        let (mut span, mut reach) = (Bounds::around(old.map(|old| old.cell.bounds.min)), 0.0);
        for (bounds, farthest) in self.parallelism.by_pieces(inserted.len(), &measure) {
            (span, reach) = (span.union(&bounds), farthest.max(reach));
        }
        while let Some(split) = cell.split(self.rule) {
            let child = split.child_at(&span.min);
            let is_old = old.is_some_and(|old| old.depth() == cell.depth);
            if is_old || reach > split.reach_limit || child != split.child_at(&span.max) {
                return (cell, Some(split));
            }
            cell = split.child(child);
        }
        (cell, None)
    }

    /// `members` without `removed` and with `inserted`, in list order.
    fn merged(
        &self,
        mut members: Vec<Member<D>>,
        removed: &mut [Member<D>],
        inserted: &[Member<D>],
    ) -> Vec<Member<D>> {
        removed.sort_unstable_by_key(|member| member.key);
        members.retain(|member| removed.binary_search_by_key(&member.key, |gone| gone.key).is_err());
        let needs_sorting = !members.is_empty();
        members.extend_from_slice(inserted);
        if needs_sorting {
            members.sort_by_cached_key(|member| (self.position)(member.key));
        }
        members
    }
}

fn take_unbounded<const D: usize>(members: &mut Vec<Member<D>>) -> Vec<Member<D>> {
    members.extract_if(.., |member| is_unbounded(member)).collect()
}

fn is_unbounded<const D: usize>(member: &Member<D>) -> bool {
    member.ball.radius == f64::INFINITY
}
