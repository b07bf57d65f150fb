//! Fetching what the next boxes will read, while one is being worked on. Nothing here affects a result.

use super::blocks::{Block, BoxFactors, FactorBox, StoredBlocks};
use super::nodes::NodeList;
use crate::Scalar;
use crate::simd::prefetch;
use std::cell::Cell;

/// About as much as a core fetches at once. It drops further hints until some of it has arrived.
const HINT_BYTES: usize = 2560;
/// The most active indices of a box whose blocks are fetched whole. The dense routines fetch ahead in larger ones.
const PREFETCHED_INDICES: usize = 128;
/// A subtree with at most this many boxes is fetched ahead, and of each slot this many bytes.
const PREFETCHED_BOXES: usize = 64;
const PREFETCHED_BYTES: usize = 448;

/// Takes one step for each of the boxes that follow the first of `queue`, which are to be factored.
///
/// A level sweeps through all of memory, and a box's inputs lie at the end of a chain of pointers. Each link
/// is fetched one box earlier than the next. The nodes come early too, because a box's neighbours see them.
pub(super) fn fetch_inputs<T: Scalar, const D: usize, N>(queue: &[&FactorBox<D>], nodes: &NodeList<N>) {
    let mut finder = nodes.finder();
    for (distance, &tree_box) in queue.iter().enumerate().take(8) {
        match distance {
            7 => prefetch(tree_box),
            6 => prefetch(&*tree_box.children),
            5 => {
                prefetch(&*tree_box.members);
                for child in &tree_box.children {
                    prefetch(&**child);
                }
            }
            4 => {
                for child in &tree_box.children {
                    prefetch(&*BoxFactors::of(child).skeleton);
                }
            }
            3 => {
                for member in &tree_box.members {
                    prefetch(finder.node(member.key));
                }
                for child in &tree_box.children {
                    for index in &BoxFactors::of(child).skeleton {
                        prefetch(finder.node(index.member.key));
                    }
                }
            }
            1 => {
                for child in &tree_box.children {
                    prefetch(if_small::<T>(&BoxFactors::of(child).blocks, Block::Schur, Block::Schur));
                }
            }
            _ => {}
        }
    }
}

#[inline]
fn if_small<T: Scalar>(stored: &StoredBlocks, first: Block, last: Block) -> &[u8] {
    if stored.shape.active() > PREFETCHED_INDICES { &[] } else { stored.bytes_of::<T>(first, last) }
}

/// What the next box of a solve will read, and has not been asked for yet.
#[derive(Default)]
pub(super) struct Lookahead<'a>(Cell<&'a [u8]>);

impl Lookahead<'_> {
    /// Asks for a little more.
    #[inline]
    pub fn advance(&self) {
        let (now, later) = self.0.get().split_at(HINT_BYTES.min(self.0.get().len()));
        self.0.set(later);
        prefetch(now);
    }
}

/// Where a pass of a solve goes when it has done a subtree.
pub(super) struct Route<'a, const D: usize> {
    /// Going up, a box comes after its children. Going down it comes before them.
    is_ascent: bool,
    after: Option<&'a FactorBox<D>>,
}

impl<'a, const D: usize> Route<'a, D> {
    pub const UP: Self = Self { is_ascent: true, after: None };
    pub const DOWN: Self = Self { is_ascent: false, after: None };

    /// The blocks that the pass reads next after those of `top`, the top of the subtree.
    pub fn lookahead<T: Scalar>(&self, top: &'a FactorBox<D>) -> Lookahead<'a> {
        let below = top.children.first().filter(|_| !self.is_ascent).map(|child| &**child);
        let read = |next| {
            let stored = &BoxFactors::of(next).blocks;
            match (self.is_ascent, stored.shape.is_symmetric) {
                (true, false) => if_small::<T>(stored, Block::Interpolation, Block::LowerCoupling),
                (true, true) => if_small::<T>(stored, Block::UpperCoupling, Block::Pivot),
                (false, _) => if_small::<T>(stored, Block::UpperCoupling, Block::Interpolation),
            }
        };
        Lookahead(Cell::new(below.or(self.after).map_or(&[][..], read)))
    }

    /// The route of each child of `top`, which are about to be visited.
    pub fn branches(self, top: &'a FactorBox<D>) -> impl Iterator<Item = Self> {
        if BoxFactors::of(top).totals.boxes > PREFETCHED_BOXES {
            prefetch_small_subtrees(top);
        }
        (0..top.children.len()).map(move |place| {
            let sibling = top.children.get(place + 1).map(|sibling| &**sibling);
            let after =
                if self.is_ascent { Some(sibling.map_or(top, first_leaf)) } else { sibling.or(self.after) };
            Self { after, ..self }
        })
    }
}

fn first_leaf<const D: usize>(tree_box: &FactorBox<D>) -> &FactorBox<D> {
    tree_box.children.first().map_or(tree_box, |child| first_leaf(child))
}

/// Following a path down the tree waits for memory at every box. Taking small subtrees breadth first lets
/// those waits overlap. A slot starts with its indices.
fn prefetch_small_subtrees<const D: usize>(parent: &FactorBox<D>) {
    let children = parent.children.iter().map(|child| &**child);
    let mut level: Vec<_> =
        children.filter(|child| BoxFactors::of(child).totals.boxes <= PREFETCHED_BOXES).collect();
    while !level.is_empty() {
        for tree_box in &level {
            let factors = BoxFactors::of(tree_box);
            let slot = factors.blocks.slot.bytes();
            prefetch(&*tree_box.children);
            if factors.first_key.is_none() {
                prefetch(&*tree_box.members);
            }
            prefetch(&slot[..slot.len().min(PREFETCHED_BYTES)]);
        }
        let mut below = Vec::new();
        for tree_box in level {
            for child in &tree_box.children {
                prefetch(&**child);
                below.push(&**child);
            }
        }
        level = below;
    }
}
