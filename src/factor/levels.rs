//! Factoring every box that needs it, from the deepest level up.
//!
//! The boxes of one level see each other as they were before it began, so they can be factored in any order
//! and on any number of threads with the same result.

use super::arena::Arena;
use super::blocks::{BoxFactors, Boxes, FactorBox};
use super::lookahead::fetch_inputs;
use super::nodes::NodeList;
use super::scratch::Scratch;
use super::skeletonize::Skeletonizer;
use super::tuning::Tuning;
use super::vicinity::Vicinity;
use super::{FactorError, FactorOptions, Progress};
use crate::Scalar;
use crate::kernel::Kernel;
use crate::memory::Exhausted;
use crate::tree::{Ball, Difference};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// A level is cut into about this many tasks for each thread, each a run of neighbouring boxes.
const TASKS_PER_THREAD: usize = 128;

pub(super) struct Levels<'a, T: Scalar, const D: usize, K: Kernel<T, D>> {
    pub kernel: &'a K,
    pub nodes: &'a NodeList<K::Node>,
    pub arena: &'a Arena,
    pub options: &'a FactorOptions<D>,
    pub tuning: &'a Tuning,
}

/// What the tasks of one factorization share.
struct Shared<T> {
    idle_scratch: Mutex<Vec<Scratch<T>>>,
    done: AtomicUsize,
    is_cancelled: AtomicBool,
}

impl<T: Scalar, const D: usize, K: Kernel<T, D>> Levels<'_, T, D, K> {
    /// Factors the unfinished boxes of `boxes`, which was edited from `old`, and those that they make dirty.
    /// Returns how many that was.
    pub fn factor(&self, old: &Boxes<D>, boxes: &mut Boxes<D>) -> Result<usize, FactorError> {
        let charge = &|bytes| self.arena.charge(bytes);
        let difference = Difference::between(old, boxes, charge)?;
        let mut shared = Shared {
            idle_scratch: Mutex::default(),
            done: AtomicUsize::new(0),
            is_cancelled: AtomicBool::new(false),
        };
        for level in boxes.levels() {
            if let Some(difference) = &difference {
                empty_dirty(difference, boxes, level, self.tuning)?;
            }
            let unfinished = boxes.unfinished(level, self.options.parallelism);
            if unfinished.is_empty() {
                continue;
            }
            // Scratch is freed on the way up: a level needs at most one for each box, and the root only tiles.
            let wanted = if boxes.is_root(unfinished[0]) { 0 } else { unfinished.len() };
            shared.idle_scratch.get_mut().unwrap_or_else(PoisonError::into_inner).truncate(wanted);
            let total = shared.done.load(Relaxed)
                + if self.options.observer.is_some() { count_unfinished(boxes) } else { 0 };
            let length = unfinished.len().div_ceil(TASKS_PER_THREAD * self.options.parallelism.threads());
            let tasks = (0..unfinished.len()).step_by(length);
            let parallelism = self.options.parallelism.when(unfinished.len() > 1);
            // Every task runs to its own first fault, so the fault reported does not depend on timing.
            for outcome in parallelism
                .map(tasks, |start| self.run_task(boxes, &unfinished[start..], length, &shared, total))
            {
                outcome?;
            }
        }
        Ok(shared.done.into_inner())
    }

    /// Factors the first `length` boxes of `queue`. The rest are only prefetched.
    fn run_task(
        &self,
        boxes: &Boxes<D>,
        queue: &[&FactorBox<D>],
        length: usize,
        shared: &Shared<T>,
        total: usize,
    ) -> Result<(), FactorError> {
        let Self { kernel, nodes, arena, options, tuning } = *self;
        let skeletonizer = Skeletonizer { kernel, nodes, boxes, arena, options, tuning };
        let idle_scratch = || shared.idle_scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = idle_scratch().pop().unwrap_or_else(|| Scratch::new(&options.ledger));
        for (place, tree_box) in queue.iter().enumerate().take(length) {
            fetch_inputs::<T, D, _>(&queue[place..], nodes);
            if shared.is_cancelled.load(Relaxed) {
                return Err(FactorError::Cancelled);
            }
            let factors = skeletonizer.factor(tree_box, &mut scratch)?;
            tree_box.result.get_or_init(|| factors);
            let progress =
                Progress { done: shared.done.fetch_add(1, Relaxed) + 1, total, unknowns: nodes.len() };
            if options.observer.as_ref().is_some_and(|observer| observer(progress).is_break()) {
                shared.is_cancelled.store(true, Relaxed);
                return Err(FactorError::Cancelled);
            }
        }
        idle_scratch().push(scratch);
        Ok(())
    }
}

/// Empties the boxes of `level` that see a change, each at its own lag, so that they are factored again.
fn empty_dirty<const D: usize>(
    difference: &Difference<D, BoxFactors<D>>,
    boxes: &mut Boxes<D>,
    level: u32,
    tuning: &Tuning,
) -> Result<(), Exhausted> {
    let near_range = Vicinity::<D>::near_range(tuning);
    for lag in [0, tuning.lag] {
        let sees = |factors: &BoxFactors<D>, ball: &Ball<D>| {
            factors.vicinity.is_some_and(|vicinity| vicinity.lag == lag && vicinity.sees(ball))
        };
        difference.empty_dirty(boxes, level, lag, near_range, skeleton_balls, sees)?;
    }
    Ok(())
}

fn skeleton_balls<const D: usize>(factors: &BoxFactors<D>) -> Vec<Ball<D>> {
    factors.skeleton.iter().map(|index| index.member.ball).collect()
}

fn count_unfinished<const D: usize>(boxes: &Boxes<D>) -> usize {
    let mut count = 0;
    boxes.walk(|tree_box| {
        let is_unfinished = tree_box.result.get().is_none();
        count += usize::from(is_unfinished);
        is_unfinished
    });
    count
}
