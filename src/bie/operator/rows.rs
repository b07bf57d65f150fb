//! How the rows of an element test a field: by collocation at its nodes, or by Galerkin's method against its
//! polynomials.

use crate::bie::condition::RobinLength;
use crate::bie::formulation::Formulation;
use crate::bie::panels::{BoundaryPoint, Panels};

/// One term of the Galerkin projection onto `element`. Visits each node with the weight, in its scaled row, of a
/// field's value `at` one point of a finer rule.
pub(crate) fn project<const D: usize>(
    panels: &dyn Panels<D>,
    (element, at): (usize, &BoundaryPoint<D>),
    mut visit: impl FnMut(usize, f64),
) {
    let is_singular = has_flux_unknown(panels, element);
    panels.interpolate(element, at.place, &mut |point, share| {
        let share = if is_singular { share * panels.edge_factor(point) / at.edge_factor } else { share };
        visit(point, share * at.point.weight * panels.scale(point) / panels.points()[point].weight);
    });
}

/// Whether the unknown on `element` is the solution's own flux, which is infinite at an edge.
pub(super) fn has_flux_unknown<const D: usize>(panels: &dyn Panels<D>, element: usize) -> bool {
    panels.formulation() == Formulation::Direct
        && panels.elements()[element].condition.robin != RobinLength::NEUMANN
}

/// Some rows of one element, and the points at which they read the field.
pub(super) struct Rows<'a, const D: usize> {
    panels: &'a dyn Panels<D>,
    element: usize,
    pub(super) nodes: Vec<usize>,
    pub(super) targets: Vec<BoundaryPoint<D>>,
}

impl<'a, const D: usize> Rows<'a, D> {
    /// Those of `nodes`, which must be all of a weak element's.
    pub(super) fn new(panels: &'a dyn Panels<D>, element: usize, nodes: Vec<usize>) -> Self {
        let targets = match panels.elements()[element].is_galerkin {
            true => panels.tests(element),
            false => nodes.iter().map(|&point| panels.boundary_point(element, point)).collect(),
        };
        Self { panels, element, nodes, targets }
    }

    /// Visits the rows that read the target with this `index`, by their place among these, with their shares.
    pub(super) fn spread(&self, index: usize, mut visit: impl FnMut(usize, f64)) {
        if self.panels.elements()[self.element].is_galerkin {
            project(self.panels, (self.element, &self.targets[index]), |point, share| {
                visit(point - self.nodes[0], share)
            });
        } else {
            visit(index, self.panels.scale(self.nodes[index]));
        }
    }
}
