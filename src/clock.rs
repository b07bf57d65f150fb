//! Wall time, where there is a clock.

use std::time::Instant;

/// Runs `work`, and adds its time to `seconds`. Bare WebAssembly has no clock, and adds nothing.
pub(crate) fn timed<R>(seconds: &mut f64, work: impl FnOnce() -> R) -> R {
    let start = cfg!(not(all(target_family = "wasm", target_os = "unknown"))).then(Instant::now);
    let result = work();
    *seconds += start.map_or(0.0, |start| start.elapsed().as_secs_f64());
    result
}
