//! Updates and forks against fresh solvers.

use super::random::blob;
use super::*;
use fastrand::Rng;
use reskel::geometry::{Shape, Surface};
use reskel::tree::Orthtree;
use reskel::{Error, Parallelism};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// All that must not depend on how a solver came to its problem. Debug output tells every bit of a float.
fn answers<const D: usize>(solver: &Solver<D>) -> String {
    let (solution, report) = (solver.solution(), solver.solution().report());
    let fields = solution.fields(&[[0.0; D].into(), [0.05; D].into()]);
    format!(
        "{:?}",
        (solution.loads(), fields, report.unknowns, report.boxes, report.residual, report.error_estimate)
    )
}

/// Changes a wall and up to three holes at random, and sets each change beside a fresh solver.
/// `draw` makes a boundary's shape, within the unit ball, and its number of nodes.
fn check_edits<const D: usize>(
    seed: u64,
    steps: usize,
    options: Options<D>,
    draw: fn(&mut Rng) -> (Shape<D>, Option<usize>),
) {
    let mut rng = Rng::with_seed(seed);
    let equation = if seed.is_multiple_of(2) { STOKES } else { Equation::Laplace };
    let data = |rng: &mut Rng| match (rng.f64(), equation) {
        (speed, Equation::Stokes { .. }) => moving([speed; D]),
        (value, _) if rng.bool() => held(value),
        (slope, _) => Condition::flux(move |_, normal| slope * normal[0]),
    };
    let place =
        |rng: &mut Rng, slot: usize, (shape, nodes): &(Shape<D>, Option<usize>), data: &Condition<D>| {
            let angle = 2.1 * slot as f64 + 0.2 * rng.f64();
            let center = SVector::from_fn(|axis, _| 0.35 * [angle.cos(), angle.sin(), 0.0][axis]);
            let shape = if slot == 0 {
                shape.scaled(1.0 + 0.3 * rng.f64())
            } else {
                shape.scaled(0.15).translated(center)
            };
            nodes.iter().fold(Boundary::new(slot.to_string(), shape, data.clone()), |boundary, &nodes| {
                boundary.nodes(nodes)
            })
        };
    let mut drawn: Vec<_> = (0..4).map(|_| (draw(&mut rng), data(&mut rng))).collect();
    let mut slots: Vec<_> =
        (0..4).map(|slot| Some(place(&mut rng, slot, &drawn[slot].0, &drawn[slot].1))).collect();
    let mut solver = Solver::new(&interior(equation, slots.iter().flatten().cloned()), &options).unwrap();
    for step in 0..steps {
        let (slot, mut trial) = (rng.usize(0..4), slots.clone());
        match rng.u32(0..4) {
            0 => drawn[slot].0 = draw(&mut rng),
            1 => drawn[slot].1 = data(&mut rng),
            _ => {}
        }
        trial[slot] =
            (slot == 0 || rng.u32(0..4) > 0).then(|| place(&mut rng, slot, &drawn[slot].0, &drawn[slot].1));
        let mut boundaries: Vec<_> = trial.iter().flatten().cloned().collect();
        if rng.u32(0..5) == 0 {
            boundaries.reverse();
        }
        let problem = interior(equation, boundaries);
        let fork = solver.fork(&problem).unwrap();
        let fresh = Solver::new(&problem, &options.clone().parallelism(Parallelism::Sequential)).unwrap();
        assert_eq!(answers(&fork), answers(&fresh), "seed {seed}, step {step}");
        if rng.u32(0..3) > 0 {
            (solver, slots) = (fork, trial);
        }
    }
}

#[test]
fn random_edits_in_the_plane_give_the_bits_of_fresh_solvers() {
    for seed in 0..4 {
        let options = Options::default().tolerance(1e-3);
        let options = if seed < 2 { options } else { options.tree(Orthtree) };
        check_edits(seed, 10, options, |rng| (blob(rng), rng.bool().then(|| rng.usize(60..300))));
    }
}

#[test]
fn random_edits_in_space_give_the_bits_of_fresh_solvers() {
    for seed in 0..4 {
        let options = if seed < 2 { Options::default() } else { Options::default().tree(Orthtree) };
        check_edits(seed, 3, options, |rng| {
            (Surface::sphere([0.0; 3], 1.0).unwrap(), Some(rng.usize(60..200)))
        });
    }
}

/// A long channel with twelve posts, the first at the height `y`.
struct Channel {
    wall: Boundary<2>,
    rest: Condition<2>,
    nodes: Option<usize>,
}

impl Channel {
    fn new(nodes: Option<usize>, inflow: Condition<2>) -> Self {
        let wall = Boundary::new("wall", Curve::ellipse([0.0, 0.0], [14.0, 1.5]).unwrap(), inflow);
        Self {
            wall: nodes.iter().fold(wall, |wall, nodes| wall.nodes(8 * nodes)),
            rest: moving([0.0; 2]),
            nodes,
        }
    }

    fn problem(&self, y: f64) -> Problem<2> {
        let post = |index: i32| {
            let shape = circle(f64::from(2 * index - 11), if index == 0 { y } else { 0.0 }, 0.2);
            self.nodes
                .iter()
                .fold(Boundary::new(index.to_string(), shape, self.rest.clone()), |post, &nodes| {
                    post.nodes(nodes)
                })
        };
        interior(STOKES, (0..12).map(post).chain([self.wall.clone()]))
    }
}

