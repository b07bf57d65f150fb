//! The conditions on the boundaries of a problem, and what follows from their kinds.

use super::classifier::Classifier;
use super::regions::{Regions, Sides};
use crate::bie::ambient::AmbientField;
use crate::bie::condition::{Class, Condition, Given, Kind, LocalCondition, Padded, RobinLength};
use crate::bie::error::Error;
use crate::bie::formulation::{ElementKind, formulate};
use crate::bie::kernels::{Mirror, Pde};
use crate::bie::problem::{Boundary, Plane, Problem};
use crate::bie::quantities::spatial;
use crate::geometry::{HalfSpace, Rim, Seam};
use nalgebra::{Point, SVector, Vector3};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Below this Biot number, Robin's condition acts more like Neumann's than like Dirichlet's.
const SMALL_BIOT: f64 = 0.25;

#[derive(Clone)]
pub(crate) struct Conditions<const D: usize> {
    /// What they hold on.
    pub(super) regions: Arc<Regions<D>>,
    pub(super) pde: Pde,
    /// The user's boundaries, and then the interfaces of materials.
    pub(crate) boundaries: Vec<Boundary<D>>,
    /// How many of them are the user's.
    pub(crate) listed: usize,
    pub(crate) plane: Option<Plane<D>>,
    pub(crate) ambient: Option<AmbientField>,
    /// Whether the data fixes what flows through every boundary of the whole problem, even if these are only its still
    /// boundaries. A mover at rest counts as a whole problem.
    pub(crate) fixes_every_flow: bool,
    /// Whether the potential may, in some subdomain, be nearly a constant that no data gives.
    pub(crate) may_float: bool,
    /// Each class that some boundary has, once.
    classes: Vec<Class>,
    /// The index of each of the user's boundaries, by name.
    places: BTreeMap<String, usize>,
}

impl<const D: usize> Conditions<D> {
    /// The conditions of `problem`, which has these `regions`.
    pub(super) fn new(problem: &Problem<D>, regions: Arc<Regions<D>>, pde: Pde) -> Result<Self, Error> {
        let outer = regions.domain.components().iter().find(|body| body.is_outer);
        if let Some(wall) =
            outer.map(|outer| &problem.boundaries[outer.boundary]).filter(|wall| wall.is_free())
        {
            return Err(Error::boundary(
                &wall.name,
                "holds the fluid and all the others, so it cannot be a free body",
            ));
        }
        let ambient = match &problem.ambient {
            Some(ambient) => Some(refracted(
                ambient.far.checked(pde.unknown, regions.frame.length, &samples(&regions))?,
                &regions,
            )),
            None => None,
        };
        // A plane that holds a potential takes any flux, and one that stops a flow lets it spread.
        let mut fixes_every_flow =
            problem.plane.iter().all(|plane| plane.condition.given.kind.has_flux_data());
        let (mut boundaries, mut places) = (problem.boundaries.clone(), BTreeMap::new());
        for (index, boundary) in boundaries.iter().enumerate() {
            let is_hidden = regions.bodies_of(index).is_empty();
            fixes_every_flow &= is_hidden || boundary.given().each().all(|(_, given)| given.kind.fixes_flow);
            places.insert(boundary.name.clone(), index);
        }
        for (&material, shape) in regions.interfaces().iter().zip(&regions.shapes[problem.boundaries.len()..])
        {
            let material = &problem.materials[material];
            let shape = material.shape().cloned().unwrap_or_else(|| regions.frame.users_shape(shape));
            boundaries.push(Boundary::new(
                &material.name,
                shape,
                Condition { given: Given::zero(Kind::FLUX) },
            ));
        }
        let mut new = Self {
            regions,
            pde,
            boundaries,
            listed: problem.boundaries.len(),
            plane: problem.plane.clone(),
            ambient,
            fixes_every_flow,
            may_float: false,
            classes: Vec::new(),
            places,
        };
        new.check_joints()?;
        new.may_float = new.find_may_float();
        for boundary in 0..new.boundaries.len() {
            let class = new.class(boundary);
            if !new.classes.contains(&class) {
                new.classes.push(class);
            }
        }
        Ok(new)
    }

