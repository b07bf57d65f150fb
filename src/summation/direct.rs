//! Sources in packs of eight, and sums over every pair.

use super::kernel::{SumKernel, TargetOffset};
use crate::simd::Lanes;
use nalgebra::Point;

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
    add_terms(kernel, targets, &[&sources], &mut fields);
    fields
}

/// Adds to the `fields` at `points` the direct sum of `terms`, each of which is some packed sources.
pub(super) fn add_terms<const D: usize>(
    kernel: &dyn SumKernel<D>,
    points: &[Point<f64, D>],
    terms: &[&[Lanes]],
    fields: &mut [f64],
) {
    let mut totals = vec![Lanes::default(); if terms.is_empty() { 0 } else { fields.len() }];
    let targets = Vec::from_iter(
        (0..points.len()).map(|target| TargetOffset { target, offset: points[target].coords }),
    );
    terms.iter().for_each(|sources| kernel.add_fields(sources, &targets, &mut totals));
    fields.iter_mut().zip(&totals).for_each(|(field, total)| *field += total.sum());
}
