//! An account of the memory in use, against a limit.
//!
//! Whoever is about to allocate something large charges it first, and keeps the [`Charge`] beside it. So work
//! that would pass the limit ends in an error while the memory is still free.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

/// A limit, and the bytes that are charged against it. Clones share both.
#[derive(Clone, Debug)]
pub(crate) struct Ledger(Arc<Account>);

#[derive(Debug)]
struct Account {
    limit: u64,
    used: AtomicU64,
    refusal: Mutex<Option<Exhausted>>,
}

/// A charge that the ledger refused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Exhausted {
    /// The bytes in use, and those that were asked for.
    pub needed: u64,
    pub limit: u64,
}

/// Charges bytes to a ledger, on behalf of an owner who may be able to make room for them.
pub(crate) type Charger<'a> = &'a (dyn Fn(usize) -> Result<Charge, Exhausted> + Sync);

impl Default for Ledger {
    /// No limit.
    fn default() -> Self {
        Self::new(u64::MAX)
    }
}

impl Ledger {
    pub(crate) fn new(limit: u64) -> Self {
        Self(Arc::new(Account { limit, used: AtomicU64::new(0), refusal: Mutex::new(None) }))
    }

    pub(crate) fn charge(&self, bytes: usize) -> Result<Charge, Exhausted> {
        let mut charge = self.empty_charge();
        charge.resize(bytes).map(|()| charge)
    }

    /// A charge of no bytes, to be resized.
    pub(crate) fn empty_charge(&self) -> Charge {
        Charge { ledger: self.clone(), bytes: 0 }
    }

    /// Whether so much is in use that a few times more would pass the limit.
    pub(crate) fn is_crowded(&self) -> bool {
        self.0.used.load(Relaxed) > self.0.limit / 5
    }

    #[cfg(test)]
    pub(crate) fn used(&self) -> u64 {
        self.0.used.load(Relaxed)
    }

    /// The latest charge that was refused, if any ever was.
    pub(crate) fn refusal(&self) -> Option<Exhausted> {
        *self.0.refusal.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, bytes: u64) -> Result<(), Exhausted> {
        let Account { limit, ref used, .. } = *self.0;
        let sum = |used: u64| used.checked_add(bytes).filter(|&sum| sum <= limit);
        match used.fetch_update(Relaxed, Relaxed, sum) {
            Ok(_) => Ok(()),
            Err(used) => Err(Exhausted { needed: used.saturating_add(bytes), limit }),
        }
    }
}

/// Bytes on a [`Ledger`], which go back when this is dropped.
#[derive(Debug)]
pub(crate) struct Charge {
    ledger: Ledger,
    bytes: u64,
}

impl Charge {
    /// Makes it a charge of `bytes`. Shrinking cannot fail, and a refusal changes nothing.
    pub(crate) fn resize(&mut self, bytes: usize) -> Result<(), Exhausted> {
        self.resize_making_room(bytes, || ())
    }

    /// [`resize`](Self::resize), with a second try after `make_room`. Only that one counts as a refusal.
    pub(crate) fn resize_making_room(
        &mut self,
        bytes: usize,
        make_room: impl FnOnce(),
    ) -> Result<(), Exhausted> {
        let (ledger, bytes) = (&self.ledger, bytes as u64);
        if bytes <= self.bytes {
            ledger.0.used.fetch_sub(self.bytes - bytes, Relaxed);
        } else if ledger.add(bytes - self.bytes).is_err() {
            make_room();
            ledger.add(bytes - self.bytes).inspect_err(|&refusal| {
                *ledger.0.refusal.lock().unwrap_or_else(PoisonError::into_inner) = Some(refusal);
            })?;
        }
        self.bytes = bytes;
        Ok(())
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes as usize
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.ledger.0.used.fetch_sub(self.bytes, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn charges_add_up_to_the_limit_and_go_back() {
        let ledger = Ledger::new(100);
        let (mut first, second) = (ledger.charge(60).unwrap(), ledger.clone().charge(40).unwrap());
        assert_eq!((ledger.used(), ledger.refusal()), (100, None));
        assert_eq!(ledger.charge(5).unwrap_err(), Exhausted { needed: 105, limit: 100 });
        assert_eq!(first.resize(61), Err(Exhausted { needed: 101, limit: 100 }));
        assert_eq!((ledger.used(), ledger.refusal().unwrap().needed), (100, 101));
        first.resize(10).unwrap();
        assert_eq!(ledger.used(), 50);
        first.resize_making_room(90, || drop(second)).unwrap();
        assert_eq!((ledger.used(), ledger.refusal().unwrap().needed), (90, 101));
        assert!(ledger.charge(usize::MAX).is_err());
        drop(first);
        assert_eq!(ledger.used(), 0);
    }
}
