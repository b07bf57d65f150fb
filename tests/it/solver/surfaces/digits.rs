//! Curved panels to many digits, on every kind of shape.

use super::*;
use approx::assert_relative_eq;
use std::collections::HashMap;
use std::f64::consts::PI;

/// The series of toroidal functions, for the radii 2 and 1.
const TORUS_CAPACITANCE: f64 = 30.557_271_614_861_6;

fn capacitance(shape: Surface, tolerance: f64) -> f64 {
    flux(&solve(&outside(Equation::Laplace, shape, held(1.0)), tolerance), "body")
}

fn mesh_of(shape: &Surface, count: usize) -> Mesh {
    let corners = shape.triangles(count).concat();
    Mesh::new(corners.clone(), (0..corners.len() / 3).map(|k| [3 * k, 3 * k + 1, 3 * k + 2])).unwrap()
}

#[test]
fn the_error_on_a_torus_follows_the_tolerance_and_its_estimate() {
    let torus = Surface::torus([3.0, 0.0, 1.0], [2.0, 1.0])
        .unwrap()
        .stretched([1.0, -1.0, 1.0])
        .rotated([0.4, 1.0, 0.2]);
    for tolerance in [1e-2, 1e-4, 1e-6, 1e-8] {
        let solution = solve(&outside(Equation::Laplace, torus.clone(), held(1.0)), tolerance);
        let error = (flux(&solution, "body") / TORUS_CAPACITANCE - 1.0).abs();
        assert!(error < tolerance.min(3.0 * solution.report().error_estimate), "{error:e} at {tolerance:e}");
    }
}

#[test]
fn an_ellipsoid_has_the_capacitance_and_the_drag_of_its_elliptic_integrals() {
    let ellipsoid = Surface::ellipsoid([0.0; 3], [1.0, 2.0, 3.0]).unwrap();
    assert_relative_eq!(
        capacitance(ellipsoid.rotated([1.0, 0.3, 0.0]), 1e-8),
        24.705_600_247_354_3,
        max_relative = 1e-8
    );
    let drag = force(&solve(&outside(STOKES, ellipsoid, moving([1.0, 0.0, 0.0])), 1e-6), "body").0;
    assert_relative_eq!(drag, Vector3::x() * -41.559_890_928_16, epsilon = 41.0 * 1e-6);
}

#[test]
fn edges_and_corners_reach_five_digits() {
    let cuboid = Surface::cuboid([1.0, 2.0, 3.0], [2.0, 3.0, 4.0]).unwrap();
    assert_relative_eq!(capacitance(cuboid, 1e-5), 4.0 * PI * 0.660_678_154_1, max_relative = 1e-5);
}

#[test]
fn a_parametric_surface_is_the_shape_that_it_traces() {
    let ring = Surface::parametrized(|u, v| {
        // Its lines wind round the tube, and it is traced inside out.
        let (radius, height) = (2.0 + (v + u).cos(), -(v + u).sin());
        [radius * u.cos(), radius * u.sin(), height]
    });
    assert_relative_eq!(capacitance(ring.unwrap(), 1e-5), TORUS_CAPACITANCE, max_relative = 1e-5);
    let globe = Surface::parametrized(|u, v| [7.0 + v.sin() * u.cos(), v.sin() * u.sin(), v.cos()]);
    assert_relative_eq!(capacitance(globe.unwrap(), 1e-6), 4.0 * PI, max_relative = 1e-6);
}

#[test]
fn a_smooth_mesh_is_far_closer_to_its_shape_than_its_triangles_and_keeps_its_edges() {
    let cylinder = Surface::cylinder([0.0; 3], [0.0, 0.0, 1.5], 1.0).unwrap();
    for (shape, count) in [(ball([0.0; 3], 1.0), 180), (cylinder, 216)] {
        let (mesh, exact) = (mesh_of(&shape, count), capacitance(shape, 1e-5));
        let errors = [Surface::smooth(&mesh).unwrap(), mesh.into()]
            .map(|shape| (capacitance(shape, 3e-4) / exact - 1.0).abs());
        assert!(errors[0] < errors[1] / 20.0, "{errors:?}");
    }
    assert_relative_eq!(
        capacitance(Surface::smooth(&mesh_of(&cube(), 0)).unwrap(), 1e-3),
        4.0 * PI * 0.660_678,
        max_relative = 1e-3
    );
}

