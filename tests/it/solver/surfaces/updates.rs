//! Updates of surfaces.

use super::*;
use reskel::Parallelism;

/// Small balls at these `heights` over one end of a slab, whose top is at 0.25.
fn slab_and_balls(equation: Equation, heights: &[f64]) -> Problem<3> {
    let data = |level: f64| if equation == STOKES { moving([level, 0.0, 0.0]) } else { held(level) };
    // A few thousand unknowns give a tree with boxes that are far apart.
    let nodes = if equation == STOKES { 1000 } else { 4000 };
    let slab = Boundary::new("slab", cube().stretched([12.0, 1.0, 0.5]), data(0.0)).nodes(nodes);
    heights.iter().enumerate().fold(Problem::exterior(equation).boundary(slab), |problem, (k, &height)| {
        let shape = ball([5.0 - k as f64, 0.2, height], 0.1);
        problem.boundary(Boundary::new(format!("ball {k}"), shape, data(1.0)).nodes(80))
    })
}

/// Updates through `steps`, comparing with fresh solves, and tells whether every update left some box alone.
fn updates_are_local(equation: Equation, steps: &[&[f64]]) -> bool {
    let mut solver = Solver::new(&slab_and_balls(equation, steps[0]), &coarse()).unwrap();
    steps[1..].iter().fold(true, |were_local, heights| {
        let problem = slab_and_balls(equation, heights);
        solver.update(&problem).unwrap();
        let fresh = solve_with(&problem, &coarse().parallelism(Parallelism::Sequential));
        assert_eq!(solver.solution().loads(), fresh.loads());
        let report = solver.solution().report();
        were_local && report.recomputed_boxes < report.boxes
    })
}

#[test]
fn grading_towards_a_moving_conductor_is_local() {
    assert!(updates_are_local(Equation::Laplace, &[&[0.5], &[0.42], &[0.42, 0.6], &[0.55]]));
}

#[test]
fn a_flow_updates_locally_while_the_other_bodies_keep_their_panels() {
    assert!(updates_are_local(STOKES, &[&[1.0], &[1.1]]));
}

#[test]
fn a_flow_whose_grading_changes_still_updates_to_the_bits_of_a_fresh_solve() {
    updates_are_local(STOKES, &[&[0.5], &[0.42, 0.6]]);
}

#[test]
fn curved_panels_update_locally_and_to_the_bits_of_a_fresh_solve() {
    let row = |height: f64| {
        let place = |k: usize| [5.0 * k as f64, 0.0, if k == 0 { height } else { 0.0 }];
        exterior(
            STOKES,
            (0..6).map(|k| Boundary::new(k.to_string(), ball(place(k), 1.0), moving([0.0, k as f64, 1.0]))),
        )
    };
    let mut solver = Solver::new(&row(0.0), &coarse()).unwrap();
    for problem in [0.3, 0.1].map(row) {
        solver.update(&problem).unwrap();
        assert_eq!(
            solver.solution().loads(),
            solve_with(&problem, &coarse().parallelism(Parallelism::Sequential)).loads()
        );
        let report = solver.solution().report();
        assert!(report.recomputed_boxes + 3 <= report.boxes, "{report:?}");
    }
}
