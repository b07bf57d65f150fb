//! Prints the time and the error of one fast sum on one thread, from points on a sphere to points just outside it.

use reskel::nalgebra::{DVector, Point3, Vector3};
use reskel::potential::{Layer, Potential};
use reskel::{Equation, Field, Parallelism};
use std::f64::consts::PI;
use std::time::Instant;

/// The error is measured at so many targets, whose sums are direct.
const SAMPLES: usize = 50;

/// Fibonacci's spiral.
fn sphere(count: usize) -> Vec<Point3<f64>> {
    let point = |index: usize| {
        let (height, turn) =
            (1.0 - (2 * index + 1) as f64 / count as f64, index as f64 * PI * (3.0 - 5f64.sqrt()));
        let ring = (1.0 - height * height).sqrt();
        Point3::new(ring * turn.cos(), ring * turn.sin(), height)
    };
    (0..count).map(point).collect()
}

fn value(field: &Field<3>) -> Vector3<f64> {
    match *field {
        Field::Flow { velocity, .. } => velocity,
        Field::Potential { value, .. } => Vector3::x() * value,
        _ => unreachable!("no waves are summed"),
    }
}

/// The seconds of one sum with strengths of random signs, and the relative error of its values.
fn run(equation: Equation, count: usize, tolerance: f64) -> (f64, f64) {
    let (potential, points) =
        (Potential::<f64, 3>::new(equation, Layer::single(1.0)).unwrap(), sphere(count));
    let nodes = potential.nodes(0, points.iter().map(|point| (*point, point.coords, 1.0))).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let strengths = DVector::from_fn(nodes.len(), |_, _| random.f64() - 0.5);
    let sum = |targets: &[Point3<f64>]| {
        potential.fields(&nodes, &strengths, targets, tolerance, Parallelism::Sequential).unwrap()
    };
    let (targets, start) = (Vec::from_iter(points.iter().map(|point| point * 1.001)), Instant::now());
    let (fields, seconds) = (sum(&targets), start.elapsed().as_secs_f64());
    let (mut miss, mut size) = (0.0, 0.0);
    let samples = Vec::from_iter(targets.iter().copied().step_by(count / SAMPLES));
    for (field, exact) in fields.iter().step_by(count / SAMPLES).zip(&sum(&samples)) {
        (miss, size) =
            (miss + (value(field) - value(exact)).norm_squared(), size + value(exact).norm_squared());
    }
    (seconds, f64::sqrt(miss / size))
}

fn main() {
    println!("| sources | points | tolerance | s | error |");
    println!("|---|--:|--:|--:|--:|");
    for (name, equation) in
        [("charges", Equation::Laplace), ("Stokeslets", Equation::Stokes { viscosity: 1.0 })]
    {
        for (count, tolerance) in [(100_000, 1e-3), (100_000, 1e-6), (1_000_000, 1e-3), (1_000_000, 1e-6)] {
            let (seconds, error) = run(equation, count, tolerance);
            println!("| {name} | {count} | {tolerance:.0e} | {seconds:.2} | {error:.0e} |");
        }
    }
}
