//! What a sum needs to know of its kernel, and the loop over pairs that every kernel shares.

#![allow(
    clippy::needless_range_loop,
    reason = "plain loops over arrays are sure to be unrolled, and then vectorised"
)]

use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use nalgebra::SVector;
use std::slice::ChunksExact;

/// The most reals that a field may have.
const LONGEST_FIELD: usize = 13;

/// Packs of sources that are swept together: as many as stay in the first-level cache.
const TILE: usize = 16;

/// Pairs of a point and a pack that pass through the stages of a kernel together.
pub(crate) const BATCH: usize = 2 * TILE;

/// One real for each of those pairs.
pub(crate) type Batch = [Lanes; BATCH];

/// The field of point sources, a block of pairs at a time. A sum is compiled once, whatever its kernel.
///
/// The field must be linear in the source, and solve an elliptic equation away from it. A double layer fits by taking the product of
/// normal and density as its strength, and a complex number counts as two reals.
pub(crate) trait SumKernel<const D: usize>: Sync {
    /// The number of reals in a source's strength, and in a target's field.
    fn lengths(&self) -> [usize; 2];

    fn family(&self) -> Family;

    /// Adds the field of the [packed](super::pack) `sources` to the `totals` of each of `targets`, as [`add_pairs`] does.
    fn add_fields(&self, sources: &[Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]);

    /// Likewise for sources of its family, whose strengths are arbitrary and may be changed. The reals of such fields must span
    /// those of its own.
    fn add_samples(&self, sources: &mut [Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]) {
        self.add_fields(sources, targets, totals);
    }
}

/// What kernels with the same [samples](SumKernel::add_samples) have in common, and are known by. They share their skeletons.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Family {
    /// The number of reals in the strength of a sample, and in its field.
    pub(crate) lengths: [usize; 2],
    /// How fast that oscillates, in radians for each unit of length.
    pub(crate) wavenumber: f64,
}

/// A target's index among the totals, and its offset from the origin of the sources.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TargetOffset<const D: usize> {
    pub(crate) target: usize,
    pub(crate) offset: SVector<f64, D>,
}

/// A fixed number of reals. Their meaning is the kernel's: a sum only scales and adds them.
pub(crate) trait Tuple: Copy {
    const LEN: usize;

    fn from_fn(entry: impl Fn(usize) -> f64) -> Self;

    fn at(&self, index: usize) -> f64;
}

impl<const N: usize> Tuple for [f64; N] {
    const LEN: usize = N;

    #[inline(always)]
    fn from_fn(entry: impl Fn(usize) -> f64) -> Self {
        let mut reals = [0.0; N];
        for index in 0..N {
            reals[index] = entry(index);
        }
        reals
    }

    #[inline(always)]
    fn at(&self, index: usize) -> f64 {
        self[index]
    }
}

/// Adds to the `totals` of each of `targets` the `field` of each of `sources` that does not reach it. Each lane of a
/// total has the sum over that lane of the packs.
///
/// `field` takes target minus source, and the strength. It may give NaN at a zero offset. Mark it and
/// all that it calls `#[inline(always)]`, so that the compiler can vectorise the loop over the lanes.
#[inline]
pub(crate) fn add_pairs<S: Tuple, F: Tuple, const D: usize>(
    pairs: (&[Lanes], &[TargetOffset<D>], &mut [Lanes]),
    field: impl Fn([f64; D], &S) -> F + Copy,
) {
    add_staged_pairs(
        pairs,
        |_, _, _| (),
        #[inline(always)]
        move |offset, _, strength| field(offset, strength),
    );
}

/// [`add_pairs`] for a `field` that also takes one real of each pair from an earlier `stage`. That is given some
/// targets and packs, and writes a real for each source at the first target, then at the second, and so on.
#[inline(never)]
pub(crate) fn add_staged_pairs<S: Tuple, F: Tuple, const D: usize>(
    (sources, targets, totals): (&[Lanes], &[TargetOffset<D>], &mut [Lanes]),
    stage: impl Fn(&[TargetOffset<D>], ChunksExact<Lanes>, &mut Batch),
    field: impl Fn([f64; D], f64, &S) -> F + Copy,
) {
    dispatch(
        #[inline(always)]
        move || {
            // A local copy is known not to change, so what it holds stays in registers.
            let (field, stride) = (field, D + 1 + S::LEN);
            let (mut batch, mut terms) = ([Lanes::splat(0.0); BATCH], [Lanes::splat(0.0); LONGEST_FIELD]);
            for tile in sources.chunks(TILE * stride) {
                let packs = tile.chunks_exact(stride);
                for targets in targets.chunks(BATCH / packs.len()) {
                    stage(targets, packs.clone(), &mut batch);
                    for (place, &TargetOffset { target, offset }) in targets.iter().enumerate() {
                        let position: [f64; D] = offset.into();
                        let total = &mut totals[target * F::LEN..][..F::LEN];
                        for (pack, staged) in packs.clone().zip(&batch[place * packs.len()..]) {
                            write_terms((position, pack, staged), field, &mut terms);
                            for index in 0..F::LEN {
                                total[index] += terms[index];
                            }
                            keep_lanes_whole();
                        }
                    }
                }
            }
        },
    );
}

/// Writes the `field` at `position` of each source in a `pack`, or zero if it reaches that far.
#[inline(always)]
fn write_terms<S: Tuple, F: Tuple, const D: usize>(
    (position, pack, staged): ([f64; D], &[Lanes], &Lanes),
    field: impl Fn([f64; D], f64, &S) -> F,
    terms: &mut [Lanes; LONGEST_FIELD],
) {
    for lane in 0..Lanes::WIDTH {
        // Adding to minus zero costs nothing.
        let (mut offset, mut square) = (position, -0.0);
        for axis in 0..D {
            offset[axis] -= pack[axis].0[lane];
            square += offset[axis] * offset[axis];
        }
        let strength = S::from_fn(
            #[inline(always)]
            |index| pack[D + 1 + index].0[lane],
        );
        // A mask, unlike a branch, leaves the loop one block.
        let mask = u64::from(square > pack[D].0[lane]).wrapping_neg();
        let term = field(offset, staged.0[lane], &strength);
        for index in 0..F::LEN {
            terms[index].0[lane] = f64::from_bits(term.at(index).to_bits() & mask);
        }
    }
}
