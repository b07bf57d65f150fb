//! What a factored box keeps, and how it lies in its slot.

use super::arena::{Arena, Slot};
use super::vicinity::Vicinity;
use super::{FactorError, LogDeterminant};
use crate::Scalar;
use crate::dense::{Lu, MatMut, MatRef};
use crate::memory::Charge;
use crate::tree::{Hierarchy, Member, TreeBox};
use nalgebra::Complex;

pub(super) type Boxes<const D: usize> = Hierarchy<D, BoxFactors<D>>;
pub(super) type FactorBox<const D: usize> = TreeBox<D, BoxFactors<D>>;

/// An index that has not been eliminated yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Active<const D: usize> {
    pub member: Member<D>,
    /// 1 for a node on its own. A skeleton index gains the mass of the indices that it stands for.
    pub mass: f64,
}

/// It does not name the scalar, so that the code of the tree is compiled once for all four.
pub(super) struct BoxFactors<const D: usize> {
    pub blocks: StoredBlocks,
    /// S, in the order of the blocks' rows.
    pub skeleton: Box<[Active<D>]>,
    pub _skeleton_charge: Charge,
    /// The size of its skeleton if it was compressed, and otherwise the largest of its children's ranks.
    pub rank: usize,
    /// What the box was compressed against. `None` if it was not, and so depends on no neighbour.
    pub vicinity: Option<Vicinity<D>>,
    /// The key of the first member, if the others follow it without a gap. A solve then reads none of them.
    pub first_key: Option<u64>,
    pub totals: Totals,
}

impl<const D: usize> BoxFactors<D> {
    /// Boxes are factored from the deepest up, and read only by shallower ones or once all are done.
    pub fn of(finished: &FactorBox<D>) -> &Self {
        finished.result.get().expect("a box is factored before it is read")
    }
}

/// Figures for a box with all of its descendants, so that an update keeps them current at no cost.
#[derive(Clone, Copy)]
pub(super) struct Totals {
    pub boxes: usize,
    pub bytes: usize,
    /// The largest sum of active indices along a path down to a leaf, which sizes a solve's scratch.
    pub path_indices: usize,
    /// Widened from the scalar of the blocks.
    pub determinant: LogDeterminant<Complex<f64>>,
}

/// The place of a block in [`Shape::dimensions`]. The growth, which comes first, is never asked for by place.
#[derive(Clone, Copy)]
pub(super) enum Block {
    UpperCoupling = 1,
    Interpolation,
    Pivot,
    LowerCoupling,
    Schur,
}

/// The sizes of a box's blocks.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// |S|.
    pub skeleton: usize,
    /// |R|.
    pub redundant: usize,
    /// X_SR is then (X_RR E)^T, and is not kept.
    pub is_symmetric: bool,
    /// Nothing was eliminated. X_SS is then K_BB, and is not kept either: the parent assembles it.
    pub is_passed_up: bool,
}

impl Shape {
    pub fn active(&self) -> usize {
        self.skeleton + self.redundant
    }

    fn indices(&self) -> usize {
        self.active() + self.redundant
    }

    /// The rows and columns of each block, in the order of the slot. Each pass of a solve reads a run of them.
    fn dimensions(&self) -> [(usize, usize); 6] {
        let Self { skeleton: s, redundant: r, is_symmetric, is_passed_up } = *self;
        let unless = |is_left_out: bool, columns: usize| (s, if is_left_out { 0 } else { columns });
        [(s, 1), (r, s), (s, r), (r, r), unless(is_symmetric, r), unless(is_passed_up, s)]
    }

    /// The bytes that the indices and the first so many `blocks` take.
    #[inline]
    fn offset<T: Scalar>(&self, blocks: usize) -> usize {
        Slot::size_for::<T>(
            self.indices(),
            self.dimensions()[..blocks].iter().map(|(rows, cols)| rows * cols).sum(),
        )
    }
}

/// A box's blocks, for indices scaled by their masses. `I` is a list of indices and `M` a matrix view.
pub(super) struct Blocks<I, M> {
    /// The active indices, S first and then R.
    pub order: I,
    pub pivots: I,
    /// One column: the factor by which each skeleton index's mass grew.
    pub growth: M,
    /// T, which interpolates R from S.
    pub interpolation: M,
    /// The LU factors of X_RR.
    pub pivot_block: M,
    /// X_SR.
    pub lower_coupling: M,
    /// E = X_RR^-1 X_RS.
    pub upper_coupling: M,
    /// X_SS, scaled by the grown masses. The parent's elimination reads it; solves do not.
    pub schur: M,
}

impl<I, M> Blocks<I, M> {
    fn new((order, pivots): (I, I), matrices: [M; 6]) -> Self {
        let [growth, upper_coupling, interpolation, pivot_block, lower_coupling, schur] = matrices;
        Self { order, pivots, growth, interpolation, pivot_block, lower_coupling, upper_coupling, schur }
    }
}

impl<'a, T: Scalar> Blocks<&'a [u32], MatRef<'a, T>> {
    pub fn pivot_lu(&self) -> Lu<'a, T> {
        Lu::new(self.pivot_block, self.pivots)
    }
}

pub(super) struct StoredBlocks {
    pub shape: Shape,
    pub slot: Slot,
}

impl StoredBlocks {
    pub fn allocate<T: Scalar>(arena: &Arena, shape: Shape) -> Result<Self, FactorError> {
        Ok(Self { shape, slot: arena.slot(shape.offset::<T>(shape.dimensions().len()))? })
    }

    pub fn view<T: Scalar>(&self) -> Blocks<&[u32], MatRef<'_, T>> {
        let (indices, mut scalars) = self.slot.split(self.shape.indices());
        let next = |(rows, cols)| {
            MatRef::from_columns(scalars.split_off(..rows * cols).unwrap_or_default(), rows, cols)
        };
        Blocks::new(indices.split_at(self.shape.active()), self.shape.dimensions().map(next))
    }

    /// The part of the slot from the block `first` to the end of `last`.
    #[inline]
    pub fn bytes_of<T: Scalar>(&self, first: Block, last: Block) -> &[u8] {
        &self.slot.bytes()[self.shape.offset::<T>(first as usize)..self.shape.offset::<T>(last as usize + 1)]
    }

    pub fn view_mut<T: Scalar>(&mut self) -> Blocks<&mut [u32], MatMut<'_, T>> {
        let (indices, mut scalars) = self.slot.split_mut(self.shape.indices());
        let next = |(rows, cols)| {
            MatMut::from_columns(scalars.split_off_mut(..rows * cols).unwrap_or_default(), rows, cols)
        };
        Blocks::new(indices.split_at_mut(self.shape.active()), self.shape.dimensions().map(next))
    }
}
