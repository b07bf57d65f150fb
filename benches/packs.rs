//! Prints what a flow through random discs costs at the tolerance 1e-3, on one thread, and what moving one of them does.
//!
//! `cargo bench --bench packs -- [COUNT]...`

use reskel::geometry::Curve;
use reskel::nalgebra::{Point2, Vector2};
use reskel::{Boundary, Condition, Equation, Options, Parallelism, Part, Problem, Solver};
use std::f64::consts::TAU;
use std::time::Instant;

/// Unit discs that fill half of a square.
struct Pack {
    side: f64,
    centers: Vec<Point2<f64>>,
}

impl Pack {
    /// So many, thrown in at random and pushed apart until they are this `gap` from each other and from the walls.
    fn new(count: usize, gap: f64) -> Self {
        let (side, mut random) = ((TAU * count as f64).sqrt(), fastrand::Rng::with_seed(1));
        let mut centers = Vec::from_iter((0..count).map(|_| Point2::new(random.f64(), random.f64()) * side));
        loop {
            let before = centers.clone();
            for first in 0..count {
                for second in 0..first {
                    let apart = centers[first] - centers[second];
                    if apart.norm_squared() < (2.0 + gap).powi(2) {
                        let push = apart * (0.6 * ((2.004 + gap) / apart.norm() - 1.0));
                        centers[first] += push;
                        centers[second] -= push;
                    }
                }
            }
            centers
                .iter_mut()
                .for_each(|center| *center = center.map(|x| x.clamp(1.0 + gap, side - 1.0 - gap)));
            if centers == before {
                return Self { side, centers };
            }
        }
    }

    /// A unit gradient of the pressure drives the flow between two walls that slip. The first disc is moved by `shift`.
    fn problem(&self, shift: f64) -> Problem<2> {
        let (side, still) = (self.side, Condition::velocity(|_, _| [0.0; 2]));
        let opening = |name: &str, sense: f64, pressure: f64| {
            Part::new(name, move |_: &Point2<f64>, normal: &Vector2<f64>| sense * normal.x > 0.5)
                .condition(Condition::pressure(move |_, _| pressure))
        };
        let square = Curve::polygon([[0.0, 0.0], [side, 0.0], [side, side], [0.0, side]]).unwrap();
        let cell = Boundary::new("cell", square, still.clone().slip(f64::INFINITY))
            .part(opening("in", -1.0, side))
            .part(opening("out", 1.0, 0.0));
        let disc = |(index, center): (usize, &Point2<f64>)| {
            let center = center + Vector2::x() * (shift * f64::from(index == 0));
            Boundary::new(index.to_string(), Curve::circle(center, 1.0).unwrap(), still.clone())
        };
        let empty = Problem::interior(Equation::Stokes { viscosity: 1.0 }).boundary(cell);
        self.centers.iter().enumerate().map(disc).fold(empty, Problem::boundary)
    }
}

fn main() {
    let counts = Vec::from_iter(std::env::args().filter_map(|argument| argument.parse().ok()));
    let options = Options::default().tolerance(1e-3).parallelism(Parallelism::Sequential);
    println!(
        "| discs | gap | unknowns | factors, MB | estimate | s | share of checks | one moves: s | share of boxes |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for gap in [0.3, 0.05] {
        for &count in if counts.is_empty() { &[300, 1000, 3000][..] } else { &counts } {
            let (pack, start) = (Pack::new(count, gap), Instant::now());
            let solver = Solver::new(&pack.problem(0.0), &options).unwrap();
            let (seconds, report) = (start.elapsed().as_secs_f64(), solver.solution().report());
            let moved = solver.fork(&pack.problem(0.1 * gap)).unwrap().solution().report().clone();
            assert!(report.warnings.is_empty(), "{:?}", report.warnings);
            println!(
                "| {count} | {gap} | {} | {:.0} | {:.0e} | {seconds:.1} | {:.0} % | {:.1} | {:.0} % |",
                report.unknowns,
                report.factor_bytes as f64 / 1e6,
                report.error_estimate,
                100.0 * report.seconds.check / seconds,
                start.elapsed().as_secs_f64() - seconds,
                100.0 * moved.recomputed_boxes as f64 / moved.boxes as f64,
            );
        }
    }
}
