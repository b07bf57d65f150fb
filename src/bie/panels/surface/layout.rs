//! The panels of all the bodies of a problem.
//!
//! They are chosen in two steps: from a body's own shape and data, which is kept while those stay as they are, and
//! then from its neighbours. Spans are split at fixed shares and orders are whole numbers, so a neighbour that moves a
//! little changes few of them.

use super::demand::{Demand, GRID, greater};
use super::gauss_panels::{GaussPanels, Grouping};
use super::linings::linings;
use super::panel::Panel;
use super::shell::Shell;
use crate::bie::condition::{Given, Kind, LocalCondition};
use crate::bie::equation::Family;
use crate::bie::error::Error;
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::banded;
use crate::bie::panels::contract::{Body, Panels};
use crate::bie::panels::faces::with_faces;
use crate::bie::panels::loading::{Loading, distinct, field_size};
use crate::bie::part::Selection;
use crate::bie::problem::Boundary;
use crate::bie::setting::{Column, Setting};
use crate::geometry::{Affine, Surface};
use crate::polynomial::GaussRules;
use nalgebra::Point3;
use std::sync::Arc;

/// Refinement ends at so many unknowns, or at three times the initial number if that is more. No body starts with more
/// than a quarter of them.
const MOST_UNKNOWNS: usize = 120_000;

/// Data that would need more gets only so many points, for a quick answer with a warning.
const FOR_NOISE: usize = 1000;

/// What flat panels are sure to reach.
const FLAT_TOLERANCE: f64 = 1e-3;

/// The patches that a mesh may have at that tolerance, and the points that its own shape may ask for each. One
/// with more is served sooner by flat panels, whose number does not follow its detail.
const PATCHES: f64 = 100.0;
const PATCH_POINTS: usize = 30;
/// Flat panels serve the outer wall of a flow and a curved shape poorly, so those may have so many times more patches.
const INDULGENCE: f64 = 8.0;

/// A box is an exact shape, and never too intricate.
const BOX_FACES: usize = 6;

/// How far a face may depart from its plane, relative to its body. It covers coordinates printed to six digits.
const FLATNESS: f64 = 2e-6;

/// The share of the tolerance that an entry may be off by.
const QUADRATURE_SHARE: f64 = 0.02;

/// In points: a body that is always worth compressing, the largest that is compressed as a whole, and all those
/// together that are not compressed.
const SMALL_BODY: usize = 300;
const WHOLE_BODY: usize = 1500;
const AT_THE_ROOT: usize = 3000;

/// All that a shell depends on, before it is cut into parts.
#[derive(Clone, PartialEq)]
struct Blueprint {
    shape: Surface,
    /// Which body of the shape it is.
    body: usize,
    is_outer: bool,
    /// Whether any part is selected by a group of the mesh.
    has_groups: bool,
    most_patches: usize,
    /// A mover's shell at its home.
    home: Option<Same<Shell>>,
}

/// A shell, its parts, what holds on them, and the user's point at the origin of the frame.
type Lined = (Same<Shell>, Vec<Selection>, Vec<LocalCondition>, Option<Point3<f64>>);

/// All that a body's nodes depend on. The number is the accuracy of their quadrature.
type Recipe = (Same<Shell>, Arc<[Panel]>, Kind, f64, Grouping);

/// The panels that a body would have if it were alone, and whether its data varies faster than any could follow.
type Profile = (Arc<[Panel]>, bool);

/// What updates reuse. All of it is for one frame, equation and tolerance.
#[derive(Default)]
pub(crate) struct Cache {
    rules: Arc<GaussRules>,
    shells: Memo<Blueprint, Option<Arc<Shell>>>,
    lined: Memo<Lined, Arc<Shell>>,
    peaks: Memo<(Same<Shell>, Given), f64>,
    profiles: Memo<(Same<Shell>, Loading), Profile>,
    bodies: Memo<Recipe, Arc<dyn Panels<3>>>,
}

