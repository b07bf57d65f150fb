//! Fills blocks of an [`Operator`] eight entries at a time.
//!
//! The nodes of the contiguous side are gathered into packs once. Each node of the other side is then
//! broadcast against every pack. The few pairs that do not follow the plain rule (a node with itself, near
//! fields, borders) are recognised in the same pass and overwritten one by one.

use super::laplace::Laplace;
use super::node::{Node, Role};
use super::operator::{Operator, Pde, layer_entry};
use super::separation::{End, Layers, Separation};
use super::stokes::Stokes;
use crate::Scalar;
use crate::simd::{Lanes, dispatch, keep_lanes_whole};

const WIDTH: usize = Lanes::WIDTH;
/// Packs that are swept together: as many as stay in the first-level cache.
const TILE: usize = 32;

/// Up to eight consecutive nodes.
struct Pack<const D: usize> {
    end: End<Lanes, D>,
    /// The squared distance within which a lane is irregular. It is infinite unless the lane has `role`.
    irregular_within: Lanes,
    role: Role,
    start: usize,
}

impl<const D: usize> Pack<D> {
    /// The nodes from `start` on. A short list repeats its last node.
    #[inline(always)]
    fn gather(nodes: &[&Node<D>], start: usize) -> Self {
        let node = |lane: usize| nodes[(start + lane).min(nodes.len() - 1)];
        let role =
            (0..WIDTH).map(|lane| node(lane).role).find(|role| role.is_layer()).unwrap_or(Role::Double);
        let mut pack =
            Self { end: broadcast(&node(0).end()), irregular_within: Lanes::splat(0.0), role, start };
        for lane in 0..WIDTH {
            let (node, end) = (node(lane), node(lane).end());
            for axis in 0..D {
                pack.end.position[axis].0[lane] = end.position[axis];
                pack.end.normal[axis].0[lane] = end.normal[axis];
                pack.end.direction[axis].0[lane] = end.direction[axis];
            }
            pack.end.weight.0[lane] = end.weight;
            pack.irregular_within.0[lane] =
                if node.role == role { node.reach().powi(2) } else { f64::INFINITY };
        }
        pack
    }
}

#[inline(always)]
fn broadcast<const D: usize>(end: &End<f64, D>) -> End<Lanes, D> {
    let zero = [Lanes::splat(0.0); D];
    let mut lanes = End { position: zero, normal: zero, weight: Lanes::splat(end.weight), direction: zero };
    for axis in 0..D {
        lanes.position[axis] = Lanes::splat(end.position[axis]);
        lanes.normal[axis] = Lanes::splat(end.normal[axis]);
        lanes.direction[axis] = Lanes::splat(end.direction[axis]);
    }
    lanes
}

/// The two sides of a block, and where its entries go. `outgoing` is used only for `BOTH` directions.
struct Block<'a, T, const D: usize, const BOTH: bool> {
    operator: &'a Operator,
    own: &'a [&'a Node<D>],
    others: &'a [&'a Node<D>],
    incoming: &'a mut [T],
    outgoing: &'a mut [T],
}

/// [`Kernel::fill_both`](super::Kernel::fill_both), or only its `incoming` half unless `BOTH`.
pub(super) fn fill<T: Scalar, const D: usize, const BOTH: bool>(
    operator: &Operator,
    own: &[&Node<D>],
    others: &[&Node<D>],
    incoming: &mut [T],
    outgoing: &mut [T],
) {
    let mut block = Block::<T, D, BOTH> { operator, own, others, incoming, outgoing };
    match operator.pde {
        Pde::Laplace => block.fill_in_lanes::<Laplace>(),
        Pde::Stokes => block.fill_in_lanes::<Stokes>(),
        Pde::Helmholtz(_) => {
            (0..others.len()).for_each(|j| (0..own.len()).for_each(|i| block.fill_pair(i, j)))
        }
    }
}

