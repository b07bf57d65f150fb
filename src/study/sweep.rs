//! Solves a sequence of cases, several at once, and delivers their results in order.

use std::collections::BTreeMap;
use std::iter::{Enumerate, Fuse};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How the cases of a study share the threads and one another's work.
///
/// The default is one job, each case an update, and starts no thread. More jobs run on the rayon pool that
/// the caller is in, and share its threads with the parallel work inside each case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Schedule {
    jobs: usize,
    fresh: bool,
}

impl Default for Schedule {
    fn default() -> Self {
        Self { jobs: 1, fresh: false }
    }
}

impl Schedule {
    /// The most cases in flight at once. Each keeps a state alive. Zero counts as one.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs: jobs.max(1), ..self }
    }

    /// Whether every case starts from nothing, rather than from the state of another.
    #[must_use]
    pub fn fresh(self, fresh: bool) -> Self {
        Self { fresh, ..self }
    }

    /// Calls `solve` on each case, and `deliver` on each case and its result: in order, and as soon as
    /// all before it are known. When `deliver` breaks, nothing more is started or delivered.
    ///
    /// Cases run alone until one is valid. From there each job starts from the last valid case that it
    /// solved, so with one job each case is an update of the last valid one.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use reskel::study::Schedule;
    ///
    /// // Newton's method for a square root, started from the root before.
    /// let solve = |&square: &f64, last: Option<&f64>| {
    ///     let root = (0..9).fold(*last.unwrap_or(&1.0), |x, _| (x + square / x) / 2.0);
    ///     if square < 0.0 { Err("negative") } else { Ok((root, root)) }
    /// };
    /// let mut roots = Vec::new();
    /// Schedule::default().sweep([4.0, -1.0, 9.0], solve, |_, root| {
    ///     roots.push(root);
    ///     ControlFlow::Continue(())
    /// });
    /// assert_eq!(roots, [Ok(2.0), Err("negative"), Ok(3.0)]);
    /// ```
    pub fn sweep<Case: Send, State: Send + Sync, Output: Send, Error: Send>(
        &self,
        cases: impl IntoIterator<Item = Case, IntoIter: Send>,
        solve: impl Fn(&Case, Option<&State>) -> Result<(State, Output), Error> + Sync,
        deliver: impl FnMut(Case, Result<Output, Error>) -> ControlFlow<()> + Send,
    ) {
        let queue = Queue::new(cases.into_iter(), deliver);
        let advance = |last: &mut Option<Arc<State>>| {
            let Some((index, case)) = queue.next() else { return false };
            let result = solve(&case, last.as_deref()).map(|(state, output)| {
                *last = (!self.fresh).then(|| Arc::new(state));
                output
            });
            queue.finish(index, case, result);
            true
        };
        let mut last = None;
        while self.jobs == 1 || (last.is_none() && !self.fresh) {
            if !advance(&mut last) {
                return;
            }
        }
        let jobs = self.jobs.min(queue.most_remaining());
        rayon::scope(|scope| std::iter::repeat_n(last, jobs).for_each(|last| spawn(scope, last, &advance)));
    }

    /// What a case near the one with this `state` starts from.
    pub(super) fn base<'a, State>(&self, state: &'a State) -> Option<&'a State> {
        (!self.fresh).then_some(state)
    }

    /// Each of some independent `cases` with its result, in order.
    pub(super) fn map<Case: Send, Output: Send>(
        &self,
        cases: Vec<Case>,
        solve: impl Fn(&Case) -> Option<Output> + Sync,
    ) -> Vec<(Case, Option<Output>)> {
        let mut results = Vec::new();
        let solve = |case: &Case, _: Option<&()>| solve(case).map(|output| ((), output)).ok_or(());
        self.fresh(true).sweep(cases, solve, |case, result| {
            results.push((case, result.ok()));
            ControlFlow::Continue(())
        });
        results
    }
}

/// Runs a job as one task a case. A thread that waits inside one case may take up another task, and if
/// that were a job's whole loop, the first case would be held up until the sweep's end.
fn spawn<'a, S: Send + 'a>(
    scope: &rayon::Scope<'a>,
    mut last: S,
    advance: &'a (impl Fn(&mut S) -> bool + Sync),
) {
    scope.spawn(move |scope| {
        if advance(&mut last) {
            spawn(scope, last, advance);
        }
    });
}

