//! The clusters of one body.
//!
//! They are chosen from its own shape, in its rest frame if it is a mover, and then for its neighbours. Every cluster and every
//! cut is remembered, so a change elsewhere leaves them the same, and their tables with them.

use super::basis::dimension;
use super::cluster::Cluster;
use super::data::missing_terms;
use super::demand::{ClusterDemand, Cut};
use super::panel::{ClusterPanel, Piece};
use super::parts::Trimmer;
use super::probes::ProbeDemand;
use super::quadrature::Placement;
use super::refinement::{Halves, can_oversample, oversampled, refine};
use super::samples::Sample;
use super::skin::{Division, Skin, SkinCache, SkinKey};
use super::surface::{ClusterSurface, SurfaceKey};
use crate::bie::condition::{Given, LocalCondition};
use crate::bie::error::Error;
use crate::bie::formulation::{ElementKind, formulate};
use crate::bie::memo::{Memo, Same};
use crate::bie::panels::contract::{Body, Panels};
use crate::bie::panels::faces::with_faces;
use crate::bie::panels::grouping::Grouping;
use crate::bie::panels::isolated::Loading;
use crate::bie::panels::proportions::{Proportions, part_conditions};
use crate::bie::resources::Resources;
use crate::bie::setting::{Classifier, Setting, Sides};
use crate::geometry::Affine;
use nalgebra::{Point3, Vector3};
use std::sync::Arc;

/// Its neighbours may give a body so many times the most clusters that it starts with, or those that the user asks for.
const MOST_FOR_GAPS: usize = 2;

/// In one round a cluster is halved so many times at most, and less often if the body would get so many times more. The
/// rates at which errors fall are only guessed.
const MOST_HALVINGS: usize = 6;
const MOST_GROWTH: usize = 4;

/// Clusters are refined for their data in so many steps at most.
const DATA_SWEEPS: usize = 3;

/// Data is tried on about so many clusters for its size.
const PEAK_SAMPLES: usize = 512;

type ClusterPanels = Arc<[Arc<ClusterPanel>]>;

/// Appends to a list what replaces the piece with some index.
type Replace<'a> = dyn Fn(usize, &mut Vec<Piece>) -> Result<(), Error> + Sync + 'a;

/// What updates reuse.
#[derive(Default)]
pub(crate) struct ClusterCache {
    skins: SkinCache,
    halves: Memo<(Same<Cluster>, Cut), Halves>,
    panels: Memo<(Piece, f64), Arc<ClusterPanel>>,
    unplaced: Memo<(Arc<[Piece]>, f64), ClusterPanels>,
    bodies: Memo<SurfaceKey, Arc<dyn Panels<3>>>,
}

impl ClusterCache {
    pub(crate) fn next(&self) -> Self {
        Self {
            skins: self.skins.next(),
            halves: self.halves.next(),
            panels: self.panels.next(),
            unplaced: self.unplaced.next(),
            bodies: self.bodies.next(),
        }
    }

    fn halve(&self, cluster: &Same<Cluster>, cut: Cut, resources: &Resources) -> Result<Halves, Error> {
        self.halves.get(cluster.bucket(), (cluster.clone(), cut), resources, |(cluster, cut), _| {
            Ok(cut.of(&cluster.0).map(|halves| halves.map(|half| Same(Arc::new(half)))))
        })
    }
}

#[derive(Clone)]
pub(crate) struct ClusterLayout {
    key: SkinKey,
    skin: Arc<Skin>,
    pieces: Arc<[Piece]>,
    /// From the shape of the key to where the body is.
    placement: Placement,
    /// Whether that shape is the body's at rest, as a mover.
    is_mover: bool,
    /// What the labels of its clusters stand for.
    sides: Vec<Sides>,
}

