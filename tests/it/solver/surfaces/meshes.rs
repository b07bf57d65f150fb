//! Detailed meshes, which take clusters of triangles.

use super::exact::Exact;
use super::*;
use crate::solver::exact::Kind;
use reskel::{Material, Part};
use std::f64::consts::PI;

/// A mesh of about so many triangles, whose vertices are those of the unit sphere's times `radius`.
fn meshed(count: usize, radius: impl Fn(&Point3<f64>) -> f64) -> Surface {
    let corners = ball([0.0; 3], 1.0).triangles(count).concat();
    let faces = (0..corners.len() / 3).map(|face| [0, 1, 2].map(|corner| 3 * face + corner));
    Mesh::new(corners.iter().map(|corner| corner * radius(corner)), faces).unwrap().into()
}

/// A meshed ball with the volume of the unit sphere.
fn meshed_ball(count: usize) -> Surface {
    let mesh = meshed(count, |_| 1.0);
    mesh.scaled((4.0 / 3.0 * PI / mesh.enclosed()).cbrt())
}

fn lumpy(count: usize) -> Surface {
    meshed(count, |at| 1.0 + 0.15 * (3.0 * at.x + 1.0).sin() * (4.0 * at.y).cos() + 0.2 * at.z * at.x)
}

/// The pipe of radius 1/2 from 0 to `length` along x, with so many flat `sides`, each of four long triangles.
fn faceted_pipe(sides: usize, length: f64) -> Surface {
    let ring = |index: usize| {
        let angle = 2.0 * PI * (index % sides) as f64 / sides as f64;
        [0.5 * length * (index / sides) as f64, 0.5 * angle.cos(), 0.5 * angle.sin()]
    };
    let vertices = (0..3 * sides).map(ring).chain([[0.0; 3], [length, 0.0, 0.0]]);
    let faces = (0..sides).flat_map(|side| {
        let [a, b] = [side, (side + 1) % sides];
        let wall = [0, sides].map(|start| {
            [[a, b, b + sides], [a, b + sides, a + sides]].map(|face| face.map(|own| own + start))
        });
        wall.concat().into_iter().chain([[b, a, 3 * sides], [a + 2 * sides, b + 2 * sides, 3 * sides + 1]])
    });
    Mesh::new(vertices, faces).unwrap().into()
}

