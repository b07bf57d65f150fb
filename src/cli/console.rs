//! Standard output, standard error, the progress bar, and ending on a signal.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use reskel::factor::Progress;
use reskel::file::failure::{Cause, Failure, Result};
use reskel::file::report;
use serde_json::Value;

use super::memory::Usage;
use super::signals;
use super::status::Status;

/// How long a signal waits for a line to be finished. Behind a reader that has paused it never would be.
const GRACE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub struct Console {
    /// It draws only if standard error is a terminal.
    bar: ProgressBar,
    /// Held while something is half written.
    writing: Arc<Mutex<()>>,
    ending: Arc<Mutex<Ending>>,
    status: Arc<Mutex<Status>>,
}

/// What is to be done on a signal.
#[derive(Default)]
struct Ending {
    temporary_files: Vec<PathBuf>,
    message: Option<String>,
}

impl Console {
    pub fn open() -> Self {
        let (writing, ending, status) = Default::default();
        let console = Self { bar: ProgressBar::hidden(), writing, ending, status };
        let handler = console.clone();
        signals::watch(move |signal| handler.interrupt(signal));
        console
    }

    fn interrupt(&self, signal: i32) {
        let start = Instant::now();
        let mut writing = self.writing.try_lock();
        while matches!(writing, Err(TryLockError::WouldBlock)) && start.elapsed() < GRACE {
            std::thread::sleep(TICK / 10);
            writing = self.writing.try_lock();
        }
        // A stuck writer holds the bar too.
        if writing.is_ok() {
            self.bar.finish_and_clear();
        }
        let ending = self.ending();
        for path in &ending.temporary_files {
            std::fs::remove_file(path).ok();
        }
        if let Some(message) = ending.message.as_ref().filter(|_| writing.is_ok()) {
            self.tell(message);
        }
        signals::end(signal);
    }

    fn ending(&self) -> MutexGuard<'_, Ending> {
        self.ending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sets what to tell if a signal or a failure ends the run.
    pub fn tell_if_cut_short(&self, message: Option<String>) {
        self.ending().message = message;
    }

    pub fn remove_if_interrupted(&self, path: PathBuf) {
        self.ending().temporary_files.push(path);
    }

    pub fn keep_if_interrupted(&self, path: &Path) {
        self.ending().temporary_files.retain(|temporary| temporary != path);
    }

    /// Runs `write` to its end even if a signal comes meanwhile.
    pub fn uninterrupted<R>(&self, write: impl FnOnce() -> R) -> R {
        let _writing = self.writing.lock().unwrap_or_else(PoisonError::into_inner);
        self.bar.suspend(write)
    }

    /// Writes `text` and a newline to standard output in one piece, and flushes it.
    pub fn print(&self, text: impl Into<String>) -> Result<()> {
        let text = text.into() + "\n";
        let mut output = io::stdout();
        self.uninterrupted(|| output.write_all(text.as_bytes()).and_then(|()| output.flush())).map_err(
            |error| {
                let cause =
                    if error.kind() == io::ErrorKind::BrokenPipe { Cause::ClosedPipe } else { Cause::Other };
                Failure::new(cause, format!("cannot write to standard output: {error}"))
            },
        )
    }

    /// Prints a report as JSON or for people, and its warnings to standard error.
    pub fn report(&self, report: &Value, as_json: bool) -> Result<()> {
        report::notes(report).for_each(|note| self.tell(format!("note: {note}")));
        report::warnings(report).for_each(|warning| self.tell(format!("warning: {warning}")));
        self.print(if as_json { format!("{report:#}") } else { report::table::summary(report) })
    }

    /// Writes a line to standard error. If that is closed, there is nobody left to tell.
    pub fn tell(&self, text: impl Into<String>) {
        let text = text.into() + "\n";
        self.bar.suspend(|| io::stderr().write_all(text.as_bytes()).ok());
    }

    /// From now on, tells where a long run stands, unless the bar shows that.
    pub fn keep_posted(&self) {
        let (console, start) = (self.clone(), Instant::now());
        let watch = move || {
            loop {
                std::thread::sleep(10 * TICK);
                let note = console.status().note(start.elapsed(), || Usage::now().resident);
                note.into_iter().for_each(|note| console.tell(note));
            }
        };
        if !io::stderr().is_terminal() {
            // The run can do without it.
            std::thread::Builder::new().spawn(watch).ok();
        }
    }

    fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Shows that a new piece of work has begun, whose length is not yet known.
    pub fn begin(&self, work: impl Into<String>) {
        let work = work.into();
        self.status().begin(work.clone());
        if io::stderr().is_terminal() {
            self.bar.set_message(work);
            self.set_template("{spinner} {elapsed:>4} {msg}");
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
            self.bar.enable_steady_tick(TICK);
        }
    }

    /// Shows how many cases or frames are done.
    pub fn advance(&self, done: usize, total: usize) {
        self.status().advance((done, total));
        self.fill_bar(done, total);
    }

    /// Notes how far a factorization has come.
    pub fn factor(&self, progress: Progress) {
        self.status().factor(progress.unknowns, (progress.done, progress.total));
    }

    pub fn fill_bar(&self, done: usize, total: usize) {
        if !self.bar.is_hidden() {
            if self.bar.position() == 0 {
                self.set_template("{spinner} {elapsed:>4} {msg} [{bar:30}] {pos}/{len}");
            }
            self.bar.set_length(total as u64);
            self.bar.set_position(done as u64);
        }
    }

    fn set_template(&self, template: &str) {
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        self.bar.set_style(style.progress_chars("=> "));
        self.bar.set_position(0);
    }

    /// Reports how the command ended.
    pub fn close(self, result: Result<()>) -> ExitCode {
        self.bar.finish_and_clear();
        match result {
            Err(failure) if failure.cause != Cause::ClosedPipe => {
                let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
                self.tell(failure.render(is_coloured));
                let message = self.ending().message.take();
                message.into_iter().for_each(|message| self.tell(message));
                ExitCode::from(if failure.is_refusal() { 2 } else { 1 })
            }
            _ => ExitCode::SUCCESS,
        }
    }
}
