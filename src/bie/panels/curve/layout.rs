//! The nodes of all the walls of a problem.
//!
//! Panels are chosen in three steps, each from more than the last: a wall's curve and data, its own corners and
//! gaps, and its neighbours. The first two are kept while the wall stays as it is. Panels are halved and orders are
//! whole numbers, so a neighbour that moves a little changes few of them.

use super::gauss_panels::{CurvePanel, GaussCurve};
use super::given::{FEWEST_NODES, given_panels};
use super::order::CurveDemand;
use super::profile::{WallData, WallProfile, joints};
use super::refinement::refine;
use super::stretches::stretches;
use super::surroundings::{Singularities, neighbours_order, own_order};
use super::trapezoid::Trapezoid;
use super::wall::{Stretch, Wall};
use crate::bie::condition::{Class, Given, Kind};
use crate::bie::error::Error;
use crate::bie::formulation::{ElementKind, formulate};
use crate::bie::kernels::Pde;
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::contract::{Body, Panels};
use crate::bie::panels::faces::with_faces;
use crate::bie::panels::isolated::{Isolated, Loading, field_sizes, loading};
use crate::bie::panels::nearest_power_of_two;
use crate::bie::resources::Resources;
use crate::bie::setting::{Column, MANY_BODIES, Regions, Setting};
use crate::geometry::Curve;
use crate::polynomial::{FINEST_ORDER, MAX_ORDER};

use std::sync::Arc;

/// Neither the choice of panels nor their refinement goes on beyond so many panels on one wall.
const MOST_PANELS: usize = 200_000;

/// The share of the tolerance that an entry may be off by.
const QUADRATURE_SHARE: f64 = 1e-3;

/// Below this share of a wall's size a gap holds a film, whose pressure grows as the inverse square of its width.
const FILM: f64 = 1.0 / 64.0;

/// In a pack, the pressure over the velocity is about the number of bodies across it over the square of their gaps. Quadrature and
/// the residual have digits to spare for so much of that.
const SPARE_GAIN: f64 = 10.0;
/// Rounding leaves no digits for a gain above the tolerance over this.
const FINEST: f64 = 1e-10;

/// Up to this gain of a channel or a film, rough factors serve a pack.
const ROUGH_GAIN: f64 = 8.0;

/// The `c` of the combined layer `D - c S`, times the wall's width. In a channel the density is about the pressure over
/// `c`, so a smaller one magnifies errors, and a larger one tends to an equation of the first kind.
const COUPLING: f64 = 8.0;

/// Where the nodes of one wall go.
#[derive(Clone, PartialEq)]
pub(super) enum Placement {
    /// The trapezoid rule, with so many nodes on each piece.
    Even(usize),
    /// Panels with about the number of nodes that was given.
    Given(Arc<[CurvePanel]>),
    Chosen(Arc<[CurvePanel]>),
}

/// A curve, whether it is the outer one, and for a mover its wall at rest.
type WallKey = (Curve, bool, Option<Same<Wall>>);

/// All that the nodes of a wall depend on.
#[derive(PartialEq)]
struct CurveKey {
    wall: Same<Wall>,
    placement: Placement,
    kind: Kind,
    class: Class,
    pde: Pde,
    elements: ElementKind,
    /// Of their quadrature.
    accuracy: f64,
    /// See [`CurveLayout::has_rough_factors`].
    is_rough: bool,
}

/// A wall without its neighbours, and some data on it.
type WallWith<T> = (Arc<Isolated<2>>, Same<Wall>, T);

/// What updates reuse.
#[derive(Default)]
pub(crate) struct CurveCache {
    walls: Memo<WallKey, Arc<Wall>>,
    with_stretches: Memo<(Same<Wall>, Vec<Stretch>), Arc<Wall>>,
    peaks: Memo<WallWith<Given>, f64>,
    profiles: Memo<WallWith<Loading>, Arc<WallProfile>>,
    bodies: Memo<CurveKey, Arc<dyn Panels<2>>>,
}

