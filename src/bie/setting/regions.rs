//! The geometry of a problem in the unit frame: its bodies, and the regions between them.

use super::frame::Frame;
use super::hull::{Hull, Joint};
use super::media::Media;
use super::partition::Partition;
use super::subdomains::{Bands, Medium, Subdomains};
use super::tree_offset::tree_offset;
use crate::bie::condition::{Depth, Subdomain};
use crate::bie::error::Error;
use crate::bie::matrix::fingerprint;
use crate::bie::problem::{Boundary, Material, Problem};
use crate::geometry::{COINCIDENT, Domain, Face, HalfSpace, Location, Met, Shape, place};
use crate::parallel::Parallelism;
use nalgebra::{Point, SVector};
use std::collections::BTreeSet;
use std::ops::Range;

/// What lies on the two sides of a face: first against its normal, which is where the domain of a solid wall is, and then behind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sides {
    /// The permittivity over that of the background, and zero in a solid.
    pub(super) permittivities: [f64; 2],
    pub(super) backgrounds: [f64; 2],
    pub(super) subdomains: [Subdomain; 2],
    pub(super) depth: Depth,
}

/// Its *boundaries* are the user's, and then the interfaces of materials. A *body* is a connected part of one.
pub(crate) struct Regions<const D: usize> {
    pub(crate) frame: Frame<D>,
    pub(crate) is_exterior: bool,
    /// The shape of each boundary.
    pub(crate) shapes: Vec<Shape<D>>,
    /// What the shapes bound. Its components are the bodies.
    pub(crate) domain: Domain<D>,
    /// As the user gave them.
    pub(crate) materials: Vec<Material<D>>,
    pub(crate) media: Media<D>,
    pub(super) partition: Partition<D>,
    pub(crate) subdomains: Subdomains<D>,
    /// For each face of the partition, unless it is not shown.
    sides: Vec<Option<Sides>>,
    /// Where joined walls meet.
    pub(crate) joints: Vec<Joint<D>>,
    /// For each body, a number that follows from its name, and so outlasts changes to the others.
    pub(crate) numbers: Vec<u32>,
    /// For each body, the shift with which the tree sorts its nodes.
    pub(crate) tree_offsets: Vec<[f32; D]>,
}

impl<const D: usize> Regions<D> {
    /// The geometry of `problem` in this `frame`, cut finely enough for a `tolerance`. The shapes of the domain `known` are not checked
    /// again. It keeps any `bands` that it is given.
    pub(super) fn new(
        (problem, frame): (&Problem<D>, Frame<D>),
        (known, bands): (Option<&Domain<D>>, Option<Bands>),
        (tolerance, parallelism): (f64, Parallelism),
    ) -> Result<Self, Error> {
        let (mut shapes, domain) = walls(problem, &frame, known)?;
        let mut names = Vec::from_iter(problem.boundaries.iter().map(Boundary::name));
        let media = Media::new(&problem.materials, &frame, (tolerance, problem.is_exterior))?;
        let (mut partition, domain) =
            Partition::new((problem, &frame), (domain, &media), (tolerance, parallelism))?;
        partition.materials.dedup();
        for &material in &partition.materials {
            shapes.push(media.fills[material].shape.clone());
            names.push(&problem.materials[material].name);
        }
        if domain.components().is_empty() {
            let reason = "the problem has no boundary, and no material that changes the permittivity";
            return Err(Error::Unsupported(reason.into()));
        }
        let (mut numbers, mut tree_offsets, mut taken) = (Vec::new(), Vec::new(), BTreeSet::new());
        for (index, body) in domain.components().iter().enumerate() {
            // A hash of the name and the index. A number that is taken gives way to the next free one.
            let name = names[body.boundary].bytes().map(f64::from);
            let mut number = fingerprint(name.chain([body.body as f64])) as u32 >> 1;
            while !taken.insert(number) {
                number += 1;
            }
            numbers.push(number);
            tree_offsets.push(tree_offset(&domain, index));
        }
        let bands = bands.unwrap_or_else(|| match media.substrate {
            Some(_) => Bands::of(
                (0..partition.covers.len())
                    .filter_map(|face| partition.labels(face))
                    .flatten()
                    .filter(|&own| own > 0.0),
            ),
            None => Bands::of(media.fills.iter().map(|fill| fill.permittivity)),
        });
        let mut regions = Self {
            frame,
            is_exterior: problem.is_exterior,
            shapes,
            materials: problem.materials.clone(),
            subdomains: Subdomains::new(
                (bands, &partition),
                (domain.half_space(), problem.is_exterior),
                parallelism,
            ),
            media,
            partition,
            sides: Vec::new(),
            joints: Vec::new(),
            numbers,
            tree_offsets,
            domain,
        };
        if let Some((body, rim)) = regions.misfit(parallelism) {
            let (boundary, at) =
                (regions.boundary_of(body), place(frame.leave(&rim.point).coords.as_slice()));
            let reason = format!(
                "all but touches another surface near {at}, and cannot be cut there: let the two overlap, or part them"
            );
            let refusal = if boundary < problem.boundaries.len() { Error::boundary } else { Error::material };
            return Err(refusal(names[boundary], reason));
        }
        regions.sides = parallelism.tabulate(regions.partition.covers.len(), &|range, sides| {
            sides.extend(range.map(|face| regions.find_sides(face)));
        });
        regions.joints = regions.find_joints(parallelism);
        for boundary in (0..problem.boundaries.len())
            .filter(|&boundary| regions.bodies_of(boundary).is_empty())
            .collect::<Vec<_>>()
        {
            regions
                .partition
                .notes
                .push(format!("left out `{}`, which faces no part of the domain", names[boundary]));
        }
        Ok(regions)
    }

