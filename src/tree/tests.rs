use super::cell::Cell;
use super::*;
use crate::Parallelism;
use crate::bounds::Bounds;
use crate::memory::Ledger;
use nalgebra::Point;

const LEAF_SIZE: usize = 4;

fn edit<const D: usize>(
    rule: &dyn Tree<D>,
    old: &Hierarchy<D, ()>,
    removed: &[Member<D>],
    inserted: &[Member<D>],
) -> Hierarchy<D, ()> {
    let builder = Builder {
        rule,
        leaf_size: LEAF_SIZE,
        position: &|key| key as usize,
        charge: &|bytes| Ledger::default().charge(bytes),
        parallelism: Parallelism::Rayon,
    };
    builder.edit(old, removed.to_vec(), inserted.to_vec()).unwrap()
}

fn build<const D: usize>(rule: &dyn Tree<D>, members: &[Member<D>]) -> Hierarchy<D, ()> {
    edit(rule, &Hierarchy::EMPTY, &[], members)
}

/// Each box in preorder, after checking the invariants.
fn outline<const D: usize>(hierarchy: &Hierarchy<D, ()>) -> Vec<(Cell<D>, Vec<u64>, usize)> {
    let mut boxes = Vec::new();
    hierarchy.walk(|tree_box| {
        let Bounds { min, max } = tree_box.cell.bounds;
        for member in &tree_box.members {
            let is_inside = (0..D).all(|axis| (min[axis]..max[axis]).contains(&member.sorted_at()[axis]));
            assert!(if member.ball.radius.is_finite() { is_inside } else { hierarchy.is_root(tree_box) });
        }
        for child in &tree_box.children {
            assert!(child.depth() > tree_box.depth());
            assert_eq!(child.cell.bounds.union(&tree_box.cell.bounds), tree_box.cell.bounds);
        }
        assert!(tree_box.children.is_empty() || tree_box.count > LEAF_SIZE);
        assert!(tree_box.children.len() > 1 || !tree_box.members.is_empty());
        assert!(tree_box.members.is_sorted_by_key(|member| member.key));
        boxes.push((
            tree_box.cell,
            tree_box.members.iter().map(|member| member.key).collect(),
            tree_box.count,
        ));
        true
    });
    boxes
}

/// Clusters at many scales, with repeated points, some long reaches and some points sorted as if elsewhere.
fn random_member<const D: usize>(random: &mut fastrand::Rng, key: u64) -> Member<D> {
    let scale = [0.0, 1e-6, 0.1, 1.0, 300.0][random.usize(..5)];
    let center = Point::from(std::array::from_fn(|_| 0.3 + scale * (random.f64() - 0.5)));
    let radius = [0.0, 0.0, 0.0, 0.01 * scale, scale, f64::INFINITY][random.usize(..6)];
    let tree_offset = std::array::from_fn(|_| [0.0, 0.0, 0.05 * random.f32()][random.usize(..3)]);
    Member {
        ball: Ball {
            center,
            radius,
            reach_offset: std::array::from_fn(|_| scale as f32 * 0.01 * random.f32()),
        },
        key,
        tree_offset,
    }
}

fn edits_match_builds<const D: usize>(rule: &dyn Tree<D>) {
    let mut random = fastrand::Rng::with_seed(D as u64);
    let (mut members, mut hierarchy, mut keys) = (Vec::new(), Hierarchy::EMPTY, 0..);
    for _ in 0..150 {
        let share = random.f64().powi(3);
        let removed: Vec<_> = members.extract_if(.., |_| random.f64() < share).collect();
        let inserted: Vec<_> =
            keys.by_ref().take(random.usize(..25)).map(|key| random_member(&mut random, key)).collect();
        members.extend(&inserted);
        hierarchy = edit(rule, &hierarchy, &removed, &inserted);
        assert_eq!(outline(&hierarchy), outline(&build(rule, &members)));
        assert_eq!(hierarchy.root.as_ref().map_or(0, |root| root.count), members.len());
    }
}

#[test]
fn an_edited_tree_is_the_built_one() {
    edits_match_builds::<1>(&Bisection);
    edits_match_builds::<2>(&Bisection);
    edits_match_builds::<2>(&Orthtree);
    edits_match_builds::<3>(&Bisection);
    edits_match_builds::<3>(&Orthtree);
    edits_match_builds::<5>(&Orthtree);
}

#[test]
fn few_or_coincident_points_make_one_leaf() {
    for center in [[0.0, 0.0], [0.7, -1e9]] {
        for count in [1, LEAF_SIZE, 50] {
            let ball = Ball { center: center.into(), radius: 0.0, reach_offset: [0.0; 2] };
            let members: Vec<_> =
                (0..count as u64).map(|key| Member { ball, key, tree_offset: [0.0; 2] }).collect();
            for rule in [&Bisection as &dyn Tree<2>, &Orthtree] {
                let boxes = outline(&build(rule, &members));
                assert_eq!((boxes.len(), boxes[0].2), (1, count));
            }
        }
    }
    assert!(build::<2>(&Bisection, &[]).root.is_none());
}

#[test]
fn a_member_of_infinite_reach_adds_no_box() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut member = |key, radius| Member {
        ball: Ball { center: [random.f64(); 2].into(), radius, reach_offset: [0.0; 2] },
        key,
        tree_offset: [0.0; 2],
    };
    let plain = build(&Orthtree, &Vec::from_iter((0..50).map(|key| member(key, 0.0))));
    let mut expected = outline(&plain);
    (expected[0].1, expected[0].2) = (vec![50], 51);
    assert_eq!(outline(&edit(&Orthtree, &plain, &[], &[member(50, f64::INFINITY)])), expected);
}

#[test]
fn round_coordinates_keep_clear_of_the_cuts_at_every_scale() {
    let clearance = |coordinate: f64, least_side: f64| {
        let (low, side) = cell_around(coordinate, least_side);
        assert!(least_side <= side && side < 2.0 * least_side);
        (coordinate - low).min(low + side - coordinate) / side
    };
    for octave in -150..150 {
        assert_eq!(clearance(0.0, 2f64.powi(octave)), 1.0 / 3.0);
    }
    for coordinate in (-100..=100).flat_map(|count| [0.1, 0.125, 1.0].map(|unit| f64::from(count) * unit)) {
        assert!((-20..8).all(|octave| clearance(coordinate, 2f64.powi(octave)) > 1e-5), "{coordinate}");
    }
}

#[test]
fn the_near_search_misses_no_member_and_repeats_none() {
    let mut random = fastrand::Rng::with_seed(7);
    let members: Vec<Member<2>> = (0..400).map(|key| random_member(&mut random, key)).collect();
    let hierarchy = build(&Bisection, &members);
    let mark = |tree_box: &TreeBox<2, ()>, seen: &mut [u32]| {
        tree_box.walk(&mut |inner| {
            inner.members.iter().for_each(|member| seen[member.key as usize] += 1);
            true
        });
    };
    hierarchy.walk(|of| {
        let region = of.extent.grown(0.01);
        let mut seen = vec![0; members.len()];
        mark(of, &mut seen);
        hierarchy.visit_near(of, of.depth() + random.u32(..3), &region, |visible| match visible {
            Visible::Members(near) => near.iter().for_each(|member| seen[member.key as usize] += 1),
            Visible::Finished(near) => mark(near, &mut seen),
        });
        for (member, times) in members.iter().zip(seen) {
            assert!(times == 1 || (times == 0 && !Bounds::of_balls([&member.ball]).meets(&region, 0.0)));
        }
        true
    });
}
