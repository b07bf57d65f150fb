//! Curves against closed forms.

use super::Curve;
use crate::geometry::ShapeError;
use nalgebra::{Point2, Vector2};
use std::f64::consts::{FRAC_PI_2, TAU};

/// The distance from the origin at each angle.
type Radius = fn(f64) -> f64;

const L_SHAPE: [[f64; 2]; 7] =
    [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]];

/// A derivative of the sum of circles `radius e^(i frequency t)`.
fn epicycles(circles: &[(f64, f64)], t: f64, order: i32) -> Vector2<f64> {
    let one = |&(radius, frequency): &(f64, f64)| {
        let (sin, cos) = (frequency * t + f64::from(order) * FRAC_PI_2).sin_cos();
        radius * frequency.powi(order) * Vector2::new(cos, sin)
    };
    circles.iter().map(one).sum()
}

fn every_kind() -> [Curve; 4] {
    let circles = [(1.0, 1.0), (0.1, -4.0)];
    [
        Curve::ellipse([0.3, 0.1], [2.0, 0.5]),
        Curve::polygon(L_SHAPE),
        Curve::spline(L_SHAPE),
        Curve::parametric(|t| epicycles(&circles, t, 0)),
    ]
    .map(Result::unwrap)
}

#[test]
fn a_fitted_curve_has_the_true_derivatives() {
    for circles in [
        [(1.0, 1.0), (0.0, 1.0)],
        [(1.0, 1.0), (0.15, 6.0)],
        [(1.0, 1.0), (0.002, -200.0)],
        [(1e-20, 1.0), (1e-21, 3.0)],
    ] {
        let curve = Curve::parametric(|t| epicycles(&circles, t, 0)).unwrap();
        for t in (0..2000).map(|i| f64::from(i) / 2000.0) {
            let jet = curve.piece(0).at(t);
            for (order, fitted, tolerance) in
                [(0, jet.position.coords, 1e-14), (1, jet.velocity, 2e-11), (2, jet.acceleration, 1e-9)]
            {
                let size: f64 =
                    circles.iter().map(|(radius, frequency)| radius * frequency.abs().powi(order)).sum();
                let error = (fitted / TAU.powi(order) - epicycles(&circles, TAU * t, order)).norm() / size;
                assert!(error < tolerance, "{circles:?} {order} {error:e}");
            }
        }
    }
}

#[test]
fn awkward_but_smooth_curves_are_fitted() {
    let polar = |radius: Radius| Curve::parametric(|t| [radius(t) * t.cos(), radius(t) * t.sin()]);
    let radii: [Radius; 5] = [
        |t| (t.cos().powi(100) + t.sin().powi(100)).powf(-0.01),
        |t| (t.cos().abs().powf(2.5) + t.sin().abs().powf(2.5)).powf(-0.4),
        |t| 1.0 + 0.2 * (-1e3 * (t - 2.0).powi(2)).exp(),
        |t| 0.02 / (1.0 - 0.98 * t.cos()),
        |t| (1000.0 + (0.1 * t.sin()).exp()) - 1000.0,
    ];
    for (index, radius) in radii.into_iter().enumerate() {
        let curve = polar(radius).unwrap_or_else(|error| panic!("{index}: {error}"));
        for t in (0..997).map(|i| f64::from(i) / 997.0) {
            assert!((curve.piece(0).at(t).position.coords.norm() - radius(TAU * t)).abs() < 1e-11, "{index}");
        }
    }
    let far = Curve::parametric(|t| [5e5 + t.cos(), 7e6 - t.sin()]).unwrap();
    assert!((0..100).all(|i| (far.piece(0).at(f64::from(i) / 100.0).velocity.norm() - TAU).abs() < 1e-4));
}

#[test]
fn curves_that_are_not_closed_finite_or_smooth_are_refused() {
    let polar =
        |radius: Radius| Curve::parametric(|t| [radius(t) * t.cos(), radius(t) * t.sin()]).unwrap_err();
    assert!(matches!(polar(|t| 1.0 + 1e-9 * t), ShapeError::NotClosed { .. }));
    assert!(matches!(polar(|t| t.cos().sqrt()), ShapeError::NotFinite(_)));
    assert_eq!(polar(|_| 0.0), ShapeError::Flat);
    let rough: [(Radius, f64); 4] = [
        (|t| 1.0 + 0.1 * ((t - 1.0) / 2.0).sin().abs(), 1.0),
        (|t| 1.0 + 1e-3 * ((t - 2.0) / 2.0).sin().abs(), 2.0),
        (|t| 1.0 + 0.01 * t * (TAU - t), TAU),
        (|t| if (2.5..3.0).contains(&t) { 1.1 } else { 1.0 }, 2.5),
    ];
    for (radius, place) in rough {
        let error = polar(radius);
        assert!(
            matches!(error, ShapeError::NotSmooth { parameter } if (parameter - place).abs() < 1e-3),
            "{place} {error}"
        );
    }
    assert_eq!(Curve::polygon([[0.0, 0.0], [1.0, 1.0], [0.0, 0.0]]), Err(ShapeError::TooFewPoints(2)));
    assert_eq!(Curve::spline([[0.0, 0.0], [1.0, 1.0], [3.0, 3.0]]), Err(ShapeError::Flat));
    assert_eq!(Curve::circle([0.0, 0.0], -1.0), Err(ShapeError::Radius(-1.0)));
}

