//! Bad input.

use super::*;
use reskel::nalgebra::{Complex, Point2};

#[track_caller]
fn refused_with(problem: Problem<2>, options: Options<2>, words: &str, boundaries: &[&str]) {
    let error = Solver::new(&problem, &options).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    assert_eq!(error.boundaries(), boundaries);
}

#[track_caller]
fn refused(problem: Problem<2>, words: &str, boundaries: &[&str]) {
    refused_with(problem, Options::default(), words, boundaries);
}

fn disc(condition: Condition<2>) -> Boundary<2> {
    Boundary::new("disc", circle(0.0, 0.0, 1.0), condition)
}

fn hole(x: f64, condition: Condition<2>) -> Boundary<2> {
    Boundary::new("hole", circle(x, 0.0, 0.2), condition)
}

#[test]
fn a_net_flux() {
    let pump = Condition::velocity(|_, normal| -normal);
    refused(interior(STOKES, [disc(moving([0.0; 2])), hole(0.0, pump)]), "net flux of -1.257e0", &["hole"]);
    let heat = |flux: f64| Condition::flux(move |_, _| flux);
    refused(
        interior(Equation::Laplace, [disc(heat(0.0)).nodes(64), hole(0.0, heat(1.0)).nodes(32)]),
        "net flux",
        &["hole"],
    );
    refused(interior(Equation::Laplace, [disc(heat(1.0)), hole(0.0, heat(-4.999))]), "net flux", &["disc"]);
    refused(exterior(Equation::Laplace, [disc(heat(1.0))]), "net flux", &["disc"]);
}

#[test]
fn but_not_one_that_is_quadrature_error() {
    // A narrow inlet and a wide outlet, whose edges fall anywhere between the nodes.
    let ports = Condition::flux(|point: &Point2<f64>, _| match point.y.atan2(point.x) {
        0.1..0.4 => 3.0,
        2.0..2.9 => -1.0,
        _ => 0.0,
    });
    for nodes in (50..400).step_by(37) {
        Solver::new(&interior(Equation::Laplace, [disc(ports.clone()).nodes(nodes)]), &Options::default())
            .unwrap();
    }
    solve(&interior(Equation::Laplace, [disc(ports)]), 1e-8);
}

#[test]
fn data_that_is_not_finite_or_of_the_wrong_kind() {
    let root = Condition::value(|point: &Point2<f64>, _| point.x.sqrt());
    refused(interior(Equation::Laplace, [disc(root.clone())]), "not finite", &["disc"]);
    refused(interior(Equation::Laplace, [disc(root).nodes(50)]), "not finite", &["disc"]);
    refused(interior(Equation::Laplace, [disc(held(f64::INFINITY))]), "not finite", &["disc"]);
    refused(interior(STOKES, [disc(held(1.0))]), "needs a velocity", &["disc"]);

    let solver = Solver::new(&interior(Equation::Laplace, [disc(held(1.0))]), &Options::default()).unwrap();
    assert!(solver.solve_many(&[vec![]]).unwrap_err().to_string().contains("0 conditions for 1"));
    assert_eq!(solver.solve_many(&[vec![moving([0.0; 2])]]).unwrap_err().boundaries(), ["disc"]);
    assert!(solver.resistance().unwrap_err().to_string().contains("Stokes"));
    assert_eq!(
        solver.solution().fields(&[[f64::NAN, 0.0].into(), [f64::INFINITY, 0.0].into()]),
        [None, None]
    );
}

#[test]
fn shapes_that_bound_no_domain() {
    let laplace = |boundaries: Vec<_>| interior(Equation::Laplace, boundaries);
    refused(laplace(vec![]), "no boundary", &[]);
    refused(laplace(vec![disc(held(0.0)), hole(0.9, held(1.0))]), "cross", &["disc", "hole"]);
    refused(laplace(vec![disc(held(0.0)), hole(3.0, held(1.0))]), "outside", &["hole", "disc"]);
    refused(laplace(vec![disc(held(0.0)), hole(0.5, held(1.0)), hole(-0.5, held(1.0))]), "twice", &["hole"]);
    let scaled =
        |factor| laplace(vec![Boundary::new("disc", circle(0.0, 0.0, 1.0).scaled(factor), held(0.0))]);
    refused(scaled(0.0), "disc", &["disc"]);
    refused(scaled(f64::NAN), "disc", &["disc"]);
    assert!(Solver::new(&scaled(1e200), &Options::default()).unwrap_err().is_bad_input());
}

#[test]
fn problems_without_a_method_and_numbers_out_of_range() {
    refused(exterior(STOKES, [disc(moving([1.0, 0.0]))]), "Stokes' paradox", &[]);
    refused(interior(Equation::Stokes { viscosity: 0.0 }, [disc(moving([1.0, 0.0]))]), "viscosity", &[]);
    let wave = || [disc(Condition::wave(|_, _| Complex::I))];
    refused(interior(Equation::Helmholtz { wavenumber: 1.0 }, wave()), "exterior", &[]);
    refused(exterior(Equation::Helmholtz { wavenumber: f64::NAN }, wave()), "wavenumber", &[]);
    refused(exterior(Equation::Helmholtz { wavenumber: 1e6 }, wave()), "wavelengths", &[]);
    let problem = || interior(Equation::Laplace, [disc(held(1.0))]);
    refused_with(problem(), Options::default().tolerance(0.0), "tolerance", &[]);
    refused_with(problem(), Options::default().compression(f64::NAN), "compression", &[]);
}

#[test]
fn too_few_nodes_or_too_many() {
    let counted = |nodes| interior(Equation::Laplace, [disc(held(1.0)).nodes(nodes)]);
    refused(counted(0), "at least 3 nodes", &["disc"]);
    refused(counted(usize::MAX), "limit", &[]);
    refused_with(counted(10_000_000), Options::default().max_memory(1 << 30), "memory", &[]);
}