impl CurveCache {
    pub(crate) fn next(&self) -> Self {
        Self {
            walls: self.walls.next(),
            with_stretches: self.with_stretches.next(),
            peaks: self.peaks.next(),
            profiles: self.profiles.next(),
            bodies: self.bodies.next(),
        }
    }
}

/// Where the nodes of all walls go. Its lists have an entry for each body.
#[derive(Clone)]
pub(crate) struct CurveLayout {
    pub(super) setting: Arc<Setting<2>>,
    pub(super) isolated: Vec<Arc<Isolated<2>>>,
    pub(super) walls: Vec<Arc<Wall>>,
    /// The walls of movers in their rest frames.
    pub(super) at_rest: Vec<Option<Arc<Wall>>>,
    pub(super) placements: Vec<Placement>,
    /// Whether it was chosen for slightly different shapes, and carried over to these.
    pub(crate) is_carried: bool,
    /// A boundary whose data varies faster than any panels could follow.
    pub(crate) unresolvable: Option<usize>,
    /// The share of the tolerance that quadrature is made for. It falls if a load needs more digits.
    pub(super) strictness: f64,
    /// The further factor by which the narrowest film of fluid magnifies errors. It is 1 for gaps above [`FILM`].
    pub(crate) film_gain: f64,
    /// The factor by which the pressure that builds up across a pack of bodies magnifies errors.
    pub(crate) pack_gain: f64,
}

impl CurveLayout {
    /// The nodes that are expected to meet the tolerance for all `columns`.
    pub(crate) fn choose(
        setting: &Arc<Setting<2>>,
        columns: &[Column],
        cache: &CurveCache,
    ) -> Result<Self, Error> {
        let (boundaries, regions) = (&setting.conditions.boundaries, &setting.regions);
        let count = regions.domain.components().len();
        setting
            .admit(boundaries.iter().filter_map(|boundary| boundary.nodes).fold(0, usize::saturating_add))?;
        let mut layout = Self {
            setting: setting.clone(),
            isolated: Isolated::all_of(setting),
            walls: Vec::new(),
            at_rest: Vec::new(),
            placements: Vec::new(),
            is_carried: false,
            unresolvable: None,
            strictness: 1.0,
            film_gain: 1.0,
            pack_gain: 1.0,
        };
        for body in 0..count {
            let (wall, at_rest) = wall(setting, body, cache)?;
            layout.walls.push(wall);
            layout.at_rest.push(at_rest);
        }

        let profiles = if layout.is_adaptive() { layout.profiles(columns, cache)? } else { Vec::new() };
        layout.unresolvable =
            profiles.iter().position(|profile| profile.is_unresolvable).map(|body| regions.boundary_of(body));
        let mut singularities = Vec::new();
        for (body, profile) in profiles.iter().enumerate().filter(|_| count > 1) {
            singularities.extend(profile.singularities.iter().map(|&singularity| (body, singularity)));
        }
        let singularities = Singularities::new(singularities);
        let placements = setting.resources.parallelism.map(0..count, |body| {
            if let Some(nodes) = boundaries[regions.boundary_of(body)].nodes {
                return Ok((layout.given(body, nodes)?, f64::INFINITY));
            }
            let demand = layout.demand(body);
            let drafts = demand.meet(profiles[body].drafts.clone(), MOST_PANELS, &|draft| {
                let order = neighbours_order(demand, draft, (setting, body), &layout.walls, &singularities);
                Ok(if setting.movers.any() { demand.among_movers(draft, order) } else { order })
            })?;
            let gap = drafts.iter().map(|draft| draft.gap).fold(f64::INFINITY, f64::min);
            Ok::<_, Error>((Placement::Chosen(drafts.iter().map(|draft| draft.panel).collect()), gap))
        });
        let (mut narrowest, mut held) = (FILM, Vec::new());
        for (body, result) in placements.into_iter().enumerate() {
            let (placement, gap) = result?;
            layout.placements.push(placement);
            narrowest = narrowest.min(gap);
            held.extend((!boundaries[regions.boundary_of(body)].is_free()).then_some(gap));
        }
        if setting.pde.is_vector() {
            layout.film_gain = nearest_power_of_two(FILM / narrowest).powi(2);
            layout.pack_gain = pack_gain(&held, setting.options.tolerance);
        }
        Ok(layout)
    }

