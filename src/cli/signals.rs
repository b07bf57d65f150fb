//! The signals that ask a run to end.

use std::process;

/// Shells report this plus the number of the signal that ended a process.
const SIGNALLED: i32 = 128;

/// Calls `tidy` when the first comes, from Ctrl-C, a limit on time or a closed terminal. That is to [`end`] the run.
///
/// Without this they would still end the process, only less tidily.
#[cfg(unix)]
pub fn watch(tidy: impl Fn(i32) + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};

    // A write past `ulimit -f` then fails as one to a full disk does, where it would kill the process.
    // SAFETY: Ignoring a signal installs no handler.
    unsafe { libc::signal(SIGXFSZ, libc::SIG_IGN) };
    let ending = [SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU];
    let heeded = ending.into_iter().filter(|&signal| !is_ignored(signal));
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(heeded) {
        std::thread::spawn(move || signals.forever().for_each(tidy));
    }
}

/// Ends the process on account of `signal`.
///
/// A shell goes on with its loop after Ctrl-C unless the command has died of it. For SIGTERM and SIGHUP, programs
/// read an exit status. The first process of a container cannot die of a signal of its own.
pub fn end(signal: i32) -> ! {
    #[cfg(unix)]
    if ![libc::SIGTERM, libc::SIGHUP].contains(&signal) && process::id() != 1 {
        signal_hook::low_level::emulate_default_handler(signal).ok();
    }
    process::exit(SIGNALLED + signal)
}

/// Whoever ignored a signal before starting us, as `nohup` does, meant us to outlive it.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: All zeros are a valid `sigaction`. With no new action the call only writes the present one into it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(windows)]
pub fn watch(tidy: impl Fn(i32) + Send + 'static) {
    const SIGINT: i32 = 2;
    ctrlc::try_set_handler(move || tidy(SIGINT)).ok();
}
