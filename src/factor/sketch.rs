//! A sparse random sketch: many columns folded into few, with the relations among the rows kept.
//!
//! Each column is added, with random signs, to one bucket in each of a few groups. That costs a few operations
//! for each entry, where a decomposition of the whole matrix would cost as many as it has rows. The choices
//! depend only on a column's place in the sequence, so an update makes the same ones as a fresh factorization.

use crate::dense::{Buffer, MatRef};
use crate::{Scalar, simd};

/// The number of groups. A near index is often the only one to see some row well, and with fewer copies too
/// many such columns would collide.
pub(super) const COPIES: usize = 4;
/// Buckets are padded to a multiple of this many rows, so that only whole vectors are added.
pub(super) const LANES: usize = 8;

pub(super) struct Sketch<'a, T> {
    buckets: &'a mut [[T; LANES]],
    rows: usize,
    width: usize,
    absorbed: u64,
}

impl<'a, T: Scalar> Sketch<'a, T> {
    /// An empty sketch, whose `width` is a multiple of [`COPIES`].
    pub fn new(rows: usize, width: usize, buffer: &'a mut Buffer<T>) -> Self {
        let entries = buffer.entries(rows.next_multiple_of(LANES) * width);
        entries.fill(T::zero());
        Self { buckets: entries.as_chunks_mut().0, rows, width, absorbed: 0 }
    }

    /// Folds in one of `columns` for each of `weights`. They are followed by [`LANES`] entries of any value.
    pub fn absorb(&mut self, columns: &[T], weights: &[f64]) {
        let (rows, height, group_width) = (self.rows, self.rows.div_ceil(LANES), self.width / COPIES);
        simd::dispatch(
            #[inline(always)]
            || {
                for (j, &weight) in weights.iter().enumerate() {
                    self.absorbed += 1;
                    let (bits, column) =
                        (random_bits(self.absorbed), columns[j * rows..][..height * LANES].as_chunks().0);
                    for copy in 0..COPIES {
                        // Each copy takes 16 bits: a sign, and a fraction of its group. Four halves keep the norm.
                        let draw = usize::from((bits >> (16 * copy)) as u16);
                        let bucket = copy * group_width + (((draw >> 1) * group_width) >> 15);
                        let factor = weight * ((draw & 1) as f64 - 0.5);
                        add_lanes(&mut self.buckets[bucket * height..][..height], factor, column);
                    }
                }
            },
        );
    }

    pub fn matrix(&self) -> MatRef<'_, T> {
        let padded =
            MatRef::from_columns(self.buckets.as_flattened(), self.rows.next_multiple_of(LANES), self.width);
        padded.split_rows(self.rows).0
    }
}

#[inline(always)]
fn add_lanes<T: Scalar>(to: &mut [[T; LANES]], factor: f64, from: &[[T; LANES]]) {
    for (to, from) in to.iter_mut().zip(from) {
        let mut sum = *to;
        for lane in 0..LANES {
            sum[lane] += from[lane].scaled(factor);
        }
        *to = sum;
        simd::keep_lanes_whole();
    }
}

/// The output of the SplitMix64 generator at `step`.
#[inline(always)]
fn random_bits(step: u64) -> u64 {
    let mut bits = step.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DMatrix;

    /// Rows of the identity are the hardest case: each is seen by one column alone.
    #[test]
    fn the_sketch_keeps_the_length_of_every_combination_of_rows() {
        for rows in [13, 50, 200] {
            let (width, mut buffer) = ((3 * rows / 2 + 16usize).next_multiple_of(COPIES), Buffer::default());
            let mut sketch = Sketch::new(rows, width, &mut buffer);
            let identity = [DMatrix::identity(rows, rows).as_slice(), &[f64::NAN; LANES]].concat();
            sketch.absorb(&identity, &vec![3.0; rows]);
            let lengths =
                DMatrix::from_fn(rows, width, |i, j| sketch.matrix()[(i, j)] / 3.0).singular_values();
            assert!(lengths.min() > 0.1 && lengths.max() < 2.5, "{} to {}", lengths.min(), lengths.max());
        }
    }
}
