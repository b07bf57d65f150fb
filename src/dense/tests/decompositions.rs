use super::{Exact, assert_close, engines, for_each_scalar, random};
use crate::dense::{DenseError, Interpolative, PivotedQr};
use crate::parallel::Parallelism;
use crate::scalar::Scalar;
use fastrand::Rng;
use nalgebra::DMatrix;

for_each_scalar!(
    factors_are_orthonormal_and_triangular_and_find_the_rank,
    odd_matrices_are_decomposed_or_refused
);

fn narrowed<T: Scalar>(a: &Exact) -> DMatrix<T> {
    a.map(|entry| T::from_parts(entry.re, entry.im))
}

fn widened<T: Scalar>(a: &DMatrix<T>) -> Exact {
    a.map(Scalar::to_complex)
}

fn factors_are_orthonormal_and_triangular_and_find_the_rank<T: Scalar>() {
    let mut rng = Rng::with_seed(8);
    for (rows, cols, rank) in [(1, 1, 1), (9, 4, 4), (5, 12, 5), (45, 50, 37), (60, 41, 6)] {
        let a = narrowed::<T>(&(random::<T>(&mut rng, rows, rank) * random::<T>(&mut rng, rank, cols)));
        let (exact, tolerance) = (widened(&a), 100.0 * T::EPSILON);
        for engine in engines::<T>() {
            let qr = engine.pivoted_qr(&a, tolerance);
            let (q, r) = (widened(qr.q()), widened(qr.r()));
            assert!(qr.rank() == rank && r == r.upper_triangle());
            assert!((1..rank).all(|k| r[(k, k)].norm() <= 1.001 * r[(k - 1, k - 1)].norm()));
            assert_close::<T>(&(q.adjoint() * &q), &Exact::identity(rank, rank), 8.0, rank as f64);
            assert_close::<T>(&(q * r), &exact.select_columns(qr.order()), 200.0, exact.norm());
        }
        let id = Interpolative::new(&a, tolerance, Parallelism::Sequential).unwrap();
        let spanned = exact.select_columns(id.skeleton()) * widened(id.interpolation());
        assert_eq!(id.rank(), rank);
        assert_close::<T>(&spanned, &exact.select_columns(id.redundant()), 200.0, exact.norm());
    }
}

fn odd_matrices_are_decomposed_or_refused<T: Scalar>() {
    let ranks = |a: &DMatrix<T>, tolerance| {
        let qr = PivotedQr::new(a, tolerance, Parallelism::Sequential)?;
        Ok([qr.rank(), Interpolative::new(a, tolerance, Parallelism::Sequential)?.rank()])
    };
    for (rows, cols) in [(0, 0), (0, 3), (3, 0), (4, 5)] {
        assert_eq!(ranks(&DMatrix::zeros(rows, cols), 0.0), Ok([0; 2]));
    }
    for size in [T::EPSILON.powi(5), T::EPSILON.powi(-5)] {
        let a = DMatrix::from_fn(4, 3, |i, j| T::from_real(size * (i + j) as f64));
        assert_eq!(ranks(&a, 1e-4), Ok([2; 2]));
        let corner = PivotedQr::new(&a, 1e-4, Parallelism::Sequential).unwrap().r()[(0, 0)];
        assert!((corner.magnitude() / size - 54f64.sqrt()).abs() < 1e-5);
    }
    let mut a = DMatrix::identity(3, 3);
    assert_eq!(ranks(&a, 1.0), Err(DenseError::Tolerance(1.0)));
    a[(2, 1)] = T::from_real(f64::NAN);
    assert_eq!(ranks(&a, 0.0), Err(DenseError::NotFinite { row: 2, column: 1 }));
}
