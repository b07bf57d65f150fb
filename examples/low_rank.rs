//! Compresses the interaction of two separate clouds of points, and compares the ranks with the best possible.

use reskel::Parallelism;
use reskel::dense::{Interpolative, PivotedQr};
use reskel::nalgebra::{DMatrix, Point3};

/// Points that fill a unit cube evenly, `shift` along the x axis.
fn cloud(count: u32, shift: f64) -> Vec<Point3<f64>> {
    let point = |index: u32| [2f64, 3.0, 5.0].map(|prime| (prime.sqrt() * f64::from(index)).fract());
    (0..count).map(point).map(|[x, y, z]| Point3::new(x + shift, y, z)).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (targets, sources) = (cloud(300, 2.5), cloud(200, 0.0));
    let a = DMatrix::from_fn(targets.len(), sources.len(), |i, j| 1.0 / (targets[i] - sources[j]).norm());
    let largest = a.column_iter().map(|column| column.norm()).fold(0.0, f64::max);
    let singular_values = a.singular_values();

    for tolerance in [1e-3, 1e-6, 1e-9, 1e-12] {
        // A few of the sources stand in for all the others.
        let id = Interpolative::new(&a, tolerance, Parallelism::Sequential)?;
        let misses = a.select_columns(id.skeleton()) * id.interpolation() - a.select_columns(id.redundant());
        let error = misses.column_iter().map(|column| column.norm()).fold(0.0, f64::max) / largest;
        let best = singular_values.iter().filter(|&&value| value > tolerance * largest).count();
        println!(
            "tolerance {tolerance:.0e}: {} sources of 200, error {error:.1e}; the SVD needs {best}",
            id.rank()
        );
        assert!(error <= 1.5 * tolerance && id.rank() <= best + 5);

        let qr = PivotedQr::new(&a, tolerance, Parallelism::Sequential)?;
        assert!((qr.q() * qr.r() - a.select_columns(qr.order())).norm() <= 2.0 * tolerance * a.norm());
    }
    Ok(())
}
