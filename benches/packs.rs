//! Prints what many close bodies cost on one thread: a flow through random discs at the tolerance 1e-3, and what moving one of them
//! does. With `space` it takes packed spheres and crossing wires instead.
//!
//! `cargo bench --bench packs -- [space | COUNT...]`

use reskel::geometry::{Curve, Shape, Surface};
use reskel::nalgebra::{Point, Point2, SVector};
use reskel::{Boundary, Condition, Equation, Options, Parallelism, Part, Problem, Report, Solver};
use std::f64::consts::{PI, TAU};
use std::time::Instant;

/// Unit discs in a square, or unit balls in a cube.
struct Pack<const D: usize> {
    side: f64,
    centers: Vec<Point<f64, D>>,
}

impl<const D: usize> Pack<D> {
    /// So many, thrown in at random and pushed apart until they are this `gap` from each other and from the walls.
    fn new(count: usize, side: f64, gap: f64) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut centers = Vec::from_iter(
            (0..count).map(|_| Point::from(SVector::<f64, D>::from_fn(|_, _| random.f64() * side))),
        );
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

    /// A unit gradient of the pressure drives the flow through a `cell` whose other walls slip. `body` makes each from its index and its centre.
    fn problem(&self, cell: Shape<D>, body: impl Fn(usize, Point<f64, D>) -> Shape<D>) -> Problem<D> {
        let still = Condition::velocity(|_, _| [0.0; D]);
        let opening = |name: &str, sense: f64, pressure: f64| {
            Part::new(name, move |_: &Point<f64, D>, normal: &SVector<f64, D>| sense * normal[0] > 0.5)
                .condition(Condition::pressure(move |_, _| pressure))
        };
        let cell = Boundary::new("cell", cell, still.clone().slip(f64::INFINITY))
            .part(opening("in", -1.0, self.side))
            .part(opening("out", 1.0, 0.0));
        let held = |(index, &center): (usize, _)| {
            Boundary::new(index.to_string(), body(index, center), still.clone())
        };
        let empty = Problem::interior(Equation::Stokes { viscosity: 1.0 }).boundary(cell);
        self.centers.iter().enumerate().map(held).fold(empty, Problem::boundary)
    }
}

impl Pack<2> {
    /// Its problem, with the first disc moved by `shift`.
    fn shifted(&self, shift: f64) -> Problem<2> {
        let side = self.side;
        self.problem(
            Curve::polygon([[0.0, 0.0], [side, 0.0], [side, side], [0.0, side]]).unwrap(),
            |index, center| {
                Curve::circle(Point2::new(center.x + shift * f64::from(index == 0), center.y), 1.0).unwrap()
            },
        )
    }
}

fn main() {
    if std::env::args().any(|argument| argument == "space") {
        in_space();
    } else {
        in_the_plane(&Vec::from_iter(std::env::args().filter_map(|argument| argument.parse().ok())));
    }
}

/// Fifty spheres that fill three tenths of a cube, and the capacitance matrix of eight square wires that cross eight others.
fn in_space() {
    println!("| problem | tolerance | unknowns | factors, MB | estimate | s |\n|---|--:|--:|--:|--:|--:|");
    let row = |name: &str, tolerance: f64, run: &dyn Fn(&Options<3>) -> Report| {
        let start = Instant::now();
        let report = run(&Options::default().tolerance(tolerance).parallelism(Parallelism::Sequential));
        assert!(report.warnings.is_empty(), "{:?}", report.warnings);
        let (megabytes, seconds) = (report.factor_bytes as f64 / 1e6, start.elapsed().as_secs_f64());
        println!(
            "| {name} | {tolerance:e} | {} | {megabytes:.0} | {:.0e} | {seconds:.1} |",
            report.unknowns, report.error_estimate
        );
    };
    let side = (50.0 * 4.0 / 3.0 * PI / 0.3).cbrt();
    let bed = Pack::new(50, side, 0.15)
        .problem(Surface::cuboid([0.0; 3], [side; 3]).unwrap(), |_, center| {
            Surface::sphere(center, 1.0).unwrap()
        });
    row("flow through 50 spheres", 1e-2, &|options| {
        Solver::new(&bed, options).unwrap().solution().report().clone()
    });

    let wire = |index: usize| {
        let at = (2 * (index % 8) + 1) as f64;
        let (min, max) = if index < 8 {
            ([at, 0.0, 1.0], [at + 1.0, 17.0, 2.0])
        } else {
            ([0.0, at, 3.0], [17.0, at + 1.0, 4.0])
        };
        Boundary::new(
            index.to_string(),
            Surface::cuboid(min, max).unwrap(),
            Condition::value(move |_, _| f64::from(index == 0)),
        )
    };
    let bus = (0..16).map(wire).fold(Problem::exterior(Equation::Laplace), Problem::boundary);
    row("16 wires, one column", 1e-3, &|options| {
        Solver::new(&bus, options).unwrap().solution().report().clone()
    });
    row("16 wires, that and the matrix", 1e-3, &|options| {
        Solver::new(&bus, options).unwrap().capacitance_with_report().unwrap().1
    });
}

/// So many discs that fill half of a square.
fn in_the_plane(counts: &[usize]) {
    let options = Options::default().tolerance(1e-3).parallelism(Parallelism::Sequential);
    println!(
        "| discs | gap | unknowns | factors, MB | estimate | s | share of checks | one moves: s | share of boxes |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for gap in [0.3, 0.05] {
        for &count in if counts.is_empty() { &[300, 1000, 3000][..] } else { counts } {
            let (pack, start) = (Pack::new(count, (TAU * count as f64).sqrt(), gap), Instant::now());
            let solver = Solver::new(&pack.shifted(0.0), &options).unwrap();
            let (seconds, report) = (start.elapsed().as_secs_f64(), solver.solution().report());
            let moved = solver.fork(&pack.shifted(0.1 * gap)).unwrap().solution().report().clone();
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
