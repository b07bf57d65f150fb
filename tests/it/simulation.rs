//! Bodies in motion, against closed forms.

use reskel::geometry::{Curve, Surface};
use reskel::nalgebra::{Point2, UnitQuaternion, Vector2, Vector3};
use reskel::simulation::{Frame, Simulation, SimulationError};
use reskel::{Ambient, Boundary, Condition, Equation, Error, Options, Parallelism, Plane, Problem, Solver};
use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const STOKES: Equation = Equation::Stokes { viscosity: 1.0 };

type Ending = Result<(), SimulationError<&'static str>>;

fn attempt<const D: usize>(
    simulation: Simulation,
    options: &Options<D>,
    problem: impl Fn(f64) -> Problem<D>,
) -> (Vec<Frame<D>>, Ending) {
    let mut frames = Vec::new();
    let ending = simulation.run(
        options,
        |time| Ok(problem(time)),
        |frame| {
            frames.push(frame.clone());
            ControlFlow::Continue(())
        },
    );
    (frames, ending.map(drop))
}

fn frames<const D: usize>(
    simulation: Simulation,
    tolerance: f64,
    problem: impl Fn(f64) -> Problem<D>,
) -> Vec<Frame<D>> {
    let (frames, ending) = attempt(simulation, &Options::default().tolerance(tolerance), problem);
    ending.unwrap();
    frames
}

fn disc(center: [f64; 2], radius: f64) -> Curve {
    Curve::circle(center, radius).unwrap()
}

fn carried(name: &str, shape: Curve) -> Boundary<2> {
    Boundary::new(name, shape, Condition::free([0.0; 2], [0.0; 3]))
}

fn rod_in_shear() -> Problem<2> {
    let rod = carried("rod", Curve::ellipse([0.0, 0.0], [2.0, 1.0]).unwrap());
    Problem::exterior(STOKES).boundary(rod).ambient(Ambient::<2>::flow(|point| [point.y, 0.0]))
}

#[test]
fn an_ellipse_follows_jefferys_orbit_to_the_tolerance() {
    let problem = rod_in_shear();
    for tolerance in [1e-3, 1e-6] {
        let frames = frames(Simulation::new(6.0 * PI, 17), tolerance, |_| problem.clone());
        assert_eq!(Vec::from_iter(frames.iter().map(|frame| frame.index)), Vec::from_iter(0..=17));
        assert_eq!(frames[17].time, 6.0 * PI);
        for frame in frames {
            let phase = 0.4 * frame.time;
            let exact = -(phase + ((0.5 * phase.sin()).atan2(phase.cos()) - phase).sin().asin());
            let error = (frame.pose("rod").unwrap().rotation.z - exact).abs();
            assert!(error < 2.0 * tolerance, "{error:e} at time {} for {tolerance:e}", frame.time);
        }
    }
}

#[test]
fn a_stroke_turns_with_its_swimmer() {
    // It swims at half its fastest slip, and the torque turns it at unit rate.
    let stroke = |point: &Point2<f64>, _: &Vector2<f64>| Vector2::new(-point.y, point.x - 3.0) * point.y;
    let swimming = Condition::swimming([0.0; 2], [0.0, 0.0, 4.0 * PI], stroke);
    let problem = Problem::exterior(STOKES).boundary(Boundary::new("cell", disc([3.0, 0.0], 1.0), swimming));
    for frame in frames(Simulation::new(4.0, 3), 1e-6, |_| problem.clone()) {
        let exact = Point2::new(3.0 + 0.5 * frame.time.sin(), 0.5 - 0.5 * frame.time.cos());
        assert!((frame.pose("cell").unwrap().position - exact).norm() < 2e-6, "{:?}", frame.poses);
    }
}

#[test]
fn a_sphere_follows_a_spin_whose_axis_turns() {
    let ball =
        Boundary::new("ball", Surface::sphere([0.0; 3], 1.0).unwrap(), Condition::free([0.0; 3], [0.0; 3]));
    let problem = |time: f64| {
        let spin = Vector3::new(time.cos(), time.sin(), 0.0);
        Problem::exterior(STOKES)
            .boundary(ball.clone())
            .ambient(Ambient::flow(move |point| spin.cross(&point.coords)))
    };
    for frame in frames(Simulation::new(3.0, 2), 1e-3, problem) {
        let turn = |axis: Vector3<f64>| UnitQuaternion::from_scaled_axis(axis * frame.time);
        let exact = turn(Vector3::z()) * turn(Vector3::x() - Vector3::z());
        let error = UnitQuaternion::from_scaled_axis(frame.pose("ball").unwrap().rotation).angle_to(&exact);
        assert!(error < 2e-3, "{error:e} at time {}", frame.time);
    }
}