    /// Refuses a conductor that floats but touches another, and a face in a plane that holds its value.
    fn check_joints(&self) -> Result<(), Error> {
        let Self { regions, boundaries, plane, .. } = self;
        let holding_plane = plane.as_ref().filter(|plane| !plane.condition.given.kind.has_flux_data());
        if let Some((body, plane)) = regions.flush_body().zip(holding_plane) {
            let reason = format!(
                "has a face in the plane `{}`, which only an insulating plane may have: raise it",
                plane.name
            );
            return Err(boundaries[regions.boundary_of(body)].refusal(0, reason));
        }
        let floats = |boundary: &Boundary<D>| {
            boundary.condition.given.kind == Kind::FLOATING && boundary.parts.is_empty()
        };
        if let Some(hidden) =
            (0..self.listed).find(|&own| floats(&boundaries[own]) && regions.bodies_of(own).is_empty())
        {
            return Err(boundaries[hidden]
                .refusal(0, "has a charge, but faces no part of the domain: move or remove it"));
        }
        let owner = |face: usize| &boundaries[regions.boundary_of(regions.face(face).body)];
        for joint in regions.joints.iter().filter(|joint| floats(owner(joint.face))) {
            let conducts = |other: &&Boundary<D>| {
                other.parts.is_empty() && other.condition.given.kind.robin == RobinLength::DIRICHLET
            };
            let other = joint.other.map_or(holding_plane.map(|plane| &plane.name), |face| {
                Some(owner(face)).filter(conducts).map(|other| &other.name)
            });
            if let Some(other) = other {
                let reason = format!(
                    "floats, but touches the conductor `{other}`: give both a value, or make them one boundary"
                );
                return Err(owner(joint.face).refusal(0, reason));
            }
        }
        Ok(())
    }

    /// The data on each of the user's boundaries.
    pub(crate) fn given(&self) -> Vec<Given> {
        self.boundaries[..self.listed].iter().map(Boundary::given).collect()
    }

    /// The data `given` at a point of `boundary`, all in the frame and less its level.
    pub(crate) fn data(
        &self,
        boundary: usize,
        given: &Given,
        point: &Point<f64, D>,
        normal: &SVector<f64, D>,
    ) -> Result<Padded, Error> {
        self.regions.frame.data(&self.boundaries[boundary].name, given, point, normal)
    }

    pub(crate) fn classifier(&self, boundary: usize) -> Result<Classifier<D>, Error> {
        Classifier::new(&self.boundaries[boundary], self.regions.frame)
    }

    /// Where a free constant is zero, if there is one.
    pub(crate) fn reference_point(&self) -> Option<Point<f64, D>> {
        if self.has_free_constant() { self.regions.central_point() } else { None }
    }

    /// The index of the boundary called `name`.
    pub(crate) fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    pub(crate) fn kind(&self, boundary: usize) -> Kind {
        self.boundaries[boundary].condition.given.kind
    }

    /// Whether the solution is known only up to a constant.
    pub(crate) fn has_free_constant(&self) -> bool {
        !self.regions.is_exterior && self.fixes_every_flow
    }

    /// Whether the solution only stays bounded far away, with no net charge.
    pub(crate) fn has_constant_at_infinity(&self) -> bool {
        let is_grounded = self.mirror().is_some_and(|mirror| mirror.sign < 0.0);
        D == 2 && self.regions.is_exterior && self.pde.has_levels() && !self.fixes_every_flow && !is_grounded
    }

    pub(crate) fn mirror(&self) -> Option<Mirror<D>> {
        mirror(self.plane.as_ref(), &self.regions)
    }

    /// Which row of the table of formulations `boundary` takes.
    pub(crate) fn class(&self, boundary: usize) -> Class {
        let (Boundary { parts, shape, .. }, kind) = (&self.boundaries[boundary], self.kind(boundary));
        let is_general = !parts.is_empty()
            || kind.class == Class::General
            || (kind.is_free && self.regions.is_outer(boundary))
            || (self.regions.is_joined(boundary) && !self.pde.is_complex())
            || self.may_float;
        match kind.class {
            _ if is_general => Class::General,
            _ if shape.is_sheet() => Class::Sheet,
            class => class,
        }
    }