    fn find_sides(&self, face: usize) -> Option<Sides> {
        let (own, cover) = (&self.partition.tiling.faces[face], &self.partition.covers[face]);
        let subdomain = |side: usize| {
            let side = if cover.permittivities[side] > 0.0 { side } else { 1 - side };
            let point = own.point + own.normal * ((2.0 - 4.0 * side as f64) * COINCIDENT);
            self.subdomains.medium(&point, cover.permittivities[side]).subdomain
        };
        let order = if self.domain.components()[own.body].is_outer { [1, 0] } else { [0, 1] };
        cover.is_shown.then(|| Sides {
            permittivities: order.map(|side| cover.permittivities[side]),
            backgrounds: order.map(|side| cover.backgrounds[side]),
            subdomains: order.map(subdomain),
            depth: cover.depth,
        })
    }

    /// What was left out, in sentences.
    pub(crate) fn notes(&self) -> &[String] {
        &self.partition.notes
    }

    /// The index of the material of each interface.
    pub(super) fn interfaces(&self) -> &[usize] {
        &self.partition.materials
    }

    /// Whether others meet `body`, and so have cut it into faces.
    pub(crate) fn is_cut(&self, body: usize) -> bool {
        !self.others(body).is_empty()
    }

    /// Those others.
    pub(crate) fn others(&self, body: usize) -> &[Met<D>] {
        &self.partition.contacts[body].others
    }

    /// The indices of those among them that are bodies.
    pub(crate) fn touched_by(&self, body: usize) -> &[usize] {
        &self.partition.contacts[body].bodies
    }

    /// Whether `boundary` is a wall that meets another wall or a plane, or that such hide in part.
    pub(crate) fn is_joined(&self, boundary: usize) -> bool {
        let bodies = self.bodies_of(boundary);
        let is_short = || bodies.len() < self.shapes[boundary].component_count();
        bodies.clone().any(|body| self.partition.contacts[body].is_joined)
            || (bodies.clone().all(|body| !self.domain.components()[body].is_interface) && is_short())
    }

    /// The joined walls that are closed only together with `body`, if it is not by itself.
    pub(crate) fn hull(&self, body: usize) -> Option<&Hull<D>> {
        self.partition.contacts[body].hull.as_deref()
    }

    /// The indices of the faces of `body` that are shown.
    pub(crate) fn faces(&self, body: usize) -> impl Iterator<Item = usize> {
        self.partition.faces_of(body).filter(|&face| self.partition.covers[face].is_shown)
    }

    pub(crate) fn face(&self, index: usize) -> &Face<D> {
        &self.partition.tiling.faces[index]
    }

    /// Those of the `face` with this index, unless it is not shown.
    pub(crate) fn sides(&self, face: usize) -> Option<Sides> {
        self.sides[face]
    }

    /// The face of `body` that is closest to `point`, shown or not.
    pub(crate) fn face_near(&self, body: usize, point: Point<f64, D>) -> Option<usize> {
        Some(self.partition.tiling.closest(point, f64::INFINITY, &|face| self.face(face).body == body)?.face)
    }

    /// Those of the first face of `body`, and so of all of it unless it is cut.
    pub(crate) fn sides_of_whole(&self, body: usize) -> Sides {
        self.faces(body).find_map(|face| self.sides[face]).unwrap_or(Sides {
            permittivities: [1.0, f64::from(self.domain.components()[body].is_two_sided())],
            backgrounds: [1.0; 2],
            subdomains: Default::default(),
            depth: Depth::Above,
        })
    }

