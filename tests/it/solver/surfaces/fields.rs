//! Fields in the domain and on its walls, and the estimate of their error.

use super::*;
use approx::assert_relative_eq;
use reskel::nalgebra::Complex;
use std::f64::consts::PI;

#[test]
fn a_harmonic_field_is_found_up_to_the_faces_edges_and_corners_of_a_cube() {
    let exact = |p: &Point3<f64>| p.x * p.y + p.z;
    let wall = Boundary::new("wall", cube(), Condition::value(move |p, _| exact(p)));
    let solution = solve(&Problem::interior(Equation::Laplace).boundary(wall), DEFAULT);
    for depth in [0.0, 1e-9, 1e-3, 1e-2, 0.1] {
        let high = 0.5 - depth;
        for point in [[0.13, 0.2, high], [high, 0.2, high], [high; 3]].map(Point3::from) {
            assert_relative_eq!(potential(&solution, point).0, exact(&point), epsilon = DEFAULT);
        }
        let point = Point3::new(0.13, 0.2, high);
        assert_relative_eq!(potential(&solution, point).1, Vector3::new(0.2, 0.13, 1.0), epsilon = DEFAULT);
    }
}

#[test]
fn values_and_fluxes_mix() {
    // A charge inside the hole, in a uniform field.
    let charge = Point3::new(0.25, 0.0, 0.1);
    let value = move |p: &Point3<f64>| 0.3 / (p - charge).norm() + p.x;
    let gradient = move |p: &Point3<f64>| (p - charge) * (-0.3 / (p - charge).norm().powi(3)) + Vector3::x();
    let given = [Condition::value(move |p, _| value(p)), Condition::flux(move |p, n| gradient(p).dot(n))];
    for (on_wall, on_hole) in [(0, 1), (1, 0), (1, 1)] {
        let wall = Boundary::new("wall", cube().scaled(2.0), given[on_wall].clone());
        let hole = Boundary::new("hole", ball([0.2, 0.0, 0.1], 0.3), given[on_hole].clone());
        let points = [[-0.6, 0.3, 0.2], [0.2, 0.3, 0.1], [0.4, -0.2, 1.0]].map(Point3::from);
        // Two of them lie on walls, where only a probe is held to the tolerance.
        let problem = points.into_iter().fold(interior(Equation::Laplace, [wall, hole]), |problem, point| {
            problem.probe(point.to_string(), point)
        });
        let solution = solve(&problem, COARSE);
        let datum = solution.reference_point().map_or(0.0, |point| value(&point));
        for point in points {
            assert_relative_eq!(potential(&solution, point).0, value(&point) - datum, epsilon = COARSE);
        }
        assert_relative_eq!(flux(&solution, "hole"), 1.2 * PI, max_relative = COARSE);
        assert_relative_eq!(flux(&solution, "wall"), -1.2 * PI, max_relative = COARSE);
    }
}

#[test]
fn the_flux_on_a_sphere_follows_a_dipole() {
    let tolerance = 1e-4;
    let dipole = outside(Equation::Laplace, ball([0.0; 3], 1.0), Condition::value(|p: &Point3<f64>, _| p.z));
    let trace = &solve(&dipole, tolerance).traces()[0];
    assert!(trace.cells.len() > 100 && trace.values.len() == trace.cells.len());
    for (cell, flux) in trace.cells.iter().zip(&trace.values) {
        let middle =
            cell.iter().map(|&corner| trace.vertices[corner].coords).sum::<Vector3<f64>>().normalize();
        // The amplitude is 2, and a flux at one point of a wall has a digit less than the field.
        assert_relative_eq!(*flux, 2.0 * middle.z, epsilon = 2.0 * 10.0 * tolerance);
    }
}

#[test]
fn a_towed_and_swelling_sphere_has_its_velocity_and_pressure_down_to_the_wall() {
    let velocity = |p: &Point3<f64>| {
        let (r, e) = (p.coords.norm(), p.coords.normalize());
        let radial = e * e.z;
        (Vector3::z() + radial) * (0.75 / r)
            + (Vector3::z() - radial * 3.0) * (0.25 / r.powi(3))
            + e / (r * r)
    };
    let solution =
        solve(&outside(STOKES, ball([0.0; 3], 1.0), Condition::velocity(move |p, _| velocity(p))), COARSE);
    assert_relative_eq!(force(&solution, "body").0, Vector3::z() * -6.0 * PI, epsilon = 6.0 * PI * COARSE);
    for radius in [1.0, 1.001, 1.03, 1.2, 4.0] {
        let point = Point3::new(0.48, -0.6, 0.64) * radius;
        let (found, pressure) = flow(&solution, point);
        assert_relative_eq!(found, velocity(&point), epsilon = COARSE);
        // A pressure loses a digit within a panel's length of the wall.
        let allowed = if radius < 1.1 { 10.0 * COARSE } else { 1.5 * COARSE };
        assert_relative_eq!(pressure, 1.5 * point.z / radius.powi(3), epsilon = allowed);
    }
}

