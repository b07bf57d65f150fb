//! Probes meet the tolerance wherever they are, and what cannot be met ends in a warning.

use super::*;
use fastrand::Rng;
use reskel::geometry::Surface;
use reskel::nalgebra::{Point2, Point3, Vector2};
use reskel::{Material, Part, Report};
use std::f64::consts::PI;

fn square() -> Curve {
    Curve::rectangle([0.0, 0.0], [1.0, 1.0]).unwrap()
}

/// Two layers in series, between a cold floor and a hot ceiling.
fn slab(conductivity: f64) -> Problem<2> {
    let end = |name, y: f64| Part::new(name, move |point: &Point2<f64>, _| point.y == y).condition(held(y));
    let slab = Boundary::new("slab", square(), Condition::flux(|_, _| 0.0))
        .part(end("cold", 0.0))
        .part(end("hot", 1.0));
    // Two blocks, so that interfaces meet each other as well as the wall.
    let block =
        |name, from, to| Material::new(name, Curve::rectangle([from, 0.0], [to, 0.5]).unwrap(), conductivity);
    interior(Equation::Laplace, [slab]).material(block("left", 0.0, 0.5)).material(block("right", 0.5, 1.0))
}

#[test]
fn the_value_is_right_at_and_near_every_seam() {
    for conductivity in [4.0, 1e3, 1e-9] {
        let (solution, middle) = (solve(&slab(conductivity), 1e-6), 1.0 / (1.0 + conductivity));
        let exact =
            |y: f64| if y < 0.5 { 2.0 * y * middle } else { middle + (2.0 * y - 1.0) * (1.0 - middle) };
        let offsets = [0.0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3];
        let places = offsets.iter().flat_map(|offset| [*offset, 0.5 - offset, 0.5 + offset, 1.0 - offset]);
        let points =
            Vec::from_iter(places.clone().flat_map(|x| places.clone().map(move |y| Point2::new(x, y))));
        for (point, field) in points.iter().zip(solution.fields(&points)) {
            let Some(Field::Potential { value, .. }) = field else { panic!("{point}") };
            assert!((value - exact(point.y)).abs() < 1e-5, "{value} at {point}, for {conductivity}");
        }
    }
}

/// `√r sin(θ / 2)` about the edge of an electrode, and `r^(2/3) sin(2θ / 3)` about a corner.
#[test]
fn the_value_is_right_where_its_gradient_is_infinite() {
    let mode = |point: &Point2<f64>, power: f64| {
        point.coords.norm().powf(power) * (power * point.y.atan2(point.x).rem_euclid(2.0 * PI)).sin()
    };
    let half = Curve::rectangle([-1.0, 0.0], [1.0, 1.0]).unwrap();
    let insulated = Part::new("insulated", |point: &Point2<f64>, _| point.y == 0.0 && point.x <= 0.0);
    let edge = Boundary::new(
        "wall",
        half,
        Condition::<2>::value(move |point, _| mode(&Point2::new(point.x, point.y.abs()), 0.5)),
    )
    .part(insulated.condition(Condition::flux(|_, _| 0.0)));
    let solution = solve(&interior(Equation::Laplace, [edge]), 1e-6);
    assert!(potential(&solution, [0.0, 0.0]).0.abs() < 1e-6);

    let room =
        Curve::polygon([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [0.0, -1.0]]).unwrap();
    let data = move |point: &Point2<f64>, _: &Vector2<f64>| {
        if point.x > 0.0 && point.y < 1e-12 { 0.0 } else { mode(point, 2.0 / 3.0) }
    };
    let near = Point2::new(-1e-5, 1e-5);
    let problem = interior(Equation::Laplace, [Boundary::new("wall", room, Condition::value(data))]);
    let solution = solve(&problem.probe("near", near), 1e-6);
    assert!(potential(&solution, [0.0, 0.0]).0.abs() < 1e-6);
    let (value, gradient) = potential(&solution, near);
    assert!((value - mode(&near, 2.0 / 3.0)).abs() < 1e-6);
    assert!((gradient.norm() * 1.5 * near.coords.norm().cbrt() - 1.0).abs() < 3e-6, "{gradient}");
}

