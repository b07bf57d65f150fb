//! Surfaces: by the Nyström method on curved panels, or by Galerkin's on flat ones.

use super::contract::Dimension;
use crate::bie::error::Error;
use crate::bie::facets;
use crate::bie::panels::{Panels, surface};
use crate::bie::setting::{Column, MANY_BODIES, Setting};
use crate::bie::system::System;
use crate::bie::system::nystrom::{self, Coverage, Norm, OperatorCache, Plan};
use std::sync::Arc;

/// The factorization is a preconditioner: its ranks grow fast with the digits kept.
const COMPRESSION: f64 = 1e-4;

/// Up to this gain, the factor by which a long channel magnifies errors, single precision is enough for it.
const ROUGH_GAIN: f64 = 8.0;

/// The net flux that data may have, relative to its magnitude. Data may jump within a panel, and a mesh is only near
/// the shape that the data was written for.
const LEEWAY: f64 = 1e-2;

#[derive(Default)]
pub(crate) struct Surfaces {
    panels: surface::SurfaceCache,
    system: OperatorCache<3>,
    facets: facets::Cache,
}

pub(crate) enum SpaceLayout {
    Curved(surface::SurfaceLayout),
    /// Flat panels follow the geometry alone, so one system serves all data, and is never refined.
    Flat,
    /// The flat panels of an earlier run, moved onto shapes that differ a little.
    Carried(Arc<facets::FlatSystem>),
}

impl Dimension<3> for Surfaces {
    type Layout = SpaceLayout;

    /// No limit: each round costs as much as the first, and the estimate already includes the error next to the walls.
    const WALL_FACTOR: f64 = f64::INFINITY;

    fn next(&self) -> Self {
        Self { panels: self.panels.next(), system: self.system.next(), facets: self.facets.next() }
    }

    fn choose(&self, setting: &Arc<Setting<3>>, columns: &[Column]) -> Result<SpaceLayout, Error> {
        Ok(surface::SurfaceLayout::choose(setting, columns, &self.panels)?
            .map_or(SpaceLayout::Flat, SpaceLayout::Curved))
    }

    fn assemble(
        &self,
        setting: &Arc<Setting<3>>,
        layout: &SpaceLayout,
        columns: &[Column],
    ) -> Result<Arc<dyn System<3>>, Error> {
        match layout {
            SpaceLayout::Curved(layout) => {
                let (bodies, plan) = (layout.bodies(&self.panels)?, plan(setting, layout));
                nystrom::assemble(setting, (bodies, columns), plan, &self.system)
            }
            SpaceLayout::Flat => Ok(self.facets.surfaces(setting)?),
            SpaceLayout::Carried(earlier) => Ok(Arc::new(earlier.carried(setting)?)),
        }
    }

    fn carry(
        &self,
        (earlier, layout): (&Self, &SpaceLayout),
        setting: &Arc<Setting<3>>,
    ) -> Option<SpaceLayout> {
        match layout {
            SpaceLayout::Curved(layout) => layout.carried(setting, &self.panels).map(SpaceLayout::Curved),
            _ => earlier.facets.latest().filter(|facets| facets.can_carry(setting)).map(SpaceLayout::Carried),
        }
    }

    fn panels(&self, layout: &SpaceLayout) -> Result<Vec<Arc<dyn Panels<3>>>, Error> {
        let SpaceLayout::Curved(layout) = layout else { return Ok(Vec::new()) };
        Ok(layout.bodies(&self.panels)?.into_iter().map(|body| body.panels).collect())
    }

    fn unresolvable(layout: &SpaceLayout) -> Option<usize> {
        let SpaceLayout::Curved(layout) = layout else { return None };
        layout.unresolvable
    }

    fn refine(layout: &SpaceLayout, errors: &[Vec<f64>], limit: f64) -> Option<SpaceLayout> {
        match layout {
            SpaceLayout::Curved(layout) => layout.refined(errors, limit).map(SpaceLayout::Curved),
            SpaceLayout::Flat | SpaceLayout::Carried(_) => None,
        }
    }
}

/// A channel magnifies the errors of the factorization and of the sums by its gain.
fn plan(setting: &Setting<3>, layout: &surface::SurfaceLayout) -> Plan {
    // The load on a free body is given, so only the others count as shielded.
    let held = setting
        .regions
        .domain
        .components()
        .iter()
        .filter(|body| !setting.conditions.kind(body.boundary).is_free);
    let (gain, has_many) = (layout.gain(), held.count() >= MANY_BODIES);
    Plan {
        compression: setting.options.compression_or(COMPRESSION / gain),
        is_rough: setting.options.compression.is_none() && gain <= ROUGH_GAIN,
        // Bodies shield each other, and the small loads of the inner ones would be lost in the residual.
        residual_share: if has_many { 3e-3 } else { 3e-2 } / gain,
        product_share: 0.1 / gain,
        check_share: if has_many { 0.1 } else { 1.0 },
        coverage: if layout.is_carried { Coverage::Sample } else { Coverage::Everywhere },
        norm: Norm::Mean,
        leeway: LEEWAY,
    }
}
