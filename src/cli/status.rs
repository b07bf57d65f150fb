//! What a long run tells now and then, where no progress bar is drawn.

use std::time::Duration;

use super::memory::Megabytes;

const FIRST_NOTE: Duration = Duration::from_secs(10);
/// Each pause is as long as the run so far, within these.
const SHORTEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// How many of how many.
pub type Count = (usize, usize);

#[derive(Default)]
pub struct Status {
    work: String,
    /// Cases or frames.
    steps: Option<Count>,
    /// Those of the latest factorization.
    unknowns: Option<usize>,
    boxes: Option<Count>,
    /// When the last note was given, and whether the size was known by then.
    last_note: Option<(Duration, bool)>,
}

impl Status {
    pub fn begin(&mut self, work: String) {
        (self.work, self.steps, self.boxes) = (work, None, None);
    }

    pub fn advance(&mut self, steps: Count) {
        (self.steps, self.boxes) = (Some(steps), None);
    }

    pub fn factor(&mut self, unknowns: usize, boxes: Count) {
        (self.unknowns, self.boxes) = (Some(unknowns), Some(boxes));
    }

    /// The line that is due so long after the start, if one is. `memory` tells the bytes in use.
    pub fn note(&mut self, elapsed: Duration, memory: impl FnOnce() -> u64) -> Option<String> {
        let due = match self.last_note {
            None => FIRST_NOTE,
            // The first note came too early to give the size.
            Some((last, false)) if self.unknowns.is_some() => last,
            Some((last, _)) => last + last.clamp(SHORTEST_PAUSE, LONGEST_PAUSE),
        };
        if elapsed < due {
            return None;
        }
        self.last_note = Some((elapsed, self.unknowns.is_some()));
        let steps = self.steps.map(|(done, total)| format!("{done} of {total} done"));
        let unknowns = self.unknowns.map(|count| format!("{count} unknowns"));
        let stage = self.boxes.map(|(done, total)| match done < total {
            true => format!("factoring box {} of {total}", done + 1),
            false => "factored, and now iterating, checking or refining".into(),
        });
        let memory =
            Some(memory()).filter(|&bytes| bytes > 0).map(|bytes| format!("{} in use", Megabytes(bytes)));
        let facts = [Some(self.work.clone()), steps, unknowns, stage, memory].into_iter().flatten();
        Some(format!("note: after {} s: {}", elapsed.as_secs(), Vec::from_iter(facts).join("; ")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn note(status: &mut Status, seconds: u64) -> Option<String> {
        status.note(Duration::from_secs(seconds), || 2_500_000)
    }

    #[test]
    fn notes_start_after_ten_seconds_and_grow_rare() {
        let mut status = Status::default();
        status.factor(100, (1, 2));
        let times = Vec::from_iter((0..12_000).filter(|&seconds| note(&mut status, seconds).is_some()));
        assert_eq!(times, [10, 70, 140, 280, 560, 1120, 2240, 4480, 8080, 11_680]);
    }

    #[test]
    fn a_note_gives_the_stage_and_the_size_once_that_is_known() {
        let mut status = Status::default();
        status.begin("solving".into());
        assert_eq!(note(&mut status, 10).unwrap(), "note: after 10 s: solving; 2.5 MB in use");
        assert_eq!(note(&mut status, 11), None);
        status.factor(9000, (3, 40));
        assert!(note(&mut status, 12).unwrap().contains("solving; 9000 unknowns; factoring box 4 of 40;"));
        status.factor(9000, (40, 40));
        assert_eq!(note(&mut status, 13), None);
        assert!(note(&mut status, 100).unwrap().contains("9000 unknowns; factored"));
        status.begin("sweeping".into());
        status.advance((5, 8));
        assert!(
            note(&mut status, 200).unwrap().ends_with("sweeping; 5 of 8 done; 9000 unknowns; 2.5 MB in use")
        );
    }
}