#[test]
fn a_moved_hole_dirties_few_boxes_and_leaves_other_data_alone() {
    for (nodes, share) in [(Some(400), 0.25), (None, 0.5)] {
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = calls.clone();
        let inflow = Condition::velocity(move |_, _| {
            counter.fetch_add(1, Ordering::Relaxed);
            [1.0, 0.0]
        });
        let channel = Channel::new(nodes, inflow);
        let solver = Solver::new(&channel.problem(0.0), &Options::default().tolerance(1e-8)).unwrap();
        let fresh_calls = calls.swap(0, Ordering::Relaxed);
        let report = solver.fork(&channel.problem(0.02)).unwrap().solution().report().clone();
        assert!((report.recomputed_boxes as f64) < share * report.boxes as f64, "{report:?}");
        assert!(calls.load(Ordering::Relaxed) < fresh_calls / 2);
    }
}

#[test]
fn a_small_hole_on_a_cut_stays_whole_until_another_comes_close() {
    let problem = |other: f64| {
        let hole = |name, x| Boundary::new(name, circle(x, 0.01, 0.05), held(1.0)).nodes(400);
        let wall = Boundary::new("wall", circle(0.0, 0.0, 1.0), held(0.0)).nodes(400);
        interior(Equation::Laplace, [wall, hole("middle", 0.01), hole("other", other)])
    };
    let quadrants_with_the_hole = |solver: &Solver<2>| {
        let is_on_hole = |point: &Point<f64, 2>| (point - Point::from([0.01; 2])).norm() < 0.051;
        solver.boxes().iter().filter(|part| part.level == 1 && part.skeleton.iter().any(is_on_hole)).count()
    };
    let options = Options::default().tolerance(1e-6);
    let mut solver = Solver::new(&problem(0.5), &options).unwrap();
    for (other, quadrants) in [(0.12, 4), (0.4, 1)] {
        solver.update(&problem(other)).unwrap();
        assert_eq!(quadrants_with_the_hole(&solver), quadrants);
        for leaf in solver.boxes().iter().filter(|part| part.is_leaf) {
            assert!(leaf.skeleton.iter().all(|point| leaf.min <= *point && *point <= leaf.max));
        }
        assert_eq!(answers(&solver), answers(&Solver::new(&problem(other), &options).unwrap()));
    }
}

#[test]
fn new_data_alone_refactors_nothing() {
    let problem = |velocity| Channel::new(Some(100), moving(velocity)).problem(0.0);
    let solver = Solver::new(&problem([1.0, 0.0]), &Options::default()).unwrap();
    let fork = solver.fork(&problem([0.0, 1.0])).unwrap();
    assert_eq!(fork.solution().report().recomputed_boxes, 0);

    let mut set = vec![moving([0.0; 2]); 13];
    set[12] = moving([0.0, 1.0]);
    let many = solver.solve_many(&[vec![moving([0.0; 2]); 13], set]).unwrap();
    approx::assert_relative_eq!(force(&many[1], "3").0, force(fork.solution(), "3").0, epsilon = 1e-9);
}

#[test]
fn forks_run_at_once_and_failures_leave_the_solver_whole() {
    let stop = Arc::new(AtomicBool::new(false));
    let watched = stop.clone();
    let options = Options::default().observer(move |_| match watched.load(Ordering::Relaxed) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    });
    let channel = Channel::new(Some(60), moving([1.0, 0.0]));
    let mut solver = Solver::new(&channel.problem(0.0), &options).unwrap();
    let before = answers(&solver);
    assert!(matches!(solver.update(&channel.problem(0.8)), Err(Error::Domain(_))));
    stop.store(true, Ordering::Relaxed);
    assert_eq!(solver.update(&channel.problem(0.1)), Err(Error::Cancelled));
    stop.store(false, Ordering::Relaxed);
    assert_eq!(answers(&solver), before);

    let (solver, channel, options) = (&solver, &channel, &options);
    std::thread::scope(|scope| {
        for y in [-0.3, 0.1, 0.4] {
            let problem = channel.problem(y);
            scope.spawn(move || {
                assert_eq!(
                    answers(&solver.fork(&problem).unwrap()),
                    answers(&Solver::new(&problem, options).unwrap())
                )
            });
        }
    });
}

#[test]
fn forks_count_towards_the_memory_limit_until_they_are_dropped() {
    let problem = |radius: f64| {
        let wall = Boundary::new("wall", circle(0.0, 0.0, 1.0), moving([1.0, 0.0])).nodes(4000);
        interior(
            STOKES,
            [wall, Boundary::new("post", circle(0.0, 0.0, radius), moving([0.0; 2])).nodes(4000)],
        )
    };
    let solver = Solver::new(&problem(0.5), &Options::default().max_memory(96 << 20)).unwrap();
    let before = answers(&solver);
    let mut forks = Vec::new();
    let refusal = (1..100).find_map(|step| {
        solver.fork(&problem(0.5 - 0.002 * f64::from(step))).map(|fork| forks.push(fork)).err()
    });
    assert!(
        matches!(refusal, Some(Error::Memory { .. })) && forks.len() > 1,
        "{refusal:?} after {}",
        forks.len()
    );
    assert_eq!(answers(&solver), before);
    forks.clear();
    assert_eq!(answers(&solver.fork(&problem(0.5)).unwrap()), before);
    solver.fork(&problem(0.3)).unwrap();
}
