//! Domains against shapes whose distances and insides are known in closed form.

use super::{Domain, Joining, Location, Region};
use crate::geometry::{Curve, DomainError, Mesh, Shape, ShapeError, Surface};
use nalgebra::{Point, Point2, Point3, Vector2, Vector3};
use std::f64::consts::{PI, TAU};

impl<const D: usize> Domain<D> {
    pub(crate) fn new(shapes: &[(impl AsRef<str>, Shape<D>)], region: Region) -> Result<Self, DomainError> {
        Self::unjoined(shapes, region, None)
    }

    fn updated(&self, shapes: &[(impl AsRef<str>, Shape<D>)]) -> Result<Self, DomainError> {
        Self::unjoined(shapes, self.region, Some(self))
    }

    fn unjoined(
        shapes: &[(impl AsRef<str>, Shape<D>)],
        region: Region,
        known: Option<&Self>,
    ) -> Result<Self, DomainError> {
        let shapes = Vec::from_iter(shapes.iter().map(|(name, shape)| (name.as_ref(), shape.clone())));
        Self::build(&shapes, (region, &Joining { are_joined: Vec::new(), origin: Point::origin() }), known)
    }
}

fn circle(x: f64, y: f64, radius: f64) -> Curve {
    Curve::circle([x, y], radius).unwrap()
}

fn sphere(center: [f64; 3], radius: f64) -> Surface {
    Surface::sphere(center, radius).unwrap()
}

fn starfish_radius(angle: f64) -> f64 {
    1.0 + 0.3 * (5.0 * angle).cos()
}

fn starfish() -> Curve {
    Curve::parametric(|t| [starfish_radius(t) * t.cos(), starfish_radius(t) * t.sin()]).unwrap()
}

/// The cube from -1 to 1.
fn cube() -> Surface {
    let (vertices, triangles) = crate::geometry::mesh::samples::cube();
    Mesh::new(vertices, triangles).unwrap().into()
}

fn named<const D: usize>(shapes: &[Shape<D>]) -> Vec<(String, Shape<D>)> {
    shapes.iter().enumerate().map(|(index, shape)| (format!("s{index}"), shape.clone())).collect()
}

fn interior<const D: usize>(shapes: &[Shape<D>]) -> Result<Domain<D>, DomainError> {
    Domain::new(&named(shapes), Region::Interior)
}

fn exterior<const D: usize>(shapes: &[Shape<D>]) -> Result<Domain<D>, DomainError> {
    Domain::new(&named(shapes), Region::Exterior)
}

fn is_inside<const D: usize>(domain: &Domain<D>, point: Point<f64, D>) -> bool {
    matches!(domain.locate(point, 0.0), Location::Inside)
}

/// `domain(gap)` must be valid for every positive gap, and touch or cross otherwise.
fn assert_sees_gaps<const D: usize>(domain: impl Fn(f64) -> Result<Domain<D>, DomainError>) {
    for gap in [1e-1, 1e-4, 1e-8, 1e-10] {
        assert_eq!(domain(gap).err(), None, "gap {gap}");
    }
    for gap in [0.0, -1e-10, -1e-4, -1e-1] {
        assert!(matches!(domain(gap), Err(DomainError::Contact { .. })), "gap {gap}");
    }
}

