//! The nodes of all the walls of a problem.
//!
//! Panels are chosen in three steps, each from more than the last: a wall's curve and data, its own corners and
//! gaps, and its neighbours. The first two are kept while the wall stays as it is. Panels are halved and orders are
//! whole numbers, so a neighbour that moves a little changes few of them.

use super::gauss_panels::{GaussPanels, Panel};
use super::given::{FEWEST_NODES, given_panels};
use super::order::{Demand, Draft};
use super::profile::{Probe, Profile, joints};
use super::refinement::refined;
use super::stretches::stretches;
use super::surroundings::{Singularities, Surroundings};
use super::trapezoid::Trapezoid;
use super::wall::{Stretch, Wall};
use crate::bie::condition::{Given, Kind};
use crate::bie::equation::Family;
use crate::bie::error::Error;
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::banded;
use crate::bie::panels::contract::{Body, Panels};
use crate::bie::panels::faces::with_faces;
use crate::bie::panels::loading::{Loading, distinct, field_size};
use crate::bie::setting::{Column, Setting};
use crate::geometry::Curve;
use crate::polynomial::{FINEST_ORDER, GaussRules, MAX_ORDER};
use nalgebra::Point2;
use std::sync::Arc;

/// Neither the choice of panels nor their refinement goes on beyond so many panels on one wall.
const MOST_PANELS: usize = 200_000;

/// The share of the tolerance that an entry may be off by.
const QUADRATURE_SHARE: f64 = 1e-3;

/// Below this share of a wall's size a gap holds a film, whose pressure grows as the inverse square of its width.
const FILM: f64 = 1.0 / 64.0;

/// Where the nodes of one wall go.
#[derive(Clone, PartialEq)]
pub(super) enum Placement {
    /// The trapezoid rule, with so many nodes on each piece.
    Even(usize),
    /// Panels with about the number of nodes that was given.
    Given(Arc<[Panel]>),
    Chosen(Arc<[Panel]>),
}

/// A curve, whether it is the outer one, and a mover's wall at its home.
type Blueprint = (Curve, bool, Option<Same<Wall>>);

/// All that a wall's nodes depend on. The number is the accuracy of their quadrature.
type Recipe = (Same<Wall>, Placement, Kind, f64);

/// What updates reuse. All of it is for one frame, equation and tolerance.
#[derive(Default)]
pub(crate) struct Cache {
    pub(super) rules: Arc<GaussRules>,
    walls: Memo<Blueprint, Arc<Wall>>,
    lined: Memo<(Same<Wall>, Vec<Stretch>), Arc<Wall>>,
    peaks: Memo<(Same<Wall>, Given), f64>,
    profiles: Memo<(Same<Wall>, Loading), Arc<Profile>>,
    bodies: Memo<Recipe, Arc<dyn Panels<2>>>,
}

impl Cache {
    pub(crate) fn next(&self) -> Self {
        Self {
            rules: self.rules.clone(),
            walls: self.walls.next(),
            lined: self.lined.next(),
            peaks: self.peaks.next(),
            profiles: self.profiles.next(),
            bodies: self.bodies.next(),
        }
    }
}

/// Its lists have an entry for each boundary.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(super) setting: Arc<Setting<2>>,
    pub(super) walls: Vec<Arc<Wall>>,
    /// The walls of movers, at their homes.
    pub(super) homes: Vec<Option<Arc<Wall>>>,
    pub(super) placements: Vec<Placement>,
    /// Whether it was chosen for other shapes.
    pub(crate) is_carried: bool,
    /// A boundary whose data varies faster than any panels could follow.
    pub(crate) unresolvable: Option<usize>,
    /// The share of the tolerance that quadrature is made for. It falls if a load needs more digits.
    pub(super) strictness: f64,
    /// How many times the narrowest film of fluid magnifies errors, beyond what is usually allowed for.
    pub(crate) squeeze: f64,
}

