use super::*;
use crate::dense::kernels::Action;
use crate::dense::{Lu, lu_factor};

for_each_scalar!(
    factors_reproduce_the_matrix,
    solves_and_products_match,
    scale_does_not_matter,
    factors_ignore_threads,
    nan_is_passed_on
);

fn factor<T: Scalar>(engine: Engine<T>, a: &Exact) -> (Framed<T>, Vec<u32>) {
    let (mut factors, mut pivots) = (Framed::new(a, false), vec![0; a.ncols()]);
    engine.lu_factor(factors.view_mut(), &mut pivots);
    (factors, pivots)
}

fn factors_reproduce_the_matrix<T: Scalar>() {
    let mut rng = Rng::with_seed(5);
    for size in [0, 1, 2, 7, 8, 9, 17, 33, 70] {
        let full = random::<T>(&mut rng, size, size);
        let graded = full.map_with_location(|row, col, entry| entry * 0.5f64.powi((row + col) as i32 / 3));
        let gapped = full.map_with_location(|_, col, entry| entry * f64::from(col % 3 != 1));
        let repeated = Exact::from_fn(size, size, |row, col| full[(row / 2, col)]);
        for a in [full, graded, gapped, repeated, Exact::zeros(size, size)] {
            for engine in engines::<T>() {
                let (factors, pivots) = factor(engine, &a);
                let (mut lower, upper) = (factors.exact().lower_triangle(), factors.exact().upper_triangle());
                lower.fill_diagonal(1.0.into());
                assert!(lower.iter().all(|multiplier| multiplier.norm() < 1.5));
                let mut permuted = a.clone();
                pivots.iter().enumerate().for_each(|(k, &pivot)| permuted.swap_rows(k, pivot as usize));
                assert_close::<T>(&(lower * &upper), &permuted, 4.0 * size as f64, a.norm());
                if size > 1 && a.column(1).norm() == 0.0 {
                    assert_eq!(upper[(1, 1)].norm(), 0.0);
                }
            }
        }
    }
}

fn solves_and_products_match<T: Scalar>() {
    let mut rng = Rng::with_seed(6);
    for (size, cols) in
        [(0, 3), (3, 0), (1, 1), (1, 9), (6, 1), (19, 2), (23, 1), (30, 31), (13, 70), (90, 1), (90, 19)]
    {
        let (a, b) = (random::<T>(&mut rng, size, size), random::<T>(&mut rng, size, cols));
        for engine in engines::<T>() {
            let (factors, pivots) = factor(engine, &a);
            for (transposed, a) in [(false, a.clone()), (true, a.transpose())] {
                let mut apply = |action| {
                    let mut result = Framed::new(&b, rng.bool());
                    engine.lu_apply(Lu::new(factors.view(), &pivots), action, transposed, result.view_mut());
                    result.exact()
                };
                let (solution, product) = (apply(Action::Solve), apply(Action::Multiply));
                assert_close::<T>(&(&a * &solution), &b, 8.0, a.norm() * solution.norm());
                assert_close::<T>(&product, &(&a * &b), 8.0, a.norm() * b.norm());
            }
        }
    }
}

/// The squares of these entries are out of the range of `T`.
fn scale_does_not_matter<T: Scalar>() {
    let a = random::<T>(&mut Rng::with_seed(7), 12, 12);
    let exponent = if T::IS_DOUBLE { 900 } else { 90 };
    for scale in [2f64.powi(exponent), 2f64.powi(-exponent)] {
        let scaled = a.map(|entry| entry * scale);
        let (factors, pivots) = factor(Engine::<T>::fastest(Parallelism::Sequential), &scaled);
        let mut solution = Framed::new(&scaled, false);
        Lu::new(factors.view(), &pivots).solve(solution.view_mut(), Parallelism::Sequential);
        let condition = a.norm() * a.clone().try_inverse().unwrap().norm();
        assert_close::<T>(&solution.exact(), &Exact::identity(12, 12), 4.0, condition);
    }
}

fn factors_ignore_threads<T: Scalar>() {
    let a = random::<T>(&mut Rng::with_seed(8), 70, 70);
    assert_same_on_any_pool::<T, _>(|engine| {
        let ((factors, pivots), mut b) = (factor(engine, &a), Framed::new(&a.transpose(), false));
        engine.lu_apply(Lu::new(factors.view(), &pivots), Action::Solve, false, b.view_mut());
        (factors.exact(), pivots, b.exact())
    });
}

fn nan_is_passed_on<T: Scalar>() {
    for place in [(0, 0), (15, 2), (2, 15), (19, 19)] {
        let mut a = Framed::<T>::new(&random::<T>(&mut Rng::with_seed(9), 20, 20), false);
        a.view_mut()[place] = T::from_real(f64::NAN);
        lu_factor(a.view_mut(), &mut [0; 20], Parallelism::Sequential);
        assert!((0..20).any(|k| a.view()[(k, k)].magnitude().is_nan()), "{place:?}");
    }
}
