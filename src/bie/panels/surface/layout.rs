//! The curved panels of one body.
//!
//! Spans are split at fixed shares and orders are whole numbers, so a neighbour that moves a little changes few of them.

use super::demand::{GRID, SurfaceDemand, greater};
use super::exposed::exposed;
use super::gauss_panels::GaussSurface;
use super::panel::SurfacePanel;
use super::parts::SameParts;
use super::shell::Shell;
use super::surroundings::OtherBodies;
use crate::bie::condition::{Class, Given, Kind, LocalCondition};
use crate::bie::error::Error;
use crate::bie::formulation::{ElementKind, formulate};
use crate::bie::kernels::Pde;
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::contract::{Body, Panels};
use crate::bie::panels::faces::with_faces;
use crate::bie::panels::grouping::Grouping;
use crate::bie::panels::isolated::{Isolated, Loading};
use crate::bie::panels::proportions::{MOST_UNKNOWNS, Proportions, part_conditions};
use crate::bie::resources::Resources;
use crate::bie::setting::{Classifier, MANY_BODIES, Regions, Setting, Sides, USUAL_TOLERANCE, fineness};
use crate::geometry::{Affine, Atlas, Component, Fineness, Surface};
use crate::polynomial::GaussRules;
use nalgebra::Vector3;
use std::sync::Arc;

/// Data that cannot be resolved within the limit on unknowns gets only so many points, for a quick answer with a warning.
const FOR_NOISE: usize = 1000;

/// The unknowns that a mesh's own shape may ask for each patch that it is allowed. With more it is served sooner by clusters.
const PATCH_UNKNOWNS: usize = 30;

/// A body keeps its panels in a run in time while they have at most so many times the points that it needs.
const MOST_SURPLUS: f64 = 1.6;

/// A box is an exact shape, and never too intricate.
const BOX_FACES: usize = 6;

/// All that a shell depends on, before it is cut into parts.
#[derive(PartialEq)]
struct ShellKey {
    shape: Surface,
    /// Which body of the shape it is.
    body: usize,
    is_outer: bool,
    /// Whether any part is selected by a group of the mesh.
    has_groups: bool,
    most_patches: usize,
    /// The longest side of its bounds.
    size: f64,
    /// How far a face may depart from its plane, relative to the body.
    flatness: f64,
    /// A mover's shell at rest, which is already cut, and its pose.
    at_rest: Option<(Same<Shell>, Affine<3>)>,
}

/// A shell, its parts, the condition on each of those, and the tolerance.
type PartsKey = (Same<Shell>, Classifier<3>, Vec<Vec<LocalCondition>>, f64);

/// All that the nodes of a body depend on.
#[derive(PartialEq)]
struct SurfaceKey {
    shell: Same<Shell>,
    panels: Arc<[SurfacePanel]>,
    kind: Kind,
    class: Class,
    pde: Pde,
    /// Of their quadrature.
    accuracy: f64,
    grouping: Grouping,
}

/// A shell without its neighbours, and some data on it.
type ShellWith<T> = (Arc<Isolated<3>>, Same<Shell>, T);

/// The panels that a body would have if it were alone, and whether its data varies faster than any could follow.
type OwnPanels = (Arc<[SurfacePanel]>, bool);

/// What updates reuse.
#[derive(Default)]
pub(crate) struct PatchCache {
    shells: Memo<ShellKey, Option<Arc<Shell>>>,
    /// Those of bodies that others have cut.
    exposed: Memo<(Component<3>, Atlas), Arc<Shell>>,
    cut: Memo<PartsKey, Arc<Shell>>,
    /// The first of the cuts of one shell that came out the same. A mover's parts are found again in every pose.
    alike: Memo<(Same<Shell>, SameParts), Arc<Shell>>,
    peaks: Memo<ShellWith<Given>, f64>,
    profiles: Memo<ShellWith<Loading>, OwnPanels>,
    bodies: Memo<SurfaceKey, Arc<dyn Panels<3>>>,
}