#[test]
fn a_flow_that_turns_back_brings_a_body_home_with_the_same_bits_on_one_thread() {
    let post = Boundary::new("post", disc([0.1, 0.0], 0.2), Condition::velocity(|_, _| [0.0; 2]));
    let egg = carried("egg", Curve::ellipse([0.0, 0.6], [0.15, 0.1]).unwrap());
    let problem = |time: f64| {
        let turning = Condition::<2>::velocity(move |point, _| Vector2::new(-point.y, point.x) * time.cos());
        let wall = Boundary::new("wall", disc([0.0; 2], 1.0), turning);
        Problem::interior(STOKES).boundary(wall).boundary(post.clone()).boundary(egg.clone())
    };
    let [pooled, alone] = [Parallelism::Rayon, Parallelism::Sequential].map(|parallelism| {
        let options = Options::default().tolerance(1e-4).parallelism(parallelism);
        let (frames, ending) = attempt(Simulation::new(PI, 2), &options, problem);
        ending.unwrap();
        Vec::from_iter(frames.iter().map(|frame| frame.pose("egg").unwrap()))
    });
    assert_eq!(pooled, alone);
    assert!((pooled[1].position - pooled[0].position).norm() > 0.3);
    assert!((pooled[2].position - pooled[0].position).norm() < 1e-4 && pooled[2].rotation.norm() < 5e-4);
}

#[test]
fn stages_that_keep_their_panels_follow_the_path_of_a_tighter_run() {
    // A heavy sphere overtakes a light one, so that their panels change on the way.
    let pair = |_| {
        let sphere = |name: &str, center: [f64; 3], weight: f64| {
            let load = Condition::free([0.0, 0.0, -6.0 * PI * weight], [0.0; 3]);
            Boundary::new(name, Surface::sphere(center, 1.0).unwrap(), load)
        };
        Problem::exterior(Equation::Stokes { viscosity: 1.0 })
            .boundary(sphere("heavy", [0.0, 0.0, 2.5], 2.0))
            .boundary(sphere("light", [2.2, 0.0, 0.0], 0.5))
    };
    let end = |tolerance: f64, count: usize| {
        let last = frames(Simulation::new(6.0, count), tolerance, pair).pop().unwrap();
        (last.pose("light").unwrap().position, last.steps)
    };
    let (usual, tight) = (end(1e-3, 2), end(1e-4, 1));
    assert!((usual.0 - tight.0).norm() < 1e-3, "{usual:?} {tight:?}");
    // A frame within a step has panels of its own, which no stage may take over. It may send the step back, but these two do not.
    assert_eq!(usual, end(1e-3, 4));
}

#[test]
fn frames_that_start_from_a_guess_move_as_fresh_solves_do_while_the_loads_die_away() {
    // Beside a plane the solver iterates on the bodies' reflections, which are what it guesses.
    let discs = |centers: [[f64; 2]; 3], time: f64| {
        let load = Condition::free([0.0, -20.0 * (-10.0 * time).exp()], [0.0; 3]);
        let body = |index: usize| Boundary::new(index.to_string(), disc(centers[index], 0.5), load.clone());
        let floor = Plane::new("floor", [0.0, 0.0], [0.0, 1.0], Condition::velocity(|_, _| [0.0; 2]));
        (0..3).map(body).fold(Problem::exterior(STOKES).plane(floor), Problem::boundary)
    };
    let start = [[0.0, 3.0], [1.4, 3.3], [0.5, 4.4]];
    for frame in frames(Simulation::new(2.0, 4), 1e-6, |time| discs(start, time)) {
        let centers = ["0", "1", "2"].map(|name| frame.pose(name).unwrap().position.into());
        let fresh = Solver::new(&discs(centers, frame.time), &Options::default().tolerance(1e-8)).unwrap();
        let [found, expected] =
            [frame.solver.solution(), fresh.solution()].map(|own| own.motion("2").unwrap().velocity);
        assert!((found - expected).norm() < 1e-6 * expected.norm(), "{found} {expected} at {}", frame.time);
    }
}

#[test]
fn a_brief_push_that_a_frame_sees_is_not_stepped_over() {
    let problem = |time: f64| {
        let torque = 4.0 * PI * (-((time - 70.0) / 0.5).powi(2)).exp();
        let body = Boundary::new("body", disc([0.0; 2], 1.0), Condition::free([0.0; 2], [0.0, 0.0, torque]));
        Problem::exterior(STOKES).boundary(body)
    };
    let angle = frames(Simulation::new(100.0, 10), 1e-5, problem)[10].pose("body").unwrap().rotation.z;
    assert!((angle - 0.5 * PI.sqrt()).abs() < 1e-4, "{angle}");
}

