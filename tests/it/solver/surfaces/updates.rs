//! Updates of surfaces.

use super::*;
use reskel::Parallelism;

/// Small balls at these `heights` over one end of a slab, whose top is at 0.25.
fn slab_and_balls(equation: Equation, heights: &[f64]) -> Problem<3> {
    let data = |level: f64| if equation == STOKES { moving([level, 0.0, 0.0]) } else { held(level) };
    // A few thousand unknowns give a tree with boxes that are far apart.
    let nodes = if equation == STOKES { 2000 } else { 8000 };
    let slab = Boundary::new("slab", cube().stretched([24.0, 1.0, 0.5]), data(0.0)).nodes(nodes);
    heights.iter().enumerate().fold(Problem::exterior(equation).boundary(slab), |problem, (k, &height)| {
        let shape = ball([11.0 - k as f64, 0.2, height], 0.1);
        problem.boundary(Boundary::new(format!("ball {k}"), shape, data(1.0)).nodes(80))
    })
}

/// What those few nodes can reach.
fn loose() -> Options<3> {
    Options::default().tolerance(2e-2)
}

/// Updates `solver` to `problem`, which must give the bits of a fresh solve and no warning.
#[track_caller]
fn update(solver: &mut Solver<3>, problem: &Problem<3>, options: Options<3>) {
    solver.update(problem).unwrap();
    let fresh = Solver::new(problem, &options.parallelism(Parallelism::Sequential)).unwrap();
    assert_eq!(solver.solution().loads(), fresh.solution().loads());
    assert_eq!(solver.solution().report().warnings, [""; 0]);
}

/// Checks that an update which changed nothing below `x` kept every box that is more than its own length below it, and
/// at least a third of all the boxes.
#[track_caller]
fn assert_local(solver: &Solver<3>, x: f64) {
    let boxes = solver.boxes();
    let far = Vec::from_iter(boxes.iter().filter(|part| x - part.max.x > (part.max - part.min).max()));
    assert!(8 * far.len() >= boxes.len(), "only {} of {} boxes are far", far.len(), boxes.len());
    for part in far {
        assert!(!part.is_recomputed, "the box from {} to {} was factored again", part.min, part.max);
    }
    let report = solver.solution().report();
    assert!(report.recomputed_boxes > 0 && 3 * report.recomputed_boxes <= 2 * report.boxes, "{report:?}");
}

/// Moves the balls through `steps`. They lie above x = 9.9, and the slab's grading follows them only nearby.
fn assert_steps_are_local(equation: Equation, steps: &[&[f64]]) {
    let mut solver = Solver::new(&slab_and_balls(equation, steps[0]), &loose()).unwrap();
    for heights in &steps[1..] {
        update(&mut solver, &slab_and_balls(equation, heights), loose());
        assert_local(&solver, 9.0);
    }
}

#[test]
fn grading_towards_a_moving_conductor_is_local() {
    assert_steps_are_local(Equation::Laplace, &[&[0.5], &[0.42], &[0.42, 0.6], &[0.55]]);
}

#[test]
fn a_flow_updates_locally_while_the_other_bodies_keep_their_panels() {
    assert_steps_are_local(STOKES, &[&[1.0], &[1.1]]);
}

#[test]
fn a_flow_whose_grading_changes_still_updates_to_the_bits_of_a_fresh_solve() {
    let mut solver = Solver::new(&slab_and_balls(STOKES, &[0.5]), &loose()).unwrap();
    update(&mut solver, &slab_and_balls(STOKES, &[0.42, 0.6]), loose());
}

#[test]
fn curved_panels_update_locally_and_to_the_bits_of_a_fresh_solve() {
    let row = |height: f64| {
        let place = |k: usize| [5.0 * k as f64, 0.0, if k == 5 { height } else { 0.0 }];
        exterior(
            STOKES,
            (0..6).map(|k| Boundary::new(k.to_string(), ball(place(k), 1.0), moving([0.0, k as f64, 1.0]))),
        )
    };
    let mut solver = Solver::new(&row(0.0), &coarse()).unwrap();
    for problem in [0.3, 0.1].map(row) {
        update(&mut solver, &problem, coarse());
        assert_local(&solver, 24.0);
    }
}
