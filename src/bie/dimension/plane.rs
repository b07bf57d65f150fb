//! Curves, by the Nyström method.

use super::contract::Dimension;
use crate::bie::error::Error;
use crate::bie::formulation::Formulation;
use crate::bie::panels::curve::{CurveCache, CurveLayout};
use crate::bie::panels::{Body, Panels};
use crate::bie::setting::{Column, MANY_BODIES, Setting};
use crate::bie::system::nystrom::{self, Coverage, Norm, OperatorCache, Plan};
use crate::bie::system::{MARGIN, System};
use std::sync::Arc;

/// With given nodes, checking the error everywhere takes longer than an update. Up to so many points it is still quick.
const FEW_POINTS: usize = 4096;

/// Walls count as filling an area if they are long enough to go round it so many times.
const CROWDING: f64 = 2.0;

/// The factorization also solves for the error, so it must be a fair inverse whatever the tolerance.
const LOOSEST: f64 = 1e-6;
/// Its tolerance where walls fill an area, and it is only a preconditioner.
const AS_PRECONDITIONER: f64 = 1e-5;
/// That in a pack, unless the second over the root of the pack's gain is less.
const IN_A_PACK: [f64; 2] = [3e-3, 4e-2];

#[derive(Default)]
pub(crate) struct Curves {
    panels: CurveCache,
    system: OperatorCache<2>,
}

impl Dimension<2> for Curves {
    type Layout = CurveLayout;

    /// The error at a wall may exceed the tolerance, since one node spacing away it is far smaller.
    const WALL_FACTOR: f64 = 2.0;

    const PROBES_FROM: f64 = MARGIN;
    const PROBE_AIM: f64 = 0.3;

    fn next(&self) -> Self {
        Self { panels: self.panels.next(), system: self.system.next() }
    }

    fn choose(&self, setting: &Arc<Setting<2>>, columns: &[Column]) -> Result<CurveLayout, Error> {
        CurveLayout::choose(setting, columns, &self.panels)
    }

    fn assemble(
        &self,
        setting: &Arc<Setting<2>>,
        layout: &CurveLayout,
        columns: &[Column],
    ) -> Result<Arc<dyn System<2>>, Error> {
        let bodies = layout.bodies(&self.panels)?;
        let plan = plan(setting, layout, &bodies);
        nystrom::assemble(setting, (bodies, columns), plan, &self.system)
    }

    fn carry(&self, layout: &CurveLayout, setting: &Arc<Setting<2>>) -> Option<CurveLayout> {
        layout.carried(setting)
    }

    fn panels(&self, layout: &CurveLayout) -> Result<Vec<Arc<dyn Panels<2>>>, Error> {
        Ok(layout.bodies(&self.panels)?.into_iter().map(|body| body.panels).collect())
    }

    fn unresolvable(layout: &CurveLayout) -> Option<usize> {
        layout.unresolvable
    }

    fn refine(
        &self,
        layout: &CurveLayout,
        errors: &[Vec<f64>],
        limit: f64,
    ) -> Result<Option<CurveLayout>, Error> {
        Ok(layout.refined(errors, limit))
    }
}

/// On a few curves ranks grow slowly with the digits kept, and enough are kept to make iteration rare. Where walls
/// fill an area the boxes near the root are most of the work, which grows as the cube of the digits, and iteration is
/// cheaper. A channel or a film magnifies the errors of either by its gain.
fn plan(setting: &Setting<2>, layout: &CurveLayout, bodies: &[Body<2>]) -> Plan {
    let points: usize = bodies.iter().map(|body| body.panels.points().len()).sum();
    let has_direct = bodies.iter().any(|body| body.panels.formulation() == Formulation::Direct);
    let (options, gain) = (&setting.options, layout.gain() * layout.film_gain);
    let has_many = setting.conditions.listed_bodies() >= MANY_BODIES;
    let is_crowded = has_many || layout.crowding() > CROWDING;
    let loose = if layout.is_pack() {
        IN_A_PACK[0].min(IN_A_PACK[1] / layout.pack_gain.sqrt())
    } else {
        AS_PRECONDITIONER
    };
    let (compression, residual_share) = match (layout.is_adaptive(), is_crowded) {
        (true, false) => (LOOSEST.min(1e-2 * options.tolerance), 0.3),
        (false, false) => (LOOSEST.min(1e-3 * options.tolerance), 1.0),
        // Once there is iteration a few more steps are cheap, and spare a second check.
        (true, true) => (loose, if has_many { 2.5e-4 / layout.pack_gain } else { 1e-2 }),
        (false, true) => (loose, 1.0),
    };
    // A sample does not see how a channel or a gap magnifies the mismatch, so it must pass by a wide margin.
    let passed = 0.1 * options.tolerance / gain;
    let coverage = match options.compression {
        _ if layout.is_carried => Coverage::Sample,
        _ if layout.is_adaptive() || setting.conditions.plane.is_some() || has_direct => Coverage::Everywhere,
        None if is_crowded => Coverage::Everywhere,
        _ if points <= FEW_POINTS && !setting.probes.is_empty() => Coverage::Everywhere,
        _ if points <= FEW_POINTS => Coverage::IfInDoubt(passed, f64::INFINITY),
        None => Coverage::IfInDoubt(passed, 3.0 * options.tolerance),
        Some(_) => Coverage::Sample,
    };
    let compression = options.compression_or(compression / gain);
    // Bodies shield each other, and the small loads of the inner ones would be lost in the error of the sums.
    let check_share = if has_many { 0.1 } else { 1.0 };
    // The condition number of a pack is about its gain times its bodies, and single precision must keep a digit of that.
    let condition = layout.pack_gain * setting.conditions.listed_bodies() as f64;
    Plan {
        compression,
        is_rough: layout.has_rough_factors() && condition * f64::from(f32::EPSILON) < 1.0,
        residual_share,
        stiffening: 0.0,
        product_share: 0.1 / gain,
        check_share,
        coverage,
        norm: Norm::Peak,
        leeway: 0.0,
    }
}