#[test]
fn narrow_gaps_are_valid_and_tangency_is_not() {
    let square = Curve::polygon([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]).unwrap();
    for (angle, scale) in [(0.0, 1.0), (0.37, 1e-9), (2.1, 1e7)] {
        let placed = |a: Curve, b: Curve| [a, b].map(|curve| curve.rotated(angle).scaled(scale));
        assert_sees_gaps(|gap| interior(&placed(circle(0.0, 0.0, 1.0), circle(0.7 - gap, 0.0, 0.3))));
        assert_sees_gaps(|gap| {
            exterior(&placed(starfish(), circle(0.0, 0.0, 0.5).rotated(0.1).translated([1.8 + gap, 0.0])))
        });
        assert_sees_gaps(|gap| {
            interior(&placed(square.clone(), circle(0.0, 0.0, 0.5).rotated(0.2).translated([0.1, 0.5 - gap])))
        });
        assert_sees_gaps(|gap| exterior(&placed(square.clone(), square.translated([2.0 + gap, 0.3]))));

        let placed = |a: Surface, b: Surface| {
            [a, b].map(|surface| surface.rotated([angle, 0.5 * angle, 0.0]).scaled(scale))
        };
        let egg = sphere([0.0; 3], 1.0).rotated([0.3, 0.2, 0.9]).stretched([0.5, 0.2, -0.3]);
        assert_sees_gaps(|gap| {
            interior(&placed(sphere([0.0; 3], 1.0), egg.translated([0.5 - gap, 0.0, 0.0])))
        });
        assert_sees_gaps(|gap| exterior(&placed(egg.clone(), egg.translated([0.0, 0.4 + gap, 0.0]))));
        assert_sees_gaps(|gap| interior(&placed(cube(), egg.translated([0.1, 0.3, 0.7 - gap]))));
        assert_sees_gaps(|gap| interior(&placed(cube(), sphere([0.0; 3], 3f64.sqrt() + gap))));
        assert_sees_gaps(|gap| {
            exterior(&placed(cube(), cube().scaled(0.3).translated([1.3 + gap, 0.1, 0.2])))
        });
        let edge_on = |axis: Vector3<f64>| cube().rotated(axis * PI / 4.0);
        assert_sees_gaps(|gap| {
            exterior(&placed(
                edge_on(Vector3::y()),
                edge_on(Vector3::z()).translated([8f64.sqrt() + gap, 0.0, 0.0]),
            ))
        });
    }
    assert!(interior(&[circle(0.0, 0.0, 1.0), circle(0.0, 0.0, 1.0 - 1e-8).rotated(0.1)]).is_ok());
    assert!(matches!(interior(&[starfish(), starfish()]), Err(DomainError::Contact { .. })));
}

#[test]
fn the_outer_boundary_is_found_and_misplaced_holes_are_named() {
    let (wall, hole) = (circle(0.0, 0.0, 1.0), circle(0.3, 0.0, 0.3));
    let domain = interior(&[hole.clone(), wall.clone(), circle(-0.5, 0.0, 0.1)]).unwrap();
    assert_eq!(
        domain.components().iter().map(|component| component.is_outer).collect::<Vec<_>>(),
        [false, true, false]
    );

    let outside = DomainError::Outside { stray: "`s2`".into(), outer: "`s1`".into() };
    assert_eq!(interior(&[hole.clone(), wall.clone(), circle(9.0, 0.0, 3.0)]).err(), Some(outside));
    let nested =
        |inner: &str, hole: &str| Some(DomainError::Nested { inner: inner.into(), hole: hole.into() });
    assert_eq!(interior(&[wall.clone(), circle(0.3, 0.0, 0.1), hole.clone()]).err(), nested("`s1`", "`s2`"));
    assert_eq!(exterior(&[wall, hole]).err(), nested("`s1`", "`s0`"));
    assert_eq!(interior::<2>(&[]).err(), Some(DomainError::Empty));
}

#[test]
fn shapes_that_are_invalid_alone_are_refused() {
    let cause = |curve: Curve| match interior(&[curve]) {
        Err(DomainError::Shape { cause, .. }) => cause,
        other => panic!("{:?}", other.err()),
    };
    let bow_tie = [[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0]];
    let spike = [[0.0, 0.0], [2.0, 0.0], [1.0, 0.0], [1.0, 1.0]];
    let small_loop =
        Curve::parametric(|t| [t.cos() + 0.501 * (2.0 * t).cos(), t.sin() + 0.501 * (2.0 * t).sin()]);
    for curve in [Curve::polygon(bow_tie), Curve::spline(bow_tie), Curve::polygon(spike), small_loop] {
        assert!(matches!(cause(curve.unwrap()), ShapeError::SelfContact { .. }));
    }
    let cardioid =
        Curve::parametric(|t| [(t + 1.0).cos(), (t + 1.0).sin()].map(|x| x * (1.0 + (t + 1.0).cos())));
    assert!(matches!(cause(cardioid.unwrap()), ShapeError::Cusp { .. }));
    assert_eq!(cause(starfish().stretched([1.0, 0.0]).rotated(1.0)), ShapeError::Flat);
    assert_eq!(cause(starfish().scaled(0.0)), ShapeError::Flat);
    assert_eq!(cause(starfish().translated([1e15, 0.0])), ShapeError::Remote);
    assert!(matches!(cause(starfish().rotated(f64::NAN)), ShapeError::NotFinite(_)));
    assert!(matches!(cause(starfish().scaled(1e200)), ShapeError::Size(_)));
    assert!(interior(&[Curve::ellipse([0.0, 0.0], [1.0, 1e-7]).unwrap()]).is_ok());
}

