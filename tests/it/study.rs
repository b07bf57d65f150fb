//! Optimisation of functions whose optima are known.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;

use reskel::study::{Method, OptimizeError, Optimizer, Optimum, Outcome, Schedule, Stop};

const METHODS: [Method; 2] = [Method::QuasiNewton, Method::Gradient];

/// Minimises a plain function, which marks invalid points by not being finite.
fn minimize(optimizer: Optimizer, start: &[f64], function: impl Fn(&[f64]) -> f64 + Sync) -> Optimum<()> {
    let best = optimizer.minimize(start, |p, _| Ok::<_, ()>(((), function(p)))).unwrap();
    assert!(best.history.is_sorted_by(|a, b| a.objective > b.objective));
    best
}

#[track_caller]
fn assert_converged(best: &Optimum<()>, wanted: &[f64], within: &[f64]) {
    let near = (0..wanted.len()).all(|i| (best.parameters[i] - wanted[i]).abs() <= within[i]);
    assert!(near && best.stop == Stop::Converged, "{:?} at {:?}", best.stop, best.parameters);
}

/// Smooth, coupled, and least at (1, 2).
fn bowl(x: f64, y: f64) -> f64 {
    (x - 1.0).cosh() + (x + y - 3.0).powi(2) + 0.5 * (y - 2.0).powi(2)
}

#[test]
fn the_default_method_needs_fewer_solves() {
    let solves = METHODS.map(|method| {
        let best = minimize(Optimizer::default().method(method), &[3.0, -1.0], |p| bowl(p[0], p[1]));
        assert_converged(&best, &[1.0, 2.0], &[1e-4; 2]);
        best.solves
    });
    assert!(METHODS[0] == Method::default() && 2 * solves[0] < solves[1], "{solves:?}");
}

#[test]
fn a_plain_objective_takes_the_path_of_one_without_slopes_or_constraints() {
    for method in METHODS {
        let optimizer = || Optimizer::default().method(method);
        let solve = |p: &[f64], _: Option<&()>| Ok::<_, ()>(((), Outcome::new(bowl(p[0], p[1]))));
        let general = optimizer().minimize_with(&[3.0, -1.0], solve, |()| Vec::new()).unwrap();
        assert_eq!(minimize(optimizer(), &[3.0, -1.0], |p| bowl(p[0], p[1])).history, general.history);
    }
}

#[test]
fn a_step_takes_one_stencil_for_each_parameter_and_one_trial() {
    for (method, solves) in METHODS.into_iter().zip([2 * 2 + 1, 4 * 2 + 1]) {
        let best = minimize(Optimizer::default().method(method), &[3.0, -1.0], |p| bowl(p[0], p[1]));
        let mut costs = Vec::from_iter(best.history.windows(2).map(|pair| pair[1].solves - pair[0].solves));
        costs.sort_unstable();
        assert_eq!(costs[costs.len() / 2], solves, "{method:?}: {costs:?}");
    }
}

#[test]
fn the_steps_of_differences_follow_a_parameter_that_shrinks() {
    for method in METHODS {
        let best = minimize(Optimizer::default().method(method), &[3000.0], |p| p[0] - p[0].ln());
        assert_converged(&best, &[1.0], &[1e-4]);
    }
}

#[test]
fn rosenbrocks_valley_is_followed() {
    let valley = |p: &[f64]| (1.0 - p[0]).powi(2) + 100.0 * (p[1] - p[0] * p[0]).powi(2);
    assert_converged(
        &minimize(Optimizer::default().tolerance(1e-12), &[-1.2, 1.0], valley),
        &[1.0; 2],
        &[1e-4; 2],
    );
}

#[test]
fn units_offsets_and_a_start_at_zero_do_not_matter() {
    let frames = [([1e-7, 1e5], [0.0, 0.0]), ([1e-6, 1.0], [3e-3, 1e-13]), ([1e4, 1e-9], [1.0, 0.0])];
    for (method, (units, origin)) in METHODS.into_iter().flat_map(|m| frames.map(|frame| (m, frame))) {
        for size in [1e-20, 1e12] {
            let function =
                |p: &[f64]| size * bowl((p[0] - origin[0]) / units[0], (p[1] - origin[1]) / units[1]);
            let best = minimize(Optimizer::default().method(method), &origin, function);
            let wanted = [origin[0] + units[0], origin[1] + 2.0 * units[1]];
            assert_converged(&best, &wanted, &units.map(|unit| 1e-3 * unit));
        }
    }
}

