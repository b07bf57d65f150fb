//! Cuts a polygonal face into triangles.

use nalgebra::{Point3, Vector3};

/// Appends triangles that cover a face of three or more corners, concave or warped, and face the same way.
pub(in crate::geometry) fn triangulate(
    vertices: &[Point3<f64>],
    face: &[u32],
    triangles: &mut Vec<[u32; 3]>,
) {
    let arm = |from: usize, to: usize| vertices[face[to] as usize] - vertices[face[from] as usize];
    let mut push = |corners: [usize; 3]| triangles.push(corners.map(|corner| face[corner]));
    if face.len() == 3 {
        return push([0, 1, 2]);
    }
    let normal: Vector3<f64> = (2..face.len()).map(|corner| arm(0, corner - 1).cross(&arm(0, corner))).sum();
    if face.len() == 4 {
        // The better diagonal leaves the lesser half larger. The wrong one of a concave face leaves it negative.
        let lesser_half = |halves: &[[usize; 3]; 2]| {
            halves
                .iter()
                .map(|&[a, b, c]| arm(a, b).cross(&arm(a, c)).dot(&normal))
                .fold(f64::INFINITY, f64::min)
        };
        let (usual, other) = ([[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]);
        let halves = if lesser_half(&other) > 2.0 * lesser_half(&usual) { other } else { usual };
        return halves.into_iter().for_each(push);
    }

    let axis = normal.iamax();
    let flattened = (0..face.len()).map(|corner| [1, 2].map(|step| arm(0, corner)[(axis + step) % 3]));
    let mut cut: Vec<usize> = Vec::new();
    earcut::Earcut::new().earcut(flattened, &[], &mut cut);
    if cut.is_empty() {
        // It has no area. Its triangles are dropped, and counted, with the other degenerate ones.
        return (2..face.len()).for_each(|corner| push([0, corner - 1, corner]));
    }
    let mut is_used = vec![false; face.len()];
    cut.iter().for_each(|&corner| is_used[corner] = true);
    let mut pending = cut.as_chunks::<3>().0.to_vec();
    pending.iter_mut().for_each(|corners| corners.sort_unstable());
    // Corners in line with their neighbours may have been passed over, but the next face has them.
    while let Some([a, b, c]) = pending.pop() {
        let next = |corner: usize| (corner + 1) % face.len();
        let passes_over = |&[from, to, _]: &[usize; 3]| {
            !is_used[next(from)]
                && std::iter::successors(Some(next(from)), |&corner| Some(next(corner)))
                    .find(|&corner| is_used[corner])
                    == Some(to)
        };
        match [[a, b, c], [b, c, a], [c, a, b]].into_iter().find(passes_over) {
            Some([from, to, apex]) => {
                is_used[next(from)] = true;
                pending.extend([[from, next(from), apex], [next(from), to, apex]]);
            }
            None => push([a, b, c]),
        }
    }
}
