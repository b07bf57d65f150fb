//! The finished lines of a sweep or a simulation, on disk as soon as they are known.
//!
//! A journal lies beside the run's first output, as `NAME.partial`, until the outputs are written. Each line is a
//! report, with a further field `run`: a checksum of all that the results depend on.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use reskel::file::failure::{Failure, Result};
use reskel::file::problem::ProblemFile;
use serde_json::Value;

use super::writer::{cannot_write, folder_of};
use crate::cli::console::Console;

const FIELD: &str = "run";

/// The most that a crash of the whole machine loses. A killed process loses no line.
const SYNC_INTERVAL: Duration = Duration::from_secs(10);

pub struct Journal {
    output: PathBuf,
    run: String,
    /// There is none before the first line.
    file: Option<(PathBuf, File)>,
    /// How many lines it has.
    pub count: usize,
    synced: Instant,
    console: Console,
}

impl Journal {
    /// The journal of the run of `file` with these `settings`. If the run `is_resumed`, that is the longest earlier one.
    pub fn open(
        output: &Path,
        file: &ProblemFile,
        settings: impl Iterator<Item = f64>,
        is_resumed: bool,
        console: &Console,
    ) -> Result<Self> {
        let run = checksum(file, settings)
            .map_err(|error| Failure::other(format!("cannot read the geometry again: {error}")))?;
        let (output, synced, console) = (output.into(), Instant::now(), console.clone());
        let mut journal = Self { output, run, file: None, count: 0, synced, console };
        let earlier = journal.earlier();
        let lengths = earlier.iter().filter_map(|path| {
            let lines = journal.lines(File::open(path).ok()?);
            let (count, length) = lines.fold((0, 0), |(count, length), (_, own)| (count + 1, length + own));
            Some((count, length, path))
        });
        let tell = |note: String| journal.console.tell(format!("note: {note}"));
        match lengths.max() {
            Some((count @ 1.., length, path)) if is_resumed => {
                tell(format!("going on after the {count} results in {}", path.display()));
                // A kill may have cut the last line short.
                let file = File::options()
                    .read(true)
                    .write(true)
                    .open(path)
                    .and_then(|file| file.set_len(length).map(|()| file));
                journal.count = count;
                journal.adopt(path.clone(), file.map_err(|error| cannot_write(path, &error))?);
            }
            Some((count @ 1.., _, path)) => tell(format!(
                "starting afresh, though --resume could go on after the {count} results in {}",
                path.display()
            )),
            _ if is_resumed => {
                if let Some(path) = earlier.iter().find(|path| has_a_line(path)) {
                    let failure = Failure::input(format!(
                        "{} is from a run with another problem or other options",
                        path.display()
                    ));
                    return Err(failure.help("repeat that run exactly, or start afresh without --resume"));
                }
                tell(format!(
                    "there is nothing to resume beside {}, so the run starts afresh",
                    journal.output.display()
                ));
            }
            _ => {}
        }
        Ok(journal)
    }

    pub fn append(&mut self, report: &Value) -> Result<()> {
        let mut entry = report.clone();
        entry[FIELD] = self.run.clone().into();
        let written = self.console.clone().uninterrupted(|| self.write(&format!("{entry}\n")));
        written.map_err(|error| match &self.file {
            Some((path, _)) => cannot_write(path, &error),
            None => cannot_write(&self.path(1), &error),
        })
    }

    fn write(&mut self, line: &str) -> io::Result<()> {
        let mut number = 1;
        let file = loop {
            if let Some((_, file)) = &mut self.file {
                break file;
            }
            match File::create_new(self.path(number)) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
                created => self.adopt(self.path(number), created?),
            }
        };
        file.seek(io::SeekFrom::End(0))?;
        file.write_all(line.as_bytes())?;
        self.count += 1;
        if self.synced.elapsed() > SYNC_INTERVAL {
            file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }

    /// Gives `visit` each report so far.
    pub fn replay(&self, mut visit: impl FnMut(Value) -> Result<()>) -> Result<()> {
        let Some((path, file)) = &self.file else { return Ok(()) };
        let (mut file, mut count) = (file, 0);
        file.rewind().map_err(|error| cannot_write(path, &error))?;
        self.lines(file).inspect(|_| count += 1).try_for_each(|(report, _)| visit(report))?;
        if count == self.count {
            Ok(())
        } else {
            Err(Failure::other(format!("cannot read {} back", path.display())))
        }
    }

    /// Removes it, and any others of the same run, once the outputs have all that they hold.
    pub fn discard(mut self) {
        self.console.tell_if_interrupted(None);
        self.file = None;
        let is_ours = |path: &PathBuf| File::open(path).is_ok_and(|file| self.lines(file).next().is_some());
        self.earlier().into_iter().filter(is_ours).for_each(|path| _ = fs::remove_file(path));
    }

    fn adopt(&mut self, path: PathBuf, file: File) {
        let message = format!(
            "note: the results so far are in {}; the same command with --resume goes on from them",
            path.display()
        );
        self.console.tell_if_interrupted(Some(message));
        self.file = Some((path, file));
    }

    /// The name of the first journal beside the output, or of a later one that finds that taken.
    fn path(&self, number: usize) -> PathBuf {
        self.output.with_added_extension(if number == 1 {
            "partial".into()
        } else {
            format!("{number}.partial")
        })
    }

    /// All the journals beside the output.
    fn earlier(&self) -> Vec<PathBuf> {
        let (folder, name) = (folder_of(&self.output), self.output.file_name());
        let number = |entry: fs::DirEntry| {
            let own = entry.file_name().to_string_lossy().into_owned();
            let middle = own.strip_prefix(&*name?.to_string_lossy())?.strip_suffix(".partial")?;
            if middle.is_empty() { Some(1) } else { middle.strip_prefix('.')?.parse().ok() }
        };
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(number)
            .map(|number| self.path(number))
            .collect()
    }

    /// The reports with which `file` starts that are whole and of this run, each with the length of its line.
    fn lines(&self, file: impl Read) -> impl Iterator<Item = (Value, u64)> {
        let mut reader = BufReader::new(file);
        std::iter::from_fn(move || {
            let mut line = String::new();
            reader.read_line(&mut line).ok()?;
            let mut report: Value = serde_json::from_str(line.strip_suffix('\n')?).ok()?;
            (report.as_object_mut()?.shift_remove(FIELD)? == self.run).then_some((report, line.len() as u64))
        })
    }
}

fn has_a_line(path: &Path) -> bool {
    File::open(path)
        .is_ok_and(|file| BufReader::new(file).bytes().map_while(io::Result::ok).any(|byte| byte == b'\n'))
}

/// Of the problem, its geometry and the `settings`.
fn checksum(file: &ProblemFile, settings: impl Iterator<Item = f64>) -> io::Result<String> {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(file.source.text.as_bytes());
    // A pipe cannot be read twice.
    for path in file.inputs.iter().filter(|path| path.is_file()) {
        hasher.update(&fs::read(path)?);
    }
    settings.for_each(|number| hasher.update(&number.to_le_bytes()));
    Ok(format!("{:08x}", hasher.finalize()))
}
