//! Curved surfaces against closed forms.

use super::{Chart, Charted};
use crate::geometry::{Curve, Domain, DomainError, Location, Mesh, Region, ShapeError, Surface};
use approx::assert_relative_eq;
use nalgebra::{Point3, Vector3};
use std::f64::consts::PI;

fn cylinder() -> Surface {
    Surface::cylinder([0.0, 0.0, -1.0], [0.0, 0.0, 2.0], 0.5).unwrap()
}

fn torus() -> Surface {
    Surface::torus([0.0; 3], [2.0, 0.5]).unwrap()
}

/// The prism of height 1 over `outline`, whose ends are fans about `hub`.
fn prism(outline: &[[f64; 2]], hub: [f64; 2]) -> Surface {
    let at = |[x, y]: [f64; 2], z: f64| [x, y, z];
    let sides = (0..outline.len()).map(|k| (outline[k], outline[(k + 1) % outline.len()]));
    let corners = Vec::from_iter(sides.flat_map(|(a, b)| {
        let ends = [0.0, 1.0].map(|z| [at(hub, z), at(a, z), at(b, z)]);
        [ends[0], ends[1], [at(a, 0.0), at(b, 0.0), at(b, 1.0)], [at(a, 0.0), at(b, 1.0), at(a, 1.0)]]
            .concat()
    }));
    Mesh::new(corners.clone(), (0..corners.len() / 3).map(|k| [3 * k, 3 * k + 1, 3 * k + 2])).unwrap().into()
}

#[test]
fn shapes_have_their_volumes_under_any_transform() {
    let egg =
        Surface::parametrized(|u, v| [v.sin() * u.cos(), 2.0 * v.sin() * u.sin(), 3.0 * v.cos()]).unwrap();
    let ellipsoid = Surface::ellipsoid([0.0; 3], [1.0, 2.0, 3.0]).unwrap();
    for (shape, volume) in
        [(cylinder(), 0.75 * PI), (torus(), PI * PI), (egg, 8.0 * PI), (ellipsoid, 8.0 * PI)]
    {
        let placed = shape.rotated([0.3, 0.9, -0.4]).stretched([2.0, -1.0, 0.25]).translated([5.0, 6.0, 7.0]);
        let (found, centroid) = placed.atlas(0).unwrap().volume_and_centroid();
        assert_relative_eq!(found, 0.5 * volume, max_relative = 1e-11);
        assert_relative_eq!(centroid, placed.centroid(), epsilon = 1e-10);
        let (body, bounds) = (placed.body(0, 20_000), placed.bounds());
        assert_relative_eq!(body.volume_and_centroid().0, found, max_relative = 3e-3);
        assert!(body.vertices.iter().all(|&vertex| bounds.squared_distance(vertex) < 1e-24));
    }
}

#[test]
fn closest_points_and_insides_are_those_of_the_formulas() {
    let of_torus = |p: Point3<f64>| (p.xy().coords.norm() - 2.0).hypot(p.z) - 0.5;
    let of_cylinder = |p: Point3<f64>| {
        let (out, up) = (p.xy().coords.norm() - 0.5, (p.z - 0.5).abs() - 1.5);
        out.max(0.0).hypot(up.max(0.0)) + out.max(up).min(0.0)
    };
    let mut rng = fastrand::Rng::with_seed(3);
    for (shape, signed) in [(torus(), &of_torus as &dyn Fn(_) -> f64), (cylinder(), &of_cylinder)] {
        let (search, bounds) = (Charted::new(shape.atlas(0).unwrap()), shape.bounds().grown(0.7));
        for _ in 0..500 {
            let point = bounds.min + bounds.sides().component_mul(&Vector3::from_fn(|_, _| rng.f64()));
            let distance = (search.closest(point, f64::INFINITY).unwrap().point - point).norm();
            assert_relative_eq!(distance, signed(point).abs(), epsilon = 1e-6);
            assert_eq!(search.encloses(point), signed(point) < 0.0, "{point}");
        }
    }
}

#[test]
fn a_point_on_a_curved_wall_is_found_there() {
    let domain = Domain::new(&[("can", cylinder())], Region::Interior).unwrap();
    for point in [[0.3, 0.4, 1.0], [0.0, 0.0, 2.0], [0.5, 0.0, -1.0], [1e-7, 0.0, -1.0]] {
        assert!(matches!(domain.locate(point.into(), 1e-15), Location::Boundary(_)), "{point:?}");
    }
}

