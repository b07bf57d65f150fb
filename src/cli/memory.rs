//! The limit on memory, as it holds for the whole process.
//!
//! Solvers count what they allocate against what is left at the start. Other work asks for room before it begins.

use std::fmt;

use reskel::file::Host;
use reskel::file::failure::{Cause, Failure, Result};
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// What the code and the stacks add to the process once a solve runs.
const CODE_AND_STACKS: u64 = 6 << 20;

/// Work that asks for room.
#[derive(Clone, Copy)]
pub enum Need {
    Points,
    Boundaries,
    Field,
    Picture,
    Frames,
    Chart,
}

#[derive(Clone, Copy)]
pub struct Memory {
    resident: u64,
    address_space: Option<u64>,
}

/// A limit, and how much of it is taken.
struct Account {
    limit: u64,
    used: u64,
}

impl Account {
    fn room(&self) -> u64 {
        self.limit.saturating_sub(self.used)
    }
}

impl Memory {
    /// Without a `given` limit it is that of the machine, or of the container or job if that has less.
    pub fn new(given: Option<u64>) -> Self {
        Self { resident: given.or_else(machine_memory).unwrap_or(u64::MAX), address_space: address_space() }
    }

    /// Leaves solvers the room that there is now, less what is `set_aside` for work between their solves.
    pub fn host(&self, set_aside: usize) -> Host {
        let Account { limit, used } = self.tightest();
        Host::default().max_memory(limit).holding(used + CODE_AND_STACKS + set_aside as u64)
    }

    /// Fails unless so many `bytes` more would fit.
    pub fn require(&self, bytes: usize, need: Need) -> Result<()> {
        let mut account = self.tightest();
        // Freed memory that the allocator keeps would count as taken.
        if account.room() < 2 * bytes as u64 + CODE_AND_STACKS {
            give_back_freed();
            account = self.tightest();
        }
        let (total, limit) = (account.used.saturating_add(bytes as u64), account.limit);
        if total <= limit {
            return Ok(());
        }
        let (work, remedy) = match need {
            Need::Points => ("reading the points", "give fewer --points, or "),
            Need::Boundaries => ("evaluating the boundaries", "use fewer nodes, or "),
            Need::Field => ("evaluating the field", ""),
            Need::Picture => ("the picture", "use a smaller --grid, or "),
            Need::Frames => ("drawing the frames", "use a smaller --grid or fewer --frames, or "),
            Need::Chart => ("the picture", "leave it out, or "),
        };
        let (total, limit) = (Megabytes(total), Megabytes(limit));
        let message = format!("{work} needs more memory than the limit of {limit}: about {total} in all");
        Err(Failure::new(Cause::Memory, message)
            .help(format!("{remedy}raise --max-memory or the limit of the job")))
    }

    fn tightest(&self) -> Account {
        let Usage { resident, mapped } = Usage::now();
        let own = Account { limit: self.resident, used: resident };
        let capped = self.address_space.map(|limit| Account { limit, used: mapped });
        capped.filter(|capped| capped.room() < own.room()).unwrap_or(own)
    }
}

pub struct Megabytes(pub u64);

impl fmt::Display for Megabytes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.1} MB", self.0 as f64 / 1e6)
    }
}

/// The bytes that the process has, or zeros if the system does not tell.
#[derive(Default)]
pub struct Usage {
    pub resident: u64,
    mapped: u64,
}

impl Usage {
    pub fn now() -> Self {
        let usage = sysinfo::get_current_pid().ok().and_then(|pid| {
            let (mut system, memory) =
                (System::new(), ProcessRefreshKind::nothing().without_tasks().with_memory());
            system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
            let process = system.process(pid)?;
            Some(Self { resident: process.memory(), mapped: process.virtual_memory() })
        });
        usage.unwrap_or_default()
    }
}

/// glibc reserves 64 MiB of addresses for each thread's heap, which would use up a small `ulimit -v`. So threads share
/// heaps where there are few addresses. This must come before any thread starts.
pub fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let Some(heaps) = address_space().map(|bytes| 1 + (bytes >> 30)).filter(|&heaps| heaps < 1024) {
        // SAFETY: This only sets a parameter of the allocator, to a value that it allows.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, heaps as i32) };
    }
}

fn give_back_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: The allocator takes its own locks, and touches only what is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

fn machine_memory() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let machine = Some(system.total_memory()).filter(|&bytes| bytes > 0);
    machine.into_iter().chain(super::cgroup::memory_limit("/".as_ref())).min()
}

/// The cap that `ulimit -v` sets, as batch systems do, where Linux tells it.
fn address_space() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    limits.split_once("Max address space")?.1.split_whitespace().next()?.parse().ok()
}
