//! The panels of all the bodies of a problem in space.
//!
//! Each body takes curved patches or clusters of triangles, by its own shape and data. Its panels are chosen in two steps: as
//! if it were alone, which is kept while it stays as it is, and then for its neighbours.

use super::clusters::{ClusterCache, ClusterLayout};
use super::contract::Body;
use super::grouping::{Bulk, Grouping};
use super::isolated::{Isolated, field_sizes, loading};
use super::nearest_power_of_two;
use super::proportions::{MOST_UNKNOWNS, Proportions};
use super::surface::{PatchCache, PatchLayout};
use crate::bie::error::Error;
use crate::bie::setting::{Column, Setting};
use crate::geometry::COINCIDENT;
use nalgebra::Point3;
use std::sync::Arc;

/// The share of the tolerance that an entry may be off by.
const QUADRATURE_SHARE: f64 = 0.02;

/// A probe beside a creased wall needs each facet there resolved, and many such would need the whole mesh. So at the default
/// tolerance, probes alone may ask for so many real unknowns.
const FOR_PROBES: f64 = 100_000.0;

/// Beyond so many unknowns, the steps of GMRES cost less than the digits that they save the factors.
const FEW_UNKNOWNS: usize = 4000;

/// What updates reuse.
#[derive(Default)]
pub(crate) struct SurfaceCache {
    patches: PatchCache,
    clusters: ClusterCache,
}

impl SurfaceCache {
    pub(crate) fn next(&self) -> Self {
        Self { patches: self.patches.next(), clusters: self.clusters.next() }
    }
}

/// The panels of one body.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each body")]
enum BodyLayout {
    Patches(PatchLayout),
    Clusters(ClusterLayout),
}

impl BodyLayout {
    fn proportions(&self) -> Proportions {
        match self {
            Self::Patches(own) => own.proportions(),
            Self::Clusters(own) => own.proportions(),
        }
    }

    fn is_fixed(&self) -> bool {
        matches!(self, Self::Clusters(own) if own.is_fixed())
    }

    /// Clusters compress sooner, so each of their unknowns counts as a point.
    fn bulk(&self, components: usize, is_confined: bool) -> Bulk {
        let points = self.counts()[1] * if matches!(self, Self::Clusters(_)) { components } else { 1 };
        let Proportions { area, size, .. } = self.proportions();
        Bulk { points, is_confined, is_compact: area >= size * size }
    }

    /// Its panels, and their points.
    fn counts(&self) -> [usize; 2] {
        match self {
            Self::Patches(own) => [own.len(), own.point_count()],
            Self::Clusters(own) => [own.len(), own.point_count()],
        }
    }
}

#[derive(Clone)]
pub(crate) struct SurfaceLayout {
    pub(crate) setting: Arc<Setting<3>>,
    bodies: Vec<BodyLayout>,
    /// For each body, whether it holds the others, is alone, or has a neighbour so close that its panels had to be split.
    is_confined: Vec<bool>,
    /// Whether it was chosen for slightly different shapes, and carried over to these.
    pub(crate) is_carried: bool,
    /// Whether the usual factors have proved too loose for it.
    pub(crate) needs_tighter_factors: bool,
    /// A boundary whose data varies faster than any panels could follow.
    pub(crate) unresolvable: Option<usize>,
    /// The share of the tolerance that quadrature is made for. It falls if a load needs more digits.
    strictness: f64,
    /// Where refinement ends.
    most_points: usize,
}