    /// Whether it has many bodies, and all take Green's formula.
    pub(crate) fn is_pack(&self) -> bool {
        self.setting.conditions.listed_bodies() >= MANY_BODIES
            && self.setting.pde.wavenumber == 0.0
            && self.placements.iter().all(|placement| !matches!(placement, Placement::Even(_)))
    }

    /// Whether its factors may be in single precision, and have the plain rule for all but the closest entries.
    pub(crate) fn has_rough_factors(&self) -> bool {
        self.is_pack()
            && self.setting.options.compression.is_none()
            && self.gain() * self.film_gain <= ROUGH_GAIN
    }

    /// Whether the solver chooses the nodes of any wall.
    pub(crate) fn is_adaptive(&self) -> bool {
        self.setting.conditions.boundaries.iter().any(|boundary| boundary.nodes.is_none())
    }

    /// The *gain*: how many times larger than the field a density is expected to be. Errors in it are magnified as
    /// much.
    pub(crate) fn gain(&self) -> f64 {
        (0..self.walls.len()).map(|body| self.demand(body).gain).fold(1.0, f64::max)
    }

    /// How many times the walls would go round the square that holds them.
    pub(crate) fn crowding(&self) -> f64 {
        let listed = &self.walls[..self.setting.conditions.listed_bodies()];
        let bounds = listed.iter().map(|wall| wall.curve.bounds()).reduce(|a, b| a.union(&b));
        self.walls.iter().map(|wall| wall.perimeter).sum::<f64>()
            / (4.0 * bounds.map_or(1.0, |bounds| bounds.size()))
    }

    /// Finer nodes, if any of the `errors` of each wall's elements exceeds `limit` and can be lowered.
    pub(crate) fn refined(&self, errors: &[Vec<f64>], limit: f64) -> Option<Self> {
        let mut placements = self.placements.clone();
        for (body, placement) in placements.iter_mut().enumerate() {
            if let Placement::Chosen(panels) = placement
                && panels.len() < MOST_PANELS
            {
                let mut finer = Vec::new();
                for (&panel, error) in panels.iter().zip(&errors[body]) {
                    refine(self.demand(body), panel, error / limit, &mut finer);
                }
                *panels = finer.into();
            }
        }
        // Quadrature has digits to spare, and making it stricter changes every entry.
        // A pack's mismatch is relative to its pressure, and its quadrature is stricter by that much already.
        let in_pack = if self.pack_gain > 1.0 { SPARE_GAIN * self.pack_gain } else { 1.0 };
        let share = in_pack * limit / self.setting.options.tolerance;
        let strictness =
            if share < 0.01 * self.strictness { nearest_power_of_two(share) } else { self.strictness };
        (placements != self.placements).then(|| Self { placements, strictness, ..self.clone() })
    }

