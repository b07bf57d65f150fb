//! Random domains with exact solutions, which test the answers and their error estimates.

use super::exact::{Exact, KINDS, Kind};
use super::*;
use fastrand::Rng;
use reskel::nalgebra::{Point2, Vector2};
use std::f64::consts::TAU;

/// A curve of any kind between the radii 0.6 and 1.
pub fn blob(rng: &mut Rng) -> Curve {
    let (count, phase) = (rng.u32(5..12), rng.f64() * TAU);
    let ray = |angle: f64, radius: f64| [radius * angle.cos(), radius * angle.sin()];
    let knots: Vec<_> = (0..count)
        .map(|knot| ray(f64::from(knot) * TAU / f64::from(count), 0.75 + 0.2 * rng.f64()))
        .collect();
    let curve = match rng.u32(0..4) {
        0 => Curve::ellipse([0.0, 0.0], [1.0, 0.6 + 0.4 * rng.f64()]),
        1 => Curve::parametric(|t| ray(t, 0.85 + 0.1 * (f64::from(count / 2) * t).cos())),
        2 => Curve::spline(knots),
        _ => Curve::polygon(knots),
    };
    curve.unwrap().rotated(phase)
}

/// Up to three holes with a source in each, in a wall with a source outside.
fn domain(rng: &mut Rng, kind: Kind) -> (Vec<Curve>, Exact) {
    let strength =
        |rng: &mut Rng| Vector2::from_fn(|_, _| (0.5 + rng.f64()) * if rng.bool() { 1.0 } else { -1.0 });
    let (mut shapes, mut sources) =
        (vec![blob(rng)], vec![(Point2::new(1.1 + rng.f64(), rng.f64()), strength(rng))]);
    for hole in 0..rng.u32(1..4) {
        let (angle, size) = (f64::from(hole) * TAU / 3.0, 0.05 + 0.2 * rng.f64());
        let center = Vector2::new(angle.cos(), angle.sin()) * 0.32;
        shapes.push(blob(rng).scaled(size).translated(center));
        sources.push(((center + strength(rng) * 0.2 * size).into(), strength(rng)));
    }
    (shapes, Exact { kind, sources })
}

/// The report, and the root mean square of the error over that of the field.
fn attempt(rng: &mut Rng, kind: Kind, tolerance: f64, nodes: Option<usize>) -> (reskel::Report, f64) {
    let (shapes, exact) = domain(rng, kind);
    let boundaries = shapes.into_iter().enumerate().map(|(index, shape)| {
        let boundary = Boundary::new(index.to_string(), shape, exact.condition(index));
        nodes
            .iter()
            .fold(boundary, |boundary, &nodes| boundary.nodes(if index == 0 { 2 * nodes } else { nodes }))
    });
    let solver =
        Solver::new(&interior(exact.equation(), boundaries), &Options::default().tolerance(tolerance))
            .unwrap();
    let solution = solver.solution();
    let points: Vec<_> =
        (0..4000).map(|_| Point2::new(2.0 * rng.f64() - 1.0, 2.0 * rng.f64() - 1.0)).collect();
    let (mut errors, mut sizes) = (0.0, 0.0);
    for (point, field) in points.iter().zip(solution.fields(&points)).filter(|(_, field)| field.is_some()) {
        errors += exact.errors(point, field, solution.reference_point())[0].powi(2);
        sizes +=
            if kind == Kind::Flow { exact.at(point).1.norm_squared() } else { exact.at(point).0.powi(2) };
    }
    (solution.report().clone(), (errors / sizes).sqrt())
}

#[test]
fn chosen_nodes_meet_the_tolerance() {
    for seed in 0..24 {
        let (mut rng, kind) = (Rng::with_seed(seed), KINDS[seed as usize % 4]);
        let tolerance = 0.1f64.powi(rng.i32(3..10));
        let (report, error) = attempt(&mut rng, kind, tolerance, None);
        assert!(error < 3.0 * tolerance && report.warnings.is_empty(), "seed {seed}: {error:e}, {report:?}");
    }
}

#[test]
fn estimates_are_rarely_far_from_the_error() {
    const TRIALS: u64 = 120;
    let ratio = |seed: u64| {
        let (mut rng, kind) = (Rng::with_seed(100 + seed), KINDS[seed as usize % 4]);
        let (tolerance, nodes) = if seed.is_multiple_of(3) {
            (0.1f64.powi(rng.i32(2..6)), None)
        } else {
            (1e-9, Some(rng.usize(24..120)))
        };
        let (report, error) = attempt(&mut rng, kind, tolerance, nodes);
        report.error_estimate / error
    };
    let ratios: Vec<f64> = (0..TRIALS).map(ratio).collect();
    let outliers = ratios.iter().filter(|ratio| !(1.0 / 3.0..100.0).contains(*ratio)).count();
    assert!(outliers <= ratios.len() / 20, "{ratios:.2?}");
}

#[test]
fn the_coarse_boundary_is_named() {
    let exact = Exact { kind: Kind::Flow, sources: vec![(Point2::new(0.4, 0.0), Vector2::new(1.0, 0.0))] };
    let boundaries = [
        Boundary::new("wall", circle(0.0, 0.0, 1.0), exact.condition(0)),
        Boundary::new("fine", circle(-0.4, 0.0, 0.2), exact.condition(1)).nodes(100),
        Boundary::new("coarse", circle(0.3, 0.0, 0.2), exact.condition(2)).nodes(12),
    ];
    let solver = Solver::new(&interior(STOKES, boundaries), &Options::default()).unwrap();
    let report = solver.solution().report();
    assert!(
        report.residual < 1e-6 && report.warnings.len() == 1 && report.warnings[0].contains("`coarse`"),
        "{report:?}"
    );
}
