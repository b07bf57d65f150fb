//! The geometry of a problem in the unit frame: its bodies, and the regions between them.

use super::frame::Frame;
use super::media::Media;
use super::subdomains::{Bands, Medium, Subdomains};
use super::tree_offset::tree_offset;
use crate::bie::error::Error;
use crate::bie::matrix::fingerprint;
use crate::bie::problem::{Material, Problem};
use crate::geometry::{Domain, Location, Shape};
use nalgebra::Point;
use std::collections::BTreeSet;
use std::ops::Range;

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
    pub(crate) subdomains: Subdomains<D>,
    /// For each body, a number that follows from its name, and so outlasts changes to the others.
    pub(crate) numbers: Vec<u32>,
    /// For each body, the shift with which the tree sorts its nodes.
    pub(crate) tree_offsets: Vec<[f32; D]>,
}

impl<const D: usize> Regions<D> {
    /// The geometry of `problem` in this `frame`. The shapes of the domain `known` are not checked again.
    pub(super) fn new(
        problem: &Problem<D>,
        frame: Frame<D>,
        known: Option<&Domain<D>>,
    ) -> Result<Self, Error> {
        let (mut names, mut shapes, mut named) = (Vec::new(), Vec::new(), Vec::new());
        for boundary in &problem.boundaries {
            let shape = frame.shape(&boundary.shape);
            names.push(boundary.name());
            named.push((boundary.name(), shape.clone()));
            shapes.push(shape);
        }
        let domain = problem.domain(&named, |point| frame.enter(point), known);
        let mut domain = domain.map_err(|error| error.with_position(|point| frame.leave(&point)))?;
        let mut media = Media::new(&problem.materials, &frame)?;
        for (shape, bodies) in media.interfaces(&domain, &frame, &names)? {
            shapes.push(shape);
            domain = domain.with_interfaces(bodies);
        }
        for &material in media.owners() {
            names.push(&problem.materials[material].name);
        }
        if shapes.is_empty() {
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
        Ok(Self {
            frame,
            is_exterior: problem.is_exterior,
            shapes,
            materials: problem.materials.clone(),
            subdomains: Subdomains::new(
                Bands::of(media.permittivities()),
                &media,
                &domain,
                problem.is_exterior,
            ),
            media,
            numbers,
            tree_offsets,
            domain,
        })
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
        self.subdomains.medium(point, self.media.permittivity(*point))
    }

    /// Whether there is a gap between two bodies. Interfaces in the plane may cross and follow other curves.
    pub(crate) fn keep_apart(&self, first: usize, second: usize) -> bool {
        D == 3 || [first, second].iter().all(|&body| !self.domain.components()[body].is_interface)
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