impl Cache {
    pub(crate) fn next(&self) -> Self {
        Self {
            rules: self.rules.clone(),
            shells: self.shells.next(),
            lined: self.lined.next(),
            peaks: self.peaks.next(),
            profiles: self.profiles.next(),
            bodies: self.bodies.next(),
        }
    }
}

/// Its lists have an entry for each body.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(super) setting: Arc<Setting<3>>,
    rules: Arc<GaussRules>,
    /// Whether it was chosen for other shapes.
    pub(crate) is_carried: bool,
    /// A boundary whose data varies faster than any panels could follow.
    pub(crate) unresolvable: Option<usize>,
    pub(super) shells: Vec<Arc<Shell>>,
    /// The shells of movers, at their homes.
    pub(super) homes: Vec<Option<Arc<Shell>>>,
    loadings: Arc<[Loading]>,
    panels: Vec<Arc<[Panel]>>,
    /// Whether it holds the others, is alone, or has a neighbour so close that its panels had to be split.
    is_hemmed_in: Vec<bool>,
    /// The share of the tolerance that quadrature is made for. It falls if a load needs more digits.
    strictness: f64,
    /// Where refinement ends.
    most_points: usize,
}

impl Layout {
    /// The panels that are expected to meet the tolerance for all `columns`. There are none if the user has fixed the
    /// panels of any body, or if a mesh has too much detail.
    pub(crate) fn choose(
        setting: &Arc<Setting<3>>,
        columns: &[Column],
        cache: &Cache,
    ) -> Result<Option<Self>, Error> {
        let is_fixed = |boundary: &&Boundary<3>| {
            boundary.nodes.is_some() || !(boundary.refine || boundary.shape.is_curved())
        };
        if let Some(boundary) = setting.boundaries.iter().find(is_fixed) {
            return flat(setting, boundary, "has its panels fixed by `nodes` or `refine`");
        }
        // Only flat panels allow for the pressure within the closed part of a sheet, which moves nothing. They also spend
        // nothing on the places where such parts touch, so a potential takes them too unless it needs more digits.
        let is_flat_enough =
            setting.character.family == Family::Flow || setting.options.tolerance >= FLAT_TOLERANCE;
        if setting.is_plain && is_flat_enough && setting.shapes.iter().any(Surface::has_closed_parts) {
            return Ok(None);
        }
        let (count, parallelism) = (setting.domain.components().len(), setting.options.parallelism);
        let shells = parallelism
            .map(0..count, |body| shell(setting, body, cache))
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        if let Some(body) = shells.iter().position(Option::is_none) {
            let reason = format!("has more than {} flat or curved faces", most_patches(setting, body));
            return flat(setting, &setting.boundaries[setting.boundary_of(body)], &reason);
        }
        let (shells, homes) = shells.into_iter().flatten().unzip();
        let mut layout = Self {
            setting: setting.clone(),
            rules: cache.rules.clone(),
            shells,
            homes,
            is_carried: false,
            unresolvable: None,
            loadings: Arc::default(),
            panels: Vec::new(),
            is_hemmed_in: Vec::new(),
            strictness: 1.0,
            most_points: 0,
        };
        let scales =
            columns.iter().map(|column| layout.scale(column, cache)).collect::<Result<Vec<_>, _>>()?;
        let loading = |body: usize| {
            let conditions = columns.iter().map(|column| &column.conditions[setting.boundary_of(body)]);
            distinct(conditions.zip(scales.iter().copied()))
        };
        layout.loadings = (0..count).map(loading).collect();
        let profiles = parallelism.map(0..count, |body| layout.profile(body, cache));
        let (profiles, are_unresolvable): (Vec<_>, Vec<_>) =
            profiles.into_iter().collect::<Result<_, _>>()?;
        layout.unresolvable =
            are_unresolvable.iter().position(|&is| is).map(|body| setting.boundary_of(body));
        let is_intricate = |(body, own): (usize, &Arc<[Panel]>)| {
            let Shell { shape, atlas, .. } = &*layout.shells[body];
            !shape.is_curved()
                && atlas.patches.len() > BOX_FACES
                && point_count(own) > PATCH_POINTS * most_patches(setting, body)
        };
        if setting.is_plain && profiles.iter().enumerate().any(is_intricate) {
            return Ok(None);
        }
        let panels =
            parallelism.map(profiles.iter().enumerate(), |(body, own)| layout.among_neighbours(body, own));
        layout.panels = panels.into_iter().collect::<Result<_, _>>()?;
        let is_hemmed_in = |body: usize| {
            count == 1 || layout.shells[body].is_outer || layout.panels[body].len() > profiles[body].len()
        };
        layout.is_hemmed_in = (0..count).map(is_hemmed_in).collect();
        layout.most_points = (MOST_UNKNOWNS / setting.components()).max(3 * layout.point_count());
        Ok(Some(layout))
    }

