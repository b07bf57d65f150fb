//! Sequential work, or work on the caller's rayon pool, behind one interface.

use rayon::prelude::*;
use std::sync::Mutex;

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

    /// How many tasks can run at once. It may size memory and tasks, but never decides a result.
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
        self.map_slots(Slots::of(items.into_iter()), &work)
    }

    /// With `work` behind a pointer, this is compiled once for each pair of types, and not for each caller.
    fn map_slots<I: Send, R: Send>(self, items: Slots<I>, work: &(dyn Fn(I) -> R + Sync)) -> Vec<R> {
        let results = Slots::empty(items.len());
        self.run_each(items.len(), &|index| results.put(index, work(items.take(index))));
        results.into_vec()
    }

    pub(crate) fn for_each<I: Send>(self, items: impl IntoIterator<Item = I>, work: impl Fn(I) + Sync) {
        self.map(items, work);
    }

    /// Neither this nor [`run_each`](Self::run_each) is generic, so rayon's machinery is compiled once.
    #[inline(never)]
    fn run_both(self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        if self.is_pooled() {
            rayon::join(first, second)
        } else {
            (first(), second())
        };
    }

    #[inline(never)]
    fn run_each(self, count: usize, work: &(dyn Fn(usize) + Sync)) {
        if self.is_pooled() { (0..count).into_par_iter().for_each(work) } else { (0..count).for_each(work) }
    }
}

/// Places that tasks fill or empty, each its own.
struct Slots<T>(Vec<Mutex<Option<T>>>);

impl<T> Slots<T> {
    fn of(values: impl Iterator<Item = T>) -> Self {
        let mut slots = Vec::new();
        for value in values {
            slots.push(Mutex::new(Some(value)));
        }
        Self(slots)
    }

    fn empty(count: usize) -> Self {
        let mut slots = Vec::with_capacity(count);
        for _ in 0..count {
            slots.push(Mutex::new(None));
        }
        Self(slots)
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn put(&self, index: usize, value: T) {
        self.exchange(index, Some(value));
    }

    fn take(&self, index: usize) -> T {
        self.exchange(index, None).expect("a slot is filled before it is taken")
    }

    fn exchange(&self, index: usize, value: Option<T>) -> Option<T> {
        let Ok(mut slot) = self.0[index].lock() else { unreachable!("nothing panics under this lock") };
        std::mem::replace(&mut *slot, value)
    }

    fn into_vec(self) -> Vec<T> {
        let mut values = Vec::with_capacity(self.len());
        for index in 0..self.len() {
            values.push(self.take(index));
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_the_order_of_their_items() {
        for parallelism in [Parallelism::Sequential, Parallelism::Rayon] {
            for count in [0, 1, 1000] {
                let words = || (0..count).map(|number: usize| number.to_string());
                assert_eq!(
                    parallelism.map(words(), |word| word + "."),
                    Vec::from_iter(words().map(|word| word + "."))
                );
            }
        }
    }
}
