//! Factoring one box: sample its interactions, choose its skeleton, eliminate the rest.

use super::arena::Arena;
use super::assemble::{assemble, tile_bytes};
use super::blocks::{Active, BoxFactors, Boxes, FactorBox, Shape, StoredBlocks, Totals};
use super::eliminate::{Elimination, Obstacle, Partition, determinant, eliminate_all, eliminate_none};
use super::nodes::NodeList;
use super::sample::{Sampler, Weighted};
use super::scratch::{Footprint, Needs, Scratch};
use super::thinning::thin;
use super::tuning::Tuning;
use super::vicinity::Vicinity;
use super::{FactorError, FactorOptions, LogDeterminant};
use crate::Scalar;
use crate::bounds::Bounds;
use crate::dense::{self, Buffer, MatMut, interpolate};
use crate::kernel::Kernel;
use crate::memory::{Charge, Exhausted};
use nalgebra::Complex;

/// 2^-537, the least norm whose square is not zero. Samples that are smaller still are measured as zero, and
/// dividing by that would allow them any error, however small the rest of the matrix is.
const LEAST_NORM: f64 = f64::from_bits((1023 - 537) << 52);

/// All that a box may read. Only what is near it affects its result.
pub(super) struct Skeletonizer<'a, T: Scalar, const D: usize, K: Kernel<T, D>> {
    pub kernel: &'a K,
    pub nodes: &'a NodeList<K::Node>,
    pub boxes: &'a Boxes<D>,
    pub arena: &'a Arena,
    pub options: &'a FactorOptions<D>,
    pub tuning: &'a Tuning,
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Skeletonizer<'_, T, D, K> {
    pub fn factor(
        &self,
        tree_box: &FactorBox<D>,
        scratch: &mut Scratch<T>,
    ) -> Result<BoxFactors<D>, FactorError> {
        let active = active_indices(tree_box);
        let (count, is_root) = (active.len(), self.boxes.is_root(tree_box));
        let (mut own, mut finder) = (Weighted::with_capacity(count), self.nodes.finder());
        for index in &active {
            own.push(finder.node(index.member.key), index.mass);
        }
        let mut position = |place: usize| finder.position(active[place].member.key);
        if let Some(place) = self.repeated(&own.nodes[..tree_box.members.len()]) {
            return Err(FactorError::Singular { node: position(place) });
        }

        let vicinity = if is_root { None } else { vicinity_if_worthwhile(tree_box, &active, self.tuning) };
        let Scratch { block, work, interpolation, footprint } = scratch;
        let (is_symmetric, arena, parallelism) =
            (self.kernel.is_symmetric(), self.arena, self.options.parallelism);
        let tiles = tile_bytes::<T, D>(tree_box, count);
        footprint.cover(Needs { work: tiles, lists: list_bytes::<D, _>(&own), ..Needs::default() }, arena)?;
        let assemble = |block: MatMut<T>, tiles: &mut Buffer<T>| {
            assemble(self.kernel, tree_box, (&own.nodes, &own.masses), block, tiles, parallelism)
        };
        let eliminated = if let Some(vicinity) = &vicinity {
            let partition = self
                .choose_skeleton(tree_box, &own, vicinity, (block, work, footprint), interpolation)?
                .ok_or_else(|| FactorError::Entry { node: position(0) })?;
            let mut block = block.matrix(count, count);
            assemble(block.reborrow(), &mut work[0]);
            let elimination =
                Elimination { diagonal_block: block.as_ref(), is_symmetric, arena, parallelism };
            elimination.run(&partition, &mut work[0], footprint)?
        } else {
            let skeleton = if is_root { 0 } else { count };
            let shape = Shape { skeleton, redundant: count - skeleton, is_symmetric, is_passed_up: !is_root };
            let mut blocks = StoredBlocks::allocate::<T>(arena, shape)?;
            if is_root {
                eliminate_all(blocks.view_mut(), |block| assemble(block, &mut work[0]), parallelism)
                    .map(|()| blocks)
            } else {
                eliminate_none::<T>(blocks.view_mut());
                Ok(blocks)
            }
        };
        match eliminated {
            Ok(blocks) => {
                let charge = arena.charge(blocks.shape.skeleton * size_of::<Active<D>>())?;
                let (skeleton, determinant) =
                    grown_skeleton_and_determinant::<T, D>(tree_box, &active, &blocks);
                Ok(finished(tree_box, blocks, skeleton, determinant.widened(), vicinity, charge))
            }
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

    /// The interpolative decomposition against near indices and proxies. `None` if an entry is not finite.
    fn choose_skeleton<'s>(
        &self,
        tree_box: &FactorBox<D>,
        own: &Weighted<K::Node>,
        vicinity: &Vicinity<D>,
        (samples, work, footprint): (&mut Buffer<T>, &mut [Buffer<T>; 2], &mut Footprint),
        scratch: &'s mut dense::Scratch<T>,
    ) -> Result<Option<Partition<'s, T>>, Exhausted> {
        let FactorOptions { tolerance, parallelism, .. } = *self.options;
        let mut proxies = Vec::with_capacity(own.len() + 64);
        self.kernel.proxies(&vicinity.neighbourhood(tolerance.max(T::EPSILON)), &mut proxies);
        let (mut others, mut finder) =
            (Weighted::with_capacity(4 * own.len() + proxies.len()), self.nodes.finder());
        vicinity.visit_near(self.boxes, tree_box, |key, mass| others.push(finder.node(key), mass));
        let site = |node: &K::Node| self.kernel.site(node);
        if own.nodes.iter().any(|node| site(node).is_typical) {
            let bounds = Bounds::around(own.nodes.iter().map(|node| site(node).position));
            thin(&mut others, &site, &bounds, self.tuning.thinning * own.len() as f64);
        }
        for proxy in &proxies {
            others.push(proxy, 1.0);
        }

        let Self { kernel, tuning, arena, .. } = *self;
        let sampler = Sampler { kernel, own, others: &others, tuning, arena, parallelism };
        let (rows, columns) = (own.len(), sampler.columns());
        let needs = Needs {
            block: Buffer::<T>::bytes_for(rows, columns.max(rows)),
            work: sampler.work_bytes(),
            interpolation: dense::Scratch::<T>::bytes_for(rows, columns),
            lists: list_bytes::<D, _>(own) + others.bytes() + size_of_val(&*proxies),
        };
        footprint.cover(needs, arena)?;
        let (samples, size) = sampler.sample(samples, work)?;
        let relative = tolerance * self.kernel.error_scale(size) / size.max(LEAST_NORM);
        Ok(size.is_finite().then(|| {
            // Below a few roundings the decomposition would interpolate noise, and compress nothing.
            let found = interpolate(samples, relative.max(4.0 * T::EPSILON).min(1.0), scratch, parallelism);
            Partition { order: found.order, interpolation: found.matrix }
        }))
    }
}

