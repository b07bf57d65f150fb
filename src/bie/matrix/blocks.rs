//! Fills blocks of a matrix, whatever the equation and the scalar.
//!
//! The nodes of the contiguous side are gathered into packs of eight, and the kernels sweep the other side against those by
//! the plain quadrature rule. The few pairs that do not follow that rule (a node with itself, near entries, borders) are
//! then overwritten one by one.

use super::borders::{balance_entry, entry_in, special_entry};
use super::near::NearTable;
use super::node::{Border, NO_BODY, Node};
use crate::bie::kernels::{Block, KernelNode, Kernels, TermSet, TraceKind};
use crate::bounds::Bounds;
use crate::scalar::RealsMut;
use crate::simd::{Lanes, dispatch, keep_lanes_whole, prefetch};
use arrayvec::ArrayVec;
use nalgebra::Complex;
use std::ops::Range;
use std::sync::Arc;

const WIDTH: usize = Lanes::WIDTH;

/// Packs that are swept together, and columns: as many as stay in the first-level cache.
const TILE: usize = 16;
const SWEEP: usize = 32;

/// A node as the kernels take it.
#[inline(always)]
fn kernel_node<const D: usize>(node: &Node<D>) -> KernelNode<f64, D> {
    let (position, normal, direction) = (node.position.into(), node.normal.into(), node.direction().into());
    let has_image = f64::from(node.body != NO_BODY);
    let mut end = KernelNode {
        position,
        normal,
        direction,
        layers: [0.0; 3],
        along_normal: [0.0; 2],
        takes_flux: 0.0,
        has_image,
    };
    let Some(own) = node.coefficients() else { return end };
    let across = node.root_weight * node.normal[usize::from(node.component)];
    end.layers = [own.single.re, own.single.im, own.double];
    end.along_normal = [own.along_normal[0] * across, own.along_normal[1] * across];
    end.takes_flux = f64::from(own.trace == TraceKind::Neumann);
    end
}

/// The [`TermSet`] of a node. A border has none.
#[inline(always)]
fn terms_of<const D: usize>(node: &Node<D>) -> u8 {
    node.coefficients().map_or(0, |own| own.term_set())
}

/// What tells whether the plain rule serves the eight nodes of a pack.
struct Reaches {
    /// The squared distance within which a lane has entries of its own as a source.
    square: Lanes,
    keys: [u64; WIDTH],
}

/// The two sides of a block, and its reals. It must have eight rows or more.
pub(super) struct Filling<'a, const D: usize> {
    pub(super) kernels: &'a dyn Kernels<D>,
    pub(super) own: &'a [&'a Node<D>],
    pub(super) others: &'a [&'a Node<D>],
    pub(super) incoming: RealsMut<'a>,
    pub(super) outgoing: Option<RealsMut<'a>>,
    /// Whether there are several bands of permittivity.
    pub(super) has_bands: bool,
}

impl<'a, const D: usize> Filling<'a, D> {
    /// See [`Kernel::fill_both`](crate::kernel::Kernel::fill_both).
    pub(super) fn fill(mut self) {
        let (rows, mut packs) = (self.own.len(), ArrayVec::<_, TILE>::new());
        // The last pack overlaps the one before it, so that it too is full. Both must be in one tile.
        let count = rows.div_ceil(WIDTH);
        let tiles = count.div_ceil(TILE);
        for tile in 0..tiles {
            let mut terms = 0;
            packs.clear();
            for pack in tile * count / tiles..(tile + 1) * count / tiles {
                let start = (pack * WIDTH).min(rows - WIDTH);
                let mut ends = KernelNode::splat(&kernel_node(self.own[start]));
                for lane in 0..WIDTH {
                    ends.set(lane, &kernel_node(self.own[start + lane]));
                    terms |= terms_of(self.own[start + lane]);
                }
                packs.push((start, ends));
            }
            self.fill_tile(&packs, terms);
        }
        for row in (0..rows).filter(|&row| self.own[row].border().is_some()) {
            self.fill_border(row..row + 1, 0..self.others.len());
        }
    }

