//! Factors the matrix of a function of two points, and checks it in two ways.

use reskel::factor::{FactorOptions, Factorization};
use reskel::kernel::Pointwise;
use reskel::nalgebra::{DMatrix, DVector, Point2};

/// Neither symmetric nor a Green's function: a softened attraction that leans to one side.
fn attraction(target: &Point2<f64>, source: &Point2<f64>) -> f64 {
    let offset = target - source;
    0.002 * (1.0 + 0.3 * offset.x.tanh()) / (0.01 + offset.norm_squared()).sqrt()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let count = 1500;
    let on_spiral = |t: f64| Point2::new(t * (12.0 * t).cos(), t * (12.0 * t).sin());
    let points: Vec<_> = (0..count).map(|i| on_spiral(i as f64 / count as f64)).collect();

    // No two points are more than 2 apart.
    let kernel = Pointwise::new(attraction, 2.0)?.shifted(1.0);
    let factorization = Factorization::new(kernel, points.clone(), &FactorOptions::new(1e-10))?;
    let b = DVector::from_fn(count, |i, _| (0.01 * i as f64).sin());
    let x = factorization.solve(b.clone())?;

    // The check to make of any new kernel. It is cheap at any size, and it shows proxies that are wrong.
    let residual = factorization.residual(&x, &b)?;
    // A dense solve is affordable only because this problem is small.
    let matrix =
        DMatrix::from_fn(count, count, |i, j| attraction(&points[i], &points[j]) + f64::from(i == j));
    let exact = matrix.lu().solve(&b).ok_or("the dense matrix is singular")?;
    let error = (x - &exact).norm() / exact.norm();

    println!("residual {residual:.1e}, error against a dense solve {error:.1e}");
    assert!(residual < 1e-9 && error < 1e-9);
    Ok(())
}
