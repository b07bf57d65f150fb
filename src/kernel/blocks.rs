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
use arrayvec::ArrayVec;
use std::ops::Range;

const WIDTH: usize = Lanes::WIDTH;
/// Packs that are swept together: as many as stay in the first-level cache.
const TILE: usize = 32;

/// Eight consecutive nodes.
#[repr(C, align(64))]
struct Pack<const D: usize> {
    end: End<Lanes, D>,
    /// The squared distance within which a lane is irregular. It is infinite unless the lane has `role`.
    irregular_within: Lanes,
    role: Role,
    start: usize,
}

impl<const D: usize> Pack<D> {
    /// The nodes from `start` on.
    #[inline(always)]
    fn gather(nodes: &[&Node<D>], start: usize) -> Self {
        let node = |lane: usize| nodes[start + lane];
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
        // Complex factors are for waves, and the constants spare compiling the other equations for them.
        Pde::Laplace if const { !T::IS_COMPLEX } && own.len() >= WIDTH => block.fill_in_lanes::<Laplace>(),
        Pde::Stokes if const { !T::IS_COMPLEX } && own.len() >= WIDTH => block.fill_in_lanes::<Stokes>(),
        _ => (0..others.len()).for_each(|j| (0..own.len()).for_each(|i| block.fill_pair(i, j))),
    }
}

impl<T: Scalar, const D: usize, const BOTH: bool> Block<'_, T, D, BOTH> {
    #[inline(never)]
    fn fill_pair(&mut self, i: usize, j: usize) {
        let (own, other, index) = (self.own[i], self.others[j], i + j * self.own.len());
        let entry = self.operator.entry_for::<T, D>(own, other);
        self.incoming[index] = T::from_parts(entry.re, entry.im);
        if BOTH {
            let entry = self.operator.entry_for::<T, D>(other, own);
            self.outgoing[index] = T::from_parts(entry.re, entry.im);
        }
    }

    /// The entries of the bordering node `j`. One that reaches everywhere is near to every box.
    #[inline(never)]
    fn fill_border(&mut self, rows: Range<usize>, j: usize) {
        let border = self.others[j];
        for i in rows {
            if border.role == Role::Normal && self.own[i].role.is_layer() {
                let (entry, index) =
                    (self.operator.normal_entry(border, self.own[i]), i + j * self.own.len());
                self.incoming[index] = T::from_real(entry);
                if BOTH {
                    self.outgoing[index] = T::from_real(entry);
                }
            } else {
                self.fill_pair(i, j);
            }
        }
    }

    /// Overwrites what the plain rule gave in a pair of nodes that are close, or whose roles are not the pack's.
    #[inline]
    fn mend_pair(&mut self, i: usize, j: usize, packed_as: Role) {
        let (own, other, index) = (self.own[i], self.others[j], i + j * self.own.len());
        if own.role != packed_as || own.position == other.position {
            return self.fill_pair(i, j);
        }
        if let Some(entry) = own.near_entry(other) {
            self.incoming[index] = T::from_parts(entry.re, entry.im);
        }
        if BOTH && let Some(entry) = other.near_entry(own) {
            self.outgoing[index] = T::from_parts(entry.re, entry.im);
        }
    }

    fn fill_in_lanes<L: Layers>(&mut self) {
        let rows = self.own.len();
        let mut packs = ArrayVec::<_, TILE>::new();
        let mut margins = [Lanes::splat(0.0); TILE];
        for first in (0..rows).step_by(TILE * WIDTH) {
            let tile = first..rows.min(first + TILE * WIDTH);
            packs.clear();
            // The last pack overlaps the one before it, so that it too is full.
            let starts = tile.clone().step_by(WIDTH).map(|start| start.min(rows - WIDTH));
            packs.extend(starts.map(|start| Pack::gather(self.own, start)));
            let role = Some(packs[0].role).filter(|&role| packs.iter().all(|pack| pack.role == role));
            dispatch(
                #[inline(always)]
                || {
                    for j in 0..self.others.len() {
                        if !self.others[j].role.is_layer() {
                            self.fill_border(tile.clone(), j);
                            continue;
                        }
                        // Naming the usual roles lets the two directions share all their work.
                        let least = match role.filter(|&role| role == self.others[j].role) {
                            Some(Role::Double) => {
                                self.fill_column::<L>(&packs, j, Some(Role::Double), &mut margins)
                            }
                            Some(Role::Single) => {
                                self.fill_column::<L>(&packs, j, Some(Role::Single), &mut margins)
                            }
                            Some(Role::Flux) => {
                                self.fill_column::<L>(&packs, j, Some(Role::Flux), &mut margins)
                            }
                            _ => self.fill_column::<L>(&packs, j, None, &mut margins),
                        };
                        if least.0.iter().any(|&margin| margin <= 0.0) {
                            self.mend_column(&packs, j, &margins);
                        }
                    }
                },
            );
        }
    }

    /// Fills column `j` by the plain rule. `role` is that of all the packs and of the column, if they share one.
    ///
    /// The rule is wrong where a pack's margin is not positive. The result is the least margin in each lane.
    #[inline(always)]
    fn fill_column<L: Layers>(
        &mut self,
        packs: &[Pack<D>],
        j: usize,
        role: Option<Role>,
        margins: &mut [Lanes],
    ) -> Lanes {
        let (rows, node) = (self.own.len(), self.others[j]);
        let other = (role.unwrap_or(node.role), &broadcast(&node.end()));
        let reach = Lanes::splat(if BOTH { node.reach().powi(2) } else { 0.0 });
        let incoming = &mut self.incoming[j * rows..][..rows];
        let outgoing = if BOTH { &mut self.outgoing[j * rows..][..rows] } else { &mut [] };
        let mut least = Lanes::splat(1.0);
        for (pack, margin) in packs.iter().zip(margins) {
            keep_lanes_whole();
            let mut offset = pack.end.position;
            for (offset, position) in offset.iter_mut().zip(other.1.position) {
                *offset -= position;
            }
            let (r, own) = (Separation::accurate_to::<T>(offset), (role.unwrap_or(pack.role), &pack.end));
            store(layer_entry::<L, _, D>(&r, 1.0, own, other), &mut incoming[pack.start..]);
            if BOTH {
                store(layer_entry::<L, _, D>(&r, -1.0, other, own), &mut outgoing[pack.start..]);
            }
            let limit = pack.irregular_within;
            *margin = r.square - if BOTH { limit.greater_than(reach).select(limit, reach) } else { limit };
            least = least.greater_than(*margin).select(*margin, least);
        }
        least
    }

    #[inline(never)]
    fn mend_column(&mut self, packs: &[Pack<D>], j: usize, margins: &[Lanes]) {
        for (pack, margins) in packs.iter().zip(margins) {
            // One word of flags costs one branch for each irregular lane, and none for the others.
            let mut irregular =
                (0..WIDTH).fold(0u32, |flags, lane| flags | u32::from(margins.0[lane] <= 0.0) << lane);
            while irregular != 0 {
                self.mend_pair(pack.start + irregular.trailing_zeros() as usize, j, pack.role);
                irregular &= irregular - 1;
            }
        }
    }
}

#[inline(always)]
fn store<T: Scalar>(values: Lanes, destination: &mut [T]) {
    for (entry, value) in destination[..WIDTH].iter_mut().zip(values.0) {
        *entry = T::from_real(value);
    }
}
