//! Fills blocks of a matrix eight entries at a time.
//!
//! The nodes of the contiguous side are gathered into packs once. Each node of the other side is then
//! broadcast against every pack. The few pairs that do not follow the plain rule (a node with itself, near
//! entries, borders) are recognised in the same pass and overwritten one by one.

use super::entries::{End, Entries, Mix};
use super::near::NearTable;
use super::node::{Border, Node, Role};
use crate::Scalar;
use crate::bie::condition::Scheme;
use crate::bie::equation::Pde;
use crate::bie::equation::separation::{Real, Separation, each};
use crate::simd::{Lanes, dispatch, keep_lanes_whole};
use crate::summation::broadcast;
use arrayvec::ArrayVec;
use std::ops::Range;

const WIDTH: usize = Lanes::WIDTH;
/// Packs that are swept together: as many as stay in the first-level cache.
const TILE: usize = 32;

/// Eight consecutive nodes.
#[repr(C, align(64))]
struct Pack<const D: usize, const W: usize> {
    end: End<Lanes, D, W>,
    /// The squared distance within which a lane is irregular as a source.
    reach: Lanes,
    /// Likewise as a target: infinite for a bordering node, and otherwise zero.
    border: Lanes,
    keys: [u64; WIDTH],
    start: usize,
}

#[inline(always)]
fn broadcast_end<const D: usize, const W: usize>(end: &End<f64, D, W>) -> End<Lanes, D, W> {
    End {
        position: broadcast(&end.position),
        normal: broadcast(&end.normal),
        direction: broadcast(&end.direction),
        asks_flux: Lanes::splat(end.asks_flux),
        double: Lanes::splat(end.double),
        single: broadcast(&end.single),
        strengths: [broadcast(&end.strengths[0]), broadcast(&end.strengths[1])],
        has_image: Lanes::splat(end.has_image),
        bands: broadcast(&end.bands),
        onto_twin: Lanes::splat(end.onto_twin),
    }
}

impl<const D: usize, const W: usize> Pack<D, W> {
    /// The nodes from `start` on.
    #[inline(always)]
    fn gather<E: Pde<D, W>>(nodes: &[&Node<D>], start: usize) -> Self {
        let end_of = |node: &Node<D>| Entries::<E, D, W>::end(node, node.scheme().unwrap_or(Scheme::DOUBLE));
        let zero = Lanes::splat(0.0);
        let mut pack = Self {
            end: broadcast_end(&end_of(nodes[start])),
            reach: zero,
            border: zero,
            keys: [0; WIDTH],
            start,
        };
        for (lane, node) in nodes[start..start + WIDTH].iter().enumerate() {
            let (end, all) = (end_of(node), &mut pack.end);
            let set = |to: &mut [Lanes], from: &[f64]| {
                to.iter_mut().zip(from).for_each(|(to, &from)| to.0[lane] = from)
            };
            set(&mut all.position, &end.position);
            set(&mut all.normal, &end.normal);
            set(&mut all.direction, &end.direction);
            set(&mut all.single, &end.single);
            set(all.strengths.as_flattened_mut(), end.strengths.as_flattened());
            set(&mut all.bands, &end.bands);
            (all.has_image.0[lane], all.onto_twin.0[lane]) = (end.has_image, end.onto_twin);
            (all.asks_flux.0[lane], all.double.0[lane]) = (end.asks_flux, end.double);
            pack.keys[lane] = node.key();
            pack.border.0[lane] = if node.scheme().is_some() { 0.0 } else { f64::INFINITY };
            pack.reach.0[lane] = pack.border.0[lane] + node.reach().powi(2);
        }
        pack
    }