    fn profile(&self, body: usize, cache: &Cache) -> Result<Profile, Error> {
        let (demand, key) =
            (self.demand(body), (Same(self.shells[body].clone()), self.loadings[body].clone()));
        cache.profiles.get(self.setting.numbers[body].into(), key, |_| {
            let coarsest = Vec::from_iter(demand.shell.coarsest().map(|panel| demand.with_jumps(panel)));
            let own = |most: usize| {
                demand.meet(coarsest.iter().copied(), most, |panel, _| demand.own_orders(panel))
            };
            let (mut panels, most) = (own(self.most_at_first())?, MOST_UNKNOWNS / self.setting.components());
            let for_data = |panel: &Panel, _| demand.data_orders(&demand.view(panel, GRID));
            let is_unresolvable = 2 * point_count(&panels) > self.most_at_first()
                && 4 * point_count(&demand.meet(coarsest.iter().copied(), most, for_data)?) > 3 * most;
            if is_unresolvable {
                panels = own(FOR_NOISE)?;
            }
            let panels = panels.into_iter().map(|panel| Panel { is_weak: demand.is_thin(&panel), ..panel });
            Ok((panels.collect(), is_unresolvable))
        })
    }

    /// Its `own` panels, made fit for the other bodies.
    fn among_neighbours(&self, body: usize, own: &Arc<[Panel]>) -> Result<Arc<[Panel]>, Error> {
        if self.shells.len() == 1 && self.setting.plane.is_none() {
            return Ok(own.clone());
        }
        let demand = self.demand(body);
        let needs = |panel: &Panel, is_new: bool| {
            let own = if is_new { demand.own_orders(panel)? } else { [0.0; 2] };
            Ok(greater(own, demand.neighbours_orders(panel)))
        };
        let panels = demand.meet(own.iter().copied(), self.most_at_first(), needs)?;
        let is_weak = |panel: &Panel| (panel.is_weak && demand.is_thin(panel)) || demand.is_crowded(panel);
        Ok(panels.iter().map(|panel| Panel { is_weak: is_weak(panel), ..*panel }).collect())
    }

    /// The most points that a body starts with.
    fn most_at_first(&self) -> usize {
        MOST_UNKNOWNS / 4 / self.setting.components()
    }

    /// How many times larger than the field a density is expected to be.
    pub(crate) fn gain(&self) -> f64 {
        (0..self.shells.len()).map(|body| self.gain_of(body)).fold(1.0, f64::max)
    }

    fn gain_of(&self, body: usize) -> f64 {
        if self.kind(body).fixes_flow {
            1.0 + (self.shells[body].slenderness - 1.0).max(0.0) / 4.0
        } else {
            1.0
        }
    }

    fn point_count(&self) -> usize {
        self.panels.iter().map(|panels| point_count(panels)).sum()
    }

    /// Finer panels, if any of the `errors` of each body's elements exceeds `limit` and can be mended.
    pub(crate) fn refined(&self, errors: &[Vec<f64>], limit: f64) -> Option<Self> {
        let refine = |(body, panels): (usize, &Arc<[Panel]>)| {
            let finer = |(&panel, errors): (&Panel, &[f64; 2])| {
                self.demand(body).refined(panel, errors.map(|error| error / limit))
            };
            panels.iter().zip(errors[body].as_chunks().0).flat_map(finer).collect()
        };
        // Quadrature has digits to spare, and making it stricter changes every entry.
        let share = limit / self.setting.options.tolerance;
        let strictness = if share < 0.05 * self.strictness { banded(share) } else { self.strictness };
        let finer =
            Self { panels: self.panels.iter().enumerate().map(refine).collect(), strictness, ..self.clone() };
        (finer.panels != self.panels && finer.point_count() <= self.most_points).then_some(finer)
    }

