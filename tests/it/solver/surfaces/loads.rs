//! Capacitances, drags and their matrices.

use super::*;
use approx::assert_relative_eq;
use reskel::nalgebra::{DMatrix, DVector};
use std::f64::consts::PI;

/// Helsing and Perfekt's value for the unit cube.
const CUBE_CAPACITANCE: f64 = 0.660_678_15 * 4.0 * PI;

fn capacitance(shape: Surface) -> f64 {
    flux(&solve(&outside(Equation::Laplace, shape, held(1.0)), COARSE), "body")
}

fn drag(shape: Surface) -> f64 {
    -force(&solve(&outside(STOKES, shape, moving([0.0, 0.0, 1.0])), COARSE), "body").0.z
}

#[test]
fn a_cube_has_its_capacitance_however_it_is_triangulated() {
    let solutions =
        [1, 64].map(|pieces| solve(&outside(Equation::Laplace, fanned_cube(pieces), held(1.0)), COARSE));
    for solution in &solutions {
        assert_relative_eq!(flux(solution, "body"), CUBE_CAPACITANCE, max_relative = 2e-3);
    }
    assert!(solutions[1].report().unknowns < 2 * solutions[0].report().unknowns, "needles cost few unknowns");
}

/// Over a square of side 2.
fn pyramid(height: f64) -> Surface {
    let corners =
        [[1.0, 1.0, 0.0], [-1.0, 1.0, 0.0], [-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [0.0, 0.0, height]];
    Mesh::new(corners, [[0, 2, 1], [0, 3, 2], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]).unwrap().into()
}

#[test]
fn a_tetrahedron_takes_no_more_unknowns_than_a_cube() {
    let corners = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    let shape = Mesh::new(corners, [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]]).unwrap();
    let tetrahedron = Boundary::new("body", Surface::from(shape), held(1.0));
    let bodies = [tetrahedron.clone().nodes(1500), tetrahedron, Boundary::new("body", cube(), held(1.0))];
    let [flat, curved, cube] =
        bodies.map(|body| solve(&Problem::exterior(Equation::Laplace).boundary(body), DEFAULT));
    // Clusters give a lower bound. Rows at the nodes and rows in the mean both converge to the figure.
    let gap = flux(&curved, "body") / flux(&flat, "body") - 1.0;
    assert!(0.0 < gap && gap < flat.report().error_estimate, "{gap}, {:?}", flat.report());
    assert_relative_eq!(flux(&curved, "body"), 12.681_67, max_relative = 1e-4);
    assert!(curved.report().unknowns <= cube.report().unknowns, "{}", curved.report().unknowns);
}

#[test]
fn the_estimate_of_a_matrix_sees_what_weak_rows_leave() {
    let spire = outside(Equation::Laplace, pyramid(12.0), held(1.0));
    let finer = flux(&solve(&spire, 1e-4), "body");
    let (matrix, report) =
        Solver::new(&spire, &Options::default()).unwrap().capacitance_with_report().unwrap();
    let ratio = report.error_estimate / (matrix[0] / finer - 1.0).abs();
    assert!((0.2..5.0).contains(&ratio), "the estimate is {ratio} times the error");
}

#[test]
fn units_place_and_orientation_do_not_matter() {
    let speck = cube().rotated([0.3, -1.0, 0.6]).scaled(1e-9).translated([1e-3, 0.0, -2e-3]);
    assert_relative_eq!(capacitance(speck) * 1e9, CUBE_CAPACITANCE, max_relative = 2e-3);
}

#[test]
fn a_thin_disc_has_the_classical_capacitance_and_drag() {
    let disc = ball([0.0; 3], 1.0).stretched([1.0, 1.0, 1e-3]);
    assert_relative_eq!(capacitance(disc.clone()), 8.0, max_relative = COARSE);
    assert_relative_eq!(drag(disc), 16.0, max_relative = COARSE);
}

#[test]
fn a_needle_has_the_drag_of_its_spheroid() {
    let e = (1.0 - 0.01f64.powi(2)).sqrt();
    let broadside = 32.0 * PI * e.powi(3) / (2.0 * e + (3.0 * e * e - 1.0) * 2.0 * e.atanh());
    assert_relative_eq!(
        drag(ball([0.0; 3], 1.0).stretched([1.0, 0.01, 0.01])),
        broadside,
        max_relative = COARSE
    );
}

