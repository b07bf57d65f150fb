//! A problem that has been checked and placed in the unit frame.

use super::filing::filing;
use super::frame::Frame;
use super::level::set_levels;
use super::model::Value;
use super::problem::Given;
use super::{Boundary, Condition, Equation, Error, Options, Precision, Problem};
use crate::geometry::{Bounds, Domain, DomainError, Region, Shape};
use crate::kernel::Pde;
use nalgebra::{Point, SVector};
use std::collections::{BTreeMap, BTreeSet};

/// The most unknowns of a problem in the plane and in space.
const UNKNOWN_LIMITS: [usize; 2] = [100_000_000, 5_000_000];

/// The most wavelengths across the geometry, in the plane and in space. Ranks grow with their number.
const WAVELENGTH_LIMITS: [f64; 2] = [300.0, 15.0];

/// All that a [`Model`](super::model::Model) is made from.
pub(crate) struct Setting<const D: usize> {
    pub(crate) pde: Pde,
    /// 1 for the equations that have none.
    pub(super) viscosity: f64,
    pub(crate) is_exterior: bool,
    /// As the user gave them, but for the levels of their conditions.
    pub(crate) boundaries: Vec<Boundary<D>>,
    /// The boundaries' shapes in the frame.
    pub(crate) shapes: Vec<Shape<D>>,
    /// What the shapes bound, in the frame.
    pub(crate) domain: Domain<D>,
    pub(crate) frame: Frame<D>,
    pub(crate) options: Options<D>,
    /// For each boundary, the first of as many [`Node::body`](crate::kernel::Node::body) numbers as its shape has
    /// components. A boundary keeps them through updates.
    pub(crate) first_bodies: Vec<u32>,
    /// For each component, its nodes' [`Node::filing`](crate::kernel::Node::filing).
    pub(crate) filings: Vec<[f32; D]>,
    places: BTreeMap<String, usize>,
}

impl<const D: usize> Setting<D> {
    pub(super) fn new(
        problem: &Problem<D>,
        options: &Options<D>,
        previous: Option<&Self>,
    ) -> Result<Self, Error> {
        check_numbers(problem.equation, options)?;
        check_posed(problem)?;
        let boundaries = &problem.boundaries;
        let region = if problem.is_exterior { Region::Exterior } else { Region::Interior };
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
        let shapes =
            Vec::from_iter(boundaries.iter().map(|boundary| (&boundary.name, frame.shape(&boundary.shape))));
        let domain = match previous.filter(|previous| previous.is_exterior == problem.is_exterior) {
            Some(previous) => previous.domain.updated(&shapes),
            None => Domain::new(&shapes, region),
        };
        let domain = domain.map_err(|error| error.with_position(|point| frame.leave(&point)))?;
        let mut boundaries = boundaries.clone();
        set_levels(
            &domain,
            &frame,
            &mut Vec::from_iter(boundaries.iter_mut().map(|boundary| &mut boundary.condition)),
        );

        let (pde, viscosity) = match problem.equation {
            Equation::Laplace => (Pde::Laplace, 1.0),
            Equation::Stokes { viscosity } => (Pde::Stokes, viscosity),
            Equation::Helmholtz { wavenumber } => {
                check_wavelengths::<D>(wavenumber * bounds.sides().norm() / std::f64::consts::TAU)?;
                (Pde::Helmholtz(wavenumber * frame.length), 1.0)
            }
        };
        Ok(Self {
            pde,
            viscosity,
            is_exterior: problem.is_exterior,
            shapes: shapes.into_iter().map(|(_, shape)| shape).collect(),
            filings: (0..domain.components().len()).map(|component| filing(&domain, component)).collect(),
            domain,
            frame,
            options: options.clone(),
            first_bodies: number_bodies(&boundaries, previous),
            places: boundaries
                .iter()
                .enumerate()
                .map(|(place, boundary)| (boundary.name.clone(), place))
                .collect(),
            boundaries,
        })
    }

    /// The index of the boundary called `name`.
    pub(crate) fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// The index in `previous` of `boundary`, if all but its data is the same there: the equation, the frame,
    /// its shape, its node count, the kind of its condition, and its body numbers.
    pub(crate) fn counterpart(&self, boundary: usize, previous: &Self) -> Option<usize> {
        let new = &self.boundaries[boundary];
        let place = previous.place(&new.name)?;
        let old = &previous.boundaries[place];
        let is_same = (self.pde, self.is_exterior, self.frame)
            == (previous.pde, previous.is_exterior, previous.frame)
            && (new.nodes, new.refine, new.condition.given) == (old.nodes, old.refine, old.condition.given)
            && self.first_bodies[boundary] == previous.first_bodies[place]
            && self.shapes[boundary] == previous.shapes[place];
        is_same.then_some(place)
    }

    /// The data of `condition` at a point of `boundary`, all in the frame and less its level. Scalar data is the first component.
    pub(crate) fn data(
        &self,
        boundary: usize,
        condition: &Condition<D>,
        point: &Point<f64, D>,
        normal: &SVector<f64, D>,
    ) -> Result<SVector<Value, D>, Error> {
        let point = self.frame.leave(point);
        let data = (condition.data)(&point, normal);
        if !data.iter().all(|value| value.norm_sqr() < 1e300) {
            let place: Vec<_> = point.iter().map(|x| format!("{x:.6e}")).collect();
            let reason =
                format!("has data that is not finite, or is beyond 1e150, at ({})", place.join(", "));
            return Err(Error::boundary(&self.boundaries[boundary].name, reason));
        }
        let data = data - condition.level.map(Value::from);
        Ok(if condition.given == Given::Flux { data.map(|value| value * self.frame.length) } else { data })
    }

