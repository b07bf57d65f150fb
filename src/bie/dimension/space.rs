//! Surfaces, by Galerkin's method on flat panels.

use super::contract::Dimension;
use crate::bie::error::Error;
use crate::bie::facets::Surfaces;
use crate::bie::setting::{Column, Setting};
use crate::bie::system::System;
use std::sync::{Arc, OnceLock, Weak};

/// The panels follow the geometry alone, so one system serves all data, and is never refined.
#[derive(Default)]
pub(crate) struct Space {
    earlier: Weak<Surfaces>,
    current: OnceLock<Arc<Surfaces>>,
}

impl Dimension<3> for Space {
    type Layout = ();

    fn next(&self) -> Self {
        Self { earlier: self.current.get().map(Arc::downgrade).unwrap_or_default(), current: OnceLock::new() }
    }

    fn choose(&self, _: &Arc<Setting<3>>, _: &[Column]) -> Result<(), Error> {
        Ok(())
    }

    fn assemble(&self, setting: &Arc<Setting<3>>, (): &()) -> Result<Arc<dyn System<3>>, Error> {
        let surfaces = match self.earlier.upgrade() {
            Some(earlier) if earlier.is_of(setting) => earlier,
            earlier => Arc::new(Surfaces::new(setting, earlier.as_deref())?),
        };
        Ok(self.current.get_or_init(|| surfaces).clone())
    }

    fn refine((): &(), _: &[Vec<f64>], _: f64) -> Option<()> {
        None
    }
}