#[test]
fn a_sphere_of_given_triangles_converges_to_the_true_one() {
    let error = |nodes| {
        let sphere = Boundary::new("body", ball([0.0; 3], 1.0), held(1.0)).nodes(nodes);
        let solution = solve_unchecked(&Problem::exterior(Equation::Laplace).boundary(sphere));
        assert_eq!(solution.report().unknowns, nodes);
        (flux(&solution, "body") / (4.0 * PI) - 1.0).abs()
    };
    assert!(error(1280) < 1e-3_f64.min(error(20) / 5.0));
}

#[test]
fn a_sphere_resists_translation_and_rotation_as_stokes_found() {
    let problem = outside(Equation::Stokes { viscosity: 3.0 }, ball([5.0, 1.0, 0.0], 2.0), moving([0.0; 3]));
    let resistance = Solver::new(&problem, &coarse()).unwrap().resistance().unwrap();
    let roots = DVector::from_fn(6, |k, _| (3.0 * PI * if k < 3 { 12.0 } else { 64.0 }).sqrt());
    let relative = resistance.component_div(&(&roots * roots.transpose()));
    assert_relative_eq!(relative, DMatrix::identity(6, 6), epsilon = COARSE);
}

#[test]
fn a_sphere_in_a_moving_shell_has_the_drag_of_haberman_and_sayre() {
    let wall = Boundary::new("wall", ball([0.0; 3], 1.0), moving([0.0, 0.0, 1.0]));
    let inner = Boundary::new("ball", ball([0.0; 3], 0.1), moving([0.0; 3]));
    let (drag, flat) = (2.42442, [inner.clone().nodes(180), wall.clone().nodes(500)]);
    for (boundaries, tolerance) in [([inner, wall], DEFAULT), (flat, 1e-2)] {
        let (solution, allowed) = (solve(&interior(STOKES, boundaries), tolerance), drag * tolerance);
        assert_relative_eq!(force(&solution, "ball").0, Vector3::z() * drag, epsilon = allowed);
        assert_relative_eq!(force(&solution, "wall").0, Vector3::z() * -drag, epsilon = allowed);
    }
}

#[test]
fn two_spheres_that_almost_touch_have_the_capacitances_of_their_series() {
    let gap = 0.01;
    let sphere = |name, z| Boundary::new(name, ball([0.0, 0.0, z], 1.0), held(0.0));
    let problem =
        Problem::exterior(Equation::Laplace).boundary(sphere("a", 0.0)).boundary(sphere("b", 2.0 + gap));
    let matrix = Solver::new(&problem, &coarse()).unwrap().capacitance().unwrap();
    let beta = (1.0 + gap / 2.0).acosh();
    let series = |first: u32| {
        (first..600).step_by(2).map(|n| 4.0 * PI * beta.sinh() / (f64::from(n) * beta).sinh()).sum::<f64>()
    };
    let expected = DMatrix::from_row_slice(2, 2, &[series(1), -series(2), -series(2), series(1)]);
    assert_relative_eq!(matrix, expected, max_relative = COARSE);
}

#[test]
fn the_traction_on_a_towed_sphere_is_uniform() {
    let solution = solve(&outside(STOKES, ball([0.0; 3], 2.0), moving([0.0, 0.0, 1.0])), COARSE);
    let trace = &solution.traces()[0];
    assert_eq!(trace.values.len(), 3 * trace.cells.len());
    let errors =
        trace.values.chunks(3).map(|value| (Vector3::from_column_slice(value) / 0.75 + Vector3::z()).norm());
    let worst = errors.fold(0.0, f64::max);
    assert!(worst < COARSE, "{worst:e}");
}

#[test]
fn too_many_triangles_are_refused_before_they_are_made() {
    let sphere = Boundary::new("body", ball([0.0; 3], 1.0), held(1.0)).nodes(usize::MAX / 2);
    let refusal = Solver::new(&Problem::exterior(Equation::Laplace).boundary(sphere), &coarse()).unwrap_err();
    assert!(matches!(refusal, reskel::Error::TooLarge { .. }));
}

#[test]
fn the_residual_follows_the_compression_among_bodies_that_are_each_one_box() {
    let sphere = |index: usize| {
        let center =
            [index % 3, index / 3 % 2, index / 6].map(|place| 4.3 * place as f64 + 0.06 * index as f64);
        Boundary::new(index.to_string(), ball(center, 1.0), moving([0.0, 0.0, 1.0])).nodes(180)
    };
    for compression in [1e-5, 1e-7] {
        let options = Options::default().compression(compression);
        let solver = Solver::new(&exterior(STOKES, (0..12).map(sphere)), &options).unwrap();
        let residual = solver.solution().report().residual;
        assert!(residual < 3.0 * compression, "{residual:e} at {compression:e}");
    }
}
