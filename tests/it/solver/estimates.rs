//! Seeded trials of the error estimate on awkward geometry, against exact solutions.

use super::channels::channel;
use super::exact::{Exact, KINDS, Kind};
use super::*;
use fastrand::Rng;
use reskel::nalgebra::{Point2, Vector2};
use std::f64::consts::TAU;

/// A wall with a source outside it, and round holes with a source in each.
struct Scene {
    wall: Curve,
    outside: [f64; 2],
    holes: Vec<([f64; 2], f64)>,
}

fn bent_channel(rng: &mut Rng) -> Scene {
    let (width, rise) = (0.04 + 0.06 * rng.f64(), 0.15 + 0.3 * rng.f64());
    let path = [[-0.9, -rise], [0.9, -rise], [0.9, 0.0], [-0.9, 0.0], [-0.9, rise], [0.9, rise]];
    Scene { wall: channel(&path, width), outside: [0.3, 0.5 * rise], holes: vec![([0.0, 0.0], 0.3 * width)] }
}

fn acute_wedge(rng: &mut Rng) -> Scene {
    let opening = 0.05 + 0.25 * rng.f64();
    let wall = Curve::polygon([[-1.0, 0.0], [1.0, -opening], [1.0, opening]]).unwrap();
    Scene { wall, outside: [0.0, 0.6], holes: vec![([0.5, 0.0], 0.4 * opening)] }
}

fn packed_holes(rng: &mut Rng) -> Scene {
    let hole = |index: i32| {
        let center = [index % 3, index / 3].map(|place| 0.44 * f64::from(place - 1));
        (center, 0.22 * (0.99 - 0.04 * rng.f64()))
    };
    Scene { wall: circle(0.0, 0.0, 0.9), outside: [1.3, 0.2], holes: (0..9).map(hole).collect() }
}

/// Enough of them to take Green's formula and rough factors.
fn many_holes(rng: &mut Rng) -> Scene {
    let hole = |index: i32| {
        let center = [index % 4, index / 4].map(|place| 0.3 * (f64::from(place) - 1.5) + 0.02 * rng.f64());
        (center, 0.139 - 0.02 * rng.f64())
    };
    Scene { wall: circle(0.0, 0.0, 0.9), outside: [1.3, 0.2], holes: (0..16).map(hole).collect() }
}

fn unequal_sizes(rng: &mut Rng) -> Scene {
    let tiny = 0.1f64.powf(2.0 + 3.0 * rng.f64());
    let holes = vec![([0.0, 0.0], 0.5), ([0.5 + 3.0 * tiny, 0.0], tiny), ([-0.2, 0.7], 0.1 * tiny)];
    Scene { wall: circle(0.0, 0.0, 1.0), outside: [1.3, 0.2], holes }
}

/// The report, and the largest relative error of the field and of the holes' loads.
fn attempt(
    rng: &mut Rng,
    scene: Scene,
    kind: Kind,
    tolerance: f64,
    nodes: Option<usize>,
) -> (reskel::Report, f64) {
    let inside = scene.holes.iter().map(|&([x, y], radius)| [x + 0.3 * radius, y - 0.2 * radius]);
    let strength = |source: [f64; 2]| (source.into(), Vector2::from_fn(|_, _| 0.5 + rng.f64()));
    let exact = Exact { kind, sources: [scene.outside].into_iter().chain(inside).map(strength).collect() };
    let shapes =
        [scene.wall].into_iter().chain(scene.holes.iter().map(|&([x, y], radius)| circle(x, y, radius)));
    let boundaries = shapes.enumerate().map(|(index, shape)| {
        let boundary = Boundary::new(index.to_string(), shape, exact.condition(index));
        nodes
            .iter()
            .fold(boundary, |boundary, &nodes| boundary.nodes(if index == 0 { 12 * nodes } else { nodes }))
    });
    let options = Options::default().tolerance(tolerance);
    let solution = Solver::new(&interior(exact.equation(), boundaries), &options).unwrap().solution().clone();

    let points = Vec::from_iter((0..4000).map(|_| Point2::new(2.0 * rng.f64() - 1.0, 2.0 * rng.f64() - 1.0)));
    let (mut errors, mut sizes) = (0.0, 0.0);
    for (point, field) in points.iter().zip(solution.fields(&points)).filter(|(_, field)| field.is_some()) {
        errors += exact.errors(point, field, solution.reference_point())[0].powi(2);
        sizes +=
            if kind == Kind::Flow { exact.at(point).1.norm_squared() } else { exact.at(point).0.powi(2) };
    }
    let load_error = |(hole, &(center, radius)): (usize, &([f64; 2], f64))| {
        let (name, source) = ((hole + 1).to_string(), exact.sources[hole + 1].1);
        let miss = match kind {
            Kind::Flow => (force(&solution, &name).0 + source).norm(),
            _ => (flux(&solution, &name) - source.x).abs(),
        };
        miss / gross_load(&exact, center.into(), radius)
    };
    let error = scene.holes.iter().enumerate().map(load_error).fold(f64::sqrt(errors / sizes), f64::max);
    (solution.report().clone(), error)
}

