//! The checked problem, and its data in the frame.

use super::filing::filing;
use super::frame::Frame;
use super::level::common_level;
use super::movers::{Homes, Mover};
use super::posed::{check_loads, check_posed, check_wavelengths};
use crate::bie::ambient::Far;
use crate::bie::condition::{Given, Kind, Padded, Row};
use crate::bie::equation::{Character, Equation, Family, Pde, with_pde};
use crate::bie::error::Error;
use crate::bie::matrix::fingerprint;
use crate::bie::options::Options;
use crate::bie::problem::{Boundary, Problem};
use crate::bie::quantities::spatial;
use crate::geometry::{Bounds, Domain, DomainError, Region, Shape};
use crate::memory::Ledger;
use nalgebra::{Point, SVector, Vector3};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

/// The most unknowns of a problem in the plane and in space.
const UNKNOWN_LIMITS: [usize; 2] = [100_000_000, 5_000_000];

/// Errors are never judged against less than this share of the constant that was taken off the data.
const LEAST_SHARE_OF_LEVEL: f64 = 1e-3;

/// All that panels and matrices are made from.
#[derive(Clone)]
pub(crate) struct Setting<const D: usize> {
    /// In the user's units.
    pub(crate) equation: Equation,
    /// In the frame.
    pub(crate) character: Character,
    pub(crate) is_exterior: bool,
    pub(crate) ambient: Option<Far>,
    /// As the user gave them.
    pub(crate) boundaries: Vec<Boundary<D>>,
    /// The boundaries' shapes in the frame.
    pub(crate) shapes: Vec<Shape<D>>,
    /// What the shapes bound, in the frame. Its components are the *bodies*.
    pub(crate) domain: Domain<D>,
    pub(crate) frame: Frame<D>,
    pub(crate) options: Options<D>,
    pub(crate) ledger: Ledger,
    /// For each body, a number that follows from its name, and so outlasts changes to the others.
    pub(crate) numbers: Vec<u32>,
    /// For each body, the shift at which the tree files its nodes.
    pub(crate) filings: Vec<[f32; D]>,
    /// For each boundary.
    pub(crate) movers: Vec<Option<Mover<D>>>,
    /// How many bodies the problem has, and whether the data fixes what flows through every boundary. A setting of the
    /// still boundaries keeps both, and a mover's home the first.
    pub(crate) crowd: usize,
    pub(super) fixes_every_flow: bool,
    pub(super) homes: Arc<Homes<D>>,
    pub(super) places: BTreeMap<String, usize>,
}

/// One right-hand side: a condition for each boundary.
#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) conditions: Vec<Given>,
    /// What was taken off the given values or velocities.
    pub(crate) level: Padded,
    /// The size of the ambient field, where free bodies that go with it leave no data to show that.
    pub(crate) background: f64,
}

impl Column {
    /// The least size that the field is taken to have.
    pub(crate) fn least_size(&self) -> f64 {
        self.background.max(LEAST_SHARE_OF_LEVEL * Vector3::from(self.level).norm())
    }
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
        let bounds =
            boundaries.iter().fold(Bounds::empty(), |all, boundary| all.union(&boundary.shape.bounds()));
        let frame = Frame::around(&bounds, problem.is_exterior);
        if !frame.is_usable() {
            let range = "between 1e-100 and 1e100";
            return Err(Error::Range { name: "size of the geometry", range, value: bounds.size() });
        }
        let earlier = earlier.filter(|earlier| earlier.is_exterior == problem.is_exterior);
        let mut setting =
            Self::in_frame(problem, frame, (options, ledger), earlier.map(|earlier| &earlier.domain))?;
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
        (options, ledger): (&Options<D>, &Ledger),
        known: Option<&Domain<D>>,
    ) -> Result<Self, Error> {
        let boundaries = &problem.boundaries;
        let shapes =
            Vec::from_iter(boundaries.iter().map(|boundary| (&boundary.name, frame.shape(&boundary.shape))));
        let region = if problem.is_exterior { Region::Exterior } else { Region::Interior };
        let domain = known.map_or_else(|| Domain::new(&shapes, region), |known| known.updated(&shapes));
        let domain = domain.map_err(|error| error.with_position(|point| frame.leave(&point)))?;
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
        Ok(Self {
            ambient: ambient.transpose()?,
            movers: vec![None; boundaries.len()],
            crowd: domain.components().len(),
            fixes_every_flow: boundaries.iter().all(|boundary| boundary.condition.given.kind.fixes_flow),
            homes: Arc::default(),
            equation: problem.equation,
            character,
            is_exterior: problem.is_exterior,
            shapes: shapes.into_iter().map(|(_, shape)| shape).collect(),
            filings: (0..domain.components().len()).map(|component| filing(&domain, component)).collect(),
            numbers: number_bodies(boundaries, &domain),
            domain,
            frame,
            options: options.clone(),
            ledger: ledger.clone(),
            places: boundaries.iter().map(|boundary| boundary.name.clone()).zip(0..).collect(),
            boundaries: boundaries.clone(),
        })
    }

    /// Whether what `other` has made of a shape in its frame holds for the same shape in this one.
    pub(crate) fn shares_units(&self, other: &Self) -> bool {
        (self.frame.length, self.character, self.is_exterior)
            == (other.frame.length, other.character, other.is_exterior)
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

    /// The right-hand side with these `conditions`, one for each boundary, in an `ambient` field.
    pub(crate) fn column(&self, mut conditions: Vec<Given>, ambient: Option<&Far>) -> Result<Column, Error> {
        check_loads((&self.boundaries, self.is_exterior), &conditions)?;
        let origin = spatial(&self.frame.leave(&Point::origin()).coords);
        conditions.iter_mut().for_each(|given| (given.ambient, given.origin) = (ambient.cloned(), origin));
        let admits_constants = !self.is_exterior || self.has_constant_at_infinity();
        let level =
            if admits_constants { common_level(&self.domain, &self.frame, &conditions) } else { [0.0; 3] };
        conditions.iter_mut().filter(|given| given.kind.has_level()).for_each(|given| given.level = level);
        Ok(Column { conditions, level, background: 0.0 })
    }

    /// The data `given` at a point of `boundary`, all in the frame and less its level.
    pub(crate) fn data(
        &self,
        boundary: usize,
        given: &Given,
        point: &Point<f64, D>,
        normal: &SVector<f64, D>,
    ) -> Result<Padded, Error> {
        let point = self.frame.leave(point);
        let data = given.at(&point, normal);
        if !data.iter().all(|value| value.abs() < 1e150) {
            let place: Vec<_> = point.iter().map(|x| format!("{x:.6e}")).collect();
            let reason =
                format!("has data that is not finite, or is beyond 1e150, at ({})", place.join(", "));
            return Err(Error::boundary(&self.boundaries[boundary].name, reason));
        }
        let unit =
            if given.kind.row == Row::Flux { self.frame.length / self.character.flux_unit } else { 1.0 };
        Ok(std::array::from_fn(|index| (data[index] - given.level[index]) * unit))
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
        D == 2 && self.is_exterior && self.character.family == Family::Potential && !self.fixes_every_flow()
    }

    /// Refuses so many `points` if they are too many. Call it before anything of that size is made.
    pub(crate) fn admit(&self, points: usize) -> Result<(), Error> {
        let (unknowns, limit) = (points.saturating_mul(self.components()), UNKNOWN_LIMITS[D - 2]);
        if unknowns > limit {
            return Err(Error::TooLarge { unknowns, limit });
        }
        // Their nodes alone will take this much.
        self.ledger.charge(unknowns * size_of::<crate::bie::matrix::Node<D>>())?;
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