    /// The distance from a `point` of `body` to a body that it touches elsewhere, and the index of that, if that faces it in
    /// `direction` within about a `reach`.
    pub(crate) fn across(
        &self,
        body: usize,
        (point, direction): (Point<f64, D>, SVector<f64, D>),
        reach: f64,
    ) -> Option<(f64, usize)> {
        let touched = Some(self.touched_by(body)).filter(|touched| !touched.is_empty())?;
        let is_wanted =
            |face: usize| self.sides[face].is_some() && touched.binary_search(&self.face(face).body).is_ok();
        // A ball finds a wall that is more than a tenth of its radius away.
        (0..6).find_map(|step| {
            let wall = self
                .partition
                .tiling
                .facing((point, direction, 0.5 * reach / 8f64.powi(step)), &is_wanted)?;
            (wall.normal.dot(&direction) < -0.5)
                .then(|| ((wall.point - point).norm(), self.face(wall.face).body))
        })
    }

    /// The distance from `point` to what is left of the bodies that `body` touches, if it touches any, and the size of the nearest.
    pub(crate) fn distance_to_touched(&self, body: usize, point: Point<f64, D>) -> Option<[f64; 2]> {
        let touched = Some(self.touched_by(body)).filter(|touched| !touched.is_empty())?;
        let is_wanted =
            |face: usize| self.sides[face].is_some() && touched.binary_search(&self.face(face).body).is_ok();
        let nearest = self.partition.tiling.closest(point, f64::INFINITY, &is_wanted)?;
        Some([
            (nearest.point - point).norm(),
            self.domain.components()[self.face(nearest.face).body].bounds().size(),
        ])
    }

    /// The plane that has images: one that bounds the domain, or the face of a substrate.
    pub(crate) fn mirror_plane(&self) -> Option<HalfSpace<D>> {
        self.domain.half_space().copied().or(self.media.substrate.map(|(above, _)| above))
    }

    /// The side of that on which `body` lies, unless it touches it.
    pub(crate) fn plane_beside(&self, body: usize) -> Option<HalfSpace<D>> {
        let plane = self.mirror_plane().filter(|_| self.partition.contacts[body].on_mirror.is_none())?;
        let is_beneath = self.media.substrate.is_some() && self.sides_of_whole(body).depth == Depth::Beneath;
        Some(if is_beneath { plane.flipped() } else { plane })
    }

    /// How far from that plane a face may be that counts as lying in it. It seldom changes when a body moves.
    pub(super) fn mirror_slack(&self) -> f64 {
        let most =
            self.partition.contacts.iter().filter_map(|own| own.on_mirror).fold(2.0 * COINCIDENT, f64::max);
        4f64.powf((0.5 * most.log2()).ceil())
    }

    /// A body that has a face in a plane that bounds the domain.
    pub(super) fn flush_body(&self) -> Option<usize> {
        let is_flush = |face: &usize| self.sides[*face].is_some_and(|sides| sides.backgrounds.contains(&0.0));
        (0..self.sides.len()).find(is_flush).map(|face| self.face(face).body)
    }

    /// The index of the boundary that `body` is part of.
    pub(crate) fn boundary_of(&self, body: usize) -> usize {
        self.domain.components()[body].boundary
    }

    /// The bodies of `boundary`.
    pub(crate) fn bodies_of(&self, boundary: usize) -> Range<usize> {
        let first = |boundary| self.domain.components().partition_point(|body| body.boundary < boundary);
        first(boundary)..first(boundary + 1)
    }

    /// Like the number of a body, for the whole `boundary`.
    pub(crate) fn number_of(&self, boundary: usize) -> u32 {
        self.numbers[self.bodies_of(boundary).start]
    }

    /// The user's `point` in the frame, and on the wall if it is that close, unless it lies outside the domain.
    pub(crate) fn enter(&self, point: &Point<f64, D>) -> Option<Point<f64, D>> {
        // The user's coordinates can put a point on a wall only to their own rounding.
        let slack = 4.0 * f64::EPSILON * point.coords.amax() / self.frame.length;
        let point = Some(self.frame.enter(point)).filter(|point| point.iter().all(|x| x.abs() < 1e100))?;
        match self.domain.locate(point, slack) {
            Location::Inside => Some(point),
            Location::Boundary(closest) => Some(closest.point),
            Location::Outside => None,
        }
    }

