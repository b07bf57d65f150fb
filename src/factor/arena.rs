//! The memory that holds each box's blocks.
//!
//! Slots are cut from large chunks in the order that boxes are factored. A slot is written once, by the box
//! that owns it, and is then only read, by every factorization that shares the box. When the last of those
//! lets go, the slot joins the free list of its size class and the next dirty box overwrites it. So an update
//! never writes, copies or moves a clean slot, and a failed one leaves the old factorization whole.
//!
//! The ledger is charged for the part of each chunk that slots have reached, since only that is resident. Free
//! slots stay charged until their whole chunk goes back to the system, which is tried before any refusal.

use super::FactorError;
use super::pages::Pages;
use crate::Scalar;
use crate::memory::{Charge, Exhausted, Ledger};
use crate::simd::CACHE_LINE;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const CLASSES_PER_DOUBLING: usize = 16;
const SMALLEST_CHUNK: usize = 1 << 18;
const LARGEST_CHUNK: usize = 1 << 25;
/// A larger slot has a chunk to itself, so that it can go back to the system if no later box fits it.
const LARGEST_SHARED: usize = 1 << 21;
/// Touching one byte can make this many around it resident. Without mappings, a whole chunk is.
const HUGE_PAGE: usize = if cfg!(target_os = "linux") {
    1 << 21
} else if cfg!(any(unix, windows)) {
    0
} else {
    LARGEST_CHUNK
};

struct Chunk {
    pages: Pages,
    resident: Mutex<Charge>,
}

/// Part of a chunk. Spans are made only by cutting one in two, so no two overlap.
struct Span {
    chunk: Arc<Chunk>,
    start: usize,
    len: usize,
}

impl Span {
    /// Address space alone, for which nothing is charged yet.
    fn whole_chunk(len: usize, ledger: &Ledger) -> Result<Self, FactorError> {
        let pages = Pages::new(len).ok_or(FactorError::OutOfMemory { bytes: len })?;
        let chunk = Chunk { pages, resident: Mutex::new(ledger.empty_charge()) };
        Ok(Self { chunk: Arc::new(chunk), start: 0, len })
    }

    /// Charges for what writing the first `len` bytes makes resident.
    fn charge(&self, len: usize, make_room: impl FnOnce()) -> Result<(), Exhausted> {
        let mut resident = self.chunk.resident.lock().unwrap_or_else(PoisonError::into_inner);
        let bytes = (self.start + len + HUGE_PAGE).min(self.chunk.pages.len()).max(resident.bytes());
        resident.resize_making_room(bytes, make_room)
    }

    fn cut(&mut self, len: usize) -> Self {
        assert!(len <= self.len);
        self.len -= len;
        self.start += len;
        Self { chunk: self.chunk.clone(), start: self.start - len, len }
    }
}

#[derive(Default)]
struct Spans {
    /// What is left of the latest chunk.
    unused: Option<Span>,
    /// By size class. No list is empty.
    free: BTreeMap<usize, Vec<Span>>,
    /// Free slots that are whole chunks, the oldest first.
    free_chunks: Vec<Span>,
    /// The size of all the chunks that slots share, which sets that of the next.
    reserved_bytes: usize,
}

impl Spans {
    /// A slot with a chunk to itself. If no free chunk fits, a new one replaces the oldest, so there are never
    /// more than were once in use together.
    fn take_chunk(&mut self, len: usize, ledger: &Ledger) -> Result<Span, FactorError> {
        let fits = self
            .free_chunks
            .iter()
            .enumerate()
            .filter(|(_, span)| (len..len + len / 2).contains(&span.chunk.pages.len()));
        let chunk = match fits.min_by_key(|(_, span)| span.chunk.pages.len()) {
            Some((place, _)) => self.free_chunks.remove(place).chunk,
            None => {
                if !self.free_chunks.is_empty() {
                    self.free_chunks.remove(0);
                }
                // A box's size varies a little from one update to the next. Spare pages are never touched.
                Span::whole_chunk(len.saturating_add(len / 8), ledger)?.chunk
            }
        };
        let span = Span { chunk, start: 0, len };
        span.charge(len, || self.release())?;
        Ok(span)
    }

