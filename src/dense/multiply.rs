//! Products of any size, cut into tasks.

use super::buffer::Buffer;
use super::engine::{Engine, middle};
use super::kernels::{DEPTH, Part, SHORT};
use super::{MatMut, MatRef};
use crate::parallel::Parallelism;
use crate::scalar::Scalar;
use crate::simd::Path;
use matrixmultiply::CGemmOption::Standard;

/// Neither half of a side that is longer than this is short.
const LONG: usize = 2 * SHORT + 32;

/// Adds to its first argument a multiple of the product of the other two.
type Product<'a, T> = dyn Fn(MatMut<T>, MatRef<T>, MatRef<T>) + Sync + 'a;

/// `c += alpha a b`.
pub(crate) fn multiply_add<T: Scalar>(
    c: MatMut<T>,
    alpha: T,
    a: MatRef<T>,
    b: MatRef<T>,
    parallelism: Parallelism,
) {
    Engine::fastest(parallelism).multiply_add(c, alpha, a, b);
}

impl<T: Scalar> Engine<'_, T> {
    /// `c += alpha a b`. Only the result is ever split, so no sum depends on the order of the tasks.
    pub(super) fn multiply_add(self, c: MatMut<T>, alpha: T, a: MatRef<T>, b: MatRef<T>) {
        let (rows, depth, cols) = (c.rows(), a.cols(), c.cols());
        assert!(a.rows() == rows && b.rows() == depth && b.cols() == cols, "the shapes do not match");
        if rows == 0 || depth == 0 || cols == 0 {
            return;
        }
        let is_row = rows == 1 && cols > 1 && c.as_ref().transposed().has_contiguous_columns();
        if is_row || !c.as_ref().has_contiguous_columns() {
            return self.multiply_add(c.transposed(), alpha, b.transposed(), a.transposed());
        }
        let longest = rows.max(cols);
        // Short tasks would pack or read `a` in short pieces, unless they are dot products with its rows.
        let is_dots = cols == 1 && !a.has_contiguous_columns();
        let task_side = if is_dots { self.tuning.task_side / 8 } else { self.tuning.task_side };
        if longest > task_side && self.is_heavy(longest * depth, rows.min(cols)) {
            self.in_halves((c, a, b), rows >= cols, &|c, a, b| self.multiply_add(c, alpha, a, b));
        } else {
            let by_library = rows.min(depth).min(cols) >= self.tuning.packed_side && self.prefers_library();
            self.multiply_in_pieces(c, (alpha, by_library), a, b);
        }
    }

    /// Gives two tasks each half of the result of a product: some rows if it goes `by_rows`, and else some columns.
    fn in_halves(self, (c, a, b): (MatMut<T>, MatRef<T>, MatRef<T>), by_rows: bool, task: &Product<T>) {
        let half = middle(if by_rows { c.rows() } else { c.cols() });
        let ((c0, c1), (a0, a1), (b0, b1)) = if by_rows {
            (c.split_rows(half), a.split_rows(half), (b, b))
        } else {
            (c.split_cols(half), (a, a), b.split_cols(half))
        };
        self.parallelism.join(|| task(c0, a0, b0), || task(c1, a1, b1));
    }

    /// One task's product, `by_library` or not. The kernels order a sum by whether the result has short sides, so no cut
    /// makes one where that would matter.
    fn multiply_in_pieces(self, c: MatMut<T>, (alpha, by_library): (T, bool), a: MatRef<T>, b: MatRef<T>) {
        let (rows, cols) = (c.rows(), c.cols());
        let by_rows = rows > if cols > SHORT { SHORT } else { LONG } && (rows >= cols || cols <= LONG);
        if (by_rows || cols > LONG) && self.is_cut(rows.max(cols) * a.cols(), rows.min(cols)) {
            self.in_halves((c, a, b), by_rows, &|c, a, b| {
                self.multiply_in_pieces(c, (alpha, by_library), a, b)
            });
        } else if by_library {
            multiply_by_library(c, alpha, a, b);
        } else {
            self.multiply_by_kernels(c, Part::Whole, alpha, a, b);
        }
    }

    /// Measured on x86, `matrixmultiply` keeps up with the vector kernels in `f64` only.
    fn prefers_library(self) -> bool {
        matches!(self.path, Path::Portable) || (!T::IS_COMPLEX && T::IS_DOUBLE)
    }

    fn multiply_by_kernels(self, mut c: MatMut<T>, part: Part, alpha: T, a: MatRef<T>, b: MatRef<T>) {
        let is_large = |side| side >= self.tuning.packed_side;
        if !(is_large(c.rows()) && is_large(c.cols()) && is_large(4 * b.rows())) {
            return self.kernels.multiply_add(c, part, alpha, a, b);
        }
        // Every row of tiles reads the same slab of `b`. A compact copy stays in cache, on few pages.
        let mut buffer = Buffer::default();
        for start in (0..b.rows()).step_by(DEPTH) {
            let depth = DEPTH.min(b.rows() - start);
            let mut slab = buffer.matrix(depth, b.cols());
            self.copy(slab.reborrow(), b.block(start, 0, depth, b.cols()));
            let a = a.block(0, start, a.rows(), depth);
            self.kernels.multiply_add(c.reborrow(), part, alpha, a, slab.as_ref());
        }
    }

    /// `c += alpha a b` on and below the diagonal of the square `c`, for half the work. Above it, `c` is
    /// left with no meaning.
    pub(super) fn multiply_add_lower(self, c: MatMut<T>, alpha: T, a: MatRef<T>, b: MatRef<T>) {
        let size = c.rows();
        let is_portable = matches!(self.path, Path::Portable);
        let is_one_task = size <= if is_portable { self.tuning.packed_side } else { self.tuning.task_side };
        if is_one_task && !(size > LONG && self.is_cut(size * size / 2, a.cols())) {
            return self.multiply_by_kernels(c, Part::Lower, alpha, a, b);
        }
        let half = middle(size);
        let ((top, bottom), (a0, a1), (b0, b1)) =
            (c.split_rows(half), a.split_rows(half), b.split_cols(half));
        let (first, (between, second)) = (top.split_cols(half).0, bottom.split_cols(half));
        let parallelism = self.parallelism.when(is_one_task || self.is_heavy(half * half, a.cols()));
        parallelism.join(
            || {
                if is_one_task {
                    self.multiply_in_pieces(between, (alpha, false), a1, b0)
                } else {
                    self.multiply_add(between, alpha, a1, b0)
                }
            },
            || {
                parallelism.join(
                    || self.multiply_add_lower(first, alpha, a0, b0),
                    || self.multiply_add_lower(second, alpha, a1, b1),
                )
            },
        );
    }
}