/// The integral about a circle of the size of the flux, or of the traction less a mean pressure.
fn gross_load(exact: &Exact, center: Point2<f64>, radius: f64) -> f64 {
    const COUNT: u32 = 64;
    let normals = (0..COUNT)
        .map(|step| TAU * f64::from(step) / f64::from(COUNT))
        .map(|t| Vector2::new(t.cos(), t.sin()));
    let mean_pressure =
        normals.clone().map(|normal| exact.at(&(center + normal * radius)).0).sum::<f64>() / f64::from(COUNT);
    let size = |normal: Vector2<f64>| {
        let point = center + normal * radius;
        let traction = |(source, force): &(Point2<f64>, Vector2<f64>)| {
            let r = point - source;
            -2.0 * r * r.dot(force) * r.dot(&normal) / (TAU * r.norm_squared().powi(2))
        };
        match exact.kind {
            Kind::Flow => {
                (exact.sources.iter().map(traction).sum::<Vector2<f64>>() + normal * mean_pressure).norm()
            }
            _ => exact.at(&point).1.dot(&normal).abs(),
        }
    };
    normals.map(size).sum::<f64>() * TAU * radius / f64::from(COUNT)
}

/// Chosen nodes meet the tolerance without a warning. Given ones either do so or warn.
fn check(scene: fn(&mut Rng) -> Scene) {
    for seed in 0..12 {
        let (mut rng, kind) = (Rng::with_seed(seed), KINDS[seed as usize % 4]);
        let (tolerance, nodes) = (0.1f64.powi(rng.i32(3..8)), (seed >= 8).then(|| rng.usize(24..80)));
        let scene = scene(&mut rng);
        let (report, error) = attempt(&mut rng, scene, kind, tolerance, nodes);
        let is_warned = !report.warnings.is_empty();
        let trial = format!("seed {seed}, {kind:?} to {tolerance:e}: {error:e}, {report:?}");
        assert!(error < 3.0 * tolerance || is_warned, "a silent miss at {trial}");
        // Where a gap is not resolved at all, neither is the error's own solve.
        assert!(error.min(1.0) < 10.0 * report.error_estimate.max(tolerance), "a low estimate at {trial}");
        assert!(nodes.is_some() || !is_warned, "a warning at {trial}");
    }
}

#[test]
fn estimates_hold_in_bent_channels() {
    check(bent_channel);
}

#[test]
fn estimates_hold_in_acute_wedges() {
    check(acute_wedge);
}

#[test]
fn estimates_hold_among_packed_holes() {
    check(packed_holes);
}

#[test]
fn estimates_hold_among_many_holes() {
    check(many_holes);
}

#[test]
fn estimates_hold_for_very_unequal_sizes() {
    check(unequal_sizes);
}

/// A core all but touching its shield, with no data of its own, and its capacitance.
fn cable(nodes: Option<usize>) -> (Solver<2>, f64) {
    let (offset, radius) = (0.499, 0.5);
    let boundaries =
        [("shield", circle(0.0, 0.0, 1.0)), ("core", circle(offset, 0.0, radius))].map(|(name, shape)| {
            nodes.iter().fold(Boundary::new(name, shape, held(0.0)), |boundary, &nodes| boundary.nodes(nodes))
        });
    let exact = TAU / ((1.0 + radius * radius - offset * offset) / (2.0 * radius)).acosh();
    (Solver::new(&interior(Equation::Laplace, boundaries), &Options::default()).unwrap(), exact)
}

#[test]
fn columns_are_refined_whatever_the_solvers_own_data() {
    let (solver, exact) = cable(None);
    let (matrix, report) = solver.capacitance_with_report().unwrap();
    assert!((matrix[(1, 1)] / exact - 1.0).abs() < 1e-6 && report.warnings.is_empty(), "{matrix} {report:?}");

    let wavy = Condition::value(|point: &Point2<f64>, _| (40.0 * point.y.atan2(point.x)).cos());
    let disc = interior(Equation::Laplace, [Boundary::new("rim", circle(0.0, 0.0, 1.0), held(0.0))]);
    let solutions = Solver::new(&disc, &Options::default()).unwrap().solve_many(&[vec![wavy]]).unwrap();
    assert!((potential(&solutions[0], [0.95, 0.0]).0 - 0.95f64.powi(40)).abs() < 1e-6);
}

#[test]
fn a_matrix_from_too_few_nodes_has_its_own_warning() {
    let (solver, exact) = cable(Some(24));
    let (matrix, report) = solver.capacitance_with_report().unwrap();
    let error = (matrix[(1, 1)] / exact - 1.0).abs();
    assert!(solver.solution().report().warnings.is_empty() && !report.warnings.is_empty(), "{report:?}");
    assert!(error > 1e-2 && report.error_estimate > 1e-2, "{error:e} {report:?}");
}
