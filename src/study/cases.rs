//! Grids of parameter values, and their division among machines.

use std::ops::Range;

/// Evenly spaced values of one parameter, both ends included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    from: f64,
    to: f64,
    count: usize,
}

impl Axis {
    /// `count` values that start exactly at `from` and end exactly at `to`. A single value is `from`.
    pub fn new(from: f64, to: f64, count: usize) -> Self {
        Self { from, to, count }
    }

    fn value(&self, index: usize) -> f64 {
        match index {
            0 => self.from,
            _ if index + 1 == self.count => self.to,
            // Dividing last keeps whole numbers whole, as a parameter that switches a boundary needs.
            _ => self.from + (self.to - self.from) * index as f64 / (self.count - 1) as f64,
        }
    }
}

/// Every combination of the values on some axes. The last axis runs fastest. No case is stored.
///
/// ```
/// use reskel::study::{Axis, Grid};
///
/// let grid = Grid::new([Axis::new(0.0, 1.0, 2), Axis::new(5.0, 7.0, 3)]).unwrap();
/// assert_eq!(grid.count(), 6);
/// assert_eq!(grid.case(4), [1.0, 6.0]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    axes: Vec<Axis>,
    count: usize,
}

impl Grid {
    /// The grid, or `None` if a `usize` cannot count its cases.
    pub fn new(axes: impl IntoIterator<Item = Axis>) -> Option<Self> {
        let axes = Vec::from_iter(axes);
        let count = axes.iter().try_fold(1_usize, |count, axis| count.checked_mul(axis.count))?;
        Some(Self { axes, count })
    }

    /// The number of cases.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The values of one case, axis by axis.
    ///
    /// # Panics
    /// If `index` is not below [`count`](Self::count).
    pub fn case(&self, index: usize) -> Vec<f64> {
        assert!(index < self.count, "case {index} of a grid of {}", self.count);
        let mut stride = self.count;
        let value = |axis: &Axis| {
            stride /= axis.count;
            axis.value(index / stride % axis.count)
        };
        self.axes.iter().map(value).collect()
    }
}

/// One of several consecutive runs of cases, for one process of several.
///
/// Runs are consecutive because neighbouring cases differ least, which keeps updates cheap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// Run `index` of `count`, counted from 0, or `None` if there is no such run.
    pub fn new(index: usize, count: usize) -> Option<Self> {
        (index < count).then_some(Self { index, count })
    }

    /// This shard's part of the cases `0..total`. The parts differ in length by at most one.
    pub fn range(&self, total: usize) -> Range<usize> {
        let start = |index: usize| index * (total / self.count) + index.min(total % self.count);
        start(self.index)..start(self.index + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ends_and_whole_numbers_are_exact() {
        let grid = Grid::new([Axis::new(0.32, 0.1, 6), Axis::new(0.0, 49.0, 50)]).unwrap();
        assert_eq!((grid.case(0), grid.case(299)), (vec![0.32, 0.0], vec![0.1, 49.0]));
        assert!((0..50).all(|index| grid.case(index)[1] == index as f64));
        assert_eq!(Grid::new([Axis::new(0.0, 1.0, usize::MAX); 2]), None);
    }

    #[test]
    fn shards_cover_the_cases_once_and_evenly() {
        for (total, count) in [(10, 3), (2, 5), (0, 2), (12, 4)] {
            let ranges: Vec<_> = (0..count).map(|k| Shard::new(k, count).unwrap().range(total)).collect();
            assert!(ranges.iter().all(|range| range.len() - total / count <= 1));
            assert!(ranges.into_iter().flatten().eq(0..total));
        }
        assert_eq!(Shard::new(2, 2), None);
    }
}
