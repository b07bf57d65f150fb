//! Sums over every pair, eight targets at a time.

use super::grid::gather;
use super::kernel::{PointKernel, Tuple, add_lanes, broadcast};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use nalgebra::{Point, SVector};

#[derive(Clone, Copy)]
pub(super) struct Source<const D: usize, S> {
    pub(super) position: Point<f64, D>,
    pub(super) reach_squared: f64,
    pub(super) strength: S,
}

/// Some sources, as seen from some targets: the offset is (target - `target_shift`) - (source - `source_shift`).
///
/// Grid points are kept relative to their centre, since rounding them to absolute positions would spoil
/// a cluster that is small beside its distance from the origin.
pub(super) struct Term<'a, const D: usize, S> {
    pub(super) sources: &'a [Source<D, S>],
    pub(super) target_shift: SVector<f64, D>,
    pub(super) source_shift: SVector<f64, D>,
}

/// The field of `sources` at each of `targets`, without any source that coincides with it.
/// For a few targets this is quicker than sorting the sources.
pub(crate) fn sum_directly<const D: usize, K: PointKernel<D>>(
    kernel: &K,
    sources: impl Iterator<Item = (Point<f64, D>, K::Source<f64>)>,
    targets: &[Point<f64, D>],
) -> Vec<K::Field<f64>> {
    let source = |(position, strength)| Source { position, reach_squared: 0.0, strength };
    let (sources, shift) = (Vec::from_iter(sources.map(source)), SVector::zeros());
    let mut fields = vec![Tuple::zero(); targets.len()];
    let term = Term { sources: &sources, target_shift: shift, source_shift: shift };
    add_fields(kernel, targets, &[term], &mut fields);
    fields
}

/// Adds the direct sum of `terms` to the `fields` at `points`.
#[inline(never)]
pub(super) fn add_fields<const D: usize, K: PointKernel<D>>(
    kernel: &K,
    points: &[Point<f64, D>],
    terms: &[Term<D, K::Source<f64>>],
    fields: &mut [K::Field<f64>],
) {
    let batches = points.chunks(Lanes::WIDTH);
    let mut shifted = Vec::with_capacity(batches.len());
    let mut totals = vec![K::Field::<Lanes>::zero(); batches.len()];
    for term in terms {
        shifted.clear();
        shifted.extend(
            batches.clone().map(|batch| gather(batch.len(), |lane| batch[lane].coords - term.target_shift)),
        );
        dispatch(
            #[inline(always)]
            || {
                // With the sources outermost the totals stay in memory, which the vectoriser relies on.
                for source in term.sources {
                    let position = source.position - term.source_shift;
                    for (&points, total) in shifted.iter().zip(&mut totals) {
                        add_field(kernel, points, position, *source, total);
                        keep_lanes_whole();
                    }
                }
            },
        );
    }
    for (fields, total) in fields.chunks_mut(Lanes::WIDTH).zip(&totals) {
        add_lanes(fields, total);
    }
}

#[inline(always)]
fn add_field<const D: usize, K: PointKernel<D>>(
    kernel: &K,
    mut offset: [Lanes; D],
    position: Point<f64, D>,
    source: Source<D, K::Source<f64>>,
    total: &mut K::Field<Lanes>,
) {
    let mut squared = Lanes::default();
    for (axis, offset) in offset.iter_mut().enumerate() {
        *offset -= position[axis];
        squared += *offset * *offset;
    }
    let is_far = squared.greater_than(source.reach_squared);
    let field = kernel.field(offset, &broadcast(&source.strength));
    for index in 0..K::Field::<Lanes>::LEN {
        *total.at_mut(index) += is_far.select(field.at(index), 0.0);
    }
}
