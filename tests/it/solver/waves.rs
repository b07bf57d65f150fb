//! Sound-soft scattering of a plane wave by a disc, against its series.

use super::*;
use reskel::nalgebra::{Complex, Point2};
use std::f64::consts::TAU;

fn hankel(order: i32, x: f64) -> Complex<f64> {
    Complex::new(libm::jn(order, x), libm::yn(order, x))
}

fn cis(angle: f64) -> Complex<f64> {
    Complex::new(angle.cos(), angle.sin())
}

/// What the unit disc scatters of `exp(i k x)`.
fn series(wavenumber: f64, point: &Point2<f64>) -> Complex<f64> {
    let term = |order: i32| {
        let radial = hankel(order, wavenumber * point.coords.norm()) / hankel(order, wavenumber)
            * libm::jn(order, wavenumber);
        let angular = (f64::from(order) * point.y.atan2(point.x)).cos() * if order == 0 { 1.0 } else { 2.0 };
        -cis(f64::from(order) * TAU / 4.0) * radial * angular
    };
    (0..(1.3 * wavenumber) as i32 + 20).map(term).sum()
}

#[test]
fn a_disc_scatters_as_its_series_says() {
    // The second and third are interior resonances: zeros of J₀ and of J₁'.
    for (wavenumber, nodes) in
        [(1e-3, None), (2.404825557695773, None), (1.841183781340659, Some(160)), (25.0, None)]
    {
        let disc = Boundary::new(
            "disc",
            circle(0.0, 0.0, 1.0),
            Condition::wave(move |point: &Point2<f64>, _| -cis(wavenumber * point.x)),
        );
        let disc = nodes.iter().fold(disc, |disc, &nodes| disc.nodes(nodes));
        let solution = solve(&exterior(Equation::Helmholtz { wavenumber }, [disc]), 1e-8);
        for point in [
            Point2::new(0.6, 0.8),
            Point2::new(-1.0 - 1e-7, 0.0),
            Point2::new(0.0, 1.02),
            Point2::new(3.0, -4.0),
        ] {
            let Some(Field::<2>::Wave { value, gradient, .. }) = solution.field(point) else {
                panic!("no wave at {point}")
            };
            assert!((value - series(wavenumber, &point)).norm_sqr() < 1e-15, "{wavenumber} {point}: {value}");
            let step = reskel::nalgebra::Vector2::new(-point.y, point.x) * 1e-5;
            let change: Complex<f64> =
                0.5 * (series(wavenumber, &(point + step)) - series(wavenumber, &(point - step)));
            assert!(
                (gradient.x * step.x + gradient.y * step.y - change).norm_sqr() < 1e-20,
                "{wavenumber} {point}"
            );
        }
        let expected =
            -hankel(1, wavenumber) / hankel(0, wavenumber) * (TAU * wavenumber * libm::j0(wavenumber));
        let Some(Load::WaveFlux(flux)) = solution.load("disc") else { panic!("no flux") };
        assert!((flux - expected).norm_sqr() < 1e-10, "{wavenumber}: {flux} is not {expected}");
    }
}

#[test]
fn a_source_inside_a_polygon_radiates_through_it() {
    let source = |point: &Point2<f64>| hankel(0, 6.0 * (point - Point2::new(0.3, 0.3)).norm());
    let boundaries = [Curve::polygon([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]).unwrap(), circle(0.8, 0.8, 0.4)];
    let named = boundaries.into_iter().zip(["triangle", "disc"]);
    let boundaries =
        named.map(|(shape, name)| Boundary::new(name, shape, Condition::wave(move |point, _| source(point))));
    let problem = exterior(Equation::Helmholtz { wavenumber: 6.0 }, boundaries);
    let solver =
        Solver::new(&problem, &Options::default().tolerance(1e-7).precision(reskel::Precision::Single))
            .unwrap();
    for point in [Point2::new(0.51, 0.51), Point2::new(-2.0, 1.0)] {
        let Some(Field::Wave { value, .. }) = solver.solution().field(point) else {
            panic!("no wave at {point}")
        };
        assert!((value - source(&point)).norm_sqr() < 1e-13, "{point}: {value}");
    }
}
