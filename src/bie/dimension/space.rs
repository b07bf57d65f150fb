//! Surfaces, under curved patches and clusters of triangles.

use super::contract::{Dimension, ProbeEffort};
use crate::bie::condition::Class;
use crate::bie::error::Error;
use crate::bie::panels::Panels;
use crate::bie::panels::space::{SurfaceCache, SurfaceLayout, points_for_probes};
use crate::bie::setting::{Column, MANY_BODIES, Setting};
use crate::bie::system::System;
use crate::bie::system::nystrom::{self, Coverage, Norm, OperatorCache, Plan};
use std::sync::Arc;

/// The factorization is a preconditioner: its ranks grow fast with the digits kept.
const COMPRESSION: f64 = 1e-4;
/// That of a [large](SurfaceLayout::is_large) problem: for a potential, and for a flow, whose ranks are three times as high.
const IF_LARGE: [f64; 2] = [1e-3, 1e-2];

/// Factors that GMRES finds too loose are made again, so many times tighter: on curved patches, and on clusters.
const TIGHTENING: [f64; 2] = [20.0, 5.0];

/// The nodes of clusters stand for them to two or three digits, so more would be wasted.
const ON_CLUSTERS: f64 = 1e-2;
/// In a flow, a pressure that varies slowly within a thin solid moves almost no fluid, and errors of the factors count for more.
const IN_A_FLOW: f64 = 4e-3;
/// Factors that serve many moves are worth the last of those digits, which saves a product in each.
const FOR_MOVING_CLUSTERS: f64 = 1e-3;

/// The noise that looser ones leave in a density is the residual times the nodes across a body, and more at its peaks. So whatever the
/// tolerance, the residual is brought down to the first of these, or to the second if a body has as many nodes as the user likes.
const LOOSEST_RESIDUAL: [f64; 2] = [1e-4, 2e-6];

/// What is added to the diagonal of a single layer, over the compression: as a rule, and in a flow that is iterated anyway and has
/// no channel of more than a `SHORT_GAIN`. GMRES mends that sooner than what compression does to the modes of a thin solid.
const STIFFENING: [f64; 2] = [2.0, 10.0];
const SHORT_GAIN: f64 = 2.0;

/// Up to this gain, the factor by which a long channel magnifies errors, single precision is enough for it.
const ROUGH_GAIN: f64 = 8.0;

/// The net flux that data may have, relative to its magnitude. Data may jump within a panel, and a mesh is only near
/// the shape that the data was written for.
const LEEWAY: f64 = 1e-2;

/// In a run in time, panels are kept while they lack at most so many orders: after a solve that was checked, and after one that was not.
const SLACK: [f64; 2] = [1.0, 3.0];

/// Up to so many fixed nodes are checked everywhere, and more only at a sample.
const FEW_POINTS: usize = 8192;

#[derive(Default)]
pub(crate) struct Surfaces {
    panels: SurfaceCache,
    system: OperatorCache<3>,
    /// What that had when room was last made. It can still be found.
    set_aside: OperatorCache<3>,
}

impl Dimension<3> for Surfaces {
    type Layout = SurfaceLayout;

    /// No limit: each round costs as much as the first, and the estimate already includes the error next to the walls.
    const WALL_FACTOR: f64 = f64::INFINITY;

    /// Rounds are costly, so probes join in early and ask for more.
    const PROBES_FROM: f64 = 5.0;
    const PROBE_AIM: f64 = 0.15;

    fn next(&self) -> Self {
        Self { panels: self.panels.next(), system: self.system.next(), ..Self::default() }
    }

    fn make_room(&mut self) {
        let next = self.system.next();
        self.set_aside = std::mem::replace(&mut self.system, next);
    }

    fn choose(&self, setting: &Arc<Setting<3>>, columns: &[Column]) -> Result<SurfaceLayout, Error> {
        SurfaceLayout::choose(setting, columns, &self.panels)
    }

    fn assemble(
        &self,
        setting: &Arc<Setting<3>>,
        layout: &SurfaceLayout,
        columns: &[Column],
    ) -> Result<Arc<dyn System<3>>, Error> {
        nystrom::assemble(
            setting,
            (layout.bodies(&self.panels)?, columns),
            plan(setting, layout),
            &self.system,
        )
    }

    fn carry(&self, layout: &SurfaceLayout, setting: &Arc<Setting<3>>) -> Option<SurfaceLayout> {
        layout.carried(setting, &self.panels)
    }

    fn keep_panels(layout: &mut SurfaceLayout, earlier: &SurfaceLayout, was_unchecked: bool) {
        layout.keep_panels(earlier, SLACK[usize::from(was_unchecked)]);
    }

    fn panels(&self, layout: &SurfaceLayout) -> Result<Vec<Arc<dyn Panels<3>>>, Error> {
        Ok(layout.bodies(&self.panels)?.into_iter().map(|body| body.panels).collect())
    }