impl ClusterLayout {
    /// The clusters that `body` would have if it were alone.
    pub(crate) fn alone(setting: &Setting<3>, body: usize, cache: &ClusterCache) -> Result<Self, Error> {
        let Setting { regions, conditions, options, pde, resources, .. } = setting;
        let (mover, index) = (setting.movers.of_body(body), regions.boundary_of(body));
        let (boundary, mut component) =
            (&conditions.boundaries[index], regions.domain.components()[body].clone());
        if let Some((mover, body)) = mover {
            component = mover.at_rest.domain.components()[body].clone();
        }
        component.boundary = 0;
        let division = match boundary.nodes {
            _ if !boundary.refine && !boundary.shape.is_curved() => Division::Triangles(0),
            Some(nodes) if boundary.shape.is_sphere() => Division::Triangles(nodes),
            Some(nodes) => Division::Counted(nodes / boundary.shape.component_count()),
            None => Division::Adaptive,
        };
        if let Division::Triangles(count) = division {
            setting.admit(component.shape().triangle_count(component.body, count))?;
        }
        setting.admit(boundary.nodes.unwrap_or(0))?;
        let classifier = if boundary.parts.is_empty() { None } else { Some(setting.classifier(index)?) };
        let (tolerance, is_flow, wavenumber) = (options.tolerance, pde.is_vector(), pde.wavenumber);
        let mut key =
            SkinKey { component, division, tolerance, is_flow, wavenumber, classifier, exposure: None };
        let sides;
        (key.exposure, sides) = key.exposed(setting, body)?;
        let skin = cache.skins.get(&key, resources)?;
        let placement = Placement::new(mover.map_or(Affine::identity(), |(mover, _)| mover.pose));
        Ok(Self { key, pieces: skin.pieces.clone(), skin, placement, is_mover: mover.is_some(), sides })
    }

    pub(crate) fn proportions(&self) -> Proportions {
        self.skin.demand.proportions
    }

    /// Whether the user has fixed its panels.
    pub(crate) fn is_fixed(&self) -> bool {
        self.key.division != Division::Adaptive
    }

    /// Whether each triangle is a panel.
    fn has_constants(&self) -> bool {
        matches!(self.key.division, Division::Triangles(_))
    }

    /// That of its rules, if this much is `wanted`. Constants need no more digits than they have.
    pub(crate) fn accuracy(&self, wanted: f64) -> f64 {
        wanted.clamp(if self.has_constants() { 1e-5 } else { 1e-9 }, 1e-4)
    }

    pub(crate) fn len(&self) -> usize {
        self.pieces.len()
    }

    pub(crate) fn point_count(&self) -> usize {
        self.pieces.iter().map(|piece| dimension(piece.degree)).sum()
    }

    /// About the largest of the data `given` on `body`, in the units of the field.
    pub(crate) fn peak(&self, setting: &Setting<3>, body: usize, given: &Given) -> Result<f64, Error> {
        let (boundary, mut peak) = (setting.regions.boundary_of(body), 0.0f64);
        for Piece { cluster: Same(cluster), .. } in self.pieces.iter().step_by(1 + self.len() / PEAK_SAMPLES)
        {
            let (facet, given) = (&cluster.facets[cluster.facets.len() / 2], given.on(cluster.label.part));
            let (point, normal) =
                (self.placement.map.point(facet.centroid()), self.placement.cofactors * facet.normal());
            // Where the data is not finite, sampling it will say so.
            let data = setting.conditions.data(boundary, given, &point, &normal).unwrap_or_default();
            peak = peak.max(
                Vector3::from(data).norm()
                    * if given.kind.has_flux_data() { self.proportions().width } else { 1.0 },
            );
        }
        Ok(peak)
    }

    /// The same, made fit for some `probes`, each with its distance from the walls, if that takes no more than `most_points`.
    pub(crate) fn for_probes(
        self,
        (probes, most_points): (&[(Point3<f64>, f64)], usize),
        cache: &ClusterCache,
        resources: &Resources,
    ) -> Result<Self, Error> {
        if probes.is_empty() || self.is_fixed() {
            return Ok(self);
        }
        let probes = probes.iter().map(|(point, depth)| (self.placement.undo(point), *depth));
        let demand =
            ProbeDemand::new(probes.collect(), (self.key.tolerance, self.key.is_flow), &resources.rules);
        let pieces = self.replaced(resources, &|index, finer| {
            demand.refine(
                self.pieces[index].clone(),
                &|cluster, cut| cache.halve(cluster, cut, resources),
                finer,
            )
        })?;
        let finer = self
            .with_pieces(pieces)
            .filter(|finer| finer.point_count() <= most_points.max(2 * self.point_count()));
        Ok(finer.unwrap_or(self))
    }

