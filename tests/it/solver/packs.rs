//! Many close bodies in the plane.

use super::*;
use approx::assert_relative_eq;
use reskel::Part;
use reskel::nalgebra::{Point2, Vector2};
use std::f64::consts::PI;

/// A disc at the middle of each unit cell of a square with this `side`. The one in the corner is moved by `shift`.
fn discs(side: u32, (radius, shift): (f64, f64), condition: &Condition<2>) -> Vec<Boundary<2>> {
    let disc = |index: u32| {
        let [x, y] = [index / side, index % side].map(|place| f64::from(place) + 0.5);
        Boundary::new(
            index.to_string(),
            circle(x + shift * f64::from(index == 0), y, radius),
            condition.clone(),
        )
    };
    (0..side * side).map(disc).collect()
}

fn square(side: u32, condition: Condition<2>) -> Boundary<2> {
    let corners = [[0, 0], [side, 0], [side, side], [0, side]].map(|corner| corner.map(f64::from));
    Boundary::new("cell", Curve::polygon(corners).unwrap(), condition)
}

/// Part of an endless square array, between its planes of symmetry, under a unit gradient of the pressure.
fn array(side: u32, radius: f64, shift: f64) -> Problem<2> {
    let opening = |name: &str, sense: f64, pressure: f64| {
        Part::new(name, move |_: &Point2<f64>, normal: &Vector2<f64>| sense * normal.x > 0.5)
            .condition(Condition::pressure(move |_, _| pressure))
    };
    let cell = square(side, moving([0.0; 2]).slip(f64::INFINITY))
        .part(opening("in", -1.0, side.into()))
        .part(opening("out", 1.0, 0.0));
    interior(STOKES, [vec![cell], discs(side, (radius, shift), &moving([0.0; 2]))].concat())
}

#[test]
fn a_square_array_has_the_drag_of_sangani_and_acrivos() {
    for (fraction, drag, tolerance) in [(0.5, 532.55, 1e-5), (0.7, 13_520.0, 1e-3)] {
        let solution = solve(&array(5, (fraction / PI).sqrt(), 0.0), tolerance);
        assert_relative_eq!(
            5.0 / solution.part("cell", "out").unwrap().flow,
            drag,
            max_relative = 2.0 * tolerance
        );
        assert_relative_eq!(force(&solution, "12").0.x, 1.0, max_relative = 2.0 * tolerance);
    }
}

#[test]
fn moving_one_disc_of_a_pack_is_local_and_exact() {
    let options = Options::default().tolerance(1e-3);
    let moved = array(8, 0.4, 0.02);
    let updated = Solver::new(&array(8, 0.4, 0.0), &options).unwrap().fork(&moved).unwrap();
    let report = updated.solution().report();
    assert!(3 * report.recomputed_boxes < report.boxes, "{report:?}");
    assert_eq!(updated.solution().loads(), Solver::new(&moved, &options).unwrap().solution().loads());
}

/// The data is odd about the middle, and so are the fluxes. Those of the inner discs are far below the floor.
#[test]
fn shielded_loads_have_a_floor_and_draw_no_warning() {
    let cell = square(8, Condition::value(|point: &Point2<f64>, _| point.x - 4.0));
    let solution =
        solve(&interior(Equation::Laplace, [vec![cell], discs(8, (0.4, 0.0), &held(0.0))].concat()), 1e-6);
    let of = |index: u32| flux(&solution, &index.to_string());
    assert!(of(27).abs() < 1e-8 * of(0).abs(), "{}", of(27));
    for index in 0..32 {
        let (own, opposite) = (of(index), of(63 - index));
        assert!((own + opposite).abs() < 1e-5 * own.abs().max(1e-4 * of(0).abs()), "{own} and {opposite}");
    }
}

#[test]
fn matrices_of_loads_are_symmetric() {
    let bodies = |condition: Condition<2>| {
        let shapes =
            [circle(0.0, 0.0, 2.0), circle(0.7, 0.2, 0.5), Curve::ellipse([-0.6, 0.1], [0.3, 0.8]).unwrap()];
        shapes
            .into_iter()
            .enumerate()
            .map(move |(index, shape)| Boundary::new(index.to_string(), shape, condition.clone()))
    };
    let options = Options::default().tolerance(1e-3);
    let conductors = Solver::new(&interior(Equation::Laplace, bodies(held(0.0))), &options).unwrap();
    let flow = Solver::new(&interior(STOKES, bodies(moving([0.0; 2]))), &options).unwrap();
    for matrix in [conductors.capacitance(), flow.resistance(), flow.mobility()].map(Result::unwrap) {
        assert_eq!(matrix, matrix.transpose());
    }
}