    /// Each body with its nodes.
    pub(crate) fn bodies(&self, cache: &Cache) -> Result<Vec<Body<3>>, Error> {
        let Setting { options, ledger, character, .. } = &*self.setting;
        self.setting.admit(self.point_count())?;
        let groupings = self.groupings();
        let bodies = options.parallelism.map(0..self.shells.len(), |body| {
            // An error in the entries is multiplied by the density, and then adds up along a channel.
            let accuracy =
                QUADRATURE_SHARE * self.strictness * options.tolerance / self.gain_of(body).powi(2);
            let (panels, accuracy) = (&self.panels[body], accuracy.clamp(1e-13, 1e-4));
            let on = |shell: &Arc<Shell>| {
                let key = (Same(shell.clone()), panels.clone(), self.kind(body), accuracy, groupings[body]);
                cache.bodies.get(key.0.bucket(), key, |_| -> Result<Arc<dyn Panels<3>>, Error> {
                    let (kind, rules) = ((self.kind(body), character.wavenumber), self.rules.clone());
                    let panels = (shell.clone(), panels.clone());
                    let panels = GaussPanels::new(panels, kind, (accuracy, groupings[body]), rules, ledger)?;
                    Ok(with_faces(Arc::new(panels), ledger)?)
                })
            };
            Ok(Body {
                panels: on(&self.shells[body])?,
                at_rest: self.homes[body].as_ref().map(on).transpose()?,
            })
        });
        bodies.into_iter().collect()
    }

    /// A body is compressed as a whole unless it is large. Large ones that lie close against others would hardly shrink,
    /// and are left as they are while that is affordable.
    fn groupings(&self) -> Vec<Grouping> {
        let points = Vec::from_iter(self.panels.iter().map(|panels| point_count(panels)));
        let is_incompressible = |&body: &usize| self.is_hemmed_in[body] && points[body] > SMALL_BODY;
        let has_room = (0..points.len()).filter(is_incompressible).map(|body| points[body]).sum::<usize>()
            <= AT_THE_ROOT;
        let grouping = |body: usize| match points[body] {
            _ if has_room && is_incompressible(&body) => Grouping::Root,
            ..=WHOLE_BODY => Grouping::Body,
            _ => Grouping::Panels,
        };
        (0..points.len()).map(grouping).collect()
    }

    fn kind(&self, body: usize) -> Kind {
        self.setting.kind(self.setting.boundary_of(body))
    }

    fn demand(&self, body: usize) -> Demand<'_> {
        let (setting, shell) = (&*self.setting, &*self.shells[body]);
        Demand {
            setting,
            body,
            shell,
            loading: self.loadings.get(body).map_or(&[], Vec::as_slice),
            rules: &self.rules,
            tolerance: setting.options.tolerance.max(1e-11),
        }
    }

    /// The size of the field of `column`.
    fn scale(&self, column: &Column, cache: &Cache) -> Result<f64, Error> {
        let setting = &self.setting;
        let peaks = setting.options.parallelism.map(self.shells.iter().enumerate(), |(body, shell)| {
            let (demand, mut peak) = (self.demand(body), 0.0f64);
            let key = (Same(shell.clone()), column.conditions[setting.boundary_of(body)].clone());
            cache.peaks.get(setting.numbers[body].into(), key, |(_, given)| {
                for view in shell.coarsest().map(|panel| demand.view(&panel, 5)) {
                    for spot in view.samples.iter().map(|sample| sample.station.point) {
                        let data = demand.data(given.on(view.part), &spot.position, &spot.normal)?;
                        peak = peak.max(nalgebra::Vector3::from(data).norm());
                    }
                }
                Ok(peak)
            })
        });
        field_size(column, peaks)
    }
}

