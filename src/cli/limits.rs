//! The sizes past which the command refuses its input, before it allocates for it.

pub const GRID_POINTS: usize = 4_000_000;
pub const TABLE_BYTES: u64 = 64 << 20;
pub const SWEEP_CASES: usize = 10_000_000;
pub const FRAMES: usize = 1_000_000;
pub const SERIES_FRAMES: usize = 10_000;
pub const ANIMATION_FRAMES: usize = 1_000;
pub const ANIMATION_POINTS: usize = 40_000_000;
pub const THREADS: usize = 1024;
