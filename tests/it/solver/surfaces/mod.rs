//! Problems in space, against closed forms and published values.

mod digits;
mod estimates;
mod exact;
mod fields;
mod loads;
mod many;
mod meshes;
mod updates;

use super::{STOKES, exterior, flow, flux, force, held, interior, moving, potential, solve};
use reskel::geometry::{Mesh, Surface};
use reskel::nalgebra::{Point3, Vector3};
use reskel::{Boundary, Condition, Equation, Field, Options, Problem, Solution, Solver};

/// The tolerance of the coarsest panels that the solver makes, which keeps the tests quick.
const COARSE: f64 = 5e-3;
/// The default tolerance in space.
const DEFAULT: f64 = 1e-3;

fn coarse() -> Options<3> {
    Options::default().tolerance(COARSE)
}

/// The solution, for a test that gives too few nodes on purpose and judges the report itself.
fn solve_unchecked(problem: &Problem<3>) -> Solution<3> {
    Solver::new(problem, &coarse()).unwrap().solution().clone()
}

fn outside(equation: Equation, shape: Surface, condition: Condition<3>) -> Problem<3> {
    Problem::exterior(equation).boundary(Boundary::new("body", shape, condition))
}

fn ball(center: [f64; 3], radius: f64) -> Surface {
    Surface::sphere(center, radius).unwrap()
}

/// The cube `[-1/2, 1/2]^3`, with each face a fan of `4 * pieces` triangles about a point near one corner.
fn fanned_cube(pieces: usize) -> Surface {
    let square = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]];
    let rim = |k: usize| {
        let (from, to) = (square[k / pieces % 4], square[(k / pieces + 1) % 4]);
        [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * (k % pieces) as f64 / pieces as f64)
    };
    let mut vertices = Vec::new();
    for (axis, side) in (0..3).flat_map(|axis| [(axis, -0.5), (axis, 0.5)]) {
        let place =
            |[u, v]: [f64; 2]| Point3::from(Vector3::from_fn(|k, _| [side, u, v][(k + 3 - axis) % 3]));
        vertices.extend((0..4 * pieces).flat_map(|k| [[0.45, 0.4], rim(k), rim(k + 1)].map(place)));
    }
    let triangles: Vec<_> = (0..vertices.len() / 3).map(|k| [3 * k, 3 * k + 1, 3 * k + 2]).collect();
    Mesh::new(vertices, triangles).unwrap().into()
}

fn cube() -> Surface {
    fanned_cube(1)
}
