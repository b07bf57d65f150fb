//! Standard output that the shards of one sweep share.
//!
//! Only short writes to a pipe are atomic, and a launcher forwards what its ranks write in pieces that ignore line
//! ends. So the shards take turns by a lock, and each keeps its turn until its lines have been taken. A thread of its
//! own does that, and prints all that has come up meanwhile, so no solve waits for it.

use std::fs::{self, File, TryLockError};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle, sleep};
use std::time::{Duration, Instant};

use reskel::file::failure::Result;

use super::console::Console;

/// The lines that may wait, before a reader that has paused holds up the sweep.
const BACKLOG: usize = 1024;
/// How long a reader may take over one turn. The wait for the lock is longer, as many may be in line.
const PATIENCE: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(1);
/// The time that a launcher gets to pass on what it has read. A terminal does not even tell when that is.
const PAUSE: Duration = Duration::from_millis(20);

pub struct Turns {
    lines: Option<SyncSender<String>>,
    printer: Option<JoinHandle<Result<()>>>,
}

impl Turns {
    /// For the shards of `problem`. Output to a file needs no turns, since it takes each line whole.
    pub fn new(problem: &Path, console: &Console) -> Option<Self> {
        if fs::metadata("/dev/stdout").is_ok_and(|output| output.is_file()) {
            return None;
        }
        let (lines, queue) = mpsc::sync_channel(BACKLOG);
        let (lock, console) = (lock_file(problem), console.clone());
        Some(Self { lines: Some(lines), printer: Some(thread::spawn(move || print(&queue, lock, &console))) })
    }

    /// An error is that of an earlier line.
    pub fn print(&mut self, line: String) -> Result<()> {
        if self.lines.as_ref().is_some_and(|lines| lines.send(line).is_ok()) { Ok(()) } else { self.finish() }
    }

    /// Waits until all is printed.
    pub fn finish(&mut self) -> Result<()> {
        self.lines = None;
        self.printer.take().and_then(|printer| printer.join().ok()).unwrap_or(Ok(()))
    }
}

/// The first file that takes a lock: the problem, which other machines may see too, or one for this machine.
///
/// NFS locks only files that are open for writing. Nothing is written.
fn lock_file(problem: &Path) -> Option<File> {
    let user = ["USER", "USERNAME"].into_iter().find_map(|name| std::env::var(name).ok()).unwrap_or_default();
    let local = std::env::temp_dir().join(format!("reskel-{user}.lock"));
    let open = |(path, is_ours): (&Path, bool)| {
        File::options().read(true).append(true).create(is_ours).open(path).ok()
    };
    let takes_lock =
        |file: &File| !matches!(file.try_lock(), Err(TryLockError::Error(_))) && file.unlock().is_ok();
    let candidates = problem.is_file().then_some((problem, false)).into_iter().chain([(&*local, true)]);
    candidates.filter_map(open).find(takes_lock)
}

fn print(queue: &Receiver<String>, mut lock: Option<File>, console: &Console) -> Result<()> {
    let (mut has_warned, mut is_reader_prompt) = (false, true);
    for first in queue {
        lock.take_if(|file| !wait_until(10 * PATIENCE, || file.try_lock().is_ok()));
        if lock.is_none() && !std::mem::replace(&mut has_warned, true) {
            console.tell(
                "warning: no lock is to be had, so lines of different shards may get mixed; use --output",
            );
        }
        [first].into_iter().chain(queue.try_iter().take(BACKLOG)).try_for_each(|line| console.print(line))?;
        is_reader_prompt = is_reader_prompt && wait_until(PATIENCE, || unread_bytes() == 0);
        sleep(PAUSE);
        // Closing the file releases the lock too.
        lock.take_if(|file| file.unlock().is_err());
        // The other shards poll, so without a pause they might never find the lock free.
        sleep(2 * POLL);
    }
    Ok(())
}

fn wait_until(patience: Duration, mut is_done: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !is_done() {
        if start.elapsed() > patience {
            return false;
        }
        sleep(POLL);
    }
    true
}

/// What waits in standard output, if that is a pipe.
#[cfg(unix)]
fn unread_bytes() -> i32 {
    let mut count = 0;
    if !std::io::IsTerminal::is_terminal(&std::io::stdout()) {
        // SAFETY: This request writes one `int`, or fails and writes nothing.
        unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::FIONREAD, &raw mut count) };
    }
    count
}

#[cfg(not(unix))]
fn unread_bytes() -> i32 {
    0
}