/// `c += alpha a b` by `matrixmultiply`, which packs both operands on the heap.
fn multiply_by_library<T: Scalar>(mut c: MatMut<T>, alpha: T, a: MatRef<T>, b: MatRef<T>) {
    let (rows, depth, cols) = (c.rows(), a.cols(), c.cols());
    assert!(a.rows() == rows && b.rows() == depth && b.cols() == cols);
    let (a_steps, b_steps, c_steps) = (a.strides(), b.strides(), c.as_ref().strides());
    let (a, b, c) = (a.address(0, 0), b.address(0, 0), c.first_mut());
    macro_rules! call {
        ($gemm:ident($($option:expr),*), $alpha:expr, $one:expr) => {
            matrixmultiply::$gemm(
                $($option,)* rows, depth, cols,
                $alpha, a.cast(), a_steps.0, a_steps.1, b.cast(), b_steps.0, b_steps.1,
                $one, c.cast(), c_steps.0, c_steps.1,
            )
        };
    }
    let alpha = alpha.to_complex();
    // SAFETY: each arm is that of `T`, and a complex number is an array of its two parts. The shapes were
    // checked, the strides are those of the views, and `c` is exclusive.
    unsafe {
        match (T::IS_COMPLEX, T::IS_DOUBLE) {
            (false, false) => call!(sgemm(), alpha.re as f32, 1.0),
            (false, true) => call!(dgemm(), alpha.re, 1.0),
            (true, false) => call!(cgemm(Standard, Standard), [alpha.re as f32, alpha.im as f32], [1.0, 0.0]),
            (true, true) => call!(zgemm(Standard, Standard), [alpha.re, alpha.im], [1.0, 0.0]),
        }
    }
}
