//! Moves the journal of a bearing off its axis. Each move refactors only the boxes that it touches.

use reskel::geometry::{Curve, ShapeError};
use reskel::{Boundary, Condition, Equation, Load, Options, Problem, Solver};

const RADIUS: f64 = 0.1;

/// A journal that slides upwards at unit speed, `offset` from the axis of a unit housing.
fn bearing(offset: f64) -> Result<Problem<2>, ShapeError> {
    let (still, sliding) = (Condition::velocity(|_, _| [0.0, 0.0]), Condition::velocity(|_, _| [0.0, 1.0]));
    Ok(Problem::interior(Equation::Stokes { viscosity: 1.0 })
        .boundary(Boundary::new("housing", Curve::circle([0.0, 0.0], 1.0)?, still).nodes(16384))
        .boundary(Boundary::new("journal", Curve::circle([offset, 0.0], RADIUS)?, sliding).nodes(512)))
}

/// Its drag, from the solution in bipolar coordinates.
fn exact_drag(offset: f64) -> f64 {
    let focus = ((1.0 - RADIUS * RADIUS + offset * offset).powi(2) / (4.0 * offset * offset) - 1.0).sqrt();
    let gap = (focus / RADIUS).asinh() - focus.asinh();
    4.0 * std::f64::consts::PI / (gap - 2.0 * offset * focus / (1.0 + RADIUS * RADIUS))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut solver = Solver::new(&bearing(0.0)?, &Options::default().tolerance(1e-8))?;
    for offset in [0.1, 0.3, 0.5, 0.7] {
        solver.update(&bearing(offset)?)?;
        let (solution, report) = (solver.solution(), solver.solution().report());
        let Some(Load::Force { force, .. }) = solution.load("journal") else { return Err("no force".into()) };
        println!(
            "offset {offset}: drag {:.8}, {} of {} boxes",
            -force.y, report.recomputed_boxes, report.boxes
        );
        assert!((-force.y / exact_drag(offset) - 1.0).abs() < 1e-7, "exact: {}", exact_drag(offset));
    }
    Ok(())
}