impl<T: Scalar, const D: usize, const BOTH: bool> Block<'_, T, D, BOTH> {
    #[inline(never)]
    fn fill_pair(&mut self, i: usize, j: usize) {
        let (own, other, index) = (self.own[i], self.others[j], i + j * self.own.len());
        let entry = self.operator.entry(own, other);
        self.incoming[index] = T::from_parts(entry.re, entry.im);
        if BOTH {
            let entry = self.operator.entry(other, own);
            self.outgoing[index] = T::from_parts(entry.re, entry.im);
        }
    }

    fn fill_in_lanes<L: Layers>(&mut self) {
        let rows = self.own.len();
        let mut packs = Vec::with_capacity(rows.div_ceil(WIDTH).min(TILE));
        let mut irregular = Vec::new();
        for first in (0..rows).step_by(TILE * WIDTH) {
            let tile = first..rows.min(first + TILE * WIDTH);
            packs.clear();
            // The last pack overlaps the one before it, so that it too is full.
            let starts = tile.clone().step_by(WIDTH).map(|start| start.min(rows.saturating_sub(WIDTH)));
            packs.extend(starts.map(|start| Pack::gather(self.own, start)));
            dispatch(
                #[inline(always)]
                || {
                    for j in 0..self.others.len() {
                        if self.others[j].role.is_layer() {
                            self.fill_column::<L>(&packs, j, &mut irregular);
                        } else {
                            irregular.extend(tile.clone());
                        }
                        while let Some(i) = irregular.pop() {
                            self.fill_pair(i, j);
                        }
                    }
                },
            );
        }
    }

    /// Fills column `j` by the plain rule, and appends the rows where that is wrong to `irregular`.
    #[inline(always)]
    fn fill_column<L: Layers>(&mut self, packs: &[Pack<D>], j: usize, irregular: &mut Vec<usize>) {
        let (rows, role) = (self.own.len(), self.others[j].role);
        let other = broadcast(&self.others[j].end());
        let reach = if BOTH { self.others[j].reach().powi(2) } else { 0.0 };
        let incoming = &mut self.incoming[j * rows..][..rows];
        let outgoing = if BOTH { &mut self.outgoing[j * rows..][..rows] } else { &mut [] };
        for pack in packs {
            keep_lanes_whole();
            let mut offset = pack.end.position;
            for (offset, position) in offset.iter_mut().zip(other.position) {
                *offset -= position;
            }
            let r = Separation::new(offset);
            // Naming the usual roles lets the two directions share all their work.
            let (forward, backward) = match (pack.role, role) {
                (Role::Double, Role::Double) => {
                    both::<L, D>(&r, (Role::Double, &pack.end), (Role::Double, &other))
                }
                (Role::Single, Role::Single) => {
                    both::<L, D>(&r, (Role::Single, &pack.end), (Role::Single, &other))
                }
                _ => both::<L, D>(&r, (pack.role, &pack.end), (role, &other)),
            };
            store(forward, &mut incoming[pack.start..]);
            if BOTH {
                store(backward, &mut outgoing[pack.start..]);
            }

            let limit = pack.irregular_within.greater_than(reach).select(pack.irregular_within, reach);
            let mut is_regular = true;
            for lane in 0..WIDTH {
                is_regular &= r.square.0[lane] > limit.0[lane];
            }
            if !is_regular {
                note_irregular(r.square, limit, pack.start..rows, irregular);
            }
        }
    }
}

#[cold]
#[inline(never)]
fn note_irregular(square: Lanes, limit: Lanes, rows: std::ops::Range<usize>, irregular: &mut Vec<usize>) {
    irregular.extend(rows.zip(0..WIDTH).filter(|&(_, lane)| square.0[lane] <= limit.0[lane]).map(|(i, _)| i));
}

#[inline(always)]
fn both<L: Layers, const D: usize>(
    r: &Separation<Lanes, D>,
    own: (Role, &End<Lanes, D>),
    other: (Role, &End<Lanes, D>),
) -> (Lanes, Lanes) {
    (layer_entry::<L, _, D>(r, 1.0, own, other), layer_entry::<L, _, D>(r, -1.0, other, own))
}

/// Writes as many lanes as fit.
#[inline(always)]
fn store<T: Scalar>(values: Lanes, destination: &mut [T]) {
    let mut converted = [T::zero(); WIDTH];
    for (converted, value) in converted.iter_mut().zip(values.0) {
        *converted = T::from_real(value);
    }
    match destination.first_chunk_mut() {
        Some(full) => *full = converted,
        None => destination.copy_from_slice(&converted[..destination.len()]),
    }
}
