//! Long channels of unit width, in which a small leak through the walls is a large error.
//!
//! A unit flow passes through each. Far from a bend it is Poiseuille's, or for a potential it is uniform.

use super::*;
use approx::assert_relative_eq;
use reskel::nalgebra::{Point2, Vector2};

/// The wall about `path`, which turns by right angles.
pub fn channel(path: &[[f64; 2]], width: f64) -> Curve {
    let heading = |leg: usize| (Point2::from(path[leg + 1]) - Point2::from(path[leg])).normalize();
    let side = |vertex: usize, sign: f64| {
        let [before, after] = [vertex.saturating_sub(1), vertex.min(path.len() - 2)].map(heading);
        let mitre = (before + after) / (1.0 + before.dot(&after));
        Point2::from(path[vertex]) + Vector2::new(mitre.y, -mitre.x) * 0.5 * width * sign
    };
    let vertices = 0..path.len();
    Curve::polygon(vertices.clone().map(|at| side(at, 1.0)).chain(vertices.rev().map(|at| side(at, -1.0))))
        .unwrap()
}

/// The middle of an end of a channel, and the flow out through it.
type Port = ([f64; 2], f64);

/// The middle of a straight stretch, and the flow along it.
type Stretch = ([f64; 2], [f64; 2]);

fn check(wall: Curve, ports: &[Port], stretches: &[Stretch], tolerance: f64) {
    let outflow = |profile: fn(f64) -> f64| {
        let ports = ports.to_vec();
        move |point: &Point2<f64>, normal: &Vector2<f64>| -> f64 {
            let through = |&(middle, flow): &Port| {
                let offset = point - Point2::from(middle);
                let is_on_port = offset.dot(normal).abs() < 1e-6 && offset.norm() < 0.5 + 1e-6;
                if is_on_port { flow * profile(offset.norm()) } else { 0.0 }
            };
            ports.iter().map(through).sum()
        }
    };
    let parabola = outflow(|across| 1.5 - 6.0 * across * across);
    let pumped = Condition::velocity(move |point, normal| normal * parabola(point, normal));
    let fluid = solve(&interior(STOKES, [Boundary::new("wall", wall.clone(), pumped)]), tolerance);
    let insulated = Boundary::new("wall", wall, Condition::flux(outflow(|_| 1.0)));
    let heat = solve(&interior(Equation::Laplace, [insulated]), tolerance);
    for &(middle, along) in stretches {
        let (middle, along) = (Point2::from(middle), Vector2::from(along));
        let [(velocity, before), (_, after)] =
            [-0.5, 0.5].map(|step| flow(&fluid, middle + along.normalize() * step));
        assert_relative_eq!(velocity, 1.5 * along, epsilon = 3.0 * tolerance);
        assert_relative_eq!(before - after, 12.0 * along.norm(), max_relative = 3.0 * tolerance);
        assert_relative_eq!(potential(&heat, middle).1, along, epsilon = 3.0 * tolerance);
    }
}

fn check_path(path: &[[f64; 2]], tolerance: f64) {
    let legs = path.windows(2).map(|ends| [ends[0], ends[1]].map(Vector2::from));
    let long = legs.filter(|[start, end]| (end - start).norm() >= 12.0);
    let stretches = Vec::from_iter(
        long.map(|[start, end]| (((start + end) / 2.0).into(), (end - start).normalize().into())),
    );
    assert!(!stretches.is_empty());
    check(channel(path, 1.0), &[(path[0], -1.0), (path[path.len() - 1], 1.0)], &stretches, tolerance);
}

#[test]
fn a_serpentine_meets_loose_and_tight_tolerances() {
    let pass =
        |row: i32| (if row % 2 == 0 { [0.0, 12.0] } else { [12.0, 0.0] }).map(|x| [x, 1.25 * f64::from(row)]);
    for tolerance in [1e-3, 1e-6] {
        check_path(&Vec::from_iter((0..4).flat_map(pass)), tolerance);
    }
}

#[test]
fn a_spiral_meets_the_tolerance() {
    let path = [[0, 0], [16, 0], [16, 16], [0, 16], [0, 2], [14, 2], [14, 14], [2, 14]];
    check_path(&path.map(|vertex| vertex.map(f64::from)), 1e-6);
}

#[test]
fn a_very_long_channel_meets_the_tolerance() {
    check_path(&[[0.0, 0.0], [1000.0, 0.0]], 1e-6);
}

#[test]
fn a_branch_takes_what_leaves_by_its_end() {
    let half = [[-20.0, 0.5], [-0.5, 0.5], [-0.5, 20.0], [0.5, 20.0]];
    let wall = Curve::polygon(half.into_iter().chain(half.iter().rev().map(|&[x, y]| [x, -y]))).unwrap();
    let ports = [([-20.0, 0.0], -1.0), ([0.0, 20.0], 0.75), ([0.0, -20.0], 0.25)];
    let stretches = [([-10.0, 0.0], [1.0, 0.0]), ([0.0, 10.0], [0.0, 0.75]), ([0.0, -10.0], [0.0, -0.25])];
    check(wall, &ports, &stretches, 1e-6);
}
