//! Products that need no heap: small or thin ones, and those of a matrix and a vector.

use super::panel::{DEPTH, Panel, prefetch};
use super::tile::{self, COLS, vectorized, with_vectors};
use crate::dense::{MatMut, MatRef};
use crate::scalar::Scalar;
use crate::simd::Simd;

/// Blocks with sides up to this are read in any order at little cost.
pub(in crate::dense) const SHORT: usize = 64;
/// How many long columns are read side by side: as many as the processor's own prefetcher can follow.
const STREAMS: usize = 8;

/// Which entries of a result are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::dense) enum Part {
    Whole,
    /// Those on and below the diagonal. Some of the others change too.
    Lower,
}

/// `c += alpha a b` on a `part` of `c`, whose columns are contiguous.
pub(super) fn multiply_add<T: Scalar, S: Simd<Scalar = T>>(
    simd: S,
    c: MatMut<T>,
    part: Part,
    alpha: T,
    a: MatRef<T>,
    b: MatRef<T>,
) {
    if b.cols() == 1 && a.has_contiguous_columns() {
        vectorized!(simd, add_columns(simd, c, alpha, a, b));
    } else if b.cols() == 1 && b.has_contiguous_columns() {
        vectorized!(simd, add_dot_products(simd, c, alpha, a.transposed(), b.column(0)));
    } else {
        add_panels(simd, c, part, alpha, a, b);
    }
}

/// The general case: each panel of `a` is packed once, and meets all the columns of `b`.
fn add_panels<T: Scalar, S: Simd<Scalar = T>>(
    simd: S,
    mut c: MatMut<T>,
    part: Part,
    alpha: T,
    a: MatRef<T>,
    b: MatRef<T>,
) {
    // With few columns in `b`, reading `a` is the work, and it is fastest down a few columns at a time.
    let is_streamed = a.rows() > SHORT && b.cols() <= SHORT && a.has_contiguous_columns();
    let most_depth = if is_streamed { (2 * b.cols()).clamp(2 * STREAMS, SHORT) } else { DEPTH };
    let panel_at = |row, start| {
        a.block(row, start, tile::next_rows::<S>(a.rows() - row), most_depth.min(a.cols() - start))
    };

    let mut panel = Panel::new();
    let (mut row, mut start) = (0, 0);
    while start < a.cols() {
        let source = panel_at(row, start);
        let (end, depth) = (row + source.rows(), source.cols());
        let next = if end < a.rows() { (end, start) } else { (0, start + depth) };
        let wanted = if is_streamed { (row, start + depth) } else { next };
        let mut upcoming = (a.rows() * a.cols() > 2 * SHORT * SHORT).then(|| panel_at(wanted.0, wanted.1));
        let packed = panel.pack(simd, source);
        // Towards the diagonal, the tiles of a lower part lose one vector after another.
        let (mut top, mut col) = (row, 0);
        while top < end && col < c.cols() {
            let stop = if part == Part::Lower { c.cols().min(top + S::WIDTH.max(COLS)) } else { c.cols() };
            let strip = c.reborrow().block(top, col, end - top, stop - col);
            let (a, b) = (packed.as_ref().split_rows(top - row).1, b.block(start, col, depth, stop - col));
            with_vectors!(end - top, add_strip::<S>(simd, strip, alpha, a, b, upcoming.take()));
            (top, col) = (stop, stop);
        }
        (row, start) = next;
    }
}

/// One row of tiles. `packed` has `V` whole vectors in each column. If the operands may be out of cache,
/// each tile prefetches a share of the `upcoming` panel, and the next tile of `c`.
fn add_strip<S: Simd, const V: usize>(
    simd: S,
    mut c: MatMut<S::Scalar>,
    alpha: S::Scalar,
    packed: MatRef<S::Scalar>,
    b: MatRef<S::Scalar>,
    upcoming: Option<MatRef<S::Scalar>>,
) {
    vectorized!(simd, {
        let (depth, cols) = (b.rows(), c.cols());
        let (a, whole) = (packed.block(0, 0, V * S::WIDTH, depth), cols - cols % COLS);
        let mut upcoming = upcoming.map(MatRef::in_memory_order);
        let share = upcoming.map_or(0, |panel| panel.cols().div_ceil(cols.div_ceil(COLS)));
        for col in (0..whole).step_by(COLS) {
            if let Some(panel) = &mut upcoming {
                let now;
                (now, *panel) = panel.split_cols(share.min(panel.cols()));
                prefetch(simd, now);
                for col in col + COLS..col + 2 * COLS {
                    for v in 0..=V {
                        simd.prefetch(c.as_ref().address(v * S::WIDTH, col));
                    }
                }
            }
            add_tile::<S, V, COLS>(simd, c.corner(0, col), alpha, a, b.block(0, col, depth, COLS));
        }
        for col in whole..cols {
            add_tile::<S, V, 1>(simd, c.corner(0, col), alpha, a, b.block(0, col, depth, 1));
        }
    });
}

