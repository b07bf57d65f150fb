//! Seeded trials of the error estimate, against exact solutions.

use super::exact::Exact;
use super::*;
use crate::solver::exact::{KINDS, Kind};
use fastrand::Rng;

/// Bodies, each with a source on its far side from the domain, and the box in which the field is compared.
struct Scene {
    is_exterior: bool,
    bodies: Vec<(Surface, [f64; 3])>,
    stream: [f64; 3],
    half_sides: [f64; 3],
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

fn lone_body(rng: &mut Rng) -> Scene {
    let (shape, source) = match rng.usize(..4) {
        0 => (ball([0.0; 3], 1.0), [0.2, 0.1, -0.2]),
        1 => (cube().scaled(1.6), [0.1, -0.2, 0.15]),
        2 => (Surface::cylinder([0.0, 0.0, -0.8], [0.0, 0.0, 0.8], 0.9).unwrap(), [0.2, 0.1, 0.1]),
        _ => (Surface::torus([0.0; 3], [0.7, 0.4]).unwrap(), [0.7, 0.0, 0.05]),
    };
    let factors = [(); 3].map(|()| between(rng, 0.8, 1.2));
    let source = [0, 1, 2].map(|axis| source[axis] * factors[axis]);
    Scene {
        is_exterior: true,
        bodies: vec![(shape.stretched(factors), source)],
        stream: [0.0; 3],
        half_sides: [1.5; 3],
    }
}

fn pipe(rng: &mut Rng) -> Scene {
    let half = between(rng, 2.0, 5.0);
    let shape = match rng.bool() {
        true => Surface::cylinder([-half, 0.0, 0.0], [half, 0.0, 0.0], 0.5).unwrap(),
        false => cube().stretched([2.0 * half, 1.0, 1.0]),
    };
    let bodies = vec![(shape, [between(rng, -1.0, 1.0), 1.5, 0.4])];
    Scene { is_exterior: false, bodies, stream: [0.1, 0.4, 0.4], half_sides: [half, 0.5, 0.5] }
}

fn slab(rng: &mut Rng) -> Scene {
    let half = between(rng, 0.1, 0.25);
    let bodies = vec![(cube().stretched([2.0, 1.5, 2.0 * half]), [0.3, -0.2, 1.2])];
    Scene {
        is_exterior: false,
        bodies,
        stream: [0.1, 0.0, 0.1 / (half * half)],
        half_sides: [1.0, 0.75, half],
    }
}

fn gap(rng: &mut Rng) -> Scene {
    let (gap, radius) = (0.1f64.powf(between(rng, 0.6, 1.3)), between(rng, 0.3, 0.5));
    let (is_exterior, side) = if rng.bool() { (true, 1.0) } else { (false, -1.0) };
    let center = 1.0 + side * (gap + radius);
    let bodies = vec![
        (ball([0.0; 3], 1.0), [if is_exterior { 0.3 } else { 2.0 }, 0.1, 0.2]),
        (ball([center, 0.0, 0.0], radius), [center, 0.3 * radius, -0.2 * radius]),
    ];
    Scene {
        is_exterior,
        bodies,
        stream: [0.0; 3],
        half_sides: if is_exterior { [2.0, 1.4, 1.4] } else { [1.0; 3] },
    }
}

/// The report, and the largest relative error: of the field in the mean square, of its derivative in the median,
/// which leaves out the points next to the walls, and of the holes' loads.
fn attempt(rng: &mut Rng, scene: &Scene, kind: Kind, tolerance: f64) -> (reskel::Report, f64) {
    let strength =
        |(_, source): &(Surface, [f64; 3])| ((*source).into(), Vector3::from_fn(|_, _| 0.5 + rng.f64()));
    let exact = Exact { kind, sources: scene.bodies.iter().map(strength).collect(), stream: scene.stream };
    let boundaries =
        scene.bodies.iter().enumerate().map(|(index, (shape, _))| {
            Boundary::new(index.to_string(), shape.clone(), exact.condition(index))
        });
    let problem = if scene.is_exterior {
        exterior(exact.equation(), boundaries)
    } else {
        interior(exact.equation(), boundaries)
    };
    let solution = solve(&problem, tolerance);

    let points = Vec::from_iter(
        (0..600).map(|_| Point3::from(scene.half_sides.map(|half| between(rng, -half, half)))),
    );
    let found = points.iter().zip(solution.fields(&points));
    let errors = Vec::from_iter(
        found.filter_map(|(point, field)| Some(exact.errors(point, field?, solution.reference_point()))),
    );
    let mean_square =
        |entry: usize| errors.iter().map(|at| at[0][entry].powi(2)).sum::<f64>() / errors.len() as f64;
    let median = |entry: usize| {
        let mut values = Vec::from_iter(errors.iter().map(|at| at[1][entry]));
        *values.select_nth_unstable_by(errors.len() / 2, f64::total_cmp).1
    };
    let load_error = |hole: usize| {
        let (name, source) = (hole.to_string(), exact.sources[hole].1);
        match kind {
            Kind::Flow => (force(&solution, &name).0 + source).norm() / source.norm(),
            _ => (flux(&solution, &name) / source.x - 1.0).abs(),
        }
    };
    let field_error = (mean_square(0) / mean_square(1)).sqrt().max(median(0) / median(1));
    let error =
        (usize::from(!scene.is_exterior)..scene.bodies.len()).map(load_error).fold(field_error, f64::max);
    (solution.report().clone(), error)
}

#[test]
fn nineteen_estimates_in_twenty_are_close_and_every_answer_meets_its_tolerance() {
    const TRIALS: usize = 40;
    let mut misses = Vec::new();
    for seed in 0..TRIALS {
        let (mut rng, kind) = (Rng::with_seed(seed as u64), KINDS[seed / 4 % 4]);
        let tolerance = 0.1f64.powi(rng.i32(2..if kind == Kind::Flow { 4 } else { 6 }));
        let scene = [lone_body, pipe, slab, gap][seed % 4](&mut rng);
        let (report, error) = attempt(&mut rng, &scene, kind, tolerance);
        let trial = format!(
            "seed {seed}, {kind:?} to {tolerance:.0e}: {error:.1e} estimated as {:.1e}",
            report.error_estimate
        );
        assert!(error < 3.0 * tolerance, "{trial}");
        misses.extend((!(error / 3.0..30.0 * error).contains(&report.error_estimate)).then_some(trial));
    }
    assert!(20 * misses.len() <= TRIALS, "{misses:#?}");
}