/// `None` if the box is to be passed up whole. With hardly more indices than one child's skeleton, it would
/// only find that skeleton again, at full price.
fn vicinity_if_worthwhile<const D: usize>(
    tree_box: &FactorBox<D>,
    active: &[Active<D>],
    tuning: &Tuning,
) -> Option<Vicinity<D>> {
    let is_worthwhile = active.len() as f64 > tuning.least_gain * largest_child_rank(tree_box) as f64;
    is_worthwhile.then(|| Vicinity::around(active.iter().map(|index| &index.member.ball), tuning))?
}

/// The bytes of `own`, and of the active indices that it was made from.
fn list_bytes<const D: usize, N>(own: &Weighted<N>) -> usize {
    own.bytes() + own.len() * size_of::<Active<D>>()
}

/// B: the box's own members, and then each child's skeleton.
fn active_indices<const D: usize>(tree_box: &FactorBox<D>) -> Vec<Active<D>> {
    let skeletons = || tree_box.children.iter().map(|child| &BoxFactors::of(child).skeleton);
    let mut active = Vec::with_capacity(
        tree_box.members.len() + skeletons().map(|skeleton| skeleton.len()).sum::<usize>(),
    );
    active.extend(tree_box.members.iter().map(|&member| Active { member, mass: 1.0 }));
    skeletons().for_each(|skeleton| active.extend_from_slice(skeleton));
    active
}

fn largest_child_rank<const D: usize>(tree_box: &FactorBox<D>) -> usize {
    tree_box.children.iter().map(|child| BoxFactors::of(child).rank).max().unwrap_or(0)
}

/// The skeleton of a box with its grown masses, and the determinant of its subtree.
fn grown_skeleton_and_determinant<T: Scalar, const D: usize>(
    tree_box: &FactorBox<D>,
    active: &[Active<D>],
    blocks: &StoredBlocks,
) -> (Vec<Active<D>>, LogDeterminant<T>) {
    let view = blocks.view::<T>();
    let mut skeleton = Vec::with_capacity(blocks.shape.skeleton);
    for (&place, growth) in view.order.iter().zip(view.growth.column(0)) {
        let Active { member, mass } = active[place as usize];
        skeleton.push(Active { member, mass: mass * growth.magnitude() });
    }
    let mut product = determinant(&view);
    for child in &tree_box.children {
        product = product.times(LogDeterminant::narrowed(BoxFactors::of(child).totals.determinant));
    }
    (skeleton, product)
}

/// What a box keeps, with the totals of its subtree.
fn finished<const D: usize>(
    tree_box: &FactorBox<D>,
    blocks: StoredBlocks,
    skeleton: Vec<Active<D>>,
    determinant: LogDeterminant<Complex<f64>>,
    vicinity: Option<Vicinity<D>>,
    skeleton_charge: Charge,
) -> BoxFactors<D> {
    let (active, skeleton) = (blocks.shape.active(), skeleton.into_boxed_slice());
    let own_bytes = blocks.slot.bytes().len()
        + size_of_val(&*skeleton)
        + size_of_val(&*tree_box.members)
        + size_of_val(tree_box);
    let mut totals = Totals { boxes: 1, bytes: own_bytes, path_indices: active, determinant };
    for child in tree_box.children.iter().map(|child| BoxFactors::of(child).totals) {
        totals.boxes += child.boxes;
        totals.bytes += child.bytes;
        totals.path_indices = totals.path_indices.max(active + child.path_indices);
    }
    let keys = || tree_box.members.iter().map(|member| member.key);
    let first_key = keys().next().filter(|&first| keys().eq(first..first + tree_box.members.len() as u64));
    let rank = if vicinity.is_some() { skeleton.len() } else { largest_child_rank(tree_box) };
    BoxFactors { rank, blocks, skeleton, _skeleton_charge: skeleton_charge, vicinity, first_key, totals }
}