#[test]
fn a_duct_carries_its_flow_with_the_right_drop_in_pressure() {
    let profile = Condition::velocity(|p: &Point3<f64>, _| [0.0, 0.0, 1.0 - 2.0 * (p.x * p.x + p.y * p.y)]);
    let solution = solve(
        &Problem::interior(STOKES).boundary(Boundary::new(
            "duct",
            cube().stretched([1.0, 1.0, 6.0]),
            profile,
        )),
        COARSE,
    );
    let [before, middle, after] = [-2.0, 0.0, 2.0].map(|z| flow(&solution, Point3::new(0.0, 0.0, z)));
    assert_relative_eq!(middle.0, Vector3::z(), epsilon = COARSE);
    assert_relative_eq!(before.1 - after.1, 32.0, max_relative = COARSE);
}

#[test]
fn given_fluxes_are_conserved_where_the_density_dwarfs_them() {
    let rod =
        Boundary::new("rod", cube().stretched([1.0, 0.01, 0.01]), Condition::flux(|_, normal| normal[0]));
    let solution = solve(&Problem::interior(Equation::Laplace).boundary(rod), DEFAULT);
    assert_relative_eq!(potential(&solution, [0.1, 0.0, 0.0]).1, Vector3::x(), epsilon = DEFAULT);

    let wall = Boundary::new("wall", ball([0.0; 3], 1.0), Condition::flux(|_, _| 1.0));
    let electrode = Boundary::new("electrode", ball([0.0; 3], 0.001), held(0.0));
    let solution = solve(&interior(Equation::Laplace, [wall, electrode]), DEFAULT);
    assert_relative_eq!(flux(&solution, "electrode"), -4.0 * PI, max_relative = DEFAULT);
}

#[test]
fn a_thin_slab_is_resolved_or_with_too_few_nodes_is_not_passed_off_as_that() {
    let slab =
        Boundary::new("slab", cube().stretched([1.0, 1.0, 0.002]), Condition::flux(|_, normal| normal[0]));
    let chosen = solve(&interior(Equation::Laplace, [slab.clone()]), COARSE);
    let given = solve_unchecked(&interior(Equation::Laplace, [slab.nodes(700)]));
    let error = |solution| (potential(solution, [0.4, 0.0, 0.0]).0 / 0.4 - 1.0).abs();
    assert!(error(&chosen) < COARSE, "{:?}", chosen.report());
    assert!(given.report().error_estimate > error(&given) / 3.0, "{}, {:?}", error(&given), given.report());
    assert!(
        error(&given) < COARSE || given.report().warnings.iter().any(|warning| warning.contains("`slab`"))
    );
}

/// The spherical Hankel functions `h` of orders up to `count`, by upward recurrence.
fn hankel(x: f64, count: usize) -> Vec<Complex<f64>> {
    let first = Complex::from_polar(1.0 / x, x) / Complex::I;
    let mut h = vec![first, first * Complex::new(1.0 / x, -1.0)];
    (1..count).for_each(|n| h.push(h[n] * (2 * n + 1) as f64 / x - h[n - 1]));
    h
}

#[test]
fn a_sound_soft_sphere_scatters_as_its_series_says_also_at_a_resonance() {
    for k in [1.0, PI] {
        let incident = Condition::wave(move |p: &Point3<f64>, _| -Complex::from_polar(1.0, k * p.z));
        let solution =
            solve(&outside(Equation::Helmholtz { wavenumber: k }, ball([0.0; 3], 1.0), incident), COARSE);
        let (on_sphere, outer) = (hankel(k, 10), hankel(2.0 * k, 10));
        // On the axis the Legendre polynomials are 1, or alternate. The real part of `h` is `j`.
        for side in [1.0, -1.0] {
            let term = |n: usize| {
                -(Complex::I * side).powu(n as u32) * (2 * n + 1) as f64 * on_sphere[n].re * outer[n]
                    / on_sphere[n]
            };
            let expected: Complex<f64> = (0..10).map(term).sum();
            let Some(Field::Wave { value, .. }) = solution.field(Point3::new(0.0, 0.0, 2.0 * side)) else {
                panic!("no wave")
            };
            assert!(
                (value - expected).norm() < COARSE * expected.norm(),
                "{value} for {expected} at wavenumber {k}"
            );
        }
    }
}

#[test]
fn the_error_estimate_is_of_the_size_of_the_true_error() {
    let mut random = fastrand::Rng::with_seed(5);
    for trial in 0..12 {
        let mut between = |low: f64, high: f64| [(); 3].map(|()| low + (high - low) * random.f64());
        let shape = if trial % 2 == 0 { cube().scaled(2.0) } else { ball([0.0; 3], 1.0) };
        let shape = shape.stretched(between(0.6, 1.6)).rotated(between(-1.0, 1.0));
        let charge = Point3::from(between(-0.25, 0.25));
        let value = move |p: &Point3<f64>| 1.0 / (p - charge).norm();
        let condition = match trial % 3 {
            0 => Condition::flux(move |p, n| (charge - p).dot(n) * value(p).powi(3)),
            _ => Condition::value(move |p, _| value(p)),
        };
        let body = Boundary::new("body", shape, condition).nodes([20, 80, 320, 720][trial / 3]);
        let solution = solve_unchecked(&Problem::exterior(Equation::Laplace).boundary(body));
        let points = [(); 8].map(|()| Point3::from(Vector3::from(between(-1.0, 1.0)).normalize() * 3.0));
        let error =
            points.iter().map(|p| (potential(&solution, *p).0 / value(p) - 1.0).abs()).fold(0.0, f64::max);
        let ratio = solution.report().error_estimate / error;
        assert!((1.0 / 3.0..100.0).contains(&ratio), "trial {trial}: {ratio} times the error {error:e}");
    }
}