#[test]
fn a_spline_passes_through_its_knots_with_two_derivatives() {
    for knots in [&L_SHAPE[..], &L_SHAPE[1..4]] {
        let curve = Curve::spline(knots.iter().copied()).unwrap();
        for (index, &knot) in knots.iter().enumerate() {
            let (before, after) =
                (curve.piece((index + knots.len() - 1) % knots.len()).at(1.0), curve.piece(index).at(0.0));
            assert_eq!(after.position, Point2::from(knot));
            let jumps = [
                after.position - before.position,
                after.velocity - before.velocity,
                after.acceleration - before.acceleration,
            ];
            assert!(jumps.iter().all(|jump| jump.norm() < 1e-14));
        }
    }
}

#[test]
fn moving_a_knot_leaves_far_pieces_the_same_to_the_bit() {
    let mut knots: Vec<_> =
        (0..200).map(|i| epicycles(&[(1.0, 1.0)], TAU * f64::from(i) / 200.0, 0)).collect();
    let before = Curve::spline(knots.clone()).unwrap();
    knots[100] *= 1.1;
    let after = Curve::spline(knots).unwrap();
    let is_same = |index: usize| before.piece(index).at(0.3).position == after.piece(index).at(0.3).position;
    assert!((0..68).chain(132..200).all(is_same) && !is_same(95));
}

#[test]
fn the_direction_of_listing_and_mirrors_leave_curves_counterclockwise() {
    assert_eq!(Curve::spline(L_SHAPE.into_iter().rev()), Curve::spline(L_SHAPE));
    assert_eq!(Curve::polygon(L_SHAPE.into_iter().rev()), Curve::polygon(L_SHAPE));
    let clockwise = Curve::parametric(|t| [t.cos(), -t.sin()]).unwrap();
    for curve in every_kind()
        .into_iter()
        .chain([clockwise])
        .flat_map(|curve| [curve.stretched([-1.0, 2.0]).rotated(0.3), curve])
    {
        let mut turned = 0.0;
        for piece in curve.pieces() {
            let jets = (0..4000).map(|i| piece.at((f64::from(i) + 0.5) / 4000.0));
            turned += piece.turn_at_start()
                + jets
                    .map(|jet| jet.velocity.perp(&jet.acceleration) / jet.velocity.norm_squared() / 4000.0)
                    .sum::<f64>();
            assert!(
                (piece.start() - piece.at(0.0).position).norm()
                    + (piece.end() - piece.at(1.0).position).norm()
                    < 1e-13
            );
        }
        assert!((turned - TAU).abs() < 1e-5, "{turned}");
    }
    let turns: Vec<_> =
        Curve::polygon(L_SHAPE).unwrap().pieces().map(|piece| piece.turn_at_end() / FRAC_PI_2).collect();
    assert_eq!(turns, [0.0, 1.0, 1.0, -1.0, 1.0, 1.0, 1.0]);
}

#[test]
fn chords_keep_their_digits() {
    for curve in every_kind()
        .into_iter()
        .flat_map(|curve| [curve.stretched([1.0, -3.0]), curve.translated([1e3, 0.0])])
    {
        for (piece, (t, sign)) in curve
            .pieces()
            .flat_map(|piece| [(0.0, 1.0), (1.0, -1.0), (0.5, -1.0), (0.37, 1.0)].map(|at| (piece, at)))
        {
            let jet = piece.at(t);
            assert!(
                (piece.chord(t, sign * 1e-14) / (sign * 1e-14) - jet.velocity).norm()
                    < 1e-11 * jet.velocity.norm()
            );
            for step in [0.01 * sign, 0.1 * sign, 0.4 * sign] {
                assert!((piece.chord(t, step) - (piece.at(t + step).position - jet.position)).norm() < 1e-12);
            }
        }
    }
}

#[test]
fn a_far_off_curve_keeps_its_shape_when_brought_back() {
    let far = Curve::spline(L_SHAPE.map(|[x, y]| [x + 1e9, y - 3e9])).unwrap().translated([-1e9, 3e9]);
    let near = Curve::spline(L_SHAPE).unwrap();
    assert!(far.polyline(100).iter().zip(near.polyline(100)).all(|(a, b)| (a - b).norm() < 1e-13));
}

#[test]
fn centroids_and_bounds_match_a_fine_polygon() {
    for curve in every_kind().map(|curve| curve.stretched([-1.0, 2.0]).rotated(1.0).translated([1.0, 2.0])) {
        let (bounds, polygon) = (curve.bounds(), Curve::polygon(curve.polyline(20_000)).unwrap());
        assert!((curve.centroid() - polygon.centroid()).norm() < 1e-6);
        let margins = [polygon.bounds().min - bounds.min, bounds.max - polygon.bounds().max];
        assert!(margins.iter().flatten().all(|margin| (-1e-14..0.05).contains(margin)), "{margins:?}");
    }
    assert!((Curve::polygon(L_SHAPE).unwrap().centroid() - Point2::new(5.0, 5.0) / 6.0).norm() < 1e-15);
}
