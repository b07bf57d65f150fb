//! Long passes over a list, in pieces that are each a task.

use crate::Parallelism;
use std::ops::Range;

/// The entries of one piece. It does not depend on the threads.
pub(crate) const PIECE: usize = 1024;

impl Parallelism {
    /// The result of `work` on each piece of a list of so many entries, in their order.
    pub(crate) fn by_pieces<R: Send>(
        self,
        count: usize,
        work: &(dyn Fn(Range<usize>) -> R + Sync),
    ) -> Vec<R> {
        self.when(count > PIECE).map((0..count).step_by(PIECE), |first| work(first..count.min(first + PIECE)))
    }

    /// The sum of so many terms.
    pub(crate) fn sum(self, count: usize, term: &(dyn Fn(usize) -> f64 + Sync)) -> f64 {
        self.by_pieces(count, &|range| range.map(term).sum::<f64>()).into_iter().sum()
    }

    /// A list of so many entries, of which `fill` appends those in some range. Each task is the first to touch its pages.
    pub(crate) fn tabulate<T: Send>(
        self,
        count: usize,
        fill: &(dyn Fn(Range<usize>, &mut Vec<T>) + Sync),
    ) -> Vec<T> {
        let piece = |range: Range<usize>| {
            let mut entries = Vec::with_capacity(range.len());
            fill(range.clone(), &mut entries);
            assert_eq!(entries.len(), range.len(), "each place has one entry");
            entries
        };
        if count <= PIECE {
            return piece(0..count);
        }
        let mut all = Vec::with_capacity(count);
        self.for_each(
            (0..).step_by(PIECE).zip(all.spare_capacity_mut()[..count].chunks_mut(PIECE)),
            |(first, room)| {
                for (entry, place) in piece(first..first + room.len()).into_iter().zip(room) {
                    place.write(entry);
                }
            },
        );
        // SAFETY: each task has filled all its room, or else has panicked and so left this function.
        unsafe { all.set_len(count) };
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_make_up_the_list() {
        for count in [0, 1, PIECE, 2 * PIECE + 1] {
            let words = Parallelism::Rayon
                .tabulate(count, &|range, words| words.extend(range.map(|own| own.to_string())));
            assert_eq!(words, Vec::from_iter((0..count).map(|own| own.to_string())));
            assert_eq!(
                Parallelism::Rayon.by_pieces(count, &Vec::from_iter).concat(),
                Vec::from_iter(0..count)
            );
        }
    }
}
