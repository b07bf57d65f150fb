use super::*;
use crate::dense::Scratch;

for_each_scalar!(
    residuals_meet_the_tolerance,
    reflections_alone_meet_the_tolerance,
    finds_exact_ranks,
    scale_does_not_matter,
    interpolation_ignores_threads_and_history,
    non_finite_samples_give_nan,
);

#[derive(Debug, PartialEq)]
struct Found {
    order: Vec<usize>,
    matrix: Exact,
}

impl Found {
    fn new<T: Scalar>(engine: Engine<T>, a: &Exact, tolerance: f64, scratch: &mut Scratch<T>) -> Self {
        let found = engine.interpolate(Framed::new(a, false).view_mut(), tolerance, scratch);
        let mut rows = found.order.to_vec();
        rows.sort_unstable();
        assert!(rows.into_iter().eq(0..a.nrows() as u32));
        assert_eq!(found.matrix.rows() + found.matrix.cols(), a.nrows());
        Self { order: found.order.iter().map(|&row| row as usize).collect(), matrix: exact(found.matrix) }
    }

    fn rank(&self) -> usize {
        self.matrix.nrows()
    }

    /// The largest error of a row, relative to the largest row.
    fn error(&self, a: &Exact) -> f64 {
        let (skeleton, redundant) = self.order.split_at(self.rank());
        let residuals = a.select_rows(redundant) - self.matrix.transpose() * a.select_rows(skeleton);
        assert!(residuals.norm().is_finite());
        largest_row(&residuals) / largest_row(a)
    }
}

fn without_gram(tuning: Tuning) -> Tuning {
    Tuning { gram_margin: f64::INFINITY, thin_gram_margin: f64::INFINITY, guided_rows: usize::MAX, ..tuning }
}

fn largest_row(a: &Exact) -> f64 {
    a.row_iter().map(|row| row.norm()).fold(0.0, f64::max)
}

/// Blocks whose singular values fall through all the digits of a double.
fn compressible<T: Scalar>(rng: &mut Rng) -> [Exact; 4] {
    let mut graded = |rows, cols| {
        let (left, right) = (random::<T>(rng, rows, 40), random::<T>(rng, 40, cols));
        left.map_with_location(|_, col, entry| entry * 0.35f64.powi(col as i32)) * right
    };
    let (wide, tall) = (graded(50, 75), graded(60, 45));
    let uneven = graded(50, 60).map_with_location(|row, _, entry| entry * 0.1f64.powi(row as i32 % 7 * 2));
    // Nearly parallel rows are what defeats a careless downdate of the norms.
    let smooth = Exact::from_fn(45, 70, |row, col| {
        let distance = 1.1 + col as f64 / 70.0 - row as f64 / 45.0;
        T::from_parts(100.0 + distance.ln(), distance.recip()).to_complex()
    });
    [wide, tall, uneven, smooth].map(|a| Framed::<T>::new(&a, false).exact())
}

fn check_tolerances<T: Scalar>(engines: &[Engine<T>]) {
    let mut scratch = Scratch::default();
    for a in compressible::<T>(&mut Rng::with_seed(10)) {
        let singular_values = a.singular_values() / largest_row(&a);
        let rounding = (a.ncols() as f64).sqrt() * T::EPSILON;
        for tolerance in
            (1..=15).map(|digits| 0.1f64.powi(digits)).filter(|&tolerance| tolerance > 4.0 * T::EPSILON)
        {
            let enough = singular_values.iter().filter(|&&value| value > tolerance / 4.0).count();
            for &engine in engines {
                let found = Found::new(engine, &a, tolerance, &mut scratch);
                let (error, rank) = (found.error(&a), found.rank());
                assert!(error <= 1.25 * tolerance + rounding, "error {error:e} at {tolerance:e}");
                assert!(rank <= enough + 1, "rank {rank} where {enough} is enough for {tolerance:e}");
                assert!(found.matrix.iter().all(|weight| weight.norm() < 4.0));
            }
        }
    }
}

fn residuals_meet_the_tolerance<T: Scalar>() {
    check_tolerances(&Vec::from_iter(engines::<T>()));
}

fn reflections_alone_meet_the_tolerance<T: Scalar>() {
    let tunings = [Tuning::MEASURED, TINY].map(without_gram);
    check_tolerances::<T>(
        &tunings.each_ref().map(|tuning| Engine::new(Path::widest(), tuning, Parallelism::Sequential)),
    );
}

