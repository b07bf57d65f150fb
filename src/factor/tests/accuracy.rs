use super::*;
use crate::factor::{FactorError, gmres};
use crate::kernel::{Correlation, Covariance};
use crate::tree::{Bisection, Orthtree, cell_around};
use approx::assert_abs_diff_eq;

#[test]
fn the_error_follows_the_tolerance() {
    let (kernel, nodes) = (TestKernel::<f64, 2>::smooth(false), curve(700));
    let b = vectors(nodes.len(), 2);
    let exact = dense(&kernel, &nodes).map(|entry| entry.re).lu().solve(&b).unwrap().map(Complex::from);
    for digits in 3..=12 {
        let tolerance = 0.1f64.powi(digits);
        for options in
            [FactorOptions::new(tolerance).tree(Bisection), FactorOptions::new(tolerance).tree(Orthtree)]
        {
            let factorization = factor(&kernel, &nodes, &options);
            let error = relative_error(&factorization.solve(b.clone()).unwrap(), &exact);
            assert!(error < 3.0 * tolerance, "{error:e} at {options:?}");
            assert!(factorization.statistics().root_size < nodes.len() / 3);
        }
    }
}

type Method<T, const D: usize> = fn(&Tested<T, D>, DMatrix<T>) -> Result<DMatrix<T>, FactorError>;

fn every_operation_matches_dense<T: Scalar, const D: usize>(tolerance: f64) {
    for is_symmetric in [false, true] {
        let (kernel, nodes) = (TestKernel::<T, D>::smooth(is_symmetric), curve(300));
        let (matrix, factorization) =
            (dense(&kernel, &nodes), factor(&kernel, &nodes, &FactorOptions::new(tolerance)));
        // More columns than one pass takes.
        let given = vectors::<T>(nodes.len(), 35);
        let exact = given.map(T::to_complex);
        let operations: [(_, Method<T, D>, Method<T, D>); 3] = [
            (matrix.clone(), Tested::apply, Tested::solve),
            (matrix.transpose(), Tested::apply_transposed, Tested::solve_transposed),
            (matrix.adjoint(), Tested::apply_adjoint, Tested::solve_adjoint),
        ];
        for (matrix, apply, solve) in operations {
            let product: DMatrix<T> = apply(&factorization, given.clone()).unwrap();
            assert!(relative_error(&product, &(matrix * &exact)) < 3.0 * tolerance);
            assert!(relative_error(&solve(&factorization, product).unwrap(), &exact) < 100.0 * T::EPSILON);
        }
        let (found, exact) = (factorization.log_determinant(), matrix.determinant());
        let ratio = found.phase.to_complex() * found.ln_magnitude.exp() / exact;
        assert!((ratio - 1.0).norm() < 100.0 * tolerance, "{ratio}");
    }
}

#[test]
fn products_solves_and_determinants_match_dense_for_each_scalar() {
    every_operation_matches_dense::<f32, 2>(1e-5);
    every_operation_matches_dense::<f64, 3>(1e-9);
    every_operation_matches_dense::<Complex<f32>, 1>(1e-5);
    every_operation_matches_dense::<Complex<f64>, 2>(1e-11);
}

#[test]
fn the_determinant_has_its_sign() {
    let (kernel, mut nodes) = (TestKernel::<f64, 2>::smooth(false), curve(200));
    for flipped in 0..4 {
        nodes[50 * flipped].shift = -1.0;
        let found = factor(&kernel, &nodes, &FactorOptions::new(1e-10)).log_determinant();
        assert_eq!(found.phase, if flipped % 2 == 0 { -1.0 } else { 1.0 });
        assert_abs_diff_eq!(
            found.ln_magnitude,
            dense(&kernel, &nodes).determinant().norm().ln(),
            epsilon = 1e-8
        );
    }
}

#[test]
fn singular_pivot_blocks_move_indices_to_the_skeleton() {
    // Chains left - middle - right along each row. In the leaf beyond the cut, the right nodes are redundant, as only
    // the middle ones see the left, and their block is `tiny` times the identity.
    let are_linked = |x: &Point<f64, 2>, y: &Point<f64, 2>| x[1] == y[1] && (x[0] - y[0]).abs() == 1.0;
    let function = Arc::new(move |x: &_, y: &_| f64::from(are_linked(x, y)));
    let kernel = TestKernel { function, is_symmetric: false, has_proxies: false };
    let (cut, _) = cell_around(0.0, 30.0);
    for (tiny, root_size) in [(1.0, 20), (1e-13, 30), (0.0, 30)] {
        let chain = |y: f64| {
            [(-0.5, 0.7), (0.5, 2.0), (1.5, tiny)]
                .map(|(x, shift)| Node { shift, ..Node::at([cut + x, cut + y].into()) })
        };
        let nodes: Vec<_> = (0..10).flat_map(|row| chain(4.0 + f64::from(row))).collect();
        let (factorization, b) = (factor(&kernel, &nodes, &FactorOptions::new(1e-10)), vectors::<f64>(30, 1));
        let exact = dense(&kernel, &nodes).lu().solve(&b.map(Complex::from)).unwrap();
        assert!(relative_error(&factorization.solve(b).unwrap(), &exact) < 1e-14);
        assert_eq!(factorization.statistics().root_size, root_size);
    }
}

