//! Where in a journal each case or frame is.

use std::collections::BTreeMap;
use std::ops::Range;

/// Consecutive lines with consecutive numbers. An unbroken run has one, however long it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Stretch {
    pub numbers: Range<usize>,
    pub bytes: Range<u64>,
}

/// Stretches by their first numbers. No two have a number in common.
#[derive(Default)]
pub struct Index(BTreeMap<usize, Stretch>);

impl Index {
    /// Enters the line at `bytes`, unless an earlier one has its `number`.
    pub fn add(&mut self, number: usize, bytes: Range<u64>) {
        match self.0.range_mut(..=number).next_back() {
            Some((_, before)) if before.numbers.contains(&number) => {}
            Some((_, before)) if (before.numbers.end, before.bytes.end) == (number, bytes.start) => {
                (before.numbers.end, before.bytes.end) = (number + 1, bytes.end);
            }
            _ => _ = self.0.insert(number, Stretch { numbers: number..number + 1, bytes }),
        }
    }

    pub fn count(&self) -> usize {
        self.0.values().map(|stretch| stretch.numbers.len()).sum()
    }

    /// The stretches that have any of `numbers`, in order.
    pub fn covering(&self, numbers: Range<usize>) -> impl Iterator<Item = &Stretch> {
        let first = self.0.range(..=numbers.start).next_back().map_or(0, |(&first, _)| first);
        let from_first = self.0.range(first..).map(|(_, stretch)| stretch);
        from_first
            .take_while(move |stretch| numbers.start.max(stretch.numbers.start) < numbers.end)
            .filter(move |stretch| stretch.numbers.end > numbers.start)
    }

    /// The runs of `numbers` that have no line, in order.
    pub fn gaps(&self, numbers: Range<usize>) -> Vec<Range<usize>> {
        let (mut gaps, mut start) = (Vec::new(), numbers.start);
        for stretch in self.covering(numbers.clone()) {
            gaps.push(start..stretch.numbers.start);
            start = stretch.numbers.end;
        }
        gaps.push(start..numbers.end);
        gaps.retain(|gap| !gap.is_empty());
        gaps
    }

    /// Forgets all after the first gap, counting from 0.
    pub fn end_at_gap(&mut self) {
        if let Some(gap) = self.gaps(0..usize::MAX).first() {
            self.0.split_off(&gap.start);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lines of one byte each.
    fn index(numbers: &[usize]) -> Index {
        let mut index = Index::default();
        numbers.iter().zip(0..).for_each(|(&number, place)| index.add(number, place..place + 1));
        index
    }

    #[test]
    fn each_number_has_its_first_line_in_any_order() {
        let index = index(&[2, 3, 2, 4, 7, 8, 3, 6]);
        let stretches = index.covering(3..8).map(|stretch| (stretch.numbers.clone(), stretch.bytes.clone()));
        assert_eq!(Vec::from_iter(stretches), [(2..4, 0..2), (4..5, 3..4), (6..7, 7..8), (7..9, 4..6)]);
        assert_eq!((index.count(), index.gaps(0..10)), (6, vec![0..2, 5..6, 9..10]));
        assert_eq!(index.covering(3..3).chain(index.covering(5..6)).count(), 0);
    }

    #[test]
    fn frames_after_a_gap_are_forgotten() {
        let mut index = index(&[0, 1, 1, 2, 4, 5]);
        index.end_at_gap();
        assert_eq!(index.count(), 3);
    }
}
