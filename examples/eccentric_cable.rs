//! The capacitance of a cable whose core moves off its axis, at the defaults. It runs on WebAssembly too.

use reskel::geometry::{Curve, ShapeError};
use reskel::{Boundary, Condition, Equation, Load, Options, Problem, Solver};

const RADIUS: f64 = 0.25;

fn cable(offset: f64) -> Result<Problem<2>, ShapeError> {
    let (shield, core) = (Curve::circle([0.0, 0.0], 1.0)?, Curve::circle([offset, 0.0], RADIUS)?);
    Ok(Problem::interior(Equation::Laplace)
        .boundary(Boundary::new("shield", shield, Condition::value(|_, _| 0.0)))
        .boundary(Boundary::new("core", core, Condition::value(|_, _| 1.0))))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut solver = Solver::new(&cable(0.0)?, &Options::default())?;
    for offset in [0.3, 0.7] {
        solver.update(&cable(offset)?)?;
        let Some(&Load::Flux(found)) = solver.solution().load("core") else { return Err("no flux".into()) };
        let exact =
            std::f64::consts::TAU / ((1.0 + RADIUS * RADIUS - offset * offset) / (2.0 * RADIUS)).acosh();
        println!("offset {offset}: capacitance {found:.7}, exactly {exact:.7}");
        assert!((found / exact - 1.0).abs() < 1e-6);
    }
    Ok(())
}
