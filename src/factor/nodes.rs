//! The list of nodes, with keys that outlast edits.
//!
//! Boxes name their nodes by key, so a node that only shifts along the list leaves its box clean. The list is
//! held as runs of consecutive keys, and an edit costs in proportion to the runs and to what it splices.

use super::{Edit, FactorError};
use crate::Parallelism;
use crate::kernel::Site;
use crate::memory::{Charge, Charger};
use crate::tree::{Ball, COORDINATE_LIMIT, Member};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// Nodes with consecutive keys at consecutive positions.
#[derive(Clone)]
struct Run<N> {
    first_key: u64,
    first_position: usize,
    storage: Arc<Vec<N>>,
    stored_at: Range<usize>,
}

#[derive(Clone)]
pub(super) struct NodeList<N> {
    /// In list order. None is empty.
    runs: Vec<Run<N>>,
    /// Each run's first key and its place in `runs`, sorted.
    by_key: Vec<(u64, usize)>,
    len: usize,
    next_key: u64,
}

/// A list after an edit, with what the tree must take out and put in.
pub(super) struct Edited<N, const D: usize> {
    pub list: NodeList<N>,
    pub removed: Vec<Member<D>>,
    pub inserted: Vec<Member<D>>,
    /// For `removed` and `inserted`.
    pub charge: Charge,
}

impl<N> NodeList<N> {
    pub const EMPTY: Self = Self { runs: Vec::new(), by_key: Vec::new(), len: 0, next_key: 0 };

    pub fn len(&self) -> usize {
        self.len
    }

    /// The nodes at `positions`, with their keys.
    pub fn range(&self, positions: Range<usize>) -> impl Iterator<Item = (u64, &N)> {
        self.pieces(positions)
            .flat_map(|(first_key, storage, stored_at)| (first_key..).zip(&storage[stored_at]))
    }

    pub fn finder(&self) -> Finder<'_, N> {
        Finder { list: self, first_key: 0, first_position: 0, nodes: &[] }
    }

    /// The parts of runs that make up `positions`: the first key of each, and where its nodes are.
    fn pieces(&self, positions: Range<usize>) -> impl Iterator<Item = (u64, &Arc<Vec<N>>, Range<usize>)> {
        let first =
            self.runs.partition_point(|run| run.first_position + run.stored_at.len() <= positions.start);
        self.runs[first..].iter().take_while(move |run| run.first_position < positions.end).map(move |run| {
            let skipped = positions.start.saturating_sub(run.first_position);
            let end = run.stored_at.len().min(positions.end - run.first_position);
            (
                run.first_key + skipped as u64,
                &run.storage,
                run.stored_at.start + skipped..run.stored_at.start + end,
            )
        })
    }

    fn push(&mut self, first_key: u64, storage: &Arc<Vec<N>>, stored_at: Range<usize>) {
        let first_position = self.len;
        self.len += stored_at.len();
        match self.runs.last_mut() {
            Some(last)
                if last.first_key + last.stored_at.len() as u64 == first_key
                    && Arc::ptr_eq(&last.storage, storage)
                    && last.stored_at.end == stored_at.start =>
            {
                last.stored_at.end = stored_at.end;
            }
            _ if stored_at.is_empty() => {}
            _ => self.runs.push(Run { first_key, first_position, storage: storage.clone(), stored_at }),
        }
    }
}

impl<N: PartialEq + Send + Sync> NodeList<N> {
    pub fn edited<const D: usize>(
        &self,
        edit: Edit<N>,
        site: &(dyn Fn(&N) -> Site<D> + Sync),
        (charge, parallelism): (Charger, Parallelism),
    ) -> Result<Edited<N, D>, FactorError> {
        let splices = edit.into_splices(self.len)?;
        let old_count: usize = splices.iter().map(|(range, _)| range.len()).sum();
        let new_count: usize = splices.iter().flat_map(|(_, lists)| lists).map(|storage| storage.len()).sum();
        // `Survivors` lists each old node twice at most, and hashes it in a table that may be half empty.
        let _survivors = charge(2 * old_count * (size_of::<(u64, &N)>() + size_of::<([u64; D], usize)>()))?;
        let mut charge = charge((old_count + new_count) * size_of::<Member<D>>())?;
        let mut list = Self { next_key: self.next_key, ..Self::EMPTY };
        let (mut removed, mut copied_to) = (Vec::new(), 0);
        for (range, lists) in splices {
            self.pieces(copied_to..range.start).for_each(|(key, storage, at)| list.push(key, storage, at));
            copied_to = range.end;
            let mut survivors = Survivors::among(self.range(range).collect(), site);
            for storage in &lists {
                let mut first = 0;
                while first < storage.len() {
                    let end = if survivors.are_all_passed() { storage.len() } else { first + 1 };
                    let key = survivors.claim(&storage[first]).unwrap_or_else(|| {
                        let next = list.next_key + (end - first) as u64;
                        std::mem::replace(&mut list.next_key, next)
                    });
                    list.push(key, storage, first..end);
                    first = end;
                }
            }
            removed.extend(survivors.unclaimed().map(|(key, node)| member(site(node), key)));
        }
        list.by_key = list.runs.iter().map(|run| run.first_key).zip(0..).collect();
        list.by_key.sort_unstable();
        let inserted = parallelism.tabulate((list.next_key - self.next_key) as usize, &|range, members| {
            let (keys, mut finder) = (range.map(|index| self.next_key + index as u64), list.finder());
            members.extend(keys.map(|key| member(site(finder.node(key)), key)));
        });
        let is_faulty = |Member { ball, .. }: &&Member<D>| {
            !(ball.center.iter().all(|coordinate| coordinate.abs() < COORDINATE_LIMIT) && ball.radius >= 0.0)
        };
        let faults = parallelism.by_pieces(inserted.len(), &|range| inserted[range].iter().find(is_faulty));
        if let Some(faulty) = faults.into_iter().flatten().next() {
            return Err(FactorError::Site { node: list.finder().position(faulty.key) });
        }
        charge.resize(size_of_val(&*removed) + size_of_val(&*inserted))?;
        Ok(Edited { list, removed, inserted, charge })
    }
}

