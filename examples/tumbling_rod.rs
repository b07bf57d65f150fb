//! Steps a free ellipse in time as it tumbles in a shear flow.

use reskel::geometry::Curve;
use reskel::simulation::Simulation;
use reskel::{Ambient, Boundary, Condition, Equation, Options, Problem};
use std::convert::Infallible;
use std::ops::ControlFlow;

const ASPECT: f64 = 3.0;

/// Its angle in the first half turn, from Jeffery's orbit.
fn exact_angle(time: f64) -> f64 {
    let phase = time / (ASPECT + ASPECT.recip());
    -phase.sin().atan2(ASPECT * phase.cos())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rod =
        Boundary::new("rod", Curve::ellipse([0.0, 0.0], [ASPECT, 1.0])?, Condition::free([0.0; 2], [0.0; 3]));
    let shear = Ambient::<2>::flow(|point| [point.y, 0.0]);
    let problem = Problem::exterior(Equation::Stokes { viscosity: 1.0 }).boundary(rod).ambient(shear);

    // Nothing here depends on the time. The problem always has the rod as it starts.
    let at = |_time: f64| Ok::<_, Infallible>(problem.clone());
    let last = Simulation::new(10.0, 10).run(&Options::default(), at, |frame| {
        let angle = frame.pose("rod").expect("the rod is free").rotation.z;
        println!("time {:4.1}: angle {angle:.6}", frame.time);
        assert!((angle - exact_angle(frame.time)).abs() < 3e-6, "exact: {}", exact_angle(frame.time));
        ControlFlow::Continue(())
    })?;
    println!("{} steps, {} solves", last.steps, last.solves);
    Ok(())
}