    /// Whether some boundary is of this `class`.
    pub(crate) fn has(&self, class: Class) -> bool {
        self.classes.contains(&class)
    }

    /// Whether each piece of `boundary` needs its [own condition](Self::local_condition), and not the plain one.
    pub(crate) fn has_local_conditions(&self, boundary: usize) -> bool {
        matches!(self.class(boundary), Class::General | Class::Sheet) || self.regions.is_joined(boundary)
    }

    /// The number of bodies in the user's own boundaries. Those of interfaces come after them.
    pub(crate) fn listed_bodies(&self) -> usize {
        self.regions.bodies_of(self.listed).start
    }

    /// Whether there is no plane, and every boundary has a formulation on such `elements`.
    pub(crate) fn admits(&self, elements: ElementKind) -> bool {
        self.plane.is_none()
            && self.classes.iter().all(|&class| formulate(class, elements, &self.pde, 1.0).is_some())
    }

    /// The condition on this `part` of `body`, where it has these `sides`.
    pub(crate) fn local_condition(&self, (body, part): (usize, usize), sides: &Sides) -> LocalCondition {
        let (index, &Sides { permittivities, backgrounds, subdomains, depth }) =
            (self.regions.boundary_of(body), sides);
        let (boundary, units) =
            (&self.boundaries[index], subdomains.map(|own| self.regions.subdomains.unit(own.band)));
        let own = part.checked_sub(1).and_then(|index| boundary.parts[index].condition.as_ref());
        let kind = own.unwrap_or(&boundary.condition).given.kind;
        let unit = units[0] * backgrounds[0].midpoint(backgrounds[1]) / self.regions.frame.length;
        LocalCondition {
            part,
            robin: RobinLength(kind.robin.0.map(|length| length * unit)),
            media: [0, 1].map(|side| permittivities[side] / units[side]),
            subdomains,
            backgrounds,
            depth,
            is_weakly_held: self.is_weakly_held(index, kind, permittivities[0] * backgrounds[0]),
        }
    }

    /// What lies at a `rim` of the `face` with this index, if another body does.
    pub(crate) fn seam(&self, face: usize, rim: &Rim<D>) -> Option<Seam> {
        let robin = |body: usize| self.kind(self.regions.boundary_of(body)).robin;
        let (own, of_plane) = (
            robin(self.regions.face(face).body),
            self.plane.as_ref().map(|plane| plane.condition.given.kind.robin),
        );
        self.regions.seam(face, rim, &|other| other.map(robin).or(of_plane).is_some_and(|other| other != own))
    }

    /// Whether a condition of this `kind` on `boundary` is Robin's, with a small Biot number beside this `permittivity`.
    fn is_weakly_held(&self, boundary: usize, kind: Kind, permittivity: f64) -> bool {
        let length = kind.robin.0[0] * permittivity;
        length.is_finite() && SMALL_BIOT * length > self.boundaries[boundary].shape.bounds().size()
    }

    /// Materials can leave the level of the potential almost undetermined, and so can walls that all have Robin's condition
    /// with a small Biot number.
    fn find_may_float(&self) -> bool {
        let is_weak = |boundary: usize, kind: Kind| self.is_weakly_held(boundary, kind, 1.0);
        let has_weak = |boundary: usize| {
            self.boundaries[boundary].given().each().any(|(_, given)| is_weak(boundary, given.kind))
        };
        let holds = |boundary: usize| {
            let kind = self.kind(boundary);
            self.boundaries[boundary].parts.is_empty() && !kind.fixes_flow && !is_weak(boundary, kind)
        };
        let is_held_far_away = self.regions.is_exterior && !self.has_constant_at_infinity();
        !self.regions.media.is_uniform()
            || self.regions.flush_body().is_some()
            || (!is_held_far_away && (0..self.listed).any(has_weak) && !(0..self.listed).any(holds))
    }

