//! Measures the work and the critical path of a run, and models its speed-up on more cores.
//!
//! The library is compiled here again around a `parallel` module that times each task. A greedy schedule on P
//! cores takes at most span + (work - span) / P. That knows nothing of memory bandwidth or the cost of a task.

#![allow(dead_code, unused_imports)]

extern crate self as reskel;

#[path = "../../src/bie/mod.rs"]
mod bie;
#[path = "../../src/bounds.rs"]
mod bounds;
#[path = "../../src/clock.rs"]
mod clock;
#[path = "../../src/dense/mod.rs"]
mod dense;
#[path = "../../src/factor/mod.rs"]
mod factor;
#[path = "../../src/geometry/mod.rs"]
mod geometry;
#[path = "../../src/kernel/mod.rs"]
mod kernel;
#[path = "../../src/memory.rs"]
mod memory;
mod parallel;
#[path = "../../src/polynomial.rs"]
mod polynomial;
#[path = "../problems/mod.rs"]
mod problems;
#[path = "../../src/scalar.rs"]
mod scalar;
#[path = "../../src/simd/mod.rs"]
mod simd;
#[path = "../../src/sorting.rs"]
mod sorting;
#[path = "../../src/summation/mod.rs"]
mod summation;
#[path = "../../src/tree/mod.rs"]
mod tree;

pub use ::nalgebra;
use bie::*;
use parallel::Parallelism;
use scalar::Scalar;
use std::time::Instant;

/// Prints the row of a whole `run`: checks, discretization, factorization, solve and residual.
fn row<R>(name: &str, run: impl Fn() -> R) -> R {
    let measure = || {
        let start = Instant::now();
        let (result, span) = parallel::span_of(&run);
        (start.elapsed().as_secs_f64(), span, result)
    };
    // Any pause of the machine lands on the critical path, so the shortest of three is the truest.
    let (work, span, result) = (0..3).map(|_| measure()).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let [two, eight, many] = [2.0, 8.0, 64.0].map(|cores| work / (span + (work - span) / cores));
    println!("| {name} | {work:.3} | {span:.3} | {two:.1} | {eight:.1} | {many:.1} |");
    result
}

fn rows<const D: usize>(name: &str, family: problems::Family<D>, nodes: usize, compression: f64) {
    let (problem, moved, options) =
        (family(nodes, 0.0), family(nodes, 1.0), Options::default().compression(compression));
    let solver = row(name, || Solver::new(&problem, &options).unwrap());
    row(&format!("{name}, update"), || solver.fork(&moved).unwrap());
}

fn main() {
    println!(
        "| run | work, s | critical path, s | 2 cores | 8 cores | 64 cores |\n|---|--:|--:|--:|--:|--:|"
    );
    rows("channel", problems::channel, 131_072, 1e-6);
    rows("pillars", problems::pillars, 16_384, 1e-6);
    rows("bodies", problems::bodies, 20_000, 1e-3);
}
