use super::*;
use crate::Parallelism;
use crate::factor::{Edit, FactorError};
use crate::memory::Ledger;

const LIMIT: u64 = 1 << 30;

fn charged_to(ledger: &Ledger) -> FactorOptions<2> {
    FactorOptions::new(1e-8).parallelism(Parallelism::Sequential).ledger(ledger.clone())
}

#[test]
fn the_ledger_holds_the_factors_while_any_fork_does() {
    let ledger = Ledger::default();
    let parent = factor(&TestKernel::<f64, 2>::smooth(false), &curve(1000), &charged_to(&ledger));
    let (alone, bytes) = (ledger.used(), parent.statistics().bytes as u64);
    assert!(bytes <= alone && alone < 2 * bytes, "{alone} for {bytes}");
    let fork = parent.fork(Edit::new().remove(3)).unwrap();
    assert!(ledger.used() > alone);
    drop(parent);
    assert!(ledger.used() >= fork.statistics().bytes as u64);
    drop(fork);
    assert_eq!((ledger.used(), ledger.refusal()), (0, None));
}

#[test]
fn a_refusal_at_any_stage_gives_back_its_charges_and_leaves_the_parent_whole() {
    let (kernel, nodes, ledger) = (TestKernel::<f64, 2>::smooth(true), curve(900), Ledger::new(LIMIT));
    let (parent, b) = (factor(&kernel, &nodes[..100], &charged_to(&ledger)), vector::<f64>(100));
    let (before, held) = (parent.solve(b.clone()).unwrap(), ledger.used());
    let mut refusals = 0;
    let fork = loop {
        let room = (1000.0 * 1.5f64.powi(refusals)) as u64;
        let others = ledger.charge((LIMIT - held - room) as usize).unwrap();
        match parent.fork(Edit::new().insert(nodes[100..].to_vec())) {
            Ok(fork) => break fork,
            Err(error) => assert!(matches!(error, FactorError::OutOfMemory { .. }), "{error}"),
        }
        assert!(ledger.refusal().is_some_and(|refusal| refusal.needed > LIMIT && refusal.limit == LIMIT));
        drop(others);
        assert_eq!(ledger.used(), held);
        refusals += 1;
    };
    assert!(refusals > 15, "{refusals}");
    assert_eq!(parent.solve(b).unwrap(), before);
    let fresh = factor(&kernel, &nodes, &FactorOptions::new(1e-8));
    assert_eq!(fork.solve(vector(900)), fresh.solve(vector(900)));

    let _others = ledger.charge((LIMIT - ledger.used()) as usize).unwrap();
    assert!(matches!(fork.solve(vectors::<f64>(900, 32)), Err(FactorError::OutOfMemory { .. })));
}

#[test]
fn the_root_block_is_held_once() {
    // Coincident points cannot be split, so they are all at the root, with a tile for the kernel to fill.
    let (count, kernel) = (1200, TestKernel::<f64, 2>::smooth(false));
    let block = (count * count * size_of::<f64>()) as u64;
    let nodes = vec![Node::at([0.3, 0.4].into()); count];
    let within = |limit| Factorization::new(kernel.clone(), nodes.clone(), &charged_to(&Ledger::new(limit)));
    assert!(matches!(within(2 * block), Err(FactorError::OutOfMemory { .. })));
    assert_eq!(within(5 * block / 2).unwrap().statistics().root_size, count);
}
