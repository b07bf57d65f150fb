//! Prints what problems cost as users write them: on round numbers, with no node counts, on one thread.
//!
//! Beside that are the same problem shifted and turned, and the cheapest node counts that meet the tolerance.

use reskel::geometry::Curve;
use reskel::nalgebra::{Isometry2, Point2, Vector2};
use reskel::{Boundary, Condition, Equation, Options, Parallelism, Problem, Report, Solver};
use std::f64::consts::TAU;
use std::time::Instant;

/// What is given on a wall, at a point of the problem as it is written.
#[derive(Clone, Copy)]
enum Data {
    Value(f64),
    Velocity(fn(Point2<f64>) -> [f64; 2]),
}

const STILL: Data = Data::Velocity(|_| [0.0; 2]);

/// Node counts, for the outer wall and for each hole.
#[derive(Clone, Copy)]
struct Nodes {
    wall: usize,
    hole: usize,
}

/// An outer wall, and then its holes.
struct Case {
    name: &'static str,
    tolerance: f64,
    walls: Vec<(Curve, Data)>,
}

impl Case {
    /// The problem moved to `pose`. Without `nodes`, the solver chooses them.
    fn problem(&self, pose: Isometry2<f64>, nodes: Option<Nodes>) -> Problem<2> {
        let boundary = |(index, (curve, data)): (usize, &(Curve, Data))| {
            let condition = match *data {
                Data::Value(value) => Condition::value(move |_, _| value),
                Data::Velocity(at) => Condition::velocity(move |point, _| {
                    pose * Vector2::from(at(pose.inverse_transform_point(point)))
                }),
            };
            let curve = curve.rotated(pose.rotation.angle()).translated(pose.translation.vector);
            let boundary = Boundary::new(index.to_string(), curve, condition);
            match nodes {
                Some(Nodes { wall, hole }) => boundary.nodes(if index == 0 { wall } else { hole }),
                None => boundary,
            }
        };
        let equation = match self.walls[0].1 {
            Data::Value(_) => Equation::Laplace,
            Data::Velocity(_) => Equation::Stokes { viscosity: 1.0 },
        };
        self.walls.iter().enumerate().map(boundary).fold(Problem::interior(equation), Problem::boundary)
    }

    /// The seconds of one whole run, and its report, unless it is refused.
    fn run(&self, problem: &Problem<2>) -> Option<(f64, Report)> {
        let options = Options::default().tolerance(self.tolerance).parallelism(Parallelism::Sequential);
        let start = Instant::now();
        let solver = Solver::new(problem, &options).ok()?;
        Some((start.elapsed().as_secs_f64(), solver.solution().report().clone()))
    }

    /// The best of up to three runs at the defaults.
    fn time(&self, pose: Isometry2<f64>) -> (f64, Report) {
        let (problem, start) = (self.problem(pose, None), Instant::now());
        let rounds = (0..3).take_while(|&round| round == 0 || start.elapsed().as_secs() < 3);
        rounds.map(|_| self.run(&problem).unwrap()).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
    }

    /// The seconds with the first of a ladder of node counts that draws no warning. It gives up after `limit` seconds.
    fn by_hand(&self, limit: f64) -> Option<f64> {
        let holes = self.walls.len() - 1;
        let start = Instant::now();
        for rung in 0..24 {
            let count = (32.0 * 2f64.powf(0.5 * f64::from(rung))) as usize;
            let nodes = Nodes { wall: 8 * count, hole: if holes > 1 { count } else { 2 * count } };
            match self.run(&self.problem(Isometry2::identity(), Some(nodes))) {
                Some((seconds, report)) if report.warnings.is_empty() => return Some(seconds),
                _ if start.elapsed().as_secs_f64() > limit => break,
                _ => {}
            }
        }
        None
    }
}

fn rectangle(half_width: f64, half_height: f64) -> Curve {
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
    Curve::polygon(corners.map(|[x, y]| [x * half_width, y * half_height])).unwrap()
}

