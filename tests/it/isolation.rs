//! The library has no global state: what one factorization does is no business of another.

use reskel::factor::{Edit, FactorOptions, Factorization};
use reskel::geometry::Curve;
use reskel::kernel::{Correlation, Covariance};
use reskel::nalgebra::Point1;
use reskel::tree::Bisection;
use reskel::{Boundary, Condition, Equation, Error, Options, Problem, Solution, Solver};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Once};

fn stirred(offset: f64) -> Problem<2> {
    let circle = |x, radius| Curve::circle([x, 0.0], radius).unwrap();
    Problem::interior(Equation::Stokes { viscosity: 1.0 })
        .boundary(Boundary::new("wall", circle(0.0, 1.0), Condition::velocity(|_, _| [0.0, 0.0])).nodes(6000))
        .boundary(
            Boundary::new("rod", circle(offset, 0.2), Condition::velocity(|_, _| [1.0, 0.0])).nodes(500),
        )
}

#[test]
fn factorizations_and_solvers_are_send_and_sync() {
    fn shareable<T: Send + Sync>() {}
    shareable::<Factorization<f32, 3, Covariance>>();
    shareable::<(Solver<2>, Solution<3>, Problem<2>, Options<3>, Error, Edit<Point1<f64>>)>();
}

#[test]
fn two_solvers_with_different_options_run_at_once_in_their_own_pools() {
    let options =
        [Options::default().compression(1e-4), Options::default().compression(1e-9).tree(Bisection)];
    let loads =
        |options: &Options<2>| Solver::new(&stirred(0.3), options).unwrap().solution().loads().to_vec();
    let alone = options.each_ref().map(loads);
    assert_ne!(alone[0], alone[1]);

    // Each waits at its first box for the other, so that the two are in flight together.
    let meeting = Arc::new(Barrier::new(2));
    std::thread::scope(|scope| {
        for ((options, expected), threads) in options.into_iter().zip(alone).zip([1, 3]) {
            let (meeting, first) = (meeting.clone(), Once::new());
            let options = options.observer(move |_| {
                first.call_once(|| _ = meeting.wait());
                assert_eq!(rayon::current_num_threads(), threads);
                ControlFlow::Continue(())
            });
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            scope.spawn(move || assert_eq!(pool.install(|| loads(&options)), expected));
        }
    });
}

#[test]
fn cancelling_leaves_the_last_solver_whole() {
    let is_cancelling = Arc::new(AtomicBool::new(false));
    let flag = is_cancelling.clone();
    let observer = move |progress: reskel::factor::Progress| match flag.load(Relaxed) && progress.done > 3 {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let mut solver = Solver::new(&stirred(0.3), &Options::default().observer(observer)).unwrap();
    let before = solver.solution().loads().to_vec();
    is_cancelling.store(true, Relaxed);
    assert!(matches!(solver.update(&stirred(0.4)), Err(Error::Cancelled)));
    assert_eq!(solver.solution().loads(), before);

    is_cancelling.store(false, Relaxed);
    solver.update(&stirred(0.4)).unwrap();
    assert_eq!(
        solver.solution().loads(),
        Solver::new(&stirred(0.4), &Options::default()).unwrap().solution().loads()
    );
}

/// Other tests start rayon's default pool, so this one runs again alone, in a process of its own.
#[test]
fn sequential_work_starts_no_thread() {
    const NAME: &str = "isolation::sequential_work_starts_no_thread";
    if std::env::var_os("RESKEL_TEST_IS_ALONE").is_none() {
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let output = alone.args(["--exact", NAME]).env("RESKEL_TEST_IS_ALONE", "1").output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains(" 1 passed"), "{output:?}");
        return;
    }
    let sequential = reskel::Parallelism::Sequential;
    let mut solver = Solver::new(&stirred(0.3), &Options::default().parallelism(sequential)).unwrap();
    solver.update(&stirred(0.4)).unwrap();
    let points: Vec<_> = (0..5000).map(|i| [0.0, 1e-4 * f64::from(i)].into()).collect();
    assert!(solver.solution().fields(&points).iter().all(Option::is_some));
    let times = (0..20_000).map(|i| Point1::new(f64::from(i)));
    let covariance = Covariance::new(Correlation::Matern32, 5.0).unwrap();
    Factorization::<f64, 1, _>::new(covariance, times, &FactorOptions::new(1e-6).parallelism(sequential))
        .unwrap();

    // Threads come only from rayon, and its default pool can be built only if nothing has started it.
    assert!(rayon::ThreadPoolBuilder::new().build_global().is_ok());
}