#[test]
fn points_a_hair_from_a_curve_are_on_the_right_side() {
    let domain = interior(&[starfish().stretched([1.0, -1.0])]).unwrap();
    for angle in (0..720).map(|i| TAU * f64::from(i) / 720.0) {
        let at = |excess: f64| Point2::new(angle.cos(), angle.sin()) * (starfish_radius(angle) + excess);
        for excess in [1e-10, 1e-6, 0.2] {
            assert!(is_inside(&domain, at(-excess)));
            assert!(matches!(domain.locate(at(excess), 0.0), Location::Outside));
        }
        let Location::Boundary(closest) = domain.locate(at(0.0), 0.0) else { panic!("{angle}") };
        assert!(closest.distance < 1e-14 && is_inside(&domain, closest.point - 1e-9 * closest.normal));
        assert!(matches!(domain.locate(at(1e-8), 1e-7), Location::Boundary(_)));
    }
}

#[test]
fn rays_through_vertices_and_along_edges_count_rightly() {
    let diamond =
        interior(&[Curve::polygon([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]]).unwrap()]).unwrap();
    let hollow = interior(&[cube().scaled(0.5), cube().stretched([-1.0, 1.0, 1.0])]).unwrap();
    let steps = || (-5..=5).map(|i| f64::from(i) / 4.0);
    for (x, y) in steps().flat_map(|x| steps().map(move |y| (x, y))) {
        assert_eq!(is_inside(&diamond, Point2::new(x, y)), x.abs() + y.abs() < 1.0);
        for point in steps().map(|z| Point3::new(x, y, z)) {
            let reach = point.coords.amax();
            assert_eq!(is_inside(&hollow, point), 0.5 < reach && reach < 1.0);
            assert_eq!(
                matches!(hollow.locate(point, 0.0), Location::Boundary(_)),
                reach == 0.5 || reach == 1.0
            );
        }
    }
}

#[test]
fn no_point_of_the_boundary_is_closer_than_the_closest() {
    let mut random = fastrand::Rng::with_seed(2);
    let knots = (0..9).map(|_| Vector2::x() * (0.5 + random.f64())).zip(0..);
    let spline =
        Curve::spline(knots.map(|(arm, i)| nalgebra::Rotation2::new(TAU * f64::from(i) / 9.0) * arm))
            .unwrap();
    for curve in [starfish(), spline, Curve::ellipse([0.1, 0.0], [1.0, 0.1]).unwrap()] {
        let (domain, points) = (interior(std::slice::from_ref(&curve)).unwrap(), curve.polyline(5000));
        for _ in 0..300 {
            let point = Point2::from([(); 2].map(|()| 3.0 * random.f64() - 1.5));
            let closest = domain.closest(point, f64::INFINITY).unwrap();
            assert!(points.iter().all(|other| (other - point).norm() > closest.distance - 1e-12));
            assert_eq!(curve.piece(closest.element).at(closest.parameter).position, closest.point);
            assert!(closest.normal.perp(&(point - closest.point)).abs() < 1e-12);
        }
    }

    let egg = sphere([0.0; 3], 1.0).stretched([1.0, 0.5, 0.25]);
    let (domain, vertices) = (interior(std::slice::from_ref(&egg)).unwrap(), egg.body(0, 5000).vertices);
    for trial in 0..300 {
        // Points on the planes of symmetry are the hard ones.
        let point =
            Point3::from([1, 2, 4].map(|bit| if trial & bit == 0 { 2.0 * random.f64() - 1.0 } else { 0.0 }));
        let closest = domain.closest(point, f64::INFINITY).unwrap();
        assert!(vertices.iter().all(|other| (other - point).norm() > closest.distance - 1e-12));
        assert!(closest.normal.cross(&(point - closest.point)).norm() < 1e-12);
    }
}