impl Layout {
    /// The nodes that are expected to meet the tolerance for all `columns`.
    pub(crate) fn choose(
        setting: &Arc<Setting<2>>,
        columns: &[Column],
        cache: &Cache,
    ) -> Result<Self, Error> {
        let (boundaries, parallelism) = (&setting.boundaries, setting.options.parallelism);
        setting
            .admit(boundaries.iter().filter_map(|boundary| boundary.nodes).fold(0, usize::saturating_add))?;
        let (walls, homes) =
            (0..boundaries.len()).map(|body| wall(setting, body, cache)).collect::<Result<_, _>>()?;
        let mut layout = Self {
            setting: setting.clone(),
            walls,
            homes,
            placements: Vec::new(),
            is_carried: false,
            unresolvable: None,
            strictness: 1.0,
            squeeze: 1.0,
        };

        let profiles = if layout.is_adaptive() { layout.profiles(columns, cache)? } else { Vec::new() };
        layout.unresolvable = profiles.iter().position(|profile| profile.is_unresolvable);
        let singularities = profiles.iter().enumerate().flat_map(|(body, profile)| {
            profile.singularities.iter().map(move |&singularity| (body, singularity))
        });
        let singularities = Singularities::new(singularities.filter(|_| boundaries.len() > 1).collect());
        let placements = parallelism.map(boundaries.iter().enumerate(), |(body, boundary)| {
            if let Some(nodes) = boundary.nodes {
                return Ok((layout.given(body, nodes)?, f64::INFINITY));
            }
            let surroundings = layout.surroundings(body);
            let needs = |draft: &mut Draft| {
                let order = surroundings.neighbours_order(draft, &layout.walls, &singularities);
                Ok::<_, Error>(if setting.has_movers() {
                    surroundings.demand.among_movers(draft, order)
                } else {
                    order
                })
            };
            let drafts =
                surroundings.demand.meet(profiles[body].drafts.iter().copied(), MOST_PANELS, needs)?;
            let gap = drafts.iter().map(|draft| draft.gap).fold(f64::INFINITY, f64::min);
            Ok((Placement::Chosen(drafts.iter().map(|draft| draft.panel).collect()), gap))
        });
        let gaps: Vec<f64>;
        (layout.placements, gaps) = placements.into_iter().collect::<Result<_, Error>>()?;
        if setting.character.family == Family::Flow {
            layout.squeeze = banded(FILM / gaps.into_iter().fold(FILM, f64::min)).powi(2);
        }
        Ok(layout)
    }

    /// Whether the solver chooses the nodes of any wall.
    pub(crate) fn is_adaptive(&self) -> bool {
        self.setting.boundaries.iter().any(|boundary| boundary.nodes.is_none())
    }

    /// How many times larger than the field a density is expected to be.
    pub(crate) fn gain(&self) -> f64 {
        (0..self.walls.len()).map(|body| self.demand(body).gain).fold(1.0, f64::max)
    }

    /// How many times the walls would go round the square that holds them.
    pub(crate) fn crowding(&self) -> f64 {
        let bounds = self.walls[..self.setting.listed]
            .iter()
            .map(|wall| wall.curve.bounds())
            .reduce(|a, b| a.union(&b));
        self.walls.iter().map(|wall| wall.perimeter).sum::<f64>()
            / (4.0 * bounds.map_or(1.0, |bounds| bounds.size()))
    }

    /// Finer nodes, if any of the `errors` of each wall's elements exceeds `limit` and can be mended.
    pub(crate) fn refined(&self, errors: &[Vec<f64>], limit: f64) -> Option<Self> {
        let refine = |(body, placement): (usize, &Placement)| match placement {
            Placement::Chosen(panels) if panels.len() < MOST_PANELS => {
                let finer =
                    |(&panel, error): (&Panel, &f64)| refined(self.demand(body), panel, error / limit);
                Placement::Chosen(panels.iter().zip(&errors[body]).flat_map(finer).collect())
            }
            _ => placement.clone(),
        };
        let placements = Vec::from_iter(self.placements.iter().enumerate().map(refine));
        // Quadrature has digits to spare, and making it stricter changes every entry.
        let share = limit / self.setting.options.tolerance;
        let strictness = if share < 0.01 * self.strictness { banded(share) } else { self.strictness };
        (placements != self.placements).then(|| Self { placements, strictness, ..self.clone() })
    }

