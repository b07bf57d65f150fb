//! The finished lines of a sweep or a simulation, on disk as soon as they are known.
//!
//! A journal lies beside the run's first output, as `NAME.partial`, until the outputs are written. The run holds a
//! lock on it from start to end, which the system lifts however the process ends.

mod index;
mod lines;
mod names;

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use reskel::file::failure::{Failure, Result};
use reskel::file::problem::ProblemFile;
use serde_json::Value;

pub use lines::Entries;

use super::writer::cannot_write;
use crate::cli::console::Console;
use lines::{Contents, Lines};

/// The most that a crash of the whole machine loses. A killed process loses no line.
const SYNC_INTERVAL: Duration = Duration::from_secs(10);

/// One run's input, and where its journals lie.
struct Run {
    output: PathBuf,
    checksum: String,
    entries: Entries,
    console: Console,
}

/// An open journal, with what it holds for a run.
struct Opened {
    path: PathBuf,
    file: File,
    contents: Contents,
}

pub struct Journal {
    run: Run,
    own: Opened,
    synced: Instant,
}

impl Journal {
    /// The journal of the run of `file` with these `settings`. If the run `is_resumed`, that is the fullest earlier one.
    pub fn open(
        output: &Path,
        file: &ProblemFile,
        settings: impl Iterator<Item = f64>,
        entries: Entries,
        is_resumed: bool,
        console: &Console,
    ) -> Result<Self> {
        let checksum = lines::checksum(file, settings)
            .map_err(|error| Failure::other(format!("cannot read the geometry again: {error}")))?;
        let run = Run { output: output.into(), checksum, entries, console: console.clone() };
        let own = if is_resumed { run.resume()? } else { run.start()? };
        let journal = Self { run, own, synced: Instant::now() };
        if !journal.is_empty() {
            journal.keep_if_interrupted();
        }
        Ok(journal)
    }

    /// The runs of cases or frames that it lacks, in order.
    pub fn gaps(&self) -> Vec<Range<usize>> {
        self.own.contents.index.gaps(self.run.entries.numbers())
    }

    pub fn has(&self, number: usize) -> bool {
        self.own.contents.index.covering(number..number + 1).next().is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.own.contents.length == 0
    }

    pub fn append(&mut self, number: usize, report: &Value) -> Result<()> {
        let line = lines::format(report, &self.run.checksum);
        let written = self.run.console.clone().uninterrupted(|| self.write(number, &line));
        written.map_err(|error| cannot_write(&self.own.path, &error))
    }

    fn write(&mut self, number: usize, line: &str) -> io::Result<()> {
        let Opened { file, contents, .. } = &mut self.own;
        let bytes = contents.length..contents.length + line.len() as u64;
        file.seek(io::SeekFrom::Start(bytes.start))?;
        file.write_all(line.as_bytes()).inspect_err(|_| _ = file.set_len(bytes.start))?;
        contents.length = bytes.end;
        contents.index.add(number, bytes.clone());
        if bytes.start == 0 {
            self.keep_if_interrupted();
        }
        if self.synced.elapsed() > SYNC_INTERVAL {
            self.own.file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }

    /// Gives `visit` each report so far, in order.
    pub fn replay(&self, mut visit: impl FnMut(Value) -> Result<()>) -> Result<()> {
        self.replay_among(self.run.entries.numbers(), &mut |_, report| visit(report))
    }

    /// The same for those with these `numbers`, and with the number of each.
    pub fn replay_among(
        &self,
        numbers: Range<usize>,
        visit: &mut dyn FnMut(usize, Value) -> Result<()>,
    ) -> Result<()> {
        let unreadable = || Failure::other(format!("cannot read {} back", self.own.path.display()));
        for stretch in self.own.contents.index.covering(numbers.clone()) {
            let mut lines = Lines::at(&self.own.file, stretch.bytes.start).map_err(|_| unreadable())?;
            for number in stretch.numbers.start..stretch.numbers.end.min(numbers.end) {
                let line = lines.next().ok().flatten().ok_or_else(unreadable)?;
                if number >= numbers.start {
                    let is_due = |(report, _): &(Value, _)| self.run.entries.number(report) == Some(number);
                    visit(number, lines::parse(line).filter(is_due).ok_or_else(unreadable)?.0)?;
                }
            }
        }
        Ok(())
    }

    /// Removes it, and any others of the same run that are not in use, once the outputs have all that they hold.
    pub fn discard(mut self) {
        for path in names::existing(&self.run.output).into_iter().filter(|path| *path != self.own.path) {
            let Ok(Some(file)) = self.run.lock(&path, false) else { continue };
            let is_empty = file.metadata().is_ok_and(|other| other.len() == 0);
            if self.run.read(path.clone(), file).is_ok_and(|other| is_empty || other.contents.is_of_this_run)
            {
                fs::remove_file(path).ok();
            }
        }
        self.own.contents = Contents::default();
    }

    fn keep_if_interrupted(&self) {
        self.run.console.keep_if_interrupted(&self.own.path);
        self.run.console.tell_if_cut_short(Some(format!(
            "note: the results so far are in {}; the same command with --resume goes on from them",
            self.own.path.display()
        )));
    }
}

impl Drop for Journal {
    /// The lock is still held here, so no other run can have taken up what is removed.
    fn drop(&mut self) {
        if self.is_empty() {
            self.run.console.tell_if_cut_short(None);
            self.run.console.keep_if_interrupted(&self.own.path);
            fs::remove_file(&self.own.path).ok();
        }
    }
}

impl Run {
    fn start(&self) -> Result<Opened> {
        let earlier = names::existing(&self.output).into_iter();
        let earlier = earlier.filter_map(|path| self.read(path.clone(), File::open(path).ok()?).ok());
        let counts = earlier.map(|earlier| (earlier.contents.index.count(), earlier.path));
        if let Some((count @ 1.., path)) = counts.max() {
            self.note(format!(
                "starting afresh, though --resume could go on after the {count} results in {}",
                path.display()
            ));
        }
        self.begin(false)
    }

