//! Meshes that bound no tidy volume: from outside, and where an inside is needed.

use super::{Lists, assert_mends_cube, cube, joined, mesh, moved, torus};
use crate::geometry::mesh::Faces;
use crate::geometry::{Mesh, ShapeError, Soup, Surface};
use nalgebra::{Rotation3, Vector3};

fn soup((vertices, triangles): Lists) -> Soup {
    Soup::new(vertices, triangles).unwrap()
}

fn obstacle(lists: Lists) -> (Mesh, bool) {
    let mesh = soup(lists).into_obstacle().unwrap();
    (mesh.clone(), Surface::from(mesh).is_sheet())
}

fn cuboid(min: [f64; 3], max: [f64; 3]) -> Lists {
    moved(cube(), |corner| Vector3::from_fn(|axis, _| if corner[axis] < 0.0 { min[axis] } else { max[axis] }))
}

/// Boxes on a lattice touch, overlap and share planes in every way, and counting cells gives their outside exactly.
#[test]
fn boxes_have_the_outside_of_their_cells() {
    const SIDE: usize = 7;
    let mut random = fastrand::Rng::with_seed(2);
    let mut solids = 0;
    for trial in 0..60 {
        let (mut lists, mut is_filled) = (Lists::default(), [[[false; SIDE]; SIDE]; SIDE]);
        for _ in 0..random.usize(2..7) {
            let min = [(); 3].map(|()| random.usize(1..4));
            let max = min.map(|min| random.usize(min + 1..SIDE));
            lists = joined(lists, cuboid(min.map(|x| x as f64), max.map(|x| x as f64)));
            for plane in &mut is_filled[min[0]..max[0]] {
                plane[min[1]..max[1]].iter_mut().for_each(|row| row[min[2]..max[2]].fill(true));
            }
        }
        let (mut pending, mut outside, mut area) =
            (vec![[0usize; 3]], std::collections::HashSet::from([[0; 3]]), 0.0);
        while let Some(cell) = pending.pop() {
            for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let mut next = cell;
                next[axis] = cell[axis].wrapping_add_signed(step);
                match next[axis] < SIDE {
                    true if is_filled[next[0]][next[1]][next[2]] => area += 1.0,
                    true => pending.extend(outside.insert(next).then_some(next)),
                    false => {}
                }
            }
        }
        // Every other one is turned, and rounded as in an STL file.
        let turn = Rotation3::new(Vector3::new(0.3, -0.5, 0.9) * f64::from(trial % 2));
        let (mesh, is_sheet) = obstacle(moved(lists, |corner| (turn * corner).map(|x| f64::from(x as f32))));
        let volume = (SIDE.pow(3) - outside.len()) as f64;
        assert!(
            (mesh.area() - area).abs() < 1e-3 && (mesh.volume() - volume).abs() < 1e-3,
            "trial {trial}: {:?}",
            mesh.repairs()
        );
        solids += usize::from(!is_sheet);
    }
    // The rest have edges or corners that touch.
    assert!((35..60).contains(&solids), "{solids}");
}

#[test]
fn two_rings_that_cross_make_their_union() {
    let rings =
        [torus(24, 0.3), moved(torus(20, 0.4), |point| Vector3::new(point.x + 0.3, point.z, point.y))];
    let (union, is_sheet) = obstacle(joined(rings[0].clone(), rings[1].clone()));
    let search = |mesh: &Mesh| Faces::new(mesh.bodies()[0].clone());
    let (rings, whole) = (rings.map(|ring| search(&mesh(ring).unwrap())), search(&union));
    assert!(!is_sheet && union.body_count() == 1, "{:?}", union.repairs());
    for point in (0..20_000).map(|index| whole.bounds().scattered(index)) {
        assert_eq!(whole.encloses(point), rings.iter().any(|ring| ring.encloses(point)));
    }
}

