//! Factoring, solving, updating and evaluating, with the same code for every dimension and precision.

mod problems;

use criterion::{BenchmarkGroup, Criterion, SamplingMode, measurement::WallTime};
use problems::Family;
use reskel::factor::{Edit, FactorOptions, Factorization};
use reskel::kernel::{Correlation, Covariance};
use reskel::nalgebra::{DVector, Point1, Point2};
use reskel::{Condition, Options, Parallelism, Precision, Seconds, Solver};
use std::time::Duration;

/// Times one phase of `run`, as its own report gives it. The other phases can take a hundred times longer, so
/// a sample is one run, whatever number is asked for.
fn phase(group: &mut BenchmarkGroup<WallTime>, name: &str, mut run: impl FnMut() -> f64) {
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|runs| Duration::from_secs_f64(runs as f64 * run()));
    });
}

fn seconds<const D: usize>(solver: &Solver<D>) -> Seconds {
    solver.solution().report().seconds
}

fn phases<const D: usize>(
    criterion: &mut Criterion,
    name: &str,
    family: Family<D>,
    nodes: usize,
    compression: f64,
) {
    for (precision, scalar) in [(Precision::Double, "f64"), (Precision::Single, "f32")] {
        let options = Options::default()
            .compression(compression)
            .precision(precision)
            .parallelism(Parallelism::Sequential);
        let (problem, moved) = (family(nodes, 0.0), family(nodes, 1.0));
        let fresh = || Solver::new(&problem, &options).unwrap();
        // Made when first used, so that a filtered run pays only for what it times.
        let solver = std::cell::LazyCell::new(fresh);
        let mut group = criterion.benchmark_group(format!("{name}/{scalar}"));
        group.sampling_mode(SamplingMode::Flat).warm_up_time(Duration::from_nanos(1));
        phase(&mut group, "factor", || seconds(&fresh()).factor);
        phase(&mut group, "solve", || seconds(&solver.fork(&problem).unwrap()).solve);
        phase(&mut group, "update", || seconds(&solver.fork(&moved).unwrap()).factor);
        phase(&mut group, "solve 64", || {
            let sliding = vec![Condition::velocity(|_, _| [1.0; D]); solver.solution().loads().len()];
            solver.solve_many(&vec![sliding; 64]).unwrap()[0].report().seconds.solve
        });
    }
}

fn grid(criterion: &mut Criterion) {
    let options = Options::default().compression(1e-6).parallelism(Parallelism::Sequential);
    let solver =
        std::cell::LazyCell::new(|| Solver::new(&problems::channel(131_072, 0.0), &options).unwrap());
    let point = |index: i32| {
        Point2::new(0.003 * f64::from(index / 250) - 1.4985, 0.002 * f64::from(index % 250) - 0.249)
    };
    let points: Vec<_> = (0..250_000).map(point).collect();
    criterion.bench_function("channel/f64/250000 points", |bencher| {
        let solution = solver.solution();
        bencher.iter(|| solution.fields(&points));
    });
}

fn gaussian_process(criterion: &mut Criterion) {
    const COUNT: usize = 1_000_000;
    let mut random = fastrand::Rng::with_seed(1);
    let times: Vec<_> = (0..COUNT).map(|_| Point1::new(1e3 * random.f64())).collect();
    for correlation in [Correlation::SquaredExponential, Correlation::Matern32] {
        let covariance = Covariance::new(correlation, 1.0).unwrap().nugget(0.01).unwrap();
        let options = FactorOptions::new(1e-8).parallelism(Parallelism::Sequential);
        let fresh = || Factorization::<f64, 1, _>::new(covariance, times.clone(), &options).unwrap();
        let process = std::cell::LazyCell::new(fresh);
        let mut group = criterion.benchmark_group(format!("a million observations/{correlation:?}"));
        group.bench_function("factor", |bencher| bencher.iter(fresh));
        group.bench_function("solve", |bencher| {
            let process = &*process;
            bencher.iter(|| process.solve(DVector::repeat(COUNT, 1.0)).unwrap());
        });
        group.bench_function("add five", |bencher| {
            let (process, arrivals) =
                (&*process, [0.1, 0.2, 0.3, 0.4, 0.5].map(|delay| Point1::new(1e3 + delay)));
            bencher.iter(|| process.fork(Edit::new().insert(arrivals)).unwrap());
        });
    }
}

fn main() {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(100));
    let mut criterion = criterion.measurement_time(Duration::from_secs(1)).configure_from_args();
    phases(&mut criterion, "channel", problems::channel, 131_072, 1e-6);
    phases(&mut criterion, "pillars", problems::pillars, 4096, 1e-6);
    phases(&mut criterion, "bodies", problems::bodies, 3000, 1e-3);
    grid(&mut criterion);
    gaussian_process(&mut criterion);
    criterion.final_summary();
}