/// The cases yet to start, and the results that wait for earlier ones.
struct Queue<I: Iterator, R, F>(Mutex<Shared<I, R, F>>);

struct Shared<I: Iterator, R, F> {
    cases: Enumerate<Fuse<I>>,
    waiting: BTreeMap<usize, (I::Item, R)>,
    delivered: usize,
    /// Taken out while it runs, so that it holds no lock and may itself use the pool.
    deliver: Option<F>,
    stopped: bool,
}

impl<I: Iterator, R, F: FnMut(I::Item, R) -> ControlFlow<()>> Queue<I, R, F> {
    fn new(cases: I, deliver: F) -> Self {
        let (cases, deliver) = (cases.fuse().enumerate(), Some(deliver));
        Self(Mutex::new(Shared { cases, waiting: BTreeMap::new(), delivered: 0, deliver, stopped: false }))
    }

    fn lock(&self) -> MutexGuard<'_, Shared<I, R, F>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn most_remaining(&self) -> usize {
        self.lock().cases.size_hint().1.unwrap_or(usize::MAX)
    }

    fn next(&self) -> Option<(usize, I::Item)> {
        let mut shared = self.lock();
        if shared.stopped { None } else { shared.cases.next() }
    }

    fn finish(&self, index: usize, case: I::Item, result: R) {
        let mut guard = self.lock();
        guard.waiting.insert(index, (case, result));
        // Whoever is delivering will find this result when it looks again.
        let Some(mut deliver) = guard.deliver.take() else { return };
        while !guard.stopped {
            let next = guard.delivered;
            let Some((case, result)) = guard.waiting.remove(&next) else { break };
            drop(guard);
            let flow = deliver(case, result);
            guard = self.lock();
            guard.delivered += 1;
            guard.stopped = flow.is_break();
        }
        guard.deliver = Some(deliver);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
    use std::sync::mpsc;

    use super::*;

    fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
    }

    /// For each case, the case that it started from. Multiples of three are invalid.
    fn origins(schedule: Schedule, count: usize) -> Vec<Result<Option<usize>, ()>> {
        let mut results = Vec::new();
        let solve = |&case: &usize, last: Option<&usize>| match case % 3 {
            0 => Err(()),
            _ => Ok((case, last.copied())),
        };
        schedule.sweep(0..count, solve, |case, result| {
            assert_eq!(case, results.len());
            results.push(result);
            ControlFlow::Continue(())
        });
        results
    }

    #[test]
    fn one_job_updates_the_last_valid_case() {
        assert_eq!(origins(Schedule::default(), 5), [Err(()), Ok(None), Ok(Some(1)), Err(()), Ok(Some(2))]);
    }

    #[test]
    fn many_jobs_start_from_nothing_once_unless_fresh() {
        for (fresh, from_nothing) in [(false, 1), (true, 200)] {
            let results = on_threads(3, || origins(Schedule::default().jobs(usize::MAX).fresh(fresh), 300));
            assert_eq!(results.len(), 300);
            assert_eq!(results.iter().filter(|result| **result == Ok(None)).count(), from_nothing);
        }
    }

    #[test]
    fn a_result_does_not_wait_for_a_later_case() {
        let (sender, receiver) = mpsc::channel();
        let receiver = Mutex::new(receiver);
        let solve = |&case: &usize, _: Option<&()>| {
            if case == 2 {
                assert!(receiver.lock().unwrap().iter().any(|delivered| delivered == 1));
            }
            Ok::<_, ()>(((), ()))
        };
        let deliver = |case, _| sender.send(case).map_or(ControlFlow::Break(()), ControlFlow::Continue);
        on_threads(2, || Schedule::default().jobs(2).sweep(0..4, solve, deliver));
    }

    #[test]
    fn breaking_ends_an_endless_sweep_and_jobs_bound_the_cases_in_flight() {
        let (flying, mut last) = (AtomicUsize::new(0), 0);
        let solve = |_: &usize, _: Option<&()>| {
            assert!(flying.fetch_add(1, SeqCst) < 2);
            std::thread::yield_now();
            flying.fetch_sub(1, SeqCst);
            Ok::<_, ()>(((), ()))
        };
        let deliver = |case, _| {
            last = case;
            if case == 500 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        on_threads(4, || Schedule::default().jobs(2).sweep(0.., solve, deliver));
        assert_eq!(last, 500);
    }
}