    /// A slot of `class` bytes in a shared chunk, or a free one up to half as large again.
    fn take(&mut self, class: usize, ledger: &Ledger) -> Result<Span, FactorError> {
        if let Some((&fit, spans)) = self.free.range_mut(class..=class + class / 2).next()
            && let Some(span) = spans.pop()
        {
            if spans.is_empty() {
                self.free.remove(&fit);
            }
            return Ok(span);
        }
        let mut unused = match self.unused.take() {
            Some(unused) if unused.len >= class => unused,
            _ => {
                let len =
                    self.reserved_bytes.clamp(SMALLEST_CHUNK, LARGEST_CHUNK).max(class).next_power_of_two();
                let chunk = Span::whole_chunk(len, ledger)?;
                self.reserved_bytes += len;
                chunk
            }
        };
        let span = unused.charge(class, || self.release()).map(|()| unused.cut(class));
        self.unused = Some(unused);
        Ok(span?)
    }

    fn give_back(&mut self, span: Span) {
        if span.len > LARGEST_SHARED {
            self.free_chunks.push(span);
        } else {
            self.free.entry(span.len).or_default().push(span);
        }
    }

    /// Unmaps every chunk in which no slot is in use.
    fn release(&mut self) {
        struct Usage {
            slots: usize,
            bytes: usize,
        }

        self.free_chunks.clear();
        // Each span holds one reference to its chunk, so those that are not counted off here are slots in use.
        let mut usages = HashMap::new();
        for Span { chunk, .. } in self.free.values().flatten().chain(&self.unused) {
            let usage = Usage { slots: Arc::strong_count(chunk), bytes: chunk.pages.len() };
            usages.entry(Arc::as_ptr(chunk)).or_insert(usage).slots -= 1;
        }
        let is_idle = |span: &Span| usages[&Arc::as_ptr(&span.chunk)].slots == 0;
        self.free.retain(|_, spans| {
            spans.retain(|span| !is_idle(span));
            !spans.is_empty()
        });
        self.unused.take_if(|span| is_idle(span));
        self.reserved_bytes -=
            usages.values().filter(|usage| usage.slots == 0).map(|usage| usage.bytes).sum::<usize>();
    }
}

/// Shared by a factorization and all of its forks.
#[derive(Clone)]
pub(super) struct Arena(Arc<Shared>);

struct Shared {
    spans: Mutex<Spans>,
    ledger: Ledger,
}

impl Arena {
    pub fn new(ledger: Ledger) -> Self {
        Self(Arc::new(Shared { spans: Mutex::default(), ledger }))
    }

    /// A slot of at least `bytes`, holding whatever was last written there.
    pub fn slot(&self, bytes: usize) -> Result<Slot, FactorError> {
        let span = if bytes > LARGEST_SHARED {
            self.lock().take_chunk(bytes.next_multiple_of(CACHE_LINE), &self.0.ledger)?
        } else {
            let step = (bytes.next_power_of_two() / (2 * CLASSES_PER_DOUBLING)).max(CACHE_LINE);
            self.lock().take(bytes.max(1).next_multiple_of(step), &self.0.ledger)?
        };
        Ok(Slot { span, arena: self.clone() })
    }

    /// Charges for memory outside the arena, for which idle chunks make way.
    pub fn charge(&self, bytes: usize) -> Result<Charge, Exhausted> {
        let mut charge = self.0.ledger.empty_charge();
        self.resize(&mut charge, bytes).map(|()| charge)
    }

    /// Resizes a charge on the same terms.
    pub fn resize(&self, charge: &mut Charge, bytes: usize) -> Result<(), Exhausted> {
        charge.resize_making_room(bytes, || self.release())
    }

    /// Gives the chunks in which no slot is in use back to the system.
    pub fn release(&self) {
        self.lock().release();
    }

    #[cfg(test)]
    pub fn reserved_bytes(&self) -> usize {
        self.lock().reserved_bytes
    }

