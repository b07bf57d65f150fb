//! Materials of any contrast, and walls that hold the potential only weakly, against closed forms.

use super::*;
use reskel::geometry::{Shape, Surface};
use reskel::nalgebra::{Point2, Point3, Vector2};
use reskel::{Ambient, Material, Part, Plane};
use std::f64::consts::{PI, TAU};

const CONTRASTS: [f64; 6] = [1e-12, 1e-5, 30.0, 1.5e4, 1e8, 1e12];

#[track_caller]
fn assert_near(got: f64, wanted: f64, tolerance: f64) {
    assert!((got / wanted - 1.0).abs() <= tolerance, "{got:e} is not {wanted:e}");
}

fn rectangle(min: [f64; 2], max: [f64; 2]) -> Curve {
    Curve::rectangle(min, max).unwrap()
}

fn ball(radius: f64) -> Surface {
    Surface::sphere([0.0; 3], radius).unwrap()
}

/// An insulated bar, 3 by 1, with the value 0 at its left end and this condition at its right.
fn bar(right: Condition<2>) -> Problem<2> {
    let bar = Boundary::new("bar", rectangle([0.0, 0.0], [3.0, 1.0]), Condition::flux(|_, _| 0.0))
        .part(Part::new("left", |point: &Point2<f64>, _| point.x == 0.0).condition(held(0.0)))
        .part(Part::new("right", |point: &Point2<f64>, _| point.x == 3.0).condition(right));
    interior(Equation::Laplace, [bar])
}

fn part_flux(solution: &Solution<2>, part: &str) -> f64 {
    let Load::Flux(flux) = solution.part("bar", part).unwrap().load else { unreachable!() };
    flux
}

/// A ball in a uniform field has the uniform field `D / (ε + D - 1)` inside.
fn check_inclusion<const D: usize>(shape: Shape<D>, permittivity: f64, tolerance: f64) {
    let (inside, outside) = (Point::from([0.3; D]), Point::from([1.0; D]));
    let problem = Problem::exterior(Equation::Laplace)
        .ambient(Ambient::potential(|point: &Point<f64, D>| 300.0 + point[0]))
        .material(Material::new("ball", shape, permittivity));
    let solution = solve(&problem.probe("inside", inside).probe("outside", outside), tolerance);
    let (dimension, sum) = (D as f64, permittivity + D as f64 - 1.0);
    assert_near(potential(&solution, inside).1[0], dimension / sum, 3.0 * tolerance);
    let dipole = (permittivity - 1.0) / sum / dimension.powf(0.5 * dimension);
    assert_near(potential(&solution, outside).0 - 300.0, 1.0 - dipole, 3.0 * tolerance);
}

#[test]
fn the_field_inside_an_inclusion_has_all_its_digits() {
    for permittivity in CONTRASTS {
        check_inclusion(circle(0.0, 0.0, 1.0), permittivity, 1e-8);
    }
    for permittivity in [1e-12, 1.5e4, 1e12] {
        check_inclusion(ball(1.0), permittivity, 1e-3);
    }
}

#[test]
fn layers_in_series_pass_one_flux() {
    for layers in
        CONTRASTS.map(|middle| [1.0, middle, 1.0]).into_iter().chain([[1e12, 1e6, 1.0], [1e-6, 1e6, 1e-3]])
    {
        let layer = |problem: Problem<2>, (index, &permittivity): (i32, &f64)| {
            let shape = rectangle([index.into(), -1.0], [f64::from(index + 1), 2.0]);
            problem.material(Material::new(index.to_string(), shape, permittivity))
        };
        let solution = solve(&(0..).zip(&layers).fold(bar(held(1.0)), layer), 1e-6);
        let current = layers.iter().map(|permittivity| permittivity.recip()).sum::<f64>().recip();
        assert_near(part_flux(&solution, "right"), current, 3e-6);
        assert_near(part_flux(&solution, "left"), -current, 3e-6);
        for (x, permittivity) in [0.5, 1.5, 2.5].into_iter().zip(layers) {
            assert_near(potential(&solution, [x, 0.4]).1.x, current / permittivity, 1e-5);
        }
    }
}

