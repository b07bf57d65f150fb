//! Results that are kept from one update to the next.

use super::error::Error;
use super::resources::Resources;
use std::any::Any;
use std::collections::HashMap;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

/// A key and its result. Their types are erased, so that the tables are compiled only once.
type Entry = Arc<dyn Any + Send + Sync>;
type Table = HashMap<u64, Vec<Entry>>;

/// A cache of the results that one run has used. It also finds those of the run before.
///
/// A result is computed from its key alone, so finding one saves time and changes no bit. What a run does not ask
/// for is forgotten with the run before it, unless it asks for nothing.
pub(crate) struct Memo<K, V>(Tables, PhantomData<fn(K) -> V>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Tables::default(), PhantomData)
    }
}

impl<K: PartialEq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Memo<K, V> {
    /// The memo of a run that starts from this one, which must outlive it to be of use.
    pub(crate) fn next(&self) -> Self {
        Self(self.0.next(), PhantomData)
    }

    /// The result for `key`, which is made if need be. Only keys with the same `bucket` are compared.
    pub(crate) fn get(
        &self,
        bucket: u64,
        key: K,
        resources: &Resources,
        make: fn(&K, &Resources) -> Result<V, Error>,
    ) -> Result<V, Error> {
        self.get_with(bucket, key, resources, make)
    }

    /// The same, for a maker that needs a `context` which cannot change the result: other memos, or what the key names
    /// by identity or by a fingerprint.
    pub(crate) fn get_with<C: ?Sized>(
        &self,
        bucket: u64,
        key: K,
        context: &C,
        make: fn(&K, &C) -> Result<V, Error>,
    ) -> Result<V, Error> {
        let entry = match self.0.find(bucket, &|entry| Self::open(entry).0 == key) {
            Some(entry) => entry,
            None => {
                // It is made outside the lock: a thread that waits for rayon takes up other tasks, which may come here.
                let value = make(&key, context)?;
                let new: Entry = Arc::new((key, value));
                self.0.keep(bucket, &new, &|entry| Self::open(entry).0 == Self::open(&new).0)
            }
        };
        Ok(Self::open(&entry).1.clone())
    }

    /// The latest results in a `bucket`, of this run and then of the one before, and at `most` so many.
    pub(crate) fn latest(&self, bucket: u64, most: usize) -> Vec<V> {
        self.0.latest(bucket, most).iter().map(|entry| Self::open(entry).1.clone()).collect()
    }

    fn open(entry: &Entry) -> &(K, V) {
        entry.downcast_ref().expect("a memo holds entries of one type")
    }
}

#[derive(Default)]
struct Tables {
    earlier: Weak<Table>,
    current: Mutex<Arc<Table>>,
}

impl Tables {
    fn next(&self) -> Self {
        let current = self.lock();
        let earlier = if current.is_empty() { self.earlier.clone() } else { Arc::downgrade(&current) };
        Self { earlier, current: Mutex::default() }
    }

    fn find(&self, bucket: u64, has_key: &dyn Fn(&Entry) -> bool) -> Option<Entry> {
        let known = search(&self.lock(), bucket, has_key);
        known.or_else(|| {
            Some(self.keep(bucket, &search(&*self.earlier.upgrade()?, bucket, has_key)?, has_key))
        })
    }

    fn latest(&self, bucket: u64, most: usize) -> Vec<Entry> {
        let mut entries =
            self.earlier.upgrade().and_then(|table| table.get(&bucket).cloned()).unwrap_or_default();
        entries.extend_from_slice(self.lock().get(&bucket).map_or(&[], Vec::as_slice));
        entries.reverse();
        entries.truncate(most);
        entries
    }

    /// Keeps `entry`, unless another thread was first. All who ask get the same one, which may be part of other keys.
    fn keep(&self, bucket: u64, entry: &Entry, has_key: &dyn Fn(&Entry) -> bool) -> Entry {
        let mut current = self.lock();
        search(&current, bucket, has_key).unwrap_or_else(|| {
            Arc::make_mut(&mut current).entry(bucket).or_default().push(entry.clone());
            entry.clone()
        })
    }

    fn lock(&self) -> MutexGuard<'_, Arc<Table>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn search(table: &Table, bucket: u64, has_key: &dyn Fn(&Entry) -> bool) -> Option<Entry> {
    table.get(&bucket)?.iter().find(|entry| has_key(entry)).cloned()
}

/// A shared value as part of a key. It equals only its own clones, which is quick to tell.
pub(crate) struct Same<T: ?Sized>(pub(crate) Arc<T>);

impl<T: ?Sized> Clone for Same<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Same<T> {
    /// A bucket for a key that it is part of.
    pub(crate) fn bucket(&self) -> u64 {
        Arc::as_ptr(&self.0).addr() as u64
    }
}

/// The content of `cell`, made outside its lock if need be, for the same reason as a memo's.
pub(crate) fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let made = make();
        cell.get_or_init(|| made)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_lasts_while_each_run_asks_for_it() {
        let ask = |memo: &Memo<u8, u8>, key, fresh: u8| {
            memo.get_with(0, key, &fresh, |_, &fresh| Ok(fresh)).unwrap()
        };
        let first = Memo::default();
        assert_eq!([ask(&first, 1, 10), ask(&first, 2, 20), ask(&first, 1, 0)], [10, 20, 10]);
        let second = first.next();
        assert_eq!(ask(&second, 1, 0), 10);
        let third = second.next();
        assert_eq!([ask(&third, 1, 0), ask(&third, 2, 0)], [10, 0]);
    }
}
