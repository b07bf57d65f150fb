//! Classical problems.

use super::*;
use approx::assert_relative_eq;
use reskel::Precision;
use reskel::geometry::Surface;
use reskel::nalgebra::{DMatrix, Point2, Vector2};
use reskel::tree::Orthtree;
use std::f64::consts::{PI, TAU};

/// A cylinder of half the `radius` turns at unit rate inside one at rest.
fn couette(center: Point2<f64>, radius: f64, viscosity: f64, nodes: Option<usize>) -> Problem<2> {
    let turning = Condition::velocity(move |point: &Point2<f64>, _| [center.y - point.y, point.x - center.x]);
    let boundaries = [
        Boundary::new("rotor", circle(center.x, center.y, 0.5 * radius), turning),
        Boundary::new("casing", circle(center.x, center.y, radius), moving([0.0; 2])),
    ];
    let counted =
        |boundary: Boundary<2>| nodes.iter().fold(boundary, |boundary, &nodes| boundary.nodes(nodes));
    interior(Equation::Stokes { viscosity }, boundaries.map(counted))
}

#[test]
fn couette_flow_is_the_same_in_any_units_and_anywhere() {
    let cases = [
        ([0.0, 0.0], 1.0, 1.0),
        ([3e-3, 2e-3], 1e-5, 1e-3),
        ([-4e9, 1e9], 3e7, 50.0),
        ([0.0, 0.0], 1e-40, 1.0),
    ];
    for ((center, radius, viscosity), nodes) in
        cases.into_iter().flat_map(|case| [(case, None), (case, Some(300))])
    {
        let center = Point2::from(center);
        let solution = solve(&couette(center, radius, viscosity, nodes), 1e-10);
        let (velocity, pressure) = flow(&solution, center + Vector2::new(0.75 * radius, 0.0));
        assert_relative_eq!(velocity / radius, Vector2::new(0.0, (1.0 / 0.75 - 0.75) / 3.0), epsilon = 1e-9);
        assert_relative_eq!(pressure / viscosity, 0.0, epsilon = 1e-8);
        let torque = |name| force(&solution, name).1.z / (viscosity * radius * radius);
        assert_relative_eq!(torque("rotor"), -4.0 * PI / 3.0, epsilon = 1e-9);
        assert_relative_eq!(torque("casing"), 4.0 * PI / 3.0, epsilon = 1e-9);
        assert_eq!(solution.field(center), None);

        // The shear stress on the rotor is uniform, and opposes its turning.
        let trace = &solution.traces()[0];
        for (cell, traction) in trace.cells.iter().zip(trace.values.chunks(2)) {
            let along = (trace.vertices[cell[1]] - trace.vertices[cell[0]]) / radius;
            assert_relative_eq!(
                Vector2::from_column_slice(traction) / viscosity,
                along.normalize() * (-8.0 / 3.0),
                epsilon = 1e-5
            );
        }
    }
}

#[test]
fn every_precision_and_tree_meets_the_tolerance() {
    let problem = couette(Point2::origin(), 1.0, 1.0, Some(1500));
    for tolerance in [1e-4, 1e-11] {
        let options = Options::default().tolerance(tolerance);
        for options in [options.clone().precision(Precision::Single), options.tree(Orthtree)] {
            let solver = Solver::new(&problem, &options).unwrap();
            assert!(solver.solution().report().residual <= tolerance, "{solver:?}");
            assert_relative_eq!(
                force(solver.solution(), "rotor").1.z,
                -4.0 * PI / 3.0,
                max_relative = 10.0 * tolerance
            );
        }
    }
}

#[test]
fn a_fixed_compression_that_misses_the_tolerance_warns() {
    let options = Options::default().tolerance(1e-10).compression(1e-4);
    let solver = Solver::new(&couette(Point2::origin(), 1.0, 1.0, Some(1000)), &options).unwrap();
    let report = solver.solution().report();
    assert!((1e-8..1e-2).contains(&report.residual) && report.warnings[0].contains("residual"), "{report:?}");
}