    fn resume(&self) -> Result<Opened> {
        let mut earlier = Vec::new();
        for path in names::existing(&self.output) {
            match self.lock(&path, false) {
                Ok(file) => earlier.push(self.read(path.clone(), file.ok_or_else(|| in_use(&path))?)?),
                // Its run has just ended.
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(cannot_write(&path, &error)),
            }
        }
        let written =
            earlier.iter().find(|earlier| earlier.contents.length > 0).map(|earlier| earlier.path.clone());
        let own = earlier.into_iter().filter(|earlier| earlier.contents.is_of_this_run);
        match (own.max_by_key(|earlier| earlier.contents.index.count()), written) {
            (Some(own), _) => {
                let (count, path) = (own.contents.index.count(), &own.path);
                self.note(format!("going on after the {count} results in {}", path.display()));
                own.file.set_len(own.contents.length).map_err(|error| cannot_write(path, &error))?;
                Ok(own)
            }
            (None, Some(path)) => {
                let message =
                    format!("{} is from a run with another problem or other options", path.display());
                Err(Failure::input(message).help("repeat that run exactly, or start afresh without --resume"))
            }
            (None, None) => {
                let (own, output) = (self.begin(true)?, self.output.display());
                self.note(format!("there is nothing to resume beside {output}, so the run starts afresh"));
                Ok(own)
            }
        }
    }

    /// An empty journal, under the first name that is free. A run that `is_resumed` may have no other beside it.
    fn begin(&self, is_resumed: bool) -> Result<Opened> {
        let mut number = 0;
        loop {
            number += 1;
            let path = names::numbered(&self.output, number);
            if fs::metadata(&path).is_ok_and(|taken| taken.len() > 0 || !taken.is_file()) && !is_resumed {
                continue;
            }
            match self.lock(&path, true).map_err(|error| cannot_write(&path, &error))? {
                Some(file) if file.metadata().is_ok_and(|taken| taken.len() > 0) => {}
                Some(file) => {
                    self.console.remove_if_interrupted(path.clone());
                    return Ok(Opened { path, file, contents: Contents::default() });
                }
                None if is_resumed => return Err(in_use(&path)),
                None => {}
            }
        }
    }

    /// The file at `path`, locked, or `None` if another run holds it.
    fn lock(&self, path: &Path, may_create: bool) -> io::Result<Option<File>> {
        let file = File::options().read(true).write(true).create(may_create).truncate(false).open(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) => self.console.tell(format!(
                "warning: cannot lock {}, so no other run may use it meanwhile: {error}",
                path.display()
            )),
            // Its holder has removed it between the opening and the lock.
            Ok(()) if !path.exists() => return self.lock(path, may_create),
            Ok(()) => {}
        }
        Ok(Some(file))
    }

    fn read(&self, path: PathBuf, file: File) -> Result<Opened> {
        let contents = Contents::read(&file, &self.checksum, &self.entries)
            .map_err(|error| Failure::other(format!("cannot read {}: {error}", path.display())))?;
        Ok(Opened { path, file, contents })
    }

    fn note(&self, note: String) {
        self.console.tell(format!("note: {note}"));
    }
}

fn in_use(path: &Path) -> Failure {
    Failure::input(format!("{} is in use by another run", path.display()))
        .help("wait for that run to end, or give this one another --output")
}
