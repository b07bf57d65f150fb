//! Small meshes for tests.

use std::f64::consts::TAU;

pub(in crate::geometry) type Lists = (Vec<[f64; 3]>, Vec<[usize; 3]>);

/// The cube from -1 to 1, facing outward. The bits of a vertex's index tell which coordinates are positive.
pub(in crate::geometry) fn cube() -> Lists {
    let vertices = (0..8).map(|index| [1, 2, 4].map(|bit| if index & bit == 0 { -1.0 } else { 1.0 }));
    let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    (vertices.collect(), faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect())
}

/// A tube of radius `minor` around the unit circle, on a square grid of `steps` angles.
pub(in crate::geometry) fn torus(steps: usize, minor: f64) -> Lists {
    let grid = || (0..steps).flat_map(|i| (0..steps).map(move |j| (i, j)));
    let vertices = grid().map(|(i, j)| {
        let [around, tube] = [i, j].map(|step| TAU * step as f64 / steps as f64);
        let radius = 1.0 + minor * tube.cos();
        [radius * around.cos(), radius * around.sin(), minor * tube.sin()]
    });
    let cells = grid()
        .flat_map(|(i, j)| [[(i, j), (i + 1, j), (i + 1, j + 1)], [(i, j), (i + 1, j + 1), (i, j + 1)]]);
    (vertices.collect(), cells.map(|corners| corners.map(|(i, j)| i % steps * steps + j % steps)).collect())
}