#[test]
fn the_distance_to_others_skips_one_component() {
    let domain = interior(&[circle(0.0, 0.0, 1.0), circle(0.2, 0.0, 0.1), circle(-0.2, 0.0, 0.1)]).unwrap();
    let distance = |skipped, at_most| domain.distance_to_others(skipped, Point2::new(0.1, 0.0), at_most);
    assert!((distance(1, f64::INFINITY) - 0.2).abs() < 1e-15 && distance(2, 1.0) < 1e-15);
    assert_eq!(distance(1, 0.15), 0.15);
}

/// The inner point must be deep, and must follow the shape.
fn assert_has_deep_point<const D: usize>(
    shape: Shape<D>,
    moved: impl Fn(&Shape<D>) -> Shape<D>,
    greatest_depth: f64,
) {
    let domains = [shape.clone(), moved(&shape)].map(|shape| interior(&[shape]).unwrap());
    let [(point, depth), (moved_point, moved_depth)] =
        domains.each_ref().map(|domain| domain.components()[0].inner_point());
    assert!(is_inside(&domains[0], point) && is_inside(&domains[1], moved_point));
    assert!(depth > 0.45 * greatest_depth && (moved_depth - depth).abs() < 1e-12, "{depth} {moved_depth}");
}

#[test]
fn crescents_rings_and_plates_have_deep_points() {
    let moved = |curve: &Curve| curve.rotated(0.7).translated([3.0, 1.0]);
    for width in [0.3, 1e-3] {
        let bent =
            |t: f64| [(3.0 * t.cos()).cos(), (3.0 * t.cos()).sin()].map(|x| x * (1.0 + width * t.sin()));
        assert_has_deep_point(Curve::parametric(bent).unwrap(), moved, width);
    }
    let thin_l = [[0.0, 0.0], [1.0, 0.0], [1.0, 1e-6], [1e-6, 1e-6], [1e-6, 1.0], [0.0, 1.0]];
    assert_has_deep_point(Curve::polygon(thin_l).unwrap(), moved, 0.5e-6);

    let moved = |surface: &Surface| surface.rotated([0.7, 0.1, 0.3]).translated([3.0, 1.0, 0.0]);
    let (vertices, triangles) = crate::geometry::mesh::samples::torus(40, 0.1);
    assert_has_deep_point(Mesh::new(vertices, triangles).unwrap().into(), moved, 0.1);
    assert_has_deep_point(cube().stretched([1.0, 1.0, 1e-5]), moved, 1e-5);
}

#[test]
fn an_update_gives_what_a_fresh_check_does() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut shapes = named(&[circle(0.0, 0.0, 1.0)]);
    let mut domain = Domain::new(&shapes, Region::Interior).unwrap();
    let mut accepted = 0;
    for step in 0..1000 {
        let mut trial = shapes.clone();
        let radius = if random.u8(..8) == 0 { 3.0 } else { 0.2 } * (0.05 + random.f64());
        let shape = circle(2.0 * random.f64() - 1.0, 2.0 * random.f64() - 1.0, radius);
        let index = random.usize(..trial.len());
        match random.u8(..4) {
            0 => drop(trial.remove(index)),
            1 => trial[index].1 = shape,
            _ => trial.insert(index, (format!("new{step}"), shape)),
        }
        let summary = |domain: &Domain<2>| {
            domain
                .components()
                .iter()
                .map(|part| (part.boundary, part.is_outer, part.bounds()))
                .collect::<Vec<_>>()
        };
        let (updated, fresh) = (domain.updated(&trial), Domain::new(&trial, Region::Interior));
        assert_eq!(updated.as_ref().map(summary), fresh.as_ref().map(summary));
        if let Ok(updated) = updated {
            let is_shared = |part: &&super::Component<2>| {
                domain.components().iter().any(|old| std::ptr::eq(old.wall(), part.wall()))
            };
            assert!(updated.components().iter().filter(is_shared).count() + 1 >= trial.len());
            (domain, shapes, accepted) = (updated, trial, accepted + 1);
        }
    }
    assert!((100..900).contains(&accepted));
}
