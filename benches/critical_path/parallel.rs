//! Takes the place of the library's `parallel` module. It runs every task on one thread, and notes how much
//! of the time would have been hidden if each had had a core of its own.

use std::cell::Cell;
use std::time::Instant;

thread_local! {
    /// Seconds of work so far that lay off the critical path.
    static HIDDEN: Cell<f64> = const { Cell::new(0.0) };
}

/// The result of `task`, and the length of its own critical path.
pub fn span_of<R>(task: impl FnOnce() -> R) -> (R, f64) {
    let (start, hidden) = (Instant::now(), HIDDEN.get());
    let result = task();
    (result, start.elapsed().as_secs_f64() - (HIDDEN.get() - hidden))
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Parallelism {
    Sequential,
    #[default]
    Rayon,
}

impl Parallelism {
    pub fn when(self, worthwhile: bool) -> Self {
        if worthwhile { self } else { Self::Sequential }
    }

    pub fn threads(self) -> usize {
        1
    }

    pub fn join<A, B>(self, first: impl FnOnce() -> A, second: impl FnOnce() -> B) -> (A, B) {
        if self == Self::Sequential {
            return (first(), second());
        }
        let ((a, first), (b, second)) = (span_of(first), span_of(second));
        HIDDEN.set(HIDDEN.get() + first.min(second));
        (a, b)
    }

    pub fn map<I, R>(self, items: impl IntoIterator<Item = I>, work: impl Fn(I) -> R) -> Vec<R> {
        if self == Self::Sequential {
            return items.into_iter().map(work).collect();
        }
        let (results, spans): (Vec<R>, Vec<f64>) =
            items.into_iter().map(|item| span_of(|| work(item))).unzip();
        HIDDEN.set(HIDDEN.get() + spans.iter().sum::<f64>() - spans.iter().copied().fold(0.0, f64::max));
        results
    }

    pub fn for_each<I>(self, items: impl IntoIterator<Item = I>, work: impl Fn(I)) {
        self.map(items, work);
    }
}
