//! Factoring one box: sample its interactions, choose its skeleton, eliminate the rest.

use super::arena::Arena;
use super::assemble::assemble;
use super::blocks::{Active, BoxFactors, Boxes, FactorBox, StoredBlocks, Totals};
use super::eliminate::{Elimination, Obstacle, Partition, determinant};
use super::near::Vicinity;
use super::nodes::NodeList;
use super::sample::{Sampler, Weighted};
use super::tuning::Tuning;
use super::{FactorError, FactorOptions};
use crate::Scalar;
use crate::dense::{self, Buffer, MatRef, interpolate};
use crate::kernel::Kernel;

/// Buffers that one task reuses from box to box.
pub(super) struct Scratch<T> {
    /// The samples, and once they are spent, the diagonal block.
    block: Buffer<T>,
    work: [Buffer<T>; 2],
    interpolation: dense::Scratch<T>,
}

impl<T: Scalar> Default for Scratch<T> {
    fn default() -> Self {
        Self { block: Buffer::default(), work: Default::default(), interpolation: dense::Scratch::default() }
    }
}

/// All that a box may read. Only what is near it affects its result.
pub(super) struct Skeletonizer<'a, T: Scalar, const D: usize, K: Kernel<T, D>> {
    pub kernel: &'a K,
    pub nodes: &'a NodeList<K::Node>,
    pub boxes: &'a Boxes<T, D>,
    pub arena: &'a Arena,
    pub options: &'a FactorOptions<D>,
    pub tuning: &'a Tuning,
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Skeletonizer<'_, T, D, K> {
    pub fn factor(
        &self,
        tree_box: &FactorBox<T, D>,
        scratch: &mut Scratch<T>,
    ) -> Result<BoxFactors<T, D>, FactorError> {
        let active = active_indices(tree_box);
        let (count, is_root) = (active.len(), self.boxes.is_root(tree_box));
        let (mut own, mut finder) = (Weighted::with_capacity(count), self.nodes.finder());
        active.iter().for_each(|index| own.push(finder.node(index.member.key), index.mass));
        let mut position = |place: usize| finder.position(active[place].member.key);
        if let Some(place) = self.repeated(&own.nodes[..tree_box.members.len()]) {
            return Err(FactorError::Singular { node: position(place) });
        }

        let vicinity = if is_root { None } else { self.vicinity_if_worthwhile(tree_box, &active) };
        let unchanged_order: Vec<u32>;
        let partition = match &vicinity {
            Some(vicinity) => self
                .choose_skeleton(
                    tree_box,
                    &own,
                    vicinity,
                    &mut scratch.block,
                    &mut scratch.work,
                    &mut scratch.interpolation,
                )
                .ok_or_else(|| FactorError::Entry { node: position(0) })?,
            None => {
                unchanged_order = (0..count as u32).collect();
                let kept = if is_root { 0 } else { count };
                Partition {
                    order: &unchanged_order,
                    interpolation: MatRef::from_columns(&[], kept, count - kept),
                }
            }
        };

        let parallelism = self.options.parallelism;
        let mut block = scratch.block.matrix(count, count);
        assemble(self.kernel, tree_box, &own, block.reborrow(), &mut scratch.work[0], parallelism);
        let is_symmetric = self.kernel.is_symmetric();
        let elimination =
            Elimination { diagonal_block: block.as_ref(), is_symmetric, arena: self.arena, parallelism };
        match elimination.run(&partition, is_root, &mut scratch.work[0])? {
            Ok(blocks) => Ok(finished(tree_box, &active, blocks, vicinity)),
            Err(Obstacle::SmallPivots(places)) => Err(FactorError::Singular { node: position(places[0]) }),
            Err(Obstacle::NotFinite) => Err(FactorError::Entry { node: position(0) }),
        }
    }

    /// The place of a member whose row is exactly that of an earlier one. Compression would perturb the two
    /// rows apart, and so hide that the matrix is singular.
    fn repeated(&self, members: &[&K::Node]) -> Option<usize> {
        let is_unshifted = |&place: &usize| self.kernel.diagonal_shift(members[place]).is_zero();
        (0..members.len()).filter(is_unshifted).find(|&place| members[..place].contains(&members[place]))
    }

    /// A box that is hardly more than one child would find that child's skeleton again, at full price.
    fn vicinity_if_worthwhile(
        &self,
        tree_box: &FactorBox<T, D>,
        active: &[Active<D>],
    ) -> Option<Vicinity<D>> {
        let largest_child = tree_box.children.iter().map(|child| BoxFactors::of(child).skeleton.len()).max();
        let is_worthwhile = active.len() as f64 > self.tuning.least_gain * largest_child.unwrap_or(0) as f64;
        is_worthwhile.then(|| Vicinity::around(active, self.tuning))?
    }

    /// The interpolative decomposition against near indices and proxies. `None` if an entry is not finite.
    fn choose_skeleton<'s>(
        &self,
        tree_box: &FactorBox<T, D>,
        own: &Weighted<K::Node>,
        vicinity: &Vicinity<D>,
        samples: &mut Buffer<T>,
        work: &mut [Buffer<T>; 2],
        scratch: &'s mut dense::Scratch<T>,
    ) -> Option<Partition<'s, T>> {
        let FactorOptions { tolerance, parallelism, .. } = *self.options;
        let mut proxies = Vec::with_capacity(own.len() + 64);
        self.kernel.proxies(&vicinity.neighbourhood(tolerance.max(T::EPSILON)), &mut proxies);
        let (mut others, mut finder) =
            (Weighted::with_capacity(4 * own.len() + proxies.len()), self.nodes.finder());
        vicinity.visit_near(self.boxes, tree_box, |key, mass| others.push(finder.node(key), mass));
        proxies.iter().for_each(|proxy| others.push(proxy, 1.0));

        let sampler = Sampler { kernel: self.kernel, own, others: &others, tuning: self.tuning, parallelism };
        let (samples, size) = sampler.sample(samples, work);
        let relative = tolerance * self.kernel.error_scale(size) / size;
        size.is_finite().then(|| {
            // Below a few roundings the decomposition would interpolate noise, and compress nothing.
            let found = interpolate(samples, relative.max(4.0 * T::EPSILON).min(1.0), scratch, parallelism);
            Partition { order: found.order, interpolation: found.matrix }
        })
    }
}