/// The flow is even, through the screen too, so nothing but the geometry tells the steps to be short.
#[test]
fn a_bead_does_not_tunnel_through_a_thin_screen() {
    let stream = Condition::velocity(|_, _| [1.0, 0.0]);
    let screen = Curve::ellipse([2.0, 0.0], [0.01, 0.5]).unwrap();
    let problem = Problem::interior(STOKES)
        .boundary(Boundary::new("tank", disc([0.0; 2], 10.0), stream.clone()).nodes(64))
        .boundary(Boundary::new("screen", screen, stream).nodes(64))
        .boundary(carried("bead", disc([-4.0, 0.0], 0.02)).nodes(32));
    let (frames, ending) = attempt(Simulation::new(10.0, 2), &Options::default(), |_| problem.clone());
    let Err(SimulationError::Gap { time, pair, .. }) = ending else { panic!("{ending:?}") };
    assert!(pair == ["screen", "bead"] && (time - 5.97).abs() < 1e-2, "{pair:?} at {time}");
    assert_eq!(frames.len(), 2);
}

#[test]
fn a_bead_that_reaches_an_outlet_ends_the_run_before_its_gap_gets_costly() {
    let stream = Condition::<2>::velocity(|point, _| [1.0 - point.y * point.y, 0.0]);
    let problem = Problem::interior(STOKES)
        .boundary(Boundary::new("channel", Curve::rectangle([-2.0, -1.0], [2.0, 1.0]).unwrap(), stream))
        .boundary(carried("bead", disc([1.9, 0.0], 0.05)));
    let ending = attempt(Simulation::new(1.0, 1), &Options::default().tolerance(1e-3), |_| problem.clone()).1;
    let Err(SimulationError::Gap { time, .. }) = ending else { panic!("{ending:?}") };
    assert!((time - 0.05).abs() < 5e-4, "{time}");
}

#[test]
fn driven_boundaries_do_not_pass_through_each_other_between_frames() {
    let problem = |time: f64| {
        let wire = |name, x, value| {
            Boundary::new(name, disc([x, 0.0], 0.1), Condition::value(move |_, _| value)).nodes(64)
        };
        Problem::exterior(Equation::Laplace).boundary(wire("still", 0.0, 0.0)).boundary(wire(
            "fast",
            time - 4.3,
            1.0,
        ))
    };
    let (frames, ending) = attempt(Simulation::new(10.0, 1), &Options::default(), problem);
    let Err(SimulationError::Gap { time, pair, .. }) = ending else { panic!("{ending:?}") };
    assert!(pair == ["still", "fast"] && (4.0..4.1).contains(&time), "{pair:?} at {time}");
    assert_eq!(frames.len(), 1);
}

