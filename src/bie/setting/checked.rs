//! The checked problem.

use super::frame::Frame;
use super::media::Media;
use super::movers::{Homes, Mover};
use super::posed::{check_posed, check_wavelengths};
use super::subdomains::{Bands, Subdomains};
use super::tree_offset::tree_offset;
use crate::bie::ambient::Far;
use crate::bie::condition::{Condition, Given, Kind};
use crate::bie::equation::{Character, Equation, Family, Pde, with_pde};
use crate::bie::error::Error;
use crate::bie::matrix::{Node, fingerprint};
use crate::bie::options::Options;
use crate::bie::problem::{Boundary, Material, Plane, Probe, Problem};
use crate::bie::quantities::spatial;
use crate::geometry::{Bounds, Domain, DomainError, Location, Shape};
use crate::memory::Ledger;
use nalgebra::{Point, Vector3};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

/// The most unknowns of a problem in the plane and in space.
const UNKNOWN_LIMITS: [usize; 2] = [100_000_000, 5_000_000];

/// All that panels and matrices are made from.
#[derive(Clone)]
pub(crate) struct Setting<const D: usize> {
    /// In the user's units.
    pub(crate) equation: Equation,
    /// In the frame.
    pub(crate) character: Character,
    pub(crate) is_exterior: bool,
    pub(crate) ambient: Option<Far>,
    /// The user's boundaries, and then the interfaces of materials.
    pub(crate) boundaries: Vec<Boundary<D>>,
    /// How many of them are the user's.
    pub(crate) listed: usize,
    /// As the user gave them.
    pub(crate) materials: Vec<Material<D>>,
    pub(crate) plane: Option<Plane<D>>,
    pub(crate) media: Media<D>,
    pub(crate) subdomains: Subdomains<D>,
    /// Whether the potential may, in some subdomain, be nearly a constant that no data gives.
    pub(crate) may_float: bool,
    /// In the user's units.
    pub(crate) probes: Vec<Probe<D>>,
    /// Whether a single layer in open space could serve every boundary, as flat panels need.
    pub(crate) is_plain: bool,
    /// Whether it has a plane, a sheet, or a boundary that [needs](Self::needs_green) Green's formula.
    pub(crate) is_device: bool,
    /// The boundaries' shapes in the frame.
    pub(crate) shapes: Vec<Shape<D>>,
    /// What the shapes bound, in the frame. Its components are the *bodies*.
    pub(crate) domain: Domain<D>,
    pub(crate) frame: Frame<D>,
    pub(crate) options: Options<D>,
    pub(crate) ledger: Ledger,
    /// For each body, a number that follows from its name, and so outlasts changes to the others.
    pub(crate) numbers: Vec<u32>,
    /// For each body, the shift with which the tree sorts its nodes.
    pub(crate) tree_offsets: Vec<[f32; D]>,
    /// For each boundary, its mover if it is one.
    pub(crate) movers: Vec<Option<Mover<D>>>,
    /// How many bodies the whole problem has, even in a setting of only some of them.
    pub(crate) crowd: usize,
    /// A setting of the still boundaries takes it from the whole problem. A mover's home does not.
    pub(super) fixes_every_flow: bool,
    pub(super) homes: Arc<Homes<D>>,
    /// The index of each of the user's boundaries, by name.
    pub(super) places: BTreeMap<String, usize>,
}