#[test]
fn optima_are_found_on_bounds_in_corners_and_on_curves() {
    for method in METHODS {
        let optimizer = || Optimizer::default().method(method);
        let guarded = |p: &[f64]| {
            assert!(p[0] > 2.0, "a bound was crossed");
            bowl(p[0], p[1])
        };
        let best = minimize(optimizer().subject_to(|p| p[0] - 2.0), &[0.0, 5.0], guarded);
        assert_converged(&best, &[2.0, 4.0 / 3.0], &[1e-8, 1e-4]);

        let corner = optimizer().subject_to(|p| 1.0 - p[0] - p[1]).subject_to(|p| 1.0 + p[0] - p[1]);
        assert_converged(&minimize(corner, &[0.5, -3.0], |p| -p[1]), &[0.0, 1.0], &[1e-8; 2]);

        let disc = optimizer().subject_to(|p| 1.0 - p[0] * p[0] - p[1] * p[1]);
        assert_converged(
            &minimize(disc, &[0.9, 0.1], |p| 3.0 * p[0] + 4.0 * p[1]),
            &[-0.6, -0.8],
            &[1e-3; 2],
        );

        let outside = optimizer().subject_to(|p| p[0].hypot(p[1]) - 1.0);
        let best = minimize(outside, &[-2.0, 1.0], |p| (p[0] - 0.5).powi(2) + p[1] * p[1]);
        assert_converged(&best, &[1.0, 0.0], &[1e-3; 2]);
    }
}

#[test]
fn invalid_trials_shorten_the_step() {
    let best = minimize(Optimizer::default(), &[30.0], |p| p[0] - p[0].ln());
    assert_converged(&best, &[1.0], &[1e-3]);
    let best = minimize(Optimizer::default(), &[3.0], |p| if p[0] > 1.0 { p[0] } else { f64::NAN });
    // Invalid cases are approached to a few roots of the tolerance, in units of the start.
    assert!(best.stop == Stop::Blocked && best.objective < 1.0 + 2e-4 * 3.0, "{best:?}");
}

#[test]
fn a_symmetric_start_on_a_ridge_is_left_and_an_idle_parameter_stays() {
    let best = minimize(Optimizer::default(), &[0.0, 7.0], |p| 2.0 + p[0].cos());
    assert!((best.objective - 1.0).abs() < 1e-7 && best.parameters[1] == 7.0, "{best:?}");
}

#[test]
fn noise_at_the_tolerance_is_borne() {
    for tolerance in [1e-3, 1e-6, 1e-9] {
        let noisy = |p: &[f64]| {
            let mut hasher = DefaultHasher::new();
            (p[0].to_bits(), p[1].to_bits()).hash(&mut hasher);
            bowl(p[0], p[1]) * (1.0 + tolerance * (hasher.finish() as f64 / u64::MAX as f64 - 0.5))
        };
        let best = minimize(Optimizer::default().tolerance(tolerance), &[3.0, -1.0], noisy);
        assert_converged(&best, &[1.0, 2.0], &[5.0 * tolerance.sqrt(); 2]);
    }
}

#[test]
fn trials_fork_the_current_point_and_the_path_ignores_the_schedule() {
    let run = |jobs, fresh: bool| {
        let objective = |p: &[f64], base: Option<&Vec<f64>>| {
            assert_eq!(base.is_none(), fresh || p == [3.0, -1.0]);
            Ok::<_, ()>((p.to_vec(), -bowl(p[0], p[1])))
        };
        let optimizer = Optimizer::default().schedule(Schedule::default().jobs(jobs).fresh(fresh));
        let best = optimizer.maximize(&[3.0, -1.0], objective).unwrap();
        assert!(best.state == best.parameters && (best.objective + 1.0).abs() < 1e-8);
        best.history
    };
    assert!(run(1, false) == run(4, false) && run(1, false) == run(2, true));
}

#[test]
fn limits_and_refusals_are_reported() {
    let function = |p: &[f64]| bowl(p[0], p[1]);
    let best = minimize(Optimizer::default().max_iterations(2), &[9.0, 9.0], function);
    assert_eq!((best.stop, best.history.len()), (Stop::Iterations, 3));
    let best = minimize(Optimizer::default().observer(|_| ControlFlow::Break(())), &[9.0, 9.0], function);
    assert_eq!((best.stop, best.solves), (Stop::Cancelled, 1));
    assert_eq!(minimize(Optimizer::default(), &[], |_| 1.0).stop, Stop::Converged);

    let refuse = |_: &[f64], _: Option<&()>| Err("no");
    assert_eq!(Optimizer::default().minimize(&[0.0], refuse).unwrap_err(), OptimizeError::Start("no"));
    let nowhere = Optimizer::default().subject_to(|p| p[0] - 1.0).subject_to(|p| -p[0]);
    assert_eq!(nowhere.minimize(&[2.0], refuse).unwrap_err(), OptimizeError::Infeasible(1));
}
