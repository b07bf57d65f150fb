//! The matrix whose interpolative decomposition compresses a box.
//!
//! It has one row for each active index in B, and holds [K_BF, K_FB^T] with F the near indices and the
//! proxies, so that one skeleton serves rows and columns. Rows and columns are scaled by their masses: an
//! error in a skeleton index is an error in all that it stands for.
//!
//! There are several times more columns than the rank needs, so they are folded into a sparse random sketch
//! as the kernel gives them, and the whole matrix is never stored. The sketch depends only on a column's
//! place in the list, so it is the same in an update as in a fresh factorization.

use super::tuning::Tuning;
use crate::dense::{MatMut, add_scaled};
use crate::kernel::Kernel;
use crate::{Parallelism, Scalar, simd};

/// How many of the sketch's columns each sample is added to. Near samples are each important on their own,
/// and with fewer copies too many of them would collide.
const COPIES: usize = 4;
/// The kernel fills about this many entries at a time.
const TILE_ENTRIES: usize = 4096;
/// Strips are a multiple of this many rows, to suit vector registers.
const STRIP_ROWS: usize = 16;

/// Nodes beside their masses.
pub(super) struct Weighted<'a, N> {
    pub nodes: Vec<&'a N>,
    pub masses: Vec<f64>,
}

impl<'a, N> Weighted<'a, N> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { nodes: Vec::with_capacity(capacity), masses: Vec::with_capacity(capacity) }
    }

    #[inline]
    pub fn push(&mut self, node: &'a N, mass: f64) {
        self.nodes.push(node);
        self.masses.push(mass);
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }
}

/// The first `len` entries of `buffer`, which grows to hold them and keeps whatever it held.
pub(super) fn reuse<T: Scalar>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        // Freeing first spares a copy, and the peak of holding both.
        *buffer = Vec::new();
        *buffer = vec![T::zero(); len];
    }
    &mut buffer[..len]
}

pub(super) struct Sampler<'a, K, N> {
    pub kernel: &'a K,
    pub own: &'a Weighted<'a, N>,
    /// The near indices and the proxies, but for `borders`.
    pub others: &'a Weighted<'a, N>,
    pub borders: &'a [&'a N],
    pub tuning: &'a Tuning,
    pub parallelism: Parallelism,
}

pub(super) struct Samples<'a, T> {
    pub matrix: MatMut<'a, T>,
    /// The largest row norm without the borders, over the largest with them. The tolerance is to shrink by
    /// this, or many borders would loosen it for everything else. It is NaN if an entry is not finite.
    pub dilution: f64,
}