#[test]
fn curved_bodies_touch_only_when_they_do() {
    let others = |gap: f64| {
        let slab = Surface::cuboid([-3.0, -3.0, 0.5 + gap], [3.0, 3.0, 1.0]).unwrap();
        let rod = Surface::cylinder([1.5, 0.3, 0.7 + gap], [2.5, 0.4, 0.7 + gap], 0.2).unwrap();
        [slab, rod, Surface::sphere([1.8, 2.4, 0.0], 0.5 - gap).unwrap()]
    };
    for (gap, other) in [1e-5, -1e-5].into_iter().flat_map(|gap| others(gap).map(|other| (gap, other))) {
        let outcome = Domain::new(&[("ring", torus()), ("other", other)], Region::Exterior);
        assert_eq!(matches!(outcome, Err(DomainError::Contact { .. })), gap < 0.0, "{:?}", outcome.err());
    }
}

#[test]
fn flat_faces_become_few_trapezoids_that_know_their_creases() {
    let ell = [[0.0, 0.0], [1.5, 0.0], [3.0, 0.0], [3.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]];
    let shape = prism(&ell, [0.5, 0.5]).rotated([0.2, 0.5, 0.1]);
    let atlas = shape.faces(0, 1e-9, false, 100).unwrap();
    assert_eq!(atlas.patches.len(), 6 + 2 * 3);
    assert_relative_eq!(atlas.volume_and_centroid().0, 4.0, max_relative = 1e-12);
    let creases = atlas.patches.iter().flat_map(|patch| patch.beyond.as_flattened()).flatten();
    assert_eq!(creases.count(), 6 * 4 + 2 * (3 * 4 - 4));
    assert!(shape.faces(0, 1e-9, false, 11).is_none());
}

#[test]
fn thin_and_slanted_faces_have_no_skewed_patch_and_keep_their_creases() {
    let mut rng = fastrand::Rng::with_seed(5);
    for round in 0..200 {
        let (height, shift) = (10f64.powf(-3.0 * rng.f64()), 4.0 * rng.f64() - 2.0);
        let outline = [[0.0, 0.0], [1.0, 0.0], [shift, height], [shift - 0.01 - rng.f64(), height]];
        let outline = &outline[..3 + round % 2];
        let shape = prism(outline, [(1.0 + shift) / 3.0, height / 3.0]).rotated([0.2, 0.5, 0.1]);
        let atlas = shape.faces(0, 1e-10, false, 100).unwrap();
        assert_relative_eq!(
            atlas.volume_and_centroid().0,
            shape.body(0, 0).volume_and_centroid().0,
            max_relative = 1e-9
        );

        let mut creases = 0.0;
        for patch in &atlas.patches {
            let Chart::Flat([a, b, c, d]) = patch.chart else { panic!("a face is flat") };
            let ([left, right], [base, top]) = ([d - a, c - b], [b - a, c - d]);
            for (flank, rim) in [(left, base), (right, base), (left, top), (right, top)] {
                assert!(flank.cross(&rim).norm() >= 0.08 * flank.norm() * rim.norm(), "{outline:?}");
            }
            let sides = patch.beyond.as_flattened().iter().zip([left, right, base, top]);
            creases += sides.filter_map(|(beyond, side)| beyond.map(|_| side.norm())).sum::<f64>();
        }
        let next = outline.iter().cycle().skip(1);
        let perimeter: f64 = outline.iter().zip(next).map(|(p, q)| (p[0] - q[0]).hypot(p[1] - q[1])).sum();
        assert_relative_eq!(creases, 2.0 * (2.0 * perimeter + outline.len() as f64), max_relative = 1e-9);
    }
}

#[test]
fn impossible_shapes_are_refused_by_cause() {
    assert!(matches!(Surface::torus([0.0; 3], [1.0, 1.0]), Err(ShapeError::NoHole { .. })));
    assert!(matches!(Surface::cuboid([0.0; 3], [1.0, 0.0, 1.0]), Err(ShapeError::Corners { axis: 1, .. })));
    assert!(matches!(Curve::rectangle([0.0, f64::NAN], [1.0; 2]), Err(ShapeError::NotFinite(_))));
    assert_eq!(Surface::cylinder([1.0; 3], [1.0; 3], 1.0), Err(ShapeError::Flat));
    assert_eq!(Surface::cylinder([0.0; 3], [1.0; 3], -1.0), Err(ShapeError::Radius(-1.0)));
    let radial = |radius: fn(f64, f64) -> f64| {
        Surface::parametrized(|u, v| {
            Vector3::new(v.sin() * u.cos(), v.sin() * u.sin(), v.cos()) * radius(u, v)
        })
    };
    assert!(matches!(radial(|u, v| 1.0 + 0.1 * u * v.sin()), Err(ShapeError::OpenSurface { .. })));
    assert!(matches!(radial(|_, v| 1.0 + (v - 1.0).abs()), Err(ShapeError::RoughSurface { .. })));
    assert!(matches!(radial(|_, v| (2.0 - v).sqrt()), Err(ShapeError::NotFinite(_))));
    let spindle =
        Surface::parametrized(|u, v| [(0.5 + v.cos()) * u.cos(), (0.5 + v.cos()) * u.sin(), v.sin()]);
    assert!(spindle.is_err());
}
