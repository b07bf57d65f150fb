//! What a user asks: an equation, and boundaries with their data.

use super::ambient::Ambient;
use super::condition::Condition;
use super::equation::Equation;
use crate::geometry::Shape;
use nalgebra::{SMatrix, SVector};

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
    pub(super) nodes: Option<usize>,
    pub(super) refine: bool,
    pub(super) hint: Hint,
}

impl<const D: usize> Boundary<D> {
    /// A boundary that the solver discretizes to meet its tolerance. Updates match boundaries by `name`.
    pub fn new(name: impl Into<String>, shape: Shape<D>, condition: Condition<D>) -> Self {
        Self { name: name.into(), shape, condition, nodes: None, refine: true, hint: Hint::None }
    }

    /// Fixes the number of nodes, or of triangles on a sphere, rounded as the rule needs.
    ///
    /// A smooth curve then has the trapezoid rule, with no correction for boundaries that come close. In space,
    /// all boundaries of the problem then get flat panels, which reach about three digits.
    #[must_use]
    pub fn nodes(self, nodes: usize) -> Self {
        Self { nodes: Some(nodes), ..self }
    }

    /// With `false`, uses a mesh's triangles as they are. It means nothing for a curve or a curved surface.
    #[must_use]
    pub fn refine(self, refine: bool) -> Self {
        Self { refine, ..self }
    }

    /// Says that later problems may shift or turn this boundary, as they may any free body.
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
}

impl<const D: usize> Boundary<D> {
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn shape(&self) -> &Shape<D> {
        &self.shape
    }

    pub(crate) fn is_free(&self) -> bool {
        self.condition.given.kind.is_free
    }

    /// The boundary turned about its centroid and then shifted. A swimmer's stroke goes with it.
    pub(crate) fn carried(&self, turn: SMatrix<f64, D, D>, shift: SVector<f64, D>) -> Self {
        let centroid = self.shape.centroid().coords;
        Self {
            shape: self.shape.translated(-centroid).turned(turn).translated(centroid + shift),
            condition: self.condition.carried(turn, centroid + shift - turn * centroid),
            ..self.clone()
        }
    }
}

/// A boundary value problem. It is only a description: a [`Solver`](crate::Solver) checks it.
#[derive(Clone, Debug)]
pub struct Problem<const D: usize> {
    pub(super) equation: Equation,
    pub(super) is_exterior: bool,
    pub(super) boundaries: Vec<Boundary<D>>,
    pub(super) ambient: Option<Ambient<D>>,
}

impl<const D: usize> Problem<D> {
    /// A problem inside one boundary and outside the others. The outer one is found, and may come in any place.
    pub fn interior(equation: Equation) -> Self {
        Self { equation, is_exterior: false, boundaries: Vec::new(), ambient: None }
    }

    /// A problem outside all its boundaries.
    ///
    /// The solution decays at infinity. In the plane it only stays bounded if any boundary has a given value, and
    /// a flow needs all its bodies to be [free](Condition::free), under forces that cancel.
    pub fn exterior(equation: Equation) -> Self {
        Self { is_exterior: true, ..Self::interior(equation) }
    }

    /// Adds a boundary.
    #[must_use]
    pub fn boundary(mut self, boundary: Boundary<D>) -> Self {
        self.boundaries.push(boundary);
        self
    }

    /// Gives an exterior problem a field far away, in place of none.
    #[must_use]
    pub fn ambient(self, ambient: Ambient<D>) -> Self {
        Self { ambient: Some(ambient), ..self }
    }

    pub(crate) fn is_exterior(&self) -> bool {
        self.is_exterior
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
            condition: Condition { given: boundary.condition.given.clone() },
            nodes: boundary.nodes,
            refine: boundary.refine,
            hint: boundary.hint,
        };
        let boundaries = self.boundaries.iter().map(boundary).collect();
        let ambient = self.ambient.as_ref().map(|ambient| Ambient { far: ambient.far.clone() });
        Problem { equation: self.equation, is_exterior: self.is_exterior, boundaries, ambient }
    }
}
