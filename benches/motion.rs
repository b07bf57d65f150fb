//! Prints what a whole case costs when a body moves, and what a cloud of free bodies does. All is at the defaults.

use reskel::geometry::{Curve, Shape, ShapeError, Surface};
use reskel::nalgebra::Point2;
use reskel::{Boundary, Condition, Equation, Options, Parallelism, Problem, Solver};
use std::convert::Infallible;
use std::time::Instant;

const FLUID: Equation = Equation::Stokes { viscosity: 1.0 };
const CASES: u32 = 12;

/// Still boundaries, and a body whose place follows a parameter from 0 to 1.
struct Sweep<const D: usize> {
    name: &'static str,
    still: Problem<D>,
    body: Box<dyn Fn(f64) -> Shape<D>>,
    options: Options<D>,
}

fn seconds<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64(), result)
}

fn held<const D: usize>() -> Condition<D> {
    Condition::velocity(|_, _| [0.0; D])
}

impl<const D: usize> Sweep<D> {
    fn print(&self) {
        let (options, held) = (self.options.clone().parallelism(Parallelism::Sequential), held());
        let problem = |share: f64, is_movable: bool| {
            let body = Boundary::new("body", (self.body)(share), held.clone());
            self.still.clone().boundary(if is_movable { body.movable() } else { body })
        };
        let fresh = |share| seconds(|| Solver::new(&problem(share, false), &options).unwrap()).0;
        let fresh = [0.0, 0.5, 1.0].map(fresh).iter().sum::<f64>() / 3.0;
        let [(exact, _), (moved, solver)] = [false, true].map(|is_movable| {
            let mut solver = Solver::new(&problem(0.0, is_movable), &options).unwrap();
            let case = |case: u32| {
                let next = problem(f64::from(case) / f64::from(CASES), is_movable);
                let spent = seconds(|| solver.update(&next).unwrap()).0;
                assert_eq!(solver.solution().report().warnings, [""; 0], "{}", self.name);
                spent
            };
            ((1..=CASES).map(case).sum::<f64>() / f64::from(CASES), solver)
        });
        let family = |share| Ok::<_, Infallible>(problem(share, true));
        let derivative = seconds(|| solver.derivative(1.0, family).unwrap()).0;
        let (name, unknowns) = (self.name, solver.solution().report().unknowns);
        let gain = fresh / moved;
        println!(
            "| {name} | {unknowns} | {fresh:.3} | {exact:.3} | {moved:.3} | {gain:.1} | {derivative:.3} |"
        );
    }
}

fn cylinder() -> Result<Sweep<2>, ShapeError> {
    let stream = Condition::velocity(|point: &Point2<f64>, _| [1.5 - 0.375 * point.y * point.y, 0.0]);
    let channel = Curve::polygon([[-12.0, -2.0], [12.0, -2.0], [12.0, 2.0], [-12.0, 2.0]])?;
    let disc = Curve::circle([0.0; 2], 1.0)?;
    Ok(Sweep {
        name: "confined cylinder, at 1e-8",
        still: Problem::interior(FLUID).boundary(Boundary::new("channel", channel, stream)),
        body: Box::new(move |share| disc.translated([0.0, 0.8 * share])),
        options: Options::default().tolerance(1e-8),
    })
}

fn pillars() -> Result<Sweep<2>, ShapeError> {
    let tank = Boundary::new("tank", Curve::circle([0.0; 2], 12.0)?, Condition::velocity(|_, _| [1.0, 0.0]));
    let disc = Curve::circle([0.0; 2], 0.3)?;
    let pillar =
        move |index: u32| disc.translated([index / 12, index % 12].map(|place| f64::from(place) - 5.5));
    let others = (0..144).filter(|&index| index != 39);
    let others = others.map(|index| Boundary::new(index.to_string(), pillar(index), held()));
    Ok(Sweep {
        name: "one of 12 x 12 pillars",
        still: others.fold(Problem::interior(FLUID).boundary(tank), Problem::boundary),
        body: Box::new(move |share| pillar(39).translated([0.1 * share, 0.0])),
        options: Options::default(),
    })
}

fn ball() -> Result<Sweep<3>, ShapeError> {
    let sliding = Condition::velocity(|_, _| [0.0, 0.0, 1.0]);
    let tank = Boundary::new("tank", Surface::sphere([0.0; 3], 1.0)?, sliding);
    let egg = Boundary::new("egg", Surface::ellipsoid([0.0; 3], [0.2, 0.3, 0.4])?, held());
    let ball = Surface::sphere([0.0; 3], 0.1)?;
    Ok(Sweep {
        name: "a ball beside an egg, in a tank",
        still: Problem::interior(FLUID).boundary(tank).boundary(egg),
        body: Box::new(move |share| ball.translated([0.6, 0.0, 0.1 - 0.2 * share])),
        options: Options::default(),
    })
}

fn brick() -> Result<Sweep<3>, ShapeError> {
    let towed = Condition::velocity(|_, _| [1.0, 0.0, 0.0]);
    let ring = Boundary::new("ring", Surface::torus([-2.5, 0.0, 0.0], [1.0, 0.3])?, towed);
    let brick = Surface::cuboid([-0.6, -0.4, -0.3], [0.6, 0.4, 0.3])?;
    Ok(Sweep {
        name: "a brick turns beside a ring",
        still: Problem::exterior(FLUID).boundary(ring),
        body: Box::new(move |share| brick.rotated([0.0, 0.6 * share, 0.8 * share])),
        options: Options::default(),
    })
}

/// A cube of heavy spheres, whose centres are four radii apart.
fn cloud(side: u32) -> Result<(), ShapeError> {
    let (sphere, weight) = (Surface::sphere([0.0; 3], 1.0)?, Condition::free([0.0, 0.0, -1.0], [0.0; 3]));
    let grain = |index: u32| {
        let center = [index / side / side, index / side % side, index % side].map(|k| 4.0 * f64::from(k));
        Boundary::new(index.to_string(), sphere.translated(center), weight.clone())
    };
    let problem = (0..side.pow(3)).map(grain).fold(Problem::exterior(FLUID), Problem::boundary);
    let (spent, solver) = seconds(|| Solver::new(&problem, &Options::default()).unwrap());
    let report = solver.solution().report();
    println!("| {} | {} | {:.0e} | {spent:.2} |", side.pow(3), report.unknowns, report.error_estimate);
    Ok(())
}

fn main() -> Result<(), ShapeError> {
    println!(
        "| what moves | unknowns | fresh, s | exact update, s | as a mover, s | gain | a derivative, s |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    cylinder()?.print();
    pillars()?.print();
    ball()?.print();
    brick()?.print();
    println!("\n| spheres | unknowns | estimate | s |\n|--:|--:|--:|--:|");
    [4, 6, 8, 10].into_iter().try_for_each(cloud)
}
