//! Free bodies and ambient fields, against closed forms and against driven bodies.

use super::*;
use approx::assert_relative_eq;
use reskel::geometry::{Mesh, Shape, Surface};
use reskel::nalgebra::{DVector, Point2, Point3, Vector2};
use reskel::{Ambient, Error};
use std::f64::consts::PI;

fn ball(center: [f64; 3]) -> Surface {
    Surface::sphere(center, 1.0).unwrap()
}

/// A disc of radius 1/4 in the middle of a tank of radius 1, with a viscosity of 2.
#[test]
fn a_disc_in_a_tank_moves_as_the_closed_form_says() {
    for (nodes, drift) in [(None, 0.0), (Some(128), 0.0), (None, 7.0)] {
        let disc =
            Boundary::new("disc", circle(5.0, 0.0, 0.25), Condition::free([3.0, 0.0], [0.0, 0.0, 5.0]));
        let tank = Boundary::new("tank", circle(5.0, 0.0, 1.0), moving([0.0, drift]));
        let boundaries = [tank, disc].map(|boundary| nodes.into_iter().fold(boundary, Boundary::nodes));
        let solution = solve(&interior(Equation::Stokes { viscosity: 2.0 }, boundaries), 1e-9);
        let motion = solution.motion("disc").unwrap();
        let speed = 3.0 * (4f64.ln() - 15.0 / 17.0) / (8.0 * PI);
        assert_relative_eq!(motion.velocity, Vector2::new(speed, drift), epsilon = 1e-9);
        assert_relative_eq!(motion.spin.z, 5.0 * 15.0 / (8.0 * PI), max_relative = 1e-9);
        assert_relative_eq!(force(&solution, "disc").0, Vector2::new(-3.0, 0.0), epsilon = 1e-8);
        let rim = motion.velocity + Vector2::y() * 0.25 * motion.spin.z;
        assert_relative_eq!(flow(&solution, [5.25, 0.0]).0, rim, epsilon = 1e-7);
        assert_eq!(solution.motion("tank"), None);
    }
}

/// Driven at the motion that was found, the body must feel the opposite of its load. The mobility matrix must agree.
fn check_against_driven<const D: usize>(
    others: &Problem<D>,
    boundary: impl Fn(Condition<D>) -> Boundary<D>,
    (shape, tolerance): (&Shape<D>, f64),
) {
    let (push, twist) = (SVector::<f64, D>::from_fn(|axis, _| 1.0 - 0.7 * axis as f64), Vector3::z() * 0.3);
    let options = Options::default().tolerance(tolerance);
    let solver =
        Solver::new(&others.clone().boundary(boundary(Condition::free(push, twist))), &options).unwrap();
    let (motion, centroid) = (solver.solution().motion("body").unwrap(), shape.centroid());
    let rigid = Condition::velocity(move |point: &Point<f64, D>, _| {
        let arm = Vector3::from_fn(|axis, _| if axis < D { point[axis] - centroid[axis] } else { 0.0 });
        motion.velocity + motion.spin.cross(&arm).fixed_rows::<D>(0)
    });
    let driven = solver.fork(&others.clone().boundary(boundary(rigid))).unwrap();
    let (drag, torque) = force(driven.solution(), "body");
    assert!((drag + push).norm() + (torque + twist).norm() < 3.0 * tolerance, "{drag} {torque}");

    let mobility = solver.mobility().unwrap();
    let screw = |along: &[f64], about: Vector3<f64>| {
        let own = [along, &about.as_slice()[if D == 2 { 2 } else { 0 }..]].concat();
        DVector::from([vec![0.0; mobility.nrows() - own.len()], own].concat())
    };
    let found = screw(motion.velocity.as_slice(), motion.spin);
    assert!((&mobility * screw(push.as_slice(), twist) - &found).norm() < 3.0 * tolerance * found.norm());
}

#[test]
fn free_and_driven_bodies_agree_in_the_plane() {
    let tank = interior(STOKES, [Boundary::new("tank", circle(0.0, 0.0, 3.0), moving([0.0; 2]))]);
    // The pole of a crescent lies far from its centroid.
    let crescent = |t: f64| {
        [(1.0 + 0.3 * t.cos()) * (2.0 * t.sin()).cos(), (1.0 + 0.3 * t.cos()) * (2.0 * t.sin()).sin()]
    };
    let wedge = Curve::polygon([[0.0, 0.0], [1.5, 0.2], [0.3, 0.9]]).unwrap();
    for (shape, nodes) in [(Curve::parametric(crescent).unwrap(), Some(600)), (wedge, None)] {
        let boundary = |condition| {
            nodes.into_iter().fold(Boundary::new("body", shape.clone(), condition), Boundary::nodes)
        };
        check_against_driven(&tank, boundary, (&shape, 1e-6));
    }
}

#[test]
fn two_bodies_of_one_mesh_move_as_one() {
    let balls = [[0.0; 3], [2.0, 2.5, 1.0]].map(|center| ball(center).triangles(80)).concat();
    let faces = (0..balls.len()).map(|face| [0, 1, 2].map(|corner| 3 * face + corner));
    let shape = Surface::from(Mesh::new(balls.concat(), faces).unwrap());
    let boundary = |condition| Boundary::new("body", shape.clone(), condition).refine(false);
    check_against_driven(&Problem::exterior(STOKES), boundary, (&shape, 3e-3));
}