#[test]
fn a_long_pipe_has_the_drop_in_pressure_of_poiseuille() {
    let pipe = Surface::cylinder([0.0; 3], [20.0, 0.0, 0.0], 0.5).unwrap();
    let profile = Condition::velocity(|p: &Point3<f64>, _| [1.0 - 4.0 * (p.y * p.y + p.z * p.z), 0.0, 0.0]);
    let solution = solve(&interior(STOKES, [Boundary::new("pipe", pipe, profile)]), 1e-3);
    let [before, after] = [5.0, 15.0].map(|x| flow(&solution, [x, 0.0, 0.0]));
    assert_relative_eq!(before.1 - after.1, 160.0, max_relative = 1e-3);
    assert_relative_eq!(before.0, Vector3::x(), epsilon = 1e-3);
}

#[test]
fn a_sphere_near_a_floor_has_the_drag_of_brenner() {
    let tank = Boundary::new(
        "tank",
        Surface::cuboid([-60.0, -60.0, 0.0], [60.0, 60.0, 120.0]).unwrap(),
        moving([0.0; 3]),
    );
    let sphere = Boundary::new("ball", ball([0.0, 0.0, 1.1], 1.0), moving([0.0, 0.0, 1.0]));
    let drag = force(&solve(&interior(STOKES, [tank, sphere]), 5e-3), "ball").0.z;
    assert_relative_eq!(drag, -6.0 * PI * 11.459_157, max_relative = 2e-3);
}

/// Each of two spheres that close has the drag of one that nears a free surface, which is Brenner's series.
#[test]
fn spheres_that_all_but_touch_have_their_drag() {
    let (height, mut series) = (1.002f64, 0.0);
    let alpha = height.acosh();
    for n in (1..400).map(f64::from) {
        let odd = 2.0 * n + 1.0;
        let above = 4.0 * (0.5 * odd * alpha).cosh().powi(2) + (odd * alpha.sinh()).powi(2);
        let below = 2.0 * (odd * alpha).sinh() - odd * (2.0 * alpha).sinh();
        series += n * (n + 1.0) / ((odd - 2.0) * (odd + 2.0)) * (above / below - 1.0);
    }
    // The line between them passes through no corner of their patches.
    let axis = Vector3::new(0.8, 0.36, 0.48);
    let spheres = [("a", 1.0), ("b", -1.0)].map(|(name, side)| {
        Boundary::new(name, ball((axis * height * side).into(), 1.0), moving((axis * side).into()))
    });
    let drag = force(&solve(&exterior(STOKES, spheres), 1e-2), "a").0;
    assert_relative_eq!(drag, axis * (-8.0 * PI * alpha.sinh() * series), max_relative = 1e-2);
}

#[test]
fn thin_plates_whose_panels_do_not_face_each_other_are_stable() {
    // The field between them is uniform but at the rim, which adds less than Palmer's share for a square.
    let (gap, plate) = (2e-3, |name, low: [f64; 3], high, value| {
        Boundary::new(name, Surface::cuboid(low, high).unwrap(), held(value))
    });
    let plates = [
        plate("lower", [-0.3, -0.2, -0.1], [1.4, 1.2, 0.0], 0.0),
        plate("upper", [0.0, 0.0, gap], [1.0, 1.0, 2.0 * gap], 1.0),
    ];
    let solution = solve(&exterior(Equation::Laplace, plates), 1e-2);
    assert_relative_eq!(potential(&solution, [0.4, 0.7, 0.3 * gap]).1.z * gap, 1.0, max_relative = 1e-2);
    assert!((1.0..1.06).contains(&(flux(&solution, "upper") * gap)), "{}", flux(&solution, "upper") * gap);
}

