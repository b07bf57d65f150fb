//! Running as one of several processes: finding our shard, and sharing standard output.

use std::env;
use std::fs::{self, File, TryLockError};
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use reskel::study::Shard;

use super::console::Console;
use super::failure::{Failure, Result};

/// The variables for a process's rank and the number of ranks. MPI launchers come first, since inside a
/// Slurm job they pass Slurm's variables on unchanged.
const VARIABLES: [[&str; 2]; 5] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
    ["SLURM_PROCID", "SLURM_NTASKS"],
];

/// The shard that the launcher gave this process, and its number from 1.
pub fn shard(console: &Console) -> Result<(Shard, usize)> {
    let read = |names: [&'static str; 2]| Some((names, env::var(names[0]).ok()?, env::var(names[1]).ok()?));
    let Some((names, rank, size)) = VARIABLES.into_iter().find_map(read) else {
        let failure = Failure::input("--shard auto finds no rank from Open MPI, MPICH or Slurm");
        return Err(failure.help("start reskel with mpirun or srun, or give --shard K/N"));
    };
    if names[1] == "SLURM_NTASKS" && size != "1" && env::var_os("SLURM_STEP_ID").is_none() {
        console.tell(format!("warning: without srun, this process runs only its own shard of {size}"));
    }
    let parse = || {
        let rank = rank.trim().parse().ok()?;
        Some((Shard::new(rank, size.trim().parse().ok()?)?, rank + 1))
    };
    parse().ok_or_else(|| Failure::input(format!("{}={rank} is no rank among {}={size}", names[0], names[1])))
}

/// Makes the shards of one sweep write their lines one at a time.
///
/// Only short writes to a pipe are atomic, and a launcher forwards what its ranks write in pieces that
/// ignore line ends. So a shard holds a lock on the problem file from before it writes a line until the
/// launcher has taken all of it.
pub struct Turns {
    lock: Option<File>,
    forwarding: Forwarding,
}

#[derive(Clone, Copy, PartialEq)]
enum Forwarding {
    /// The lines go straight to their reader.
    None,
    /// The launcher is our parent, and the system counts the bytes that it reads.
    Counted,
    /// All that can be done is to give the launcher time.
    Unseen,
}

/// How long a launcher may take to read a line. The wait for the lock is longer, as many may be in line.
/// A wait that runs out is not tried again.
const PATIENCE: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_micros(300);
const PAUSE: Duration = Duration::from_millis(20);

impl Turns {
    pub fn new(problem: &Path, is_launched: bool) -> Self {
        let lock = problem.is_file().then(|| File::open(problem).ok()).flatten();
        // Launchers read from terminals, pipes or sockets, but never from a file.
        let is_redirected = fs::metadata("/dev/stdout").is_ok_and(|output| output.is_file());
        Self {
            lock,
            forwarding: if is_launched && !is_redirected { Forwarding::Counted } else { Forwarding::None },
        }
    }

    /// Calls `write`, for a line of `length` bytes, when it is our turn.
    pub fn take<R>(&mut self, length: usize, write: impl FnOnce() -> R) -> R {
        let acquire = |file: &mut File| match file.try_lock() {
            Err(TryLockError::WouldBlock) => None,
            result => Some(result.is_ok()),
        };
        self.lock.take_if(|file| wait_for(10 * PATIENCE, || acquire(file)) != Some(true));
        if self.lock.is_none() {
            return write();
        }
        let before = (self.forwarding == Forwarding::Counted).then(read_by_parent).flatten();
        let result = write();
        let is_taken = |before: usize| {
            wait_for(PATIENCE, || read_by_parent().filter(|&now| now > before + length)).is_some()
        };
        if self.forwarding != Forwarding::None && !before.is_some_and(is_taken) {
            self.forwarding = Forwarding::Unseen;
            sleep(PAUSE);
        }
        // Closing the file releases the lock too.
        self.lock.take_if(|file| file.unlock().is_err());
        result
    }
}

fn wait_for<T>(patience: Duration, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            None if start.elapsed() < patience => sleep(POLL),
            result => return result,
        }
    }
}

/// The bytes that the parent process has read so far, where Linux tells it.
fn read_by_parent() -> Option<usize> {
    let field = |path: &str, name: &str| -> Option<usize> {
        fs::read_to_string(path).ok()?.lines().find_map(|line| line.strip_prefix(name))?.trim().parse().ok()
    };
    field(&format!("/proc/{}/io", field("/proc/self/status", "PPid:")?), "rchar:")
}
