//! The signals that ask a run to end.

/// Calls `end` with the number of the first that comes: from Ctrl-C, a time limit or a closed terminal.
///
/// Without this they would still end the process, only less tidily.
#[cfg(unix)]
pub fn watch(end: impl Fn(i32) + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let heeded = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(heeded) {
        std::thread::spawn(move || signals.forever().for_each(end));
    }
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
pub fn watch(end: impl Fn(i32) + Send + 'static) {
    const SIGINT: i32 = 2;
    ctrlc::try_set_handler(move || end(SIGINT)).ok();
}