fn point_count(panels: &[Panel]) -> usize {
    panels.iter().map(Panel::point_count).sum()
}

/// The choice of flat panels, for which `boundary` gives this `reason`. They serve only the plainest conditions.
fn flat(setting: &Setting<3>, boundary: &Boundary<3>, reason: &str) -> Result<Option<Layout>, Error> {
    let needs = "which a 3D problem with parts, materials, a plane, slip, transfer or openings cannot have";
    if setting.is_plain {
        Ok(None)
    } else {
        Err(Error::boundary(&boundary.name, format!("{reason}, {needs}")))
    }
}

/// The most patches that `body` may have if it is a mesh. Flat panels do not reach much beyond 1e-4.
fn most_patches(setting: &Setting<3>, body: usize) -> usize {
    let component = &setting.domain.components()[body];
    let is_indulged =
        component.shape().is_curved() || (component.is_outer && setting.character.family == Family::Flow);
    let wanted = PATCHES
        * (FLAT_TOLERANCE / setting.options.tolerance).max(1.0).sqrt()
        * if is_indulged { INDULGENCE } else { 1.0 };
    (if setting.is_plain { wanted as usize } else { usize::MAX })
        .min(MOST_UNKNOWNS / (9 * setting.components()))
}

/// A shell, and that of a mover at its home.
type Shells = (Arc<Shell>, Option<Arc<Shell>>);

/// The shells of `body`, unless it has too many patches.
pub(super) fn shell(setting: &Setting<3>, body: usize, cache: &Cache) -> Result<Option<Shells>, Error> {
    let (most, boundary) = (most_patches(setting, body), setting.boundary_of(body));
    let (parts, has_groups) =
        (&setting.boundaries[boundary].parts, setting.classifier(boundary)?.has_groups());
    let bare = |setting: &Setting<3>, body: usize, home: Option<(&Arc<Shell>, &Affine<3>)>| {
        let component = &setting.domain.components()[body];
        let key = Blueprint {
            shape: component.shape().clone(),
            body: component.body,
            is_outer: component.is_outer,
            has_groups,
            most_patches: most,
            home: home.map(|(shell, _)| Same(shell.clone())),
        };
        cache.shells.get(setting.numbers[body].into(), key, |Blueprint { shape, body: index, .. }| {
            if let Some((home, pose)) = home {
                return Ok::<_, Error>(Some(Arc::new(home.posed(shape.clone(), pose))));
            }
            let flatness = FLATNESS.min(0.01 * setting.options.tolerance);
            let atlas = shape.atlas(*index).or_else(|| shape.faces(*index, flatness, has_groups, most));
            let shell = |atlas| {
                Arc::new(Shell::new(
                    shape.clone(),
                    *index,
                    atlas,
                    component.is_outer,
                    component.bounds().size(),
                ))
            };
            Ok(atlas.filter(|atlas| atlas.patches.len() <= most).map(shell))
        })
    };
    let (mover, mut home) = (setting.mover_of(body), None);
    if let Some((mover, body)) = mover {
        let Some(shell) = bare(&mover.home, body, None)? else { return Ok(None) };
        home = Some(shell);
    }
    let Some(shell) = bare(setting, body, home.as_ref().zip(mover.map(|(mover, _)| &mover.pose)))? else {
        return Ok(None);
    };
    let (linings, origin) =
        (linings(setting, body), (!parts.is_empty()).then(|| setting.frame.leave(&Point3::origin())));
    let lined = |shell: Arc<Shell>| {
        if linings.is_empty() {
            return Ok(shell);
        }
        let key =
            (Same(shell), parts.iter().map(|part| part.selection.clone()).collect(), linings.clone(), origin);
        cache
            .lined
            .get(key.0.bucket(), key, |(shell, ..)| shell.0.lined(setting, body, &linings).map(Arc::new))
    };
    Ok(Some((lined(shell)?, home.map(lined).transpose()?)))
}
