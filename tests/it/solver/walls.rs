//! Corners, jumps, awkward holes, and fields at the wall.

use super::exact::{Exact, KINDS, Kind};
use super::*;
use approx::assert_relative_eq;
use reskel::nalgebra::{Point2, Vector2};
use std::f64::consts::{PI, TAU};

fn square() -> Curve {
    Curve::polygon([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]).unwrap()
}

#[test]
fn fields_hold_up_to_the_wall_and_on_it() {
    for (kind, nodes) in KINDS.into_iter().flat_map(|kind| [(kind, None), (kind, Some(400))]) {
        let exact = Exact {
            kind,
            sources: vec![
                (Point2::new(0.05, 0.1), Vector2::new(3.0, -2.0)),
                (Point2::new(2.0, 1.0), Vector2::new(5.0, 4.0)),
            ],
        };
        let shapes = [Curve::ellipse([0.0, 0.0], [1.5, 1.0]).unwrap(), circle(0.0, 0.0, 0.3)];
        let boundary = |index: usize| {
            let boundary = Boundary::new(index.to_string(), shapes[index].clone(), exact.condition(index));
            nodes.iter().fold(boundary, |boundary, &nodes| boundary.nodes(nodes))
        };
        let solution = solve(&interior(exact.equation(), [0, 1].map(boundary)), 1e-10);
        let mut points = Vec::new();
        for (angle, depth) in (0..12).flat_map(|turn| {
            [0.0, 1e-12, 1e-8, 1e-5, 1e-3, 0.03].map(|depth| (f64::from(turn) * TAU / 12.0, depth))
        }) {
            let (sine, cosine) = angle.sin_cos();
            points.extend([
                Point2::new((1.5 - depth) * cosine, (1.0 - depth) * sine),
                Point2::new(cosine, sine) * (0.3 + depth),
            ]);
        }
        for (point, field) in points.iter().zip(solution.fields(&points)) {
            let errors = exact.errors(point, field, solution.reference_point());
            assert!(errors[0] < 1e-9 && errors[1] < 1e-6, "{kind:?} {nodes:?} {point}: {errors:?}");
        }
    }
}

#[test]
fn a_reentrant_corner_has_its_singular_solution() {
    let vertices = [[0.0, 0.0], [-1.0, 1.0], [0.0, 2.0], [2.0, 0.0], [0.0, -2.0], [-1.0, -1.0]];
    let exact = |point: &Point2<f64>| {
        point.coords.norm().powf(2.0 / 3.0) * (2.0 / 3.0 * point.y.atan2(point.x)).cos()
    };
    let wall = Boundary::new(
        "wall",
        Curve::polygon(vertices).unwrap(),
        Condition::value(move |point, _| exact(point)),
    );
    let solution = solve(&interior(Equation::Laplace, [wall.clone()]), 1e-8);
    assert_relative_eq!(potential(&solution, [0.5, 0.25]).0, exact(&Point2::new(0.5, 0.25)), epsilon = 1e-8);
    for point in [
        Point2::new(1e-4, 2e-4),
        Point2::new(-1e-2, 1e-2),
        Point2::new(2.0, 0.0),
        Point2::new(2.0 - 1e-7, 0.0),
        Point2::new(-1.0, 1.0),
    ] {
        assert_relative_eq!(potential(&solution, point).0, exact(&point), epsilon = 3e-7);
    }

    let counted = Solver::new(&interior(Equation::Laplace, [wall.nodes(600)]), &Options::default()).unwrap();
    assert!((550..=650).contains(&counted.solution().report().unknowns), "{counted:?}");
    assert_relative_eq!(
        potential(counted.solution(), [0.5, 0.25]).0,
        exact(&Point2::new(0.5, 0.25)),
        epsilon = 1e-5
    );
}

#[test]
fn data_may_jump_at_a_corner_or_anywhere() {
    // By symmetry, one hot side of four warms the centre by a quarter.
    let lid = |normal: &Vector2<f64>| f64::from(normal.y > 0.5);
    let heated = Boundary::new("box", square(), Condition::value(move |_, normal| lid(normal)));
    assert_relative_eq!(
        potential(&solve(&interior(Equation::Laplace, [heated]), 1e-8), [0.5, 0.5]).0,
        0.25,
        epsilon = 1e-8
    );

    let driven = Boundary::new("box", square(), Condition::velocity(move |_, normal| [lid(normal), 0.0]));
    let velocity = flow(&solve(&interior(STOKES, [driven]), 1e-7), [0.5, 0.5]).0;
    assert_relative_eq!(velocity, Vector2::new(-0.205192, 0.0), epsilon = 1e-6);

    // The centre of a disc has the mean of its data, however narrow the hot arc.
    for width in [1.0, 0.01] {
        let arc = Condition::value(move |point: &Point2<f64>, _| {
            f64::from((0.7..0.7 + width).contains(&point.y.atan2(point.x)))
        });
        let solution =
            solve(&interior(Equation::Laplace, [Boundary::new("rim", circle(0.0, 0.0, 1.0), arc)]), 1e-8);
        assert_relative_eq!(potential(&solution, [0.0, 0.0]).0, width / TAU, epsilon = 1e-8);
    }
}

