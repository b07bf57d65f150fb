//! Copying between layouts, and into a panel on the stack that tiles can read at full speed.

use super::tile::{self, vectorized};
use crate::dense::{MatMut, MatRef};
use crate::simd::{CACHE_LINE, MAX_WIDTH, Simd};
use std::mem::MaybeUninit;
use std::slice;

/// The most columns in a panel. It then takes up to 24 kB, and stays in the first-level cache.
pub(in crate::dense) const DEPTH: usize = 128;

/// Room for the rows of one tile, in whole, aligned vectors.
pub(super) struct Panel<S: Simd>([MaybeUninit<S::Vector>; tile::VECTORS * DEPTH]);

impl<S: Simd> Panel<S> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self([MaybeUninit::uninit(); _])
    }

    /// A copy of `source`, with rows of zeros added to fill the last vector.
    #[inline(always)]
    pub(super) fn pack(&mut self, simd: S, source: MatRef<S::Scalar>) -> MatMut<'_, S::Scalar> {
        let vectors = source.rows().div_ceil(S::WIDTH);
        let (rows, cols) = (vectors * S::WIDTH, source.cols());
        let room = &mut self.0[..vectors * cols];
        vectorized!(simd, {
            for_each_vector(
                simd,
                source,
                #[inline(always)]
                |row, col, vector| {
                    room[col * vectors + row / S::WIDTH].write(vector);
                },
            )
        });
        // SAFETY: these vectors were all just written, and each is `WIDTH` scalars.
        let entries = unsafe { slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), rows * cols) };
        MatMut::from_columns(entries, rows, cols)
    }
}

/// Overwrites `target`, whose columns are contiguous, with `source`.
pub(super) fn copy<S: Simd>(simd: S, mut target: MatMut<S::Scalar>, source: MatRef<S::Scalar>) {
    vectorized!(simd, {
        assert!(target.rows() == source.rows() && target.cols() == source.cols());
        for_each_vector(
            simd,
            source,
            #[inline(always)]
            |row, col, vector| {
                simd.store(&mut target.column_mut(col)[row..], vector);
            },
        )
    });
}

/// Cuts every column of `source` into vectors, and visits each with the place of its first entry.
#[inline(always)]
fn for_each_vector<S: Simd>(
    simd: S,
    source: MatRef<S::Scalar>,
    mut visit: impl FnMut(usize, usize, S::Vector),
) {
    let (rows, cols) = (source.rows(), source.cols());
    if source.has_contiguous_columns() {
        for col in 0..cols {
            for (v, entries) in source.column(col).chunks(S::WIDTH).enumerate() {
                visit(v * S::WIDTH, col, simd.load(entries));
            }
        }
        return;
    }
    for row in (0..rows).step_by(S::WIDTH) {
        for col in (0..cols).step_by(S::WIDTH) {
            let mut square = [simd.zero(); MAX_WIDTH];
            for (lane, vector) in square[..S::WIDTH].iter_mut().enumerate() {
                if row + lane < rows {
                    *vector = simd.load(&source.transposed().column(row + lane)[col..]);
                }
            }
            simd.transpose(&mut square);
            for (lane, &vector) in square[..S::WIDTH].iter().enumerate() {
                if col + lane < cols {
                    visit(row, col + lane, vector);
                }
            }
        }
    }
}

/// Starts fetching `block`, whose columns are contiguous.
#[inline(always)]
pub(super) fn prefetch<S: Simd>(simd: S, block: MatRef<S::Scalar>) {
    let line = CACHE_LINE / size_of::<S::Scalar>();
    for col in 0..block.cols() {
        for step in 0..block.rows().div_ceil(line) {
            simd.prefetch(block.address(0, col).wrapping_add(step * line));
        }
    }
}