#[test]
fn either_observer_cancels() {
    let problem = rod_in_shear();
    for by_options in [false, true] {
        let (flag, mut seen) = (Arc::new(AtomicBool::new(false)), 0);
        let stop_if =
            |is_time: bool| if is_time { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let raised = flag.clone();
        let options = Options::default().observer(move |_| stop_if(by_options && raised.load(Relaxed)));
        // A post that grows is factored in every solve.
        let post = |time: f64| {
            Boundary::new("post", disc([0.0, 4.0], 1.0 + time / 100.0), Condition::value(|_, _| 1.0))
        };
        let problem = |time| {
            Ok::<_, ()>(if by_options {
                Problem::exterior(Equation::Laplace).boundary(post(time))
            } else {
                problem.clone()
            })
        };
        let ending = Simulation::new(TAU, 8).run(&options, problem, |frame| {
            seen += 1;
            flag.store(frame.index == 2, Relaxed);
            stop_if(!by_options && frame.index == 2)
        });
        assert!(matches!(ending, Err(SimulationError::Cancelled)) && seen == 3, "{ending:?} after {seen}");
    }
}

#[test]
fn bad_settings_and_free_bodies_that_change_are_refused() {
    let options = Options::default().tolerance(1e-3);
    for (until, count) in [(0.0, 1), (-1.0, 1), (f64::NAN, 1), (f64::INFINITY, 1), (1.0, 0)] {
        let (frames, ending) = attempt(Simulation::new(until, count), &options, |_| rod_in_shear());
        assert!(frames.is_empty() && matches!(ending, Err(SimulationError::Start(Error::Range { .. }))));
    }
    let swelling =
        |time: f64| Problem::exterior(STOKES).boundary(carried("cell", disc([0.0; 2], time.max(2.5))));
    let (frames, ending) = attempt(Simulation::new(10.0, 10), &options, swelling);
    let Err(SimulationError::Solver { cause, .. }) = ending else { panic!("{ending:?}") };
    assert_eq!((frames.len(), cause.boundaries()), (3, vec!["cell"]));
}

/// A `body` of weight 100 above the floor y = 0.
fn sinking(body: Curve) -> Problem<2> {
    let floor = Plane::new("floor", [0.0, 0.0], [0.0, 1.0], Condition::velocity(|_, _| [0.0; 2]));
    Problem::exterior(STOKES)
        .boundary(Boundary::new("body", body, Condition::free([0.0, -100.0], [0.0; 3])))
        .plane(floor)
}

#[test]
fn a_disc_sinks_as_if_there_were_no_contact_and_then_rests_at_the_gap() {
    let problem = sinking(disc([0.0, 2.0], 1.0));
    let [with, without] = [Simulation::new(2.0, 8).contact(0.1), Simulation::new(0.25, 1)]
        .map(|simulation| frames(simulation, 1e-4, |_| problem.clone()));
    let height = |frame: &Frame<2>| frame.pose("body").unwrap().position.y;
    assert!(height(&with[1]) > 1.2 && (height(&with[1]) - height(&without[1])).abs() < 2e-4);
    assert!(with.iter().all(|frame| height(frame) >= 1.1) && height(&with[8]) < 1.1 + 1e-4);
    let solution = with[8].solver.solution();
    let Some(reskel::Load::Force { force, .. }) = solution.load("body") else { panic!() };
    assert!(solution.motion("body").unwrap().velocity.norm() < 1e-4 && force.norm() < 0.1, "{force}");
}

#[test]
fn a_tilted_box_comes_to_lie_on_two_corners() {
    let problem =
        sinking(Curve::rectangle([-1.0, -0.25], [1.0, 0.25]).unwrap().rotated(0.3).translated([0.0, 0.9]));
    let frames = frames(Simulation::new(2.5, 1).contact(0.2), 1e-3, |_| problem.clone());
    let pose = frames[1].pose("body").unwrap();
    assert!((pose.position.y - 0.45).abs() < 1e-3 && (pose.rotation.z + 0.3).abs() < 1e-3, "{pose:?}");
}

#[test]
fn a_driven_wall_pushes_a_row_of_beads_along() {
    let tank = Boundary::new("tank", disc([0.0; 2], 4.0), Condition::velocity(|_, _| [0.0; 2]));
    let (pusher, pushing) = (disc([-1.5, 0.0], 0.5), Condition::velocity(|_, _| [1.0, 0.0]));
    let beads = [-0.2, 1.1].map(|x| carried(&x.to_string(), disc([x, 0.0], 0.5)));
    let problem = |time: f64| {
        let pusher = Boundary::new("pusher", pusher.translated([time, 0.0]), pushing.clone());
        beads
            .iter()
            .cloned()
            .fold(Problem::interior(STOKES).boundary(tank.clone()).boundary(pusher), Problem::boundary)
    };
    let last = frames(Simulation::new(1.5, 1).contact(0.25), 1e-3, problem).remove(1);
    for (name, x) in [("-0.2", 1.25), ("1.1", 2.5)] {
        assert!((last.pose(name).unwrap().position.x - x).abs() < 1e-3, "{:?}", last.poses);
        assert!((last.solver.solution().motion(name).unwrap().velocity.x - 1.0).abs() < 3e-3);
    }
}

#[test]
fn a_bead_slides_round_a_post_and_leaves_it() {
    let problem = Problem::exterior(STOKES)
        .boundary(Boundary::new(
            "post",
            Surface::sphere([0.0; 3], 1.0).unwrap(),
            Condition::velocity(|_, _| [0.0; 3]),
        ))
        .boundary(Boundary::new(
            "bead",
            Surface::sphere([0.3, 0.0, 2.2], 0.5).unwrap(),
            Condition::free([0.0, 0.0, -10.0], [0.0; 3]),
        ));
    let frames = frames(Simulation::new(12.0, 8).contact(0.5), 1e-2, |_| problem.clone());
    let distances =
        Vec::from_iter(frames.iter().map(|frame| frame.pose("bead").unwrap().position.coords.norm()));
    assert!(distances.iter().all(|&distance| distance >= 2.0) && distances[8] > 3.0, "{distances:?}");
    assert!(distances.iter().filter(|&&distance| distance < 2.005).count() >= 2, "{distances:?}");
}

#[test]
fn bodies_that_start_within_the_gap_of_contact_are_refused() {
    let problem = sinking(disc([0.0, 1.05], 1.0));
    let start = |gap: f64| {
        attempt(Simulation::new(1e-3, 1).contact(gap), &Options::default().tolerance(1e-3), |_| {
            problem.clone()
        })
        .1
    };
    assert!(start(0.1).unwrap_err().to_string().contains("`floor`, which is less than the gap"));
    assert!(matches!(start(f64::NAN), Err(SimulationError::Start(Error::Range { .. }))));
    start(0.05).unwrap();
}
