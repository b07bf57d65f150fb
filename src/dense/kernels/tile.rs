//! A small product held in registers: the inner loop of products and of substitution.

use crate::dense::MatRef;
use crate::simd::Simd;
use std::slice;

/// The most vectors in a tile's column, on any instruction set.
pub(super) const VECTORS: usize = 3;
/// The most columns in a tile.
pub(super) const COLS: usize = 4;

/// How many bytes ahead a matrix is fetched while it multiplies a vector.
const READ_AHEAD: usize = 2048;

/// Whether the largest tile and its operands fit in registers. One spilled sum halves the rate.
pub(super) const fn has_room<S: Simd>() -> bool {
    S::REGISTERS > VECTORS * (COLS + 2)
}

/// The rows of the next tile, when `rows` are left. A last tile of one vector would be bound by its loads.
#[inline(always)]
pub(super) fn next_rows<S: Simd>(rows: usize) -> usize {
    let is_full = has_room::<S>() && rows.div_ceil(S::WIDTH) != VECTORS + 1;
    rows.min(S::WIDTH * if is_full { VECTORS } else { VECTORS - 1 })
}

/// Calls `$function::<_, V>`, where `V` vectors hold `$rows` rows, as given by [`next_rows`].
macro_rules! with_vectors {
    ($rows:expr, $function:ident::<$S:ty>($($argument:expr),*)) => {
        match $rows.div_ceil(<$S>::WIDTH) {
            1 => $function::<$S, 1>($($argument),*),
            3 if const { tile::has_room::<$S>() } => $function::<$S, 3>($($argument),*),
            _ => $function::<$S, 2>($($argument),*),
        }
    };
}
pub(super) use with_vectors;

/// Runs `$body` compiled for the instruction set of `$simd`.
macro_rules! vectorized {
    ($simd:expr, $body:expr) => {
        $simd.run(
            #[inline(always)]
            move || $body,
        )
    };
}
pub(super) use vectorized;

/// The `N` columns of `a b`, each as `V` vectors, of which only the last may be partly filled.
#[inline(always)]
pub(super) fn product<S: Simd, const V: usize, const N: usize>(
    simd: S,
    a: MatRef<S::Scalar>,
    b: MatRef<S::Scalar>,
) -> [[S::Vector; V]; N] {
    assert!(a.has_contiguous_columns() && a.rows().div_ceil(S::WIDTH) == V);
    assert!(a.cols() == b.rows() && b.cols() == N);
    let mut sums = [[simd.zero(); V]; N];
    for step in 0..a.cols() {
        // SAFETY: the column is contiguous and within `a`.
        let column = load::<S, V>(simd, unsafe { slice::from_raw_parts(a.address(0, step), a.rows()) });
        // With one column of `b`, reading `a` is the work. The processor drops prefetches that come in
        // bursts, so there is one for each load.
        for v in 0..if N == 1 { V } else { 0 } {
            simd.prefetch(a.address(v * S::WIDTH, step).wrapping_byte_add(READ_AHEAD));
        }
        for (col, sum) in sums.iter_mut().enumerate() {
            // SAFETY: the entry is within `b`, whose shape was checked.
            add_multiple(simd, sum, unsafe { *b.address(step, col) }, &column);
        }
    }
    sums
}

/// `y += factor x`.
#[inline(always)]
pub(super) fn add_multiple<S: Simd, const V: usize>(
    simd: S,
    y: &mut [S::Vector; V],
    factor: S::Scalar,
    x: &[S::Vector; V],
) {
    let factor = simd.splat(factor);
    for v in 0..V {
        y[v] = simd.mul_add(x[v], factor, y[v]);
    }
}

/// `entries` as `V` vectors, of which only the last may be partly filled.
#[inline(always)]
pub(super) fn load<S: Simd, const V: usize>(simd: S, entries: &[S::Scalar]) -> [S::Vector; V] {
    let (whole, last) = entries.split_at((V - 1) * S::WIDTH);
    let mut vectors = [simd.load(last); V];
    for v in 0..V - 1 {
        vectors[v] = simd.load(&whole[v * S::WIDTH..][..S::WIDTH]);
    }
    vectors
}

/// The reverse of [`load`].
#[inline(always)]
pub(super) fn store<S: Simd, const V: usize>(simd: S, entries: &mut [S::Scalar], vectors: [S::Vector; V]) {
    let (whole, last) = entries.split_at_mut((V - 1) * S::WIDTH);
    for v in 0..V - 1 {
        simd.store(&mut whole[v * S::WIDTH..][..S::WIDTH], vectors[v]);
    }
    simd.store(last, vectors[V - 1]);
}
