use super::*;
use crate::Parallelism;
use crate::factor::Edit;
use crate::factor::blocks::BoxFactors;
use crate::tree::{Bisection, Orthtree};
use std::collections::HashMap;

fn assert_same_bits<const D: usize>(updated: &Tested<f64, D>, fresh: &Tested<f64, D>) {
    assert!(updated.nodes().eq(fresh.nodes()));
    let b = vector::<f64>(fresh.statistics().unknowns);
    assert_eq!(updated.solve(b.clone()).unwrap(), fresh.solve(b).unwrap());
    assert_eq!(updated.log_determinant(), fresh.log_determinant());
    assert_eq!(updated.statistics().boxes, fresh.statistics().boxes);
}

/// A few local changes, or now and then a large or a distant one. `nodes` is edited to match.
fn random_edit<const D: usize>(nodes: &mut Vec<Node<D>>, random: &mut fastrand::Rng) -> Edit<Node<D>> {
    let start = random.usize(..=nodes.len());
    let range = start..nodes.len().min(start + [0, 1, 1, 3, 120][random.usize(..5)]);
    let mut replacement = nodes[range.clone()].to_vec();
    match random.usize(..6) {
        0 => replacement.clear(),
        1 => replacement.retain(|node| node.point[0] < 0.5),
        2 => replacement
            .iter_mut()
            .filter(|node| node.point[0] > 0.7)
            .for_each(|node| node.point[D - 1] += 0.02),
        3 => replacement.iter_mut().for_each(|node| node.shift += 0.1),
        4 => replacement.insert(random.usize(..=replacement.len()), node_on_curve(random)),
        _ => {
            let center = node_on_curve::<D>(random).point * [0.5, 1.0, 40.0][random.usize(..3)];
            let cluster = (0..random.usize(..60)).map(|_| Node::at(center.map(|x| x + 0.03 * random.f64())));
            replacement.extend(cluster.collect::<Vec<_>>());
        }
    }
    nodes.splice(range.clone(), replacement.clone());
    let appended: Vec<_> = (0..random.usize(..2)).map(|_| node_on_curve(random)).collect();
    nodes.extend(&appended);
    Edit::new().insert(appended).splice(range, replacement)
}

fn random_histories_match_fresh<const D: usize>(options: FactorOptions<D>, seed: u64) {
    let (kernel, mut random) = (TestKernel::smooth(seed.is_multiple_of(2)), fastrand::Rng::with_seed(seed));
    let mut nodes = curve::<D>(500);
    let mut current = factor(&kernel, &nodes, &options);
    let sequential = options.parallelism(Parallelism::Sequential);
    let mut shared_boxes = 0;
    for _ in 0..20 {
        let mut trials = [nodes.clone(), nodes.clone()];
        let [first, second] = trials.each_mut().map(|trial| random_edit(trial, &mut random));
        let forks: [_; 2] =
            rayon::join(|| current.fork(first).unwrap(), || current.fork(second).unwrap()).into();
        for (fork, trial) in forks.iter().zip(&trials) {
            assert_same_bits(fork, &factor(&kernel, trial, &sequential));
            shared_boxes += fork.statistics().boxes - fork.statistics().recomputed_boxes;
        }
        let committed = random.usize(..2);
        (current, nodes) = (forks[committed].clone(), trials[committed].clone());
    }
    assert!(shared_boxes > 200, "{shared_boxes}");
}

#[test]
fn edits_forks_and_commits_give_the_bits_of_fresh_factorizations() {
    rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| {
        random_histories_match_fresh::<2>(FactorOptions::new(1e-4).tree(Bisection), 1);
        random_histories_match_fresh::<2>(FactorOptions::new(1e-7).tree(Orthtree), 2);
        random_histories_match_fresh::<3>(FactorOptions::new(1e-3), 4);
        random_histories_match_fresh::<3>(FactorOptions::new(1e-3).tree(Orthtree), 3);
    });
}

/// The bytes at each box's address, and whether the latest update made the box.
fn slots(factorization: &Tested<f64, 2>) -> HashMap<usize, (Vec<u8>, bool)> {
    let mut slots = HashMap::new();
    factorization.boxes.walk(|tree_box| {
        let bytes = BoxFactors::of(tree_box).blocks.slot.bytes();
        slots.insert(bytes.as_ptr().addr(), (bytes.to_vec(), factorization.boxes.is_new(tree_box))).is_none()
    });
    slots
}

fn plain_curve(count: usize) -> Vec<Node<2>> {
    curve(count).into_iter().map(|node| Node::at(node.point)).collect()
}

#[test]
fn clean_slots_keep_their_address_and_bytes_and_dirty_ones_are_overwritten() {
    let nodes = plain_curve(3000);
    let mut factorization = factor(&TestKernel::smooth(false), &nodes, &FactorOptions::new(1e-5));
    let mut retired = HashMap::new();
    for shift in [2.0, 3.0] {
        let before = slots(&factorization);
        factorization.update(Edit::new().replace(7, Node { shift, ..nodes[7] })).unwrap();
        let (dirty, clean): (HashMap<_, _>, HashMap<_, _>) =
            slots(&factorization).into_iter().partition(|(_, slot)| slot.1);
        assert!(clean.iter().all(|(address, (bytes, _))| before[address].0 == *bytes));
        assert_eq!(dirty.len(), factorization.statistics().recomputed_boxes);
        assert!(dirty.len() < clean.len() / 4);
        assert!(retired.is_empty() || dirty.keys().all(|address| retired.contains_key(address)));
        retired = before.into_iter().filter(|(address, _)| !clean.contains_key(address)).collect();
    }
}

#[test]
fn memory_stays_level_over_thousands_of_updates() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut factorization =
        factor(&TestKernel::<f64, 2>::smooth(true), &plain_curve(150), &FactorOptions::new(1e-2));
    let mut reserved_after = |updates: usize| {
        for _ in 0..updates {
            let moved = Node::at(node_on_curve(&mut random).point);
            factorization.update(Edit::new().replace(random.usize(..150), moved)).unwrap();
        }
        factorization.arena.reserved_bytes()
    };
    assert_eq!(reserved_after(500), reserved_after(2000));
}

#[test]
fn nodes_that_come_back_unchanged_stay_clean() {
    let (kernel, mut nodes, options) =
        (TestKernel::<f64, 2>::smooth(false), plain_curve(3000), FactorOptions::new(1e-4));
    let factorization = factor(&kernel, &nodes, &options);
    assert_eq!(
        factorization.fork(Edit::new().splice(0..3000, nodes.clone())).unwrap().statistics().recomputed_boxes,
        0
    );
    let removed = factorization.fork(Edit::new().remove(5)).unwrap();
    nodes.remove(5);
    let spliced = factorization.fork(Edit::new().splice(0..3000, nodes)).unwrap();
    assert_same_bits(&spliced, &removed);
    assert_eq!(spliced.statistics().recomputed_boxes, removed.statistics().recomputed_boxes);
}

#[test]
fn a_factorization_can_grow_from_nothing_and_shrink_to_it() {
    let (kernel, nodes, options) =
        (TestKernel::<f64, 2>::smooth(false), curve(200), FactorOptions::new(1e-6));
    let mut factorization = factor(&kernel, &[], &options);
    for (old, new) in [(0, 1), (1, 24), (24, 200), (200, 25), (25, 0)] {
        factorization.update(Edit::new().splice(0..old, nodes[..new].to_vec())).unwrap();
        assert_same_bits(&factorization, &factor(&kernel, &nodes[..new], &options));
    }
}
