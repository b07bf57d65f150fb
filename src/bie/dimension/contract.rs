//! The steps of the solver's loop that depend on the dimension.

use crate::bie::error::Error;
use crate::bie::panels::Panels;
use crate::bie::setting::{Column, Setting};
use crate::bie::system::System;
use std::sync::Arc;

/// The unknowns of the last round that the field or the loads asked for, and those of all the rounds since.
#[derive(Clone, Copy, Default)]
pub(crate) struct ProbeEffort {
    pub(crate) base: usize,
    pub(crate) spent: usize,
    /// Whether the error is by now too small for a warning.
    pub(crate) is_tolerable: bool,
}

/// The choice of elements and of system in one dimension. A value is a cache of what a run has made, for updates to
/// reuse, which must not change any bit of a result.
pub(crate) trait Dimension<const D: usize>: Default + Send + Sync + 'static {
    /// Where the nodes go.
    type Layout: Send + Sync;

    /// The largest error at any element of a wall may be this many times the tolerance, whatever the estimate says.
    const WALL_FACTOR: f64;

    /// Probes ask for finer elements once the field's error is within this multiple of the tolerance. Each element may then
    /// make the second multiple of it at a probe.
    const PROBES_FROM: f64;
    const PROBE_AIM: f64;

    /// The cache for the next run, which must have the same equation, options and unit of length.
    fn next(&self) -> Self;

    /// Lets go of what is large and was made before the last call. It could only save time.
    fn make_room(&mut self) {}

    /// The nodes that are expected to meet the tolerance for all `columns`.
    fn choose(&self, setting: &Arc<Setting<D>>, columns: &[Column]) -> Result<Self::Layout, Error>;

    /// The discretized problem on those nodes, scaled for `columns`.
    fn assemble(
        &self,
        setting: &Arc<Setting<D>>,
        layout: &Self::Layout,
        columns: &[Column],
    ) -> Result<Arc<dyn System<D>>, Error>;

    /// The layout of an `earlier` run on the shapes of `setting`, which have moved a little, if it can follow them.
    /// Its system is not checked for errors.
    fn carry(&self, earlier: &Self::Layout, setting: &Arc<Setting<D>>) -> Option<Self::Layout>;

    /// Gives each body in `layout` its panels from an `earlier` one, if they are nearly as fine. Its tables and factors then serve
    /// again. If that one `was_unchecked` they may fall further short, so that the next check is of the panels that were used.
    fn keep_panels(_layout: &mut Self::Layout, _earlier: &Self::Layout, _was_unchecked: bool) {}

    /// The panels of each body.
    fn panels(&self, layout: &Self::Layout) -> Result<Vec<Arc<dyn Panels<D>>>, Error>;

    /// A boundary whose data varies faster than any panels could follow. They are then kept few, and never refined.
    fn unresolvable(layout: &Self::Layout) -> Option<usize>;

    /// The same `layout` with a tighter factorization, if its own is loose enough to be in doubt.
    fn with_tighter_factors(_layout: &Self::Layout) -> Option<Self::Layout> {
        None
    }

    /// Whether probes alone may ask for a round on a `finer` layout, after what has been `spent` on them.
    fn affords(_finer: &Self::Layout, _spent: ProbeEffort) -> bool {
        true
    }

    /// Finer nodes, if any of the `errors` of each part's elements exceeds `limit` and can be mended.
    fn refine(
        &self,
        layout: &Self::Layout,
        errors: &[Vec<f64>],
        limit: f64,
    ) -> Result<Option<Self::Layout>, Error>;
}