impl<K, N: Sync> Sampler<'_, K, N> {
    pub fn sample<'b, T: Scalar, const D: usize>(
        &self,
        buffer: &'b mut Vec<T>,
        tiles: &mut Vec<T>,
    ) -> Samples<'b, T>
    where
        K: Kernel<T, D, Node = N>,
    {
        let (rows, directions) = (self.own.len(), if self.kernel.is_symmetric() { 1 } else { 2 });
        let whole = directions * self.others.len();
        let sketched = ((self.tuning.sketch_ratio * rows as f64) as usize + self.tuning.sketch_extra)
            .next_multiple_of(COPIES);
        let is_sketched = whole as f64 > self.tuning.sketch_above * sketched as f64;
        let width = if is_sketched { sketched } else { whole };

        let buffer = reuse(buffer, rows * (width + directions * self.borders.len()));
        let (main, borders) = buffer.split_at_mut(rows * width);
        self.sample_strips(main, width, is_sketched, tiles);
        let mut norms = vec![0.0; rows];
        let size = scale_and_measure(main, &self.own.masses, &mut norms);

        self.fill(&self.own.nodes, self.borders, borders);
        let kept = self.normalize_borders(borders, if size > 0.0 { size } else { 1.0 });
        let size_with_borders = scale_and_measure(&mut borders[..rows * kept], &self.own.masses, &mut norms);
        let dilution =
            if size == 0.0 && size_with_borders.is_finite() { 1.0 } else { size / size_with_borders };
        Samples {
            matrix: MatMut::from_columns(&mut buffer[..rows * (width + kept)], rows, width + kept),
            dilution,
        }
    }

    /// K_BF and then, unless it is the same, K_FB^T.
    fn fill<T: Scalar, const D: usize>(&self, own: &[&N], others: &[&N], block: &mut [T])
    where
        K: Kernel<T, D, Node = N>,
    {
        if others.is_empty() {
        } else if self.kernel.is_symmetric() {
            self.kernel.fill(own, others, block);
        } else {
            let (incoming, outgoing) = block.split_at_mut(own.len() * others.len());
            self.kernel.fill_both(own, others, incoming, outgoing);
        }
    }

    /// Rows are independent, so a large box is sampled in strips that fit the cache, each a task.
    fn sample_strips<T: Scalar, const D: usize>(
        &self,
        samples: &mut [T],
        width: usize,
        is_sketched: bool,
        tiles: &mut Vec<T>,
    ) where
        K: Kernel<T, D, Node = N>,
    {
        let rows = self.own.len();
        let strip_rows =
            (self.tuning.strip_bytes / size_of::<T>() / width.max(1)).max(1).next_multiple_of(STRIP_ROWS);
        if rows <= strip_rows {
            return self.sample_strip(&self.own.nodes, samples, is_sketched, tiles);
        }
        let mut rest = MatMut::from_columns(samples, rows, width);
        let mut strips = Vec::new();
        for nodes in self.own.nodes.chunks(strip_rows) {
            let strip;
            (strip, rest) = rest.split_rows(nodes.len());
            strips.push((nodes, strip));
        }
        self.parallelism.for_each(strips, |(nodes, mut strip)| {
            let mut compact = vec![T::zero(); nodes.len() * width];
            self.sample_strip(nodes, &mut compact, is_sketched, &mut Vec::new());
            strip.copy_from(MatMut::from_columns(&mut compact, nodes.len(), width).as_ref());
        });
    }

    fn sample_strip<T: Scalar, const D: usize>(
        &self,
        own: &[&N],
        samples: &mut [T],
        is_sketched: bool,
        tiles: &mut Vec<T>,
    ) where
        K: Kernel<T, D, Node = N>,
    {
        let (rows, directions) = (own.len(), if self.kernel.is_symmetric() { 1 } else { 2 });
        let tile_width = (TILE_ENTRIES / rows).max(64);
        let buckets = samples.len() / rows / COPIES;
        samples.fill(T::zero());
        let mut place = 0;
        for (others, masses) in
            self.others.nodes.chunks(tile_width).zip(self.others.masses.chunks(tile_width))
        {
            let tile = reuse(tiles, directions * rows * others.len());
            self.fill(own, others, tile);
            for (column, &mass) in tile.chunks_exact(rows).zip(masses.iter().cycle()) {
                if is_sketched {
                    for (bucket, sign) in scatter(place, buckets) {
                        add_scaled(&mut samples[bucket * rows..][..rows], sign * mass, column);
                    }
                } else {
                    add_scaled(&mut samples[place * rows..][..rows], mass, column);
                }
                place += 1;
            }
        }
    }

    /// Scales each column so that its largest entry, after the masses, is `size`. Columns of zeros are
    /// dropped, and the count of the others, which move to the front, is returned.
    fn normalize_borders<T: Scalar>(&self, borders: &mut [T], size: f64) -> usize {
        let (rows, mut kept) = (self.own.len(), 0);
        for start in (0..borders.len()).step_by(rows) {
            let column = &mut borders[start..start + rows];
            if column.iter().all(|entry| entry.is_zero()) {
                continue;
            }
            let sizes = column.iter().zip(&self.own.masses).map(|(entry, mass)| entry.magnitude() * mass);
            let largest = T::from_real(sizes.fold(0.0, f64::max));
            column.iter_mut().for_each(|entry| *entry = (*entry / largest).scaled(size));
            borders.copy_within(start..start + rows, kept * rows);
            kept += 1;
        }
        kept
    }
}

/// The columns of the sketch that the sample at `place` goes to, one in each group of `buckets`, with
/// weights that keep its norm.
#[inline]
fn scatter(place: usize, buckets: usize) -> [(usize, f64); COPIES] {
    // The SplitMix64 generator. Each copy takes 16 of its bits: a sign, and a fraction of `buckets`.
    let mut bits = (place as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^= bits >> 31;
    std::array::from_fn(|copy| {
        let draw = usize::from((bits >> (16 * copy)) as u16);
        (copy * buckets + (((draw >> 1) * buckets) >> 15), (draw & 1) as f64 - 0.5)
    })
}

/// Scales the rows of `samples` by `masses` and adds their squared norms to `norms`. Returns the largest
/// norm, or NaN if one is not finite.
fn scale_and_measure<T: Scalar>(samples: &mut [T], masses: &[f64], norms: &mut [f64]) -> f64 {
    simd::dispatch(
        #[inline(always)]
        || {
            for column in samples.chunks_exact_mut(masses.len()) {
                for ((entry, &mass), norm) in column.iter_mut().zip(masses).zip(&mut *norms) {
                    *entry = entry.scaled(mass);
                    *norm += entry.magnitude_squared();
                }
            }
        },
    );
    if norms.iter().all(|norm| norm.is_finite()) {
        norms.iter().copied().fold(0.0, f64::max).sqrt()
    } else {
        f64::NAN
    }
}