#[test]
fn the_field_beside_a_conductor_that_carries_the_current_is_right() {
    for permittivity in CONTRASTS {
        let problem =
            bar(held(3.0)).material(Material::new("strip", rectangle([0.0, 0.0], [3.0, 0.4]), permittivity));
        let solution = solve(&problem, 1e-6);
        assert_near(part_flux(&solution, "right"), 0.4 * permittivity + 0.6, 3e-6);
        for y in [0.2, 0.7] {
            let (value, gradient) = potential(&solution, [1.0, y]);
            assert!(
                (value - 1.0).abs() < 3e-6 && (gradient - Vector2::x()).norm() < 1e-5,
                "{value}, {gradient}"
            );
        }
    }
}

#[test]
fn charges_and_fluxes_drive_a_floating_conductor() {
    let copper = Material::new("copper", rectangle([1.0, 0.0], [3.0, 1.0]), 1e12);
    let solution = solve(&bar(Condition::charge(2.0)).material(copper.clone()), 1e-6);
    assert_near(solution.part("bar", "right").unwrap().value.unwrap(), 2.0, 3e-6);
    assert_near(potential(&solution, [2.0, 0.5]).1.x, 2e-12, 1e-5);

    // With no value anywhere, only differences count.
    let insulated =
        Boundary::new("bar", rectangle([0.0, 0.0], [3.0, 1.0]), Condition::<2>::flux(|_, normal| normal.x));
    let solution = solve(&interior(Equation::Laplace, [insulated]).material(copper), 1e-6);
    assert_near(potential(&solution, [2.0, 0.5]).0 - potential(&solution, [0.5, 0.5]).0, 0.5, 1e-5);
    assert_near(potential(&solution, [2.0, 0.5]).1.x, 1e-12, 1e-5);
}

#[test]
fn coats_on_a_ball_are_in_series() {
    for [inner, outer] in [[1e12, 3.0], [1.0, 1e9], [1e-6, 1e6]] {
        let problem = exterior(Equation::Laplace, [Boundary::new("ball", ball(1.0), held(1.0))])
            .material(Material::new("outer", ball(3.0), outer))
            .material(Material::new("inner", ball(2.0), inner));
        let resistance = 0.5 / inner + 1.0 / 6.0 / outer + 1.0 / 3.0;
        let (solution, current) = (solve(&problem, 1e-3), 4.0 * PI / resistance);
        assert_near(flux(&solution, "ball"), current, 1e-3);
        assert_near(potential(&solution, [0.0, 0.0, 1.5]).1.z, -current / (9.0 * PI * inner), 3e-3);
    }
}

/// Two electrodes share a good conductor, and a third lies outside it. The conductor carries the current in two columns, and
/// next to none in the last.
#[test]
fn each_column_of_a_matrix_has_its_own_scale() {
    let wire = |name, x, radius| Boundary::new(name, circle(x, 0.0, radius), held(0.0));
    let problem =
        interior(Equation::Laplace, [wire("a", -0.4, 0.1), wire("b", 0.4, 0.1), wire("shield", 0.0, 2.0)])
            .material(Material::new("copper", circle(0.0, 0.0, 1.0), 1e10));
    let (matrix, report) =
        Solver::new(&problem, &Options::default()).unwrap().capacitance_with_report().unwrap();
    assert_eq!(report.warnings, [""; 0]);
    let coaxial = TAU / 2f64.ln();
    for (entry, wanted) in [((2, 2), coaxial), ((0, 2), -0.5 * coaxial), ((2, 1), -0.5 * coaxial)] {
        assert_near(matrix[entry], wanted, 3e-6);
    }
}