    /// The part of `boundary` with which its `part` floats or moves as one, if it does. That is 0 for the whole.
    pub(crate) fn floats_with(&self, boundary: usize, part: usize) -> Option<usize> {
        let own =
            part.checked_sub(1).and_then(|index| self.boundaries[boundary].parts[index].condition.as_ref());
        match own.filter(|_| !self.pde.is_vector()) {
            Some(own) => own.given.kind.is_free.then_some(part),
            None => self.kind(boundary).is_free.then_some(0),
        }
    }

    /// Whether the unknown value of a floating conductor on `boundary` enters the rows of other boundaries.
    pub(crate) fn floats_widely(&self, boundary: usize) -> bool {
        let floats = (0..=self.boundaries[boundary].parts.len())
            .any(|part| self.floats_with(boundary, part).is_some());
        floats
            && self.pde.has_levels()
            && (!self.boundaries[boundary].parts.is_empty()
                || self.regions.is_outer(boundary)
                || self.regions.is_joined(boundary)
                || self.may_float)
    }

    /// Whether `body` is a hole that lets fluid through at a given stress. Of those in one hull, the first stands for all.
    pub(crate) fn is_open_hole(&self, body: usize) -> bool {
        let has_opening = |body: &usize| {
            let Boundary { condition, parts, .. } = &self.boundaries[self.regions.boundary_of(*body)];
            parts
                .iter()
                .flat_map(|part| &part.condition)
                .chain([condition])
                .any(|own| own.given.kind.is_opening())
        };
        match self.regions.hull(body) {
            Some(hull) => !hull.is_outer && hull.bodies[0] == body && hull.bodies.iter().any(has_opening),
            None => !self.regions.domain.components()[body].is_outer && has_opening(&body),
        }
    }

    /// The charges on the floating conductors among some `conditions`, in the frame.
    pub(crate) fn charges<'a>(&self, conditions: &'a [Given]) -> impl Iterator<Item = f64> + use<'a, D> {
        let (each, unit) = (conditions.iter().flat_map(Given::each), self.load_unit());
        each.filter(|(_, given)| given.kind == Kind::FLOATING).map(move |(_, given)| given.load[0].x / unit)
    }

    /// The frame's unit of net flux or force, in the user's units.
    pub(crate) fn load_unit(&self) -> f64 {
        self.pde.flux_unit * self.regions.frame.length.powi(D as i32 - 2)
    }
}

/// The images that any `plane` or substrate of these `regions` makes.
pub(super) fn mirror<const D: usize>(plane: Option<&Plane<D>>, regions: &Regions<D>) -> Option<Mirror<D>> {
    if let Some((half_space, permittivity)) = regions.media.substrate {
        let reflectance = (1.0 - permittivity) / (1.0 + permittivity);
        return Some(Mirror { half_space, sign: 1.0, reflectance, slack: regions.mirror_slack() });
    }
    let sign = if plane?.condition.given.kind.has_flux_data() { 1.0 } else { -1.0 };
    Some(Mirror { half_space: *regions.domain.half_space()?, sign, reflectance: 1.0, slack: f64::INFINITY })
}

/// An `ambient` field, as it goes on into any substrate of these `regions`.
fn refracted<const D: usize>(ambient: AmbientField, regions: &Regions<D>) -> AmbientField {
    let Some((above, permittivity)) = regions.media.substrate else { return ambient };
    let point = regions.frame.leave_padded(&above.foot(&Point::origin()));
    ambient.refracted(HalfSpace::new(point.into(), spatial(&above.up)), permittivity)
}

/// Some of the user's points in and around the bodies.
fn samples<const D: usize>(Regions { domain, frame, .. }: &Regions<D>) -> Vec<Vector3<f64>> {
    let mut points = Vec::new();
    for body in domain.components().iter().step_by(domain.components().len().div_ceil(8)) {
        for index in 0..8 {
            points.push(frame.leave_padded(&body.bounds().scattered(index)));
        }
        points.push(frame.leave_padded(&body.centroid()));
    }
    points
}
