//! Fills blocks of a matrix, whatever the equation and the scalar.
//!
//! The nodes of the contiguous side are gathered into packs of eight, and the kernels sweep the other side against those by
//! the plain quadrature rule. The few pairs that do not follow that rule (a node with itself, near entries, borders) are
//! then overwritten.

use super::borders::{balance_entry, special_entry};
use super::mending::{Entries, MOST_NODES, TargetPoints};
use super::near::NearTable;
use super::node::{Border, Node};
use crate::bie::condition::Depth;
use crate::bie::kernels::{Block, KernelNode, Kernels, TermSet, TraceKind};
use crate::bounds::Bounds;
use crate::scalar::RealsMut;
use crate::simd::Lanes;
use arrayvec::ArrayVec;
use nalgebra::Complex;
use std::ops::Range;
use std::sync::Arc;

const WIDTH: usize = Lanes::WIDTH;

/// Packs that are swept together, and columns: as many as stay in the first-level cache.
const TILE: usize = MOST_NODES / WIDTH;
const SWEEP: usize = 32;

/// A node as the kernels take it.
#[inline(always)]
fn kernel_node<const D: usize>(node: &Node<D>) -> KernelNode<f64, D> {
    let (position, normal, direction) = (node.position.into(), node.normal.into(), node.direction().into());
    let mut end = KernelNode {
        position,
        normal,
        direction,
        layers: [0.0; 3],
        along_normal: [0.0; 2],
        takes_flux: 0.0,
        has_image: 0.0,
        depth: 1.0,
    };
    let Some(own) = node.coefficients() else { return end };
    let across = node.root_weight * node.normal[usize::from(node.component)];
    end.layers = [own.single.re, own.single.im, own.double];
    end.along_normal = [own.along_normal[0] * across, own.along_normal[1] * across];
    (end.has_image, end.depth) = (f64::from(own.depth.is_some()), own.depth.map_or(1.0, Depth::sign));
    end.takes_flux = f64::from(own.trace == TraceKind::Neumann);
    end
}

/// The [`TermSet`] of a node. A border has none.
#[inline(always)]
fn terms_of<const D: usize>(node: &Node<D>) -> u8 {
    node.coefficients().map_or(0, |own| own.term_set())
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
        let (mut columns, mut first, mut points) = (ArrayVec::<_, SWEEP>::new(), 0, None);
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
            let mut is_close = false;
            for column in run.clone() {
                if self.has_bands {
                    self.keep_to_bands(&bands, column);
                }
                let other = self.others[column];
                is_close |= bounds.squared_distance(other.position) <= reach.max(other.reach()).powi(2);
            }
            if is_close {
                self.mend((rows.clone(), run), &bounds, &mut points);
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

    /// Overwrites what the plain rule gave between these `rows` and `columns`, wherever their nodes are close. The rows lie within
    /// `bounds`, and `points` has theirs once those have been needed.
    fn mend(
        &mut self,
        (rows, columns): (Range<usize>, Range<usize>),
        bounds: &Bounds<D>,
        points: &mut Option<TargetPoints<'a, D>>,
    ) {
        let (pde, height) = (*self.kernels.pde(), self.own.len());
        let (own, others, reals) =
            (&self.own[rows.clone()], &self.others[columns.clone()], pde.reals_per_unknown());
        let corner =
            |row: usize, column: usize| (rows.start + row + (columns.start + column) * height) * reals;
        if let Some(outgoing) = &mut self.outgoing {
            let (around, mut targets) = (Bounds::around(others.iter().map(|node| node.position)), None);
            each_panel(own, &around, |row, panel| {
                let entries =
                    Entries { reals: outgoing.tail(corner(row, 0)), steps: [height * reals, reals] };
                targets.get_or_insert_with(|| TargetPoints::new(others)).mend(&pde, panel, entries);
            });
        }
        each_panel(others, bounds, |column, panel| {
            let entries =
                Entries { reals: self.incoming.tail(corner(0, column)), steps: [reals, height * reals] };
            points.get_or_insert_with(|| TargetPoints::new(own)).mend(&pde, panel, entries);
        });
        for (column, other) in columns.clone().zip(others) {
            if bounds.squared_distance(other.position) == 0.0 {
                let points = points.get_or_insert_with(|| TargetPoints::new(own));
                points.each_at(&other.position, |row| self.fill_pair(rows.start + row, column));
            }
        }
    }
}

/// Visits each run of `nodes` that share a table and may reach into `bounds`, after the place of its first.
fn each_panel<const D: usize>(
    nodes: &[&Node<D>],
    bounds: &Bounds<D>,
    mut visit: impl FnMut(usize, (&NearTable, &[&Node<D>])),
) {
    let (address, mut first) = (|node: &Node<D>| node.near.as_ref().map(Arc::as_ptr), 0);
    for run in nodes.chunk_by(|a, b| address(a) == address(b)) {
        if let Some(table) = run[0].near.as_deref().filter(|_| run[0].border().is_none())
            && run.iter().any(|node| bounds.squared_distance(node.position) <= table.reach().powi(2))
        {
            visit(first, (table, run));
        }
        first += run.len();
    }
}
