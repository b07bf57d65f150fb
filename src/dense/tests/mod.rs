//! Each routine against nalgebra, for every scalar and instruction set, with usual and with tiny blocks.

mod decompositions;
mod interpolate;
mod lu;
mod multiply;

use super::engine::{Engine, Tuning};
use super::{MatMut, MatRef};
use crate::parallel::Parallelism;
use crate::scalar::Scalar;
use crate::simd::Path;
use fastrand::Rng;
use nalgebra::{Complex, DMatrix};

/// Every reference is computed in the widest type.
type Exact = DMatrix<Complex<f64>>;

/// Block sizes with which small inputs reach every branch.
const TINY: Tuning = Tuning {
    task_work: 64,
    task_side: 12,
    packed_side: 7,
    triangle: 5,
    lu_panel: 2,
    cholesky_panel: 3,
    householder_panel: 3,
    guided_rows: 10,
    ..Tuning::MEASURED
};

/// Makes one test for each scalar out of each generic function.
macro_rules! for_each_scalar {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            use nalgebra::Complex;

            #[test]
            fn real() {
                super::$test::<f32>();
                super::$test::<f64>();
            }

            #[test]
            fn complex() {
                super::$test::<Complex<f32>>();
                super::$test::<Complex<f64>>();
            }
        }
    )*};
}
use for_each_scalar;

fn engines<T: Scalar>() -> impl Iterator<Item = Engine<'static, T>> {
    let on =
        |path| [&Tuning::MEASURED, &TINY].map(|tuning| Engine::new(path, tuning, Parallelism::Sequential));
    Path::available().flat_map(on)
}

/// Checks that `work` gives the same result sequentially and on pools of several sizes.
fn assert_same_on_any_pool<T: Scalar, R: PartialEq + Send>(work: impl Fn(Engine<T>) -> R + Sync) {
    let on = |parallelism| work(Engine::new(Path::widest(), &TINY, parallelism));
    let expected = on(Parallelism::Sequential);
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert!(pool.install(|| on(Parallelism::Rayon)) == expected, "{threads} threads");
    }
}

/// Entries of size about 1 that `T` holds exactly.
fn random<T: Scalar>(rng: &mut Rng, rows: usize, cols: usize) -> Exact {
    Exact::from_fn(rows, cols, |_, _| {
        T::from_parts(rng.f64() * 2.0 - 1.0, rng.f64() * 2.0 - 1.0).to_complex()
    })
}

/// A matrix inside a border of NaN, which shows any access beyond a view.
#[derive(Clone)]
struct Framed<T> {
    entries: Vec<T>,
    shape: (usize, usize),
    by_rows: bool,
}

impl<T: Scalar> Framed<T> {
    fn new(matrix: &Exact, by_rows: bool) -> Self {
        let shape = if by_rows { (matrix.ncols(), matrix.nrows()) } else { matrix.shape() };
        let entries = vec![T::from_real(f64::NAN); (shape.0 + 2) * (shape.1 + 2)];
        let mut framed = Self { entries, shape, by_rows };
        let mut view = framed.view_mut();
        for (row, col) in (0..matrix.nrows()).flat_map(|row| (0..matrix.ncols()).map(move |col| (row, col))) {
            view[(row, col)] = T::from_parts(matrix[(row, col)].re, matrix[(row, col)].im);
        }
        framed
    }

    fn view(&self) -> MatRef<'_, T> {
        let (rows, cols) = self.shape;
        let view = MatRef::from_columns(&self.entries, rows + 2, cols + 2).block(1, 1, rows, cols);
        if self.by_rows { view.transposed() } else { view }
    }

    fn view_mut(&mut self) -> MatMut<'_, T> {
        let (rows, cols) = self.shape;
        let view = MatMut::from_columns(&mut self.entries, rows + 2, cols + 2).block(1, 1, rows, cols);
        if self.by_rows { view.transposed() } else { view }
    }

    /// The matrix, which must hold no NaN and have left its border alone.
    fn exact(&self) -> Exact {
        let numbers = self.entries.iter().filter(|entry| !entry.magnitude().is_nan()).count();
        assert_eq!(numbers, self.shape.0 * self.shape.1);
        exact(self.view())
    }
}

fn exact<T: Scalar>(view: MatRef<T>) -> Exact {
    Exact::from_fn(view.rows(), view.cols(), |row, col| view[(row, col)].to_complex())
}

/// Checks that two matrices differ by no more than `roundings` errors relative to `size`.
#[track_caller]
fn assert_close<T: Scalar>(found: &Exact, expected: &Exact, roundings: f64, size: f64) {
    let error = (found - expected).norm();
    assert!(
        error <= roundings * T::EPSILON * size,
        "error {error:e} of {size:e} at shape {:?}",
        found.shape()
    );
}