/// Adds `alpha a b` to the first `N` columns of `c`.
#[inline(always)]
fn add_tile<S: Simd, const V: usize, const N: usize>(
    simd: S,
    mut c: MatMut<S::Scalar>,
    alpha: S::Scalar,
    a: MatRef<S::Scalar>,
    b: MatRef<S::Scalar>,
) {
    assert!(c.cols() >= N && c.rows().div_ceil(S::WIDTH) == V);
    let mut sums = tile::product::<S, V, N>(simd, a, b);
    // All loads come first: one that overlaps the masked end of the column before would wait for its store.
    for (col, sum) in sums.iter_mut().enumerate() {
        let mut column = tile::load::<S, V>(simd, c.column(col));
        tile::add_multiple(simd, &mut column, alpha, sum);
        *sum = column;
    }
    for (col, &sum) in sums.iter().enumerate() {
        tile::store(simd, c.column_mut(col), sum);
    }
}

/// `y += alpha a x`, straight from the contiguous columns of `a`.
#[inline(always)]
fn add_columns<S: Simd>(
    simd: S,
    mut y: MatMut<S::Scalar>,
    alpha: S::Scalar,
    a: MatRef<S::Scalar>,
    x: MatRef<S::Scalar>,
) {
    #[inline(always)]
    fn add_rows<S: Simd, const V: usize>(
        simd: S,
        y: MatMut<S::Scalar>,
        alpha: S::Scalar,
        a: MatRef<S::Scalar>,
        x: MatRef<S::Scalar>,
    ) {
        // Long columns are fetched one group ahead. Short ones are contiguous, and the tile reads ahead.
        for col in a.cols()..if a.strides().1 > SHORT as isize { 2 * a.cols() } else { 0 } {
            for v in 0..V {
                simd.prefetch(a.address(v * S::WIDTH, col));
            }
        }
        add_tile::<S, V, 1>(simd, y, alpha, a, x);
    }

    let streams = if a.rows() > SHORT { STREAMS } else { SHORT };
    let mut start = 0;
    while start < a.cols() {
        let depth = streams.min(a.cols() - start);
        let mut row = 0;
        while row < a.rows() {
            let rows = tile::next_rows::<S>(a.rows() - row);
            let (a, x) = (a.block(row, start, rows, depth), x.block(start, 0, depth, 1));
            with_vectors!(rows, add_rows::<S>(simd, y.reborrow().block(row, 0, rows, 1), alpha, a, x));
            row += rows;
        }
        start += depth;
    }
}

/// `y += alpha a^T x`, straight from the contiguous columns of `a`.
#[inline(always)]
fn add_dot_products<T: Scalar, S: Simd<Scalar = T>>(
    simd: S,
    mut y: MatMut<T>,
    alpha: T,
    a: MatRef<T>,
    x: &[T],
) {
    // The next group of columns, at least a page further on.
    let ahead = (a.strides().1 * COLS as isize).max(4096 / size_of::<T>() as isize);
    let whole = x.len() - x.len() % S::WIDTH;
    for (group, y) in y.column_mut(0).chunks_mut(COLS).enumerate() {
        // A short last group repeats its last column.
        let mut columns = [x; COLS];
        for (j, column) in columns.iter_mut().enumerate() {
            *column = &a.column(group * COLS + j.min(y.len() - 1))[..x.len()];
        }
        let mut sums = [simd.zero(); COLS];
        for row in (0..whole).step_by(S::WIDTH) {
            let x = simd.load(&x[row..][..S::WIDTH]);
            for j in 0..COLS {
                simd.prefetch(columns[j].as_ptr().wrapping_offset(ahead + row as isize));
                sums[j] = simd.mul_add(simd.load(&columns[j][row..][..S::WIDTH]), x, sums[j]);
            }
        }
        let last = simd.load(&x[whole..]);
        for j in 0..COLS {
            simd.prefetch(columns[j].as_ptr().wrapping_offset(ahead + whole as isize));
            let sum = simd.sum(simd.mul_add(simd.load(&columns[j][whole..]), last, sums[j]));
            if let Some(y) = y.get_mut(j) {
                *y += alpha * sum;
            }
        }
    }
}