    #[inline(always)]
    fn end(&self, lane: usize) -> End<f64, D, W> {
        #[inline(always)]
        fn pick<const N: usize>(vector: &[Lanes; N], lane: usize) -> [f64; N] {
            each(|index| vector[index].0[lane])
        }
        let End {
            position,
            normal,
            direction,
            asks_flux,
            double,
            single,
            strengths,
            has_image,
            bands,
            onto_twin,
        } = &self.end;
        End {
            position: pick(position, lane),
            normal: pick(normal, lane),
            direction: pick(direction, lane),
            asks_flux: asks_flux.0[lane],
            double: double.0[lane],
            single: pick(single, lane),
            strengths: [pick(&strengths[0], lane), pick(&strengths[1], lane)],
            has_image: has_image.0[lane],
            bands: pick(bands, lane),
            onto_twin: onto_twin.0[lane],
        }
    }
}

/// The two sides of a block, and where its entries go. `outgoing` is used only for `BOTH` directions.
pub(super) struct Block<'a, E, T, const D: usize, const W: usize, const BOTH: bool> {
    pub(super) entries: Entries<E, D, W>,
    pub(super) own: &'a [&'a Node<D>],
    pub(super) others: &'a [&'a Node<D>],
    pub(super) incoming: &'a mut [T],
    pub(super) outgoing: &'a mut [T],
}

