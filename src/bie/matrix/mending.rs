//! Finds the pairs of a block that the plain rule does not serve, and writes their entries from the near tables.
//!
//! The sources of one panel come in a run, and the components of one target do too. So a table is searched once for each pair of runs.

use super::near::NearTable;
use super::node::Node;
use crate::bie::kernels::Pde;
use crate::bounds::Bounds;
use crate::scalar::RealsMut;
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use arrayvec::ArrayVec;
use nalgebra::Point;
use std::ops::Range;

const WIDTH: usize = Lanes::WIDTH;

/// The most nodes of one [`TargetPoints`].
pub(super) const MOST_NODES: usize = 128;

/// The distinct points of some consecutive nodes, without any border.
pub(super) struct TargetPoints<'a, const D: usize> {
    nodes: &'a [&'a Node<D>],
    /// Spare lanes lie at infinity.
    packs: ArrayVec<[Lanes; D], { MOST_NODES / WIDTH }>,
    bounds: Bounds<D>,
    /// For each point, its key and the places of its nodes.
    runs: ArrayVec<(u64, Range<usize>), MOST_NODES>,
}

/// Some reals of a block, and the steps between the entries of consecutive targets and of consecutive sources.
pub(super) struct Entries<'a> {
    pub(super) reals: RealsMut<'a>,
    pub(super) steps: [usize; 2],
}

impl<'a, const D: usize> TargetPoints<'a, D> {
    pub(super) fn new(nodes: &'a [&'a Node<D>]) -> Self {
        let bounds =
            Bounds::around(nodes.iter().filter(|node| node.border().is_none()).map(|node| node.position));
        let mut points = Self { nodes, packs: ArrayVec::new(), bounds, runs: ArrayVec::new() };
        for (place, node) in nodes.iter().enumerate().filter(|(_, node)| node.border().is_none()) {
            if let Some((_, run)) = points.runs.last_mut()
                && run.end == place
                && (nodes[run.start].position, nodes[run.start].band) == (node.position, node.band)
            {
                run.end += 1;
                continue;
            }
            let (pack, lane) = (points.runs.len() / WIDTH, points.runs.len() % WIDTH);
            if lane == 0 {
                points.packs.push([Lanes::splat(f64::INFINITY); D]);
            }
            (0..D).for_each(|axis| points.packs[pack][axis].0[lane] = node.position[axis]);
            points.runs.push((node.key(), place..place + 1));
        }
        points
    }

    /// A bit for each point within the root of `square` of `center`.
    fn within(&self, center: &Point<f64, D>, square: f64) -> u128 {
        let Bounds { min, max } = self.bounds;
        if (center - min).sup(&(max - center)).norm_squared() < square {
            return u128::MAX.unbounded_shr((u128::BITS as usize - self.runs.len()) as u32);
        }
        let (center, packs): ([f64; D], _) = ((*center).into(), &self.packs[..]);
        dispatch(
            #[inline(always)]
            move || {
                let mut flags = 0;
                for (index, pack) in packs.iter().enumerate() {
                    let mut squares = Lanes::default();
                    (0..D).for_each(|axis| {
                        squares += (pack[axis] - center[axis]) * (pack[axis] - center[axis])
                    });
                    let own =
                        (0..WIDTH).fold(0u32, |own, lane| own | u32::from(squares.0[lane] <= square) << lane);
                    flags |= u128::from(own) << (index * WIDTH);
                    keep_lanes_whole();
                }
                flags
            },
        )
    }

    /// Visits the place of each of its nodes that lies at `position`.
    pub(super) fn each_at(&self, position: &Point<f64, D>, mut visit: impl FnMut(usize)) {
        each_bit(self.within(position, 0.0), |point| self.runs[point].1.clone().for_each(&mut visit));
    }

    /// Overwrites the `entries` that `table` has from some `sources` of its panel, each within its reach. Single precision is for
    /// rough factors, and takes only those in its zone.
    pub(super) fn mend(&self, pde: &Pde, (table, sources): (&NearTable, &[&Node<D>]), entries: Entries) {
        match entries.reals {
            RealsMut::Single(reals) => {
                let wanted = table
                    .rough_zone()
                    .map_or(u128::MAX, |zone| self.within(&zone.center, zone.radius.powi(2)));
                self.write(pde, (table, sources, wanted), entries.steps, |at, real| reals[at] = real as f32)
            }
            RealsMut::Double(reals) => {
                self.write(pde, (table, sources, u128::MAX), entries.steps, |at, real| reals[at] = real)
            }
        }
    }

    /// Likewise, at the points that are `wanted`.
    fn write(
        &self,
        pde: &Pde,
        (table, mut sources, wanted): (&NearTable, &[&Node<D>], u128),
        [down, across]: [usize; 2],
        mut set: impl FnMut(usize, f64),
    ) {
        if wanted == 0 {
            return;
        }
        let (mut rows, mut is_known, mut start) = ([None; MOST_NODES], 0u128, 0);
        // For each node at the points that are `listed`, its offset in the block and its entries.
        let (mut mended, mut listed) = (ArrayVec::<(usize, &[f64]), MOST_NODES>::new(), 0);
        while let Some(first) = sources.first() {
            let count = sources.iter().take_while(|source| source.position == first.position).count();
            let is_new = start == 0 || table.is_cut();
            let close =
                if is_new { wanted & self.within(&first.position, table.reach().powi(2)) } else { listed };
            each_bit(close & !is_known, |point| rows[point] = table.row(self.runs[point].0));
            is_known |= close;
            if close != listed {
                listed = close;
                mended.clear();
                each_bit(close, |point| {
                    let Some(row) = rows[point] else { return };
                    let entries =
                        |place: usize| (place * down, &row[usize::from(self.nodes[place].component)..]);
                    self.runs[point].1.clone().for_each(|place| mended.push(entries(place)));
                });
            }
            for source in sources.split_off(..count).unwrap_or_default() {
                let column = usize::from(source.column) * pde.reals;
                for real in 0..pde.reals_per_unknown() {
                    mended.iter().for_each(|(at, row)| set(start + at + real, row[column + real]));
                }
                start += across;
            }
        }
    }
}

#[inline(always)]
fn each_bit(flags: u128, mut visit: impl FnMut(usize)) {
    for (first, mut word) in [(0, flags as u64), (64, (flags >> 64) as u64)] {
        while word != 0 {
            visit(first + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}