    /// Whether the solution is known only up to a constant.
    pub(super) fn has_free_constant(&self) -> bool {
        !self.is_exterior && self.gives_only_fluxes()
    }

    /// Whether the data fixes the flux through every boundary.
    pub(crate) fn gives_only_fluxes(&self) -> bool {
        self.boundaries
            .iter()
            .all(|boundary| matches!(boundary.condition.given, Given::Flux | Given::Velocity))
    }

    /// Refuses a model of so many `unknowns` if it is too large. Call it before anything of that size is made.
    pub(crate) fn admit(&self, unknowns: usize) -> Result<(), Error> {
        let limit = UNKNOWN_LIMITS[D - 2];
        if unknowns > limit {
            return Err(Error::TooLarge { unknowns, limit });
        }
        let (needed, limit) = (self.expected_bytes(unknowns as f64) as u64, self.options.max_memory);
        if needed > limit { Err(Error::Memory { unknowns, needed, limit }) } else { Ok(()) }
    }

    /// Ranks are proportional to the digits kept, and on a surface also to the root of the number of unknowns.
    fn expected_bytes(&self, unknowns: f64) -> f64 {
        let digits = -self.options.effective_compression().log10();
        let entries = if D == 2 { 16.0 * digits } else { 3.0 * digits * unknowns.sqrt() };
        let real_bytes = if self.options.precision == Precision::Single { 4.0 } else { 8.0 };
        let scalar_bytes = if matches!(self.pde, Pde::Helmholtz(_)) { 2.0 * real_bytes } else { real_bytes };
        unknowns * (entries.min(2.0 * unknowns) * scalar_bytes + 300.0)
    }
}

fn number_bodies<const D: usize>(boundaries: &[Boundary<D>], previous: Option<&Setting<D>>) -> Vec<u32> {
    let count = |boundary: &Boundary<D>| boundary.shape.component_count() as u32;
    let ends = previous.iter().flat_map(|old| old.first_bodies.iter().zip(&old.boundaries));
    let mut unused = ends.map(|(first, boundary)| first.wrapping_add(count(boundary))).max().unwrap_or(0);
    let number = |boundary: &Boundary<D>| {
        let kept = previous.and_then(|old| {
            let place = old.place(&boundary.name)?;
            (count(&old.boundaries[place]) == count(boundary)).then_some(old.first_bodies[place])
        });
        kept.unwrap_or_else(|| {
            let first = unused;
            unused = unused.wrapping_add(count(boundary));
            first
        })
    };
    boundaries.iter().map(number).collect()
}

fn check_numbers<const D: usize>(equation: Equation, options: &Options<D>) -> Result<(), Error> {
    let check = |name, value: f64, limit: f64, range| {
        if value > 0.0 && value < limit { Ok(()) } else { Err(Error::Range { name, range, value }) }
    };
    check("tolerance", options.tolerance, 1.0, "between 0 and 1")?;
    check("compression", options.effective_compression(), 1.0, "between 0 and 1")?;
    match equation {
        Equation::Laplace => Ok(()),
        Equation::Stokes { viscosity } => check("viscosity", viscosity, f64::INFINITY, "positive and finite"),
        Equation::Helmholtz { wavenumber } => {
            check("wavenumber", wavenumber, f64::INFINITY, "positive and finite")
        }
    }
}

fn check_wavelengths<const D: usize>(wavelengths: f64) -> Result<(), Error> {
    let limit = WAVELENGTH_LIMITS[D - 2];
    if wavelengths > limit {
        return Err(Error::Unsupported(format!(
            "the geometry is {wavelengths:.3e} wavelengths across, over the limit of {limit}: lower the wavenumber"
        )));
    }
    Ok(())
}

/// Refuses an equation in a region, or with a kind of data, for which there is no solution or no method.
fn check_posed<const D: usize>(problem: &Problem<D>) -> Result<(), Error> {
    let unsupported = |reason: &str| Err(Error::Unsupported(reason.into()));
    let (kinds, wanted): (&[Given], _) = match (problem.equation, problem.is_exterior) {
        _ if problem.boundaries.is_empty() => return unsupported("the problem has no boundary"),
        (Equation::Stokes { .. }, true) if D == 2 => {
            return unsupported(
                "exterior Stokes flow in the plane has no solution that decays (Stokes' paradox): \
                 enclose the bodies in a wall",
            );
        }
        (Equation::Helmholtz { .. }, false) => {
            return unsupported(
                "the Helmholtz equation is solved only outside bodies: make the domain exterior",
            );
        }
        (Equation::Laplace, _) => (&[Given::Value, Given::Flux], "a value or a flux for Laplace's equation"),
        (Equation::Stokes { .. }, _) => (&[Given::Velocity], "a velocity for the Stokes equations"),
        (Equation::Helmholtz { .. }, _) => (&[Given::Wave], "a wave for the Helmholtz equation"),
    };
    let mut names = BTreeSet::new();
    if let Some(boundary) = problem.boundaries.iter().find(|boundary| !names.insert(&boundary.name)) {
        return Err(Error::boundary(&boundary.name, "is named twice: give each boundary a name of its own"));
    }
    match problem.boundaries.iter().find(|boundary| !kinds.contains(&boundary.condition.given)) {
        Some(boundary) => Err(Error::boundary(&boundary.name, format!("needs {wanted}"))),
        None => Ok(()),
    }
}
