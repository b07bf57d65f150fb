//! Writes the meshes in `meshes/`: a sphere, a torus and a pebble, each of about unit radius and centred.
//!
//! ```sh
//! cargo run --example generate_meshes [FOLDER]
//! ```

use reskel::geometry::{Mesh, Surface};
use reskel::nalgebra::{Point3, Vector3};
use std::collections::HashMap;
use std::error::Error;
use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::PathBuf;

type Triangles = Vec<[Point3<f64>; 3]>;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).unwrap_or_else(|| "meshes".into()));
    std::fs::create_dir_all(&folder)?;
    let ball = Surface::sphere([0.0; 3], 1.0)?;
    let pebble = ball.triangles(2000).into_iter().map(|corners| corners.map(dent)).collect();
    for (name, about, triangles) in [
        ("sphere", "The unit sphere", ball.triangles(1280)),
        ("torus", "A torus about the z axis, with radii 0.7 and 0.3", torus(0.7, 0.3)),
        ("pebble", "A smooth, irregular body with hollows", pebble),
    ] {
        let path = folder.join(name).with_extension("obj");
        std::fs::write(&path, obj(about, &triangles)?)?;
        println!("{}: {} triangles", path.display(), triangles.len());
    }
    Ok(())
}

/// Rings of vertices, each turned half a step from the last and spaced so that the triangles are alike in shape.
fn torus(major: f64, minor: f64) -> Triangles {
    const AROUND: usize = 48;
    const RINGS: usize = 26;
    let vertex = |(ring, half_steps): (usize, usize)| {
        // The conformal angle: its steps shorten towards the hole, as the rings do.
        let (sin, cos) = (TAU * (ring % RINGS) as f64 / RINGS as f64 / 2.0).sin_cos();
        let tube = 2.0 * ((major + minor).sqrt() * sin).atan2((major - minor).sqrt() * cos);
        let angle = TAU * (half_steps % (2 * AROUND)) as f64 / (2 * AROUND) as f64;
        let radius = major + minor * tube.cos();
        Point3::new(radius * angle.cos(), radius * angle.sin(), minor * tube.sin())
    };
    let cells = (0..RINGS).flat_map(|ring| (0..AROUND).map(move |step| (ring, 2 * step + ring % 2)));
    let pairs = cells
        .map(|(i, j)| [[(i, j), (i, j + 2), (i + 1, j + 1)], [(i, j + 2), (i + 1, j + 3), (i + 1, j + 1)]]);
    pairs.flatten().map(|corners| corners.map(vertex)).collect()
}

/// Moves a point of the unit sphere along its radius, by a few smooth bumps and hollows.
fn dent(point: Point3<f64>) -> Point3<f64> {
    const BUMPS: [([f64; 3], f64); 6] = [
        ([1.0, 0.2, 0.1], 0.30),
        ([-0.8, 0.6, -0.2], 0.25),
        ([-0.4, -0.9, 0.3], 0.18),
        ([0.1, 0.1, 1.0], -0.38),
        ([0.3, 1.0, -0.1], -0.28),
        ([0.3, -0.5, -0.9], -0.25),
    ];
    let bump = |&(towards, height): &([f64; 3], f64)| {
        height * (5.0 * (Vector3::from(towards).normalize().dot(&point.coords) - 1.0)).exp()
    };
    point * 0.8 * BUMPS.iter().map(bump).sum::<f64>().exp()
}

/// The OBJ text of the triangles, with their common corners shared and their centroid at the origin.
fn obj(about: &str, triangles: &Triangles) -> Result<String, Box<dyn Error>> {
    let (mut vertices, mut known) = (Vec::new(), HashMap::new());
    let mut index = |corner: Point3<f64>| {
        *known.entry(corner.coords.map(f64::to_bits)).or_insert_with(|| {
            vertices.push(corner);
            vertices.len() - 1
        })
    };
    let faces: Vec<_> = triangles.iter().map(|corners| corners.map(&mut index)).collect();
    let centroid = Surface::from(Mesh::new(vertices.iter().copied(), faces.iter().copied())?).centroid();

    let mut text = format!("# {about}. Written by examples/generate_meshes.rs.\n");
    for vertex in vertices {
        // Adding zero turns -0 into 0.
        let rounded = (vertex - centroid).map(|x| (x * 1e8).round() / 1e8 + 0.0);
        writeln!(text, "v {} {} {}", rounded.x, rounded.y, rounded.z)?;
    }
    for [a, b, c] in faces {
        writeln!(text, "f {} {} {}", a + 1, b + 1, c + 1)?;
    }
    Ok(text)
}
