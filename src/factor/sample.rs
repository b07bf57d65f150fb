//! The matrix whose interpolative decomposition compresses a box.
//!
//! It has one row for each active index in B, and holds [K_BF, K_FB^T] with F the near indices and the
//! proxies, so that one skeleton serves rows and columns. Rows and columns are scaled by their masses: an
//! error in a skeleton index is an error in all that it stands for.
//!
//! There are usually several times more columns than the rank needs. They then go into a [`Sketch`] as the
//! kernel gives them, and the whole matrix is never stored.

use super::arena::Arena;
use super::sketch::{COPIES, LANES, Sketch};
use super::tuning::Tuning;
use crate::dense::{Buffer, MatMut, MatRef};
use crate::kernel::{Kernel, unwritten};
use crate::memory::Exhausted;
use crate::{Parallelism, Scalar, simd};

/// The kernel is asked for this many of the other nodes at a time.
const TILE_WIDTH: usize = 96;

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

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.nodes) + size_of_val(&*self.masses)
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }
}

pub(super) struct Sampler<'a, T: Scalar, const D: usize, K: Kernel<T, D>> {
    pub kernel: &'a K,
    pub own: &'a Weighted<'a, K::Node>,
    /// The near indices and the proxies.
    pub others: &'a Weighted<'a, K::Node>,
    pub tuning: &'a Tuning,
    pub arena: &'a Arena,
    pub parallelism: Parallelism,
}

/// Consecutive rows of the samples, with the squares of their norms so far.
struct Strip<'a, T, N> {
    nodes: &'a [&'a N],
    masses: &'a [f64],
    norms: &'a mut [f64],
    /// The columns that are still to be written.
    remaining: Option<MatMut<'a, T>>,
}

impl<T: Scalar, N> Strip<'_, T, N> {
    /// Appends `columns`, scaled by the rows' masses and by any `weights` of their own.
    fn append(&mut self, columns: MatRef<T>, weights: Option<&[f64]>) {
        let Some((mut next, rest)) =
            self.remaining.take().map(|remaining| remaining.split_cols(columns.cols()))
        else {
            return;
        };
        self.remaining = Some(rest);
        simd::dispatch(
            #[inline(always)]
            || {
                for j in 0..columns.cols() {
                    scale_and_measure(
                        next.column_mut(j),
                        columns.column(j),
                        weights.map_or(1.0, |weights| weights[j]),
                        self.masses,
                        self.norms,
                    );
                }
            },
        );
    }
}