/// B: the box's own members, and then each child's skeleton.
fn active_indices<T, const D: usize>(tree_box: &FactorBox<T, D>) -> Vec<Active<D>> {
    let skeletons = || tree_box.children.iter().map(|child| &BoxFactors::of(child).skeleton);
    let mut active = Vec::with_capacity(
        tree_box.members.len() + skeletons().map(|skeleton| skeleton.len()).sum::<usize>(),
    );
    active.extend(tree_box.members.iter().map(|&member| Active { member, mass: 1.0 }));
    skeletons().for_each(|skeleton| active.extend_from_slice(skeleton));
    active
}

fn finished<T: Scalar, const D: usize>(
    tree_box: &FactorBox<T, D>,
    active: &[Active<D>],
    blocks: StoredBlocks,
    vicinity: Option<Vicinity<D>>,
) -> BoxFactors<T, D> {
    let view = blocks.view::<T>();
    let grown = |(&place, growth): (&u32, &T)| {
        let Active { member, mass } = active[place as usize];
        Active { member, mass: mass * growth.magnitude() }
    };
    let skeleton: Box<[_]> = view.order.iter().zip(view.growth.column(0)).map(grown).collect();
    let own_bytes = blocks.slot.bytes().len()
        + size_of_val(&*skeleton)
        + size_of_val(&*tree_box.members)
        + size_of_val(tree_box);
    let mut totals =
        Totals { boxes: 1, bytes: own_bytes, path_indices: active.len(), determinant: determinant(&view) };
    for child in tree_box.children.iter().map(|child| BoxFactors::of(child).totals) {
        totals.boxes += child.boxes;
        totals.bytes += child.bytes;
        totals.path_indices = totals.path_indices.max(active.len() + child.path_indices);
        totals.determinant = totals.determinant.times(child.determinant);
    }
    let keys = || tree_box.members.iter().map(|member| member.key);
    let first_key = keys().next().filter(|&first| keys().eq(first..first + tree_box.members.len() as u64));
    BoxFactors { blocks, skeleton, vicinity, first_key, totals }
}
