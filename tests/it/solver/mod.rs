//! Tests of the boundary value solver.

mod channels;
mod closed_forms;
mod contrast;
mod derivatives;
mod estimates;
mod every_input;
mod exact;
mod free;
mod movers;
mod packs;
mod probes;
mod random;
mod refusals;
mod surfaces;
mod updates;
mod walls;
mod waves;

use reskel::geometry::Curve;
use reskel::nalgebra::{Point, SVector, Vector3};
use reskel::{Boundary, Condition, Equation, Field, Load, Options, Problem, Solution, Solver};

const STOKES: Equation = Equation::Stokes { viscosity: 1.0 };

fn circle(x: f64, y: f64, radius: f64) -> Curve {
    Curve::circle([x, y], radius).unwrap()
}

fn held<const D: usize>(value: f64) -> Condition<D> {
    Condition::value(move |_, _| value)
}

fn moving<const D: usize>(velocity: [f64; D]) -> Condition<D> {
    Condition::velocity(move |_, _| velocity)
}

fn interior<const D: usize>(
    equation: Equation,
    boundaries: impl IntoIterator<Item = Boundary<D>>,
) -> Problem<D> {
    boundaries.into_iter().fold(Problem::interior(equation), Problem::boundary)
}

fn exterior<const D: usize>(
    equation: Equation,
    boundaries: impl IntoIterator<Item = Boundary<D>>,
) -> Problem<D> {
    boundaries.into_iter().fold(Problem::exterior(equation), Problem::boundary)
}

/// The solution, which must have met `tolerance` without a warning.
#[track_caller]
fn solve<const D: usize>(problem: &Problem<D>, tolerance: f64) -> Solution<D> {
    let solution = Solver::new(problem, &Options::default().tolerance(tolerance)).unwrap().solution().clone();
    let report = solution.report();
    assert!(report.residual <= tolerance && report.warnings.is_empty(), "{report:?}");
    solution
}

#[track_caller]
fn potential<const D: usize>(
    solution: &Solution<D>,
    point: impl Into<Point<f64, D>>,
) -> (f64, SVector<f64, D>) {
    match solution.field(point) {
        Some(Field::Potential { value, gradient, .. }) => (value, gradient),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn flow<const D: usize>(solution: &Solution<D>, point: impl Into<Point<f64, D>>) -> (SVector<f64, D>, f64) {
    match solution.field(point) {
        Some(Field::Flow { velocity, pressure, .. }) => (velocity, pressure),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn flux<const D: usize>(solution: &Solution<D>, name: &str) -> f64 {
    match solution.load(name) {
        Some(&Load::Flux(flux)) => flux,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn force<const D: usize>(solution: &Solution<D>, name: &str) -> (SVector<f64, D>, Vector3<f64>) {
    match solution.load(name) {
        Some(&Load::Force { force, torque, .. }) => (force, torque),
        other => panic!("{other:?}"),
    }
}
