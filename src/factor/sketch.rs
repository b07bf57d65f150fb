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

    /// Folds in one of `columns` for each of `weights`. Each is padded to a multiple of [`LANES`] rows.
    pub fn absorb(&mut self, columns: &[T], weights: &[f64]) {
        let (height, group_width) = (self.rows.div_ceil(LANES), self.width / COPIES);
        let mut groups = self.buckets.chunks_exact_mut(group_width * height);
        let mut groups: [_; COPIES] = std::array::from_fn(|_| groups.next().unwrap_or_default());
        let steps = self.absorbed + 1..;
        self.absorbed += weights.len() as u64;
        simd::dispatch(
            #[inline(always)]
            || {
                for ((column, &weight), step) in
                    columns.as_chunks().0.chunks_exact(height).zip(weights).zip(steps)
                {
                    let (bits, [first, second, third, fourth]) = (random_bits(step), &mut groups);
                    let mut copies = [
                        draw(first, group_width, column.len(), weight, bits as u16),
                        draw(second, group_width, column.len(), weight, (bits >> 16) as u16),
                        draw(third, group_width, column.len(), weight, (bits >> 32) as u16),
                        draw(fourth, group_width, column.len(), weight, (bits >> 48) as u16),
                    ];
                    for (row, &lanes) in column.iter().enumerate() {
                        for (bucket, factor) in &mut copies {
                            add_lanes(&mut bucket[row], *factor, lanes);
                        }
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

/// The bucket and the factor that random `bits` choose in a `group` of `width` buckets. The factor is
/// ±`weight` / 2, so that the four copies together have the norm of the weighted column.
#[inline(always)]
fn draw<V>(group: &mut [V], width: usize, height: usize, weight: f64, bits: u16) -> (&mut [V], f64) {
    let bucket = (usize::from(bits >> 1) * width) >> 15;
    (&mut group[bucket * height..][..height], weight * [-0.5, 0.5][usize::from(bits & 1)])
}

#[inline(always)]
fn add_lanes<T: Scalar>(to: &mut [T; LANES], factor: f64, from: [T; LANES]) {
    let mut sum = *to;
    for lane in 0..LANES {
        sum[lane] += from[lane].scaled(factor);
    }
    *to = sum;
    simd::keep_lanes_whole();
}

/// The output of the SplitMix64 generator at `step`.
#[inline(always)]
pub(super) fn random_bits(step: u64) -> u64 {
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
            let identity =
                DMatrix::identity(rows, rows).resize_vertically(rows.next_multiple_of(LANES), f64::NAN);
            sketch.absorb(identity.as_slice(), &vec![3.0; rows]);
            let lengths =
                DMatrix::from_fn(rows, width, |i, j| sketch.matrix()[(i, j)] / 3.0).singular_values();
            assert!(lengths.min() > 0.1 && lengths.max() < 2.5, "{} to {}", lengths.min(), lengths.max());
        }
    }
}
