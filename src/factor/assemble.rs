//! The diagonal block of a box.
//!
//! Eliminating a child changed only the block of its own skeleton. So K_BB has the children's Schur blocks on
//! its diagonal, and plain kernel entries, scaled by the masses, everywhere else. A child that eliminated
//! nothing has no Schur block, and its own K_BB is assembled in that place.

use super::blocks::{BoxFactors, FactorBox};
use crate::dense::{Buffer, MatMut, MatRef};
use crate::kernel::{Kernel, unwritten};
use crate::{Parallelism, Scalar};
use std::ops::Range;

/// Between two groups of indices, the kernel fills this many columns at a time.
const TILE_WIDTH: usize = 64;

/// Some active indices: their nodes and their masses.
type Indices<'a, N> = (&'a [&'a N], &'a [f64]);

/// The bytes of tiles that [`assemble`] needs for a box of `active` indices.
pub(super) fn tile_bytes<T: Scalar, const D: usize>(tree_box: &FactorBox<D>, active: usize) -> usize {
    let members = tree_box.members.len();
    // `couple` fills both directions, for up to two tiles at once.
    let columns = if active > members { 4 * TILE_WIDTH.min(active) } else { 0 };
    let shapes = tree_box.children.iter().map(|child| (child, BoxFactors::of(child).blocks.shape));
    let below = shapes
        .filter(|(_, shape)| shape.is_passed_up)
        .map(|(child, shape)| tile_bytes::<T, D>(child, shape.skeleton));
    below.fold(
        Buffer::<T>::bytes_for(members, members).max(Buffer::<T>::bytes_for(active, columns)),
        usize::max,
    )
}

/// Writes K_BB for `own`, which lists the box's members and then each child's skeleton.
pub(super) fn assemble<T: Scalar, const D: usize, K: Kernel<T, D>>(
    kernel: &K,
    tree_box: &FactorBox<D>,
    own: Indices<K::Node>,
    mut block: MatMut<T>,
    tiles: &mut Buffer<T>,
    parallelism: Parallelism,
) {
    let (nodes, masses) = own;
    let members = &nodes[..tree_box.members.len()];
    let mut start = members.len();
    if start > 0 {
        let tile = unwritten(tiles.entries(start * start));
        kernel.fill(members, members, tile);
        for (i, member) in members.iter().enumerate() {
            tile[i + i * start] += kernel.diagonal_shift(member);
        }
        block.reborrow().block(0, 0, start, start).copy_from(MatRef::from_columns(tile, start, start));
    }
    for child in &tree_box.children {
        let stored = &BoxFactors::of(child).blocks;
        let end = start + stored.shape.skeleton;
        let (before, after) = block.reborrow().block(0, 0, end, end).split_cols(start);
        let (above, mut diagonal) = after.split_rows(start);
        if stored.shape.is_passed_up {
            assemble(kernel, child, (&nodes[start..end], &masses[start..end]), diagonal, tiles, parallelism);
        } else {
            diagonal.copy_in_tasks(stored.view().schur, parallelism);
        }
        couple(kernel, own, start..end, before.split_rows(start).1, above, tiles, parallelism);
        start = end;
    }
}

/// Fills the blocks to the `left` of and `above` the diagonal block of `group`.
fn couple<T: Scalar, const D: usize, K: Kernel<T, D>>(
    kernel: &K,
    (nodes, masses): Indices<K::Node>,
    group: Range<usize>,
    mut left: MatMut<T>,
    mut above: MatMut<T>,
    tiles: &mut Buffer<T>,
    parallelism: Parallelism,
) {
    let (rows, earlier) = (group.len(), group.start);
    if rows == 0 || earlier == 0 {
        return;
    }
    let fill_panel = |panel: Range<usize>, left: MatMut<T>, above: MatMut<T>, tiles: &mut Buffer<T>| {
        let (incoming, outgoing) =
            unwritten(tiles.entries(2 * rows * panel.len())).split_at_mut(rows * panel.len());
        let (targets, sources) = (&nodes[group.clone()], &nodes[panel.clone()]);
        let (incoming, outgoing) = if kernel.is_symmetric() {
            kernel.fill(targets, sources, incoming);
            (&*incoming, &*incoming)
        } else {
            kernel.fill_both(targets, sources, incoming, outgoing);
            (&*incoming, &*outgoing)
        };
        write_scaled([incoming, outgoing], &masses[group.clone()], &masses[panel], left, above);
    };
    if earlier <= 2 * TILE_WIDTH {
        return fill_panel(0..earlier, left, above, tiles);
    }
    let (mut panels, step) =
        (Vec::new(), if parallelism.threads() > 2 { TILE_WIDTH / 4 } else { TILE_WIDTH });
    for start in (0..earlier).step_by(step) {
        let width = step.min(earlier - start);
        let (left_panel, above_panel);
        (left_panel, left) = left.split_cols(width);
        (above_panel, above) = above.split_rows(width);
        panels.push((start..start + width, left_panel, above_panel));
    }
    parallelism
        .for_each(panels, |(panel, left, above)| fill_panel(panel, left, above, &mut Buffer::default()));
}

/// Writes the `incoming` entries to `left`, and the `outgoing` ones transposed to `above`, each times its two masses.
fn write_scaled<T: Scalar>(
    [incoming, outgoing]: [&[T]; 2],
    target_masses: &[f64],
    source_masses: &[f64],
    mut left: MatMut<T>,
    mut above: MatMut<T>,
) {
    let rows = target_masses.len();
    for (j, (column, source_mass)) in incoming.chunks_exact(rows).zip(source_masses).enumerate() {
        for ((entry, filled), mass) in left.column_mut(j).iter_mut().zip(column).zip(target_masses) {
            *entry = filled.scaled(mass * source_mass);
        }
    }
    for (i, mass) in target_masses.iter().enumerate() {
        let row = outgoing[i..].iter().step_by(rows);
        for ((entry, filled), source_mass) in above.column_mut(i).iter_mut().zip(row).zip(source_masses) {
            *entry = filled.scaled(mass * source_mass);
        }
    }
}
