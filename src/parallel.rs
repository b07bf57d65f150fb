//! Sequential work, or work on the caller's rayon pool, behind one interface.

use rayon::prelude::*;

/// Where work runs. Results have the same bits either way, on any number of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Parallelism {
    /// On the calling thread. No thread is started.
    Sequential,
    /// On the rayon pool that the caller is in, which is rayon's default pool outside any other.
    #[default]
    Rayon,
}

impl Parallelism {
    /// `self` if the work is `worthwhile` to share out, and otherwise sequential.
    pub(crate) fn when(self, worthwhile: bool) -> Self {
        if worthwhile { self } else { Self::Sequential }
    }

    /// How many tasks can run at once. It may size memory, but never decides a result.
    pub(crate) fn threads(self) -> usize {
        match self {
            Self::Sequential => 1,
            Self::Rayon => rayon::current_num_threads(),
        }
    }

    pub(crate) fn join<A: Send, B: Send>(
        self,
        first: impl FnOnce() -> A + Send,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match self {
            Self::Sequential => (first(), second()),
            Self::Rayon => rayon::join(first, second),
        }
    }

    /// The results of `work` on each of `items`, in their order.
    pub(crate) fn map<I: Send, R: Send>(
        self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> R + Sync,
    ) -> Vec<R> {
        match self {
            Self::Sequential => items.into_iter().map(work).collect(),
            Self::Rayon => Vec::from_iter(items).into_par_iter().map(&work).collect(),
        }
    }

    pub(crate) fn for_each<I: Send>(self, items: impl IntoIterator<Item = I>, work: impl Fn(I) + Sync) {
        self.map(items, work);
    }
}