/// A charge just outside a polygon, with probes at every distance from its walls and corners.
#[test]
fn gradients_meet_the_tolerance_close_to_walls() {
    for seed in 0..12 {
        let (mut rng, tolerance) = (Rng::with_seed(seed), [1e-3, 1e-5, 1e-7][seed as usize % 3]);
        let charge = Point2::new(1.05 + rng.f64(), rng.f64());
        let gradient = move |point: &Point2<f64>| (point - charge) / (point - charge).norm_squared();
        let condition = match seed % 2 {
            0 => Condition::value(move |point, _| 300.0 + (point - charge).norm().ln()),
            _ => Condition::flux(move |point, normal| gradient(point).dot(normal)),
        };
        let inset = |rng: &mut Rng| (f64::from(rng.u8(0..2)) - 0.5f64.powf(1.0 + 12.0 * rng.f64())).abs();
        let points = [(); 6].map(|()| Point2::new(inset(&mut rng), inset(&mut rng)));
        let problem = interior(Equation::Laplace, [Boundary::new("wall", square(), condition)]);
        let solution =
            solve(&points.iter().fold(problem, |problem, point| problem.probe("probe", *point)), tolerance);
        for point in points {
            let error = (potential(&solution, point).1 - gradient(&point)).norm() / gradient(&point).norm();
            assert!(error < 3.0 * tolerance, "seed {seed}: {error:e} at {point}");
        }
    }
}

/// A tiny ball holds a dipole, whose field is a million times greater there than at the probes.
#[test]
fn a_strong_source_hides_no_error_far_from_it() {
    let (height, radius) = (0.7, 1e-3);
    let dipole = move |point: &Point3<f64>| {
        let offset = point - Point3::new(0.0, 0.0, height);
        (Vector3::z() - offset * (3.0 * offset.z / offset.norm_squared())) / offset.norm().powi(3)
    };
    let wall = |name, center, radius| {
        let flux = Condition::flux(move |point, normal| dipole(point).dot(normal));
        Boundary::new(name, Surface::sphere([0.0, 0.0, center], radius).unwrap(), flux)
    };
    let probes = [Point3::new(0.0, 0.0, -0.9), Point3::new(0.8, 0.0, -0.3), Point3::new(0.0, 0.3, 0.9)];
    let problem = interior(Equation::Laplace, [wall("scalp", 0.0, 1.0), wall("source", height, radius)]);
    let solution = solve(&probes.iter().fold(problem, |problem, point| problem.probe("probe", *point)), 1e-3);
    for point in probes {
        let error = (potential(&solution, point).1 - dipole(&point)).norm() / dipole(&point).norm();
        assert!(error < 3e-3, "{error:e} at {point}");
    }
}

/// A small ball in an insulated sphere is a dipole, whose potential on the sphere has a closed form. The probe at the pole
/// has a neighbour right beside it.
#[test]
fn a_source_near_a_probe_hides_no_error_there() {
    let (height, radius) = (0.765, 0.005);
    let source =
        Condition::flux(move |point: &Point3<f64>, _| 2.0 * (point.z - height) / f64::powi(radius, 4));
    let problem = interior(
        Equation::Laplace,
        [
            Boundary::new("scalp", Surface::sphere([0.0; 3], 1.0).unwrap(), Condition::flux(|_, _| 0.0)),
            Boundary::new("dipole", Surface::sphere([0.0, 0.0, height], radius).unwrap(), source),
        ],
    );
    let solution = solve(&problem.probe("top", [0.0, 0.0, 1.0]).probe("bottom", [0.0, 0.0, -1.0]), 1e-3);
    // The sum of (2n + 1) h^(n - 1) P_n from n = 1 on, at either pole.
    let at_pole = |side: f64| side * (3.0 - side * height) / (1.0 - side * height).powi(2);
    let drop = potential(&solution, [0.0, 0.0, 1.0]).0 - potential(&solution, [0.0, 0.0, -1.0]).0;
    assert!((drop / (at_pole(1.0) - at_pole(-1.0)) - 1.0).abs() < 1e-3, "{drop}");
}