    /// Each wall with its nodes.
    pub(crate) fn bodies(&self, cache: &CurveCache) -> Result<Vec<Body<2>>, Error> {
        let Setting { options, resources, pde, regions, conditions, .. } = &*self.setting;
        let mut count = 0usize;
        for (placement, wall) in self.placements.iter().zip(&self.walls) {
            count = count.saturating_add(match placement {
                Placement::Even(per_piece) => per_piece.saturating_mul(wall.curve.piece_count()),
                Placement::Given(panels) | Placement::Chosen(panels) => {
                    panels.iter().map(|panel| panel.order).sum()
                }
            });
        }
        self.setting.admit(count)?;
        let is_rough = self.has_rough_factors();
        let bodies = resources.parallelism.map(0..self.walls.len(), |body| {
            // An error in the entries is multiplied by the density, and then adds up along a channel.
            let accuracy = QUADRATURE_SHARE * self.strictness * options.tolerance
                / (self.demand(body).gain.powi(2) * self.film_gain.max(self.pack_gain));
            let elements = match self.placements[body] {
                Placement::Even(_) => ElementKind::Trapezoid,
                _ if conditions.listed_bodies() >= MANY_BODIES => ElementKind::PackedPanels,
                _ => ElementKind::CurvePanels,
            };
            let on = |wall: &Arc<Wall>| {
                let key = CurveKey {
                    wall: Same(wall.clone()),
                    placement: self.placements[body].clone(),
                    kind: self.isolated[body].kind,
                    class: conditions.class(regions.boundary_of(body)),
                    pde: *pde,
                    elements,
                    accuracy: accuracy.clamp(1e-15, 1e-6),
                    is_rough,
                };
                cache.bodies.get(key.wall.bucket(), key, resources, panels)
            };
            Ok(Body {
                panels: on(&self.walls[body])?,
                at_rest: self.at_rest[body].as_ref().map(on).transpose()?,
            })
        });
        bodies.into_iter().collect()
    }

    fn demand(&self, body: usize) -> CurveDemand<'_> {
        CurveDemand::new(&self.isolated[body], &self.walls[body])
    }

    /// What each wall would need if it were alone. One whose nodes are given has only its joints.
    fn profiles(&self, columns: &[Column], cache: &CurveCache) -> Result<Vec<Arc<WallProfile>>, Error> {
        let Setting { regions, conditions, resources, .. } = &*self.setting;
        let sizes = field_sizes(&self.setting, columns, &|body, given| {
            let key = (self.isolated[body].clone(), Same(self.walls[body].clone()), given.clone());
            cache.peaks.get(regions.numbers[body].into(), key, resources, |(body, Same(wall), given), _| {
                WallData { body, wall, given, scale: 1.0 }.peak()
            })
        })?;
        let profiles = resources.parallelism.map(0..self.walls.len(), |body| {
            let boundary = regions.boundary_of(body);
            let is_given = conditions.boundaries[boundary].nodes.is_some();
            let loading = if is_given { Loading::new() } else { loading(columns, &sizes, boundary) };
            let key = (self.isolated[body].clone(), Same(self.walls[body].clone()), loading);
            cache.profiles.get(regions.numbers[body].into(), key, resources, profile)
        });
        profiles.into_iter().collect()
    }

    /// An even share of its boundary's `nodes`: the trapezoid rule where it converges, and otherwise graded panels.
    fn given(&self, body: usize, nodes: usize) -> Result<Placement, Error> {
        let (setting, wall) = (&self.setting, &self.walls[body]);
        let boundary = &setting.conditions.boundaries[setting.regions.boundary_of(body)];
        let bodies = boundary.shape.component_count();
        if nodes < FEWEST_NODES * bodies {
            let reason = format!("needs at least {} nodes, but has {nodes}", FEWEST_NODES * bodies);
            return Err(Error::boundary(&boundary.name, reason));
        }
        let (nodes, pieces) = (nodes / bodies, wall.curve.piece_count());
        Ok(if !wall.curve.is_smooth() || !setting.conditions.admits(ElementKind::Trapezoid) {
            Placement::Given(given_panels(wall, nodes, setting.options.tolerance).into())
        } else {
            Placement::Even(((nodes + pieces / 2) / pieces).max(1))
        })
    }
}

/// The gain of a flow among the bodies that are held, which have these narrowest `gaps` over their sizes. It is a power of four, and
/// follows their geometric mean, so that moving one body seldom changes it.
fn pack_gain(gaps: &[f64], tolerance: f64) -> f64 {
    let count = gaps.len() as f64;
    let gap = (gaps.iter().map(|gap| gap.min(1.0).ln()).sum::<f64>() / count).exp();
    let gain = (count.sqrt() / (SPARE_GAIN * gap * gap)).min(tolerance / FINEST);
    if gaps.len() >= MANY_BODIES { nearest_power_of_two(gain.max(1.0).sqrt()).powi(2) } else { 1.0 }
}

