//! The latest solutions of a run in time, from which the next is guessed.
//!
//! Most of a density is what its body would have alone. That is found anew, since nodes turn with their body and change. Only
//! the rest, which the bodies *reflect* onto each other, is carried forward.

use std::sync::Arc;

/// So many solutions are kept, which is one step's. The guess is the polynomial through so many of them.
const KEPT: usize = 7;
const USED: usize = 3;

/// The reflected part of a solution vector, with where each of its parts starts and where the last ends.
struct Snapshot {
    time: f64,
    starts: Vec<usize>,
    density: Vec<f64>,
}

/// The time of a solve, and the solutions so far, each at a time of its own.
#[derive(Clone, Default)]
pub(super) struct Track {
    time: f64,
    /// Whether the error of that solve is not measured, and whether that of the one before it was not.
    is_stage: bool,
    pub(super) follows_stage: bool,
    earlier: Vec<Arc<Snapshot>>,
}

impl Track {
    /// That of the next solve, which is at this `time`.
    pub(super) fn next(&self, time: f64, is_stage: bool) -> Self {
        Self { time, is_stage, follows_stage: self.is_stage, earlier: self.earlier.clone() }
    }

    /// Keeps the reflected `density` that its solve has found, whose parts have these `starts`.
    pub(super) fn record(&mut self, starts: Vec<usize>, density: Vec<f64>) {
        self.earlier.retain(|own| own.time != self.time);
        self.earlier.truncate(KEPT - 1);
        self.earlier.insert(0, Arc::new(Snapshot { time: self.time, starts, density }));
    }

    /// A vector whose parts have these `starts`. Each part follows the solutions that are nearest in time among those in which it
    /// is as long, and is zero if there are none.
    pub(super) fn guess(&self, starts: &[usize]) -> Vec<f64> {
        let (mut guess, mut nearest) = (vec![0.0; starts[starts.len() - 1]], self.earlier.clone());
        nearest.retain(|own| own.starts.len() == starts.len());
        crate::sorting::sort_by_number(&mut nearest, &|own| (own.time - self.time).abs());
        for (part, ends) in starts.windows(2).enumerate() {
            let all =
                nearest.iter().map(|own| (own.time, &own.density[own.starts[part]..own.starts[part + 1]]));
            let known = Vec::from_iter(all.filter(|(_, reals)| reals.len() == ends[1] - ends[0]).take(USED));
            for &(time, reals) in &known {
                let others = known.iter().map(|own| own.0).filter(|&other| other != time);
                let weight: f64 = others.map(|other| (self.time - other) / (time - other)).product();
                guess[ends[0]..].iter_mut().zip(reals).for_each(|(sum, real)| *sum += weight * real);
            }
        }
        guess
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_guess_is_exact_for_a_parabola_and_zero_for_a_new_part() {
        let (at, mut track) = (|time: f64| 1.0 + time * (2.0 - 3.0 * time), Track::default());
        for (time, next) in [0.0, 0.2, 0.3, 0.3].into_iter().zip([0.2, 0.3, 0.3, 0.8]) {
            track.record(vec![0, 1, 2], vec![at(time), 5.0]);
            track = track.next(next, true);
        }
        let guess = track.guess(&[0, 1, 3]);
        assert!((guess[0] - at(0.8)).abs() < 1e-13, "{guess:?}");
        assert_eq!(guess[1..], [0.0; 2]);
    }
}