impl<const D: usize> Setting<D> {
    /// Checks `problem`, but not the shapes that have already been checked in an `earlier` setting.
    pub(crate) fn new(
        problem: &Problem<D>,
        options: &Options<D>,
        ledger: &Ledger,
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        with_pde!(problem.equation, 1.0, pde => check_posed(pde, problem, options))?;
        let boundaries = &problem.boundaries;
        for Boundary { name, shape, .. } in boundaries {
            shape
                .check_placement()
                .map_err(|cause| DomainError::Shape { boundary: format!("`{name}`"), cause })?;
        }
        // In an interior problem a material may reach beyond the outer wall, and must not widen the frame.
        let materials =
            problem.materials.iter().filter(|_| problem.is_exterior).map(|material| &material.shape);
        let shapes = boundaries.iter().map(|boundary| &boundary.shape).chain(materials);
        let bounds = shapes.fold(Bounds::empty(), |all, shape| all.union(&shape.bounds()));
        let frame = Frame::around(&bounds, problem.is_exterior);
        if !frame.is_usable() {
            let range = "between 1e-100 and 1e100";
            return Err(Error::Range { name: "size of the geometry", range, value: bounds.size() });
        }
        let earlier = earlier.filter(|earlier| earlier.is_exterior == problem.is_exterior);
        let mut setting =
            Self::in_frame(problem, frame, options, ledger, earlier.map(|earlier| &earlier.domain))?;
        check_wavelengths::<D>(
            setting.character.wavenumber * bounds.sides().norm() / frame.length / std::f64::consts::TAU,
        )?;
        if let Some(earlier) = earlier.filter(|earlier| earlier.shares_units(&setting)) {
            setting.homes = Arc::new(earlier.homes.next());
        }
        setting.movers = setting.find_movers()?;
        Ok(setting)
    }

    /// `problem` in this `frame`, with no movers. The shapes of the domain `known` are not checked again.
    pub(super) fn in_frame(
        problem: &Problem<D>,
        frame: Frame<D>,
        options: &Options<D>,
        ledger: &Ledger,
        known: Option<&Domain<D>>,
    ) -> Result<Self, Error> {
        let boundaries = &problem.boundaries;
        let names = Vec::from_iter(boundaries.iter().map(Boundary::name));
        let shapes =
            Vec::from_iter(boundaries.iter().map(|boundary| (boundary.name(), frame.shape(&boundary.shape))));
        let domain = problem.domain(&shapes, |point| frame.enter(point), known);
        let mut domain = domain.map_err(|error| error.with_position(|point| frame.leave(&point)))?;
        let (mut media, mut all) = (Media::new(&problem.materials, &frame)?, boundaries.clone());
        let mut shapes = Vec::from_iter(shapes.into_iter().map(|(_, shape)| shape));
        for (Material { name, shape, .. }, bodies) in media.interfaces(&domain, &frame, &names)? {
            let given =
                problem.materials.iter().filter(|given| given.name == name).map(|given| given.shape.clone());
            all.extend(
                given.map(|shape| Boundary::new(&name, shape, Condition { given: Given::zero(Kind::FLUX) })),
            );
            shapes.push(shape);
            domain = domain.with_interfaces(bodies);
        }
        if all.is_empty() {
            let reason = "the problem has no boundary, and no material that changes the permittivity";
            return Err(Error::Unsupported(reason.into()));
        }
        let character = with_pde!(problem.equation, frame.length, pde => Pde::<D, _>::character(&pde));
        let outer = domain.components().iter().find(|component| component.is_outer);
        if let Some(wall) = outer.map(|outer| &boundaries[outer.boundary]).filter(|wall| wall.is_free()) {
            return Err(Error::boundary(
                &wall.name,
                "holds the fluid and all the others, so it cannot be a free body",
            ));
        }
        let ambient = problem.ambient.as_ref();
        let ambient = ambient
            .map(|ambient| ambient.far.checked(character.family, frame.length, &samples(&domain, &frame)));
        let fixes_flow = |given: Given| given.each().all(|(_, given)| given.kind.fixes_flow);
        // A plane that holds a potential takes any flux, and one that stops a flow lets it spread.
        let is_plane_closed = problem.plane.iter().all(|plane| plane.condition.given.kind.has_flux_data());
        let mut setting = Self {
            ambient: ambient.transpose()?,
            movers: vec![None; all.len()],
            crowd: domain.components().len(),
            fixes_every_flow: is_plane_closed && boundaries.iter().map(Boundary::given).all(fixes_flow),
            homes: Arc::default(),
            equation: problem.equation,
            character,
            is_exterior: problem.is_exterior,
            shapes,
            tree_offsets: (0..domain.components().len())
                .map(|component| tree_offset(&domain, component))
                .collect(),
            numbers: number_bodies(&all, &domain),
            subdomains: Subdomains::new(
                Bands::of(media.permittivities()),
                &media,
                &domain,
                problem.is_exterior,
            ),
            may_float: false,
            probes: problem.probes.clone(),
            domain,
            frame,
            options: options.clone(),
            ledger: ledger.clone(),
            places: boundaries.iter().map(|boundary| boundary.name.clone()).zip(0..).collect(),
            boundaries: all,
            listed: boundaries.len(),
            materials: problem.materials.clone(),
            plane: problem.plane.clone(),
            media,
            is_plain: true,
            is_device: false,
        };
        setting.may_float = setting.find_may_float();
        setting.is_plain = problem.plane.is_none()
            && !(0..setting.boundaries.len()).any(|boundary| setting.needs_green(boundary));
        setting.is_device = !setting.is_plain || boundaries.iter().any(|boundary| boundary.shape.is_sheet());
        Ok(setting)
    }