impl SurfaceLayout {
    /// The panels that are expected to meet the tolerance for all `columns`.
    pub(crate) fn choose(
        setting: &Arc<Setting<3>>,
        columns: &[Column],
        cache: &SurfaceCache,
    ) -> Result<Self, Error> {
        let (Setting { regions, resources, conditions, .. }, isolated) =
            (&**setting, Isolated::all_of(setting));
        let (count, clusters) = (isolated.len(), |body| ClusterLayout::alone(setting, body, &cache.clusters));
        let bare = resources.parallelism.map(0..count, |body| {
            match PatchLayout::bare((setting, body), &isolated[body], &cache.patches)? {
                Some(patches) => Ok(BodyLayout::Patches(patches)),
                None => clusters(body).map(BodyLayout::Clusters),
            }
        });
        let bare = bare.into_iter().collect::<Result<Vec<_>, Error>>()?;
        let sizes = field_sizes(setting, columns, &|body, given| match &bare[body] {
            BodyLayout::Patches(own) => own.peak((setting, body), given, &cache.patches),
            BodyLayout::Clusters(own) => own.peak(setting, body, given),
        })?;
        let has_clusters = bare.iter().any(|own| matches!(own, BodyLayout::Clusters(_)));
        let probes = if has_clusters && columns.iter().any(|column| column.has_probes) {
            probes_off_walls(setting)
        } else {
            Vec::new()
        };
        let has_neighbours = count > 1 || conditions.plane.is_some();
        let chosen = resources.parallelism.map(bare.into_iter().enumerate(), |(body, bare)| {
            let loading = loading(columns, &sizes, regions.boundary_of(body));
            let alone = match bare {
                BodyLayout::Patches(own) => {
                    match own.alone((setting, body), loading.clone(), &cache.patches)? {
                        Some(own) => BodyLayout::Patches(own),
                        None => BodyLayout::Clusters(clusters(body)?),
                    }
                }
                clusters @ BodyLayout::Clusters(_) => clusters,
            };
            let alone = match alone {
                BodyLayout::Clusters(own) => {
                    let accuracy = own.accuracy(accuracy(setting, body, own.proportions()));
                    let own = own.for_probes(
                        (&probes, points_for_probes(setting) / 2),
                        &cache.clusters,
                        resources,
                    )?;
                    BodyLayout::Clusters(own.for_data(
                        (setting, body),
                        (&loading, accuracy),
                        &cache.clusters,
                    )?)
                }
                patches @ BodyLayout::Patches(_) => patches,
            };
            let chosen = match &alone {
                _ if !has_neighbours => alone.clone(),
                BodyLayout::Patches(own) => BodyLayout::Patches(own.among_neighbours(setting, body)?),
                BodyLayout::Clusters(own) => {
                    BodyLayout::Clusters(own.among_neighbours(setting, body, &cache.clusters)?)
                }
            };
            let is_confined =
                count == 1 || alone.proportions().is_outer || chosen.counts()[0] > alone.counts()[0];
            Ok((chosen, is_confined))
        });
        let (bodies, is_confined): (Vec<_>, _) =
            chosen.into_iter().collect::<Result<Vec<_>, Error>>()?.into_iter().unzip();
        let unresolvable =
            bodies.iter().position(|own| matches!(own, BodyLayout::Patches(own) if own.is_unresolvable));
        let mut layout = Self {
            setting: setting.clone(),
            bodies,
            is_confined,
            is_carried: false,
            needs_tighter_factors: false,
            unresolvable: unresolvable.map(|body| regions.boundary_of(body)),
            strictness: 1.0,
            most_points: 0,
        };
        layout.most_points = (MOST_UNKNOWNS / setting.pde.components()).max(3 * layout.point_count());
        Ok(layout)
    }

    /// These panels on the shapes of `setting`, which have moved a little, if they can follow them.
    pub(crate) fn carried(&self, setting: &Arc<Setting<3>>, cache: &SurfaceCache) -> Option<Self> {
        let mut carried = Self { setting: setting.clone(), is_carried: true, ..self.clone() };
        for (body, (own, isolated)) in carried.bodies.iter_mut().zip(Isolated::all_of(setting)).enumerate() {
            match own {
                BodyLayout::Patches(own) => *own = own.carried((setting, body), isolated, &cache.patches)?,
                BodyLayout::Clusters(own) => *own = own.carried(setting, body)?,
            }
        }
        Some(carried)
    }

    /// Gives each body under curved panels those that it has in an `earlier` layout, if they lack no more orders than the `slack`.
    pub(crate) fn keep_panels(&mut self, earlier: &Self, slack: f64) {
        for pair in self.bodies.iter_mut().zip(&earlier.bodies) {
            if let (BodyLayout::Patches(own), BodyLayout::Patches(earlier)) = pair {
                own.keep_panels(earlier, slack);
            }
        }
    }

    /// How many times larger than the field a density is expected to be.
    pub(crate) fn gain(&self) -> f64 {
        (0..self.bodies.len())
            .map(|body| gain(&self.setting, body, self.bodies[body].proportions()))
            .fold(1.0, f64::max)
    }

    pub(crate) fn has_clusters(&self) -> bool {
        self.bodies.iter().any(|own| matches!(own, BodyLayout::Clusters(_)))
    }

    /// Whether its factors need only be a rough preconditioner. Those of movers serve many solves, and are small.
    pub(crate) fn is_large(&self) -> bool {
        let Setting { options, movers, pde, .. } = &*self.setting;
        options.compression.is_none() && !movers.any() && self.point_count() * pde.components() > FEW_UNKNOWNS
    }

    /// Whether the user has fixed the panels of every body.
    pub(crate) fn is_fixed(&self) -> bool {
        self.bodies.iter().all(BodyLayout::is_fixed)
    }

