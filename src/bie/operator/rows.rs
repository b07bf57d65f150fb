//! How the rows of an element test a field: by collocation at its nodes, or by Galerkin's method against its
//! polynomials.

use crate::bie::condition::RobinLength;
use crate::bie::formulation::Formulation;
use crate::bie::panels::{BoundaryPoint, Panels};
use crate::summation::Cloud;
use nalgebra::Point;
use std::ops::Range;
use std::sync::Arc;

/// One term of the Galerkin projection onto `element`. Visits each node with the weight, in its scaled row, of a
/// field's value `at` one point of a finer rule.
pub(crate) fn project<const D: usize>(
    panels: &dyn Panels<D>,
    (element, at): (usize, &BoundaryPoint<D>),
    visit: &mut dyn FnMut(usize, f64),
) {
    let is_weighted = !panels.is_nodal() || has_flux_unknown(panels, element);
    panels.test(element, at.place, &mut |point, share| {
        let share = if is_weighted { share * panels.edge_factor(point) / at.edge_factor } else { share };
        visit(point, share * at.point.weight * panels.scale(point) / panels.points()[point].weight);
    });
}

/// Whether the unknown on `element` is the solution's own flux, which is infinite at an edge.
pub(super) fn has_flux_unknown<const D: usize>(panels: &dyn Panels<D>, element: usize) -> bool {
    panels.formulation() == Formulation::Direct
        && panels.elements()[element].condition.robin != RobinLength::NEUMANN
}

/// Some rows of one element, and the points at which they read the field.
pub(crate) struct Rows<'a, const D: usize> {
    panels: &'a dyn Panels<D>,
    element: usize,
    pub(crate) nodes: Vec<usize>,
    pub(crate) targets: Vec<BoundaryPoint<D>>,
    is_galerkin: bool,
}

impl<'a, const D: usize> Rows<'a, D> {
    /// Those of `nodes`, which must be all of a weak element's.
    pub(super) fn new(panels: &'a dyn Panels<D>, element: usize, nodes: Vec<usize>) -> Self {
        Self::of(panels, element, nodes, panels.elements()[element].is_galerkin)
    }

    /// All the rows of `element`, as they read a field that is smooth on it.
    pub(crate) fn plain(panels: &'a dyn Panels<D>, element: usize) -> Self {
        Self::of(panels, element, panels.elements()[element].points.clone().collect(), !panels.is_nodal())
    }

    fn of(panels: &'a dyn Panels<D>, element: usize, nodes: Vec<usize>, is_galerkin: bool) -> Self {
        let targets = match is_galerkin {
            true => panels.tests(element),
            false => nodes.iter().map(|&point| panels.boundary_point(element, point)).collect(),
        };
        Self { panels, element, nodes, targets, is_galerkin }
    }

    /// Visits the rows that read the target with this `index`, by their place among these, with their shares.
    pub(crate) fn spread(&self, index: usize, visit: &mut dyn FnMut(usize, f64)) {
        if self.is_galerkin {
            project(self.panels, (self.element, &self.targets[index]), &mut |point, share| {
                visit(point - self.nodes[0], share)
            });
        } else {
            visit(index, self.panels.scale(self.nodes[index]));
        }
    }
}

/// The points at which all rows read the field of the plain rule, where those are not all nodes.
pub(super) struct Tests<const D: usize> {
    pub(super) positions: Vec<Point<f64, D>>,
    /// For each, the number of the first node that reads it.
    pub(super) readers: Vec<u32>,
    pub(super) bands: Vec<u8>,
    pub(super) cloud: Cloud<D>,
    /// For each node, the tests that it reads, and where their weights in its scaled row begin among `shares`.
    rows: Vec<(Range<u32>, u32)>,
    shares: Vec<f64>,
}

impl<const D: usize> Tests<D> {
    pub(super) fn new(bodies: &[Arc<dyn Panels<D>>], sort: &dyn Fn(&[Point<f64, D>]) -> Cloud<D>) -> Self {
        let (mut positions, mut readers, mut bands, mut all, mut shares) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for panels in bodies {
            for (index, element) in panels.elements().iter().enumerate() {
                let (rows, first, start) =
                    (Rows::plain(&**panels, index), positions.len() as u32, shares.len());
                let (count, step) = if rows.is_galerkin { (rows.targets.len(), 0) } else { (1, 1) };
                shares.resize(start + rows.nodes.len() * count, 0.0);
                for (target, at) in rows.targets.iter().enumerate() {
                    positions.push(at.point.position);
                    readers.push((all.len() + step * target) as u32);
                    rows.spread(target, &mut |row, share| {
                        shares[start + row * count + target % count] = share
                    });
                }
                bands.resize(positions.len(), element.condition.subdomain().band);
                for row in 0..rows.nodes.len() {
                    let own = first + (step * row) as u32;
                    all.push((own..own + count as u32, (start + row * count) as u32));
                }
            }
        }
        Self { cloud: sort(&positions), positions, readers, bands, rows: all, shares }
    }

    /// The tests that the node with this `number` reads, and the weight of each.
    #[inline]
    pub(super) fn of(&self, number: usize) -> (Range<usize>, &[f64]) {
        let (tests, start) = &self.rows[number];
        (tests.start as usize..tests.end as usize, &self.shares[*start as usize..][..tests.len()])
    }

    pub(super) fn bytes(&self) -> usize {
        Cloud::<D>::bytes_for(self.positions.len())
            + size_of_val(&*self.positions)
            + size_of_val(&*self.shares)
    }
}
