//! Many unknowns, many bodies and many columns.

use super::exact::Exact;
use super::*;
use crate::solver::exact::Kind;
use reskel::{Part, Plane};
use std::f64::consts::PI;

#[test]
fn a_dense_array_of_spheres_has_the_drag_of_zick_and_homsy() {
    let radius = (0.45 * 3.0 / (4.0 * PI)).cbrt();
    let opening = |name: &str, sense: f64, pressure: f64| {
        Part::new(name, move |_: &Point3<f64>, normal: &Vector3<f64>| sense * normal.x > 0.5)
            .condition(Condition::pressure(move |_, _| pressure))
    };
    let cell = Boundary::new("cell", cube(), moving([0.0; 3]).slip(f64::INFINITY))
        .part(opening("in", -1.0, 1.0))
        .part(opening("out", 1.0, 0.0));
    let solution = solve(
        &interior(STOKES, [cell, Boundary::new("ball", ball([0.0; 3], radius), moving([0.0; 3]))]),
        DEFAULT,
    );
    let drag = 1.0 / (6.0 * PI * radius * solution.part("cell", "out").unwrap().flow);
    assert!((drag / 28.1 - 1.0).abs() < 3e-3, "{drag}");
    // Its factors are only a preconditioner, far smaller than the matrix in single precision.
    let report = solution.report();
    assert!(report.factor_bytes < report.unknowns.pow(2), "{report:?}");
}

#[test]
fn close_bodies_in_a_crowd_meet_the_tolerance() {
    let centers = Vec::from_iter(
        (0..18).map(|index| [index % 3, index / 3 % 3, index / 9].map(|step| 2.2 * step as f64)),
    );
    let source = |index: usize| {
        (Point3::from(centers[index]) + Vector3::repeat(0.2), Vector3::x() * (1.0 - index as f64 / 6.0))
    };
    let exact = Exact { kind: Kind::Values, sources: [0, 4, 17].map(source).into(), stream: [0.0; 3] };
    let body = |(index, &center): (usize, _)| {
        Boundary::new(index.to_string(), ball(center, 1.0), exact.condition(index))
    };
    let solution = solve(&exterior(Equation::Laplace, centers.iter().enumerate().map(body)), DEFAULT);
    for index in [0, 4, 17] {
        let charge = source(index).1.x;
        assert!((flux(&solution, &index.to_string()) / charge - 1.0).abs() < DEFAULT);
    }
    let point = Point3::new(1.1, 1.1, 1.1);
    let [[error, size], _] = exact.errors(&point, solution.field(point).unwrap(), None);
    assert!(error < 3.0 * DEFAULT * size, "{error} of {size}");
}

#[test]
fn columns_that_share_their_sums_have_the_loads_and_the_estimates_of_lone_ones() {
    let floor = |condition| Plane::new("floor", [0.0, 0.0, -1.5], [0.0, 0.0, 1.0], condition);
    let shapes = [ball([0.0; 3], 1.0), cube().translated([2.0, 0.3, 0.0])];
    for (equation, rest) in [(Equation::Laplace, held(0.0)), (STOKES, moving([0.0; 3]))] {
        let problem = |set: &[Condition<3>]| {
            let body =
                |(index, name): (usize, &str)| Boundary::new(name, shapes[index].clone(), set[index].clone());
            exterior(equation, ["ball", "cube"].into_iter().enumerate().map(body)).plane(floor(rest.clone()))
        };
        // Data that is not rigid gives the ball a double layer. All sets are multiples of one, so that they take the same panels.
        let set = |size: f64| {
            let driven = |slope: f64| match equation {
                Equation::Laplace => Condition::value(move |at: &Point3<f64>, _| size * (1.0 + slope * at.z)),
                _ => Condition::velocity(move |at: &Point3<f64>, _| [size * (1.0 + slope * at.z), 0.0, 0.0]),
            };
            vec![driven(0.3), driven(0.0)]
        };
        let figures = |solution: &Solution<3>| {
            let load = if equation == STOKES { force(solution, "cube").0.x } else { flux(solution, "cube") };
            [load, solution.report().error_estimate]
        };
        let (solver, sizes) = (Solver::new(&problem(&set(1.0)), &coarse()).unwrap(), [1.0, 0.0, -2.0, 0.5]);
        let alone = figures(solver.solution());
        for (size, together) in sizes.into_iter().zip(solver.solve_many(&sizes.map(set)).unwrap()) {
            let [load, estimate] = figures(&together);
            assert!((load / alone[0] - size).abs() < 0.1 * COARSE, "{load} {alone:?}");
            assert!((estimate / alone[1] - f64::from(size != 0.0)).abs() < 0.05, "{estimate} {alone:?}");
        }
    }
}