/// A half disc on a grounded plane is half of a disc in open space. One on an insulated plane floats.
#[test]
fn a_material_may_end_on_a_plane() {
    for (condition, axis) in [(held(0.0), 1), (Condition::flux(|_, _| 0.0), 0)] {
        let problem = Problem::exterior(Equation::Laplace)
            .plane(Plane::new("floor", [0.0, 0.0], [0.0, 1.0], condition))
            .ambient(Ambient::potential(move |point: &Point2<f64>| point[axis]))
            .material(Material::new("bump", circle(0.0, 0.0, 1.0), 1e9));
        assert_near(potential(&solve(&problem, 1e-6), [0.2, 0.4]).1[axis], 2.0 / (1e9 + 1.0), 1e-5);
    }
}

/// The field of a strip in a confocal ellipse runs along the strip's own line, so each half has its own flux.
#[test]
fn a_sheet_may_part_two_materials() {
    let (strip, shield) = (Curve::sheet([[-1.0, 0.0], [1.0, 0.0]]), Curve::ellipse([0.0, 0.0], [1.25, 0.75]));
    let boundaries = [
        Boundary::new("strip", strip.unwrap(), held(1.0)),
        Boundary::new("shield", shield.unwrap(), held(0.0)),
    ];
    let substrate = Material::new("substrate", rectangle([-2.0, -1.0], [2.0, 0.0]), 1e9);
    let solution = solve(&interior(Equation::Laplace, boundaries).material(substrate), 1e-6);
    assert_near(flux(&solution, "strip"), (1e9 + 1.0) * PI / 2f64.ln(), 3e-6);
    assert_near(potential(&solution, [0.0, 0.3]).0, 1.0 - 0.3f64.asinh() / 2f64.ln(), 3e-6);
}

/// At 16 the permittivity lies on the limit of its band.
#[test]
fn derivatives_hold_at_any_contrast() {
    let family = |permittivity: f64| {
        let problem =
            Problem::exterior(Equation::Laplace).ambient(Ambient::potential(|point: &Point2<f64>| point.x));
        Ok::<_, String>(problem.material(Material::new("rod", circle(0.0, 0.0, 1.0), permittivity)))
    };
    for permittivity in [16.0, 16.0 + 1e-9, 1e9] {
        let solver =
            Solver::new(&family(permittivity).unwrap(), &Options::default().tolerance(1e-8)).unwrap();
        let slope = solver
            .derivative(permittivity, family)
            .unwrap()
            .of(|_, side| Some(potential(side, [0.2, 0.1]).1.x));
        assert_near(slope.unwrap(), -2.0 / (permittivity + 1.0).powi(2), 1e-5);
    }
}

/// The solution is `1 + h x`, under data that varies by 1.
#[test]
fn a_small_transfer_hides_no_gradient() {
    for transfer in [1e-3, 1e-6] {
        let data = move |point: &Point2<f64>, normal: &Vector2<f64>| 1.0 + transfer * point.x + normal.x;
        let wall =
            Boundary::new("wall", rectangle([-1.0, -1.0], [1.0, 1.0]), Condition::transfer(transfer, data));
        let solution = solve(&interior(Equation::Laplace, [wall]).probe("probe", [0.7, 0.4]), 1e-6);
        let (value, gradient) = potential(&solution, [0.7, 0.4]);
        assert_near(gradient.x, transfer, 3e-6);
        assert_near(value - 1.0, 0.7 * transfer, 3e-6);
    }
    let data = |point: &Point3<f64>, normal: &Vector3<f64>| 1.0 + 1e-7 * point.x + normal.x;
    let wall = Boundary::new("wall", ball(1.0), Condition::transfer(1e-7, data));
    let solution = solve(&interior(Equation::Laplace, [wall]).probe("probe", [0.7, 0.4, 0.0]), 1e-3);
    assert_near(potential(&solution, [0.7, 0.4, 0.0]).1.x, 1e-7, 3e-3);
}