#[test]
fn a_foil_has_the_drag_of_a_disc_however_thin_it_is() {
    for thickness in [1e-4, 1e-7] {
        let foil = Surface::cylinder([0.0; 3], [0.0, 0.0, thickness], 1.0).unwrap();
        let drag = force(&solve(&outside(STOKES, foil, moving([1.0, 0.0, 1.0])), 1e-3), "body").0;
        assert_relative_eq!(drag, -Vector3::new(32.0 / 3.0, 0.0, 16.0), max_relative = 1e-3, epsilon = 1e-3);
    }
}

#[test]
fn fields_are_good_up_to_the_wall() {
    let exact = exact::Exact {
        kind: crate::solver::exact::Kind::Flow,
        sources: vec![([0.2, 0.1, 0.0].into(), Vector3::new(1.0, 2.0, 0.5))],
        stream: [0.0; 3],
    };
    let solution = solve(&outside(STOKES, ball([0.0; 3], 1.0), exact.condition(0)), 1e-5);
    for direction in
        [[0.48, -0.6, 0.64], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.6, 0.0, -0.8]].map(Point3::from)
    {
        for point in [0.0, 1e-9, 1e-4, 1e-2].map(|height| direction * (1.0 + height)) {
            let [velocity, pressure] =
                exact.errors(&point, solution.field(point).unwrap(), None).map(|[error, _]| error);
            assert!(
                velocity < 1e-4 * 0.2 && pressure < 1e-2 * 0.2,
                "{velocity:e} and {pressure:e} at {point}"
            );
        }
    }
}

#[test]
fn the_traction_on_a_towed_sphere_is_uniform_on_every_cell() {
    let trace = &solve(&outside(STOKES, ball([1.0; 3], 2.0), moving([0.6, 0.0, 0.8])), 1e-4).traces()[0];
    for traction in trace.values.chunks(3).map(Vector3::from_column_slice) {
        assert_relative_eq!(traction / -0.75, Vector3::new(0.6, 0.0, 0.8), epsilon = 1e-3);
    }
}

#[test]
fn the_traction_on_a_swelling_sphere_has_its_level() {
    // The velocity r / |r|³ has no pressure, and the normal stress -4 at the unit sphere.
    let trace = &solve(
        &outside(STOKES, ball([0.0; 3], 1.0), Condition::velocity(|p: &Point3<f64>, _| p.coords)),
        1e-4,
    )
    .traces()[0];
    for (cell, traction) in trace.cells.iter().zip(trace.values.chunks(3).map(Vector3::from_column_slice)) {
        let outward =
            cell.iter().map(|&corner| trace.vertices[corner].coords).sum::<Vector3<f64>>().normalize();
        assert_relative_eq!(traction, outward * -4.0, epsilon = 4e-3);
    }
}

#[test]
fn traces_have_no_cracks_and_lie_on_their_surfaces() {
    let cylinder = Surface::cylinder([0.0; 3], [0.0, 0.0, 9.0], 1.0).unwrap();
    let bodies = [cylinder, cube().stretched([6.0, 6.0, 0.5]).translated([0.0, 0.0, -0.6])];
    let problem = exterior(
        Equation::Laplace,
        bodies.into_iter().enumerate().map(|(k, shape)| Boundary::new(k.to_string(), shape, held(k as f64))),
    );
    let traces = solve(&problem, COARSE).traces();
    for trace in &traces {
        let mut edges = HashMap::new();
        for (from, to) in trace.cells.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
            *edges.entry((from, to)).or_insert(0) += 1;
        }
        assert!(
            edges.len() > 1000
                && edges.iter().all(|(&(from, to), &count)| count == 1 && edges.contains_key(&(to, from)))
        );
    }
    let off = |p: &Point3<f64>| (p.xy().coords.norm() - 1.0).abs().min(p.z.abs()).min((p.z - 9.0).abs());
    assert!(traces[0].vertices.iter().all(|vertex| off(vertex) < 1e-9));
}
