//! Sources in packs of eight, and sums over every pair.

use super::kernel::{SumKernel, TargetOffset};
use crate::simd::Lanes;
use nalgebra::{Point, SVector};

/// Appends packs for `count` sources, each of which has a position, a reach and a strength of `length` reals.
///
/// A pack is `D` coordinates, the square of the reach, and the strength. Spare lanes repeat the last source, with no strength.
pub(crate) fn pack<'a, const D: usize>(
    packs: &mut Vec<Lanes>,
    [count, length]: [usize; 2],
    source: impl Fn(usize) -> (Point<f64, D>, f64, &'a [f64]),
) {
    let (start, stride) = (packs.len(), D + 1 + length);
    packs.resize(start + count.div_ceil(Lanes::WIDTH) * stride, Lanes::default());
    for index in 0..count.next_multiple_of(Lanes::WIDTH) {
        let (pack, lane) =
            (&mut packs[start + index / Lanes::WIDTH * stride..][..stride], index % Lanes::WIDTH);
        let (position, reach, strength) = source(index.min(count - 1));
        for axis in 0..D {
            pack[axis].0[lane] = position[axis];
        }
        pack[D].0[lane] = reach * reach;
        if index < count {
            pack[D + 1..].iter_mut().zip(strength).for_each(|(lanes, &real)| lanes.0[lane] = real);
        }
    }
}

/// Some packed sources, whose positions count from `origin`.
///
/// Grid points are kept relative to their centre, since rounding them to absolute positions would spoil
/// a cluster that is small beside its distance from the origin.
pub(super) struct Term<'a, const D: usize> {
    pub(super) sources: &'a [Lanes],
    pub(super) origin: Option<SVector<f64, D>>,
}

/// The field at each of `targets` in turn of sources at `points`, without any that coincides with it.
/// For a few targets this is quicker than sorting the sources.
pub(crate) fn sum_directly<const D: usize>(
    kernel: &dyn SumKernel<D>,
    (points, strengths): (&[Point<f64, D>], &[f64]),
    targets: &[Point<f64, D>],
) -> Vec<f64> {
    let ([length, reals], mut sources) = (kernel.lengths(), Vec::new());
    pack(&mut sources, [points.len(), length], |index| (points[index], 0.0, &strengths[index * length..]));
    let mut fields = vec![0.0; targets.len() * reals];
    add_terms(kernel, (targets, None), &[Term { sources: &sources, origin: None }], &mut fields);
    fields
}

/// Adds the direct sum of `terms` to the `fields` at `points`, which count from any `origin`.
pub(super) fn add_terms<const D: usize>(
    kernel: &dyn SumKernel<D>,
    (points, origin): (&[Point<f64, D>], Option<SVector<f64, D>>),
    terms: &[Term<D>],
    fields: &mut [f64],
) {
    let mut totals = vec![Lanes::default(); fields.len()];
    let (mut targets, mut moved) = (Vec::with_capacity(points.len()), Vec::new());
    for term in terms {
        let shift = term.origin.map_or(SVector::zeros(), |own| origin.map_or(own, |origin| own - origin));
        targets.clear();
        targets.extend(
            (0..points.len()).map(|target| TargetOffset { target, offset: points[target].coords - shift }),
        );
        let Some(origin) = origin.filter(|_| term.origin.is_none()) else {
            kernel.add_fields(term.sources, &targets, &mut totals);
            continue;
        };
        moved.clear();
        moved.extend_from_slice(term.sources);
        for pack in moved.chunks_exact_mut(D + 1 + kernel.lengths()[0]) {
            (0..D).for_each(|axis| pack[axis] -= origin[axis]);
        }
        kernel.add_fields(&moved, &targets, &mut totals);
    }
    fields.iter_mut().zip(&totals).for_each(|(field, total)| *field += total.sum());
}
