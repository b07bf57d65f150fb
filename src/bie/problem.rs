//! What a user asks: an equation, and boundaries with their data.

use super::ambient::Ambient;
use super::condition::{Condition, Given, Screw};
use super::error::Error;
use super::kernels::{Equation, Unknown};
use super::part::Part;
use crate::geometry::{Affine, Domain, DomainError, HalfSpace, Joining, Region, Shape, recast};
use nalgebra::{Point, SMatrix, SVector};

/// What the user has said of whether a boundary will move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Hint {
    None,
    Movable,
    Moving(bool),
}

/// A named shape with its data. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Boundary<const D: usize> {
    pub(super) name: String,
    pub(super) shape: Shape<D>,
    pub(super) condition: Condition<D>,
    pub(super) parts: Vec<Part<D>>,
    pub(super) nodes: Option<usize>,
    pub(super) refine: bool,
    pub(super) hint: Hint,
    pub(super) is_joined: bool,
}

impl<const D: usize> Boundary<D> {
    /// A boundary that the solver discretizes to meet its tolerance. Updates match boundaries by `name`.
    pub fn new(name: impl Into<String>, shape: Shape<D>, condition: Condition<D>) -> Self {
        Self {
            name: name.into(),
            shape,
            condition,
            parts: Vec::new(),
            nodes: None,
            refine: true,
            hint: Hint::None,
            is_joined: false,
        }
    }

    /// Adds a part. A point belongs to the first that has it.
    #[must_use]
    pub fn part(mut self, part: Part<D>) -> Self {
        self.parts.push(part);
        self
    }

    /// Fixes the number of nodes, or of triangles on a sphere, rounded as the rule needs.
    ///
    /// A smooth curve then has the trapezoid rule, with no correction for boundaries that come close. In space,
    /// the boundary then gets clusters of triangles that are never refined. Other boundaries keep their own panels.
    #[must_use]
    pub fn nodes(self, nodes: usize) -> Self {
        Self { nodes: Some(nodes), ..self }
    }

    /// With `false`, uses a mesh's triangles as they are. It means nothing for a curve or a curved surface.
    #[must_use]
    pub fn refine(self, refine: bool) -> Self {
        Self { refine, ..self }
    }

    /// With `true`, lets it touch and cross the outer wall, a [`Plane`] and other joined boundaries.
    ///
    /// What then does not face the domain is dropped, and its load is that of what is left. Faces that miss each other by no more
    /// than single precision touch. A free body cannot be joined.
    #[must_use]
    pub fn joined(self, joined: bool) -> Self {
        Self { is_joined: joined, ..self }
    }

    /// Says that later problems may shift or turn this boundary. A free body needs that only beside a detailed mesh, or if it is one.
    ///
    /// Where that pays, the solver then factors it in its own frame, and the still boundaries without it. Moving it
    /// by [`translated`](Shape::translated) and `rotated` refactors neither, for as long as their panels suffice. Mark it
    /// in every problem, the first too. The mark changes results only within the tolerance.
    #[must_use]
    pub fn movable(self) -> Self {
        Self { hint: Hint::Movable, ..self }
    }

    /// Overrides the solver's choice of whether to treat this boundary as [`movable`](Self::movable).
    #[must_use]
    pub fn moving(self, moving: bool) -> Self {
        Self { hint: Hint::Moving(moving), ..self }
    }

