//! Prints the error and the time for each mesh file that is named, with the field of a source or a Stokeslet inside it.
//!
//! `cargo bench --bench meshes -- FILE...`

use reskel::geometry::{Mesh, Surface};
use reskel::nalgebra::{Point3, Vector3};
use reskel::{Boundary, Condition, Equation, Field, Options, Plane, Problem, Solver};
use std::error::Error;
use std::path::Path;
use std::time::Instant;

/// The field is compared at so many points, in a box of one and a half times the body's size.
const POINTS: usize = 400;

/// The gap between a body and the plane, over its size.
const GAP: f64 = 0.05;

type Triangle = [Point3<f64>; 3];

/// A value and two zeros, or a velocity.
type Exact = Box<dyn Fn(&Point3<f64>) -> Vector3<f64>>;

fn distance(&[a, b, c]: &Triangle, point: Point3<f64>) -> f64 {
    let (normal, sides) = ((b - a).cross(&(c - a)), [(a, b - a), (b, c - b), (c, a - c)]);
    if sides.iter().all(|(from, side)| side.cross(&(point - from)).dot(&normal) > 0.0) {
        return normal.normalize().dot(&(point - a)).abs();
    }
    let nearest = |(from, side): (Point3<f64>, Vector3<f64>)| {
        from + side * (side.dot(&(point - from)) / side.norm_squared()).clamp(0.0, 1.0)
    };
    sides.into_iter().map(|side| (nearest(side) - point).norm()).fold(f64::INFINITY, f64::min)
}

/// The deepest of some points that are found by going inward from a triangle, for as long as that leads away from all.
fn inner_point(triangles: &[Triangle]) -> Point3<f64> {
    let mut best = (0.0, triangles[0][0]);
    for &[a, b, c] in triangles.iter().step_by(1 + triangles.len() / 60) {
        let (start, inward) = (a + ((b - a) + (c - a)) / 3.0, (c - a).cross(&(b - a)).normalize());
        let mut depth = f64::max(best.0, 1e-3 * (b - a).norm());
        // A ball that touches the triangle from within, and meets no other, lies inside.
        while triangles.iter().all(|other| distance(other, start + inward * depth) > 0.9 * depth) {
            (best, depth) = ((depth, start + inward * depth), 1.2 * depth);
        }
    }
    best.1
}

/// A charge inside `shape`, the same above a grounded plane, and a Stokeslet.
fn problems(shape: &Surface) -> [(Problem<3>, Exact); 3] {
    let (source, bounds) = (inner_point(&shape.triangles(0)), shape.bounds());
    let floor = bounds.min - Vector3::z() * (GAP * (bounds.max - bounds.min).amax());
    let image = Point3::new(source.x, source.y, 2.0 * floor.z - source.z);
    let charge = move |at: &Point3<f64>| (at - source).norm().recip();
    let pair = move |at: &Point3<f64>| charge(at) - (at - image).norm().recip();
    let stokeslet = move |at: &Point3<f64>| {
        let (force, direction) = (Vector3::new(1.0, 2.0, -2.0), (at - source).normalize());
        (force + direction * direction.dot(&force)) * charge(at)
    };
    let outside = |equation, condition| {
        Problem::exterior(equation).boundary(Boundary::new("body", shape.clone(), condition))
    };
    let plane = Plane::new("floor", floor, Vector3::z(), Condition::value(|_, _| 0.0));
    [
        (
            outside(Equation::Laplace, Condition::value(move |at, _| charge(at))),
            Box::new(move |at| Vector3::x() * charge(at)),
        ),
        (
            outside(Equation::Laplace, Condition::value(move |at, _| pair(at))).plane(plane),
            Box::new(move |at| Vector3::x() * pair(at)),
        ),
        (
            outside(Equation::Stokes { viscosity: 1.0 }, Condition::velocity(move |at, _| stokeslet(at))),
            Box::new(stokeslet),
        ),
    ]
}

/// The unknowns, the relative error in the mean square, the estimate and the seconds, as cells of a table.
fn cells(problem: &Problem<3>, exact: &Exact, points: &[Point3<f64>]) -> Result<String, reskel::Error> {
    let start = Instant::now();
    let solver = Solver::new(problem, &Options::default())?;
    let (seconds, report, mut squares) =
        (start.elapsed().as_secs_f64(), solver.solution().report(), [0.0; 2]);
    for (point, field) in points.iter().zip(solver.solution().fields(points)) {
        let found = match field {
            Some(Field::Potential { value, .. }) => Vector3::x() * value,
            Some(Field::Flow { velocity, .. }) => velocity,
            _ => continue,
        };
        squares =
            [squares[0] + (found - exact(point)).norm_squared(), squares[1] + exact(point).norm_squared()];
    }
    let (error, mark) =
        ((squares[0] / squares[1]).sqrt(), if report.warnings.is_empty() { "" } else { ", warns" });
    Ok(format!("{} | {error:.0e} | {:.0e}{mark} | {seconds:.2}", report.unknowns, report.error_estimate))
}

fn row(path: &Path) -> Result<String, Box<dyn Error>> {
    let (mesh, mut rng) = (Mesh::read(path)?, fastrand::Rng::with_seed(1));
    let (mut row, bounds, shape) = (mesh.triangle_count().to_string(), mesh.bounds(), Surface::from(mesh));
    let point = |_| {
        bounds.center() + Vector3::from_fn(|_, _| 1.5 * (rng.f64() - 0.5) * (bounds.max - bounds.min).amax())
    };
    let points = Vec::from_iter((0..POINTS).map(point));
    for (problem, exact) in problems(&shape) {
        row = format!("{row} | {}", cells(&problem, &exact, &points)?);
    }
    Ok(row)
}

fn main() {
    let columns = ["charge", "over a plane", "Stokeslet"]
        .map(|name| format!(" {name}: unknowns | error | estimate | s |"));
    println!("| mesh | triangles |{}\n|---|{}", columns.concat(), "--:|".repeat(13));
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let (path, name) = (Path::new(&path), Path::new(&path).file_stem().unwrap_or_default().display());
        println!("| {name} | {} |", row(path).unwrap_or_else(|error| error.to_string()));
    }
}
