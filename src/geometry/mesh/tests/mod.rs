//! Meshes with known faults, and known volumes.

mod untidy;

use super::samples::{Lists, cube, torus};
use super::{Body, Mesh, Triangle};
use crate::geometry::{ShapeError, Surface};
use nalgebra::{Point3, Rotation3, Vector3};
use std::f64::consts::PI;

fn mesh((vertices, triangles): Lists) -> Result<Mesh, ShapeError> {
    Mesh::new(vertices, triangles)
}

fn moved((vertices, triangles): Lists, mut motion: impl FnMut(Vector3<f64>) -> Vector3<f64>) -> Lists {
    (vertices.into_iter().map(|vertex| motion(vertex.into()).into()).collect(), triangles)
}

fn joined((mut vertices, mut triangles): Lists, (more_vertices, more_triangles): Lists) -> Lists {
    triangles.extend(more_triangles.iter().map(|corners| corners.map(|vertex| vertex + vertices.len())));
    vertices.extend(more_vertices);
    (vertices, triangles)
}

/// Each triangle with corners of its own.
fn unwelded((vertices, triangles): Lists) -> Lists {
    let corners = triangles.iter().flatten().map(|&vertex| vertices[vertex]).collect();
    (corners, (0..triangles.len()).map(|triangle| [0, 1, 2].map(|corner| 3 * triangle + corner)).collect())
}

/// The faulty cube must be mended with the given words, whatever its size, place and direction.
fn assert_mends_cube(lists: &Lists, words: &str, tolerance: f64) {
    for (scale, turn, shift) in [(1.0, 0.0, 0.0), (1e-9, 0.7, 0.0), (1e9, 0.3, 1e3)] {
        let rotation = Rotation3::new(turn * Vector3::new(1.0, 2.0, 3.0));
        let mesh =
            mesh(moved(lists.clone(), |vertex| scale * (rotation * vertex).add_scalar(shift))).unwrap();
        assert!(
            (mesh.volume() / scale.powi(3) - 8.0).abs() < tolerance
                && (mesh.area() / scale.powi(2) - 24.0).abs() < tolerance
        );
        assert!(mesh.repairs().iter().any(|repair| repair.contains(words)), "{words}: {:?}", mesh.repairs());
        assert_is_closed(&mesh.bodies()[0]);
    }
}

fn assert_is_closed(body: &Body) {
    for (corners, neighbours) in body.triangles.iter().zip(&body.neighbours) {
        for k in 0..3 {
            let theirs = body.triangles[neighbours[k] as usize];
            assert!((0..3).any(|j| [theirs[(j + 1) % 3], theirs[j]] == [corners[k], corners[(k + 1) % 3]]));
        }
    }
    assert!(body.volume_and_centroid().0 > 0.0);
}

#[test]
fn faults_that_leave_the_volume_clear_are_mended() {
    assert!(mesh(cube()).unwrap().repairs().is_empty());
    assert_mends_cube(&unwelded(cube()), "welded 28 repeated vertices", 1e-10);

    let mut random = fastrand::Rng::with_seed(4);
    for gap in [1e-12, 1e-7, 3e-5] {
        let shaken = moved(unwelded(cube()), |vertex| vertex.map(|x| x + gap * random.f64()));
        assert_mends_cube(&shaken, "across gaps", 1e-10 + 30.0 * gap);
    }

    let (vertices, mut triangles) = cube();
    triangles[0].swap(0, 1);
    triangles[7].swap(0, 1);
    triangles.extend([[1, 1, 2], triangles[3], [triangles[4][0], triangles[4][2], triangles[4][1]]]);
    for words in ["turned 2 triangles", "1 degenerate", "2 repeated faces"] {
        assert_mends_cube(&(vertices.clone(), triangles.clone()), words, 1e-10);
    }
}

#[test]
fn a_vertex_on_an_edge_is_joined_to_it() {
    // The first triangle, [0, 2, 3], is split on its diagonal, with and without a flat cap over the slit.
    for (overshoot, has_cap) in [(0.0, false), (1e-7, false), (0.0, true), (1e-7, true)] {
        let (mut vertices, mut triangles) = cube();
        vertices.push([overshoot, 0.0, -1.0]);
        triangles[0] = [0, 2, 8];
        triangles.push([8, 2, 3]);
        triangles.extend(has_cap.then_some([0, 8, 3]));
        let mended = mesh((vertices.clone(), triangles.clone())).unwrap();
        assert_eq!(mended.triangle_count(), 14);
        if !has_cap {
            assert_mends_cube(&(vertices, triangles), "1 T-junction", 1e-5);
        }
    }
}

#[test]
fn cavities_are_subtracted() {
    let inner = moved(cube(), |vertex| vertex / 4.0 + Vector3::x() / 2.0);
    let island = moved(inner.clone(), |vertex| vertex / 2.0 + Vector3::x() / 4.0);
    let hollow = mesh(joined(inner.clone(), cube())).unwrap();
    assert_eq!((hollow.body_count(), hollow.volume()), (2, 7.875));
    assert!((Surface::from(hollow).centroid().x + 0.0625 / 7.875).abs() < 1e-15);
    assert_eq!(mesh(joined(joined(inner, island), cube())).unwrap().volume(), 7.875 + 1.0 / 64.0);
}

