//! Several sets of strengths at the same points, summed in one pass.
//!
//! They share the trees and the skeletons. Where it pays they share each value of the kernel too: the field of a unit of each
//! real of a strength is found once, and every set takes its own combination of those.

use super::cloud::Cloud;
use super::kernel::{Family, SumKernel, TargetOffset};
use crate::Parallelism;
use crate::simd::{Lanes, dispatch, keep_lanes_whole};

/// Values of the kernel are shared among at least so many sets for each real of a strength, and only if a pair of points has
/// no more entries than the second. Otherwise combining them costs more than the kernel does.
const SETS_PER_UNIT: usize = 3;
const MOST_ENTRIES: usize = 9;

/// The packs and the targets whose entries are held at once, and the sets that are combined together.
const PACKS: usize = 8;
const TARGETS: usize = 32;
const SETS: usize = 4;

/// A kernel whose strength is `count` of another's in turn, and likewise its field.
pub(crate) struct Stacked<'a, const D: usize> {
    pub(crate) kernel: &'a dyn SumKernel<D>,
    pub(crate) count: usize,
}

impl<const D: usize> Cloud<D> {
    /// The [`sum`](Self::sum) of each of several sets of `strengths`.
    pub(crate) fn sum_each(
        &self,
        kernel: &dyn SumKernel<D>,
        strengths: Vec<Vec<f64>>,
        targets: &Self,
        (tolerance, parallelism): (f64, Parallelism),
    ) -> Vec<Vec<f64>> {
        let ([length, reals], count) = (kernel.lengths(), strengths.len());
        let fields =
            self.sum(&Stacked { kernel, count }, &stack(strengths, length), targets, tolerance, parallelism);
        unstack(fields, count, reals)
    }
}

/// The first `length` reals of each of `sets` in turn, then the next, and so on.
fn stack(mut sets: Vec<Vec<f64>>, length: usize) -> Vec<f64> {
    if sets.len() == 1 {
        return sets.remove(0);
    }
    let mut stacked = Vec::with_capacity(sets.len() * sets[0].len());
    for start in (0..sets[0].len()).step_by(length) {
        sets.iter().for_each(|set| stacked.extend_from_slice(&set[start..start + length]));
    }
    stacked
}

/// The `count` sets that take turns in `stacked`, with `length` reals each time.
pub(crate) fn unstack(stacked: Vec<f64>, count: usize, length: usize) -> Vec<Vec<f64>> {
    if count == 1 {
        return vec![stacked];
    }
    let mut sets = vec![Vec::new(); count];
    sets.iter_mut().for_each(|set| set.reserve_exact(stacked.len() / count));
    for (index, reals) in stacked.chunks_exact(length).enumerate() {
        sets[index % count].extend_from_slice(reals);
    }
    sets
}

impl<const D: usize> SumKernel<D> for Stacked<'_, D> {
    fn lengths(&self) -> [usize; 2] {
        self.kernel.lengths().map(|length| length * self.count)
    }

    fn family(&self) -> Family {
        self.kernel.family()
    }

    fn add_samples(&self, sources: &mut [Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]) {
        self.kernel.add_samples(sources, targets, totals);
    }

    fn add_fields(&self, sources: &[Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]) {
        if self.count == 1 {
            return self.kernel.add_fields(sources, targets, totals);
        }
        let [length, reals] = self.kernel.lengths();
        for sources in sources.chunks(PACKS * self.stride()) {
            let is_used = |unit: &usize| {
                let mut packs = sources.chunks_exact(self.stride());
                packs.any(|pack| {
                    pack[D + 1 + unit..].iter().step_by(length).any(|own| *own != Lanes::default())
                })
            };
            let units = Vec::from_iter((0..length).filter(is_used));
            if self.count < SETS_PER_UNIT * units.len() || units.len() * reals > MOST_ENTRIES {
                self.add_apart(sources, targets, totals);
            } else {
                self.add_together((sources, &units), targets, totals);
            }
        }
    }
}