    fn unresolvable(layout: &SurfaceLayout) -> Option<usize> {
        layout.unresolvable
    }

    fn with_tighter_factors(layout: &SurfaceLayout) -> Option<SurfaceLayout> {
        let is_loose =
            layout.is_large() || (layout.has_clusters() && layout.setting.options.compression.is_none());
        let mut tighter = (is_loose && !layout.needs_tighter_factors).then(|| layout.clone())?;
        tighter.needs_tighter_factors = true;
        Some(tighter)
    }

    /// Beside creases, each round draws the noise at every probe anew. So the worst of many falls slowly, and may rise again.
    fn affords(finer: &SurfaceLayout, ProbeEffort { base, spent, is_tolerable }: ProbeEffort) -> bool {
        let allowance = (points_for_probes(&finer.setting) * finer.setting.pde.reals).max(5 * base / 2);
        let is_affordable = spent + finer.point_count() * finer.setting.pde.reals <= allowance;
        !finer.has_clusters() || (is_affordable && !(is_tolerable && spent > 0))
    }

    fn refine(
        &self,
        layout: &SurfaceLayout,
        errors: &[Vec<f64>],
        limit: f64,
    ) -> Result<Option<SurfaceLayout>, Error> {
        layout.refined(errors, limit, &self.panels)
    }
}

/// A channel magnifies the errors of the factorization and of the sums by its gain.
fn plan(setting: &Setting<3>, layout: &SurfaceLayout) -> Plan {
    // The load on a free body is given, so only the others count as shielded.
    let held = setting
        .regions
        .domain
        .components()
        .iter()
        .filter(|body| !setting.conditions.kind(body.boundary).is_free);
    let (gain, has_many) = (layout.gain(), held.count() >= MANY_BODIES);
    let Setting { conditions, .. } = setting;
    let is_plain = conditions.plane.is_none() && !conditions.has(Class::General);
    let is_too_large = is_plain && layout.is_fixed() && layout.point_count() > FEW_POINTS;
    // Bodies shield each other, and the small loads of the inner ones would be lost in the residual.
    let residual_share = if has_many {
        3e-3
    } else if layout.has_clusters() {
        0.1
    } else {
        3e-2
    };
    let tightening =
        if layout.needs_tighter_factors { TIGHTENING[usize::from(layout.has_clusters())] } else { 1.0 };
    let usual = if layout.is_large() { IF_LARGE[usize::from(setting.pde.is_vector())] } else { COMPRESSION };
    let on_patches = Plan {
        compression: setting.options.compression_or(usual / (gain * tightening)),
        stiffening: 0.0,
        is_rough: setting.options.compression.is_none_or(|compression| compression >= COMPRESSION)
            && gain <= ROUGH_GAIN,
        residual_share: residual_share / gain,
        product_share: 0.1 / gain,
        check_share: if has_many { 0.1 } else { 1.0 },
        coverage: if layout.is_carried || is_too_large { Coverage::Sample } else { Coverage::Everywhere },
        norm: Norm::Mean,
        leeway: LEEWAY,
    };
    if layout.has_clusters() { on_clusters(layout, [gain, tightening], on_patches) } else { on_patches }
}

/// The plan for clusters, whose matrix is only close to the operator, from that `on_patches`.
fn on_clusters(layout: &SurfaceLayout, [gain, tightening]: [f64; 2], on_patches: Plan) -> Plan {
    let Setting { options, movers, conditions, pde, probes, .. } = &*layout.setting;
    let will_move = movers.are_marked(conditions);
    let is_still_flow = pde.is_vector() && !will_move;
    let usual = if will_move { FOR_MOVING_CLUSTERS } else { ON_CLUSTERS } / gain.sqrt();
    let compression =
        options.compression_or(if is_still_flow { usual.min(IN_A_FLOW) } else { usual } / tightening);
    let is_stiff = is_still_flow && options.compression.is_none() && gain <= SHORT_GAIN;
    // The error of a sum is rough from one test to the next, so a probe near the wall would take it for a ripple.
    let sum_share = if probes.is_empty() { 1.0 } else { 0.1 };
    let most_share = match will_move || options.compression.is_some() {
        true => 1.0,
        false => LOOSEST_RESIDUAL[usize::from(layout.has_fixed())] / options.tolerance,
    };
    // GMRES is left to find the few slow modes of a channel, which hardly show in the residual and must not be stiffened.
    Plan {
        compression,
        stiffening: STIFFENING[usize::from(is_stiff)] * compression / (gain * gain),
        residual_share: (on_patches.residual_share / gain).min(most_share),
        product_share: sum_share,
        check_share: on_patches.check_share.min(sum_share),
        ..on_patches
    }
}
