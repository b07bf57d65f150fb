//! A plane wave scattered by a sound-soft disc, at a wavenumber where the disc's interior resonates.

use reskel::geometry::Curve;
use reskel::nalgebra::Complex;
use reskel::{Boundary, Condition, Equation, Field, Options, Problem, Solver};
use std::f64::consts::PI;

/// The third zero of the Bessel function J_0, at which a single layer alone would be singular.
const WAVENUMBER: f64 = 8.653_727_912_911_013;

/// The Hankel function H_n(x) = J_n(x) + i Y_n(x), by Simpson's rule on Schläfli's integrals.
fn hankel(order: i32, x: f64) -> Complex<f64> {
    let simpson = |end: f64, f: &dyn Fn(f64) -> Complex<f64>| {
        let weight = |i: i32| if i == 0 || i == 20_000 { 1.0 } else { f64::from(2 + 2 * (i % 2)) };
        (0..=20_000).map(|i| f(end * f64::from(i) / 2e4) * weight(i)).sum::<Complex<f64>>() * end / 6e4
    };
    let (n, sign) = (f64::from(order), f64::from((-1i32).pow(order.unsigned_abs())));
    let tail = |t: f64| ((n * t).exp() + sign * (-n * t).exp()) * (-x * t.sinh()).exp();
    (simpson(PI, &|t| Complex::cis(x * t.sin() - n * t)) - simpson(4.0, &|t| Complex::new(0.0, tail(t)))) / PI
}

/// The scattered wave as a series of cylindrical harmonics.
fn series(radius: f64, angle: f64) -> Complex<f64> {
    let term = |n: i32| {
        let on_disc = hankel(n, WAVENUMBER);
        let harmonic = if n == 0 { 1.0 } else { 2.0 * (f64::from(n) * angle).cos() };
        -Complex::<f64>::i().powi(n) * on_disc.re / on_disc * hankel(n, WAVENUMBER * radius) * harmonic
    };
    (0..30).map(term).sum()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The total wave vanishes on the disc, so the scattered wave is minus the incident one there.
    let cancelling = Condition::wave(|point, _| -Complex::cis(WAVENUMBER * point[0]));
    let disc = Boundary::new("disc", Curve::circle([0.0, 0.0], 1.0)?, cancelling);
    let problem = Problem::exterior(Equation::Helmholtz { wavenumber: WAVENUMBER }).boundary(disc);
    let solver = Solver::new(&problem, &Options::default().tolerance(1e-9))?;

    for (radius, angle) in [(1.001, 2.0), (2.0, 0.0), (5.0, PI)] {
        let field = solver.solution().field([radius * f64::cos(angle), radius * f64::sin(angle)]);
        let Some(Field::Wave { value, .. }) = field else { return Err("the point is in the disc".into()) };
        let error = (value - series(radius, angle)).norm();
        println!("radius {radius}, angle {angle:.2}: {value:.8}, which is {error:.0e} from the series");
        assert!(error < 1e-8);
    }
    Ok(())
}