#[test]
fn the_error_follows_the_tolerance() {
    let sources = vec![(Point3::new(0.2, -0.1, 0.1), Vector3::new(1.0, -2.0, 0.5))];
    for (kind, tolerances) in
        [(Kind::Values, &[3e-3, 1e-4][..]), (Kind::Fluxes, &[2e-3]), (Kind::Flow, &[2e-3])]
    {
        let exact = Exact { kind, sources: sources.clone(), stream: [0.0; 3] };
        for &tolerance in tolerances {
            let solution = solve(&outside(exact.equation(), lumpy(1280), exact.condition(0)), tolerance);
            for point in [[1.7, 0.2, 0.0], [-0.3, 0.4, -1.6], [2.0, 3.0, 1.0]].map(Point3::from) {
                for [error, size] in exact.errors(&point, solution.field(point).unwrap(), None) {
                    assert!(
                        error < 3.0 * tolerance * size.max(0.02),
                        "{kind:?} at {tolerance}: {error} of {size}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_cost_does_not_follow_the_triangles() {
    let [coarse, fine] = [1280, 20_480]
        .map(|count| solve(&outside(Equation::Laplace, meshed_ball(count), held(1.0)), DEFAULT));
    assert!((flux(&fine, "body") / (4.0 * PI) - 1.0).abs() < 1e-5);
    assert!(fine.report().unknowns < 2 * coarse.report().unknowns && fine.report().unknowns < 1000);
}

#[test]
fn pressure_drives_no_flow_through_the_creases_of_a_pipe() {
    let poiseuille =
        Condition::velocity(|at: &Point3<f64>, _| [1.0 - 4.0 * (at.y * at.y + at.z * at.z), 0.0, 0.0]);
    let solution =
        solve(&interior(STOKES, [Boundary::new("pipe", faceted_pipe(120, 6.0), poiseuille)]), 2e-3);
    let drop = flow(&solution, [1.0, 0.0, 0.0]).1 - flow(&solution, [5.0, 0.1, 0.0]).1;
    assert!((drop / 64.0 - 1.0).abs() < 2e-3, "{drop}");
}

#[test]
fn a_meshed_dielectric_ball_has_a_uniform_field() {
    let far = Boundary::new(
        "far",
        ball([0.0; 3], 3.0),
        Condition::value(|at: &Point3<f64>, _| at.z * (1.0 - 0.5 / 27.0)),
    );
    let problem = interior(Equation::Laplace, [far]).material(Material::new("glass", meshed_ball(1280), 4.0));
    assert!((potential(&solve(&problem, 2e-3), [0.1, 0.2, 0.0]).1 - Vector3::z() * 0.5).norm() < 2e-3);
}

#[test]
fn parts_cut_through_triangles() {
    // The field of a dipole, given by its value above a slanted plane and by its flux below.
    let value = |at: &Point3<f64>| at.z / at.coords.norm().powi(3);
    let gradient = move |at: &Point3<f64>| {
        Vector3::z() / at.coords.norm().powi(3) - at.coords * (3.0 * value(at) / at.coords.norm_squared())
    };
    let lower = Part::new("lower", |at: &Point3<f64>, _| at.z < 0.0)
        .condition(Condition::flux(move |at, normal| gradient(at).dot(normal)));
    let body = Boundary::new(
        "body",
        meshed_ball(1280).rotated([0.3, 0.2, 0.1]),
        Condition::value(move |at, _| value(at)),
    )
    .part(lower);
    let (solution, point) = (solve(&exterior(Equation::Laplace, [body]), 2e-3), Point3::new(0.3, 0.0, -1.5));
    assert!((potential(&solution, point).0 / value(&point) - 1.0).abs() < 2e-3);
}

#[test]
fn a_mesh_leaves_the_panels_of_a_distant_body_alone() {
    let exact = || Boundary::new("exact", ball([0.0; 3], 1.0), held(1.0));
    let far = |shape: Surface| Boundary::new("far", shape.translated([500.0, 0.0, 0.0]), held(0.0));
    let both = solve_unchecked(&exterior(Equation::Laplace, [exact(), far(meshed_ball(320)).refine(false)]));
    let alone = solve(&exterior(Equation::Laplace, [exact()]), COARSE);
    assert_eq!(both.report().unknowns, alone.report().unknowns + 320);
    assert!((flux(&both, "exact") / (4.0 * PI) - 1.0).abs() < 1e-3);
}

#[test]
fn the_flux_on_each_triangle_is_free_of_noise() {
    let body = Boundary::new("body", meshed_ball(5120), held(1.0)).refine(false);
    let traces = solve_unchecked(&exterior(Equation::Laplace, [body])).traces();
    assert!(traces[0].values.len() == 5120 && traces[0].values.iter().all(|flux| (flux - 1.0).abs() < 0.01));
}

#[test]
fn probes_beside_creases_meet_the_tolerance() {
    let (shape, source) = (lumpy(1280), Point3::new(0.2, -0.1, 0.1));
    let above = |(face, depth): (usize, f64)| {
        let [a, b, c] = shape.triangles(0)[face];
        a + (b - a) * 0.2 + (c - a) * 0.5 + (b - a).cross(&(c - a)).normalize() * depth
    };
    let points = [(7, 0.002), (500, 0.001), (300, 0.02), (900, 0.1)].map(above);
    let charge = Condition::value(move |at: &Point3<f64>, _| (at - source).norm().recip());
    let probed = |problem: Problem<3>, point: &Point3<f64>| problem.probe(point.to_string(), *point);
    let solution =
        solve(&points.iter().fold(outside(Equation::Laplace, shape.clone(), charge), probed), DEFAULT);
    for point in points {
        let exact = (source - point) / (source - point).norm().powi(3);
        assert!((potential(&solution, point).1 - exact).norm() < 2.0 * DEFAULT * exact.norm(), "{point}");
    }
    assert!(solution.report().unknowns < 1280 * 2, "{:?}", solution.report());
}

#[test]
fn a_linear_flow_between_flat_faces_is_exact() {
    let strain = Condition::velocity(|at: &Point3<f64>, _| [at.x + at.z, -at.y, 0.5 * at.x]);
    let solution =
        solve(&interior(STOKES, [Boundary::new("prism", faceted_pipe(7, 1.0), strain).nodes(600)]), 1e-4);
    assert!((flow(&solution, [0.3, 0.2, 0.1]).0 - Vector3::new(0.4, -0.2, 0.15)).norm() < 1e-4);
}

#[test]
fn a_thin_meshed_disc_has_the_drag_of_a_flat_one() {
    let disc = meshed_ball(1280).stretched([1.0, 1.0, 0.002]);
    let solution = solve(&outside(STOKES, disc, moving([0.0, 0.0, 1.0])), COARSE);
    assert!((force(&solution, "body").0.z / -16.0 - 1.0).abs() < COARSE, "{:?}", solution.loads());
}

#[test]
fn a_rigid_wall_carries_a_body_along_with_no_force() {
    let spin = || Condition::velocity(|at: &Point3<f64>, _| [1.0 - at.y, at.x, 0.5]);
    let wall = Boundary::new("wall", meshed_ball(320), spin());
    let body = Boundary::new("body", meshed_ball(320).scaled(0.2).translated([0.3, 0.0, 0.1]), spin());
    let solution = solve(&interior(STOKES, [wall, body]), COARSE);
    assert!(force(&solution, "body").0.norm() < 1e-6, "{:?}", solution.loads());
    assert!((flow(&solution, [-0.5, 0.2, 0.0]).0 - Vector3::new(0.8, -0.5, 0.5)).norm() < 1e-3);
}

#[test]
fn a_mesh_that_would_pass_the_memory_limit_is_refused_before_it_is_solved() {
    let problem = outside(STOKES, meshed_ball(20_480), moving([1.0, 0.0, 0.0]));
    let refusal = Solver::new(&problem, &Options::default().max_memory(4 << 20)).unwrap_err();
    assert!(matches!(refusal, reskel::Error::Memory { .. }), "{refusal}");
}

#[test]
fn a_free_body_turns_with_the_wall_around_it() {
    let wall = Boundary::new(
        "wall",
        meshed_ball(320),
        Condition::velocity(|at: &Point3<f64>, _| [-at.y, at.x, 0.0]),
    );
    let body = meshed_ball(320).scaled(0.2).translated([0.3, 0.0, 0.1]);
    let solution = solve(
        &interior(STOKES, [wall, Boundary::new("body", body, Condition::free([0.0; 3], [0.0; 3]))]),
        COARSE,
    );
    let motion = solution.motion("body").unwrap();
    assert!(
        (motion.velocity - Vector3::y() * 0.3).norm() < 1e-3 && (motion.spin - Vector3::z()).norm() < COARSE
    );
    assert!(solution.report().unknowns < 6000, "{:?}", solution.report());
}

#[test]
fn a_thin_meshed_disc_has_lambs_added_mass() {
    let disc = meshed_ball(5120).stretched([1.0, 1.0, 0.05]);
    let (volume, eccentricity) = (disc.enclosed(), (1.0f64 - 0.05 * 0.05).sqrt());
    let solution = solve(
        &outside(Equation::Laplace, disc, Condition::flux(|_, normal: &Vector3<f64>| normal.z)),
        DEFAULT,
    );
    let dipole = -4.0 * PI * 200f64.powi(2) * potential(&solution, [0.0, 0.0, 200.0]).0;
    let depolarization = (1.0 - 0.05 * eccentricity.asin() / eccentricity) / eccentricity.powi(2);
    let error = dipole / volume * (1.0 - depolarization) - 1.0;
    assert!(error.abs() < 2.0 * DEFAULT, "{error}");
}
