//! Results that are kept from one update to the next, each under a key that holds all that it depends on.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

type Table<K, V> = HashMap<u64, Vec<(K, V)>>;

/// A cache of the results that one run has used. It also finds those of the run before.
///
/// A result must be a function of its key, so finding one saves time and changes no bit. What a run does not ask
/// for is forgotten with the run before it.
pub(crate) struct Memo<K, V> {
    earlier: Weak<Table<K, V>>,
    current: Mutex<Arc<Table<K, V>>>,
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self { earlier: Weak::new(), current: Mutex::default() }
    }
}

impl<K: Clone + PartialEq, V: Clone> Memo<K, V> {
    /// The memo of a run that starts from this one, which must outlive it to be of use.
    pub(crate) fn next(&self) -> Self {
        Self { earlier: Arc::downgrade(&self.lock()), current: Mutex::default() }
    }

    /// The result for `key`, which is made if need be. Equal keys must have the same `bucket`.
    pub(crate) fn get<E>(&self, bucket: u64, key: K, make: impl FnOnce(&K) -> Result<V, E>) -> Result<V, E> {
        let find = |table: &Table<K, V>| {
            table.get(&bucket)?.iter().find(|(known, _)| *known == key).map(|(_, value)| value.clone())
        };
        if let Some(value) = find(&self.lock()) {
            return Ok(value);
        }
        // It is made outside the lock: a thread that waits for rayon takes up other tasks, which may come here.
        let value =
            self.earlier.upgrade().and_then(|earlier| find(&earlier)).map_or_else(|| make(&key), Ok)?;
        // All who ask must get the same value, since that may be part of other keys.
        let mut current = self.lock();
        Ok(find(&current).unwrap_or_else(|| {
            Arc::make_mut(&mut current).entry(bucket).or_default().push((key.clone(), value.clone()));
            value
        }))
    }

    fn lock(&self) -> MutexGuard<'_, Arc<Table<K, V>>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }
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
        let ask = |memo: &Memo<u8, u8>, key, fresh| memo.get(0, key, |_| Ok::<_, ()>(fresh)).unwrap();
        let first = Memo::default();
        assert_eq!([ask(&first, 1, 10), ask(&first, 2, 20), ask(&first, 1, 0)], [10, 20, 10]);
        let second = first.next();
        assert_eq!(ask(&second, 1, 0), 10);
        let third = second.next();
        assert_eq!([ask(&third, 1, 0), ask(&third, 2, 0)], [10, 0]);
    }
}
