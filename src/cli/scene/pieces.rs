//! How the points of a field are cut into pieces that are evaluated one at a time.
//!
//! Fast sums depend on their targets in the last digits. So the pieces follow from the problem alone, and never from
//! the threads or the limit on memory.

use super::Lattice;

/// The fewest points in a piece, in the plane and in space.
const SMALLEST: [usize; 2] = [4096, 1024];
/// About the memory that a point takes at worst: on a wall, where it is read off several others by close quadrature.
const POINT_BYTES: [usize; 2] = [4800, 16_000];
/// The same for each unknown, as a source.
const SOURCE_BYTES: usize = 200;

#[derive(Clone, Copy)]
pub struct Pieces {
    /// The most points in one.
    pub size: usize,
    bytes: usize,
}

impl Pieces {
    /// Each piece passes over all the `unknowns`, so the pieces grow with them.
    pub fn new(dimension: usize, unknowns: usize) -> Self {
        let size = SMALLEST[dimension - 2].max(unknowns / 16);
        Self { size, bytes: size * POINT_BYTES[dimension - 2] + unknowns * SOURCE_BYTES }
    }

    /// About the most memory that evaluating one takes.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// How many points of `lattice` make a band: whole rows, which are cut into nearly square tiles. Fast sums gain
    /// little on a thin strip.
    pub fn band(&self, lattice: &Lattice) -> usize {
        let row = lattice.row_length();
        (row * self.size.isqrt().max(self.size / row)).min(lattice.point_count())
    }

    /// The places of each tile's points in a band of this `length`, with so many in a `row`.
    pub fn tiles(&self, row: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
        let count = row.div_ceil(self.size / (length / row));
        (0..count).map(move |tile| {
            let columns = tile * row / count..(tile + 1) * row / count;
            (0..length).step_by(row).flat_map(|first| first + columns.start..first + columns.end).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Position, Region};
    use super::*;

    #[test]
    fn tiles_fit_in_a_piece_and_have_each_point_once() {
        let (pieces, region) = (Pieces::new(3, 0), Region::containing([Position::zeros()]));
        for counts in [[2, 2, 1], [2, 2000, 1], [2000, 35, 1], [1, 77, 77], [33, 33, 33], [1, 1, 1]] {
            let lattice = Lattice { region, counts };
            let band = pieces.band(&lattice);
            let tiles = Vec::from_iter(pieces.tiles(lattice.row_length(), band));
            assert!(tiles.iter().all(|tile| (1..=pieces.size).contains(&tile.len())), "{counts:?}");
            let mut places = tiles.concat();
            places.sort_unstable();
            assert_eq!(places, Vec::from_iter(0..band));
        }
    }
}
