//! The Stokes problems that the benchmarks time.

use reskel::geometry::{Curve, Surface};
use reskel::{Boundary, Condition, Equation, Problem};
use std::f64::consts::PI;

const FLUID: Equation = Equation::Stokes { viscosity: 1.0 };

/// A problem with about this many nodes, in which one hole has moved by a fraction of its size.
pub type Family<const D: usize> = fn(nodes: usize, moved: f64) -> Problem<D>;

fn still<const D: usize>() -> Condition<D> {
    Condition::velocity(|_, _| [0.0; D])
}

/// The paper's second experiment: flow past eight posts in a channel, which has three quarters of the nodes.
pub fn channel(nodes: usize, moved: f64) -> Problem<2> {
    let side = |y: f64| (0..=12).map(move |knot| [y.signum() * (1.5 - 0.25 * f64::from(knot)), y]);
    let knots = side(-0.25).chain([[1.5, 0.0]]).chain(side(0.25)).chain([[-1.5, 0.0]]);
    let pumped = Condition::velocity(|point: &reskel::nalgebra::Point2<f64>, _| {
        let is_opening = point.x.abs() > 1.4 && point.y.abs() < 0.2;
        [if is_opening { (2.5 * PI * point.y).cos().powi(2) } else { 0.0 }, 0.0]
    });
    let wall = Boundary::new("wall", Curve::spline(knots).unwrap(), pumped).nodes(nodes * 3 / 4);
    (0..8).fold(Problem::interior(FLUID).boundary(wall), |problem, post| {
        let center = [f64::from(post) / 3.0 - 1.2, if post == 3 { 0.1 * moved } else { 0.0 }];
        let circle = Curve::circle(center, 0.05).unwrap();
        problem.boundary(Boundary::new(format!("post{post}"), circle, still()).nodes(nodes / 32))
    })
}

/// A square array of pillars with 64 nodes each, in a sliding circle. The one that moves is half-way out.
pub fn pillars(nodes: usize, moved: f64) -> Problem<2> {
    let rows = (nodes / 64).isqrt();
    let sliding = Condition::velocity(|_, _| [1.0, 0.0]);
    let wall = Boundary::new("wall", Curve::circle([0.0, 0.0], 0.8).unwrap(), sliding).nodes(64 * rows);
    (0..rows * rows).fold(Problem::interior(FLUID).boundary(wall), |problem, pillar| {
        let shift = if pillar == rows / 4 * (rows + 1) { 0.1 * moved } else { 0.0 };
        let place = |index: usize, shift: f64| (index as f64 + 0.5 + shift) / rows as f64 - 0.5;
        let circle =
            Curve::circle([place(pillar / rows, shift), place(pillar % rows, 0.0)], 0.25 / rows as f64);
        problem.boundary(Boundary::new(format!("pillar{pillar}"), circle.unwrap(), still()).nodes(64))
    })
}

/// After the paper's 3D experiment: a large body and a small ball in a sliding sphere.
pub fn bodies(nodes: usize, moved: f64) -> Problem<3> {
    let sphere = |center: [f64; 3], radius: f64| Surface::sphere(center, radius).unwrap();
    let body = sphere([0.0; 3], 0.3).stretched([0.6, 1.0, 1.2]).rotated([0.5, 0.0, 0.0]);
    let sliding = Condition::velocity(|_, _| [0.0, 0.0, 1.0]);
    Problem::interior(FLUID)
        .boundary(Boundary::new("wall", sphere([0.0; 3], 1.0), sliding).nodes(nodes * 70 / 100))
        .boundary(Boundary::new("body", body, still()).nodes(nodes * 27 / 100))
        .boundary(
            Boundary::new("ball", sphere([0.6, 0.0, 0.1 - 0.2 * moved], 0.1), still()).nodes(nodes * 3 / 100),
        )
}
