//! Takes the place of the library's `parallel` module. It runs every task on one thread, and notes when each begins and ends.

use std::cell::RefCell;
use std::time::Instant;

/// What ends a stretch of serial work.
#[derive(Clone, Copy, PartialEq)]
enum Event {
    /// Some tasks begin, which could all run at once.
    Fork,
    EndOfTask,
    Join,
}

thread_local! {
    static EVENTS: RefCell<Vec<(Event, Instant)>> = const { RefCell::new(Vec::new()) };
}

fn note(event: Event) {
    EVENTS.with_borrow_mut(|events| events.push((event, Instant::now())));
}

/// The seconds of each stretch of a run.
pub struct Timeline(Vec<(Event, f64)>);

impl Timeline {
    /// That of `run`, and its result.
    pub fn of<R>(run: impl FnOnce() -> R) -> (Self, R) {
        EVENTS.with_borrow_mut(Vec::clear);
        note(Event::Fork);
        let result = run();
        note(Event::EndOfTask);
        let stretch = |pair: &[(Event, Instant)]| (pair[1].0, (pair[1].1 - pair[0].1).as_secs_f64());
        (Self(EVENTS.with_borrow(|events| events.windows(2).map(stretch).collect())), result)
    }

    /// The shorter of each stretch in this and in a `later` run, if that had the same tasks. A pause of the machine makes any
    /// task the longest of its kind, and so would land on the critical path.
    pub fn least(self, mut later: Self) -> Self {
        if self.0.iter().map(|own| own.0).eq(later.0.iter().map(|own| own.0)) {
            later.0.iter_mut().zip(self.0).for_each(|(own, other)| own.1 = own.1.min(other.1));
        }
        later
    }

    pub fn work(&self) -> f64 {
        self.0.iter().map(|own| own.1).sum()
    }

    /// The length of the critical path.
    pub fn span(&self) -> f64 {
        // For each fork that is open, the path before it and that of its longest task so far.
        let (mut path, mut forks) = (0.0, vec![(0.0, 0.0f64)]);
        for &(event, seconds) in &self.0 {
            path += seconds;
            match event {
                Event::Fork => forks.push((std::mem::take(&mut path), 0.0)),
                Event::EndOfTask => {
                    let (_, longest) = forks.last_mut().unwrap();
                    *longest = longest.max(std::mem::take(&mut path));
                }
                Event::Join => path += forks.pop().map_or(0.0, |(before, longest)| before + longest),
            }
        }
        forks[0].1
    }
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
        if self == Self::Sequential { 1 } else { 64 }
    }

    fn note(self, event: Event) {
        if self == Self::Rayon {
            note(event);
        }
    }

    fn task<R>(self, work: impl FnOnce() -> R) -> R {
        let result = work();
        self.note(Event::EndOfTask);
        result
    }

    pub fn join<A, B>(self, first: impl FnOnce() -> A, second: impl FnOnce() -> B) -> (A, B) {
        self.note(Event::Fork);
        let results = (self.task(first), self.task(second));
        self.note(Event::Join);
        results
    }

    pub fn map<I, R>(self, items: impl IntoIterator<Item = I>, work: impl Fn(I) -> R) -> Vec<R> {
        let items = Vec::from_iter(items);
        self.note(Event::Fork);
        let results = items.into_iter().map(|item| self.task(|| work(item))).collect();
        self.note(Event::Join);
        results
    }

    pub fn for_each<I>(self, items: impl IntoIterator<Item = I>, work: impl Fn(I)) {
        self.map(items, work);
    }
}
