//! What a user asks: an equation, and boundaries with their data.

use super::condition::Condition;
use super::equation::Equation;
use crate::geometry::Shape;

/// A named shape with its data. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Boundary<const D: usize> {
    pub(super) name: String,
    pub(super) shape: Shape<D>,
    pub(super) condition: Condition<D>,
    pub(super) nodes: Option<usize>,
    pub(super) refine: bool,
}

impl<const D: usize> Boundary<D> {
    /// A boundary that the solver discretizes to meet its tolerance. Updates match boundaries by `name`.
    pub fn new(name: impl Into<String>, shape: Shape<D>, condition: Condition<D>) -> Self {
        Self { name: name.into(), shape, condition, nodes: None, refine: true }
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
}

/// A boundary value problem. It is only a description: a [`Solver`](crate::Solver) checks it.
#[derive(Clone, Debug)]
pub struct Problem<const D: usize> {
    pub(super) equation: Equation,
    pub(super) is_exterior: bool,
    pub(super) boundaries: Vec<Boundary<D>>,
}

impl<const D: usize> Problem<D> {
    /// A problem inside one boundary and outside the others. The outer one is found, and may come in any place.
    pub fn interior(equation: Equation) -> Self {
        Self { equation, is_exterior: false, boundaries: Vec::new() }
    }

    /// A problem outside all its boundaries.
    ///
    /// The solution decays at infinity. In the plane it only stays bounded if any boundary has a given value.
    pub fn exterior(equation: Equation) -> Self {
        Self { is_exterior: true, ..Self::interior(equation) }
    }

    /// Adds a boundary.
    #[must_use]
    pub fn boundary(mut self, boundary: Boundary<D>) -> Self {
        self.boundaries.push(boundary);
        self
    }

    /// The same problem, where `TO` is `D` but the compiler cannot know it.
    pub(super) fn recast<const TO: usize>(&self) -> Problem<TO> {
        let boundary = |boundary: &Boundary<D>| Boundary {
            name: boundary.name.clone(),
            shape: boundary.shape.recast(),
            condition: Condition { given: boundary.condition.given.clone() },
            nodes: boundary.nodes,
            refine: boundary.refine,
        };
        let boundaries = self.boundaries.iter().map(boundary).collect();
        Problem { equation: self.equation, is_exterior: self.is_exterior, boundaries }
    }
}