    /// Marks it as [`movable`](Self::movable) if it is a free body, unless the user has said otherwise.
    pub(crate) fn expect_motion(&mut self) {
        if self.is_free() && self.hint == Hint::None {
            self.hint = Hint::Movable;
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn shape(&self) -> &Shape<D> {
        &self.shape
    }

    /// Whether it is a free body in a flow. A floating conductor is not.
    pub(crate) fn is_free(&self) -> bool {
        self.condition.given.kind.is_free && self.condition.given.kind.unknown == Unknown::Velocity
    }

    /// The refusal of a `part`, counted from 1, or with 0 of the boundary itself.
    pub(super) fn refusal(&self, part: usize, reason: impl Into<String>) -> Error {
        match part.checked_sub(1).map(|index| self.parts[index].name.clone()) {
            Some(part) => Error::Part { boundary: self.name.clone(), part, reason: reason.into() },
            None => Error::boundary(&self.name, reason),
        }
    }

    /// Its condition, with those of its parts.
    pub(super) fn given(&self) -> Given {
        let parts = self.parts.iter().map(|part| Some(part.condition.as_ref()?.given.clone()));
        let mut given = self.condition.given.clone();
        given.parts = parts.collect();
        given
    }

    /// The boundary turned about its centroid and then shifted. A swimmer's stroke goes with it.
    pub(crate) fn carried(&self, turn: SMatrix<f64, D, D>, shift: SVector<f64, D>) -> Self {
        let centroid = self.shape.centroid().coords;
        let motion = Affine { linear: turn, offset: centroid + shift - turn * centroid };
        Self {
            shape: self.shape.translated(-centroid).turned(turn).translated(centroid + shift),
            condition: self.condition.carried(motion),
            parts: self.parts.iter().map(|part| part.carried(motion)).collect(),
            ..self.clone()
        }
    }

    /// Adds to the force and the torque that are applied to a free body.
    pub(crate) fn add_load(&mut self, load: Screw) {
        self.condition.given.load.iter_mut().zip(load).for_each(|(own, more)| *own += more);
    }
}

/// A region of another permittivity or conductivity, for [`Equation::Laplace`]. Elsewhere that is 1.
///
/// Fluxes, charges and capacitances count it in. A material may touch and cross boundaries and other materials.
#[derive(Clone, Debug, PartialEq)]
pub struct Material<const D: usize> {
    pub(super) name: String,
    pub(super) extent: Extent<D>,
    pub(super) permittivity: f64,
}

/// What a material fills.
#[derive(Clone, Debug, PartialEq)]
#[allow(clippy::large_enum_variant, reason = "there is one for each material")]
pub(super) enum Extent<const D: usize> {
    Within(Shape<D>),
    Beneath { point: Point<f64, D>, up: SVector<f64, D> },
}

impl<const D: usize> Material<D> {
    /// The inside of a closed `shape`. No boundary may have the same `name`.
    pub fn new(name: impl Into<String>, shape: Shape<D>, permittivity: f64) -> Self {
        Self { name: name.into(), extent: Extent::Within(shape), permittivity }
    }

    /// All that lies beyond the plane through `point`, away from `up`.
    ///
    /// An exterior problem may have one, in place of a [`Plane`]. It is served by images, and has no unknowns. An [`Ambient`] field
    /// is then the one above it.
    pub fn substrate(
        name: impl Into<String>,
        point: impl Into<Point<f64, D>>,
        up: impl Into<SVector<f64, D>>,
        permittivity: f64,
    ) -> Self {
        Self {
            name: name.into(),
            extent: Extent::Beneath { point: point.into(), up: up.into() },
            permittivity,
        }
    }

    /// Its shape, unless it is a substrate.
    pub(super) fn shape(&self) -> Option<&Shape<D>> {
        if let Extent::Within(shape) = &self.extent { Some(shape) } else { None }
    }
}

/// An infinite flat wall of an exterior problem. It is served by images, and has no unknowns.
#[derive(Clone, Debug)]
pub struct Plane<const D: usize> {
    pub(super) name: String,
    pub(super) point: Point<f64, D>,
    pub(super) up: SVector<f64, D>,
    pub(super) condition: Condition<D>,
}

impl<const D: usize> Plane<D> {
    /// The plane through `point`, with the domain towards `up`. Its `condition` must be a constant value, a flux of zero or
    /// a velocity of zero, or else agree with the [`Ambient`] field. Its torque is about `point`.
    pub fn new(
        name: impl Into<String>,
        point: impl Into<Point<f64, D>>,
        up: impl Into<SVector<f64, D>>,
        condition: Condition<D>,
    ) -> Self {
        Self { name: name.into(), point: point.into(), up: up.into(), condition }
    }
}

/// A named point at which the field is wanted.
#[derive(Clone, Debug)]
pub(crate) struct Probe<const D: usize> {
    pub(super) name: String,
    pub(super) point: Point<f64, D>,
}

/// A boundary value problem. It is only a description: a [`Solver`](crate::Solver) checks it.
#[derive(Clone, Debug)]
pub struct Problem<const D: usize> {
    pub(super) equation: Equation,
    pub(super) is_exterior: bool,
    pub(super) boundaries: Vec<Boundary<D>>,
    pub(super) materials: Vec<Material<D>>,
    pub(super) plane: Option<Plane<D>>,
    pub(super) ambient: Option<Ambient<D>>,
    pub(super) probes: Vec<Probe<D>>,
}

impl<const D: usize> Problem<D> {
    /// A problem inside one boundary and outside the others. The outer one is found, and may come in any place.
    pub fn interior(equation: Equation) -> Self {
        Self {
            equation,
            is_exterior: false,
            boundaries: Vec::new(),
            materials: Vec::new(),
            plane: None,
            ambient: None,
            probes: Vec::new(),
        }
    }

    /// A problem outside all its boundaries.
    ///
    /// The solution decays at infinity. In the plane it only stays bounded if any boundary has a given value, and
    /// a flow needs a [`Plane`], or all its bodies to be [free](Condition::free), under forces that cancel.
    pub fn exterior(equation: Equation) -> Self {
        Self { is_exterior: true, ..Self::interior(equation) }
    }

    /// Adds a boundary.
    #[must_use]
    pub fn boundary(mut self, boundary: Boundary<D>) -> Self {
        self.boundaries.push(boundary);
        self
    }

    /// Adds a material, which covers the earlier ones.
    #[must_use]
    pub fn material(mut self, material: Material<D>) -> Self {
        self.materials.push(material);
        self
    }

    /// Bounds an exterior problem by `plane`, in place of any other. Results list it after the boundaries.
    #[must_use]
    pub fn plane(self, plane: Plane<D>) -> Self {
        Self { plane: Some(plane), ..self }
    }

    /// Gives an exterior problem a field far away, in place of none.
    #[must_use]
    pub fn ambient(self, ambient: Ambient<D>) -> Self {
        Self { ambient: Some(ambient), ..self }
    }

    /// Asks that the [field](crate::Solution::field) at `point` meet the tolerance, relative to its variation around there.
    ///
    /// Panels are refined for it, and a warning calls it by `name`. On a wall or an interface that covers the value or the
    /// velocity, and elsewhere the gradient or the pressure too. A point outside the domain asks nothing.
    #[must_use]
    pub fn probe(mut self, name: impl Into<String>, point: impl Into<Point<f64, D>>) -> Self {
        self.probes.push(Probe { name: name.into(), point: point.into() });
        self
    }

    pub(crate) fn equation(&self) -> Equation {
        self.equation
    }

    pub(crate) fn is_exterior(&self) -> bool {
        self.is_exterior
    }

    pub(crate) fn plane_name(&self) -> Option<&str> {
        self.plane.as_ref().map(|plane| plane.name.as_str())
    }

    /// What the boundaries, with these named `shapes`, and any plane bound. `enter` takes the user's points to the
    /// coordinates of the shapes. Shapes that a `known` domain of the same region has are not checked again.
    pub(crate) fn domain(
        &self,
        shapes: &[(&str, Shape<D>)],
        enter: &dyn Fn(&Point<f64, D>) -> Point<f64, D>,
        known: Option<&Domain<D>>,
    ) -> Result<Domain<D>, DomainError> {
        let region = if self.is_exterior { Region::Exterior } else { Region::Interior };
        let are_joined = self.boundaries.iter().map(|boundary| boundary.is_joined).collect();
        let domain =
            Domain::build(shapes, (region, &Joining { are_joined, origin: enter(&Point::origin()) }), known)?;
        let Some(Plane { name, point, up, .. }) = &self.plane else { return Ok(domain) };
        domain.above(name, HalfSpace::new(enter(point), *up), |index| shapes[index].0)
    }

    pub(crate) fn boundaries(&self) -> &[Boundary<D>] {
        &self.boundaries
    }

    pub(crate) fn boundaries_mut(&mut self) -> &mut [Boundary<D>] {
        &mut self.boundaries
    }

    /// The same problem, where `TO` is `D` but the compiler cannot know it.
    pub(super) fn recast<const TO: usize>(&self) -> Problem<TO> {
        let boundary = |boundary: &Boundary<D>| Boundary {
            name: boundary.name.clone(),
            shape: boundary.shape.recast(),
            condition: boundary.condition.recast(),
            parts: boundary.parts.iter().map(Part::recast).collect(),
            nodes: boundary.nodes,
            refine: boundary.refine,
            hint: boundary.hint,
            is_joined: boundary.is_joined,
        };
        let boundaries = self.boundaries.iter().map(boundary).collect();
        let ambient = self.ambient.as_ref().map(|ambient| Ambient { far: ambient.far.clone() });
        let material = |Material { name, extent, permittivity }: &Material<D>| match extent {
            Extent::Within(shape) => Material::new(name, shape.recast(), *permittivity),
            Extent::Beneath { point, up } => {
                Material::substrate(name, recast(*point), recast::<D, TO>((*up).into()).coords, *permittivity)
            }
        };
        let plane = self.plane.as_ref().map(|Plane { name, point, up, condition }| {
            Plane::new(name, recast(*point), recast::<D, TO>((*up).into()).coords, condition.recast())
        });
        let materials = self.materials.iter().map(material).collect();
        Problem {
            equation: self.equation,
            is_exterior: self.is_exterior,
            boundaries,
            materials,
            plane,
            ambient,
            probes: self
                .probes
                .iter()
                .map(|Probe { name, point }| Probe { name: name.clone(), point: recast(*point) })
                .collect(),
        }
    }
}
