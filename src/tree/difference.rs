//! Which shared boxes an edit makes dirty.
//!
//! A box's result depends on its children and on what is [`Visible`] near it. The edit has already emptied
//! the boxes whose own members changed. The rest are found level by level: a box is dirty if it sees
//! something that is visible at its level in only one of the two hierarchies. The walks stop at shared
//! boxes, so the cost follows the size of the change.

use super::{Ball, Hierarchy, TreeBox};
use crate::bounds::Bounds;
use crate::memory::{Charge, Charger, Exhausted};
use std::collections::HashMap;
use std::sync::Arc;

#[cfg(doc)]
use super::Visible;

/// Balls from one box that came or went.
struct Change<const D: usize> {
    balls: Vec<Ball<D>>,
    extent: Bounds<D>,
}

impl<const D: usize> Change<D> {
    fn new(balls: Vec<Ball<D>>) -> Self {
        Self { extent: Bounds::of_balls(&balls), balls }
    }
}

/// The difference between a hierarchy and the one that it was edited from.
pub(crate) struct Difference<'a, const D: usize, R> {
    old: &'a Hierarchy<D, R>,
    /// Members that came, went or moved to another box, with the depth of the box.
    members: Vec<(u32, Change<D>)>,
    _members_charge: Charge,
    charge: Charger<'a>,
}

impl<'a, const D: usize, R> Difference<'a, D, R> {
    /// `None` if the two share no box, so that there is nothing to make dirty.
    pub fn between(
        old: &'a Hierarchy<D, R>,
        new: &Hierarchy<D, R>,
        charge: Charger<'a>,
    ) -> Result<Option<Self>, Exhausted> {
        let unshared = old.root.is_some().then(|| Unshared::down_to(u32::MAX, old, new));
        let Some(unshared) = unshared.filter(|unshared| unshared.has_shared) else { return Ok(None) };
        let count: usize = unshared.old.iter().chain(&unshared.new).map(|home| home.members.len()).sum();
        let mut members_charge = charge(count * (size_of::<Ball<D>>() + size_of::<(u64, u32)>()))?;
        let mut members = Vec::new();
        for (these, those) in [(&unshared.old, &unshared.new), (&unshared.new, &unshared.old)] {
            let mut theirs = Vec::new();
            for home in those {
                for member in &home.members {
                    theirs.push((member.key, home.depth()));
                }
            }
            theirs.sort_unstable();
            for home in these {
                let mut balls = Vec::new();
                for member in &home.members {
                    if theirs.binary_search(&(member.key, home.depth())).is_err() {
                        balls.push(member.ball);
                    }
                }
                if !balls.is_empty() {
                    members.push((home.depth(), Change::new(balls)));
                }
            }
        }
        members_charge.resize(members.iter().map(|(_, change)| size_of_val(&*change.balls)).sum())?;
        Ok(Some(Self { old, members, _members_charge: members_charge, charge }))
    }

    /// Empties the boxes of `level` in `new` that see a change in what was visible `lag` levels deeper,
    /// and their ancestors. All deeper boxes must be finished.
    ///
    /// `stand_ins` gives the balls that a result leaves visible, and `sees` says whether a result depends on
    /// a ball. No box may see more than `near_range` half-diagonals beyond the bounds of its members' balls.
    pub fn empty_dirty(
        &self,
        new: &mut Hierarchy<D, R>,
        level: u32,
        lag: u32,
        near_range: f64,
        stand_ins: impl Fn(&R) -> Vec<Ball<D>>,
        sees: impl Fn(&R, &Ball<D>) -> bool,
    ) -> Result<(), Exhausted> {
        let Some(root) = &new.root else { return Ok(()) };
        let finished = Unshared::down_to(level + lag, self.old, new).finished;
        let results: Vec<_> = finished
            .iter()
            .filter_map(|finished| finished.result.get())
            .map(|result| Change::new(stand_ins(result)))
            .collect();
        let members =
            self.members.iter().filter(|(depth, _)| *depth <= level + lag).map(|(_, change)| change);
        let changes: Vec<_> = members.chain(&results).collect();
        let search = Search { level, near_range, generation: new.generation, sees, charge: self.charge };
        if let Some(root) = search.emptied(root, &changes)? {
            new.root = Some(root);
        }
        Ok(())
    }
}

/// The boxes that two hierarchies do not share, as seen from one level.
struct Unshared<'a, const D: usize, R> {
    /// Those at that level or above, in each hierarchy.
    old: Vec<&'a TreeBox<D, R>>,
    new: Vec<&'a TreeBox<D, R>>,
    /// The deeper boxes that are visible in one hierarchy only.
    finished: Vec<&'a TreeBox<D, R>>,
    has_shared: bool,
}

impl<'a, const D: usize, R> Unshared<'a, D, R> {
    fn down_to(level: u32, old: &'a Hierarchy<D, R>, new: &'a Hierarchy<D, R>) -> Self {
        let (mut old_boxes, mut new_boxes, mut finished) = (Vec::new(), Vec::new(), Vec::new());
        let mut record = |tree_box: &'a TreeBox<D, R>, above: &mut Vec<&'a TreeBox<D, R>>| {
            let is_above = tree_box.depth() <= level;
            if is_above { above } else { &mut finished }.push(tree_box);
            is_above
        };
        let mut shared = HashMap::new();
        new.walk(|tree_box| {
            if !new.is_new(tree_box) {
                shared.insert(std::ptr::from_ref(tree_box), tree_box);
            }
            new.is_new(tree_box) && record(tree_box, &mut new_boxes)
        });
        let has_shared = !shared.is_empty();
        old.walk(|tree_box| {
            shared.remove(&std::ptr::from_ref(tree_box)).is_none() && record(tree_box, &mut old_boxes)
        });
        // What remains lay hidden under a finished box that is gone. The order of changes does not matter.
        finished.extend(shared.into_values());
        Self { old: old_boxes, new: new_boxes, finished, has_shared }
    }
}

struct Search<'a, F> {
    level: u32,
    near_range: f64,
    generation: u64,
    sees: F,
    charge: Charger<'a>,
}

impl<F> Search<'_, F> {
    /// A copy of `tree_box` with its dirty descendants emptied, if it has any.
    fn emptied<const D: usize, R>(
        &self,
        tree_box: &TreeBox<D, R>,
        changes: &[&Change<D>],
    ) -> Result<Option<Arc<TreeBox<D, R>>>, Exhausted>
    where
        F: Fn(&R, &Ball<D>) -> bool,
    {
        if !(tree_box.depth()..=tree_box.deepest).contains(&self.level) {
            return Ok(None);
        }
        let near_field = tree_box.extent.grown(0.5 * self.near_range * tree_box.extent.diagonal());
        let changes: Vec<_> =
            changes.iter().copied().filter(|change| change.extent.meets(&near_field, 0.0)).collect();
        if changes.is_empty() {
            return Ok(None);
        }
        if tree_box.depth() == self.level {
            let Some(result) = tree_box.result.get() else { return Ok(None) };
            let is_dirty =
                changes.iter().any(|change| change.balls.iter().any(|ball| (self.sees)(result, ball)));
            return is_dirty.then(|| tree_box.emptied(self.generation, self.charge)).transpose();
        }
        let mut copies = None;
        for (place, child) in tree_box.children.iter().enumerate() {
            if let Some(emptied) = self.emptied(child, &changes)? {
                copies.get_or_insert_with(|| tree_box.children.clone())[place] = emptied;
            }
        }
        let Some(children) = copies else { return Ok(None) };
        TreeBox::new(tree_box.cell, &tree_box.members, children, self.generation, self.charge).map(Some)
    }
}
