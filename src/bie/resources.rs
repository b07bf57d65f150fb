//! What a computation may use that cannot change its result.

use crate::Parallelism;
use crate::memory::Ledger;
use crate::polynomial::GaussRules;
use std::sync::Arc;

/// A solver shares these with its forks.
#[derive(Clone, Default)]
pub(crate) struct Resources {
    pub(crate) parallelism: Parallelism,
    pub(crate) ledger: Ledger,
    pub(crate) rules: Arc<GaussRules>,
}
