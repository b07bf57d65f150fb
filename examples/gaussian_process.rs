//! The likelihood of a Gaussian process, kept current as observations arrive.

use reskel::factor::{Edit, FactorError, FactorOptions, Factorization};
use reskel::kernel::{Correlation, Covariance};
use reskel::nalgebra::{DVector, Point1};
use std::f64::consts::TAU;

const LENGTH_SCALE: f64 = 3.0;
const NOISE: f64 = 0.04;

/// A time and a value. The times are irregular, and some repeat.
fn observation(index: usize) -> (f64, f64) {
    let time = (0.01 * index as f64 + (index as f64).sin().max(0.0)).max(1.0);
    (time, (0.5 * time).sin() + 0.2 * (7.0 * index as f64).cos())
}

fn log_likelihood(
    process: &Factorization<f64, 1, Covariance>,
    data: &[(f64, f64)],
) -> Result<f64, FactorError> {
    let values = DVector::from_iterator(data.len(), data.iter().map(|&(_, value)| value));
    let misfit = values.dot(&process.solve(values.clone())?);
    Ok(-0.5 * (misfit + process.log_determinant().ln_magnitude + data.len() as f64 * TAU.ln()))
}

/// The same by a Kalman filter, which is exact because this process is Markovian.
fn filtered_log_likelihood(data: &[(f64, f64)]) -> f64 {
    let mut data = data.to_vec();
    data.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut mean, mut variance, mut last_time, mut total) = (0.0, 1.0, 0.0, 0.0);
    for (time, value) in data {
        let memory = ((last_time - time) / LENGTH_SCALE).exp();
        (mean, variance) = (memory * mean, 1.0 - memory * memory * (1.0 - variance));
        let (surprise, spread) = (value - mean, variance + NOISE);
        total -= 0.5 * (surprise * surprise / spread + (TAU * spread).ln());
        (mean, variance, last_time) = (mean + surprise * variance / spread, variance * NOISE / spread, time);
    }
    total
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let times = |data: &[(f64, f64)]| data.iter().map(|&(time, _)| Point1::new(time)).collect::<Vec<_>>();
    let covariance = Covariance::new(Correlation::Matern12, LENGTH_SCALE)?.nugget(NOISE)?;
    let mut data: Vec<_> = (0..100_000).map(observation).collect();
    let mut process = Factorization::new(covariance, times(&data), &FactorOptions::new(1e-10))?;

    for _ in 0..3 {
        let arrivals: Vec<_> = (data.len()..data.len() + 5).map(observation).collect();
        process.update(Edit::new().insert(times(&arrivals)))?;
        data.extend(arrivals);

        let (found, statistics) = (log_likelihood(&process, &data)?, process.statistics());
        println!(
            "{} observations: log likelihood {found:.6}, {} of {} boxes",
            data.len(),
            statistics.recomputed_boxes,
            statistics.boxes
        );
        assert!((found - filtered_log_likelihood(&data)).abs() < 1e-5);
    }
    Ok(())
}
