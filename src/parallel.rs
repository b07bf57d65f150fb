//! Sequential work, or work on the caller's rayon pool, behind one interface.

use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// Where work runs. Results have the same bits either way, on any number of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Parallelism {
    /// On the calling thread. No thread is started.
    Sequential,
    /// On the rayon pool that the caller is in, which is rayon's default pool outside any other. On WebAssembly
    /// without atomics there are no threads, and it is sequential too.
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
        if self.is_pooled() { rayon::current_num_threads() } else { 1 }
    }

    fn is_pooled(self) -> bool {
        self == Self::Rayon && cfg!(any(not(target_family = "wasm"), target_feature = "atomics"))
    }

    pub(crate) fn join<A: Send, B: Send>(
        self,
        first: impl FnOnce() -> A + Send,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
        self.run_both(&mut || a = first.take().map(|work| work()), &mut || {
            b = second.take().map(|work| work())
        });
        a.zip(b).expect("both have run")
    }

    /// The results of `work` on each of `items`, in their order.
    pub(crate) fn map<I: Send, R: Send>(
        self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> R + Sync,
    ) -> Vec<R> {
        // Behind a pointer, `work` is compiled once and not into each loop.
        let work: &(dyn Fn(I) -> R + Sync) = &work;
        if !self.is_pooled() {
            return items.into_iter().map(work).collect();
        }
        let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
        run_each(slots.len(), &|index| {
            let (item, result) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
            *result = item.take().map(work);
        });
        let result =
            |slot: Mutex<(_, Option<R>)>| slot.into_inner().unwrap_or_else(PoisonError::into_inner).1;
        slots.into_iter().map(|slot| result(slot).expect("each item has been worked on")).collect()
    }

    pub(crate) fn for_each<I: Send>(self, items: impl IntoIterator<Item = I>, work: impl Fn(I) + Sync) {
        self.map(items, work);
    }

    /// Neither this nor [`run_each`] is generic, so rayon's machinery is compiled once.
    #[inline(never)]
    fn run_both(self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        if self.is_pooled() {
            rayon::join(first, second)
        } else {
            (first(), second())
        };
    }
}

#[inline(never)]
fn run_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}