/// Stimson and Jeffery's factor for centres three radii apart.
#[test]
fn two_spheres_sink_in_line() {
    let heavy = Condition::free([0.0, 0.0, -6.0 * PI], [0.0; 3]);
    let pair =
        [("a", 0.0), ("b", 3.0)].map(|(name, z)| Boundary::new(name, ball([0.0, 0.0, z]), heavy.clone()));
    let motion = solve(&exterior(STOKES, pair), 1e-3).motion("b").unwrap();
    assert_relative_eq!(motion.velocity, Vector3::z() / -0.698_304_6, epsilon = 1e-3);
}

#[test]
fn a_squirmer_swims_at_two_thirds_of_its_slip() {
    let stroke = |at: &Point3<f64>, _: &_| at.coords * at.z - Vector3::z();
    let cell = Boundary::new("cell", ball([0.0; 3]), Condition::swimming([0.0; 3], [0.0; 3], stroke));
    let motion = solve(&exterior(STOKES, [cell]), 1e-4).motion("cell").unwrap();
    assert_relative_eq!(motion.velocity, Vector3::z() * 2.0 / 3.0, epsilon = 1e-4);
}

/// Jeffery's spin, in open fluid.
#[test]
fn an_ellipse_tumbles_in_a_shear() {
    let (shape, angle) = (Curve::ellipse([0.0; 2], [2.0, 1.0]).unwrap(), 0.4f64);
    let rod = Boundary::new(
        "rod",
        shape.rotated(angle).translated([1.0, 3.0]),
        Condition::free([0.0; 2], [0.0; 3]),
    );
    let problem = exterior(STOKES, [rod]).ambient(Ambient::flow(|at: &Point2<f64>| [at.y, 0.0]));
    let motion = solve(&problem, 1e-8).motion("rod").unwrap();
    assert_relative_eq!(motion.velocity, Vector2::new(3.0, 0.0), epsilon = 1e-8);
    assert_relative_eq!(
        motion.spin.z,
        -(4.0 * angle.sin().powi(2) + angle.cos().powi(2)) / 5.0,
        epsilon = 1e-8
    );
}

/// Faxén's law, and the pressure of the pipe flow far from the sphere.
#[test]
fn a_sphere_lags_behind_a_pipe_flow() {
    let bead = Boundary::new("bead", ball([0.0, 2.0, 0.0]), Condition::free([0.0; 3], [0.0; 3]));
    let pipe = Ambient::flow(|at: &Point3<f64>| [10.0 - at.y * at.y - at.z * at.z, 0.0, 0.0]);
    let solution = solve(&exterior(Equation::Stokes { viscosity: 3.0 }, [bead]).ambient(pipe), 1e-4);
    let motion = solution.motion("bead").unwrap();
    assert_relative_eq!(motion.velocity, Vector3::x() * (6.0 - 4.0 / 6.0), epsilon = 5e-4);
    assert_relative_eq!(motion.spin, Vector3::z() * 2.0, epsilon = 5e-4);
    assert_relative_eq!(flow(&solution, [500.0, 0.0, 0.0]).1, -6000.0, max_relative = 1e-7);
}

#[test]
fn a_cylinder_stands_in_a_uniform_field() {
    for (condition, sign) in [(held(0.0), -1.0), (Condition::flux(|_, _| 0.0), 1.0)] {
        let problem = exterior(Equation::Laplace, [Boundary::new("rod", circle(0.0, 0.0, 1.0), condition)]);
        let solution = solve(&problem.ambient(Ambient::potential(|at: &Point2<f64>| at.x)), 1e-8);
        let (value, gradient) = potential(&solution, [2.0, 0.0]);
        assert_relative_eq!(value, 2.0 + sign / 2.0, epsilon = 1e-8);
        assert_relative_eq!(gradient, Vector2::new(1.0 - sign / 4.0, 0.0), epsilon = 1e-8);
        let trace = solution.traces().remove(0);
        for (cell, flux) in trace.cells.iter().zip(&trace.values) {
            let outward = (trace.vertices[cell[0]].coords + trace.vertices[cell[1]].coords).normalize();
            assert_relative_eq!(*flux, (sign - 1.0) * outward.x, epsilon = 1e-6);
        }
    }
}

#[test]
fn what_has_no_motion_is_refused_by_cause() {
    let refusal = |problem: Problem<2>| Solver::new(&problem, &Options::default()).map(|_| ()).unwrap_err();
    let disc =
        |force: f64| Boundary::new("disc", circle(0.0, 0.0, 1.0), Condition::free([force, 0.0], [0.0; 3]));
    let with =
        |flow: fn(&Point2<f64>) -> [f64; 2]| exterior(STOKES, [disc(0.0)]).ambient(Ambient::flow(flow));
    let rod = Boundary::new("rod", circle(0.0, 0.0, 1.0), held(0.0));
    let bowl = Ambient::potential(|at: &Point2<f64>| at.x * at.x);
    let cases: [(Error, &str); 8] = [
        (refusal(interior(STOKES, [disc(1.0)])), "cannot be a free body"),
        (refusal(exterior(STOKES, [disc(1.0)])), "paradox"),
        (refusal(exterior(STOKES, [disc(f64::NAN)])), "not finite"),
        (refusal(with(|at| [at.x, 0.0])), "divergence"),
        (refusal(with(|at| [at.y.powi(3), 0.0])), "no pressure"),
        (refusal(with(|at| [at.y.ln(), 0.0])), "not finite"),
        (refusal(exterior(Equation::Laplace, [rod.clone()]).ambient(bowl.clone())), "Laplace"),
        (refusal(interior(Equation::Laplace, [rod]).ambient(bowl)), "exterior"),
    ];
    for (error, cause) in cases {
        assert!(error.to_string().contains(cause), "{error}");
    }
}
