//! Memory that is kept from one call to the next.

use super::{MatMut, MatRef};
use crate::scalar::Scalar;
use crate::simd::CACHE_LINE;

/// Room for a matrix of any shape. It only ever grows.
#[derive(Debug)]
pub(crate) struct Buffer<T>(Vec<T>);

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Scalar> Buffer<T> {
    /// The most memory that a [matrix](Self::matrix) of this shape, or as many entries, makes resident.
    pub(crate) fn bytes_for(rows: usize, cols: usize) -> usize {
        let bytes = (rows * size_of::<T>() + 2 * CACHE_LINE) * cols;
        // Complex zeros are written one by one, which touches the spare pages too.
        if T::IS_COMPLEX { bytes + bytes / 4 } else { bytes }
    }

    /// `count` entries with stale values, from the start of a cache line if the allocation allows it.
    pub(crate) fn entries(&mut self, count: usize) -> &mut [T] {
        let slack = CACHE_LINE / size_of::<T>();
        if self.0.len() < count + slack {
            // Unlike growing, this copies nothing, and pages that are never touched cost no memory.
            self.0 = Vec::new();
            self.0 = vec![T::zero(); count + count / 4 + slack];
        }
        let start = self.0.as_ptr().align_offset(CACHE_LINE).min(slack);
        &mut self.0[start..start + count]
    }

    /// A matrix with stale values. Its columns are an odd number of cache lines apart, so that the entries
    /// of a row do not compete for one set of the cache.
    pub(crate) fn matrix(&mut self, rows: usize, cols: usize) -> MatMut<'_, T> {
        let line = CACHE_LINE / size_of::<T>();
        let stride = (rows.div_ceil(line) | 1) * line;
        MatMut::from_columns(self.entries(stride * cols), stride, cols).split_rows(rows).0
    }

    /// A matrix of zeros.
    pub(super) fn zeros(&mut self, rows: usize, cols: usize) -> MatMut<'_, T> {
        let mut matrix = self.matrix(rows, cols);
        (0..cols).for_each(|col| matrix.column_mut(col).fill(T::zero()));
        matrix
    }

    /// The complex conjugate of `a`, whose columns are contiguous. A real `a` is not copied.
    pub(super) fn conjugate<'a>(&'a mut self, a: MatRef<'a, T>) -> MatRef<'a, T> {
        if !T::IS_COMPLEX {
            return a;
        }
        let entries = self.entries(a.rows() * a.cols());
        for (col, column) in entries.chunks_exact_mut(a.rows().max(1)).enumerate() {
            column.iter_mut().zip(a.column(col)).for_each(|(target, entry)| *target = entry.conjugate());
        }
        MatRef::from_columns(entries, a.rows(), a.cols())
    }
}
