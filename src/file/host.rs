//! What the program around a problem file decides.

use crate::Options;
use crate::factor::Progress;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

/// The settings that are no part of a problem. Work runs on the rayon pool that the caller is in.
#[derive(Clone, Default)]
pub struct Host {
    pub(super) max_memory: Option<u64>,
    /// What the host itself holds of that.
    own_memory: u64,
    observer: Option<Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>>,
}

impl Host {
    /// Limits the bytes that one solved case and all its updates hold together.
    #[must_use]
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Calls `observer` after each box of each factorization. It cancels by returning `Break`.
    #[must_use]
    pub fn observer(self, observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Counts so many `bytes` of the host's own against the limit.
    #[doc(hidden)]
    #[must_use]
    pub fn holding(self, bytes: u64) -> Self {
        Self { own_memory: bytes, ..self }
    }

    pub(super) fn options<const D: usize>(&self) -> Options<D> {
        let options = Options::default()
            .max_shared_memory(self.max_memory.unwrap_or(u64::MAX).saturating_sub(self.own_memory));
        match self.observer.clone() {
            Some(observer) => options.observer(move |progress| observer(progress)),
            None => options,
        }
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Host").field("max_memory", &self.max_memory).finish_non_exhaustive()
    }
}