    /// All that `replace` appends for the index of each piece.
    fn replaced(&self, resources: &Resources, replace: &Replace) -> Result<Vec<Piece>, Error> {
        let parts = resources.parallelism.map(0..self.len(), |index| {
            let mut finer = Vec::new();
            replace(index, &mut finer).map(|()| finer)
        });
        Ok(parts.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The same with other `pieces`, unless they are its own.
    fn with_pieces(&self, pieces: Vec<Piece>) -> Option<Self> {
        (pieces[..] != self.pieces[..]).then(|| Self { pieces: pieces.into(), ..self.clone() })
    }

    /// The same, made fit for the `loading` of `body`. Its rules will have this `accuracy`.
    pub(in crate::bie::panels) fn for_data(
        mut self,
        (setting, body): (&Setting<3>, usize),
        (loading, accuracy): (&Loading, f64),
        cache: &ClusterCache,
    ) -> Result<Self, Error> {
        let (Setting { resources, conditions, .. }, Placement { map, cofactors, .. }) =
            (setting, self.placement);
        // What is missed counts in the field within a tenth of the spacing of the nodes, and squared in a load.
        let limit = (2.0 * self.key.tolerance).min(0.07 * self.key.tolerance.sqrt());
        for _ in 0..if self.is_fixed() { 0 } else { DATA_SWEEPS } {
            let errors = resources.parallelism.map(&*self.panels(accuracy, cache, resources)?, |panel| {
                // A short cluster's ripple fills a thinner layer.
                let (mut errors, weight) =
                    ([0.0f64; 3], (panel.cluster.length() / self.skin.demand.length).sqrt().min(1.0));
                for (given, size) in loading {
                    let given = given.on(panel.cluster.label.part);
                    let unit =
                        if given.kind.has_flux_data() { panel.spacings[2] } else { 1.0 } * weight / size;
                    let at = |sample: &Sample| {
                        let normal = cofactors * panel.cluster.facets[sample.facet].normal();
                        let data = conditions.data(
                            setting.regions.boundary_of(body),
                            given,
                            &map.point(sample.position),
                            &normal,
                        );
                        Vector3::from(data.unwrap_or_default()) * unit
                    };
                    errors
                        .iter_mut()
                        .zip(missing_terms(panel, &at))
                        .for_each(|(error, own)| *error = error.max(own));
                }
                errors
            });
            match self.refined((errors.as_flattened(), limit), cache, resources)? {
                Some(finer) if finer.len() <= self.skin.demand.most() => self = finer,
                _ => break,
            }
        }
        Ok(self)
    }

    /// The same, made fit for the other bodies and any plane.
    pub(crate) fn among_neighbours(
        &self,
        setting: &Setting<3>,
        body: usize,
        cache: &ClusterCache,
    ) -> Result<Self, Error> {
        let gap = |point, limit| setting.movers.clearance(body, self.placement.map.point(point), limit);
        let (mut pieces, mut is_settled) = (self.pieces.to_vec(), vec![self.has_constants(); self.len()]);
        let most = MOST_FOR_GAPS * if self.is_fixed() { self.len() } else { self.skin.demand.most() };
        while is_settled.contains(&false) && pieces.len() < most {
            let halves = setting.resources.parallelism.map(
                pieces.iter().zip(is_settled.split_off(0)),
                |(piece, is_settled)| match (!is_settled)
                    .then(|| self.skin.demand.cut_for_gaps(&piece.cluster.0, &gap))
                    .flatten()
                {
                    Some(cut) => cache.halve(&piece.cluster, cut, &setting.resources),
                    None => Ok(None),
                },
            );
            for (piece, halves) in pieces.split_off(0).into_iter().zip(halves) {
                let clusters = halves?.map_or(vec![piece.cluster.clone()], Vec::from);
                is_settled.resize(is_settled.len() + clusters.len(), clusters.len() == 1);
                pieces.extend(clusters.into_iter().map(|cluster| Piece { cluster, ..piece }));
            }
        }
        let pieces = setting.resources.parallelism.map(pieces, |piece| {
            let is_noisy = !self.is_fixed()
                && can_oversample(&piece)
                && ClusterDemand::is_in_thin_layer(&piece.cluster.0, &gap);
            if is_noisy { oversampled(piece) } else { piece }
        });
        Ok(self.with_pieces(pieces).unwrap_or_else(|| self.clone()))
    }

    /// Finer clusters wherever `errors` exceed `limit`, if there are any.
    pub(crate) fn refined(
        &self,
        (errors, limit): (&[f64], f64),
        cache: &ClusterCache,
        resources: &Resources,
    ) -> Result<Option<Self>, Error> {
        if self.is_fixed() {
            return Ok(None);
        }
        let halved = |halvings: usize| {
            self.replaced(resources, &|index, finer| {
                let excess = errors.as_chunks::<3>().0[index].map(|error| error / limit);
                let halve = |cluster: &Same<Cluster>, cut| cache.halve(cluster, cut, resources);
                refine(&self.pieces[index], (excess, halvings, limit / self.key.tolerance), &halve, finer)
            })
        };
        let mut pieces = halved(1)?;
        for halvings in 2..=MOST_HALVINGS {
            let finer = halved(halvings)?;
            if finer.len() == pieces.len() || finer.len() > MOST_GROWTH * self.len() {
                break;
            }
            pieces = finer;
        }
        Ok(self.with_pieces(pieces))
    }

    /// These clusters on `body` in a `setting` that differs a little, if its shape is an affine image of theirs.
    pub(crate) fn carried(&self, setting: &Setting<3>, body: usize) -> Option<Self> {
        let (own, shape) = (self.key.component.shape(), setting.regions.domain.components()[body].shape());
        let mover = setting
            .movers
            .of_body(body)
            .filter(|(mover, _)| self.is_mover && mover.at_rest.shapes[0] == *own);
        let map = match mover {
            Some((mover, _)) => mover.pose,
            None if own == shape => Affine::identity(),
            None => own.map_to(shape)?,
        };
        let (exposure, sides) = self.key.exposed(setting, body).ok()?;
        if exposure != self.key.exposure || (exposure.is_some() && own != shape) {
            return None;
        }
        let carried =
            Self { placement: Placement::new(map), is_mover: mover.is_some(), sides, ..self.clone() };
        let classifier = setting.conditions.classifier(setting.regions.boundary_of(body)).ok()?;
        let is_same =
            self.key.classifier.as_ref().is_none_or(|own| *own == classifier && map == self.placement.map);
        (is_same || !classifier.has_tests() || carried.keeps_parts(&classifier, setting)).then_some(carried)
    }

    /// Whether each facet still lies in its part, by this `classifier`.
    fn keeps_parts(&self, classifier: &Classifier<3>, setting: &Setting<3>) -> bool {
        let Placement { map, cofactors, .. } = &self.placement;
        let classify = |point, normal: Vector3<f64>, _| {
            classifier.part(map.point(point), (cofactors * normal).normalize(), 0)
        };
        let trimmer = Trimmer::new(classifier, &classify, self.proportions().size, setting.options.tolerance);
        let keeps = |Piece { cluster: Same(cluster), .. }: &Piece| {
            cluster.facets.iter().all(|facet| trimmer.only_part(facet, 0) == Some(cluster.label.part))
        };
        !classifier.has_groups() && !setting.resources.parallelism.map(&*self.pieces, keeps).contains(&false)
    }

    /// Its pieces as panels, with rules of this `accuracy`.
    fn panels(
        &self,
        accuracy: f64,
        cache: &ClusterCache,
        resources: &Resources,
    ) -> Result<ClusterPanels, Error> {
        cache.unplaced.get_with(
            self.pieces[0].cluster.bucket(),
            (self.pieces.clone(), accuracy),
            &(cache, resources),
            |(pieces, accuracy), (cache, resources)| {
                let panel = |piece: &Piece| {
                    cache.panels.get(
                        piece.cluster.bucket(),
                        (piece.clone(), *accuracy),
                        resources,
                        ClusterPanel::new,
                    )
                };
                resources.parallelism.map(&**pieces, panel).into_iter().collect()
            },
        )
    }

    /// The panels of `body`, with rules of this `accuracy`.
    pub(in crate::bie::panels) fn body(
        &self,
        (setting, body): (&Setting<3>, usize),
        (accuracy, grouping): (f64, Grouping),
        cache: &ClusterCache,
    ) -> Result<Body<3>, Error> {
        let Setting { regions, conditions, resources, pde, .. } = setting;
        let (boundary, width) = (regions.boundary_of(body), self.proportions().width);
        let panels = self.panels(accuracy, cache, resources)?;
        let conditions_with = |sides: &Sides| {
            let plain = || vec![LocalCondition::plain(conditions.kind(boundary).robin)];
            Some(part_conditions(setting, body, sides)).filter(|own| !own.is_empty()).unwrap_or_else(plain)
        };
        let on_parts = Vec::from_iter(self.sides.iter().map(conditions_with));
        let formulation = formulate(conditions.class(boundary), ElementKind::Surface, pde, width.recip());
        let shape = self.key.component.shape();
        let placed = |placement: Placement| {
            let key = SurfaceKey {
                panels: Same(panels.clone()),
                placement,
                on_parts: on_parts.clone(),
                formulation: formulation.expect("a surface takes every condition"),
                is_flow: pde.is_vector(),
                is_outer: self.key.component.is_outer,
                sphere: shape.is_sphere().then(|| *shape.map()),
                is_tessellated: shape.is_curved(),
                width,
                accuracy,
                grouping,
            };
            cache.bodies.get(key.panels.bucket(), key, resources, |key, resources| {
                Ok(with_faces(Arc::new(ClusterSurface::new(key, resources)?), &resources.ledger)?)
            })
        };
        let at_rest = self.is_mover.then(|| placed(Placement::new(Affine::identity())));
        Ok(Body { panels: placed(self.placement)?, at_rest: at_rest.transpose()? })
    }
}
