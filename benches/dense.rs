//! QR, the interpolative decomposition and LU, beside the rate of a matrix product.
//!
//! Throughput counts floating-point operations, so "Gelem/s" reads as GFlop/s. All runs are on one thread.

// The dense routines are private to the library, so they are compiled here again, and only partly used.
#![allow(dead_code, unused_imports)]

#[path = "../src/dense/mod.rs"]
mod dense;
#[path = "../src/parallel.rs"]
mod parallel;
#[path = "../src/scalar.rs"]
mod scalar;
#[path = "../src/simd/mod.rs"]
mod simd;

use criterion::{BatchSize, BenchmarkId, Criterion, Throughput};
use dense::{Lu, MatMut, MatRef, Scratch, interpolate, lu_factor, multiply_add};
use parallel::Parallelism::Sequential;
use scalar::Scalar;
use std::any::type_name;
use std::time::Duration;

fn random<T: Scalar>(count: usize, seed: u64) -> Vec<T> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| T::from_real(rng.f64() - 0.5)).collect()
}

/// A block whose singular values fall evenly to about `last` at number `rank`, and are zero beyond.
fn graded<T: Scalar>(rows: usize, cols: usize, rank: usize, last: f64) -> Vec<T> {
    let (mut left, right, mut block) =
        (random::<T>(rows * rank, 1), random(rank * cols, 2), vec![T::zero(); rows * cols]);
    for (index, entry) in left.iter_mut().enumerate() {
        *entry = entry.scaled(last.powf((index / rows) as f64 / rank as f64));
    }
    let (left, right) = (MatRef::from_columns(&left, rows, rank), MatRef::from_columns(&right, rank, cols));
    multiply_add(MatMut::from_columns(&mut block, rows, cols), T::one(), left, right, Sequential);
    block
}

/// Times `work` on fresh copies of `block`, which has `rows` rows.
fn measure<T: Scalar>(
    criterion: &mut Criterion,
    (routine, case): (&str, String),
    operations: usize,
    (block, rows): (&[T], usize),
    mut work: impl FnMut(MatMut<T>),
) {
    let mut group = criterion.benchmark_group(routine);
    group.throughput(Throughput::Elements(operations as u64));
    group.bench_function(BenchmarkId::new(type_name::<T>(), case), |bencher| {
        let run = |copy: &mut Vec<T>| work(MatMut::from_columns(copy, rows, block.len() / rows));
        bencher.iter_batched_ref(|| block.to_vec(), run, BatchSize::PerIteration);
    });
}

fn products<T: Scalar>(criterion: &mut Criterion) {
    for (rows, depth, cols) in
        [(30, 30, 30), (200, 200, 200), (2000, 2000, 2000), (2000, 1000, 1), (2000, 1000, 64)]
    {
        let (a, b, c) = (random::<T>(rows * depth, 1), random(depth * cols, 2), random(rows * cols, 3));
        let (a, b) = (MatRef::from_columns(&a, rows, depth), MatRef::from_columns(&b, depth, cols));
        let name = ("gemm", format!("{rows}x{depth}x{cols}"));
        measure(criterion, name, 2 * rows * depth * cols, (&c, rows), |c| {
            multiply_add(c, T::one(), a, b, Sequential)
        });
    }
}

fn lu<T: Scalar>(criterion: &mut Criterion) {
    for size in [30, 200, 2000] {
        let (mut a, mut pivots) = (random::<T>(size * size, 1), vec![0; size]);
        let name = ("lu", size.to_string());
        measure(criterion, name, 2 * size.pow(3) / 3, (&a, size), |a| lu_factor(a, &mut pivots, Sequential));

        lu_factor(MatMut::from_columns(&mut a, size, size), &mut pivots, Sequential);
        let factors = Lu::new(MatRef::from_columns(&a, size, size), &pivots);
        for cols in [1, size.min(64)] {
            let (name, b) = (("lu_solve", format!("{size}x{cols}")), random(size * cols, 2));
            measure(criterion, name, 2 * size * size * cols, (&b, size), |b| factors.solve(b, Sequential));
        }
    }
}

/// Counts the operations that Householder QR needs to reach `rank`, whichever method runs.
fn measure_interpolation<T: Scalar>(
    criterion: &mut Criterion,
    routine: &str,
    (rows, cols, rank): (usize, usize, usize),
    last: f64,
    tolerance: f64,
) {
    let (block, mut scratch) = (graded::<T>(rows, cols, rank, last), Scratch::default());
    let operations = (0..rank).map(|k| 4 * (rows - k) * (cols - k)).sum();
    let name = (routine, format!("{cols}x{rows} rank {rank} to {tolerance:e}"));
    measure(criterion, name, operations, (&block, rows), |block| {
        std::hint::black_box(interpolate(block, tolerance, &mut scratch, Sequential));
    });
}

fn interpolations(criterion: &mut Criterion) {
    for shape in [(55, 72, 25), (80, 400, 20), (1000, 1500, 650)] {
        // With singular values so far above the tolerance, every step is a reflection.
        measure_interpolation::<f64>(criterion, "qr", shape, 1e-2, 1e-13);
        for tolerance in [1e-3, 1e-6, 1e-12] {
            measure_interpolation::<f64>(criterion, "id", shape, tolerance, tolerance);
        }
        measure_interpolation::<f32>(criterion, "id", shape, 1e-3, 1e-3);
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for group in [products::<f64>, products::<f32>, lu::<f64>, lu::<f32>, interpolations] {
        group(&mut criterion);
    }
    criterion.final_summary();
}
