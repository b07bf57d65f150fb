//! Stokes flow past a post in a channel, for `channel.js`. Numbers and pointers cross, so no bindings are needed.

use std::error::Error;
use std::ffi::{CString, c_char};

use reskel::geometry::Curve;
use reskel::nalgebra::Point2;
use reskel::{Boundary, Condition, Equation, Field, Load, Options, Problem, Solver};

/// The channel reaches this far to each side of the origin, and 1 up and down.
const HALF_LENGTH: f64 = 4.0;
const TOLERANCE: f64 = 1e-4;

/// The page holds one, as an opaque pointer.
#[derive(Default)]
pub struct Channel {
    /// Cloned into each problem, so that an update knows it as unchanged.
    walls: Option<Boundary<2>>,
    solver: Option<Solver<2>>,
    /// The centres of the picture's cells, row by row from the top.
    grid: Vec<Point2<f64>>,
    /// The drag, the torque, and then the velocity at each point of the grid, which is NaN in the post.
    results: Vec<f64>,
    refusal: CString,
}

impl Channel {
    fn place(&mut self, center: [f64; 2], radius: f64) -> Result<(), Box<dyn Error>> {
        let walls = self.walls.clone().map_or_else(walls, Ok)?;
        let post =
            Boundary::new("post", Curve::circle(center, radius)?, Condition::velocity(|_, _| [0.0; 2]));
        let problem =
            Problem::interior(Equation::Stokes { viscosity: 1.0 }).boundary(walls.clone()).boundary(post);
        let solver = match &self.solver {
            Some(solver) => solver.fork(&problem)?,
            None => Solver::new(&problem, &Options::default().tolerance(TOLERANCE))?,
        };
        let Some(Load::Force { force, torque, .. }) = solver.solution().load("post") else {
            return Err("no force".into());
        };
        let velocity = |field: Option<Field<2>>| match field {
            Some(Field::Flow { velocity, .. }) => velocity.into(),
            _ => [f64::NAN; 2],
        };
        let velocities = solver.solution().fields(&self.grid).into_iter().flat_map(velocity);
        self.results = [force.x, torque.z].into_iter().chain(velocities).collect();
        (self.walls, self.solver) = (Some(walls), Some(solver));
        Ok(())
    }
}

/// The flow enters and leaves as a parabola of mean speed 1.
fn walls() -> Result<Boundary<2>, Box<dyn Error>> {
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[x, y]| [x * HALF_LENGTH, y]);
    let parabola = Condition::velocity(|at: &Point2<f64>, _| [1.5 * (1.0 - at.y * at.y), 0.0]);
    Ok(Boundary::new("walls", Curve::polygon(corners)?, parabola))
}

/// A channel whose picture has so many `columns` and `rows`.
#[unsafe(no_mangle)]
pub extern "C" fn channel_new(columns: u32, rows: u32) -> Box<Channel> {
    let middle = |index, count| (2.0 * f64::from(index) + 1.0) / f64::from(count) - 1.0;
    let row = |row| {
        (0..columns).map(move |column| Point2::new(HALF_LENGTH * middle(column, columns), -middle(row, rows)))
    };
    Box::new(Channel { grid: (0..rows).flat_map(row).collect(), ..Channel::default() })
}

/// Puts the post there, and returns the results. If that is refused, it returns null and nothing changes.
#[unsafe(no_mangle)]
pub extern "C" fn channel_place(channel: &mut Channel, x: f64, y: f64, radius: f64) -> *const f64 {
    match channel.place([x, y], radius) {
        Ok(()) => channel.results.as_ptr(),
        Err(error) => {
            channel.refusal = CString::new(error.to_string()).unwrap_or_default();
            std::ptr::null()
        }
    }
}

/// Why the last refusal was made.
#[unsafe(no_mangle)]
pub extern "C" fn channel_refusal(channel: &Channel) -> *const c_char {
    channel.refusal.as_ptr()
}