    /// The rows of `packs`, which have these `terms`.
    fn fill_tile(&mut self, packs: &[(usize, KernelNode<Lanes, D>)], terms: u8) {
        let (rows, reals) =
            (packs[0].0..packs[packs.len() - 1].0 + WIDTH, self.kernels.pde().reals_per_unknown());
        let (mut bounds, mut reach) = (Bounds::empty(), 0.0f64);
        for node in self.own[rows.clone()].iter().filter(|node| node.border().is_none()) {
            bounds = bounds.union(&Bounds::of_point(node.position));
            reach = reach.max(if self.outgoing.is_some() { node.reach() } else { 0.0 });
        }
        // Runs of rows that lie in one band, and act on one other.
        let mut bands = Vec::new();
        if self.has_bands {
            let place = |node: &Node<D>| (node.band, node.coefficients().map(|own| own.other_face));
            for run in self.own[rows.clone()].chunk_by(|a, b| place(a) == place(b)) {
                let start = bands.last().map_or(rows.start, |last: &Range<usize>| last.end);
                bands.push(start..start + run.len());
            }
        }
        let (mut columns, mut first, mut near) = (ArrayVec::<_, SWEEP>::new(), 0, None);
        while first < self.others.len() {
            let (own_terms, role) = (terms_of(self.others[first]), &self.others[first].role);
            columns.clear();
            for node in self.others[first..].iter().take(SWEEP) {
                if !Arc::ptr_eq(&node.role, role) && terms_of(node) != own_terms {
                    break;
                }
                columns.push(kernel_node(node));
            }
            let (run, start) = (first..first + columns.len(), first * self.own.len() * reals);
            first = run.end;
            if own_terms == 0 {
                self.fill_border(rows.clone(), run);
                continue;
            }
            let (incoming, outgoing) =
                (self.incoming.tail(start), self.outgoing.as_mut().map(|reals| reals.tail(start)));
            self.kernels.fill(
                TermSet(terms | own_terms),
                packs,
                &columns,
                Block { rows: self.own.len(), incoming, outgoing },
            );
            for column in run {
                if self.has_bands {
                    self.keep_to_bands(&bands, column);
                }
                let other = self.others[column];
                if bounds.squared_distance(other.position) <= reach.max(other.reach()).powi(2) {
                    let near =
                        near.get_or_insert_with(|| Near::new(self.own, packs, self.outgoing.is_some()));
                    self.mend_column(packs, column, near);
                }
            }
        }
    }

    #[inline]
    fn set(&mut self, (row, column): (usize, usize), is_outgoing: bool, entry: Complex<f64>) {
        let reals = if is_outgoing { self.outgoing.as_mut() } else { Some(&mut self.incoming) };
        let (Some(reals), index) = (reals, row + column * self.own.len()) else { return };
        if self.kernels.pde().is_complex() {
            reals.update(2 * index, |_| entry.re);
            reals.update(2 * index + 1, |_| entry.im);
        } else {
            reals.update(index, |_| entry.re);
        }
    }

    /// Layers act only within their own band of permittivity, and through the other face of an interface.
    fn keep_to_bands(&mut self, runs: &[Range<usize>], column: usize) {
        let factor = |target: &Node<D>, source: &Node<D>| {
            source.coefficients().map_or(0.0, |own| own.factor_in(source.band, target.band))
        };
        for run in runs {
            let (own, other, first) = (self.own[run.start], self.others[column], column * self.own.len());
            for (reals, factor) in
                [(Some(&mut self.incoming), factor(own, other)), (self.outgoing.as_mut(), factor(other, own))]
            {
                let Some(reals) = reals.filter(|_| factor != 1.0) else { continue };
                run.clone().for_each(|row| reals.update(first + row, |entry| entry * factor));
            }
        }
    }

    #[inline(never)]
    fn fill_pair(&mut self, row: usize, column: usize) {
        let (own, other) = (self.own[row], self.others[column]);
        self.set((row, column), false, special_entry(self.kernels, own, other));
        if self.outgoing.is_some() {
            self.set((row, column), true, special_entry(self.kernels, other, own));
        }
    }

    /// Entries in which one side is a border. A balance reaches everywhere, and so is near to every box.
    fn fill_border(&mut self, rows: Range<usize>, columns: Range<usize>) {
        let pde = *self.kernels.pde();
        for column in columns {
            let other = self.others[column];
            for row in rows.clone() {
                if other.border() == Some(Border::Balance) && self.own[row].border().is_none() {
                    let entry = balance_entry(&pde, other, self.own[row]).into();
                    self.set((row, column), false, entry);
                    self.set((row, column), true, entry);
                } else {
                    self.fill_pair(row, column);
                }
            }
        }
    }

