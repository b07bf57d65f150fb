//! Long work, done off the interpreter's thread so that it can be interrupted.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use reskel::factor::Progress;

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(20);

/// Runs the calls on one problem and its forks.
///
/// Each call has threads of its own. So one can be cancelled alone, and none is missing after `os.fork`.
#[derive(Clone)]
pub struct Workers {
    /// 0 leaves the number to rayon.
    threads: usize,
    cancelled: Arc<Mutex<HashSet<ThreadId>>>,
}

impl Workers {
    pub fn new(threads: Option<usize>) -> Self {
        Self { threads: threads.unwrap_or(0), cancelled: Arc::default() }
    }

    /// Ends a factorization whose call was interrupted.
    pub fn observer(&self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static {
        let cancelled = self.cancelled.clone();
        move |_| match cancelled
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .contains(&thread::current().id())
        {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    /// Starts `work`, each of whose sends waits until it is asked for.
    pub fn start<T: Send + 'static>(
        &self,
        work: impl FnOnce(SyncSender<T>) + Send + 'static,
    ) -> PyResult<Job<T>> {
        let (mut threads, (sender, results)) = (Vec::new(), sync_channel(0));
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads)
            // The default would abort the interpreter.
            .panic_handler(drop)
            .spawn_handler(|worker| {
                threads.push(thread::Builder::new().spawn(|| worker.run())?.thread().id());
                Ok(())
            })
            .build()
            .map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?;
        pool.spawn(|| work(sender));
        Ok(Job { results: Mutex::new(results), threads, workers: self.clone() })
    }

    /// The result of `work`, or the exception of a signal's handler.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        self.start(|sender| drop(sender.send(work())))?.next(py)?
    }
}

pub struct Job<T> {
    results: Mutex<Receiver<T>>,
    threads: Vec<ThreadId>,
    workers: Workers,
}

impl<T: Send> Job<T> {
    /// Waits without the GIL for what is sent next. An interrupt cancels the work, which then winds down by itself.
    pub fn next(&self, py: Python) -> PyResult<T> {
        loop {
            match py
                .detach(|| self.results.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(PATIENCE))
            {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| self.cancel())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err(
                        "reskel failed by a fault of its own; please report it",
                    ));
                }
            }
        }
    }

    fn cancel(&self) {
        self.workers.cancelled.lock().unwrap_or_else(PoisonError::into_inner).extend(&self.threads);
    }
}
