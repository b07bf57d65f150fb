//! Optimisation on supplied derivatives, under constraints that need a solve.

use reskel::study::{Method, Optimizer, Optimum, Outcome, Schedule, Slopes, Stop};

/// The objective and then each constraint. A point is invalid where one is not finite.
type Function<'a> = &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync);

/// The first `equalities` constraints are to be zero. Without `has_slopes` the search takes its own differences.
fn search(
    optimizer: Optimizer,
    start: &[f64],
    (function, equalities): (Function, usize),
    has_slopes: bool,
) -> Optimum<Vec<f64>> {
    let solve = |point: &[f64], _: Option<&Vec<f64>>| {
        let values = function(point);
        let (zero, positive) = values[1..].split_at(equalities);
        let outcome = zero.iter().copied().fold(Outcome::new(values[0]), Outcome::zero);
        Ok::<_, ()>((point.to_vec(), positive.iter().copied().fold(outcome, Outcome::nonnegative)))
    };
    let slopes = |point: &Vec<f64>, axis: usize| {
        let [behind, ahead] = [-1e-6, 1e-6].map(|step| {
            let mut moved = point.clone();
            moved[axis] += step;
            function(&moved)
        });
        Slopes::new(ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / 2e-6)).scale(1.0)
    };
    let derive =
        |point: &Vec<f64>| (0..point.len()).map(|axis| has_slopes.then(|| slopes(point, axis))).collect();
    optimizer.minimize_with(start, solve, derive).unwrap()
}

fn minimize(start: &[f64], function: Function, equalities: usize) -> Optimum<Vec<f64>> {
    search(Optimizer::default(), start, (function, equalities), true)
}

#[track_caller]
fn assert_reaches(best: &Optimum<Vec<f64>>, objective: f64, most_solves: usize) {
    let is_near = (best.objective - objective).abs() <= 1e-7 * objective.abs().max(1.0);
    assert!(
        is_near && best.stop == Stop::Converged && best.broken.is_none() && best.solves <= most_solves,
        "{} at {:?}, {} after {} solves",
        best.objective,
        best.parameters,
        best.stop,
        best.solves
    );
}

#[test]
fn solves_hardly_grow_with_the_parameters() {
    for size in [3, 60] {
        let term = |(k, x): (usize, &f64)| (1.0 + 4.0 * k as f64 / size as f64) * ((x - 1.0).cosh() - 1.0);
        let bowl = |p: &[f64]| vec![1.0 + p.iter().enumerate().map(term).sum::<f64>()];
        assert_reaches(&minimize(&vec![0.3; size], &bowl, 0), 1.0, 30);
    }
    let valley = |p: &[f64]| vec![1.0 + (1.0 - p[0]).powi(2) + 100.0 * (p[1] - p[0] * p[0]).powi(2)];
    assert_reaches(&minimize(&[-1.2, 1.0], &valley, 0), 1.0, 70);
}

#[test]
fn curved_constraints_are_met_from_either_side_by_every_method() {
    let on_circle = |p: &[f64]| vec![3.0 * p[0] + 4.0 * p[1], 1.0 - p[0] * p[0] - p[1] * p[1]];
    for (start, equalities) in
        [[0.9, 0.1], [-3.0, 5.0], [0.0, 0.0]].into_iter().flat_map(|p| [(p, 0), (p, 1)])
    {
        assert_reaches(&minimize(&start, &on_circle, equalities), -5.0, 35);
        for method in [Method::QuasiNewton, Method::Gradient] {
            let best = search(Optimizer::default().method(method), &start, (&on_circle, equalities), false);
            assert_reaches(&best, -5.0, 400);
        }
    }
}

#[test]
fn an_equality_an_inequality_and_bounds_hold_together() {
    // The least box of volume 1 with one side at least twice another, and a third at most 0.5: 2 by 1 by 0.5.
    let carton = |p: &[f64]| {
        assert!(p[2] < 0.5 + 2e-6, "a bound was crossed");
        vec![p[0] * p[1] + p[1] * p[2] + p[2] * p[0], p[0] * p[1] * p[2] - 1.0, p[0] - 2.0 * p[1]]
    };
    let best = search(Optimizer::default().subject_to(|p| 0.5 - p[2]), &[1.0, 1.5, 0.2], (&carton, 1), true);
    assert_reaches(&best, 3.5, 25);
    assert_reaches(&minimize(&[3.0], &|p| vec![0.0, p[0] * p[0] - 2.0], 1), 0.0, 15);
}

#[test]
fn constraints_that_cannot_be_met_are_named() {
    let best = minimize(&[0.5], &|p| vec![p[0], 5.0 - p[0], -1.0 - p[0] * p[0]], 0);
    assert!(best.stop == Stop::Infeasible && best.broken == Some(1) && best.solves < 100, "{best:?}");
}

#[test]
fn an_obstacle_is_reached_quickly_and_the_other_parameters_go_on() {
    let wall = |p: &[f64]| vec![if p[0] < 1.0 { (p[1] - 3.0).powi(2) - 5.0 * p[0] } else { f64::NAN }];
    let best = minimize(&[0.1, 0.0], &wall, 0);
    let is_near = best.parameters[0] > 0.999 && (best.parameters[1] - 3.0).abs() < 1e-3;
    assert!(best.stop == Stop::Blocked && is_near && best.history.len() < 25 && best.solves < 70, "{best:?}");

    let pole = |p: &[f64]| vec![if p[0] < 1.0 { -(1.0 - p[0]).sqrt().recip() } else { f64::NAN }];
    let best = search(Optimizer::default().subject_to(|p| 0.9999 - p[0]), &[0.1], (&pole, 0), true);
    assert!(best.stop == Stop::Converged && best.objective < -99.99 && best.solves < 10, "{best:?}");
}

#[test]
fn a_ridge_is_left_though_other_parameters_are_at_their_best() {
    let saddle = |p: &[f64]| vec![2.0 + p[0].cos() + 9.0 * p[1] * p[1]];
    let best = minimize(&[0.0, 0.0, 7.0], &saddle, 0);
    assert_reaches(&best, 1.0, 25);
    assert_eq!(best.parameters[2], 7.0);
}

#[test]
fn a_kink_is_not_taken_for_a_smooth_optimum() {
    let best = minimize(&[1.0, 0.7], &|p| vec![5.0 + 9.0 * (p[0] - p[1]).abs() + 0.1 * p[0].hypot(1.0)], 0);
    assert!(best.stop == Stop::Stalled || (best.objective - 5.1).abs() < 1e-6, "{best:?}");
}

#[test]
fn the_path_ignores_the_schedule() {
    let function = |p: &[f64]| vec![p[0].exp() + p[1] * p[1], p[0] + p[1] - 1.0];
    let path = |jobs| {
        let optimizer = Optimizer::default().schedule(Schedule::default().jobs(jobs));
        search(optimizer, &[2.0, 2.0], (&function, 1), false).history
    };
    assert_eq!(path(1), path(4));
}
