//! Fetching what the next boxes of a level will read, while one is being factored.
//!
//! A level sweeps through all of memory, and a box's inputs lie at the end of a chain of pointers. Each link
//! is fetched one box earlier than the next. The nodes come early too, because a box's neighbours see them.

use super::blocks::{BoxFactors, FactorBox};
use super::nodes::NodeList;
use crate::Scalar;
use crate::simd::prefetch;

/// Takes one step for each of the boxes that follow the first of `queue`.
pub(super) fn fetch_inputs<T: Scalar, const D: usize, N>(queue: &[&FactorBox<T, D>], nodes: &NodeList<N>) {
    let mut finder = nodes.finder();
    for (distance, &tree_box) in queue.iter().enumerate().take(8) {
        let children = || tree_box.children.iter().map(|child| BoxFactors::of(child));
        match distance {
            7 => prefetch(tree_box),
            6 => prefetch(&*tree_box.children),
            5 => {
                prefetch(&*tree_box.members);
                tree_box.children.iter().for_each(|child| prefetch(&**child));
            }
            4 => children().for_each(|child| prefetch(&*child.skeleton)),
            3 => {
                let skeletons = children().flat_map(|child| &child.skeleton).map(|index| &index.member);
                tree_box.members.iter().chain(skeletons).for_each(|member| prefetch(finder.node(member.key)));
            }
            1 => children().for_each(|child| prefetch(child.blocks.read_by_parent::<T>())),
            _ => {}
        }
    }
}
