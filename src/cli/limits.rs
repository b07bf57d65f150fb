//! The sizes past which the command refuses its input, before it allocates for it.

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

pub const GRID_POINTS: usize = 4_000_000;
pub const SWEEP_CASES: usize = 10_000_000;
pub const FRAMES: usize = 1_000_000;
pub const SERIES_FRAMES: usize = 10_000;
pub const ANIMATION_FRAMES: usize = 1_000;
pub const ANIMATION_POINTS: usize = 40_000_000;
pub const THREADS: usize = 1024;

/// The memory of the machine, or of the container or job if that has less. `None` if it is not known.
pub fn machine_memory() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let machine = Some(system.total_memory()).filter(|&bytes| bytes > 0)?;
    [Some(machine), super::cgroup::memory_limit("/".as_ref()), address_space()].into_iter().flatten().min()
}

/// What the process holds now, and what its code and stacks will add. Solvers may have the rest of a limit.
pub fn own_memory() -> u64 {
    const CODE_AND_STACKS: u64 = 6 << 20;
    let resident = sysinfo::get_current_pid().ok().and_then(|pid| {
        let (mut system, memory) =
            (System::new(), ProcessRefreshKind::nothing().without_tasks().with_memory());
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
        Some(system.process(pid)?.memory())
    });
    resident.unwrap_or(0) + CODE_AND_STACKS
}

/// The cap that `ulimit -v` sets, as batch systems do, where Linux tells it.
fn address_space() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    limits.split_once("Max address space")?.1.split_whitespace().next()?.parse().ok()
}
