use super::{Cloud, Family, Part, SumKernel, TargetOffset, add_pairs};
use crate::Parallelism::{Rayon, Sequential};
use crate::memory::Ledger;
use crate::simd::Lanes;
use nalgebra::{Point, Point2, Point3, Rotation2, SVector, Vector2};
use std::f64::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A wave that falls as the inverse of the distance, and the static field of a dipole. With no wavenumber both are harmonic.
fn term<const D: usize>(offset: SVector<f64, D>, strength: SVector<f64, D>, wavenumber: f64) -> [f64; 2] {
    let distance = offset.norm();
    let wave = (wavenumber * distance).cos() * if D == 2 { offset[0] / distance } else { 1.0 };
    [wave * strength[0] / distance, offset.dot(&strength) / distance.powi(D as i32)]
}

/// That [`term`]. It counts its evaluations.
#[derive(Default)]
struct Sample {
    wavenumber: f64,
    pairs: AtomicUsize,
}

impl<const D: usize> SumKernel<D> for Sample {
    fn lengths(&self) -> [usize; 2] {
        [D, 2]
    }

    fn add_fields(&self, sources: &[Lanes], targets: &[TargetOffset<D>], totals: &mut [Lanes]) {
        self.pairs.fetch_add(sources.len() / (2 * D + 1) * Lanes::WIDTH * targets.len(), Relaxed);
        add_pairs((sources, targets, totals), |offset, &strength: &[f64; D]| {
            term(offset.into(), strength.into(), self.wavenumber)
        });
    }

    fn family(&self) -> Family {
        Family { lengths: [D, 2], wavenumber: self.wavenumber }
    }
}

fn strengths<const D: usize>(count: usize) -> Vec<[f64; D]> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| std::array::from_fn(|_| random.f64() - 0.2)).collect()
}

fn starfish(count: usize) -> Vec<Point2<f64>> {
    let at = |t: f64| Point2::new(t.cos(), t.sin()) * (1.0 + 0.3 * (5.0 * t).cos());
    (0..count).map(|k| at(TAU * k as f64 / count as f64)).collect()
}

fn sphere(count: usize) -> Vec<Point3<f64>> {
    let at = |k: f64| {
        let (z, turn) = (1.0 - (2.0 * k + 1.0) / count as f64, k * 2.399_963);
        Point3::new((1.0 - z * z).sqrt() * turn.cos(), (1.0 - z * z).sqrt() * turn.sin(), z)
    };
    (0..count).map(|k| at(k as f64)).collect()
}

/// Compares with a plain sum at some targets, and returns the share of all pairs that was evaluated.
fn check<const D: usize>(
    sources: &[Point<f64, D>],
    reach: f64,
    targets: &[Point<f64, D>],
    wavenumber: f64,
    tolerance: f64,
) -> f64 {
    let kernel = Sample { wavenumber, ..Sample::default() };
    let strengths = strengths::<D>(sources.len());
    let reaches: Vec<_> = (0..sources.len()).map(|j| reach * (j % 3) as f64).collect();
    let cloud = Cloud::reaching(sources, &reaches, Sequential);
    let fields =
        cloud.sum(&kernel, strengths.as_flattened(), &Cloud::new(targets, Sequential), tolerance, Sequential);
    assert_eq!(fields.len(), 2 * targets.len());
    for (target, field) in targets.iter().zip(fields.chunks(2)).step_by(targets.len() / 100 + 1) {
        let (mut near, mut exact, mut magnitude) = (Vec::new(), [0.0; 2], [0.0; 2]);
        for (j, source) in sources.iter().enumerate() {
            let (offset, strength) = (target - source, SVector::from(strengths[j]));
            let distance = offset.norm();
            if distance <= reaches[j] {
                near.push(j);
                continue;
            }
            exact.iter_mut().zip(term(offset, strength, wavenumber)).for_each(|(sum, real)| *sum += real);
            magnitude[0] += strength[0].abs() / distance;
            magnitude[1] += strength.norm() / distance.powi(D as i32 - 1);
        }
        assert_eq!(cloud.within(target, 0.0), near);
        for k in 0..2 {
            let error = (field[k] - exact[k]).abs();
            assert!(
                error <= tolerance * magnitude[k],
                "{:e} at tolerance {tolerance:e}",
                error / magnitude[k]
            );
        }
    }
    kernel.pairs.into_inner() as f64 / (sources.len() * targets.len()) as f64
}

