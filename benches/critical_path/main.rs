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
#[path = "../../src/pieces.rs"]
mod pieces;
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
use parallel::{Parallelism, Timeline};
use scalar::Scalar;

/// Prints the row of a whole `run`: checks, discretization, factorization, solve and residual. It is first made on one thread, and
/// then in the smaller tasks that many threads take.
fn row<R>(name: &str, run: impl Fn(usize) -> R) -> [R; 2] {
    let (mut results, mut timelines) = ([None, None], [None, None::<Timeline>]);
    for way in [0, 1].repeat(3) {
        results[way] = None;
        let (timeline, result) = Timeline::of(|| run(way));
        results[way] = Some(result);
        timelines[way] = timelines[way].take().into_iter().chain([timeline]).reduce(Timeline::least);
    }
    let [alone, shared] = timelines.map(Option::unwrap);
    let (alone, work, span) = (alone.work(), shared.work(), shared.span());
    let [eight, many] = [8.0, 64.0].map(|cores| alone / (span + (work - span) / cores));
    println!("| {name} | {alone:.3} | {work:.3} | {span:.3} | {eight:.1} | {many:.1} |");
    results.map(Option::unwrap)
}

fn rows<const D: usize>(name: &str, family: problems::Family<D>, nodes: usize, compression: f64) {
    let (problem, moved) = (family(nodes, 0.0), family(nodes, 1.0));
    let options = [Parallelism::Sequential, Parallelism::Rayon]
        .map(|way| Options::default().compression(compression).parallelism(way));
    let solvers = row(name, |way| Solver::new(&problem, &options[way]).unwrap());
    assert!(solvers[0].solution().loads() == solvers[1].solution().loads(), "the tasks change the bits");
    row(&format!("{name}, update"), |way| solvers[way].fork(&moved).unwrap());
}

fn main() {
    println!(
        "| run | one thread, s | work, s | critical path, s | 8 cores | 64 cores |\n|---|--:|--:|--:|--:|--:|"
    );
    rows("channel", problems::channel, 131_072, 1e-6);
    rows("pillars", problems::pillars, 16_384, 1e-6);
    rows("bodies", problems::bodies, 20_000, 1e-3);
}