impl<'a, E: Pde<D, W>, T: Scalar, const D: usize, const W: usize, const BOTH: bool>
    Block<'a, E, T, D, W, BOTH>
{
    /// [`Kernel::fill_both`](crate::kernel::Kernel::fill_both), or only its `incoming` half unless `BOTH`.
    pub(super) fn fill(mut self) {
        let rows = self.own.len();
        if rows < WIDTH {
            return (0..self.others.len()).for_each(|j| (0..rows).for_each(|i| self.fill_pair(i, j)));
        }
        let mut packs = ArrayVec::<_, TILE>::new();
        for first in (0..rows).step_by(TILE * WIDTH) {
            let tile = first..rows.min(first + TILE * WIDTH);
            packs.clear();
            // The last pack overlaps the one before it, so that it too is full.
            let starts = tile.clone().step_by(WIDTH).map(|start| start.min(rows - WIDTH));
            packs.extend(starts.map(|start| Pack::gather::<E>(self.own, start)));
            self.fill_tile(&packs, tile);
        }
    }

    fn fill_tile(&mut self, packs: &[Pack<D, W>], tile: Range<usize>) {
        let schemes = self.own[packs[0].start..tile.end].iter().filter_map(|node| node.scheme());
        let own_mix = schemes.map(Mix::of).reduce(Mix::with);
        let (mut margins, mut found) = ([Lanes::splat(0.0); TILE], None);
        dispatch(
            #[inline(always)]
            || {
                for j in 0..self.others.len() {
                    let Some(scheme) = self.others[j].scheme() else {
                        self.fill_border(tile.clone(), j);
                        continue;
                    };
                    let column = (j, scheme);
                    // Naming a mix compiles a loop without the terms that it lacks, so only the usual ones are
                    // named. Waves spend their time on Green's function.
                    let least = match self.entries.mix(Mix::of(scheme), own_mix.unwrap_or(Mix::of(scheme))) {
                        Mix::Doubles if const { !E::IS_COMPLEX && D == 2 } => {
                            self.fill_column(packs, column, Mix::Doubles, &mut margins)
                        }
                        Mix::Singles if const { !E::IS_COMPLEX && D == 3 } => {
                            self.fill_column(packs, column, Mix::Singles, &mut margins)
                        }
                        Mix::Fluxes if const { W == 1 } => {
                            self.fill_column(packs, column, Mix::Fluxes, &mut margins)
                        }
                        Mix::Values
                            if const { (D == 2 && !E::IS_COMPLEX) || (D == 3 && (W == 1 || E::IS_COMPLEX)) } =>
                        {
                            self.fill_column(packs, column, Mix::Values, &mut margins)
                        }
                        Mix::Blends if const { !E::IS_COMPLEX } => {
                            self.fill_blends(packs, column, &mut margins)
                        }
                        _ => self.fill_column(packs, column, Mix::Any, &mut margins),
                    };
                    if least.0.iter().any(|&margin| margin <= 0.0) {
                        let blank =
                            || Found { table: None, is_known: [0; TILE], rows: [[None; WIDTH]; TILE] };
                        self.mend_column(packs, j, &margins, found.get_or_insert_with(blank));
                    }
                }
            },
        );
    }

    /// It is kept out of the loop of the usual mixes, which it would crowd.
    #[inline(never)]
    fn fill_blends(&mut self, packs: &[Pack<D, W>], column: (usize, Scheme), margins: &mut [Lanes]) -> Lanes {
        dispatch(
            #[inline(always)]
            || self.fill_column(packs, column, Mix::Blends, margins),
        )
    }

    /// Fills a column by the plain rule.
    ///
    /// The rule is wrong where a pack's margin is not positive. The result is the least margin in each lane.
    #[cfg_attr(not(unoptimized), inline(always))]
    fn fill_column(
        &mut self,
        packs: &[Pack<D, W>],
        (j, scheme): (usize, Scheme),
        mix: Mix,
        margins: &mut [Lanes],
    ) -> Lanes {
        let (rows, node) = (self.own.len(), self.others[j]);
        let (one, reach) = (Entries::<E, D, W>::end(node, scheme), Lanes::splat(node.reach().powi(2)));
        let other = broadcast_end(&one);
        let incoming = &mut self.incoming[j * rows..][..rows];
        let outgoing = if BOTH { &mut self.outgoing[j * rows..][..rows] } else { &mut [] };
        let mut least = Lanes::splat(1.0);
        for (pack, margin) in packs.iter().zip(margins) {
            keep_lanes_whole();
            let mut square = Lanes::default();
            // The compiler vectorises a loop of any length, but leaves so long an expression in `Lanes` as scalars.
            if matches!(mix, Mix::Values | Mix::Any) {
                let mut both = [[Lanes::default(); 2]; 2];
                for lane in 0..WIDTH {
                    square.0[lane] = Self::pair(
                        self.entries,
                        mix,
                        [&pack.end(lane), &one],
                        #[inline(always)]
                        |side, [real, imaginary]| {
                            (both[side][0].0[lane], both[side][1].0[lane]) = (real, imaginary)
                        },
                    );
                }
                store(both[0], &mut incoming[pack.start..]);
                if BOTH {
                    store(both[1], &mut outgoing[pack.start..]);
                }
            } else {
                square = Self::pair(
                    self.entries,
                    mix,
                    [&pack.end, &other],
                    #[inline(always)]
                    |side, entry| {
                        store(
                            entry,
                            if side == 0 { &mut incoming[pack.start..] } else { &mut outgoing[pack.start..] },
                        )
                    },
                );
            }
            let limit = if BOTH { pack.reach } else { pack.border };
            *margin = square - limit.greater_than(reach).select(limit, reach);
            least = least.greater_than(*margin).select(*margin, least);
        }
        least
    }

    /// Hands `take` the incoming entry of two ends as side 0, and any outgoing one as side 1. The result is the square of
    /// their distance.
    #[cfg_attr(not(unoptimized), inline(always))]
    fn pair<R: Real>(
        entries: Entries<E, D, W>,
        mix: Mix,
        [own, other]: [&End<R, D, W>; 2],
        mut take: impl FnMut(usize, [R; 2]),
    ) -> R {
        let mut offset = own.position;
        for (offset, position) in offset.iter_mut().zip(other.position) {
            *offset = *offset - position;
        }
        let r = Separation::accurate_to::<T>(offset);
        let green = entries.0.green(r);
        take(0, entries.plain(mix, (&green, &offset, 1.0), own, other));
        if BOTH {
            take(1, entries.plain(mix, (&green, &offset, -1.0), other, own));
        }
        r.square
    }

    #[inline(never)]
    fn fill_pair(&mut self, i: usize, j: usize) {
        let (own, other, index) = (self.own[i], self.others[j], i + j * self.own.len());
        let entry = self.entries.entry_for::<T>(own, other);
        self.incoming[index] = T::from_parts(entry.re, entry.im);
        if BOTH {
            let entry = self.entries.entry_for::<T>(other, own);
            self.outgoing[index] = T::from_parts(entry.re, entry.im);
        }
    }

    /// The entries of the bordering node `j`. A balance reaches everywhere, and so is near to every box.
    #[inline(never)]
    fn fill_border(&mut self, rows: Range<usize>, j: usize) {
        let border = self.others[j];
        for i in rows {
            if border.role == Role::Border(Border::Balance) && self.own[i].scheme().is_some() {
                let entry = T::from_real(Entries::<E, D, W>::balance_entry(border, self.own[i]));
                self.incoming[i + j * self.own.len()] = entry;
                if BOTH {
                    self.outgoing[i + j * self.own.len()] = entry;
                }
            } else {
                self.fill_pair(i, j);
            }
        }
    }

    /// Overwrites what the plain rule gave in column `j` for nodes that are close to it, and for borders.
    #[inline(never)]
    fn mend_column(&mut self, packs: &[Pack<D, W>], j: usize, margins: &[Lanes], found: &mut Found<'a>) {
        let (other, first) = (self.others[j], j * self.own.len());
        let (table, other_key) = (other.near.as_deref(), other.key());
        found.turn_to(table);
        let reach = other.reach().powi(2);
        // The table that was last searched for `other`, and its row there.
        let mut theirs: Option<(&NearTable, Option<&[f64]>)> = None;
        for (index, (pack, margins)) in packs.iter().zip(margins).enumerate() {
            // One word of flags costs one branch for each irregular lane, and none for the others.
            let mut irregular =
                (0..WIDTH).fold(0u32, |flags, lane| flags | u32::from(margins.0[lane] <= 0.0) << lane);
            while irregular != 0 {
                let lane = irregular.trailing_zeros() as usize;
                irregular &= irregular - 1;
                let (i, own_key) = (pack.start + lane, pack.keys[lane]);
                if own_key == other_key || pack.border.0[lane] > 0.0 {
                    self.fill_pair(i, j);
                    continue;
                }
                let own = self.own[i];
                let mut square = 0.0;
                for axis in 0..D {
                    square += (pack.end.position[axis].0[lane] - other.position[axis]).powi(2);
                }
                if square <= reach
                    && let Some(row) = found.row(index, lane, own_key)
                {
                    self.incoming[first + i] = Entries::<E, D, W>::entry_in(row, own, other);
                }
                if BOTH
                    && square <= pack.reach.0[lane]
                    && let Some(table) = own.near.as_deref()
                {
                    theirs = theirs
                        .filter(|(known, _)| std::ptr::eq(*known, table))
                        .or_else(|| Some((table, table.row(other_key))));
                    if let Some((_, Some(row))) = theirs {
                        self.outgoing[first + i] = Entries::<E, D, W>::entry_in(row, other, own);
                    }
                }
            }
        }
    }
}