#[test]
fn a_curve_sums_to_the_tolerance_in_a_small_share_of_the_pairs() {
    let curve = starfish(12_000);
    for tolerance in [1e-3, 1e-8, 1e-13] {
        assert!(check(&curve, 0.0, &curve, 0.0, tolerance) < 0.2);
    }
}

#[test]
fn the_walls_of_a_graded_corner_get_skeletons_of_their_own() {
    let corners = [[0.0, 0.0], [5.0, 1.0], [4.0, 3.0], [-1.0, 2.0], [0.0, 0.0]].map(Point2::from);
    let shares = || (0..400).map(|k| 0.5 + 0.5 * (f64::from(k - 200) / 40.0).tanh());
    let walls = corners.windows(2).flat_map(|wall| shares().map(|share| wall[0].lerp(&wall[1], share)));
    let walls = Vec::from_iter(walls);
    let share = check(&walls, 0.0, &walls, 0.0, 1e-11);
    assert!(share < 0.25, "{share}");
}

#[test]
fn targets_may_fill_the_plane() {
    let grid: Vec<_> =
        (0..22_500).map(|k| Point2::new((k % 150) as f64 - 75.0, (k / 150) as f64 - 75.0) / 50.0).collect();
    assert!(check(&starfish(8_000), 0.01, &grid, 0.0, 1e-6) < 0.1);
}

#[test]
fn a_surface_sums_to_the_tolerance_beyond_its_reaches() {
    let surface = sphere(10_000);
    assert!(check(&surface, 0.05, &surface, 0.0, 1e-3) < 0.3);
    check(&surface, 0.05, &surface[..3000], 0.0, 1e-5);
}

#[test]
fn the_pairs_grow_linearly_with_the_points() {
    let per_point = |count: usize| check(&starfish(count), 0.0, &starfish(count), 0.0, 1e-6) * count as f64;
    assert!(per_point(64_000) < 1.2 * per_point(4_000));
}

#[test]
fn a_kept_plan_saves_work_and_changes_no_bit() {
    let (points, strengths) = (starfish(6_000), strengths::<2>(6_000));
    let sum = |sources: &Cloud<2>, targets: &Cloud<2>| {
        let kernel = Sample::default();
        (sources.sum(&kernel, strengths.as_flattened(), targets, 1e-8, Sequential), kernel.pairs.into_inner())
    };
    let [used, fresh] =
        [(); 2].map(|()| Cloud::new(&points, Sequential).keeping_plans(&Ledger::new(u64::MAX)));
    // Distant targets need skeletons that the cloud's own points do not.
    sum(&used, &Cloud::new(&Vec::from_iter(points.iter().map(|point| point * 9.0)), Sequential));
    let (again, first) = (sum(&used, &used), sum(&fresh, &fresh));
    assert!(again.0 == first.0 && again.1 < first.1);
}