#[test]
fn holes_need_not_hold_their_centroids() {
    let bent = |sweep: f64| {
        let outline = move |t: f64| {
            let (radius, angle) = (0.5 + 0.08 * t.cos(), sweep * t.sin());
            [radius * angle.cos(), radius * angle.sin()]
        };
        Curve::parametric(outline).unwrap()
    };
    // A crescent, and a ring that is all but closed.
    for (hole, kind) in
        [bent(1.8), bent(3.1)].into_iter().flat_map(|hole| [(hole.clone(), Kind::Values), (hole, Kind::Flow)])
    {
        let exact = Exact { kind, sources: vec![(Point2::new(0.0, 0.5), Vector2::new(1.0, 2.0))] };
        let boundaries = [
            Boundary::new("hole", hole, exact.condition(0)),
            Boundary::new("wall", circle(0.0, 0.0, 1.0), exact.condition(1)),
        ];
        let solution = solve(&interior(exact.equation(), boundaries), 1e-7);
        for point in [Point2::new(0.0, 0.0), Point2::new(-0.5, 0.0), Point2::new(0.8, 0.1)] {
            assert!(exact.errors(&point, solution.field(point), solution.reference_point())[0] < 1e-6);
        }
        let load = if kind == Kind::Flow { -force(&solution, "hole").0.x } else { flux(&solution, "hole") };
        assert_relative_eq!(load, 1.0, epsilon = 1e-6);
    }
}

#[test]
fn a_wing_of_many_vertices_with_a_sharp_edge_stays_cheap() {
    let vertex = |index: i32| {
        let angle = f64::from(index) * PI / 100.0;
        let x = 0.5 + 0.5 * angle.cos();
        [x, 0.08 * angle.sin() * (1.0 - x)]
    };
    let dipole = |point: &Point2<f64>| (point.x - 0.3) / (point - Point2::new(0.3, 0.0)).norm_squared();
    let wing = Boundary::new(
        "wing",
        Curve::polygon((0..200).map(vertex)).unwrap(),
        Condition::value(move |point, _| dipole(point)),
    );
    let solution = solve(&exterior(Equation::Laplace, [wing]), 1e-6);
    for point in [Point2::new(0.5, 0.2), Point2::new(1.001, 0.0), Point2::new(0.99, 0.001)] {
        assert_relative_eq!(potential(&solution, point).0, dipole(&point), epsilon = 2e-5);
    }
    assert!(solution.report().unknowns < 20_000, "{solution:?}");
}

#[test]
fn a_hole_may_emit_fluid() {
    let source = |point: &Point2<f64>, _: &Vector2<f64>| point.coords / point.coords.norm_squared();
    let boundaries = [
        Boundary::new("box", square().translated([-0.4, -0.5]), Condition::velocity(source)),
        Boundary::new("spring", circle(0.02, 0.0, 0.1), Condition::velocity(source)).nodes(100),
    ];
    let solution = solve(&interior(STOKES, boundaries), 1e-9);
    let (velocity, pressure) = flow(&solution, [0.3, 0.4]);
    assert_relative_eq!(velocity, Vector2::new(1.2, 1.6), epsilon = 1e-8);
    assert_relative_eq!(pressure, 0.0, epsilon = 1e-7);
}

#[test]
fn the_field_under_a_thin_foil_is_not_that_above_it() {
    let (gap, plate) = (1e-3, |name, min: [f64; 2], max, value| {
        Boundary::new(name, Curve::rectangle(min, max).unwrap(), held(value))
    });
    let plates =
        [plate("ground", [-2.0, -0.5], [2.0, 0.0], 0.0), plate("foil", [-1.0, gap], [1.0, 2.0 * gap], 1.0)];
    let solution = solve(&exterior(Equation::Laplace, plates), 1e-6);
    for (x, share) in [0.1, -0.45, 0.7].into_iter().flat_map(|x| [0.0, 0.01, 0.3].map(|share| (x, share))) {
        let value = potential(&solution, [x, share * gap]).0;
        assert!((value - share).abs() < 1e-5, "{value} at {x} and {share} of the gap");
    }
}