#[test]
fn the_residual_shows_wrong_proxies() {
    // Two loops that are too far apart to be each other's near field.
    let (kernel, mut nodes) = (TestKernel::<f64, 2>::smooth(false), curve::<2>(600));
    for (node, side) in nodes.iter_mut().zip([-1.0, 1.0].into_iter().cycle()) {
        *node = Node::at(node.point.map(|coordinate| side + 0.3 * coordinate));
    }
    let (matrix, b) = (dense(&kernel, &nodes), vector::<f64>(600));
    let residual_of = |kernel: &TestKernel<f64, 2>| {
        let factorization = factor(kernel, &nodes, &FactorOptions::new(1e-11));
        let x = factorization.solve(b.clone()).unwrap();
        let exact = (&matrix * x.map(Complex::from) - b.map(Complex::from)).norm() / b.norm();
        let estimate = factorization.residual(&x, &b).unwrap();
        assert!(estimate > exact / 5.0 && estimate < exact * 5.0, "{estimate:e} for {exact:e}");
        estimate
    };
    assert!(residual_of(&kernel) < 1e-10);
    assert!(residual_of(&TestKernel { has_proxies: false, ..kernel }) > 1e-8);
}

fn covariances_match_cholesky<const D: usize>() {
    let mut random = fastrand::Rng::with_seed(D as u64);
    let mut points: Vec<Point<f64, D>> =
        (0..500).map(|_| Point::from(std::array::from_fn(|_| 7.0 + random.f64()))).collect();
    points.extend_from_within(..40);
    points.extend([points[0]; 80]);
    let families = [
        Correlation::SquaredExponential,
        Correlation::Matern12,
        Correlation::Matern32,
        Correlation::Matern52,
    ];
    for (correlation, length_scale) in families.into_iter().flat_map(|family| [(family, 0.03), (family, 3.0)])
    {
        let kernel =
            Covariance::new(correlation, length_scale).unwrap().variance(2.0).unwrap().nugget(0.01).unwrap();
        let exact = dense::<f64, D, _>(&kernel, &points).map(|entry| entry.re).cholesky().unwrap();
        let tuning = Tuning { leaf_size: 40, ..Tuning::new(&FactorOptions::<D>::new(1e-9)) };
        let factorization =
            Factorization::tuned(kernel, points.clone(), &FactorOptions::new(1e-9), tuning).unwrap();
        let (found, b) = (factorization.log_determinant(), vectors::<f64>(points.len(), 1));
        assert_eq!(found.phase, 1.0);
        assert_abs_diff_eq!(found.ln_magnitude, exact.ln_determinant(), epsilon = 1e-6);
        let error =
            relative_error(&factorization.solve(b.clone()).unwrap(), &exact.solve(&b).map(Complex::from));
        assert!(error < 1e-7, "{error:e} for {kernel:?} in {D} dimensions");
    }
}

#[test]
fn covariances_with_repeated_points_match_cholesky() {
    covariances_match_cholesky::<1>();
    covariances_match_cholesky::<2>();
    covariances_match_cholesky::<3>();
}

#[test]
fn a_matrix_whose_squares_underflow_keeps_the_entries_between_its_boxes() {
    let solution = |scale: f64| {
        let kernel = Covariance::new(Correlation::Matern32, 5.0).unwrap();
        let kernel = kernel.variance(scale).unwrap().nugget(0.1 * scale).unwrap();
        let points = (0..300).map(|i| Point::from([f64::from(i)]));
        let factorization =
            Factorization::<f64, 1, _>::new(kernel, points, &FactorOptions::new(1e-10)).unwrap();
        factorization.solve(vectors::<f64>(300, 1) * scale).unwrap()
    };
    let error = relative_error(&solution(1e-180), &solution(1.0).map(Complex::from));
    assert!(error < 1e-6, "{error:e}");
}

#[test]
fn gmres_restarts_and_reports_failure() {
    let matrix = vectors::<Complex<f64>>(90, 90) + DMatrix::identity(90, 90) * Complex::new(3.0, 3.5);
    let b = vector::<Complex<f64>>(90);
    let found = gmres(|x| Ok(&matrix * x), Ok, &b, 1e-12, 500).unwrap();
    assert!(found.iterations > 40);
    assert!((matrix.clone().lu().solve(&b).unwrap() - found.solution).norm() < 1e-10);
    let short = gmres(|x| Ok(&matrix * x), Ok, &b, 1e-12, 5);
    assert!(matches!(short, Err(FactorError::NoConvergence { iterations: 5, .. })));
    assert!(matches!(
        gmres(|x| Ok(x * Complex::ZERO), Ok, &b, 1e-6, 9),
        Err(FactorError::NoConvergence { .. })
    ));
    let immense = DVector::repeat(4, f64::MAX);
    assert!(matches!(gmres(Ok, Ok, &immense, 1e-6, 9), Err(FactorError::NoConvergence { .. })));
    assert_eq!(gmres(Ok, Ok, &b, 1e-12, 9).unwrap().iterations, 1);
    assert_eq!(gmres(Ok, Ok, &DVector::<f64>::zeros(3), 1e-12, 9).unwrap().solution, DVector::zeros(3));
}