    /// Whether `boundary` is the outer wall, which has the domain inside one of its bodies.
    pub(crate) fn is_outer(&self, boundary: usize) -> bool {
        self.bodies_of(boundary).any(|body| self.domain.components()[body].is_outer)
    }

    /// The permittivity and the subdomain at a `point` of the domain.
    pub(crate) fn medium(&self, point: &Point<f64, D>) -> Medium {
        // Where two surfaces coincide a point may be within both or neither, and so it is stepped off them.
        let meets = |fill: &super::media::Fill<D>| {
            fill.bodies.iter().any(|body| body.foot(*point, body.fit.most_slack()).is_some())
        };
        let (tiling, mut point) = (&self.partition.tiling, *point);
        if let Some(nearest) = self
            .media
            .fills
            .iter()
            .any(meets)
            .then(|| tiling.closest(point, f64::INFINITY, &|_| true))
            .flatten()
        {
            let slack = self.face(nearest.face).slack.max(self.mirror_slack());
            if let Some(shown) = tiling.closest(point, 4.0 * slack, &|face| self.sides[face].is_some()) {
                let side = usize::from(self.partition.covers[shown.face].permittivities[shown.side] == 0.0)
                    ^ shown.side;
                let normal = if side == shown.side { shown.normal } else { -shown.normal };
                let permittivity = self.partition.covers[shown.face].permittivities[side];
                return self.subdomains.medium(&(shown.point + normal * (2.0 * COINCIDENT)), permittivity);
            }
            point += SVector::from_fn(|axis, _| [1.9, 1.7, 2.3][axis] * slack);
        }
        self.subdomains.medium(&point, self.media.permittivity(point))
    }

    /// The permittivity of the background at `point`.
    pub(crate) fn background(&self, point: &Point<f64, D>) -> f64 {
        self.media.background(point)
    }

    /// Whether there is a gap between two bodies. Interfaces in the plane may follow other curves.
    pub(crate) fn keep_apart(&self, first: usize, second: usize) -> bool {
        (D == 3 || [first, second].iter().all(|&body| !self.domain.components()[body].is_interface))
            && self.touched_by(first).binary_search(&second).is_err()
    }

    /// Inside an outer wall, a point that is well away from the walls, and does not depend on the frame.
    pub(super) fn central_point(&self) -> Option<Point<f64, D>> {
        let domain = &self.domain;
        let outer = domain.components().iter().find(|body| body.is_outer)?;
        let bounds = outer.bounds();
        let clearance = |point: Point<f64, D>| match domain.locate(point, 0.0) {
            Location::Inside => domain.closest(point, f64::INFINITY).map(|closest| (point, closest.distance)),
            _ => None,
        };
        if clearance(outer.centroid()).is_some_and(|(_, distance)| distance > 1e-2 * bounds.sides().min()) {
            return Some(outer.centroid());
        }
        let pattern = (0..64).map(|index| bounds.scattered(index));
        let best = pattern.filter_map(clearance).max_by(|a, b| a.1.total_cmp(&b.1));
        // A domain too thin for the pattern to hit still has its wall.
        best.map(|(point, _)| point)
            .or_else(|| domain.closest(bounds.min, f64::INFINITY).map(|closest| closest.point))
    }
}

/// The shapes of the boundaries of `problem` in this `frame`, and what they bound. Those of the domain `known` are not checked again.
fn walls<const D: usize>(
    problem: &Problem<D>,
    frame: &Frame<D>,
    known: Option<&Domain<D>>,
) -> Result<(Vec<Shape<D>>, Domain<D>), Error> {
    let mut named =
        Vec::from_iter(problem.boundaries.iter().map(|own| (own.name(), frame.shape(&own.shape))));
    let bounded = |named: &[(&str, Shape<D>)], known: Option<&Domain<D>>| {
        let domain = problem.domain(named, &|point| frame.enter(point), known);
        domain.map_err(|error| error.with_position(|point| frame.leave(&point)))
    };
    let (mut domain, mut has_grown) = (bounded(&named, known)?, false);
    for (index, body) in domain.components().iter().enumerate() {
        // A test of a part may look for a side where it was given.
        let is_alone =
            body.shape().component_count() == 1 && problem.boundaries[body.boundary].parts.is_empty();
        if let Some(factor) = domain.growth_to_touch(index).filter(|_| is_alone && !body.is_outer) {
            let center = body.bounds().center().coords;
            (named[body.boundary].1, has_grown) =
                (body.shape().translated(-center).scaled(factor).translated(center), true);
        }
    }
    if has_grown {
        domain = bounded(&named, Some(&domain))?;
    }
    Ok((named.into_iter().map(|own| own.1).collect(), domain))
}
