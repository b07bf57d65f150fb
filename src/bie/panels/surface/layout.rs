//! The panels of all the bodies of a problem.
//!
//! They are chosen in two steps: from a body's own shape and data, which is kept while those stay as they are, and
//! then from its neighbours. Spans are split at fixed shares and orders are whole numbers, so a neighbour that moves a
//! little changes few of them.

use super::demand::{GRID, SurfaceDemand, greater};
use super::gauss_panels::{GaussSurface, Grouping};
use super::panel::SurfacePanel;
use super::parts::part_conditions;
use super::shell::Shell;
use super::surroundings::OtherBodies;
use crate::bie::condition::{Class, Given, Kind, LocalCondition};
use crate::bie::error::Error;
use crate::bie::formulation::{ElementKind, formulate};
use crate::bie::kernels::Pde;
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::contract::{Body, Panels};
use crate::bie::panels::faces::with_faces;
use crate::bie::panels::isolated::{Isolated, Loading, field_sizes, loading};
use crate::bie::panels::nearest_power_of_two;
use crate::bie::resources::Resources;

use crate::bie::problem::Boundary;
use crate::bie::setting::{Classifier, Column, Regions, Setting};
use crate::geometry::{Affine, Surface};
use nalgebra::Vector3;
use std::sync::Arc;

/// Refinement ends at so many unknowns, or at three times the initial number if that is more. No body starts with more
/// than a quarter of them.
const MOST_UNKNOWNS: usize = 120_000;

/// Data that cannot be resolved within that limit gets only so many points, for a quick answer with a warning.
const FOR_NOISE: usize = 1000;

/// The tolerance that flat panels are sure to reach.
const FLAT_TOLERANCE: f64 = 1e-3;

/// The patches that a mesh may have at that tolerance, and the points that its own shape may ask for each. One
/// with more is served sooner by flat panels, whose number does not follow its detail.
const PATCHES: f64 = 100.0;
const PATCH_POINTS: usize = 30;
/// Flat panels serve the outer wall of a flow and a curved shape poorly, so those may have so many times more patches.
const MORE_PATCHES: f64 = 8.0;

/// A box is an exact shape, and never too intricate.
const BOX_FACES: usize = 6;

/// How far a face may depart from its plane, relative to its body. It covers coordinates printed to six digits.
const FLATNESS: f64 = 2e-6;

/// The share of the tolerance that an entry may be off by.
const QUADRATURE_SHARE: f64 = 0.02;

/// A body of up to `SMALL_BODY` points is always compressed, and one of up to `WHOLE_BODY` is compressed as a whole. Those
/// that are not compressed may have `AT_THE_ROOT` points in all.
const SMALL_BODY: usize = 300;
const WHOLE_BODY: usize = 1500;
const AT_THE_ROOT: usize = 3000;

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
    /// A mover's shell at rest, and its pose.
    at_rest: Option<(Same<Shell>, Affine<3>)>,
}

/// A shell, its parts, the condition on each of those, and the tolerance.
type PartsKey = (Same<Shell>, Classifier<3>, Vec<LocalCondition>, f64);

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
pub(crate) struct SurfaceCache {
    shells: Memo<ShellKey, Option<Arc<Shell>>>,
    cut: Memo<PartsKey, Arc<Shell>>,
    peaks: Memo<ShellWith<Given>, f64>,
    profiles: Memo<ShellWith<Loading>, OwnPanels>,
    bodies: Memo<SurfaceKey, Arc<dyn Panels<3>>>,
}

impl SurfaceCache {
    pub(crate) fn next(&self) -> Self {
        Self {
            shells: self.shells.next(),
            cut: self.cut.next(),
            peaks: self.peaks.next(),
            profiles: self.profiles.next(),
            bodies: self.bodies.next(),
        }
    }
}

/// The panels of all bodies. Its lists have an entry for each body.
#[derive(Clone)]
pub(crate) struct SurfaceLayout {
    pub(super) setting: Arc<Setting<3>>,
    pub(super) isolated: Vec<Arc<Isolated<3>>>,
    /// Whether it was chosen for slightly different shapes, and carried over to these.
    pub(crate) is_carried: bool,
    /// A boundary whose data varies faster than any panels could follow.
    pub(crate) unresolvable: Option<usize>,
    pub(super) shells: Vec<Arc<Shell>>,
    /// The shells of movers in their rest frames.
    pub(super) at_rest: Vec<Option<Arc<Shell>>>,
    loadings: Arc<[Loading]>,
    panels: Vec<Arc<[SurfacePanel]>>,
    /// Whether it holds the others, is alone, or has a neighbour so close that its panels had to be split.
    is_confined: Vec<bool>,
    /// The share of the tolerance that quadrature is made for. It falls if a load needs more digits.
    strictness: f64,
    /// Where refinement ends.
    most_points: usize,
}