#[test]
fn what_bounds_no_volume_is_refused() {
    let beside =
        |shift: [f64; 3]| mesh(joined(cube(), moved(cube(), |vertex| vertex + Vector3::from(shift))));
    assert!(matches!(
        beside([2.0, 2.0, 0.0]),
        Err(ShapeError::NotManifold { edges: 1, at: [1.0, 1.0, 0.0] })
    ));
    for shift in [[2.0, 2.0, 2.0], [2.0, 0.3, 0.1], [1.0, 0.3, 0.1]] {
        assert!(matches!(beside(shift), Err(ShapeError::BodiesTouch { bodies: [1, 2], .. })));
    }
    assert_eq!(beside([2.0 + 1e-9, 0.0, 0.0]).unwrap().body_count(), 2);

    let (mut vertices, triangles) = cube();
    assert!(matches!(
        mesh((vertices.clone(), triangles[2..].to_vec())),
        Err(ShapeError::Open { edges: 4, .. })
    ));
    assert_eq!(mesh((vertices.clone(), Vec::new())), Err(ShapeError::Empty));
    assert!(matches!(
        mesh((vertices[..7].to_vec(), triangles.clone())),
        Err(ShapeError::Index { vertex: 7, .. })
    ));
    vertices[7] = [0.2, 0.1, -2.0];
    assert!(matches!(mesh((vertices, triangles)), Err(ShapeError::SelfContact { .. })));
    assert!(matches!(mesh(torus(21, 1.2)), Err(ShapeError::SelfContact { .. })));
    let square = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
    assert_eq!(mesh((square, vec![[0, 1, 2], [0, 2, 3], [1, 0, 3], [1, 3, 2]])), Err(ShapeError::Flat));

    // Two opposite vertices of a sphere, pulled together at its centre.
    let ball = Body::unit_sphere(80);
    let squeeze = |vertex: &Point3<f64>| {
        if vertex.coords.dot(&ball.vertices[0].coords).abs() > 0.999 { Point3::origin() } else { *vertex }
    };
    let pinched = Mesh::new(
        ball.vertices.iter().map(squeeze),
        ball.triangles.iter().map(|corners| corners.map(|vertex| vertex as usize)),
    );
    assert_eq!(pinched, Err(ShapeError::SelfContact { at: vec![0.0; 3] }));

    let projective_plane = [
        [0, 1, 2],
        [0, 2, 3],
        [0, 3, 4],
        [0, 4, 5],
        [0, 5, 1],
        [1, 2, 4],
        [2, 3, 5],
        [3, 4, 1],
        [4, 5, 2],
        [5, 1, 3],
    ];
    let twisted = (0..6).map(|i| [1, 2, 3].map(|power| f64::from(i).powi(power)));
    assert!(matches!(Mesh::new(twisted, projective_plane), Err(ShapeError::OneSided { .. })));
}

/// On a small lattice, where triangles often touch or share a plane, the separating axis test is exact.
#[test]
fn triangles_meet_when_no_axis_separates_them() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut meetings = 0;
    for trial in 0..20_000 {
        let mut corner = |_| Point3::from([4, 4, 1 + trial % 4].map(|steps| f64::from(random.u32(..steps))));
        let [a, b] = [(); 2].map(|()| Triangle([(); 3].map(&mut corner)));
        if a.area_vector().norm() * b.area_vector().norm() == 0.0 {
            continue;
        }
        let directions: Vec<_> = [a, b]
            .iter()
            .flat_map(|triangle| {
                triangle.edges().map(|edge| edge.vector()).into_iter().chain([triangle.area_vector()])
            })
            .collect();
        let separates = |axis: Vector3<f64>| a.0.iter().all(|p| b.0.iter().all(|q| (q - p).dot(&axis) > 0.0));
        let are_apart = directions.iter().any(|u| directions.iter().any(|v| separates(u.cross(v))));
        assert_eq!(a.meets(&b), !are_apart, "{a:?} {b:?}");
        assert_eq!(a.contact(&b, 1e-12).is_some(), !are_apart);
        meetings += usize::from(!are_apart);
    }
    assert!((3000..15_000).contains(&meetings));
}

#[test]
fn spheres_are_well_shaped_and_mirrors_keep_bodies_outward() {
    for count in [0, 80, 1000, 5000] {
        let body = Body::unit_sphere(count);
        assert_is_closed(&body);
        assert_eq!(
            (body.triangles.len(), body.vertices.len()),
            (Body::unit_sphere_count(count), body.triangles.len() / 2 + 2)
        );
        assert!((4.0 * PI - body.area()) * (body.triangles.len() as f64) < 80.0);
        let edges = (0..body.triangles.len()).flat_map(|triangle| Triangle(body.corners(triangle)).edges());
        let lengths: Vec<_> = edges.map(|edge| edge.vector().norm()).collect();
        assert!(lengths.iter().all(|&length| (0.95..1.25).contains(&(length / lengths[0]))));
    }
    for surface in [Surface::sphere([1.0, 0.0, 0.0], 2.0).unwrap(), mesh(torus(8, 0.3)).unwrap().into()] {
        assert_is_closed(&surface.stretched([1.0, -2.0, 1.0]).rotated([0.1, 0.2, 0.3]).body(0, 80));
    }
}
