//! Gmsh's elements of the third order and above.

use super::formats::gmsh;
use super::meshes::{assert_refused, is_accepted};
use super::mutate;
use crate::geometry::read::cells::Kind;
use crate::geometry::{Mesh, Soup, Surface};
use approx::assert_relative_eq;

/// A type's number, its order and its nodes, each as the steps of its three coordinates.
type Reference = (usize, u8, &'static str);

const TETRAHEDRON: Reference = (
    30,
    4,
    "000 400 040 004 100 200 300 310 220 130 030 020 010 003 002 001 013 022 031 103 202 301 \
     110 120 210 101 201 102 011 012 021 112 211 121 111",
);
const HEXAHEDRON: Reference = (
    92,
    3,
    "000 300 330 030 003 303 333 033 100 200 010 020 001 002 310 320 301 302 230 130 331 332 031 032 103 203 013 023 313 323 \
     233 133 110 120 220 210 101 201 202 102 011 012 022 021 311 321 322 312 231 131 132 232 113 213 223 123 \
     111 211 221 121 112 212 222 122",
);
const PRISM: Reference = (
    90,
    3,
    "000 300 030 003 303 033 100 200 010 020 001 002 210 120 301 302 031 032 103 203 013 023 213 123 110 113 \
     101 201 202 102 011 012 022 021 211 121 122 212 111 112",
);
/// Its apex is above its first corner.
const PYRAMID: Reference = (
    118,
    3,
    "000 300 330 030 003 100 200 010 020 001 002 310 320 201 102 230 130 221 112 021 012 101 011 211 121 110 120 220 210 111",
);

/// Files of one element, whose first `count` nodes are those of `reference` under `map`.
fn files(reference: Reference, count: usize, map: impl Fn([f64; 3]) -> [f64; 3]) -> [Vec<u8>; 4] {
    let (kind, order, steps) = reference;
    let node =
        |steps: &str| map([0, 1, 2].map(|axis| f64::from(steps.as_bytes()[axis] - b'0') / f64::from(order)));
    let nodes = Vec::from_iter(steps.split_whitespace().take(count).map(node));
    gmsh(&nodes, &[(3, kind, 1, (0..nodes.len()).collect())])
}

fn volume(file: &[u8]) -> f64 {
    Surface::from(Mesh::from_bytes(file).unwrap()).enclosed()
}

/// The map takes `dV` to `(1 + x y / 2) dV`, which no element of the second order does.
#[test]
fn a_cubic_map_is_held_exactly() {
    let map = |[x, y, z]: [f64; 3]| [x, y, z * (1.0 + x * y / 2.0) + 0.2 * x * x * x];
    for (reference, plain, moment) in
        [(TETRAHEDRON, 6.0, 120.0), (HEXAHEDRON, 1.0, 4.0), (PRISM, 2.0, 24.0), (PYRAMID, 3.0, 20.0)]
    {
        for file in files(reference, usize::MAX, map) {
            assert_relative_eq!(volume(&file), 1.0 / plain + 0.5 / moment, max_relative = 1e-13);
        }
        let straight = Mesh::from_bytes(&files(reference, usize::MAX, |point| point)[0]).unwrap();
        assert!(!straight.is_curved() && (straight.volume() * plain - 1.0).abs() < 1e-14);
    }
}

/// The map takes `dV` to `(1 + x / 2) dV`.
#[test]
fn an_incomplete_element_holds_a_quadratic_map() {
    let map = |[x, y, z]: [f64; 3]| [x, y + 0.3 * x * x, z * (1.0 + x / 2.0)];
    for ((_, order, steps), kind, count, plain, moment) in [
        (TETRAHEDRON, 32, 22, 6.0, 24.0),
        (HEXAHEDRON, 99, 32, 1.0, 2.0),
        (PRISM, 111, 24, 2.0, 6.0),
        (PYRAMID, 125, 21, 3.0, 8.0),
    ] {
        let file = &files((kind, order, steps), count, map)[3];
        assert_relative_eq!(volume(file), 1.0 / plain + 0.5 / moment, max_relative = 1e-13);
    }
}

#[test]
fn a_sheet_follows_its_elements() {
    let steps = [[0, 0], [3, 0], [0, 3], [1, 0], [2, 0], [2, 1], [1, 2], [0, 2], [0, 1], [1, 1]];
    let nodes = steps.map(|steps| steps.map(|step| f64::from(step) / 3.0)).map(|[x, y]| [x, y, x * x * y]);
    let file = &gmsh(&nodes, &[(2, 21, 1, (0..10).collect())])[0];
    let triangles = Surface::from(Soup::from_bytes(file).unwrap().into_sheet().unwrap()).triangles(0);
    assert_eq!(triangles.len(), 36);
    assert!(triangles.iter().flatten().all(|at| (at.z - at.x * at.x * at.y).abs() < 1e-14));
}

/// The last type of each run of numbers.
#[test]
fn types_have_their_counts_of_nodes() {
    let lines_and_faces = [
        (15, 1),
        (28, 6),
        (66, 11),
        (25, 21),
        (46, 66),
        (24, 15),
        (56, 30),
        (38, 36),
        (51, 121),
        (41, 20),
        (61, 40),
    ];
    let volumes = [
        (31, 56),
        (75, 286),
        (137, 16),
        (83, 58),
        (98, 1000),
        (105, 104),
        (110, 550),
        (117, 78),
        (124, 385),
        (131, 69),
    ];
    for (number, count) in lines_and_faces.into_iter().chain(volumes) {
        assert_eq!(Kind::numbered(number).unwrap().node_count(), count, "type {number}");
    }
}

#[test]
fn a_node_that_has_strayed_is_refused() {
    let strayed = |point: [f64; 3]| if point == [0.25, 0.25, 0.0] { [0.25, 0.25, 1e300] } else { point };
    assert_refused(&files(TETRAHEDRON, usize::MAX, strayed)[0], "a node far away, at (0.25, 0.25, 1e300)");
}

#[test]
fn mutated_elements_are_read_or_refused() {
    let (_, order, steps) = PYRAMID;
    mutate(&files((125, order, steps), 21, |[x, y, z]| [x, y, z + 0.1 * x * x * y]), is_accepted);
}
