//! Running as one of several processes: finding our shard, and sharing standard output.

use std::env;
use std::fs::{File, TryLockError};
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
/// Only short writes to a pipe are atomic, and launchers forward what their ranks write in pieces that
/// ignore line ends. So a shard holds a lock on the problem file while it writes a line, and under a
/// launcher for a moment longer, in which the launcher passes the line on.
pub struct Turns {
    file: Option<File>,
    is_forwarded: bool,
}

impl Turns {
    /// A holder that takes longer is stuck on its own reader, and is not waited for again.
    const PATIENCE: Duration = Duration::from_secs(5);
    const POLL: Duration = Duration::from_micros(500);
    /// The pause for each piece of a line, and the size of Open MPI's pieces.
    const PAUSE: Duration = Duration::from_millis(5);
    const PIECE: usize = 4096;

    pub fn new(problem: &Path, is_forwarded: bool) -> Self {
        Self { file: problem.is_file().then(|| File::open(problem).ok()).flatten(), is_forwarded }
    }

    /// Calls `write`, for a line of `length` bytes, when it is our turn.
    pub fn take<R>(&mut self, length: usize, write: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        self.file.take_if(|file| {
            loop {
                match file.try_lock() {
                    Err(TryLockError::WouldBlock) if start.elapsed() < Self::PATIENCE => sleep(Self::POLL),
                    result => break result.is_err(),
                }
            }
        });
        let result = write();
        if self.is_forwarded && self.file.is_some() {
            sleep(Self::PAUSE * length.div_ceil(Self::PIECE) as u32);
        }
        // Closing the file releases the lock too.
        self.file.take_if(|file| file.unlock().is_err());
        result
    }
}
