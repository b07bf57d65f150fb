//! Ryan and Damle's scheme in space, on the public kernels: a ball that is held in a sphere whose wall slides past.
//!
//! Each triangle has one node, at its centroid. The double layer is completed by a force and a torque in the ball, and by
//! the normal on the wall. Then the ball moves. An argument gives the wall's number of triangles.

use reskel::factor::{Edit, FactorOptions, Factorization};
use reskel::geometry::Surface;
use reskel::nalgebra::{DVector, Matrix3, Point3, Vector3};
use reskel::potential::{Layer, Node, Potential};
use reskel::{Equation, Field, Parallelism};
use std::error::Error;

type Stokes = Potential<f64, 3>;
type Nodes = Vec<Node<f64, 3>>;
type Factors = Factorization<f64, 3, Stokes>;

const WALL: u32 = 0;
const BALL: u32 = 1;
const RADIUS: f64 = 0.1;

/// The nodes of a sphere of about `count` triangles, with normals out of the fluid, and then its border.
fn sphere(stokes: &Stokes, body: u32, center: Point3<f64>, count: usize) -> Result<Nodes, Box<dyn Error>> {
    let (radius, outward) = if body == WALL { (1.0, 1.0) } else { (RADIUS, -1.0) };
    let point = |[a, b, c]: [Point3<f64>; 3]| {
        let normal = (b - a).cross(&(c - a));
        (a + ((b - a) + (c - a)) / 3.0, outward * normal, normal.norm() / 2.0)
    };
    let triangles = Surface::sphere(center, radius)?.triangles(count);
    let nodes = stokes.nodes(body, triangles.into_iter().map(point))?;
    let mut nodes = timed("diagonal", || with_diagonal(stokes, nodes, -0.5 * outward))?;
    let border =
        if body == WALL { Vec::from_iter(stokes.balance(&nodes)) } else { stokes.poles(&nodes, center) };
    nodes.extend(border);
    Ok(nodes)
}

/// Gives `nodes` the singular entries with which the layer of a constant is `principal_value` times it.
fn with_diagonal(stokes: &Stokes, nodes: Nodes, principal_value: f64) -> Result<Nodes, Box<dyn Error>> {
    let points = Vec::from_iter(nodes.iter().step_by(3).map(Node::position));
    let mut blocks = vec![Matrix3::from_diagonal_element(principal_value); points.len()];
    for axis in 0..3 {
        let constant = nodes.iter().map(|node| f64::from(node.component() == axis) * node.root_weight());
        let constant = DVector::from_iterator(nodes.len(), constant);
        let sums = stokes.fields(&nodes, &constant, &points, 1e-5, Parallelism::default())?;
        for (block, sum) in blocks.iter_mut().zip(&sums) {
            block.set_column(axis, &(block.column(axis) - velocity(sum)));
        }
    }
    let rows = blocks.iter().flat_map(|block| block.row_iter().map(|row| row.transpose()));
    Ok(nodes.into_iter().zip(rows).map(|(node, row)| node.with_own_entries(row.as_slice())).collect())
}

fn velocity(field: &Field<3>) -> Vector3<f64> {
    if let Field::Flow { velocity, .. } = field { *velocity } else { Vector3::zeros() }
}

/// The unknowns for a wall that moves along z at unit speed, and the drag on the ball.
fn solve(factors: &Factors) -> Result<(DVector<f64>, f64), Box<dyn Error>> {
    let data = factors
        .nodes()
        .map(|node| f64::from(node.body() == WALL && node.component() == 2) * node.root_weight());
    let data = DVector::from(Vec::from_iter(data));
    let unknowns = timed("solve", || factors.solve(data.clone()))?;
    let residual = factors.residual(&unknowns, &data)?;
    println!("residual {residual:.1e}");
    assert!(residual < 2e-2);
    // The ball exerts the force of its pole, and a double layer has none.
    let poles = factors.nodes().zip(&unknowns).filter(|(node, _)| node.component() == 2);
    let drag = -poles.map(|(node, unknown)| node.moment() * unknown).sum::<f64>();
    Ok((unknowns, drag))
}

fn timed<R>(task: &str, work: impl FnOnce() -> R) -> R {
    let start = std::time::Instant::now();
    let result = work();
    println!("{task}: {:.3} s", start.elapsed().as_secs_f64());
    result
}

fn main() -> Result<(), Box<dyn Error>> {
    let count = std::env::args().nth(1).map_or(Ok(1280), |count| count.parse())?;
    let stokes = Stokes::new(Equation::Stokes { viscosity: 1.0 }, Layer::double(1.0).jump(-0.5))?;
    let wall = sphere(&stokes, WALL, Point3::origin(), count)?;
    let ball = |height: f64| sphere(&stokes, BALL, Point3::new(0.0, 0.0, height), 500);
    let (nodes, options) = ([wall.clone(), ball(0.0)?].concat(), FactorOptions::new(1e-3));
    println!("{} unknowns", nodes.len());
    let mut factors = timed("factor", || Factors::new(stokes, nodes.clone(), &options))?;

    // Haberman and Sayre's drag for concentric spheres. The centroid rule is of the first order.
    let (_, drag) = solve(&factors)?;
    let slowing = 1.0 - 2.25 * RADIUS + 2.5 * RADIUS.powi(3) - 2.25 * RADIUS.powi(5) + RADIUS.powi(6);
    let exact = 6.0 * std::f64::consts::PI * RADIUS * (1.0 - RADIUS.powi(5)) / slowing;
    println!("drag {drag:.4}, exactly {exact:.4}");
    assert!((drag / exact - 1.0).abs() < 2e-2);

    let moved = Edit::new().splice(wall.len()..nodes.len(), ball(-0.2)?);
    timed("update", || factors.update(moved))?;
    let ((unknowns, nearer), statistics) = (solve(&factors)?, factors.statistics());
    println!("drag {nearer:.4}, after {} of {} boxes", statistics.recomputed_boxes, statistics.boxes);
    assert!(nearer > drag);

    // As much fluid crosses the plane z = 0.3 as the wall brings.
    let rings = (0..40).map(|ring| 0.85 * ((f64::from(ring) + 0.5) / 40.0).sqrt());
    let points = Vec::from_iter(rings.map(|radius| Point3::new(radius, 0.0, 0.3)));
    let fields = stokes.fields(factors.nodes(), &unknowns, &points, 1e-6, Parallelism::default())?;
    let mean = fields.iter().map(|field| velocity(field).z).sum::<f64>() / 40.0;
    println!("mean speed {mean:.4}");
    assert!((mean - 1.0).abs() < 2e-2);
    Ok(())
}