/// The wall of `body`, and that of a mover at rest. The first takes its measures from the second, so that turning a
/// mover does not change them.
fn wall(
    setting: &Setting<2>,
    body: usize,
    cache: &CurveCache,
) -> Result<(Arc<Wall>, Option<Arc<Wall>>), Error> {
    let bare = |regions: &Regions<2>, body: usize, at_rest: Option<Arc<Wall>>| {
        let component = &regions.domain.components()[body];
        let key = (component.curve(), component.is_outer, at_rest.map(Same));
        cache.walls.get(
            regions.numbers[body].into(),
            key,
            &setting.resources,
            |(curve, is_outer, at_rest), resources| {
                Ok(Arc::new(match at_rest {
                    Some(Same(at_rest)) => Wall { curve: curve.clone(), ..Wall::clone(at_rest) },
                    None => Wall::new(curve.clone(), *is_outer, resources.rules.of(MAX_ORDER)),
                }))
            },
        )
    };
    let at_rest =
        setting.movers.of_body(body).map(|(mover, body)| bare(&mover.at_rest, body, None)).transpose()?;
    let wall = bare(&setting.regions, body, at_rest.clone())?;
    let stretches = stretches(setting, body, (&wall, at_rest.as_deref()))?;
    if stretches.is_empty() {
        return Ok((wall, at_rest));
    }
    let with_stretches = |wall: Arc<Wall>| {
        let key = (Same(wall), stretches.clone());
        cache.with_stretches.get(key.0.bucket(), key, &setting.resources, |(wall, stretches), _| {
            Ok(Arc::new(wall.0.with_stretches(stretches.clone())))
        })
    };
    Ok((with_stretches(wall)?, at_rest.map(with_stretches).transpose()?))
}

/// What a wall would need if it were alone. With no data, that is only its joints.
fn profile(
    (body, Same(wall), loading): &WallWith<Loading>,
    resources: &Resources,
) -> Result<Arc<WallProfile>, Error> {
    let demand = CurveDemand::new(body, wall);
    if loading.is_empty() {
        let singularities = joints(wall, body.pde.corner_exponent);
        return Ok(Arc::new(WallProfile { drafts: Vec::new(), singularities, is_unresolvable: false }));
    }
    let mut data = Vec::new();
    for (given, scale) in loading {
        data.push(WallData { body, wall, given, scale: *scale });
    }
    let mut profile = WallProfile::new(demand, &data, resources.rules.of(FINEST_ORDER))?;
    let own = Singularities::new(profile.singularities.iter().map(|&singularity| (0, singularity)).collect());
    profile.drafts = demand.meet(profile.drafts, MOST_PANELS, &|draft| Ok(own_order(demand, draft, &own)))?;
    Ok(Arc::new(profile))
}

fn panels(key: &CurveKey, resources: &Resources) -> Result<Arc<dyn Panels<2>>, Error> {
    let (&CurveKey { kind, class, pde, elements, accuracy, is_rough, .. }, wall) = (key, key.wall.0.clone());
    let formulation = formulate(class, elements, &pde, COUPLING / wall.width)
        .expect("the trapezoid rule is placed only where it has a formulation");
    Ok(match key.placement.clone() {
        Placement::Even(count) => {
            Arc::new(Trapezoid::new(wall, count, (kind, formulation), accuracy, resources)?)
        }
        Placement::Given(panels) | Placement::Chosen(panels) => {
            let panels = (wall, panels, matches!(key.placement, Placement::Given(_)));
            with_faces(
                Arc::new(GaussCurve::new(panels, (kind, formulation), (accuracy, is_rough), resources)?),
                &resources.ledger,
            )?
        }
    })
}
