//! Borrowed matrices with general strides.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// A shared view. Entry `(i, j)` lies `i * row_stride + j * col_stride` entries after the first.
///
/// Every entry within the shape is borrowed for `'a`; the gaps between them are not.
#[derive(Debug)]
pub(crate) struct MatRef<'a, T> {
    first: *const T,
    rows: usize,
    cols: usize,
    row_stride: isize,
    col_stride: isize,
    borrow: PhantomData<&'a [T]>,
}

/// An exclusive view. No two of its entries share an address.
#[derive(Debug)]
pub(crate) struct MatMut<'a, T> {
    /// Made from an exclusive borrow, and never handed out for longer than `self` is borrowed.
    view: MatRef<'a, T>,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: a view is a borrow of its entries, like `&[T]`. `MatMut` adds the bounds of `&mut [T]`.
unsafe impl<T: Sync> Send for MatRef<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for MatRef<'_, T> {}

impl<T> Copy for MatRef<'_, T> {}

impl<T> Clone for MatRef<'_, T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<'a, T> MatRef<'a, T> {
    /// The first `rows * cols` of `entries`, column by column.
    #[inline(always)]
    pub(crate) fn from_columns(entries: &'a [T], rows: usize, cols: usize) -> Self {
        Self::over(entries, rows, cols)
    }

    #[inline(always)]
    fn over(entries: *const [T], rows: usize, cols: usize) -> Self {
        assert!(rows.saturating_mul(cols) <= entries.len(), "the slice is too short for the shape");
        Self {
            first: entries.cast(),
            rows,
            cols,
            row_stride: 1,
            col_stride: rows as isize,
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub(crate) fn cols(&self) -> usize {
        self.cols
    }

    #[inline(always)]
    pub(crate) fn transposed(self) -> Self {
        let Self { rows, cols, row_stride, col_stride, .. } = self;
        Self { rows: cols, cols: rows, row_stride: col_stride, col_stride: row_stride, ..self }
    }

    /// The `rows` by `cols` block whose first entry is `(row, col)`.
    #[inline(always)]
    pub(crate) fn block(self, row: usize, col: usize, rows: usize, cols: usize) -> Self {
        let fits = |start, count, total| start <= total && count <= total - start;
        assert!(fits(row, rows, self.rows) && fits(col, cols, self.cols), "the block is out of bounds");
        Self { first: self.address(row, col), rows, cols, ..self }
    }

    /// The rows before `row`, and the rest.
    #[inline(always)]
    pub(crate) fn split_rows(self, row: usize) -> (Self, Self) {
        (self.block(0, 0, row, self.cols), self.block(row, 0, self.rows - row, self.cols))
    }

    /// The columns before `col`, and the rest.
    #[inline(always)]
    pub(crate) fn split_cols(self, col: usize) -> (Self, Self) {
        (self.block(0, 0, self.rows, col), self.block(0, col, self.rows, self.cols - col))
    }

    /// The same columns, last to first.
    #[inline(always)]
    pub(super) fn reversed_cols(self) -> Self {
        Self { first: self.address(0, self.cols.saturating_sub(1)), col_stride: -self.col_stride, ..self }
    }

    /// Column `col`, which must be contiguous.
    #[inline(always)]
    pub(crate) fn column(self, col: usize) -> &'a [T] {
        // SAFETY: the slice holds entries of the view only.
        unsafe { &*self.column_pointer(col) }
    }

    #[inline(always)]
    fn column_pointer(self, col: usize) -> *const [T] {
        assert!(col < self.cols && self.has_contiguous_columns(), "no such contiguous column");
        std::ptr::slice_from_raw_parts(self.address(0, col), self.rows)
    }

    /// Views that come from outside this module have contiguous columns or contiguous rows.
    #[inline(always)]
    pub(super) fn has_contiguous_columns(&self) -> bool {
        self.row_stride == 1 || self.rows <= 1
    }

    /// The view or its transpose, whichever has contiguous columns.
    #[inline(always)]
    pub(super) fn in_memory_order(self) -> Self {
        if self.has_contiguous_columns() { self } else { self.transposed() }
    }

    /// The steps from one row to the next, and from one column to the next.
    #[inline(always)]
    pub(super) fn strides(&self) -> (isize, isize) {
        (self.row_stride, self.col_stride)
    }

    /// Where entry `(row, col)` would be. It is valid to read only within the shape.
    #[inline(always)]
    pub(super) fn address(&self, row: usize, col: usize) -> *const T {
        self.first.wrapping_offset(row as isize * self.row_stride + col as isize * self.col_stride)
    }

    #[inline(always)]
    fn checked_address(&self, row: usize, col: usize) -> *const T {
        assert!(row < self.rows && col < self.cols, "the entry is out of bounds");
        self.address(row, col)
    }
}