    fn lock(&self) -> MutexGuard<'_, Spans> {
        // The lists are consistent between any two statements, so another thread's panic does them no harm.
        self.0.spans.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Slot {
    span: Span,
    arena: Arena,
}

impl Slot {
    /// The bytes that [`split`](Self::split) needs for that many indices and scalars.
    pub fn size_for<T: Scalar>(indices: usize, scalars: usize) -> usize {
        (indices * size_of::<u32>()).next_multiple_of(CACHE_LINE) + scalars * size_of::<T>()
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the span lies in pages that it keeps alive and that began as zeros. No other span
        // overlaps it, and writing needs `&mut self`.
        unsafe {
            std::slice::from_raw_parts(self.span.chunk.pages.start().add(self.span.start), self.span.len)
        }
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `bytes`, and `&mut self` excludes every other borrow of the span.
        unsafe {
            std::slice::from_raw_parts_mut(self.span.chunk.pages.start().add(self.span.start), self.span.len)
        }
    }

    /// The slot as that many indices, and scalars from the next cache line on.
    pub fn split<T: Scalar>(&self, indices: usize) -> (&[u32], &[T]) {
        let (head, tail) = self.bytes().split_at(Self::size_for::<T>(indices, 0));
        // SAFETY: any bits are a valid `u32`, and a valid `Scalar`, which is sealed and made of floats.
        unsafe { (&head.align_to().1[..indices], tail.align_to().1) }
    }

    pub fn split_mut<T: Scalar>(&mut self, indices: usize) -> (&mut [u32], &mut [T]) {
        let (head, tail) = self.bytes_mut().split_at_mut(Self::size_for::<T>(indices, 0));
        // SAFETY: as in `split`. Neither type has padding, so the bytes stay initialised.
        unsafe { (&mut head.align_to_mut().1[..indices], tail.align_to_mut().1) }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.arena.lock().give_back(self.span.cut(self.span.len));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_are_aligned_and_disjoint_and_memory_stays_level() {
        let (arena, mut random) = (Arena::new(Ledger::default()), fastrand::Rng::with_seed(1));
        let mut live: Vec<(Slot, u8)> = Vec::new();
        let mut reserved_early = 0;
        for step in 0..20_000 {
            if live.len() == 100 {
                let (slot, mark) = live.swap_remove(random.usize(..100));
                assert!(slot.bytes().iter().all(|&byte| byte == mark));
            }
            let bytes = if step % 5000 == 0 { LARGEST_SHARED + 1 } else { random.usize(..5000) };
            let mut slot = arena.slot(bytes).unwrap();
            assert!(slot.bytes().len() >= bytes && slot.bytes().as_ptr().addr().is_multiple_of(CACHE_LINE));
            slot.bytes_mut().fill(step as u8);
            live.push((slot, step as u8));
            if step == 2000 {
                reserved_early = arena.reserved_bytes();
            }
        }
        assert_eq!(arena.reserved_bytes(), reserved_early);
    }

    #[test]
    fn a_large_slot_is_used_again_or_given_back() {
        let arena = Arena::new(Ledger::default());
        let address = |bytes| arena.slot(bytes).unwrap().bytes().as_ptr();
        assert_eq!(address(10 * LARGEST_SHARED), address(11 * LARGEST_SHARED));
        for size in [2, 30, 5, 17] {
            address(size * LARGEST_SHARED);
            assert_eq!(arena.lock().free_chunks.len(), 1);
        }
    }

    #[test]
    fn idle_chunks_make_way_before_the_ledger_refuses() {
        let ledger = Ledger::new(16 * LARGEST_SHARED as u64);
        let arena = Arena::new(ledger.clone());
        let mut kept = arena.slot(1000).unwrap();
        kept.bytes_mut().fill(7);
        let held = ledger.used();
        for (count, bytes) in [(1, 12 * LARGEST_SHARED), (10, LARGEST_SHARED), (1, 12 * LARGEST_SHARED)] {
            drop(Vec::from_iter((0..count).map(|_| arena.slot(bytes).unwrap())));
            assert!(ledger.used() >= held + (count * bytes) as u64);
        }
        drop(arena.charge(15 * LARGEST_SHARED).unwrap());
        assert_eq!((ledger.used(), ledger.refusal()), (held, None));
        assert!(matches!(arena.slot(16 * LARGEST_SHARED), Err(FactorError::OutOfMemory { .. })));
        assert!(ledger.refusal().is_some() && ledger.used() == held);
        assert!(kept.bytes().iter().all(|&byte| byte == 7));
    }

    #[test]
    fn an_impossible_request_is_an_error() {
        assert!(matches!(
            Arena::new(Ledger::default()).slot(usize::MAX / 4),
            Err(FactorError::OutOfMemory { .. })
        ));
    }
}