    /// Each wall with its nodes.
    pub(crate) fn bodies(&self, cache: &Cache) -> Result<Vec<Body<2>>, Error> {
        let Setting { options, ledger, character, .. } = &*self.setting;
        let count = |(placement, wall): (&Placement, &Arc<Wall>)| match placement {
            Placement::Even(per_piece) => per_piece.saturating_mul(wall.curve.piece_count()),
            Placement::Given(panels) | Placement::Chosen(panels) => {
                panels.iter().map(|panel| panel.order).sum()
            }
        };
        self.setting
            .admit(self.placements.iter().zip(&self.walls).map(count).fold(0, usize::saturating_add))?;
        let bodies = options.parallelism.map(self.placements.iter().enumerate(), |(body, placement)| {
            // An error in the entries is multiplied by the density, and then adds up along a channel.
            let accuracy = QUADRATURE_SHARE * self.strictness * options.tolerance
                / (self.demand(body).gain.powi(2) * self.squeeze);
            let (kind, accuracy) = (self.setting.kind(body), accuracy.clamp(1e-15, 1e-6));
            let on = |wall: &Arc<Wall>| {
                let (key, rules) =
                    ((Same(wall.clone()), placement.clone(), kind, accuracy), cache.rules.clone());
                cache.bodies.get(key.0.bucket(), key, |_| -> Result<Arc<dyn Panels<2>>, Error> {
                    let wall = wall.clone();
                    Ok(match placement.clone() {
                        Placement::Even(count) => {
                            Arc::new(Trapezoid::new(wall, count, kind, accuracy, rules, ledger)?)
                        }
                        Placement::Given(panels) | Placement::Chosen(panels) => {
                            let panels = (wall, panels, matches!(placement, Placement::Given(_)));
                            let panels = GaussPanels::new(
                                panels,
                                (kind, character.wavenumber),
                                accuracy,
                                rules,
                                ledger,
                            )?;
                            with_faces(Arc::new(panels), ledger)?
                        }
                    })
                })
            };
            Ok(Body {
                panels: on(&self.walls[body])?,
                at_rest: self.homes[body].as_ref().map(on).transpose()?,
            })
        });
        bodies.into_iter().collect()
    }