#[inline(always)]
fn scale_and_measure<T: Scalar>(to: &mut [T], from: &[T], weight: f64, masses: &[f64], norms: &mut [f64]) {
    for (((to, from), mass), norm) in to.iter_mut().zip(from).zip(masses).zip(norms) {
        *to = from.scaled(weight * mass);
        *norm += to.magnitude_squared();
    }
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Sampler<'_, T, D, K> {
    /// The samples, and the largest norm of a row, which is NaN if an entry is not finite.
    pub fn sample<'b>(
        &self,
        buffer: &'b mut Buffer<T>,
        work: &mut [Buffer<T>; 2],
    ) -> Result<(MatMut<'b, T>, f64), Exhausted> {
        let rows = self.own.len();
        let (mut samples, mut norms) = (buffer.matrix(rows, self.columns()), vec![0.0; rows]);
        self.sample_in_strips(samples.reborrow(), &mut norms, work)?;
        Ok((samples, largest_root(&norms)))
    }

    /// How many columns the samples have.
    pub fn columns(&self) -> usize {
        self.sketch_width().unwrap_or(self.directions() * self.others.len())
    }

    /// The bytes that sampling one strip works in.
    pub fn work_bytes(&self) -> usize {
        let rows = self.own.len().min(self.strip_height()).next_multiple_of(LANES);
        Buffer::<T>::bytes_for(rows, self.directions() * TILE_WIDTH + self.sketch_width().unwrap_or(0))
    }

    /// `None` if there are too few samples to be worth sketching.
    fn sketch_width(&self) -> Option<usize> {
        let whole = self.directions() * self.others.len();
        let width = self.tuning.sketch_width(self.own.len()).next_multiple_of(COPIES);
        (whole as f64 > self.tuning.sketch_above * width as f64).then_some(width)
    }

    fn strip_height(&self) -> usize {
        let in_cache = self.tuning.strip_bytes / size_of::<T>() / self.columns().max(1);
        let in_time = if self.parallelism.threads() > 2 {
            self.tuning.strip_entries / self.others.len().max(1)
        } else {
            in_cache
        };
        in_cache.min(in_time).max(1).next_multiple_of(2 * LANES)
    }

    fn directions(&self) -> usize {
        if self.kernel.is_symmetric() { 1 } else { 2 }
    }

    /// K_BF and then, unless it is the same, K_FB^T.
    fn fill<'b>(&self, own: &[&K::Node], others: &[&K::Node], buffer: &'b mut Buffer<T>) -> &'b [T] {
        let one_way = own.len() * others.len();
        let entries = unwritten(buffer.entries(self.directions() * one_way));
        let (incoming, outgoing) = entries.split_at_mut(one_way);
        if self.kernel.is_symmetric() {
            self.kernel.fill(own, others, incoming);
        } else {
            self.kernel.fill_both(own, others, incoming, outgoing);
        }
        entries
    }

    /// Rows are independent, so a large box is sampled in strips that fit the cache, each a task.
    fn sample_in_strips(
        &self,
        mut samples: MatMut<T>,
        norms: &mut [f64],
        work: &mut [Buffer<T>; 2],
    ) -> Result<(), Exhausted> {
        let (Weighted { nodes, masses }, height) = (self.own, self.strip_height());
        if nodes.len() <= height {
            self.sample_strip(Strip { nodes, masses, norms, remaining: Some(samples) }, work);
            return Ok(());
        }
        let mut strips = Vec::new();
        for ((nodes, masses), norms) in
            nodes.chunks(height).zip(masses.chunks(height)).zip(norms.chunks_mut(height))
        {
            let strip;
            (strip, samples) = samples.split_rows(nodes.len());
            strips.push(Strip { nodes, masses, norms, remaining: Some(strip) });
        }
        let sampled = self.parallelism.map(strips, |strip| {
            let _work = self.arena.charge(self.work_bytes())?;
            self.sample_strip(strip, &mut Default::default());
            Ok(())
        });
        for outcome in sampled {
            outcome?;
        }
        Ok(())
    }

    fn sample_strip(&self, mut strip: Strip<T, K::Node>, [tiles, buckets]: &mut [Buffer<T>; 2]) {
        let rows = strip.nodes.len();
        let mut sketch = self.sketch_width().map(|width| Sketch::new(rows, width, buckets));
        // Repeating the last row starts every column on a whole vector.
        let padded_rows = if sketch.is_some() { rows.next_multiple_of(LANES) } else { rows };
        let own = Vec::from_iter((0..padded_rows).map(|row| strip.nodes[row.min(rows - 1)]));
        for (others, masses) in
            self.others.nodes.chunks(TILE_WIDTH).zip(self.others.masses.chunks(TILE_WIDTH))
        {
            for columns in self.fill(&own, others, tiles).chunks_exact(padded_rows * others.len()) {
                match &mut sketch {
                    Some(sketch) => sketch.absorb(columns, masses),
                    None => strip.append(MatRef::from_columns(columns, rows, others.len()), Some(masses)),
                }
            }
        }
        if let Some(sketch) = sketch {
            strip.append(sketch.matrix(), None);
        }
    }
}

/// The root of the largest of `squares`, or NaN if one is not finite.
fn largest_root(squares: &[f64]) -> f64 {
    if squares.iter().all(|square| square.is_finite()) {
        squares.iter().copied().fold(0.0, f64::max).sqrt()
    } else {
        f64::NAN
    }
}