/// A square array of discs at unit spacing, in a sliding circle.
fn discs(name: &'static str, rows: i32, radius: f64) -> Case {
    let disc = |index: i32| {
        let center = [index / rows, index % rows].map(|place| f64::from(place) - 0.5 * f64::from(rows - 1));
        (Curve::circle(center, radius).unwrap(), STILL)
    };
    let wall = (Curve::circle([0.0, 0.0], f64::from(rows)).unwrap(), Data::Velocity(|_| [1.0, 0.0]));
    Case { name, tolerance: 1e-6, walls: [wall].into_iter().chain((0..rows * rows).map(disc)).collect() }
}

/// Eleven passes of unit width and length 30, a unit apart.
fn serpentine() -> Case {
    let side = |sign: f64| {
        (0..11).flat_map(move |pass| {
            let (y, is_forward) = (2.0 * f64::from(pass), pass % 2 == 0);
            let [left, right] = [0.5 * sign, 30.0 + 0.5 * sign];
            let ends = [if pass == 0 { -2.0 } else { left }, if pass == 10 { 32.0 } else { right }];
            if is_forward {
                ends.map(|x| [x, y - 0.5 * sign])
            } else {
                [right, left].map(|x| [x, y + 0.5 * sign])
            }
        })
    };
    let wall = Curve::polygon(side(1.0).chain(Vec::from_iter(side(-1.0)).into_iter().rev())).unwrap();
    let pumped = |point: Point2<f64>| {
        let across = if point.x < 15.0 { point.y } else { point.y - 20.0 };
        [if (point.x - 15.0).abs() > 16.9 { 1.0 - 4.0 * across * across } else { 0.0 }, 0.0]
    };
    Case { name: "serpentine of 11 passes", tolerance: 1e-6, walls: vec![(wall, Data::Velocity(pumped))] }
}

fn cases() -> [Case; 5] {
    let poiseuille = Data::Velocity(|point| [1.5 - 0.375 * point.y * point.y, 0.0]);
    let cylinder = vec![(rectangle(12.0, 2.0), poiseuille), (Curve::circle([0.0, 0.0], 1.0).unwrap(), STILL)];
    let stripline = vec![(rectangle(10.0, 0.5), Data::Value(0.0)), (rectangle(0.5, 5e-6), Data::Value(1.0))];
    let astroid =
        (0..64).map(|step| TAU * f64::from(step) / 64.0).map(|t| [t.cos().powi(3), t.sin().powi(3)]);
    let star = vec![(Curve::polygon(astroid).unwrap(), Data::Velocity(|point| [point.y * point.y, point.x]))];
    [
        Case { name: "confined cylinder", tolerance: 1e-8, walls: cylinder },
        Case { name: "stripline, foil of 1e-5", tolerance: 1e-6, walls: stripline },
        Case { name: "star with needle points", tolerance: 1e-6, walls: star },
        serpentine(),
        discs("12 x 12 pillars", 12, 0.3),
    ]
}

fn main() {
    println!("| problem | tolerance | unknowns | factors, MB | estimate | s | shifted | turned | by hand |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    for case in cases() {
        let poses = [([0.0, 0.0], 0.0), ([0.137, 0.291], 0.0), ([0.0, 0.0], 0.3)];
        let [(seconds, report), (shifted, _), (turned, _)] =
            poses.map(|(shift, angle)| case.time(Isometry2::new(shift.into(), angle)));
        assert!(report.warnings.is_empty(), "{}: {:?}", case.name, report.warnings);
        let by_hand =
            case.by_hand(2.0 + 5.0 * seconds).map_or("none".into(), |seconds| format!("{seconds:.2}"));
        println!(
            "| {} | {:.0e} | {} | {:.0} | {:.0e} | {seconds:.2} | {shifted:.2} | {turned:.2} | {by_hand} |",
            case.name,
            case.tolerance,
            report.unknowns,
            report.factor_bytes as f64 / 1e6,
            report.error_estimate,
        );
    }
}