#[test]
fn rigid_parts_sum_to_the_tolerance_and_keep_their_skeletons_in_any_pose() {
    let (shape, strengths) = (starfish(2_000), strengths::<2>(6_000));
    let at_rest = || Arc::new(Cloud::new(&shape, Sequential).keeping_plans(&Ledger::new(u64::MAX)));
    let sum = |at_rest: &Arc<Cloud<2>>, angle: f64| {
        let (turn, kernel) = (Rotation2::new(angle).into_inner(), Sample::default());
        let parts =
            [3.0, -3.0, 0.0].map(|x| Part { at_rest: at_rest.clone(), turn, offset: Vector2::new(x, angle) });
        let points = Vec::from_iter(
            parts.iter().flat_map(|part| shape.iter().map(|point| turn * point + part.offset)),
        );
        assert!(Cloud::of_parts(&points[1..], &parts).is_none());
        let sum = |cloud: &Cloud<2>, tolerance| {
            cloud.sum(&kernel, strengths.as_flattened(), cloud, tolerance, Sequential)
        };
        let (fields, pairs) =
            (sum(&Cloud::of_parts(&points, &parts).unwrap(), 1e-8), kernel.pairs.load(Relaxed));
        let exact = sum(&Cloud::new(&points, Sequential), 1e-13);
        assert!(
            fields.iter().zip(exact).all(|(field, exact)| (field - exact).abs() < 1e-8 * points.len() as f64)
        );
        (fields, pairs)
    };
    let used = at_rest();
    sum(&used, 0.4);
    let (again, first) = (sum(&used, 1.3), sum(&at_rest(), 1.3));
    assert!(again.0 == first.0 && again.1 < first.1);
}

#[test]
fn waves_raise_the_rank() {
    let curve = starfish(6_000);
    check(&curve, 0.0, &curve, 60.0, 1e-8);
}

#[test]
fn a_tiny_cluster_far_from_the_origin_keeps_its_digits() {
    let speck: Vec<_> = starfish(4_000).iter().map(|p| p * 1e-9 + Vector2::new(3.0, 1.0)).collect();
    check(&speck, 0.0, &speck, 0.0, 1e-12);
}

#[test]
fn empty_and_coincident_points_are_fine() {
    let (curve, heap) = (starfish(1_000), vec![Point2::new(0.1, 0.2); 1_000]);
    for (sources, targets) in
        [(&curve[..], &[][..]), (&[], &curve), (&heap, &curve), (&curve, &heap), (&heap, &heap)]
    {
        check(sources, 0.0, targets, 0.0, 1e-12);
    }
}

#[test]
fn few_targets_are_summed_directly() {
    assert_eq!(check(&starfish(5_000), 0.0, &[Point2::origin(); 8], 0.0, 1e-3).floor(), 1.0);
}

#[test]
fn threads_do_not_change_the_bits() {
    let (points, strengths) = (sphere(4_000), strengths::<3>(4_000));
    let [one, many] = [Sequential, Rayon].map(|parallelism| {
        let cloud = Cloud::new(&points, parallelism);
        cloud.sum(&Sample::default(), strengths.as_flattened(), &cloud, 1e-3, parallelism)
    });
    assert_eq!(one, many);
}

#[test]
fn sets_of_strengths_share_the_values_of_the_kernel_where_they_are_many() {
    let cloud = Cloud::new(&sphere(700), Sequential);
    let mut random = fastrand::Rng::with_seed(2);
    // How many sets there are, how many reals of a strength are not zero, and how often each pair may be evaluated.
    for (count, used, evaluations) in [(2, 3, 2), (5, 1, 1), (7, 2, 2), (10, 3, 3)] {
        let mut set = |_| {
            Vec::from_iter((0..3 * cloud.len()).map(|real| (random.f64() - 0.3) * f64::from(real % 3 < used)))
        };
        let (sets, together) = (Vec::from_iter((0..count).map(&mut set)), Sample::default());
        let all = cloud.sum_each(&together, sets.clone(), &cloud, (1e-4, Sequential));
        assert_eq!(all.len(), count);
        for (set, fields) in sets.iter().zip(all) {
            let alone = Sample::default();
            let expected = cloud.sum(&alone, set, &cloud, 1e-4, Sequential);
            assert_eq!(fields.len(), expected.len());
            assert!(fields.iter().zip(expected).all(|(field, expected)| (field - expected).abs() < 1e-9));
            assert!(together.pairs.load(Relaxed) <= evaluations * alone.pairs.into_inner());
        }
    }
}