#[test]
fn concentric_spheres() {
    let sphere = |radius| Surface::sphere([1.0, 2.0, 3.0], radius).unwrap();
    let pair = |equation, outer, inner| {
        let boundaries =
            [Boundary::new("shell", sphere(2.0), outer), Boundary::new("core", sphere(1.0), inner)];
        let problem = interior(equation, boundaries.map(|boundary| boundary.nodes(720)));
        let solver = Solver::new(&problem, &Options::default().tolerance(1e-2)).unwrap();
        assert_eq!(solver.solution().report().warnings, [""; 0]);
        solver
    };
    let solver = pair(Equation::Laplace, held(0.0), held(1.0));
    assert_relative_eq!(potential(solver.solution(), [2.5, 2.0, 3.0]).0, 1.0 / 3.0, max_relative = 2e-2);
    let expected = DMatrix::from_row_slice(2, 2, &[1.0, -1.0, -1.0, 1.0]) * 8.0 * PI;
    assert_relative_eq!(solver.capacitance().unwrap(), expected, max_relative = 2e-2);

    // The wall raises the drag by 124/17 and the torque by 8/7.
    let resistance = pair(STOKES, moving([0.0; 3]), moving([0.0; 3])).resistance().unwrap();
    for axis in 0..3 {
        assert_relative_eq!(resistance[(6 + axis, 6 + axis)], 6.0 * PI * 124.0 / 17.0, max_relative = 3e-2);
        assert_relative_eq!(resistance[(9 + axis, 9 + axis)], 8.0 * PI * 8.0 / 7.0, max_relative = 3e-2);
    }
}

#[test]
fn nodes_go_into_a_narrow_gap() {
    for gap in [1e-2f64, 1e-4, 1e-6] {
        let boundaries = [
            Boundary::new("shield", circle(0.0, 0.0, 1.0), held(0.0)),
            Boundary::new("core", circle(0.5 - gap, 0.0, 0.5), held(1.0)),
        ];
        let solution = solve(&interior(Equation::Laplace, boundaries), 1e-8);
        let capacitance = TAU / (1.0 + gap - gap * gap).acosh();
        assert_relative_eq!(flux(&solution, "core"), capacitance, max_relative = 1e-7);
        assert_relative_eq!(potential(&solution, [1.0 - 0.5 * gap, 0.0]).0, 0.5, epsilon = gap);
        assert!(solution.report().unknowns < 3000, "{solution:?}");
    }
}

#[test]
fn matrices_are_refined_for_their_own_data() {
    // Two wires in open space, and a problem whose own data asks for no refinement.
    let wires = [-1.01, 1.01].map(|x| Boundary::new(format!("{x}"), circle(x, 0.0, 1.0), held(0.0)));
    let options = Options::default().tolerance(1e-9);
    let solver = Solver::new(&exterior(Equation::Laplace, wires), &options).unwrap();
    let expected = DMatrix::from_row_slice(2, 2, &[1.0, -1.0, -1.0, 1.0]) * PI / 1.01f64.acosh();
    assert_relative_eq!(solver.capacitance().unwrap(), expected, max_relative = 1e-8);

    let resistance =
        Solver::new(&couette(Point2::new(5.0, 1.0), 1.0, 1.0, None), &options).unwrap().resistance().unwrap();
    assert_relative_eq!(resistance, resistance.transpose(), epsilon = 1e-7);
    assert_relative_eq!(resistance[(0, 0)], 4.0 * PI / (2f64.ln() - 0.6), max_relative = 1e-8);
    assert_relative_eq!(resistance[(2, 2)], 4.0 * PI / 3.0, max_relative = 1e-8);
}

#[test]
fn exterior_fields_decay_or_stay_bounded() {
    let body =
        |condition| exterior(Equation::Laplace, [Boundary::new("body", circle(0.0, 0.0, 1.0), condition)]);
    let stream = solve(&body(Condition::<2>::flux(|_, normal| -normal.x)), 1e-10);
    let bounded = solve(&body(Condition::<2>::value(|point, _| 3.0 + point.x)), 1e-10);
    for point in
        [Point2::new(0.0, 1.0), Point2::new(1.0 + 1e-6, 0.0), Point2::new(30.0, 40.0), Point2::new(1e9, 0.0)]
    {
        let dipole = point.x / point.coords.norm_squared();
        assert_relative_eq!(potential(&stream, point).0, dipole, epsilon = 1e-9);
        assert_relative_eq!(potential(&bounded, point).0, 3.0 + dipole, epsilon = 1e-9);
    }
    assert_relative_eq!(potential(&stream, [0.0, 1.0]).1, Vector2::new(1.0, 0.0), epsilon = 1e-8);
}

#[test]
fn zero_data_gives_zero() {
    let solution =
        solve(&interior(STOKES, [Boundary::new("wall", circle(0.0, 0.0, 1.0), moving([0.0; 2]))]), 1e-8);
    assert_eq!(
        (flow(&solution, [0.3, 0.1]), solution.report().error_estimate),
        ((Vector2::zeros(), 0.0), 0.0)
    );
}
