//! Meshes that have been through single precision.

use super::meshes::faces;
use crate::geometry::Soup;

/// The prism, with these `ends` along z.
fn corners(ends: [f64; 2]) -> Vec<[f64; 3]> {
    super::meshes::vertices().into_iter().map(|[x, y, z]| [x, y, ends[z as usize]]).collect()
}

/// The heights of the vertices of a PLY file that has them as text, of this `kind`.
fn heights(kind: &str, printed: impl Fn(usize) -> String) -> Vec<f64> {
    let mut file = format!(
        "ply\nformat ascii 1.0\nelement vertex 12\nproperty {kind} x\nproperty {kind} y\nproperty {kind} z\n\
         element face 8\nproperty list uchar int vertex_indices\nend_header\n"
    );
    for (vertex, [x, y, _]) in corners([0.0; 2]).into_iter().enumerate() {
        file += &format!("{x} {y} {}\n", printed(vertex));
    }
    for face in faces() {
        file += &format!(
            "{}{}\n",
            face.len(),
            face.iter().map(|vertex| format!(" {vertex}")).collect::<String>()
        );
    }
    Soup::from_bytes(file.as_bytes()).unwrap().vertices.iter().map(|vertex| vertex.z).collect()
}

fn both(ends: [f64; 2]) -> Vec<f64> {
    corners(ends).into_iter().map(|corner| corner[2]).collect()
}

#[test]
fn decimals_come_back_however_they_were_printed() {
    for ends in [[0.1, 0.8], [-1234.567, 123.456], [-2.54e-5, 1000.1], [500_000.1, 500_001.3]] {
        let single = |vertex: usize| f64::from(ends[vertex / 6] as f32);
        for kind in ["float", "double"] {
            assert_eq!(heights(kind, |vertex| format!("{}", single(vertex))), both(ends));
            assert_eq!(heights(kind, |vertex| format!("{:.8e}", single(vertex))), both(ends));
        }
        let arrays = corners(ends).into_iter().map(|corner| corner.map(|x| f64::from(x as f32)));
        let soup = Soup::new(arrays, []).unwrap();
        assert!(soup.vertices.iter().map(|vertex| vertex.z).eq(both(ends)));
    }
    assert_eq!(heights("float", |vertex| ["0", "0.80000001"][vertex / 6].into()), both([0.0, 0.8]));
}

#[test]
fn the_noise_of_a_turn_is_taken_off_a_side() {
    let cosine = std::f32::consts::FRAC_PI_2.cos();
    let corners = corners([0.0, 0.8]);
    let turned = |vertex: usize| f64::from(corners[vertex][2] as f32 + cosine * corners[vertex][1] as f32);
    assert!((0..12).filter(|&vertex| turned(vertex) as f32 != corners[vertex][2] as f32).count() > 6);
    assert_eq!(heights("float", |vertex| turned(vertex).to_string()), both([0.0, 0.8]));
}

#[test]
fn what_was_meant_keeps_its_bits() {
    let on_a_binary_grid = [0.0, 9.0 + 1.0 / 1024.0];
    for ends in [on_a_binary_grid, [0.1, 0.800_000_000_001], [0.0, 0.800_000_01], [1e-7, 1.0 / 3.0]] {
        assert_eq!(heights("double", |vertex| ends[vertex / 6].to_string()), both(ends));
    }
    assert_eq!(heights("float", |vertex| ["1e-7", "0.8"][vertex / 6].into()), both([1e-7, 0.8]));
}