impl SurfaceLayout {
    /// The curved panels that are expected to meet the tolerance for all `columns`. `None` asks for flat panels
    /// instead, as when the user has fixed the panels of any body, or a mesh has too much detail.
    pub(crate) fn choose(
        setting: &Arc<Setting<3>>,
        columns: &[Column],
        cache: &SurfaceCache,
    ) -> Result<Option<Self>, Error> {
        let is_fixed = |boundary: &&Boundary<3>| {
            boundary.nodes.is_some() || !(boundary.refine || boundary.shape.is_curved())
        };
        if let Some(boundary) = setting.conditions.boundaries.iter().find(is_fixed) {
            return flat(setting, boundary, "has its panels fixed by `nodes` or `refine`");
        }
        // Only flat panels allow for the pressure within the closed part of a sheet, which moves nothing. They also spend
        // nothing on the places where such parts touch, so a potential takes them too unless it needs more digits.
        let is_flat_enough = setting.pde.is_vector() || setting.options.tolerance >= FLAT_TOLERANCE;
        if setting.conditions.admits(ElementKind::FlatPanels)
            && is_flat_enough
            && setting.regions.shapes.iter().any(Surface::has_closed_parts)
        {
            return Ok(None);
        }
        let Setting { regions, resources, .. } = &**setting;
        let mut layout = Self {
            setting: setting.clone(),
            isolated: Isolated::all_of(setting),
            shells: Vec::new(),
            at_rest: Vec::new(),
            is_carried: false,
            unresolvable: None,
            loadings: Arc::default(),
            panels: Vec::new(),
            is_confined: Vec::new(),
            strictness: 1.0,
            most_points: 0,
        };
        let (count, mut too_detailed) = (layout.isolated.len(), None);
        for (body, shells) in
            resources.parallelism.map(0..count, |body| shell(setting, body, cache)).into_iter().enumerate()
        {
            let Some((shell, at_rest)) = shells? else {
                too_detailed.get_or_insert(body);
                continue;
            };
            layout.shells.push(shell);
            layout.at_rest.push(at_rest);
        }
        if let Some(body) = too_detailed {
            let reason = format!("has more than {} flat or curved faces", most_patches(setting, body));
            return flat(setting, &setting.conditions.boundaries[regions.boundary_of(body)], &reason);
        }
        let sizes = field_sizes(setting, columns, &|body, given| {
            let key = (layout.isolated[body].clone(), Same(layout.shells[body].clone()), given.clone());
            cache.peaks.get(regions.numbers[body].into(), key, resources, peak)
        })?;
        layout.loadings =
            (0..count).map(|body| loading(columns, &sizes, regions.boundary_of(body))).collect();
        let profiles = resources.parallelism.map(0..count, |body| {
            let key = (
                layout.isolated[body].clone(),
                Same(layout.shells[body].clone()),
                layout.loadings[body].clone(),
            );
            cache.profiles.get(regions.numbers[body].into(), key, resources, profile)
        });
        let (mut alone, mut is_intricate) = (Vec::new(), false);
        for (body, profile) in profiles.into_iter().enumerate() {
            let ((panels, is_unresolvable), Shell { shape, atlas, .. }) = (profile?, &*layout.shells[body]);
            if is_unresolvable {
                layout.unresolvable.get_or_insert(regions.boundary_of(body));
            }
            is_intricate |= !shape.is_curved()
                && atlas.patches.len() > BOX_FACES
                && point_count(&panels) > PATCH_POINTS * most_patches(setting, body);
            alone.push(panels);
        }
        if setting.conditions.admits(ElementKind::FlatPanels) && is_intricate {
            return Ok(None);
        }
        let panels = resources.parallelism.map(0..count, |body| layout.among_neighbours(body, &alone[body]));
        for (body, panels) in panels.into_iter().enumerate() {
            let panels = panels?;
            layout
                .is_confined
                .push(count == 1 || layout.shells[body].is_outer || panels.len() > alone[body].len());
            layout.panels.push(panels);
        }
        layout.most_points = (MOST_UNKNOWNS / setting.pde.components()).max(3 * layout.point_count());
        Ok(Some(layout))
    }