/// The hard case for a Gram matrix: a large block with no structure, at the last tolerance that it takes.
#[test]
fn gram_matrices_hold_at_their_limit() {
    fn check<T: Scalar>(tolerance: f64, slack: f64) {
        let mut rng = Rng::with_seed(15);
        let [left, right] = [(200, 200), (200, 300)].map(|(rows, cols)| random::<T>(&mut rng, rows, cols));
        let a = left.map_with_location(|_, col, entry| entry * tolerance.powf(col as f64 / 130.0)) * right;
        let a = Framed::<T>::new(&a, false).exact();
        let reflecting = without_gram(Tuning::MEASURED);
        let [found, reference] = [&Tuning::MEASURED, &reflecting].map(|tuning| {
            let engine = Engine::<T>::new(Path::widest(), tuning, Parallelism::Sequential);
            Found::new(engine, &a, tolerance, &mut Scratch::default())
        });
        assert!(reference.error(&a) <= 1.001 * tolerance);
        assert!(found.error(&a) <= slack * tolerance, "error {:e}", found.error(&a));
        assert!(found.rank().abs_diff(reference.rank()) <= reference.rank() / 20);
    }
    check::<f32>(1e-3, 2.0);
    check::<f32>(1e-4, 1.05);
    check::<f64>(5e-7, 1.05);
    check::<f64>(1e-12, 1.05);
}

fn finds_exact_ranks<T: Scalar>() {
    let (mut rng, mut scratch) = (Rng::with_seed(11), Scratch::default());
    let shapes = [
        (0, 0, 0),
        (0, 5, 0),
        (5, 0, 0),
        (9, 7, 0),
        (1, 1, 1),
        (1, 9, 1),
        (9, 1, 1),
        (30, 40, 11),
        (30, 12, 12),
        (12, 30, 12),
    ];
    for (rows, cols, rank) in shapes {
        let a = random::<T>(&mut rng, rows, rank) * random::<T>(&mut rng, rank, cols);
        for engine in engines::<T>() {
            for tolerance in [1e-2, 100.0 * T::EPSILON] {
                let found = Found::new(engine, &a, tolerance, &mut scratch);
                assert_eq!(found.rank(), rank);
                assert!(rank == 0 || found.error(&a) <= tolerance);
            }
        }
    }
}

fn scale_does_not_matter<T: Scalar>() {
    let ([a, ..], mut scratch) = (compressible::<T>(&mut Rng::with_seed(12)), Scratch::<T>::default());
    let exponent = if T::IS_DOUBLE { 900 } else { 90 };
    for (engine, tolerance) in engines().zip([1e-2, 100.0 * T::EPSILON, 1e-3].into_iter().cycle()) {
        let expected = Found::new(engine, &a, tolerance, &mut scratch);
        for scale in [exponent, -exponent, 20, -20].map(|exponent| 2f64.powi(exponent)) {
            assert_eq!(Found::new(engine, &a.map(|entry| entry * scale), tolerance, &mut scratch), expected);
        }
    }
}

fn interpolation_ignores_threads_and_history<T: Scalar>() {
    let [a, other, ..] = compressible::<T>(&mut Rng::with_seed(13));
    for tolerance in [1e-2, 100.0 * T::EPSILON] {
        assert_same_on_any_pool::<T, _>(|engine| {
            let mut scratch = Scratch::default();
            let first = Found::new(engine, &a, tolerance, &mut scratch);
            Found::new(engine, &other, 0.0, &mut scratch);
            assert_eq!(Found::new(engine, &a, tolerance, &mut scratch), first);
            first
        });
    }
}

#[test]
fn any_tolerance_ends() {
    let (engine, a) =
        (Engine::<f64>::fastest(Parallelism::Sequential), random::<f64>(&mut Rng::with_seed(16), 9, 12));
    for (tolerance, rank) in [(f64::NAN, 9), (-1.0, 9), (0.0, 9), (1.0, 0), (f64::INFINITY, 0)] {
        assert_eq!(Found::new(engine, &a, tolerance, &mut Scratch::default()).rank(), rank);
        assert_eq!(Found::new(engine, &Exact::zeros(9, 12), tolerance, &mut Scratch::default()).rank(), 0);
    }
}

fn non_finite_samples_give_nan<T: Scalar>() {
    for bad in [f64::NAN, f64::INFINITY] {
        for mut a in [random::<T>(&mut Rng::with_seed(14), 20, 30), Exact::zeros(20, 30)] {
            a[(7, 11)] = bad.into();
            let found =
                Found::new(Engine::<T>::fastest(Parallelism::Sequential), &a, 1e-6, &mut Scratch::default());
            assert!(found.rank() == 1 && found.matrix.iter().all(|weight| weight.is_nan()));
        }
    }
}