impl<'a, T> MatMut<'a, T> {
    /// The first `rows * cols` of `entries`, column by column.
    #[inline(always)]
    pub(crate) fn from_columns(entries: &'a mut [T], rows: usize, cols: usize) -> Self {
        Self::exclusive(MatRef::over(std::ptr::from_mut(entries), rows, cols))
    }

    /// Callers pass entries that they borrow exclusively and give up.
    #[inline(always)]
    fn exclusive(view: MatRef<'a, T>) -> Self {
        Self { view, borrow: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> usize {
        self.view.rows
    }

    #[inline(always)]
    pub(crate) fn cols(&self) -> usize {
        self.view.cols
    }

    #[inline(always)]
    pub(crate) fn as_ref(&self) -> MatRef<'_, T> {
        self.view
    }

    /// The same view for a shorter time, after which `self` can be used again.
    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> MatMut<'_, T> {
        MatMut::exclusive(self.view)
    }

    #[inline(always)]
    pub(crate) fn transposed(self) -> Self {
        Self::exclusive(self.view.transposed())
    }

    /// The `rows` by `cols` block whose first entry is `(row, col)`.
    #[inline(always)]
    pub(crate) fn block(self, row: usize, col: usize, rows: usize, cols: usize) -> Self {
        Self::exclusive(self.view.block(row, col, rows, cols))
    }

    /// The rows before `row`, and the rest.
    #[inline(always)]
    pub(crate) fn split_rows(self, row: usize) -> (Self, Self) {
        let (top, bottom) = self.view.split_rows(row);
        (Self::exclusive(top), Self::exclusive(bottom))
    }

    /// The columns before `col`, and the rest.
    #[inline(always)]
    pub(crate) fn split_cols(self, col: usize) -> (Self, Self) {
        let (left, right) = self.view.split_cols(col);
        (Self::exclusive(left), Self::exclusive(right))
    }

    /// The block from `(row, col)` to the last entry.
    #[inline(always)]
    pub(super) fn corner(&mut self, row: usize, col: usize) -> MatMut<'_, T> {
        self.reborrow().split_rows(row).1.split_cols(col).1
    }

    /// The same columns, last to first.
    #[inline(always)]
    pub(super) fn reversed_cols(self) -> Self {
        Self::exclusive(self.view.reversed_cols())
    }

    /// Where the first entry is. It is valid to write through, within the shape.
    #[inline(always)]
    pub(super) fn first_mut(&mut self) -> *mut T {
        self.view.first.cast_mut()
    }

    /// Column `col`, which must be contiguous.
    #[inline(always)]
    pub(crate) fn column(&self, col: usize) -> &[T] {
        self.view.column(col)
    }

    /// Column `col`, which must be contiguous.
    #[inline(always)]
    pub(crate) fn column_mut(&mut self, col: usize) -> &mut [T] {
        // SAFETY: the slice holds entries of the view only, which `self` borrows exclusively.
        unsafe { &mut *self.view.column_pointer(col).cast_mut() }
    }

    #[inline(always)]
    pub(super) fn swap_rows(&mut self, first: usize, second: usize) {
        assert!(first.max(second) < self.rows(), "the row is out of bounds");
        for col in 0..self.cols() {
            let [first, second] = [first, second].map(|row| self.view.address(row, col).cast_mut());
            // SAFETY: both entries are within the shape, which `self` borrows exclusively.
            unsafe { first.swap(second) };
        }
    }
}

impl<T> Index<(usize, usize)> for MatRef<'_, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (row, col): (usize, usize)) -> &T {
        // SAFETY: the entry is within the shape.
        unsafe { &*self.checked_address(row, col) }
    }
}

impl<T> Index<(usize, usize)> for MatMut<'_, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, entry: (usize, usize)) -> &T {
        &self.view[entry]
    }
}

impl<T> IndexMut<(usize, usize)> for MatMut<'_, T> {
    #[inline(always)]
    fn index_mut(&mut self, (row, col): (usize, usize)) -> &mut T {
        // SAFETY: the entry is within the shape, which `self` borrows exclusively.
        unsafe { &mut *self.view.checked_address(row, col).cast_mut() }
    }
}