    fn demand(&self, body: usize) -> Demand<'_> {
        let (setting, wall) = (&self.setting, &*self.walls[body]);
        // The user's data is evaluated at rounded points.
        let remoteness = setting.frame.leave(&Point2::origin()).coords.amax() / setting.frame.length;
        let rounding = 32.0 * f64::EPSILON * (1.0 + remoteness) / wall.width.min(1.0);
        let gain = if setting.kind(body).fixes_flow { 1.0 + wall.slenderness / 8.0 } else { 1.0 };
        Demand { wall, tolerance: setting.options.tolerance.max(rounding), gain }
    }

    fn surroundings(&self, body: usize) -> Surroundings<'_> {
        Surroundings {
            demand: self.demand(body),
            kind: self.setting.kind(body),
            body,
            setting: &self.setting,
        }
    }

    fn probe<'a>(&'a self, body: usize, given: &'a Given, scale: f64) -> Probe<'a> {
        Probe { setting: &self.setting, boundary: body, wall: &self.walls[body], given, scale }
    }

    /// The size of the field of `column`.
    fn scale(&self, column: &Column, cache: &Cache) -> Result<f64, Error> {
        let peaks =
            self.setting.options.parallelism.map(column.conditions.iter().enumerate(), |(body, given)| {
                let key = (Same(self.walls[body].clone()), given.clone());
                cache
                    .peaks
                    .get(self.setting.numbers[body].into(), key, |_| self.probe(body, given, 1.0).peak())
            });
        field_size(column, peaks)
    }

    /// What each wall would need if it were alone. One whose nodes are given has only its joints.
    fn profiles(&self, columns: &[Column], cache: &Cache) -> Result<Vec<Arc<Profile>>, Error> {
        let setting = &*self.setting;
        let scales = columns.iter().map(|column| self.scale(column, cache)).collect::<Result<Vec<_>, _>>()?;
        let profiles = setting.options.parallelism.map(self.walls.iter().enumerate(), |(body, wall)| {
            let data = columns.iter().zip(&scales).map(|(column, &scale)| (&column.conditions[body], scale));
            let loading = distinct(data.filter(|_| setting.boundaries[body].nodes.is_none()));
            cache.profiles.get(setting.numbers[body].into(), (Same(wall.clone()), loading), |(_, loading)| {
                self.profile(body, loading, &cache.rules).map(Arc::new)
            })
        });
        profiles.into_iter().collect()
    }

    fn profile(&self, body: usize, loading: &Loading, rules: &GaussRules) -> Result<Profile, Error> {
        let surroundings = self.surroundings(body);
        if loading.is_empty() {
            let singularities = joints(&self.walls[body], self.setting.character.corner_exponent).collect();
            return Ok(Profile { drafts: Vec::new(), singularities, is_unresolvable: false });
        }
        let probes = Vec::from_iter(loading.iter().map(|(given, scale)| self.probe(body, given, *scale)));
        let Profile { drafts, singularities, is_unresolvable } =
            Profile::new(&self.setting, surroundings.demand, &probes, rules.of(FINEST_ORDER))?;
        let own = Singularities::new(singularities.iter().map(|&singularity| (body, singularity)).collect());
        let needs = |draft: &mut Draft| Ok::<_, Error>(surroundings.own_order(draft, &own));
        Ok(Profile {
            drafts: surroundings.demand.meet(drafts, MOST_PANELS, needs)?,
            singularities,
            is_unresolvable,
        })
    }

    /// About `nodes` nodes: the trapezoid rule where it converges, and otherwise graded panels.
    fn given(&self, body: usize, nodes: usize) -> Result<Placement, Error> {
        let (setting, wall) = (&self.setting, &self.walls[body]);
        if nodes < FEWEST_NODES {
            let reason = format!("needs at least {FEWEST_NODES} nodes, but has {nodes}");
            return Err(Error::boundary(&setting.boundaries[body].name, reason));
        }
        let pieces = wall.curve.piece_count();
        Ok(if wall.is_polygon() || setting.character.wavenumber > 0.0 || setting.is_device {
            Placement::Given(given_panels(wall, nodes, setting.options.tolerance).into())
        } else {
            Placement::Even(((nodes + pieces / 2) / pieces).max(1))
        })
    }
}

/// The wall of `body`, and that of a mover at its home. The first takes its measures from the second, so that
/// turning a mover does not change them.
fn wall(setting: &Setting<2>, body: usize, cache: &Cache) -> Result<(Arc<Wall>, Option<Arc<Wall>>), Error> {
    let bare = |setting: &Setting<2>, body: usize, home: Option<Arc<Wall>>| {
        let key = (setting.shapes[body].clone(), setting.domain.components()[body].is_outer, home.map(Same));
        cache.walls.get(setting.numbers[body].into(), key, |(curve, is_outer, home)| {
            Ok::<_, Error>(Arc::new(match home {
                Some(Same(home)) => Wall { curve: curve.clone(), ..Wall::clone(home) },
                None => Wall::new(curve.clone(), *is_outer, cache.rules.of(MAX_ORDER)),
            }))
        })
    };
    let home = setting.mover_of(body).map(|(mover, body)| bare(&mover.home, body, None)).transpose()?;
    let wall = bare(setting, body, home.clone())?;
    let stretches = stretches(setting, body, &wall)?;
    let lined = |wall: Arc<Wall>| {
        if stretches.is_empty() {
            return Ok(wall);
        }
        let key = (Same(wall), stretches.clone());
        cache.lined.get(key.0.bucket(), key, |(wall, stretches)| {
            Ok::<_, Error>(Arc::new(wall.0.lined(stretches.clone())))
        })
    };
    Ok((lined(wall)?, home.map(lined).transpose()?))
}