    /// Whether what `other` has made of a shape in its frame holds for the same shape in this one.
    pub(crate) fn shares_units(&self, other: &Self) -> bool {
        (self.frame.length, self.character, self.is_exterior, self.mirror())
            == (other.frame.length, other.character, other.is_exterior, other.mirror())
    }

    /// The user's problem, without any ambient field or probes.
    pub(crate) fn problem(&self) -> Problem<D> {
        let (boundaries, materials) = (self.boundaries[..self.listed].to_vec(), self.materials.clone());
        Problem {
            equation: self.equation,
            is_exterior: self.is_exterior,
            boundaries,
            materials,
            plane: self.plane.clone(),
            ambient: None,
            probes: Vec::new(),
        }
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

    /// Where a free constant is zero: a point that is well away from the walls, and does not depend on the frame.
    pub(crate) fn reference_point(&self) -> Option<Point<f64, D>> {
        let domain = &self.domain;
        let outer = domain.components().iter().find(|body| body.is_outer && self.has_free_constant())?;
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

    /// The index of the boundary called `name`.
    pub(crate) fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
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

    pub(crate) fn kind(&self, boundary: usize) -> Kind {
        self.boundaries[boundary].condition.given.kind
    }

    /// The unknowns at a point.
    pub(crate) fn components(&self) -> usize {
        if self.character.family == Family::Flow { D } else { 1 }
    }

    /// Whether the data fixes what flows through every boundary.
    pub(crate) fn fixes_every_flow(&self) -> bool {
        self.fixes_every_flow
    }

    /// Whether the solution is known only up to a constant.
    pub(crate) fn has_free_constant(&self) -> bool {
        !self.is_exterior && self.fixes_every_flow()
    }

    /// Whether the solution only stays bounded far away, with no net charge.
    pub(crate) fn has_constant_at_infinity(&self) -> bool {
        let is_grounded = self.mirror().is_some_and(|mirror| mirror.sign < 0.0);
        D == 2
            && self.is_exterior
            && self.character.family == Family::Potential
            && !self.fixes_every_flow()
            && !is_grounded
    }

    /// Refuses so many `points` if they are too many. Call it before anything of that size is made.
    pub(crate) fn admit(&self, points: usize) -> Result<(), Error> {
        let (unknowns, limit) = (points.saturating_mul(self.components()), UNKNOWN_LIMITS[D - 2]);
        if unknowns > limit {
            return Err(Error::TooLarge { unknowns, limit });
        }
        // Their nodes alone will take this much.
        self.ledger.charge(unknowns * size_of::<Node<D>>())?;
        Ok(())
    }
}

/// Some of the user's points in and around the bodies.
fn samples<const D: usize>(domain: &Domain<D>, frame: &Frame<D>) -> Vec<Vector3<f64>> {
    let bodies = domain.components().iter().step_by(domain.components().len().div_ceil(8));
    let points =
        bodies.flat_map(|body| (0..8).map(|index| body.bounds().scattered(index)).chain([body.centroid()]));
    points.map(|point| spatial(&frame.leave(&point).coords)).collect()
}

/// Hashes each body's name and index. A number that is taken gives way to the next free one.
fn number_bodies<const D: usize>(boundaries: &[Boundary<D>], domain: &Domain<D>) -> Vec<u32> {
    let mut taken = BTreeSet::new();
    let numbers = domain.components().iter().map(|component| {
        let name = boundaries[component.boundary].name.bytes().map(f64::from);
        let mut number = fingerprint(name.chain([component.body as f64])) as u32 >> 1;
        while !taken.insert(number) {
            number += 1;
        }
        number
    });
    numbers.collect()
}