impl PatchCache {
    pub(crate) fn next(&self) -> Self {
        Self {
            shells: self.shells.next(),
            exposed: self.exposed.next(),
            cut: self.cut.next(),
            alike: self.alike.next(),
            peaks: self.peaks.next(),
            profiles: self.profiles.next(),
            bodies: self.bodies.next(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct PatchLayout {
    pub(super) isolated: Arc<Isolated<3>>,
    pub(super) shell: Arc<Shell>,
    /// A mover's shell in its rest frame.
    pub(super) at_rest: Option<Arc<Shell>>,
    loading: Arc<Loading>,
    panels: Arc<[SurfacePanel]>,
    /// Whether its data varies faster than any panels could follow.
    pub(crate) is_unresolvable: bool,
}

/// A setting, and the index of one of its bodies.
pub(super) type InSetting<'a> = (&'a Setting<3>, usize);

impl PatchLayout {
    /// The patches of `body`, with no panels yet. `None` asks for clusters instead, as when the user has fixed its panels, or
    /// it is a mesh with too many faces.
    pub(in crate::bie::panels) fn bare(
        (setting, body): InSetting,
        isolated: &Arc<Isolated<3>>,
        cache: &PatchCache,
    ) -> Result<Option<Self>, Error> {
        let boundary = &setting.conditions.boundaries[setting.regions.boundary_of(body)];
        let is_fixed = boundary.nodes.is_some() || !(boundary.refine || boundary.shape.is_curved());
        // Patches would be graded towards each place where the closed parts of a sheet touch, which pays only for digits.
        let is_rough = setting.pde.is_vector() || setting.options.tolerance >= USUAL_TOLERANCE;
        if is_fixed || (is_rough && boundary.shape.has_closed_parts()) {
            return Ok(None);
        }
        Ok(shell(setting, body, cache)?.map(|(shell, at_rest)| {
            let (loading, panels) = Default::default();
            Self { isolated: isolated.clone(), shell, at_rest, loading, panels, is_unresolvable: false }
        }))
    }

    /// The largest of the data `given` on it.
    pub(crate) fn peak(
        &self,
        (setting, body): InSetting,
        given: &Given,
        cache: &PatchCache,
    ) -> Result<f64, Error> {
        let key = (self.isolated.clone(), Same(self.shell.clone()), given.clone());
        cache.peaks.get(setting.regions.numbers[body].into(), key, &setting.resources, peak)
    }

    /// With the panels that its own shape and its `loading` ask for, unless it is a mesh that would need too many.
    pub(crate) fn alone(
        self,
        (setting, body): InSetting,
        loading: Loading,
        cache: &PatchCache,
    ) -> Result<Option<Self>, Error> {
        let key = (self.isolated.clone(), Same(self.shell.clone()), loading.clone());
        let (panels, is_unresolvable) =
            cache.profiles.get(setting.regions.numbers[body].into(), key, &setting.resources, profile)?;
        let is_box = self.shell.shape.triangle_count(self.shell.body, 0) == 2 * BOX_FACES;
        let is_intricate = !self.shell.shape.is_curved()
            && self.shell.atlas.patches.len() > BOX_FACES
            && !(self.shell.is_cut && is_box)
            && point_count(&panels) * setting.pde.components() > PATCH_UNKNOWNS * most_patches(setting, body);
        Ok((is_unresolvable || !is_intricate).then(|| Self {
            loading: Arc::new(loading),
            panels,
            is_unresolvable,
            ..self
        }))
    }

    /// The same, made fit for the other bodies and any plane.
    pub(crate) fn among_neighbours(&self, setting: &Setting<3>, body: usize) -> Result<Self, Error> {
        let demand = self.demand(&setting.resources.rules);
        let are_many = setting.regions.domain.components().len() >= MANY_BODIES;
        let neighbours =
            OtherBodies { demand, regions: &setting.regions, movers: &setting.movers, body, are_many };
        let needs = |panel: &SurfacePanel, is_new: bool| {
            let own = if is_new { demand.own_orders(panel)? } else { [0.0; 2] };
            Ok(greater(own, neighbours.orders(panel)))
        };
        let mut panels = demand.meet(&self.panels, most_at_first(demand.body), &needs)?;
        for panel in &mut panels {
            panel.is_galerkin = (panel.is_galerkin && demand.is_thin(panel)) || neighbours.are_close(panel);
        }
        Ok(Self { panels: panels.into(), ..self.clone() })
    }

    /// Takes the panels of an `earlier` layout of the same body, if none lacks more orders than the `slack` and they are not far more.
    pub(crate) fn keep_panels(&mut self, earlier: &Self, slack: f64) {
        let is_served = |own: &SurfacePanel| {
            let first = earlier.panels.partition_point(|old| old.patch < own.patch);
            let mut on_patch = earlier.panels[first..].iter().take_while(|old| old.patch == own.patch);
            on_patch.all(|old| !old.overlaps(own) || old.serves_for(own, slack))
        };
        if self.shell.atlas.patches.len() == earlier.shell.atlas.patches.len()
            && earlier.point_count() as f64 <= MOST_SURPLUS * self.point_count() as f64
            && self.panels.iter().all(is_served)
        {
            self.panels = earlier.panels.clone();
        }
    }

    pub(crate) fn proportions(&self) -> Proportions {
        self.shell.proportions
    }

    pub(crate) fn len(&self) -> usize {
        self.panels.len()
    }

    pub(crate) fn point_count(&self) -> usize {
        point_count(&self.panels)
    }

    /// Finer panels wherever `errors` exceed `limit`, if there are any.
    pub(crate) fn refined(&self, (errors, limit): (&[f64], f64), rules: &GaussRules) -> Option<Self> {
        let mut panels = Vec::new();
        for (&panel, [first, second]) in self.panels.iter().zip(errors.as_chunks().0) {
            panels.append(&mut self.demand(rules).refined(panel, [first / limit, second / limit]));
        }
        (panels[..] != self.panels[..]).then(|| Self { panels: panels.into(), ..self.clone() })
    }

    /// The panels of `body`, with rules of this `accuracy`.
    pub(in crate::bie::panels) fn body(
        &self,
        (setting, body): InSetting,
        (accuracy, grouping): (f64, Grouping),
        cache: &PatchCache,
    ) -> Result<Body<3>, Error> {
        let on = |shell: &Arc<Shell>| {
            let key = SurfaceKey {
                shell: Same(shell.clone()),
                panels: self.panels.clone(),
                kind: self.isolated.kind,
                class: setting.conditions.class(setting.regions.boundary_of(body)),
                pde: setting.pde,
                accuracy,
                grouping,
            };
            cache.bodies.get(key.shell.bucket(), key, &setting.resources, panels)
        };
        Ok(Body { panels: on(&self.shell)?, at_rest: self.at_rest.as_ref().map(on).transpose()? })
    }

    fn demand<'a>(&'a self, rules: &'a GaussRules) -> SurfaceDemand<'a> {
        SurfaceDemand::new(&self.isolated, &self.shell, &self.loading, rules)
    }
}

/// The largest data on a shell.
fn peak((body, Same(shell), given): &ShellWith<Given>, resources: &Resources) -> Result<f64, Error> {
    let (demand, mut peak) = (SurfaceDemand::new(body, shell, &[], &resources.rules), 0.0f64);
    for panel in shell.coarsest() {
        let view = demand.view(&panel, 5);
        for point in view.samples.iter().map(|sample| sample.on_wall.point) {
            let data = demand.data(given.on(view.part), &point.position, &point.normal)?;
            peak = peak.max(Vector3::from(data).norm());
        }
    }
    Ok(peak)
}

fn profile(
    (body, Same(shell), loading): &ShellWith<Loading>,
    resources: &Resources,
) -> Result<OwnPanels, Error> {
    let demand = SurfaceDemand::new(body, shell, loading, &resources.rules);
    let coarsest = Vec::from_iter(shell.coarsest().map(|panel| demand.with_jumps(panel)));
    let own = |most: usize| demand.meet(&coarsest, most, &|panel, _| demand.own_orders(panel));
    let (mut panels, most) = (own(most_at_first(body))?, MOST_UNKNOWNS / body.pde.components());
    let for_data = |panel: &SurfacePanel, _| demand.data_orders(&demand.view(panel, GRID));
    let is_unresolvable = 2 * point_count(&panels) > most_at_first(body)
        && 4 * point_count(&demand.meet(&coarsest, most, &for_data)?) > 3 * most;
    if is_unresolvable {
        panels = own(FOR_NOISE)?;
    }
    for panel in &mut panels {
        panel.is_galerkin = demand.is_thin(panel);
    }
    Ok((panels.into(), is_unresolvable))
}

fn panels(key: &SurfaceKey, resources: &Resources) -> Result<Arc<dyn Panels<3>>, Error> {
    let formulation =
        formulate(key.class, ElementKind::Surface, &key.pde, key.shell.0.proportions.width.recip())
            .expect("a surface takes every condition");
    let panels = (key.shell.0.clone(), key.panels.clone());
    let panels = GaussSurface::new(panels, (key.kind, formulation), (key.accuracy, key.grouping), resources)?;
    Ok(with_faces(Arc::new(panels), &resources.ledger)?)
}

/// The most points that a body starts with: a quarter of those at which refinement ends.
fn most_at_first(body: &Isolated<3>) -> usize {
    MOST_UNKNOWNS / 4 / body.pde.components()
}

fn point_count(panels: &[SurfacePanel]) -> usize {
    panels.iter().map(SurfacePanel::point_count).sum()
}

fn fineness_of(setting: &Setting<3>, body: usize) -> Fineness {
    let is_curved = setting.regions.domain.components()[body].shape().is_curved();
    fineness(setting.options.tolerance, [is_curved, false], setting.regions.others(body).len())
}

/// The most patches that `body` may have.
fn most_patches(setting: &Setting<3>, body: usize) -> usize {
    let wanted = fineness_of(setting, body).most_patches[usize::from(setting.regions.is_cut(body))];
    wanted.min(MOST_UNKNOWNS / (9 * setting.pde.components()))
}

/// A shell, and that of a mover at rest.
type Shells = (Arc<Shell>, Option<Arc<Shell>>);

/// The shells of `body`, unless it has too many patches.
pub(super) fn shell(setting: &Setting<3>, body: usize, cache: &PatchCache) -> Result<Option<Shells>, Error> {
    let Setting { regions, resources, options, .. } = setting;
    let classifier = setting.classifier(regions.boundary_of(body))?;
    let most_patches = most_patches(setting, body);
    let bare = |regions: &Regions<3>, body: usize, at_rest| {
        let component = &regions.domain.components()[body];
        let key = ShellKey {
            shape: component.shape().clone(),
            body: component.body,
            is_outer: component.is_outer,
            has_groups: classifier.has_groups(),
            most_patches,
            size: component.bounds().size(),
            flatness: fineness_of(setting, body).flatness,
            at_rest,
        };
        cache
            .shells
            .get(regions.numbers[body].into(), key, resources, |key, _| Ok(uncut_shell(key).map(Arc::new)))
    };
    let cut_with = |shell: Arc<Shell>, sides: &[Sides]| {
        let on_parts = Vec::from_iter(sides.iter().map(|sides| part_conditions(setting, body, sides)));
        if on_parts[0].is_empty() {
            return Ok(shell);
        }
        let key = (Same(shell), classifier.clone(), on_parts, options.tolerance);
        let (bucket, whole) = (key.0.bucket(), key.0.clone());
        let cut = cache.cut.get(
            bucket,
            key,
            resources,
            |(shell, classifier, on_parts, tolerance), resources| {
                Ok(Arc::new(shell.0.cut_into_parts(classifier, on_parts, *tolerance, resources.parallelism)))
            },
        )?;
        cache.alike.get(bucket, (whole, SameParts(cut)), resources, |(_, SameParts(cut)), _| Ok(cut.clone()))
    };
    if regions.is_cut(body) {
        let Some((atlas, sides)) = exposed(setting, body).filter(|own| own.1.len() <= most_patches) else {
            return Ok(None);
        };
        let mut component = regions.domain.components()[body].clone();
        component.boundary = 0;
        let shell = cache.exposed.get(
            regions.numbers[body].into(),
            (component, atlas),
            resources,
            |(component, atlas), _| Ok(Arc::new(Shell::exposed(component, atlas.clone()))),
        )?;
        return Ok(Some((cut_with(shell, &sides)?, None)));
    }
    let cut = |shell: Arc<Shell>| cut_with(shell, &[regions.sides_of_whole(body)]);
    let Some((mover, index)) = setting.movers.of_body(body) else {
        return bare(regions, body, None)?.map(|shell| Ok((cut(shell)?, None))).transpose();
    };
    let Some(at_rest) = bare(&mover.at_rest, index, None)?.map(cut).transpose()? else { return Ok(None) };
    Ok(bare(regions, body, Some((Same(at_rest.clone()), mover.pose)))?.map(|shell| (shell, Some(at_rest))))
}

/// A shell before it is cut into parts, unless it has too many patches.
fn uncut_shell(key: &ShellKey) -> Option<Shell> {
    let ShellKey { ref shape, body, most_patches, .. } = *key;
    if let Some((Same(shell), pose)) = &key.at_rest {
        return Some(shell.with_atlas(shape.clone(), shell.atlas.mapped(pose)));
    }
    let atlas =
        shape.atlas(body).or_else(|| shape.faces(body, key.flatness, key.has_groups, most_patches))?;
    let proportions =
        || Proportions::new([atlas.area(), atlas.volume_and_centroid().0], key.size, key.is_outer);
    let proportions = (atlas.patches.len() <= most_patches).then(proportions)?;
    Some(Shell::new(shape.clone(), body, atlas, proportions))
}