#[test]
fn voids_and_inner_walls_are_left_out_and_holes_stay_open() {
    let (hollow, _) = obstacle(joined(cube(), cuboid([-0.5; 3], [0.5; 3])));
    assert_eq!((hollow.volume(), hollow.body_count()), (8.0, 1));

    let wall = (
        vec![[0.0, -2.0, -1.0], [0.0, 1.0, -1.0], [0.0, 1.0, 1.0], [0.0, -2.0, 1.0]],
        vec![[0, 1, 2], [0, 2, 3]],
    );
    let (finned, is_sheet) = obstacle(joined(cube(), wall));
    assert!(is_sheet && (finned.area() - 26.0).abs() < 1e-12 && (finned.volume() - 8.0).abs() < 1e-12);

    let (vertices, triangles) = torus(40, 0.3);
    let (leaky, is_sheet) = obstacle((vertices, triangles[40..].to_vec()));
    assert!(is_sheet && leaky.volume() == 0.0 && leaky.triangle_count() == 3160, "{:?}", leaky.repairs());
}

#[test]
fn small_holes_are_closed_where_an_inside_is_needed() {
    let (vertices, triangles) = torus(40, 0.3);
    let whole = mesh((vertices.clone(), triangles.clone())).unwrap();
    // Single faces, two that share only a corner, and a crooked slit.
    let holes = [5, 900, 902, 2000, 2001, 2002, 2003, 2004, 2080, 2081, 2160];
    let rest = |holes: &[usize]| {
        (0..triangles.len()).filter(|face| !holes.contains(face)).map(|face| triangles[face]).collect()
    };
    let closed = mesh((vertices.clone(), rest(&holes))).unwrap();
    assert!((closed.volume() / whole.volume() - 1.0).abs() < 1e-3);
    assert!(closed.repairs()[0].starts_with("closed 5 holes"), "{:?}", closed.repairs());

    let wide = Vec::from_iter((0..5).flat_map(|row| 80 * row..80 * row + 20).chain([900]));
    assert!(matches!(mesh((vertices, rest(&wide))), Err(ShapeError::Open { edges: 30, .. })));
}

#[test]
fn flipped_slivers_are_unfolded() {
    // The first triangle, [0, 2, 3], gets a vertex that has strayed across its diagonal, or past its corner.
    for stray in [[1e-3, -1e-3, -1.0], [-0.999, -0.9999, -1.0]] {
        let (mut vertices, mut triangles) = cube();
        vertices.push(stray);
        triangles[0] = [0, 2, 8];
        triangles.extend([[8, 2, 3], [0, 8, 3]]);
        let mended = mesh((vertices, triangles)).unwrap();
        assert!((mended.volume() - 8.0).abs() < 1e-12 && (mended.area() - 24.0).abs() < 1e-12);
        assert_eq!(mended.repairs(), ["unfolded 1 flipped sliver"]);
    }
}

#[test]
fn a_refusal_names_what_repairs_leave() {
    // An edge too short to count has three faces, but what no repair mends is the overlap.
    let (mut vertices, mut triangles) = cube();
    vertices.push([-1.0, -1.0, -1.0 + 1e-7]);
    triangles.extend([[0, 8, 3], [0, 8, 5], [0, 8, 6]]);
    assert_mends_cube(&(vertices.clone(), triangles.clone()), "degenerate", 1e-5);
    let crowded = joined((vertices, triangles), cuboid([0.0; 3], [2.0; 3]));
    assert!(matches!(mesh(crowded), Err(ShapeError::BodiesTouch { .. })));
}

#[test]
fn bodies_that_touch_or_hold_each_other_are_not_split() {
    let shifts =
        [0.0, 10.0, 1.5, 20.0].map(|x| moved(cube(), |corner| corner + Vector3::new(x, 0.1 * x, 0.0)));
    let all = shifts.into_iter().fold(Lists::default(), joined);
    let bodies = soup(joined(all, cuboid([9.5, 0.5, -0.5], [10.5, 1.5, 0.5]))).split();
    let sizes = Vec::from_iter(bodies.iter().map(|(name, body)| (name.as_str(), body.triangles.len())));
    assert_eq!(sizes, [("body1", 24), ("body2", 24), ("body3", 12)]);
}
