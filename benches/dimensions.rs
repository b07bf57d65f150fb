//! Prints a table across dimensions, precisions, trees and sizes, on one thread.

mod problems;

use problems::Family;
use reskel::factor::BoxSummary;
use reskel::nalgebra::{DMatrix, RealField};
use reskel::tree::{Bisection, Orthtree};
use reskel::{Options, Parallelism, Precision, Solver};
use std::time::Instant;

/// The best rate of five large products, which nalgebra hands to matrixmultiply, in flop/s.
fn gemm_rate<T: RealField>() -> f64 {
    let matrix = DMatrix::repeat(1536, 1536, T::one());
    let rate = |_| {
        let start = Instant::now();
        std::hint::black_box(&matrix * &matrix);
        2.0 * 1536f64.powi(3) / start.elapsed().as_secs_f64()
    };
    (0..5).map(rate).fold(0.0, f64::max)
}

/// The operations of a box's linear algebra, with a Gram matrix of 1.5 samples for each index. Kernel entries and
/// sketching count for nothing.
fn operations<const D: usize>(summary: &BoxSummary<D>) -> f64 {
    let (n, s) = (summary.active as f64, summary.skeleton.len() as f64);
    let r = n - s;
    let decomposition =
        if s > 0.0 && r > 0.0 { 1.5 * n.powi(3) + (n.powi(3) - r.powi(3)) / 3.0 + s * s * r } else { 0.0 };
    decomposition + 6.0 * s * s * r + 6.0 * s * r * r + 2.0 / 3.0 * r.powi(3)
}

fn rows<const D: usize>(name: &str, family: Family<D>, sizes: &[usize], compression: f64) {
    let base = Options::default().compression(compression).parallelism(Parallelism::Sequential);
    let variants = [
        ("f64 | orthtree", base.clone().tree(Orthtree), gemm_rate::<f64>()),
        ("f64 | bisection", base.clone().tree(Bisection), gemm_rate::<f64>()),
        ("f32 | default", base.precision(Precision::Single), gemm_rate::<f32>()),
    ];
    for &nodes in sizes {
        for (variant, options, gemm) in &variants {
            let solver = Solver::new(&family(nodes, 0.0), options).unwrap();
            let update = solver.fork(&family(nodes, 1.0)).unwrap().solution().report().seconds.factor;
            let report = solver.solution().report();
            let (factor, solve) = (report.seconds.factor, report.seconds.solve);
            let share = solver.boxes().iter().map(operations).sum::<f64>() / factor / gemm;
            println!(
                "| {name} | {} | {variant} | {factor:.3} | {update:.3} | {solve:.4} | {:.0} | {:.0e} | {:.0} % |",
                report.unknowns,
                report.factor_bytes as f64 / 1e6,
                report.residual,
                100.0 * share,
            );
        }
    }
}

fn main() {
    println!(
        "| problem | unknowns | scalar | tree | factor, s | update, s | solve, s | MB | residual | of GEMM |"
    );
    println!("|---|--:|---|---|--:|--:|--:|--:|--:|--:|");
    rows("2D channel", problems::channel, &[16_384, 131_072, 1_048_576], 1e-6);
    rows("2D pillars", problems::pillars, &[4096, 16_384], 1e-6);
    rows("3D bodies", problems::bodies, &[5000, 20_000], 1e-3);
}