#[test]
fn a_probe_where_the_field_is_constant_draws_no_warning() {
    let cup =
        [[0.0, 0.0], [1.0, 0.0], [1.0, 0.45], [6.0, 0.45], [6.0, 0.55], [1.0, 0.55], [1.0, 1.0], [0.0, 1.0]];
    let data = Condition::value(|point: &Point2<f64>, _| (1.0 - point.x).max(0.0).powi(4));
    let wall = Boundary::new("wall", Curve::polygon(cup).unwrap(), data);
    let solution = solve(&interior(Equation::Laplace, [wall]).probe("end", [5.9, 0.5]), 1e-6);
    assert!(potential(&solution, [5.9, 0.5]).0.abs() < 1e-7);

    let wall = Boundary::new("wall", Surface::cuboid([0.0; 3], [1.0; 3]).unwrap(), moving([2.0, 0.0, 1.0]));
    solve(&interior(STOKES, [wall]).probe("middle", [0.5; 3]), 1e-3);
}

#[test]
fn a_wall_beside_the_reference_point_shifts_no_probe() {
    // The potential is zero at the middle of the box, close to a ball whose data has a peak elsewhere.
    let source = Point3::new(0.4, 0.1, 0.0);
    let exact = move |at: &Point3<f64>| 1.0 / (at - source).norm();
    let given = Condition::flux(move |at: &Point3<f64>, normal: &Vector3<f64>| {
        -(at - source).dot(normal) * exact(at).powi(3)
    });
    let (probe, tolerance) = (Point3::new(-0.7, -0.6, 0.6), 1e-3);
    let problem = interior(
        Equation::Laplace,
        [
            Boundary::new("box", Surface::cuboid([-1.0; 3], [1.0; 3]).unwrap(), given.clone()),
            Boundary::new("ball", Surface::sphere([0.425, 0.0, 0.0], 0.4).unwrap(), given),
        ],
    );
    let solution = solve(&problem.probe("far", probe), tolerance);
    let (reference, (value, gradient)) = (solution.reference_point().unwrap(), potential(&solution, probe));
    assert!(reference.coords.norm() < 1e-12);
    let error = (value - (exact(&probe) - exact(&reference))).abs();
    assert!(error < 3.0 * tolerance * 0.3 * gradient.norm(), "{error}");
}

#[track_caller]
fn warned<const D: usize>(problem: &Problem<D>, tolerance: f64, cause: &str) -> Report {
    let report =
        Solver::new(problem, &Options::default().tolerance(tolerance)).unwrap().solution().report().clone();
    assert!(report.warnings.iter().any(|warning| warning.contains(cause)), "{report:?}");
    assert!(report.warnings.iter().all(|warning| !warning.contains("loose")), "{report:?}");
    report
}

#[test]
fn a_probe_that_misses_is_named() {
    let wall = Boundary::new(
        "wall",
        circle(0.0, 0.0, 1.0),
        Condition::<2>::value(|point, _| (6.0 * point.x).exp() * (6.0 * point.y).cos()),
    );
    let problem = interior(Equation::Laplace, [wall.nodes(64)]);
    solve(&problem, 1e-6);
    warned(&problem.probe("rim", [0.999, 0.0]), 1e-6, "probe `rim`");
}

#[test]
fn a_tolerance_below_rounding_costs_few_unknowns() {
    let cavity = Boundary::new(
        "wall",
        square(),
        Condition::velocity(|point: &Point2<f64>, _| [point.y * point.y, 0.0]),
    );
    let report = warned(&interior(STOKES, [cavity]), 1e-300, "rounding");
    assert!(report.error_estimate < 2e-12 && report.unknowns < 20_000, "{report:?}");
    let ball = Boundary::new("ball", Surface::sphere([0.0; 3], 1.0).unwrap(), held(1.0));
    assert!(warned(&exterior(Equation::Laplace, [ball]), 1e-20, "rounding").unknowns < 2000);
}

#[test]
fn data_that_no_panels_resolve_costs_few_unknowns() {
    for noise in [|x: f64| (1e9 * x).sin(), |x: f64| x.recip().sin()] {
        let wall = Boundary::new(
            "wall",
            circle(0.1, 0.0, 1.0),
            Condition::<2>::value(move |point, _| noise(point.x)),
        );
        assert!(warned(&interior(Equation::Laplace, [wall]), 1e-6, "varies faster").unknowns < 10_000);
    }
    let noise = Condition::value(|point: &Point3<f64>, _| (1e9 * point.x).sin());
    let ball = Boundary::new("ball", Surface::sphere([0.0; 3], 1.0).unwrap(), noise);
    assert!(warned(&exterior(Equation::Laplace, [ball]), 1e-3, "varies faster").unknowns < 3000);
}
