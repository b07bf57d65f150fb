//! How the rows of an element read a field: at its nodes, or in the mean against its polynomials.

use super::layers::smoothing;
use crate::bie::condition::{Layer, RobinLength};
use crate::bie::panels::{BoundaryPoint, Panels};

/// Visits the points of `element` with the share of each row in what is read at `station`, where the rows do the
/// same work on every density as the field does under a rule that has this station.
pub(super) fn project<const D: usize>(
    panels: &dyn Panels<D>,
    (element, station): (usize, &BoundaryPoint<D>),
    mut visit: impl FnMut(usize, f64),
) {
    let layer = match panels.scheme().layer {
        Layer::Blend if panels.elements()[element].condition.robin != RobinLength::NEUMANN => Layer::Single,
        layer => layer,
    };
    panels.interpolate(element, station.place, &mut |point, share| {
        let share = share * smoothing(layer, || panels.edge_factor(point) / station.edge_factor);
        visit(point, share * station.point.weight * panels.scale(point) / panels.points()[point].weight);
    });
}

/// Some rows of one element, and the stations at which they read the field.
pub(super) struct Rows<'a, const D: usize> {
    panels: &'a dyn Panels<D>,
    element: usize,
    points: Vec<usize>,
    pub(super) stations: Vec<BoundaryPoint<D>>,
}

impl<'a, const D: usize> Rows<'a, D> {
    /// Those of `points`, which must be all of a weak element's.
    pub(super) fn new(panels: &'a dyn Panels<D>, element: usize, points: Vec<usize>) -> Self {
        let stations = match panels.elements()[element].is_weak {
            true => panels.tests(element),
            false => points.iter().map(|&point| panels.boundary_point(element, point)).collect(),
        };
        Self { panels, element, points, stations }
    }

    pub(super) fn len(&self) -> usize {
        self.points.len()
    }

    /// Visits the rows that read the station with this `index`, by their place among these, with their shares.
    pub(super) fn spread(&self, index: usize, mut visit: impl FnMut(usize, f64)) {
        if self.panels.elements()[self.element].is_weak {
            project(self.panels, (self.element, &self.stations[index]), |point, share| {
                visit(point - self.points[0], share)
            });
        } else {
            visit(index, self.panels.scale(self.points[index]));
        }
    }
}