    /// Overwrites what the plain rule gave in `column` for the nodes that are close to it.
    fn mend_column(&mut self, packs: &[(usize, KernelNode<Lanes, D>)], column: usize, near: &mut Near<'a>) {
        let (other, pde) = (self.others[column], *self.kernels.pde());
        let (other_key, reach, position) =
            (other.key(), other.reach().powi(2), <[f64; D]>::from(other.position));
        near.turn_to(other.near.as_deref());
        let mut squares = [Lanes::default(); TILE];
        dispatch(
            #[inline(always)]
            || {
                for ((_, ends), square) in packs.iter().zip(&mut squares) {
                    for (&own, other) in ends.position.iter().zip(position) {
                        *square += (own - other) * (own - other);
                    }
                    keep_lanes_whole();
                }
            },
        );
        // The table that was last searched for `other`, and its row there.
        let mut theirs: Option<(&NearTable, Option<&[f64]>)> = None;
        for (pack, (&(start, _), squares)) in packs.iter().zip(&squares).enumerate() {
            // One word of flags costs one branch for each close lane, and none for the others.
            let flag = |lane: usize| {
                u32::from((squares.0[lane] <= reach) | (squares.0[lane] <= near.packs[pack].square.0[lane]))
            };
            let mut close = (0..WIDTH).fold(0, |flags, lane| flags | flag(lane) << lane);
            while close != 0 {
                let lane = close.trailing_zeros() as usize;
                close &= close - 1;
                let (row, square, own) = (start + lane, squares.0[lane], self.own[start + lane]);
                if square == 0.0 {
                    self.fill_pair(row, column);
                    continue;
                }
                if square <= reach
                    && let Some(entries) = near.row(pack, lane)
                {
                    self.set((row, column), false, entry_in(&pde, entries, own, other));
                }
                if square <= near.packs[pack].square.0[lane]
                    && let Some(table) = own.near.as_deref()
                {
                    theirs = theirs
                        .filter(|(known, _)| std::ptr::eq(*known, table))
                        .or_else(|| Some((table, table.row(other_key).inspect(|&row| prefetch(row)))));
                    if let Some((_, Some(entries))) = theirs {
                        self.set((row, column), true, entry_in(&pde, entries, other, own));
                    }
                }
            }
        }
    }
}

/// The rows that one table has for the nodes of a tile. The columns of a panel come in a run, and share their searches.
struct Near<'a> {
    packs: ArrayVec<Reaches, TILE>,
    table: Option<&'a NearTable>,
    /// For each pack, a flag for each lane that has been looked up.
    is_known: [u8; TILE],
    rows: [[Option<&'a [f64]>; WIDTH]; TILE],
}

impl<'a> Near<'a> {
    /// For the `packs` of `nodes`. Their own tables count only if they `are_sources` too.
    fn new<const D: usize>(
        nodes: &[&Node<D>],
        packs: &[(usize, KernelNode<Lanes, D>)],
        are_sources: bool,
    ) -> Self {
        let mut near =
            Self { packs: ArrayVec::new(), table: None, is_known: [0; TILE], rows: [[None; WIDTH]; TILE] };
        for &(start, _) in packs {
            let mut reaches = Reaches { square: Lanes::default(), keys: [0; WIDTH] };
            for (lane, node) in nodes[start..start + WIDTH].iter().enumerate() {
                reaches.square.0[lane] =
                    if are_sources && node.border().is_none() { node.reach().powi(2) } else { 0.0 };
                reaches.keys[lane] = node.key();
            }
            near.packs.push(reaches);
        }
        near
    }

    #[inline]
    fn turn_to(&mut self, table: Option<&'a NearTable>) {
        if table.map(std::ptr::from_ref) != self.table.map(std::ptr::from_ref) {
            (self.table, self.is_known) = (table, [0; TILE]);
        }
    }

    #[inline]
    fn row(&mut self, pack: usize, lane: usize) -> Option<&'a [f64]> {
        if self.is_known[pack] >> lane & 1 == 0 {
            self.is_known[pack] |= 1 << lane;
            self.rows[pack][lane] = self
                .table
                .and_then(|table| table.row(self.packs[pack].keys[lane]))
                .inspect(|&row| prefetch(row));
        }
        self.rows[pack][lane]
    }
}
