//! The surfaces of a problem, cut where they meet into faces that each part two regions.
//!
//! What faces no region is dropped, and so is a body with nothing left. A problem with no material and nothing joined has no faces.

use super::fineness::fineness;
use super::frame::Frame;
use super::hull::{Hull, hulls};
use super::media::Media;
use super::overlay::{Cover, Overlay, Role};
use super::pockets::seal_pockets;
use crate::bie::error::Error;
use crate::bie::part::Selection;
use crate::bie::problem::Problem;
use crate::geometry::{Component, Domain, Face, Hidden, Met, Tiling};
use crate::parallel::Parallelism;
use std::ops::Range;
use std::sync::Arc;

/// Faces that one task looks at.
const TASK: usize = 256;

/// What one body meets.
#[derive(Clone, Default)]
pub(super) struct Contacts<const D: usize> {
    /// All that cut it, even those that are dropped, and a plane.
    pub(super) others: Vec<Met<D>>,
    /// The indices of the bodies among them, ascending.
    pub(super) bodies: Vec<usize>,
    /// Whether it is a wall, and one of them is a wall or a plane.
    pub(super) is_joined: bool,
    /// If one is a plane that has images, the slack between the two.
    pub(super) on_mirror: Option<f64>,
    /// If it is a wall that is no longer closed by itself, what it is part of.
    pub(super) hull: Option<Arc<Hull<D>>>,
}

pub(crate) struct Partition<const D: usize> {
    /// The faces of each body in turn, those that are not shown too.
    pub(super) tiling: Tiling<D>,
    pub(super) covers: Vec<Cover>,
    /// For each body.
    pub(super) contacts: Vec<Contacts<D>>,
    /// For each body that is an interface, in order, the index of its material.
    pub(super) materials: Vec<usize>,
    /// What was left out, in sentences.
    pub(super) notes: Vec<String>,
}

impl<const D: usize> Partition<D> {
    /// That of `problem`, whose walls bound this `domain`, and the domain that its faces bound.
    pub(super) fn new(
        (problem, frame): (&Problem<D>, &Frame<D>),
        (domain, media): (Domain<D>, &Media<D>),
        (tolerance, parallelism): (f64, Parallelism),
    ) -> Result<(Self, Domain<D>), Error> {
        let mut partition = Self {
            tiling: Tiling::new(Vec::new()),
            covers: Vec::new(),
            contacts: vec![Contacts::default(); domain.components().len()],
            materials: Vec::new(),
            notes: Vec::new(),
        };
        let has_joined = domain.components().iter().any(|body| body.is_joined);
        if media.is_uniform() && !has_joined {
            return Ok((partition, domain));
        }
        let overlay = Overlay::new((&domain, problem.is_exterior), media, parallelism);
        let cut = |index: usize| {
            let (own, others) = (&overlay.candidates[index], overlay.others(index));
            let parts =
                if own.role == Role::Wall { &problem.boundaries[own.body.boundary].parts[..] } else { &[] };
            let is_labelled = parts.iter().any(|part| matches!(part.selection, Selection::Group(_)));
            let fineness = fineness(tolerance, [own.body.shape().is_curved(), is_labelled], others.len());
            if own.role == Role::Plane {
                Vec::new()
            } else {
                own.body.faces(index, &others, (fineness, parallelism))
            }
        };
        let tiling = Tiling::new(parallelism.map(0..overlay.candidates.len(), cut).concat());
        let covers = |faces: &[Face<D>]| Vec::from_iter(faces.iter().map(|face| overlay.cover(face)));
        let mut covers = parallelism.map(tiling.faces.chunks(TASK), covers).concat();
        let (pockets, notes) = match has_joined {
            true => seal_pockets((problem, frame), (&overlay, &domain), (&tiling, &mut covers), parallelism)?,
            false => Default::default(),
        };
        partition.notes = notes;

        // The index of each candidate among the bodies that are left.
        let mut places = vec![None; overlay.candidates.len()];
        tiling
            .faces
            .iter()
            .zip(&covers)
            .filter(|own| own.1.is_shown)
            .for_each(|own| places[own.0.body] = Some(0));
        places.iter_mut().flatten().enumerate().for_each(|(index, place)| *place = index);
        let mut hulls = hulls(&overlay, (&tiling, &covers), &places, domain.half_space()).into_iter();
        let (mut bodies, mut hidden) = (Vec::<Component<D>>::new(), Vec::new());
        partition.contacts.clear();
        for (index, (own, place)) in overlay.candidates.iter().zip(&places).enumerate() {
            let (mut body, hull) = (own.body.clone(), hulls.next().flatten());
            match (own.role, place) {
                (Role::Wall, None) => hidden.push(body.clone()),
                (Role::Interface(material), Some(_)) => {
                    let is_new = partition.materials.last() != Some(&material);
                    let before = bodies.last().filter(|last| last.is_interface);
                    body.boundary =
                        before.map_or(problem.boundaries.len(), |last| last.boundary + usize::from(is_new));
                    partition.materials.push(material);
                }
                _ => {}
            }
            if place.is_some() {
                bodies.push(body);
                partition
                    .contacts
                    .push(Contacts { hull, ..Contacts::of(&overlay, index, &places, problem.is_exterior) });
            }
        }
        let slack = tiling.faces.iter().fold(crate::geometry::COINCIDENT, |most, face| most.max(face.slack));
        let mut faces = Vec::new();
        for (mut face, cover) in tiling.faces.into_iter().zip(covers) {
            let Some(place) = places[face.body] else { continue };
            face.body = place;
            faces.push(face);
            partition.covers.push(cover);
        }
        partition.tiling = Tiling::new(faces);
        Ok((
            partition,
            domain.bounded_by(bodies, has_joined.then_some(Hidden { bodies: hidden, pockets, slack })),
        ))
    }

    /// The indices of the faces of `body`.
    pub(super) fn faces_of(&self, body: usize) -> Range<usize> {
        let first = |body: usize| self.tiling.faces.partition_point(|face| face.body < body);
        first(body)..first(body + 1)
    }

    /// What is on the two sides of the `face` with this index, if it is shown.
    pub(super) fn labels(&self, face: usize) -> Option<[f64; 2]> {
        self.covers[face].is_shown.then_some(self.covers[face].permittivities)
    }
}

impl<const D: usize> Contacts<D> {
    /// Those of the candidate with this `index`, where each candidate has one of these `places` among the bodies.
    fn of(overlay: &Overlay<D>, index: usize, places: &[Option<usize>], has_images: bool) -> Self {
        let own = &overlay.candidates[index];
        let others = || own.contacts.iter().map(|&(other, slack)| (&overlay.candidates[other], slack));
        let mut bodies = Vec::from_iter(own.contacts.iter().filter_map(|contact| places[contact.0]));
        bodies.sort_unstable();
        let on_mirror = others().chain([(own, 0.0)]).find(|(other, _)| has_images && other.is_unbounded());
        Self {
            others: overlay.others(index),
            bodies,
            is_joined: own.role == Role::Wall
                && others().any(|(other, _)| !matches!(other.role, Role::Interface(_))),
            on_mirror: on_mirror.map(|(_, slack)| slack),
            hull: None,
        }
    }
}