/// The rows that one table has for the nodes of a tile. The columns of a panel come in a run, and share their searches.
struct Found<'a> {
    table: Option<&'a NearTable>,
    /// For each pack, a flag for each lane that has been looked up.
    is_known: [u8; TILE],
    rows: [[Option<&'a [f64]>; WIDTH]; TILE],
}

impl<'a> Found<'a> {
    #[inline(always)]
    fn turn_to(&mut self, table: Option<&'a NearTable>) {
        if table.map(std::ptr::from_ref) != self.table.map(std::ptr::from_ref) {
            (self.table, self.is_known) = (table, [0; TILE]);
        }
    }

    #[inline(always)]
    fn row(&mut self, pack: usize, lane: usize, key: u64) -> Option<&'a [f64]> {
        if self.is_known[pack] >> lane & 1 == 0 {
            self.is_known[pack] |= 1 << lane;
            self.rows[pack][lane] = self.table.and_then(|table| table.row(key));
        }
        self.rows[pack][lane]
    }
}

#[inline(always)]
fn store<T: Scalar>([real, imaginary]: [Lanes; 2], destination: &mut [T]) {
    for (lane, entry) in destination[..WIDTH].iter_mut().enumerate() {
        *entry = T::from_parts(real.0[lane], imaginary.0[lane]);
    }
}