    /// Its `own` panels, made fit for the other bodies.
    fn among_neighbours(&self, body: usize, own: &Arc<[SurfacePanel]>) -> Result<Arc<[SurfacePanel]>, Error> {
        if self.shells.len() == 1 && self.setting.conditions.plane.is_none() {
            return Ok(own.clone());
        }
        let demand = self.demand(body);
        let neighbours = OtherBodies { demand, movers: &self.setting.movers, body };
        let needs = |panel: &SurfacePanel, is_new: bool| {
            let own = if is_new { demand.own_orders(panel)? } else { [0.0; 2] };
            Ok(greater(own, neighbours.orders(panel)))
        };
        let mut panels = demand.meet(own, most_at_first(demand.body), &needs)?;
        for panel in &mut panels {
            panel.is_galerkin = (panel.is_galerkin && demand.is_thin(panel)) || neighbours.are_close(panel);
        }
        Ok(panels.into())
    }

    /// How many times larger than the field a density is expected to be.
    pub(crate) fn gain(&self) -> f64 {
        (0..self.shells.len()).map(|body| self.gain_of(body)).fold(1.0, f64::max)
    }

    fn gain_of(&self, body: usize) -> f64 {
        if self.isolated[body].kind.fixes_flow {
            1.0 + (self.shells[body].slenderness - 1.0).max(0.0) / 4.0
        } else {
            1.0
        }
    }

    fn point_count(&self) -> usize {
        self.panels.iter().map(|panels| point_count(panels)).sum()
    }

    /// Finer panels, if any of the `errors` of each body's elements exceeds `limit` and can be lowered.
    pub(crate) fn refined(&self, errors: &[Vec<f64>], limit: f64) -> Option<Self> {
        let mut finer = self.clone();
        for (body, panels) in finer.panels.iter_mut().enumerate() {
            let mut own = Vec::new();
            for (&panel, [first, second]) in panels.iter().zip(errors[body].as_chunks().0) {
                own.append(&mut self.demand(body).refined(panel, [first / limit, second / limit]));
            }
            *panels = own.into();
        }
        // Quadrature has digits to spare, and making it stricter changes every entry.
        let share = limit / self.setting.options.tolerance;
        finer.strictness =
            if share < 0.05 * self.strictness { nearest_power_of_two(share) } else { self.strictness };
        (finer.panels != self.panels && finer.point_count() <= self.most_points).then_some(finer)
    }

    /// Each body with its nodes.
    pub(crate) fn bodies(&self, cache: &SurfaceCache) -> Result<Vec<Body<3>>, Error> {
        let Setting { options, resources, pde, regions, conditions, .. } = &*self.setting;
        self.setting.admit(self.point_count())?;
        let groupings = self.groupings();
        let bodies = resources.parallelism.map(0..self.shells.len(), |body| {
            // An error in the entries is multiplied by the density, and then adds up along a channel.
            let accuracy =
                QUADRATURE_SHARE * self.strictness * options.tolerance / self.gain_of(body).powi(2);
            let on = |shell: &Arc<Shell>| {
                let key = SurfaceKey {
                    shell: Same(shell.clone()),
                    panels: self.panels[body].clone(),
                    kind: self.isolated[body].kind,
                    class: conditions.class(regions.boundary_of(body)),
                    pde: *pde,
                    accuracy: accuracy.clamp(1e-13, 1e-4),
                    grouping: groupings[body],
                };
                cache.bodies.get(key.shell.bucket(), key, resources, panels)
            };
            Ok(Body {
                panels: on(&self.shells[body])?,
                at_rest: self.at_rest[body].as_ref().map(on).transpose()?,
            })
        });
        bodies.into_iter().collect()
    }

    /// A body is compressed as a whole unless it is large. Large ones that lie close against others would hardly shrink,
    /// and are left as they are while that is affordable.
    fn groupings(&self) -> Vec<Grouping> {
        let points = Vec::from_iter(self.panels.iter().map(|panels| point_count(panels)));
        let is_incompressible = |&body: &usize| self.is_confined[body] && points[body] > SMALL_BODY;
        let has_room = (0..points.len()).filter(is_incompressible).map(|body| points[body]).sum::<usize>()
            <= AT_THE_ROOT;
        let grouping = |body: usize| match points[body] {
            _ if has_room && is_incompressible(&body) => Grouping::Root,
            ..=WHOLE_BODY => Grouping::Body,
            _ => Grouping::Panels,
        };
        (0..points.len()).map(grouping).collect()
    }

