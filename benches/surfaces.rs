//! Prints the error and the time of problems in space with known answers, over a ladder of tolerances.

use reskel::geometry::Surface;
use reskel::nalgebra::Point3;
use reskel::{Boundary, Condition, Equation, Field, Load, Options, Problem, Solution, Solver};
use std::error::Error;
use std::f64::consts::PI;
use std::time::Instant;

const STOKES: Equation = Equation::Stokes { viscosity: 1.0 };

struct Case {
    name: &'static str,
    problem: Problem<3>,
    quantity: fn(&Solution<3>) -> f64,
    exact: f64,
    tolerances: &'static [f64],
}

/// The flux on the first boundary, or the size of the force.
fn load(solution: &Solution<3>) -> f64 {
    match solution.load("0") {
        Some(Load::Flux(flux)) => *flux,
        Some(Load::Force { force, .. }) => force.norm(),
        _ => f64::NAN,
    }
}

/// Over the middle ten lengths of a channel along z.
fn pressure_drop(solution: &Solution<3>) -> f64 {
    let pressure = |z: f64| match solution.field([0.0, 0.0, z]) {
        Some(Field::Flow { pressure, .. }) => pressure,
        _ => f64::NAN,
    };
    pressure(-5.0) - pressure(5.0)
}

fn with(problem: Problem<3>, bodies: impl IntoIterator<Item = (Surface, Condition<3>)>) -> Problem<3> {
    let boundary =
        |(index, (shape, condition)): (usize, _)| Boundary::new(index.to_string(), shape, condition);
    bodies.into_iter().enumerate().map(boundary).fold(problem, Problem::boundary)
}

fn cases() -> Result<Vec<Case>, Box<dyn Error>> {
    let charged = |shape| with(Problem::exterior(Equation::Laplace), [(shape, Condition::value(|_, _| 1.0))]);
    let moving = |velocity: [f64; 3]| Condition::velocity(move |_, _| velocity);
    let channel = |shape, speed: fn(&Point3<f64>) -> f64| {
        with(Problem::interior(STOKES), [(shape, Condition::velocity(move |p, _| [0.0, 0.0, speed(p)]))])
    };
    let case = |name, problem, exact, tolerances| Case { name, problem, quantity: load, exact, tolerances };
    let ellipsoid = Surface::ellipsoid([0.0; 3], [1.0, 2.0, 3.0])?;
    let towed = with(Problem::exterior(STOKES), [(ellipsoid.clone(), moving([1.0, 0.0, 0.0]))]);
    let closing = |side: f64| {
        Surface::sphere([0.0, 0.0, 1.005 * side], 1.0).map(|ball| (ball, moving([0.0, 0.0, -side])))
    };
    let squeeze = with(Problem::exterior(STOKES), [closing(1.0)?, closing(-1.0)?]);
    let duct = channel(Surface::cuboid([-0.5, -0.5, -10.0], [0.5, 0.5, 10.0])?, |p| {
        36.0 * (0.25 - p.x * p.x) * (0.25 - p.y * p.y)
    });
    let pipe = channel(Surface::cylinder([0.0, 0.0, -20.0], [0.0, 0.0, 20.0], 0.5)?, |p| {
        1.0 - 4.0 * (p.x * p.x + p.y * p.y)
    });
    Ok(vec![
        case("ellipsoid, capacitance", charged(ellipsoid), 24.705_600_247_354_3, &[1e-3, 1e-6, 1e-8]),
        case("ellipsoid, drag", towed, 41.559_890_928_16, &[1e-3, 1e-6, 1e-8]),
        case(
            "torus, capacitance",
            charged(Surface::torus([0.0; 3], [2.0, 1.0])?),
            30.557_271_614_861_6,
            &[1e-3, 1e-6, 1e-8],
        ),
        case(
            "cube, capacitance",
            charged(Surface::cuboid([0.0; 3], [1.0; 3])?),
            4.0 * PI * 0.660_678_154_1,
            &[1e-3, 1e-4, 1e-5],
        ),
        case("two spheres closing, force", squeeze, 6.0 * PI * 53.422_293_65, &[1e-3, 1e-4]),
        Case {
            quantity: pressure_drop,
            ..case("square duct, pressure drop", duct, 10.0 / 0.035_144_253_7, &[1e-3, 2e-4])
        },
        Case { quantity: pressure_drop, ..case("pipe, pressure drop", pipe, 160.0, &[1e-3, 1e-4]) },
    ])
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("| problem | tolerance | unknowns | error | estimate | s |\n|---|--:|--:|--:|--:|--:|");
    for Case { name, problem, quantity, exact, tolerances } in cases()? {
        for &tolerance in tolerances {
            let start = Instant::now();
            let solver = Solver::new(&problem, &Options::default().tolerance(tolerance))?;
            let (error, report) =
                ((quantity(solver.solution()) / exact - 1.0).abs(), solver.solution().report());
            let (unknowns, estimate, seconds) =
                (report.unknowns, report.error_estimate, start.elapsed().as_secs_f64());
            println!(
                "| {name} | {tolerance:.0e} | {unknowns} | {error:.0e} | {estimate:.0e} | {seconds:.2} |"
            );
        }
    }
    Ok(())
}