fn member<const D: usize>(site: Site<D>, key: u64) -> Member<D> {
    Member {
        ball: Ball { center: site.position, radius: site.reach, reach_offset: site.reach_offset },
        key,
        tree_offset: site.tree_offset,
    }
}

/// Matches the new nodes of a splice to equal old ones. Matches never cross, so survivors keep their order,
/// which is the order within every box.
struct Survivors<'a, N, const D: usize> {
    old: Vec<(u64, &'a N)>,
    site: &'a dyn Fn(&N) -> Site<D>,
    /// The first old node at each point, made at the first mismatch.
    first_at: Option<HashMap<[u64; D], usize>>,
    next: usize,
    skipped: Vec<(u64, &'a N)>,
}

impl<'a, N: PartialEq, const D: usize> Survivors<'a, N, D> {
    fn among(old: Vec<(u64, &'a N)>, site: &'a dyn Fn(&N) -> Site<D>) -> Self {
        Self { old, site, first_at: None, next: 0, skipped: Vec::new() }
    }

    /// Whether none is left to claim.
    fn are_all_passed(&self) -> bool {
        self.next == self.old.len()
    }

    /// The key of an equal old node after the last one claimed.
    fn claim(&mut self, node: &N) -> Option<u64> {
        let found = if self.old.get(self.next)?.1 == node { self.next } else { self.search(node)? };
        self.skipped.extend(&self.old[self.next..found]);
        self.next = found + 1;
        Some(self.old[found].0)
    }

    fn search(&mut self, node: &N) -> Option<usize> {
        let point = |node: &N| <[f64; D]>::from((self.site)(node).position).map(f64::to_bits);
        let first_at = self.first_at.get_or_insert_with(|| {
            self.old.iter().enumerate().rev().map(|(at, (_, old))| (point(old), at)).collect()
        });
        let first = self.next.max(*first_at.get(&point(node))?);
        let mut at_that_point =
            (first..self.old.len()).take_while(|&at| point(self.old[at].1) == point(node));
        at_that_point.find(|&at| self.old[at].1 == node)
    }

    fn unclaimed(mut self) -> impl Iterator<Item = (u64, &'a N)> {
        self.skipped.extend(&self.old[self.next..]);
        self.skipped.into_iter()
    }
}

/// Looks up keys, quickly when they come from the same run as the last.
pub(super) struct Finder<'a, N> {
    list: &'a NodeList<N>,
    first_key: u64,
    first_position: usize,
    nodes: &'a [N],
}

impl<'a, N> Finder<'a, N> {
    #[inline]
    pub fn node(&mut self, key: u64) -> &'a N {
        let offset = self.offset(key);
        &self.nodes[offset]
    }

    #[inline]
    pub fn position(&mut self, key: u64) -> usize {
        self.offset(key) + self.first_position
    }

    /// The position of `key`, if the `count` keys from it on have consecutive positions in one run.
    #[inline]
    pub fn run_at(&mut self, key: u64, count: usize) -> Option<usize> {
        let offset = self.offset(key);
        (offset + count <= self.nodes.len()).then_some(offset + self.first_position)
    }

    #[inline]
    fn offset(&mut self, key: u64) -> usize {
        if key.wrapping_sub(self.first_key) >= self.nodes.len() as u64 {
            let after = self.list.by_key.partition_point(|&(first_key, _)| first_key <= key);
            let run = &self.list.runs[self.list.by_key[after - 1].1];
            (self.first_key, self.first_position) = (run.first_key, run.first_position);
            self.nodes = &run.storage[run.stored_at.clone()];
        }
        (key - self.first_key) as usize
    }
}