    fn demand(&self, body: usize) -> SurfaceDemand<'_> {
        SurfaceDemand::new(
            &self.isolated[body],
            &self.shells[body],
            &self.loadings[body],
            &self.setting.resources.rules,
        )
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
    let formulation = formulate(key.class, ElementKind::CurvedPatches, &key.pde, key.shell.0.width.recip())
        .expect("curved patches take every condition");
    let panels = (key.shell.0.clone(), key.panels.clone());
    let panels = GaussSurface::new(panels, (key.kind, formulation), (key.accuracy, key.grouping), resources)?;
    Ok(with_faces(Arc::new(panels), &resources.ledger)?)
}

/// The most points that a body starts with.
fn most_at_first(body: &Isolated<3>) -> usize {
    MOST_UNKNOWNS / 4 / body.pde.components()
}

fn point_count(panels: &[SurfacePanel]) -> usize {
    panels.iter().map(SurfacePanel::point_count).sum()
}

/// Falls back to flat panels, because of `boundary` and this `reason`. It is an error if the conditions need curved
/// ones.
fn flat(setting: &Setting<3>, boundary: &Boundary<3>, reason: &str) -> Result<Option<SurfaceLayout>, Error> {
    let needs = "which a 3D problem with parts, materials, a plane, slip, transfer or openings cannot have";
    if setting.conditions.admits(ElementKind::FlatPanels) {
        Ok(None)
    } else {
        Err(Error::boundary(&boundary.name, format!("{reason}, {needs}")))
    }
}

/// The most patches that `body` may have if it is a mesh. Flat panels do not reach much beyond 1e-4.
fn most_patches(setting: &Setting<3>, body: usize) -> usize {
    let component = &setting.regions.domain.components()[body];
    let suits_flat_poorly = component.shape().is_curved() || (component.is_outer && setting.pde.is_vector());
    let wanted = PATCHES
        * (FLAT_TOLERANCE / setting.options.tolerance).max(1.0).sqrt()
        * if suits_flat_poorly { MORE_PATCHES } else { 1.0 };
    (if setting.conditions.admits(ElementKind::FlatPanels) { wanted as usize } else { usize::MAX })
        .min(MOST_UNKNOWNS / (9 * setting.pde.components()))
}

/// A shell, and that of a mover at rest.
type Shells = (Arc<Shell>, Option<Arc<Shell>>);

/// The shells of `body`, unless it has too many patches.
pub(super) fn shell(
    setting: &Setting<3>,
    body: usize,
    cache: &SurfaceCache,
) -> Result<Option<Shells>, Error> {
    let Setting { regions, conditions, resources, options, .. } = setting;
    let classifier = conditions.classifier(regions.boundary_of(body))?;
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
            flatness: FLATNESS.min(0.01 * options.tolerance),
            at_rest,
        };
        cache
            .shells
            .get(regions.numbers[body].into(), key, resources, |key, _| Ok(uncut_shell(key).map(Arc::new)))
    };
    let mut at_rest = None;
    if let Some((mover, body)) = setting.movers.of_body(body) {
        let Some(shell) = bare(&mover.at_rest, body, None)? else { return Ok(None) };
        at_rest = Some((Same(shell), mover.pose));
    }
    let Some(shell) = bare(regions, body, at_rest.clone())? else { return Ok(None) };
    let (at_rest, on_parts) =
        (at_rest.map(|(Same(shell), _)| shell), part_conditions(regions, conditions, body));
    if on_parts.is_empty() {
        return Ok(Some((shell, at_rest)));
    }
    let cut = |shell: Arc<Shell>| {
        let key = (Same(shell), classifier.clone(), on_parts.clone(), options.tolerance);
        cache.cut.get(
            key.0.bucket(),
            key,
            resources,
            |(shell, classifier, on_parts, tolerance), resources| {
                Ok(Arc::new(shell.0.cut_into_parts(classifier, on_parts, *tolerance, resources.parallelism)))
            },
        )
    };
    Ok(Some((cut(shell)?, at_rest.map(cut).transpose()?)))
}

/// A shell before it is cut into parts, unless it has too many patches.
fn uncut_shell(key: &ShellKey) -> Option<Shell> {
    let ShellKey { ref shape, body, most_patches, .. } = *key;
    if let Some((Same(shell), pose)) = &key.at_rest {
        return Some(shell.with_atlas(shape.clone(), shell.atlas.mapped(pose)));
    }
    let atlas =
        shape.atlas(body).or_else(|| shape.faces(body, key.flatness, key.has_groups, most_patches))?;
    (atlas.patches.len() <= most_patches)
        .then(|| Shell::new(shape.clone(), body, atlas, key.is_outer, key.size))
}
