//! Loose, single-precision and stale factorizations as preconditioners for GMRES.

use reskel::factor::{FactorError, FactorOptions, Factorization, gmres};
use reskel::kernel::Pointwise;
use reskel::nalgebra::{DVector, Point2};

const COUNT: usize = 4000;

/// A softened single layer. With little added to its diagonal, it is too ill-conditioned for plain GMRES.
fn entry(target: &Point2<f64>, source: &Point2<f64>) -> f64 {
    -(1e-6 + (target - source).norm_squared() / 16.0).ln() / COUNT as f64
}

/// Points on a flower whose petals have this `depth`.
fn flower(depth: f64) -> Vec<Point2<f64>> {
    let point = |t: f64| Point2::new(t.cos(), t.sin()) * (1.0 + depth * (5.0 * t).cos());
    (0..COUNT).map(|i| point(std::f64::consts::TAU * i as f64 / COUNT as f64)).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (points, shift) = (flower(0.3), 1e-3);
    let double = Pointwise::new(entry, 3.0)?.shifted(shift).symmetric();
    let single = Pointwise::new(|x, y| entry(x, y) as f32, 3.0)?.shifted(shift as f32).symmetric();

    // The fast product, which is made once.
    let accurate = Factorization::new(double.clone(), points.clone(), &FactorOptions::new(1e-12))?;
    let loose = Factorization::new(double.clone(), points.clone(), &FactorOptions::new(1e-2))?;
    let in_f32 = Factorization::new(single, points.clone(), &FactorOptions::new(1e-2))?;
    let stale = Factorization::new(double, flower(0.29), &FactorOptions::new(1e-2))?;

    type Preconditioner<'a> = &'a dyn Fn(DVector<f64>) -> Result<DVector<f64>, FactorError>;
    let preconditioners: [(&str, Preconditioner); 3] = [
        ("loose", &|r| loose.solve(r)),
        ("single precision", &|r| Ok(in_f32.solve(r.map(|x| x as f32))?.map(f64::from))),
        ("another geometry", &|r| stale.solve(r)),
    ];
    let b = DVector::from_fn(COUNT, |i, _| points[i].x.abs());
    for (name, preconditioner) in preconditioners {
        let found = gmres(|x| accurate.apply(x), preconditioner, &b, 1e-11, 20)?;

        // The residual again, from every entry of the matrix.
        let x = &found.solution;
        let row = |i: usize| {
            points.iter().zip(x).map(|(y, x)| entry(&points[i], y) * x).sum::<f64>() + shift * x[i]
        };
        let residual = (DVector::from_fn(COUNT, |i, _| row(i)) - &b).norm() / b.norm();
        println!("{name}: residual {residual:.1e} after {} iterations", found.iterations);
        assert!(residual < 1e-10);
    }
    Ok(())
}
