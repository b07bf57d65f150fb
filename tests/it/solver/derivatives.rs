//! Derivatives by parameters, against closed forms and against differences of far finer solutions.

use super::*;
use reskel::geometry::{ShapeError, Surface};
use std::f64::consts::{PI, TAU};

type Family<'a, const D: usize> = &'a dyn Fn(f64) -> Result<Problem<D>, ShapeError>;

/// The flux through the boundary `body`, or else the force on it along x.
fn load<const D: usize>(solution: &Solution<D>) -> Option<f64> {
    match solution.load("body")? {
        Load::Flux(flux) => Some(*flux),
        Load::WaveFlux(flux) => Some(flux.re),
        Load::Force { force, .. } => Some(force[0]),
        _ => None,
    }
}

/// The derivative of `quantity` at `value`, which must take no update of its own.
fn slope<const D: usize>(
    family: Family<D>,
    (value, tolerance): (f64, f64),
    quantity: fn(&Solution<D>) -> Option<f64>,
) -> f64 {
    let solver = Solver::new(&family(value).unwrap(), &Options::default().tolerance(tolerance)).unwrap();
    let derivative = solver.derivative(value, family).unwrap();
    assert_eq!(derivative.updates(), 0);
    derivative.of(|_, solution| quantity(solution)).unwrap()
}

/// A difference of fourth order between fresh solutions.
fn difference(family: Family<2>, value: f64, quantity: fn(&Solution<2>) -> Option<f64>) -> f64 {
    let at = |steps: f64| quantity(&solve(&family(value + 2e-3 * steps).unwrap(), 1e-10)).unwrap();
    (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / 24e-3
}

#[track_caller]
fn assert_within(found: f64, exact: f64, tolerance: f64) {
    assert!((found - exact).abs() <= tolerance * exact.abs(), "{found}, and not {exact}");
}

#[test]
fn a_core_that_moves_follows_its_closed_form_as_a_mover_or_not() {
    let (offset, radius) = (0.25, 0.5);
    let argument: f64 = (1.0 + radius * radius - offset * offset) / (2.0 * radius);
    let exact = TAU / argument.acosh().powi(2) / (argument * argument - 1.0).sqrt() * offset / radius;
    for is_mover in [false, true] {
        let cable = |offset: f64| {
            let core = Boundary::new("body", circle(offset, 0.0, radius), held(1.0)).moving(is_mover);
            Ok(interior(Equation::Laplace, [Boundary::new("shield", circle(0.0, 0.0, 1.0), held(0.0)), core]))
        };
        assert_within(slope(&cable, (offset, 1e-8), load), exact, 1e-7);
    }
}

#[test]
fn corners_that_move_turn_and_stretch_in_a_flow() {
    let with = |block: Curve| {
        let tank = Boundary::new("tank", circle(0.0, 0.0, 2.0), moving([1.0, 0.0]));
        interior(STOKES, [tank, Boundary::new("body", block, moving([0.0; 2]))])
    };
    let block = |length: f64| Curve::rectangle([-0.3, -0.2], [length, 0.3]);
    let families: [Family<2>; 3] =
        [&|length| Ok(with(block(length)?)), &|angle| Ok(with(block(0.5)?.rotated(angle))), &|height| {
            Ok(with(block(0.5)?.translated([0.0, height])))
        }];
    for family in families {
        assert_within(slope(family, (0.6, 1e-7), load), difference(family, 0.6, load), 1e-5);
    }
}

#[test]
fn an_insulated_hole_a_wavenumber_and_a_free_body() {
    let insulated = |x: f64| {
        let wall = Boundary::new("wall", circle(0.0, 0.0, 2.0), held(0.0));
        let hole = Boundary::new("hole", circle(x, 0.3, 0.4), Condition::flux(|_, _| 0.0));
        Ok(interior(
            Equation::Laplace,
            [wall, hole, Boundary::new("body", circle(-0.7, 0.0, 0.3), held(1.0))],
        ))
    };
    let scattering = |wavenumber: f64| {
        let wave =
            Condition::wave(move |at: &Point<f64, 2>, _| reskel::nalgebra::Complex::cis(wavenumber * at.x));
        Ok(exterior(Equation::Helmholtz { wavenumber }, [Boundary::new("body", circle(0.0, 0.0, 1.0), wave)]))
    };
    for family in [&insulated as Family<2>, &scattering] {
        assert_within(slope(family, (0.8, 1e-8), load), difference(family, 0.8, load), 1e-6);
    }

    let sinking = |height: f64| {
        let disc = Boundary::new("body", circle(0.0, height, 0.3), Condition::free([1.0, 0.0], [0.0; 3]));
        Ok(interior(STOKES, [Boundary::new("tank", circle(0.0, 0.0, 2.0), moving([0.0; 2])), disc]))
    };
    let speed = |solution: &Solution<2>| Some(solution.motion("body")?.velocity.x);
    assert_within(slope(&sinking, (0.8, 1e-8), speed), difference(&sinking, 0.8, speed), 1e-6);
}

#[test]
fn a_sphere_and_a_cube_that_grow() {
    let towed = |radius: f64| {
        Ok(exterior(
            STOKES,
            [Boundary::new("body", Surface::sphere([0.0; 3], radius)?, moving([1.0, 0.0, 0.0]))],
        ))
    };
    let drag = load(&solve(&towed(1.0).unwrap(), 1e-5)).unwrap();
    assert_within(slope(&towed, (2.0, 1e-4), load), drag, 1e-3);

    let charged = |side: f64| {
        Ok(exterior(
            Equation::Laplace,
            [Boundary::new("body", Surface::cuboid([0.0; 3], [side; 3])?, held(1.0))],
        ))
    };
    assert_within(slope(&charged, (2.0, 1e-3), load), 4.0 * PI * 0.660_678_1, 2e-3);
}

#[test]
fn a_boundary_that_comes_or_a_shape_that_jumps_has_no_derivative() {
    let shield = || Boundary::new("shield", circle(0.0, 0.0, 1.0), held(0.0));
    let core = |x: f64| Boundary::new("body", circle(x, 0.0, 0.2), held(1.0));
    let families: [(Family<2>, &str); 2] = [
        (
            &|x| Ok(interior(Equation::Laplace, [shield()].into_iter().chain((x > 0.0).then(|| core(0.0))))),
            "comes",
        ),
        (&|x| Ok(interior(Equation::Laplace, [shield(), core(if x > 0.0 { 0.3 } else { 0.0 })])), "jump"),
    ];
    for (family, cause) in families {
        let solver = Solver::new(&family(0.0).unwrap(), &Options::default()).unwrap();
        let message = solver.derivative(0.0, family).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