    /// Likewise of any.
    pub(crate) fn has_fixed(&self) -> bool {
        self.bodies.iter().any(BodyLayout::is_fixed)
    }

    pub(crate) fn point_count(&self) -> usize {
        self.bodies.iter().map(|own| own.counts()[1]).sum()
    }

    /// Finer panels, if any of the `errors` of each body's elements exceeds `limit` and can be lowered.
    pub(crate) fn refined(
        &self,
        errors: &[Vec<f64>],
        limit: f64,
        cache: &SurfaceCache,
    ) -> Result<Option<Self>, Error> {
        let (mut finer, mut is_finer, resources) = (self.clone(), false, &self.setting.resources);
        for (own, errors) in finer.bodies.iter_mut().zip(errors) {
            let refined = match own {
                BodyLayout::Patches(own) => {
                    own.refined((errors, limit), &resources.rules).map(BodyLayout::Patches)
                }
                BodyLayout::Clusters(own) => {
                    own.refined((errors, limit), &cache.clusters, resources)?.map(BodyLayout::Clusters)
                }
            };
            if let Some(refined) = refined {
                (*own, is_finer) = (refined, true);
            }
        }
        // Quadrature has digits to spare, and making it stricter changes every entry.
        let share = limit / self.setting.options.tolerance;
        if share < 0.05 * self.strictness {
            finer.strictness = nearest_power_of_two(share);
        }
        Ok((is_finer && finer.point_count() <= self.most_points).then_some(finer))
    }

    /// Each body with its nodes.
    pub(crate) fn bodies(&self, cache: &SurfaceCache) -> Result<Vec<Body<3>>, Error> {
        let setting @ Setting { resources, .. } = &*self.setting;
        setting.admit(self.point_count())?;
        let bulks = self.bodies.iter().zip(&self.is_confined);
        let bulks =
            Vec::from_iter(bulks.map(|(own, &is_confined)| own.bulk(setting.pde.components(), is_confined)));
        let groupings = match self.is_large() {
            true => bulks.iter().map(Grouping::for_loose_factors).collect(),
            false => Grouping::for_tight_factors(&bulks),
        };
        let bodies = resources.parallelism.map(0..self.bodies.len(), |body| {
            let accuracy = accuracy(setting, body, self.bodies[body].proportions());
            match &self.bodies[body] {
                BodyLayout::Patches(own) => own.body(
                    (setting, body),
                    ((self.strictness * accuracy).clamp(1e-13, 1e-4), groupings[body]),
                    &cache.patches,
                ),
                BodyLayout::Clusters(own) => {
                    // An update of fixed panels is to stay within a few boxes.
                    let grouping = if own.is_fixed() { Grouping::Panels } else { groupings[body] };
                    own.body((setting, body), (own.accuracy(accuracy), grouping), &cache.clusters)
                }
            }
        });
        bodies.into_iter().collect()
    }
}

/// The most points that probes alone may ask for.
pub(crate) fn points_for_probes(setting: &Setting<3>) -> usize {
    (FOR_PROBES * (1e-3 / setting.options.tolerance).max(1.0).sqrt()) as usize / setting.pde.reals
}

/// The probes that lie in the domain and on no wall, each with its distance from the walls. If there are any in the domain, a point
/// at which a free constant is zero counts too.
fn probes_off_walls(
    Setting { probes, regions, resources, conditions, .. }: &Setting<3>,
) -> Vec<(Point3<f64>, f64)> {
    let inside = resources.parallelism.map(probes.iter(), |probe| regions.enter(&probe.point));
    let mut points = Vec::from_iter(inside.into_iter().flatten());
    if !points.is_empty() {
        points.extend(conditions.reference_point());
    }
    let placed = resources.parallelism.map(points, |point| {
        Some((point, regions.domain.closest(point, f64::INFINITY)?.distance))
            .filter(|&(_, depth)| depth > COINCIDENT)
    });
    placed.into_iter().flatten().collect()
}

/// How many times larger than the field the density on `body` is expected to be.
fn gain(setting: &Setting<3>, body: usize, proportions: Proportions) -> f64 {
    let fixes_flow = setting.conditions.kind(setting.regions.boundary_of(body)).fixes_flow;
    1.0 + f64::from(fixes_flow) * (proportions.slenderness - 1.0).max(0.0) / 4.0
}

/// What the entries of `body` may be off by. An error is multiplied by the density, and then adds up along a channel.
fn accuracy(setting: &Setting<3>, body: usize, proportions: Proportions) -> f64 {
    QUADRATURE_SHARE * setting.options.tolerance / gain(setting, body, proportions).powi(2)
}