impl<const D: usize> Stacked<'_, D> {
    fn stride(&self) -> usize {
        D + 1 + self.lengths()[0]
    }

    /// Evaluates the kernel for each set.
    fn add_apart(&self, sources: &[Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]) {
        let ([length, _], mut own, mut places) = (self.kernel.lengths(), Vec::new(), targets.to_vec());
        for set in 0..self.count {
            own.clear();
            for pack in sources.chunks_exact(self.stride()) {
                own.extend_from_slice(&pack[..=D]);
                own.extend_from_slice(&pack[D + 1 + set * length..][..length]);
            }
            places
                .iter_mut()
                .zip(targets)
                .for_each(|(place, at)| place.target = at.target * self.count + set);
            self.kernel.add_fields(&own, &places, totals);
        }
    }

    /// Evaluates it once for each of these `units`, which are the reals of a strength that are not zero in all sets.
    fn add_together(
        &self,
        (sources, units): (&[Lanes], &[usize]),
        targets: &[TargetOffset<D>],
        totals: &mut [Lanes],
    ) {
        let ([length, reals], packs) = (self.kernel.lengths(), sources.chunks_exact(self.stride()));
        let depth = packs.len() * units.len();
        // For some sets at a time, their strengths in each pack and unit.
        let mut strengths = Vec::with_capacity(self.count.div_ceil(SETS) * depth);
        for first in (0..self.count).step_by(SETS) {
            for pack in packs.clone() {
                let strength = |set: usize, unit: usize| {
                    pack.get(D + 1 + set * length + unit).copied().unwrap_or_default()
                };
                strengths
                    .extend(units.iter().map(|&unit| std::array::from_fn(|set| strength(first + set, unit))));
            }
        }
        let (mut source, mut entries, mut places) =
            (vec![Lanes::default(); D + 1 + length], Vec::new(), Vec::new());
        for targets in targets.chunks(TARGETS).filter(|_| depth > 0) {
            places.clear();
            places.extend(targets.iter().enumerate().map(|(target, at)| TargetOffset { target, ..*at }));
            entries.clear();
            entries.resize(depth * targets.len() * reals, Lanes::default());
            for (index, entries) in entries.chunks_exact_mut(targets.len() * reals).enumerate() {
                let unit = D + 1 + units[index % units.len()];
                source[..=D].copy_from_slice(&sources[index / units.len() * self.stride()..][..=D]);
                source[unit] = Lanes::splat(1.0);
                self.kernel.add_fields(&source, &places, entries);
                source[unit] = Lanes::default();
            }
            for row in 0..targets.len() * reals {
                let totals =
                    &mut totals[targets[row / reals].target * self.count * reals..][..self.count * reals];
                combine(
                    (&entries[row..], targets.len() * reals),
                    (&strengths, depth),
                    (&mut totals[row % reals..], reals),
                );
            }
        }
    }
}

/// Adds to the total of each set the sum of `depth` of its `strengths` times the `entries`. Entries and totals each lie some steps
/// apart.
fn combine(
    (entries, entry_step): (&[Lanes], usize),
    (strengths, depth): (&[[Lanes; SETS]], usize),
    (totals, total_step): (&mut [Lanes], usize),
) {
    dispatch(
        #[inline(always)]
        move || {
            for (strengths, totals) in strengths.chunks_exact(depth).zip(totals.chunks_mut(SETS * total_step))
            {
                let mut sums = [Lanes::splat(0.0); SETS];
                for (index, strengths) in strengths.iter().enumerate() {
                    let entry = entries[index * entry_step];
                    for set in 0..SETS {
                        sums[set] += entry * strengths[set];
                    }
                    keep_lanes_whole();
                }
                for (set, sum) in sums.into_iter().enumerate() {
                    if let Some(total) = totals.get_mut(set * total_step) {
                        *total += sum;
                    }
                    keep_lanes_whole();
                }
            }
        },
    );
}
